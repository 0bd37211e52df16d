//! Takes terms apart into their cases, by Shannon's expansion.

use super::walk::replace;
use crate::error::Result;
use crate::model::{Id, Node, Scope, Terms};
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
