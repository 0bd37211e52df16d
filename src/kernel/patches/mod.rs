//! Integrates smooth weights over cells of three or four reals, as they are written.
//!
//! It is branch and bound over *patches*, which are the parts of a cell within boxes. The patch that may hold the most is
//! halved until the weight is tame on its box and a Gauss rule resolves it (`rule`). Once all that are left are bounded
//! below the tolerance, their bounds become the error.

mod rule;

use std::collections::BinaryHeap;

use smallvec::SmallVec;

use super::Centre;
use crate::arithmetic::{Priority, Rational, Wide};
use crate::error::{Result, fail};
use crate::factor::{Cell, Weight};
use crate::geometry::{Affine, Coordinate, Interval, Polytope, Shape};
use crate::piecewise::float::gauss::Nodes;
use crate::piecewise::float::lanes::{LANES, Lanes, Simd};
use crate::piecewise::float::nodal::{Grid, UNIT};
use crate::piecewise::float::runs::Runs;
use crate::piecewise::float::smooth::{AXES, Program, Region};
use crate::piecewise::float::{Accuracy, Estimate, Function, Point};
use crate::piecewise::{Piecewise, exact};
use crate::runtime::{Control, limits, threads};
use rule::{Cube, Sums};

/// The logarithm may change by this much over a patch. A Gaussian then has a node within two deviations of its peak.
const MOST_CHANGE: f64 = 100.0;
/// The integral may miss this many times the error of one operation on functions, since it stands for several.
const SHARE: f64 = 16.0;
/// A patch may miss its share of itself, or that of this part of the whole.
const PART: f64 = 1.0 / 256.0;
/// So many patches are integrated side by side.
const BATCH: usize = 8;

type Sides = SmallVec<[Interval<Rational>; AXES]>;

struct Patch {
    cell: usize,
    sides: Sides,
    shape: Polytope,
    /// A bound on the logarithm of its integral.
    bound: f64,
}

/// What a patch comes to, or where it must be split.
enum Outcome {
    Integrated(Box<Sums>),
    Split(usize, Option<Rational>),
}

struct Integrand<'a> {
    /// For each cell, its weight and the planes that bound it obliquely.
    cells: Vec<(Program, Vec<Affine<Rational>>)>,
    functions: Vec<Option<Runs<'a>>>,
    sides: &'a [Interval<Rational>],
    centres: [Rational; AXES],
    nodes: Nodes,
    control: &'a Control,
}

fn region(sides: &Sides) -> Region {
    let with_side = |region: Region, (axis, side): (usize, &Interval<Rational>)| {
        region.with_side(axis, (&side.low).into(), (&side.high - &side.low).to_f64())
    };
    sides.iter().enumerate().fold(Region::ORIGIN, with_side)
}

fn ends(side: &Interval<Rational>) -> [Point; 2] {
    [&side.low, &side.high].map(Point::from_rational)
}

impl Patch {
    /// The unit of its sums.
    fn exponent(&self) -> i64 {
        Wide::exp(self.bound).exponent()
    }
}

