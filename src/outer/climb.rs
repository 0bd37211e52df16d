//! Climbs to a mode by Newton's method, and measures the widths there.
//!
//! Derivatives are differences, taken in the coordinates that the last step has whitened. So units, uncentred covariates
//! and thin ridges do not matter. A batch of points costs what one does, so each step tries a whole ladder of lengths.

use super::integrand::{Integrand, PRECISE_WIDTH, Points, Runner, blocks};
use super::matrix::{Matrix, length, moved, pairs, scaled};
use crate::arithmetic::Double;
use crate::error::Result;
use crate::runtime::Control;
use crate::tape::{Real, WIDTH};

/// The step of the differences, in widths.
const STEP: f64 = 0.25;
/// A width grows by at most this factor in one round.
const GROWTH: f64 = 16.0;
/// Far from a mode the logarithm is scaled down to about this size, so that its curvature shows above its rounding.
const LARGEST_HEIGHT: f64 = 1e6;
/// Enough for units of 1e100.
pub const MOST_ROUNDS: usize = 120;

#[derive(Clone)]
pub struct Mode {
    pub centre: Vec<f64>,
    /// A lower triangular matrix whose columns are one width long.
    pub axes: Matrix,
    /// The logarithm of the integrand there, but for its constant.
    pub height: Double,
    pub has_converged: bool,
}

impl Mode {
    /// The logarithm of its mass by Laplace's method, but for a constant.
    pub fn bulk(&self) -> Double {
        self.height.plus(self.axes.log_volume().into())
    }

    /// A point in widths from the centre.
    pub fn whitened(&self, point: &[f64]) -> Vec<f64> {
        self.axes.solve(&moved(point, -1.0, &self.centre))
    }

    /// The width along one coordinate while the others are held.
    pub fn width(&self, axis: usize) -> f64 {
        1.0 / length(&self.axes.solve(&Matrix::identity(self.axes.size).column(axis)))
    }

    /// A few points about a width from the centre, as offsets.
    pub fn typical(&self) -> Vec<Vec<f64>> {
        let point = |number: usize| {
            Vec::from_iter((0..self.axes.size).map(|axis| libm::sin((1 + 4 * number + 2 * axis) as f64)))
        };
        (0..PRECISE_WIDTH).map(|number| self.axes.apply(&point(number))).collect()
    }
}

pub struct Climber<'a> {
    pub integrand: &'a Integrand,
    pub runner: Runner<'a>,
    pub is_precise: bool,
    /// If there is one, the value at which the first coordinate is held. Points then consist of the others.
    pub held: Option<f64>,
}

impl<'a> Climber<'a> {
    pub fn new(integrand: &'a Integrand, is_precise: bool, control: &'a Control) -> Self {
        let mut runner = Runner::new(control);
        runner.allow_rough(integrand);
        Self { integrand, runner, is_precise, held: None }
    }

    /// The logarithm at some offsets from a centre, less a reference.
    pub fn heights(&mut self, centre: &[f64], offsets: &[Vec<f64>], reference: Double) -> Result<Vec<f64>> {
        let mut heights = Vec::with_capacity(offsets.len());
        let centre = &Vec::from_iter(self.held.into_iter().chain(centre.iter().copied()));
        for batch in offsets.chunks(WIDTH) {
            let points = Points {
                centre,
                offsets: &Vec::from_iter(self.held.map(|_| [0.0; WIDTH]).into_iter().chain(blocks(batch))),
            };
            heights
                .extend(&self.runner.values(self.integrand, points, reference, self.is_precise)?.logs[..batch.len()]);
        }
        Ok(heights)
    }

    /// How far doubles are from 106 bits near a mode.
    pub fn rounding(&mut self, mode: &Mode, tolerance: f64) -> Result<f64> {
        let points = Points { centre: &mode.centre, offsets: &blocks(&mode.typical()) };
        self.runner.allow(tolerance, self.integrand);
        let precise = self.runner.precisely(&self.integrand.tape, points, 0)?[0];
        let fast = self.runner.values(self.integrand, points, mode.height, false)?.logs;
        self.runner.allow_rough(self.integrand);
        let gap = |lane: usize| (precise[lane].minus(mode.height).high - fast[lane]).abs();
        let gaps = (0..PRECISE_WIDTH).filter(|&lane| precise[lane].high.is_finite()).map(gap);
        Ok(gaps.map(|gap| if gap.is_nan() { 1.0 } else { gap }).fold(0.0, f64::max))
    }

