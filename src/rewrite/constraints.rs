//! Finds the constraints near some variables, which are the context for a proof about them.

use crate::error::Result;
use crate::model::{Id, Map, Set, Sort, Terms, Var};
use crate::runtime::Control;

/// For each variable, the narrowest constraints that hold it, each after its number of variables.
pub struct Constraints(Map<Var, Vec<(usize, Id)>>);

impl Constraints {
    /// Keeps at most `most` of the Boolean factors for each variable.
    pub fn new(terms: &Terms, factors: &[Id], most: usize, control: &Control) -> Result<Self> {
        let mut lists = Map::<Var, Vec<(usize, Id)>>::default();
        for &constraint in factors.iter().filter(|&&factor| terms.sort(factor) == Sort::Bool) {
            control.tick()?;
            let scope = terms.scope(&[constraint]);
            control.hold(2 * scope.len().min(most) * size_of::<(usize, Id)>())?;
            for &variable in &scope {
                let list = lists.entry(variable).or_default();
                list.insert(list.partition_point(|entry| entry.0 <= scope.len()), (scope.len(), constraint));
                list.truncate(most);
            }
        }
        Ok(Self(lists))
    }

    /// The constraints of at most `widest` variables that hold one of these, with repeats.
    pub fn near(&self, variables: &[Var], widest: usize) -> impl Iterator<Item = Id> {
        let entries = variables.iter().filter_map(|variable| self.0.get(variable)).flatten();
        entries.filter(move |entry| entry.0 <= widest).map(|entry| entry.1)
    }

    /// About `most` constraints: those that a breadth-first walk from the variables of some terms reaches first.
    pub fn nearest(&self, terms: &Terms, roots: &[Id], most: usize) -> Vec<Id> {
        let mut variables = terms.scope(roots).into_vec();
        let mut seen: Set<Var> = variables.iter().copied().collect();
        let (mut nearest, mut next) = (Vec::new(), 0);
        while let Some(&variable) = variables.get(next).filter(|_| nearest.len() < most) {
            for constraint in self.near(&[variable], usize::MAX) {
                if !nearest.contains(&constraint) {
                    nearest.push(constraint);
                    variables.extend(terms.scope(&[constraint]).into_iter().filter(|&other| seen.insert(other)));
                }
            }
            next += 1;
        }
        nearest
    }
}
