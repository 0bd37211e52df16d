//! Takes terms apart into their cases.

use super::walk::{reals, replace};
use crate::control::Control;
use crate::error::Result;
use crate::model::{Id, Node, Sort, Terms};

const MOST_CASES: usize = 256;
/// A factor with more Booleans than this stays whole.
const MOST_BOOLEANS: usize = 6;

/// Guards that exclude each other, each with the linear form that `value` then is; `None` if they are too many.
pub fn linear_cases(terms: &mut Terms, value: Id, control: &Control) -> Result<Option<Vec<(Id, Id)>>> {
    let (mut cases, mut pending) = (Vec::new(), vec![(Id::TRUE, value)]);
    while let Some((guard, value)) = pending.pop() {
        let outer = terms.reachable(&[value], |id| !matches!(terms.node(id), Node::Ite(..)));
        let Some(&choice) = outer.iter().find(|&&id| matches!(terms.node(id), Node::Ite(..))) else {
            cases.push((guard, terms.flatten(value)?));
            continue;
        };
        if cases.len() + pending.len() >= MOST_CASES {
            return Ok(None);
        }
        let condition = terms.arguments(choice)[0];
        for (holds, literal) in [(Id::FALSE, terms.not(condition)?), (Id::TRUE, condition)] {
            let branch = replace(terms, &[value], |_, id| id == condition, |_, _| Ok(holds), control)?[0];
            pending.push((terms.and(&[guard, literal])?, branch));
        }
    }
    Ok(Some(cases))
}

/// A factor as a product over the values of its Booleans, so that reals which it holds in different cases come apart.
pub fn by_booleans(terms: &mut Terms, factor: Id, control: &Control) -> Result<Vec<Id>> {
    let (mut parts, mut pending) = (Vec::new(), vec![(Id::TRUE, factor)]);
    while let Some((guard, body)) = pending.pop() {
        let mut booleans = terms.scope(&[body]);
        booleans.retain(|variable| !terms.is_real(*variable));
        if !(1..=MOST_BOOLEANS).contains(&booleans.len()) || reals(terms, &[body]).len() < 2 {
            let is_real = terms.sort(body) == Sort::Real;
            parts.push(if is_real { terms.ite(guard, body, Id::ONE)? } else { terms.implies(guard, body)? });
            continue;
        }
        let boolean = terms.of(booleans[0]);
        for (value, literal) in [(Id::FALSE, terms.not(boolean)?), (Id::TRUE, boolean)] {
            let branch = terms.substitute(&[body], |other| (other == booleans[0]).then_some(value), control)?[0];
            pending.push((terms.and(&[guard, literal])?, branch));
        }
    }
    parts.retain(|&part| part != Id::TRUE && part != Id::ONE);
    Ok(parts)
}
