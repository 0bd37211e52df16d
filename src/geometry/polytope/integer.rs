//! Points and affine functions in homogeneous integer coordinates, which need no gcd.

use std::cmp::Ordering;

use dashu_base::{BitTest, Gcd, Sign, UnsignedAbs};
use dashu_int::{IBig, UBig, Word};

use crate::arithmetic::{Rational, Wide};

/// A fraction that need not be reduced.
#[derive(Clone, Debug)]
pub struct Fraction {
    pub numerator: IBig,
    /// Positive.
    pub denominator: IBig,
}

impl Fraction {
    /// The value within three roundings.
    pub fn to_wide(&self) -> Wide {
        rounded(&self.numerator) / rounded(&self.denominator)
    }

    pub fn to_rational(&self) -> Rational {
        Rational::from_parts(self.numerator.clone(), (&self.denominator).unsigned_abs())
    }

    pub fn compare(&self, other: &Self) -> Ordering {
        (&self.numerator * &other.denominator).cmp(&(&other.numerator * &self.denominator))
    }
}

fn rounded(integer: &IBig) -> Wide {
    let (sign, words) = integer.as_sign_words();
    let dropped = words.len().saturating_sub((u128::BITS / Word::BITS) as usize);
    let leading = words[dropped..].iter().rev().fold(0, |high, &word| high << Word::BITS | u128::from(word)) as f64;
    Wide::new(if sign == Sign::Negative { -leading } else { leading }, dropped as i64 * i64::from(Word::BITS))
}

/// Divides integers that are not all 0 by their greatest common divisor, and returns it.
pub fn make_primitive(integers: &mut [IBig]) -> UBig {
    let mut divisor = UBig::ZERO;
    for integer in integers.iter().filter(|integer| !integer.is_zero()) {
        divisor = (&divisor).gcd(integer);
        if divisor.is_one() {
            return divisor;
        }
    }
    integers.iter_mut().for_each(|integer| *integer /= &divisor);
    divisor
}

/// A point: the numerator on each axis, and last their positive denominator.
#[derive(Debug)]
pub struct Point {
    pub exact: Vec<IBig>,
    /// Each coordinate within three roundings, unless it lies outside the range of doubles.
    pub rounded: Vec<f64>,
}

impl Point {
    pub fn new(exact: Vec<IBig>) -> Self {
        let (denominator, numerators) = exact.split_last().expect("a denominator");
        let denominator = rounded(denominator);
        let rounded = numerators.iter().map(|numerator| (rounded(numerator) / denominator).to_f64()).collect();
        Self { exact, rounded }
    }

    pub fn denominator(&self) -> &IBig {
        &self.exact[self.rounded.len()]
    }

    pub fn bytes(&self) -> usize {
        64 + self.exact.len() * (40 + self.denominator().bit_len() / 8)
    }
}

/// An affine function: the coefficient of each axis, and last the constant.
#[derive(Clone, Debug)]
pub struct Row {
    pub exact: Vec<IBig>,
    rounded: Vec<f64>,
}

impl Row {
    pub fn new(exact: Vec<IBig>) -> Self {
        Self { rounded: exact.iter().map(|integer| rounded(integer).to_f64()).collect(), exact }
    }

    /// The function that is one of a point's coordinates.
    pub fn coordinate(dimension: usize, position: usize) -> Self {
        Self::new((0..=dimension).map(|index| IBig::from(index == position)).collect())
    }

    /// The smallest row that some positive number scales to these entries, not all 0, and that number.
    pub fn scaled_from(entries: &[&Rational]) -> (Self, Rational) {
        let multiple = entries.iter().map(|entry| entry.denominator()).fold(UBig::ONE, |multiple, denominator| {
            let shared = (&multiple).gcd(&denominator);
            multiple / shared * denominator
        });
        let mut exact: Vec<_> = entries.iter().map(|e| e.numerator() * (&multiple / e.denominator())).collect();
        let content = make_primitive(&mut exact);
        (Self::new(exact), Rational::from_parts(content.into(), multiple))
    }

    pub fn coefficients(&self) -> &[IBig] {
        &self.exact[..self.exact.len() - 1]
    }

    pub fn negated(&self) -> Self {
        Self::new(self.exact.iter().map(|integer| -integer).collect())
    }

    /// The value at a point, times the point's denominator.
    pub fn dot(&self, point: &Point) -> IBig {
        let pairs = self.exact.iter().zip(&point.exact).filter(|(a, x)| !a.is_zero() && !x.is_zero());
        pairs.fold(IBig::ZERO, |sum, (a, x)| sum + a * x)
    }

    pub fn at(&self, point: &Point) -> Fraction {
        Fraction { numerator: self.dot(point), denominator: point.denominator().clone() }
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
            _ => self.dot(point).cmp(&IBig::ZERO),
        }
    }
}

/// The magnitude of the leftmost maximal minor that is not 0, of independent rows' coefficients.
///
/// Its columns depend only on the space that the rows span. Bareiss's elimination keeps every entry a minor.
pub fn leading_minor<'a>(rows: impl Iterator<Item = &'a Row>) -> IBig {
    let mut rows: Vec<Vec<IBig>> = rows.map(|row| row.coefficients().to_vec()).collect();
    let mut minor = IBig::ONE;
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
