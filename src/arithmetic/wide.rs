//! Doubles with an exponent of their own, for values such as 1e-196120.

use std::cmp::Ordering;
use std::fmt;
use std::ops::{Add, Div, Mul, Neg, Sub};

use super::{Int, Nat, Rational};

/// `mantissa * 2^exponent`, where the mantissa's magnitude lies in [1, 2), or the value is [`Wide::ZERO`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Wide {
    mantissa: f64,
    exponent: i64,
}

const EXPONENT_BITS: u64 = 0x7ff << 52;

impl Wide {
    pub const ZERO: Self = Self { mantissa: 0.0, exponent: i64::MIN / 4 };
    pub const ONE: Self = Self { mantissa: 1.0, exponent: 0 };

    /// `value * 2^exponent`. A value that is not finite stays so.
    #[inline]
    pub fn new(value: f64, exponent: i64) -> Self {
        let bits = value.to_bits();
        match (bits & EXPONENT_BITS) >> 52 {
            0 if value == 0.0 => Self::ZERO,
            0 => Self::subnormal(value, exponent),
            0x7ff => Self { mantissa: value, exponent: i64::MAX / 4 },
            biased => Self {
                mantissa: f64::from_bits(bits & !EXPONENT_BITS | 1023 << 52),
                exponent: exponent.saturating_add(biased as i64 - 1023).clamp(i64::MIN / 8, i64::MAX / 8),
            },
        }
    }

    #[cold]
    fn subnormal(value: f64, exponent: i64) -> Self {
        Self::new(value * Self::two_to(64), exponent - 64)
    }

    /// `2^exponent` as a double: 0 below the normal range, and infinite above it.
    #[inline]
    pub fn two_to(exponent: i64) -> f64 {
        f64::from_bits(((exponent.clamp(-1023, 1024) + 1023) as u64) << 52)
    }

    /// `e^logarithm`.
    pub fn exp(logarithm: f64) -> Self {
        /// What the double nearest to ln 2 leaves out.
        const LN_2_REST: f64 = 2.319_046_813_846_299_6e-17;
        let twos = (logarithm / std::f64::consts::LN_2).round();
        Self::new(libm::exp(twos.mul_add(-std::f64::consts::LN_2, logarithm) - twos * LN_2_REST), twos as i64)
    }

    #[inline]
    pub const fn mantissa(self) -> f64 {
        self.mantissa
    }

    #[inline]
    pub const fn exponent(self) -> i64 {
        self.exponent
    }

    #[inline]
    pub const fn is_zero(self) -> bool {
        self.mantissa == 0.0
    }

    #[inline]
    pub fn abs(self) -> Self {
        Self { mantissa: self.mantissa.abs(), ..self }
    }

    /// The value divided by `2^exponent`.
    #[inline]
    fn in_units(self, exponent: i64) -> f64 {
        self.mantissa * Self::two_to(self.exponent - exponent)
    }

    pub fn max(self, other: Self) -> Self {
        if other > self { other } else { self }
    }

    pub fn min(self, other: Self) -> Self {
        if other < self { other } else { self }
    }

    pub fn sqrt(self) -> Self {
        Self::new((self.mantissa * Self::two_to(self.exponent & 1)).sqrt(), self.exponent >> 1)
    }

    /// The power, within a few units of rounding for each 500 in the exponent.
    pub fn pow(self, exponent: u64) -> Self {
        const STEP: u64 = 512;
        let power = |n: u64| Self::new(libm::pow(self.mantissa, n as f64), self.exponent.saturating_mul(n as i64));
        match exponent {
            0 => Self::ONE,
            1 => self,
            2..=STEP => power(exponent),
            _ => power(STEP).pow(exponent / STEP) * self.pow(exponent % STEP),
        }
    }

    /// The natural logarithm of the magnitude.
    pub fn ln_abs(self) -> f64 {
        if self.exponent.abs() < 1000 {
            return libm::log(self.to_f64().abs());
        }
        libm::log(self.mantissa.abs()) + self.exponent as f64 * std::f64::consts::LN_2
    }

