//! Deltas: where a guard holds, the two reals of a clique are one, and are integrated over only once.

use super::{Enumerated, FEW_BOOLEANS, Factor, Plan, Reach};
use crate::error::Result;
use crate::model::{Id, Relation, Terms, Var};
use crate::runtime::Control;

impl Plan {
    /// A clique that holds a delta, and is too large to follow it.
    pub(super) fn crowded_delta(&self) -> Option<u32> {
        (0..if self.tree.has_deltas { self.tree.cliques.len() as u32 } else { 0 }).find(|&index| {
            let clique = self.clique(index);
            clique.delta().is_some() && (clique.scope.reals.len() != 2 || clique.scope.booleans.len() > FEW_BOOLEANS)
        })
    }

    /// Whether a real belongs to a delta, and so must stay a coordinate.
    pub(super) fn has_delta(&self, real: Var) -> bool {
        self.tree.has_deltas
            && !self.has_eliminated(real)
            && self.holders(real).into_iter().any(|clique| self.clique(clique).delta().is_some())
    }
}

/// Factors of two reals on their diagonal, as factors of the first.
pub fn on_diagonal(terms: &mut Terms, factors: &[Id], reals: &[Var], control: &Control) -> Result<Vec<Id>> {
    terms.fix(factors, reals[1], terms.of(reals[0]), control)
}

impl Enumerated<'_> {
    /// Puts a band about the diagonal in place of a delta, which makes the support no smaller.
    pub(super) fn widen_delta(&mut self, guard: Id, control: &Control) -> Result<()> {
        let terms = self.terms.to_mut();
        let reals = &self.scope.reals;
        for factor in self.factors.to_mut() {
            if let Factor::Term(term, Reach::Several) = factor {
                let equal = on_diagonal(terms, &[*term], reals, control)?[0];
                *term = terms.ite(guard, equal, *term)?;
            }
        }
        for [first, second] in [[reals[0], reals[1]], [reals[1], reals[0]]] {
            let gap = terms.difference(terms.of(first), terms.of(second))?;
            let near = terms.compare(gap, Relation::Lt, Id::ONE)?;
            self.factors.to_mut().push(Factor::Term(terms.implies(guard, near)?, Reach::Several));
        }
        Ok(())
    }
}
