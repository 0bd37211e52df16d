//! Linear forms in a graph's inputs, with exact coefficients.

use super::Expr;
use crate::arithmetic::Rational;

/// A constant plus multiples of inputs, which are in order and not 0.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Form {
    pub constant: Rational,
    pub slopes: Vec<(Expr, Rational)>,
}

impl Form {
    pub fn number(constant: Rational) -> Self {
        Self { constant, slopes: Vec::new() }
    }

    pub fn of(input: Expr) -> Self {
        Self { constant: Rational::ZERO, slopes: vec![(input, Rational::ONE)] }
    }

    pub fn slope(&self, input: Expr) -> Option<&Rational> {
        self.slopes.iter().find(|slope| slope.0 == input).map(|slope| &slope.1)
    }

    /// A multiple by a number that is not 0.
    pub fn scaled(&self, scale: &Rational) -> Self {
        let slopes = self.slopes.iter().map(|(input, slope)| (*input, slope * scale)).collect();
        Self { constant: &self.constant * scale, slopes }
    }

    /// This form plus a multiple of another.
    pub fn plus(&self, scale: &Rational, other: &Self) -> Self {
        let mut slopes = self.slopes.clone();
        for (input, slope) in &other.slopes {
            match slopes.binary_search_by_key(input, |own| own.0) {
                Ok(place) => slopes[place].1 = &slopes[place].1 + &(scale * slope),
                Err(place) => slopes.insert(place, (*input, scale * slope)),
            }
        }
        slopes.retain(|slope| !slope.1.is_zero());
        Self { constant: &self.constant + &(scale * &other.constant), slopes }
    }

    pub fn minus(&self, other: &Self) -> Self {
        self.plus(&(-1).into(), other)
    }

    /// The value of an input at which the form is 0, if the form holds it.
    pub fn root(&self, input: Expr) -> Option<Self> {
        Some(Self::of(input).plus(&-&self.slope(input)?.reciprocal(), self))
    }

    /// The form with a value in place of an input.
    pub fn with(&self, input: Expr, value: &Self) -> Self {
        self.slope(input).map_or_else(|| self.clone(), |slope| self.plus(slope, &value.minus(&Self::of(input))))
    }
}
