//! Turns a clique's terms into cells: convex shapes, on each of which the product of the terms is one polynomial.

mod polynomial;
mod weight;

pub use polynomial::{Monomial, Polynomial};
pub use weight::Weight;

/// A shape with the weight that holds on it, which is not 0. The cells of a factor do not overlap.
#[derive(Clone, Debug)]
pub struct Cell<S> {
    pub shape: S,
    pub weight: Weight,
}
