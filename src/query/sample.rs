//! Independent joint samples, drawn clique by clique from the root down. They are doubles in both modes.

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use super::draw::{Step, Values};
use super::ladder::{Ladder, error_against, inaccurate};
use super::solution::Solution;
use crate::arithmetic::Rational;
use crate::control::Control;
use crate::error::{ErrorKind, Result, fail};
use crate::model::{Id, Var};
use crate::piecewise::float::{Estimate, Function};
use crate::threads;

/// Samples are drawn once the error of Z in floating point is below this, or below the tolerance.
const INVISIBLE_ERROR: f64 = 1e-6;

/// What a solution prepares for its first sample, and keeps.
pub struct Sampler {
    /// The model without signs, if some factor is negative although their product is not.
    unsigned: Option<Ladder>,
    rung: usize,
    steps: Vec<Step>,
    /// For each layer of eliminated variables, last first: the variables and their values.
    layers: Vec<(Vec<Var>, Vec<Id>)>,
}

/// The lowest rung of float mode that gives the distribution from the messages towards the root, and its Z.
fn sampling_rung(ladder: &Ladder, control: &Control) -> Result<(usize, Estimate)> {
    let allowed = INVISIBLE_ERROR.max(control.options().tolerance);
    for (rung, engine) in ladder.float.iter().enumerate() {
        match engine.z_at(0, &ladder.at(rung, control)) {
            Ok(z) if z.marks.negative || error_against::<Function>(&z, z.value) <= allowed => return Ok((rung, z)),
            Err(error) if error.kind() != ErrorKind::Inaccurate => return Err(error),
            _ => {}
        }
    }
    Err(inaccurate("doubles cannot hold this distribution".into()))
}

impl Solution {
    fn sampler(&self, control: &Control) -> Result<&Sampler> {
        if let Some(sampler) = self.0.sampler.get() {
            return Ok(sampler);
        }
        let ((mut rung, mut z), mut unsigned) = (sampling_rung(&self.0.ladder, control)?, None);
        if z.marks.negative {
            (rung, z) = sampling_rung(unsigned.insert(Ladder::new(self.plan().without_signs(control)?.plan)), control)?;
            if z.marks.negative
                || (z.value - self.z().rounded()).abs() > z.error + z.value * (self.z().error() + f64::EPSILON)
            {
                fail!(Undefined, "samples are undefined, since a weight is negative in places");
            }
        }
        let ladder = unsigned.as_ref().unwrap_or(&self.0.ladder);
        let (plan, engine, control) = (ladder.plan(), &ladder.float[rung], &ladder.at(rung, control));
        let cliques: Vec<u32> = (0..plan.tree.cliques.len() as u32).collect();
        engine.ensure(plan.tree.edges_into(0), control)?;
        let steps = threads::map(&cliques, control, |&clique| {
            let step = Step::new(engine, clique, control).map_err(|error| plan.blame(clique, error))?;
            control.hold(step.as_ref().map_or(0, Step::bytes)).map(|()| step)
        })?;
        let layers = plan
            .layers()
            .rev()
            .map(|layer| layer.iter().map(|(variable, value)| (*variable, *value)).unzip())
            .collect();
        Ok(self.0.sampler.get_or_init(|| Sampler {
            unsigned,
            rung,
            steps: steps.into_iter().flatten().collect(),
            layers,
        }))
    }

    fn draw(&self, sampler: &Sampler, mut random: ChaCha8Rng, control: &Control) -> Result<Vec<f64>> {
        let ladder = sampler.unsigned.as_ref().unwrap_or(&self.0.ladder);
        let (engine, terms) = (&ladder.float[sampler.rung], &ladder.plan().terms);
        let mut uniform = || ((random.next_u64() >> 12) as f64 + 0.5) * f64::EPSILON;
        let values: &mut Values = &mut vec![0.0; terms.variable_count()];
        for step in &sampler.steps {
            step.draw(engine, values, &mut uniform, control)?;
        }
        for (variables, definitions) in &sampler.layers {
            let value = |variable: Var| Rational::from_f64(values[variable.index()]).unwrap_or(Rational::ZERO);
            let exact = terms.evaluate(definitions, value, control)?;
            variables.iter().zip(exact).for_each(|(variable, value)| values[variable.index()] = value.to_f64());
        }
        Ok(self.0.origin.model.variables.iter().map(|variable| values[variable.index()]).collect())
    }

    /// Fills `rows` with independent samples: for each, one value for each variable, with Booleans as 0 and 1.
    ///
    /// Row `i` is sample `first + i` of the seed's sequence, whatever the number of rows and threads. A defined or
    /// observed variable is rounded to the nearest double. On failure `rows` is unchanged.
    pub fn sample(&self, seed: u64, first: u64, rows: &mut [f64]) -> Result<()> {
        let (control, width) = (self.control(), self.0.origin.model.variables.len());
        if !rows.len().is_multiple_of(width) {
            fail!(Invalid, "{} values are not a whole number of samples of {width} variables", rows.len());
        }
        self.require_mass()?;
        let sampler = self.sampler(&control)?;
        let count = rows.len().checked_div(width).unwrap_or(0);
        control.hold(size_of_val(rows) + 48 * count)?;
        let (control, random) = (self.0.ladder.at(sampler.rung, &control), ChaCha8Rng::seed_from_u64(seed));
        control.begin_stage(count);
        let streams: Vec<u64> = (0..count as u64).map(|index| first.wrapping_add(index)).collect();
        let samples = threads::map(&streams, &control, |&stream| {
            let mut random = random.clone();
            random.set_stream(stream);
            control.advance(1);
            self.draw(sampler, random, &control)
        })?;
        rows.iter_mut().zip(samples.into_iter().flatten()).for_each(|(row, value)| *row = value);
        Ok(())
    }
}
