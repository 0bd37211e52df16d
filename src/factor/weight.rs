//! Weights kept as products, since `p^200 (1 - p)^300` is accurate and cheap only in that form.
//!
//! A weight is a polynomial unless it has smooth factors. Code for polynomials looks inside through
//! [`Weight::multiplicands`], which takes no other weight, so that none can drop a factor unnoticed.

use super::expression::{Expression, Step};
use std::sync::Arc;

use smallvec::SmallVec;

use super::{Monomial, Polynomial};
use crate::arithmetic::Rational;
use crate::error::Result;
use crate::runtime::Control;
use crate::runtime::limits::check_bits;

/// A number times multiplicands with distinct bases, in order. The weight 0 has no multiplicands.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Weight {
    coefficient: Rational,
    multiplicands: SmallVec<[Power; 2]>,
    /// With distinct bases, in order.
    smooth: Option<Arc<Vec<SmoothPower>>>,
}

/// A positive power of a polynomial that is either a bare variable or not divisible by one.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Power(pub Arc<Polynomial>, pub u32);

/// The power of an expression. Its exponent is whole, unless the expression is known to be positive.
pub type SmoothPower = (Arc<Expression>, Rational);

impl Weight {
    pub fn constant(coefficient: Rational) -> Self {
        Self { coefficient, multiplicands: SmallVec::new(), smooth: None }
    }

    pub fn one() -> Self {
        Self::constant(Rational::ONE)
    }

    /// The power of a polynomial that is a factor of another weight.
    pub fn power(polynomial: Arc<Polynomial>, exponent: u32) -> Self {
        Self {
            coefficient: Rational::ONE,
            multiplicands: smallvec::smallvec![Power(polynomial, exponent)],
            smooth: None,
        }
    }

    pub fn from_polynomial(polynomial: Polynomial) -> Self {
        let Some((first, rest)) = polynomial.terms().split_first() else { return Self::constant(Rational::ZERO) };
        let content = rest.iter().fold(first.0.clone(), |content, term| content.zip_with(&term.0, u32::min));
        let mut weight = Self::constant(if rest.is_empty() { first.1.clone() } else { Rational::ONE });
        for (axis, &exponent) in content.exponents().iter().enumerate().filter(|(_, exponent)| **exponent > 0) {
            weight
                .multiplicands
                .push(Power(Arc::new(Polynomial::new([(Monomial::axis(axis), Rational::ONE)])), exponent));
        }
        if !rest.is_empty() {
            let divided = |term: &(Monomial, Rational)| (term.0.zip_with(&content, |a, b| a - b), term.1.clone());
            let rest = if content.degree() == 0 {
                polynomial
            } else {
                Polynomial::new(polynomial.terms().iter().map(divided))
            };
            weight.multiplicands.push(Power(Arc::new(rest), 1));
        }
        weight.multiplicands.sort();
        weight
    }

    pub fn coefficient(&self) -> &Rational {
        &self.coefficient
    }

    /// The parts of a polynomial. The plan sends no other weight to a kernel that calls this.
    pub fn multiplicands(&self) -> &[Power] {
        assert!(!self.is_smooth(), "a smooth weight was taken for a polynomial");
        &self.multiplicands
    }

    /// The value of a weight that is a number.
    pub fn as_constant(&self) -> Option<&Rational> {
        (self.multiplicands.is_empty() && !self.is_smooth()).then_some(&self.coefficient)
    }

    pub fn depends_on(&self, axis: usize) -> bool {
        self.multiplicands.iter().any(|Power(base, _)| base.degree_in(axis) > 0)
            || self.parts().1.iter().any(|power| power.0.depends_on(axis))
    }

    pub fn is_smooth(&self) -> bool {
        self.smooth.is_some()
    }

    /// All that the coefficient is multiplied by.
    pub fn parts(&self) -> (&[Power], &[SmoothPower]) {
        (&self.multiplicands, self.smooth.as_ref().map_or(&[], |smooth| smooth))
    }

    /// The weight as a polynomial and a product of smooth factors.
    pub fn separated(&self) -> [Self; 2] {
        [Self { smooth: None, ..self.clone() }, Self { smooth: self.smooth.clone(), ..Self::one() }]
    }

    pub fn of_expression(base: Arc<Expression>, exponent: Rational) -> Self {
        let mut weight = Self::one();
        weight.absorb_smooth(&[(base, exponent)]);
        weight
    }

