//! Eliminates the reals one by one on their nodes, and goes back for the mass of each node.
//!
//! The *bucket* of a real holds what ties it to at most two later ones. Its message is a sheet over their nodes. On the
//! way back, the masses of that sheet are shared out among the real's nodes, so each message is needed only once.

use smallvec::SmallVec;

use super::axis::Panel;
use super::faults::missed_on;
use super::tie::{Block, Blocks};
use super::{Network, Strip};
use crate::arithmetic::Wide;
use crate::error::Result;
use crate::model::Map;
use crate::piecewise::float::lanes::{LANES, Lanes};
use crate::piecewise::float::nodal::UNIT;
use crate::runtime::Control;

/// A value this far below the largest of its row is taken as 0, which keeps products clear of subnormal numbers.
const FLUSHED: f64 = 1e-150;
/// What each sum is raised by for that, and the sum below which this may show.
const FLOOR: f64 = 1e-146;
const LOW_SUM: f64 = 1e-128;
/// A node of a sheet with less of the mass than this is not shared out.
const NEGLIGIBLE: f64 = 1e-60;

/// The rule along a real is judged at one in so many pairs of nodes of its separator.
const JUDGED_ROWS: usize = 7;
/// So many products of rows, there and back, take as long as the values of one block.
const PRODUCTS_PER_BLOCK: usize = 1 << 13;

/// The values at the nodes of a real, and at each node of a later one if there is one. The first runs fastest.
pub type Sheet = Vec<Wide>;
/// The messages that wait for a real, multiplied by the later real that they hold.
pub type Sheets = Map<(usize, Option<usize>), Sheet>;

/// The mass of a raised block, by its tie and its panels.
#[derive(Clone)]
pub struct Doubt {
    pub tie: usize,
    pub panels: SmallVec<[usize; 3]>,
    pub mass: f64,
}

/// The result of both passes. Masses are in one unit, which is 0 if the model is empty.
#[derive(Clone)]
pub struct Sweep {
    pub unit: Wide,
    pub total: f64,
    /// For each axis and panel, the masses of its nodes.
    pub masses: Vec<Vec<Lanes>>,
    /// For each too, what its rule misses at the nodes of the separator.
    pub missed: Vec<Vec<f64>>,
    pub doubts: Vec<Doubt>,
    /// The errors that no split would lessen.
    pub rounding: f64,
    pub is_negative: bool,
}

/// The values along a real, at one node of a later one.
#[derive(Default)]
struct Row {
    /// The panels on which they are not 0 for certain. `strips` starts at the first.
    mask: u64,
    strips: Vec<Lanes>,
    exponent: i64,
}

impl Row {
    fn new(strips: &[Option<Strip>]) -> Self {
        let Some(exponent) = strips.iter().flatten().map(|strip| strip.exponent).max() else { return Self::default() };
        let mask = strips.iter().rev().fold(0u64, |mask, strip| mask << 1 | u64::from(strip.is_some()));
        let flushed = |strip: Strip| strip.in_unit(exponent).map(|x| if x.abs() < FLUSHED { 0.0 } else { x });
        let held = &strips[mask.trailing_zeros() as usize..=mask.ilog2() as usize];
        Self { mask, strips: held.iter().map(|strip| strip.map_or(Lanes::ZERO, flushed)).collect(), exponent }
    }

    #[inline(always)]
    fn at(&self, panel: usize) -> Lanes {
        self.strips[panel - self.mask.trailing_zeros() as usize]
    }
}

#[inline(always)]
fn members(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let first = (mask != 0).then(|| mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        first
    })
}

/// What ties a real to one later real, or to none.
struct Wing {
    rows: Vec<Row>,
    /// The tie's blocks that are not empty, each with its noise unless it is raised.
    blocks: Vec<(usize, [usize; 2], Option<f64>)>,
}

