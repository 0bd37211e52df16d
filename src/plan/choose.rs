//! Chooses among the rewrites by the cost of the clique trees that they lead to.

use super::{Draft, MANY_REALS, Plan};
use crate::error::Result;
use crate::model::{Id, Terms, Var};
use crate::rewrite::{self, Rewritten};
use crate::runtime::{Control, Mechanism};

/// A plan that costs no more than this for each clique, that of two reals and four Booleans, is not worth new Booleans.
const CHEAP: f64 = 1024.0;
/// From this many cliques of three reals or more on, long messages meet in them.
const MANY_POLYTOPES: usize = 8;
/// A change of coordinates makes evidence and beliefs dearer, so it must save as much as two Booleans cost.
const GAIN: f64 = 4.0;
/// A rewrite of some factors that leaves the pinned reals in place.
type Rewrite = fn(&mut Terms, &[Id], &dyn Fn(Var) -> bool, &Control) -> Result<Option<Rewritten>>;

impl Draft {
    /// The cheapest clique tree that the rewrites lead to, without bounds.
    pub fn cheapest_plan(mut self, control: &Control) -> Result<Plan> {
        control.fits(100 * self.factors.len() + 400 * self.variables.len())?;
        self.pinned.extend(self.deltas.iter().flat_map(|delta| delta.reals));
        if let Some(chained) = self.rewrite(rewrite::chain_sums, control)?
            && control.engage(Mechanism::PartialSums)
        {
            self.apply(chained, control)?;
        }
        let mut best = self.named_plan(control)?;
        let attempts: [(Mechanism, Rewrite); 3] = [
            (Mechanism::Extremes, |terms, factors, _, control| rewrite::expand_extremes(terms, factors, control)),
            (Mechanism::Noises, rewrite::free_noises),
            (Mechanism::States, rewrite::chain_states),
        ];
        for (mechanism, rewrite) in attempts {
            // Each is tried on a large clique. Noises also help a long run of small polytopes.
            let count = |reals| best.tree.cliques.iter().filter(|clique| clique.scope.reals.len() >= reals).count();
            if count(MANY_REALS) == 0 && (mechanism != Mechanism::Noises || count(3) < MANY_POLYTOPES) {
                continue;
            }
            let mut draft = self.clone();
            if let Some(rewritten) = draft.rewrite(rewrite, control)? {
                draft.apply(rewritten, control)?;
                let plan = draft.named_plan(control)?;
                if plan.cost() * GAIN < best.cost() && control.engage(mechanism) {
                    self = draft;
                    best = plan;
                }
            }
        }
        Ok(best)
    }

    fn rewrite(&mut self, rewrite: Rewrite, control: &Control) -> Result<Option<Rewritten>> {
        rewrite(&mut self.terms, &self.factors, &|real| self.pinned.contains(&real), control)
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
                draft.apply(rewritten, control)?;
                let named = draft.plan(control)?;
                if named.cost() < best.cost() && control.engage(Mechanism::Names) {
                    best = named;
                }
            }
        }
        Ok(best)
    }
}
