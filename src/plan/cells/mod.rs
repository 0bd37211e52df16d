//! Searches for a cell in which some factors hold: a truth value for each condition that matters, such that the
//! comparisons have a solution. It works with inequalities alone, so its cost does not grow with a polytope's vertices.
//!
//! The search is a semantic tableau. All that needs no choice is taken first, the simplex method checks it, and only
//! then is a disjunction or an `ite` split. It gives up when its work runs out.

mod forms;

use forms::{Evaluation, Form};

use crate::arithmetic::Rational;
use crate::error::Result;
use crate::geometry::simplex::{Conflict, Multiples, Simplex, Verdict};
use crate::model::{Id, Map, Node, Relation, Terms, Var};
use crate::runtime::Control;

/// A Boolean term that must hold or fail, or a real term that must not be 0.
#[derive(Clone, Copy)]
pub struct Goal {
    pub term: Id,
    pub holds: bool,
    /// Whether that must be so on an open set. Then each inequality is strict, and no plane holds an equality.
    pub is_open: bool,
    /// A label, which the goal's inequalities inherit.
    pub source: usize,
}

/// `constant + multiples < 0`, or `<= 0`. The axes are the indices of the reals.
#[derive(Clone)]
pub struct Inequality {
    pub multiples: Multiples,
    pub constant: Rational,
    /// The comparison that it comes from.
    pub goal: Goal,
}

pub enum Outcome {
    Found(Vec<Inequality>),
    /// Some inequalities that need no choice have no solution. `meets` tells whether only strictness is to blame.
    Conflict {
        inequalities: Vec<Inequality>,
        meets: bool,
    },
    /// There is no cell for another reason.
    Empty,
    Unknown,
}

/// One way to go on after a choice.
#[derive(Clone, Copy)]
enum Step {
    Goal(Goal),
    /// A condition of the goal's term has this value.
    Case(Id, bool, Goal),
    /// The sides of an equality that fails differ, and the left one is the greater or not.
    Apart(bool, Goal),
}

/// The steps of a choice that have not been tried, and the lengths of the search's lists when it was made.
struct Branching {
    untried: Vec<Step>,
    decided: usize,
    inequalities: usize,
    choices: usize,
}

pub struct Search<'a> {
    terms: &'a Terms,
    parameters: &'a [(Var, Rational)],
    control: &'a Control,
    work: usize,
    /// The most work that may be left once a choice has failed.
    branching_work: usize,
    simplex: Simplex,
    inequalities: Vec<Inequality>,
    /// The value that each term has been given, as an open goal or not; and those keys in their order.
    truths: Map<(Id, bool), bool>,
    decided: Vec<(Id, bool)>,
    pending: Vec<Goal>,
    /// The choices that have come up. The first are made, one by each branching.
    choices: Vec<Vec<Step>>,
    branchings: Vec<Branching>,
    is_started: bool,
}

impl<'a> Search<'a> {
    /// A search that may take about `work` steps and words of arithmetic.
    pub fn new(
        terms: &'a Terms,
        parameters: &'a [(Var, Rational)],
        mut goals: Vec<Goal>,
        work: usize,
        control: &'a Control,
    ) -> Self {
        goals.reverse();
        Self {
            terms,
            parameters,
            control,
            work,
            branching_work: work,
            simplex: Simplex::default(),
            inequalities: Vec::new(),
            truths: Map::default(),
            decided: Vec::new(),
            pending: goals,
            choices: Vec::new(),
            branchings: Vec::new(),
            is_started: false,
        }
    }

    /// Cuts the work that is left down to this, once a choice has to be taken back.
    pub fn limit_branching(&mut self, work: usize) {
        self.branching_work = work;
    }

    /// The work that is left, which a caller may spend on the cells that are found.
    pub fn work(&mut self) -> &mut usize {
        &mut self.work
    }

