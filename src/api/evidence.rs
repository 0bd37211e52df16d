//! Conditioning, and the density of a point.

use super::formula::Term;
use super::solution::{Origin, Solution};
use crate::arithmetic::{BigRational, Rational};
use crate::error::{Error, ErrorKind, Result, fail};
use crate::factor::{Circuit, Weight};
use crate::model::{Id, Linearity, Map, Relation, Sort, Terms, Var};
use crate::number::Number;
use crate::piecewise::Scalar;
use crate::plan::{Cause, Derived, Draft, Evidence, Plan, Role, measure_zero_warnings};
use crate::rewrite;
use crate::runtime::Control;
use crate::solve::precision::{Judged, in_both};
use crate::solve::{Engine, Mode};

/// Evidence on a model with more constraints than this gets no cause for a Z of 0, which would cost far more than Z.
const MOST_DIAGNOSED: usize = 1 << 14;

impl Origin {
    /// The terms whose product is the model under some evidence.
    fn factors(&self, evidence: &[Evidence]) -> Vec<Id> {
        let evidence = evidence.iter().map(|evidence| &evidence.written);
        self.model().support.iter().chain(evidence).chain(&self.model().weights).copied().collect()
    }

    /// Why a plan of the model under some evidence has a Z of 0, if that can be told within the limits.
    pub(super) fn cause_of_zero(&self, plan: &Plan, evidence: &[Evidence], control: &Control) -> Result<Option<Cause>> {
        if !evidence.is_empty() && self.model().support.len() > MOST_DIAGNOSED {
            return Ok(None);
        }
        // The cause is told in the words of the written model, as far as the search knows those.
        let mut factors = self.factors(evidence);
        factors.retain(|&factor| !plan.terms.traits(factor).has_function);
        match plan.cause_of_zero(&factors, &control.aside()) {
            Err(error) if matches!(error.kind(), ErrorKind::Invalid | ErrorKind::Limit | ErrorKind::MemoryLimit) => {
                Ok(None)
            }
            cause => cause,
        }
    }
}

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
    /// The solution in which a Boolean term holds as well. This one stays valid.
    pub fn given(&self, evidence: Term) -> Result<Self> {
        let mut terms = self.plan().terms.clone();
        let evidence = self.import(&mut terms, evidence)?;
        terms.expect(evidence, Sort::Bool)?;
        self.given_term(terms, evidence)
    }

    fn given_term(&self, mut terms: Terms, written: Id) -> Result<Self> {
        let control = self.control();
        let evidence = self.0.origin.lowered.term(&mut terms, written, &control)?;
        let resolved = self.plan().resolve(&mut terms, evidence, &control)?;
        let mut warnings = self.model_warnings().to_vec();
        if terms.traits(resolved).has_equality {
            let (scope, terms) = (terms.scope(&[resolved]), &mut terms.clone());
            let factors = rewrite::factorise(terms, &[resolved], &control)?;
            let context = [factors.clone(), self.plan().bounds_of(terms, &scope, false, &control)?].concat();
            warnings.extend(measure_zero_warnings(terms, &factors, &context, Role::Evidence, &control)?);
        }
        let evidence = [&self.0.evidence[..], &[Evidence { written, term: evidence, observed: None }]].concat();
        self.derive(self.plan().given(terms, resolved, &control)?, evidence, warnings, &control)
    }

    /// The solution in which a variable has a value: 0 or 1 for a Boolean. For a real, Z becomes a density.
    pub fn observe(&self, variable: Term, value: f64) -> Result<Self> {
        let value = Rational::from_f64(value)?;
        self.observe_value(self.variable(variable)?, &value)
    }

    /// Like [`Self::observe`], with a decimal or a fraction in text, or `true` or `false`.
    pub fn observe_text(&self, variable: Term, value: &str) -> Result<Self> {
        let truth = ["false", "true"].iter().position(|word| word.eq_ignore_ascii_case(value.trim()));
        let variable = self.variable(variable)?;
        match truth.filter(|_| !self.plan().terms.is_real(variable)) {
            Some(truth) => self.observe_value(variable, &(truth as i64).into()),
            None => self.observe_value(variable, &Rational::parse(value)?),
        }
    }

    /// Like [`Self::observe`], with a fraction.
    pub fn observe_rational(&self, variable: Term, value: &BigRational) -> Result<Self> {
        self.observe_value(self.variable(variable)?, &Rational::from_big(value)?)
    }

    /// The variable that a term is.
    pub(super) fn variable(&self, term: Term) -> Result<Var> {
        let mut terms = self.plan().terms.clone();
        let term = self.import(&mut terms, term)?;
        match terms.as_variable(term) {
            Some(variable) => Ok(variable),
            None => fail!(Invalid, "`{}` is not a variable", terms.show(term)),
        }
    }

    fn observe_value(&self, variable: Var, value: &Rational) -> Result<Self> {
        let mut terms = self.plan().terms.clone();
        let term = terms.of(variable);
        if !terms.is_real(variable) {
            if !value.is_zero() && !value.is_one() {
                fail!(
                    Invalid,
                    "`{}` is a Boolean, so its value is 0 or 1, not {}",
                    terms.name(variable),
                    value.to_f64()
                );
            }
            let literal = if value.is_one() { term } else { terms.not(term)? };
            return self.given_term(terms, literal);
        }
        if terms.is_integer(variable) && !value.is_whole() {
            fail!(Invalid, "`{}` is an integer, so its value is whole, not {}", terms.name(variable), value.to_f64());
        }
        let control = self.control();
        let value = terms.constant(value)?;
        let written = terms.compare(term, Relation::Eq, value)?;
        let resolved = self.resolve_imported(&mut terms, term, &control)?;
        // A variable that takes separate values has no density, and observing it selects the mass of one.
        if terms.traits(resolved).linearity == Linearity::Constant {
            return self.given_term(terms, written);
        }
        let latest = Evidence { written, term: written, observed: Some((term, value)) };
        let evidence = [&self.0.evidence[..], &[latest]].concat();
        let about = |error| self.about(variable, error);
        if let Some(derived) = self.plan().observe(terms.clone(), resolved, value, &control).map_err(about)? {
            return self.derive(derived, evidence, self.model_warnings().to_vec(), &control);
        }
        // The observation may be just what an equality asked for, so the warnings start afresh too.
        let draft = Draft::with_evidence(self.0.origin.lowered.model(), terms, &evidence, &control).map_err(about)?;
        let warnings = self.0.origin.warnings(&draft, Role::Evidence, &control)?;
        self.derive(Derived::afresh(draft, &control)?, evidence, warnings, &control)
    }

    /// An error with the name of the variable that it is about.
    pub(super) fn about(&self, variable: Var, error: Error) -> Error {
        error.at(format_args!("`{}`", self.plan().terms.name(variable)))
    }

    pub(super) fn derive(
        &self,
        derived: Derived,
        evidence: Vec<Evidence>,
        warnings: Vec<String>,
        control: &Control,
    ) -> Result<Self> {
        Self::new(self.0.origin.clone(), self.0.engines.derive(derived), evidence, warnings, control)
    }

    /// The normalised density at a point: one value for each variable, with Booleans as 0 and 1.
    ///
    /// It is a density in the reals that are neither defined nor observed. Those must have their values, to a double's
    /// precision, or it is 0.
    pub fn density(&self, point: &[f64]) -> Result<Number> {
        let (control, model, mut terms) = (self.control(), self.0.origin.model(), self.plan().terms.clone());
        if point.len() != model.variables.len() {
            fail!(
                Invalid,
                "the point has {} values, but the model has {} variables",
                point.len(),
                model.variables.len()
            );
        }
        let mut values = vec![Rational::ZERO; model.terms.variable_count()];
        for (&variable, &value) in model.variables.iter().zip(point) {
            if !terms.is_real(variable) && value != 0.0 && value != 1.0 {
                fail!(Invalid, "`{}` is a Boolean, so its value is 0 or 1, not {value}", terms.name(variable));
            }
            if terms.is_integer(variable) && value.fract() != 0.0 {
                fail!(Invalid, "`{}` is an integer, so its value is whole, not {value}", terms.name(variable));
            }
            values[variable.index()] = Rational::from_f64(value).map_err(|error| self.about(variable, error))?;
        }
        model.parameters.iter().for_each(|(parameter, value)| values[parameter.index()] = value.clone());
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
