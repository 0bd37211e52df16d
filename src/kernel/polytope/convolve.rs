//! Float mode's message from two long messages, such as the density of a sum.
//!
//! Cutting the block at both messages' breakpoints would give n^2 parts. Instead the result is fitted to its values,
//! each of which is an integral over one slice of the block. If one message is short, `prisms` is faster.

use super::algebra::{shifted_axis, substitute_weight};
use super::block::on_range;
use super::breakpoints::Predictor;
use super::prisms::{self, by_size};
use super::walls::{Walls, clip};
use crate::arithmetic::Rational;
use crate::error::Result;
use crate::factor::{Cell, Polynomial, Weight};
use crate::geometry::polytope::Block;
use crate::geometry::{Affine, Coordinate};
use crate::piecewise::float::{Accuracy, Estimate, Function, Point};
use crate::runtime::Control;

/// The density of a block of three axes in one that has no function.
pub fn project(
    block: &Block,
    weight: &Weight,
    functions: &[Option<&Function>],
    receiver: usize,
    control: &Control,
) -> Result<Function> {
    let mut order = by_size(block, functions, Some(receiver));
    order.rotate_left(1);
    let (mut accuracy, walls) = (Accuracy::default(), Walls::new(block, &order));
    // The functions' own errors are added once, to the result, so that they do not count as noise in its values.
    let mut function = |position: usize| {
        let one = || on_range(block.range(position), &Weight::one(), control);
        let function: Function = functions[block.axes()[position]].cloned().map_or_else(one, Ok)?;
        let marks = function.marks();
        accuracy = accuracy.of_product(function.accuracy());
        Ok(function.with_accuracy(Accuracy { marks, ..Accuracy::default() }))
    };
    let (f, g) = (function(order[0])?, function(order[1])?);
    let footprint = walls.footprint(control)?;
    let mut breakpoints = Predictor::new([&f, &g], control);
    for (patch, height) in walls.patches(&footprint, control)? {
        breakpoints.add(&patch, height)?;
    }
    if prisms::suit(block, functions, Some(receiver)) {
        return prisms::project(block, weight, functions, receiver, control)?
            .with_smoothness(breakpoints.found, control);
    }
    let (weight, floors) = (
        walls.rename(weight, control)?,
        walls.floors.iter().map(|floor| (Affine::<Point>::from_rational(floor), true)),
    );
    let bounds: Vec<_> =
        floors.chain(walls.ceilings.iter().map(|ceiling| (Affine::from_rational(ceiling), false))).collect();
    let has_level = weight.depends_on(2);
    Function::from_values(breakpoints.found, accuracy, control, |level| {
        let room = bounds.iter().map(|(bound, is_floor)| {
            let above = Affine { constant: bound.constant.minus(&to_point(level)), ..bound.clone() };
            if *is_floor { above.negated() } else { above }
        });
        let Some(shape) = clip(footprint.clone(), room, control)? else { return Ok(Estimate::ZERO) };
        let mut weight = weight.clone();
        if has_level {
            let level = Polynomial::constant(to_rational(level)?);
            let image = |axis| if axis == 2 { level.clone() } else { shifted_axis(axis, &Rational::ZERO) };
            weight = substitute_weight(&weight, &image, control)?;
        }
        if weight.is_zero() {
            Ok(Estimate::ZERO)
        } else {
            Function::integrate_polygon(&f, &g, &Cell { shape, weight }, control)
        }
    })
}

fn to_point([high, low]: [f64; 2]) -> Point {
    Point::from_f64(high).plus(&Point::from_f64(low))
}

pub fn to_rational([high, low]: [f64; 2]) -> Result<Rational> {
    Ok(&Rational::from_f64(high)? + &Rational::from_f64(low)?)
}
