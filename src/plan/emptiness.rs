//! Finds out why a support has no volume: which constraints meet, or contradict each other.

use super::Plan;
use super::cells::{Goal, Inequality, Outcome, Search};
use crate::error::Result;
use crate::model::{Id, Node, Sort, Terms};
use crate::rewrite;
use crate::runtime::Control;

/// The work of a search, about a tenth of a second, and what it may add for each constraint.
const WORK: usize = 1 << 18;
const WORK_PER_CONSTRAINT: usize = 32;
/// How many constraints and variables a message lists.
const LISTED: usize = 12;

/// Why Z is 0.
pub struct Cause {
    pub text: String,
    pub kind: CauseKind,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum CauseKind {
    /// The support is flat, since inequalities meet.
    Meeting,
    /// The support is flat, since it lies in the plane of an equality.
    Equality,
    /// Not even a point is left.
    Contradiction,
}

impl Plan {
    /// Why the product of some terms of the model's variables is 0 almost everywhere, if its constraints show that.
    pub fn cause_of_zero(&self, roots: &[Id], control: &Control) -> Result<Option<Cause>> {
        let terms = &mut self.terms.clone();
        let mut written = rewrite::factorise(terms, roots, control)?;
        written.retain(|&factor| terms.sort(factor) == Sort::Bool);
        let resolved = self.resolve_all(terms, &written, control)?;
        if let Some(index) = resolved.iter().position(|&constraint| constraint == Id::FALSE) {
            let text = match written[index] {
                Id::FALSE => "a constraint is always false".into(),
                constraint => format!("{} cannot hold", terms.show(constraint)),
            };
            return Ok(Some(Cause { text, kind: CauseKind::Contradiction }));
        }

        let work = WORK + WORK_PER_CONSTRAINT * resolved.len();
        let search = |is_open: bool| {
            let goals = resolved.iter().zip(0..).map(|(&term, source)| Goal { term, holds: true, is_open, source });
            Search::new(terms, &[], goals.collect(), work, control).next_cell()
        };
        let open = search(true)?;
        if matches!(open, Outcome::Found(_)) {
            return Ok(None);
        }
        let outcome = match search(false)? {
            Outcome::Found(cell) => Outcome::of_interior(cell, work, control)?,
            Outcome::Unknown => open,
            none => none,
        };
        Ok(match outcome {
            Outcome::Conflict { inequalities, meets } => {
                Some(describe(terms, &written, &resolved, &inequalities, meets))
            }
            Outcome::Empty => {
                Some(Cause { text: "the constraints cannot all hold".into(), kind: CauseKind::Contradiction })
            }
            Outcome::Found(_) | Outcome::Unknown => None,
        })
    }
}

/// Names the comparisons of a conflict. One that is a whole constraint is shown as it was written.
fn describe(terms: &Terms, written: &[Id], resolved: &[Id], conflict: &[Inequality], meets: bool) -> Cause {
    let comparison = |&Inequality { goal, .. }: &Inequality| match terms.node(resolved[goal.source]) {
        Node::Compare(..) | Node::Equal(..) => (written[goal.source], true),
        Node::Not(inner) if inner == goal.term => (written[goal.source], true),
        _ => (goal.term, goal.holds),
    };
    let mut comparisons: Vec<(Id, bool)> = conflict.iter().map(comparison).collect();
    comparisons.dedup();
    let shown = listed(comparisons.iter().map(|&(term, holds)| match holds {
        true => terms.show(term),
        false => format!("(not {})", terms.show(term)),
    }));
    let reals = terms.reals(&comparisons.iter().map(|comparison| comparison.0).collect::<Vec<_>>());
    let names = listed(reals.iter().map(|&real| format!("`{:.60}`", terms.show_variable(real))));

    let has_equality = conflict.iter().any(|inequality| matches!(terms.node(inequality.goal.term), Node::Equal(..)));
    let (text, kind) = match (meets, has_equality) {
        (false, _) => (format!("{shown} cannot hold together"), CauseKind::Contradiction),
        (true, true) => (format!("{shown} can hold only on a set of measure zero"), CauseKind::Equality),
        (true, false) => {
            let noun = if reals.len() == 1 { "bounds" } else { "inequalities" };
            let remedy =
                "widen one, observe the variable, or assert an equality with point masses on (`--point-masses`)";
            (format!("the {noun} {shown} meet, and leave {names} a set of measure zero; {remedy}"), CauseKind::Meeting)
        }
    };
    Cause { text, kind }
}

fn listed(items: impl ExactSizeIterator<Item = String>) -> String {
    let more = items.len().saturating_sub(LISTED);
    let mut items: Vec<String> = items.take(LISTED).chain((more > 0).then(|| format!("{more} more"))).collect();
    let last = items.pop().unwrap_or_default();
    if items.is_empty() { last } else { format!("{} and {last}", items.join(", ")) }
}
