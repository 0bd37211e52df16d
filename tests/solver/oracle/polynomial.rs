//! Polynomials in up to eight variables.

use std::collections::BTreeMap;

use num_rational::BigRational;
use num_traits::{Signed, Zero};

use super::whole;

type Exponents = [u16; 8];

/// The coefficients that are not 0.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Polynomial(BTreeMap<Exponents, BigRational>);

impl FromIterator<(Exponents, BigRational)> for Polynomial {
    fn from_iter<I: IntoIterator<Item = (Exponents, BigRational)>>(monomials: I) -> Self {
        let mut sums = BTreeMap::new();
        monomials.into_iter().for_each(|(exponents, c)| *sums.entry(exponents).or_insert(whole(0)) += c);
        sums.retain(|_, c| !c.is_zero());
        Self(sums)
    }
}

impl From<BigRational> for Polynomial {
    fn from(value: BigRational) -> Self {
        Self::from_iter([(Exponents::default(), value)])
    }
}

impl From<bool> for Polynomial {
    fn from(truth: bool) -> Self {
        whole(u8::from(truth)).into()
    }
}

fn with(mut exponents: Exponents, axis: usize, exponent: u16) -> Exponents {
    exponents[axis] = exponent;
    exponents
}

impl Polynomial {
    pub fn variable(axis: usize) -> Self {
        Self::from_iter([(with(Exponents::default(), axis, 1), whole(1))])
    }

    pub fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    pub fn constant(&self) -> BigRational {
        self.0.get(&Exponents::default()).cloned().unwrap_or(whole(0))
    }

    pub fn plus(&self, other: &Self) -> Self {
        self.0.clone().into_iter().chain(other.0.clone()).collect()
    }

    pub fn minus(&self, other: &Self) -> Self {
        self.plus(&other.negated())
    }

    pub fn negated(&self) -> Self {
        self.scaled(&whole(-1))
    }

    pub fn scaled(&self, scale: &BigRational) -> Self {
        self.0.iter().map(|(&exponents, c)| (exponents, c * scale)).collect()
    }

    pub fn times(&self, other: &Self) -> Self {
        let pairs = self.0.iter().flat_map(|left| other.0.iter().map(move |right| (left, right)));
        pairs.map(|((a, c), (b, d))| (std::array::from_fn(|axis| a[axis] + b[axis]), c * d)).collect()
    }

    pub fn power(&self, exponent: u16) -> Self {
        (0..exponent).fold(true.into(), |power: Self, _| power.times(self))
    }

    /// The positive multiple whose leading coefficient is 1 or -1; `None` for a constant.
    pub fn normalised(&self) -> Option<Self> {
        let (_, leading) = self.0.last_key_value().filter(|(exponents, _)| **exponents != Exponents::default())?;
        Some(self.scaled(&(whole(1) / leading.abs())))
    }

    /// The coefficient of one power of a variable.
    pub fn coefficient(&self, axis: usize, exponent: u16) -> Self {
        let matching = self.0.iter().filter(|(exponents, _)| exponents[axis] == exponent);
        matching.map(|(&exponents, c)| (with(exponents, axis, 0), c.clone())).collect()
    }

    /// The integral over one variable from 0 to `end`.
    pub fn integral(&self, axis: usize, end: &Self) -> Self {
        let degree = self.0.keys().map(|exponents| exponents[axis]).max().unwrap_or(0);
        (0..=degree).rev().fold(Self::default(), |sum, exponent| {
            sum.plus(&self.coefficient(axis, exponent).scaled(&(whole(1) / whole(exponent + 1)))).times(end)
        })
    }
}
