//! Reduced fractions that stay in machine words while they fit.

use std::cmp::Ordering;
use std::fmt;
use std::ops::{Add, Div, Mul, Neg, Sub};
use std::sync::Arc;

use dashu_base::{BitTest, DivEuclid, Gcd, UnsignedAbs};
use dashu_ratio::RBig;

use super::long::Long;
use super::{Int, Nat, Wide};
use crate::error::{Result, fail};
use crate::runtime::Control;

/// A reduced fraction with a positive denominator. Cloning is cheap.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Rational(Form);

/// A value is `Small` whenever both parts are at most `i64::MAX` in magnitude, so equal values have equal forms.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Form {
    Small(i64, i64),
    Big(Arc<Long>),
}
use Form::{Big, Small};

fn gcd(a: i64, b: i64) -> i64 {
    let (mut a, mut b) = (a.unsigned_abs(), b.unsigned_abs());
    if a == 1 || b == 1 {
        return 1;
    }
    if a == 0 || b == 0 {
        return (a | b) as i64;
    }
    let shift = (a | b).trailing_zeros();
    a >>= a.trailing_zeros();
    while b != 0 {
        b >>= b.trailing_zeros();
        (a, b) = (a.min(b), a.abs_diff(b));
    }
    (a << shift) as i64
}

impl Rational {
    pub const ZERO: Self = Self(Small(0, 1));
    pub const ONE: Self = Self(Small(1, 1));

    /// Reduces `numerator / denominator`. The denominator must not be 0.
    pub fn from_parts(numerator: Int, denominator: Nat) -> Self {
        assert!(!denominator.is_zero(), "division by zero");
        let shared = (&numerator).gcd(&denominator);
        Long::cancel(numerator, denominator, &shared).into()
    }

    /// Like [`Self::from_parts`], for parts that may have millions of bits.
    pub fn from_long_parts(numerator: Int, denominator: Nat, control: &Control) -> Result<Self> {
        let shared = super::gcd(&(&numerator).unsigned_abs(), &denominator, control)?;
        Ok(Long::cancel(numerator, denominator, &shared).into())
    }

    pub(super) fn from_reduced(numerator: i128, denominator: i128) -> Self {
        match (i64::try_from(numerator), i64::try_from(denominator)) {
            (Ok(n), Ok(d)) if n != i64::MIN => Self(Small(n, d)),
            _ => Self(Big(Arc::new(Long(numerator.into(), denominator.unsigned_abs().into())))),
        }
    }

    /// The exact value of a double.
    pub fn from_f64(value: f64) -> Result<Self> {
        if !value.is_finite() {
            fail!(Invalid, "{value} is not a finite number");
        }
        Ok(Wide::from(value).to_rational())
    }

    /// The fraction with the least denominator strictly between two others.
    pub fn simplest_between(low: &Self, high: &Self) -> Self {
        let [low, high] = [low, high].map(|end| RBig::from_parts(end.numerator(), end.denominator()));
        let (numerator, denominator) = RBig::simplest_in(low, high).into_parts();
        Long(numerator, denominator).into()
    }

    /// Numerator and denominator, if both fit a word.
    pub fn as_small(&self) -> Option<(i64, i64)> {
        match self.0 {
            Small(n, d) => Some((n, d)),
            Big(_) => None,
        }
    }

    pub fn numerator(&self) -> Int {
        match &self.0 {
            Small(n, _) => (*n).into(),
            Big(big) => big.0.clone(),
        }
    }

    pub fn denominator(&self) -> Nat {
        match &self.0 {
            Small(_, d) => d.unsigned_abs().into(),
            Big(big) => big.1.clone(),
        }
    }

    fn with_big<T>(&self, f: impl FnOnce(&Long) -> T) -> T {
        match &self.0 {
            Small(n, d) => f(&Long((*n).into(), d.unsigned_abs().into())),
            Big(big) => f(big),
        }
    }

