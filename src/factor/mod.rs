//! Turns a clique's terms into cells: convex shapes, on each of which the product of the terms is one weight.

pub mod bits;
mod cancelling;
mod circuit;
mod decide;
mod evaluate;
mod expression;
mod forecast;
mod functions;
mod polynomial;
mod split;
mod weight;

pub use circuit::{Circuit, Context};
pub use decide::is_possible;
pub use expression::{Joiner, Step};
pub use functions::undefined;
pub use polynomial::{Monomial, Polynomial};
pub use weight::{Power, Weight};

use crate::arithmetic::Rational;
use crate::geometry::{Interval, Shape};

/// A shape with the weight that holds on it, which is not 0. The cells of a factor do not overlap.
#[derive(Clone, Debug)]
pub struct Cell<S> {
    pub shape: S,
    pub weight: Weight,
}

impl<S: Shape> Cell<S> {
    /// The box with these sides, with a weight of 1.
    pub fn cuboid(sides: &[Interval<Rational>]) -> Self {
        Self { shape: S::cuboid(sides), weight: Weight::one() }
    }
}
