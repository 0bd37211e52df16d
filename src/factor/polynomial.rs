//! Sparse polynomials in a clique's reals, with exact coefficients.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use smallvec::SmallVec;

use crate::arithmetic::{Rational, Wide};
use crate::error::{Result, fail};
use crate::geometry::Affine;
use crate::runtime::{Control, limits};

/// The exponent of each axis, without trailing zeros.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Monomial(SmallVec<[u32; 4]>);

impl Monomial {
    pub fn new(exponents: impl IntoIterator<Item = u32>) -> Self {
        let mut exponents: SmallVec<[u32; 4]> = exponents.into_iter().collect();
        while exponents.last() == Some(&0) {
            exponents.pop();
        }
        Self(exponents)
    }

    /// The monomial `x[axis]`.
    pub fn axis(axis: usize) -> Self {
        Self::new((0..=axis).map(|i| u32::from(i == axis)))
    }

    pub fn exponent(&self, axis: usize) -> u32 {
        self.0.get(axis).copied().unwrap_or(0)
    }

    pub fn exponents(&self) -> &[u32] {
        &self.0
    }

    pub fn degree(&self) -> u32 {
        self.0.iter().sum()
    }

    /// Combines the two exponents of each axis.
    pub fn zip_with(&self, other: &Self, combine: impl Fn(u32, u32) -> u32) -> Self {
        Self::new((0..self.0.len().max(other.0.len())).map(|axis| combine(self.exponent(axis), other.exponent(axis))))
    }
}

/// A sum of multiples of distinct monomials, in their order, with no coefficient of 0.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Polynomial(Vec<(Monomial, Rational)>);

impl Polynomial {
    /// The sum of terms, which may repeat and come in any order.
    pub fn new(terms: impl IntoIterator<Item = (Monomial, Rational)>) -> Self {
        let mut terms: Vec<_> = terms.into_iter().collect();
        terms.sort_by(|a, b| a.0.cmp(&b.0));
        terms.dedup_by(|later, kept| {
            let same = later.0 == kept.0;
            if same {
                kept.1 = &kept.1 + &later.1;
            }
            same
        });
        terms.retain(|term| !term.1.is_zero());
        Self(terms)
    }

    /// Like [`Self::new`], for any number of terms with the same monomial.
    pub fn sum(mut terms: Vec<(Monomial, Rational)>, control: &Control) -> Result<Self> {
        terms.sort_by(|a, b| a.0.cmp(&b.0));
        for index in 1..terms.len() {
            if terms[index - 1].0 == terms[index].0 {
                control.tick()?;
                terms[index].1 = &std::mem::replace(&mut terms[index - 1].1, Rational::ZERO) + &terms[index].1;
            }
        }
        terms.retain(|term| !term.1.is_zero());
        Ok(Self(terms))
    }

    pub fn constant(value: Rational) -> Self {
        Self::new([(Monomial::default(), value)])
    }

    pub fn from_affine(affine: &Affine<Rational>) -> Self {
        let multiples = affine.coefficients.iter().enumerate().filter(|(_, c)| !c.is_zero());
        Self::new(
            multiples
                .map(|(axis, c)| (Monomial::axis(axis), c.clone()))
                .chain([(Monomial::default(), affine.constant.clone())]),
        )
    }

    pub fn terms(&self) -> &[(Monomial, Rational)] {
        &self.0
    }

    pub fn degree(&self) -> u32 {
        self.0.iter().map(|term| term.0.degree()).max().unwrap_or(0)
    }

    pub fn degree_in(&self, axis: usize) -> u32 {
        self.0.iter().map(|term| term.0.exponent(axis)).max().unwrap_or(0)
    }

    /// The sign at a point in doubles, unless it is 0 there or rounding may hide it.
    pub fn rough_sign(&self, point: &[f64]) -> Option<Ordering> {
        /// A value is told from 0 if it exceeds this share of its terms' magnitudes: some thousands of roundings.
        const ROUNDING: f64 = 1e-12;
        let terms = self.0.iter().map(|(monomial, coefficient)| {
            let powers = point.iter().zip(monomial.exponents());
            powers.fold(coefficient.to_wide(), |term, (&x, &exponent)| term * Wide::from(x).pow(exponent.into()))
        });
        let (sum, size) = terms.fold((Wide::ZERO, Wide::ZERO), |(sum, size), term| (sum + term, size + term.abs()));
        sum.partial_cmp(&Wide::ZERO).filter(|_| sum.abs() > size * ROUNDING)
    }

