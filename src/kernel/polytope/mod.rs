//! Integrates over a clique of any number of reals, to numbers or to a message.
//!
//! A cell's integral is a sum of products of integrals over its blocks (`product`). A block that carries messages
//! goes to the two-variable kernel if it has up to three axes (`prisms`, `convolve`), and is otherwise cut at the messages'
//! breakpoints (`block`). What remains is a polynomial over a polytope, which one pass over its faces integrates
//! (`monomials`), in integers (`exact`) or in doubles (`doubles`). Float mode (`float`) takes Gauss rules instead
//! (`cubature`, `density`) where those cost less (`costs`).
//! A box that one oblique comparison cuts has a closed form (`band`).

pub mod algebra;
mod band;
pub mod block;
mod breakpoints;
mod convolve;
pub mod costs;
mod cubature;
mod density;
pub mod doubles;
mod exact;
mod float;
mod integrands;
mod layers;
mod monomials;
mod prisms;
mod product;
pub mod region;
pub mod sign;
#[cfg(test)]
mod tests;
mod walls;

use std::borrow::Borrow;

use block::{Part, Slab};
use walls::Bound;

use crate::error::Result;
use crate::factor::{Cell, Weight};
use crate::geometry::Polytope;
use crate::geometry::polytope::Block;
use crate::kernel::plane::PlaneKernel;
use crate::piecewise::RationalPiece;
use crate::runtime::Control;

/// Integrals of the cells' weights times a function of each axis. A missing function counts as 1.
pub trait PolytopeKernel: PlaneKernel {
    /// The integral with each of `integrands` as a further factor.
    fn integrate_polytopes(
        cells: &[Cell<Polytope>],
        functions: &[Option<&Self>],
        integrands: &[Weight],
        control: &Control,
    ) -> Result<Vec<Self::Scalar>>;

    /// The integral as a function of one axis.
    fn project_polytopes(
        cells: &[Cell<Polytope>],
        functions: &[Option<&Self>],
        receiver: usize,
        control: &Control,
    ) -> Result<Self>;
}

/// What exact and float mode do differently.
pub trait PolytopeArithmetic: PlaneKernel {
    /// A piece of a function as an exact polynomial, with whatever is known about its error.
    type Piece: Borrow<RationalPiece>;

    /// Whether [`Self::integrate_part`] can take a weight of high degree without multiplying it out.
    const HAS_CUBATURE: bool;

    /// The pieces in order, for use on a block in which the function's axis has `position`.
    fn pieces(&self, block: &Block, position: usize, control: &Control) -> Result<Vec<Self::Piece>>;

    /// The integral over a part, with each of `factors` as a further factor.
    fn integrate_part(part: &Part<Self::Piece>, factors: &[Weight], control: &Control) -> Result<Vec<Self::Scalar>>;

    /// The density across a part's slabs, which are in order along the axis `receiver`.
    fn project_part(part: &Part<Self::Piece>, slabs: &[Slab], receiver: usize, control: &Control) -> Result<Self>;

    /// The function times a number, which may be too small to tell from 0.
    fn multiplied(&self, factor: &Self::Scalar, control: &Control) -> Result<Self> {
        self.scaled(factor, control)
    }

    /// Weights in axes 0 and 1 that add up to the integral along axis 2 of `weight` times `piece`, between two bounds.
    fn integrate_prism(
        weight: &Weight,
        piece: &RationalPiece,
        bounds: [&Bound; 2],
        control: &Control,
    ) -> Result<Vec<Weight>>;

    /// The function with the error that integrating the pieces of `third` over prisms adds.
    fn with_error_of(self, _third: Option<&Self>) -> Self {
        self
    }

    /// Corrects what multiplying the cells' weights out has suggested about the sign of their plain integral.
    fn review_integral(_: &mut Self::Scalar, _: &[Cell<Polytope>], _: &[Option<&Self>], _: &Control) -> Result<()> {
        Ok(())
    }

    /// The same for their density.
    fn review_density(self, _: &[Cell<Polytope>], _: &[Option<&Self>], _: &Control) -> Result<Self> {
        Ok(self)
    }

    /// Whether `prisms` should take the pieces of a function, which has `position` in a block, one at a time.
    fn is_short(&self, _block: &Block, _position: usize) -> bool {
        true
    }

    /// The density of three axes in one of them, without cutting the block into parts.
    fn project_three(
        block: &Block,
        weight: &Weight,
        functions: &[Option<&Self>],
        receiver: usize,
        control: &Control,
    ) -> Result<Self>;
}

impl<F: PolytopeArithmetic> PolytopeKernel for F {
    fn integrate_polytopes(
        cells: &[Cell<Polytope>],
        functions: &[Option<&Self>],
        integrands: &[Weight],
        control: &Control,
    ) -> Result<Vec<Self::Scalar>> {
        let mut integrals = product::integrate(cells, functions, integrands, control)?;
        for (integral, _) in integrals.iter_mut().zip(integrands).filter(|pair| *pair.1 == Weight::one()) {
            F::review_integral(integral, cells, functions, control)?;
        }
        Ok(integrals)
    }

    fn project_polytopes(
        cells: &[Cell<Polytope>],
        functions: &[Option<&Self>],
        receiver: usize,
        control: &Control,
    ) -> Result<Self> {
        product::project(cells, functions, receiver, control)?.review_density(cells, functions, control)
    }
}
