//! Decides which parts of a model the outer rule takes, and plans the clique tree of the rest.
//!
//! A model has up to two plans, which are tried in order. The outer rule goes first where many smooth factors share a few
//! reals, and otherwise stands in when the clique tree fails.

use std::sync::Arc;

use smallvec::SmallVec;

use super::scales::has_scale;
use super::{Draft, MANY_LABELS, Plan, Route};
use crate::error::{Error, ErrorKind, Result};
use crate::model::{Id, Map, Node, Set, Sort, Var};
use crate::outer::{Part, Problem, Shape, Unions};
use crate::runtime::{Control, Mechanism};
use crate::tape::Expr;

/// With more smooth factors of one real, interval bounds on their product are too loose for messages. A state of a chain
/// has up to two ties and two readings, each of which may come apart in two.
const MANY_FACTORS: u32 = 8;
/// From this degree on, the pieces of a message cost seconds.
const STEEP_DEGREE: u32 = 256;
/// With at least so many shared reals, or with chains inside it, the outer rule goes after a grid.
const MANY_SHARED: usize = 3;

pub struct Outer {
    /// The draft of the whole model. Evidence, and queries that reach beyond the parts, start from it again.
    pub(super) draft: Draft,
    pub parts: Vec<Part>,
    homes: Map<Var, usize>,
}

/// The ways to solve a draft.
pub struct Ways {
    /// The outer rule, if it goes first.
    pub outer: Option<Outer>,
    /// The clique tree of the whole model, if it has been planned.
    pub tree: Option<Plan>,
}

impl Outer {
    pub fn home(&self, variable: Var) -> Option<usize> {
        self.homes.get(&variable).copied()
    }

    pub fn shapes(&self) -> Vec<Shape> {
        self.parts.iter().map(Part::shape).collect()
    }

    /// Whether no part is a plain chain. The clique tree bounds what it leaves out of one, which meshes do not.
    fn shares_reals(&self) -> bool {
        self.shapes().iter().all(|shape| !shape.has_chains || !shape.shared.is_empty())
    }

    /// The plan that is ready to be solved, and the relative error of the parts' Z.
    fn finish(self, control: &Control) -> Result<(Plan, f64)> {
        let error = |part: &Part| Ok(part.z(control)?.relative_error());
        let error = self.parts.iter().map(error).sum::<Result<f64>>()?;
        let mut rest = self.draft.clone();
        let taken = Set::from_iter(self.parts.iter().flat_map(|part| &part.problem.factors));
        rest.variables.retain(|variable| !self.homes.contains_key(variable));
        rest.factors.retain(|factor| !taken.contains(factor));
        let unchanged = rest.clone();
        let mut plan = rest.cheapest_plan(control)?;
        // Queries start from the whole draft again, so they must be in its variables.
        if plan.definitions.len() > self.draft.definitions.len() {
            plan = unchanged.plan(control)?;
        }
        Arc::get_mut(&mut plan.tree).expect("a new plan is not shared").is_smooth = true;
        control.engage(Mechanism::Outer);
        Ok((Plan { outer: Some(self.into()), ..plan.bounded(control)? }, error))
    }
}

/// Whether an error says no more than that one way has failed.
pub fn is_declined(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::Inaccurate | ErrorKind::Limit)
}

impl Draft {
    /// The plan, ready to be solved.
    pub fn finish(self, control: &Control) -> Result<Plan> {
        let Ways { outer, tree } = self.ways(control)?;
        let tree = || tree.map_or_else(|| self.clone().cheapest_plan(control), Ok);
        let Some(outer) = outer else {
            return match tree()?.bounded(control) {
                Err(error) if may_be_mended(&error) => self.standing_in(control)?.ok_or(error),
                outcome => outcome,
            };
        };
        match outer.finish(control) {
            Err(error) if is_declined(&error) => {
                let tree = tree().and_then(|tree| tree.has_routes().then(|| tree.bounded(control)).transpose());
                tree.or_else(|other| if may_be_mended(&other) { Ok(None) } else { Err(other) })?.ok_or(error)
            }
            outcome => Ok(outcome?.0),
        }
    }

