//! Large cliques that are trees but for one real: a ring, or a chain with a comparison between distant reals.
//!
//! At each value of that real, the *cut*, the rest has a plan of small cliques.

use super::Derived;
use smallvec::SmallVec;
use std::sync::Arc;

use super::{Clique, Factor, Plan, Scope};
use crate::arithmetic::Rational;
use crate::error::Result;
use crate::geometry::levels::{Break, Forest, Projection};
use crate::model::{Id, Map, Node, Set, Sort, Terms, Var};
use crate::rewrite;
use crate::runtime::Control;

impl Plan {
    /// The forest that a clique's axes form without the axis `cut`, or without the narrowest that leaves one.
    pub fn forest(&self, index: u32, cut: Option<usize>) -> Option<Forest> {
        let Clique { scope, factors, .. } = self.clique(index);
        let axes =
            |term| self.terms.scope(&[term]).iter().filter_map(|real| scope.reals.binary_search(real).ok()).collect();
        let mut scopes: Vec<SmallVec<[usize; 3]>> = factors.iter().filter_map(Factor::term).map(axes).collect();
        scopes.retain(|scope| scope.len() > 1);
        scopes.sort_unstable();
        scopes.dedup();
        let mut degrees = vec![0; scope.reals.len()];
        scopes.iter().flatten().for_each(|&axis| degrees[axis] += 1);
        // A real that lies on every cycle of a block shares factors with the most others.
        let width = |axis: usize| self.known_bounds(scope.reals[axis]).map(|side| &side.high - &side.low);
        let rank = |&axis: &usize| (std::cmp::Reverse(degrees[axis]), width(axis));
        Forest::new(scope.reals.len(), &scopes, cut.or_else(|| (0..scope.reals.len()).min_by_key(rank))?)
    }

    /// The plan with other factors in a clique. `terms` extends the arena of those factors.
    pub fn with_factors(&self, terms: &Terms, index: u32, factors: impl Iterator<Item = Factor>) -> Self {
        let mut plan = Self { terms: terms.clone(), ..self.clone() };
        plan.edit(index).factors = factors.collect();
        plan
    }

    /// Adds the planes of a clique's comparisons to a projection; false if they are too many to list.
    pub fn add_planes(&self, index: u32, projection: &mut Projection, control: &Control) -> Result<bool> {
        let (Clique { scope, factors, .. }, mut terms) = (self.clique(index), self.terms.clone());
        let factors: Vec<Id> = factors.iter().filter_map(Factor::term).collect();
        let asserted: Set<Id> = factors.iter().copied().collect();
        let truths = truths_within_cells(&self.terms, &factors, control)?;
        for id in self.terms.reachable(&factors, |_| true) {
            control.tick()?;
            let (gap, [fails, holds]) = match terms.node(id) {
                Node::Compare(_, gap) => (gap, truths[&id]),
                Node::Equal(left, right) => (terms.difference(left, right)?, [true; 2]),
                _ => continue,
            };
            let Some(cases) = rewrite::linear_cases(&mut terms, gap, control)? else { return Ok(false) };
            let is_everywhere = cases.len() == 1 && (asserted.contains(&id) || asserted.contains(&terms.not(id)?));
            for (_, form) in cases {
                let Node::Linear(form) = terms.node(form) else { return Ok(false) };
                let axis = |real| scope.reals.binary_search(&real).expect("a clique holds the reals of its factors");
                let multiples: Vec<_> = form.coefficients().map(|(real, c)| (axis(real), c.clone())).collect();
                let choices = u8::from(multiples.len() > 1 && !is_everywhere);
                projection.add(&multiples, form.constant(), Break { bounds: [holds, fails], choices, ..Break::JUMP });
            }
        }
        Ok(true)
    }

    /// The highest degree that the factors of any one real of a clique have together.
    pub fn axis_degree(&self, index: u32) -> usize {
        let mut degrees = Map::<Var, usize>::default();
        for term in self.clique(index).factors.iter().filter_map(Factor::term) {
            for variable in self.terms.scope(&[term]) {
                *degrees.entry(variable).or_default() += self.terms.traits(term).degree as usize;
            }
        }
        degrees.into_values().max().unwrap_or(0)
    }

    /// A bound on the degree of a clique's integral over all its reals but one, messages aside.
    pub fn degree(&self, index: u32) -> usize {
        let Clique { scope, factors, .. } = self.clique(index);
        let degrees = factors.iter().filter_map(Factor::term).map(|term| self.terms.traits(term).degree as usize);
        degrees.sum::<usize>() + scope.reals.len() - 1
    }
}

