//! Lists the linear forms that a term with `ite`s can be.

use super::walk::replace;
use crate::control::Control;
use crate::error::Result;
use crate::model::{Id, Node, Terms};

const MOST_CASES: usize = 256;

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
