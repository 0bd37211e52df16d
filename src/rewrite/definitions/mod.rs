//! Tells which variables the equalities define.
//!
//! An asserted `y = e` defines `y`, and so do guarded equalities that give `y` one value wherever the support allows.
//! The first plain equality of a variable counts. One that would close a cycle, or that comes second, is left as the
//! constraint that it is. Variables are settled depth first, since a guard's cover can rest on earlier definitions.
//!
//! With point masses no plane is null, and guards need not cover every case: elsewhere a new real stands in.

mod guards;
mod meetings;

use self::guards::{Cases, as_definition};
pub use self::guards::{Skeleton, has_plane};
pub use self::meetings::join_meetings;
use super::Constraints;
use super::walk::{Ids, Vars, is_within};
use crate::error::Result;
use crate::factor::is_possible;
use crate::model::{Id, Map, Set, Sort, Terms, Var};
use crate::runtime::Control;

/// How many of a variable's factors may help to show that guards cover every case. More would only exhaust the search.
const CONTEXT: usize = 64;
/// Through how many levels of definitions a guard is expanded. Each level may multiply its cases.
const LEVELS: usize = 2;

/// A model with its definitions set apart.
pub struct Definitions {
    /// The defined variables with their values, which hold only undefined and earlier variables.
    pub values: Vec<(Var, Id)>,
    /// The factors without the defining equalities.
    pub factors: Vec<Id>,
    /// With point masses, those of the defined variables that are free in some cases.
    pub splits: Vec<Split>,
}

/// A real that has a `value` where a guard holds, and elsewhere equals a new one, its `rest`.
#[derive(Clone, Copy)]
pub struct Split {
    pub real: Var,
    pub guard: Id,
    pub value: Id,
    pub rest: Var,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Unseen,
    /// At this depth of the search.
    Waiting(usize),
    Defined(Id),
    Free,
}

struct Candidate {
    /// The factors that are a definition of the variable, and those that hold one under guards.
    plain: Ids,
    guarded: Ids,
    state: State,
}

/// A variable that waits for others to be settled.
struct Frame {
    variable: Var,
    /// The plain equality on trial; past the last one, the guarded ones are.
    attempt: usize,
    /// The variables still to visit; `None` before an attempt starts.
    needs: Option<Vars>,
    /// Whether these are variables of conjuncts, which the definition may be able to do without.
    is_optional: bool,
}

struct Search<'a> {
    terms: &'a mut Terms,
    factors: &'a [Id],
    control: &'a Control,
    candidates: Map<Var, Candidate>,
    values: Vec<(Var, Id)>,
    /// The plain equalities that became definitions.
    spent: Set<Id>,
    /// The variables whose guarded equalities all hold by construction.
    satisfied: Set<Var>,
    /// The Boolean factors without equalities, indexed on demand.
    constraints: Option<Constraints>,
    point_masses: bool,
    splits: Vec<Split>,
}

pub fn find_definitions(terms: &mut Terms, factors: &[Id], control: &Control) -> Result<Definitions> {
    search(terms, factors, false, control)
}

/// The definitions in a model with point masses.
pub fn find_partial_definitions(terms: &mut Terms, factors: &[Id], control: &Control) -> Result<Definitions> {
    search(terms, factors, true, control)
}

