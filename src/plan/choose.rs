//! Chooses among the rewrites by the cost of the clique trees that they lead to.

use super::{Clique, Draft, MANY_REALS, Plan, Route};
use crate::error::Result;
use crate::model::{Id, Terms, Var};
use crate::rewrite::{self, Rewritten};
use crate::runtime::{Control, Mechanism};

/// A plan that costs no more than this for each clique, that of two reals and four Booleans, is not worth new Booleans.
const CHEAP: f64 = 1024.0;
/// From this many Booleans in a clique on, two groups of three may be among them.
const MANY_BOOLEANS: usize = 6;
/// From this many cliques of three reals or more on, long messages meet in them.
const MANY_POLYTOPES: usize = 8;
/// A change of coordinates makes evidence and beliefs dearer, so it must save as much as two Booleans cost.
const GAIN: f64 = 4.0;

/// A rewrite of some factors that leaves the pinned variables in place.
type Rewrite = fn(&mut Terms, &[Id], &dyn Fn(Var) -> bool, &Control) -> Result<Option<Rewritten>>;
type Step = (Mechanism, Rewrite);

const FIXED: Step = (Mechanism::FixedBooleans, rewrite::fix_booleans);
const DEFINED: Step = (Mechanism::DefinedBooleans, rewrite::substitute_defined);
const GROUPS: Step = (Mechanism::Groups, rewrite::encode_groups);
const PARTIAL_SUMS: Step = (Mechanism::PartialSums, rewrite::chain_sums);
const EXTREMES: Step =
    (Mechanism::Extremes, |terms, factors, _, control| rewrite::expand_extremes(terms, factors, control));
const NOISES: Step = (Mechanism::Noises, rewrite::free_noises);
const COUNTERS: Step = (Mechanism::Counters, |terms, factors, _, control| rewrite::count_sums(terms, factors, control));
const SUM_ORDER: Step =
    (Mechanism::SumOrder, |terms, factors, _, control| rewrite::order_sums(terms, factors, control));
const READINGS: Step =
    (Mechanism::Readings, |terms, factors, _, control| rewrite::merge_readings(terms, factors, control));
const STATES: Step = (Mechanism::States, rewrite::chain_states);

/// The simplification of the Boolean structure. Definitions go before groups, since a Boolean that stands for an
/// interval is better left to its real.
const SIMPLIFY: &[Step] = &[FIXED, DEFINED, DEFINED, FIXED, DEFINED, DEFINED, GROUPS, FIXED, PARTIAL_SUMS];

