//! Integrates a weight times messages over one block.

use crate::runtime::Mechanism;
use std::borrow::Borrow;
use std::collections::hash_map::Entry;
use std::sync::Arc;

use super::algebra::{Sum, axes_of, shifted_axis, substitute_weight};
use super::integrands::{Factored, Integrands, is_dense, keeps_affine_factors};
use super::{PolytopeArithmetic, prisms};
use crate::arithmetic::Rational;
use crate::error::{Result, fail};
use crate::factor::{Cell, Power, Weight};
use crate::geometry::polytope::{Block, Row};
use crate::geometry::{Affine, Interval, Shape};
use crate::model::Map;
use crate::piecewise::{Piecewise, RationalPiece};
use crate::runtime::{Control, limits};

/// The part of a block on which an axis lies in `span`, with every vertex at one end of it.
pub struct Slab {
    pub block: Arc<Block>,
    pub span: Interval<Rational>,
    /// For each vertex, whether it lies at the upper end.
    pub is_upper: Vec<bool>,
}

/// A part of a block on which each function is one piece.
pub struct Part<'a, P> {
    pub block: &'a Arc<Block>,
    pub weight: &'a Weight,
    /// The piece of each axis that has a function.
    pub pieces: &'a [(usize, &'a P)],
}

impl<P: Borrow<RationalPiece>> Part<'_, P> {
    /// The weight times the pieces, and each of `factors`, in forms.
    pub fn factored(
        &self,
        factors: &[Weight],
        keeps_affine: fn(&Weight) -> bool,
        control: &Control,
    ) -> Result<Factored> {
        let pieces: Vec<_> = self.pieces.iter().map(|&(axis, piece)| (axis, piece.borrow())).collect();
        Factored::new(self.block, self.weight, &pieces, factors, keeps_affine, control)
    }

    /// The weight times the pieces, times each of `factors`, multiplied out.
    pub fn integrands(&self, factors: &[Weight], control: &Control) -> Result<Integrands> {
        Integrands::new(self.factored(factors, keeps_affine_factors, control)?, control)
    }
}

/// The integral of `weight` times the functions of the block's axes, with each of `factors` as a further factor.
pub fn integrate<F: PolytopeArithmetic>(
    block: &Arc<Block>,
    weight: &Weight,
    functions: &[Option<&F>],
    factors: &[Weight],
    control: &Control,
) -> Result<Vec<F::Scalar>> {
    let is_dense = || !F::HAS_CUBATURE && is_dense(weight);
    if block.dimension() == 1 || is_swept(block, functions, control) || block.dimension() == 2 && is_dense() {
        return if block.dimension() > 1 && prisms::suit(block, functions, None) {
            factors.iter().map(|factor| prisms::integrate(block, &weight.times(factor), functions, control)).collect()
        } else {
            integrate_densities(block, weight, functions, factors, control)
        };
    }
    let mut sums: Vec<_> = factors.iter().map(|_| Sum::default()).collect();
    for_each_part(block, weight, functions, control, |part| {
        let integrals = F::integrate_part(part, factors, control)?;
        sums.iter_mut().zip(integrals).try_for_each(|(sum, integral)| sum.add(integral, control))
    })?;
    sums.into_iter().map(|sum| sum.total(control)).collect()
}

/// Whether a block goes to the kernel for two reals, which sweeps its functions and need not split it at each piece.
fn is_swept<F>(block: &Block, functions: &[Option<&F>], control: &Control) -> bool {
    let has_functions = block.axes().iter().any(|&axis| functions[axis].is_some());
    block.dimension() <= 3 && has_functions && control.engage(Mechanism::Prisms)
}

/// Integrates through a density on one axis, which all factors in that axis alone share.
fn integrate_densities<F: PolytopeArithmetic>(
    block: &Arc<Block>,
    weight: &Weight,
    functions: &[Option<&F>],
    factors: &[Weight],
    control: &Control,
) -> Result<Vec<F::Scalar>> {
    let sole_axis = |factor: &Weight| {
        let mut axes = factor.multiplicands().iter().flat_map(|Power(base, _)| axes_of(base));
        axes.next().filter(|&first| axes.all(|axis| axis == first))
    };
    let usual_axis = factors.iter().find_map(sole_axis).unwrap_or(block.axes()[0]);
    let (mut densities, one) = (Map::default(), Weight::one());
    let integral = |factor: &Weight| {
        let (axis, inner, outer) = sole_axis(factor).map_or((usual_axis, factor, &one), |axis| (axis, &one, factor));
        let density = match densities.entry((axis, inner.clone())) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(vacant) => {
                let mut others = functions.to_vec();
                let own = others[axis].take();
                let density = project(block, &weight.times(inner), &others, axis, control)?;
                vacant.insert(match own {
                    Some(own) => density.times(own, control)?,
                    None => density,
                })
            }
        };
        let range = block.range(block.position(axis).expect("an axis of the block"));
        let (outer, (centre, order)) = match as_moment(outer, axis) {
            Some(moment) => (None, moment),
            None => (Some(on_range::<F>(range, outer, control)?), (Rational::ZERO, 0)),
        };
        Ok(F::moments(density, outer.as_ref(), &centre, &[order], control)?.remove(0))
    };
    factors.iter().map(integral).collect()
}

