//! Hands a block of two or three axes to the two-variable kernel.
//!
//! Of three axes, the one with the simplest function is integrated out first, a piece at a time. Over each polygon
//! on which one facet bounds it from below and one from above, the integral is a polynomial in the other two. So the
//! two longest messages are only swept, and never cut into pairs of pieces.

use std::borrow::Borrow;

use smallvec::smallvec;

use super::Mode;
use super::algebra::{Sum, plus, shifted_axis, substitute_weight};
use super::block::{on_range, pieces_within};
use super::walls::{Bound, Walls, prisms};
use crate::arithmetic::Rational;
use crate::control::Control;
use crate::error::Result;
use crate::factor::{Cell, Monomial, Polynomial, Weight};
use crate::geometry::polytope::Block;
use crate::geometry::{Affine, Polygon};
use crate::piecewise::RationalPiece;

/// Whether the axis that would be integrated out first, if any, has no function or a short one.
pub fn suit<F: Mode>(block: &Block, functions: &[Option<&F>], receiver: Option<usize>) -> bool {
    let is_short = |&third: &usize| functions[block.axes()[third]].is_none_or(|f| f.is_short(block, third));
    by_size(block, functions, receiver).get(2).is_none_or(is_short)
}

/// The integral of `weight` times the functions of the block's axes.
pub fn integrate<F: Mode>(
    block: &Block,
    weight: &Weight,
    functions: &[Option<&F>],
    control: &Control,
) -> Result<F::Scalar> {
    let (order, mut sum) = (by_size(block, functions, None), Sum::default());
    let (f, g) =
        (function_at(block, functions, &order, 0, control)?, function_at(block, functions, &order, 1, control)?);
    for_each_layer(block, weight, functions, &order, control, |cells| {
        sum.add(F::pair(&f, &g, cells, control)?, control)
    })?;
    sum.total(control)
}

/// The same integral as a function of the axis `receiver`, which has no function.
pub fn project<F: Mode>(
    block: &Block,
    weight: &Weight,
    functions: &[Option<&F>],
    receiver: usize,
    control: &Control,
) -> Result<F> {
    let order = by_size(block, functions, Some(receiver));
    let (sent, mut sum) = (function_at(block, functions, &order, 1, control)?, Sum::default());
    for_each_layer(block, weight, functions, &order, control, |cells| {
        sum.add_function(sent.send(cells, 1, control)?, control)
    })?;
    sum.function(control)
}

/// The positions of the block's axes: that of `first`, and then from the largest function down.
pub fn by_size<F: Mode>(block: &Block, functions: &[Option<&F>], first: Option<usize>) -> Vec<usize> {
    let mut order: Vec<usize> = (0..block.dimension()).collect();
    order.sort_by_cached_key(|&position| {
        let axis = block.axes()[position];
        std::cmp::Reverse((Some(axis) == first, functions[axis].map(|f| (!f.is_short(block, position), f.bytes()))))
    });
    order
}

/// The function of axis `index` in `order`. The second takes on the error of the third.
fn function_at<F: Mode>(
    block: &Block,
    functions: &[Option<&F>],
    order: &[usize],
    index: usize,
    control: &Control,
) -> Result<F> {
    let given = |index: usize| functions[block.axes()[*order.get(index)?]];
    let one = || on_range(block.range(order[index]), &Weight::one(), control);
    let function = given(index).cloned().map_or_else(one, Ok)?;
    Ok(given(2).filter(|_| index == 1).into_iter().fold(function, F::with_error_of))
}

