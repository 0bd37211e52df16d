//! Where the density of a block with two functions has breakpoints, and how smooth it is there.
//!
//! The functions' breakpoints cut the block into parts, and the density breaks at the level of each part's vertices.
//! A vertex makes the second derivative jump. That order rises by the smoothness of each breakpoint
//! through the vertex, and falls by the dimension of a level face at it.

use crate::arithmetic::Rational;
use crate::error::Result;
use crate::geometry::{Affine, Coordinate, Polygon};
use crate::piecewise::float::{Breakpoint, Function, Point};
use crate::runtime::Control;

/// Collects the levels at which the slices meet the functions' breakpoints in a new way.
pub struct Predictor<'a> {
    of_axes: [Vec<Breakpoint>; 2],
    pub found: Vec<Breakpoint>,
    control: &'a Control,
}

fn between<'a>(breakpoints: &'a [Breakpoint], a: &Point, b: &Point) -> &'a [Breakpoint] {
    let count = |end| breakpoints.partition_point(|breakpoint| breakpoint.point.rounded_order(end).is_lt());
    &breakpoints[count(a).min(count(b))..count(a).max(count(b))]
}

impl<'a> Predictor<'a> {
    pub fn new(functions: [&Function; 2], control: &'a Control) -> Self {
        Self { of_axes: functions.map(Function::described_breakpoints), found: Vec::new(), control }
    }

    /// Adds the breakpoints of a facet, over a polygon on which its level is `height`.
    pub fn add(&mut self, polygon: &Polygon<Point>, height: &Affine<Rational>) -> Result<()> {
        let (height, corners) = (Affine::<Point>::from_rational(height), polygon.corners().collect::<Vec<_>>());
        let is_level = [0, 1].map(|axis| height.coefficients[axis].is_zero());
        for (from, to) in corners.iter().zip(corners.iter().cycle().skip(1)) {
            let (start, end) = (height.at(*from), height.at(*to));
            let flatness = if is_level == [true; 2] { 2 } else { u8::from(start.compare(&end)?.is_eq()) };
            self.found.push(Breakpoint::new(start, 2 - flatness));
            for axis in 0..2 {
                if start.compare(&end)?.is_eq() || from[axis].compare(&to[axis])?.is_eq() {
                    continue;
                }
                let slope = end.minus(&start).over(&to[axis].minus(&from[axis]));
                self.found.extend(between(&self.of_axes[axis], &from[axis], &to[axis]).iter().map(|breakpoint| {
                    Breakpoint {
                        point: start.plus(&slope.times(&breakpoint.point.minus(&from[axis]))),
                        smoothness: breakpoint.smoothness + 1 + u8::from(!is_level[1 - axis]),
                        scale: breakpoint.scale * slope.to_f64().abs(),
                        ..*breakpoint
                    }
                }));
            }
        }
        if is_level.contains(&true) {
            return Ok(());
        }
        let slopes = [0, 1].map(|axis| height.coefficients[axis].to_f64().abs());
        for trapezoid in polygon.trapezoids(1)? {
            for x in between(&self.of_axes[0], &trapezoid.span.low, &trapezoid.span.high) {
                self.control.tick()?;
                self.control.fits(4 * self.found.len() * size_of::<Breakpoint>())?;
                let crossed = between(&self.of_axes[1], &trapezoid.lower.at(&x.point), &trapezoid.upper.at(&x.point));
                self.found.extend(crossed.iter().map(|y| Breakpoint {
                    point: height.at(&[x.point, y.point]),
                    smoothness: x.smoothness + y.smoothness + 2,
                    is_end: x.is_end && y.is_end,
                    scale: (x.scale * slopes[0]).max(y.scale * slopes[1]),
                }));
            }
        }
        Ok(())
    }
}
