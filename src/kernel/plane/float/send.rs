//! Sends a message across a clique of two reals.
//!
//! Each cell is cut into trapezoids, on which the sender runs between two lines. The message has a breakpoint where a
//! trapezoid ends, and where one of its lines crosses a breakpoint of the sender's function. The paper asks an SMT
//! solver for these points; here they are read off the lines.

use smallvec::SmallVec;

use super::band::{Limit, Source, Weighting};
use super::trapezoids::Trapezoids;
use crate::error::Result;
use crate::factor::Cell;
use crate::geometry::{Coordinate, Line, Polygon, Trapezoid};
use crate::piecewise::float::Function;
use crate::piecewise::float::build::{Breakpoint, build, join_breakpoints};
use crate::piecewise::float::fit::Standard;
use crate::piecewise::float::integrand::Integrand;
use crate::piecewise::float::nodal::NodalValues;
use crate::piecewise::float::piece::SMOOTH;
use crate::piecewise::float::point::Point;
use crate::runtime::Control;

/// What geometry tells about a message.
pub(super) struct Layout {
    pub breakpoints: Vec<Breakpoint>,
    /// For each interval between breakpoints, the trapezoids that span it.
    pub covers: Vec<SmallVec<[u32; 4]>>,
    /// The breakpoints that are too close to another to tell apart.
    pub blurred: Vec<Point>,
}

impl Function {
    pub fn send_across(&self, cells: &[Cell<Polygon<Point>>], sender: usize, control: &Control) -> Result<Self> {
        if self.pieces.is_empty() {
            return Ok(Self::default());
        }
        self.send_mixture(cells, sender, control)?.map_or_else(|| self.send_whole(cells, sender, control), Ok)
    }

    /// The same with each cell's weight taken as it is.
    pub(super) fn send_whole(&self, cells: &[Cell<Polygon<Point>>], sender: usize, control: &Control) -> Result<Self> {
        if let Some(message) = self.send_separable(cells, sender, control)? {
            return Ok(message);
        }
        if let Some(trapezoids) = Trapezoids::if_smooth(cells, sender, control)? {
            return self.send_smooth(cells, trapezoids, control);
        }
        let trapezoids = Trapezoids::of_polynomials(cells, sender, control)?;
        let Layout { breakpoints, covers, blurred } = self.layout(&trapezoids, control)?;
        let standard = Standard::of(control);
        let source = Source::new(self, &standard, control);
        // A value of the receiver, with a trapezoid's lines there. An interval mostly starts where the last one ended.
        let across = |shape: &Trapezoid<Point>, y: &Point| [*y, shape.lower.at(y), shape.upper.at(y)];
        let mut reached: Vec<_> = trapezoids.trapezoids().map(|(shape, _)| across(shape, &shape.span.low)).collect();
        let mut message = build(&breakpoints, self.accuracy, &standard, control, |interval, low, high| {
            let (mut sum, mut is_inside) = (NodalValues::ZERO, false);
            for &index in &covers[interval] {
                let ((trapezoid, cell), reached) =
                    (&trapezoids.trapezoids[index as usize], &mut reached[index as usize]);
                let start = if reached[0].rounded_order(low).is_eq() { *reached } else { across(trapezoid, low) };
                *reached = across(trapezoid, high);
                let limits = [[&start[1], &reached[1]], [&start[2], &reached[2]]];
                is_inside |= source.add_across(limits, &trapezoids.integrands[*cell], sender, [low, high], &mut sum)?;
            }
            Ok(is_inside.then_some(sum))
        })?;
        message.accuracy.marks.negative |= source.met_negative.get();
        message.without_slivers(&blurred)
    }

    pub(super) fn layout<W>(&self, trapezoids: &Trapezoids<W>, control: &Control) -> Result<Layout> {
        let mut blurred = Vec::new();
        let mut breakpoints = Vec::with_capacity(2 * self.breakpoints.len() + 2 * trapezoids.trapezoids.len());
        for (trapezoid, _) in trapezoids.trapezoids() {
            control.tick()?;
            control.fits(2 * breakpoints.len() * size_of::<Breakpoint>())?;
            breakpoints.extend([trapezoid.span.low, trapezoid.span.high].map(|point| Breakpoint::new(point, 0)));
            self.add_crossings(&trapezoid.lower, trapezoid, &mut breakpoints, &mut blurred)?;
            self.add_crossings(&trapezoid.upper, trapezoid, &mut breakpoints, &mut blurred)?;
        }
        blurred.extend(join_breakpoints(&mut breakpoints));
        Ok(Layout { covers: covers(&breakpoints, &trapezoids.trapezoids, control)?, breakpoints, blurred })
    }

