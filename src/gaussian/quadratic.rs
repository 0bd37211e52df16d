//! Reads a term as a quadratic in the reals, with its products of forms kept as they are written.

use super::Form;
use crate::arithmetic::{Double, Rational};
use crate::error::Result;
use crate::model::{Function, Id, Map, Node, Range, Ranger, Sort, Terms, Var};
use crate::runtime::Control;

/// A term is not read if it has more products than this, as one with shared parts may.
const MOST_PRODUCTS: usize = 1 << 20;

#[derive(Clone, Default)]
pub struct Quadratic {
    /// Multiples of products of two forms.
    pub products: Vec<(Double, [Form; 2])>,
    /// The rest is this multiple of a form. A rounded scale is kept apart, so that it leaves the form's root in place.
    scale: Double,
    form: Form,
    /// Whether it holds a number that is no fraction, and so has only a double's precision.
    pub is_rounded: bool,
    /// A bound on how far such numbers may move the constant of a form.
    pub blur: f64,
}

impl Quadratic {
    fn of_form(form: Form) -> Self {
        Self { scale: Double::ONE, form, ..Self::default() }
    }

    pub fn linear(&self) -> Form {
        self.form.scaled(self.scale)
    }

    fn as_number(&self) -> Option<Double> {
        (self.products.is_empty() && self.form.slopes.is_empty()).then(|| self.scale * self.form.constant)
    }

    fn plus(mut self, other: &Self) -> Self {
        let rounded = [&self, other].into_iter().filter(|part| part.is_rounded);
        self.blur += other.blur
            + rounded.map(|part| 4.0 * f64::EPSILON * (part.scale * part.form.constant).high.abs()).sum::<f64>();
        self.products.extend_from_slice(&other.products);
        self.form = self.linear().plus(other.scale, &other.form);
        Self { scale: Double::ONE, is_rounded: self.is_rounded || other.is_rounded, ..self }
    }

    fn times(self, other: &Self) -> Option<Self> {
        let is_rounded = self.is_rounded || other.is_rounded;
        let scaled = |mut this: Self, number: Double| {
            this.products.iter_mut().for_each(|product| product.0 = product.0 * number);
            Self { scale: this.scale * number, blur: this.blur * number.high.abs(), is_rounded, ..this }
        };
        match (self.as_number(), other.as_number()) {
            (_, Some(number)) => Some(scaled(self, number)),
            (Some(number), _) => Some(scaled(other.clone(), number)),
            _ if self.products.is_empty() && other.products.is_empty() => Some(Self {
                products: vec![(self.scale * other.scale, [self.form, other.form.clone()])],
                blur: self.blur * other.scale.high.abs() + other.blur * self.scale.high.abs(),
                is_rounded,
                ..Self::default()
            }),
            _ => None,
        }
    }
}

/// Reads terms with the parameters at their values.
pub struct Reader<'a> {
    pub terms: &'a Terms,
    pub parameters: &'a [(Var, Rational)],
    pub control: &'a Control,
}

impl Reader<'_> {
    fn parameter(&self, parameter: Var) -> &Rational {
        &self.parameters[self.parameters.partition_point(|entry| entry.0 < parameter)].1
    }

    /// The quadratic that a term is, if it is one.
    pub fn read(&self, root: Id) -> Result<Option<Quadratic>> {
        let terms = self.terms;
        if terms.sort(root) == Sort::Bool || terms.traits(root).has_ite {
            return Ok(None);
        }
        let mut read = Map::<Id, Quadratic>::default();
        for id in terms.reachable(&[root], |id| !matches!(terms.node(id), Node::Apply(..))) {
            self.control.tick()?;
            let parts: Vec<&Quadratic> = terms.arguments(id).iter().filter_map(|argument| read.get(argument)).collect();
            let number = |constant| Quadratic::of_form(Form { constant, slopes: Vec::new() });
            let product = |parts: &[&Quadratic]| {
                parts[1..].iter().try_fold(parts[0].clone(), |product, part| product.times(part))
            };
            let quadratic = match terms.node(id) {
                Node::Linear(form) => {
                    let slopes = form.coefficients().map(|(real, slope)| (real, slope.into())).collect();
                    Some(Quadratic::of_form(Form { constant: form.constant().into(), slopes }))
                }
                Node::Parameter(parameter) => Some(number(self.parameter(parameter).into())),
                Node::Sum(_) => Some(parts[1..].iter().fold(parts[0].clone(), |sum, part| sum.plus(part))),
                Node::Product(_) => product(&parts),
                Node::Power(_, exponent @ ..=16) => product(&vec![parts[0]; exponent as usize]),
                Node::Apply(..) => self.number(id).map(|value| Quadratic { is_rounded: true, ..number(value.into()) }),
                _ => None,
            };
            let is_finite = |number: Double| (1e-140..1e140).contains(&number.high.abs()) || number.high == 0.0;
            let is_usable = |own: &Quadratic| {
                own.products.len() <= MOST_PRODUCTS
                    && own.products.iter().map(|product| product.0).chain([own.scale, own.form.constant]).all(is_finite)
                    && own.form.slopes.iter().all(|slope| is_finite(slope.1))
            };
            let Some(quadratic) = quadratic.filter(is_usable) else { return Ok(None) };
            read.insert(id, quadratic);
        }
        Ok(read.remove(&root))
    }

    /// The value of a function without variables, if it is defined.
    fn number(&self, id: Id) -> Option<f64> {
        let range = |id| {
            Ranger::new(self.terms, id, |parameter| self.parameter(parameter).to_wide())
                .range(|_| Range::point(1.0.into()))
        };
        let is_defined = |&part: &Id| match self.terms.node(part) {
            Node::Apply(Function::Log | Function::LogGamma | Function::Digamma, argument) => {
                range(argument).low.mantissa() > 0.0
            }
            _ => true,
        };
        let is_number =
            self.terms.scope(&[id]).is_empty() && self.terms.reachable(&[id], |_| true).iter().all(is_defined);
        is_number.then(|| range(id).high.to_f64()).filter(|value| *value != 0.0)
    }
}
