//! The gradient of log Z: for each factor with parameters, its derivative against the rest of its clique's marginal.

use super::ladder::{Judged, error_against, in_both, size};
use super::solution::Solution;
use crate::arithmetic::{Rational, Wide};
use crate::control::Control;
use crate::error::Result;
use crate::model::Var;
use crate::number::Number;
use crate::piecewise::Scalar;
use crate::plan::Factor;
use crate::rewrite;
use crate::solve::{Engine, Mode, Potential};
use crate::threads;

impl<F: Mode> Engine<F> {
    /// One clique's terms in the derivatives of Z.
    fn derivatives(&self, clique: u32, control: &Control) -> Result<Vec<(Var, F::Scalar)>> {
        let (plan, (blank, local)) = (&self.plan, Potential::blank(&self.plan, clique, control)?);
        let mut terms = local.terms.into_owned();
        let (varying, fixed): (Vec<Factor>, Vec<Factor>) =
            local.factors.iter().partition(|factor| factor.has_parameter(&terms));
        let rest = blank.times_factors(plan, &terms, &fixed, control)?;
        let rest = self.with_messages(rest, clique, None, control)?.collapsed(1, control)?;
        let mut summands = Vec::new();
        for (place, term) in varying.iter().filter_map(Factor::term).enumerate() {
            for (parameter, derivative) in rewrite::derivatives(&mut terms, term, control)? {
                let mut factors = varying.clone();
                factors[place] = Factor::of(&terms, derivative);
                summands
                    .push((parameter, rest.clone().times_factors(plan, &terms, &factors, control)?.total(control)?));
            }
        }
        control.advance(1);
        Ok(summands)
    }

    fn gradient(&self, control: &Control) -> Result<Judged<Vec<Number>>> {
        let plan = &self.plan;
        let is_varying =
            |&clique: &u32| plan.clique(clique).factors.iter().any(|factor| factor.has_parameter(&plan.terms));
        let cliques: Vec<u32> = (0..plan.tree.cliques.len() as u32).filter(is_varying).collect();
        self.ensure(cliques.iter().flat_map(|&clique| plan.tree.edges_into(clique)), control)?;
        control.begin_stage(cliques.len());
        let mut sums = vec![(F::Scalar::from_rational(&Rational::ZERO), Wide::ZERO); plan.parameters.len()];
        for (parameter, summand) in
            threads::map(&cliques, control, |&clique| self.derivatives(clique, control))?.into_iter().flatten()
        {
            control.tick()?;
            let (sum, scale) = &mut sums[plan.parameters.partition_point(|entry| entry.0 < parameter)];
            (*sum, *scale) = (sum.plus(&summand), *scale + size::<F>(&summand));
        }
        let z = self.z(control)?;
        let error = error_against::<F>(z, size::<F>(z));
        let number =
            |(sum, scale): (F::Scalar, Wide)| Judged::of::<F>(&F::settled(sum, scale * error).over(z), control);
        Ok(Judged { value: sums.into_iter().map(|sum| Ok(number(sum)?.value)).collect::<Result<_>>()?, error })
    }
}

impl Solution {
    /// The derivative of log |Z| by each parameter.
    ///
    /// The terms of a derivative are as accurate as Z. Near a maximum they cancel, which its error shows.
    pub fn gradient(&self) -> Result<Vec<Number>> {
        self.ask(&self.control(), &in_both!(|engine, control| engine.gradient(control)))
    }
}