    /// The plan in which the outer rule takes every smooth part that it can, if that reaches the tolerance.
    pub fn standing_in(&self, control: &Control) -> Result<Option<Plan>> {
        let smooth = Vec::from_iter(self.factors.iter().copied().filter(|&factor| self.terms.traits(factor).is_smooth));
        let outer = self.outer(&self.terms.reals(&smooth), control);
        match outer.and_then(|outer| outer.map(|outer| outer.finish(control)).transpose()) {
            Err(error) if may_be_mended(&error) => Ok(None),
            outcome => Ok(outcome?.filter(|own| own.1 <= control.options().tolerance).map(|own| own.0)),
        }
    }

    pub fn ways(&self, control: &Control) -> Result<Ways> {
        let evident = self.shared_reals(control)?;
        if let Some(outer) =
            self.outer(&evident, control)?.filter(|outer| outer.shares_reals() && self.smooth_parts_lie_in(&evident))
        {
            return Ok(Ways { outer: Some(outer), tree: None });
        }
        let tree = self.clone().cheapest_plan(control)?;
        let hard = Vec::from_iter((0..tree.clique_count()).filter(|&clique| tree.suits_outer_rule(clique)));
        // The tree's reals may be new ones, which stand for those of the draft.
        let held = Set::from_iter(hard.iter().flat_map(|&clique| tree.clique(clique).scope.reals.iter().copied()));
        let are_known = held.iter().all(|real| self.variables.binary_search(real).is_ok());
        let reals =
            self.variables.iter().copied().filter(|&own| held.contains(&own) || !are_known && self.terms.is_real(own));
        let outer = self.outer(&Vec::from_iter(reals.chain(evident)), control)?;
        let has_grids = !hard.is_empty() && hard.iter().all(|&clique| tree.clique(clique).route == Route::Grid);
        let has_few =
            |outer: &Outer| outer.shapes().iter().all(|shape| shape.shared.len() < MANY_SHARED && !shape.has_chains);
        let is_first = |outer: &Outer| outer.shares_reals() && (!has_grids || has_few(outer));
        Ok(Ways { outer: outer.filter(is_first), tree: Some(tree) })
    }

    /// Whether every smooth factor of several reals is connected with one of some reals.
    fn smooth_parts_lie_in(&self, reals: &[Var]) -> bool {
        let mut unions = self.unions();
        let parts = Set::from_iter(reals.iter().map(|real| unions.find(Expr(real.0))));
        let smooth = self.factors.iter().filter(|&&factor| self.terms.traits(factor).is_smooth);
        smooth
            .map(|&factor| self.terms.reals(&[factor]))
            .all(|own| own.len() < 2 || parts.contains(&unions.find(Expr(own[0].0))))
    }

    fn may_take_outer_rule(&self, control: &Control) -> bool {
        !control.options().exact && control.allows(Mechanism::Outer) && self.inputs.is_empty() && self.room.is_empty()
    }

    /// Reals of the factors that no message takes well: those with an unknown scale or with three reals, and those of
    /// which there are many. Gaussian factors do not count, since they have a closed form.
    fn shared_reals(&self, control: &Control) -> Result<Vec<Var>> {
        if !self.may_take_outer_rule(control) {
            return Ok(Vec::new());
        }
        let repeated = self.factors.iter().filter(|&&factor| self.is_repeated_mixture(factor));
        let mut shared = Set::from_iter(repeated.map(|&factor| self.terms.reals(&[factor])[0]));
        if !self.factors.iter().any(|&factor| self.terms.traits(factor).is_smooth) {
            return Ok(shared.into_iter().collect());
        }
        let (mut counts, mut tied) = (Map::<Var, u32>::default(), Set::default());
        for factor in self.rows(control)?.others.into_iter().filter(|&factor| self.terms.traits(factor).is_smooth) {
            control.tick()?;
            let reals = self.weighed_reals(factor);
            let repeats = if let Node::Power(_, exponent) = self.terms.node(factor) { exponent } else { 1 };
            for &real in &reals {
                *counts.entry(real).or_default() += repeats.min(2 * MANY_FACTORS);
            }
            let [first, _, ..] = reals[..] else { continue };
            tied.extend(reals.iter().copied());
            if !shared.contains(&first) && (reals.len() > 2 || has_scale(&self.terms, factor)) {
                shared.insert(first);
            }
        }
        shared.extend(tied.into_iter().filter(|real| counts[real] > MANY_FACTORS));
        Ok(shared.into_iter().collect())
    }

    /// The reals of a factor, but for those that stand only in its conditions. A tree gives such conditions names.
    fn weighed_reals(&self, factor: Id) -> SmallVec<[Var; 4]> {
        let mut forms = self.terms.reachable(&[factor], |id| self.terms.sort(id) == Sort::Real);
        forms.retain(|id| matches!(self.terms.node(*id), Node::Linear(_)));
        self.terms.reals(&forms)
    }