fn search(terms: &mut Terms, factors: &[Id], point_masses: bool, control: &Control) -> Result<Definitions> {
    let mut candidates = Map::default();
    let mut order = Vec::new();
    let mut guarded = Vec::new();
    for &factor in factors {
        control.tick()?;
        if terms.sort(factor) == Sort::Real || !terms.traits(factor).has_equality {
            continue;
        }
        let plain = as_definition(terms, factor).map(|(variable, _)| variable);
        let targets: Vars = match plain {
            Some(variable) => [variable].into_iter().collect(),
            None => Skeleton::new(terms, &[factor], control)?.targets(terms).collect(),
        };
        guarded.extend((plain.is_none() && !targets.is_empty()).then_some(factor));
        for variable in targets {
            let candidate = candidates.entry(variable).or_insert_with(|| {
                order.push(variable);
                Candidate { plain: Ids::new(), guarded: Ids::new(), state: State::Unseen }
            });
            let list = if plain.is_some() { &mut candidate.plain } else { &mut candidate.guarded };
            list.extend((list.last() != Some(&factor)).then_some(factor));
        }
    }
    control.fits(candidates.len() * 2 * (size_of::<Candidate>() + size_of::<Frame>()))?;
    let mut search = Search {
        terms,
        factors,
        control,
        candidates,
        values: Vec::new(),
        spent: Set::default(),
        satisfied: Set::default(),
        constraints: None,
        point_masses,
        splits: Vec::new(),
    };
    order.into_iter().try_for_each(|variable| search.settle(variable))?;

    let Search { values, spent, satisfied, splits, .. } = search;
    let skeleton = Skeleton::new(terms, &guarded, control)?;
    let is_satisfied = |terms: &Terms, id| as_definition(terms, id).is_some_and(|(real, _)| satisfied.contains(&real));
    let images =
        skeleton.map(terms, &guarded, |terms, id| Ok(if is_satisfied(terms, id) { Id::TRUE } else { id }), control)?;
    let images: Map<Id, Id> = guarded.into_iter().zip(images).collect();
    let kept = factors.iter().filter(|factor| !spent.contains(*factor));
    Ok(Definitions { values, factors: kept.map(|factor| *images.get(factor).unwrap_or(factor)).collect(), splits })
}

fn state(candidates: &Map<Var, Candidate>, variable: Var) -> State {
    candidates.get(&variable).map_or(State::Free, |candidate| candidate.state)
}

