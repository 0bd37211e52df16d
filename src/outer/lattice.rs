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
use crate::piecewise::float::lanes::Simd;
use crate::runtime::{Control, threads};
use crate::tape::{Tape, WIDTH, exp, lanes};

/// The place of a tile.
pub type Key = [i16; MOST_SHARED + 1];

/// A wave of tiles is split into so many tasks, whose sums are added in order.
const TASKS: usize = 32;
/// What lies beyond the outermost nodes counts as so many times their mass.
const BEYOND: f64 = 4.0;
/// Below this share of the mass, the local reals of a tile get a looser tolerance.
const FAINT_TILE: f64 = 1e-5;
/// A node with a smaller share of the mass cannot spoil a moment by having no value.
const NOTHING: f64 = 1e-40;

#[derive(Clone)]
pub struct Lattice {
    pub steps: Vec<f64>,
    /// How many came before it. Each is shifted in its own way, so that no two err alike.
    pub number: usize,
    /// How many bits of a lane's number belong to each axis.
    bits: Vec<u32>,
    /// For each axis, the place of each lane within its tile, and 1 or -1 as that is even or odd.
    places: Vec<Block>,
    signs: Vec<Block>,
    shifts: Vec<f64>,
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
        let shift = |axis: u32| ((number + 1) as f64 * f64::from(2 + axis * axis + 2 * axis).sqrt()).fract();
        let shifts = (0..size).map(shift).collect();
        let mut this = Self { steps, number, bits, places: Vec::new(), signs: Vec::new(), shifts, tiles: Map::default() };
        this.places = (0..size as usize).map(|axis| lanes(|lane| this.node(&Key::default(), lane, axis).into())).collect();
        this.signs = this.places.iter().map(|places| places.map(|place| 1.0 - 2.0 * (place % 2.0))).collect();
        this
    }

    /// How many nodes a tile has along an axis, and how far apart their lanes are.
    pub fn extent(&self, axis: usize) -> (usize, usize) {
        (1 << self.bits[axis], 1 << self.bits[..axis].iter().sum::<u32>())
    }

    /// The stretched coordinate of a node along an axis, by its number.
    pub fn coordinate(&self, axis: usize, node: f64) -> f64 {
        self.steps[axis] * (node - self.extent(axis).0 as f64 / 2.0 + self.shifts[axis])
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
        let empty = Sums { moments: vec![[0.0; 3]; count], ..Sums::default() };
        let (mut sums, mut tiles) = (empty.clone(), Vec::new());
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
            let task = |own: &&[(Key, f64)]| {
                let found = Findings { sums: empty.clone(), ..Findings::default() };
                let (simd, runner) = (Simd::new(control.options().simd), Runner::new(control));
                let mut task = Task { lattice: self, basin, observed, earlier: &sums, tolerance, simd, runner, found };
                for (key, expected) in *own {
                    control.advance(1);
                    simd.run(
                        #[inline(always)]
                        || task.sum(key, *expected),
                    )?;
                }
                // Faces towards tiles that have been summed do not count.
                task.found.faces.retain(|face| !seen.contains(&face.0));
                Ok(task.found)
            };
            for found in threads::map(&tasks, control, task)? {
                sums.add(&found.sums);
                tiles.extend(found.tiles);
                for (key, share) in found.faces {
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
}

/// One task of a flood, which sums some tiles.
struct Task<'a> {
    lattice: &'a Lattice,
    basin: &'a Basin,
    observed: Option<&'a Observed<'a>>,
    earlier: &'a Sums,
    tolerance: f64,
    simd: Simd,
    runner: Runner<'a>,
    found: Findings,
}

/// The weights of one tile, and for each node the largest share that it has in any sum so far.
struct Weighed {
    weights: Block,
    shares: Block,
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

impl Task<'_> {
    /// Sums a tile, of which a share is expected.
    #[inline(always)]
    fn sum(&mut self, key: &Key, expected: f64) -> Result<()> {
        let (lattice, basin, size) = (self.lattice, self.basin, self.lattice.steps.len());
        let (mut coordinates, mut offsets) = ([[0.0; WIDTH]; MOST_SHARED], [[0.0; WIDTH]; MOST_SHARED]);
        for (axis, (own, places)) in coordinates.iter_mut().zip(&lattice.places).enumerate() {
            let first = lattice.coordinate(axis, lattice.node(key, 0, axis).into());
            *own = lanes(|lane| first + lattice.steps[axis] * places[lane]);
        }
        let slopes = basin.unstretch(&coordinates[..size], &mut offsets);
        let points = Points { centre: &basin.mode.centre, offsets: &offsets[..size] };
        // Faint tiles need few digits of their local reals.
        self.runner.allow(self.tolerance / 4.0 * (FAINT_TILE / expected).max(1.0), &basin.integrand);
        let known = lattice.tiles.get(key);
        let tile = match known {
            Some(known) => Tile::clone(known),
            None => basin.tile(&mut self.runner, points, &slopes, self.tolerance)?,
        };
        let weights: Block = lanes(|lane| if tile.weights[lane].is_nan() { 0.0 } else { tile.weights[lane] });
        let (sums, earlier, simd) = (&mut self.found.sums, self.earlier, self.simd);
        (sums.mass, sums.size) = (sums.mass + total(&weights), sums.size + total(&lanes(|lane| weights[lane].abs())));
        (sums.doubt, sums.nodes) = (sums.doubt + tile.error, sums.nodes + WIDTH);
        let scale = 1.0 / (earlier.size + sums.size).max(f64::MIN_POSITIVE);
        let masses = lanes(|lane| weights[lane].abs() * scale);
        let mut weighed = Weighed { weights, shares: masses, masses };
        match self.observed {
            None => {
                for (axis, own) in coordinates[..size].iter().enumerate() {
                    weighed.add(&mut sums.moments[axis], earlier.moments[axis][2], own, &lanes(|lane| own[lane] * own[lane]));
                }
            }
            Some(observed) => observed.evaluate(&mut self.runner, points, |place, offsets, squares| {
                simd.run(
                    #[inline(always)]
                    || weighed.add(&mut sums.moments[place], earlier.moments[place][2], offsets, squares),
                );
            })?,
        }
        for (axis, places) in lattice.places.iter().enumerate() {
            let (count, is_odd) = (lattice.extent(axis).0, lattice.node(key, 0, axis) & 1 == 1);
            let signed: Block = lanes(|lane| weights[lane] * lattice.signs[axis][lane]);
            let own = [total(&signed), total(&lanes(|lane| signed[lane] * coordinates[axis][lane]))];
            sums.alternating[axis] = [0, 1].map(|place| sums.alternating[axis][place] + if is_odd { -own[place] } else { own[place] });
            for (side, direction) in [(0.0, -1), ((count - 1) as f64, 1)] {
                let mut beyond = *key;
                beyond[axis] = key[axis].saturating_add(direction);
                let share = total(&lanes(|lane| if places[lane] == side { weighed.shares[lane] } else { 0.0 }));
                self.found.faces.push((beyond, share));
            }
        }
        if total(&tile.weights).is_nan() {
            sums.unknown += lattice.unknown(&tile, &weighed.shares, expected);
        }
        self.found.tiles.extend((known.is_none() && self.observed.is_none()).then(|| (*key, tile.into())));
        Ok(())
    }
}

impl Lattice {
    /// The share of the nodes without a value, each of which may weigh as much as its neighbours.
    fn unknown(&self, tile: &Tile, shares: &Block, expected: f64) -> f64 {
        let is_unknown = |lane: usize| tile.weights[lane].is_nan();
        let mut sum = if (0..WIDTH).all(is_unknown) { expected } else { 0.0 };
        for (axis, places) in self.places.iter().enumerate() {
            let stride = self.extent(axis).1;
            for lane in (0..WIDTH).filter(|&lane| places[lane] > 0.0 && is_unknown(lane) != is_unknown(lane - stride)) {
                sum += shares[lane] + shares[lane - stride];
            }
        }
        sum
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
    #[inline(always)]
    pub fn tile(&self, runner: &mut Runner, points: Points, slopes: &Block, tolerance: f64) -> Result<Tile> {
        let mut values = runner.values(&self.integrand, points, self.mode.height, self.is_precise)?;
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
            *size = exp(*size);
        }
        let weights: Block = lanes(|lane| sizes[lane] * slopes[lane] * shares[lane] * values.signs[lane]);
        let errors = lanes(|lane| if weights[lane].abs() > 0.0 { weights[lane].abs() * values.errors[lane] } else { 0.0 });
        Ok(Tile { weights, error: total(&errors) })
    }
}
