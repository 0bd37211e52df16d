//! The part of an integral that lies around one mode, or around several that one lattice can resolve.
//!
//! Lattices with ever smaller steps are summed until two agree. Their difference is the error of the coarser one, and is
//! reported for the finer.

use std::f64::consts::SQRT_2;
use std::sync::Arc;

use super::climb::{Climber, Mode};
use super::integrand::{Block, Integrand, Points};
use super::lattice::Lattice;
use super::layout::MOST_SHARED;
use super::matrix::{length, scaled};
use super::sparse::Grids;
use super::sums::{Observed, Sums};
use super::warp::Warp;
use crate::arithmetic::Double;
use crate::error::Result;
use crate::runtime::{Control, Mechanism};
use crate::tape::{WIDTH, exp, lanes};

/// A mode joins a lattice whose unit steps span at most so many of its widths.
const RESOLVED: f64 = 4.0;
/// An axis is about evenly spaced up to at most so many widths.
const LONGEST_STRETCH: f64 = 64.0;
/// Far from a mode, its claim to the integrand falls as the distance to twice this power.
const CLAIM: f64 = 12.0;
/// From this many axes on, a sparse rule is tried first. With more, lattices are body-centred.
const MANY_AXES: usize = 3;
/// While there is another layout to try, a lattice has at most so many times the nodes that a normal density needs.
const HURRIED: f64 = 24.0;
const MOST_LATTICES: usize = 30;
/// Each lattice's steps are between these shares of the last one's.
const SHRINKING: [f64; 2] = [0.5, 0.92];

#[derive(Clone)]
pub struct Basin {
    pub integrand: Arc<Integrand>,
    pub mode: Mode,
    /// For each axis, the distance in widths from which it is stretched.
    pub stretches: Vec<f64>,
    /// The stretched coordinates of its modes.
    pub seeds: Vec<Vec<f64>>,
    /// If the integrand has other basins, all its modes and whether each belongs to this one.
    claims: Vec<(Mode, bool)>,
    is_log_concave: bool,
    warp: Warp,
    /// The most nodes of one lattice.
    pub most_nodes: usize,
    /// Whether doubles lose too much, and how much they lose.
    pub is_precise: bool,
    pub rounding: f64,
}

/// The nodes that a sum has taken, with their weights.
#[derive(Clone)]
pub enum Nodes {
    /// The last two lattices.
    Even([Arc<Lattice>; 2]),
    Sparse(Arc<Grids>),
}

#[derive(Clone)]
pub struct Summed {
    pub nodes: Nodes,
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

/// Whether a mode's mass is far within the tolerance of another's.
fn is_faint(mode: &Mode, other: &Mode, control: &Control) -> bool {
    (mode.bulk() - other.bulk()).high < libm::log(1e-6 * control.options().tolerance)
}

/// The most nodes of one lattice. With few shared reals, a lattice that needs more is following a funnel.
fn most_nodes(dimension: usize) -> usize {
    1 << (14 + 3 * dimension).min(25)
}

/// The logarithm of the nodes that a lattice needs for a normal density.
fn log_nodes(dimension: usize, tolerance: f64) -> f64 {
    let (half, radius) = (dimension as f64 / 2.0, (2.0 * libm::log(1e3 / tolerance)).sqrt());
    let ball = half * libm::log(std::f64::consts::PI) - libm::lgamma(half + 1.0);
    ball + 2.0 * half * libm::log(radius / (SHRINKING[1] * first_step(tolerance)) + 1.0)
}

/// Whether so many shared reals can reach a tolerance, even if their density is normal.
pub fn is_affordable(dimension: usize, tolerance: f64) -> bool {
    log_nodes(dimension, tolerance) < libm::log(most_nodes(dimension) as f64)
}

impl Basin {
    /// The basins of some modes, the heaviest of which comes first.
    pub fn all(
        integrand: &Arc<Integrand>,
        modes: &[Mode],
        is_log_concave: bool,
        control: &Control,
    ) -> Result<Vec<Self>> {
        let (mut basins, mut homes) = (Vec::<Self>::new(), Vec::new());
        for mode in modes {
            homes.push(
                basins
                    .iter_mut()
                    .position(|basin| !is_faint(mode, &basin.mode, control) && basin.adopts(mode))
                    .unwrap_or(basins.len()),
            );
            if homes.last() == Some(&basins.len()) {
                basins
                    .push(Self { is_log_concave, ..Self::new(integrand, mode, control.options().tolerance, control)? });
            }
        }
        let are_several = basins.len() > 1;
        for (place, basin) in basins.iter_mut().enumerate() {
            let own = modes.iter().zip(&homes).filter(|own| *own.1 == place);
            basin.seeds = own.map(|(mode, _)| basin.stretched(&mode.centre)).collect();
            basin
                .claims
                .extend(modes.iter().zip(&homes).filter(|_| are_several).map(|own| (own.0.clone(), *own.1 == place)));
            if basin.stretches.len() > 1
                && basin.is_alone(control)
                && basin.integrand.tape.is_batched()
                && control.allows(Mechanism::Warps)
            {
                basin.warp = Warp::new(basin, control)?;
            }
        }
        Ok(basins)
    }

