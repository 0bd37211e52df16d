//! Float mode's density where the degree is too high for a table with lanes.

use super::algebra::{axes_of, shifted_axis, split_weight, substitute_weight};
use super::block::on_range;
use super::convolve::to_rational;
use super::integrands::in_powers_of;
use super::region::Region;
use super::sign::is_negative_inside;
use super::{Part, PolytopeKernel, Slab};
use crate::error::Result;
use crate::factor::Weight;
use crate::geometry::Coordinate;
use crate::piecewise::Piecewise;
use crate::piecewise::float::{Breakpoint, Function, Point, UncertainPiece};
use crate::runtime::Control;

/// The density across a part's slabs, fitted to its integrals over slices. No piece may have an absolute error.
pub fn by_slices(part: &Part<UncertainPiece>, slabs: &[Slab], receiver: usize, control: &Control) -> Result<Function> {
    let mut weight = part.weight.clone();
    for &(axis, UncertainPiece { exact, .. }) in part.pieces {
        let local = shifted_axis(axis, &-&exact.span.low);
        weight = weight.times(&substitute_weight(&in_powers_of(0, exact), &|_| local.clone(), control)?);
    }
    let [mut across, mut along] = split_weight(&weight, |base| axes_of(base)[..] != [receiver]);
    let (blocks, mut axes) = (std::slice::from_ref(part.block), part.block.axes().to_vec());
    // Two negative halves would each be marked as a negative weight.
    if is_negative_inside(&along, blocks, axes.iter().max().map_or(0, |last| last + 1)) {
        [across, along] = [across, along].map(|half| half.times(&Weight::constant((-1).into())));
    }
    axes.sort_by_key(|&axis| axis == receiver);
    let (region, functions) = (Region::new(blocks, &across, &axes, control)?, vec![None; axes.len() - 1]);
    let breakpoint = |level| Breakpoint::new(Point::from_rational(level), 0);
    let breakpoints = slabs.iter().flat_map(|slab| [breakpoint(&slab.span.low), breakpoint(&slab.span.high)]).collect();
    let density = Function::from_values(breakpoints, part.accuracy(), control, |level| {
        let cells = Vec::from_iter(region.slice(&to_rational(level)?, control)?);
        Ok(Function::integrate_polytopes(&cells, &functions, &[Weight::one()], control)?[0])
    })?;
    let range = part.block.range(part.block.position(receiver).expect("an axis of the block"));
    density.times(&on_range(range, &along, control)?, control)
}
