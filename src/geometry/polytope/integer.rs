//! Points and affine functions in homogeneous integer coordinates, which need no gcd.

use std::cmp::Ordering;

use crate::arithmetic::{BitTest, Fraction, Int, Rational, Sign, UnsignedAbs, lcm, make_primitive, rounded};
use crate::error::Result;
use crate::runtime::Control;

/// A point: the numerator on each axis, and last their positive denominator.
#[derive(Debug)]
pub struct Point {
    pub exact: Vec<Int>,
    /// Each coordinate within three roundings, unless it lies outside the range of doubles.
    pub rounded: Vec<f64>,
}

impl Point {
    pub fn new(exact: Vec<Int>) -> Self {
        let (denominator, numerators) = exact.split_last().expect("a denominator");
        let denominator = rounded(denominator);
        let rounded = numerators.iter().map(|numerator| (rounded(numerator) / denominator).to_f64()).collect();
        Self { exact, rounded }
    }

    pub fn denominator(&self) -> &Int {
        &self.exact[self.rounded.len()]
    }

    pub fn bytes(&self) -> usize {
        64 + self.exact.len() * (40 + self.denominator().bit_len() / 8)
    }
}

/// An affine function: the coefficient of each axis, and last the constant.
#[derive(Clone, Debug)]
pub struct Row {
    pub exact: Vec<Int>,
    rounded: Vec<f64>,
}

impl Row {
    pub fn new(exact: Vec<Int>) -> Self {
        Self { rounded: exact.iter().map(|integer| rounded(integer).to_f64()).collect(), exact }
    }

    /// The function that is one of a point's coordinates.
    pub fn coordinate(dimension: usize, position: usize) -> Self {
        Self::new((0..=dimension).map(|index| Int::from(index == position)).collect())
    }

    /// The smallest row that some positive number scales to these entries, not all 0, and that number.
    pub fn scaled_from(entries: &[&Rational], control: &Control) -> Result<(Self, Rational)> {
        let multiple = lcm(entries.iter().map(|entry| entry.denominator()), control)?;
        let mut exact: Vec<_> = entries.iter().map(|e| e.numerator() * (&multiple / e.denominator())).collect();
        let content = make_primitive(&mut exact);
        Ok((Self::new(exact), Rational::from_parts(content.into(), multiple)))
    }

    pub fn coefficients(&self) -> &[Int] {
        &self.exact[..self.exact.len() - 1]
    }

    pub fn negated(&self) -> Self {
        Self::new(self.exact.iter().map(|integer| -integer).collect())
    }

    /// The value at a point, times the point's denominator.
    pub fn dot(&self, point: &Point) -> Int {
        let pairs = self.exact.iter().zip(&point.exact).filter(|(a, x)| !a.is_zero() && !x.is_zero());
        pairs.fold(Int::ZERO, |sum, (a, x)| sum + a * x)
    }

    pub fn at(&self, point: &Point) -> Fraction {
        Fraction::Unreduced(self.dot(point), point.denominator().unsigned_abs())
    }

    /// Bounds on the value at a point, from doubles alone.
    pub fn enclose(&self, point: &Point) -> (f64, f64) {
        let constant = self.rounded[point.rounded.len()];
        let (mut value, mut magnitude) = (constant, constant.abs());
        for (a, x) in self.rounded.iter().zip(&point.rounded) {
            value += a * x;
            // The tiny summand stands for a coordinate that underflowed.
            magnitude += a.abs() * (x.abs() + 1e-280);
        }
        let error = magnitude * f64::EPSILON * (self.rounded.len() + 8) as f64;
        if magnitude < 1e300 { (value - error, value + error) } else { (f64::NEG_INFINITY, f64::INFINITY) }
    }

    pub fn sign_at(&self, point: &Point) -> Ordering {
        match self.enclose(point) {
            (low, _) if low > 0.0 => Ordering::Greater,
            (_, high) if high < 0.0 => Ordering::Less,
            _ => self.dot(point).cmp(&Int::ZERO),
        }
    }
}

/// The magnitude of the leftmost maximal minor that is not 0, of independent rows' coefficients.
///
/// Its columns depend only on the space that the rows span. Bareiss's elimination keeps every entry a minor.
pub fn leading_minor<'a>(rows: impl Iterator<Item = &'a Row>) -> Int {
    let mut rows: Vec<Vec<Int>> = rows.map(|row| row.coefficients().to_vec()).collect();
    let mut minor = Int::ONE;
    for column in 0..rows.first().map_or(0, Vec::len) {
        let Some(index) = rows.iter().position(|row| !row[column].is_zero()) else { continue };
        let mut pivot = rows.swap_remove(index);
        if pivot[column].sign() == Sign::Negative {
            pivot.iter_mut().for_each(|entry| *entry = -&*entry);
        }
        for row in rows.iter_mut().filter(|row| !row[column].is_zero() || pivot[column] != minor) {
            for other in column + 1..pivot.len() {
                row[other] = (&row[other] * &pivot[column] - &row[column] * &pivot[other]) / &minor;
            }
        }
        minor = pivot.swap_remove(column);
    }
    minor
}
