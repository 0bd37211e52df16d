//! The factors of two or three reals, as values at the nodes of one box of panels after another.

use std::sync::Arc;

use smallvec::SmallVec;

use super::axis::Panel;
use super::basis::{Basis, Plane};
use super::ridge::{self, Ridge};
use super::{MOST_CHANGE, Strip};
use crate::arithmetic::{Double, Rational, Wide};
use crate::error::Result;
use crate::factor::{Cell, Weight};
use crate::geometry::{Affine, Interval, Polytope, Shape};
use crate::model::Map;
use crate::piecewise::float::lanes::{LANES, Lanes};
use crate::piecewise::float::smooth::{AXES, Program, Region};
use crate::runtime::Control;

/// A ridge is projected where its logarithm changes by more than this.
const RIDGE_CHANGE: f64 = 8.0;
/// The logarithm that stands in for the bound at a pole.
const POLE: f64 = 1e4;
/// The blocks of three reals that are kept take 32 KiB each.
const KEPT_BLOCKS: usize = 8192;
/// A projection costs as much as this many blocks of values.
const PROJECTION_WORK: usize = 16;

/// A tie within one box.
#[derive(Clone)]
pub enum Block {
    Empty,
    /// Only a bound is known, which stands in for the values. Its mass is then an error.
    Raised(Wide),
    Dense(Arc<Dense>),
}

/// A row along the first axis for each node of the others, the second fastest.
pub struct Dense {
    pub rows: Vec<Lanes>,
    pub exponent: i64,
    pub noise: f64,
    pub is_negative: bool,
}

impl Block {
    pub fn dense(rows: Vec<Strip>, noise: f64, is_negative: bool) -> Self {
        let exponent = rows.iter().map(|row| row.exponent).max().unwrap_or(0);
        let rows = rows.iter().map(|row| row.in_unit(exponent)).collect();
        Self::Dense(Dense { rows, exponent, noise: noise.min(1.0), is_negative }.into())
    }

    fn bound(height: f64) -> Self {
        Self::Raised(Wide::exp(if height < f64::INFINITY { height } else { POLE }))
    }

    pub fn row(&self, row: usize) -> Option<Strip> {
        match self {
            Self::Empty => None,
            Self::Raised(bound) => Some(Strip { values: Lanes::splat(bound.mantissa()), exponent: bound.exponent() }),
            Self::Dense(dense) => Some(Strip { values: dense.rows[row], exponent: dense.exponent }),
        }
    }

    pub fn exponent(&self) -> Option<i64> {
        self.row(0).map(|row| row.exponent)
    }
}

/// One weight on one cell.
#[derive(Clone)]
pub struct Part {
    pub weight: Program,
    /// The same as a product of sums, if it holds mixtures. A summand is tame even where it vanishes, unlike their logarithm.
    mixtures: Vec<Vec<Program>>,
    /// The slopes and the constant of each function that is positive within the cell.
    pub planes: Vec<[Double; 4]>,
}

/// The sum of some parts.
#[derive(Clone)]
pub struct Tie {
    /// In order.
    pub axes: SmallVec<[usize; 3]>,
    /// Ties of one kind are the same function of their axes.
    kind: usize,
    pub parts: Vec<Part>,
    pub facets: Vec<Affine<Rational>>,
    /// The least ratio of a cell's thickness to its length.
    pub thinness: f64,
    ridge: Option<Ridge>,
    /// Whether its jumps are parallel, cross its first axis, and are projected exactly.
    pub is_plain: bool,
}

/// The blocks of this sweep and of the one before, and the work that all took.
#[derive(Default)]
pub struct Blocks {
    kept: Map<Key, Block>,
    earlier: Map<Key, Block>,
    /// How many may be kept.
    room: usize,
    pub work: usize,
}

/// A kind of tie, and the start and width of each panel.
type Key = (usize, [[u64; 3]; 3]);

impl Blocks {
    pub fn begin_sweep(&mut self, control: &Control) {
        self.earlier = std::mem::take(&mut self.kept);
        let fits = |count: &usize| control.fits(4 * count * size_of::<Lanes>() * LANES * LANES).is_ok();
        self.room = (0..12).map(|halvings| KEPT_BLOCKS >> halvings).find(fits).unwrap_or(0);
    }
}

