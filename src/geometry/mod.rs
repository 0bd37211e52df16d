//! Convex cells in one, two and more dimensions, with every decision about them exact.

mod affine;
mod interval;
pub mod levels;
mod polygon;
pub mod polytope;
pub mod simplex;

use std::cmp::Ordering;

pub use affine::Affine;
pub use interval::Interval;
pub use polygon::{Line, Polygon, Trapezoid};
pub use polytope::Polytope;

use crate::arithmetic::Rational;
use crate::error::Result;
use crate::runtime::Control;

/// A position on an axis: a fraction, or a stand-in for one that compares exactly or not at all.
pub trait Coordinate: Clone + Send + Sync + std::fmt::Debug + 'static {
    fn from_rational(value: &Rational) -> Self;
    fn plus(&self, other: &Self) -> Self;
    fn minus(&self, other: &Self) -> Self;
    fn times(&self, other: &Self) -> Self;
    /// The quotient by a value that is not 0.
    fn over(&self, other: &Self) -> Self;
    fn negated(&self) -> Self;
    fn is_zero(&self) -> bool;
    /// The true order. Fails with `Inaccurate` if the type cannot tell.
    fn compare(&self, other: &Self) -> Result<Ordering>;
    /// The true order against 0.
    fn sign(&self) -> Result<Ordering>;
    /// The true sign of a function at a point.
    fn sign_at(plane: &Affine<Self>, point: &[Self]) -> Result<Ordering> {
        plane.at(point).sign()
    }
}

impl Coordinate for Rational {
    fn from_rational(value: &Rational) -> Self {
        value.clone()
    }
    fn plus(&self, other: &Self) -> Self {
        self + other
    }
    fn minus(&self, other: &Self) -> Self {
        self - other
    }
    fn times(&self, other: &Self) -> Self {
        self * other
    }
    fn over(&self, other: &Self) -> Self {
        self / other
    }
    fn negated(&self) -> Self {
        -self
    }
    fn is_zero(&self) -> bool {
        self.is_zero()
    }
    fn compare(&self, other: &Self) -> Result<Ordering> {
        Ok(self.cmp(other))
    }
    fn sign(&self) -> Result<Ordering> {
        Ok(self.sign())
    }
}

/// A bounded convex set with an interior.
pub trait Shape: Clone + Send + Sync {
    type Coordinate: Coordinate;

    /// The box with these sides, each with `low < high`.
    fn cuboid(sides: &[Interval<Rational>]) -> Self;

    /// The sign of a function that is not constant within the interior, or `None` if it takes both.
    fn side(&self, plane: &Affine<Self::Coordinate>, control: &Control) -> Result<Option<Ordering>>;

    /// The parts where a function that takes both signs is negative, and positive.
    fn split(&self, plane: &Affine<Self::Coordinate>, control: &Control) -> Result<(Self, Self)>;

    /// The values that one coordinate takes.
    fn range(&self, axis: usize) -> Result<Interval<Self::Coordinate>>;

    /// About how much work the shape takes to make and to integrate over, in pyramids.
    fn work(&self) -> f64 {
        64.0
    }

    /// About how much memory the shape takes.
    fn bytes(&self) -> usize;
}
