//! Probabilities, expectations and moments of terms.

use super::Resolved;
use super::spread::{Spread, recentred};
use crate::arithmetic::{Rational, Wide};
use crate::error::{ErrorKind, Result};
use crate::model::{Id, Sort, Terms};
use crate::number::Number;
use crate::piecewise::Scalar;
use crate::runtime::Control;
use crate::solve::precision::{Judged, size};
use crate::solve::{Engine, Mode};

impl<F: Mode> Engine<F> {
    /// The term minus a centre near its mean, and its spread about that.
    pub fn centred(&self, terms: &mut Terms, term: Id, control: &Control) -> Result<(Id, Spread<F>)> {
        let negation = (terms.sort(term) == Sort::Bool).then(|| terms.not(term)).transpose()?;
        let is_certain = negation
            .map(|negation| self.expectation(terms, negation, control))
            .transpose()?
            .is_some_and(|rest| rest.is_zero());
        let term = if is_certain { Id::ONE } else { terms.as_real(term)? };
        let start = terms.as_constant(term).cloned().unwrap_or(Rational::ZERO);
        let mut centred = term;
        let about = |centres: &[Rational]| {
            let offset = terms.constant(&centres[0])?;
            centred = terms.difference(term, offset)?;
            let square = terms.power(centred, 2)?;
            let first = self.expectation(terms, centred, control)?;
            let second = self.expectation(terms, square, control)?;
            Ok(vec![Spread { centre: Scalar::from_rational(&centres[0]), first, second }])
        };
        let spread = recentred(&mut [start], about, |_| false)?.remove(0);
        Ok((centred, spread))
    }

    pub fn probability(&self, formula: &Resolved, control: &Control) -> Result<Judged<Number>> {
        let mut terms = formula.terms.clone();
        let term = if formula.term == Id::TRUE { Id::ONE } else { formula.term };
        let probability = self.expectation(&mut terms, term, control)?;
        let mut judged = Judged::of::<F>(&probability, control)?;
        // Only rounding is undone: with negative weights, a probability may truly exceed 1.
        let excess = F::estimate(&probability).map(|estimate| (estimate.value - Wide::ONE, estimate.error));
        if excess.is_some_and(|(excess, error)| Wide::ZERO < excess && excess <= error) {
            judged.value = Number::float(Wide::ONE, judged.error);
        }
        Ok(judged)
    }

    /// An expectation judged against itself or, if it cancels, against the term's root mean square.
    fn judged_expectation(
        &self,
        value: &F::Scalar,
        terms: &mut Terms,
        term: Id,
        control: &Control,
    ) -> Result<Judged<Number>> {
        let judged = Judged::of::<F>(value, control)?;
        if judged.error <= control.options().tolerance {
            return Ok(judged);
        }
        let square = terms.product(&[term, term])?;
        let cancels = F::estimate(value).is_some_and(|estimate| estimate.marks.negative);
        let scale = match cancels.then(|| self.expectation(terms, square, control)) {
            None => Wide::ZERO,
            // Where the square has no expectation, that of the magnitude serves.
            Some(Err(error)) if error.kind() == ErrorKind::Undefined => {
                size::<F>(&terms.abs(term).and_then(|magnitude| self.expectation(terms, magnitude, control))?)
            }
            Some(square) => size::<F>(&square?).sqrt(),
        };
        Judged::against::<F>(value, scale.max(size::<F>(value)), control)
    }

    pub fn moment(&self, base: &Resolved, order: u32, control: &Control) -> Result<Judged<Number>> {
        let mut terms = base.terms.clone();
        let power = terms.as_real(base.term).and_then(|base| terms.power(base, order.into()))?;
        self.judged_expectation(&self.expectation(&mut terms, power, control)?, &mut terms, power, control)
    }

    pub fn central_moment(&self, base: &Resolved, order: u32, control: &Control) -> Result<Judged<Number>> {
        let mut terms = base.terms.clone();
        let (centred, spread) = self.centred(&mut terms, base.term, control)?;
        let highest = terms.power(centred, order.into())?;
        // Horner's rule in the distance to the mean, over the binomial expansion.
        let (shift, mut binomial) = (spread.first.negated(), Rational::ONE);
        let mut sum = F::Scalar::from_rational(&Rational::ONE);
        for power in 1..=order {
            binomial = &(&binomial * &i64::from(order - power + 1).into()) / &i64::from(power).into();
            let term = terms.power(centred, power.into())?;
            sum = sum
                .times(&shift)
                .plus(&self.expectation(&mut terms, term, control)?.times(&Scalar::from_rational(&binomial)));
        }
        if order % 2 == 1 && terms.as_constant(highest).is_none() {
            let square = terms.product(&[highest, highest])?;
            let scale = if F::estimate(&sum).is_some() {
                size::<F>(&self.expectation(&mut terms, square, control)?).sqrt()
            } else {
                Wide::ONE
            };
            return Judged::against::<F>(&sum, scale, control);
        }
        Judged::of::<F>(&sum, control)
    }

    pub fn covariance(&self, terms: &Terms, pair: [Id; 2], control: &Control) -> Result<Judged<Number>> {
        let mut terms = terms.clone();
        let ((a, first), (b, second)) =
            (self.centred(&mut terms, pair[0], control)?, self.centred(&mut terms, pair[1], control)?);
        let product = terms.product(&[a, b])?;
        let covariance =
            self.expectation(&mut terms, product, control)?.plus(&first.first.times(&second.first).negated());
        Judged::against::<F>(&covariance, (size::<F>(&first.second) * size::<F>(&second.second)).sqrt(), control)
    }
}