fn region(panels: &[&Panel]) -> Region {
    let with_side =
        |region: Region, (axis, panel): (usize, &&Panel)| region.with_side(axis, panel.ends[0], panel.width);
    panels.iter().enumerate().fold(Region::ORIGIN, with_side)
}

impl Part {
    /// The planes that cut a box, in its own coordinates; `None` if it lies outside one.
    fn cuts(&self, panels: &[&Panel]) -> Option<SmallVec<[Plane; 4]>> {
        let mut cuts = SmallVec::new();
        for plane in &self.planes {
            let (mut local, mut corner, mut size) = ([0.0; 4], plane[3], plane[3].high.abs());
            let mut changes = [Double::ZERO; 2];
            for (axis, Panel { ends, .. }) in panels.iter().enumerate().filter(|(axis, _)| plane[*axis].high != 0.0) {
                let (start, change) = (plane[axis] * ends[0], plane[axis] * (ends[1] - ends[0]));
                let side = usize::from(change.high > 0.0);
                (corner, changes[side], local[axis]) = (corner + start, changes[side] + change, change.high);
                size += start.high.abs() + change.high.abs();
            }
            let rounding = 64.0 * Double::ROUNDING * size;
            if (corner + changes[1]).high <= rounding {
                return None;
            } else if (corner + changes[0]).high < -rounding {
                local[3] = corner.high;
                cuts.push(local.map(|entry| entry / (changes[1] - changes[0]).high));
            }
        }
        Some(cuts)
    }

    /// The most that the logarithm of the weight, or of a summand of a mixture, may change over a box.
    fn change(&mut self, region: &Region) -> f64 {
        let whole = self.mixtures.is_empty().then_some(&mut self.weight);
        // A box may reach out of the cell, where the weight need not be defined.
        let change = |weight: &mut Program| weight.enclose(region).map_or(f64::INFINITY, |_| weight.change());
        self.mixtures.iter_mut().flatten().chain(whole).map(change).fold(0.0, f64::max)
    }
}

/// A weight's values times the projection of its cell, or a bound unless it is tame in the box.
fn values(weight: &mut Program, panels: &[&Panel], cuts: &[Plane], basis: &Basis, work: &mut usize) -> Result<Block> {
    let height = weight.enclose(&region(panels))?.height;
    if weight.change() > MOST_CHANGE {
        return Ok(Block::bound(height));
    }
    *work += (panels.len() - 2) * if cuts.is_empty() { 1 } else { PROJECTION_WORK };
    Ok(basis.nodes.grid.simd.run(
        #[inline(always)]
        || tame_values(weight, panels, cuts, basis),
    ))
}

#[inline(always)]
fn tame_values(weight: &mut Program, panels: &[&Panel], cuts: &[Plane], basis: &Basis) -> Block {
    let t = basis.nodes.grid.t;
    let shares = match panels.len() {
        _ if cuts.is_empty() => Vec::new(),
        2 => basis.polygon(cuts).to_vec(),
        _ => basis.polytope(cuts),
    };
    let (mut rows, mut noise, mut is_negative) = (Vec::new(), 0f64, false);
    for row in 0..LANES.pow(panels.len() as u32 - 1) {
        let mut distances = [Lanes::ZERO; AXES];
        distances[0] = t * panels[0].width;
        for (axis, node) in [(1, row % LANES), (2, row / LANES)].into_iter().take(panels.len() - 1) {
            distances[axis] = Lanes::splat(t.0[node] * panels[axis].width);
        }
        let nodal = weight.nodal_in_box(&distances);
        // The rows of a box differ little in this.
        if row % (LANES - 1) == 0 {
            noise = noise.max(nodal.noise.sum() / nodal.values.abs().sum());
        }
        is_negative |= nodal.is_negative_somewhere();
        rows.push(Strip::new(shares.get(row).map_or(nodal.values, |&share| nodal.values * share), nodal.exponent));
    }
    Block::dense(rows, noise, is_negative)
}

