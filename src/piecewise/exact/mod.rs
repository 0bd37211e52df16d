//! Exact mode's piecewise polynomials.

mod calculus;
pub mod combine;
pub mod convert;
pub mod fraction;
pub mod function;
pub mod integral;
pub mod pieces;
pub mod polynomial;
mod shift;
mod steps;

pub use function::Function;
use pieces::Pieces;
use polynomial::Polynomial;

use super::{Piecewise, RationalPiece};
use crate::arithmetic::{Fraction, Rational};
use crate::error::Result;
use crate::factor::Cell;
use crate::geometry::Interval;
use crate::runtime::Control;

impl Piecewise for Function {
    type Coordinate = Rational;
    type Scalar = Fraction;

    fn zero() -> Self {
        Self::default()
    }

    fn is_zero(&self) -> bool {
        self.ingredients().any(|pieces| pieces.breakpoints().is_empty())
    }

    fn from_cells(cells: &[Cell<Interval<Rational>>], control: &Control) -> Result<Self> {
        Pieces::from_cells(cells, control).map(Self::from)
    }

    fn from_pieces(pieces: &[RationalPiece], control: &Control) -> Result<Self> {
        Pieces::from_pieces(pieces, control).map(Self::from)
    }

    fn to_pieces(&self, control: &Control) -> Result<Vec<RationalPiece>> {
        self.pieces(control)?.to_pieces(control)
    }

    fn plus(&self, other: &Self, control: &Control) -> Result<Self> {
        combine::sum(self.pieces(control)?, other.pieces(control)?, control).map(Self::from)
    }

    fn times(&self, other: &Self, control: &Control) -> Result<Self> {
        let [large, small] = Self::by_size(self, other);
        large.with_factor(small.pieces(control)?, control)
    }

    fn scaled(&self, factor: &Fraction, control: &Control) -> Result<Self> {
        combine::multiple(self.pieces(control)?, &Polynomial::constant(factor), control).map(Self::from)
    }

    fn moments(
        f: &Self,
        g: Option<&Self>,
        centre: &Rational,
        orders: &[u32],
        control: &Control,
    ) -> Result<Vec<Fraction>> {
        let (large, small) = match g.map(|g| Self::by_size(f, g)) {
            Some([large, small]) => (large, Some(small.pieces(control)?)),
            None => (f, None),
        };
        let about_zero = |orders| large.integrals(small, orders, control);
        if centre.is_zero() {
            let mut moments = Vec::with_capacity(orders.len());
            for run in orders.chunk_by(|a, b| a + 1 == *b) {
                let integrals = about_zero(run[0] as usize..run[0] as usize + run.len())?;
                moments.extend((0..run.len()).map(|index| integrals.coefficient(index)));
            }
            return Ok(moments);
        }
        let integrals = about_zero(0..orders.iter().max().map_or(0, |&most| most as usize) + 1)?;
        let distance = Polynomial::linear(&-centre);
        let moment =
            |&order: &u32| Ok(distance.pow(order, control)?.correlation(&integrals, 1, control)?.coefficient(0));
        orders.iter().map(moment).collect()
    }

    fn compacted(self, control: &Control) -> Result<Self> {
        Ok(self.pieces(control)?.clone().into())
    }

    /// Twice what is stored, to allow for what sends and queries will keep.
    fn bytes(&self) -> usize {
        2 * self.ingredients().map(Pieces::bytes).sum::<usize>()
    }
}
