//! Finds the integers that are better replaced by their definitions than given digits of their own.

use crate::error::Result;
use crate::model::{Id, Map, Node, Set, Terms, Var};
use crate::runtime::Control;

/// Definitions nest at most this deep, so that a long chain of them takes linear time.
const MOST_LEVELS: u8 = 4;

/// The integers that are asserted to equal a whole term, with those terms, which hold none of them.
///
/// One that other factors tie to further variables keeps its digits, unless it is a function of one integer. Otherwise
/// its definition would spread to those factors, and a chain of running totals would become one clique.
pub fn defined_integers(terms: &mut Terms, support: &[Id], weights: &[Id], control: &Control) -> Result<Map<Var, Id>> {
    let definition = |&factor: &Id| {
        let Node::Equal(left, right) = terms.node(factor) else { return None };
        let defined = |side, value| Some((terms.as_variable(side).filter(|&v| terms.is_integer(v))?, value));
        defined(left, right).or(defined(right, left)).filter(|pair| terms.is_whole(pair.1))
    };
    let candidates: Vec<(Var, Id)> = support.iter().filter_map(definition).collect();
    let mut ties = Map::<Var, usize>::default();
    for &factor in support.iter().chain(weights).filter(|&&id| !candidates.is_empty() && terms.traits(id).has_integer) {
        control.tick()?;
        let scope = terms.scope(&[factor]);
        scope.iter().filter(|_| scope.len() > 1).for_each(|&variable| *ties.entry(variable).or_default() += 1);
    }
    let mut defined = Map::default();
    let mut levels = Map::<Var, u8>::default();
    let mut staying = Set::default();
    for (integer, value) in candidates {
        control.tick()?;
        let level = 1 + terms.scope(&[value]).iter().filter_map(|variable| levels.get(variable)).max().unwrap_or(&0);
        if level > MOST_LEVELS || defined.contains_key(&integer) || staying.contains(&integer) {
            continue;
        }
        let value = terms.substitute(&[value], |variable| defined.get(&variable).copied(), control)?[0];
        let scope = terms.scope(&[value]);
        let is_narrow = scope.len() < 2 && scope.iter().all(|&variable| terms.is_integer(variable));
        if (is_narrow || ties.get(&integer) == Some(&1)) && !scope.contains(&integer) {
            defined.insert(integer, value);
            levels.insert(integer, level);
            staying.extend(scope);
        }
    }
    Ok(defined)
}
