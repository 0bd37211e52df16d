//! Tells the error from finer and finer grids, where jumps cross panels.
//!
//! A projection is exact against polynomials, so only the places where jumps and kinks meet cause errors. Those fall
//! about as the cube of the panels' width. If the jumps are aligned with the panels, the error is a power series in that
//! width, and Richardson's extrapolation removes its first terms.

use super::axis::Panel;
use super::mesh::Jumps;
use super::{Goal, Grid};
use crate::arithmetic::{Double, Wide};
use crate::error::Result;
use crate::piecewise::float::lanes::LANES;
use crate::runtime::Control;

/// Into how many parts each of the first panels is split.
const PARTS: [usize; 13] = [1, 2, 3, 4, 5, 6, 8, 10, 13, 16, 20, 26, 32];
/// An error is this many times the last difference, which covers one that falls only as the width does.
const SAFETY: f64 = 4.0;
/// The last difference counts as at least this share of the one before, as it may be small by chance.
const FASTEST_FALL: f64 = 1.0 / 4.0;
const FASTEST_EXTRAPOLATED_FALL: f64 = 1.0 / 32.0;
/// A box of three reals that a jump may cross costs as much as this many others.
const PROJECTED: usize = 8;
/// The most grids that one extrapolation takes in.
const MOST_TERMS: usize = 7;
/// The share of the tolerance that the grids may differ by.
const SHARE: f64 = 0.75;
/// An error that must fall faster than this power of the width to reach the tolerance is given up, if it is below the
/// error that results may have with a warning.
const HOPEFUL_POWER: i32 = 4;
const USEFUL: f64 = 1e-6;

#[derive(Clone)]
struct Level {
    parts: usize,
    mass: Wide,
    /// For each real, its first and second moment as shares of the mass.
    moments: Vec<[f64; 2]>,
}

#[derive(Clone)]
pub struct Levels {
    jumps: Jumps,
    /// The first panels, each with whether it has enough mass to be split.
    first: Vec<Vec<(Panel, bool)>>,
    centres: Vec<Double>,
    levels: Vec<Level>,
    /// The mass of the panels that are not split, as a share of the whole.
    unsplit: f64,
    /// The thickness of the thinnest cell, in distances between nodes of the first panels.
    thinness: f64,
}

/// The limit of values whose error is a power series in `1 / parts` that starts at some power.
fn extrapolated(points: &[(f64, f64)], power: i32) -> f64 {
    let points = &points[points.len().saturating_sub(MOST_TERMS)..];
    let (mut sum, mut weights, last) = (0.0, 0.0, points[points.len() - 1].1);
    for &(parts, value) in points {
        let others = points.iter().filter(|other| other.0 != parts).map(|other| parts.recip() - other.0.recip());
        let weight = (0..power).map(|_| parts).product::<f64>() / others.product::<f64>();
        (sum, weights) = (sum + weight * (value - last), weights + weight);
    }
    last + sum / weights
}

impl Levels {
    pub fn new(grid: &Grid, jumps: Jumps, allowed: f64) -> Self {
        let (faults, mut unsplit) = (&grid.faults, 0.0);
        let least = allowed / (1024 * grid.meshes.iter().map(Vec::len).sum::<usize>()) as f64;
        let mut first = Vec::new();
        for (mesh, own) in grid.meshes.iter().zip(&faults.panels) {
            let shares = own.iter().map(|fault| fault.size / faults.size);
            unsplit += shares.clone().filter(|&share| share < least).sum::<f64>();
            first.push(mesh.iter().cloned().zip(shares.map(|share| share >= least)).collect());
        }
        let nodes = |axes: &[usize]| LANES * axes.iter().map(|&axis| grid.meshes[axis].len()).min().unwrap_or(1);
        let thinness = grid.network.ties.iter().map(|tie| tie.thinness * nodes(&tie.axes) as f64).fold(1.0, f64::min);
        Self { jumps, first, centres: faults.centres.clone(), levels: Vec::new(), unsplit, thinness }.with(1, grid)
    }

    pub fn with(mut self, parts: usize, grid: &Grid) -> Self {
        let moments = self.centres.iter().enumerate().map(|(axis, &centre)| grid.moments_about(axis, centre)).collect();
        self.levels.push(Level { parts, mass: grid.sweep.unit * grid.sweep.total, moments });
        self
    }

