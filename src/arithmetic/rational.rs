//! Reduced fractions that stay in machine words while they fit.

use std::cmp::Ordering;
use std::fmt;
use std::ops::{Add, Div, Mul, Neg, Sub};
use std::sync::Arc;

use dashu_base::{BitTest, Gcd, UnsignedAbs};
use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;

use super::Wide;
use super::long::Long;
use crate::control::Control;
use crate::error::{Result, fail};
use crate::limits;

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
    pub fn from_parts(numerator: IBig, denominator: UBig) -> Self {
        assert!(!denominator.is_zero(), "division by zero");
        let shared = (&numerator).gcd(&denominator);
        Long::cancel(numerator, denominator, &shared).into()
    }

    /// Like [`Self::from_parts`], for parts that may have millions of bits.
    pub fn from_long_parts(numerator: IBig, denominator: UBig, control: &Control) -> Result<Self> {
        let shared = super::gcd(&(&numerator).unsigned_abs(), &denominator, control)?;
        Ok(Long::cancel(numerator, denominator, &shared).into())
    }

    fn from_reduced(numerator: i128, denominator: i128) -> Self {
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

    /// Reads a decimal such as `-1.5e-3`, or a fraction of two decimals such as `1/3`, exactly.
    pub fn parse(text: &str) -> Result<Self> {
        if let Some(value) = Self::parse_short(text) {
            return Ok(value);
        }
        let Some((numerator, denominator)) = text.split_once('/') else { return Self::parse_decimal(text.trim()) };
        let denominator = Self::parse_decimal(denominator.trim())?;
        if denominator.is_zero() {
            fail!(Invalid, "division by zero in `{text:.40}`");
        }
        Ok(&Self::parse_decimal(numerator.trim())? / &denominator)
    }

    /// Reads the usual number: a decimal with no exponent whose digits fit a word.
    fn parse_short(text: &str) -> Option<Self> {
        let unsigned = text.strip_prefix('-').unwrap_or(text);
        if unsigned.len() > 20 || matches!(unsigned, "" | ".") {
            return None;
        }
        let (mut digits, mut places) = (0_i64, None);
        for byte in unsigned.bytes() {
            match (byte, places) {
                (b'0'..=b'9', _) => digits = digits.checked_mul(10)?.checked_add((byte - b'0').into())?,
                (b'.', None) => {}
                _ => return None,
            }
            places = if byte == b'.' { Some(0) } else { places.map(|places: u32| places + 1) };
        }
        let mut scale = 10_i64.checked_pow(places.unwrap_or(0))?;
        while scale % 5 == 0 && digits % 5 == 0 {
            (digits, scale) = (digits / 5, scale / 5);
        }
        let twos = (digits | scale).trailing_zeros();
        let sign = if unsigned.len() < text.len() { -1 } else { 1 };
        Some(Self(Small(sign * (digits >> twos), scale >> twos)))
    }

    fn parse_decimal(text: &str) -> Result<Self> {
        let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
        let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let exponent_digits = exponent.strip_prefix(['-', '+']).unwrap_or(exponent);
        let digits = || whole.bytes().chain(fraction.bytes());
        let count = whole.len() + fraction.len();
        if count == 0
            || exponent_digits.is_empty()
            || !digits().chain(exponent_digits.bytes()).all(|b| b.is_ascii_digit())
        {
            fail!(Invalid, "`{text:.40}` is not a number; write a decimal such as -1.5e-3 or a fraction such as 1/3");
        }
        let exponent = exponent.parse::<i64>().unwrap_or(i64::MAX);
        if count > limits::DIGITS || exponent.unsigned_abs() > limits::DIGITS as u64 {
            fail!(Limit, "the number `{text:.40}` exceeds the limit of {} on digits and exponent", limits::DIGITS);
        }
        let integer = Self::from_parts(format!("{whole}{fraction}").parse().expect("only digits"), UBig::ONE);
        let shift = exponent - fraction.len() as i64;
        let scale = Self::from(10).pow(shift.unsigned_abs() as u32);
        let value = if shift < 0 { &integer / &scale } else { &integer * &scale };
        Ok(if text.starts_with('-') { -&value } else { value })
    }

    /// Numerator and denominator, if both fit a word.
    pub fn as_small(&self) -> Option<(i64, i64)> {
        match self.0 {
            Small(n, d) => Some((n, d)),
            Big(_) => None,
        }
    }

    pub fn numerator(&self) -> IBig {
        match &self.0 {
            Small(n, _) => (*n).into(),
            Big(big) => big.0.clone(),
        }
    }

    pub fn denominator(&self) -> UBig {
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
            Big(big) => big.0.cmp(&IBig::ZERO),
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

impl From<RBig> for Rational {
    fn from(value: RBig) -> Self {
        let (numerator, denominator) = value.into_parts();
        Long(numerator, denominator).into()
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

    #[test]
    fn arithmetic_agrees_with_dashu_at_the_edges_of_a_word_and_beyond() {
        let parts = [0, 1, -1, 6, -35, 1 << 31, 3 << 61, i64::MAX, -i64::MAX, i64::MIN];
        let fractions = parts.iter().flat_map(|&n| parts[1..].iter().map(move |&d| RBig::from(n) / RBig::from(d)));
        let long = RBig::from(UBig::from(6u8).pow(70)) / RBig::from(UBig::from(35u8).pow(40));
        let fractions: Vec<RBig> = fractions.flat_map(|fraction| [&fraction * &long, fraction]).collect();
        for a in &fractions {
            assert_eq!(Rational::from(a.clone()).pow(3).to_string(), a.pow(3).to_string());
            for b in &fractions {
                let (x, y) = (Rational::from(a.clone()), Rational::from(b.clone()));
                assert_eq!(&x + &y, (a + b).into());
                assert_eq!(&x - &y, (a - b).into());
                assert_eq!(&x * &y, (a * b).into());
                assert_eq!(x.cmp(&y), a.cmp(b));
                if !y.is_zero() {
                    assert_eq!(&x / &y, (a / b).into());
                }
            }
        }
    }

    #[test]
    fn text_is_exact_and_rounds_like_the_standard_library() {
        assert_eq!(Rational::parse("-1.5e-3").unwrap().to_string(), "-3/2000");
        assert_eq!(Rational::parse("0.2/6").unwrap().to_string(), "1/30");
        for text in ["0.1", "9007199254740993", "9007199254740993.00000000000000000001", "-1.7e308", "3.3e-300"] {
            assert_eq!(Rational::parse(text).unwrap().to_f64(), text.parse::<f64>().unwrap());
        }
        for text in ["0", "-0.0", "5.", "-.5", "0.0625", "12.80", "0.9223372036854775807", "9223372036854775808"] {
            assert_eq!(Rational::parse(text).unwrap(), Rational::parse(&format!("{text}e0")).unwrap(), "{text}");
        }
        for text in ["", "-", ".", "--1", "1e", "nan", "1/0", "1.2.3", "1e999999999", "0x10"] {
            assert!(Rational::parse(text).is_err(), "{text}");
        }
    }
}
