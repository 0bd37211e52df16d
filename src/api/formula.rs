//! The public builder of models.

use std::fmt;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::arithmetic::{BigRational, Rational};
use crate::error::{Result, fail};
use crate::model::{self, Function, Id, Model, Node, Relation, Terms, Var};

/// Whether a term is a number or a truth value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Sort {
    /// A real number.
    Real,
    /// A truth value.
    Bool,
    /// An integer variable. It may stand wherever a real term may.
    Int,
}

/// A real or Boolean expression. It belongs to the formula that made it, and other formulas refuse it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Term(
    /// The formula's serial number, never 0, in the upper half, and the term's id in the lower.
    pub(crate) u64,
);

/// A formula's model, which its solutions keep alive so that they can take terms built later.
pub(crate) struct Shared {
    serial: u32,
    model: Mutex<Model>,
}

impl Shared {
    /// Locks the model. Nothing that may run the progress callback is done under the lock.
    pub fn lock(&self) -> MutexGuard<'_, Model> {
        self.model.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A copy of the model that shares its terms.
    pub fn snapshot(&self) -> Model {
        let mut model = self.lock();
        model.terms.freeze();
        model.clone()
    }

    pub fn term(&self, id: Id) -> Term {
        Term(u64::from(self.serial) << 32 | u64::from(id.0))
    }

    pub fn id(&self, terms: &Terms, term: Term) -> Result<Id> {
        let id = Id(term.0 as u32);
        if self.term(id) != term || id.0 as usize >= terms.count() {
            fail!(Invalid, "the term does not belong to this formula; each formula, a copy too, has terms of its own");
        }
        Ok(id)
    }
}

/// A model under construction: variables, a support, a weight, and named queries.
///
/// A call that fails changes nothing. Threads may share a formula.
pub struct Formula {
    pub(crate) shared: Arc<Shared>,
}

impl fmt::Debug for Formula {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let variables = self.shared.lock().variables.len();
        f.debug_struct("Formula").field("variables", &variables).finish_non_exhaustive()
    }
}

impl Default for Formula {
    fn default() -> Self {
        Self::from_model(Model::default())
    }
}

impl Formula {
    /// A formula with no variables, whose support is everything and whose weight is 1.
    pub fn new() -> Self {
        Self::default()
    }

    pub(crate) fn from_model(model: Model) -> Self {
        static CREATED: AtomicU32 = AtomicU32::new(0);
        let serial = CREATED.fetch_add(1, Relaxed) % u32::MAX + 1;
        Self { shared: Arc::new(Shared { serial, model: Mutex::new(model) }) }
    }

    /// An independent formula with the same model. Its terms are its own: get them by [`Self::find`] or from its lists.
    pub fn copy(&self) -> Self {
        Self::from_model(self.shared.snapshot())
    }

    /// Runs `action` on the model and the ids of `terms`.
    fn with<T>(&self, terms: &[Term], action: impl FnOnce(&mut Model, &[Id]) -> Result<T>) -> Result<T> {
        let mut model = self.shared.lock();
        let ids = terms.iter().map(|&term| self.shared.id(&model.terms, term));
        let ids: smallvec::SmallVec<[Id; 4]> = ids.collect::<Result<_>>()?;
        action(&mut model, &ids)
    }

    pub(super) fn build(&self, arguments: &[Term], make: impl FnOnce(&mut Terms, &[Id]) -> Result<Id>) -> Result<Term> {
        self.with(arguments, |model, ids| make(&mut model.terms, ids)).map(|id| self.shared.term(id))
    }

    /// Declares a real variable with `low <= variable <= high`. Either bound may be infinite.
    pub fn real(&self, name: &str, low: f64, high: f64) -> Result<Term> {
        if !(low <= high && low < f64::INFINITY && high > f64::NEG_INFINITY) {
            fail!(Invalid, "the bounds of `{name}`, {low} and {high}, are not an interval");
        }
        self.with(&[], |model, _| {
            let variable = model.declare(name, model::Sort::Real)?;
            for (relation, bound) in [(Relation::Ge, low), (Relation::Le, high)] {
                if bound.is_finite() {
                    let bound = model.terms.constant(&Rational::from_f64(bound)?)?;
                    let comparison = model.terms.compare(variable, relation, bound)?;
                    model.require(comparison)?;
                }
            }
            Ok(self.shared.term(variable))
        })
    }