    /// Finds the next cell. Cells may overlap.
    pub fn next_cell(&mut self) -> Result<Outcome> {
        let mut is_alive = !std::mem::replace(&mut self.is_started, true);
        while self.work > 0 {
            self.control.fits(512 * self.decided.len())?;
            if is_alive && self.settle()? {
                match self.simplex.check(&mut self.work, self.control)? {
                    Verdict::Unknown => break,
                    Verdict::Solvable if self.branchings.len() == self.choices.len() => {
                        self.spend(self.inequalities.len());
                        return Ok(Outcome::Found(self.inequalities.clone()));
                    }
                    Verdict::Solvable => self.branchings.push(Branching {
                        untried: self.choices[self.branchings.len()].iter().rev().copied().collect(),
                        decided: self.decided.len(),
                        inequalities: self.inequalities.len(),
                        choices: self.choices.len(),
                    }),
                    Verdict::Conflict(conflict) if self.branchings.is_empty() => {
                        return Ok(Outcome::conflict(conflict, &self.inequalities));
                    }
                    Verdict::Conflict(_) => {}
                }
            }
            match self.backtrack() {
                Some(step) => is_alive = self.take(step)?,
                None if self.work > 0 => return Ok(Outcome::Empty),
                None => break,
            }
        }
        Ok(Outcome::Unknown)
    }

    fn spend(&mut self, work: usize) {
        self.work = self.work.saturating_sub(work);
    }

    /// Returns to the latest choice that has a step left, and gives that step.
    fn backtrack(&mut self) -> Option<Step> {
        self.spend(1);
        while self.branchings.pop_if(|branching| branching.untried.is_empty()).is_some() {}
        let is_first_try =
            |branching: &Branching| branching.untried.len() == self.choices[self.branchings.len() - 1].len();
        if !is_first_try(self.branchings.last()?) {
            self.work = self.work.min(self.branching_work);
        }
        let branching = self.branchings.last_mut()?;
        for key in self.decided.drain(branching.decided..) {
            self.truths.remove(&key);
        }
        self.simplex.truncate(branching.inequalities);
        self.inequalities.truncate(branching.inequalities);
        self.choices.truncate(branching.choices);
        self.pending.clear();
        branching.untried.pop()
    }

    /// Takes a step; false if that is a dead end.
    fn take(&mut self, step: Step) -> Result<bool> {
        match step {
            Step::Goal(goal) => self.meet(goal),
            Step::Case(term, holds, goal) => Ok(self.meet(Goal { term, holds, ..goal })? && self.expand(goal)?),
            Step::Apart(is_greater, goal) => {
                let Evaluation::Form(gap) = self.evaluate(goal)? else { return Ok(false) };
                self.require(&gap, !is_greater, true, goal);
                Ok(true)
            }
        }
    }