impl Integrand<'_> {
    /// The patch of a cell within a box, unless it is empty.
    fn patch(&self, cell: usize, sides: &Sides, weight: &mut Program) -> Result<Option<Patch>> {
        let mut shape = Polytope::cuboid(sides);
        for plane in &self.cells[cell].1 {
            let Some(clipped) = shape.clipped(plane, self.control)? else { return Ok(None) };
            shape = clipped.explicit(self.control)?.clone();
        }
        let sides: Sides = (0..sides.len()).map(|axis| shape.range(axis)).collect::<Result<_>>()?;
        let region = region(&sides);
        let mut bound = weight.enclose(&region)?.height;
        for (axis, runs) in self.functions.iter().enumerate() {
            bound += libm::log(region.widths[axis]);
            if let Some(runs) = runs {
                let heights = runs.outline.overlaps(ends(&sides[axis])).map(|(run, ends)| runs.log_bound(run, &ends).0);
                let Some(height) = heights.reduce(f64::max) else { return Ok(None) };
                bound += height;
            }
        }
        Ok(Some(Patch { cell, sides, shape, bound: if bound.is_nan() { f64::INFINITY } else { bound } }))
    }

    fn visit(&self, patch: &Patch) -> Result<(Outcome, usize)> {
        let mut parts = SmallVec::<[_; AXES]>::new();
        for (axis, runs) in self.functions.iter().enumerate().filter_map(|(axis, runs)| Some((axis, runs.as_ref()?))) {
            let (ends, breakpoints) = (ends(&patch.sides[axis]), &runs.outline.breakpoints);
            let is_inside = |point: &&Point| point.beyond(&ends[0]).0 > 0.0 && ends[1].beyond(point).0 > 0.0;
            let inner: Vec<&Point> = breakpoints.iter().filter(is_inside).collect();
            if let Some(middle) = inner.get(inner.len() / 2) {
                return Ok((Outcome::Split(axis, Some(middle.to_rational()?)), 0));
            }
            parts.extend(runs.outline.overlaps(ends).next().map(|(run, ends)| (axis, runs, run, ends)));
        }
        let (mut weight, region) = (self.cells[patch.cell].0.clone(), region(&patch.sides));
        weight.enclose(&region)?;
        if !(weight.change() <= MOST_CHANGE && patch.bound.is_finite()) {
            return Ok((Outcome::Split(self.wildest_axis(&mut weight, &region)?, None), 0));
        }
        let offsets = std::array::from_fn(|axis| {
            patch.sides.get(axis).map_or(0.0, |side| (&side.low - &self.centres[axis]).to_f64())
        });
        let (cubes, mut sums) = (Cube::all_of(&patch.shape, &patch.sides, self.control)?, Sums::default());
        let grid = self.nodes.grid;
        for cube in &cubes {
            self.control.check()?;
            grid.simd.run(
                #[inline(always)]
                || {
                    cube.integrate(
                        #[inline(always)]
                        |distances: &[Lanes; AXES]| {
                            let mut nodal = weight.nodal_in_box(distances);
                            for (axis, runs, run, ends) in &parts {
                                let t = (distances[*axis] * (1.0 / region.widths[*axis])).map(|t| t.clamp(0.0, 1.0));
                                let grid = Grid { t, rest: t * -1.0 + 1.0, ..grid };
                                nodal = nodal.times(&runs.nodal(*run, ends, &grid).with_orders([0, 0], &grid));
                            }
                            nodal
                        },
                        [&region.widths, &offsets],
                        (&self.nodes, patch.exponent()),
                        &mut sums,
                    );
                },
            );
        }
        Ok((Outcome::Integrated(sums.into()), cubes.len()))
    }

    /// The axis along which the weight changes most through the middle of a box. Each gets its turn in the end.
    fn wildest_axis(&self, weight: &mut Program, region: &Region) -> Result<usize> {
        let at_middle = |line: Region, axis: usize| {
            line.with_side(axis, region.origin[axis] + (region.widths[axis] / 2.0).into(), 0.0)
        };
        let mut best = (f64::NEG_INFINITY, 0);
        for (axis, side) in self.sides.iter().enumerate() {
            let line = (0..self.sides.len()).filter(|&other| other != axis).fold(*region, at_middle);
            let share = region.widths[axis] / (&side.high - &side.low).to_f64();
            // The middle of the box may lie outside the cell, where the weight need not be defined.
            let change = weight.enclose(&line).map_or(f64::INFINITY, |_| weight.change());
            let score = if change.is_finite() { change + share } else { f64::MAX * share };
            best = if score > best.0 { (score, axis) } else { best };
        }
        Ok(best.1)
    }
}

/// The patches that are yet to be visited, by their bounds.
struct Pending<'a> {
    integrand: &'a Integrand<'a>,
    weights: Vec<Program>,
    heap: BinaryHeap<(Priority, usize)>,
    patches: Vec<Option<Patch>>,
}

impl Pending<'_> {
    fn add(&mut self, cell: usize, sides: &Sides) -> Result<()> {
        self.integrand.control.tick()?;
        if let Some(patch) = self.integrand.patch(cell, sides, &mut self.weights[cell])? {
            self.heap.push((Priority(patch.bound), self.patches.len()));
            self.patches.push(Some(patch));
        }
        Ok(())
    }

    fn split(&mut self, patch: &Patch, axis: usize, at: Option<Rational>) -> Result<()> {
        let Interval { low, high } = &patch.sides[axis];
        let middle = &(low + high) / &2.into();
        let short = Rational::from_f64(middle.to_f64()).ok();
        let at = [at, short].into_iter().flatten().find(|at| low < at && at < high).unwrap_or(middle);
        for side in [Interval { low: low.clone(), high: at.clone() }, Interval { low: at, high: high.clone() }] {
            let mut sides = patch.sides.clone();
            sides[axis] = side;
            self.add(patch.cell, &sides)?;
        }
        Ok(())
    }
}

pub trait SmoothKernel: Piecewise {
    /// The integral, and then the first and second moment about each centre.
    fn smooth_moments(
        cells: &[Cell<Polytope>],
        functions: &[Option<&Self>],
        sides: &[Interval<Rational>],
        centres: &[Centre],
        control: &Control,
    ) -> Result<Vec<Self::Scalar>>;
}

impl SmoothKernel for exact::Function {
    fn smooth_moments(
        _: &[Cell<Polytope>],
        _: &[Option<&Self>],
        _: &[Interval<Rational>],
        _: &[Centre],
        _: &Control,
    ) -> Result<Vec<Self::Scalar>> {
        fail!(Unsupported, "exact mode takes only polynomials; use float mode")
    }
}

impl SmoothKernel for Function {
    fn smooth_moments(
        cells: &[Cell<Polytope>],
        functions: &[Option<&Self>],
        sides: &[Interval<Rational>],
        centres: &[Centre],
        control: &Control,
    ) -> Result<Vec<Self::Scalar>> {
        moments(cells, functions, sides, centres, control)
    }
}