    /// Declares an integer with `low <= variable <= high`, which Z sums over.
    ///
    /// `i64::MIN` and `i64::MAX` stand for no bound. One must then follow from the support.
    pub fn int(&self, name: &str, low: i64, high: i64) -> Result<Term> {
        if low > high {
            fail!(Invalid, "the bounds of `{name}`, {low} and {high}, are not an interval");
        }
        self.with(&[], |model, _| {
            let variable = model.declare_integer(name)?;
            for (relation, bound, none) in [(Relation::Ge, low, i64::MIN), (Relation::Le, high, i64::MAX)] {
                if bound != none {
                    let bound = model.terms.constant(&bound.into())?;
                    let comparison = model.terms.compare(variable, relation, bound)?;
                    model.require(comparison)?;
                }
            }
            Ok(self.shared.term(variable))
        })
    }

    /// Declares a Boolean variable.
    pub fn boolean(&self, name: &str) -> Result<Term> {
        self.with(&[], |model, _| model.declare(name, model::Sort::Bool)).map(|id| self.shared.term(id))
    }

    /// Declares a parameter: a number in weights that can be changed between solves.
    pub fn parameter(&self, name: &str, value: f64) -> Result<Term> {
        self.with(&[], |model, _| model.declare_parameter(name, Rational::from_f64(value)?))
            .map(|id| self.shared.term(id))
    }

    /// Changes a parameter for later solves.
    pub fn set_parameter(&self, parameter: Term, value: f64) -> Result<()> {
        self.assign(parameter, Rational::from_f64(value)?)
    }

    /// Changes a parameter to a decimal or a fraction in text, exactly.
    pub fn set_parameter_text(&self, parameter: Term, value: &str) -> Result<()> {
        self.assign(parameter, Rational::parse(value)?)
    }

    /// Changes a parameter to a fraction.
    pub fn set_parameter_rational(&self, parameter: Term, value: &BigRational) -> Result<()> {
        self.assign(parameter, Rational::from_big(value)?)
    }

    fn assign(&self, parameter: Term, value: Rational) -> Result<()> {
        self.with(&[parameter], |model, ids| {
            let Node::Parameter(variable) = model.terms.node(ids[0]) else {
                fail!(Invalid, "`{}` is not a parameter", model.terms.show(ids[0]));
            };
            let index = model.parameters.partition_point(|entry| entry.0 < variable);
            model.parameters[index].1 = value;
            Ok(())
        })
    }

    /// A number, at the exact binary value of the double.
    pub fn constant(&self, value: f64) -> Result<Term> {
        self.build(&[], |terms, _| terms.constant(&Rational::from_f64(value)?))
    }

    /// The number `numerator / denominator`.
    pub fn fraction(&self, numerator: i64, denominator: i64) -> Result<Term> {
        self.build(&[], |terms, _| {
            let (numerator, denominator) = (terms.constant(&numerator.into())?, terms.constant(&denominator.into())?);
            divide(terms, numerator, denominator)
        })
    }

    /// A number in text, exactly: `0.1`, `-2e-5` or `1/3`.
    pub fn constant_text(&self, text: &str) -> Result<Term> {
        self.build(&[], |terms, _| terms.constant(&Rational::parse(text)?))
    }

    /// A fraction of any length.
    pub fn constant_rational(&self, value: &BigRational) -> Result<Term> {
        let value = Rational::from_big(value)?;
        self.build(&[], |terms, _| terms.constant(&value))
    }

    /// The Boolean term `true` or `false`.
    pub fn truth(&self, value: bool) -> Term {
        self.shared.term(Terms::truth(value))
    }

    /// The sum of real terms; 0 if there are none.
    pub fn sum(&self, summands: &[Term]) -> Result<Term> {
        self.build(summands, Terms::sum)
    }

    /// The product of real terms; 1 if there are none.
    pub fn product(&self, factors: &[Term]) -> Result<Term> {
        self.build(factors, Terms::product)
    }

    /// `a + b`.
    pub fn add(&self, a: Term, b: Term) -> Result<Term> {
        self.sum(&[a, b])
    }