/// Visits lists of cells in the first two axes of `order`, whose sum is the weight with a third axis integrated out.
fn for_each_layer<F: Mode>(
    block: &Block,
    weight: &Weight,
    functions: &[Option<&F>],
    order: &[usize],
    control: &Control,
    mut visit: impl FnMut(&[Cell<Polygon<F::Coordinate>>]) -> Result<()>,
) -> Result<()> {
    let walls = Walls::new(block, order);
    let (weight, outline) = (walls.rename(weight, control)?, walls.outline(control)?);
    let Some(&third) = order.get(2) else { return visit(&[Cell { shape: outline, weight }]) };
    let range = block.range(third);
    let pieces = match functions[block.axes()[third]] {
        Some(function) => function.pieces(block, third, control)?.iter().map(|piece| piece.borrow().clone()).collect(),
        None => vec![RationalPiece { span: range.clone(), coefficients: vec![Rational::ONE] }],
    };
    let whole = prisms(&outline, &walls.floors, &walls.ceilings, control)?;
    for piece in pieces_within(&pieces, range) {
        let layer = Layer::new(&weight, piece, control)?;
        let level = |end: &Rational| Affine { coefficients: smallvec![Rational::ZERO; 2], constant: end.clone() };
        let mut cells = Vec::new();
        for (shape, floor, ceiling) in &whole {
            let mut bounds =
                [vec![(*floor).clone(), level(&piece.span.low)], vec![(*ceiling).clone(), level(&piece.span.high)]];
            bounds.iter_mut().for_each(Vec::dedup);
            for (shape, floor, ceiling) in prisms(shape, &bounds[0], &bounds[1], control)? {
                let weight = layer.between(floor, ceiling, control)?;
                cells.extend((!weight.is_zero()).then_some(Cell { shape, weight }));
            }
        }
        visit(&cells)?;
    }
    Ok(())
}

/// A weight times one piece of the third axis, ready to be integrated along that axis.
struct Layer {
    /// The factors that do not depend on the third axis.
    outer: Weight,
    /// The others' antiderivative, by powers of the distance from `origin`, starting with the first.
    antiderivative: Vec<Polynomial>,
    origin: Bound,
}

impl Layer {
    fn new(weight: &Weight, piece: &RationalPiece, control: &Control) -> Result<Self> {
        let (mut outer, mut inner) = (Weight::constant(weight.coefficient().clone()), Weight::one());
        for (base, exponent) in weight.powers() {
            let side = if base.degree_in(2) == 0 { &mut outer } else { &mut inner };
            *side = side.times(&Weight::power(base.clone(), *exponent));
        }
        let local = |axis| shifted_axis(axis, if axis == 2 { &piece.span.low } else { &Rational::ZERO });
        let own = (0..).zip(&piece.coefficients).map(|(power, c)| (Monomial::new([0, 0, power]), c.clone()));
        let integrand = substitute_weight(&inner, &local, control)?.expand(control)?;
        let integrand = integrand.times(&Polynomial::new(own), control)?;
        let mut rows = vec![Vec::new(); integrand.degree_in(2) as usize + 1];
        for (monomial, coefficient) in integrand.terms() {
            let (power, rest) = (monomial.exponent(2), Monomial::new([monomial.exponent(0), monomial.exponent(1)]));
            rows[power as usize].push((rest, coefficient / &Rational::from(i64::from(power) + 1)));
        }
        let origin = Affine { coefficients: smallvec![Rational::ZERO; 2], constant: piece.span.low.clone() };
        Ok(Self { outer, antiderivative: rows.into_iter().map(Polynomial::new).collect(), origin })
    }

    /// The integral between two bounds. Their distance stays a factor, so that a thin prism loses no accuracy.
    fn between(&self, floor: &Bound, ceiling: &Bound, control: &Control) -> Result<Weight> {
        let [low, high] = [floor, ceiling].map(|bound| Polynomial::from_affine(&bound.minus(&self.origin)));
        // Horner's rule at one bound divides by the distance from it, and evaluates the quotient at the other.
        let (mut quotient, mut mean) = (Polynomial::default(), Polynomial::default());
        for coefficient in self.antiderivative.iter().rev() {
            quotient = plus(&quotient.times(&low, control)?, coefficient);
            mean = plus(&mean.times(&high, control)?, &quotient);
        }
        let distance = Weight::from_polynomial(Polynomial::from_affine(&ceiling.minus(floor)));
        Ok(self.outer.times(&distance).times(&Weight::from_polynomial(mean)))
    }
}
