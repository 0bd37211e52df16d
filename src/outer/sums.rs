//! Sums of the integrand, and of some functions against it, over a batch of nodes at a time.

use std::sync::Arc;

use super::basin::Basin;
use super::integrand::{Block, Points, Runner, Values};
use super::layout::MOST_SHARED;
use crate::arithmetic::Double;
use crate::error::Result;
use crate::piecewise::float::lanes::Simd;
use crate::runtime::Control;
use crate::tape::{Tape, WIDTH, exp, lanes};

/// Below this weight against the mode's, the local reals of a node get a looser tolerance.
const FAINT_NODE: f64 = 3e-4;
/// The share of the tolerance that local reals may use.
const LOCAL_SHARE: f64 = 0.25;
/// A node with a smaller share of the mass cannot spoil a moment by having no value.
const NOTHING: f64 = 1e-40;

/// The weights of a batch of nodes, against that of the mode.
#[derive(Clone)]
pub struct Tile {
    /// NaN where the integrand is not known.
    pub weights: Block,
    /// The error of their sum that local reals leave.
    error: f64,
}

/// Functions whose moments are wanted. The tape gives two outputs for each.
pub struct Observed<'a> {
    pub tape: &'a Tape,
    /// What is taken from each function, if it has a variance.
    pub centres: Arc<[f64]>,
    /// Whether the outputs are a mean and a variance. Otherwise they are a mean and a bound on its size.
    pub has_variances: bool,
    /// Those whose moments do not exist.
    pub is_missing: Vec<bool>,
    pub is_precise: bool,
}

/// Sums over the nodes, times the volume of one.
#[derive(Clone, Default)]
pub struct Sums {
    pub mass: f64,
    /// The mass without signs.
    pub size: f64,
    /// For each function, the sums of its offset, of its square, and of that without signs.
    pub moments: Vec<[f64; 3]>,
    /// For each axis, the mass and the first moment with alternating signs: the errors of a lattice with twice the step.
    pub alternating: [[f64; 2]; MOST_SHARED],
    /// The relative error from what was left out, what is not known, and the local reals.
    pub doubt: f64,
    /// The part of that which comes from nodes without a value.
    pub unknown: f64,
    /// The share of the mass that lies far above the product of the profiles.
    pub stray: f64,
    pub nodes: usize,
}

/// Sums tiles for one task.
pub struct Adder<'a> {
    basin: &'a Basin,
    observed: Option<&'a Observed<'a>>,
    /// The sums of other tasks, against which shares are measured.
    earlier: &'a Sums,
    tolerance: f64,
    pub simd: Simd,
    runner: Runner<'a>,
    pub sums: Sums,
}

impl Sums {
    /// The sums of no nodes.
    pub fn none(basin: &Basin, observed: Option<&Observed>) -> Self {
        let count = observed.map_or(basin.stretches.len(), |observed| observed.is_missing.len());
        Self { moments: vec![[0.0; 3]; count], ..Self::default() }
    }

    pub fn add(&mut self, other: &Self) {
        (self.mass, self.size, self.nodes) = (self.mass + other.mass, self.size + other.size, self.nodes + other.nodes);
        (self.doubt, self.unknown) = (self.doubt + other.doubt, self.unknown + other.unknown);
        self.stray += other.stray;
        let more = other.moments.iter().flatten().chain(other.alternating.as_flattened());
        self.lists().zip(more).for_each(|(own, more)| *own += more);
    }

    /// Adds a multiple of another's mass and moments.
    pub fn add_multiple(&mut self, scale: f64, other: &Self) {
        (self.mass, self.size) = (self.mass + scale * other.mass, self.size + scale * other.size);
        self.moments
            .iter_mut()
            .flatten()
            .zip(other.moments.as_flattened())
            .for_each(|(own, more)| *own += scale * more);
    }

    /// For each function, how large these sums are as a change of those of the whole.
    pub fn against(&self, whole: &Self, has_variances: bool) -> impl Iterator<Item = f64> {
        let size = move |(own, all): (&[f64; 3], &[f64; 3])| match has_variances {
            _ if *own == [0.0; 3] => 0.0,
            _ if !own.iter().all(|own| own.is_finite()) => f64::INFINITY,
            true => (own[0].abs() / (all[2].abs().sqrt() * whole.size.sqrt()))
                .max((own[1] / all[2]).abs())
                .min(f64::INFINITY),
            false => (own[0] / all[2]).abs().min(f64::INFINITY),
        };
        self.moments.iter().zip(&whole.moments).map(size)
    }

