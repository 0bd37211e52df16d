//! Float functions from exact polynomials, and back.

use super::nodal::{Grid, NodalValues};
use super::smooth::{Program, Region, Searched, Span, search};
use std::borrow::Cow;

use super::build::{Breakpoint, build, sort_breakpoints};
use super::fit::Standard;
use super::integrand::Integrand;
use super::piece::Piece;
use super::point::Point;
use super::scalar::Accuracy;
use super::{Function, chebyshev};
use crate::arithmetic::{Rational, Wide};
use crate::error::Result;
use crate::factor::{Cell, Monomial, Polynomial, Power, Weight};
use crate::geometry::{Affine, Coordinate, Interval};
use crate::piecewise::RationalPiece;
use crate::runtime::Control;

/// The highest orders of zeros, at a piece's left and right end, that powers of `x - low` express well.
const EXPANDED_ORDERS: [u32; 2] = [32, 4];

/// A weight in `x - origin`, on a span.
struct Part {
    span: Interval<Point>,
    origin: Point,
    weight: Weight,
    /// The factors that are no polynomials, if there are any.
    smooth: Option<Weight>,
}

impl Part {
    /// Splits off the zeros that the weight has at the span's ends as linear factors, which stay accurate there.
    fn new(span: Interval<Point>, origin: Point, weight: &Weight) -> Result<Self> {
        let mut factored = Weight::constant(weight.coefficient().clone());
        for Power(polynomial, power) in weight.parts().0 {
            if polynomial.degree() < 2 {
                factored = factored.times(&Weight::power(polynomial.clone(), *power));
                continue;
            }
            let mut rest = Polynomial::clone(polynomial);
            for end in [span.low, span.high].map(|end| end.minus(&origin)) {
                while rest.degree() > 1 && rest.rough_sign(&[end.to_f64()]).is_none() {
                    let root = end.to_rational()?;
                    let Some(quotient) = rest.without_root(&root) else { break };
                    let factor = Weight::from_polynomial(Polynomial::from_affine(&Affine::axis(1, 0, &root)));
                    (factored, rest) = (factored.times(&factor.pow(*power)?), quotient);
                }
            }
            factored = factored.times(&Weight::from_polynomial(rest).pow(*power)?);
        }
        let smooth = weight.is_smooth().then(|| weight.separated()[1].clone());
        Ok(Self { span, origin, weight: factored, smooth })
    }

    /// The values of the polynomial on a part of the span.
    fn nodal(&self, ends: [&Point; 2], grid: &Grid, control: &Control) -> Result<NodalValues> {
        let [low, high] = ends.map(|end| end.minus(&self.origin));
        let integrand = Integrand::new(&self.weight, &[[low, Point::ZERO], [high, Point::ZERO]], control)?;
        Ok(integrand.on([[&low, &high], [&Point::ZERO; 2]], grid))
    }

    /// The zeros within the span of the linear factors, and of the linear terms whose magnitude or sign is taken.
    fn roots(&self) -> Result<Vec<Point>> {
        let mut roots = Vec::new();
        let inner =
            self.smooth.iter().flat_map(|smooth| smooth.parts().1).flat_map(|power| power.0.singular_polynomials());
        let bases = self.weight.multiplicands().iter().map(|Power(base, _)| &**base).chain(inner);
        for affine in bases.filter_map(|base| base.to_affine(1)) {
            let root = self
                .origin
                .minus(&Point::from_rational(&affine.constant).over(&Point::from_rational(&affine.coefficients[0])));
            if root.compare(&self.span.low)?.is_gt() && root.compare(&self.span.high)?.is_lt() {
                roots.push(root);
            }
        }
        Ok(roots)
    }
}

/// The place of the part that goes on from a point, among parts in order.
fn part_at(parts: &[Part], low: &Point) -> Option<usize> {
    let passed = parts.partition_point(|part| part.span.high.beyond(low).0 <= 0.0);
    parts.get(passed).filter(|part| part.span.low.beyond(low).0 <= 0.0).map(|_| passed)
}

