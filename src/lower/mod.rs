//! Lowers a model to the language that the solver knows: reals, Booleans, polynomials, `ite` and linear comparisons.
//!
//! An integer becomes Booleans, a rounded term a tree of comparisons, and a comparison of ratios a linear one. A
//! variable whose definition is not linear is replaced by it, and point masses become definitions by cases. Queries and evidence then go the same way.

mod additions;
mod domains;
mod functions;
mod integers;
mod paths;
mod point_masses;
mod ranges;
mod whole;

use std::sync::{Arc, OnceLock};

use crate::error::{Error, Result};
use crate::model::{Id, Linearity, Map, Model, Node, Relation, Terms, Var};
use crate::rewrite::{Definitions, factorise, find_definitions, take_apart};
use crate::runtime::Control;
pub use additions::Additions;
use domains::Domains;
pub use domains::divides_by_zero;
use integers::Integers;
use ranges::Ranges;

/// A model as it was written, and as it is solved.
pub struct Lowered {
    pub written: Arc<Model>,
    /// Its arena extends the written model's. `None` if there was nothing to lower.
    changed: Option<Arc<Model>>,
    integers: Arc<Integers>,
    /// The integers that have no digits, with their definitions as they were written.
    defined: Arc<Map<Var, Id>>,
    /// The variables whose definitions are not linear, with their values.
    curved: Arc<Map<Var, Id>>,
    pub added: Additions,
    ranges: OnceLock<Ranges>,
    domains: OnceLock<Domains>,
}

/// A model's factors, by where they come from. Only those of the support can define a variable.
struct Factors {
    support: Vec<Id>,
    weights: Vec<Id>,
}

impl Factors {
    fn of(terms: &mut Terms, model: &Model, control: &Control) -> Result<Self> {
        let mut support = take_apart(terms, &model.support, control)?;
        if model.point_masses {
            support = point_masses::with_meetings(terms, &support, control)?;
        }
        Ok(Self { support, weights: take_apart(terms, &model.weights, control)? })
    }

    fn all(&self) -> Vec<Id> {
        [&self.support[..], &self.weights].concat()
    }

    fn map(&self, change: impl FnOnce(&[Id]) -> Result<Vec<Id>>) -> Result<Self> {
        let mut support = change(&self.all())?;
        Ok(Self { weights: support.split_off(self.support.len()), support })
    }
}

impl Lowered {
    pub fn new(written: Model, control: &Control) -> Result<Self> {
        let (integers, defined, curved, added, ranges, domains) = Default::default();
        let mut this =
            Self { written: written.into(), changed: None, integers, defined, curved, added, ranges, domains };
        let Model { terms, variables, support, weights, .. } = &*this.written;
        let mut integers: Vec<Var> = variables.iter().copied().filter(|&variable| terms.is_integer(variable)).collect();
        let has_work = support.iter().chain(weights).any(|&root| terms.traits(root).needs_lowering)
            || this.may_define() && weights.iter().any(|&root| terms.traits(root).has_function);
        if integers.is_empty() && !has_work && !this.written.point_masses {
            return Ok(this);
        }
        let mut terms = terms.clone();
        let mut factors = Factors::of(&mut terms, &this.written, control)?;
        if !integers.is_empty() {
            this.defined = whole::defined_integers(&mut terms, &factors.support, &factors.weights, control)?.into();
            integers.retain(|integer| !this.defined.contains_key(integer));
            let ranges = Ranges::new(&this.written, control)?;
            let is_smooth = factors.weights.iter().any(|&weight| terms.traits(weight).is_smooth);
            this.integers = Integers::new(&mut terms, &integers, &ranges, is_smooth, control)?.into();
            this.ranges = ranges.into();
            factors.support = integers::gathered(&mut terms, &factors.support, control)?;
            factors.weights = integers::gathered(&mut terms, &factors.weights, control)?;
        }
        let mut factors = factors.map(|roots| this.checked(&mut terms, roots, control))?;
        factors.support.extend(&this.integers.constraints);
        let mut replaced = Vec::new();
        if this.written.point_masses {
            (factors, replaced) = point_masses::lower(&mut terms, factors, control)?;
        }
        if factors.support.iter().any(|&factor| terms.traits(factor).has_function) {
            factors = this.without_curved(&mut terms, factors, control)?;
        }
        functions::refuse_any(&terms, &factors.all())?;
        for (&integer, &value) in this.defined.iter() {
            replaced.push((integer, this.lowered(&mut terms, &[value], control)?[0]));
        }
        for (_, value) in &mut replaced {
            *value = this.put_curved(&mut terms, &[*value], control)?[0];
        }
        this.changed = Some(this.assemble(terms, factors, replaced).into());
        Ok(this)
    }

    /// Whether a real may be defined. Otherwise each has a density, and no linear form of reals is 0 with any mass.
    fn may_define(&self) -> bool {
        let has_equality = |terms: &Terms, id: &Id| terms.traits(*id).has_equality;
        self.written.point_masses
            || self.written.support.iter().any(|id| has_equality(&self.written.terms, id))
            || self.added.terms.iter().any(|terms| self.added.support.values().any(|id| has_equality(terms, id)))
    }

    /// The model to solve, without the additions. Its queries are still those of the written one.
    pub fn model(&self) -> &Model {
        self.changed.as_ref().unwrap_or(&self.written)
    }

