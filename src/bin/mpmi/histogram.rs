//! The part of an integer's mass function that is worth showing.

use mpmi::{Formula, Marginal, Relation, Result, Solution, Term};

/// Beyond this, doubles skip whole numbers.
const LARGEST: f64 = (1u64 << 52) as f64;

/// The probabilities of runs of `width` values, from `low` on. The first and the last are not 0.
pub struct Histogram {
    pub low: f64,
    pub width: f64,
    pub probabilities: Vec<f64>,
}

impl Histogram {
    /// At most `most` runs, within some standard deviations of the mean; `None` if doubles cannot show them.
    pub fn new(
        formula: &Formula,
        solution: &Solution,
        integer: Term,
        marginal: &Marginal,
        deviations: f64,
        most: usize,
    ) -> Result<Option<Self>> {
        let mean = marginal.mean.to_f64();
        let reach = deviations * marginal.variance.to_f64().abs().sqrt();
        let between = |low: f64, high: f64| {
            let width = ((high - low + 1.0) / most as f64).ceil();
            let count = ((high - low + 1.0) / width).ceil() as usize;
            let from = |run: usize| formula.compare(integer, Relation::Ge, formula.constant(low + width * run as f64)?);
            let runs = (0..count).map(|run| formula.and(&[from(run)?, formula.not(from(run + 1)?)?]));
            let probabilities = solution.probabilities(&runs.collect::<Result<Vec<Term>>>()?)?;
            Ok(Self { low, width, probabilities: probabilities.iter().map(|number| number.to_f64()).collect() }
                .trimmed())
        };
        let is_small = mean.abs() + reach < LARGEST;
        let first = if is_small { between((mean - reach).floor(), (mean + reach).ceil())? } else { None };
        match first {
            // The first look has found the ends, so a second can be finer.
            Some(coarse) if coarse.width > 1.0 => between(coarse.low, coarse.high()),
            histogram => Ok(histogram),
        }
    }

    fn trimmed(self) -> Option<Self> {
        let first = self.probabilities.iter().position(|&probability| probability != 0.0)?;
        let last = self.probabilities.iter().rposition(|&probability| probability != 0.0)?;
        let probabilities = self.probabilities[first..=last].to_vec();
        Some(Self { low: self.low + self.width * first as f64, width: self.width, probabilities })
    }

    /// The last value of the last run.
    pub fn high(&self) -> f64 {
        self.low + self.width * self.probabilities.len() as f64 - 1.0
    }
}
