//! The values at the nodes of one panel, with an exponent of their own.

use crate::arithmetic::Wide;
use crate::piecewise::float::lanes::Lanes;

#[derive(Clone, Copy)]
pub struct Strip {
    pub values: Lanes,
    pub exponent: i64,
}

impl Strip {
    /// The strip whose largest value is about 1. Values that are all 0 keep their exponent, as a bound.
    #[inline(always)]
    pub fn new(values: Lanes, exponent: i64) -> Self {
        let largest = Wide::from(values.abs().max());
        let shift = if largest.is_zero() { 0 } else { largest.exponent().clamp(-1000, 1000) };
        Self { values: values * Wide::two_to(-shift), exponent: (exponent + shift).clamp(i64::MIN / 16, i64::MAX / 16) }
    }

    /// Sixteen numbers, unless all are 0.
    #[inline(always)]
    pub fn of(numbers: &[Wide]) -> Option<Self> {
        let exponent = numbers.iter().filter(|number| !number.is_zero()).map(|number| number.exponent()).max()?;
        let value = |lane: usize| numbers[lane].mantissa() * Wide::two_to(numbers[lane].exponent() - exponent);
        Some(Self { values: Lanes::from_fn(value), exponent })
    }

    /// The values in units of `2^exponent`.
    #[inline(always)]
    pub fn in_unit(&self, exponent: i64) -> Lanes {
        self.values * Wide::two_to(self.exponent - exponent)
    }

    #[inline(always)]
    pub fn scaled(&self, factor: Wide) -> Self {
        Self::new(self.values * factor.mantissa(), self.exponent + factor.exponent())
    }

    #[inline(always)]
    pub fn times(&self, other: &Self) -> Self {
        Self::new(self.values * other.values, self.exponent + other.exponent)
    }

    #[inline(always)]
    pub fn plus(self, other: Option<Self>) -> Self {
        let Some(other) = other else { return self };
        let exponent = self.exponent.max(other.exponent);
        Self::new(self.in_unit(exponent) + other.in_unit(exponent), exponent)
    }

    /// The sum of the magnitudes.
    pub fn size(&self) -> Wide {
        Wide::new(self.values.abs().sum(), self.exponent)
    }
}
