//! Plans with more factors or fewer variables, for evidence and for queries.
//!
//! What fits into the cliques changes only those, so the other messages stay valid. Anything else gets a new tree.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::{Clique, Draft, Factor, Layer, Plan, Reach};
use crate::error::{Error, ErrorKind, Result};
use crate::model::{Id, Node, Relation, Sort, Terms, Var};
use crate::rewrite::{self, Delta, Pivot, Substitution};
use crate::runtime::Control;

/// A change is small if it touches less than one clique in so many.
const SMALL_CHANGE: usize = 8;

/// A plan that differs from another in the `touched` cliques, or else has a tree of its own.
#[derive(Clone)]
pub struct Derived {
    pub plan: Arc<Plan>,
    pub touched: Option<Vec<u32>>,
}

impl Derived {
    pub fn afresh(draft: Draft, control: &Control) -> Result<Self> {
        let mut plan = draft.finish(control)?;
        plan.terms.freeze();
        Ok(Self { plan: plan.into(), touched: None })
    }

    /// The plan of a solution that is derived from one with the plan `before`, and may be changed in its turn.
    pub fn lasting(mut self, before: &Plan) -> Self {
        let plan = Arc::make_mut(&mut self.plan);
        plan.terms.freeze();
        // A first change with a bound on its gain inherits the errors of the unchanged plan.
        let is_small =
            self.touched.as_ref().is_some_and(|touched| SMALL_CHANGE * touched.len() < plan.clique_count() as usize);
        plan.is_in_flux = is_small && (plan.gain.is_none() || !before.changed.is_empty());
        self
    }
}

impl Draft {
    /// Changes variables. The values hold no eliminated real.
    pub(super) fn substitute(&mut self, change: Substitution, control: &Control) -> Result<()> {
        let rewritten = change.apply(&mut self.terms, &self.factors, control)?;
        self.apply(rewritten, control)
    }

    /// A term of the model's variables, in those of the draft.
    pub fn resolve(&mut self, term: Id, control: &Control) -> Result<Id> {
        self.definitions.iter().try_fold(term, |term, layer| Ok(layer.apply(&mut self.terms, &[term], control)?[0]))
    }

    /// The plan in which a new variable, which the pivot's value holds, takes the place of its real.
    fn with_coordinate(mut self, coordinate: Var, pivot: Pivot, control: &Control) -> Result<(Derived, Var)> {
        self.variables.push(coordinate);
        self.substitute(pivot.into(), control)?;
        self.pinned.insert(coordinate);
        Ok((Derived::afresh(self, control)?, coordinate))
    }

    /// The plan of the part of the model where a guard holds, in which a linear form is a variable; and that variable.
    pub fn case_with_coordinate(&self, guard: Id, form: Id, control: &Control) -> Result<(Derived, Var)> {
        let mut draft = self.clone();
        draft.factors.extend(rewrite::factorise(&mut draft.terms, &[guard], control)?);
        // The real that goes is the one that the fewest factors tie to others.
        let mut ties: BTreeMap<Var, usize> = draft.terms.reals(&[form]).into_iter().map(|real| (real, 0)).collect();
        for &factor in &draft.factors {
            control.tick()?;
            for real in Some(draft.terms.reals(&[factor])).filter(|reals| reals.len() > 1).into_iter().flatten() {
                ties.entry(real).and_modify(|count| *count += 1);
            }
        }
        let (real, _) = ties.into_iter().min_by_key(|pair| pair.1).ok_or_else(no_density)?;
        let coordinate = draft.terms.declare(None, Sort::Real)?;
        let value = draft.terms.of(coordinate);
        let pivot = rewrite::pivot(&mut draft.terms, form, real, value)?;
        draft.with_coordinate(coordinate, pivot, control)
    }
}

pub(super) fn no_density() -> Error {
    let message = "a variable that is defined by cases has no density to observe; give a comparison as evidence";
    Error::new(ErrorKind::Unsupported, message)
}

impl Plan {
    pub(super) fn edit(&mut self, clique: u32) -> &mut Clique {
        Arc::make_mut(self.changed.get_or_insert_with(clique, || Arc::new(self.tree.cliques[clique as usize].clone())))
    }

