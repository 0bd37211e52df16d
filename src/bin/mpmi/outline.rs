//! The part of a marginal density that is worth showing, and its sketch in block characters.

use mpmi::{Belief, ErrorKind, Formula, Result, Solution, Sort, Term};

use crate::histogram::Histogram;
use crate::moments::{Moments, defined};

/// The mass that is left out at each end of a density without a variance. A Cauchy density then shows 13 scales.
const HEAVY_TAIL: f64 = 0.025;

/// A belief, and an interval that holds nearly all of its mass.
pub struct Outline {
    pub belief: Belief,
    pub low: f64,
    pub high: f64,
}

impl Outline {
    /// The support, cut at some standard deviations from the mean so that a sharp peak stays visible. Without a
    /// variance it is cut at quantiles.
    ///
    /// There is none if the variable is defined by cases, or if doubles cannot tell the interval's ends apart.
    pub fn new(solution: &Solution, real: Term, moments: &Moments, deviations: f64) -> Result<Option<Self>> {
        let belief = match solution.belief(real) {
            Err(error) if matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::Undefined) => return Ok(None),
            Ok(belief) if belief.is_by_cases() => return Ok(None),
            belief => belief?,
        };
        let (least, greatest) = belief.support()?;
        let (least, greatest) = (least.to_f64(), greatest.to_f64());
        let (from, to) = match moments.both() {
            Some((mean, variance)) => (mean - deviations * variance.sqrt(), mean + deviations * variance.sqrt()),
            None => {
                let from = if least.is_finite() { None } else { defined(belief.quantile(HEAVY_TAIL))? };
                let to = if greatest.is_finite() { None } else { defined(belief.quantile(1.0 - HEAVY_TAIL))? };
                (from.unwrap_or(least), to.unwrap_or(greatest))
            }
        };
        // Under negative weights the moments say nothing about where the mass is.
        let cut = (least.max(from), greatest.min(to));
        let (low, high) = if cut.0 < cut.1 { cut } else { (least, greatest) };
        Ok((high - low).is_normal().then_some(Self { belief, low, high }))
    }

    /// The midpoints of `count` equal parts of the interval.
    pub fn grid(&self, count: usize) -> Vec<f64> {
        (0..count).map(|i| self.low + (self.high - self.low) * ((i as f64 + 0.5) / count as f64)).collect()
    }
}

/// An integer with a greater standard deviation gets no sketch, since each cell costs a pass over all its values.
/// Nor does a long sum, for which each cell costs a solve.
const WIDEST: f64 = 2000.0;
const CELLS: usize = 20;
const POINTS_PER_CELL: usize = 3;
/// So many samples place a cell to a third of a block. They leave out this share at each end.
const SAMPLES: usize = 4096;
const SPARED_SAMPLES: f64 = 0.002;
/// With more variables than this, the samples would cost far more than the solve.
const MOST_SAMPLED: usize = 200;
const BLOCKS: [char; 8] = ['▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];

/// A density from `low` to `high` in a few characters: a space where it is 0, and `-` where it is negative.
pub struct Sketch {
    pub low: f64,
    pub high: f64,
    pub blocks: String,
}

/// Samples that stand in for beliefs which would each cost many solves. They are drawn when they are first needed.
#[derive(Default)]
pub struct Samples(Option<Vec<f64>>);

impl Samples {
    /// The values of a variable, in order. There are none if the model has too many variables, or no samples.
    fn of(&mut self, solution: &Solution, variable: Term) -> Result<Vec<f64>> {
        if self.0.as_ref().is_some_and(Vec::is_empty) {
            return Ok(Vec::new());
        }
        let variables = solution.variables();
        let Some(place) = variables.iter().position(|&own| own == variable) else { return Ok(Vec::new()) };
        if self.0.is_none() {
            let mut rows = vec![0.0; if variables.len() <= MOST_SAMPLED { SAMPLES * variables.len() } else { 0 }];
            let is_drawn = rows.is_empty() || defined(solution.sample(0, 0, &mut rows))?.is_some();
            self.0 = Some(if is_drawn { rows } else { Vec::new() });
        }
        let mut values = Vec::from_iter(self.0.iter().flatten().copied().skip(place).step_by(variables.len()));
        values.sort_by(f64::total_cmp);
        Ok(values)
    }
}

impl Sketch {
    pub fn new(
        formula: &Formula,
        solution: &Solution,
        variable: Term,
        moments: &Moments,
        samples: &mut Samples,
    ) -> Result<Option<Self>> {
        let sketch = match formula.sort(variable)? {
            Sort::Real | Sort::Int if solution.has_costly_belief(variable)? => {
                samples.of(solution, variable).map(|values| Self::of_samples(&values))
            }
            Sort::Real => Self::of_real(solution, variable, moments),
            Sort::Int
                if moments.both().is_some_and(|(_, variance)| variance < WIDEST * WIDEST)
                    && solution.is_local(variable)? =>
            {
                Histogram::new(formula, solution, variable, moments, 4.0, CELLS).map(|all| all.map(Self::of_integer))
            }
            _ => Ok(None),
        };
        match sketch {
            Err(error) if error.kind() == ErrorKind::Inaccurate => Ok(None),
            sketch => sketch,
        }
    }

    fn of_real(solution: &Solution, real: Term, moments: &Moments) -> Result<Option<Self>> {
        let Some(outline) = Outline::new(solution, real, moments, 4.0)? else { return Ok(None) };
        let densities = outline.belief.densities(&outline.grid(CELLS * POINTS_PER_CELL))?;
        let cells: Vec<f64> = densities.chunks(POINTS_PER_CELL).map(|cell| cell.iter().sum()).collect();
        Ok(Some(Self::of_cells(outline.low, outline.high, &cells)))
    }

    /// The histogram of some values that are in order, without the outermost.
    fn of_samples(values: &[f64]) -> Option<Self> {
        let spare = (values.len() as f64 * SPARED_SAMPLES) as usize;
        let (&low, &high) = values.get(spare).zip(values.iter().rev().nth(spare)).filter(|ends| ends.0 < ends.1)?;
        let below = |cell: usize| values.partition_point(|&own| own < low + (high - low) * cell as f64 / CELLS as f64);
        Some(Self::of_cells(low, high, &Vec::from_iter((0..CELLS).map(|cell| (below(cell + 1) - below(cell)) as f64))))
    }

    fn of_integer(histogram: Histogram) -> Self {
        let runs = &histogram.probabilities;
        let cells: Vec<f64> = (0..CELLS).map(|cell| runs[(2 * cell + 1) * runs.len() / (2 * CELLS)]).collect();
        Self::of_cells(histogram.low, histogram.high, &cells)
    }

    fn of_cells(low: f64, high: f64, cells: &[f64]) -> Self {
        let peak = cells.iter().copied().fold(0.0, f64::max);
        let block = |&cell: &f64| match cell {
            0.0 => ' ',
            ..0.0 => '-',
            _ => BLOCKS[((cell / peak * 8.0).round() as usize).clamp(1, 8) - 1],
        };
        Self { low, high, blocks: cells.iter().map(block).collect() }
    }
}