/// Parts in order, each with the programs of its polynomial and of its smooth factors.
struct SmoothParts<'a> {
    parts: &'a [Part],
    programs: Vec<[Program; 2]>,
    grid: Grid,
    is_negative: bool,
    control: &'a Control,
}

impl<'a> SmoothParts<'a> {
    fn new(parts: &'a [Part], control: &'a Control) -> Result<Self> {
        let programs = |part: &Part| {
            control.tick()?;
            Ok([Program::new(&part.weight)?, Program::new(part.smooth.as_ref().unwrap_or(&Weight::one()))?])
        };
        let programs = parts.iter().map(programs).collect::<Result<_>>()?;
        Ok(Self { parts, programs, grid: Standard::of(control).grid, is_negative: false, control })
    }
}

impl Searched for SmoothParts<'_> {
    fn height(&mut self, span: &Span) -> Result<Option<f64>> {
        let Some(place) = part_at(self.parts, &span.ends[0]) else { return Ok(None) };
        let region = Region::ORIGIN.with_side(0, span.ends[0].to_double(), span.width());
        let [polynomial, smooth] = &mut self.programs[place];
        Ok(Some(polynomial.enclose(&region)?.height + smooth.enclose(&region)?.height))
    }

    fn nodal(&mut self, span: &Span, _: f64) -> Result<Option<NodalValues>> {
        let place = part_at(self.parts, &span.ends[0]).expect("the span has a height");
        let smooth = &mut self.programs[place][1];
        if !smooth.enclose(&Region::ORIGIN.with_side(0, span.ends[0].to_double(), span.width()))?.is_tame {
            return Ok(None);
        }
        let distances = self.grid.t * span.width();
        let values = self.grid.simd.run(
            #[inline(always)]
            || smooth.nodal(0, distances).normalised(),
        );
        let nodal = match self.parts[place].weight.as_constant() {
            Some(number) => values.scaled(number.to_wide()),
            None => self.parts[place].nodal(span.ends.each_ref(), &self.grid, self.control)?.times(&values),
        };
        self.is_negative |= nodal.is_negative_somewhere();
        Ok(Some(nodal))
    }
}

impl Function {
    pub fn of_cells(cells: &[Cell<Interval<Point>>], control: &Control) -> Result<Self> {
        let parts = cells
            .iter()
            .map(|cell| control.tick().and_then(|()| Part::new(cell.shape.clone(), Point::ZERO, &cell.weight)));
        Self::of_parts(parts.collect::<Result<_>>()?, control)
    }

    pub fn of_pieces(pieces: &[RationalPiece], control: &Control) -> Result<Self> {
        let mut parts = Vec::new();
        for RationalPiece { span, coefficients } in pieces {
            control.tick()?;
            let terms = coefficients.iter().enumerate().map(|(power, c)| (Monomial::new([power as u32]), c.clone()));
            let weight = Weight::from_polynomial(Polynomial::new(terms));
            let span = Interval { low: Point::from_rational(&span.low), high: Point::from_rational(&span.high) };
            if !weight.is_zero() {
                parts.push(Part::new(span.clone(), span.low, &weight)?);
            }
        }
        Self::of_parts(parts, control)
    }

