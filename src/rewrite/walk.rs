//! Walks that several rewrites share. None recurses.

use std::hash::Hash;

use smallvec::SmallVec;

use crate::arithmetic::Rational;
use crate::error::Result;
use crate::model::{Id, Linearity, Map, Node, Set, Terms, Var};
use crate::runtime::Control;

pub type Ids = SmallVec<[Id; 8]>;
pub type Vars = SmallVec<[Var; 4]>;

/// The distinct variables among these, in order.
pub fn sorted(variables: impl IntoIterator<Item = Var>) -> Vars {
    let mut variables: Vars = variables.into_iter().collect();
    variables.sort_unstable();
    variables.dedup();
    variables
}

/// Whether each variable of `part` is in the sorted list `whole`.
pub fn is_within(part: &[Var], whole: &[Var]) -> bool {
    part.iter().all(|variable| whole.binary_search(variable).is_ok())
}

/// The number of variables in a linear form; 0 for any other term.
pub fn form_width(terms: &Terms, id: Id) -> usize {
    if let Node::Linear(form) = terms.node(id) { form.width() } else { 0 }
}

pub fn negated_arguments(terms: &mut Terms, id: Id) -> Result<Ids> {
    Ids::from_slice(terms.arguments(id)).into_iter().map(|argument| terms.not(argument)).collect()
}

/// The nodes of an acyclic graph that the roots lead to, each after its children.
pub fn post_order<T: Copy + Eq + Hash, C: IntoIterator<Item = T>>(
    roots: &[T],
    mut children: impl FnMut(T) -> Result<C>,
    control: &Control,
) -> Result<Vec<T>> {
    let mut order = Vec::new();
    let mut seen = Set::default();
    let mut pending: Vec<(T, bool)> = roots.iter().rev().map(|&root| (root, false)).collect();
    while let Some((node, is_finished)) = pending.pop() {
        control.tick()?;
        if is_finished {
            order.push(node);
        } else if seen.insert(node) {
            pending.push((node, true));
            let first = pending.len();
            pending.extend(children(node)?.into_iter().map(|child| (child, false)));
            pending[first..].reverse();
        }
    }
    Ok(order)
}

/// Replaces the outermost terms that are `chosen`, within `roots`, by their images.
pub fn replace(
    terms: &mut Terms,
    roots: &[Id],
    chosen: impl Fn(&Terms, Id) -> bool,
    mut image: impl FnMut(&mut Terms, Id) -> Result<Id>,
    control: &Control,
) -> Result<Vec<Id>> {
    let mut changed = Map::default();
    let current = |changed: &Map<Id, Id>, id: &Id| *changed.get(id).unwrap_or(id);
    for id in terms.reachable(roots, |id| !chosen(terms, id)) {
        control.tick()?;
        let new = if chosen(terms, id) {
            image(terms, id)?
        } else {
            let arguments: Ids = terms.arguments(id).iter().map(|argument| current(&changed, argument)).collect();
            terms.with_arguments(id, &arguments)?
        };
        if new != id {
            changed.insert(id, new);
        }
    }
    Ok(roots.iter().map(|root| current(&changed, root)).collect())
}

/// Replaces the outermost terms that have an alias.
pub fn with_aliases(terms: &mut Terms, roots: &[Id], aliases: &Map<Id, Id>, control: &Control) -> Result<Vec<Id>> {
    if aliases.is_empty() {
        return Ok(roots.to_vec());
    }
    replace(terms, roots, |_, id| aliases.contains_key(&id), |_, id| Ok(aliases[&id]), control)
}

/// The roots with each linear part as one form.
pub fn flattened(terms: &mut Terms, roots: &[Id], control: &Control) -> Result<Vec<Id>> {
    let is_linear = |terms: &Terms, id| terms.traits(id).linearity == Linearity::Linear && !terms.traits(id).has_ite;
    replace(terms, roots, is_linear, Terms::flatten, control)
}

/// The coefficients of a linear form; none for any other term.
pub fn multiples(terms: &Terms, id: Id) -> Vec<(Var, Rational)> {
    let Node::Linear(form) = terms.node(id) else { return Vec::new() };
    form.coefficients().map(|(real, coefficient)| (real, coefficient.clone())).collect()
}

/// The variables of each term within some roots that has at most `most`.
pub fn narrow_scopes(terms: &Terms, roots: &[Id], most: usize, control: &Control) -> Result<Map<Id, Vars>> {
    let mut scopes = Map::<Id, Vars>::default();
    let ids = terms.reachable(roots, |_| true);
    control.fits(2 * size_of::<(Id, Vars)>() * ids.len())?;
    for id in ids {
        control.tick()?;
        let join = |all: Vars, argument: &Id| {
            Some(sorted(all.into_iter().chain(scopes.get(argument)?.iter().copied()))).filter(|all| all.len() <= most)
        };
        let scope = match terms.arguments(id) {
            [] => Some(terms.scope(&[id])).filter(|scope| scope.len() <= most),
            arguments => arguments.iter().try_fold(Vars::new(), join),
        };
        scopes.extend(scope.map(|scope| (id, scope)));
    }
    Ok(scopes)
}
