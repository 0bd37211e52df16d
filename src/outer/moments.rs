//! Means and variances under an integral: those of the inner model at each node, mixed by the nodes' weights.

use std::sync::Arc;

use super::basin::Basin;
use super::inner::Moments;
use super::integral::{Case, Integral, Share};
use super::integrand::{Block, PRECISE_WIDTH, Points, Runner, blocks};
use super::sums::Observed;
use super::tails::{RAY, Ray};
use crate::arithmetic::Double;
use crate::error::{Error, Result};
use crate::runtime::{Control, threads};
use crate::tape::{Expr, Node, Real, Tape, WIDTH};

/// A mean and a variance.
#[derive(Clone, Copy)]
pub struct Spread {
    pub mean: Double,
    /// Where no variance is asked for, the square of the mean size.
    pub variance: f64,
    /// The error of the mean against the deviation, and the relative error of the variance.
    pub error: f64,
    /// Whether they do not exist.
    pub is_missing: bool,
}

/// Gives, for a case, two expressions for each function; `None` if the case's inner model cannot take one.
pub trait Functions: Fn(&Case, &mut Moments) -> Result<Option<Vec<[Expr; 2]>>> {}
impl<F: Fn(&Case, &mut Moments) -> Result<Option<Vec<[Expr; 2]>>>> Functions for F {}

/// One basin's part in the moments of one function.
struct Part {
    reference: Double,
    sums: [f64; 3],
    error: f64,
    is_missing: bool,
}

impl Integral {
    /// The moments of some functions, which are given by their means and either their variances or their sizes.
    pub fn moments(
        &self,
        functions: impl Functions,
        has_variances: bool,
        control: &Control,
    ) -> Result<Option<Vec<Spread>>> {
        let mut tapes = Vec::new();
        let mut count = 0;
        for case in &self.cases {
            let mut graph = case.graph.clone();
            let mut moments = Moments::new(&case.inner, &mut graph, control)?;
            let Some(pairs) = functions(case, &mut moments)? else { return Ok(None) };
            let inputs = [&case.free[..], &moments.centres].concat();
            count = pairs.len();
            let mut own = Vec::new();
            for region in &case.regions {
                let outputs = region.placed(&mut graph, pairs.as_flattened(), control)?;
                // A jump would fall between the nodes.
                let all = graph.reachable(&outputs, |_| graph.planes().next().is_some());
                if all.iter().any(|&expr| matches!(graph.node(expr), Node::Below(..))) {
                    return Ok(None);
                }
                own.push(Tape::new(&mut graph, &inputs, &outputs, control)?);
            }
            tapes.push(own);
        }
        let (tolerance, mut spreads) = (control.options().tolerance, Vec::new());
        for is_strict in [false, true] {
            let parts = threads::map(&self.shares, control, |share| {
                let aim = tolerance * if is_strict { 0.05 } else { 0.7 * share.slack };
                // The second attempt is centred on the means of the first.
                let centres = Arc::from_iter(
                    spreads.iter().map(|own: &Spread| if own.mean.high.is_finite() { own.mean.high } else { 0.0 }),
                );
                let tape = &tapes[share.place[0]][share.place[1]];
                let centres = match (has_variances, is_strict) {
                    (false, _) => vec![0.0; count].into(),
                    (true, false) => typical_values(self.basin(share.place), tape, count, control)?,
                    (true, true) => centres,
                };
                self.parts(share, tape, centres, has_variances, aim, control)
            })?;
            spreads = Vec::from_iter((0..count).map(|place| self.mixed(&parts, place, has_variances)));
            let may_gain = |own: &Spread| !own.is_missing && own.error > tolerance && own.error.is_finite();
            let has_reached = |(share, parts): (&Share, &(_, Vec<Part>))| {
                parts.1.iter().all(|part| part.is_missing || part.error <= tolerance * share.slack)
            };
            if !spreads.iter().any(may_gain) || !self.shares.iter().zip(&parts).all(has_reached) {
                break;
            }
        }
        Ok(Some(spreads))
    }

    /// A basin's mass and size, and its parts.
    fn parts(
        &self,
        share: &Share,
        tape: &Tape,
        centres: Arc<[f64]>,
        has_variances: bool,
        tolerance: f64,
        control: &Control,
    ) -> Result<([f64; 2], Vec<Part>)> {
        let (basin, mut runner, count) = (self.basin(share.place), Runner::new(control), centres.len());
        runner.allow(tolerance / 8.0, &basin.integrand);
        let points = Points { centre: &basin.mode.centre, offsets: &blocks(&basin.mode.typical()) };
        runner.set(&centres);
        let precise = runner.precisely(tape, points, 0)?;
        // How far doubles are from 106 bits, against each function's scale.
        let mut roundings = vec![0.0f64; count];
        runner.run(tape, points, Double::ZERO, false, |output, values| {
            let [means, seconds] = [output & !1, output | 1].map(|own| precise[own]);
            let (gap, second) = (means[1].minus(means[0]).high, seconds[0].high.max(seconds[1].high));
            let scale = match (has_variances, output % 2) {
                (true, 0) => (gap * gap + second).sqrt(),
                (true, _) => gap * gap + second,
                (false, _) => second,
            };
            for lane in 0..PRECISE_WIDTH {
                let lost = (precise[output][lane].high - values[lane]).abs() / scale;
                roundings[output / 2] = roundings[output / 2].max(if lost.is_finite() { lost } else { 0.0 });
            }
        })?;
        let is_precise = basin.is_precise || roundings.iter().any(|&rounding| rounding > tolerance);
        let mut observed = Observed { tape, centres, has_variances, is_missing: vec![false; count], is_precise };
        let is_freed = &self.cases[share.place[0]].regions[share.place[1]].is_freed;
        observed.is_missing = missing(basin, &observed, is_freed, &mut runner)?;
        let summed = basin.sum(Some(&share.summed), Some(&observed), tolerance, control)?;
        let part = |place: usize| Part {
            reference: observed.centres[place].into(),
            sums: summed.sums.moments[place].map(|sum| sum * share.scale),
            error: summed.errors[place] + basin.rounding + if is_precise { 0.0 } else { roundings[place] / 2.0 },
            is_missing: observed.is_missing[place] || summed.sums.moments[place][2] == f64::INFINITY,
        };
        Ok(([summed.sums.mass, summed.sums.size].map(|sum| sum * share.scale), (0..count).map(part).collect()))
    }