    pub fn lists(&mut self) -> impl Iterator<Item = &mut f64> {
        self.moments.iter_mut().flatten().chain(self.alternating.as_flattened_mut())
    }
}

/// The sum of a block, in an order that does not depend on the processor.
#[inline(always)]
pub fn total(block: &Block) -> f64 {
    let eighths: [f64; 8] = lanes(|lane| (block[lane] + block[lane + 8]) + (block[lane + 16] + block[lane + 24]));
    ((eighths[0] + eighths[4]) + (eighths[2] + eighths[6])) + ((eighths[1] + eighths[5]) + (eighths[3] + eighths[7]))
}

/// The weights of one tile, and for each node the largest share that it has in any sum so far.
pub struct Weighed {
    pub weights: Block,
    pub shares: Block,
    /// The share that each node has in the mass.
    masses: Block,
}

impl Weighed {
    /// Adds a function's offsets and their squares to its sums. `earlier` is the last of those from other tasks.
    #[inline(always)]
    fn add(&mut self, sums: &mut [f64; 3], earlier: f64, offsets: &Block, squares: &Block) {
        let Self { weights, shares, masses } = self;
        let counts = |lane: usize| (masses[lane] > NOTHING) | (squares[lane] < f64::INFINITY);
        let firsts: Block = lanes(|lane| if counts(lane) { weights[lane] * offsets[lane] } else { 0.0 });
        let seconds: Block = lanes(|lane| if counts(lane) { weights[lane] * squares[lane] } else { 0.0 });
        let sizes: Block = lanes(|lane| seconds[lane].abs());
        *sums = [sums[0] + total(&firsts), sums[1] + total(&seconds), sums[2] + total(&sizes)];
        let scale = 1.0 / (earlier + sums[2]);
        *shares = lanes(|lane| if sizes[lane] * scale > shares[lane] { sizes[lane] * scale } else { shares[lane] });
    }
}

impl<'a> Adder<'a> {
    pub fn new(
        basin: &'a Basin,
        observed: Option<&'a Observed>,
        earlier: &'a Sums,
        tolerance: f64,
        control: &'a Control,
    ) -> Self {
        let (simd, sums) = (Simd::new(control.options().simd), Sums::none(basin, observed));
        Self { basin, observed, earlier, tolerance, simd, runner: Runner::new(control), sums }
    }

    /// Adds the nodes at some stretched coordinates, with a rule's factors.
    ///
    /// Without functions it sums the moments of the coordinates, which show the errors that the mass alone may hide.
    #[inline(always)]
    pub fn add(&mut self, coordinates: &[Block], factors: &Block, known: Option<&Tile>) -> Result<(Tile, Weighed)> {
        let (basin, mut offsets) = (self.basin, [[0.0; WIDTH]; MOST_SHARED]);
        let slopes = basin.unstretch(coordinates, &mut offsets);
        let points = Points { centre: &basin.mode.centre, offsets: &offsets[..coordinates.len()] };
        let tile = match known {
            Some(known) => known.clone(),
            None => {
                basin.tile(&mut self.runner, points, &lanes(|lane| slopes[lane] * factors[lane]), self.tolerance)?
            }
        };
        let weights: Block = lanes(|lane| if tile.weights[lane].is_nan() { 0.0 } else { tile.weights[lane] });
        let (sums, earlier, simd) = (&mut self.sums, self.earlier, self.simd);
        (sums.mass, sums.size) = (sums.mass + total(&weights), sums.size + total(&lanes(|lane| weights[lane].abs())));
        (sums.doubt, sums.nodes) = (sums.doubt + tile.error, sums.nodes + WIDTH);
        let scale = 1.0 / (earlier.size + sums.size).max(f64::MIN_POSITIVE);
        let masses = lanes(|lane| weights[lane].abs() * scale);
        let mut weighed = Weighed { weights, shares: masses, masses };
        match self.observed {
            None => {
                for (axis, own) in coordinates.iter().enumerate() {
                    weighed.add(
                        &mut sums.moments[axis],
                        earlier.moments[axis][2],
                        own,
                        &lanes(|lane| own[lane] * own[lane]),
                    );
                }
            }
            Some(observed) => observed.evaluate(
                basin.loosened(&mut self.runner, &weights, self.tolerance),
                points,
                |place, offsets, squares| {
                    simd.run(
                        #[inline(always)]
                        || weighed.add(&mut sums.moments[place], earlier.moments[place][2], offsets, squares),
                    );
                },
            )?,
        }
        Ok((tile, weighed))
    }
}

