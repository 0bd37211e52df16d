//! The trapezoid rule on a lattice that floods outwards from some modes until its values vanish.
//!
//! The lattice is whitened by a mode's widths, and each axis is stretched by sinh, which tames heavy tails. On a smooth
//! integrand the rule converges geometrically as the steps shrink. Nodes come in tiles, one batch of a machine each.

use super::basin::Basin;
use super::integrand::{Block, Points, Runner};
use super::layout::MOST_SHARED;
use crate::arithmetic::Double;
use crate::error::Result;
use crate::model::{Map, Set};
use crate::runtime::{Control, threads};
use crate::tape::{Tape, WIDTH, exp, lanes};

/// The place of a tile.
pub type Key = [i16; MOST_SHARED];

/// A wave of tiles is split into so many tasks, whose sums are added in order.
const TASKS: usize = 32;
/// What lies beyond the outermost nodes counts as so many times their mass.
const BEYOND: f64 = 4.0;
/// A node with a smaller share of the mass cannot spoil a moment by having no value.
const NOTHING: f64 = 1e-40;

#[derive(Clone)]
pub struct Lattice {
    pub steps: Vec<f64>,
    /// How many came before it. Each is shifted in its own way, so that no two err alike.
    pub number: usize,
    /// How many bits of a lane's number belong to each axis.
    bits: Vec<u32>,
    /// The weights of the nodes, against that of the mode.
    pub tiles: Map<Key, Box<Tile>>,
}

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
    /// What is taken from each output first.
    pub references: Vec<Double>,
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
    pub nodes: usize,
}

/// What one task finds.
#[derive(Default)]
struct Findings {
    sums: Sums,
    tiles: Vec<(Key, Box<Tile>)>,
    /// For each face of each tile, the tile beyond it and the share of the sums that lies on it.
    faces: Vec<(Key, f64)>,
}

impl Sums {
    fn add(&mut self, other: &Self) {
        (self.mass, self.size, self.nodes) = (self.mass + other.mass, self.size + other.size, self.nodes + other.nodes);
        (self.doubt, self.unknown) = (self.doubt + other.doubt, self.unknown + other.unknown);
        let more = other.moments.iter().flatten().chain(other.alternating.as_flattened());
        self.lists().zip(more).for_each(|(own, more)| *own += more);
    }

    fn lists(&mut self) -> impl Iterator<Item = &mut f64> {
        self.moments.iter_mut().flatten().chain(self.alternating.as_flattened_mut())
    }
}

/// The sum of a block, in an order that does not depend on the processor.
#[inline(always)]
fn total(block: &Block) -> f64 {
    let eighths: [f64; 8] = lanes(|lane| (block[lane] + block[lane + 8]) + (block[lane + 16] + block[lane + 24]));
    ((eighths[0] + eighths[4]) + (eighths[2] + eighths[6])) + ((eighths[1] + eighths[5]) + (eighths[3] + eighths[7]))
}

impl Lattice {
    pub fn new(steps: Vec<f64>, number: usize) -> Self {
        let size = steps.len() as u32;
        let bits = (0..size).map(|axis| (WIDTH.ilog2() + size - 1 - axis) / size).collect();
        Self { steps, number, bits, tiles: Map::default() }
    }

    /// How many nodes a tile has along an axis, and how far apart their lanes are.
    pub fn extent(&self, axis: usize) -> (usize, usize) {
        (1 << self.bits[axis], 1 << self.bits[..axis].iter().sum::<u32>())
    }

    /// The stretched coordinate of a node along an axis, by its number.
    pub fn coordinate(&self, axis: usize, node: f64) -> f64 {
        let shift = ((self.number + 1) as f64 * libm::sqrt((2 + axis * axis + 2 * axis) as f64)).fract();
        self.steps[axis] * (node - self.extent(axis).0 as f64 / 2.0 + shift)
    }

    /// The number of a lane's node along an axis.
    pub fn node(&self, key: &Key, lane: usize, axis: usize) -> i32 {
        let (count, stride) = self.extent(axis);
        i32::from(key[axis]) * count as i32 + (lane / stride % count) as i32
    }

    fn key_at(&self, coordinates: &[f64]) -> Key {
        let place = |axis: usize| (coordinates[axis] - self.coordinate(axis, -0.5)) / self.steps[axis] / self.extent(axis).0 as f64;
        std::array::from_fn(|axis| if axis < coordinates.len() { place(axis).floor() as i16 } else { 0 })
    }