    /// Multiplies by smooth factors. Numbers and polynomials whose exponents come out whole are smooth no more.
    pub(super) fn absorb_smooth(&mut self, more: &[SmoothPower]) {
        let mut smooth = self.smooth.take().map(Arc::unwrap_or_clone).unwrap_or_default();
        for (base, exponent) in more {
            match smooth.binary_search_by(|own| own.0.cmp(base)) {
                Ok(index) => smooth[index].1 = &smooth[index].1 + exponent,
                Err(index) => smooth.insert(index, (base.clone(), exponent.clone())),
            }
        }
        for (base, exponent) in &mut smooth {
            let Some((whole @ -64..=64, 1)) = exponent.as_small() else { continue };
            match base.root() {
                Step::Number(number) => {
                    let power = number.pow(whole.unsigned_abs() as u32);
                    self.coefficient = if whole < 0 { &self.coefficient / &power } else { &self.coefficient * &power };
                    *exponent = Rational::ZERO;
                }
                Step::Polynomial(divisor) if whole < 0 => {
                    if let Some(Power(_, own)) = self.multiplicands.iter_mut().find(|power| power.0 == *divisor) {
                        let common = (*own).min(whole.unsigned_abs() as u32);
                        *own -= common;
                        *exponent = (whole + i64::from(common)).into();
                    }
                }
                _ => {}
            }
        }
        self.multiplicands.retain(|power| power.1 > 0);
        smooth.retain(|power| !power.1.is_zero());
        self.smooth = (!smooth.is_empty()).then(|| Arc::new(smooth));
    }

    /// The polynomials whose signs, with that of the coefficient, multiply to the sign of the weight.
    pub fn odd_bases(&self) -> impl Iterator<Item = &Polynomial> {
        self.multiplicands().iter().filter(|Power(_, exponent)| exponent % 2 == 1).map(|Power(base, _)| &**base)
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
            self.smooth = None;
            return self.multiplicands.clear();
        }
        for Power(base, exponent) in &other.multiplicands {
            match self.multiplicands.binary_search_by(|Power(own, _)| own.cmp(base)) {
                Ok(index) => {
                    let Power(_, own) = &mut self.multiplicands[index];
                    *own += exponent;
                }
                Err(index) => self.multiplicands.insert(index, Power(base.clone(), *exponent)),
            }
        }
        if self.is_smooth() || other.is_smooth() {
            self.absorb_smooth(other.parts().1);
        }
    }

    pub fn pow(&self, exponent: u32) -> Result<Self> {
        check_bits(self.coefficient.bits().saturating_sub(2).saturating_mul(exponent as usize))?;
        let mut power = self.with_exponents(self.coefficient.pow(exponent), |_, own| own * exponent);
        if let Some(smooth) = &self.smooth {
            let times = Rational::from(i64::from(exponent));
            power.absorb_smooth(&Vec::from_iter(smooth.iter().map(|(base, own)| (base.clone(), own * &times))));
        }
        Ok(power)
    }

    /// The same polynomials with another coefficient and other exponents, which may be 0.
    fn with_exponents(&self, coefficient: Rational, exponent: impl Fn(&Polynomial, u32) -> u32) -> Self {
        let powers = self.multiplicands.iter().map(|Power(base, own)| Power(base.clone(), exponent(base, *own)));
        Self { coefficient, multiplicands: powers.filter(|Power(_, exponent)| *exponent > 0).collect(), smooth: None }
    }

    /// The sum. Powers that all summands share stay factored.
    pub fn sum(summands: &[&Self], control: &Control) -> Result<Self> {
        let summands: SmallVec<[&Self; 4]> = summands.iter().copied().filter(|summand| !summand.is_zero()).collect();
        let Some(first) = summands.first() else { return Ok(Self::constant(Rational::ZERO)) };
        if summands.iter().any(|summand| summand.is_smooth()) {
            return Self::smooth_sum(&summands);
        }
        let shared = first.with_exponents(Rational::ONE, |base, own| {
            summands.iter().map(|summand| summand.exponent_of(base)).fold(own, u32::min)
        });
        let mut terms = Vec::new();
        for summand in summands {
            let rest = summand.with_exponents(summand.coefficient.clone(), |base, own| own - shared.exponent_of(base));
            terms.extend_from_slice(rest.expand(control)?.terms());
        }
        Ok(shared.times(&Self::from_polynomial(Polynomial::sum(terms, control)?)))
    }

    fn exponent_of(&self, base: &Polynomial) -> u32 {
        self.multiplicands.iter().find(|Power(own, _)| **own == *base).map_or(0, |Power(_, exponent)| *exponent)
    }

    /// The weight multiplied out.
    pub fn expand(&self, control: &Control) -> Result<Polynomial> {
        let mut product = Polynomial::constant(self.coefficient.clone());
        for Power(polynomial, exponent) in self.multiplicands() {
            product = match exponent {
                1 => product.times(polynomial, control)?,
                _ => product.times(&polynomial.pow(*exponent, control)?, control)?,
            };
        }
        Ok(product)
    }
}
