//! Draws from a float function, alone or times the cells of a clique whose other real is known.
//!
//! A part of a piece is chosen by its mass, and a point in it by rejection under a bound on its polynomial.

use super::choice::Choice;
use super::rejection::{height, polynomial_at};
use crate::arithmetic::Wide;
use crate::error::{Result, fail};
use crate::geometry::Coordinate;
use crate::kernel::plane::float::band::{Source, Weighting};
use crate::kernel::plane::float::trapezoids::Trapezoids;
use crate::piecewise::float::Function;
use crate::piecewise::float::fit::Standard;
use crate::piecewise::float::integrand::Integrand;
use crate::piecewise::float::piece::Piece;
use crate::piecewise::float::point::Point;
use crate::runtime::Control;

/// How many proposals a part gets before it is halved.
const PROPOSALS: usize = 64;
/// A part that is halved this often holds no double.
const MOST_HALVINGS: usize = 200;

/// An interval within one piece, on which the weight is one polynomial.
#[derive(Clone, Copy)]
struct Part<'a> {
    piece: usize,
    ends: [Point; 2],
    integrand: Option<&'a Integrand>,
    mass: Wide,
}

/// A function, times the weight along one line through some cells.
pub struct Section<'a> {
    source: Source<'a>,
    standard: Standard,
    sender: usize,
    receiver: Point,
    parts: Vec<Part<'a>>,
}

