//! Float results with their error estimates.

use crate::error::Result;
use crate::factor::Weight;
use std::cmp::Ordering;

use super::nodal::UNIT;
use crate::arithmetic::{Rational, Wide};
use crate::piecewise::Scalar;

/// What happened on the way to a value, beyond errors that are small against the values themselves.
#[derive(Clone, Copy, Debug, Default)]
pub struct Marks {
    /// Some message had an absolute error, whose effect only the opposite message can tell.
    pub absolute: bool,
    /// Some weight was negative.
    pub negative: bool,
}

impl Marks {
    pub fn any(self) -> bool {
        self.absolute || self.negative
    }

    pub fn join(self, other: Self) -> Self {
        Self { absolute: self.absolute | other.absolute, negative: self.negative | other.negative }
    }
}

/// The relative error of a function.
///
/// Each operation has a bias, which adds up along a chain, and a larger pointwise error that changes sign within a
/// piece and from one message to the next, which adds up in squares.
#[derive(Clone, Copy, Debug, Default)]
pub struct Accuracy {
    pub bias: f64,
    pub squares: f64,
    pub marks: Marks,
}

impl Accuracy {
    pub fn total(self) -> f64 {
        self.bias + 2.0 * self.squares.sqrt()
    }

    pub fn of_product(self, other: Self) -> Self {
        Self {
            bias: self.bias + other.bias,
            squares: self.squares + other.squares,
            marks: self.marks.join(other.marks),
        }
    }

    pub fn of_sum(self, other: Self) -> Self {
        let marks = self.marks.join(other.marks);
        Self { bias: self.bias.max(other.bias), squares: self.squares.max(other.squares), marks }
    }
}

/// A value with a bound on its absolute error.
#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    pub value: Wide,
    pub error: Wide,
    pub marks: Marks,
}

impl Estimate {
    /// The error against the value; 0 if there is none.
    pub fn relative_error(&self) -> f64 {
        if self.error.is_zero() { 0.0 } else { (self.error / self.value.abs()).to_f64() }
    }

    pub const ZERO: Self =
        Self { value: Wide::ZERO, error: Wide::ZERO, marks: Marks { absolute: false, negative: false } };

    /// The result of an operation that rounded once, from operands whose errors cause `error`.
    fn rounded(value: Wide, error: Wide, marks: Marks) -> Self {
        Self { value, error: error + value.abs() * UNIT, marks }
    }
}

impl Scalar for Estimate {
    fn from_rational(exact: &Rational) -> Self {
        let (value, marks) = (exact.to_wide(), Marks { absolute: false, negative: exact.sign().is_lt() });
        let is_exact = exact.as_small().is_some_and(|(n, d)| d.count_ones() == 1 && n.unsigned_abs() <= 1 << 53);
        if is_exact { Self { value, error: Wide::ZERO, marks } } else { Self::rounded(value, Wide::ZERO, marks) }
    }

    fn from_weight(weight: &Weight) -> Result<Self> {
        weight.as_constant().map_or_else(|| Self::of_weight(weight), |number| Ok(Self::from_rational(number)))
    }

    fn is_zero(&self) -> bool {
        self.value.is_zero() && self.error.is_zero() && !self.marks.absolute
    }

    fn sign(&self) -> Ordering {
        self.value.mantissa().partial_cmp(&0.0).unwrap_or(Ordering::Equal)
    }

    fn plus(&self, other: &Self) -> Self {
        match (self.is_zero(), other.is_zero()) {
            (true, _) => *other,
            (_, true) => *self,
            _ => Self::rounded(self.value + other.value, self.error + other.error, self.marks.join(other.marks)),
        }
    }

    fn times(&self, other: &Self) -> Self {
        if self.is_zero() || other.is_zero() {
            return Self::ZERO;
        }
        let error = self.value.abs() * other.error + (other.value.abs() + other.error) * self.error;
        let (value, marks) = (self.value * other.value, self.marks.join(other.marks));
        let is_shift = self.value.mantissa().abs() == 1.0 || other.value.mantissa().abs() == 1.0;
        if is_shift { Self { value, error, marks } } else { Self::rounded(value, error, marks) }
    }

    fn negated(&self) -> Self {
        Self { value: -self.value, ..*self }
    }

    fn over(&self, other: &Self) -> Self {
        if self.is_zero() {
            return Self::ZERO;
        }
        let value = self.value / other.value;
        Self::rounded(value, (self.error + value.abs() * other.error) / other.value.abs(), self.marks.join(other.marks))
    }

    fn to_rational(&self) -> Rational {
        self.value.to_rational()
    }

    fn bytes(&self) -> usize {
        size_of::<Self>()
    }
}
