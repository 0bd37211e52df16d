//! The route by which each clique is integrated, and the cost model by which routes and whole plans are chosen.
//!
//! Costs are in units of one entry of a table of numbers. They are rough, and only compared with each other.

use super::Reach;
use std::sync::Arc;

use super::{Factor, MANY_LABELS, MANY_REALS, Plan};
use crate::arithmetic::Wide;
use crate::error::Result;
use crate::model::{Id, Node};
use crate::piecewise::float::smooth::AXES;
use crate::runtime::{Control, Mechanism};

/// A real in a clique costs as much as this many Booleans.
const BOOLEANS_PER_REAL: usize = 3;
/// Costs stop growing at 2 to this power, so that their sum stays finite.
const HIGHEST_COST: usize = 900;
/// A loop is solved at about 2 to this power values of its cut.
const CUT_VALUES: usize = 10;
/// A grid with oblique jumps costs 2 to this power for each real.
const GRID_COST: usize = 24;
/// From this degree on, polytopes cost as much as with [`HIGH_DEGREE_REALS`] more reals.
const HIGH_DEGREE: usize = 24;
const HIGH_DEGREE_REALS: usize = 3;

/// A weight of such a degree is taken as it is written, if it holds a sum of three reals with a degree of [`NESTED_SUM`].
/// Beyond them it could hide a needle from the nodes.
const NESTED_DEGREES: std::ops::RangeInclusive<usize> = 48..=512;
const NESTED_SUM: u32 = 16;

/// How a clique's reals are integrated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Route {
    /// There is at most one, so its functions are multiplied.
    Line,
    /// The cells are polygons.
    Plane,
    Polytopes,
    /// One real is held at many values, and each leaves a tree. A message to a real that does not open the loop goes by
    /// polytopes, and so do the integrals of a small smooth clique.
    Cutset,
    /// The treewidth is two, and the reals are eliminated on grids of nodes. Where that misses the tolerance, or where a
    /// query widens the clique, it goes by a cut or by polytopes.
    Grid,
    /// It is wide, but a sum of narrow cases.
    Cases,
}

impl Route {
    /// The route that takes so many reals all at once.
    pub fn direct(reals: usize) -> Self {
        match reals {
            0 | 1 => Self::Line,
            2 => Self::Plane,
            _ => Self::Polytopes,
        }
    }

    /// Whether the clique is planned further as it is solved, so that its factors stay terms.
    pub fn keeps_terms(self) -> bool {
        matches!(self, Self::Cutset | Self::Grid | Self::Cases)
    }

    /// The cost of so many reals, under one assignment of the Booleans.
    fn cost(self, reals: usize) -> f64 {
        match self {
            Self::Line | Self::Plane | Self::Polytopes => two_to(BOOLEANS_PER_REAL * reals),
            Self::Grid => (two_to(GRID_COST) * reals as f64).min(Self::Polytopes.cost(reals)),
            Self::Cases => reals as f64 * Self::Cutset.cost(reals),
            Self::Cutset => two_to(CUT_VALUES) * reals as f64 * Self::Plane.cost(2),
        }
    }
}

fn two_to(exponent: usize) -> f64 {
    Wide::two_to(exponent.min(HIGHEST_COST) as i64)
}

impl Plan {
    /// A new plan, with the best route for each clique.
    pub(super) fn routed(mut self, control: &Control) -> Result<Self> {
        for clique in 0..self.tree.cliques.len() {
            if self.tree.cliques[clique].route == Route::Polytopes || self.has_labels(clique as u32) {
                let route = self.best_route(clique as u32, control)?;
                Arc::get_mut(&mut self.tree).expect("a new plan is not shared").cliques[clique].route = route;
            }
        }
        Ok(self)
    }

    pub(super) fn best_route(&self, index: u32, control: &Control) -> Result<Route> {
        control.tick()?;
        let clique = self.clique(index);
        let reals = clique.scope.reals.len();
        let direct = Route::direct(reals);
        let or_grid = |route: Route| {
            let is_allowed = !control.options().exact && control.allows(Mechanism::Grids);
            Ok(if is_allowed && self.layout(index, self.shared_booleans(index), control)?.is_some() {
                Route::Grid
            } else if route == direct && control.allows(Mechanism::Cases) && self.cases(index, true, control)?.is_some()
            {
                Route::Cases
            } else {
                route
            })
        };
        if self.has_labels(index) && or_grid(direct)? == Route::Grid {
            return Ok(Route::Grid);
        } else if self.is_nested(index) && !control.options().exact && control.allows(Mechanism::Patches) {
            return Ok(Route::Cutset);
        } else if reals > 2 && self.ties_smoothly(index) {
            let is_wide = |term: Id| self.terms.reals(&[term]).len() > 2;
            return match self.is_tree_but_for(index, None) {
                _ if self.suits_patches(index) => Ok(Route::Cutset),
                true if !self.smooth_ties(index).any(is_wide) => Ok(Route::Cutset),
                true => or_grid(Route::Cutset),
                false => or_grid(direct),
            };
        }
        // Three reals have a kernel of their own, which sweeps long messages.
        if reals <= 3 {
            return Ok(direct);
        }
        // Messages split polytopes at their breakpoints, so up to two count as reals.
        let messages = self.edges_into(index).filter(|&edge| !self.separator(edge).reals.is_empty()).count()
            + clique.inputs().filter(|&input| !self.tree.inputs[input].reals.is_empty()).count();
        let for_degree = if self.degree(index) >= HIGH_DEGREE { HIGH_DEGREE_REALS } else { 0 };
        let for_degree = if self.tree.is_smooth { HIGH_DEGREE_REALS } else { for_degree };
        let pays = Route::Cutset.cost(reals) < direct.cost(reals + messages.min(2) + for_degree);
        let is_loop = pays && self.forest(index, None).is_some() && control.engage(Mechanism::Cutset);
        match is_loop {
            true => Ok(Route::Cutset),
            false if reals >= MANY_REALS || for_degree > 0 => or_grid(direct),
            false => Ok(direct),
        }
    }

