//! Expectations of quadratics in reals that have been integrated out in closed form.

use crate::arithmetic::{Double, Wide};
use crate::error::Result;
use crate::gaussian::{Form, Reader};
use crate::model::{Id, Terms, Var};
use crate::piecewise::Scalar;
use crate::plan::Gaussian;
use crate::runtime::Control;
use crate::solve::precision::size;
use crate::solve::{Engine, Mode};

/// Forms in up to this many kept reals are answered from the moments of those, which all queries share.
const FEW_KEPT: usize = 3;

/// A number with a relative error.
fn scalar<F: Mode>(number: Double, error: f64) -> Result<F::Scalar> {
    let value = F::Scalar::from_rational(&Double::from(number.high).to_rational()?);
    Ok(F::with_error(value, Wide::from(number.high.abs() * (error + f64::EPSILON / 2.0))))
}

impl<F: Mode> Engine<F> {
    /// The expectation of a term, if it is a quadratic.
    pub fn quadratic_expectation(
        &self,
        gaussian: &Gaussian,
        terms: &mut Terms,
        term: Id,
        control: &Control,
    ) -> Result<Option<F::Scalar>> {
        let Some(quadratic) = (Reader { terms, parameters: &self.plan.parameters, control }).read(term)? else {
            return Ok(None);
        };
        let conditionals = &gaussian.conditionals;
        let rounding = if quadratic.is_rounded { 8.0 * f64::EPSILON } else { 0.0 };
        let one = Form { constant: Double::ONE, slopes: Vec::new() };
        let linear = (Double::ONE, [quadratic.linear(), one]);
        let mut sum = scalar::<F>(Double::ZERO, 0.0)?;
        for (scale, [first, second]) in quadratic.products.iter().chain([&linear]) {
            control.check()?;
            let (expanded, other) =
                (conditionals.expand(first), (first != second).then(|| conditionals.expand(second)));
            let pair = [&expanded, other.as_ref().unwrap_or(&expanded)];
            let of_noises = scalar::<F>(conditionals.covariance(pair[0], pair[1]), 0.0)?;
            let product = self.kept_product(terms, pair.map(|expanded| &expanded.kept), control)?.plus(&of_noises);
            // The elimination's error is one in deviations, so it counts against each form's root mean square.
            let [a, b] = pair.map(|own| {
                Wide::from(conditionals.covariance(own, own).high.sqrt() + f64::from(own.kept == linear.1[1]))
            });
            let error = (a * b + size::<F>(&product)) * gaussian.error;
            sum = sum.plus(&F::with_error(product, error).times(&scalar::<F>(*scale, rounding)?));
        }
        // A product with a negative number records that the summands may have cancelled.
        let sum = sum.times(&scalar::<F>(-Double::ONE, 0.0)?).negated();
        Ok(Some(F::with_error(sum, quadratic.blur.into())))
    }

    /// The expectation of the product of two forms in reals that the cliques hold.
    fn kept_product(&self, terms: &mut Terms, forms: [&Form; 2], control: &Control) -> Result<F::Scalar> {
        if forms.iter().any(|form| form.slopes.len() > FEW_KEPT) {
            let factors = [forms[0].to_term(terms)?, forms[1].to_term(terms)?];
            let product =
                if factors[0] == factors[1] { terms.power(factors[0], 2)? } else { terms.product(&factors)? };
            return self.expectation(terms, product, control);
        }
        // Each form is its value at the centres, plus multiples of the distances from those.
        let mut parts = Vec::new();
        for form in forms {
            let (mut value, mut rest) = (form.constant, scalar::<F>(Double::ZERO, 0.0)?);
            for &(real, slope) in &form.slopes {
                let (centre, mean) = self.centre(terms, real, control)?;
                value = value + slope * centre;
                rest = rest.plus(&mean.times(&scalar::<F>(slope, 0.0)?));
            }
            parts.push((scalar::<F>(value, 0.0)?, rest));
        }
        let mut sum = parts[0].0.times(&parts[1].0.plus(&parts[1].1)).plus(&parts[0].1.times(&parts[1].0));
        for &(first, a) in &forms[0].slopes {
            for &(second, b) in &forms[1].slopes {
                let product = self.products.get_or_try([first.min(second), first.max(second)], || {
                    let mut offset = |real: Var| {
                        let constant = -self.centre(terms, real, control)?.0;
                        Form { constant, slopes: vec![(real, Double::ONE)] }.to_term(terms)
                    };
                    let offsets = [offset(first.min(second))?, offset(first.max(second))?];
                    let product =
                        if first == second { terms.power(offsets[0], 2)? } else { terms.product(&offsets)? };
                    self.expectation(terms, product, control)
                })?;
                sum = sum.plus(&product.times(&scalar::<F>(a * b, 0.0)?));
            }
        }
        Ok(sum)
    }

    fn centre(&self, terms: &mut Terms, real: Var, control: &Control) -> Result<(Double, F::Scalar)> {
        self.centres.get_or_try(real, || {
            let mut about = |centre: Double| {
                let offset = Form { constant: -centre, slopes: vec![(real, Double::ONE)] }.to_term(terms)?;
                self.expectation(terms, offset, control)
            };
            let origin = Double::from(self.plan.origin(real));
            let centre = origin + F::estimate(&about(origin)?).map_or(0.0, |mean| mean.value.to_f64()).into();
            Ok((centre, about(centre)?))
        })
    }
}
