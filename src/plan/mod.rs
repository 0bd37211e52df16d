//! From a model to a tree of cliques, whose separators hold at most one real.

mod bounds;
mod build;
mod cases;
mod cells;
mod choose;
mod condition;
mod cutset;
mod deltas;
mod describe;
mod emptiness;
mod excerpt;
mod foresee;
mod gaussian;
mod grow;
mod layout;
mod navigate;
mod observe;
mod outer;
mod prune;
mod rays;
mod route;
mod scales;
mod support;
mod tree;
mod warnings;
mod windows;

use crate::model::{Range, Ranger, Sort};
use std::borrow::Cow;
use std::sync::Arc;

pub use build::Draft;
pub use cases::Cases;
pub use condition::Derived;
pub use cutset::Opened;
pub use deltas::on_diagonal;
pub use describe::{LISTED, listed};
pub use emptiness::{Cause, CauseKind};
pub use excerpt::{Multiples, Threshold};
pub use gaussian::Gaussian;
pub use layout::Layout;
pub use observe::Evidence;
pub use outer::{Outer, Ways, may_be_mended};
pub use route::Route;
pub use scales::ridge;
use smallvec::SmallVec;
pub use tree::{Clique, Edge, Factor, Reach, Tree};
pub use warnings::{Role, measure_zero_warnings};
pub use windows::Window;

use crate::arithmetic::{Rational, Wide};
use crate::error::Result;
use crate::factor::Context;
use crate::geometry::Interval;
use crate::graph::FEW_BOOLEANS;
pub use crate::model::Scope;
use crate::model::{Id, Map, Terms, Trie, Var};
use crate::rewrite;
use crate::runtime::Control;

/// From this many reals on, a clique's polytopes are worth avoiding at some cost.
const MANY_REALS: usize = 7;
/// From this many Booleans on, a density for each of their assignments costs more than a grid.
const MANY_LABELS: usize = 8;
/// A clique of one integer, or of so few variables with so few digits in all, is a table with no structure to sum out.
const TABLE_VARIABLES: usize = 4;
const TABLE_DIGITS: usize = 16;

/// A clique tree, and the changes that evidence and updates have made to it. Clones share both.
#[derive(Clone)]
pub struct Plan {
    pub terms: Terms,
    pub parameters: Arc<[(Var, Rational)]>,
    pub tree: Arc<Tree>,
    /// The cliques that differ from the tree's.
    pub changed: Trie<Arc<Clique>>,
    pub grafts: navigate::Grafts,
    /// A bound on what the changes multiply the weight by. An observation or an update leaves none.
    pub gain: Option<Wide>,
    /// Whether the latest change is a small one of many, so that no answer may cost as much as the tree is large.
    pub is_in_flux: bool,
    /// The changes of variables. Each one's values are in the variables that later ones eliminate or keep.
    pub definitions: Vec<Layer>,
    /// Whether parts without volume have been dropped, which an observation might select.
    pub is_pruned: bool,
    /// Whether the bounds hold only for the present values of the parameters.
    pub is_tuned: bool,
    /// The values of the observed reals, by their numbers.
    pub observed: Trie<Id>,
    /// The reals that have been integrated out in closed form, after all changes of variables.
    pub gaussian: Option<Arc<Gaussian>>,
    /// The parts of the model that the outer rule takes, and that no clique holds.
    pub outer: Option<Arc<Outer>>,
}

/// What a change of variables puts into a term.
#[derive(Clone, Default)]
pub struct Layer {
    pub values: Arc<Map<Var, Id>>,
    /// Terms with a narrower value than substitution would give them, which goes in first.
    pub aliases: Arc<Map<Id, Id>>,
}

impl Layer {
    fn apply(&self, terms: &mut Terms, roots: &[Id], control: &Control) -> Result<Vec<Id>> {
        let roots = rewrite::with_aliases(terms, roots, &self.aliases, control)?;
        if self.values.is_empty() {
            return Ok(roots);
        }
        terms.substitute(&roots, |variable| self.values.get(&variable).copied(), control)
    }
}

/// A clique's factors over the Booleans that are enumerated.
pub struct Enumerated<'a> {
    pub terms: Cow<'a, Terms>,
    pub scope: Scope,
    pub factors: Cow<'a, [Factor]>,
}

impl Plan {
    pub fn sides(&self, reals: &[Var]) -> SmallVec<[Interval<Rational>; 2]> {
        reals.iter().map(|&real| self.bounds(real).clone()).collect()
    }

    pub fn context<'a>(&'a self, terms: &'a Terms, reals: &'a [Var], booleans: &'a [Var]) -> Context<'a> {
        Context { terms, reals, booleans, parameters: &self.parameters }
    }

    pub fn parameter(&self, parameter: Var) -> &Rational {
        &self.parameters[self.parameters.partition_point(|entry| entry.0 < parameter)].1
    }

