//! Goes through the routes that the plan lists for a large clique, until one takes it.
//!
//! A route that does not suit the messages *declines*, and the next is tried. An error is never such a sign: it ends the
//! call. If all decline, the last one's reason is the error.

use super::cases::Split;
use super::cutset::{Conditioned, Loop};
use super::{Grids, Joint, Mode, Potential};
use crate::error::{Error, ErrorKind, Result};
use crate::factor::bits;
use crate::geometry::Shape;
use crate::model::Var;
use crate::plan::{Attempt, Budget, Edge, Factor, Plan, Route};
use crate::runtime::{Control, Mechanism, limits};

/// A density splits polytopes into about so many parts. They take no more than three.
const DENSITY_PARTS: f64 = 32.0;
const MOST_DENSITIES: usize = 3;

/// What a potential is integrated for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// Its mass, and perhaps moments.
    Moments,
    /// The function of an axis.
    Belief(usize),
    Samples,
}

/// What an attempt comes to.
pub enum Outcome<T> {
    Done(T),
    /// It misses the tolerance, and stands unless a later attempt is done.
    Rough(T),
    Declined(Error),
}

impl<T> Outcome<T> {
    pub(super) fn declined(reason: &str) -> Self {
        Self::Declined(Error::new(ErrorKind::Limit, format!("{reason}; {}", limits::NARROWER)))
    }

    fn map<U>(self, change: impl FnOnce(T) -> U) -> Outcome<U> {
        match self {
            Self::Done(value) => Outcome::Done(change(value)),
            Self::Rough(value) => Outcome::Rough(change(value)),
            Self::Declined(reason) => Outcome::Declined(reason),
        }
    }
}