    fn assemble(&self, mut terms: Terms, Factors { support, weights }: Factors, others: Vec<(Var, Id)>) -> Model {
        let replaced: Map<Var, Id> = self.integers.values().chain(Map::clone(&self.curved)).chain(others).collect();
        let added = (self.written.terms.variable_count() as u32..terms.variable_count() as u32).map(Var);
        let mut variables: Vec<Var> = self.written.variables.iter().copied().chain(added).collect();
        variables.retain(|variable| !replaced.contains_key(variable));
        terms.freeze();
        let mut model = Model::clone(&self.written);
        (model.terms, model.variables, model.replaced) = (terms, variables, Arc::new(replaced));
        (model.support, model.weights) = (support, weights);
        model
    }

    /// Lowers a query or evidence, in an extension of the lowered model's arena.
    pub fn term(&self, terms: &mut Terms, term: Id, control: &Control) -> Result<Id> {
        let traits = terms.traits(term);
        if !traits.has_integer && !traits.has_function && self.curved.is_empty() {
            return Ok(term);
        }
        let term = self.put_curved(terms, &[term], control)?;
        let term = self.checked(terms, &term, control)?;
        functions::refuse_any(terms, &term).map(|()| term[0])
    }

    /// Lowers terms, unless one of them is undefined somewhere in the support.
    fn checked(&self, terms: &mut Terms, roots: &[Id], control: &Control) -> Result<Vec<Id>> {
        self.check_domains(terms, roots, control)?;
        self.lowered(terms, roots, control)
    }

    /// Lowers all but the equalities that are not linear, and the divisors that no comparison holds.
    fn lowered(&self, terms: &mut Terms, roots: &[Id], control: &Control) -> Result<Vec<Id>> {
        let roots = match self.defined.is_empty() {
            true => roots.to_vec(),
            false => terms.substitute(roots, |integer| self.defined.get(&integer).copied(), control)?,
        };
        let roots = self.integers.tabulated(terms, &roots, control)?;
        let ranges = || cached(&self.ranges, || Ranges::new(&self.whole(), control));
        let roots = functions::without_floors(terms, &roots, ranges, control)?;
        let roots = self.integers.substituted(terms, &roots, control)?;
        functions::without_divisions(terms, &roots, control)
    }

    /// Takes out the variables whose definitions are not linear, or hold such a variable.
    fn without_curved(&mut self, terms: &mut Terms, factors: Factors, control: &Control) -> Result<Factors> {
        let support = factorise(terms, &factors.support, control)?;
        let Definitions { values, factors: rest, .. } = find_definitions(terms, &support, control)?;
        let mut support = Vec::new();
        for (variable, value) in values {
            let value = self.put_curved(terms, &[value], control)?[0];
            if terms.traits(value).linearity == Linearity::Nonlinear {
                Arc::make_mut(&mut self.curved).insert(variable, value);
            } else {
                support.push(terms.compare(terms.of(variable), Relation::Eq, value)?);
            }
        }
        support.extend(rest);
        let factors = Factors { support, ..factors }.map(|roots| self.put_curved(terms, roots, control))?;
        factors.map(|roots| self.checked(terms, roots, control))
    }

    fn put_curved(&self, terms: &mut Terms, roots: &[Id], control: &Control) -> Result<Vec<Id>> {
        if self.curved.is_empty() {
            return Ok(roots.to_vec());
        }
        let images = terms.substitute(roots, |variable| self.curved.get(&variable).copied(), control);
        images.map_err(|error| self.blame_curved(terms, roots, error))
    }

    /// Adds the name of a compared variable to the error that its definition has caused.
    fn blame_curved(&self, terms: &Terms, roots: &[Id], error: Error) -> Error {
        let mut comparisons = terms.reachable(roots, |_| true);
        comparisons.retain(|id| matches!(terms.node(*id), Node::Compare(..) | Node::Equal(..) | Node::Apply(..)));
        match terms.scope(&comparisons).into_iter().find(|variable| self.curved.contains_key(variable)) {
            Some(variable) => error.at(format_args!("`{:.60}` is compared or has bounds", terms.name(variable))),
            None => error,
        }
    }

    /// The model to solve, with its queries lowered too.
    pub fn with_queries(&self, control: &Control) -> Result<Model> {
        let mut model = self.model().clone();
        for index in 0..model.queries.len() {
            model.queries[index].1 = self.term(&mut model.terms, self.written.queries[index].1, control)?;
        }
        Ok(model)
    }
}

/// The value in a cell, which is made on first use unless that fails.
fn cached<T>(cell: &OnceLock<T>, make: impl FnOnce() -> Result<T>) -> Result<&T> {
    match cell.get() {
        Some(value) => Ok(value),
        None => make().map(|value| cell.get_or_init(|| value)),
    }
}

/// Builds the roots again from the leaves up, with `change` applied to each term for which `enter` is true.
fn rebuild(
    terms: &mut Terms,
    roots: &[Id],
    enter: impl Fn(&Terms, Id) -> bool,
    mut change: impl FnMut(&mut Terms, Id) -> Result<Id>,
    control: &Control,
) -> Result<Vec<Id>> {
    let mut images = Map::default();
    let current = |images: &Map<Id, Id>, id: &Id| *images.get(id).unwrap_or(id);
    for id in terms.reachable(roots, |id| enter(terms, id)) {
        if enter(terms, id) {
            control.fits(terms.bytes()).and_then(|()| control.tick())?;
            let arguments: Vec<Id> = terms.arguments(id).iter().map(|argument| current(&images, argument)).collect();
            let image = terms.with_arguments(id, &arguments)?;
            images.insert(id, change(terms, image)?);
        }
    }
    Ok(roots.iter().map(|root| current(&images, root)).collect())
}