    /// Adds the receiver's values at which a trapezoid's line crosses a breakpoint, or ends blurred with one.
    pub fn add_crossings(
        &self,
        line: &Line<Point>,
        trapezoid: &Trapezoid<Point>,
        breakpoints: &mut Vec<Breakpoint>,
        blurred: &mut Vec<Point>,
    ) -> Result<()> {
        let (rises, start, span) = (line.slope.sign()?.is_gt(), breakpoints.len(), &trapezoid.span);
        let mut place = |end: &Point| {
            let place = self.locate_roughly(&line.at(end));
            blurred.extend(place.2.then_some(*end));
            place
        };
        let (from, to) = if rises { (&span.low, &span.high) } else { (&span.high, &span.low) };
        let ((below, on_breakpoint, _), (above, ..)) = (place(from), place(to));
        for index in below + usize::from(on_breakpoint)..above {
            let smoothness = self.pieces.get(index).map_or(0, |piece| piece.smoothness);
            let point = self.breakpoints[index].minus(&line.offset).over(&line.slope);
            breakpoints.push(Breakpoint::new(point, SMOOTH.min(smoothness + 1)));
        }
        if !rises {
            breakpoints[start..].reverse();
        }
        Ok(())
    }
}

/// For each interval between breakpoints, the trapezoids that span it.
fn covers(
    breakpoints: &[Breakpoint],
    trapezoids: &[(Trapezoid<Point>, usize)],
    control: &Control,
) -> Result<Vec<SmallVec<[u32; 4]>>> {
    let position = |point: &Point| breakpoints.partition_point(|breakpoint| breakpoint.point.roughly(point).0.is_lt());
    let (mut covers, mut entries) = (vec![SmallVec::new(); breakpoints.len()], 0);
    for (index, (trapezoid, _)) in trapezoids.iter().enumerate() {
        let spanned = &mut covers[position(&trapezoid.span.low)..position(&trapezoid.span.high)];
        entries += spanned.len();
        control.tick()?;
        control.fits(8 * entries)?;
        spanned.iter_mut().for_each(|cover| cover.push(index as u32));
    }
    Ok(covers)
}

impl Source<'_> {
    /// Adds the integral between two lines of the function times the weight, on an interval of the receiver.
    /// Tells whether the band meets the function's support there.
    pub fn add_across(
        &self,
        [lower, upper]: [Limit; 2],
        integrand: &Integrand,
        sender: usize,
        receiver: [&Point; 2],
        sum: &mut NodalValues,
    ) -> Result<bool> {
        let weighting = (integrand.degrees[sender] != (0, 0)).then_some(Weighting { integrand, sender, receiver });
        self.grid.simd.run(
            #[inline(always)]
            || {
                let Some(mut band) = self.band(lower, upper, weighting)? else { return Ok(false) };
                let is_negative = if integrand.is_constant() {
                    band = band.scaled(integrand.coefficient);
                    integrand.coefficient.mantissa() < 0.0
                } else if weighting.is_some() {
                    integrand.changes_sign
                } else {
                    let weight =
                        integrand.on(if sender == 0 { [lower, receiver] } else { [receiver, lower] }, &self.grid);
                    band = band.times(&weight);
                    weight.is_negative_somewhere()
                };
                self.met_negative.set(self.met_negative.get() | is_negative);
                sum.add(&band, &self.grid);
                Ok(true)
            },
        )
    }
}

/// About how many breakpoints of a function of one axis the cells' edges cross, which is what sending it costs.
pub fn crossings(function: &Function, cells: &[Cell<Polygon<Point>>], axis: usize) -> usize {
    let place = |corner: &[Point; 2]| {
        function.breakpoints.partition_point(|breakpoint| breakpoint.to_f64() < corner[axis].to_f64())
    };
    let of_cell = |cell: &Cell<Polygon<Point>>| {
        let corners: SmallVec<[(usize, f64); 8]> =
            cell.shape.corners().map(|corner| (place(corner), corner[1 - axis].to_f64())).collect();
        let edges = corners.iter().zip(corners.iter().cycle().skip(1)).filter(|(from, to)| from.1 != to.1);
        let is_weighted = cell.weight.depends_on(axis);
        edges.map(|(from, to)| 1 + from.0.abs_diff(to.0)).sum::<usize>() * if is_weighted { 3 } else { 1 }
    };
    cells.iter().map(of_cell).sum()
}
