//! Finds the Booleans that the constraints fix, and the *groups*: conditions of which at most one holds.
//!
//! Two conditions exclude each other if assuming one makes unit propagation refute the other. This probing finds a
//! group whether it is spelled by pairs, as a count, by cases, or with a ladder of further Booleans. A group's members
//! are Booleans, conditions on a few reals, or their negations.

use std::cmp::Reverse;

use super::encode::{Group, encode};
use super::propagate::{Literal, Propagator, as_clause};
use crate::error::Result;
use crate::model::{Id, Map, Node, Relation, Set, Sort, Terms, Var};
use crate::rewrite::walk::{Vars, narrow_scopes, with_aliases};
use crate::rewrite::{Rewritten, Substitution};
use crate::runtime::Control;

/// The fewest members of a group: two would take as many bits.
const FEWEST: usize = 3;
/// The most reals in a member.
const MOST_REALS: usize = 3;
/// The steps that all probes may take together: a tenth of a second, and more for each entry of a row. That is enough
/// for groups of some hundred members, even if each is spelled as one count.
const WORK: usize = 1 << 24;
const WORK_PER_ENTRY: usize = 256;
/// The steps are no more than this, since each may leave four bytes.
const MOST_WORK: usize = 1 << 27;
/// A group has a case for each member in each factor, so a larger one is left to be counted.
const MOST_MEMBERS: usize = 512;

/// The model without the Booleans that unit propagation fixes; `None` if it fixes none.
pub fn fix_booleans(
    terms: &mut Terms,
    factors: &[Id],
    pinned: &dyn Fn(Var) -> bool,
    control: &Control,
) -> Result<Option<Rewritten>> {
    let is_plain = |&factor: &Id| terms.sort(factor) == Sort::Bool && as_clause(terms, factor).is_none();
    if !factors.iter().any(is_plain) {
        return Ok(None);
    }
    let propagator = Propagator::new(terms, factors, control)?;
    if propagator.is_refuted {
        return Ok(refuted(factors));
    }
    let fixed = |&(id, literal): &(Id, Literal)| {
        Some((terms.as_variable(id).filter(|&boolean| !pinned(boolean))?, Terms::truth(propagator.truth(literal)?)))
    };
    let eliminated: Vec<_> = propagator.conditions.iter().filter_map(fixed).collect();
    if eliminated.is_empty() {
        return Ok(None);
    }
    Substitution { eliminated, ..Substitution::default() }.apply(terms, factors, control).map(Some)
}

/// The model that is 0, unless the factors say so already.
fn refuted(factors: &[Id]) -> Option<Rewritten> {
    (factors != [Id::FALSE]).then(|| Rewritten { factors: vec![Id::FALSE], ..Rewritten::default() })
}

/// The model with the number of the member that holds in place of each group; `None` if it has none.
pub fn encode_groups(
    terms: &mut Terms,
    factors: &[Id],
    pinned: &dyn Fn(Var) -> bool,
    control: &Control,
) -> Result<Option<Rewritten>> {
    let mut factors = with_opposites_linked(terms, factors, control)?;
    let mut search = Search::new(terms, &factors, pinned, control)?;
    if search.propagator.is_refuted {
        return Ok(refuted(&factors));
    }
    let groups = search.groups(terms, &factors, control)?;
    if groups.is_empty() {
        return Ok(None);
    }
    // A probe may have fixed Booleans. That becomes a constraint, which propagation will find.
    for &(id, literal) in &search.propagator.conditions {
        if let Some(holds) = search.propagator.truth(literal).filter(|_| terms.as_variable(id).is_some()) {
            factors.push(if holds { id } else { terms.not(id)? });
        }
    }
    encode(terms, &factors, &groups, control).map(Some)
}

/// The factors with `not (y <= x)` in place of `x < y`, if the constraints hold both comparisons.
fn with_opposites_linked(terms: &mut Terms, factors: &[Id], control: &Control) -> Result<Vec<Id>> {
    let constraints: Vec<Id> = factors.iter().copied().filter(|&factor| terms.sort(factor) == Sort::Bool).collect();
    let mut comparisons = terms.reachable(&constraints, |_| true);
    comparisons.retain(|id| matches!(terms.node(*id), Node::Compare(_, gap) if !terms.traits(gap).has_ite));
    let mut negations = Map::default();
    for &id in &comparisons {
        control.tick()?;
        let Node::Compare(Relation::Lt, gap) = terms.node(id) else { continue };
        let opposite = terms.compare(gap, Relation::Ge, Id::ZERO)?;
        if comparisons.binary_search(&opposite).is_ok() {
            negations.insert(id, terms.not(opposite)?);
        }
    }
    with_aliases(terms, factors, &negations, control)
}