    /// Sums the weights, and the moments of some functions or else of the stretched coordinates.
    ///
    /// It takes the tiles that it has, and returns the new ones. Beyond `most` nodes it stops, with a large doubt.
    pub fn flood(
        &self,
        basin: &Basin,
        observed: Option<&Observed>,
        tolerance: f64,
        control: &Control,
    ) -> Result<(Sums, Vec<(Key, Box<Tile>)>)> {
        let count = observed.map_or(self.steps.len(), |observed| observed.is_missing.len());
        let (mut sums, mut tiles) = (Sums { moments: vec![[0.0; 3]; count], ..Sums::default() }, Vec::new());
        // The tiles next to those that have been summed, with the shares of the faces towards them.
        let mut rim = Map::from_iter(basin.seeds.iter().map(|seed| (self.key_at(seed), 1.0)));
        let mut seen = Set::default();
        // Slow tails are cheap to follow in few dimensions.
        let allowed = tolerance / BEYOND / if self.steps.len() <= 2 { 256.0 } else { 2.0 };
        while sums.nodes < basin.most_nodes() {
            let least = allowed / rim.len() as f64;
            let mut wave = Vec::from_iter(rim.extract_if(|_, share| *share > least));
            if wave.is_empty() {
                break;
            }
            wave.sort_unstable_by_key(|tile| tile.0);
            seen.extend(wave.iter().map(|tile| tile.0));
            control.fits((tiles.len() + wave.len()) * (size_of::<Tile>() + 100))?;
            control.begin_stage(wave.len());
            let tasks = Vec::from_iter(wave.chunks(wave.len().div_ceil(TASKS)));
            let task = |own: &&[(Key, f64)]| self.sum(basin, observed, own, &sums, tolerance, control);
            for found in threads::map(&tasks, control, task)? {
                sums.add(&found.sums);
                tiles.extend(found.tiles);
                for (key, share) in found.faces.into_iter().filter(|face| !seen.contains(&face.0)) {
                    *rim.entry(key).or_default() += share;
                }
            }
        }
        let volume: f64 = self.steps.iter().product();
        sums.doubt = sums.doubt / sums.size + BEYOND * (sums.unknown + rim.values().sum::<f64>());
        (sums.mass, sums.size) = (sums.mass * volume, sums.size * volume);
        sums.lists().for_each(|sum| *sum *= volume);
        Ok((sums, tiles))
    }

    /// Sums some tiles, each of which comes with the share that is expected of it.
    fn sum(
        &self,
        basin: &Basin,
        observed: Option<&Observed>,
        tiles: &[(Key, f64)],
        earlier: &Sums,
        tolerance: f64,
        control: &Control,
    ) -> Result<Findings> {
        let mut runner = Runner::new(control);
        let mut found = Findings::default();
        found.sums.moments = vec![[0.0; 3]; earlier.moments.len()];
        for &(key, expected) in tiles {
            control.advance(1);
            let (coordinates, offsets, slopes) = self.nodes(basin, &key);
            let points = Points { centre: &basin.mode.centre, offsets: &offsets };
            // Faint tiles need few digits of their local reals.
            runner.allow(tolerance / 8.0 * (1e-4 / expected).max(1.0), &basin.integrand);
            let tile = match self.tiles.get(&key) {
                Some(known) => Tile::clone(known),
                None => basin.tile(&mut runner, points, &slopes, tolerance)?,
            };
            let weights: Block = lanes(|lane| if tile.weights[lane].is_nan() { 0.0 } else { tile.weights[lane] });
            let sizes = weights.map(f64::abs);
            let sums = &mut found.sums;
            (sums.mass, sums.size) = (sums.mass + total(&weights), sums.size + total(&sizes));
            (sums.doubt, sums.nodes) = (sums.doubt + tile.error, sums.nodes + WIDTH);
            let scale = 1.0 / (earlier.size + sums.size).max(f64::MIN_POSITIVE);
            // For each node, the largest share that it has in any sum.
            let mut shares = sizes.map(|size| size * scale);
            let is_weighty = shares.map(|share| share > NOTHING);
            let mut add = |place: usize, offsets: &Block, squares: &Block| {
                let counts = |lane: usize| sizes[lane] > 0.0 && (is_weighty[lane] || squares[lane] < f64::INFINITY);
                let weighted = |values: &Block| -> Block { lanes(|lane| if counts(lane) { weights[lane] * values[lane] } else { 0.0 }) };
                let (own, parts) = (&mut sums.moments[place], weighted(squares));
                *own = [own[0] + total(&weighted(offsets)), own[1] + total(&parts), own[2] + total(&parts.map(f64::abs))];
                let scale = 1.0 / (earlier.moments[place][2] + own[2]);
                let more: Block = lanes(|lane| parts[lane].abs() * scale);
                shares = lanes(|lane| if more[lane] > shares[lane] { more[lane] } else { shares[lane] });
            };
            match observed {
                None => coordinates.iter().enumerate().for_each(|(axis, own)| add(axis, own, &own.map(|own| own * own))),
                Some(observed) => observed.evaluate(&mut runner, points, add)?,
            }
            self.add_faces(&key, &tile, &shares, expected, &mut found);
            for (axis, coordinate) in coordinates.iter().enumerate() {
                let (count, stride) = self.extent(axis);
                let is_odd = |lane: usize| if count == 1 { key[axis] & 1 == 1 } else { lane & stride != 0 };
                let signed: Block = lanes(|lane| if is_odd(lane) { -weights[lane] } else { weights[lane] });
                found.sums.alternating[axis][0] += total(&signed);
                found.sums.alternating[axis][1] += total(&lanes(|lane| signed[lane] * coordinate[lane]));
            }
            found.tiles.extend((!self.tiles.contains_key(&key)).then(|| (key, tile.into())));
        }
        Ok(found)
    }

