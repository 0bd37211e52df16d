//! Warns of the equalities between reals that take a part out of a model, since they have measure zero.

use super::cells::{Goal, Outcome, Search};
use super::listed;
use crate::error::Result;
use crate::model::{Id, Sort, Terms};
use crate::rewrite::{Constraints, has_plane, join_meetings};
use crate::runtime::Control;

const MOST_WARNINGS: usize = 8;
/// How many of the nearest constraints may help to show that an equality removes nothing.
const CONTEXT: usize = 64;
/// The work of one search, a few milliseconds. An equality for which that is too little gets its warning.
const WORK: usize = 1 << 15;

/// What some factors are to the model.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Model,
    /// An equality in evidence may ask for a point mass, and is then all that it was meant to be.
    Evidence,
}

/// A warning for each equality in some factors that removes a part of the support or of the weight. The factors hold
/// no definitions, and `context` holds the constraints that apply as well.
pub fn measure_zero_warnings(
    terms: &mut Terms,
    factors: &[Id],
    context: &[Id],
    role: Role,
    control: &Control,
) -> Result<Vec<String>> {
    let meetings = join_meetings(terms, factors, control)?;
    let terms = &*terms;
    let mut judge = Judge { terms, context, neighbours: None, control };
    let mut found = Vec::new();
    let mut asserted = Vec::new();
    for &factor in meetings.roots.iter().filter(|&&factor| terms.traits(factor).has_equality) {
        let is_weight = terms.sort(factor) == Sort::Real;
        let mut equalities = terms.reachable(&[factor], |id| terms.traits(id).has_equality);
        equalities.retain(|id| has_plane(terms, *id));
        // The point must be in the support, whereas those around it are not.
        let is_lost = [goal(factor, true, false), goal(factor, false, true)];
        if equalities.is_empty() || !is_weight && !judge.is_possible(&is_lost)? {
            continue;
        }
        for equality in equalities {
            if found.len() > MOST_WARNINGS {
                break;
            }
            let may_have_mass = (is_weight || role == Role::Evidence) && terms.traits(equality).has_ite;
            if found.contains(&equality) || may_have_mass && judge.has_mass(equality)? {
                continue;
            }
            let on_its_plane = [goal(equality, true, false), goal(equality, false, true)];
            if judge.is_possible(&[&on_its_plane[..], if is_weight { &[] } else { &is_lost }].concat())? {
                found.push(equality);
                asserted.extend((!is_weight && role == Role::Model).then_some(equality));
            }
        }
        if found.len() > MOST_WARNINGS {
            break;
        }
    }
    let warning = |equality: &Id| {
        let remedy = match asserted.contains(equality) {
            true => "switch point masses on (`--point-masses`) to count that part, or observe a variable",
            false => "assert `variable = term` once to define a variable, or observe the variable",
        };
        let cause = match meetings.pairs.get(equality) {
            Some(&[a, b]) => {
                let reals: Vec<String> =
                    terms.reals(&[a]).iter().map(|&real| format!("`{:.60}`", terms.show_variable(real))).collect();
                format!(
                    "the bounds {} and {} meet, and leave {} a set of",
                    terms.show(a),
                    terms.show(b),
                    listed(&reals)
                )
            }
            None => format!("the equality {} defines no variable, so it has", terms.show(*equality)),
        };
        format!("{cause} measure zero; {remedy} to condition on its value")
    };
    let more = (found.len() > MOST_WARNINGS).then(|| "more equalities have measure zero".into());
    Ok(found.iter().take(MOST_WARNINGS).map(warning).chain(more).collect())
}

fn goal(term: Id, holds: bool, is_open: bool) -> Goal {
    Goal { term, holds, is_open, source: 0 }
}

struct Judge<'a> {
    terms: &'a Terms,
    context: &'a [Id],
    /// The constraints that hold each variable. Built on demand.
    neighbours: Option<Constraints>,
    control: &'a Control,
}

impl Judge<'_> {
    fn search(&self, goals: Vec<Goal>) -> Result<Outcome> {
        Search::new(self.terms, &[], goals, WORK, self.control).next_cell()
    }

    /// Whether an equality holds on an open set, in one of its cases.
    fn has_mass(&self, equality: Id) -> Result<bool> {
        Ok(matches!(self.search(vec![goal(equality, true, true)])?, Outcome::Found(_)))
    }

    /// False only if no point meets the goals and the constraints near them.
    fn is_possible(&mut self, goals: &[Goal]) -> Result<bool> {
        let may_exist = |outcome| matches!(outcome, Outcome::Found(_) | Outcome::Unknown);
        if !may_exist(self.search(goals.into())?) {
            return Ok(false);
        }
        let nearest = self.nearest(goals)?.into_iter().map(|constraint| goal(constraint, true, false));
        Ok(may_exist(self.search(goals.iter().copied().chain(nearest).collect())?))
    }

    /// The constraints that a breadth-first walk from the variables of some goals reaches first.
    fn nearest(&mut self, goals: &[Goal]) -> Result<Vec<Id>> {
        let terms = self.terms;
        let neighbours = match &mut self.neighbours {
            Some(neighbours) => neighbours,
            none => none.insert(Constraints::new(terms, self.context, CONTEXT, self.control)?),
        };
        Ok(neighbours.nearest(terms, &goals.iter().map(|goal| goal.term).collect::<Vec<_>>(), CONTEXT))
    }
}
