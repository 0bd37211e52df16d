//! The part of an integer's mass function that is worth showing.

use mpmi::{Formula, Relation, Result, Solution, Term};

use crate::moments::Moments;

/// Beyond this, doubles skip whole numbers.
const LARGEST: f64 = (1u64 << 52) as f64;

/// The mean probability of a value in each run of `width` values, from `low` to `high`. The first and the last are not 0.
pub struct Histogram {
    pub low: f64,
    pub high: f64,
    pub width: f64,
    pub probabilities: Vec<f64>,
}

impl Histogram {
    /// At most `most` runs, within some standard deviations of the mean; `None` if doubles cannot show them.
    pub fn new(
        formula: &Formula,
        solution: &Solution,
        integer: Term,
        moments: &Moments,
        deviations: f64,
        most: usize,
    ) -> Result<Option<Self>> {
        let Some((mean, variance)) = moments.both() else { return Ok(None) };
        let reach = deviations * variance.abs().sqrt();
        let between = |low: f64, high: f64| {
            let width = ((high - low + 1.0) / most as f64).ceil();
            let count = ((high - low + 1.0) / width).ceil() as usize;
            let start = |run: usize| (low + width * run as f64).min(high + 1.0);
            let from = |run: usize| formula.compare(integer, Relation::Ge, formula.constant(start(run))?);
            let runs = (0..count).map(|run| formula.and(&[from(run)?, formula.not(from(run + 1)?)?]));
            let totals = solution.probabilities(&runs.collect::<Result<Vec<Term>>>()?)?;
            let probabilities = (0..count).map(|run| totals[run].to_f64() / (start(run + 1) - start(run))).collect();
            Ok(Self { low, high, width, probabilities }.trimmed())
        };
        let is_small = mean.abs() + reach < LARGEST;
        let coarse = if is_small { between((mean - reach).floor(), (mean + reach).ceil())? } else { None };
        let Some(Self { mut low, mut high, mut width, .. }) = coarse else { return Ok(None) };
        if width == 1.0 {
            return Ok(coarse);
        }
        // Each look into the first and the last run finds the ends more closely.
        while width > 1.0 {
            low = between(low, low + width - 1.0)?.map_or(low, |first| first.low);
            high = between(high - width + 1.0, high)?.map_or(high, |last| last.high);
            width = (width / most as f64).ceil();
        }
        between(low, high)
    }

    fn trimmed(self) -> Option<Self> {
        let first = self.probabilities.iter().position(|&probability| probability != 0.0)?;
        let last = self.probabilities.iter().rposition(|&probability| probability != 0.0)?;
        let probabilities = self.probabilities[first..=last].to_vec();
        let start = |run: usize| self.low + self.width * run as f64;
        Some(Self { low: start(first), high: self.high.min(start(last + 1) - 1.0), width: self.width, probabilities })
    }
}
