//! Solves a formula again after it has grown, or its parameters have changed.
//!
//! The additions are copied into the arena of the old plan and grafted onto its tree. Where they might change what the
//! old part of the model means, or do not fit the tree, the formula is planned anew.

use std::sync::Arc;

use super::evidence::{Condition, Fact};
use super::formula::Formula;
use super::solution::{Origin, Solution};
use crate::arithmetic::Rational;
use crate::error::{Error, ErrorKind, Result, fail};
use crate::lower::Additions;
use crate::model::{Id, Model, Terms, Var};
use crate::plan::{Draft, Role, measure_zero_warnings};
use crate::rewrite;
use crate::runtime::{Control, Mechanism};

/// Messages cost about this many times as much as closed forms.
const PATIENCE: u32 = 256;

fn is_stop(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::TimeLimit | ErrorKind::Cancelled)
}

/// How a formula differs from the model of a solution, in an extension of the plan's arena.
struct Difference {
    terms: Terms,
    /// All parameters, with their values.
    parameters: Arc<[(Var, Rational)]>,
    variables: Vec<Var>,
    support: Vec<Id>,
    weights: Vec<Id>,
}

impl Solution {
    /// The solution of the formula as it stands now, with this one's options and evidence. This one stays valid.
    ///
    /// It computes only the messages that the additions and the changed parameters alter, if those fit the clique tree.
    pub fn update(&self, formula: &Formula) -> Result<Self> {
        if !Arc::ptr_eq(&formula.shared, &self.0.origin.shared) {
            fail!(Invalid, "the solution does not belong to this formula");
        }
        let control = self.control();
        match self.grown(&control.aside()) {
            Ok(Some(solution)) if control.engage(Mechanism::Grafts) => Ok(solution),
            Err(error) if is_stop(&error) => Err(error),
            // A part of a model may be unbounded or undefined although the whole is not.
            _ => self.afresh(formula, &control),
        }
    }

    /// The difference from the formula, unless it holds more than reals, Booleans, parameters and factors.
    fn difference(&self, live: &Model) -> Result<Option<Difference>> {
        let Origin { lowered, .. } = &*self.0.origin;
        let (model, plan) = (&lowered.written, self.plan());
        let new = &live.variables[lowered.variable_count()..];
        if live.point_masses != model.point_masses
            || live.doubts != model.doubts
            || new.iter().any(|&variable| live.terms.is_integer(variable))
        {
            return Ok(None);
        }
        let mut terms = plan.terms.clone();
        let declare =
            |&variable: &Var| terms.declare(Some(live.terms.name(variable)), live.terms.sort(live.terms.of(variable)));
        let variables = new.iter().map(declare).collect::<Result<Vec<Var>>>()?;
        let parameter = |(place, (parameter, value)): (usize, &(Var, Rational))| match plan.parameters.get(place) {
            Some(known) => Ok((known.0, value.clone())),
            None => Ok((terms.declare_parameter(live.terms.name(*parameter))?, value.clone())),
        };
        let parameters = live.parameters.iter().enumerate().map(parameter).collect::<Result<_>>()?;
        let support = &live.support[model.support.len() + lowered.added.support.len()..];
        let weights = &live.weights[model.weights.len() + lowered.added.weights.len()..];
        let mut factors = self.0.origin.import(&mut terms, &live.terms, &[support, weights].concat())?;
        let weights = factors.split_off(support.len());
        terms.freeze();
        Ok(Some(Difference { terms, parameters, variables, support: factors, weights }))
    }

