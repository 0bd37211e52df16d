//! Polynomials kept as products, since `p^200 (1 - p)^300` is accurate and cheap only in that form.

use std::sync::Arc;

use smallvec::SmallVec;

use super::{Monomial, Polynomial};
use crate::arithmetic::Rational;
use crate::control::Control;
use crate::error::Result;
use crate::limits::check_bits;

/// A number times powers of distinct polynomials. No polynomial is constant, and each is either a bare variable or
/// not divisible by one. The weight 0 has no powers.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Weight {
    coefficient: Rational,
    powers: SmallVec<[(Arc<Polynomial>, u32); 2]>,
}

impl Weight {
    pub fn constant(coefficient: Rational) -> Self {
        Self { coefficient, powers: SmallVec::new() }
    }

    pub fn one() -> Self {
        Self::constant(Rational::ONE)
    }

    /// The power of a polynomial that is a factor of another weight.
    pub fn power(polynomial: Arc<Polynomial>, exponent: u32) -> Self {
        Self { coefficient: Rational::ONE, powers: smallvec::smallvec![(polynomial, exponent)] }
    }

    pub fn from_polynomial(polynomial: Polynomial) -> Self {
        let Some((first, rest)) = polynomial.terms().split_first() else { return Self::constant(Rational::ZERO) };
        let content = rest.iter().fold(first.0.clone(), |content, term| content.zip_with(&term.0, u32::min));
        let mut weight = Self::constant(if rest.is_empty() { first.1.clone() } else { Rational::ONE });
        for (axis, &exponent) in content.exponents().iter().enumerate().filter(|(_, exponent)| **exponent > 0) {
            weight.powers.push((Arc::new(Polynomial::new([(Monomial::axis(axis), Rational::ONE)])), exponent));
        }
        if !rest.is_empty() {
            let divided = |term: &(Monomial, Rational)| (term.0.zip_with(&content, |a, b| a - b), term.1.clone());
            let rest = if content.degree() == 0 {
                polynomial
            } else {
                Polynomial::new(polynomial.terms().iter().map(divided))
            };
            weight.powers.push((Arc::new(rest), 1));
        }
        weight.powers.sort();
        weight
    }

    pub fn coefficient(&self) -> &Rational {
        &self.coefficient
    }

    pub fn powers(&self) -> &[(Arc<Polynomial>, u32)] {
        &self.powers
    }

    pub fn is_zero(&self) -> bool {
        self.coefficient.is_zero()
    }

    pub fn times(&self, other: &Self) -> Self {
        let mut product = self.clone();
        product.absorb(other);
        product
    }

    /// Multiplies by another weight, unless the coefficient would grow past the limit.
    pub fn multiply(&mut self, other: &Self) -> Result<()> {
        self.absorb(other);
        check_bits(self.coefficient.bits())
    }

    fn absorb(&mut self, other: &Self) {
        self.coefficient = &self.coefficient * &other.coefficient;
        if self.is_zero() {
            return self.powers.clear();
        }
        for (polynomial, exponent) in &other.powers {
            match self.powers.binary_search_by(|power| power.0.cmp(polynomial)) {
                Ok(index) => self.powers[index].1 += exponent,
                Err(index) => self.powers.insert(index, (polynomial.clone(), *exponent)),
            }
        }
    }

    pub fn pow(&self, exponent: u32) -> Result<Self> {
        check_bits(self.coefficient.bits().saturating_sub(2).saturating_mul(exponent as usize))?;
        let powers =
            self.powers.iter().filter(|_| exponent > 0).map(|(polynomial, own)| (polynomial.clone(), own * exponent));
        Ok(Self { coefficient: self.coefficient.pow(exponent), powers: powers.collect() })
    }

    /// The sum. Powers that all summands share stay factored.
    pub fn sum(summands: &[&Self], control: &Control) -> Result<Self> {
        let summands: SmallVec<[&Self; 4]> = summands.iter().copied().filter(|summand| !summand.is_zero()).collect();
        let mut shared = Self::one();
        for (polynomial, _) in summands.first().map_or(&[][..], |first| &first.powers) {
            let least = summands.iter().map(|summand| summand.exponent_of(polynomial)).min().unwrap_or(0);
            shared.powers.extend((least > 0).then(|| (polynomial.clone(), least)));
        }
        let mut terms = Vec::new();
        for summand in summands {
            let powers = summand
                .powers
                .iter()
                .map(|(polynomial, own)| (polynomial.clone(), own - shared.exponent_of(polynomial)));
            let rest =
                Self { coefficient: summand.coefficient.clone(), powers: powers.filter(|power| power.1 > 0).collect() };
            terms.extend_from_slice(rest.expand(control)?.terms());
        }
        Ok(shared.times(&Self::from_polynomial(Polynomial::sum(terms, control)?)))
    }

    fn exponent_of(&self, polynomial: &Polynomial) -> u32 {
        self.powers.iter().find(|power| *power.0 == *polynomial).map_or(0, |power| power.1)
    }

    /// The weight multiplied out.
    pub fn expand(&self, control: &Control) -> Result<Polynomial> {
        let mut product = Polynomial::constant(self.coefficient.clone());
        for (polynomial, exponent) in &self.powers {
            product = match exponent {
                1 => product.times(polynomial, control)?,
                _ => product.times(&polynomial.pow(*exponent, control)?, control)?,
            };
        }
        Ok(product)
    }
}
