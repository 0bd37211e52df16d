//! Smooth functions of weights.

use super::{Monomial, Polynomial};
use std::sync::Arc;

use super::expression::{Expression, Joiner, Step};
use super::weight::SmoothPower;
use super::{Power, Weight};
use crate::arithmetic::{Curve, Rational};
use crate::error::{Error, ErrorKind, Result};

/// The error for a term that is undefined where it counts.
pub fn undefined(term: &str) -> Error {
    let hint = "bound its argument, or put it in a branch of an `ite`";
    Error::new(ErrorKind::Invalid, format!("`{term}` is undefined on a part of the support; {hint}"))
}

impl Joiner {
    /// Adds a weight, and returns the place of its value.
    pub fn add_weight(&mut self, weight: &Weight) -> u32 {
        let (polynomials, smooth) = weight.parts();
        let mut powers = Vec::new();
        if !weight.coefficient().is_one() || weight.as_constant().is_some() {
            powers.push((self.push(Step::Number(weight.coefficient().clone())), Rational::ONE));
        }
        for Power(base, exponent) in polynomials {
            powers.push((self.push(Step::Polynomial(base.clone())), i64::from(*exponent).into()));
        }
        powers.extend(smooth.iter().map(|(base, exponent)| (self.add(base), exponent.clone())));
        match &powers[..] {
            [(only, exponent)] if exponent.is_one() => *only,
            _ => self.push(Step::Product(powers)),
        }
    }
}

impl Weight {
    pub fn pi() -> Self {
        Self::of_expression(Expression::leaf(Step::Pi), Rational::ONE)
    }

    /// A weight of two axes as the product of one weight of each, both written in axis 0; if it is such a product.
    pub fn by_axes(&self) -> Option<[Self; 2]> {
        let (polynomials, smooth) = self.parts();
        let mut sides = [Self::constant(self.coefficient().clone()), Self::one()];
        let renamed = |polynomial: &Polynomial| {
            Polynomial::new(
                polynomial.terms().iter().map(|(monomial, c)| (Monomial::new([monomial.degree()]), c.clone())),
            )
        };
        let mut add = |holds: [bool; 2], factor: Self| {
            let side = &mut sides[usize::from(holds[1])];
            (holds != [true; 2]).then(|| *side = side.times(&factor))
        };
        for Power(base, exponent) in polynomials {
            add([0, 1].map(|axis| base.degree_in(axis) > 0), Self::power(renamed(base).into(), *exponent))?;
        }
        for (base, exponent) in smooth {
            add(
                [0, 1].map(|axis| base.depends_on(axis)),
                Self::of_expression(base.with_polynomials(renamed), exponent.clone()),
            )?;
        }
        Some(sides)
    }

    /// The weight of an expression's power, in factors.
    pub(super) fn unpacked(expression: Arc<Expression>, exponent: &Rational) -> Self {
        let factor = |base: Arc<Expression>, exponent: Rational| match (base.root(), exponent.as_small()) {
            (Step::Polynomial(polynomial), Some((power @ 1.., 1))) => Self::power(polynomial.clone(), power as u32),
            _ => Self::of_expression(base, exponent),
        };
        match expression.root() {
            Step::Product(powers) if exponent.is_one() => {
                let factors = powers.iter().map(|(base, own)| factor(expression.part(*base), own.clone()));
                factors.fold(Self::one(), |product, factor| product.times(&factor))
            }
            _ => factor(expression, exponent.clone()),
        }
    }