impl Observed<'_> {
    /// Hands each function's offsets and their mean squares, or else their sizes, to `add`.
    pub fn evaluate(
        &self,
        runner: &mut Runner,
        points: Points,
        mut add: impl FnMut(usize, &Block, &Block),
    ) -> Result<()> {
        let mut offsets = [0.0; WIDTH];
        let sink = |output: usize, values: &Block| match (output % 2, self.has_variances) {
            _ if self.is_missing[output / 2] => {}
            (0, _) => offsets = *values,
            (_, true) => add(output / 2, &offsets, &lanes(|lane| offsets[lane] * offsets[lane] + values[lane])),
            (_, false) => add(output / 2, &offsets, values),
        };
        runner.set(&self.centres);
        runner.run(self.tape, points, Double::ZERO, self.is_precise, sink).map(drop)
    }
}

impl Basin {
    /// Loosens the tolerance of local reals at faint nodes, but less than for the mass, since functions may be large there.
    #[inline(always)]
    fn loosened<'a, 'b>(&self, runner: &'a mut Runner<'b>, weights: &Block, tolerance: f64) -> &'a mut Runner<'b> {
        let errors = lanes(|lane| LOCAL_SHARE * tolerance * (FAINT_NODE / weights[lane].abs()).sqrt().max(1.0));
        runner.allow_each(&errors, false, &self.integrand);
        runner
    }

    /// The integrand at some nodes. Local reals first give up early, and then go on only where their errors would show.
    #[inline(always)]
    fn values(&self, runner: &mut Runner, points: Points, slopes: &Block, tolerance: f64) -> Result<Values> {
        runner.allow_each(&[LOCAL_SHARE * tolerance; WIDTH], true, &self.integrand);
        let mut values = runner.values(&self.integrand, points, self.mode.height, self.is_precise)?;
        if self.integrand.locals == 0 {
            return Ok(values);
        }
        let faintness = |lane: usize| FAINT_NODE / (exp(values.logs[lane] + values.errors[lane]) * slopes[lane]);
        let allowed: Block = lanes(|lane| LOCAL_SHARE * tolerance * faintness(lane).max(1.0));
        let is_rough: [bool; WIDTH] =
            std::array::from_fn(|lane| values.errors[lane] > allowed[lane] && slopes[lane] > 0.0);
        runner.allow_each(
            &lanes(|lane| if is_rough[lane] { allowed[lane] } else { f64::INFINITY }),
            false,
            &self.integrand,
        );
        if is_rough.contains(&true) {
            let finer = runner.values(&self.integrand, points, self.mode.height, self.is_precise)?;
            for lane in (0..WIDTH).filter(|&lane| is_rough[lane]) {
                (values.logs[lane], values.errors[lane]) = (finer.logs[lane], finer.errors[lane]);
            }
        }
        runner.allow_each(&allowed, false, &self.integrand);
        Ok(values)
    }

    /// The weights at some nodes. Where rounding would show in the sums, they are computed again in 106 bits.
    #[inline(always)]
    pub fn tile(&self, runner: &mut Runner, points: Points, slopes: &Block, tolerance: f64) -> Result<Tile> {
        let mut values = self.values(runner, points, slopes, tolerance)?;
        let is_noisy = |lane: usize| {
            let (log, noise) = (values.logs[lane], values.noises[lane]);
            let is_lost = log.is_nan() && noise > tolerance && noise < 1e12;
            is_lost || noise > tolerance && exp(log + noise) * slopes[lane] * noise > 1e-3 * tolerance
        };
        let may_be_noisy = total(&lanes(|lane| f64::from(values.noises[lane] > tolerance))) > 0.0;
        if may_be_noisy && !self.is_precise && (0..WIDTH).any(is_noisy) {
            values = runner.values(&self.integrand, points, self.mode.height, true)?;
        }
        let (shares, mut sizes) = (self.shares(points), values.logs);
        for size in &mut sizes {
            // A local real's tail may be too slow to tell from an endless one.
            *size = if *size == f64::INFINITY { f64::NAN } else { exp(*size) };
        }
        let weights: Block = lanes(|lane| sizes[lane] * slopes[lane] * shares[lane] * values.signs[lane]);
        let errors =
            lanes(|lane| if weights[lane].abs() > 0.0 { weights[lane].abs() * values.errors[lane] } else { 0.0 });
        Ok(Tile { weights, error: total(&errors) })
    }
}