/// What the route that has taken a potential needs for its integrals.
pub enum Prepared<'a, F: Mode> {
    Nested(&'a Loop),
    Grids(Grids),
    Cut(Box<Conditioned<F>>),
    Cases(Box<Split<'a, F>>),
    /// The kernels take its cells, for which a loop is split into polytopes.
    Cells,
}

impl<F: Mode> Potential<F> {
    /// The potential as its route takes it, with the bits in `kept` apart.
    pub fn prepared(&self, kept: u64, purpose: Purpose, control: &Control) -> Result<Prepared<'_, F>> {
        self.first_to_take(Some(kept), purpose, control)
    }

    /// The grids for its mass, unless another route takes it.
    pub(super) fn grids(&self, control: &Control) -> Result<Option<Grids>> {
        if F::IS_EXACT {
            return Ok(None);
        }
        Ok(if let Prepared::Grids(grids) = self.prepared(0, Purpose::Moments, control)? { Some(grids) } else { None })
    }

    /// The same as [`Self::prepared`]. Without `kept`, grids are left out.
    pub(super) fn first_to_take(
        &self,
        kept: Option<u64>,
        purpose: Purpose,
        control: &Control,
    ) -> Result<Prepared<'_, F>> {
        let Joint::Loop(joint) = &self.joint else { return Ok(Prepared::Cells) };
        let attempts = joint.plan.attempts(joint.clique, kept.and_then(|kept| self.outer_booleans(kept)), control)?;
        let mut best = None;
        for attempt in &attempts.list {
            match self.attempt(joint, attempt, purpose, control)? {
                Outcome::Done(prepared) => {
                    best = Some(Ok(prepared));
                    break;
                }
                Outcome::Rough(prepared) => best = Some(Ok(prepared)),
                Outcome::Declined(reason) => best = best.filter(Result::is_ok).or(Some(Err(reason))),
            }
        }
        let prepared = best.expect("a clique has an attempt")?;
        if matches!(prepared, Prepared::Grids(_)) {
            control.engage(Mechanism::Grids);
        }
        Ok(prepared)
    }

    /// The Booleans that a grid cannot sum out: those that are kept, and those of the messages. Exact mode has no grids.
    fn outer_booleans(&self, kept: u64) -> Option<Vec<Var>> {
        let of_functions = self.functions.iter().flatten().map(|table| table.mask);
        let mask = self.scalars.iter().map(|table| table.mask).chain(of_functions).fold(kept, |all, own| all | own);
        (!F::IS_EXACT).then(|| bits::members(&self.scope.booleans, mask, 0).map(|member| member.0).collect())
    }

    fn attempt<'a>(
        &'a self,
        joint: &'a Loop,
        attempt: &Attempt,
        purpose: Purpose,
        control: &Control,
    ) -> Result<Outcome<Prepared<'a, F>>> {
        let receiver = if let Purpose::Belief(axis) = purpose { Some(axis) } else { None };
        Ok(match attempt {
            Attempt::Nested if F::IS_EXACT || purpose != Purpose::Moments || self.has_functions(joint) => {
                Outcome::declined("Gauss rules give only the moments of a polynomial")
            }
            Attempt::Nested => {
                control.engage(Mechanism::Nested);
                Outcome::Done(Prepared::Nested(joint))
            }
            Attempt::Cut => self.conditioned(joint, receiver, control)?.map(|own| Prepared::Cut(own.into())),
            Attempt::Grid(layout) => self.on_grids(joint, layout, receiver, control)?.map(Prepared::Grids),
            Attempt::Cases => self.split(joint, control)?.map(|own| Prepared::Cases(own.into())),
            Attempt::Polytopes(Some(budget)) if !self.polytopes_fit(joint, budget, control)? => {
                Outcome::declined("the clique is too much work for polytopes")
            }
            Attempt::Polytopes(budget) => {
                if budget.is_some() {
                    control.engage(Mechanism::PolytopesFirst);
                }
                Outcome::Done(Prepared::Cells)
            }
        })
    }

    /// Whether a real has a message or a density.
    fn has_functions(&self, Loop { plan, clique }: &Loop) -> bool {
        let mut factors = plan.clique(*clique).factors.iter().filter_map(Factor::term);
        self.functions.iter().any(|own| !own.is_empty()) || factors.any(|term| plan.terms.traits(term).is_smooth)
    }

    fn polytopes_fit(&self, Loop { plan, clique }: &Loop, budget: &Budget, control: &Control) -> Result<bool> {
        let smooth = plan.clique(*clique).factors.iter().filter_map(Factor::term);
        let smooth = plan.terms.reals(&Vec::from_iter(smooth.filter(|&term| plan.terms.traits(term).is_smooth)));
        let has_density = |axis: usize| {
            smooth.contains(&self.scope.reals[axis]) || plan.tree.is_smooth && !self.functions[axis].is_empty()
        };
        let densities = (0..self.sides.len()).filter(|&axis| has_density(axis)).take(MOST_DENSITIES + 1).count();
        if densities > MOST_DENSITIES {
            return Ok(false);
        }
        match self.clone().unlooped(&control.within(budget.bytes)).map(|cells| cells.joint) {
            Ok(Joint::Polytopes(table)) => {
                let work: f64 = table.entries.iter().flatten().map(|cell| cell.shape.work()).sum();
                Ok(work * DENSITY_PARTS.powi(densities as i32) <= budget.work)
            }
            Err(error) if !matches!(error.kind(), ErrorKind::Limit | ErrorKind::MemoryLimit) => Err(error),
            _ => Ok(false),
        }
    }
}

/// The route that a large clique takes on the way to Z, and the one that stands in if that misses the tolerance.
///
/// Nothing is integrated, so the messages into the clique are left out, and a grid is taken not to decline.
pub fn routes_tried<F: Mode>(plan: &Plan, clique: u32, control: &Control) -> Result<(Route, Option<Route>)> {
    let potential = Potential::<F>::of_clique(plan, clique, control)?;
    let Joint::Loop(joint) = &potential.joint else { return Ok((plan.clique(clique).route, None)) };
    let receiver = (clique > 0).then(|| potential.axis(&plan.separator(Edge::upward(clique)))).flatten();
    let purpose = receiver.map_or(Purpose::Moments, Purpose::Belief);
    let attempts = plan.attempts(clique, (!F::IS_EXACT).then(|| plan.shared_booleans(clique)), control)?;
    let mut routes = Vec::new();
    for attempt in &attempts.list {
        if let Attempt::Grid(_) = attempt {
            routes.push(Route::Grid);
        } else if let Outcome::Done(_) = potential.attempt(joint, attempt, purpose, control)? {
            routes.push(attempt.route());
            break;
        }
    }
    Ok((routes[0], routes.get(1).copied()))
}
