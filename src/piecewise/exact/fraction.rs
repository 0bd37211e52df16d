//! The arithmetic of exact integrals, which cancels only between denominators.

use crate::error::Result;
use crate::factor::Weight;
use std::cmp::Ordering;

use crate::arithmetic::Fraction::{self, Reduced, Unreduced};
use crate::arithmetic::{BitTest, Int, QUICK_GCD_BITS, Rational, cofactors};
use crate::piecewise::Scalar;

impl Scalar for Fraction {
    fn from_rational(value: &Rational) -> Self {
        Unreduced(value.numerator(), value.denominator())
    }

    fn from_weight(weight: &Weight) -> Result<Self> {
        Ok(Self::from_rational(weight.as_constant().expect("exact mode takes only polynomials")))
    }

    fn is_zero(&self) -> bool {
        self.sign().is_eq()
    }

    fn sign(&self) -> Ordering {
        match self {
            Unreduced(numerator, _) => numerator.cmp(&Int::ZERO),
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
        self.to_rational()
    }

    fn bytes(&self) -> usize {
        let bits = match self {
            Unreduced(numerator, denominator) => numerator.bit_len() + denominator.bit_len(),
            Reduced(value) => value.bits(),
        };
        size_of::<Self>() + bits / 8
    }
}