    /// This plan as one that differs from another in some cliques, whose routes are chosen anew.
    pub(super) fn touching(mut self, touched: Vec<u32>, control: &Control) -> Result<Derived> {
        for clique in BTreeSet::from_iter(touched.iter().copied()) {
            self.edit(clique).route = self.best_route(clique, control)?;
        }
        Ok(Derived { plan: self.into(), touched: Some(touched) })
    }

    /// The plan with more factors, if each fits into a clique. `terms` extends the plan's own.
    pub fn with_local(&self, terms: &Terms, factors: &[Id], control: &Control) -> Result<Option<Derived>> {
        let mut plan = Self { terms: terms.clone(), ..self.clone() };
        let mut homes = Vec::new();
        for &factor in factors {
            let is_local = self.home_of(&terms.scope(&[factor])).is_some();
            for part in if is_local { vec![factor] } else { rewrite::by_booleans(&mut plan.terms, factor, control)? } {
                let Some(home) = self.home_of(&plan.terms.scope(&[part])) else { return Ok(None) };
                let part = Factor::of(&plan.terms, part);
                plan.edit(home).factors.push(part);
                homes.push(home);
            }
            plan.gain = plan.gain.map(|gain| gain * self.magnitude(terms, factor));
        }
        Ok(Some(plan.touching(homes, control)?))
    }

    /// The plan with a resolved term as one more factor.
    pub fn given(&self, mut terms: Terms, evidence: Id, control: &Control) -> Result<Derived> {
        let factors = rewrite::factorise(&mut terms, &[evidence], control)?;
        self.times(terms, &factors, control)
    }

    /// The plan with more factors. `terms` extends the plan's own.
    pub fn times(&self, terms: Terms, factors: &[Id], control: &Control) -> Result<Derived> {
        if !self.is_fitted()
            && let Some(derived) = self.with_local(&terms, factors, control)?
        {
            return Ok(derived);
        }
        let mut draft = self.redraft(terms, control)?;
        draft.factors.extend(factors);
        Derived::afresh(draft, control)
    }

    /// The plan whose Z is the density of a resolved real term at a number; `None` if this plan may not hold there.
    pub fn observe(&self, mut terms: Terms, term: Id, value: Id, control: &Control) -> Result<Option<Derived>> {
        if terms.as_constant(term).is_some() {
            return self.given(terms, Terms::truth(term == value), control).map(Some);
        }
        // A real that the plan has replaced by cases is still a real of the model.
        let pivot = match self.solve_for(&mut terms, term, value) {
            Err(error) if error.kind() == ErrorKind::Unsupported => return Ok(None),
            pivot => pivot?,
        };
        let Pivot { real: variable, value: solved, jacobian } = pivot;
        if self.is_pruned || !self.is_limit_at(&mut terms.clone(), variable, solved, control)? {
            return Ok(None);
        }
        if terms.as_constant(solved).is_none() || self.is_fitted() {
            let mut draft = self.redraft(terms, control)?;
            draft.substitute(pivot.into(), control)?;
            return Derived::afresh(draft, control).map(Some);
        }
        let (mut plan, touched) = (Self { terms, gain: None, ..self.clone() }, self.holders(variable));
        for &clique in &touched {
            plan.fix(clique, variable, solved, control)?;
        }
        plan.edit(touched[0]).factors.push(Factor::Term(jacobian, Reach::None));
        plan.observed.insert(variable.0, solved);
        Ok(Some(plan.touching(touched, control)?))
    }

    /// Takes a real out of one clique, and puts its value into the factors.
    fn fix(&mut self, index: u32, real: Var, value: Id, control: &Control) -> Result<()> {
        let mut clique = self.clique(index).clone();
        clique.scope.reals.retain(|other| *other != real);
        for factor in &mut clique.factors {
            let Some(term) = factor.term() else { continue };
            let image = self.terms.fix(&[term], real, value, control)?[0];
            if image != term {
                *factor = Factor::of(&self.terms, image);
            }
        }
        self.changed.insert(index, Arc::new(clique));
        Ok(())
    }

    /// A plan of the same model in which a resolved linear term is a variable, and that variable.
    pub fn with_coordinate(&self, mut terms: Terms, term: Id, control: &Control) -> Result<(Derived, Var)> {
        let coordinate = terms.declare(None, Sort::Real)?;
        let value = terms.of(coordinate);
        let pivot = self.solve_for(&mut terms, term, value)?;
        self.redraft(terms, control)?.with_coordinate(coordinate, pivot, control)
    }