impl<'a> Section<'a> {
    /// The section of the cells at a value of the receiver, or without cells the function itself.
    pub fn new(function: &'a Function, line: Option<(&'a Trapezoids, f64)>, control: &'a Control) -> Result<Self> {
        let (sender, receiver) =
            line.map_or((0, Point::ZERO), |(trapezoids, value)| (trapezoids.sender, Point::from_f64(value)));
        let mut section = Self { sender, receiver, ..Self::empty(function, control) };
        let Some((trapezoids, _)) = line else {
            return function.hull().map_or(Ok(()), |hull| section.add(hull, None)).map(|()| section);
        };
        for (trapezoid, integrand) in trapezoids.trapezoids() {
            if trapezoid.span.low.compare(&receiver)?.is_le() && receiver.compare(&trapezoid.span.high)?.is_lt() {
                section.add([trapezoid.lower.at(&receiver), trapezoid.upper.at(&receiver)], Some(integrand))?;
            }
        }
        Ok(section)
    }

    fn empty(function: &'a Function, control: &'a Control) -> Self {
        let standard = Standard::of(control);
        let source = Source::new(function, &standard, control);
        Self { source, standard, sender: 0, receiver: Point::ZERO, parts: Vec::new() }
    }

    /// A double strictly inside one piece of a function, unless the drawn value rounds to one that is not.
    pub fn draw_within(
        function: &'a Function,
        piece: usize,
        uniform: &mut impl FnMut() -> f64,
        control: &'a Control,
    ) -> Result<Option<f64>> {
        let ends = [function.breakpoints[piece], function.breakpoints[piece + 1]];
        Self::empty(function, control).draw_from(Part { piece, ends, integrand: None, mass: Wide::ONE }, uniform)
    }

    fn add(&mut self, [low, high]: [Point; 2], integrand: Option<&'a Integrand>) -> Result<()> {
        let function = self.source.function;
        let ((below, on_low), (above, _)) = (function.locate(&low)?, function.locate(&high)?);
        let first = (below + usize::from(on_low)).saturating_sub(1);
        for piece in (first..above.min(function.pieces.len())).filter(|&piece| function.pieces[piece].length > 0) {
            self.source.control.tick()?;
            let start = if piece < below { low } else { function.breakpoints[piece] };
            let end = if piece + 1 == above { high } else { function.breakpoints[piece + 1] };
            let is_whole = piece >= below && piece + 1 < above;
            if end.beyond(&start).0 > 0.0 {
                let part = self.weighed(Part { piece, ends: [start, end], integrand, mass: Wide::ZERO }, is_whole)?;
                self.parts.push(part);
            }
        }
        Ok(())
    }

    fn weighed(&self, part: Part<'a>, is_whole: bool) -> Result<Part<'a>> {
        let varying = part.integrand.filter(|integrand| !integrand.is_constant());
        let weighting =
            varying.map(|integrand| Weighting { integrand, sender: self.sender, receiver: [&self.receiver; 2] });
        let mass = if is_whole && varying.is_none() {
            self.source.piece_mass(part.piece)?[0]
        } else {
            let mass = self.source.part(part.piece, [&part.ends[0]; 2], [&part.ends[1]; 2], weighting)?;
            if mass.orders == [0, 0] { Wide::new(mass.values.0[0], mass.exponent) } else { Wide::ZERO }
        };
        let scale = part
            .integrand
            .filter(|integrand| integrand.is_constant())
            .map_or(Wide::ONE, |integrand| integrand.coefficient);
        Ok(Part { mass: (mass * scale).max(Wide::ZERO), ..part })
    }

    pub fn mass(&self) -> Wide {
        self.parts.iter().fold(Wide::ZERO, |sum, part| sum + part.mass)
    }

    /// A double strictly inside a part. `uniform` gives independent numbers in (0, 1).
    pub fn draw(&self, uniform: &mut impl FnMut() -> f64) -> Result<f64> {
        // Rounding can put a point just outside a thin part, and a part may hold no double at all.
        for _ in 0..PROPOSALS {
            let Some(chosen) = Choice::once(self.parts.iter().map(|part| part.mass), uniform()) else { break };
            if let Some(x) = self.draw_from(self.parts[chosen], uniform)? {
                return Ok(x);
            }
        }
        fail!(
            Inaccurate,
            "the support is too thin here to hold a sample that is a double; shift or scale the variables"
        )
    }

    fn draw_from(&self, mut part: Part<'a>, uniform: &mut impl FnMut() -> f64) -> Result<Option<f64>> {
        let (grid, whole) = (&self.standard.grid, part.ends);
        for _ in 0..MOST_HALVINGS {
            self.source.control.tick()?;
            let (ends, line) = (part.ends.each_ref(), [&self.receiver; 2]);
            let mut nodal = self.source.function.nodal(part.piece, ends, grid);
            if let Some(integrand) = part.integrand.filter(|integrand| !integrand.is_constant()) {
                nodal = nodal.times(&integrand.on(if self.sender == 0 { [ends, line] } else { [line, ends] }, grid));
            }
            let fit = grid.simd.run(
                #[inline(always)]
                || self.standard.fit(&nodal.normalised(), u32::MAX),
            );
            if let Some(s) = fit.and_then(|fit| propose(&fit.piece, uniform)) {
                let offset = Point::from_f64(s * ends[1].beyond(ends[0]).0);
                let x = Point::from_f64(ends[0].plus(&offset).to_f64());
                return Ok((x.compare(&whole[0])?.is_gt() && x.compare(&whole[1])?.is_lt()).then_some(x.to_f64()));
            }
            let Some(middle) = ends[0].middle(ends[1]) else { break };
            let [left, right] =
                [[*ends[0], middle], [middle, *ends[1]]].map(|ends| self.weighed(Part { ends, ..part }, false));
            let halves = [left?, right?];
            let Some(chosen) = Choice::once(halves.iter().map(|half| half.mass), uniform()) else { break };
            part = halves[chosen];
        }
        Ok(None)
    }
}

/// A point of a piece with a zero at one end at most, unless all proposals are rejected.
fn propose(piece: &Piece, uniform: &mut impl FnMut() -> f64) -> Option<f64> {
    let ([p, q], bound) = (piece.orders, height(piece));
    if piece.length == 0 || p > 0 && q > 0 {
        return None;
    }
    (0..PROPOSALS).find_map(|_| {
        let s = match (p, q) {
            (0, 0) => uniform(),
            (_, 0) => libm::exp(libm::log(uniform()) / f64::from(p + 1)),
            _ => -libm::expm1(libm::log(uniform()) / f64::from(q + 1)),
        };
        (uniform() * bound <= polynomial_at(piece, s)).then_some(s)
    })
}
