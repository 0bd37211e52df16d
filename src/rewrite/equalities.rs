//! Finds the equalities that have measure zero, of which the user should be warned.

use super::decide::is_possible;
use crate::control::Control;
use crate::error::Result;
use crate::model::{Id, Node, Sort, Terms};

/// The equalities of measure zero in factors from which the definitions have been eliminated.
///
/// Comparisons of piecewise constants, such as `ite(c, 1, 0) = 1`, do not count. Nor does a weight's test for a
/// point mass, such as `max(0, x) = 0`. In the support that does count, since it is null where `x` is positive.
pub fn null_equalities(terms: &Terms, factors: &[Id], control: &Control) -> Result<Vec<Id>> {
    let has_equality = |id: Id| terms.traits(id).has_equality;
    let holders: Vec<Id> = factors.iter().copied().filter(|&factor| has_equality(factor)).collect();
    let support: Vec<Id> = holders.iter().copied().filter(|&factor| terms.sort(factor) == Sort::Bool).collect();
    let in_support = terms.reachable(&support, has_equality);
    let mut found = Vec::new();
    for id in terms.reachable(&holders, has_equality) {
        control.tick()?;
        let Node::Equal(left, right) = terms.node(id) else { continue };
        if terms.traits(left).degree + terms.traits(right).degree > 0
            && (!terms.traits(id).has_ite
                || in_support.binary_search(&id).is_ok()
                || !is_possible(terms, &[id], |_| true, control)?)
        {
            found.push(id);
        }
    }
    Ok(found)
}
