//! Takes terms apart into their cases, by Shannon's expansion.

use super::booleans::as_extreme;
use super::walk::replace;
use crate::error::Result;
use crate::model::{Id, Map, Node, Relation, Scope, Sort, Terms, conditions};
use crate::runtime::Control;

/// The most cases of a term: those of eight independent conditions.
const MOST_CASES: usize = 256;
/// A factor with more Booleans than this stays whole, so that it has at most 64 parts.
const MOST_BOOLEANS: usize = 6;

/// Guards that exclude each other, each with what `root` then is; `None` if they are too many.
///
/// `next` picks the condition on which a term is expanded further, if any.
fn expand(
    terms: &mut Terms,
    root: Id,
    next: impl Fn(&Terms, Id) -> Option<Id>,
    control: &Control,
) -> Result<Option<Vec<(Id, Id)>>> {
    let mut cases = Vec::new();
    let mut pending = vec![(Id::TRUE, root)];
    while let Some((guard, body)) = pending.pop() {
        let Some(condition) = next(terms, body) else {
            cases.push((guard, body));
            continue;
        };
        if cases.len() + pending.len() >= MOST_CASES {
            return Ok(None);
        }
        for (holds, literal) in [(Id::FALSE, terms.not(condition)?), (Id::TRUE, condition)] {
            let branch = replace(terms, &[body], |_, id| id == condition, |_, _| Ok(holds), control)?[0];
            pending.push((terms.and(&[guard, literal])?, branch));
        }
    }
    Ok(Some(cases))
}

/// Guards that exclude each other, each with the linear form that `value` then is; `None` if they are too many.
pub fn linear_cases(terms: &mut Terms, value: Id, control: &Control) -> Result<Option<Vec<(Id, Id)>>> {
    let outer_condition = |terms: &Terms, body| {
        let is_choice = |id| matches!(terms.node(id), Node::Ite(..));
        let choice = terms.reachable(&[body], |id| !is_choice(id)).into_iter().find(|&id| is_choice(id))?;
        Some(terms.arguments(choice)[0])
    };
    let cases = expand(terms, value, outer_condition, control)?;
    cases.map(|cases| cases.into_iter().map(|(guard, body)| Ok((guard, terms.flatten(body)?))).collect()).transpose()
}

/// Each linear form that a term takes, after a guard for where it does; `None` if there are more than `most`.
///
/// The guards may overlap only where their forms are equal. A guard says that an argument of a maximum is at least
/// each other one, so it stays a conjunction however the maximum was nested.
pub fn distinct_forms(terms: &mut Terms, root: Id, most: usize, control: &Control) -> Result<Option<Vec<(Id, Id)>>> {
    let mut known = Map::<Id, Vec<(Id, Id)>>::default();
    for id in terms.reachable(&[root], |id| terms.sort(id) == Sort::Real && terms.traits(id).has_ite) {
        let arguments = terms.arguments(id).to_vec();
        let mut cases = Vec::new();
        match terms.node(id) {
            _ if terms.sort(id) == Sort::Bool => continue,
            _ if !terms.traits(id).has_ite => cases.push((Id::TRUE, terms.flatten(id)?)),
            Node::Ite(condition, then, otherwise) => {
                let extreme = as_extreme(terms, id)?;
                for (holds, branch, other) in [(condition, then, otherwise), (terms.not(condition)?, otherwise, then)] {
                    for &(guard, form) in &known[&branch] {
                        control.tick()?;
                        let wins = |(is_maximum, _)| {
                            terms.compare(form, if is_maximum { Relation::Ge } else { Relation::Le }, other)
                        };
                        let taken = extreme.map_or(Ok(holds), wins)?;
                        cases.push((terms.and(&[guard, taken])?, form));
                    }
                }
            }
            // Sums and products take in one argument at a time.
            Node::Sum(_) | Node::Product(_) => {
                cases = known[&arguments[0]].clone();
                for argument in &arguments[1..] {
                    let mut pairs = Vec::new();
                    for (&(a, first), &(b, second)) in
                        cases.iter().flat_map(|a| known[argument].iter().map(move |b| (a, b)))
                    {
                        control.tick()?;
                        let form = terms.with_arguments(id, &[first, second])?;
                        pairs.push((terms.and(&[a, b])?, terms.flatten(form)?));
                    }
                    cases = merged(terms, pairs)?;
                    control.fits(terms.bytes())?;
                    if cases.len() > most {
                        return Ok(None);
                    }
                }
            }
            Node::Power(..) => {
                for &(guard, value) in &known[&arguments[0]] {
                    cases.push((guard, terms.with_arguments(id, &[value])?));
                }
            }
            Node::Linear(_) | Node::Parameter(_) | Node::Apply(..) | conditions!() => {
                unreachable!("the term is lowered, real and has cases")
            }
        }
        let cases = merged(terms, cases)?;
        if cases.len() > most {
            return Ok(None);
        }
        known.insert(id, cases);
    }
    Ok(known.remove(&root))
}

/// The cases that may hold, with one for each form.
pub fn merged(terms: &mut Terms, mut cases: Vec<(Id, Id)>) -> Result<Vec<(Id, Id)>> {
    cases.retain(|case| case.0 != Id::FALSE);
    cases.sort_unstable_by_key(|case| case.1);
    let any = |alike: &[(Id, Id)]| Ok((terms.or(&alike.iter().map(|case| case.0).collect::<Vec<_>>())?, alike[0].1));
    cases.chunk_by(|a, b| a.1 == b.1).map(any).collect()
}

/// A factor as a product over the values of its Booleans, so that reals which it holds in different cases come apart.
pub fn by_booleans(terms: &mut Terms, factor: Id, control: &Control) -> Result<Vec<Id>> {
    let first_boolean = |terms: &Terms, body| {
        let Scope { reals, booleans } = Scope::of(terms, &[body]);
        booleans.first().filter(|_| reals.len() > 1 && booleans.len() <= MOST_BOOLEANS).map(|&first| terms.of(first))
    };
    let cases = expand(terms, factor, first_boolean, control)?.expect("few Booleans have few cases");
    let mut parts = cases.into_iter().map(|(guard, body)| terms.guarded(guard, body)).collect::<Result<Vec<_>>>()?;
    parts.retain(|&part| part != Id::TRUE && part != Id::ONE);
    Ok(parts)
}
