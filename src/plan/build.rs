//! Builds a plan from a draft: finds the clique tree, and bounds the reals.

use super::Route;
use std::sync::Arc;

use super::tree::slot;
use super::{Clique, Factor, Layer, Plan, Reach, Scope, Tree, bounds};
use crate::arithmetic::{Rational, Wide};
use crate::error::{Result, fail};
use crate::graph::{self, Cluster, Elimination, Slots};
use crate::model::{Id, Map, Model, Set, Terms, Trie, Var};
use crate::rewrite::{self, Delta, Rewritten, Substitution};
use crate::runtime::{Control, Mechanism};

/// Factors of at most one real are multiplied this many to a clique, and as a balanced tree beyond that.
const FACTORS_TOGETHER: usize = 16;
/// From this degree on, the exact value of a factor at the cut of a loop has some hundred thousand bits.
const STEEP: u32 = 1024;
/// The most Booleans whose assignments a clique enumerates. A table of doubles over them takes 2 GiB.
const MOST_BOOLEANS: usize = 28;

/// What a plan is made from.
#[derive(Clone)]
pub struct Draft {
    pub terms: Terms,
    pub parameters: Arc<[(Var, Rational)]>,
    /// The variables to sum and integrate over, in order.
    pub variables: Vec<Var>,
    pub factors: Vec<Id>,
    pub deltas: Vec<Delta>,
    pub inputs: Vec<Scope>,
    /// Sets of variables, each in order, that must share a clique for the sake of factors to come.
    pub room: Vec<Vec<Var>>,
    /// The variables that must not be eliminated.
    pub pinned: Set<Var>,
    pub definitions: Vec<Layer>,
    pub is_pruned: bool,
    pub is_tuned: bool,
}

impl Draft {
    pub fn new(terms: Terms, parameters: Arc<[(Var, Rational)]>, variables: Vec<Var>, factors: Vec<Id>) -> Self {
        Self {
            terms,
            parameters,
            variables,
            factors,
            deltas: Vec::new(),
            inputs: Vec::new(),
            room: Vec::new(),
            pinned: Set::default(),
            definitions: Vec::new(),
            is_pruned: false,
            is_tuned: false,
        }
    }

    /// The draft of a model without its defined variables.
    pub fn of(model: &Model, control: &Control) -> Result<Self> {
        let mut terms = model.terms.clone();
        let factors = rewrite::factorise(&mut terms, &[&model.support[..], &model.weights].concat(), control)?;
        let mut draft = Self::new(terms, model.parameters[..].into(), model.variables.clone(), factors);
        draft.definitions.push(Layer { values: model.replaced.clone(), ..Layer::default() });
        if let Some(rewritten) = rewrite::eliminate_definitions(&mut draft.terms, &draft.factors, control)? {
            draft.apply(rewritten, control)?;
        }
        Ok(draft)
    }

    /// Goes over to the variables and factors of a rewrite.
    pub fn apply(&mut self, rewritten: Rewritten, control: &Control) -> Result<()> {
        self.factors = rewritten.integrand(&mut self.terms, control)?;
        let Substitution { eliminated, added, deltas, aliases, jacobian: _ } = rewritten.change;
        let values: Map<Var, Id> = eliminated.into_iter().collect();
        self.variables.extend(added);
        self.variables.retain(|variable| !values.contains_key(variable));
        self.variables.sort_unstable();
        self.add_deltas(deltas);
        self.definitions.push(Layer { values: values.into(), aliases: aliases.into() });
        Ok(())
    }

    /// Adds deltas, whose variables then stay.
    pub(super) fn add_deltas(&mut self, deltas: Vec<Delta>) {
        self.pinned
            .extend(deltas.iter().flat_map(|delta| self.terms.scope(&[delta.guard]).into_iter().chain(delta.reals)));
        self.deltas.extend(deltas);
    }

    pub(super) fn plan(&self, control: &Control) -> Result<Plan> {
        let Self { terms, variables, .. } = self;
        let is_real: Vec<bool> = variables.iter().map(|&variable| terms.is_real(variable)).collect();
        let (factors, scopes) = self.scoped_factors(control)?;
        let Elimination { mut clusters, mut roots, .. } = graph::eliminate(&is_real, &scopes, control)?;
        graph::centre(&mut clusters, &mut roots, &is_real);
        self.detach(&mut clusters, &factors, &scopes);
        let constants: Vec<u32> =
            (0..).zip(&scopes).filter(|(_, scope)| scope.is_empty()).map(|(factor, _)| factor).collect();
        for chunk in constants.chunks(FACTORS_TOGETHER) {
            roots.push(clusters.len() as u32);
            clusters.push(Cluster { factors: chunk.into(), ..Cluster::default() });
        }
        let homes = vec![u32::MAX; variables.len()];
        let mut tree = Tree {
            variables: variables.clone(),
            homes,
            inputs: self.inputs.clone(),
            has_deltas: !self.deltas.is_empty(),
            is_smooth: self.factors.iter().any(|&factor| terms.traits(factor).is_smooth),
            ..Tree::default()
        };
        graph::preorder(clusters, &roots, &is_real, control, |mut cluster, parent| {
            let index = tree.cliques.len() as u32;
            let mut scope = Scope::default();
            for place in cluster.variables.iter().map(|&place| place as usize) {
                tree.homes[place] = tree.homes[place].min(index);
                if is_real[place] { &mut scope.reals } else { &mut scope.booleans }.push(variables[place]);
            }
            cluster.factors.sort_unstable();
            tree.cliques.push(Clique {
                route: Route::direct(scope.reals.len()),
                scope,
                factors: cluster.factors.iter().map(|&factor| factors[factor as usize]).collect(),
            });
            tree.parents.push(parent);
            tree.ends.push(index + 1);
        })?;
        for index in (1..tree.cliques.len()).rev() {
            let parent = tree.parents[index] as usize;
            tree.ends[parent] = tree.ends[parent].max(tree.ends[index]);
        }
        Plan {
            terms: terms.clone(),
            parameters: self.parameters.clone(),
            tree: Arc::new(tree),
            changed: Trie::default(),
            grafts: Default::default(),
            gain: Some(Wide::ONE),
            is_in_flux: false,
            definitions: self.definitions.clone(),
            is_pruned: self.is_pruned,
            is_tuned: self.is_tuned,
            observed: Trie::default(),
            gaussian: None,
            outer: None,
        }
        .routed(control)
    }

