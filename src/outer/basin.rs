//! The part of an integral that lies around one mode, or around several that one lattice can resolve.
//!
//! Lattices with ever smaller steps are summed until two agree. Their difference is the error of the coarser one, and is
//! reported for the finer.

use std::sync::Arc;

use super::climb::{Climber, Mode};
use super::integrand::{Block, Integrand, Points};
use super::lattice::{Lattice, Observed, Sums};
use super::matrix::{length, scaled};
use crate::arithmetic::Double;
use crate::error::Result;
use crate::runtime::Control;
use crate::tape::{WIDTH, exp, lanes};

/// A mode joins a lattice whose unit steps span at most so many of its widths.
const RESOLVED: f64 = 4.0;
/// An axis is about evenly spaced up to at most so many widths.
const LONGEST_STRETCH: f64 = 64.0;
/// Far from a mode, its claim to the integrand falls as the distance to twice this power.
const CLAIM: f64 = 12.0;
const MOST_LATTICES: usize = 30;
/// Each lattice's steps are between these shares of the last one's.
const SHRINKING: [f64; 2] = [0.5, 0.92];

#[derive(Clone)]
pub struct Basin {
    pub integrand: Arc<Integrand>,
    pub mode: Mode,
    /// For each axis, the distance in widths from which it is stretched.
    stretches: Vec<f64>,
    /// The stretched coordinates of its modes.
    pub seeds: Vec<Vec<f64>>,
    /// If the integrand has other basins, all its modes and whether each belongs to this one.
    claims: Vec<(Mode, bool)>,
    /// Whether doubles lose too much, and how much they lose.
    pub is_precise: bool,
    pub rounding: f64,
}

/// The last two lattices of a basin, and the sums of the last.
#[derive(Clone)]
pub struct Summed {
    pub lattices: [Arc<Lattice>; 2],
    pub sums: Sums,
    /// The error of the mass against its size, and that of each function's moments against theirs.
    pub error: f64,
    pub errors: Vec<f64>,
}

/// The step at which the rule gives the variance of a normal density to a tolerance. Few densities are quite normal, and
/// the more digits are wanted, the more that shows.
fn first_step(tolerance: f64) -> f64 {
    let digits = -libm::log(tolerance);
    std::f64::consts::PI * (2.0 / ((digits + 4.0) * (1.0 + digits / 50.0))).sqrt()
}

/// The most nodes of one lattice. With few shared reals, a lattice that needs more is following a funnel.
fn most_nodes(dimension: usize) -> usize {
    1 << (14 + 3 * dimension).min(25)
}

/// Whether so many shared reals can reach a tolerance, even if their density is normal.
pub fn is_affordable(dimension: usize, tolerance: f64) -> bool {
    let (half, radius) = (dimension as f64 / 2.0, (2.0 * libm::log(1e3 / tolerance)).sqrt());
    let ball = half * libm::log(std::f64::consts::PI) - libm::lgamma(half + 1.0);
    ball + 2.0 * half * libm::log(radius / (SHRINKING[1] * first_step(tolerance)) + 1.0) < libm::log(most_nodes(dimension) as f64)
}

impl Basin {
    /// The basins of some modes, the heaviest of which comes first.
    pub fn all(integrand: &Arc<Integrand>, modes: &[Mode], tolerance: f64, control: &Control) -> Result<Vec<Self>> {
        let (mut basins, mut homes) = (Vec::<Self>::new(), Vec::new());
        for mode in modes {
            homes.push(basins.iter_mut().position(|basin| basin.adopts(mode)).unwrap_or(basins.len()));
            if homes.last() == Some(&basins.len()) {
                basins.push(Self::new(integrand, mode, tolerance, control)?);
            }
        }
        let are_several = basins.len() > 1;
        for (place, basin) in basins.iter_mut().enumerate() {
            let own = modes.iter().zip(&homes).filter(|own| *own.1 == place);
            basin.seeds = own.map(|(mode, _)| basin.stretched(&mode.centre)).collect();
            basin.claims.extend(modes.iter().zip(&homes).filter(|_| are_several).map(|own| (own.0.clone(), *own.1 == place)));
        }
        Ok(basins)
    }

    fn new(integrand: &Arc<Integrand>, mode: &Mode, tolerance: f64, control: &Control) -> Result<Self> {
        let rounding = Climber::new(integrand, false, control).rounding(mode, tolerance / 8.0)?;
        let is_precise = rounding > tolerance / 2.0;
        // Five widths out, a normal density has fallen by 12.5. The less a tail has fallen there, the sooner it is stretched.
        let probes = Vec::from_iter((0..mode.axes.size).flat_map(|axis| [-5.0, 5.0].map(|own| scaled(own, &mode.axes.column(axis)))));
        let heights = Climber::new(integrand, is_precise, control).heights(&mode.centre, &probes, mode.height)?;
        let stretch = |pair: &[f64]| (-pair[0].max(pair[1])).max(3.0).min(12.0);
        Ok(Self {
            integrand: integrand.clone(),
            mode: mode.clone(),
            stretches: heights.chunks(2).map(stretch).collect(),
            seeds: Vec::new(),
            claims: Vec::new(),
            is_precise,
            rounding: if is_precise { rounding * 1e-14 } else { rounding },
        })
    }

