//! Turns the equalities that a support asserts into definitions, so that parts of all dimensions add up.
//!
//! A real that an equality fixes in some cases is *split*: it becomes `ite(guard, value, rest)`. Where the guard holds
//! the new real `rest` runs over [0, 1], so it counts as 1. Most guards can be read off the formula, as for any
//! definition by cases. The other equalities get new Booleans for their guards.

mod pins;
mod temporaries;

use super::{Factors, rebuild};
use crate::error::Result;
use crate::model::{Id, Node, Relation, Sort, Terms, Var};
use crate::rewrite::{Split, factorise, find_partial_definitions, has_plane, join_meetings, take_apart};
use crate::runtime::Control;

/// A model whose equalities are being solved.
struct Solved {
    /// The defined reals. Their values may hold each other, but not in a cycle.
    values: Vec<(Var, Id)>,
    splits: Vec<Split>,
    support: Vec<Id>,
    /// Conditions whose equalities are only tested.
    tests: Vec<Id>,
    weights: Vec<Id>,
}

/// The factors of a support with an equality for each pair of inequalities that meet.
pub fn with_meetings(terms: &mut Terms, support: &[Id], control: &Control) -> Result<Vec<Id>> {
    // The equalities keep their order, which decides what they define.
    let (bounds, others): (Vec<Id>, Vec<Id>) = support.iter().partition(|&&id| !terms.traits(id).has_equality);
    let roots = [others, vec![terms.and(&bounds)?]].concat();
    let roots = join_meetings(terms, &roots, control)?.roots;
    take_apart(terms, &roots, control)
}

/// Factors in which each asserted equality is a plain definition, and the values of the temporaries that they lack.
pub fn lower(terms: &mut Terms, factors: Factors, control: &Control) -> Result<(Factors, Vec<(Var, Id)>)> {
    let candidates = temporaries::candidates(terms, &factors);
    let support = with_plain_conditions(terms, &factors.support, control)?;
    let support = factorise(terms, &support, control)?;
    let found = find_partial_definitions(terms, &support, control)?;
    let Factors { weights, .. } = factors;
    let mut solved =
        Solved { values: found.values, splits: found.splits, support: found.factors, tests: Vec::new(), weights };
    pins::solve(terms, &mut solved, control)?;
    let replaced = temporaries::settle(terms, &mut solved, &candidates, control)?;

    let Solved { values, splits, support, mut tests, mut weights } = solved;
    for Split { guard, rest, .. } in splits {
        let counts_as_one = in_unit_interval(terms, rest)?;
        tests.push(terms.implies(guard, counts_as_one)?);
    }
    let definition = |(real, value)| terms.compare(terms.of(real), Relation::Eq, value);
    let mut definitions = values.into_iter().map(definition).collect::<Result<Vec<Id>>>()?;
    for condition in support.into_iter().chain(tests) {
        // In a weight, an equality defines nothing.
        match terms.traits(condition).has_equality {
            true => weights.push(terms.as_real(condition)?),
            false => definitions.push(condition),
        }
    }
    Ok((Factors { support: definitions, weights }, replaced))
}

fn in_unit_interval(terms: &mut Terms, real: Var) -> Result<Id> {
    let real = terms.of(real);
    let ends = [terms.compare(real, Relation::Ge, Id::ZERO)?, terms.compare(real, Relation::Le, Id::ONE)?];
    terms.and(&ends)
}

/// A term that is equivalent to a condition, and asserts none of its equalities wherever it comes to stand.
fn as_test(terms: &mut Terms, condition: Id) -> Result<Id> {
    let (atom, is_negated) =
        if let Node::Not(inner) = terms.node(condition) { (inner, true) } else { (condition, false) };
    if !terms.traits(atom).has_equality || matches!(terms.node(atom), Node::Compare(..)) {
        return Ok(condition);
    }
    let count = terms.as_real(atom)?;
    let test = terms.compare(count, Relation::Gt, Id::ZERO)?;
    if is_negated { terms.not(test) } else { Ok(test) }
}

/// Makes tests of the conditions of Boolean `ite`s. An equivalence asserts its equality on whichever side that stands.
fn with_plain_conditions(terms: &mut Terms, roots: &[Id], control: &Control) -> Result<Vec<Id>> {
    let enter = |terms: &Terms, id| terms.sort(id) == Sort::Bool && terms.traits(id).has_equality;
    let has_planes =
        |terms: &Terms, id| terms.reachable(&[id], |id| enter(terms, id)).iter().any(|&id| has_plane(terms, id));
    let change = |terms: &mut Terms, id| match terms.node(id) {
        Node::Ite(condition, then, otherwise) if has_planes(terms, condition) => {
            if terms.not(then)? == otherwise && !has_planes(terms, then) {
                return terms.iff(then, condition);
            }
            let test = as_test(terms, condition)?;
            terms.ite(test, then, otherwise)
        }
        _ => Ok(id),
    };
    rebuild(terms, roots, enter, change, control)
}

/// The reals on which some real terms depend other than through their conditions.
fn operands(terms: &Terms, roots: &[Id]) -> Vec<Var> {
    let mut forms = terms.reachable(roots, |id| terms.sort(id) == Sort::Real);
    forms.retain(|id| matches!(terms.node(*id), Node::Linear(_)));
    terms.reals(&forms).into_vec()
}
