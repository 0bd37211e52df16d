//! Reduced fractions of any length. dashu's own cannot be made from parts that are known to be coprime.

use std::cmp::Ordering;

use dashu_base::{BitTest, Gcd};

use super::{Int, Nat};

/// A numerator and a positive denominator with no common factor.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Long(pub Int, pub Nat);

impl Long {
    /// The fraction with its parts divided by their gcd.
    pub fn cancel(numerator: Int, denominator: Nat, gcd: &Nat) -> Self {
        if gcd.is_one() { Self(numerator, denominator) } else { Self(numerator / gcd, denominator / gcd) }
    }

    pub fn plus(&self, Self(c, d): &Self) -> Self {
        let Self(a, b) = self;
        let shared = b.gcd(d);
        if shared.is_one() {
            return Self(a * d + c * b, b * d);
        }
        let own = b / &shared;
        let numerator = a * (d / &shared) + c * &own;
        let common = (&numerator).gcd(&shared);
        Self::cancel(numerator, own * d, &common)
    }

    pub fn times(&self, Self(c, d): &Self) -> Self {
        let Self(a, b) = self;
        let (g, h) = (a.gcd(d), c.gcd(b));
        Self((a / &g) * (c / &h), (b / &h) * (d / &g))
    }

    pub fn compare(&self, Self(c, d): &Self) -> Ordering {
        let Self(a, b) = self;
        let (sign, other_sign) = (a.cmp(&Int::ZERO), c.cmp(&Int::ZERO));
        // A product has as many bits as its factors together, or one less.
        let (left, right) = (a.bit_len() + d.bit_len(), c.bit_len() + b.bit_len());
        match sign {
            _ if sign != other_sign => sign.cmp(&other_sign),
            _ if b == d => a.cmp(c),
            Ordering::Greater if left.abs_diff(right) > 1 => left.cmp(&right),
            Ordering::Less if left.abs_diff(right) > 1 => right.cmp(&left),
            _ => (a * d).cmp(&(c * b)),
        }
    }
}
