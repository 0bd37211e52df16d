//! Finds the condition under which a part of a term counts.

use crate::error::Result;
use crate::model::{Id, Map, Node, Terms};
use crate::runtime::Control;

/// For each term that is reached through those for which `enter` is true, a condition outside which its value does not
/// matter to the roots. The conditions of `ite`s narrow it, and so do the other parts of a connective if they are not entered.
pub fn paths(
    terms: &mut Terms,
    roots: &[Id],
    enter: impl Fn(&Terms, Id) -> bool,
    control: &Control,
) -> Result<Vec<(Id, Id)>> {
    let mut ways: Map<Id, Vec<Id>> = roots.iter().map(|&root| (root, vec![Id::TRUE])).collect();
    let mut found = Vec::new();
    for id in terms.reachable(roots, |id| enter(terms, id)).into_iter().rev() {
        control.tick()?;
        if !enter(terms, id) {
            continue;
        }
        let path = terms.or(&ways.remove(&id).unwrap_or_default())?;
        found.push((id, path));
        let arguments = terms.arguments(id).to_vec();
        let others: Vec<Id> = arguments.iter().copied().filter(|&argument| !enter(terms, argument)).collect();
        let guards = match terms.node(id) {
            Node::Ite(condition, ..) => vec![Id::TRUE, condition, terms.not(condition)?],
            Node::And(_) => vec![terms.and(&others)?],
            Node::Or(_) => vec![terms.or(&others).and_then(|excuse| terms.not(excuse))?],
            _ => vec![Id::TRUE],
        };
        for (argument, &guard) in arguments.into_iter().zip(guards.iter().cycle()) {
            if enter(terms, argument) {
                ways.entry(argument).or_default().push(terms.and(&[path, guard])?);
            }
        }
    }
    Ok(found)
}