    /// Meets the pending goals, as far as that needs no choice; false at a dead end.
    fn settle(&mut self) -> Result<bool> {
        while let Some(goal) = self.pending.pop() {
            if !self.meet(goal)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// A Boolean variable has one value for open goals and others alike.
    fn key(&self, term: Id, is_open: bool) -> (Id, bool) {
        (term, is_open && !matches!(self.terms.node(term), Node::Bool(_)))
    }

    fn meet(&mut self, goal: Goal) -> Result<bool> {
        self.control.tick()?;
        self.spend(1);
        let key = self.key(goal.term, goal.is_open);
        if let Some(&known) = self.truths.get(&key) {
            return Ok(known == goal.holds);
        }
        self.truths.insert(key, goal.holds);
        self.decided.push(key);
        self.expand(goal)
    }

    /// Replaces a goal by its parts, its inequalities or a choice; false if it cannot be met.
    fn expand(&mut self, goal: Goal) -> Result<bool> {
        let part = |&term: &Id| Goal { term, ..goal };
        match (self.terms.node(goal.term), goal.holds) {
            (Node::Truth(value), holds) => return Ok(value == holds),
            (Node::Bool(_), _) => {}
            (Node::Not(term), holds) => self.pending.push(Goal { term, holds: !holds, ..goal }),
            (Node::And(parts), true) | (Node::Or(parts), false) | (Node::Product(parts), _) => {
                self.pending.extend(parts.iter().rev().map(part));
            }
            (Node::And(parts), false) | (Node::Or(parts), true) => {
                self.spend(parts.len());
                self.choices.push(parts.iter().map(part).map(Step::Goal).collect());
            }
            (Node::Power(base, _), _) => self.pending.push(part(&base)),
            (Node::Ite(condition, then, otherwise), _) => match self.truths.get(&self.key(condition, goal.is_open)) {
                Some(&holds) => self.pending.push(part(if holds { &then } else { &otherwise })),
                None => self.split(condition, goal),
            },
            (Node::Linear(_), _) => return Ok(goal.term != Id::ZERO),
            (Node::Compare(..) | Node::Equal(..) | Node::Sum(_) | Node::Parameter(_) | Node::Apply(..), _) => {
                match self.evaluate(goal)? {
                    Evaluation::Form(form) => return Ok(self.compare(&form, goal)),
                    Evaluation::Awaits(condition) => self.split(condition, goal),
                    Evaluation::TooLong => {
                        self.work = 0;
                        return Ok(false);
                    }
                }
            }
        }
        Ok(true)
    }

    fn split(&mut self, condition: Id, goal: Goal) {
        self.choices.push([true, false].map(|holds| Step::Case(condition, holds, goal)).into());
    }

    /// Meets a goal that compares a form with 0; false if it cannot be met.
    fn compare(&mut self, gap: &Form, goal: Goal) -> bool {
        let relation = match self.terms.node(goal.term) {
            Node::Compare(relation, _) => relation,
            Node::Equal(..) => Relation::Eq,
            _ => Relation::Ne,
        };
        match (relation, goal.holds, goal.is_open) {
            _ if gap.1.is_empty() => return relation.holds(gap.0.sign()) == goal.holds,
            (Relation::Eq, true, is_open) => {
                self.require(gap, true, is_open, goal);
                self.require(gap, false, is_open, goal);
            }
            (Relation::Eq, false, true) => {}
            (Relation::Eq, false, false) => self.choices.push([false, true].map(|side| Step::Apart(side, goal)).into()),
            (_, holds, is_open) => self.require(gap, holds, is_open || holds == (relation == Relation::Lt), goal),
        }
        true
    }

    /// Requires a form to be below 0, or above.
    fn require(&mut self, (constant, multiples): &Form, is_below: bool, is_strict: bool, goal: Goal) {
        let signed = |value: &Rational| if is_below { value.clone() } else { -value };
        let multiples: Multiples = multiples.iter().map(|(axis, multiple)| (*axis, signed(multiple))).collect();
        let constant = signed(constant);
        self.simplex.add(&multiples, &constant, is_strict);
        self.inequalities.push(Inequality { multiples, constant, goal });
    }
}

impl Outcome {
    fn conflict(Conflict { mut inequalities, meets }: Conflict, all: &[Inequality]) -> Self {
        inequalities.sort_unstable();
        Self::Conflict { inequalities: inequalities.into_iter().map(|index| all[index].clone()).collect(), meets }
    }

    /// Whether a cell has an interior: it is found again if so, and otherwise the conflict tells what meets.
    pub fn of_interior(cell: Vec<Inequality>, mut work: usize, control: &Control) -> Result<Self> {
        let mut simplex = Simplex::default();
        for inequality in &cell {
            control.tick()?;
            simplex.add(&inequality.multiples, &inequality.constant, true);
        }
        Ok(match simplex.check(&mut work, control)? {
            Verdict::Solvable => Self::Found(cell),
            Verdict::Conflict(conflict) => Self::conflict(conflict, &cell),
            Verdict::Unknown => Self::Unknown,
        })
    }
}
