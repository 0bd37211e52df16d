//! Unit propagation over the Boolean structure of some constraints, as in a pseudo-Boolean solver.
//!
//! Everything becomes *rows* of one kind: the weights of the literals that hold add up to at most a bound. An asserted
//! clause is one row. A connective, or a comparison of a count with a number, has a literal of its own and two rows.
//! Any other comparison is an atom whose meaning is unknown, so what follows here holds at every point.

use std::ops::Range;

use smallvec::SmallVec;

use crate::arithmetic::Rational;
use crate::error::Result;
use crate::model::{Id, Linearity, Map, Node, Relation, Sort, Terms};
use crate::rewrite::summands::{Summands, whole_multiples};
use crate::runtime::Control;

/// A condition or its negation. The two differ in the lowest bit.
pub type Literal = u32;

/// Literals with their weights.
type Entries = SmallVec<[(Literal, i64); 4]>;

/// Conditions with their weights.
type Counted = Vec<(Id, i64)>;

struct Row {
    /// Its entries, the heaviest first.
    entries: Range<usize>,
    /// The bound, less the weights of the literals that have been propagated.
    slack: i64,
}

#[derive(Default)]
pub struct Propagator {
    literals: Map<Id, Literal>,
    /// The Boolean terms that have a literal, in order. None is a negation.
    pub conditions: Vec<(Id, Literal)>,
    /// The literals of each count.
    pub counts: Vec<Vec<Literal>>,
    rows: Vec<Row>,
    entries: Vec<(Literal, i64)>,
    /// For each literal, its rows and its weights there.
    uses: Vec<SmallVec<[(u32, i64); 1]>>,
    holds: Vec<bool>,
    /// The literals that hold, in the order in which that became known. The first `propagated` are in the slacks.
    trail: Vec<Literal>,
    propagated: usize,
    /// Whether the constraints have been shown not to hold together.
    pub is_refuted: bool,
}

/// The terms of a disjunction, and whether it wants them to hold or to fail.
pub fn as_clause(terms: &Terms, id: Id) -> Option<(&[Id], bool)> {
    match terms.node(id) {
        Node::Or(parts) => Some((parts, true)),
        Node::Not(inner) if matches!(terms.node(inner), Node::And(_)) => Some((terms.arguments(inner), false)),
        _ => None,
    }
}

/// Any constraint as a disjunction.
fn disjunction<'a>(terms: &'a Terms, constraint: &'a Id) -> (&'a [Id], bool) {
    as_clause(terms, *constraint).unwrap_or((std::slice::from_ref(constraint), true))
}

/// The conditions of a comparison that counts them, with whole weights, and its constant in the same unit.
fn as_count(terms: &Terms, id: Id, control: &Control) -> Result<Option<(Counted, i64)>> {
    if terms.arguments(id).iter().any(|&side| terms.traits(side).linearity != Linearity::Constant) {
        return Ok(None);
    }
    let Summands { mut constant, parts } = Summands::of(terms, id, control)?;
    let mut conditions = Vec::new();
    let mut weights = Vec::<Rational>::new();
    for (scale, part) in parts {
        let Node::Ite(condition, then, otherwise) = terms.node(part) else { return Ok(None) };
        let Some((then, otherwise)) = terms.as_constant(then).zip(terms.as_constant(otherwise)) else {
            return Ok(None);
        };
        constant = &constant + &(&scale * otherwise);
        conditions.push(condition);
        weights.push(&scale * &(then - otherwise));
    }
    weights.push(constant);
    Ok(whole_multiples(&weights).map(|(_, weights)| {
        let constant = weights[conditions.len()];
        (conditions.into_iter().zip(weights).collect(), constant)
    }))
}

impl Propagator {
    /// Propagates the Boolean ones among some factors.
    pub fn new(terms: &Terms, factors: &[Id], control: &Control) -> Result<Self> {
        let constraints = || factors.iter().filter(|&&factor| terms.sort(factor) == Sort::Bool);
        let parts = |constraint| disjunction(terms, constraint);
        let roots: Vec<Id> = constraints().flat_map(|constraint| parts(constraint).0).copied().collect();
        control.fits(96 * roots.len())?;
        let mut this = Self::default();
        for id in terms.reachable(&roots, |_| true).into_iter().filter(|&id| terms.sort(id) == Sort::Bool) {
            control.tick()?;
            let literal = this.translate(terms, id, control)?;
            this.literals.insert(id, literal);
            if !matches!(terms.node(id), Node::Not(_)) {
                this.conditions.push((id, literal));
            }
        }
        for (parts, holds) in constraints().map(parts) {
            control.tick()?;
            let failures = parts.iter().map(|part| (this.literals[part] ^ u32::from(holds), 1)).collect();
            this.add_row(failures, parts.len() as i64 - 1);
        }
        this.is_refuted |= !this.propagate(usize::MAX);
        Ok(this)
    }

