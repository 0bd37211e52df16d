//! Float mode's message from two long messages, such as the density of a sum.
//!
//! Cutting the block at both messages' breakpoints would give n^2 parts. Instead the result is fitted to its values,
//! each of which is an integral over one slice of the block. If one
//! message is short, `prisms` is faster.

use smallvec::smallvec;

use super::algebra::{shifted_axis, substitute_weight};
use super::block::{bare_axis, on_range};
use super::knots::Knots;
use super::prisms::{self, by_size};
use super::walls::{Walls, clip};
use crate::arithmetic::Rational;
use crate::control::Control;
use crate::error::Result;
use crate::factor::{Cell, Polynomial, Weight};
use crate::geometry::polytope::Block;
use crate::geometry::{Affine, Coordinate, Interval, Polygon};
use crate::piecewise::Piecewise;
use crate::piecewise::float::{Accuracy, Estimate, Function, Point};

/// The density of a block of three axes in one that has no function, or of a block of two in a function of both.
pub fn project(
    block: &Block,
    weight: &Weight,
    functions: &[Option<&Function>],
    onto: &Affine<Rational>,
    control: &Control,
) -> Result<Function> {
    let mut order = by_size(block, functions, bare_axis(onto));
    order.rotate_left(block.dimension() - 2);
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
    let outline = walls.outline(control)?;
    let mut knots = Knots::new([&f, &g], control);
    if block.dimension() == 2 {
        let coefficients = order.iter().map(|&position| onto.coefficients[block.axes()[position]].clone()).collect();
        let onto = Affine { coefficients, constant: onto.constant.clone() };
        knots.add(&outline, &onto, 0)?;
        let weight = walls.rename(weight, control)?;
        let lines = Lines::new(&onto, &outline, &weight, [&f, &g]);
        return Function::from_values(knots.found, accuracy, control, |level| lines.integral(level, control));
    }
    for (patch, height) in walls.patches(&outline, control)? {
        knots.add(&patch, height, 1)?;
    }
    if let Some(receiver) = bare_axis(onto).filter(|&receiver| prisms::suit(block, functions, Some(receiver))) {
        return prisms::project(block, weight, functions, receiver, control)?.with_knots(knots.found, control);
    }
    let (weight, floors) = (
        walls.rename(weight, control)?,
        walls.floors.iter().map(|floor| (Affine::<Point>::from_rational(floor), true)),
    );
    let bounds: Vec<_> =
        floors.chain(walls.ceilings.iter().map(|ceiling| (Affine::from_rational(ceiling), false))).collect();
    let has_level = weight.powers().iter().any(|power| power.0.degree_in(2) > 0);
    Function::from_values(knots.found, accuracy, control, |level| {
        let room = bounds.iter().map(|(bound, is_floor)| {
            let above = Affine { constant: bound.constant.minus(&to_point(level)), ..bound.clone() };
            if *is_floor { above.negated() } else { above }
        });
        let Some(shape) = clip(outline.clone(), room, control)? else { return Ok(Estimate::ZERO) };
        let mut weight = weight.clone();
        if has_level {
            let level = Polynomial::constant(to_rational(level)?);
            let image = |axis| if axis == 2 { level.clone() } else { shifted_axis(axis, &Rational::ZERO) };
            weight = substitute_weight(&weight, &image, control)?;
        }
        if weight.is_zero() {
            Ok(Estimate::ZERO)
        } else {
            Function::integrate_slice(&f, &g, &Cell { shape, weight }, control)
        }
    })
}

fn to_point([high, low]: [f64; 2]) -> Point {
    Point::from_f64(high).plus(&Point::from_f64(low))
}

fn to_rational([high, low]: [f64; 2]) -> Result<Rational> {
    Ok(&Rational::from_f64(high)? + &Rational::from_f64(low)?)
}

/// The slices of a polygon: the lines `y = slope * x + offset`, where the offset depends on the level.
struct Lines<'a> {
    onto: &'a Affine<Rational>,
    slope: Rational,
    /// Each corner's `x` and level.
    corners: Vec<[Point; 2]>,
    weight: &'a Weight,
    functions: [&'a Function; 2],
}

impl<'a> Lines<'a> {
    fn new(
        onto: &'a Affine<Rational>,
        polygon: &Polygon<Point>,
        weight: &'a Weight,
        functions: [&'a Function; 2],
    ) -> Self {
        let level = Affine::<Point>::from_rational(onto);
        let corners = polygon.corners().map(|corner| [corner[0], level.at(corner)]).collect();
        Self { onto, slope: -&(&onto.coefficients[0] / &onto.coefficients[1]), corners, weight, functions }
    }

    fn integral(&self, level: [f64; 2], control: &Control) -> Result<Estimate> {
        let (point, mut ends) = (to_point(level), Vec::new());
        for (from, to) in self.corners.iter().zip(self.corners.iter().cycle().skip(1)) {
            if from[1].compare(&point)?.is_le() != to[1].compare(&point)?.is_le() {
                let share = point.minus(&from[1]).over(&to[1].minus(&from[1]));
                ends.push(from[0].plus(&share.times(&to[0].minus(&from[0]))));
            }
        }
        ends.sort_by(Point::rounded_order);
        let offset = &(&to_rational(level)? - &self.onto.constant) / &self.onto.coefficients[1];
        let line =
            Polynomial::from_affine(&Affine { coefficients: smallvec![self.slope.clone()], constant: offset.clone() });
        let image = |axis| if axis == 0 { shifted_axis(0, &Rational::ZERO) } else { line.clone() };
        let stretch = Weight::constant(self.onto.coefficients[1].abs().reciprocal());
        let weight = substitute_weight(self.weight, &image, control)?.times(&stretch);
        let (&[low, high], false) = (&ends[..], weight.is_zero()) else { return Ok(Estimate::ZERO) };
        let own = Function::from_cells(&[Cell { shape: Interval { low, high }, weight }], control)?;
        let other = self.functions[1].along_line(&Point::from_rational(&self.slope), &Point::from_rational(&offset));
        let own = own.times(self.functions[0], control)?;
        Ok(Function::moments(&own, Some(&other), &Rational::ZERO, &[0], control)?.remove(0))
    }
}
