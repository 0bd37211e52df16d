//! The trapezoid rule on a lattice that floods outwards from some modes until its values vanish.
//!
//! The lattice is whitened by a mode's widths, and each axis is stretched by sinh, which tames heavy tails. On a smooth
//! integrand the rule converges geometrically as the steps shrink. Nodes come in tiles, one batch of a machine each.

use std::sync::Arc;

use super::basin::Basin;
use super::integrand::Block;
use super::layout::MOST_SHARED;
use super::profile::Profile;
use super::sums::{Adder, Observed, Sums, Tile, Weighed, total};
use crate::error::Result;
use crate::model::{Map, Set};
use crate::runtime::{Control, threads};
use crate::tape::{WIDTH, exp, lanes};

/// The place of a tile along each axis, and last whether it is one of the centres.
pub type Key = [i16; MOST_SHARED + 1];

pub type Tiles = Vec<(Key, Box<Tile>)>;

/// A wave of tiles is split into so many tasks, whose sums are added in order.
const TASKS: usize = 32;
/// A tail is taken to fall by at least this factor from one layer of nodes to the next.
const SLOWEST: f64 = 0.95;
/// The estimate of what lies beyond the outermost nodes is multiplied by this.
const BEYOND: f64 = 2.0;
/// Mass is stray where the integrand exceeds the product of its profiles by this logarithm.
const STRAY: f64 = 8.0;

#[derive(Clone)]
pub struct Lattice {
    pub steps: Vec<f64>,
    /// Whether it also has a node at the centre of each box. For the same error its steps may then be longer by the root of
    /// 2, which spares half the nodes in four dimensions and three quarters in six.
    pub is_centred: bool,
    /// If there are any, the profiles against which stray mass is measured.
    pub profiles: Arc<[Profile]>,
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

/// What one task finds.
#[derive(Default)]
struct Findings {
    sums: Sums,
    tiles: Tiles,
    /// For each face of each tile, the tile beyond it and the share of the sums that is expected there.
    faces: Vec<(Key, f64)>,
}

impl Lattice {
    pub fn new(steps: Vec<f64>, number: usize, is_centred: bool) -> Self {
        let size = steps.len() as u32;
        let bits = (0..size).map(|axis| (WIDTH.ilog2() + size - 1 - axis) / size).collect();
        let shift = |axis: u32| ((number + 1) as f64 * f64::from(2 + axis * axis + 2 * axis).sqrt()).fract();
        let shifts = (0..size).map(shift).collect();
        let mut this = Self {
            steps,
            is_centred,
            profiles: Arc::default(),
            number,
            bits,
            places: Vec::new(),
            signs: Vec::new(),
            shifts,
            tiles: Map::default(),
        };
        this.places =
            (0..size as usize).map(|axis| lanes(|lane| this.node(&Key::default(), lane, axis).into())).collect();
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

    fn key_at(&self, coordinates: &[f64], is_centre: bool) -> Key {
        let place = |axis: usize| {
            (coordinates[axis] - self.coordinate(axis, if is_centre { 0.0 } else { -0.5 }))
                / self.steps[axis]
                / self.extent(axis).0 as f64
        };
        std::array::from_fn(|axis| {
            if axis < coordinates.len() {
                place(axis).floor() as i16
            } else {
                i16::from(axis == MOST_SHARED && is_centre)
            }
        })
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
    ) -> Result<(Sums, Tiles)> {
        let (mut sums, mut tiles) = (Sums::none(basin, observed), Vec::new());
        // The tiles next to those that have been summed, with the shares that are expected in them.
        let mut rim = Map::from_iter(
            basin.seeds.iter().flat_map(|seed| [false, self.is_centred].map(|own| (self.key_at(seed, own), 1.0))),
        );
        let mut seen = Set::default();
        // Slow tails are cheap to follow in few dimensions.
        let allowed = tolerance / BEYOND / if self.steps.len() <= 2 { 256.0 } else { 2.0 };
        while sums.nodes < basin.most_nodes {
            let is_done = rim.values().sum::<f64>() <= allowed;
            let least = if is_done { 1.0 } else { allowed / rim.len() as f64 };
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
                let (mut adder, mut found) =
                    (Adder::new(basin, observed, &sums, tolerance, control), Findings::default());
                for (key, expected) in *own {
                    control.advance(1);
                    adder.simd.run(
                        #[inline(always)]
                        || self.sum(key, *expected, &mut adder, &mut found),
                    )?;
                }
                // Faces towards tiles that have been summed do not count.
                found.faces.retain(|face| !seen.contains(&face.0));
                found.tiles.retain(|_| observed.is_none());
                Ok(Findings { sums: adder.sums, ..found })
            };
            for found in threads::map(&tasks, control, task)? {
                sums.add(&found.sums);
                tiles.extend(found.tiles);
                for (key, share) in found.faces {
                    *rim.entry(key).or_default() += share;
                }
            }
        }
        let volume = self.steps.iter().product::<f64>() / if self.is_centred { 2.0 } else { 1.0 };
        sums.stray /= sums.size;
        sums.doubt = sums.doubt / sums.size + BEYOND * (sums.unknown + rim.values().sum::<f64>());
        (sums.mass, sums.size) = (sums.mass * volume, sums.size * volume);
        sums.lists().for_each(|sum| *sum *= volume);
        Ok((sums, tiles))
    }

