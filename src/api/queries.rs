//! Probabilities, moments and gradients of a solution.

use super::Solution;
use super::formula::Term;
use crate::error::Result;
use crate::model::Sort;
use crate::number::Number;
use crate::query::Resolved;
use crate::runtime::threads;
use crate::solve::precision::in_both;

/// How many queries are resolved at once, each into an arena of its own.
const BATCH: usize = 1024;

impl Solution {
    /// The probability of any Boolean term.
    pub fn probability(&self, formula: Term) -> Result<Number> {
        Ok(self.probabilities(&[formula])?.remove(0))
    }

    /// The probability of each Boolean term, computed in parallel.
    pub fn probabilities(&self, formulas: &[Term]) -> Result<Vec<Number>> {
        let (control, plan) = (self.control(), self.plan());
        let mut all = Vec::with_capacity(formulas.len());
        for batch in formulas.chunks(BATCH) {
            let resolve = |&formula: &Term| control.tick().and_then(|()| self.resolve(formula, &control));
            let batch = batch.iter().map(resolve).collect::<Result<Vec<_>>>()?;
            batch.iter().try_for_each(|formula| formula.terms.expect(formula.term, Sort::Bool))?;
            self.require_mass()?;
            if batch.len() > 1 {
                let homes = batch.iter().filter_map(|formula| plan.home_of(&formula.terms.scope(&[formula.term])));
                self.prepare(homes.flat_map(|home| plan.edges_into(home)), &control)?;
            }
            control.begin_stage(formulas.len());
            control.advance(all.len());
            all.extend(threads::map(&batch, &control, |formula| {
                let answer = self.ask(&control, &in_both!(|engine, control| engine.probability(formula, control)));
                control.advance(1);
                answer
            })?);
        }
        Ok(all)
    }

    /// Whether questions about a term need no new messages. Only the command asks, and this may change.
    #[doc(hidden)]
    pub fn is_local(&self, term: Term) -> Result<bool> {
        let Resolved { terms, term } = self.resolve(term, &self.control())?;
        Ok(self.plan().home_of(&terms.scope(&[term])).is_some())
    }

    /// Whether the density of a variable costs dozens of solves. Only the command asks, and this may change.
    #[doc(hidden)]
    pub fn has_costly_belief(&self, term: Term) -> Result<bool> {
        let Resolved { terms, term } = self.resolve(term, &self.control())?;
        Ok(self.plan().parts_of(&terms, term).is_some())
    }

    /// The expectation of any real term. A Boolean term counts as 0 or 1, here and in all moments.
    ///
    /// If it cancels, its error is relative to the term's root mean square.
    pub fn expectation(&self, term: Term) -> Result<Number> {
        self.moment(term, 1)
    }

    /// The expectation of `term^order`.
    pub fn moment(&self, term: Term, order: u32) -> Result<Number> {
        let control = self.control();
        let base = self.resolve(term, &control)?;
        self.ask(&control, &in_both!(|engine, control| engine.moment(&base, order, control)))
    }

    /// The expectation of `(term - mean)^order`. For an odd order, the error is relative to that power's root mean square.
    pub fn central_moment(&self, term: Term, order: u32) -> Result<Number> {
        let control = self.control();
        let base = self.resolve(term, &control)?;
        self.ask(&control, &in_both!(|engine, control| engine.central_moment(&base, order, control)))
    }

    /// The covariance of two terms. Its error is relative to the product of their standard deviations.
    pub fn covariance(&self, a: Term, b: Term) -> Result<Number> {
        let control = self.control();
        let Resolved { mut terms, term: a } = self.resolve(a, &control)?;
        let b = self.import(&mut terms, b).and_then(|b| self.resolve_imported(&mut terms, b, &control))?;
        self.ask(&control, &in_both!(|engine, control| engine.covariance(&terms, [a, b], control)))
    }

    /// The derivative of log |Z| by each parameter.
    ///
    /// The terms of a derivative are as accurate as Z. Near a maximum they cancel, which its error shows.
    pub fn gradient(&self) -> Result<Vec<Number>> {
        self.ask(&self.control(), &in_both!(|engine, control| engine.gradient(control)))
    }
}