    /// The law of total variance over the basins.
    fn mixed(&self, basins: &[([f64; 2], Vec<Part>)], place: usize, has_variances: bool) -> Spread {
        let parts = || basins.iter().map(|(masses, parts)| (masses, &parts[place])).filter(|part| part.0[1] > 0.0);
        let heaviest = parts().max_by(|a, b| a.0[1].total_cmp(&b.0[1])).map_or(Double::ZERO, |part| part.1.reference);
        let mass: f64 = parts().map(|part| part.0[0]).sum();
        let offset =
            parts().map(|(masses, part)| part.sums[0] + masses[0] * (part.reference - heaviest).high).sum::<f64>()
                / mass;
        let (mut variance, mut error) = (0.0, 0.0);
        for (masses, Part { reference, sums, error: own, .. }) in parts() {
            let gap = if has_variances { (*reference - heaviest).high - offset } else { 0.0 };
            variance += (sums[1] + gap * (2.0 * sums[0] + gap * masses[0])) / mass;
            error += (own + 8.0 * f64::EPSILON) * (sums[2] + gap * gap * masses[1]) / mass.abs();
        }
        let is_missing = basins.iter().any(|basin| basin.1[place].is_missing);
        let error = if error == 0.0 {
            0.0
        } else {
            Some(error / variance.abs()).filter(|own| *own >= 0.0).unwrap_or(f64::INFINITY)
        };
        let variance = if has_variances { variance } else { variance * variance };
        Spread { mean: heaviest.plus(offset.into()), variance, error, is_missing }
    }
}

/// The mean of each function at a point near the mode.
fn typical_values(basin: &Basin, tape: &Tape, count: usize, control: &Control) -> Result<Arc<[f64]>> {
    let (mut runner, mut means) = (Runner::new(control), Vec::with_capacity(count));
    let points = Points { centre: &basin.mode.centre, offsets: &blocks(&basin.mode.typical()) };
    runner.set(&vec![0.0; count].into());
    runner.run(tape, points, Double::ZERO, basin.is_precise, |output, values| {
        means.extend(output.is_multiple_of(2).then_some(if values[0].is_finite() { values[0] } else { 0.0 }));
    })?;
    Ok(means.into())
}

/// For each function, whether a ray shows that its moments are infinite.
fn missing(basin: &Basin, observed: &Observed, is_freed: &[bool], runner: &mut Runner) -> Result<Vec<bool>> {
    let (mode, count) = (&basin.mode, observed.is_missing.len());
    let mut is_missing = vec![false; count];
    runner.allow_rough(&basin.integrand);
    for ray in Ray::all(mode, is_freed) {
        let mut diverge = |points: &[Vec<f64>]| {
            let (mut heights, mut logs) = (Vec::new(), Vec::new());
            let batches = Vec::from_iter(points.chunks(WIDTH).map(blocks));
            for offsets in &batches {
                let points = Points { centre: &mode.centre, offsets };
                heights.extend(runner.values(&basin.integrand, points, mode.height, false)?.logs);
            }
            // A weight that has fallen below the range of doubles leaves no function anything.
            let last = heights.iter().rposition(|height| height.is_finite());
            if last.is_none_or(|last| {
                heights[last] < -2e3 && !ray.is_freed || heights[..=last].iter().filter(|own| **own > -2e3).count() < 3
            }) {
                return Ok(vec![false; count]);
            }
            logs.resize(count, [f64::NAN; RAY]);
            for (offsets, first) in batches.iter().zip((0..).step_by(WIDTH)) {
                let keep = |place: usize, _: &Block, squares: &Block| {
                    (0..WIDTH)
                        .for_each(|lane| logs[place][first + lane] = heights[first + lane] + libm::log(squares[lane]));
                };
                if heights[first] > -2e3 {
                    observed.evaluate(runner, Points { centre: &mode.centre, offsets }, keep)?;
                }
            }
            Ok::<_, Error>(logs.iter().map(|logs| ray.diverges(logs)).collect::<Vec<bool>>())
        };
        let mut own = diverge(&ray.points(&vec![0.0; is_freed.len()]))?;
        if !own.contains(&true) {
            continue;
        }
        let narrow = |points: &[Vec<f64>]| {
            own = diverge(points)?.into_iter().zip(&own).map(|(more, own)| more && *own).collect();
            Ok(own.contains(&true))
        };
        if ray.is_wide(mode, narrow)? {
            is_missing.iter_mut().zip(own).for_each(|(all, own)| *all |= own);
        }
    }
    Ok(is_missing)
}