/// Some rewrites, when a plan is worth trying them on, and by what factor they must make it cheaper.
type Strategy = (&'static [Step], fn(&Plan) -> bool, f64);

const STRATEGIES: [Strategy; 4] = [
    (&[EXTREMES], Plan::has_large_clique, GAIN),
    (&[NOISES], |plan| plan.has_large_clique() || plan.count_cliques(3) >= MANY_POLYTOPES, GAIN),
    (&[COUNTERS, PARTIAL_SUMS], |plan| !plan.is_cheap(), 1.0),
    (&[COUNTERS, SUM_ORDER, PARTIAL_SUMS, STATES], Plan::has_large_clique, GAIN),
];

/// What some rewrites lead to.
struct Attempt {
    draft: Draft,
    plan: Plan,
    used: Vec<Mechanism>,
}

impl Draft {
    /// The cheapest clique tree that the rewrites lead to, without bounds.
    pub fn cheapest_plan(mut self, control: &Control) -> Result<Plan> {
        control.fits(100 * self.factors.len() + 400 * self.variables.len())?;
        if self.take(READINGS, control)? {
            control.engage(Mechanism::Readings);
        }
        let gaussian = self.gaussian_plan(control)?;
        if let Some(plan) = gaussian.as_ref().filter(|plan| plan.is_cheap()) {
            control.engage(Mechanism::Gaussians);
            return Ok(plan.clone());
        }
        let layers = self.definitions.len();
        self.chain_sums(control)?;
        let mut best = self.plan(control)?;
        if !best.is_cheap() || best.tree.cliques.iter().any(|clique| clique.scope.booleans.len() >= MANY_BOOLEANS) {
            let simpler = self.attempt(SIMPLIFY, control)?;
            if simpler.as_ref().is_none_or(|simpler| !simpler.plan.is_cheap()) {
                best = self.with_names(best, control)?;
            }
            self.adopt(&mut best, simpler, 1.0, control);
        }
        for (steps, is_wanted, gain) in STRATEGIES {
            let attempt = if is_wanted(&best) { self.attempt(steps, control)? } else { None };
            self.adopt(&mut best, attempt, gain, control);
        }
        let again = if self.definitions.len() > layers { self.gaussian_plan(control)? } else { None };
        for plan in [gaussian, again].into_iter().flatten() {
            if plan.cost() <= best.cost() && control.engage(Mechanism::Gaussians) {
                best = plan;
            }
        }
        let is_hard = |clique: &Clique| clique.scope.reals.len() >= MANY_REALS && clique.route != Route::Cutset;
        if best.tree.cliques.iter().any(is_hard)
            && let Some(pruned) = self.pruned(control)?
            && control.engage(Mechanism::Pruning)
        {
            return pruned.cheapest_plan(control);
        }
        Ok(best)
    }

    /// Turns long sums into chains, which always pays.
    pub(super) fn chain_sums(&mut self, control: &Control) -> Result<()> {
        if self.take(PARTIAL_SUMS, control)? {
            control.engage(Mechanism::PartialSums);
        }
        Ok(())
    }

    /// Applies a rewrite, and tells whether it has changed anything.
    fn take(&mut self, (mechanism, rewrite): Step, control: &Control) -> Result<bool> {
        if !control.allows(mechanism) {
            return Ok(false);
        }
        let rewritten = rewrite(&mut self.terms, &self.factors, &|variable| self.pinned.contains(&variable), control)?;
        rewritten.map_or(Ok(false), |rewritten| self.apply(rewritten, control).map(|()| true))
    }

    /// The plan after some rewrites; `None` if they change nothing.
    fn attempt(&self, steps: &[Step], control: &Control) -> Result<Option<Attempt>> {
        let mut draft = self.clone();
        let mut used = Vec::new();
        // Those that have found nothing in the draft as it stands.
        let mut idle = vec![Mechanism::PartialSums];
        for &step in steps {
            if !idle.contains(&step.0) && draft.take(step, control)? {
                used.push(step.0);
                idle.clear();
            } else {
                idle.push(step.0);
            }
        }
        if used.is_empty() {
            return Ok(None);
        }
        let plan = draft.with_names(draft.plan(control)?, control)?;
        Ok(Some(Attempt { draft, plan, used }))
    }

    /// Goes over to an attempt if it is cheaper by a factor of `gain`.
    fn adopt(&mut self, best: &mut Plan, attempt: Option<Attempt>, gain: f64, control: &Control) {
        if let Some(Attempt { draft, plan, used }) = attempt.filter(|attempt| attempt.plan.cost() * gain < best.cost())
        {
            for mechanism in used {
                control.engage(mechanism);
            }
            *self = draft;
            *best = plan;
        }
    }

    /// The draft's plan, or one with names for the conditions in wide factors if that is cheaper.
    fn with_names(&self, mut best: Plan, control: &Control) -> Result<Plan> {
        // A factor of two reals is worth names only where it closes a loop.
        for most_reals in [2, 1] {
            if best.is_cheap() {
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

impl Plan {
    fn is_cheap(&self) -> bool {
        self.costs().all(|cost| cost <= CHEAP)
    }

    /// How many cliques have at least so many reals.
    fn count_cliques(&self, reals: usize) -> usize {
        self.tree.cliques.iter().filter(|clique| clique.scope.reals.len() >= reals).count()
    }

    fn has_large_clique(&self) -> bool {
        // Densities are long functions, of which polytopes take no more than three.
        self.count_cliques(if self.tree.is_smooth { 4 } else { MANY_REALS }) > 0
    }
}
