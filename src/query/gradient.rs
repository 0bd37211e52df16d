//! The gradient of log Z: for each factor with parameters, its derivative against the rest of its clique's marginal.

use crate::arithmetic::{Rational, Wide};
use crate::error::Result;
use crate::model::{Id, Var};
use crate::number::Number;
use crate::piecewise::Scalar;
use crate::plan::Factor;
use crate::rewrite;
use crate::runtime::{Control, threads};
use crate::solve::precision::{Judged, error_against, size};
use crate::solve::{Engine, Mode, Potential};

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

    /// The terms of a Gaussian factor that no clique holds: Z times the expectation of its exponent's derivative.
    fn gaussian_derivatives(&self, factor: Id, control: &Control) -> Result<Vec<(Var, F::Scalar)>> {
        let mut terms = self.plan.terms.clone();
        let (exponent, power) = terms.as_exponential(factor).expect("a Gaussian factor is an exponential");
        let scale = self.z(control)?.times(&Scalar::from_rational(&i64::from(power).into()));
        let derivatives = rewrite::derivatives(&mut terms, exponent, control)?;
        let summand =
            |(parameter, derivative)| Ok((parameter, self.expectation(&mut terms, derivative, control)?.times(&scale)));
        derivatives.into_iter().map(summand).collect()
    }

    /// All the terms in the derivatives of Z.
    fn summands(&self, control: &Control) -> Result<Vec<(Var, F::Scalar)>> {
        let plan = &self.plan;
        let is_varying =
            |&clique: &u32| plan.clique(clique).factors.iter().any(|factor| factor.has_parameter(&plan.terms));
        let cliques: Vec<u32> = (0..plan.clique_count()).filter(is_varying).collect();
        self.ensure(cliques.iter().flat_map(|&clique| plan.edges_into(clique)), control)?;
        control.begin_stage(cliques.len());
        let mut summands = threads::map(&cliques, control, |&clique| self.derivatives(clique, control))?;
        let gaussian = plan.gaussian.iter().flat_map(|gaussian| &gaussian.factors);
        let gaussian: Vec<Id> = gaussian.copied().filter(|&factor| plan.terms.traits(factor).has_parameter).collect();
        summands.extend(threads::map(&gaussian, control, |&factor| self.gaussian_derivatives(factor, control))?);
        summands.push(self.outer_derivatives(control)?);
        Ok(summands.concat())
    }

    pub fn gradient(&self, control: &Control) -> Result<Judged<Vec<Number>>> {
        let (parameters, z) = (&self.plan.parameters, self.z(control)?);
        let summands = self.summands(control)?;
        // A derivative may be large where its factor is 0, so the error of Z does not tell what absolute errors do to it.
        let has_absolute_error =
            summands.iter().filter_map(|summand| F::estimate(&summand.1)).any(|summand| summand.marks.absolute);
        let (twin, twin_control) = self.unraised(control);
        let unraised = if has_absolute_error { twin.summands(&twin_control)? } else { summands.clone() };
        // For each parameter: the sum, that of the magnitudes, and the error that a finer precision could lessen.
        let mut sums = vec![(F::Scalar::from_rational(&Rational::ZERO), Wide::ZERO, Wide::ZERO); parameters.len()];
        for ((parameter, summand), (_, unraised)) in summands.into_iter().zip(unraised) {
            control.tick()?;
            let (sum, scale, excess) = &mut sums[parameters.partition_point(|entry| entry.0 < parameter)];
            *scale = *scale + size::<F>(&summand);
            *sum = sum.plus(&summand);
            if let Some((own, unraised)) = F::estimate(&summand).zip(F::estimate(&unraised)) {
                let gap = (own.value - unraised.value).abs();
                *sum = F::with_error(sum.clone(), gap);
                // A term that cancels has an error that is not small against it at any precision.
                *excess = *excess
                    + if own.marks.negative { (gap - own.error * 2.0).max(Wide::ZERO) } else { gap + own.error };
            }
        }
        let z_error = error_against::<F>(z, size::<F>(z));
        let shares =
            sums.iter().filter(|sum| !sum.2.is_zero()).map(|&(_, scale, excess)| (excess / scale.max(excess)).to_f64());
        let error = z_error + shares.fold(0.0, f64::max);
        let number = |(sum, scale, _): (F::Scalar, Wide, Wide)| {
            Ok(Judged::of::<F>(&F::with_error(sum, scale * z_error).over(z), control)?.value)
        };
        Ok(Judged { value: sums.into_iter().map(number).collect::<Result<_>>()?, error })
    }
}