    /// The literal of a Boolean term whose parts have theirs.
    fn translate(&mut self, terms: &Terms, id: Id, control: &Control) -> Result<Literal> {
        let parts: SmallVec<[Literal; 4]> = terms.arguments(id).iter().filter_map(|&part| self.literal(part)).collect();
        let relation = match terms.node(id) {
            Node::Truth(holds) => return Ok(self.none_of([]) ^ u32::from(!holds)),
            Node::Bool(_) => return Ok(self.atom()),
            Node::Not(_) => return Ok(parts[0] ^ 1),
            Node::And(_) => return Ok(self.none_of(parts.iter().map(|part| part ^ 1))),
            Node::Or(_) => return Ok(self.none_of(parts) ^ 1),
            Node::Ite(..) => {
                let failures = [self.none_of([parts[0] ^ 1, parts[1]]), self.none_of([parts[0], parts[2]])];
                return Ok(self.none_of(failures));
            }
            Node::Compare(relation, _) => relation,
            Node::Equal(..) => Relation::Eq,
            Node::Linear(_)
            | Node::Parameter(_)
            | Node::Sum(_)
            | Node::Product(_)
            | Node::Power(..)
            | Node::Apply(..) => {
                unreachable!("the term is Boolean")
            }
        };
        let Some((counted, constant)) = as_count(terms, id, control)? else { return Ok(self.atom()) };
        let mut bound = -constant;
        let mut entries = Entries::new();
        for (condition, weight) in counted {
            bound -= weight.min(0);
            entries.push((self.literals[&condition] ^ u32::from(weight < 0), weight.abs()));
        }
        self.counts.push(entries.iter().map(|entry| entry.0).collect());
        let at_most = self.at_most(&entries, bound - i64::from(relation == Relation::Lt));
        if relation != Relation::Eq {
            return Ok(at_most);
        }
        let below = self.at_most(&entries, bound - 1);
        Ok(self.none_of([at_most ^ 1, below]))
    }

    fn atom(&mut self) -> Literal {
        self.holds.extend([false; 2]);
        self.uses.resize(self.holds.len(), SmallVec::new());
        self.holds.len() as Literal - 2
    }

    fn none_of(&mut self, literals: impl IntoIterator<Item = Literal>) -> Literal {
        self.at_most(&literals.into_iter().map(|literal| (literal, 1)).collect::<Entries>(), 0)
    }

    /// A new literal that holds just where the weights add up to at most the bound.
    fn at_most(&mut self, entries: &[(Literal, i64)], bound: i64) -> Literal {
        let gate = self.atom();
        let total: i64 = entries.iter().map(|entry| entry.1).sum();
        self.add_row(entries.iter().copied().chain([(gate, total - bound)]).collect(), total);
        let opposites = entries.iter().map(|&(literal, weight)| (literal ^ 1, weight));
        self.add_row(opposites.chain([(gate ^ 1, bound + 1)]).collect(), total);
        gate
    }

    fn add_row(&mut self, mut entries: Entries, bound: i64) {
        entries.retain(|entry| entry.1 > 0);
        entries.sort_by_key(|entry| -entry.1);
        let row = self.rows.len() as u32;
        entries.iter().for_each(|&(literal, weight)| self.uses[literal as usize].push((row, weight)));
        self.rows.push(Row { entries: self.entries.len()..self.entries.len() + entries.len(), slack: bound });
        self.entries.extend(entries);
        self.exclude_heavy(row);
    }

    pub fn literal(&self, id: Id) -> Option<Literal> {
        self.literals.get(&id).copied()
    }

    /// How many entries the rows have.
    pub fn size(&self) -> usize {
        self.entries.len()
    }

    /// The truth of a literal, if it is known.
    pub fn truth(&self, literal: Literal) -> Option<bool> {
        let holds = self.holds[literal as usize];
        (holds || self.holds[literal as usize ^ 1]).then_some(holds)
    }

    /// Makes a literal hold; false if it is known to fail.
    fn assign(&mut self, literal: Literal) -> bool {
        if self.truth(literal).is_none() {
            self.holds[literal as usize] = true;
            self.trail.push(literal);
        }
        self.holds[literal as usize]
    }

    /// Makes the open literals fail that a row has no room for, and returns how many entries it has looked at.
    fn exclude_heavy(&mut self, row: u32) -> usize {
        let Row { entries, slack } = &self.rows[row as usize];
        let heavy = self.entries[entries.clone()].iter().take_while(|entry| entry.1 > *slack).count();
        for entry in entries.start..entries.start + heavy {
            self.assign(self.entries[entry].0 ^ 1);
        }
        heavy
    }

    /// Draws conclusions until there are no more or about `work` steps are spent; false at a conflict.
    fn propagate(&mut self, mut work: usize) -> bool {
        let mut is_consistent = true;
        while let Some(&literal) = self.trail.get(self.propagated).filter(|_| is_consistent && work > 0) {
            self.propagated += 1;
            for index in 0..self.uses[literal as usize].len() {
                let (row, weight) = self.uses[literal as usize][index];
                self.rows[row as usize].slack -= weight;
                is_consistent &= self.rows[row as usize].slack >= 0;
                work = work.saturating_sub(1 + self.exclude_heavy(row));
            }
        }
        is_consistent
    }

    /// Adds a literal to the constraints.
    pub fn assert(&mut self, literal: Literal) {
        self.is_refuted |= !self.assign(literal) || !self.propagate(usize::MAX);
    }

    /// The literals that follow from some more within about `work` steps; `None` if those lead to a conflict.
    pub fn probe(&mut self, literals: impl IntoIterator<Item = Literal>, work: usize) -> Option<Vec<Literal>> {
        let known = self.trail.len();
        let is_consistent = literals.into_iter().all(|literal| self.assign(literal)) && self.propagate(work);
        for &literal in self.trail.iter().take(self.propagated).skip(known) {
            self.uses[literal as usize].iter().for_each(|&(row, weight)| self.rows[row as usize].slack += weight);
        }
        self.propagated = self.propagated.min(known);
        let implied = self.trail.split_off(known);
        implied.iter().for_each(|&literal| self.holds[literal as usize] = false);
        is_consistent.then_some(implied)
    }
}
