//! Numbers of 106 bits, as sums of two doubles.

use std::ops::{Add, Div, Mul, Neg, Sub};

use super::Rational;
use crate::error::Result;

/// The rounded sum and its error.
#[inline]
pub fn two_sum(a: f64, b: f64) -> (f64, f64) {
    let sum = a + b;
    let part = sum - a;
    (sum, (a - (sum - part)) + (b - part))
}

/// The rounded product and its error, without a fused multiply-add.
#[inline]
pub fn two_product(a: f64, b: f64) -> (f64, f64) {
    let halves = |x: f64| {
        let scaled = x * 134_217_729.0;
        let upper = scaled - (scaled - x);
        (upper, x - upper)
    };
    let ((a1, a2), (b1, b2), product) = (halves(a), halves(b), a * b);
    (product, ((a1 * b1 - product) + a1 * b2 + a2 * b1) + a2 * b2)
}

/// `high + low`, where `high` is the nearest double.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Double {
    pub high: f64,
    pub low: f64,
}

impl Double {
    pub const ZERO: Self = Self { high: 0.0, low: 0.0 };
    pub const PI: Self = Self { high: std::f64::consts::PI, low: 1.224_646_799_147_353_2e-16 };
    pub const ONE: Self = Self { high: 1.0, low: 0.0 };
    pub const LN_2: Self = Self { high: std::f64::consts::LN_2, low: 2.319_046_813_846_299_6e-17 };
    pub const LN_ROOT_TWO_PI: Self = Self { high: 0.9189385332046728, low: -3.8782941580672414e-17 };
    /// A bound on the relative error of one operation.
    pub const ROUNDING: f64 = 1e-31;

    pub fn to_rational(self) -> Result<Rational> {
        Ok(&Rational::from_f64(self.high)? + &Rational::from_f64(self.low)?)
    }

    #[inline(always)]
    fn new(high: f64, low: f64) -> Self {
        let (high, low) = two_sum(high, low);
        Self { high, low }
    }
}

impl From<f64> for Double {
    #[inline(always)]
    fn from(high: f64) -> Self {
        Self { high, low: 0.0 }
    }
}

impl From<&Rational> for Double {
    fn from(value: &Rational) -> Self {
        const EXACT: u64 = 1 << 53;
        match value.as_small() {
            Some((top, bottom)) if top.unsigned_abs().max(bottom.unsigned_abs()) <= EXACT => {
                let high = top as f64 / bottom as f64;
                let (product, carry) = two_product(high, bottom as f64);
                Self { high, low: ((top as f64 - product) - carry) / bottom as f64 }
            }
            _ => Self { high: value.to_f64(), low: (value - &value.to_wide().to_rational()).to_f64() },
        }
    }
}

impl Add for Double {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        let (high, carry) = two_sum(self.high, other.high);
        Self::new(high, carry + (self.low + other.low))
    }
}

impl Neg for Double {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self { high: -self.high, low: -self.low }
    }
}

impl Sub for Double {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Double {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        let (high, carry) = two_product(self.high, other.high);
        Self::new(high, carry + (self.high * other.low + self.low * other.high))
    }
}

impl Div for Double {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        let first = self.high / other.high;
        Self::new(first, (self - other * first.into()).high / other.high)
    }
}

impl Eq for Double {}

impl std::hash::Hash for Double {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        // Adding 0 makes the two zeros one.
        state.write_u64((self.high + 0.0).to_bits());
    }
}