/// The blocks of a tie of three reals along the first, in one unit.
struct Slab {
    blocks: Vec<(Block, f64)>,
    /// Those that are not empty, and those that are not flushed either.
    mask: u64,
    live: u64,
    exponent: i64,
}

/// The products of two rows and a slab, panel by panel, and their sum.
#[inline(always)]
fn products(rows: [&Row; 2], slab: Option<(&Slab, usize)>, mask: u64, mut visit: impl FnMut(usize, Lanes)) -> f64 {
    let mut sum = Lanes::ZERO;
    for panel in members(slab.map_or(mask, |slab| mask & slab.0.live)) {
        let mut product = rows[0].at(panel) * rows[1].at(panel);
        if let Some((slab, row)) = slab {
            product = match &slab.blocks[panel] {
                (Block::Dense(dense), scale) => product * (dense.rows[row] * *scale),
                (_, scale) => product * *scale,
            };
        }
        visit(panel, product);
        sum = sum + product;
    }
    sum.sum() + FLOOR
}

pub struct Sweeper<'a> {
    pub network: &'a mut Network,
    pub meshes: &'a [Vec<Panel>],
    pub blocks: &'a mut Blocks,
    pub control: &'a Control,
    pub is_negative: bool,
}

impl Sweeper<'_> {
    fn block(&mut self, tie: usize, places: &[usize]) -> Result<Block> {
        let Network { ties, basis, .. } = &mut *self.network;
        let panels = ties[tie].axes.iter().zip(places).map(|(&axis, &place)| &self.meshes[axis][place]);
        let panels: SmallVec<[&Panel; 3]> = panels.collect();
        self.control.tick()?;
        let block = ties[tie].block(&panels, basis, self.blocks)?;
        self.is_negative |= matches!(&block, Block::Dense(dense) if dense.is_negative);
        Ok(block)
    }

    /// The rows of `start` times what ties a real to a later one.
    fn wing(&mut self, axis: usize, later: Option<usize>, start: &[Option<Strip>], sheets: &Sheets) -> Result<Wing> {
        let mut wing = Wing { rows: Vec::new(), blocks: Vec::new() };
        let Some(later) = later else { return Ok(Wing { rows: vec![Row::new(start)], ..wing }) };
        let (tie, sheet) = (self.network.tie_of(&[axis, later]), sheets.get(&(axis, Some(later))));
        for place in 0..self.meshes[later].len() {
            let mut blocks = Vec::new();
            for (tie, own) in tie.into_iter().flat_map(|tie| (0..start.len()).map(move |own| (tie, own))) {
                blocks.push(self.block(tie, &[own, place])?);
                match &blocks[own] {
                    Block::Empty => {}
                    Block::Raised(_) => wing.blocks.push((tie, [own, place], None)),
                    Block::Dense(dense) => wing.blocks.push((tie, [own, place], Some(dense.noise))),
                }
            }
            for node in 0..LANES {
                let strip = |own: usize| {
                    let mut strip = start[own]?;
                    if let Some(block) = blocks.get(own) {
                        strip = strip.times(&block.row(node)?);
                    }
                    let first = ((place * LANES + node) * start.len() + own) * LANES;
                    sheet.map_or(Some(strip), |sheet| Some(strip.times(&Strip::of(&sheet[first..first + LANES])?)))
                };
                wing.rows.push(Row::new(&Vec::from_iter((0..start.len()).map(strip))));
            }
        }
        Ok(wing)
    }

    /// The slab over a tile of the later reals, if a tie holds all three.
    fn slab(&mut self, axis: usize, tile: [usize; 2], wings: &[Wing; 2]) -> Result<Option<Slab>> {
        let Some(tie) = self.network.wide_tie(axis) else { return Ok(None) };
        let held =
            |side: usize| wings[side].rows[tile[side] * LANES..][..LANES].iter().fold(0, |all, row| all | row.mask);
        let mut blocks = vec![Block::Empty; self.meshes[axis].len()];
        for own in members(held(0) & held(1)) {
            blocks[own] = self.block(tie, &[own, tile[0], tile[1]])?;
        }
        let exponent = blocks.iter().filter_map(Block::exponent).max().unwrap_or(0);
        let mask = blocks.iter().rev().fold(0, |mask, block| mask << 1 | u64::from(block.exponent().is_some()));
        let scaled = |block: Block| {
            let scale = match &block {
                Block::Empty => 0.0,
                Block::Raised(bound) => bound.mantissa() * Wide::two_to(bound.exponent() - exponent),
                Block::Dense(dense) => Wide::two_to(dense.exponent - exponent),
            };
            (block, if scale < FLUSHED { 0.0 } else { scale })
        };
        let blocks: Vec<(Block, f64)> = blocks.into_iter().map(scaled).collect();
        let live = blocks.iter().rev().fold(0, |mask, block| mask << 1 | u64::from(block.1 != 0.0));
        Ok(Some(Slab { blocks, mask, live, exponent }))
    }

    /// The panels of the later reals in pairs, and the nodes that each of those reals has in a panel.
    fn tiles(wings: &[Wing; 2]) -> (impl Iterator<Item = [usize; 2]> + use<>, [usize; 2]) {
        let [first, second] = [0, 1].map(|side| wings[side].rows.len().div_ceil(LANES));
        let tiles = (0..second).flat_map(move |second| (0..first).map(move |first| [first, second]));
        (tiles, [0, 1].map(|side| wings[side].rows.len().min(LANES)))
    }

    fn message(&mut self, axis: usize, wings: &[Wing; 2]) -> Result<Sheet> {
        let (stride, (tiles, nodes)) = (wings[0].rows.len(), Self::tiles(wings));
        let mut sheet = vec![Wide::ZERO; stride * wings[1].rows.len()];
        self.blocks.work += sheet.len() * self.meshes[axis].len() / PRODUCTS_PER_BLOCK;
        for tile in tiles {
            self.control.tick()?;
            let slab = self.slab(axis, tile, wings)?;
            let (held, unit) = slab.as_ref().map_or((u64::MAX, 0), |slab| (slab.mask, slab.exponent));
            self.network.basis.nodes.grid.simd.run(
                #[inline(always)]
                || {
                    for row in 0..nodes[0] * nodes[1] {
                        let [j, k] = [tile[0] * LANES + row % LANES, tile[1] * LANES + row / LANES];
                        let rows = [&wings[0].rows[j], &wings[1].rows[k]];
                        let mask = rows[0].mask & rows[1].mask & held;
                        if mask != 0 {
                            let sum = products(rows, slab.as_ref().map(|slab| (slab, row)), mask, |_, _| {});
                            sheet[k * stride + j] = Wide::new(sum, rows[0].exponent + rows[1].exponent + unit);
                        }
                    }
                },
            );
        }
        Ok(sheet)
    }

    /// The way forth: each real's wings, and the whole. `sheets` keeps the messages if asked to.
    fn forth(&mut self, sheets: &mut Sheets, keeps: bool) -> Result<(Vec<[Wing; 2]>, Wide)> {
        let (mut buckets, mut whole, mut bytes) = (Vec::new(), Wide::ZERO, 0);
        if self.meshes.iter().any(Vec::is_empty) {
            return Ok((buckets, whole));
        }
        for (axis, mesh) in self.meshes.iter().enumerate() {
            let later = self.network.separators[axis];
            let own = |(place, panel): (usize, &Panel)| match sheets.get(&(axis, None)) {
                Some(sheet) => Some(panel.masses.times(&Strip::of(&sheet[place * LANES..][..LANES])?)),
                None => Some(panel.masses),
            };
            let own: Vec<_> = mesh.iter().enumerate().map(own).collect();
            let ones = vec![Some(Strip::new(Lanes::splat(1.0), 0)); mesh.len()];
            let wings = [self.wing(axis, later[0], &own, sheets)?, self.wing(axis, later[1], &ones, sheets)?];
            for other in [None, later[0], later[1]].into_iter().filter(|_| !keeps) {
                sheets.remove(&(axis, other));
            }
            let message = self.message(axis, &wings)?;
            let rows = wings.iter().flat_map(|wing| &wing.rows);
            bytes += rows.map(|row| size_of::<Row>() + size_of_val(&row.strips[..])).sum::<usize>();
            bytes += usize::from(keeps) * size_of_val(&message[..]);
            self.control.fits(bytes + (sheets.len() + 4) * size_of_val(&message[..]))?;
            match later[0].map(|first| (first, later[1])) {
                Some(key) if sheets.contains_key(&key) => {
                    sheets.entry(key).or_default().iter_mut().zip(message).for_each(|(all, own)| *all = *all * own);
                }
                Some(key) => _ = sheets.insert(key, message),
                None => whole = message[0],
            }
            buckets.push(wings);
        }
        Ok((buckets, whole))
    }

    /// All messages.
    pub fn sheets(mut self) -> Result<Sheets> {
        let mut sheets = Sheets::default();
        self.forth(&mut sheets, true).map(|_| sheets)
    }

    /// Shares out the masses of a real's message, and returns those of each wing's rows.
    fn share(&mut self, axis: usize, wings: &[Wing; 2], given: &[Lanes], sweep: &mut Sweep) -> Result<[Vec<Lanes>; 2]> {
        let (count, stride, (tiles, nodes)) = (self.meshes[axis].len(), wings[0].rows.len(), Self::tiles(wings));
        let [mut first, mut second] = [0, 1].map(|side| vec![Lanes::ZERO; wings[side].rows.len() * count]);
        let least = if nodes[1] > 1 { NEGLIGIBLE } else { 0.0 };
        let mut kept = vec![Lanes::ZERO; count];
        let is_judged = !self.network.is_projected(axis);
        let step = if nodes[1] > 1 { JUDGED_ROWS } else { 1 };
        for tile in tiles {
            self.control.tick()?;
            let given = |node: usize| &given[((tile[1] * LANES + node) * stride).div_ceil(LANES) + tile[0]];
            if (0..nodes[1]).all(|node| given(node).abs().max() <= least) {
                continue;
            }
            let slab = self.slab(axis, tile, wings)?;
            let held = slab.as_ref().map_or(u64::MAX, |slab| slab.live);
            let mut sizes = vec![Lanes::ZERO; if slab.is_some() { count } else { 0 }];
            self.network.basis.nodes.grid.simd.run(
                #[inline(always)]
                || {
                    for row in 0..nodes[0] * nodes[1] {
                        let mass = given(row / LANES).0[row % LANES];
                        if mass.abs() <= least {
                            continue;
                        }
                        let [j, k] = [tile[0] * LANES + row % LANES, tile[1] * LANES + row / LANES];
                        let rows = [&wings[0].rows[j], &wings[1].rows[k]];
                        let mask = rows[0].mask & rows[1].mask & held;
                        let sum = products(
                            rows,
                            slab.as_ref().map(|slab| (slab, row)),
                            mask,
                            #[inline(always)]
                            |panel, product| kept[panel] = product,
                        );
                        sweep.rounding += if sum.abs() < LOW_SUM { mass.abs() } else { 0.0 };
                        let (first, second) = (&mut first[j * count..][..count], &mut second[k * count..][..count]);
                        for panel in members(mask) {
                            let masses = kept[panel] * (mass / sum);
                            (first[panel], second[panel]) = (first[panel] + masses, second[panel] + masses);
                            if is_judged && row % step == 0 {
                                let missed = missed_on(&self.meshes[axis][panel], masses, &self.network.basis);
                                sweep.missed[axis][panel] += missed * step as f64;
                            }
                            if let Some(size) = sizes.get_mut(panel) {
                                *size = *size + masses.abs();
                            }
                        }
                    }
                },
            );
            for (own, ((block, _), size)) in slab.iter().flat_map(|slab| slab.blocks.iter().zip(&sizes)).enumerate() {
                let noise = if let Block::Dense(dense) = block { Some(dense.noise) } else { None };
                let tie = self.network.wide_tie(axis).expect("has a slab");
                sweep.note(tie, &[own, tile[0], tile[1]], size.sum(), noise);
            }
        }
        for (wing, masses) in wings.iter().zip([&first, &second]) {
            for &(tie, [own, later], noise) in &wing.blocks {
                let rows = (0..LANES).map(|node| masses[(later * LANES + node) * count + own].abs());
                sweep.note(tie, &[own, later], rows.fold(Lanes::ZERO, |sum, row| sum + row).sum(), noise);
            }
        }
        Ok([first, second])
    }

    pub fn run(mut self) -> Result<Sweep> {
        let (mut buckets, whole) = self.forth(&mut Sheets::default(), false)?;
        let mut sweep = Sweep {
            unit: whole.abs(),
            total: whole.mantissa().signum(),
            masses: self.meshes.iter().map(|mesh| vec![Lanes::ZERO; mesh.len()]).collect(),
            missed: self.meshes.iter().map(|mesh| vec![0.0; mesh.len()]).collect(),
            doubts: Vec::new(),
            rounding: 0.0,
            is_negative: self.is_negative || self.meshes.iter().flatten().any(|panel| panel.is_negative),
        };
        // The masses of each sheet, for as long as a message that is part of it has not been shared out.
        let (mut sheets, mut users) = (Map::<[usize; 2], Vec<Lanes>>::default(), Map::<[usize; 2], usize>::default());
        for later in &self.network.separators {
            if let [Some(first), Some(second)] = *later {
                *users.entry([first, second]).or_default() += 1;
            }
        }
        while let Some(wings) = buckets.pop().filter(|_| !whole.is_zero()) {
            let (axis, count) = (buckets.len(), self.meshes[buckets.len()].len());
            let later = self.network.separators[axis];
            let shared = match later {
                [Some(first), Some(second)] => {
                    let shared = self.share(axis, &wings, &sheets[&[first, second]], &mut sweep)?;
                    let left = users.entry([first, second]).or_default();
                    *left -= 1;
                    if *left == 0 {
                        sheets.remove(&[first, second]);
                    }
                    shared
                }
                [Some(first), None] => self.share(axis, &wings, &sweep.masses[first].clone(), &mut sweep)?,
                _ => self.share(axis, &wings, &[Lanes::only_first(sweep.total)], &mut sweep)?,
            };
            for (place, masses) in shared[0].iter().enumerate() {
                sweep.masses[axis][place % count] = sweep.masses[axis][place % count] + *masses;
            }
            for (panel, masses) in self.meshes[axis].iter().zip(&sweep.masses[axis]) {
                sweep.rounding += masses.abs().sum() * (panel.noise + 32.0 * UNIT);
            }
            let keyed = later.into_iter().zip(shared).filter_map(|(other, masses)| Some(([axis, other?], masses)));
            sheets.extend(keyed.filter(|(key, _)| users.contains_key(key)));
        }
        Ok(sweep)
    }
}

impl Sweep {
    /// Records the error of a block with some mass: its noise, or all of it if it is raised.
    fn note(&mut self, tie: usize, panels: &[usize], mass: f64, noise: Option<f64>) {
        match noise {
            Some(noise) => self.rounding += mass * noise,
            None if mass > 0.0 => self.doubts.push(Doubt { tie, panels: panels.into(), mass }),
            None => {}
        }
    }

    /// The integral of the magnitude, as far as the beliefs show it.
    pub fn size(&self) -> f64 {
        let size = |masses: &Vec<Lanes>| masses.iter().map(|masses| masses.abs().sum()).sum::<f64>();
        self.masses.iter().map(size).fold(0.0, f64::max)
    }
}