    /// The factors and inputs, and the places of each one's variables.
    fn scoped_factors(&self, control: &Control) -> Result<(Vec<Factor>, Vec<Slots>)> {
        let place = |variable: Var| slot(&self.variables, variable) as u32;
        let (mut factors, mut scopes) =
            (Vec::with_capacity(self.factors.len()), Vec::with_capacity(self.factors.len()));
        for &term in &self.factors {
            control.tick()?;
            let scope = self.terms.scope(&[term]);
            factors.push(Factor::with_scope(&self.terms, term, &scope));
            scopes.push(scope.into_iter().map(place).collect());
        }
        for scope in self.room.iter().filter(|scope| scope.len() > 1) {
            factors.push(Factor::Term(Id::TRUE, Reach::Bound));
            scopes.push(scope.iter().copied().map(place).collect());
        }
        for (scope, input) in self.inputs.iter().zip(0..) {
            let mut places: Slots = scope.variables().map(place).collect();
            places.sort_unstable();
            factors.push(Factor::Input(input));
            scopes.push(places);
        }
        for delta in &self.deltas {
            let mut places: Slots =
                self.terms.scope(&[delta.guard]).into_iter().chain(delta.reals).map(place).collect();
            places.sort_unstable();
            factors.push(Factor::Delta(delta.guard));
            scopes.push(places);
        }
        Ok((factors, scopes))
    }

    /// Moves factors of one real into leaves of their own: those with parameters, whose gradient is then a product
    /// with the leaf's message, those of which there are many, and steep ones in a large clique.
    fn detach(&self, clusters: &mut Vec<Cluster>, factors: &[Factor], scopes: &[Slots]) {
        for index in 0..clusters.len() {
            let Cluster { variables, factors: own, .. } = &clusters[index];
            let reals = variables.iter().filter(|&&place| self.terms.is_real(self.variables[place as usize])).count();
            let is_small = reals <= 2 && variables.len() <= 8;
            let is_crowded = own.len() > 2 * FACTORS_TOGETHER;
            let leaves = |factor: &u32| match factors[*factor as usize] {
                Factor::Term(term, Reach::One(_)) if is_small => {
                    self.terms.traits(term).has_parameter
                        || is_crowded && bounds::bounding_form(&self.terms, term).is_none()
                }
                Factor::Term(term, Reach::One(_)) => {
                    reals >= super::MANY_REALS && self.terms.traits(term).degree >= STEEP
                }
                _ => false,
            };
            if !own.iter().any(leaves) {
                continue;
            }
            let (mut leaving, staying): (Slots, Slots) = clusters[index].factors.iter().copied().partition(leaves);
            clusters[index].factors = staying;
            leaving.sort_by_key(|&factor| &scopes[factor as usize]);
            let alike = leaving.chunk_by(|&a, &b| scopes[a as usize] == scopes[b as usize]);
            for chunk in alike.flat_map(|group| group.chunks(FACTORS_TOGETHER)) {
                let leaf = clusters.len() as u32;
                clusters[index].children.push(leaf);
                clusters.push(Cluster {
                    variables: scopes[chunk[0] as usize].clone(),
                    factors: chunk.into(),
                    children: Slots::new(),
                });
            }
        }
    }
}

impl Plan {
    /// The plan with the bounds of its reals, unless it has too many Booleans in a clique.
    pub fn bounded(mut self, control: &Control) -> Result<Self> {
        let mut cliques = 0..self.tree.cliques.len() as u32;
        if cliques.clone().any(|clique| !self.summed_booleans(clique).is_empty()) && !control.engage(Mechanism::SumOut)
        {
            Arc::get_mut(&mut self.tree).expect("a new plan is not shared").enumerates_all = true;
        }
        if let Some(wide) = cliques.find(|&clique| self.enumerated_count(clique) > MOST_BOOLEANS) {
            fail!(Limit, "{}; the limit is {MOST_BOOLEANS} Booleans", self.describe(wide));
        }
        if let Some(crowded) = self.crowded_delta() {
            fail!(Limit, "a loop passes through a long sum or maximum by cases: {}", self.describe(crowded));
        }
        bounds::find(&mut self, control)?;
        control.hold(self.tree.bytes())?;
        Ok(self)
    }

    pub(super) fn enumerated_count(&self, clique: u32) -> usize {
        self.clique(clique).scope.booleans.len() - self.summed_booleans(clique).len()
    }
}