    /// Weights that add up to this one, with its mixtures multiplied out as long as that leaves at most `most`.
    ///
    /// The nodes see the slopes of a needle that stands alone, but not of one on a base.
    pub fn summands(&self, most: usize) -> Vec<Self> {
        let (mut summands, mut pending) = (Vec::new(), vec![self.clone()]);
        while let Some(weight) = pending.pop() {
            let mixture = |(base, exponent): &SmoothPower| {
                let Step::Sum(places) = base.root() else { return None };
                let is_factor = exponent.is_whole() && exponent.sign().is_gt() && !base.is_polynomial();
                (is_factor && summands.len() + pending.len() + places.len() <= most).then_some(())?;
                let parts: Vec<Self> =
                    places.iter().map(|&place| Self::unpacked(base.part(place), &Rational::ONE)).collect();
                let rest = weight.times(&Self::of_expression(base.clone(), -&Rational::ONE));
                // Summands that cancel are more accurate together.
                parts.iter().all(|part| part.coefficient().sign().is_gt()).then_some((rest, parts))
            };
            match weight.parts().1.iter().find_map(mixture) {
                Some((rest, parts)) => pending.extend(parts.iter().map(|part| rest.times(part))),
                None => summands.push(weight),
            }
        }
        summands
    }

    /// Its summands if it has only a few. Otherwise it stays whole, since each of many costs as much.
    pub fn few_summands(&self) -> Vec<Self> {
        const FEW: usize = 16;
        Some(self.summands(2 * FEW)).filter(|all| all.len() <= FEW).unwrap_or_else(|| vec![self.clone()])
    }

    /// The weight as a product of sums: what is no mixture, and then the summands of each mixture.
    pub fn mixtures(&self) -> Vec<Vec<Self>> {
        let mut product = vec![vec![self.clone()]];
        for (base, exponent) in self.parts().1 {
            let summands = Self::of_expression(base.clone(), Rational::ONE).few_summands();
            if let Some((count @ 1..=64, 1)) = exponent.as_small().filter(|_| summands.len() > 1) {
                product[0][0].absorb_smooth(&[(base.clone(), -exponent)]);
                product.resize(product.len() + count as usize, summands);
            }
        }
        product
    }

    /// The expression of some steps on this weight.
    pub(super) fn under(&self, root: impl FnOnce(&mut Joiner, u32) -> Step) -> Result<Arc<Expression>> {
        let mut joiner = Joiner::default();
        let place = joiner.add_weight(self);
        let root = root(&mut joiner, place);
        joiner.finish(root)
    }

    /// The sum, with nothing multiplied out.
    pub(super) fn smooth_sum(summands: &[&Self]) -> Result<Self> {
        let summands: Vec<&Self> = summands.iter().copied().filter(|summand| !summand.is_zero()).collect();
        let stable = if let [first, second] = summands[..] { Self::stable_sum(first, second)? } else { None };
        stable.map_or_else(|| Self::written_sum(&summands), Ok)
    }

    /// The same, in the form that it has.
    pub(super) fn written_sum(summands: &[&Self]) -> Result<Self> {
        let summands: Vec<&Self> = summands.iter().copied().filter(|summand| !summand.is_zero()).collect();
        if let [] | [_] = summands[..] {
            return Ok(summands.first().map_or(Self::constant(Rational::ZERO), |&only| only.clone()));
        }
        let mut joiner = Joiner::default();
        let places = summands.iter().map(|summand| joiner.add_weight(summand)).collect();
        Ok(Self::of_expression(joiner.finish(Step::Sum(places))?, Rational::ONE))
    }

    /// Whether it is a polynomial of a degree up to 1.
    pub(super) fn is_affine(&self) -> bool {
        let (polynomials, smooth) = self.parts();
        smooth.is_empty() && polynomials.iter().map(|Power(base, exponent)| base.degree() * exponent).sum::<u32>() <= 1
    }

    pub(super) fn exp(&self) -> Result<Self> {
        if self.is_zero() {
            return Ok(Self::one());
        }
        Ok(Self::of_expression(self.under(|_, place| Step::Exp(place))?, Rational::ONE))
    }

    pub(super) fn abs(&self) -> Result<Self> {
        match self.as_constant() {
            Some(number) => Ok(Self::constant(number.abs())),
            None => Ok(Self::of_expression(self.under(|_, place| Step::Abs(place))?, Rational::ONE)),
        }
    }