    /// The stretched coordinates of a tile's nodes, their offsets from the mode, and the slopes of the stretching.
    fn nodes(&self, basin: &Basin, key: &Key) -> (Vec<Block>, Vec<Block>, Block) {
        let coordinates = |axis: usize| -> Block {
            let ((count, stride), first) = (self.extent(axis), self.coordinate(axis, self.node(key, 0, axis).into()));
            let (shift, mask) = (stride.trailing_zeros(), count - 1);
            lanes(|lane| first + self.steps[axis] * (lane >> shift & mask) as f64)
        };
        let coordinates = Vec::from_iter((0..self.steps.len()).map(coordinates));
        let (offsets, mut slopes) = basin.unstretched(&coordinates);
        if self.steps.is_empty() {
            slopes[1..].fill(0.0);
        }
        (coordinates, offsets, slopes)
    }

    fn add_faces(&self, key: &Key, tile: &Tile, shares: &Block, expected: f64, found: &mut Findings) {
        let is_unknown = |lane: usize| tile.weights[lane].is_nan();
        let has_unknown = (0..WIDTH).any(is_unknown);
        for axis in 0..self.steps.len() {
            let (count, stride) = self.extent(axis);
            let (shift, mask) = (stride.trailing_zeros(), count - 1);
            for (side, direction) in [(0, -1), (count - 1, 1)] {
                let share = total(&lanes(|lane| if lane >> shift & mask == side { shares[lane] } else { 0.0 }));
                let mut beyond = *key;
                beyond[axis] = key[axis].saturating_add(direction);
                found.faces.push((beyond, share));
                // A node without a value may weigh as much as its neighbours.
                for lane in (0..WIDTH).filter(|&lane| has_unknown && lane >> shift & mask != side) {
                    let next = lane.wrapping_add_signed(isize::from(direction) * stride as isize);
                    found.sums.unknown += if is_unknown(next) { shares[lane] } else { 0.0 };
                }
            }
        }
        found.sums.unknown += if (0..WIDTH).all(is_unknown) { expected } else { 0.0 };
    }
}

impl Observed<'_> {
    /// Hands each function's offsets and their mean squares, or else their sizes, to `add`.
    pub fn evaluate(&self, runner: &mut Runner, points: Points, mut add: impl FnMut(usize, &Block, &Block)) -> Result<()> {
        let mut offsets = [0.0; WIDTH];
        let sink = |output: usize, values: &Block| match (output % 2, self.has_variances) {
            _ if self.is_missing[output / 2] => {}
            (0, _) => offsets = *values,
            (_, true) => add(output / 2, &offsets, &lanes(|lane| offsets[lane] * offsets[lane] + values[lane])),
            (_, false) => add(output / 2, &offsets, values),
        };
        runner.run(self.tape, points, &self.references, self.is_precise, sink).map(drop)
    }
}

impl Basin {
    /// The weights at some nodes. Where rounding would show in the sums, they are computed again in 106 bits.
    pub fn tile(&self, runner: &mut Runner, points: Points, slopes: &Block, tolerance: f64) -> Result<Tile> {
        let mut values = runner.values(&self.integrand, points, self.mode.height, self.is_precise)?;
        let is_noisy = |lane: usize| {
            let (log, noise) = (values.logs[lane], values.noises[lane]);
            let is_lost = log.is_nan() && noise > tolerance && noise < 1e12;
            is_lost || noise > tolerance && exp(log + noise) * slopes[lane] * noise > 1e-3 * tolerance
        };
        if !self.is_precise && (0..WIDTH).any(is_noisy) {
            values = runner.values(&self.integrand, points, self.mode.height, true)?;
        }
        let shares = self.shares(points);
        let weights: Block = lanes(|lane| exp(values.logs[lane]) * slopes[lane] * shares[lane] * values.signs[lane]);
        let errors = lanes(|lane| if weights[lane].abs() > 0.0 { weights[lane].abs() * values.errors[lane] } else { 0.0 });
        Ok(Tile { weights, error: total(&errors) })
    }
}
