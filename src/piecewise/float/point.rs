//! Positions in float mode: 106 bits for the value, and a fingerprint that tells when two are truly equal.
//!
//! Exact breakpoints grow with a tree's depth, so float mode cannot afford them. A point instead carries its exact
//! value's residue modulo a random prime, and a bound on its rounding error. Two points further apart than their
//! errors are ordered by value. Two that are not are equal if their residues agree, and otherwise they are
//! blurred. Blurred breakpoints count as one, unless the sliver between them might be a part of the support of its own.
//! Then, and for blurred corners of cells, the solver turns to exact arithmetic.

use crate::arithmetic::{Double, two_product, two_sum};
use std::cmp::Ordering;

use super::modulus::Modulus;
use crate::arithmetic::{Int, Nat, Rational, RemEuclid};
use crate::error::{Result, fail};
use crate::geometry::{Affine, Coordinate};

/// A bound on the relative error of one operation.
const ROUNDING: f64 = 1e-31;
/// A bound on what underflow loses.
const UNDERFLOW: f64 = 1e-300;

/// The value `high + low`, within `error` of a fraction that is `top / bottom` modulo the prime.
///
/// Each reduction divides by 2^64, which cancels between `top` and `bottom`.
#[derive(Clone, Copy, Debug)]
pub struct Point {
    high: f64,
    low: f64,
    error: f64,
    top: u64,
    bottom: u64,
}

impl Point {
    pub const ZERO: Self = Self { high: 0.0, low: 0.0, error: 0.0, top: 0, bottom: 1 };
    const HALF: Self = Self { high: 0.5, low: 0.0, error: 0.0, top: 1, bottom: 2 };

    #[inline]
    fn new((high, low): (f64, f64), error: f64, top: u64, bottom: u64) -> Self {
        let (high, low) = two_sum(high, low);
        if top == 0 && high.abs() <= error { Self::ZERO } else { Self { high, low, error, top, bottom } }
    }

    /// The exact value of a finite double.
    pub fn from_f64(value: f64) -> Self {
        let biased = (value.to_bits() >> 52 & 0x7ff) as i64;
        let mantissa = value.to_bits() & ((1 << 52) - 1) | u64::from(biased > 0) << 52;
        let exponent = biased.max(1) - 1075;
        let (mut top, mut bottom) = (mantissa, 1);
        // Each reduction divides by 2^64, so these steps multiply one side by a power of two against the other.
        let (grown, other) = if exponent > 0 { (&mut top, &mut bottom) } else { (&mut bottom, &mut top) };
        let mut left = exponent.unsigned_abs();
        let prime = Modulus::prime();
        while left > 0 {
            let step = left.min(63);
            (*grown, *other, left) = (prime.product(*grown, 1 << step), prime.product(*other, 1), left - step);
        }
        let point = Self::new((value.abs(), 0.0), 0.0, top, bottom);
        if value < 0.0 { point.negated() } else { point }
    }

    /// The nearest double.
    #[inline]
    pub fn to_f64(self) -> f64 {
        self.high
    }

    #[inline]
    pub fn to_double(self) -> Double {
        Double { high: self.high, low: self.low }
    }

    /// A bound on the distance from the true value.
    #[inline]
    pub fn error(self) -> f64 {
        self.error
    }

    /// The true value if it is a short fraction, and otherwise one within the error.
    pub fn to_rational(self) -> Result<Rational> {
        let value = &Rational::from_f64(self.high)? + &Rational::from_f64(self.low)?;
        let same = |candidate: &Rational| Self::from_rational(candidate).compare(&self).is_ok_and(Ordering::is_eq);
        if same(&value) {
            return Ok(value);
        }
        let margin = Rational::from_f64(self.error)?;
        Ok(Some(Rational::simplest_between(&(&value - &margin), &(&value + &margin))).filter(same).unwrap_or(value))
    }

    /// `self - other` as a double with a bound on its error beyond rounding. It is 0 if the points are too close
    /// to tell apart, and its error is 0 too if they are equal.
    #[inline(always)]
    pub fn beyond(&self, other: &Self) -> (f64, f64) {
        let (gap, error) = ((self.high - other.high) + (self.low - other.low), self.error + other.error);
        if gap.abs() <= 2.0 * error {
            let is_copy = self.top == other.top && self.bottom == other.bottom;
            (0.0, if is_copy || self.same_residue(other) { 0.0 } else { error.max(UNDERFLOW) })
        } else {
            (gap, error)
        }
    }