    /// Takes in a mode if its lattice can resolve that, and stretches its axes later to reach it.
    fn adopts(&mut self, other: &Mode) -> bool {
        let place = self.mode.whitened(&other.centre);
        let stretches = Vec::from_iter(self.stretches.iter().zip(&place).map(|(own, far)| own.max(far.abs().min(LONGEST_STRETCH))));
        let spans = |axis: usize| libm::hypot(1.0, place[axis] / stretches[axis]) * length(&other.axes.solve(&self.mode.axes.column(axis)));
        let is_resolved = (0..place.len()).all(|axis| spans(axis) <= RESOLVED);
        if is_resolved {
            self.stretches = stretches;
        }
        is_resolved
    }

    pub fn most_nodes(&self) -> usize {
        most_nodes(self.stretches.len())
    }

    /// The logarithm of what its sums are multiplied by.
    pub fn log_scale(&self) -> Double {
        let logs = (0..self.stretches.len()).map(|axis| Double::from(self.mode.axes[[axis, axis]].abs()).ln());
        logs.fold(self.integrand.constant + self.mode.height, |sum, own| sum + own)
    }

    fn stretched(&self, point: &[f64]) -> Vec<f64> {
        self.mode.whitened(point).iter().zip(&self.stretches).map(|(own, stretch)| stretch * libm::asinh(own / stretch)).collect()
    }

    /// Adds the offsets from the mode at some stretched coordinates, and returns the slopes of the stretching.
    #[inline(always)]
    pub fn unstretch(&self, coordinates: &[Block], offsets: &mut [Block]) -> Block {
        // Without any axis there is one node.
        let mut slopes: Block = lanes(|lane| f64::from(lane == 0 || !coordinates.is_empty()));
        for (axis, (own, stretch)) in coordinates.iter().zip(&self.stretches).enumerate() {
            let mut rises = *own;
            for rise in &mut rises {
                *rise = exp(*rise / stretch);
            }
            let falls: Block = lanes(|lane| 1.0 / rises[lane]);
            slopes = lanes(|lane| slopes[lane] * (rises[lane] + falls[lane]) / 2.0);
            for (row, offset) in offsets[..coordinates.len()].iter_mut().enumerate().skip(axis) {
                let scale = self.mode.axes[[row, axis]] * stretch / 2.0;
                *offset = lanes(|lane| offset[lane] + scale * (rises[lane] - falls[lane]));
            }
        }
        slopes
    }

    /// The share of the integrand that belongs to it. The shares of all basins are smooth, and add up to 1.
    pub fn shares(&self, points: Points) -> Block {
        if self.claims.is_empty() {
            return [1.0; WIDTH];
        }
        let claims = Vec::from_iter(self.claims.iter().map(|(mode, _)| {
            let (start, mut whitened, mut squares) = (mode.whitened(points.centre), Vec::<Block>::new(), [0.0; WIDTH]);
            for (row, offsets) in points.offsets.iter().enumerate() {
                let known = |lane: usize| (0..row).map(|column| mode.axes[[row, column]] * whitened[column][lane]).sum::<f64>();
                let own: Block = lanes(|lane| (offsets[lane] - known(lane)) / mode.axes[[row, row]]);
                squares = lanes(|lane| squares[lane] + (start[row] + own[lane]) * (start[row] + own[lane]));
                whitened.push(own);
            }
            squares.map(|square| (mode.height - self.mode.height).high - CLAIM * libm::log1p(square / (2.0 * CLAIM)))
        }));
        lanes(|lane| {
            let highest = claims.iter().map(|claim| claim[lane]).fold(f64::MIN, f64::max);
            let sum = |is_all: bool| {
                let counted = claims.iter().zip(&self.claims).filter(|own| is_all || own.1.1);
                counted.map(|own| exp(own.0[lane] - highest)).sum::<f64>()
            };
            sum(false) / sum(true).max(1.0)
        })
    }