    /// Whether a factor is a high power of a polynomial of two reals, as many like rows of a mixture are.
    fn is_repeated_mixture(&self, factor: Id) -> bool {
        let Node::Power(base, _) = self.terms.node(factor) else { return false };
        let is_curved_sum = matches!(self.terms.node(base), Node::Sum(_)) && self.terms.traits(base).degree > 1;
        is_curved_sum && self.terms.traits(factor).degree >= STEEP_DEGREE && self.terms.reals(&[base]).len() == 2
    }

    fn unions(&self) -> Unions {
        let mut unions = Unions::default();
        self.factors.iter().for_each(|&factor| unions.join(self.terms.scope(&[factor]).iter().map(|own| Expr(own.0))));
        unions
    }

    /// The outer rule for the connected parts that hold some reals, as far as they have few enough shared ones.
    fn outer(&self, reals: &[Var], control: &Control) -> Result<Option<Outer>> {
        if reals.is_empty() || !self.may_take_outer_rule(control) {
            return Ok(None);
        }
        let mut unions = self.unions();
        let mut part_of = |variable: Var| unions.find(Expr(variable.0));
        let mut members = std::collections::BTreeMap::<Expr, (Vec<Var>, Vec<Id>)>::new();
        members.extend(reals.iter().map(|&real| (part_of(real), Default::default())));
        for delta in &self.deltas {
            self.terms
                .scope(&[delta.guard])
                .into_iter()
                .chain(delta.reals)
                .for_each(|own| _ = members.remove(&part_of(own)));
        }
        for &variable in &self.variables {
            members.entry(part_of(variable)).and_modify(|own| own.0.push(variable));
        }
        for &factor in &self.factors {
            control.tick()?;
            let Some(&first) = self.terms.scope(&[factor]).first() else { continue };
            members.entry(part_of(first)).and_modify(|own| own.1.push(factor));
        }
        let mut outer = Outer { draft: self.clone(), parts: Vec::new(), homes: Map::default() };
        outer.draft.terms.freeze();
        for (variables, factors) in members.into_values() {
            let (terms, parameters) = (outer.draft.terms.clone(), self.parameters.clone());
            match Part::new(
                Problem { terms, parameters, variables, factors, fixed: Vec::new(), is_query: false, varies: false },
                control,
            ) {
                Ok(Some(part)) => {
                    outer.homes.extend(part.problem.variables.iter().map(|&own| (own, outer.parts.len())));
                    outer.parts.push(part);
                }
                Err(error) if !is_declined(&error) => return Err(error),
                _ => {}
            }
        }
        Ok((!outer.parts.is_empty()).then_some(outer))
    }
}

/// Whether the outer rule may succeed where a clique tree has failed so. A window takes a slow tail for an endless one.
pub fn may_be_mended(error: &Error) -> bool {
    is_declined(error) || error.kind() == ErrorKind::Unbounded
}

impl Plan {
    /// The part of the outer rule that holds a variable.
    pub fn part_of(&self, variable: Var) -> Option<&Part> {
        self.outer.as_ref().and_then(|outer| Some(&outer.parts[outer.home(variable)?]))
    }

    pub fn parts(&self) -> &[Part] {
        self.outer.as_ref().map_or(&[], |outer| &outer.parts)
    }

    /// The plan in which the outer rule stands in for this one's cliques, if that reaches the tolerance.
    pub fn stood_in_for(&self, control: &Control) -> Result<Option<Self>> {
        if !self.tree.is_smooth || self.tree.variables.is_empty() {
            return Ok(None);
        }
        self.redraft(self.terms.clone(), control)?.standing_in(control)
    }

    fn suits_outer_rule(&self, index: u32) -> bool {
        let clique = self.clique(index);
        match clique.scope.reals.len() {
            0 => false,
            1 => self.tree.is_smooth && self.enumerated_count(index) >= MANY_LABELS,
            2 => self.has_labels(index),
            3 => self.ties_smoothly(index),
            4 if clique.route == Route::Cases => self.tree.is_smooth,
            _ => self.ties_smoothly(index) || self.tree.is_smooth && clique.route == Route::Polytopes,
        }
    }

    /// Whether each clique has a route that takes its factors.
    fn has_routes(&self) -> bool {
        self.clique_without_route().is_none()
    }
}