    /// The order of two points, as equal if they are too close to tell; and whether they are not truly equal then.
    #[inline]
    pub fn roughly(&self, other: &Self) -> (Ordering, bool) {
        let (gap, error) = self.beyond(other);
        (gap.partial_cmp(&0.0).unwrap_or(Ordering::Equal), (gap == 0.0 && error > 0.0) || gap.is_nan())
    }

    /// Whether two points are truly equal.
    #[inline(always)]
    pub fn is_same(&self, other: &Self) -> bool {
        self.beyond(other) == (0.0, 0.0)
    }

    /// The error for two points that had to be told apart.
    pub fn too_close<T>(&self) -> Result<T> {
        fail!(Inaccurate, "two breakpoints near {:e} are too close to order in floating point", self.high)
    }

    #[inline]
    fn same_residue(&self, other: &Self) -> bool {
        let prime = Modulus::prime();
        prime.product(self.top, other.bottom) == prime.product(other.top, self.bottom)
    }

    /// The product with another point, if this one is 1 or -1.
    #[inline(always)]
    fn as_sign_of(&self, other: &Self) -> Option<Self> {
        let is_unit = self.high.abs() == 1.0 && self.low == 0.0 && self.error == 0.0;
        is_unit.then(|| if self.high > 0.0 { *other } else { other.negated() })
    }

    /// The order of the rounded values, for sorting. [`Coordinate::compare`] on neighbours then confirms it.
    #[inline]
    pub fn rounded_order(&self, other: &Self) -> Ordering {
        self.high.total_cmp(&other.high).then_with(|| self.low.total_cmp(&other.low))
    }

    /// Whether the rounded value is below the middle between two others.
    #[inline]
    pub fn is_below_middle(&self, [a, b]: [&Self; 2]) -> bool {
        (self.high - a.high) + (self.high - b.high) + ((self.low - a.low) + (self.low - b.low)) < 0.0
    }

    /// Whether the rounded value is below another's.
    #[inline]
    pub fn is_below(&self, other: &Self) -> bool {
        (self.high - other.high) + (self.low - other.low) < 0.0
    }

    /// The middle between two points, unless they are too close to tell it from them.
    pub fn middle(&self, other: &Self) -> Option<Self> {
        // Halving is exact, and a sum loses only what its low parts round off. So near 1 as near 0 there is no end to it.
        let sum = self.plus(other);
        let lost = 2.5e-16 * (self.low.abs() + other.low.abs() + sum.low.abs());
        let error = (self.error + other.error + lost) / 2.0 + UNDERFLOW;
        let middle = Self { error, ..sum.times(&Self::HALF) };
        (other.beyond(self).0 > 1024.0 * middle.error).then_some(middle)
    }

    /// A point with no error, if this one's has grown large. For breakpoints whose exact place no longer matters.
    pub fn refreshed(self) -> Self {
        if self.error <= 1e4 * ROUNDING * self.high.abs() {
            return self;
        }
        let coarse = self.high.abs() * 1e-8;
        Self::from_f64(self.high).plus(&Self::from_f64((self.low + coarse) - coarse))
    }
}

impl Coordinate for Point {
    fn from_rational(value: &Rational) -> Self {
        const EXACT: u64 = 1 << 53;
        let prime = Modulus::prime().value;
        let integer = |n: i64| {
            // Both parts are exact as doubles.
            let parts = ((n & !0xffff) as f64, (n & 0xffff) as f64);
            let point = Self::new(parts, 0.0, n.unsigned_abs() % prime, 1);
            if n < 0 { Self { top: (prime - point.top) % prime, ..point } } else { point }
        };
        match value.as_small() {
            Some((n, 1)) => integer(n),
            Some((n, d)) => {
                let quotient = integer(n).over(&integer(d));
                let is_exact = d.count_ones() == 1 && n.unsigned_abs() <= EXACT;
                if is_exact { Self { error: 0.0, ..quotient } } else { quotient }
            }
            None => {
                let high = value.to_wide();
                let rest = value - &high.to_rational();
                let is_exact = rest.is_zero() && high.exponent().abs() < 1000;
                let error = if is_exact { 0.0 } else { ROUNDING * high.to_f64().abs() + UNDERFLOW };
                let top = u64::try_from(value.numerator().rem_euclid(Int::from(prime))).expect("below the prime");
                let bottom = u64::try_from(value.denominator() % Nat::from(prime)).expect("below the prime");
                Self { high: high.to_f64(), low: rest.to_f64(), error, top, bottom }
            }
        }
    }