    fn new(integrand: &Arc<Integrand>, mode: &Mode, tolerance: f64, control: &Control) -> Result<Self> {
        let rounding = Climber::new(integrand, false, control).rounding(mode, tolerance / 8.0)?;
        let is_precise = rounding > tolerance / 2.0;
        // Five widths out, a normal density has fallen by 12.5. The less a tail has fallen there, the sooner it is stretched.
        let probes = Vec::from_iter(
            (0..mode.axes.size).flat_map(|axis| [-5.0, 5.0].map(|own| scaled(own, &mode.axes.column(axis)))),
        );
        let heights = Climber::new(integrand, is_precise, control).heights(&mode.centre, &probes, mode.height)?;
        let stretch =
            |pair: &[f64]| Some(-pair[0].max(pair[1])).filter(|fall| *fall > 3.0).map_or(3.0, |fall| fall.min(12.0));
        Ok(Self {
            integrand: integrand.clone(),
            mode: mode.clone(),
            stretches: heights.chunks(2).map(stretch).collect(),
            seeds: Vec::new(),
            claims: Vec::new(),
            is_log_concave: false,
            warp: Warp::default(),
            most_nodes: most_nodes(mode.axes.size),
            is_precise,
            rounding: if is_precise { rounding * 1e-14 } else { rounding },
        })
    }

    /// Takes in a mode if its lattice can resolve that, and stretches its axes later to reach it.
    fn adopts(&mut self, other: &Mode) -> bool {
        let place = self.mode.whitened(&other.centre);
        let stretches =
            Vec::from_iter(self.stretches.iter().zip(&place).map(|(own, far)| own.max(far.abs().min(LONGEST_STRETCH))));
        let spans = |axis: usize| {
            libm::hypot(1.0, place[axis] / stretches[axis]) * length(&other.axes.solve(&self.mode.axes.column(axis)))
        };
        let is_resolved = (0..place.len()).all(|axis| spans(axis) <= RESOLVED);
        if is_resolved {
            self.stretches = stretches;
        }
        is_resolved
    }

    /// Lets it give up once it is far costlier than a normal density would be.
    pub fn hurry(&mut self, tolerance: f64) {
        self.most_nodes =
            self.most_nodes.min((HURRIED * libm::exp(log_nodes(self.stretches.len(), tolerance))) as usize + 1000);
    }

    /// Whether it has one mode, and all others are faint.
    fn is_alone(&self, control: &Control) -> bool {
        self.seeds.len() == 1
            && self.claims.iter().all(|(other, is_own)| *is_own || is_faint(other, &self.mode, control))
    }

    /// The logarithm of what its sums are multiplied by.
    pub fn log_scale(&self) -> Double {
        let logs = (0..self.stretches.len()).map(|axis| Double::from(self.mode.axes[[axis, axis]].abs()).ln());
        logs.fold(self.integrand.constant + self.mode.height, |sum, own| sum + own)
    }

    fn stretched(&self, point: &[f64]) -> Vec<f64> {
        self.mode
            .whitened(point)
            .iter()
            .zip(&self.stretches)
            .map(|(own, stretch)| stretch * libm::asinh(own / stretch))
            .collect()
    }

