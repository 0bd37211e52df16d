//! Float functions from polynomials with errors, and back: the forms in which the polytope kernel holds them.

use std::borrow::Borrow;
use std::cmp::Ordering;
use std::ops::Range;

use super::Function;
use super::build::{Breakpoint, build, sort_breakpoints};
use super::chebyshev::TABLES;
use super::convert::in_powers;
use super::fit::Standard;
use super::gauss::{self, Abscissa};
use super::lanes::{Lanes, Simd};
use super::nodal::{NodalValues, Ramp, UNIT};
use super::piece::Piece;
use super::point::Point;
use super::scalar::Accuracy;
use crate::arithmetic::{Rational, Wide};
use crate::error::Result;
use crate::geometry::{Coordinate, Interval};
use crate::model::Map;
use crate::piecewise::RationalPiece;
use crate::runtime::Control;

/// A piece as an exact polynomial, with how far the true function may be from it.
pub struct UncertainPiece {
    pub exact: RationalPiece,
    /// A bound on the polynomial's magnitude.
    pub bound: Wide,
    /// A bound on the error that `accuracy` does not cover.
    pub absolute_error: Wide,
    pub accuracy: Accuracy,
}

impl Borrow<RationalPiece> for UncertainPiece {
    fn borrow(&self) -> &RationalPiece {
        &self.exact
    }
}

/// The sum of multiples of `s^j (1 - s)^(n - j)`, where `s` runs from 0 to 1 across the span.
pub struct BernsteinPiece {
    pub span: Interval<Rational>,
    /// Each multiple with a bound on its error.
    pub coefficients: Vec<[Wide; 2]>,
}

/// The nodes and weights of a rule on [0, 1] that integrates polynomials of `degree` within rounding, as fractions.
pub fn exact_gauss_rule(degree: usize, control: &Control) -> Result<Vec<[Rational; 2]>> {
    if degree <= 1 {
        return Ok(vec![[Rational::from(2).reciprocal(), Rational::ONE]]);
    }
    let fractions = |node: &Abscissa| {
        let t =
            if node.t < 0.5 { Rational::from_f64(node.t)? } else { &Rational::ONE - &Rational::from_f64(node.rest)? };
        Ok([t, Rational::from_f64(node.weight)?])
    };
    gauss::rule(degree / 2 + 1, control)?.iter().map(fractions).collect()
}

impl Piece {
    /// The piece without the last coefficients that are only noise, and the relative error that this adds.
    fn trimmed(&self) -> (Self, f64) {
        const NOISE: f64 = 8.0 * UNIT;
        let values = self.values(TABLES.nodes - TABLES.rests, Simd::new(false));
        let (smallest, largest) = (values.min().max(-values.max()), values.abs().max());
        let length = self.polynomial().iter().rposition(|c| c.abs() > NOISE * largest).map_or(0, |last| last + 1);
        let coefficients = Lanes::from_fn(|k| if k < length { self.coefficients.0[k] } else { 0.0 });
        let (piece, lost) =
            (Self { coefficients, length: length as u8, ..*self }, (self.coefficients - coefficients).abs().sum());
        if self.absolute_error == 0.0 && smallest > 0.0 {
            (piece, lost / smallest)
        } else {
            (Self { absolute_error: (f64::from(self.absolute_error) + 2.0 * lost) as f32, ..piece }, 0.0)
        }
    }
}

impl Function {
    /// The accuracy of the least accurate of the [`Self::uncertain_pieces`].
    pub fn accuracy_of_pieces(&self) -> Accuracy {
        let lost = self.pieces.iter().map(|piece| piece.trimmed().1).fold(0.0, f64::max);
        Accuracy { bias: self.accuracy.bias + lost, ..self.accuracy }
    }

    pub fn accuracy(&self) -> Accuracy {
        self.accuracy
    }

    pub fn with_accuracy(self, accuracy: Accuracy) -> Self {
        Self { accuracy, ..self }
    }

