//! Recognises graphs of treewidth two. In those, any variable with at most two neighbours may be eliminated first.

use std::collections::{BTreeSet, VecDeque};

/// The variables in an order of elimination, each with the neighbours that it has then; `None` if one would have three.
pub fn narrow_order<'a>(count: usize, scopes: impl Iterator<Item = &'a [usize]>) -> Option<Vec<(usize, Vec<usize>)>> {
    let mut neighbours = vec![BTreeSet::<usize>::new(); count];
    for scope in scopes {
        (scope.len() <= 3).then_some(())?;
        for &variable in scope {
            neighbours[variable].extend(scope.iter().filter(|&&other| other != variable));
        }
    }
    let mut is_queued: Vec<bool> = neighbours.iter().map(|own| own.len() <= 2).collect();
    let mut queue: VecDeque<usize> = (0..count).filter(|&variable| is_queued[variable]).collect();
    let mut order = Vec::with_capacity(count);
    while let Some(variable) = queue.pop_front() {
        let own = Vec::from_iter(std::mem::take(&mut neighbours[variable]));
        for &other in &own {
            neighbours[other].remove(&variable);
            neighbours[other].extend(own.iter().filter(|&&third| third != other));
            if neighbours[other].len() <= 2 && !std::mem::replace(&mut is_queued[other], true) {
                queue.push_back(other);
            }
        }
        order.push((variable, own));
    }
    (order.len() == count).then_some(order)
}