    /// Adds the offsets from the mode at some stretched coordinates, and returns the slopes of the stretching.
    #[inline(always)]
    pub fn unstretch(&self, coordinates: &[Block], offsets: &mut [Block]) -> Block {
        // Without any axis there is one node.
        let mut slopes: Block = lanes(|lane| f64::from(lane == 0 || !coordinates.is_empty()));
        let (mut whitened, size) = ([[0.0; WIDTH]; MOST_SHARED], coordinates.len());
        for ((own, stretch), whitened) in coordinates.iter().zip(&self.stretches).zip(&mut whitened) {
            let mut rises = *own;
            for rise in &mut rises {
                *rise = exp(*rise / stretch);
            }
            let falls: Block = lanes(|lane| 1.0 / rises[lane]);
            slopes = lanes(|lane| slopes[lane] * (rises[lane] + falls[lane]) / 2.0);
            *whitened = lanes(|lane| stretch / 2.0 * (rises[lane] - falls[lane]));
        }
        if size > 1 {
            let jacobian = self.warp.apply(&coordinates[0], &mut whitened[1..size]);
            slopes = lanes(|lane| slopes[lane] * jacobian[lane]);
        }
        for (row, offset) in offsets[..size].iter_mut().enumerate() {
            for (column, own) in whitened[..=row].iter().enumerate() {
                let scale = self.mode.axes[[row, column]];
                *offset = lanes(|lane| offset[lane] + scale * own[lane]);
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
                let known =
                    |lane: usize| (0..row).map(|column| mode.axes[[row, column]] * whitened[column][lane]).sum::<f64>();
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

    /// The mass, or the moments of some functions, from the nodes of an earlier sum on.
    pub fn sum(
        &self,
        start: Option<&Summed>,
        observed: Option<&Observed>,
        tolerance: f64,
        control: &Control,
    ) -> Result<Summed> {
        let (grids, lattices) = match start.map(|own| &own.nodes) {
            Some(Nodes::Even(lattices)) => (None, Some(lattices)),
            Some(Nodes::Sparse(grids)) => (Some(grids.clone()), None),
            None => (self.sparse_grids(control)?.map(Arc::new), None),
        };
        // A sparse rule is given up before it has cost much against the lattices.
        let most = libm::exp(log_nodes(self.stretches.len(), tolerance)) as usize / 2;
        if let Some(summed) =
            grids.map(|grids| Grids::sum(grids, self, observed, tolerance, most, control)).transpose()?.flatten()
            && (start.is_some() || self.is_log_concave || self.is_near_product(&summed, tolerance, control)?)
        {
            control.engage(Mechanism::SparseRules);
            return Ok(summed);
        }
        self.sum_evenly(lattices, observed, tolerance, control)
    }

    /// The start of a sparse rule, if the basin has several axes and one mode.
    fn sparse_grids(&self, control: &Control) -> Result<Option<Grids>> {
        let may_serve = self.stretches.len() >= MANY_AXES && self.is_alone(control);
        Ok(if may_serve && control.allows(Mechanism::SparseRules) {
            self.profiles(control)?.map(Grids::new)
        } else {
            None
        })
    }

    /// A sparse rule sees nothing beyond its nodes. A coarse lattice shows whether a ridge or a plateau leads away.
    fn is_near_product(&self, summed: &Summed, tolerance: f64, control: &Control) -> Result<bool> {
        let Nodes::Sparse(grids) = &summed.nodes else { return Ok(true) };
        let mut lattice = Lattice::new(vec![2.0 * first_step(tolerance); self.stretches.len()], 0, false);
        lattice.profiles = grids.profiles.clone();
        let (sums, _) = lattice.flood(self, None, tolerance, control)?;
        Ok(sums.stray + sums.unknown <= tolerance)
    }

    /// A lattice with the tiles that its sums have needed, and those sums.
    fn flooded(
        &self,
        mut lattice: Arc<Lattice>,
        observed: Option<&Observed>,
        tolerance: f64,
        control: &Control,
    ) -> Result<(Arc<Lattice>, Sums)> {
        let (sums, tiles) = lattice.flood(self, observed, tolerance, control)?;
        if !tiles.is_empty() {
            Arc::make_mut(&mut lattice).tiles.extend(tiles);
        }
        Ok((lattice, sums))
    }

    /// A plain lattice that resolves the integrand, and holds all the mass that samples show.
    pub fn plain_lattice(&self, summed: &Summed, control: &Control) -> Result<Arc<Lattice>> {
        let steps = match &summed.nodes {
            Nodes::Even([_, finest]) if !finest.is_centred => return Ok(finest.clone()),
            Nodes::Even([_, finest]) => scaled(0.8, &finest.steps),
            Nodes::Sparse(_) => vec![first_step(1e-4); self.stretches.len()],
        };
        let tolerance = (100.0 * control.options().tolerance).clamp(1e-7, 1e-3);
        Ok(self.flooded(Lattice::new(steps, 0, false).into(), None, tolerance, control)?.0)
    }

    /// What [`Self::sum`] gives, by lattices with even steps.
    fn sum_evenly(
        &self,
        start: Option<&[Arc<Lattice>; 2]>,
        observed: Option<&Observed>,
        tolerance: f64,
        control: &Control,
    ) -> Result<Summed> {
        let size = self.stretches.len();
        let is_centred = size > MANY_AXES;
        let step = first_step(tolerance) * if is_centred { SQRT_2 } else { 1.0 };
        let flooded = |lattice| self.flooded(lattice, observed, tolerance, control);
        let mut coarse =
            flooded(start.map_or_else(|| Lattice::new(vec![step; size], 0, is_centred).into(), |own| own[0].clone()))?;
        // At first, the error of a lattice is taken to be the square or the cube of its roughness.
        let mut next =
            start.map_or_else(|| refined(&coarse, if is_centred { 2.0 } else { 3.0 }, tolerance), |own| own[1].clone());
        // The least error so far, and the number of its lattice.
        let mut best = (f64::INFINITY, 0);
        loop {
            let fine = flooded(next)?;
            let summed = Summed::new(&coarse, &fine, observed.is_none_or(|own| own.has_variances));
            let error = summed.errors.iter().copied().filter(|own| own.is_finite()).fold(summed.error, f64::max);
            next = refined(&fine, (libm::log(error) / worst(&coarse.1, size)).clamp(0.5, 3.2), tolerance);
            let growth: f64 = (0..size).map(|axis| fine.0.steps[axis] / next.steps[axis]).product();
            best = if error < best.0 / 2.0 { (error, fine.0.number) } else { best };
            // Smaller steps do not mend what the local reals or the nodes without a value leave.
            let is_stuck =
                best.0 < 1e-3 && fine.0.number >= best.1 + 4 || error < 2.0 * fine.1.doubt && fine.1.doubt > tolerance;
            let is_last = error <= tolerance || fine.0.number >= MOST_LATTICES || size == 0 || is_stuck;
            if is_last || fine.1.nodes as f64 * growth > self.most_nodes as f64 || !fine.1.size.is_finite() {
                return Ok(summed);
            }
            coarse = fine;
        }
    }
}

/// The logarithm of the error that an axis would cause with only every other node.
fn roughness(sums: &Sums, axis: usize) -> f64 {
    // Either sum may vanish by the lattice's shift, but not both. The second is larger by the rate at which they fall.
    let [plain, weighted] = sums.alternating[axis];
    libm::log((libm::hypot(plain, weighted / 3.5) / sums.size).clamp(1e-300, 0.5))
}

fn worst(sums: &Sums, size: usize) -> f64 {
    (0..size).map(|axis| roughness(sums, axis)).fold(f64::MIN, f64::max)
}

/// The next lattice, if the error of one is a power of its roughness. Each axis gets the step that it needs.
fn refined((lattice, sums): &(Arc<Lattice>, Sums), power: f64, tolerance: f64) -> Arc<Lattice> {
    let (size, goal) = (lattice.steps.len(), libm::log(tolerance / 10.0) / power);
    let step = |axis: usize| {
        let (share, is_smooth) =
            (roughness(sums, axis) / goal, roughness(sums, axis) < 1.3 * goal.min(worst(sums, size)));
        // The logarithm of the error goes as 1 / step beside a pole, and as its square for a normal density.
        lattice.steps[axis] * if is_smooth { 1.0 } else { libm::pow(share, 0.7).clamp(SHRINKING[0], SHRINKING[1]) }
    };
    Arc::new(Lattice::new((0..size).map(step).collect(), lattice.number + 1, lattice.is_centred))
}

impl Summed {
    fn new(coarse: &(Arc<Lattice>, Sums), (lattice, fine): &(Arc<Lattice>, Sums), has_variances: bool) -> Self {
        let mut change = fine.clone();
        change.add_multiple(-1.0, &coarse.1);
        let error = (change.mass.abs() / fine.size + fine.doubt).min(f64::INFINITY);
        let errors = change.against(fine, has_variances).map(|own| own + error).collect();
        Self { nodes: Nodes::Even([coarse.0.clone(), lattice.clone()]), sums: fine.clone(), error, errors }
    }
}
