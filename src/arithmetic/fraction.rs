//! Fractions that are reduced only when they become a result.
//!
//! Euclid's algorithm takes time in proportion to the size of its operands times the size of their cofactors. Two
//! denominators of one model share most of their factors, so their gcd is cheap; that of a numerator and a
//! denominator never is.

use std::cmp::Ordering;

use super::{Int, Nat, Rational, Sign, Wide, Word};
use crate::error::Result;
use crate::runtime::Control;

/// An exact number.
#[derive(Clone, Debug)]
pub enum Fraction {
    /// A numerator and a positive denominator that may share factors.
    Unreduced(Int, Nat),
    /// A quotient of integrals, or a variance made of such: reducing each step is cheaper than reducing the last.
    Reduced(Rational),
}
use Fraction::{Reduced, Unreduced};

impl Fraction {
    pub fn into_parts(self) -> (Int, Nat) {
        match self {
            Unreduced(numerator, denominator) => (numerator, denominator),
            Reduced(value) => (value.numerator(), value.denominator()),
        }
    }

    pub fn parts(&self) -> (Int, Nat) {
        self.clone().into_parts()
    }

    pub fn compare(&self, other: &Self) -> Ordering {
        match (self, other) {
            (Unreduced(a, b), Unreduced(c, d)) => (a * d).cmp(&(c * b)),
            _ => self.to_rational().cmp(&other.to_rational()),
        }
    }

    /// The value within three roundings.
    pub fn to_wide(&self) -> Wide {
        match self {
            Unreduced(numerator, denominator) => rounded(numerator) / rounded(denominator.as_ibig()),
            Reduced(value) => value.to_wide(),
        }
    }

    pub fn to_rational(&self) -> Rational {
        match self {
            Unreduced(numerator, denominator) => Rational::from_parts(numerator.clone(), denominator.clone()),
            Reduced(value) => value.clone(),
        }
    }

    /// Like [`Self::to_rational`], in a way that can be stopped.
    pub fn reduced(&self, control: &Control) -> Result<Rational> {
        match self {
            Unreduced(a, b) => Rational::from_long_parts(a.clone(), b.clone(), control),
            Reduced(value) => Ok(value.clone()),
        }
    }
}

/// An integer within one rounding, from its leading words alone.
pub fn rounded(integer: &Int) -> Wide {
    let (sign, words) = integer.as_sign_words();
    let dropped = words.len().saturating_sub((u128::BITS / Word::BITS) as usize);
    let leading = words[dropped..].iter().rev().fold(0, |high, &word| high << Word::BITS | u128::from(word)) as f64;
    Wide::new(if sign == Sign::Negative { -leading } else { leading }, dropped as i64 * i64::from(Word::BITS))
}