/// A literal that may be a member.
struct Candidate {
    /// The term that it is, or the negation of.
    condition: Id,
    is_negated: bool,
    reals: Vars,
    /// The candidates that fail where it holds, in order.
    excluded: Vec<Literal>,
}

struct Search {
    propagator: Propagator,
    /// Those that are in no group yet.
    candidates: Map<Literal, Candidate>,
    /// The steps of one probe.
    work: usize,
}

impl Search {
    /// Probes each candidate.
    fn new(terms: &Terms, factors: &[Id], pinned: &dyn Fn(Var) -> bool, control: &Control) -> Result<Self> {
        let mut propagator = Propagator::new(terms, factors, control)?;
        let conditions: Vec<Id> = propagator.conditions.iter().map(|pair| pair.0).collect();
        let scopes = narrow_scopes(terms, &conditions, MOST_REALS, control)?;
        let mut candidates = Map::default();
        for &(condition, own) in propagator.conditions.iter().filter(|pair| propagator.truth(pair.1).is_none()) {
            let reals = match (terms.as_variable(condition), scopes.get(&condition)) {
                (Some(boolean), _) if !pinned(boolean) => Vars::new(),
                (None, Some(scope)) if scope.iter().all(|&variable| terms.is_real(variable)) => scope.clone(),
                _ => continue,
            };
            for is_negated in [false, true] {
                let candidate = Candidate { condition, is_negated, reals: reals.clone(), excluded: Vec::new() };
                candidates.insert(own ^ u32::from(is_negated), candidate);
            }
        }
        let work = (WORK + WORK_PER_ENTRY * propagator.size()).min(MOST_WORK) / candidates.len().max(1);
        let mut order: Vec<Literal> = candidates.keys().copied().collect();
        order.sort_unstable();
        let mut bytes = 0;
        for literal in order {
            control.check()?;
            if propagator.is_refuted || propagator.truth(literal).is_some() {
                continue;
            }
            let Some(implied) = propagator.probe([literal], work) else {
                propagator.assert(literal ^ 1);
                continue;
            };
            let opposites = implied[1..].iter().map(|implied| implied ^ 1);
            let mut excluded: Vec<Literal> = opposites.filter(|other| candidates.contains_key(other)).collect();
            excluded.sort_unstable();
            bytes += size_of_val(&excluded[..]);
            control.fits(bytes)?;
            candidates.entry(literal).and_modify(|candidate| candidate.excluded = excluded);
        }
        candidates.retain(|&literal, _| propagator.truth(literal).is_none());
        Ok(Self { propagator, candidates, work })
    }

    fn exclude_each_other(&self, a: Literal, b: Literal) -> bool {
        let excludes = |a, b| self.candidates.get(&a).is_some_and(|own| own.excluded.binary_search(&b).is_ok());
        excludes(a, b) || excludes(b, a)
    }

