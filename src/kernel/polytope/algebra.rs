//! Substitution in polynomials and weights, and sums that stay balanced.

use smallvec::SmallVec;

use crate::arithmetic::Rational;
use crate::error::Result;
use crate::factor::{Monomial, Polynomial, Power, Weight};
use crate::geometry::Interval;
use crate::model::Map;
use crate::piecewise::{Piecewise, Scalar};
use crate::runtime::Control;

/// The polynomial `x[axis] + offset`.
pub fn shifted_axis(axis: usize, offset: &Rational) -> Polynomial {
    Polynomial::new([(Monomial::axis(axis), Rational::ONE), (Monomial::default(), offset.clone())])
}

/// The point about which polynomials on a range are expanded: near enough to keep accuracy, and 0 if possible.
pub fn origin(range: &Interval<Rational>) -> Rational {
    Rational::ZERO.clamp(range.low.clone(), range.high.clone())
}

/// The axes on which a polynomial depends, in order.
pub fn axes_of(polynomial: &Polynomial) -> SmallVec<[usize; 4]> {
    let mut axes: SmallVec<_> = polynomial.terms().iter().flat_map(|term| powers_of(&term.0)).map(|p| p.0).collect();
    axes.sort_unstable();
    axes.dedup();
    axes
}

/// The axes of a monomial, each with its exponent.
pub fn powers_of(monomial: &Monomial) -> impl Iterator<Item = (usize, u32)> {
    monomial.exponents().iter().copied().enumerate().filter(|power| power.1 > 0)
}

pub fn plus(a: &Polynomial, b: &Polynomial) -> Polynomial {
    Polynomial::new(a.terms().iter().chain(b.terms()).cloned())
}

/// The polynomial with each axis replaced by its image.
pub fn substitute(
    polynomial: &Polynomial,
    image: &impl Fn(usize) -> Polynomial,
    control: &Control,
) -> Result<Polynomial> {
    let (mut powers, mut terms) = (Map::<_, Polynomial>::default(), Vec::new());
    for (monomial, coefficient) in polynomial.terms() {
        let mut product = Polynomial::constant(coefficient.clone());
        for (axis, exponent) in powers_of(monomial) {
            if !powers.contains_key(&(axis, exponent)) {
                let power = match powers.get(&(axis, exponent - 1)) {
                    Some(lower) => lower.times(&image(axis), control)?,
                    None => image(axis).pow(exponent, control)?,
                };
                powers.insert((axis, exponent), power);
            }
            product = product.times(&powers[&(axis, exponent)], control)?;
        }
        terms.extend_from_slice(product.terms());
        control.fits(terms.len() * (128 + terms.last().map_or(0, |term| term.1.bits() / 8)))?;
    }
    Ok(Polynomial::new(terms))
}

/// The weight with each axis replaced by its image, still factored.
pub fn substitute_weight(weight: &Weight, image: &impl Fn(usize) -> Polynomial, control: &Control) -> Result<Weight> {
    weight.multiplicands().iter().try_fold(
        Weight::constant(weight.coefficient().clone()),
        |product, Power(base, exponent)| {
            Ok(product.times(&Weight::from_polynomial(substitute(base, image, control)?).pow(*exponent)?))
        },
    )
}

/// A weight as two factors: its coefficient with the powers whose base `goes_first`, and the other powers.
pub fn split_weight(weight: &Weight, goes_first: impl Fn(&Polynomial) -> bool) -> [Weight; 2] {
    let mut sides = [Weight::constant(weight.coefficient().clone()), Weight::one()];
    for Power(base, exponent) in weight.multiplicands() {
        let side = &mut sides[usize::from(!goes_first(base))];
        *side = side.times(&Weight::power(base.clone(), *exponent));
    }
    sides
}

/// Turns the coefficients of `s^j` into those of `s^j (1 - s)^(n - j)`.
pub fn in_bernstein_form(powers: &[Rational], control: &Control) -> Result<Vec<Rational>> {
    let mut coefficients: Vec<Rational> = Vec::with_capacity(powers.len());
    for power in powers {
        coefficients.push(power.clone());
        for j in (1..coefficients.len()).rev() {
            control.tick()?;
            coefficients[j] = &coefficients[j] + &coefficients[j - 1];
        }
    }
    Ok(coefficients)
}

/// A sum in which only summands of like size meet, which keeps both exact sizes and rounding errors down.
pub struct Sum<T> {
    /// Partial sums, each with its number of summands.
    stack: Vec<(usize, T)>,
}

impl<T> Default for Sum<T> {
    fn default() -> Self {
        Self { stack: Vec::new() }
    }
}

impl<T> Sum<T> {
    fn push(&mut self, mut summand: T, plus: impl Fn(&T, &T) -> Result<T>) -> Result<()> {
        let mut count = 1;
        while let Some((_, earlier)) = self.stack.pop_if(|top| top.0 == count) {
            (count, summand) = (2 * count, plus(&earlier, &summand)?);
        }
        self.stack.push((count, summand));
        Ok(())
    }

    fn finish(self, plus: impl Fn(&T, &T) -> Result<T>) -> Result<Option<T>> {
        let mut partial_sums = self.stack.into_iter().rev().map(|partial| partial.1);
        partial_sums.next().map(|last| partial_sums.try_fold(last, |sum, earlier| plus(&earlier, &sum))).transpose()
    }
}

impl<S: Scalar> Sum<S> {
    pub fn add(&mut self, summand: S, control: &Control) -> Result<()> {
        self.push(summand, |a, b| control.tick().map(|()| a.plus(b)))
    }

    pub fn total(self, control: &Control) -> Result<S> {
        let total = self.finish(|a, b| control.tick().map(|()| a.plus(b)))?;
        Ok(total.unwrap_or_else(|| S::from_rational(&Rational::ZERO)))
    }
}

impl<F: Piecewise> Sum<F> {
    pub fn add_function(&mut self, summand: F, control: &Control) -> Result<()> {
        self.push(summand, |a, b| a.plus(b, control))
    }

    pub fn function(self, control: &Control) -> Result<F> {
        Ok(self.finish(|a, b| a.plus(b, control))?.unwrap_or_else(F::zero))
    }
}
