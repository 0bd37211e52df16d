//! Independent joint samples, drawn clique by clique from the root down. They are doubles in both modes.

mod choice;
mod conditional;
mod envelope;
mod grid;
mod nested;
mod polytope;
mod rejection;
mod section;
mod step;

#[cfg(test)]
pub use polytope::PolytopeSampler;

use crate::arithmetic::Double;
use crate::gaussian::Conditional;
use crate::solve::precision::FLOAT_PRECISIONS;
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::Rng;

use crate::arithmetic::Rational;
use crate::error::{ErrorKind, Result, fail};
use crate::model::{Id, Var};
use crate::number::Number;
use crate::piecewise::float::{Estimate, Function};
use crate::plan::Plan;
use crate::runtime::{Control, threads};
use crate::solve::precision::{Engines, error_against};
use step::Step;

/// Samples are drawn once the error of Z in floating point is below this, or below the tolerance.
const INVISIBLE_ERROR: f64 = 1e-6;

/// What a solution prepares for its first sample, and keeps.
pub struct Sampler {
    /// The model without signs, if some factor is negative although their product is not.
    unsigned: Option<Engines>,
    precision: usize,
    steps: Vec<Step>,
    /// For each layer of eliminated variables, last first: the variables and their values.
    layers: Vec<(Vec<Var>, Vec<Id>)>,
}

/// The lowest precision of float mode that gives the distribution from the messages towards the root, and its Z.
fn sampling_precision(engines: &Engines, control: &Control) -> Result<(usize, Estimate)> {
    let allowed = INVISIBLE_ERROR.max(control.options().tolerance);
    for precision in 0..FLOAT_PRECISIONS {
        match engines.float(precision, control)?.z_at(0, &engines.at(precision, control)) {
            Ok(z) if z.marks.negative || error_against::<Function>(&z, z.value) <= allowed => {
                return Ok((precision, z));
            }
            Err(error) if error.kind() != ErrorKind::Inaccurate => return Err(error),
            _ => {}
        }
    }
    Err(engines.inaccurate("doubles cannot hold this distribution".into()))
}

impl Sampler {
    pub fn new(signed: &Engines, signed_z: &Number, control: &Control) -> Result<Self> {
        let ((mut precision, mut z), mut unsigned) = (sampling_precision(signed, control)?, None);
        if z.marks.negative {
            (precision, z) =
                sampling_precision(unsigned.insert(Engines::new(signed.plan().without_signs(control)?.plan)), control)?;
            if z.marks.negative
                || (z.value - signed_z.rounded()).abs() > z.error + z.value * (signed_z.error() + f64::EPSILON)
            {
                fail!(Undefined, "samples are undefined, since a weight is negative in places");
            }
        }
        let engines = unsigned.as_ref().unwrap_or(signed);
        let (plan, engine, control) =
            (engines.plan(), &engines.float(precision, control)?, &engines.at(precision, control));
        let cliques: Vec<u32> = (0..plan.clique_count()).collect();
        engine.collect(0, control)?;
        plan.parts().iter().try_for_each(|part| part.prepare_samples(control))?;
        let steps = threads::map(&cliques, control, |&clique| {
            let step = Step::new(engine, clique, control).map_err(|error| plan.blame(clique, error))?;
            control.hold(step.as_ref().map_or(0, Step::bytes)).map(|()| step)
        })?;
        let layers = plan.layers().into_iter().rev().map(|layer| layer.into_iter().unzip()).collect();
        Ok(Self { unsigned, precision, steps: steps.into_iter().flatten().collect(), layers })
    }

    /// A sample from each generator: the value of each variable of the plan's arena.
    ///
    /// They take each step together, which reads its message from memory once for all.
    pub fn draw(&self, signed: &Engines, randoms: Vec<ChaCha8Rng>, control: &Control) -> Result<Vec<Vec<f64>>> {
        let engines = self.unsigned.as_ref().unwrap_or(signed);
        let (engine, plan) = (&engines.float(self.precision, control)?, engines.plan());
        let control = &signed.at(self.precision, control);
        let start = |mut random: ChaCha8Rng| {
            (vec![0.0; plan.terms.variable_count()], move || ((random.next_u64() >> 12) as f64 + 0.5) * f64::EPSILON)
        };
        let mut samples: Vec<_> = randoms.into_iter().map(start).collect();
        for step in &self.steps {
            samples.iter_mut().try_for_each(|(values, uniform)| step.draw(engine, values, uniform, control))?;
        }
        for part in plan.parts() {
            let (values, mut uniforms): (Vec<_>, Vec<_>) =
                samples.iter_mut().map(|(values, uniform)| (values, uniform)).unzip();
            for (values, drawn) in values.into_iter().zip(part.draw(&mut uniforms, control)?) {
                part.problem.variables.iter().zip(drawn).for_each(|(variable, value)| values[variable.index()] = value);
            }
        }
        samples.into_iter().map(|(values, uniform)| self.completed(plan, values, uniform, control)).collect()
    }

    /// A sample with the variables that no clique holds.
    fn completed(
        &self,
        plan: &Plan,
        mut values: Vec<f64>,
        mut uniform: impl FnMut() -> f64,
        control: &Control,
    ) -> Result<Vec<f64>> {
        for Conditional { real, mean, weight } in
            plan.gaussian.iter().flat_map(|gaussian| gaussian.conditionals.list.iter().rev())
        {
            control.tick()?;
            // Box and Muller's method.
            let noise =
                (-2.0 * libm::log(uniform()) / weight.high).sqrt() * libm::cos(std::f64::consts::TAU * uniform());
            let add = |sum: Double, &(other, slope): &(Var, Double)| sum + slope * values[other.index()].into();
            values[real.index()] = (mean.slopes.iter().fold(mean.constant, add) + noise.into()).high;
        }
        for (variables, definitions) in &self.layers {
            let value = |variable: Var| Rational::from_f64(values[variable.index()]).unwrap_or(Rational::ZERO);
            let exact = plan.terms.evaluate(definitions, value, control)?;
            variables.iter().zip(exact).for_each(|(variable, value)| values[variable.index()] = value.to_f64());
        }
        Ok(values)
    }
}
