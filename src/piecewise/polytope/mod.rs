//! Integrates over a clique of any number of reals, to numbers or to a message.
//!
//! A cell's integral is a sum of products of integrals over its blocks (`product`). A block that carries messages
//! goes to the two-variable kernel if it has up to three axes (`prisms`), and is otherwise cut at the messages'
//! breakpoints (`block`). What remains is a polynomial over a polytope, which one pass over its faces integrates
//! (`monomials`), in integers (`exact`) or in doubles (`doubles`, `float`).

mod algebra;
mod block;
mod doubles;
mod envelope;
mod exact;
mod float;
mod integrands;
mod monomials;
mod prisms;
mod product;
mod sampler;
mod slices;
#[cfg(test)]
mod tests;
mod walls;

use std::borrow::Borrow;

use block::{Part, Slab};
pub use sampler::PolytopeSampler;

use super::{Piecewise, RationalPiece};
use crate::arithmetic::Rational;
use crate::control::Control;
use crate::error::Result;
use crate::factor::{Cell, Weight};
use crate::geometry::polytope::Block;
use crate::geometry::{Affine, Polytope};

/// Integrals of the cells' weights times a function of each axis. A missing function counts as 1.
pub trait PolytopeKernel: Piecewise {
    /// The integral with each of `integrands` as a further factor.
    fn integrate_polytopes(
        cells: &[Cell<Polytope>],
        functions: &[Option<&Self>],
        integrands: &[Weight],
        control: &Control,
    ) -> Result<Vec<Self::Scalar>>;

    /// The integral as a density in the value of an affine function that is not constant.
    fn project_polytopes(
        cells: &[Cell<Polytope>],
        functions: &[Option<&Self>],
        onto: &Affine<Rational>,
        control: &Control,
    ) -> Result<Self>;
}

/// What exact and float mode do differently.
pub trait Mode: Piecewise {
    /// A piece of a function as an exact polynomial, with whatever is known about its error.
    type Piece: Borrow<RationalPiece>;

    /// The pieces in order, for use on a block in which the function's axis has `position`.
    fn pieces(&self, block: &Block, position: usize, control: &Control) -> Result<Vec<Self::Piece>>;

    /// The integral over a part, with each of `factors` as a further factor.
    fn integrate_part(part: &Part<Self::Piece>, factors: &[Weight], control: &Control) -> Result<Vec<Self::Scalar>>;

    /// The density across a part's slabs, which are in order.
    fn project_part(part: &Part<Self::Piece>, slabs: &[Slab], control: &Control) -> Result<Self>;

    /// The function times a number, which may be too small to tell from 0.
    fn multiplied(&self, factor: &Self::Scalar, control: &Control) -> Result<Self> {
        self.scaled(factor, control)
    }

    /// The function, made as uncertain as its product with `other` would be.
    fn with_error_of(self, _other: &Self) -> Self {
        self
    }

    /// Whether `prisms` should take the pieces of a function, which has `position` in a block, one at a time.
    fn is_short(&self, _block: &Block, _position: usize) -> bool {
        true
    }

    /// The density on a block of two or three axes whose functions are not short, if the mode has a faster way to it.
    fn project_long(
        _block: &Block,
        _weight: &Weight,
        _functions: &[Option<&Self>],
        _onto: &Affine<Rational>,
        _control: &Control,
    ) -> Result<Option<Self>> {
        Ok(None)
    }
}

impl<F: Mode> PolytopeKernel for F {
    fn integrate_polytopes(
        cells: &[Cell<Polytope>],
        functions: &[Option<&Self>],
        integrands: &[Weight],
        control: &Control,
    ) -> Result<Vec<Self::Scalar>> {
        product::integrate(cells, functions, integrands, control)
    }

    fn project_polytopes(
        cells: &[Cell<Polytope>],
        functions: &[Option<&Self>],
        onto: &Affine<Rational>,
        control: &Control,
    ) -> Result<Self> {
        product::project(cells, functions, onto, control)
    }
}