    /// The indices of the pieces that overlap a range.
    fn pieces_on(&self, range: &Interval<Rational>) -> Result<Range<usize>> {
        self.pieces_between(&Point::from_rational(&range.low), &Point::from_rational(&range.high))
    }

    /// Whether the function is cheap to work with exactly on a range: it has few pieces there, of low degree, without
    /// absolute errors, and between breakpoints whose fractions are known.
    pub fn is_short_on(&self, range: &Interval<Rational>) -> bool {
        const MOST_WORK: usize = 256;
        let Ok(indices) = self.pieces_on(range) else { return false };
        let pieces = &self.pieces[indices.clone()];
        let is_known = |point: &Point| {
            let same = |value: Rational| Point::from_rational(&value).compare(point).is_ok_and(Ordering::is_eq);
            point.to_rational().is_ok_and(same)
        };
        pieces.iter().map(|piece| (piece.trimmed().0.polynomial().len() + piece.order()).pow(2)).sum::<usize>()
            <= MOST_WORK
            && pieces.iter().all(|piece| piece.absolute_error == 0.0 && !piece.is_dropped())
            && indices.skip(1).all(|index| is_known(&self.breakpoints[index]))
    }

    /// The pieces that overlap a range, dropped ones included. A breakpoint at one of `levels` is that fraction.
    pub fn uncertain_pieces(
        &self,
        range: &Interval<Rational>,
        levels: &[Rational],
        control: &Control,
    ) -> Result<Vec<UncertainPiece>> {
        let function = self.with_low_orders(control)?;
        let mut known = Map::default();
        for level in levels {
            control.tick()?;
            if let (index, true) = function.locate(&Point::from_rational(level))? {
                known.insert(index, level);
            }
        }
        let end = |index| {
            known.get(&index).map_or_else(|| function.breakpoints[index].to_rational(), |&level| Ok(level.clone()))
        };
        let mut pieces = Vec::new();
        for index in function.pieces_on(range)?.filter(|&index| !function.pieces[index].is_gap) {
            control.tick()?;
            let (piece, lost) = &function.pieces[index].trimmed();
            let span = Interval { low: end(index)?, high: end(index + 1)? };
            let coefficients = if piece.length > 0 { in_powers(piece, &(&span.high - &span.low))? } else { Vec::new() };
            pieces.push(UncertainPiece {
                exact: RationalPiece { span, coefficients },
                bound: Wide::new(piece.coefficients.abs().sum(), piece.exponent),
                absolute_error: Wide::new(piece.absolute_error.into(), piece.exponent),
                accuracy: Accuracy { bias: function.accuracy.bias + lost, ..function.accuracy },
            });
        }
        Ok(pieces)
    }

    /// The function made of pieces that are in order, each starting where the one before ends.
    pub fn from_bernstein(pieces: &[BernsteinPiece], accuracy: Accuracy, control: &Control) -> Result<Self> {
        let ends = pieces.iter().map(|piece| &piece.span.low).chain(pieces.last().map(|last| &last.span.high));
        let breakpoints: Vec<_> = ends.map(|end| Breakpoint::new(Point::from_rational(end), 0)).collect();
        sort_breakpoints(&mut breakpoints.clone())?;
        let standard = Standard::of(control);
        build(&breakpoints, accuracy, &standard, control, |index, low, high| {
            let (grid, start, end) = (&standard.grid, &breakpoints[index].point, &breakpoints[index + 1].point);
            let [s, rest] = [Ramp::between([start; 2], [low, high]), Ramp::between([low, high], [end; 2])]
                .map(|ramp| ramp.over(end.beyond(start).0).nodal(grid));
            let (mut sum, mut power) = (NodalValues::ZERO, NodalValues::constant(Wide::ONE, Wide::ZERO));
            for &[value, error] in &pieces[index].coefficients {
                sum = sum.times(&rest).normalised();
                if !(value.is_zero() && error.is_zero()) {
                    sum.add(&power.times(&NodalValues::constant(value, error + value.abs() * UNIT)), grid);
                }
                power = power.times(&s).normalised();
            }
            Ok(Some(sum))
        })
    }
}