    /// The mode above a start; `None` if the integrand is 0 there, or if the path comes to one of the `known` modes.
    pub fn climb(&mut self, start: &[f64], axes: &Matrix, rounds: usize, known: &[Mode]) -> Result<Option<Mode>> {
        let (size, mut centre, mut axes) = (start.len(), start.to_vec(), axes.clone());
        let mut reference = -self.integrand.constant;
        let (mut height, mut stalls) = (self.heights(&centre, &[vec![0.0; size]], reference)?[0], 0);
        let mut has_converged = size == 0;
        for _ in 0..rounds {
            if !height.is_finite() || has_converged {
                break;
            }
            let temperature = (height.abs() / LARGEST_HEIGHT).max(1.0);
            let Some((slopes, bends)) = self.differences(&centre, &mut axes, reference, temperature)? else { continue };
            let (values, vectors) = bends.eigen();
            let mut turned = axes.times(&vectors);
            let mut newton = vec![0.0; size];
            for (axis, value) in values.iter().enumerate() {
                let scale = (1.0 / value.abs().sqrt()).min(GROWTH);
                newton[axis] = scale * (0..size).map(|own| vectors[[own, axis]] * slopes[own]).sum::<f64>();
                turned.scale_column(axis, scale);
            }
            // Besides Newton's step, a saddle is left along the direction in which it bends upwards.
            let upward = (0..size).filter(|&axis| values[axis] < 0.0).min_by(|&a, &b| values[a].total_cmp(&values[b]));
            let direction = turned.apply(&newton);
            let mut steps = Vec::from_iter(
                (-15..12)
                    .step_by(if self.integrand.tape.is_batched() { 1 } else { 3 })
                    .map(|twos| scaled(libm::exp2(twos.into()), &direction)),
            );
            steps.extend(
                upward.iter().flat_map(|&axis| [-4.0, -1.0, 1.0, 4.0].map(|own| scaled(own, &turned.column(axis)))),
            );
            let heights = self.heights(&centre, &steps, reference)?;
            let best = (0..steps.len())
                .filter(|&own| heights[own] > height && heights[own].is_finite())
                .max_by(|&a, &b| heights[a].total_cmp(&heights[b]));
            let gain = best.map_or(0.0, |best| (heights[best] - height) / temperature);
            if let Some(best) = best {
                (centre, height) = (moved(&centre, 1.0, &steps[best]), heights[best]);
            }
            axes = turned.triangular();
            stalls = if gain < 0.01 { stalls + 1 } else { 0 };
            // Beside a wall the differences never settle, and rough widths must do.
            let allowed = if stalls > 4 { 0.02..50.0 } else { 0.7..1.4 };
            has_converged = stalls > 0 && values.iter().all(|value| allowed.contains(value));
            if has_converged && temperature > 1.0 {
                (reference, has_converged) = (reference.plus(height.into()), false);
                height = self.heights(&centre, &[vec![0.0; size]], reference)?[0];
            }
            let is_reached = |mode: &Mode| {
                let (distance, drop) =
                    (length(&mode.whitened(&centre)), mode.height.minus(reference.plus(height.into())).high);
                distance < 3.0 && drop > distance * distance / 4.0 - 0.5
            };
            if known.iter().any(is_reached) {
                return Ok(None);
            }
        }
        let is_found = height > f64::NEG_INFINITY;
        Ok(is_found.then(|| Mode {
            centre,
            axes: axes.triangular(),
            height: reference.plus(height.into()),
            has_converged,
        }))
    }

    /// The slopes and the negated curvatures along the axes. Where some axes are too long for that, it shortens them.
    fn differences(
        &mut self,
        centre: &[f64],
        axes: &mut Matrix,
        reference: Double,
        temperature: f64,
    ) -> Result<Option<(Vec<f64>, Matrix)>> {
        let (size, step) = (axes.size, |axis: usize| scaled(STEP, &axes.column(axis)));
        let directions = (0..size).map(step).chain(pairs(size).map(|[i, j]| moved(&step(i), 1.0, &step(j))));
        let offsets = Vec::from_iter(directions.flat_map(|own| [scaled(-1.0, &own), own]).chain([vec![0.0; size]]));
        let heights = self.heights(centre, &offsets, reference)?;
        let middle = heights[offsets.len() - 1];
        let bend =
            |own: usize| ((middle - heights[2 * own]) + (middle - heights[2 * own + 1])) / (STEP * STEP * temperature);
        let is_short = |own: usize| bend(own).abs() < 64.0;
        let is_mixed_long = (size..offsets.len() / 2).any(|own| !bend(own).is_finite() || bend(own).abs() > 1e4);
        if (0..size).all(is_short) && !is_mixed_long {
            let mut bends = Matrix::from_fn(size, |i, j| if i == j { bend(i) } else { 0.0 });
            for ([i, j], own) in pairs(size).zip(size..) {
                bends[[i, j]] = (bend(own) - bend(i) - bend(j)) / 2.0;
                bends[[j, i]] = bends[[i, j]];
            }
            let slope = |axis: usize| (heights[2 * axis + 1] - heights[2 * axis]) / (2.0 * STEP * temperature);
            return Ok(Some(((0..size).map(slope).collect(), bends)));
        }
        let are_all_short = (0..size).all(is_short);
        for axis in (0..size).filter(|&axis| are_all_short || !is_short(axis)) {
            let excess = if bend(axis).is_nan() { GROWTH } else { bend(axis).abs().sqrt() };
            axes.scale_column(axis, 1.0 / excess.clamp(2.0, GROWTH));
        }
        Ok(None)
    }
}