    /// The solution with the difference grafted onto its plan, if that can be done.
    fn grown(&self, control: &Control) -> Result<Option<Self>> {
        let (origin, plan) = (&self.0.origin, self.plan());
        // Only the first precision keeps its windows.
        let is_whole = plan.gaussian.is_some() || plan.outer.is_some();
        if is_whole || plan.has_windows() && self.0.precision > 0 || !control.allows(Mechanism::Grafts) {
            return Ok(None);
        }
        let difference = self.difference(&origin.shared.lock())?;
        let Some(Difference { mut terms, parameters, variables, support, weights }) = difference else {
            return Ok(None);
        };
        let written = [&support[..], &weights].concat();
        let is_same = variables.is_empty() && written.is_empty();
        if !is_same && !origin.may_grow {
            return Ok(None);
        }
        let mut added = Additions { terms: Some(terms.clone()), ..origin.lowered.added.clone() };
        variables.iter().for_each(|&variable| added.variables.push(variable));
        support.into_iter().for_each(|constraint| added.support.push(constraint));
        weights.into_iter().for_each(|weight| added.weights.push(weight));
        let lowered = origin.lowered.with_additions(added);

        let factors = written.into_iter().map(|factor| lowered.term(&mut terms, factor, control));
        let factors = factors.collect::<Result<Vec<Id>>>()?;
        // An equality may define a variable, which changes the measure.
        if factors.iter().any(|&factor| terms.traits(factor).has_equality) {
            return Ok(None);
        }
        let factors = plan.resolve_all(&mut terms, &factors, control)?;
        let factors = rewrite::factorise(&mut terms, &factors, control)?;
        terms.freeze();
        if !measure_zero_warnings(&mut terms.clone(), &factors, &factors, Role::Model, control)?.is_empty() {
            return Ok(None);
        }
        let Some(derived) = plan.grown(terms, parameters, &variables, &factors, control)? else { return Ok(None) };
        let origin = Origin { shared: origin.shared.clone(), lowered, options: origin.options.clone(), ..**origin };
        let condition = Condition { origin: origin.into(), ..Condition::of(self) };
        let solution = condition.then(derived).solve(Some(self), control)?;
        Ok(Some(solution).filter(|solution| !solution.plan().has_windows() || solution.has_served(control)))
    }

    /// Whether the first precision has given Z within the tolerance.
    fn has_served(&self, control: &Control) -> bool {
        self.0.precision == 0 && self.z().error() <= control.options().tolerance
    }

    /// The solution from a new plan.
    ///
    /// Closed forms take no grafts. So a model that keeps growing goes over to messages, once its whole solves have cost
    /// about as much as those do.
    fn afresh(&self, formula: &Formula, control: &Control) -> Result<Self> {
        let origin = &self.0.origin;
        let has_grown = origin.shared.lock().variables.len() > origin.lowered.variable_count();
        let growths = if has_grown && self.plan().gaussian.is_some() { origin.growths + 1 } else { 0 };
        if growths >= PATIENCE && growths.is_power_of_two() && self.0.evidence.is_empty() {
            let control = &control.aside();
            match formula.planned_as(Draft::without_closed_forms, 0, control).and_then(|own| own.solve(None, control)) {
                Ok(solution) if solution.has_served(control) => return Ok(solution),
                Err(error) if is_stop(&error) => return Err(error),
                _ => {}
            }
        }
        let condition = formula.planned_as(|draft, _| Ok(draft), growths, control)?;
        let (mut terms, old) = (condition.plan.terms.clone(), &self.plan().terms);
        let evidence = || self.0.evidence.values();
        let written: Vec<Id> = evidence().map(|fact| fact.observed.map_or(fact.written, |pair| pair.0)).collect();
        let written = terms.import_by_names(old, &written, 0)?;
        let value = |(_, value): (Id, Id)| old.as_constant(value).expect("a value is a number").clone();
        let facts =
            written.into_iter().zip(evidence()).map(|(term, fact)| Fact { term, value: fact.observed.map(value) });
        condition.with(terms, &facts.collect::<Vec<_>>(), control)?.solve(None, control)
    }

    /// A function that tells whether this solution and its plan are still in memory.
    #[cfg(feature = "testing")]
    pub fn watch(&self) -> impl Fn() -> [bool; 2] + use<> {
        let (solved, plan) = (Arc::downgrade(&self.0), Arc::downgrade(&self.0.engines.exact.plan));
        move || [solved.strong_count() > 0, plan.strong_count() > 0]
    }
}
