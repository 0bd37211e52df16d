//! The exact value of an integral, as a fraction that is reduced only when it becomes a result.
//!
//! Euclid's algorithm takes time in proportion to the size of its operands times the size of their cofactors. Two
//! denominators of one model share most of their factors, so their gcd is cheap; that of a numerator and a
//! denominator never is.

use std::cmp::Ordering;

use dashu_base::{BitTest, Gcd, UnsignedAbs};
use dashu_int::{IBig, UBig};

use crate::arithmetic::Rational;
use crate::piecewise::Scalar;

/// A fraction that need not be reduced.
#[derive(Clone, Debug)]
pub struct Fraction {
    pub(super) numerator: IBig,
    pub(super) denominator: UBig,
}

/// Two positive numbers, each divided by their gcd.
pub(super) fn cofactors(a: &UBig, b: &UBig) -> (UBig, UBig) {
    if a == b {
        return (UBig::ONE, UBig::ONE);
    }
    let shared = a.gcd(b);
    (a / &shared, b / &shared)
}

impl Scalar for Fraction {
    fn from_rational(value: &Rational) -> Self {
        Self { numerator: value.numerator(), denominator: value.denominator() }
    }

    fn is_zero(&self) -> bool {
        self.numerator.is_zero()
    }

    fn sign(&self) -> Ordering {
        self.numerator.cmp(&IBig::ZERO)
    }

    fn plus(&self, other: &Self) -> Self {
        if self.is_zero() || other.is_zero() {
            return if self.is_zero() { other } else { self }.clone();
        }
        let (own, others) = cofactors(&self.denominator, &other.denominator);
        Self { numerator: &self.numerator * &others + &other.numerator * own, denominator: &self.denominator * others }
    }

    fn times(&self, other: &Self) -> Self {
        Self { numerator: &self.numerator * &other.numerator, denominator: &self.denominator * &other.denominator }
    }

    fn negated(&self) -> Self {
        Self { numerator: -&self.numerator, denominator: self.denominator.clone() }
    }

    fn over(&self, other: &Self) -> Self {
        let (own, others) = cofactors(&self.denominator, &other.denominator);
        Self {
            numerator: &self.numerator * others * other.numerator.sign(),
            denominator: (&other.numerator).unsigned_abs() * own,
        }
    }

    fn to_rational(&self) -> Rational {
        Rational::from_parts(self.numerator.clone(), self.denominator.clone())
    }

    fn bytes(&self) -> usize {
        size_of::<Self>() + (self.numerator.bit_len() + self.denominator.bit_len()) / 8
    }
}