/// For each term in some factors, whether a cell may need it to fail, and to hold.
///
/// A conjunction is one cell for each assignment of the Booleans. Any other combination of comparisons has cells on both
/// sides of them.
fn truths_within_cells(terms: &Terms, factors: &[Id], control: &Control) -> Result<Map<Id, [bool; 2]>> {
    let mut ids = terms.reachable(factors, |_| true);
    ids.sort_unstable();
    let mut compares = Set::default();
    for &id in &ids {
        control.tick()?;
        let is_comparison = matches!(terms.node(id), Node::Compare(..) | Node::Equal(..));
        if is_comparison || terms.arguments(id).iter().any(|argument| compares.contains(argument)) {
            compares.insert(id);
        }
    }
    let mut truths: Map<Id, [bool; 2]> = factors.iter().map(|&factor| (factor, [false, true])).collect();
    for &id in ids.iter().rev() {
        control.tick()?;
        let (arguments, [fails, holds]) = (terms.arguments(id), truths[&id]);
        let is_lone = arguments.iter().filter(|argument| compares.contains(*argument)).count() == 1;
        let passed = match terms.node(id) {
            Node::Not(_) => [holds, fails],
            Node::And(_) if is_lone || !fails => [fails, holds],
            Node::Or(_) if is_lone || !holds => [fails, holds],
            Node::Ite(condition, ..) if terms.sort(id) == Sort::Bool && !compares.contains(&condition) => {
                [fails, holds]
            }
            _ => [true; 2],
        };
        for &argument in arguments {
            let known = truths.entry(argument).or_default();
            *known = [0, 1].map(|truth| known[truth] || passed[truth]);
        }
    }
    Ok(truths)
}

/// The plan of a clique without its cut, with room for the factors that hold the cut.
pub struct Opened {
    pub plan: Arc<Plan>,
    cut: Var,
    holders: Vec<Id>,
    /// The cliques that take in a message that depends on the cut.
    takers: Vec<u32>,
}

impl Opened {
    /// Opens a clique that takes in messages over `inputs`, of which the first `varying` depend on the cut.
    pub fn new(
        plan: &Plan,
        index: u32,
        cut: Var,
        inputs: Vec<Scope>,
        varying: usize,
        control: &Control,
    ) -> Result<Self> {
        let mut rest = plan.draft_of(plan.terms.clone(), [index].into_iter(), true, control)?;
        let holders: Vec<Id> =
            rest.factors.extract_if(.., |factor| rest.terms.scope(&[*factor]).contains(&cut)).collect();
        let others = |&holder: &Id| rest.terms.scope(&[holder]).into_iter().filter(|&other| other != cut).collect();
        rest.room = holders.iter().map(others).collect();
        rest.variables.retain(|variable| *variable != cut);
        rest.inputs = inputs;

        let plan = rest.plan(control)?.bounded(control)?;
        let takes = |&clique: &u32| plan.clique(clique).inputs().any(|input| input < varying);
        let takers = (0..plan.tree.cliques.len() as u32).filter(takes).collect();
        Ok(Self { plan: plan.into(), cut, holders, takers })
    }

    /// The plan at a value of the cut, and of some Booleans. Without a value, the factors of the cut are left out.
    pub fn at(
        &self,
        level: Option<&Rational>,
        truths: impl Iterator<Item = (Var, bool)>,
        control: &Control,
    ) -> Result<Derived> {
        let mut plan = Plan::clone(&self.plan);
        let mut factors = Vec::new();
        if let Some(level) = level {
            let value = plan.terms.constant(level)?;
            factors = plan.terms.fix(&self.holders, self.cut, value, control)?;
            plan.observed.insert(self.cut.0, value);
            plan.gain = None;
            self.takers.iter().for_each(|&clique| _ = plan.edit(clique));
        }
        for (boolean, holds) in truths {
            let literal = plan.terms.of(boolean);
            factors.push(if holds { literal } else { plan.terms.not(literal)? });
        }
        let factors = rewrite::factorise(&mut plan.terms, &factors, control)?;
        let mut derived =
            plan.with_local(&plan.terms, &factors, control)?.expect("the plan has room for these factors");
        // Z is taken at the root, where the longest path of messages is shortest.
        derived.touched = Some([0].into_iter().chain(derived.plan.changed.iter().map(|entry| entry.0)).collect());
        Ok(derived)
    }
}