    /// `a - b`.
    pub fn sub(&self, a: Term, b: Term) -> Result<Term> {
        self.build(&[a, b], |terms, ids| terms.difference(ids[0], ids[1]))
    }

    /// `a * b`.
    pub fn mul(&self, a: Term, b: Term) -> Result<Term> {
        self.product(&[a, b])
    }

    /// `a / b`. In a comparison, the divisor must keep its sign.
    pub fn div(&self, a: Term, b: Term) -> Result<Term> {
        self.build(&[a, b], |terms, ids| divide(terms, ids[0], ids[1]))
    }

    /// `-a`.
    pub fn neg(&self, a: Term) -> Result<Term> {
        self.build(&[a], |terms, ids| terms.negative(ids[0]))
    }

    /// `base` to a whole power.
    pub fn pow(&self, base: Term, exponent: u32) -> Result<Term> {
        self.build(&[base], |terms, ids| terms.power(ids[0], exponent.into()))
    }

    /// The absolute value.
    pub fn abs(&self, a: Term) -> Result<Term> {
        self.build(&[a], |terms, ids| terms.abs(ids[0]))
    }

    /// The least of one or more linear terms.
    pub fn min(&self, terms: &[Term]) -> Result<Term> {
        self.build(terms, Terms::min)
    }

    /// The greatest of one or more linear terms.
    pub fn max(&self, terms: &[Term]) -> Result<Term> {
        self.build(terms, Terms::max)
    }

    /// A linear term rounded down to a whole number. The support must bound it.
    pub fn floor(&self, a: Term) -> Result<Term> {
        self.build(&[a], |terms, ids| terms.apply(Function::Floor, ids[0]))
    }

    /// `entries[index]`, counted from 0. The entries are all real or all Boolean, and the index is rounded down.
    ///
    /// A solve or a query fails if the support lets the index leave the table.
    pub fn select(&self, index: Term, entries: &[Term]) -> Result<Term> {
        self.build(&[&[index], entries].concat(), |terms, ids| terms.select(ids[0], &ids[1..]))
    }

    /// If, then, else. Both branches are real, or both are Boolean.
    pub fn ite(&self, condition: Term, then: Term, otherwise: Term) -> Result<Term> {
        self.build(&[condition, then, otherwise], |terms, ids| terms.ite(ids[0], ids[1], ids[2]))
    }

    /// Compares two real terms. They must be linear, and may hold `ite`s.
    pub fn compare(&self, left: Term, relation: Relation, right: Term) -> Result<Term> {
        self.build(&[left, right], |terms, ids| terms.compare(ids[0], relation, ids[1]))
    }

    /// The comparison of a sum of `coefficient * term` with a bound.
    pub fn literal(&self, summands: &[(f64, Term)], relation: Relation, bound: f64) -> Result<Term> {
        let arguments: Vec<Term> = summands.iter().map(|summand| summand.1).collect();
        self.build(&arguments, |terms, ids| {
            let parts = summands.iter().zip(ids).map(|(summand, &id)| Ok((Rational::from_f64(summand.0)?, id)));
            let left = terms.combination(&parts.collect::<Result<Vec<_>>>()?)?;
            let right = terms.constant(&Rational::from_f64(bound)?)?;
            terms.compare(left, relation, right)
        })
    }

    /// The negation of a Boolean term.
    pub fn not(&self, a: Term) -> Result<Term> {
        self.build(&[a], |terms, ids| terms.not(ids[0]))
    }

    /// The conjunction of Boolean terms; true if there are none.
    pub fn and(&self, conjuncts: &[Term]) -> Result<Term> {
        self.build(conjuncts, Terms::and)
    }

    /// The disjunction of Boolean terms; false if there are none.
    pub fn or(&self, disjuncts: &[Term]) -> Result<Term> {
        self.build(disjuncts, Terms::or)
    }

    /// True unless `premise` holds and `conclusion` does not.
    pub fn implies(&self, premise: Term, conclusion: Term) -> Result<Term> {
        self.build(&[premise, conclusion], |terms, ids| terms.implies(ids[0], ids[1]))
    }

    /// True when two Boolean terms agree.
    pub fn iff(&self, a: Term, b: Term) -> Result<Term> {
        self.build(&[a, b], |terms, ids| terms.iff(ids[0], ids[1]))
    }

