//! Proves that Z is infinite without building a polytope: by an open cell of the support that holds a ray.
//!
//! A cell `A x < b` that is not empty holds the rays whose directions solve `A d <= 0`, its recession cone.

use super::cells::{Goal, Inequality, Outcome, Search};
use super::{Factor, Plan};
use crate::arithmetic::Rational;
use crate::error::Result;
use crate::geometry::simplex::{Simplex, Verdict};
use crate::model::Var;
use crate::runtime::Control;

/// The work that may go into the first cell, which is all that a convex support has. No polytope could be cut in less.
const FIRST_WORK: usize = 1 << 27;
/// The work on further cells: about a second. It is lost on a model that is bounded after all.
const MORE_WORK: usize = 1 << 21;

/// One of some ends of reals, each upper or not, beyond any value of which the model has mass. There may be one even if
/// none is found.
pub fn endless(plan: &Plan, ends: &[(Var, bool)], control: &Control) -> Result<Option<(Var, bool)>> {
    let factors = plan.tree.cliques.iter().flat_map(|clique| &clique.factors);
    // Messages from outside and deltas narrow the support in ways that no term tells.
    let Some(factors) = factors.map(Factor::term).collect::<Option<Vec<_>>>() else { return Ok(None) };
    let goals = factors.iter().map(|&term| Goal { term, holds: true, is_open: true, source: 0 }).collect();
    let mut search = Search::new(&plan.terms, &plan.parameters, goals, FIRST_WORK, control);
    search.limit_branching(MORE_WORK);
    while let Outcome::Found(cell) = search.next_cell()? {
        if let Some(end) = ray(&cell, ends, search.work(), control)? {
            return Ok(Some(end));
        }
    }
    Ok(None)
}

/// The first end towards which a ray of a cell leads.
fn ray(cell: &[Inequality], ends: &[(Var, bool)], work: &mut usize, control: &Control) -> Result<Option<(Var, bool)>> {
    let mut cone = Simplex::default();
    cell.iter().for_each(|inequality| cone.add(&inequality.multiples, &Rational::ZERO, false));
    for &(real, is_upper) in ends {
        *work = work.saturating_sub(1);
        cone.add(&[(real.index(), Rational::from(if is_upper { -1 } else { 1 }))], &Rational::ONE, false);
        match cone.check(work, control)? {
            Verdict::Solvable => return Ok(Some((real, is_upper))),
            Verdict::Conflict(_) => cone.truncate(cell.len()),
            Verdict::Unknown => break,
        }
    }
    Ok(None)
}