fn moments(
    cells: &[Cell<Polytope>],
    functions: &[Option<&Function>],
    sides: &[Interval<Rational>],
    centres: &[Centre],
    control: &Control,
) -> Result<Vec<Estimate>> {
    let mut totals = vec![Estimate::ZERO; 1 + 2 * centres.len()];
    if functions.iter().flatten().any(|function| function.pieces.is_empty()) {
        return Ok(totals);
    }
    let (mut shapes, mut weights) = (Vec::new(), Vec::new());
    for cell in cells {
        weights.extend(cell.weight.few_summands());
        shapes.resize(weights.len(), cell.shape.explicit(control)?);
    }
    let prepare = |(weight, shape): (&Weight, &&Polytope)| {
        let planes =
            shape.facets().filter(|plane| plane.coefficients.iter().filter(|slope| !slope.is_zero()).count() > 1);
        Ok((Program::new(weight)?, planes.collect()))
    };
    let centre =
        |axis| centres.iter().find(|centre| centre.0 == axis).map_or(Rational::ZERO, |centre| centre.1.clone());
    let integrand = Integrand {
        cells: weights.iter().zip(&shapes).map(prepare).collect::<Result<_>>()?,
        functions: functions.iter().map(|function| function.map(Runs::new)).collect(),
        sides,
        centres: std::array::from_fn(centre),
        nodes: Nodes::sixteen(Simd::new(control.options().simd)),
        control,
    };
    let weights = integrand.cells.iter().map(|cell| cell.0.clone()).collect();
    let mut pending = Pending { integrand: &integrand, weights, heap: BinaryHeap::new(), patches: Vec::new() };
    for (cell, shape) in shapes.iter().enumerate() {
        pending.add(cell, &(0..sides.len()).map(|axis| shape.range(axis)).collect::<Result<_>>()?)?;
    }

    let accuracy = functions.iter().flatten().fold(Accuracy::default(), |all, own| all.of_product(own.accuracy));
    let allowed = control.options().tolerance * control.refinement().share * SHARE;
    let mut add = |patch: &Patch, sums: &Sums, error: f64| {
        let wide = |sum: f64| Wide::new(sum, patch.exponent());
        let mut add = |place: usize, sum: f64, reach: Wide| {
            let total: &mut Estimate = &mut totals[place];
            total.value = total.value + wide(sum);
            total.error = total.error + wide(error) * reach;
            total.marks = total.marks.join(accuracy.marks);
            total.marks.negative |= sums.is_negative;
        };
        add(0, sums.mass, Wide::ONE);
        for (place, (axis, centre)) in centres.iter().enumerate() {
            let Interval { low, high } = &patch.sides[*axis];
            let reach = (low - centre).to_wide().abs().max((high - centre).to_wide().abs());
            add(1 + 2 * place, sums.moments[*axis][0], reach);
            add(2 + 2 * place, sums.moments[*axis][1], reach * reach);
        }
    };
    let (mut size, mut cubes) = (Wide::ZERO, 0);
    loop {
        let least = (size * (allowed / (4 * pending.heap.len() + 1) as f64)).ln_abs();
        let mut batch = Vec::new();
        while let Some(&(_, next)) = pending.heap.peek().filter(|top| top.0.0 > least && batch.len() < BATCH) {
            pending.heap.pop();
            batch.extend(pending.patches[next].take());
        }
        if batch.is_empty() {
            break;
        } else if cubes.max(pending.patches.len() / LANES) > limits::PATCHES << (2 * (sides.len() - 3)) {
            fail!(Limit, "a smooth weight of {} reals has too thin a ridge, or a pole", sides.len());
        }
        control.fits(pending.patches.len() * 4 * size_of::<Patch>())?;
        for (patch, (outcome, count)) in
            batch.iter().zip(threads::map(&batch, control, |patch| integrand.visit(patch))?)
        {
            cubes += count;
            match outcome {
                Outcome::Split(axis, at) => pending.split(patch, axis, at)?,
                Outcome::Integrated(sums) => {
                    let (missed, own) = (sums.missed.iter().sum::<f64>(), sums.size + sums.noise);
                    let others = (size * Wide::new(PART, -patch.exponent())).to_f64();
                    if own.is_finite() && missed <= sums.noise + (own + others) * allowed {
                        add(patch, &sums, missed + sums.noise + sums.size * (accuracy.total() + 64.0 * UNIT));
                        size = size + Wide::new(own, patch.exponent());
                    } else {
                        let worst = (0..sides.len()).max_by(|&a, &b| sums.missed[a].total_cmp(&sums.missed[b]));
                        pending.split(patch, worst.unwrap_or(0), None)?;
                    }
                }
            }
        }
    }
    for patch in pending.patches.iter().flatten().filter(|patch| patch.bound > f64::NEG_INFINITY) {
        add(patch, &Sums::default(), 2.0);
    }
    Ok(totals)
}