impl Tie {
    pub fn new(
        (axes, kind): (SmallVec<[usize; 3]>, usize),
        cells: &[Cell<Polytope>],
        sides: &[Interval<Rational>],
        ridge: Option<Ridge>,
        control: &Control,
    ) -> Result<Self> {
        let mut tie = Self { axes, kind, parts: Vec::new(), facets: Vec::new(), thinness: 1.0, ridge, is_plain: false };
        for cell in cells {
            let (shape, mut planes) = (cell.shape.explicit(control)?, Vec::new());
            for facet in shape.facets() {
                let (mut length, mut least) = (Rational::ZERO, facet.constant.clone());
                for (axis, (slope, side)) in facet.coefficients.iter().zip(sides).enumerate() {
                    let range = shape.range(axis)?;
                    length = &length + &(&slope.abs() * &(&range.high - &range.low));
                    least = &least + &(slope * &side.low).min(slope * &side.high);
                }
                if least.sign().is_lt() {
                    tie.thinness = tie.thinness.min((&shape.extent(&facet, control)?.high / &length).to_f64());
                    let slope = |axis: usize| facet.coefficients.get(axis).map_or(Double::ZERO, Double::from);
                    planes.push([slope(0), slope(1), slope(2), (&facet.constant).into()]);
                    tie.facets.push(facet);
                }
            }
            for weight in cell.weight.few_summands() {
                let programs = |summands: &Vec<Weight>| summands.iter().map(Program::new).collect();
                let mixtures = Some(weight.mixtures()).filter(|all| all.len() > 1).unwrap_or_default();
                let mixtures = mixtures.iter().map(programs).collect::<Result<_>>()?;
                tie.parts.push(Part { weight: Program::new(&weight)?, mixtures, planes: planes.clone() });
            }
        }
        // Two projections in one loop blur each other unseen, so a ridge that values can resolve gets none.
        tie.ridge.take_if(|_| tie.facets.is_empty());
        let direction = |facet: &Affine<Rational>| {
            let unit = Some(&facet.coefficients[0]).filter(|slope| !slope.is_zero())?;
            Some(Vec::from_iter(facet.coefficients.iter().map(|slope| slope / unit)))
        };
        tie.is_plain = (tie.ridge.is_some() || cells.iter().all(|cell| cell.weight.as_constant().is_some()))
            && tie
                .facets
                .iter()
                .all(|facet| direction(facet).is_some() && direction(facet) == direction(&tie.facets[0]));
        Ok(tie)
    }

    pub fn is_projected(&self) -> bool {
        self.ridge.is_some() || !self.facets.is_empty()
    }

    /// Its block on a panel of each of its axes.
    pub fn block(&mut self, panels: &[&Panel], basis: &Basis, blocks: &mut Blocks) -> Result<Block> {
        let mut starts: SmallVec<[Double; 3]> = panels.iter().map(|panel| panel.ends[0]).collect();
        // A ridge is the same all along.
        if let Some(Ridge { along, across: Some((across, slope)), .. }) = self.ridge {
            (starts[along], starts[across]) = (starts[along] + slope * starts[across], Double::ZERO);
        }
        let bits = |axis: usize| [starts[axis].high, starts[axis].low, panels[axis].width].map(f64::to_bits);
        let key = (self.kind, std::array::from_fn(|axis| if axis < panels.len() { bits(axis) } else { [0; 3] }));
        if let Some(block) = blocks.kept.get(&key) {
            return Ok(block.clone());
        } else if let Some(block) = blocks.earlier.remove(&key) {
            return Ok(blocks.kept.entry(key).or_insert(block).clone());
        }
        let mut block = Block::Empty;
        for part in 0..self.parts.len() {
            block = sum(block, self.part_block(part, panels, basis, &mut blocks.work)?);
        }
        if matches!(block, Block::Dense(_)) && blocks.kept.len() < blocks.room {
            blocks.kept.insert(key, block.clone());
        }
        Ok(block)
    }

