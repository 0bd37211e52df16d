//! Piecewise polynomials in one real, exact and in floating point, behind one trait.

pub mod exact;
pub mod float;

use crate::factor::Weight;
use std::cmp::Ordering;

use crate::arithmetic::Rational;
use crate::error::Result;
use crate::factor::Cell;
use crate::geometry::{Coordinate, Interval};
use crate::runtime::Control;

/// The value of an integral.
pub trait Scalar: Clone + Send + Sync {
    fn from_rational(value: &Rational) -> Self;

    /// The value of a weight without axes.
    fn from_weight(weight: &Weight) -> Result<Self>;
    /// Whether the value is 0 for certain.
    fn is_zero(&self) -> bool;
    fn sign(&self) -> Ordering;
    fn plus(&self, other: &Self) -> Self;
    fn times(&self, other: &Self) -> Self;
    fn negated(&self) -> Self;
    /// The quotient by a value that is not 0.
    fn over(&self, other: &Self) -> Self;
    /// The value as a reduced fraction.
    fn to_rational(&self) -> Rational;
    /// About how much memory the value takes.
    fn bytes(&self) -> usize;
}

/// A polynomial on an interval, in powers of `x - span.low`: the form in which the two modes and their users meet.
#[derive(Clone, Debug, PartialEq)]
pub struct RationalPiece {
    pub span: Interval<Rational>,
    pub coefficients: Vec<Rational>,
}

/// A function of one real that is a polynomial between breakpoints and 0 outside a bounded set.
pub trait Piecewise: Clone + Send + Sync + Sized {
    type Coordinate: Coordinate;
    type Scalar: Scalar;

    /// The function that is 0 everywhere.
    fn zero() -> Self;

    /// Whether the function is 0 for certain.
    fn is_zero(&self) -> bool;

    /// The function that is each cell's weight on that cell. Cells come in any order.
    fn from_cells(cells: &[Cell<Interval<Self::Coordinate>>], control: &Control) -> Result<Self>;

    /// The function that is 1 on an interval.
    fn indicator(side: &Interval<Rational>, control: &Control) -> Result<Self> {
        Self::from_cells(&[Cell::cuboid(std::slice::from_ref(side))], control)
    }

    /// The function made of pieces that are in order and do not overlap.
    fn from_pieces(pieces: &[RationalPiece], control: &Control) -> Result<Self>;

    /// The pieces in order, without those on which the function is 0.
    fn to_pieces(&self, control: &Control) -> Result<Vec<RationalPiece>>;

    fn plus(&self, other: &Self, control: &Control) -> Result<Self>;

    fn times(&self, other: &Self, control: &Control) -> Result<Self>;

    fn scaled(&self, factor: &Self::Scalar, control: &Control) -> Result<Self>;

    /// The integral of `f * g * (x - centre)^k` for each `k` in `orders`. Without `g`, that of `f * (x - centre)^k`.
    fn moments(
        f: &Self,
        g: Option<&Self>,
        centre: &Rational,
        orders: &[u32],
        control: &Control,
    ) -> Result<Vec<Self::Scalar>>;

    /// A centre about which they do not cancel, and the moments of order 0, 1 and 2 of a sum of products.
    fn spread(products: &[(&Self, Option<&Self>)], control: &Control) -> Result<(Self::Coordinate, [Self::Scalar; 3])> {
        let mut sums = [(); 3].map(|()| Self::Scalar::from_rational(&Rational::ZERO));
        for &(f, g) in products {
            let moments = Self::moments(f, g, &Rational::ZERO, &[0, 1, 2], control)?;
            sums.iter_mut().zip(moments).for_each(|(sum, moment)| *sum = sum.plus(&moment));
        }
        Ok((Self::Coordinate::from_rational(&Rational::ZERO), sums))
    }

    /// The same function in the form in which it is kept as a message: with as few pieces as is worthwhile.
    fn compacted(self, control: &Control) -> Result<Self>;

    /// About how much memory the function takes.
    fn bytes(&self) -> usize;
}
