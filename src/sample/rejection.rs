//! Draws the last real of a clique of two by rejection, which needs no integrals.
//!
//! Along a line, the conditional density is a piece times a polynomial weight on each of some intervals. The sum of a
//! polynomial's Chebyshev coefficients bounds it, so proposals are uniform on each interval. Where too many are rejected
//! the caller integrates instead. That is no bias, since an accepted proposal has the right distribution in any round.

use crate::arithmetic::Wide;
use crate::error::Result;
use crate::geometry::Coordinate;
use crate::kernel::plane::float::trapezoids::Trapezoids;
use crate::piecewise::float::lanes::{LANES, Simd};
use crate::piecewise::float::nodal::Grid;
use crate::piecewise::float::piece::Piece;
use crate::piecewise::float::{Function, Point, chebyshev};
use crate::runtime::Control;

/// So many proposals cost about as much as the integrals.
const PROPOSALS: usize = 48;
/// A weight of this degree spans little enough for its coefficients to give it to many digits wherever it has mass.
const MOST_DEGREE: usize = LANES / 2;

/// The stretch of the line within one trapezoid, under one assignment of the Booleans.
struct Stretch<'a> {
    assignment: u64,
    function: &'a Function,
    start: Point,
    width: f64,
    weight: Piece,
}

/// The overlap of a stretch with a piece. Its offsets are from the start of the stretch.
struct Part {
    stretch: usize,
    piece: usize,
    ends: [f64; 2],
    /// A bound on the product of both pieces, without their exponents.
    bound: f64,
    mass: Wide,
}

#[derive(Default)]
pub struct Proposals<'a> {
    stretches: Vec<Stretch<'a>>,
    parts: Vec<Part>,
}

/// The factor of a piece that holds its zeros, given the distances from its two ends as shares of its width.
fn zeros(piece: &Piece, [s, rest]: [f64; 2]) -> f64 {
    let power = |base: f64, order: u32| if order == 0 { 1.0 } else { libm::pow(base, order.into()) };
    power(s, piece.orders[0]) * power(rest, piece.orders[1])
}

/// A piece's value without its exponent, by Clenshaw's recurrence.
pub fn polynomial_at(piece: &Piece, s: f64) -> f64 {
    let Some((first, rest)) = piece.polynomial().split_first() else { return 0.0 };
    let z = 2.0 * s - 1.0;
    let (next, after) = rest.iter().rev().fold((0.0, 0.0), |(next, after), c| (2.0 * z * next + (c - after), next));
    z * next - after + first
}

/// A bound on the magnitude of a piece's polynomial.
pub fn height(piece: &Piece) -> f64 {
    piece.polynomial().iter().map(|coefficient| coefficient.abs()).sum()
}

impl<'a> Proposals<'a> {
    /// Adds `scale` times a function times the cells' weights, where the other real has a value. False if a weight or a
    /// piece is too steep for this.
    pub fn add(
        &mut self,
        (assignment, scale): (u64, Wide),
        function: &'a Function,
        trapezoids: &Trapezoids,
        at: &Point,
        control: &Control,
    ) -> Result<bool> {
        let grid = Grid::interpolation(Simd::new(control.options().simd));
        for (trapezoid, integrand) in trapezoids.trapezoids() {
            if trapezoid.span.low.compare(at)?.is_gt() || at.compare(&trapezoid.span.high)?.is_ge() {
                continue;
            }
            let (linear, curved) = integrand.degrees[trapezoids.sender];
            if linear + curved > MOST_DEGREE {
                return Ok(false);
            }
            let (start, end) = (trapezoid.lower.at(at), trapezoid.upper.at(at));
            let path = if trapezoids.sender == 0 { [[&start, &end], [at; 2]] } else { [[at; 2], [&start, &end]] };
            let nodal = integrand.on(path, &grid);
            let coefficients = grid.simd.run(
                #[inline(always)]
                || chebyshev::interpolate(nodal.values),
            );
            let length = (linear + curved + 1) as u8;
            let weight = Piece { coefficients, exponent: nodal.exponent, orders: nodal.orders, length, ..Piece::GAP };
            let stretch = Stretch { assignment, function, start, width: end.beyond(&start).0, weight };
            if !self.add_parts(&stretch, scale * Wide::new(1.0, weight.exponent)) {
                return Ok(false);
            }
            self.stretches.push(stretch);
        }
        Ok(true)
    }

    fn add_parts(&mut self, stretch: &Stretch, scale: Wide) -> bool {
        let Function { breakpoints, pieces, .. } = stretch.function;
        let offset = |point: &Point| point.beyond(&stretch.start).0;
        let first = breakpoints.partition_point(|point| offset(point) <= 0.0).saturating_sub(1);
        let (mut high, weight_height) = (breakpoints.get(first).map_or(0.0, offset), height(&stretch.weight));
        self.parts.reserve(pieces.len());
        for (index, piece) in pieces.iter().enumerate().skip(first) {
            let low = std::mem::replace(&mut high, offset(&breakpoints[index + 1]));
            if low >= stretch.width {
                break;
            }
            let ends = [low.max(0.0), high.min(stretch.width)];
            if piece.length == 0 || ends[0] >= ends[1] {
                continue;
            }
            let shares = [ends[1] - low, high - ends[0]].map(|distance| distance / (high - low));
            let bound = height(piece) * weight_height * zeros(piece, shares);
            if !bound.is_normal() {
                return false;
            }
            let mass = Wide::new(bound, piece.exponent) * scale * (ends[1] - ends[0]);
            self.parts.push(Part { stretch: self.stretches.len(), piece: index, ends, bound, mass });
        }
        true
    }

    /// An assignment and a double strictly inside a piece and a cell, unless all proposals are rejected.
    pub fn draw(&self, uniform: &mut impl FnMut() -> f64) -> Option<(u64, f64)> {
        let top = self.parts.iter().map(|part| part.mass.exponent()).max()?;
        let add = |total: &mut f64, part: &Part| {
            *total += part.mass.mantissa() * Wide::two_to(part.mass.exponent() - top);
            Some(*total)
        };
        let totals: Vec<f64> = self.parts.iter().scan(0.0, add).collect();
        for _ in 0..PROPOSALS {
            let target = totals[totals.len() - 1] * uniform();
            let part = self.parts.get(totals.partition_point(|&total| total <= target))?;
            let Stretch { assignment, function, start, width, weight } = &self.stretches[part.stretch];
            let offset = part.ends[0] + (part.ends[1] - part.ends[0]) * uniform();
            let [low, high] = [0, 1].map(|end| function.breakpoints[part.piece + end].beyond(start).0);
            let value = |piece: &Piece, low: f64, high: f64| {
                let shares = [offset - low, high - offset].map(|distance| distance / (high - low));
                polynomial_at(piece, shares[0]) * zeros(piece, shares)
            };
            let density = value(&function.pieces[part.piece], low, high) * value(weight, 0.0, *width);
            if uniform() * part.bound <= density.abs() {
                // A value that rounding may have taken out of its part is left to the integrals.
                let x = (start.to_double() + offset.into()).high;
                let margin = 4.0 * f64::EPSILON * (x.abs() + offset) + start.error();
                return (offset - part.ends[0] > margin && part.ends[1] - offset > margin).then_some((*assignment, x));
            }
        }
        None
    }
}