    /// Groups that share no member. Lists that the model spells out go first, and then greedy cliques.
    fn groups(&mut self, terms: &mut Terms, factors: &[Id], control: &Control) -> Result<Vec<Group>> {
        let mut lists = std::mem::take(&mut self.propagator.counts);
        for &factor in factors.iter().filter(|&&factor| terms.sort(factor) == Sort::Bool) {
            control.tick()?;
            let booleans =
                terms.scope(&[factor]).into_iter().filter_map(|variable| self.propagator.literal(terms.of(variable)));
            lists.extend(Some(booleans.collect::<Vec<_>>()).filter(|list| list.len() >= FEWEST));
        }
        lists.extend(lists.iter().map(|list| list.iter().map(|literal| literal ^ 1).collect()).collect::<Vec<_>>());
        for &factor in factors {
            control.tick()?;
            lists.extend(Some(self.disjuncts(terms, factor)).filter(|list| list.len() >= FEWEST));
        }
        lists.sort_by_key(|list| Reverse(list.len()));
        let mut groups = Vec::new();
        for mut list in lists {
            control.check()?;
            list.retain(|&literal| self.propagator.truth(literal) != Some(false));
            let fits = |index: usize| {
                self.candidates.contains_key(&list[index])
                    && list[..index].iter().all(|&other| self.exclude_each_other(other, list[index]))
            };
            if list.len() <= MOST_MEMBERS && (0..list.len()).all(fits) {
                groups.extend(self.take(terms, list)?);
            }
        }
        let rank =
            |(literal, candidate): (&Literal, &Candidate)| (*literal, (Reverse(candidate.excluded.len()), *literal));
        let ranks: Map<Literal, _> = self.candidates.iter().map(rank).collect();
        let mut order: Vec<Literal> = ranks.keys().copied().collect();
        order.sort_unstable_by_key(|literal| ranks[literal]);
        for first in order {
            control.check()?;
            let Some(Candidate { excluded, .. }) = self.candidates.get(&first) else { continue };
            let mut others: Vec<Literal> =
                excluded.iter().copied().filter(|other| self.candidates.contains_key(other)).collect();
            others.sort_unstable_by_key(|literal| ranks[literal]);
            let mut members = self.clique(first, &others);
            if members.len() >= FEWEST && members.len() <= others.len() {
                // Some belong to other groups. Those of its own exclude the most of the rest.
                others.truncate(2 * MOST_MEMBERS);
                let sample = others.clone();
                others.sort_by_cached_key(|&a| {
                    Reverse(sample.iter().filter(|&&b| self.exclude_each_other(a, b)).count())
                });
                members = std::cmp::max_by_key(members, self.clique(first, &others), Vec::len);
            }
            if members.len() <= MOST_MEMBERS {
                groups.extend(self.take(terms, members.clone())?);
            }
            // Members that make no group are not tried again.
            members.iter().filter(|_| members.len() >= FEWEST).for_each(|member| drop(self.candidates.remove(member)));
        }
        Ok(groups)
    }

    /// A candidate, and each of some others that excludes all before it.
    fn clique(&self, first: Literal, others: &[Literal]) -> Vec<Literal> {
        let mut members = vec![first];
        for &other in others {
            if members.len() <= MOST_MEMBERS && members.iter().all(|&member| self.exclude_each_other(member, other)) {
                members.push(other);
            }
        }
        members
    }

    /// The literals of a constraint that is a disjunction, however it is nested.
    fn disjuncts(&self, terms: &Terms, factor: Id) -> Vec<Literal> {
        let Some((parts, holds)) = as_clause(terms, factor) else { return Vec::new() };
        let mut pending: Vec<(Id, bool)> = parts.iter().map(|&part| (part, holds)).collect();
        let mut seen = Set::default();
        let mut literals = Vec::new();
        while let Some((id, holds)) = pending.pop() {
            match (terms.node(id), holds) {
                (Node::Not(inner), _) => pending.push((inner, !holds)),
                (Node::Or(parts), true) | (Node::And(parts), false) => {
                    pending.extend(parts.iter().map(|&part| (part, holds)).filter(|&part| seen.insert(part)));
                }
                _ => literals.extend(self.propagator.literal(id).map(|literal| literal ^ u32::from(!holds))),
            }
        }
        literals
    }

    /// Makes a group of candidates that exclude each other, unless they lie on so few variables that it would not help.
    fn take(&mut self, terms: &mut Terms, mut literals: Vec<Literal>) -> Result<Option<Group>> {
        literals.sort_unstable();
        let candidates = || literals.iter().map(|literal| &self.candidates[literal]);
        let booleans = candidates().filter(|candidate| candidate.reals.is_empty()).count();
        let scopes: Set<&Vars> =
            candidates().map(|candidate| &candidate.reals).filter(|reals| !reals.is_empty()).collect();
        if booleans + scopes.len() < FEWEST {
            return Ok(None);
        }
        let member = |own: &Candidate| if own.is_negated { terms.not(own.condition) } else { Ok(own.condition) };
        let members = candidates().map(member).collect::<Result<_>>()?;
        let may_be_empty = self.propagator.probe(literals.iter().map(|literal| literal ^ 1), self.work).is_some();
        for literal in literals {
            self.candidates.remove(&literal);
            self.candidates.remove(&(literal ^ 1));
        }
        Ok(Some(Group { members, may_be_empty }))
    }
}