    /// Whether a clique of several reals in a smooth model has many Booleans of its own, or many mixtures.
    pub(super) fn has_labels(&self, index: u32) -> bool {
        let scope = &self.clique(index).scope;
        if !self.tree.is_smooth || scope.reals.len() < 2 {
            return false;
        }
        let mixtures = self.smooth_ties(index).filter(|&tie| matches!(self.terms.node(tie), Node::Sum(_))).count();
        let labels = mixtures + scope.booleans.len();
        labels >= MANY_LABELS && labels - self.shared_booleans(index).len() >= MANY_LABELS
    }

    /// Whether a clique of three reals has a polynomial weight with sums that are too costly to multiply out.
    pub fn is_nested(&self, index: u32) -> bool {
        let clique = self.clique(index);
        if clique.scope.reals.len() != 3 || !NESTED_DEGREES.contains(&self.degree(index)) {
            return false;
        }
        let is_high = |id: Id| self.terms.traits(id).degree >= NESTED_SUM;
        let factors: Vec<Id> = clique.factors.iter().filter_map(Factor::term).collect();
        let is_sum = |&id: &Id| matches!(self.terms.node(id), Node::Sum(_)) && is_high(id);
        self.terms.reachable(&factors, is_high).into_iter().filter(is_sum).any(|id| self.terms.reals(&[id]).len() == 3)
    }

    /// Whether a clique takes the route of grids.
    pub fn has_grids(&self) -> bool {
        self.tree.cliques.iter().any(|clique| clique.route == Route::Grid)
    }

    /// The cost of each clique: exponential in the Booleans that are enumerated, and cubic in those summed out. Summing
    /// them out of a comparison takes two more powers, since it makes a term for each value of each partial sum.
    pub fn costs(&self) -> impl Iterator<Item = f64> {
        (0..self.tree.cliques.len() as u32).map(|index| {
            let clique = self.clique(index);
            let enumerated = self.enumerated_count(index);
            let summed = clique.scope.booleans.len() - enumerated;
            let reals = clique.scope.reals.len();
            // Each density is a function of some dozens of pieces, which counts as another real.
            let functions = match clique.route {
                Route::Polytopes if self.ties_smoothly(index) => HIGHEST_COST,
                Route::Polytopes if self.tree.is_smooth => reals,
                _ => 0,
            };
            let route = if clique.route == Route::Grid && self.tree.is_smooth { Route::Cutset } else { clique.route };
            let cost = two_to(enumerated) * route.cost(reals + functions);
            cost.min(two_to(HIGHEST_COST))
                * ((1 + summed) as f64).powi(if summed > 0 && self.compares_cases(index) { 5 } else { 3 })
        })
    }

    /// The smooth factors that hold several of a clique's reals.
    pub(super) fn smooth_ties(&self, index: u32) -> impl Iterator<Item = Id> {
        let ties = self.clique(index).factors.iter().filter(|factor| matches!(factor, Factor::Term(_, Reach::Several)));
        ties.filter_map(Factor::term).filter(|&term| self.terms.traits(term).is_smooth)
    }

    /// Whether there is one, which only patches and cuts can take.
    pub fn ties_smoothly(&self, index: u32) -> bool {
        self.smooth_ties(index).next().is_some()
    }

    /// Whether a clique is smooth or nested, and small enough for Gauss rules over all its reals at once.
    pub fn suits_patches(&self, index: u32) -> bool {
        (3..=AXES).contains(&self.clique(index).scope.reals.len())
            && (self.ties_smoothly(index) || self.is_nested(index))
    }

    /// Whether a clique compares a term with cases.
    fn compares_cases(&self, index: u32) -> bool {
        let factors: Vec<Id> = self.clique(index).factors.iter().filter_map(Factor::term).collect();
        let has_cases = |id| self.terms.traits(id).has_ite;
        let is_comparison = |id| matches!(self.terms.node(id), Node::Compare(..) | Node::Equal(..));
        self.terms.reachable(&factors, has_cases).into_iter().any(|id| has_cases(id) && is_comparison(id))
    }

    pub(super) fn cost(&self) -> f64 {
        if self.crowded_delta().is_some() { f64::INFINITY } else { self.costs().sum() }
    }
}