    #[inline]
    fn plus(&self, other: &Self) -> Self {
        if self.is_zero() {
            return *other;
        } else if other.is_zero() {
            return *self;
        }
        let (high, carry) = two_sum(self.high, other.high);
        let lost = 2.5e-16 * (self.low.abs() + other.low.abs()) + ROUNDING * high.abs();
        let prime = Modulus::prime();
        let top = prime
            .reduce(u128::from(self.top) * u128::from(other.bottom) + u128::from(other.top) * u128::from(self.bottom));
        let bottom = prime.product(self.bottom, other.bottom);
        Self::new((high, carry + (self.low + other.low)), self.error + other.error + lost, top, bottom)
    }

    #[inline]
    fn minus(&self, other: &Self) -> Self {
        self.plus(&other.negated())
    }

    #[inline]
    fn times(&self, other: &Self) -> Self {
        if let Some(product) = self.as_sign_of(other).or_else(|| other.as_sign_of(self)) {
            return product;
        }
        let (high, carry) = two_product(self.high, other.high);
        let prime = Modulus::prime();
        let inherited = self.error * (other.high.abs() + other.error) + other.error * self.high.abs();
        Self::new(
            (high, carry + (self.high * other.low + self.low * other.high)),
            inherited + ROUNDING * high.abs() + UNDERFLOW,
            prime.product(self.top, other.top),
            prime.product(self.bottom, other.bottom),
        )
    }

    #[inline]
    fn over(&self, other: &Self) -> Self {
        if let Some(quotient) = other.as_sign_of(self) {
            return quotient;
        }
        let high = self.high / other.high;
        let (product, carry) = two_product(high, other.high);
        let rest = ((self.high - product) - carry + self.low) - high * other.low;
        let prime = Modulus::prime();
        let inherited = (self.error + other.error * high.abs()) / (other.high.abs() - other.error).max(UNDERFLOW);
        Self::new(
            (high, rest / other.high),
            inherited + 2.0 * ROUNDING * high.abs() + UNDERFLOW,
            prime.product(self.top, other.bottom),
            prime.product(self.bottom, other.top),
        )
    }

    #[inline]
    fn negated(&self) -> Self {
        let top = if self.top == 0 { 0 } else { Modulus::prime().value - self.top };
        Self { high: 0.0 - self.high, low: 0.0 - self.low, top, ..*self }
    }

    #[inline]
    fn is_zero(&self) -> bool {
        self.top == 0 && self.high == 0.0
    }

    #[inline]
    fn compare(&self, other: &Self) -> Result<Ordering> {
        let (order, is_blurred) = self.roughly(other);
        if is_blurred { self.too_close() } else { Ok(order) }
    }

    #[inline]
    fn sign(&self) -> Result<Ordering> {
        self.compare(&Self::ZERO)
    }

    /// Doubles decide all but the points that are on the plane, or nearly.
    #[inline]
    fn sign_at(plane: &Affine<Self>, point: &[Self]) -> Result<Ordering> {
        let (mut value, mut size, mut error) = (plane.constant.high, plane.constant.high.abs(), plane.constant.error);
        for (a, x) in plane.coefficients.iter().zip(point) {
            (value, size) = (value + a.high * x.high, size + (a.high * x.high).abs());
            error += a.error * (x.high.abs() + x.error) + x.error * a.high.abs();
        }
        if value.abs() > 1e-14 * size + 4.0 * error + UNDERFLOW {
            return Ok(value.total_cmp(&0.0));
        }
        plane.at(point).sign()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn point(text: &str) -> Point {
        Point::from_rational(&Rational::parse(text).unwrap())
    }

    #[test]
    fn equal_values_by_different_roads_compare_equal() {
        let sum = point("0.1").plus(&point("0.2")).times(&point("-7/3")).over(&point("-0.7"));
        assert!(sum.compare(&point("1")).unwrap().is_eq());
        assert_eq!(sum.times(&point("1/3")).to_rational().unwrap().to_string(), "1/3");
        for double in [0.1, -3e200, 1e-40, 0.0] {
            let exact = Point::from_rational(&Rational::from_f64(double).unwrap());
            assert!(Point::from_f64(double).compare(&exact).unwrap().is_eq(), "{double}");
        }
    }

    #[test]
    fn close_values_are_ordered_or_refused_but_never_equal() {
        assert!(point("1/3").compare(&point("1/3").plus(&point("1e-28"))).unwrap().is_lt());
        assert!(point("1/3").compare(&point("1/3").plus(&point("1e-40"))).is_err());
        assert!(point("1e-400").sign().is_err());
    }
}