    fn combine(&self, other: &Self, f: impl FnOnce(&Long, &Long) -> Long) -> Self {
        self.with_big(|a| other.with_big(|b| f(a, b))).into()
    }

    pub fn is_zero(&self) -> bool {
        matches!(self.0, Small(0, _))
    }

    pub fn is_one(&self) -> bool {
        matches!(self.0, Small(1, 1))
    }

    /// How the value compares with 0.
    pub fn sign(&self) -> Ordering {
        match &self.0 {
            Small(n, _) => n.cmp(&0),
            Big(big) => big.0.cmp(&Int::ZERO),
        }
    }

    pub fn is_whole(&self) -> bool {
        self.as_small().map_or_else(|| self.denominator().is_one(), |(_, denominator)| denominator == 1)
    }

    /// The greatest whole number that is not above this one.
    pub fn floor(&self) -> Self {
        match self.as_small() {
            Some((numerator, denominator)) => numerator.div_euclid(denominator).into(),
            None => Self::from_parts(self.numerator().div_euclid(Int::from(self.denominator())), Nat::ONE),
        }
    }

    pub fn abs(&self) -> Self {
        if self.sign().is_lt() { -self } else { self.clone() }
    }

    /// The reciprocal of a value that is not 0.
    pub fn reciprocal(&self) -> Self {
        assert!(!self.is_zero(), "division by zero");
        match &self.0 {
            Small(n, d) => Self(Small(d * n.signum(), n.abs())),
            Big(big) => Long(big.1.clone() * big.0.sign(), (&big.0).unsigned_abs()).into(),
        }
    }

    pub fn pow(&self, exponent: u32) -> Self {
        if let Small(n, d) = self.0
            && let (Some(n), Some(d)) = (n.checked_pow(exponent), d.checked_pow(exponent))
        {
            return Self::from_reduced(n.into(), d.into());
        }
        self.with_big(|big| Long(big.0.pow(exponent as usize), big.1.pow(exponent as usize))).into()
    }

    /// The bits of numerator and denominator together.
    pub fn bits(&self) -> usize {
        match &self.0 {
            Small(n, d) => (128 - n.unsigned_abs().leading_zeros() - d.leading_zeros()) as usize,
            Big(big) => big.0.bit_len() + big.1.bit_len(),
        }
    }

    /// The value rounded to the nearest 53 bits, whatever its magnitude.
    pub fn to_wide(&self) -> Wide {
        const EXACT: u64 = 1 << 53;
        if let Small(n, d) = self.0
            && n.unsigned_abs() <= EXACT
            && d.unsigned_abs() <= EXACT
        {
            return Wide::from(n as f64 / d as f64);
        }
        let (top, bottom) = (self.numerator().unsigned_abs(), self.denominator());
        let shift = 80 + bottom.bit_len() as i64 - top.bit_len() as i64;
        let (top, bottom) = if shift > 0 { (top << shift as usize, bottom) } else { (top, bottom << -shift as usize) };
        let (quotient, remainder) = dashu_base::DivRem::div_rem(top, bottom);
        let sticky = u128::try_from(quotient).expect("at most 81 bits") | u128::from(!remainder.is_zero());
        Wide::new(if self.sign().is_lt() { -(sticky as f64) } else { sticky as f64 }, -shift)
    }

    pub fn to_f64(&self) -> f64 {
        self.to_wide().to_f64()
    }
}

impl From<i64> for Rational {
    fn from(value: i64) -> Self {
        Self::from_reduced(value.into(), 1)
    }
}

impl From<Long> for Rational {
    fn from(value: Long) -> Self {
        match (i64::try_from(&value.0), i64::try_from(&value.1)) {
            (Ok(n), Ok(d)) if n != i64::MIN => Self(Small(n, d)),
            _ => Self(Big(Arc::new(value))),
        }
    }
}

