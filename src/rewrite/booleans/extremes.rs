//! Takes comparisons with a maximum or a minimum apart: `max(a, b) < c` is `a < c and b < c`.

use crate::error::Result;
use crate::model::{Id, Linearity, Map, Node, Relation, Terms};
use crate::rewrite::Rewritten;
use crate::rewrite::walk::{Ids, post_order, replace};
use crate::runtime::Control;

/// How many comparisons may be taken apart for each term of the model. Shared extremes could double them at each level.
const GROWTH: usize = 4;

/// The model without comparisons of one extreme with a linear form; `None` if it has none.
pub fn expand_extremes(terms: &mut Terms, factors: &[Id], control: &Control) -> Result<Option<Rewritten>> {
    let is_comparison = |terms: &Terms, id| matches!(terms.node(id), Node::Compare(..));
    let mut roots = terms.reachable(factors, |id| !is_comparison(terms, id));
    roots.retain(|id| is_comparison(terms, *id));
    let most = GROWTH * terms.reachable(factors, |_| true).len();
    let mut expansions = Map::default();
    let parts = |id| {
        let expansion = if expansions.len() < most { expand(terms, id, control)? } else { None };
        expansions.extend(expansion.map(|expansion| (id, expansion)));
        Ok(expansion.into_iter().flat_map(|expansion| expansion.1))
    };
    let mut images = Map::default();
    for id in post_order(&roots, parts, control)? {
        let Some((is_both, parts)) = expansions.get(&id) else { continue };
        let parts = parts.map(|part| *images.get(&part).unwrap_or(&part));
        images.insert(id, if *is_both { terms.and(&parts)? } else { terms.or(&parts)? });
    }
    if images.is_empty() {
        return Ok(None);
    }
    let factors = replace(terms, factors, is_comparison, |_, id| Ok(*images.get(&id).unwrap_or(&id)), control)?;
    Ok(Some(Rewritten { factors, ..Rewritten::default() }))
}

/// The comparison with each branch of its extreme, and whether both must hold.
fn expand(terms: &mut Terms, comparison: Id, control: &Control) -> Result<Option<(bool, [Id; 2])>> {
    let Node::Compare(_, mut inner) = terms.node(comparison) else { return Ok(None) };
    // Whether the compared term, which must be below 0, rises with the extreme.
    let mut rises = true;
    while let Node::Sum(parts) | Node::Product(parts) = terms.node(inner) {
        let (with_ite, others): (Ids, Ids) = parts.iter().copied().partition(|&part| terms.traits(part).has_ite);
        let [only] = with_ite[..] else { return Ok(None) };
        for &other in others.iter().filter(|_| matches!(terms.node(inner), Node::Product(_))) {
            let Some(scale) = terms.as_constant(other) else { return Ok(None) };
            rises ^= scale.sign().is_lt();
        }
        inner = only;
    }
    let Some((is_maximum, branches)) = as_extreme(terms, inner)? else { return Ok(None) };
    let mut with = |branch| Ok(replace(terms, &[comparison], |_, id| id == inner, |_, _| Ok(branch), control)?[0]);
    Ok(Some((is_maximum == rises, [with(branches[0])?, with(branches[1])?])))
}

/// Whether a real term is a maximum or else a minimum, and of which two terms; `None` if it is neither.
pub fn as_extreme(terms: &mut Terms, id: Id) -> Result<Option<(bool, [Id; 2])>> {
    let Node::Ite(condition, then, otherwise) = terms.node(id) else { return Ok(None) };
    if terms.traits(id).has_parameter || terms.traits(id).linearity == Linearity::Nonlinear {
        return Ok(None);
    }
    let (condition, branches) = if let Node::Not(opposite) = terms.node(condition) {
        (opposite, [otherwise, then])
    } else {
        (condition, [then, otherwise])
    };
    for relation in [Relation::Gt, Relation::Ge, Relation::Lt, Relation::Le] {
        if terms.compare(branches[0], relation, branches[1])? == condition {
            return Ok(Some((matches!(relation, Relation::Gt | Relation::Ge), [then, otherwise])));
        }
    }
    Ok(None)
}
