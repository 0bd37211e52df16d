//! The density of a point.

use super::solution::Solution;
use crate::arithmetic::Rational;
use crate::error::{Result, fail};
use crate::factor::{Circuit, Weight};
use crate::model::{Id, Map, Terms};
use crate::number::Number;
use crate::piecewise::Scalar;
use crate::rewrite;
use crate::runtime::Control;
use crate::solve::precision::{Judged, in_both};
use crate::solve::{Engine, Mode};

impl<F: Mode> Engine<F> {
    fn normalised_product(&self, values: &[Weight], control: &Control) -> Result<Judged<Number>> {
        let mut product = F::Scalar::from_rational(&Rational::ONE);
        for value in values.iter().filter(|value| **value != Weight::one()) {
            control.tick()?;
            product = product.times(&Scalar::from_weight(value)?);
        }
        Judged::of::<F>(&product.over(self.z(control)?), control)
    }
}

impl Solution {
    /// The normalised density at a point: one value for each variable, with Booleans as 0 and 1.
    ///
    /// It is a density in the reals that are neither defined nor observed. Those must have their values, to a double's
    /// precision, or it is 0.
    pub fn density(&self, point: &[f64]) -> Result<Number> {
        let (control, lowered, mut terms) = (self.control(), &self.0.origin.lowered, self.plan().terms.clone());
        if point.len() != lowered.variable_count() {
            fail!(
                Invalid,
                "the point has {} values, but the model has {} variables",
                point.len(),
                lowered.variable_count()
            );
        }
        let mut values = vec![Rational::ZERO; terms.variable_count()];
        for (variable, &value) in lowered.variables().zip(point) {
            if !terms.is_real(variable) && value != 0.0 && value != 1.0 {
                fail!(Invalid, "`{}` is a Boolean, so its value is 0 or 1, not {value}", terms.name(variable));
            }
            if terms.is_integer(variable) && value.fract() != 0.0 {
                fail!(Invalid, "`{}` is an integer, so its value is whole, not {value}", terms.name(variable));
            }
            values[variable.index()] =
                Rational::from_f64(value).map_err(|error| error.at(format_args!("`{}`", terms.name(variable))))?;
        }
        self.plan().parameters.iter().for_each(|(parameter, value)| values[parameter.index()] = value.clone());
        let factors = rewrite::factorise(&mut terms, &self.0.origin.factors(&self.0.evidence), &control)?;
        let (smooth, exact): (Vec<Id>, Vec<Id>) =
            factors.into_iter().partition(|&factor| terms.traits(factor).is_smooth);
        let exact = terms.evaluate(&exact, |variable| values[variable.index()].clone(), &control)?;
        let mut weights: Vec<Weight> = exact.into_iter().map(Weight::constant).collect();
        // A function need not be defined outside the support.
        if !smooth.is_empty() && !weights.iter().any(Weight::is_zero) {
            let mut images = Map::default();
            for variable in terms.scope(&smooth) {
                let value = &values[variable.index()];
                images.insert(
                    variable,
                    if terms.is_real(variable) { terms.constant(value)? } else { Terms::truth(value.is_one()) },
                );
            }
            let numbers = terms.substitute(&smooth, |variable| images.get(&variable).copied(), &control)?;
            let circuit = Circuit::<Rational>::new(&numbers, self.plan().context(&terms, &[], &[]), &control)?;
            weights.push(circuit.constant(0, &control)?);
        }
        self.ask(&control, &in_both!(|engine, control| engine.normalised_product(&weights, control)))
    }
}