    /// The mass, or the moments of some functions, from the lattices of an earlier sum on.
    pub fn sum(&self, start: Option<&Summed>, observed: Option<&Observed>, tolerance: f64, control: &Control) -> Result<Summed> {
        let size = self.stretches.len();
        let t0 = std::time::Instant::now(); // DBG
        let flooded = |mut lattice: Arc<Lattice>| {
            let (sums, tiles) = lattice.flood(self, observed, tolerance, control)?;
            if std::env::var("DBG").is_ok() { eprintln!("  obs {} lat {} steps {:.2?} str {:.0?} nodes {} mass {:.13e} doubt {:.0e} unk {:.0e} prec {} alt {:.1?} t {:?}", observed.is_some(), lattice.number, lattice.steps, self.stretches, sums.nodes, sums.mass, sums.doubt, sums.unknown, self.is_precise, sums.alternating[..size].iter().map(|a| libm::log10(libm::hypot(a[0], a[1]/3.0) / sums.size)).collect::<Vec<_>>(), t0.elapsed()); } // DBG
            if !tiles.is_empty() {
                Arc::make_mut(&mut lattice).tiles.extend(tiles);
            }
            Ok::<_, crate::Error>((lattice, sums))
        };
        let mut coarse = flooded(start.map_or_else(|| Lattice::new(vec![first_step(tolerance); size], 0).into(), |own| own.lattices[0].clone()))?;
        // At first, the error of a lattice is taken to be the cube of that with twice its steps.
        let mut next = start.map_or_else(|| refined(&coarse, 3.0, tolerance), |own| own.lattices[1].clone());
        let mut best: Option<(f64, Summed)> = None;
        loop {
            let fine = flooded(next)?;
            let summed = Summed::new(&coarse, &fine, observed.is_none_or(|own| own.has_variances));
            let error = summed.errors.iter().copied().filter(|own| own.is_finite()).fold(summed.error, f64::max);
            if std::env::var("DBG").is_ok() { eprintln!("     error {error:.1e} of mass {:.1e} tol {tolerance:.0e}", summed.error); } // DBG
            next = refined(&fine, (libm::log(error) / worst(&coarse.1, size)).clamp(0.5, 3.2), tolerance);
            let growth: f64 = (0..size).map(|axis| fine.0.steps[axis] / next.steps[axis]).product();
            let is_stuck = best.as_ref().is_some_and(|(least, own)| *least < 1e-3 && fine.0.number >= own.lattices[1].number + 4);
            let is_last = error <= tolerance || fine.0.number >= MOST_LATTICES || size == 0 || is_stuck;
            // An error that has not fallen is more likely to be true.
            if best.as_ref().is_none_or(|(least, _)| error < least / 2.0) || error <= tolerance {
                best = Some((error, summed.clone()));
            }
            if is_last || fine.1.nodes as f64 * growth > self.most_nodes() as f64 || !fine.1.size.is_finite() {
                return Ok(summed);
            }
            coarse = fine;
        }
    }
}

/// The logarithm of the error that a lattice would have with twice its step along an axis.
fn roughness(sums: &Sums, axis: usize) -> f64 {
    // Either sum may vanish by the lattice's shift, but not both. The second is larger by the rate at which they fall.
    let [plain, weighted] = sums.alternating[axis];
    libm::log((libm::hypot(plain, weighted / 3.0) / sums.size).clamp(1e-300, 0.5))
}

fn worst(sums: &Sums, size: usize) -> f64 {
    (0..size).map(|axis| roughness(sums, axis)).fold(f64::MIN, f64::max)
}

/// The next lattice, if the error of one is a power of that with twice its steps. Each axis gets the step that it needs.
fn refined((lattice, sums): &(Arc<Lattice>, Sums), power: f64, tolerance: f64) -> Arc<Lattice> {
    let (size, goal) = (lattice.steps.len(), libm::log(tolerance / 4.0) / power);
    let step = |axis: usize| {
        let (share, is_smooth) = (roughness(sums, axis) / goal, roughness(sums, axis) < 1.3 * goal.min(worst(sums, size)));
        // The logarithm of the error goes as 1 / step beside a pole, and as its square for a normal density.
        lattice.steps[axis] * if is_smooth { 1.0 } else { libm::pow(share, 0.7).clamp(SHRINKING[0], SHRINKING[1]) }
    };
    Arc::new(Lattice::new((0..size).map(step).collect(), lattice.number + 1))
}

impl Summed {
    fn new(coarse: &(Arc<Lattice>, Sums), (lattice, fine): &(Arc<Lattice>, Sums), has_variances: bool) -> Self {
        let finite = |error: f64| if error.is_nan() { f64::INFINITY } else { error };
        let error = finite((fine.mass - coarse.1.mass).abs() / fine.size + fine.doubt);
        let of_moments = |(own, other): (&[f64; 3], &[f64; 3])| match has_variances {
            _ if own[2] == 0.0 && other[2] == 0.0 => 0.0,
            true => ((own[0] - other[0]).abs() / (own[2].sqrt() * fine.size.sqrt())).max((own[1] - other[1]).abs() / own[2]),
            false => (own[0] - other[0]).abs() / own[2],
        };
        let errors = fine.moments.iter().zip(&coarse.1.moments).map(|own| finite(of_moments(own)) + error).collect();
        Self { lattices: [coarse.0.clone(), lattice.clone()], sums: fine.clone(), error, errors }
    }
}