impl Search<'_> {
    fn set(&mut self, variable: Var, state: State) {
        self.candidates.entry(variable).and_modify(|candidate| candidate.state = state);
        if let State::Defined(value) = state {
            self.values.push((variable, value));
        }
    }

    /// Settles a variable, after those that it depends on.
    fn settle(&mut self, first: Var) -> Result<()> {
        let mut stack = Vec::<Frame>::new();
        let mut next = Some(first);
        loop {
            self.control.tick()?;
            match next.take().map(|variable| (variable, state(&self.candidates, variable))) {
                Some((variable, State::Unseen)) => {
                    self.set(variable, State::Waiting(stack.len()));
                    stack.push(Frame { variable, attempt: 0, needs: None, is_optional: false });
                }
                // A cycle. It is broken where a need is optional; failing that, the attempt that closes it fails.
                Some((_, State::Waiting(depth))) => match stack[depth..].iter().rposition(|frame| frame.is_optional) {
                    Some(last) => {
                        stack.drain(depth + last + 1..).for_each(|left| self.set(left.variable, State::Unseen))
                    }
                    None => {
                        let frame = stack.last_mut().expect("a variable waits");
                        frame.attempt += 1;
                        frame.needs = None;
                    }
                },
                _ => {}
            }
            let Some(frame) = stack.last_mut() else { return Ok(()) };
            next = frame.needs.as_mut().and_then(Vars::pop);
            if next.is_none()
                && let Some(state) = self.advance(frame)?
            {
                self.set(frame.variable, state);
                stack.pop();
            }
        }
    }

    /// Takes the next step for a variable that waits for nothing, and returns its state once that is known.
    fn advance(&mut self, frame: &mut Frame) -> Result<Option<State>> {
        let variable = frame.variable;
        let candidate = &self.candidates[&variable];
        if let Some(&equality) = candidate.plain.get(frame.attempt) {
            let (_, value) = as_definition(self.terms, equality).expect("a plain definition");
            if frame.needs.is_none() {
                frame.needs = Some(self.terms.reals(&[value]));
                return Ok(None);
            }
            self.spent.insert(equality);
            return Ok(Some(State::Defined(value)));
        }
        if frame.attempt > candidate.plain.len() || candidate.guarded.is_empty() {
            return Ok(Some(State::Free));
        }
        let roots = candidate.guarded.clone();
        let mut skeleton = Skeleton::new(self.terms, &roots, self.control)?;
        if self.point_masses {
            skeleton = skeleton.with_point_masses(self.terms, self.control)?;
        }
        if frame.needs.is_none() {
            frame.needs = Some(skeleton.needs(self.terms, variable).certain);
            return Ok(None);
        }
        // The first try leaves out conjuncts with equalities: they mostly define other variables in the same case.
        let is_settled = |other: &Var| matches!(state(&self.candidates, *other), State::Defined(_) | State::Free);
        let usable = |terms: &Terms, conjunct| {
            (frame.is_optional || !terms.traits(conjunct).has_equality)
                && terms.reals(&[conjunct]).iter().all(is_settled)
        };
        let Cases { mut value, guard, uncovered, ambiguous, contradictory } =
            skeleton.cases(self.terms, &roots, variable, usable, self.control)?;
        let is_covered = self.is_null(uncovered, variable)?;
        if (is_covered || self.point_masses) && self.is_null(ambiguous, variable)? {
            if self.is_null(contradictory, variable)? {
                self.satisfied.insert(variable);
            }
            if !is_covered {
                let rest = self.terms.declare(None, Sort::Real)?;
                self.splits.push(Split { real: variable, guard, value, rest });
                value = self.terms.ite(guard, value, self.terms.of(rest))?;
            }
            return Ok(Some(State::Defined(value)));
        }
        if frame.is_optional {
            return Ok(Some(State::Free));
        }
        frame.needs = Some(skeleton.needs(self.terms, variable).possible);
        frame.is_optional = true;
        Ok(None)
    }

    /// Whether a region has measure zero within the constraints that do not hold `excluded`.
    fn is_null(&mut self, region: Id, excluded: Var) -> Result<bool> {
        if region == Id::TRUE {
            return Ok(false);
        }
        // The cheap proofs come first: that it is empty, and that it is null whatever the constraints.
        if !is_possible(self.terms, &[region], |_| false, self.control)? || !self.has_mass(vec![region], 1)? {
            return Ok(true);
        }
        let expanded = self.expand(vec![region], LEVELS)?[0];
        let context = self.context(&[region, expanded], excluded)?;
        Ok(!self.has_mass([vec![region], context].concat(), LEVELS)?)
    }

    /// Whether the roots may hold together on a set of positive measure.
    fn has_mass(&mut self, roots: Vec<Id>, levels: usize) -> Result<bool> {
        let roots = self.expand(roots, levels)?;
        let has_density = |variable| !self.point_masses && state(&self.candidates, variable) == State::Free;
        is_possible(self.terms, &roots, has_density, self.control)
    }

    /// Puts values in place of defined variables, which may have point masses.
    fn expand(&mut self, roots: Vec<Id>, levels: usize) -> Result<Vec<Id>> {
        let value = |variable| match state(&self.candidates, variable) {
            State::Defined(value) => Some(value),
            _ => None,
        };
        (0..levels).try_fold(roots, |roots, _| self.terms.substitute(&roots, value, self.control))
    }

    /// The constraints on the variables of some terms, and then the bounds of their neighbours.
    fn context(&mut self, roots: &[Id], excluded: Var) -> Result<Vec<Id>> {
        let terms = &*self.terms;
        let constraints = match &mut self.constraints {
            Some(constraints) => constraints,
            none => {
                let plain: Vec<Id> =
                    self.factors.iter().copied().filter(|&id| !terms.traits(id).has_equality).collect();
                none.insert(Constraints::new(terms, &plain, CONTEXT, self.control)?)
            }
        };
        let touching = |scope: &[Var], widest: usize| -> Vec<Id> {
            constraints.near(scope, widest).filter(|&factor| !terms.scope(&[factor]).contains(&excluded)).collect()
        };
        let scope = terms.scope(roots);
        let mut context = touching(&scope, usize::MAX);
        context.sort_by_cached_key(|&factor| (!is_within(&terms.scope(&[factor]), &scope), factor));
        context.dedup();
        context.extend(touching(&terms.scope(&context), 1));
        Ok(context)
    }
}
