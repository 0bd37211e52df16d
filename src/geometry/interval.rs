//! Cells of one real.

use std::cmp::Ordering;

use super::{Affine, Coordinate, Shape};
use crate::arithmetic::Rational;
use crate::error::Result;
use crate::runtime::Control;

/// The values from `low` to `high`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Interval<C> {
    pub low: C,
    pub high: C,
}

impl<C: Coordinate> Shape for Interval<C> {
    type Coordinate = C;

    fn cuboid(sides: &[Interval<Rational>]) -> Self {
        Self { low: C::from_rational(&sides[0].low), high: C::from_rational(&sides[0].high) }
    }

    fn side(&self, plane: &Affine<C>, _: &Control) -> Result<Option<Ordering>> {
        let sign_at = |end: &C| C::sign_at(plane, std::slice::from_ref(end));
        let (first, last) = (sign_at(&self.low)?, sign_at(&self.high)?);
        Ok((first != last.reverse()).then_some(first.then(last)))
    }

    fn split(&self, plane: &Affine<C>, _: &Control) -> Result<(Self, Self)> {
        let root = plane.constant.over(&plane.coefficients[0]).negated();
        let (left, right) =
            (Self { low: self.low.clone(), high: root.clone() }, Self { low: root, high: self.high.clone() });
        Ok(if plane.coefficients[0].sign()?.is_gt() { (left, right) } else { (right, left) })
    }

    fn range(&self, _: usize) -> Result<Self> {
        Ok(self.clone())
    }

    fn bytes(&self) -> usize {
        size_of::<Self>()
    }
}