    fn of_parts(mut parts: Vec<Part>, control: &Control) -> Result<Self> {
        parts.sort_by(|a, b| a.span.low.rounded_order(&b.span.low));
        // A disjunction's cells may touch where nothing changes.
        parts.dedup_by(|next, part| {
            let continues = part.span.high.is_same(&next.span.low) && part.origin.is_same(&next.origin);
            let continues = continues && part.weight == next.weight && part.smooth == next.smooth;
            part.span.high = if continues { next.span.high } else { part.span.high };
            continues
        });
        let mut breakpoints = Vec::with_capacity(2 * parts.len());
        for part in &parts {
            breakpoints.extend(
                [part.span.low, part.span.high].into_iter().chain(part.roots()?).map(|point| Breakpoint::new(point, 0)),
            );
        }
        sort_breakpoints(&mut breakpoints)?;
        if parts.iter().any(|part| part.smooth.is_some()) {
            let mut smooth = SmoothParts::new(&parts, control)?;
            let mut function = search(&breakpoints, Accuracy::default(), &mut smooth, control)?;
            function.accuracy.marks.negative = smooth.is_negative;
            return Ok(function);
        }
        let (standard, mut negative) = (Standard::of(control), false);
        let mut function = build(&breakpoints, Accuracy::default(), &standard, control, |_, low, high| {
            let Some(place) = part_at(&parts, low) else { return Ok(None) };
            let nodal = parts[place].nodal([low, high], &standard.grid, control)?;
            negative |= nodal.is_negative_somewhere();
            Ok(Some(nodal))
        })?;
        if parts.iter().all(|part| part.weight.as_constant().is_some_and(Rational::is_one)) {
            function.accuracy = Accuracy::default();
        }
        function.accuracy.marks.negative = negative;
        Ok(function)
    }

    pub fn rational_pieces(&self, control: &Control) -> Result<Vec<RationalPiece>> {
        let expanded = self.with_low_orders(control)?;
        let ends = expanded.breakpoints.iter().map(|end| end.to_rational()).collect::<Result<Vec<_>>>()?;
        let mut pieces = Vec::new();
        for (piece, ends) in expanded.pieces.iter().zip(ends.windows(2)).filter(|(piece, _)| piece.length > 0) {
            control.tick()?;
            let span = Interval { low: ends[0].clone(), high: ends[1].clone() };
            pieces.push(RationalPiece { coefficients: in_powers(piece, &(&span.high - &span.low))?, span });
        }
        Ok(pieces)
    }

    /// The same function with no zero of an order beyond [`EXPANDED_ORDERS`].
    pub fn with_low_orders(&self, control: &Control) -> Result<Cow<'_, Self>> {
        self.with_orders(
            |orders| [0, 1].map(|end| if orders[end] > EXPANDED_ORDERS[end] { 0 } else { orders[end] }),
            control,
        )
    }

    /// The same function with each piece's orders lowered, which spreads it over several pieces.
    pub fn with_orders(&self, lowered: impl Fn([u32; 2]) -> [u32; 2], control: &Control) -> Result<Cow<'_, Self>> {
        if self.pieces.iter().all(|piece| lowered(piece.orders) == piece.orders) {
            return Ok(Cow::Borrowed(self));
        }
        let standard = Standard::of(control);
        let breakpoints: Vec<Breakpoint> = self.breakpoints.iter().map(|&point| Breakpoint::new(point, 0)).collect();
        let spread = build(&breakpoints, self.accuracy, &standard, control, |index, low, high| {
            Ok((!self.pieces[index].is_gap).then(|| {
                let nodal = self.nodal(index, [low, high], &standard.grid);
                let kept = lowered(self.pieces[index].orders);
                nodal.with_orders([0, 1].map(|end| nodal.orders[end].min(kept[end])), &standard.grid)
            }))
        });
        spread.map(Cow::Owned)
    }
}

/// A piece's coefficients in powers of the distance from its left end.
pub fn in_powers(piece: &Piece, width: &Rational) -> Result<Vec<Rational>> {
    let mut powers = vec![Rational::ZERO; piece.polynomial().len()];
    for (coefficient, row) in piece.polynomial().iter().zip(chebyshev::in_powers()) {
        let coefficient = Rational::from_f64(*coefficient)?;
        powers.iter_mut().zip(row).for_each(|(power, entry)| *power = &*power + &(&coefficient * &entry.into()));
    }
    for _ in 0..piece.orders[1] {
        powers.push(Rational::ZERO);
        (1..powers.len()).rev().for_each(|k| powers[k] = &powers[k] - &powers[k - 1]);
    }
    let mut scale = &Wide::new(1.0, piece.exponent).to_rational() / &width.pow(piece.orders[0]);
    for power in &mut powers {
        (*power, scale) = (&*power * &scale, &scale / width);
    }
    Ok(std::iter::repeat_n(Rational::ZERO, piece.orders[0] as usize).chain(powers).collect())
}
