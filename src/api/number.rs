//! The result of a query.

use std::fmt;

use crate::arithmetic::{BigRational, Rational, Wide};

/// A result of any magnitude: a reduced fraction in exact mode, and in float mode a value with an error estimate.
///
/// It displays as the fraction in exact mode, and as [`Number::to_decimal`] in float mode.
#[derive(Clone, Debug)]
pub struct Number {
    rounded: Wide,
    error: f64,
    exact: Option<Rational>,
}

impl Number {
    pub(crate) fn exact(value: Rational) -> Self {
        Self { rounded: value.to_wide(), error: 0.0, exact: Some(value) }
    }

    pub(crate) fn float(rounded: Wide, error: f64) -> Self {
        Self { rounded, error, exact: None }
    }

    /// An exact value as a result of float mode.
    pub(crate) fn rounded_from(value: &Rational) -> Self {
        Self::float(value.to_wide(), if value.is_zero() { 0.0 } else { f64::EPSILON / 2.0 })
    }

    /// The fraction, or the exact value of the rounded number.
    pub(crate) fn value(&self) -> Rational {
        self.exact.clone().unwrap_or_else(|| self.rounded.to_rational())
    }

    pub(crate) fn rounded(&self) -> Wide {
        self.rounded
    }

    /// The nearest double: 0 or infinite if the value lies outside a double's range.
    pub fn to_f64(&self) -> f64 {
        self.rounded.to_f64()
    }

    /// -1, 0 or 1.
    pub fn sign(&self) -> i32 {
        i32::from(self.rounded > Wide::ZERO) - i32::from(self.rounded < Wide::ZERO)
    }

    /// The natural logarithm of the magnitude; negative infinity for 0.
    pub fn log_abs(&self) -> f64 {
        self.rounded.ln_abs()
    }

    /// An estimate from above of the relative error; 0 in exact mode.
    ///
    /// For a result that may cancel to 0, such as a mean, it is relative to the scale that its query names.
    pub fn error(&self) -> f64 {
        self.error
    }

    /// Whether the number is a fraction from exact mode.
    pub fn is_exact(&self) -> bool {
        self.exact.is_some()
    }

    /// The fraction, if the number is from exact mode.
    pub fn to_rational(&self) -> Option<BigRational> {
        self.exact.as_ref().map(Rational::to_big)
    }

    /// Scientific notation with 17 significant digits, such as `3.3799475553477956e-196120`; or `inf` or `-inf`.
    pub fn to_decimal(&self) -> String {
        self.rounded.to_string()
    }
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match &self.exact {
            Some(fraction) => fraction.fmt(f),
            None => self.rounded.fmt(f),
        }
    }
}

/// The mean and variance of a variable.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Marginal {
    /// The mean, whose error is relative to the standard deviation. A Boolean's is its probability.
    pub mean: Number,
    /// The variance.
    pub variance: Number,
}