    fn part_block(&mut self, part: usize, panels: &[&Panel], basis: &Basis, work: &mut usize) -> Result<Block> {
        let part = &mut self.parts[part];
        let Some(cuts) = part.cuts(panels) else { return Ok(Block::Empty) };
        if let Some(ridge) = &self.ridge {
            let height = part.weight.enclose(&region(panels))?.height;
            let is_cut = !cuts.is_empty();
            if (is_cut || part.weight.change() > RIDGE_CHANGE)
                && height + libm::log(panels[ridge.along].width) > ridge::FLOOR
                && cuts.iter().all(|cut| cut[ridge.along] != 0.0)
            {
                *work += PROJECTION_WORK;
                return basis.nodes.grid.simd.run(
                    #[inline(always)]
                    || ridge.block(part, panels, basis),
                );
            } else if is_cut && self.is_plain {
                return Ok(Block::bound(height));
            }
        }
        let Some((first, mixtures)) = part.mixtures.split_first_mut() else {
            return values(&mut part.weight, panels, &cuts, basis, work);
        };
        let mut block = values(&mut first[0], panels, &cuts, basis, work)?;
        for summands in mixtures {
            let add = |all, summand| values(summand, panels, &[], basis, &mut 0).map(|own| sum(all, own));
            block = product(block, summands.iter_mut().try_fold(Block::Empty, add)?);
        }
        Ok(block)
    }

    /// Which of its axes to split, where a box is raised: that along which a weight changes most.
    pub fn wildest(&mut self, panels: &[&Panel], sides: &[f64]) -> usize {
        let whole = region(panels);
        let at_middle = |line: Region, axis: usize| {
            line.with_side(axis, whole.origin[axis] + (whole.widths[axis] / 2.0).into(), 0.0)
        };
        let mut best = (f64::NEG_INFINITY, 0);
        for part in self.parts.iter_mut().filter(|part| part.cuts(panels).is_some()) {
            for (axis, side) in sides.iter().enumerate() {
                let line = (0..sides.len()).filter(|&other| other != axis).fold(whole, at_middle);
                let change = part.change(&line);
                let share = whole.widths[axis] / side;
                let score = if change.is_finite() { change + share } else { f64::MAX * share };
                best = if score > best.0 { (score, axis) } else { best };
            }
        }
        best.1
    }
}

/// The sum of two blocks. A bound that is lost against the least value beside it leaves the values as they are.
fn sum(first: Block, second: Block) -> Block {
    match (first, second) {
        (Block::Empty, only) | (only, Block::Empty) => only,
        (Block::Raised(a), Block::Raised(b)) => Block::Raised(a + b),
        (Block::Raised(bound), Block::Dense(dense)) | (Block::Dense(dense), Block::Raised(bound)) => {
            let least = dense.rows.iter().map(|row| row.abs().min()).fold(f64::INFINITY, f64::min);
            let is_lost = bound <= Wide::new(least, dense.exponent) * f64::EPSILON;
            if is_lost { Block::Dense(dense) } else { Block::Raised(bound + Wide::new(2.0, dense.exponent)) }
        }
        (Block::Dense(a), Block::Dense(b)) => {
            let row = |(x, y): (&Lanes, &Lanes)| Strip::new(*x, a.exponent).plus(Some(Strip::new(*y, b.exponent)));
            let rows = a.rows.iter().zip(&b.rows).map(row).collect();
            let top = a.exponent.max(b.exponent);
            let noise = [&a, &b].map(|own| own.noise * Wide::two_to(own.exponent - top));
            Block::dense(rows, noise[0].max(noise[1]), a.is_negative || b.is_negative)
        }
    }
}

fn product(first: Block, second: Block) -> Block {
    match (first, second) {
        (Block::Empty, _) | (_, Block::Empty) => Block::Empty,
        (Block::Raised(a), Block::Raised(b)) => Block::Raised(a * b),
        (Block::Raised(bound), Block::Dense(dense)) | (Block::Dense(dense), Block::Raised(bound)) => {
            Block::Raised(bound * Wide::new(2.0, dense.exponent))
        }
        (Block::Dense(a), Block::Dense(b)) => {
            let row = |(x, y): (&Lanes, &Lanes)| Strip::new(*x * *y, a.exponent + b.exponent);
            Block::dense(
                a.rows.iter().zip(&b.rows).map(row).collect(),
                a.noise + b.noise,
                a.is_negative || b.is_negative,
            )
        }
    }
}