    /// Sums a tile, of which a share is expected.
    #[inline(always)]
    fn sum(&self, key: &Key, expected: f64, adder: &mut Adder, found: &mut Findings) -> Result<()> {
        let mut coordinates = [[0.0; WIDTH]; MOST_SHARED];
        for (axis, (own, places)) in coordinates.iter_mut().zip(&self.places).enumerate() {
            let first = self.coordinate(axis, f64::from(self.node(key, 0, axis)) + f64::from(key[MOST_SHARED]) / 2.0);
            *own = lanes(|lane| first + self.steps[axis] * places[lane]);
        }
        let known = self.tiles.get(key).map(Box::as_ref);
        let (tile, Weighed { weights, shares, .. }) =
            adder.add(&coordinates[..self.steps.len()], &[1.0; WIDTH], known)?;
        let sums = &mut adder.sums;
        for (axis, places) in self.places.iter().enumerate() {
            let (count, sign) = (self.extent(axis).0, f64::from(1 - 2 * (self.node(key, 0, axis) & 1)));
            // The centres alternate with the corners along all axes at once. A factor of its coordinate picks out one.
            let (sign, signed): (f64, Block) = match self.is_centred {
                true => {
                    (f64::from(1 - 2 * key[MOST_SHARED]) / 4.0, lanes(|lane| weights[lane] * coordinates[axis][lane]))
                }
                false => (sign, lanes(|lane| weights[lane] * self.signs[axis][lane])),
            };
            sums.alternating[axis][0] += sign * total(&signed);
            let mean = if self.is_centred { total(&weights) } else { 0.0 };
            sums.alternating[axis][1] += sign * (total(&lanes(|lane| signed[lane] * coordinates[axis][lane])) - mean);
            for (side, direction) in [(0.0, -1), ((count - 1) as f64, 1)] {
                let mut beyond = *key;
                beyond[axis] = key[axis].saturating_add(direction);
                let layer = |place: f64| total(&lanes(|lane| if places[lane] == place { shares[lane] } else { 0.0 }));
                // What lies beyond is taken to fall as the last two layers do.
                let (share, inner) = (layer(side), layer(side - f64::from(direction)));
                let ratio = if count == 1 { 0.5 } else { (share / inner).min(SLOWEST) };
                found.faces.push((beyond, share * ratio / (1.0 - ratio)));
            }
        }
        for lane in (0..WIDTH).filter(|_| !self.profiles.is_empty()) {
            let product: f64 = self.profiles.iter().zip(&coordinates).map(|(profile, own)| profile.at(own[lane])).sum();
            sums.stray += if weights[lane].abs() > exp(product + STRAY) { weights[lane].abs() } else { 0.0 };
        }
        if total(&tile.weights).is_nan() {
            sums.unknown += self.unknown(&tile, &shares, expected);
        }
        found.tiles.extend(known.is_none().then(|| (*key, tile.into())));
        Ok(())
    }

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
