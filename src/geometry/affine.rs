//! Affine functions of a clique's reals.

use smallvec::SmallVec;

use super::Coordinate;
use crate::arithmetic::Rational;

/// `constant + sum of coefficients[axis] * x[axis]`, with one coefficient for each axis.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Affine<C> {
    pub coefficients: SmallVec<[C; 2]>,
    pub constant: C,
}

impl<C: Coordinate> Affine<C> {
    pub fn from_rational(exact: &Affine<Rational>) -> Self {
        Self {
            coefficients: exact.coefficients.iter().map(C::from_rational).collect(),
            constant: C::from_rational(&exact.constant),
        }
    }

    pub fn at(&self, point: &[C]) -> C {
        let summands = self.coefficients.iter().zip(point).filter(|(coefficient, _)| !coefficient.is_zero());
        summands.fold(self.constant.clone(), |sum, (coefficient, x)| sum.plus(&coefficient.times(x)))
    }
}

impl Affine<Rational> {
    /// The function `x[axis] - offset`.
    pub fn axis(dimension: usize, axis: usize, offset: &Rational) -> Self {
        Self { coefficients: (0..dimension).map(|i| Rational::from(i64::from(i == axis))).collect(), constant: -offset }
    }

    pub fn is_constant(&self) -> bool {
        self.coefficients.iter().all(Rational::is_zero)
    }
}