    /// A plan of the model with the signs taken out of its weights, as far as that can be done.
    pub fn without_signs(&self, control: &Control) -> Result<Derived> {
        let mut draft = self.redraft(self.terms.clone(), control)?;
        let factors = draft.terms.fix_parameters(&draft.factors, &self.parameters, control)?;
        let factors = rewrite::magnitudes(&mut draft.terms, &factors, control)?;
        draft.factors = rewrite::factorise(&mut draft.terms, &factors, control)?;
        Derived::afresh(draft, control)
    }

    /// Solves `term = value` for the real that the fewest cliques hold.
    fn solve_for(&self, terms: &mut Terms, term: Id, value: Id) -> Result<Pivot> {
        let term = terms.flatten(term)?;
        let cliques_below = |variable: Var| {
            let below =
                |clique: u32| self.children(clique).filter(move |&child| self.clique(child).scope.contains(variable));
            if self.has_eliminated(variable) {
                return 0;
            }
            below(self.home(variable)).map(|child| 1 + below(child).count()).sum::<usize>()
        };
        let Node::Linear(form) = terms.node(term) else { return Err(no_density()) };
        let reals = form.coefficients().map(|pair| pair.0).filter(|&real| !self.has_delta(real));
        let real = reals.min_by_key(|&real| cliques_below(real)).ok_or_else(no_density)?;
        rewrite::pivot(terms, term, real, value)
    }

    /// The draft of the whole model as it stands.
    pub(super) fn redraft(&self, terms: Terms, control: &Control) -> Result<Draft> {
        if let Some(outer) = &self.outer {
            return Ok(Draft { terms, ..outer.draft.clone() });
        }
        if let Some(gaussian) = &self.gaussian {
            return Ok(Draft { terms, ..gaussian.draft.clone() });
        }
        let mut draft = self.draft_of(terms, 0..self.clique_count(), false, control)?;
        let observed = Layer { values: Arc::new(self.observations().collect()), ..Layer::default() };
        draft.definitions = self.definitions.iter().cloned().chain([observed]).collect();
        (draft.is_pruned, draft.is_tuned) = (self.is_pruned, self.is_tuned);
        Ok(draft)
    }

    /// The draft of some cliques. With `closed`, the ends of windows become constraints.
    pub(super) fn draft_of(
        &self,
        mut terms: Terms,
        cliques: impl Iterator<Item = u32>,
        closed: bool,
        control: &Control,
    ) -> Result<Draft> {
        let (mut variables, mut factors, mut deltas) = (Vec::new(), Vec::new(), Vec::new());
        for clique in cliques.map(|clique| self.clique(clique)) {
            control.tick()?;
            variables.extend(clique.scope.variables());
            factors.extend(clique.factors.iter().filter_map(Factor::term));
            deltas.extend(
                clique.delta().map(|guard| Delta { guard, reals: [0, 1].map(|axis| clique.scope.reals[axis]) }),
            );
        }
        variables.sort_unstable();
        variables.dedup();
        factors.extend(self.bounds_of(&mut terms, &variables, closed, control)?);
        let factors = rewrite::factorise(&mut terms, &factors, control)?;
        let mut draft = Draft::new(terms, self.parameters.clone(), variables, factors);
        draft.add_deltas(deltas);
        Ok(draft)
    }

    /// The bounds of the reals among some variables, as comparisons.
    pub fn bounds_of(&self, terms: &mut Terms, variables: &[Var], closed: bool, control: &Control) -> Result<Vec<Id>> {
        let mut comparisons = Vec::new();
        for &real in
            variables.iter().filter(|&&variable| self.terms.is_real(variable) && !self.has_eliminated(variable))
        {
            control.tick()?;
            let bounds = self.bounds(real);
            let is_true = |end: usize| closed || self.window(real).is_none_or(|window| window.ends[end].is_none());
            let ends = [(0, Relation::Ge, &bounds.low), (1, Relation::Le, &bounds.high)];
            for (_, relation, bound) in ends.into_iter().filter(|end| is_true(end.0)) {
                let bound = terms.constant(bound)?;
                comparisons.push(terms.compare(terms.of(real), relation, bound)?);
            }
        }
        Ok(comparisons)
    }
}