    /// The nearest double, which may be 0 or infinite.
    #[inline]
    pub fn to_f64(self) -> f64 {
        let half = self.exponent / 2;
        self.mantissa * Self::two_to(half) * Self::two_to(self.exponent - half)
    }

    /// The exact value.
    pub fn to_rational(self) -> Rational {
        if self.is_zero() {
            return Rational::ZERO;
        }
        let integer = (self.mantissa * Self::two_to(52)) as i64;
        let zeros = integer.trailing_zeros();
        let (integer, shift) = (Int::from(integer >> zeros), self.exponent - 52 + i64::from(zeros));
        Rational::from_parts(integer << shift.max(0) as usize, Nat::ONE << (-shift).max(0) as usize)
    }
}

impl From<f64> for Wide {
    #[inline]
    fn from(value: f64) -> Self {
        Self::new(value, 0)
    }
}

impl Add for Wide {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        let exponent = self.exponent.max(other.exponent);
        Self::new(self.in_units(exponent) + other.in_units(exponent), exponent)
    }
}

impl Sub for Wide {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Wide {
    type Output = Self;
    #[inline]
    fn mul(self, other: Self) -> Self {
        Self::new(self.mantissa * other.mantissa, self.exponent + other.exponent)
    }
}

impl Mul<f64> for Wide {
    type Output = Self;
    #[inline]
    fn mul(self, other: f64) -> Self {
        Self::new(self.mantissa * other, self.exponent)
    }
}

impl Div for Wide {
    type Output = Self;
    #[inline]
    fn div(self, other: Self) -> Self {
        Self::new(self.mantissa / other.mantissa, self.exponent - other.exponent)
    }
}

impl Neg for Wide {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        if self.is_zero() { self } else { Self { mantissa: -self.mantissa, ..self } }
    }
}

impl PartialOrd for Wide {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        (*self - *other).mantissa.partial_cmp(&0.0)
    }
}

/// Scientific notation with 17 significant digits.
impl fmt::Display for Wide {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if self.is_zero() || self.exponent.abs() < 1000 || !self.mantissa.is_finite() {
            return write!(f, "{:.16e}", self.to_f64());
        }
        // 2^exponent as digits * 10^tens, by squaring and multiplying with 60 digits kept.
        let (base, shift) = if self.exponent > 0 { (2u8, 0) } else { (5, -1) };
        let (mut digits, mut tens) = (Nat::ONE, 0i64);
        for bit in (0..62).rev() {
            (digits, tens) = (digits.sqr(), 2 * tens);
            if self.exponent.abs() >> bit & 1 == 1 {
                (digits, tens) = (digits * base, tens + shift);
            }
            let excess = digits.to_string().len().saturating_sub(60);
            (digits, tens) = (digits / Nat::from(10u8).pow(excess), tens + excess as i64);
        }
        let mantissa = (self.mantissa.abs() * Self::two_to(52)) as u64;
        let all = (digits * mantissa * Nat::from(5u8).pow(52)).to_string();
        let leading = ((all[..18].parse::<u64>().expect("only digits") + 5) / 10).to_string();
        let tens = tens - 52 + all.len() as i64 - 18 + leading.len() as i64;
        write!(f, "{}{}.{}e{tens}", if self.mantissa < 0.0 { "-" } else { "" }, &leading[..1], &leading[1..17])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_beyond_a_double_print_their_digits() {
        // From Python's decimal module.
        assert_eq!(Wide::new(1.0, 10_000).to_string(), "1.9950631168807584e3010");
        assert_eq!(Wide::new(-1.0, -10_000).to_string(), "-5.0123727492064520e-3011");
        assert_eq!(Wide::from(0.25).to_string(), "2.5000000000000000e-1");
    }

    #[test]
    fn large_powers_keep_their_accuracy() {
        let exact = Rational::parse("3/4").unwrap().pow(5000).to_wide();
        assert!(((Wide::from(0.75).pow(5000) / exact).to_f64() - 1.0).abs() < 1e-14);
    }
}