    /// The layers of values for variables that no clique holds, in the order in which they are substituted.
    pub fn layers(&self) -> Vec<Vec<(Var, Id)>> {
        let defined = self.definitions.iter().map(|layer| layer.values.iter().map(|(&key, &id)| (key, id)).collect());
        let observed: Vec<_> = self.observations().collect();
        defined.chain([observed]).filter(|layer| !layer.is_empty()).collect()
    }

    fn observations(&self) -> impl Iterator<Item = (Var, Id)> {
        self.observed.iter().map(|(real, &value)| (Var(real), value))
    }

    /// A term of the model's variables, in the variables that the cliques hold.
    pub fn resolve(&self, terms: &mut Terms, term: Id, control: &Control) -> Result<Id> {
        let resolved = self.resolve_all(terms, &[term], control)?;
        Ok(rewrite::with_totals_hoisted(terms, &resolved, control)?[0])
    }

    pub fn resolve_all(&self, terms: &mut Terms, roots: &[Id], control: &Control) -> Result<Vec<Id>> {
        let roots =
            self.definitions.iter().try_fold(roots.to_vec(), |roots, layer| layer.apply(terms, &roots, control))?;
        if self.observed.is_empty() {
            return Ok(roots);
        }
        terms.substitute(&roots, |variable| self.observed.get(variable.0).copied(), control)
    }

    /// A bound on the magnitude of a resolved term.
    pub fn magnitude(&self, terms: &Terms, term: Id) -> Wide {
        let side = |real| {
            if self.has_eliminated(real) {
                return Range { low: Wide::from(f64::MIN), high: Wide::from(f64::MAX) };
            }
            let bounds = self.bounds(real);
            Range { low: bounds.low.to_wide(), high: bounds.high.to_wide() }
        };
        if terms.sort(term) == Sort::Bool {
            return Wide::ONE;
        }
        // Ranges are rounded to nearest.
        self.ranger(terms, term).range(side).magnitude() * (1.0 + 1e-9)
    }

    pub fn ranger(&self, terms: &Terms, term: Id) -> Ranger {
        Ranger::new(terms, term, |parameter| self.parameter(parameter).to_wide())
    }

    /// The Booleans of a clique that are summed out of its terms.
    pub fn summed_booleans(&self, index: u32) -> Vec<Var> {
        let clique = self.clique(index);
        let count = clique.scope.booleans.len();
        let choices = clique.scope.choices(&self.terms);
        let is_table = choices == 1 || count <= TABLE_DIGITS && choices <= TABLE_VARIABLES;
        // Each assignment would cut the polytopes anew.
        let is_large = clique.route != Route::Cutset && clique.scope.reals.len() >= MANY_REALS;
        if (count <= FEW_BOOLEANS || is_table) && !is_large || self.tree.enumerates_all {
            return Vec::new();
        }
        let shared = self.shared_booleans(index);
        let is_private = |boolean: &Var| shared.binary_search(boolean).is_err();
        let private: Vec<Var> = clique.scope.booleans.iter().copied().filter(is_private).collect();
        if private.len() >= 4 { private } else { Vec::new() }
    }

    /// The Booleans of a clique that its messages hold.
    fn shared_booleans(&self, index: u32) -> Vec<Var> {
        let clique = self.clique(index);
        let neighbours = self.edges_into(index).map(|edge| &self.clique(self.source(edge)).scope);
        let shared: Vec<&Scope> = neighbours.chain(clique.inputs().map(|input| &self.tree.inputs[input])).collect();
        let is_shared = |&boolean: &Var| shared.iter().any(|scope| scope.contains(boolean));
        clique.scope.booleans.iter().copied().filter(is_shared).collect()
    }

    /// A clique's factors as they are, with the scope that is left without the `summed` Booleans.
    pub fn unsummed(&self, index: u32, summed: &[Var]) -> Enumerated<'_> {
        let Clique { scope, factors, .. } = self.clique(index);
        let mut scope = scope.clone();
        scope.booleans.retain(|boolean| summed.binary_search(boolean).is_err());
        Enumerated { terms: Cow::Borrowed(&self.terms), scope, factors: factors[..].into() }
    }

    pub fn enumerated(&self, index: u32, control: &Control) -> Result<Enumerated<'_>> {
        let (clique, summed) = (self.clique(index), self.summed_booleans(index));
        let mut enumerated = self.unsummed(index, &summed);
        if !summed.is_empty() {
            let terms = enumerated.terms.to_mut();
            let is_summed = |variable: &Var| summed.binary_search(variable).is_ok();
            let (within, mut factors): (Vec<Factor>, Vec<Factor>) = clique
                .factors
                .iter()
                .partition(|factor| factor.term().is_some_and(|term| terms.scope(&[term]).iter().any(is_summed)));
            let sum =
                rewrite::sum_out(terms, &within.iter().filter_map(Factor::term).collect::<Vec<_>>(), &summed, control)?;
            factors.extend(rewrite::factorise(terms, &[sum], control)?.into_iter().map(|term| Factor::of(terms, term)));
            enumerated.factors = factors.into();
        }
        Ok(enumerated)
    }
}