    /// The logarithm. `term` is its text.
    pub(super) fn log(&self, term: &Arc<str>) -> Result<Self> {
        if let Some(logarithm) = self.stable_log()? {
            return Ok(logarithm);
        }
        match self.as_constant() {
            Some(number) if number.sign().is_le() => Err(undefined(term)),
            Some(number) if number.is_one() => Ok(Self::constant(Rational::ZERO)),
            _ => {
                let logarithm =
                    self.under(|joiner, place| Step::Log(joiner.push(Step::NotNegative(place, term.clone()))))?;
                Ok(Self::of_expression(logarithm, Rational::ONE))
            }
        }
    }

    /// A special function. `term` is its text, if the argument may leave its domain.
    pub(super) fn curve(&self, curve: Curve, term: Option<&Arc<str>>) -> Result<Self> {
        let is_root = |number: &Rational| match curve {
            Curve::Sin | Curve::Erf => number.is_zero(),
            Curve::LogGamma => number.is_one() || *number == Rational::from(2),
            _ => false,
        };
        match (self.as_constant(), term) {
            (Some(number), Some(term)) if number.to_wide() <= curve.least_argument().into() => Err(undefined(term)),
            (Some(number), _) if is_root(number) => Ok(Self::constant(Rational::ZERO)),
            _ => {
                Ok(Self::of_expression(self.under(|_, place| Step::Curve(curve, place, term.cloned()))?, Rational::ONE))
            }
        }
    }

    pub(super) fn normal_cdf(&self) -> Result<Self> {
        self.curve(Curve::LogCdf, None)?.exp()
    }

    /// The power to an exponent that the cell decides, in which 0 to the power 0 is 1. Only under an exponent that is whole in every cell
    /// may the base be negative. `term` is the logarithm's text.
    pub(super) fn raised(&self, exponent: &Self, is_whole: bool, term: &Arc<str>) -> Result<Self> {
        match exponent.as_constant() {
            Some(number) if number.is_zero() => Ok(Self::one()),
            Some(number) if is_whole || self.is_zero() => self.real_power(number, term),
            Some(_) => exponent.times(&self.log(term)?).exp(),
            None => exponent.times(&self.log_near_one(term)?).exp(),
        }
    }

    /// The power to any exponent but 0. `term` is its text.
    pub(super) fn real_power(&self, exponent: &Rational, term: &Arc<str>) -> Result<Self> {
        if self.is_zero() {
            return if exponent.sign().is_gt() { Ok(self.clone()) } else { Err(undefined(term)) };
        }
        // The factors that may be raised one by one, and the product of the others.
        let (polynomials, smooth) = self.parts();
        let number = Expression::leaf(Step::Number(self.coefficient().abs()));
        let mut power = Self::of_expression(number, exponent.clone());
        let mut rest = Self::constant((self.coefficient().sign() as i64).into());
        for Power(base, own) in polynomials {
            if exponent.is_whole() {
                let base = Expression::leaf(Step::Polynomial(base.clone()));
                power.multiply(&Self::of_expression(base, exponent * &i64::from(*own).into()))?;
            } else {
                rest.multiply(&Self::power(base.clone(), *own))?;
            }
        }
        for (base, own) in smooth {
            if exponent.is_whole() || base.is_positive() {
                power.multiply(&Self::of_expression(base.clone(), own * exponent))?;
            } else {
                rest.multiply(&Self::of_expression(base.clone(), own.clone()))?;
            }
        }
        let rest = match rest.as_constant() {
            Some(sign) if sign.is_one() || (exponent / &2.into()).is_whole() => Self::one(),
            Some(_) if exponent.is_whole() => rest,
            Some(_) => return Err(undefined(term)),
            None => {
                Self::of_expression(rest.under(|_, place| Step::NotNegative(place, term.clone()))?, exponent.clone())
            }
        };
        Ok(power.times(&rest))
    }
}