/// The centre and order for which a weight of one axis is `(x - centre)^order`.
fn as_moment(weight: &Weight, axis: usize) -> Option<(Rational, u32)> {
    let (offset, order) = match weight.multiplicands().first() {
        Some(Power(base, order)) => (base.to_affine(axis + 1)?.constant, *order),
        None => (Rational::ZERO, 0),
    };
    (Weight::from_polynomial(shifted_axis(axis, &offset)).pow(order).ok()? == *weight).then(|| (-&offset, order))
}

/// The same integral as a function of the axis `receiver`, which has no function.
pub fn project<F: PolytopeArithmetic>(
    block: &Arc<Block>,
    weight: &Weight,
    functions: &[Option<&F>],
    receiver: usize,
    control: &Control,
) -> Result<F> {
    match block.dimension() {
        1 => return on_range(block.range(0), weight, control),
        2 => return prisms::project(block, weight, functions, receiver, control),
        3 if is_swept(block, functions, control) => {
            return F::project_three(block, weight, functions, receiver, control);
        }
        _ => {}
    }
    let mut sum = Sum::default();
    for_each_part(block, weight, functions, control, |part| {
        sum.add_function(F::project_part(part, &slabs(part.block, receiver, control)?, receiver, control)?, control)
    })?;
    sum.function(control)
}

/// The function that is a weight of one axis on a range.
pub fn on_range<F: Piecewise>(range: &Interval<Rational>, weight: &Weight, control: &Control) -> Result<F> {
    let weight = substitute_weight(weight, &|_| shifted_axis(0, &Rational::ZERO), control)?;
    F::from_cells(&[Cell { shape: Interval::cuboid(std::slice::from_ref(range)), weight }], control)
}

/// The pieces that overlap a range.
pub fn pieces_within<'a, P: Borrow<RationalPiece>>(pieces: &'a [P], range: &Interval<Rational>) -> &'a [P] {
    let later = &pieces[pieces.partition_point(|piece| piece.borrow().span.high <= range.low)..];
    &later[..later.partition_point(|piece| piece.borrow().span.low < range.high)]
}

/// Visits the parts into which the functions' breakpoints cut a block.
pub fn for_each_part<F: PolytopeArithmetic>(
    block: &Arc<Block>,
    weight: &Weight,
    functions: &[Option<&F>],
    control: &Control,
    mut visit: impl FnMut(&Part<F::Piece>) -> Result<()>,
) -> Result<()> {
    let mut lists = Vec::new();
    for (position, &axis) in block.axes().iter().enumerate() {
        if let Some(function) = functions[axis] {
            lists.push((position, axis, function.pieces(block, position, control)?));
        }
    }
    let coefficients = |(position, _, list): &(usize, usize, Vec<F::Piece>)| {
        let within = pieces_within(list, block.range(*position));
        within.iter().map(|piece| piece.borrow().coefficients.len().max(1)).sum::<usize>()
    };
    if lists.iter().map(coefficients).fold(1u64, |product, count| product.saturating_mul(count as u64))
        > limits::PART_TERMS
    {
        fail!(
            Limit,
            "{} of {} reals that comparisons tie together receive long messages, whose product exceeds the limit of \
             {} terms; let each comparison and each cycle of comparisons span fewer reals",
            lists.len(),
            block.dimension(),
            limits::PART_TERMS
        );
    }
    let mut waiting = vec![(block.clone(), Vec::new())];
    while let Some((part, chosen)) = waiting.pop() {
        let Some((position, axis, list)) = lists.get(chosen.len()) else {
            visit(&Part { block: &part, weight, pieces: &chosen })?;
            continue;
        };
        for piece in pieces_within(list, part.range(*position)) {
            let (mut within, span) = (part.clone(), &piece.borrow().span);
            for (end, side) in [(&span.low, 1), (&span.high, 0)] {
                let range = within.range(*position);
                if range.low < *end && *end < range.high {
                    let plane = within.row(&Affine::axis(functions.len(), *axis, end), control)?;
                    within = Arc::new(within.cut(&plane, control)?.into_iter().nth(side).expect("two parts"));
                }
            }
            control.fits(waiting.len() * within.bytes())?;
            waiting.push((within, [&chosen[..], &[(*axis, piece)]].concat()));
        }
    }
    Ok(())
}

/// Cuts a block at each value that an axis takes at a vertex.
pub fn slabs(block: &Arc<Block>, axis: usize, control: &Control) -> Result<Vec<Slab>> {
    let row = Row::coordinate(block.dimension(), block.position(axis).expect("an axis of the block"));
    let level = |vertex| control.tick().map(|()| block.at(&row, vertex).to_rational());
    let dimension = block.axes().iter().max().map_or(0, |last| last + 1);
    let levels = (0..block.vertex_count()).map(level).collect::<Result<std::collections::BTreeSet<_>>>()?;
    let (mut slabs, mut rest, mut bytes) = (Vec::new(), block.clone(), 0);
    for (low, high) in levels.iter().zip(levels.iter().skip(1)) {
        let top = block.row(&Affine::axis(dimension, axis, high), control)?;
        let mut slab = rest.clone();
        if Some(high) != levels.last() {
            [slab, rest] = rest.cut(&top, control)?.map(Arc::new);
        }
        bytes += slab.bytes();
        control.fits(bytes)?;
        let is_upper = (0..slab.vertex_count()).map(|vertex| slab.at(&top, vertex).into_parts().0.is_zero()).collect();
        slabs.push(Slab { block: slab, span: Interval { low: low.clone(), high: high.clone() }, is_upper });
    }
    Ok(slabs)
}