    /// The best value of a quantity, and its error.
    fn limit(&self, quantity: impl Fn(&Level) -> f64) -> (f64, f64) {
        let points: Vec<(f64, f64)> = self.levels.iter().map(|level| (level.parts as f64, quantity(level))).collect();
        let (count, (parts, last)) = (points.len(), points[points.len() - 1]);
        if count < 3 {
            return (last, f64::MAX);
        }
        let judged = |[now, before, earlier]: [f64; 3], fall: f64| {
            (now, SAFETY * (now - before).abs().max((before - earlier).abs() * fall))
        };
        let mut best = judged([1, 2, 3].map(|back| points[count - back].1), FASTEST_FALL);
        for power in [2, 3].into_iter().filter(|_| self.jumps == Jumps::Aligned) {
            let fall = if count > 3 { FASTEST_EXTRAPOLATED_FALL } else { FASTEST_FALL / 4.0 };
            let own = judged([0, 1, 2].map(|back| extrapolated(&points[..count - back], power)), fall);
            best = if own.1 < best.1 { own } else { best };
        }
        // A loop of bands that are thinner than the nodes lie apart shows only a part of its mass.
        let unseen = (self.thinness * parts).min(1.0);
        (best.0, (best.1 / (unseen * unseen)).min(f64::MAX))
    }

    pub fn mass(&self) -> (Wide, Wide) {
        let unit = self.levels.iter().fold(Wide::ZERO, |most, level| most.max(level.mass.abs()));
        let (value, error) = self.limit(|level| (level.mass / unit).to_f64());
        (unit * value, unit * (error + self.unsplit))
    }

    /// A centre, the first and second moment about it, and their errors.
    pub fn moments(&self, axis: usize) -> (Double, [f64; 2], [f64; 2]) {
        let [first, second] = [0, 1].map(|order| self.limit(|level| level.moments[axis][order]));
        (self.centres[axis], [first.0, second.0], [first.1, second.1])
    }

    /// The relative error with which a grid reaches a goal.
    fn error(&self, grid: &Grid, goal: Goal) -> f64 {
        let of_mass = (self.mass().1 / (grid.sweep.unit * grid.faults.size)).to_f64();
        match goal {
            Goal::Mass => of_mass,
            Goal::Moments => (0..self.first.len()).fold(of_mass, |most, axis| {
                let (deviation, [first, second]) = (grid.faults.deviations[axis], self.moments(axis).2);
                most.max(first / deviation).max(second / (deviation * deviation))
            }),
            Goal::Belief(axis) => {
                let tails: f64 = (0..grid.meshes[axis].len()).map(|place| grid.belief_error(axis, place)).sum();
                tails / grid.faults.size + self.finest_error(grid) * grid.meshes[axis].len() as f64
            }
        }
    }

    /// The relative error of the finest grid as it stands.
    pub fn finest_error(&self, grid: &Grid) -> f64 {
        let ((value, error), own) = (self.mass(), grid.sweep.unit * grid.sweep.total);
        ((error + (value - own).abs()) / (grid.sweep.unit * grid.faults.size)).to_f64()
    }

    /// The next grid, unless the goal has been reached or lies out of reach.
    pub fn next(&self, grid: &Grid, goal: Goal, control: &Control) -> Result<Option<(usize, Vec<Vec<Panel>>)>> {
        let count = |axis: usize, parts| self.first[axis].iter().map(|own| if own.1 { parts } else { 1 }).sum();
        let is_affordable = |parts: &&usize| grid.network.affords(PROJECTED, |axis| count(axis, **parts));
        let left: Vec<usize> = PARTS[self.levels.len()..].iter().take_while(is_affordable).copied().collect();
        let (Some(&parts), Some(&finest)) = (left.first(), left.last()) else { return Ok(None) };
        if grid.sweep.unit.is_zero() {
            return Ok(None);
        }
        let (error, allowed) = (self.error(grid, goal), (SHARE * control.options().tolerance).min(1e-4));
        let gain = (PARTS[self.levels.len() - 1] as f64 / finest as f64).powi(HOPEFUL_POWER);
        let is_hopeless = self.jumps == Jumps::Anyhow && error * gain > allowed && error <= SHARE * USEFUL;
        if error <= allowed || is_hopeless || self.levels.len() > 3 && error * gain > super::HOPELESS {
            return Ok(None);
        }
        let mut meshes = vec![Vec::new(); self.first.len()];
        for (axis, (first, mesh)) in self.first.iter().zip(&mut meshes).enumerate() {
            for (panel, is_split) in first {
                mesh.extend(grid.network.parts(axis, &panel.span, if *is_split { parts } else { 1 }, control)?);
            }
        }
        Ok(Some((parts, meshes)))
    }
}
