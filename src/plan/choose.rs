//! Chooses among the rewrites by the cost of the clique trees that they lead to.

use super::{Draft, MANY_REALS, Plan};
use crate::arithmetic::Wide;
use crate::control::Control;
use crate::error::Result;
use crate::model::{Id, Terms, Var};
use crate::rewrite::{self, Rewritten};

/// A plan that costs no more than this for each clique is not worth new Booleans.
const CHEAP: f64 = 1024.0;
/// From this many cliques of three reals or more on, long messages meet in them.
const MANY_POLYTOPES: usize = 8;
/// A change of coordinates must divide the cost by this, since it makes evidence and beliefs dearer.
const GAIN: f64 = 4.0;

/// A rewrite of some factors that leaves the pinned reals in place.
type Rewrite = fn(&mut Terms, &[Id], &dyn Fn(Var) -> bool, &Control) -> Result<Option<Rewritten>>;

impl Draft {
    /// The cheapest clique tree that the rewrites lead to, without bounds.
    pub fn outline(mut self, control: &Control) -> Result<Plan> {
        control.fits(100 * self.factors.len() + 400 * self.variables.len())?;
        self.pinned.extend(self.deltas.iter().flat_map(|delta| delta.reals));
        self.rewrite(rewrite::chain_sums, control)?;
        let mut best = self.named_plan(control)?;
        let attempts: [(Rewrite, usize); 3] = [
            (|terms, factors, _, control| rewrite::split_extremes(terms, factors, control), usize::MAX),
            (rewrite::free_noises, MANY_POLYTOPES),
            (rewrite::chain_states, usize::MAX),
        ];
        for (rewrite, polytopes) in attempts {
            let count =
                |reals: usize| best.tree.cliques.iter().filter(|clique| clique.scope.reals.len() >= reals).count();
            if count(MANY_REALS) == 0 && count(3) < polytopes {
                continue;
            }
            let mut draft = self.clone();
            if draft.rewrite(rewrite, control)? {
                let plan = draft.named_plan(control)?;
                if plan.cost() * GAIN < best.cost() {
                    (self, best) = (draft, plan);
                }
            }
        }
        Ok(best)
    }

    /// Applies a rewrite, and tells whether it changed anything.
    fn rewrite(&mut self, rewrite: Rewrite, control: &Control) -> Result<bool> {
        let rewritten = rewrite(&mut self.terms, &self.factors, &|real| self.pinned.contains(&real), control)?;
        Ok(rewritten.map(|rewritten| self.apply(rewritten)).is_some())
    }

    /// The plan with names for the conditions in wide factors, if that is cheaper.
    fn named_plan(&self, control: &Control) -> Result<Plan> {
        let mut best = self.plan(control)?;
        // A factor of two reals is worth names only where it closes a loop.
        for most_reals in [2, 1] {
            if best.costs().all(|cost| cost <= CHEAP) {
                break;
            }
            let mut draft = self.clone();
            if let Some(rewritten) = rewrite::name_conditions(&mut draft.terms, &self.factors, most_reals, control)? {
                draft.apply(rewritten);
                let named = draft.plan(control)?;
                if named.cost() < best.cost() {
                    best = named;
                }
            }
        }
        Ok(best)
    }
}

impl Plan {
    /// A rough cost of each clique.
    pub(super) fn costs(&self) -> impl Iterator<Item = f64> {
        (0..self.tree.cliques.len() as u32).map(|index| {
            let (scope, enumerated) = (&self.clique(index).scope, self.enumerated_count(index));
            Wide::two_to((enumerated + 3 * scope.reals.len()).min(900) as i64)
                * (1 + scope.booleans.len() - enumerated).pow(2) as f64
        })
    }

    fn cost(&self) -> f64 {
        if self.crowded_delta().is_some() { f64::INFINITY } else { self.costs().sum() }
    }
}