    /// True when two Boolean terms differ.
    pub fn xor(&self, a: Term, b: Term) -> Result<Term> {
        self.build(&[a, b], |terms, ids| terms.xor(ids[0], ids[1]))
    }

    /// Sets whether each equality that the support asserts counts, with the measure of the variables that it leaves.
    ///
    /// It is off at first, and an equality that defines no variable then has measure zero.
    pub fn set_point_masses(&self, enabled: bool) {
        self.shared.lock().point_masses = enabled;
    }

    /// Restricts the support to where a Boolean term holds.
    pub fn add_constraint(&self, constraint: Term) -> Result<()> {
        self.with(&[constraint], |model, ids| model.require(ids[0]))
    }

    /// Restricts the support to where at least one of the literals holds.
    pub fn add_clause(&self, literals: &[Term]) -> Result<()> {
        self.add_constraint(self.or(literals)?)
    }

    /// Multiplies the weight by a real term.
    pub fn add_weight(&self, weight: Term) -> Result<()> {
        self.with(&[weight], |model, ids| model.add_weight(ids[0]))
    }

    /// Multiplies the weight by a real term where `literal` holds, and by 1 elsewhere.
    pub fn add_literal_weight(&self, literal: Term, weight: Term) -> Result<()> {
        self.with(&[weight], |model, ids| model.terms.expect(ids[0], model::Sort::Real))?;
        self.add_weight(self.ite(literal, weight, self.shared.term(Id::ONE))?)
    }

    /// Stores a Boolean term under a name that no other query has. It does not change the model.
    pub fn add_query(&self, name: &str, query: Term) -> Result<()> {
        self.with(&[query], |model, ids| model.add_query(name, ids[0]))
    }

    /// The variables, in the order of their declaration.
    pub fn variables(&self) -> Vec<Term> {
        let model = self.shared.lock();
        model.variables.iter().map(|&variable| self.shared.term(model.terms.of(variable))).collect()
    }

    /// The parameters, in the order of their declaration.
    pub fn parameters(&self) -> Vec<Term> {
        let model = self.shared.lock();
        model.parameters.iter().map(|entry| self.shared.term(model.terms.of(entry.0))).collect()
    }

    /// The queries with their names, in the order in which they were added.
    pub fn queries(&self) -> Vec<(String, Term)> {
        self.shared.lock().queries.iter().map(|(name, id)| (name.clone(), self.shared.term(*id))).collect()
    }

    /// What was doubtful in the files that the formula was read from. Its solutions' warnings start with these.
    pub fn warnings(&self) -> Vec<String> {
        self.shared.lock().warnings()
    }

    /// The variable or parameter with this name.
    pub fn find(&self, name: &str) -> Option<Term> {
        let terms = &self.shared.lock().terms;
        terms.find(name).map(|variable| self.shared.term(terms.of(variable)))
    }

    /// The query with this name.
    pub fn find_query(&self, name: &str) -> Option<Term> {
        self.shared.lock().find_query(name).map(|id| self.shared.term(id))
    }

    /// The name of a variable or parameter.
    pub fn name(&self, variable: Term) -> Result<String> {
        self.with(&[variable], |model, ids| {
            let named: Option<Var> = match model.terms.node(ids[0]) {
                Node::Parameter(parameter) => Some(parameter),
                _ => model.terms.as_variable(ids[0]),
            };
            match named {
                Some(variable) => Ok(model.terms.name(variable).into()),
                None => fail!(Invalid, "`{}` is not a variable or a parameter", model.terms.show(ids[0])),
            }
        })
    }

    /// Whether a term is Boolean, an integer variable, or any other number.
    pub fn sort(&self, term: Term) -> Result<Sort> {
        self.with(&[term], |Model { terms, .. }, ids| {
            Ok(match terms.sort(ids[0]) {
                model::Sort::Bool => Sort::Bool,
                _ if terms.as_variable(ids[0]).is_some_and(|variable| terms.is_integer(variable)) => Sort::Int,
                model::Sort::Real => Sort::Real,
            })
        })
    }
}

fn divide(terms: &mut Terms, a: Id, b: Id) -> Result<Id> {
    if b == Id::ZERO {
        fail!(Invalid, "division by zero");
    }
    terms.quotient(a, b)
}
