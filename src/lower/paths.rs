//! Finds the condition under which a part of a term counts.

use smallvec::{SmallVec, smallvec};

use crate::error::Result;
use crate::model::{Id, Map, Node, Terms};
use crate::runtime::Control;

type Ids = SmallVec<[Id; 4]>;

/// For each term that is reached through those for which `enter` is true, a condition outside which its value does not
/// matter to the roots. The conditions of `ite`s narrow it, and so do the other parts of a connective if they are not entered.
pub fn paths(
    terms: &mut Terms,
    roots: &[Id],
    enter: impl Fn(&Terms, Id) -> bool,
    control: &Control,
) -> Result<Vec<(Id, Id)>> {
    let mut ways: Map<Id, Ids> = roots.iter().map(|&root| (root, smallvec![Id::TRUE])).collect();
    let mut found = Vec::new();
    for id in terms.reachable(roots, |id| enter(terms, id)).into_iter().rev() {
        control.tick()?;
        if !enter(terms, id) {
            continue;
        }
        let path = terms.or(&ways.remove(&id).unwrap_or_default())?;
        found.push((id, path));
        let arguments = Ids::from_slice(terms.arguments(id));
        let others: Ids = arguments.iter().copied().filter(|&argument| !enter(terms, argument)).collect();
        let guards: Ids = match terms.node(id) {
            Node::Ite(condition, ..) => smallvec![Id::TRUE, condition, terms.not(condition)?],
            Node::And(_) => smallvec![terms.and(&others)?],
            Node::Or(_) => smallvec![terms.or(&others).and_then(|excuse| terms.not(excuse))?],
            _ => smallvec![Id::TRUE],
        };
        for (argument, &guard) in arguments.into_iter().zip(guards.iter().cycle()) {
            control.tick()?;
            if enter(terms, argument) {
                ways.entry(argument).or_default().push(terms.and(&[path, guard])?);
            }
        }
    }
    Ok(found)
}
