//! Hands a block of two or three axes to the two-variable kernel.
//!
//! Of three axes, the one with the simplest function is integrated out first, a piece at a time. Over each polygon
//! on which one facet bounds it from below and one from above, the integral is a polynomial in the other two. So the
//! two longest messages are only swept, and never cut into pairs of pieces.

use std::borrow::Borrow;

use smallvec::smallvec;

use super::PolytopeArithmetic;
use super::algebra::Sum;
use super::block::{on_range, pieces_within};
use super::walls::{Walls, prisms};
use crate::arithmetic::Rational;
use crate::error::Result;
use crate::factor::{Cell, Weight};
use crate::geometry::polytope::Block;
use crate::geometry::{Affine, Polygon};
use crate::piecewise::RationalPiece;
use crate::runtime::Control;

/// Whether the axis that would be integrated out first, if any, has no function or a short one.
pub fn suit<F: PolytopeArithmetic>(block: &Block, functions: &[Option<&F>], receiver: Option<usize>) -> bool {
    let is_short = |&third: &usize| functions[block.axes()[third]].is_none_or(|f| f.is_short(block, third));
    by_size(block, functions, receiver).get(2).is_none_or(is_short)
}

/// The integral of `weight` times the functions of the block's axes.
pub fn integrate<F: PolytopeArithmetic>(
    block: &Block,
    weight: &Weight,
    functions: &[Option<&F>],
    control: &Control,
) -> Result<F::Scalar> {
    let (order, mut sum) = (by_size(block, functions, None), Sum::default());
    let (f, g) =
        (function_at(block, functions, &order, 0, control)?, function_at(block, functions, &order, 1, control)?);
    for_each_layer(block, weight, functions, &order, control, |cells| {
        sum.add(F::integrate_across(&f, &g, cells, control)?, control)
    })?;
    sum.total(control)
}

/// The same integral as a function of the axis `receiver`, which has no function.
pub fn project<F: PolytopeArithmetic>(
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
pub fn by_size<F: PolytopeArithmetic>(block: &Block, functions: &[Option<&F>], first: Option<usize>) -> Vec<usize> {
    let mut order: Vec<usize> = (0..block.dimension()).collect();
    order.sort_by_cached_key(|&position| {
        let axis = block.axes()[position];
        std::cmp::Reverse((Some(axis) == first, functions[axis].map(|f| (!f.is_short(block, position), f.bytes()))))
    });
    order
}

/// The function of axis `index` in `order`. The second takes on the error of the third.
fn function_at<F: PolytopeArithmetic>(
    block: &Block,
    functions: &[Option<&F>],
    order: &[usize],
    index: usize,
    control: &Control,
) -> Result<F> {
    let given = |index: usize| functions[block.axes()[*order.get(index)?]];
    let one = || on_range(block.range(order[index]), &Weight::one(), control);
    let function = given(index).cloned().map_or_else(one, Ok)?;
    Ok(if index == 1 && order.len() == 3 { function.with_error_of(given(2)) } else { function })
}

/// Visits lists of cells in the first two axes of `order`, whose sum is the weight with a third axis integrated out.
fn for_each_layer<F: PolytopeArithmetic>(
    block: &Block,
    weight: &Weight,
    functions: &[Option<&F>],
    order: &[usize],
    control: &Control,
    mut visit: impl FnMut(&[Cell<Polygon<F::Coordinate>>]) -> Result<()>,
) -> Result<()> {
    let walls = Walls::new(block, order);
    let (weight, footprint) = (walls.rename(weight, control)?, walls.footprint(control)?);
    let Some(&third) = order.get(2) else { return visit(&[Cell { shape: footprint, weight }]) };
    let range = block.range(third);
    let pieces = match functions[block.axes()[third]] {
        Some(function) => function.pieces(block, third, control)?.iter().map(|piece| piece.borrow().clone()).collect(),
        None => vec![RationalPiece { span: range.clone(), coefficients: vec![Rational::ONE] }],
    };
    let whole = prisms(&footprint, &walls.floors, &walls.ceilings, control)?;
    for piece in pieces_within(&pieces, range) {
        let level = |end: &Rational| Affine { coefficients: smallvec![Rational::ZERO; 2], constant: end.clone() };
        let mut cells = Vec::new();
        for (shape, floor, ceiling) in &whole {
            let mut bounds =
                [vec![(*floor).clone(), level(&piece.span.low)], vec![(*ceiling).clone(), level(&piece.span.high)]];
            bounds.iter_mut().for_each(Vec::dedup);
            for (shape, floor, ceiling) in prisms(shape, &bounds[0], &bounds[1], control)? {
                let weights = F::integrate_prism(&weight, piece, [floor, ceiling], control)?;
                let weights = weights.into_iter().filter(|weight| !weight.is_zero());
                cells.extend(weights.map(|weight| Cell { shape: shape.clone(), weight }));
            }
        }
        visit(&cells)?;
    }
    Ok(())
}
