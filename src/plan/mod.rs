//! From a model to a tree of cliques, whose separators hold at most one real.

mod bounds;
mod build;
mod cells;
mod choose;
mod condition;
mod cutset;
mod deltas;
mod describe;
mod emptiness;
mod gaussian;
mod observe;
mod prune;
mod rays;
mod route;
mod support;
mod tree;
mod warnings;
mod windows;

use crate::model::{Range, Ranger, Sort};
use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::Arc;

pub use build::Draft;
pub use condition::Derived;
pub use cutset::Opened;
pub use deltas::on_diagonal;
pub use describe::{LISTED, listed};
pub use emptiness::{Cause, CauseKind};
pub use gaussian::Gaussian;
pub use observe::Evidence;
pub use route::Route;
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
use crate::model::{Id, Map, Terms, Var};
use crate::rewrite;
use crate::runtime::Control;

/// From this many reals on, a clique's polytopes are worth avoiding at some cost.
const MANY_REALS: usize = 7;
/// A clique of one integer, or of so few variables with so few digits in all, is a table with no structure to sum out.
const TABLE_VARIABLES: usize = 4;
const TABLE_DIGITS: usize = 16;

/// A clique tree, and the changes that evidence has made to it. Cloning costs only as much as those changes.
#[derive(Clone)]
pub struct Plan {
    pub terms: Terms,
    pub parameters: Arc<[(Var, Rational)]>,
    pub tree: Arc<Tree>,
    /// The cliques that differ from the tree's.
    pub changed: BTreeMap<u32, Arc<Clique>>,
    /// A bound on what the changes multiply the weight by, unless a real is observed.
    pub gain: Wide,
    /// The changes of variables. Each one's values are in the variables that later ones eliminate or keep.
    pub definitions: Vec<Layer>,
    /// Whether parts without volume have been dropped, which an observation might select.
    pub is_pruned: bool,
    pub observed: Map<Var, Id>,
    /// The reals that have been integrated out in closed form, after all changes of variables.
    pub gaussian: Option<Arc<Gaussian>>,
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
        with_values(terms, roots, &self.values, control)
    }
}

fn with_values(terms: &mut Terms, roots: Vec<Id>, values: &Map<Var, Id>, control: &Control) -> Result<Vec<Id>> {
    if values.is_empty() {
        return Ok(roots);
    }
    terms.substitute(&roots, |variable| values.get(&variable).copied(), control)
}

/// A clique's factors over the Booleans that are enumerated.
pub struct Enumerated<'a> {
    pub terms: Cow<'a, Terms>,
    pub scope: Scope,
    pub factors: Cow<'a, [Factor]>,
}

impl Plan {
    pub fn clique(&self, index: u32) -> &Clique {
        self.changed.get(&index).map_or(&self.tree.cliques[index as usize], |clique| clique)
    }

    /// The variables that the cliques on both sides of an edge share.
    pub fn separator(&self, edge: Edge) -> Scope {
        self.clique(edge.child()).scope.shared_with(&self.clique(self.tree.parent(edge.child())).scope)
    }

    /// The clique nearest to the root that holds all these variables, if any does.
    pub fn home_of(&self, variables: &[Var]) -> Option<u32> {
        if variables.iter().any(|&variable| self.has_eliminated(variable)) {
            return None;
        }
        let deepest = variables.iter().map(|&variable| self.tree.home(variable)).max().unwrap_or(0);
        variables.iter().all(|&variable| self.clique(deepest).scope.contains(variable)).then_some(deepest)
    }

    /// The topmost clique of the independent part that holds a variable.
    pub fn component(&self, variable: Var) -> u32 {
        let (home, mut top) = (self.tree.home(variable), 0);
        while self.tree.cliques[top as usize].scope.variables().next().is_none() {
            top = self.tree.children(top).find(|&child| self.tree.subtree(child).contains(&home)).expect("lies below");
        }
        top
    }

    /// Whether the changes alter the message along an edge.
    pub fn alters(&self, edge: Edge) -> bool {
        let (Some(first), Some(last)) = (self.changed.keys().next(), self.changed.keys().next_back()) else {
            return false;
        };
        let below = self.tree.subtree(edge.child());
        if edge.is_upward() {
            self.changed.range(below).next().is_some()
        } else {
            *first < below.start || *last >= below.end
        }
    }

    pub fn sides(&self, reals: &[Var]) -> SmallVec<[Interval<Rational>; 2]> {
        reals.iter().map(|&real| self.tree.bounds(real).clone()).collect()
    }

    pub fn context<'a>(&'a self, terms: &'a Terms, reals: &'a [Var], booleans: &'a [Var]) -> Context<'a> {
        Context { terms, reals, booleans, parameters: &self.parameters }
    }

    pub fn parameter(&self, parameter: Var) -> &Rational {
        &self.parameters[self.parameters.partition_point(|entry| entry.0 < parameter)].1
    }

    /// The layers of values for variables that no clique holds, in the order in which they are substituted.
    pub fn layers(&self) -> impl DoubleEndedIterator<Item = &Map<Var, Id>> {
        self.definitions.iter().map(|layer| &*layer.values).chain([&self.observed]).filter(|layer| !layer.is_empty())
    }

    /// A term of the model's variables, in the variables that the cliques hold.
    pub fn resolve(&self, terms: &mut Terms, term: Id, control: &Control) -> Result<Id> {
        let resolved = self.resolve_all(terms, &[term], control)?;
        Ok(rewrite::with_totals_hoisted(terms, &resolved, control)?[0])
    }

    fn resolve_all(&self, terms: &mut Terms, roots: &[Id], control: &Control) -> Result<Vec<Id>> {
        let roots =
            self.definitions.iter().try_fold(roots.to_vec(), |roots, layer| layer.apply(terms, &roots, control))?;
        with_values(terms, roots, &self.observed, control)
    }

    /// A bound on the magnitude of a resolved term.
    pub fn magnitude(&self, terms: &Terms, term: Id) -> Wide {
        let side = |real| {
            if self.has_eliminated(real) {
                return Range { low: Wide::from(f64::MIN), high: Wide::from(f64::MAX) };
            }
            let bounds = self.tree.bounds(real);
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
        let is_large = clique.route == Route::Polytopes && clique.scope.reals.len() >= MANY_REALS;
        if (count <= FEW_BOOLEANS || is_table) && !is_large || self.tree.enumerates_all {
            return Vec::new();
        }
        let neighbours = self.tree.edges_into(index).map(|edge| &self.clique(self.tree.source(edge)).scope);
        let shared: Vec<&Scope> = neighbours.chain(clique.inputs().map(|input| &self.tree.inputs[input])).collect();
        let private = clique
            .scope
            .booleans
            .iter()
            .copied()
            .filter(|&boolean| !shared.iter().any(|scope| scope.contains(boolean)));
        let private: Vec<Var> = private.collect();
        if private.len() >= 4 { private } else { Vec::new() }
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
