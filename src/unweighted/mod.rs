//! The paper's reduction of WMI to unweighted MI over reals.
//!
//! A Boolean becomes a real between -1 and 1 that is positive where the Boolean is true. The weight becomes a product
//! of lengths, each linear within the branches of its `ite`s, and each length `L` a new real with `0 < t < L`.
//!
//! The paper drops the condition under which a weight applies, and assumes that no weight is negative. Here the
//! condition stays inside the length, and a sign that cannot be proved is refused. A new real is a neighbour of the
//! variables in its length, so a tree stays a tree unless a length holds two variables.

mod facts;
mod lengths;

use crate::arithmetic::Rational;
use crate::error::{Result, fail};
use crate::model::{Id, Model, Node, Relation, Sort, Terms, Var};
use crate::rewrite::factorise;
use crate::runtime::Control;
use crate::write::Symbols;

use facts::Facts;
use lengths::Lengths;

/// A model as a list of constraints and a list of weights, none of them a product.
struct Factors {
    constraints: Vec<Id>,
    weights: Vec<Id>,
}

impl Factors {
    fn new(terms: &mut Terms, support: &[Id], weights: &[Id], control: &Control) -> Result<Self> {
        let mut factors = Self { constraints: factorise(terms, support, control)?, weights: Vec::new() };
        for factor in factorise(terms, weights, control)? {
            match terms.sort(factor) {
                Sort::Real => factors.weights.push(factor),
                // In the support, an equality might define a variable.
                Sort::Bool if terms.traits(factor).has_equality => {
                    factors.weights.push(terms.ite(factor, Id::ONE, Id::ZERO)?)
                }
                Sort::Bool => factors.constraints.push(factor),
            }
        }
        Ok(factors)
    }
}

/// A model over reals alone, and with no weight, that has the same Z and the same queries as a lowered one.
pub fn reduce(model: &Model, control: &Control) -> Result<Model> {
    let terms = &mut model.terms.clone();
    let weights = terms.fix_parameters(&model.weights, &model.parameters, control)?;
    if let Some(function) = terms.first_smooth(&weights) {
        fail!(Unsupported, "{} is no polynomial, and only polynomial weights reduce to a volume", terms.show(function));
    }

    let mut factors = Factors::new(terms, &model.support, &weights, control)?;
    let mut facts = Facts::new(terms, &factors, control)?;
    let simplified = facts.without_settled_conditions(terms, &factors.weights)?;
    if simplified != factors.weights {
        factors = Factors::new(terms, &factors.constraints, &simplified, control)?;
        facts = Facts::new(terms, &factors, control)?;
    }
    let lengths = positive_lengths(terms, &factors.weights, &mut facts, control)?;
    unweighted(model, terms, &factors.constraints, &lengths, control)
}

/// Lengths that are never negative in the support, and whose product has the same integral as the weight.
fn positive_lengths(terms: &mut Terms, weights: &[Id], facts: &mut Facts, control: &Control) -> Result<Vec<Id>> {
    let mut expander = Lengths::new(terms, control);
    let mut all = Vec::new();
    // A negative factor, while their number is odd.
    let mut negative = None;
    control.begin_stage(weights.len());
    for &weight in weights {
        control.advance(1);
        let mut lengths = expander.of_factor(terms, weight)?;
        match facts.make_positive(terms, &mut lengths)? {
            Some(was_negative) if was_negative => negative = negative.xor(Some(weight)),
            Some(_) => {}
            None => fail!(
                Unsupported,
                "the weight's factor {} or one of its summands may change sign, and a volume cannot; if it keeps its \
                 sign, write it as a product or assert the bounds that show it",
                terms.show(weight)
            ),
        }
        all.extend(lengths.into_iter().filter(|&length| length != Id::ONE));
    }
    match negative {
        Some(weight) => {
            fail!(Unsupported, "the weight's factor {} is negative, and a volume is not", terms.show(weight))
        }
        None => Ok(all),
    }
}

/// Builds the result in an arena of its own. The variables of `terms` beyond the model's choose among summands.
fn unweighted(model: &Model, terms: &Terms, constraints: &[Id], lengths: &[Id], control: &Control) -> Result<Model> {
    let mut result = Model::default();
    result.doubts.remarks = model.warnings();
    let mut symbols = Symbols::new(model);
    let minus_one = result.terms.constant(&Rational::from(-1))?;
    let mut images = Vec::with_capacity(terms.variable_count());
    for variable in (0..terms.variable_count() as u32).map(Var) {
        control.tick()?;
        images.push(match (terms.node(terms.of(variable)), terms.name(variable)) {
            (Node::Parameter(_), _) => Id::ZERO,
            (Node::Bool(_), name) => {
                let name = if name.is_empty() { symbols.fresh("bool") } else { name.into() };
                let real = declare_between(&mut result, &name, minus_one, Id::ONE)?;
                result.terms.compare(real, Relation::Gt, Id::ZERO)?
            }
            (Node::Linear(_), "") if variable.index() < model.terms.variable_count() => {
                result.declare(&symbols.fresh("real"), Sort::Real)?
            }
            (Node::Linear(_), "") => declare_between(&mut result, &symbols.fresh("summand"), Id::ZERO, Id::ONE)?,
            (Node::Linear(_), name) => result.declare(name, Sort::Real)?,
            _ => unreachable!("no other term is a variable"),
        });
    }
    let import = |result: &mut Model, id| {
        control.tick()?;
        control.fits(terms.bytes() + result.terms.bytes())?;
        result.terms.import(terms, id, |variable| Ok(images[variable.index()]))
    };
    let mut replaced: Vec<_> = model.replaced.iter().collect();
    replaced.sort_unstable();
    for (variable, &value) in replaced {
        let value = import(&mut result, value)?;
        let definition = result.terms.compare(images[variable.index()], Relation::Eq, value)?;
        result.require(definition)?;
    }
    for &constraint in constraints {
        let constraint = import(&mut result, constraint)?;
        result.require(constraint)?;
    }
    for &length in lengths {
        let length = import(&mut result, length)?;
        declare_between(&mut result, &symbols.fresh("weight"), Id::ZERO, length)?;
    }
    for (name, query) in &model.queries {
        let query = import(&mut result, *query)?;
        result.add_query(name, query)?;
    }
    Ok(result)
}

fn declare_between(model: &mut Model, name: &str, low: Id, high: Id) -> Result<Id> {
    let real = model.declare(name, Sort::Real)?;
    for (relation, bound) in [(Relation::Gt, low), (Relation::Lt, high)] {
        let comparison = model.terms.compare(real, relation, bound)?;
        model.require(comparison)?;
    }
    Ok(real)
}
