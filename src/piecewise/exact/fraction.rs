//! The exact value of an integral, as a fraction that is reduced only when it becomes a result.
//!
//! Euclid's algorithm takes time in proportion to the size of its operands times the size of their cofactors. Two
//! denominators of one model share most of their factors, so their gcd is cheap; that of a numerator and a
//! denominator never is.

use std::cmp::Ordering;

use dashu_base::{BitTest, Gcd};
use dashu_int::{IBig, UBig};

use crate::arithmetic::{QUICK_GCD_BITS, Rational};
use crate::control::Control;
use crate::error::Result;
use crate::piecewise::Scalar;

/// An exact number.
#[derive(Clone, Debug)]
pub enum Fraction {
    /// A numerator and a denominator that may share factors.
    Unreduced(IBig, UBig),
    /// A quotient of integrals, or a variance made of such: reducing each step is cheaper than reducing the last.
    Reduced(Rational),
}
use Fraction::{Reduced, Unreduced};

/// Two positive numbers, each divided by their gcd.
pub(super) fn cofactors(a: &UBig, b: &UBig) -> (UBig, UBig) {
    if a == b {
        return (UBig::ONE, UBig::ONE);
    }
    let shared = a.gcd(b);
    (a / &shared, b / &shared)
}

impl Fraction {
    pub(super) fn parts(&self) -> (IBig, UBig) {
        match self {
            Unreduced(numerator, denominator) => (numerator.clone(), denominator.clone()),
            Reduced(value) => (value.numerator(), value.denominator()),
        }
    }

    /// The value as a reduced fraction, in a way that can be stopped.
    pub fn reduced(&self, control: &Control) -> Result<Rational> {
        match self {
            Unreduced(a, b) => Rational::from_long_parts(a.clone(), b.clone(), control),
            Reduced(value) => Ok(value.clone()),
        }
    }
}

impl Scalar for Fraction {
    fn from_rational(value: &Rational) -> Self {
        Unreduced(value.numerator(), value.denominator())
    }

    fn is_zero(&self) -> bool {
        self.sign().is_eq()
    }

    fn sign(&self) -> Ordering {
        match self {
            Unreduced(numerator, _) => numerator.cmp(&IBig::ZERO),
            Reduced(value) => value.sign(),
        }
    }

    fn plus(&self, other: &Self) -> Self {
        match (self, other) {
            (Reduced(a), Reduced(b)) => Reduced(a + b),
            (zero, value) | (value, zero) if zero.is_zero() => value.clone(),
            _ => {
                let ((a, b), (c, d)) = (self.parts(), other.parts());
                let (own, others) = cofactors(&b, &d);
                Unreduced(a * &others + c * own, b * others)
            }
        }
    }

    fn times(&self, other: &Self) -> Self {
        match (self, other) {
            (Reduced(a), Reduced(b)) if a == b => Reduced(a.pow(2)),
            _ => {
                let ((a, b), (c, d)) = (self.parts(), other.parts());
                Unreduced(a * c, b * d)
            }
        }
    }

    fn negated(&self) -> Self {
        match self {
            Unreduced(numerator, denominator) => Unreduced(-numerator, denominator.clone()),
            Reduced(value) => Reduced(-value),
        }
    }

    fn over(&self, other: &Self) -> Self {
        let ((a, b), (c, d)) = (self.parts(), other.parts());
        let ((own, others), (sign, c)) = (cofactors(&b, &d), c.into_parts());
        match (a * others * sign, c * own) {
            // A long gcd waits for `reduced`, which can be stopped.
            (numerator, denominator) if denominator.bit_len() > QUICK_GCD_BITS => Unreduced(numerator, denominator),
            (numerator, denominator) => Reduced(Rational::from_parts(numerator, denominator)),
        }
    }

    fn to_rational(&self) -> Rational {
        match self {
            Unreduced(numerator, denominator) => Rational::from_parts(numerator.clone(), denominator.clone()),
            Reduced(value) => value.clone(),
        }
    }

    fn bytes(&self) -> usize {
        let bits = match self {
            Unreduced(numerator, denominator) => numerator.bit_len() + denominator.bit_len(),
            Reduced(value) => value.bits(),
        };
        size_of::<Self>() + bits / 8
    }
}
