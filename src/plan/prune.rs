//! Drops the parts of a model that have no volume, before any polytope is built for them.
//!
//! The simplex method tells in milliseconds that a conjunction of fifty comparisons is empty or flat, where its
//! vertices could not be listed. The result equals the model only almost everywhere.

use super::Draft;
use super::cells::{Goal, Outcome, Search};
use crate::error::Result;
use crate::model::{Id, Map, Node, Set, Sort, Terms};
use crate::rewrite::{self, Constraints};
use crate::runtime::Control;

/// The work of the search through the whole support: about a tenth of a second.
const WORK: usize = 1 << 18;
/// The work of the search for a part, for each of its terms.
const WORK_PER_TERM: usize = 1 << 12;
/// The fewest reals in a part that is worth a search. Smaller polytopes are cheap.
const FEWEST_REALS: usize = 5;
/// How many constraints of each real may help to show that a part is empty.
const CONTEXT: usize = 4;

pub(super) fn is_null(
    terms: &Terms,
    goals: impl Iterator<Item = (Id, bool)>,
    work: usize,
    control: &Control,
) -> Result<bool> {
    let goals = goals.map(|(term, holds)| Goal { term, holds, is_open: true, source: 0 }).collect();
    let outcome = Search::new(terms, &[], goals, work, control).next_cell()?;
    Ok(matches!(outcome, Outcome::Conflict { .. } | Outcome::Empty))
}

impl Draft {
    /// The draft with constants for the conjunctions that almost never hold, and the disjunctions that almost always
    /// do; `None` if none is found.
    pub(super) fn pruned(&self, control: &Control) -> Result<Option<Self>> {
        // Under a delta, a flat part has mass.
        if self.is_pruned || !self.deltas.is_empty() {
            return Ok(None);
        }
        let terms = &self.terms;
        let support = self.factors.iter().filter(|&&factor| terms.sort(factor) == Sort::Bool);
        if is_null(terms, support.map(|&constraint| (constraint, true)), WORK, control)? {
            return Ok(Some(Self { factors: vec![Id::FALSE], is_pruned: true, ..self.clone() }));
        }
        let conjunctive = |id| match terms.node(id) {
            Node::And(_) => Some(true),
            Node::Or(_) => Some(false),
            _ => None,
        };
        let constraints = Constraints::new(terms, &self.factors, CONTEXT, control)?;
        let all = terms.reachable(&self.factors, |_| true);
        let mut work = WORK + WORK_PER_TERM * all.len();
        let mut nested = Set::<Id>::default();
        let mut truths = Map::default();
        for (id, holds) in all.into_iter().rev().filter_map(|id| Some((id, conjunctive(id)?))) {
            control.tick()?;
            nested.extend(terms.arguments(id).iter().filter(|&&part| conjunctive(part) == Some(holds)));
            if nested.contains(&id) {
                continue;
            }
            let own = WORK_PER_TERM * terms.reachable(&[id], |_| true).len();
            let Some(left) = work.checked_sub(own) else { break };
            work = left;
            let reals = terms.reals(&[id]);
            // Only constraints of one real help, since no part within those is replaced.
            let goals = constraints.near(&reals, 1).map(|bound| (bound, true)).chain([(id, holds)]);
            if reals.len() >= FEWEST_REALS && is_null(terms, goals, own.min(WORK), control)? {
                truths.insert(id, Terms::truth(!holds));
            }
        }
        if truths.is_empty() {
            return Ok(None);
        }
        let mut draft = Self { is_pruned: true, ..self.clone() };
        let factors = rewrite::with_aliases(&mut draft.terms, &self.factors, &truths, control)?;
        draft.factors = rewrite::factorise(&mut draft.terms, &factors, control)?;
        Ok(Some(draft))
    }
}