    /// The same function with `dimension` axes, if the degree is at most 1.
    pub fn to_affine(&self, dimension: usize) -> Option<Affine<Rational>> {
        let mut affine =
            Affine { coefficients: smallvec::smallvec![Rational::ZERO; dimension], constant: Rational::ZERO };
        for (monomial, coefficient) in &self.0 {
            match monomial.degree() {
                0 => affine.constant = coefficient.clone(),
                1 => affine.coefficients[monomial.0.len() - 1] = coefficient.clone(),
                _ => return None,
            }
        }
        Some(affine)
    }

    pub fn times(&self, other: &Self, control: &Control) -> Result<Self> {
        let bits = |polynomial: &Self| polynomial.0.iter().map(|term| term.1.bits()).max().unwrap_or(0);
        let term_bytes = 128 + (bits(self) + bits(other)) / 8;
        let mut product = BTreeMap::new();
        for (monomial, coefficient) in &self.0 {
            control.fits(product.len().saturating_mul(term_bytes))?;
            if product.len() > limits::MONOMIALS {
                fail!(Limit, "a weight multiplies out to more than the limit of {} monomials", limits::MONOMIALS);
            }
            for (other_monomial, other_coefficient) in &other.0 {
                control.tick()?;
                let sum = product.entry(monomial.zip_with(other_monomial, |a, b| a + b)).or_insert(Rational::ZERO);
                *sum = &*sum + &(coefficient * other_coefficient);
            }
        }
        Ok(Self(product.into_iter().filter(|term| !term.1.is_zero()).collect()))
    }

    /// The same function in powers of `x[axis] - centre[axis]`.
    pub fn shifted(&self, centre: &[Rational], control: &Control) -> Result<Self> {
        let mut shifted = self.clone();
        for (axis, offset) in centre.iter().enumerate().filter(|(_, offset)| !offset.is_zero()) {
            let mut terms = Vec::new();
            for (monomial, coefficient) in &shifted.0 {
                let exponent = monomial.exponent(axis);
                let mut coefficient = coefficient.clone();
                for power in (0..=exponent).rev() {
                    control.tick()?;
                    control.fits(terms.len() * (128 + coefficient.bits() / 8))?;
                    let lowered = monomial.0.iter().enumerate().map(|(i, &own)| if i == axis { power } else { own });
                    let ratio = &Rational::from(i64::from(power)) / &Rational::from(i64::from(exponent - power + 1));
                    let next = &(&coefficient * offset) * &ratio;
                    terms.push((Monomial::new(lowered), std::mem::replace(&mut coefficient, next)));
                }
            }
            shifted = Self::sum(terms, control)?;
        }
        Ok(shifted)
    }

    /// A polynomial in axis 0 alone divided by `x - root`, if that leaves no remainder.
    pub fn without_root(&self, root: &Rational) -> Option<Self> {
        let mut quotient = Vec::new();
        let mut carry = Rational::ZERO;
        let mut terms = self.0.iter().rev().peekable();
        for power in (0..=self.degree()).rev() {
            quotient.push((Monomial::new([power]), carry.clone()));
            let own = terms.next_if(|term| term.0.degree() == power).map_or(Rational::ZERO, |term| term.1.clone());
            carry = &(&carry * root) + &own;
        }
        carry.is_zero().then(|| Self::new(quotient))
    }

    pub fn pow(&self, exponent: u32, control: &Control) -> Result<Self> {
        if let [(monomial, coefficient)] = &self.0[..] {
            return Ok(Self::new([(
                Monomial::new(monomial.0.iter().map(|e| e * exponent)),
                coefficient.pow(exponent),
            )]));
        }
        (0..exponent).try_fold(Self::constant(Rational::ONE), |power, _| power.times(self, control))
    }
}
