//! The routes that a large clique tries, in order.
//!
//! Whether a route pays can depend on the pieces of the messages, which no plan knows. So the plan lists what may work,
//! and each attempt may decline (`solve/attempts.rs`).

use std::sync::Arc;

use super::{Factor, Layout, Plan, Route};
use crate::error::Result;
use crate::model::{Id, Var};
use crate::runtime::{Control, Mechanism};

/// What polytopes may take: memory for their cells, and work in pyramids.
#[derive(Clone, Copy)]
pub struct Budget {
    pub bytes: usize,
    pub work: f64,
}

/// Within this, polytopes go before a grid.
const SMALL: Budget = Budget { bytes: 4 << 20, work: 3e5 };
/// Within this, they stand in for a grid that misses the tolerance.
const LARGE: Budget = Budget { bytes: 64 << 20, work: 3e7 };

#[derive(Clone)]
pub enum Attempt {
    Nested,
    Cut,
    Grid(Arc<Layout>),
    Cases,
    /// Without a budget they never decline, but may run into a limit.
    Polytopes(Option<Budget>),
}

impl Attempt {
    pub fn route(&self) -> Route {
        match self {
            Self::Nested => Route::Nested,
            Self::Cut => Route::Cutset,
            Self::Grid(_) => Route::Grid,
            Self::Cases => Route::Cases,
            Self::Polytopes(_) => Route::Polytopes,
        }
    }
}

pub struct Attempts {
    /// There is at least one.
    pub list: Vec<Attempt>,
    /// The factors and the outer Booleans that the list was made for.
    factors: Vec<Id>,
    outer: Option<Vec<Var>>,
}

impl Attempts {
    pub fn has_grid(&self) -> bool {
        self.list.iter().any(|attempt| attempt.route() == Route::Grid)
    }
}

impl Plan {
    /// What a clique tries. A grid must keep the Booleans in `outer` apart, and without those there is none.
    ///
    /// It is what was planned, unless a query has added factors or asks about other Booleans.
    pub fn attempts(&self, index: u32, outer: Option<Vec<Var>>, control: &Control) -> Result<Arc<Attempts>> {
        let clique = self.clique(index);
        let factors = || clique.factors.iter().filter_map(Factor::term);
        match &clique.attempts {
            Some(planned) if planned.outer == outer && factors().eq(planned.factors.iter().copied()) => {
                Ok(planned.clone())
            }
            _ => self.list_attempts(index, clique.route, outer, control).map(Arc::new),
        }
    }

    /// The list for a route that keeps terms. A smooth tie leaves only grids and cases, whichever route that is.
    pub(super) fn list_attempts(
        &self,
        index: u32,
        route: Route,
        outer: Option<Vec<Var>>,
        control: &Control,
    ) -> Result<Attempts> {
        let is_polynomial = !self.ties_smoothly(index);
        let is_cut = matches!(route, Route::Cutset | Route::Nested) && is_polynomial;
        let layout = match &outer {
            Some(outer) if !is_cut && control.allows(Mechanism::Grids) => self.layout(index, outer.clone(), control)?,
            _ => None,
        };
        let list = match layout.map(|layout| Attempt::Grid(layout.into())) {
            Some(grid) if is_polynomial && control.allows(Mechanism::PolytopesFirst) => {
                vec![Attempt::Polytopes(Some(SMALL)), grid, Attempt::Polytopes(Some(LARGE))]
            }
            Some(grid) => vec![grid],
            None => {
                let offers = [
                    (Attempt::Nested, is_cut && route == Route::Nested),
                    (Attempt::Cut, is_cut),
                    (Attempt::Cases, control.allows(Mechanism::Cases)),
                    (Attempt::Polytopes(None), true),
                ];
                offers.into_iter().filter_map(|(attempt, is_offered)| is_offered.then_some(attempt)).collect()
            }
        };
        Ok(Attempts { list, factors: self.clique(index).factors.iter().filter_map(Factor::term).collect(), outer })
    }
}