impl Add for &Rational {
    type Output = Rational;
    fn add(self, other: Self) -> Rational {
        match (&self.0, &other.0) {
            (Small(0, _), _) => other.clone(),
            (_, Small(0, _)) => self.clone(),
            (&Small(a, b), &Small(c, d)) => {
                let shared = gcd(b, d);
                let top = i128::from(a) * i128::from(d / shared) + i128::from(c) * i128::from(b / shared);
                if shared == 1 {
                    return Rational::from_reduced(top, i128::from(b) * i128::from(d));
                }
                let common = gcd((top % i128::from(shared)) as i64, shared);
                Rational::from_reduced(top / i128::from(common), i128::from(b / shared) * i128::from(d / common))
            }
            _ => self.combine(other, Long::plus),
        }
    }
}

impl Sub for &Rational {
    type Output = Rational;
    fn sub(self, other: Self) -> Rational {
        self + &-other
    }
}

impl Mul for &Rational {
    type Output = Rational;
    fn mul(self, other: Self) -> Rational {
        match (&self.0, &other.0) {
            (Small(1, 1), _) | (_, Small(0, _)) => other.clone(),
            (_, Small(1, 1)) | (Small(0, _), _) => self.clone(),
            (&Small(a, b), &Small(c, d)) => {
                let (g, h) = (gcd(a, d), gcd(c, b));
                Rational::from_reduced(i128::from(a / g) * i128::from(c / h), i128::from(b / h) * i128::from(d / g))
            }
            _ => self.combine(other, Long::times),
        }
    }
}

impl Div for &Rational {
    type Output = Rational;
    fn div(self, other: Self) -> Rational {
        self.mul(&other.reciprocal())
    }
}

impl Neg for &Rational {
    type Output = Rational;
    fn neg(self) -> Rational {
        Rational(match &self.0 {
            Small(n, d) => Small(-n, *d),
            Big(big) => Big(Arc::new(Long(-&big.0, big.1.clone()))),
        })
    }
}

impl Ord for Rational {
    fn cmp(&self, other: &Self) -> Ordering {
        match (&self.0, &other.0) {
            (&Small(a, b), &Small(c, d)) => (i128::from(a) * i128::from(d)).cmp(&(i128::from(c) * i128::from(b))),
            _ => self.with_big(|a| other.with_big(|b| a.compare(b))),
        }
    }
}

impl PartialOrd for Rational {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Rational {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.with_big(|big| if big.1.is_one() { write!(f, "{}", big.0) } else { write!(f, "{}/{}", big.0, big.1) })
    }
}

impl fmt::Debug for Rational {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::arithmetic::BigRational;

    #[test]
    fn arithmetic_agrees_with_num_rational_at_the_edges_of_a_word_and_beyond() {
        let ratio = |n: i64, d: i64| BigRational::new(n.into(), d.into());
        let own = |value: &BigRational| Rational::from_big(value).unwrap();
        let parts = [0, 1, -1, 6, -35, 1 << 31, 3 << 61, i64::MAX, -i64::MAX, i64::MIN];
        let fractions = parts.iter().flat_map(|&n| parts[1..].iter().map(move |&d| ratio(n, d)));
        let long = ratio(6, 1).pow(70) / ratio(35, 1).pow(40);
        let fractions: Vec<BigRational> = fractions.flat_map(|fraction| [&fraction * &long, fraction]).collect();
        for a in &fractions {
            assert_eq!(own(a).pow(3).to_string(), a.pow(3).to_string());
            assert_eq!(own(a).to_big().to_string(), a.to_string());
            for b in &fractions {
                let (x, y) = (own(a), own(b));
                assert_eq!(&x + &y, own(&(a + b)));
                assert_eq!(&x - &y, own(&(a - b)));
                assert_eq!(&x * &y, own(&(a * b)));
                assert_eq!(x.cmp(&y), a.cmp(b));
                if !y.is_zero() {
                    assert_eq!(&x / &y, own(&(a / b)));
                }
            }
        }
    }
}
