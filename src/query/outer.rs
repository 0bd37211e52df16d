//! Queries about variables that the outer rule holds.

use super::Resolved;
use crate::arithmetic::Wide;
use crate::error::{Result, fail};
use crate::model::{Id, Terms, Var};
use crate::number::{Marginal, Number};
use crate::outer::{Part, Spread};
use crate::piecewise::Scalar;
use crate::piecewise::float::{Estimate, Marks};
use crate::plan::Plan;
use crate::runtime::Control;
use crate::solve::precision::Judged;
use crate::solve::{Engine, Mode};

impl Plan {
    /// The parts that hold a term's variables; `None` unless it has some, and the outer rule holds them all.
    pub fn parts_of(&self, terms: &Terms, term: Id) -> Option<Vec<&Part>> {
        let outer = self.outer.as_ref()?;
        let mut homes = terms.scope(&[term]).into_iter().map(|own| outer.home(own)).collect::<Option<Vec<usize>>>()?;
        homes.sort_unstable();
        homes.dedup();
        (!homes.is_empty()).then(|| homes.into_iter().map(|home| &outer.parts[home]).collect())
    }

    /// The marginals of some terms of one part, as far as its inner model gives them at each node.
    pub fn part_marginals(
        &self,
        part: &Part,
        batch: &[Resolved],
        control: &Control,
    ) -> Result<Vec<Option<Judged<Marginal>>>> {
        let (mut terms, mut roots) = (self.terms.clone(), Vec::new());
        for Resolved { terms: own, term } in batch.iter().filter(|own| own.terms.as_variable(own.term).is_none()) {
            roots.push(terms.import(own, *term, |variable| Ok(self.terms.of(variable)))?);
        }
        let mut others =
            if roots.is_empty() { None } else { part.spreads(&terms, &roots, control)? }.into_iter().flatten();
        let marginal = |Resolved { terms, term }: &Resolved| {
            let spread = match terms.as_variable(*term) {
                Some(variable) => Some(part.marginal(variable, control)?),
                None => others.next().filter(|own| own.is_missing || own.error <= control.options().tolerance),
            };
            spread.map(|spread| judged(&spread, terms, *term)).transpose()
        };
        batch.iter().map(marginal).collect()
    }
}

fn judged(&Spread { mean, variance, error, is_missing }: &Spread, terms: &Terms, term: Id) -> Result<Judged<Marginal>> {
    if is_missing {
        fail!(Undefined, "the variance of {} does not exist", terms.show(term));
    }
    let rounding = if variance > 0.0 { f64::EPSILON * mean.high.abs() / variance.sqrt() } else { 0.0 };
    let (mean, variance) = (Number::float(mean.high.into(), error + rounding), Number::float(variance.into(), error));
    Ok(Judged { value: Marginal { mean, variance }, error })
}

impl<F: Mode> Engine<F> {
    /// The terms of the derivatives of Z that come from the outer rule.
    pub(super) fn outer_derivatives(&self, control: &Control) -> Result<Vec<(Var, F::Scalar)>> {
        let has_parameter =
            |part: &&Part| part.problem.factors.iter().any(|&own| self.plan.terms.traits(own).has_parameter);
        let mut summands = Vec::new();
        for part in self.plan.parts().iter().filter(has_parameter) {
            for (parameter, Spread { mean, variance, error, is_missing }) in
                self.plan.parameters.iter().zip(part.gradient(control)?)
            {
                let name = self.plan.terms.name(parameter.0);
                if is_missing {
                    fail!(Undefined, "the derivative by `{name:.60}` does not exist");
                } else if error > 1e3 * control.options().tolerance {
                    fail!(
                        Inaccurate,
                        "the relative error of the derivative by `{name:.60}` may be as large as {error:.1e}"
                    );
                }
                let marks = Marks { absolute: false, negative: true };
                let slope = Estimate { value: mean.high.into(), error: Wide::from(error * variance.sqrt()), marks };
                summands.push((parameter.0, F::from_estimate(slope).times(self.z(control)?)));
            }
        }
        Ok(summands)
    }
}
