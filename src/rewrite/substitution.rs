//! The change of variables that every rewrite, observation and new coordinate goes through.

use super::factorise;
use super::walk::{post_order, with_aliases};
use crate::arithmetic::Rational;
use crate::error::Result;
use crate::model::{Id, Map, Node, Sort, Terms, Var};
use crate::runtime::Control;

/// A linear equation, solved for one of its reals.
#[derive(Clone, Copy)]
pub struct Pivot {
    pub real: Var,
    pub value: Id,
    /// The magnitude of the value's derivative by the equation's other side.
    pub jacobian: Id,
}

/// Solves `form = target` for a real of the linear form.
pub fn pivot(terms: &mut Terms, form: Id, real: Var, target: Id) -> Result<Pivot> {
    let Node::Linear(form) = terms.node(form) else { unreachable!("the caller passes a form") };
    let scale = form.coefficient(real).reciprocal();
    let others = form.coefficients().filter(|pair| pair.0 != real);
    let others: Vec<_> = others.map(|(other, coefficient)| (other, -&(coefficient * &scale))).collect();
    let rest = terms.linear(&-&(form.constant() * &scale), others)?;
    let value = terms.combination(&[(Rational::ONE, rest), (scale.clone(), target)])?;
    Ok(Pivot { real, value: terms.flatten(value)?, jacobian: terms.constant(&scale.abs())? })
}

/// A factor that is 1 where a guard on Booleans fails, and Dirac's delta of the difference of two reals where it holds.
#[derive(Clone, Copy)]
pub struct Delta {
    pub guard: Id,
    pub reals: [Var; 2],
}

/// A change of variables.
#[derive(Default)]
pub struct Substitution {
    /// Each eliminated variable, with its value in the remaining and the added variables.
    pub eliminated: Vec<(Var, Id)>,
    /// New unnamed variables, which belong to the model whether the factors use them or not.
    pub added: Vec<Var>,
    /// The factors of the Jacobian. They belong to the measure, so an integral needs them and a maximum must not.
    pub jacobian: Vec<Id>,
    pub deltas: Vec<Delta>,
    /// Terms with a narrow value, which is put in first, since the values of their reals would make them wide.
    pub aliases: Map<Id, Id>,
}

impl From<Pivot> for Substitution {
    fn from(pivot: Pivot) -> Self {
        Self { eliminated: vec![(pivot.real, pivot.value)], jacobian: vec![pivot.jacobian], ..Self::default() }
    }
}

impl Substitution {
    /// Adds a new variable.
    pub fn declare(&mut self, terms: &mut Terms, sort: Sort) -> Result<Var> {
        let variable = terms.declare(None, sort)?;
        self.added.push(variable);
        Ok(variable)
    }

    pub fn eliminate(&mut self, pivot: Pivot) {
        self.eliminated.push((pivot.real, pivot.value));
        self.jacobian.push(pivot.jacobian);
    }

    /// Puts values that hold eliminated reals, though not in a cycle, in terms of the remaining variables.
    ///
    /// Gives up and returns false once their coefficients together have more than `most_bits`.
    pub(super) fn resolve(&mut self, terms: &mut Terms, most_bits: usize, control: &Control) -> Result<bool> {
        let mut values: Map<Var, Id> = self.eliminated.iter().copied().collect();
        let reals: Vec<Var> = self.eliminated.iter().map(|pair| pair.0).collect();
        let within = |real| Ok(terms.reals(&[values[&real]]).into_iter().filter(|inner| values.contains_key(inner)));
        let mut bits = 0;
        for real in post_order(&reals, within, control)? {
            let value = terms.substitute(&[values[&real]], |inner| values.get(&inner).copied(), control)?[0];
            let value = terms.flatten(value)?;
            values.insert(real, value);
            if let Node::Linear(form) = terms.node(value) {
                bits += form.coefficients().map(|pair| 64 + pair.1.bits()).sum::<usize>();
            }
            if bits > most_bits {
                return Ok(false);
            }
        }
        self.eliminated.iter_mut().for_each(|(real, value)| *value = values[real]);
        Ok(true)
    }

    /// Puts the values into some factors, and into the Jacobian.
    pub fn apply(mut self, terms: &mut Terms, factors: &[Id], control: &Control) -> Result<Rewritten> {
        let values: Map<Var, Id> = self.eliminated.iter().copied().collect();
        let roots = with_aliases(terms, &[factors, &self.jacobian].concat(), &self.aliases, control)?;
        let mut images = terms.substitute(&roots, |real| values.get(&real).copied(), control)?;
        self.jacobian = images.split_off(factors.len());
        Ok(Rewritten { factors: images, change: self })
    }
}

/// A model's factors after a change of variables.
#[derive(Default)]
pub struct Rewritten {
    pub factors: Vec<Id>,
    pub change: Substitution,
}

impl Rewritten {
    /// A new Boolean that is equivalent to a condition, as in Tseitin's transformation.
    ///
    /// It has one value at each point, so Z is unchanged.
    pub(super) fn name(&mut self, terms: &mut Terms, condition: Id) -> Result<Id> {
        let name = self.change.declare(terms, Sort::Bool).map(|name| terms.of(name))?;
        self.factors.push(terms.iff(name, condition)?);
        Ok(name)
    }

    /// The smallest factors of what is integrated: the factors times the Jacobian.
    pub fn integrand(&self, terms: &mut Terms, control: &Control) -> Result<Vec<Id>> {
        factorise(terms, &[&self.factors[..], &self.change.jacobian].concat(), control)
    }
}
