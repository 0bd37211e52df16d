//! Puts a condition in place of the Boolean that it defines, where that joins no variables that were apart.
//!
//! Some constraints define a Boolean if they cannot hold for both of its values at one point. Its value is then what
//! they become when it is true. So an equivalence, two implications and Tseitin's clauses all look alike.

use smallvec::SmallVec;

use super::propagate::as_clause;
use crate::error::Result;
use crate::factor::is_possible;
use crate::model::{Id, Map, Node, Scope, Set, Sort, Terms, Var};
use crate::rewrite::walk::{Vars, is_within, sorted};
use crate::rewrite::{Rewritten, Substitution};
use crate::runtime::Control;

/// The most variables in a definition, beside the defined one.
const WIDEST: usize = 4;
/// How many of a Boolean's constraints are looked at, since each is compared with each.
const MOST_CONSTRAINTS: usize = 64;

/// The model without some of its defined Booleans; `None` if there is none. No value holds an eliminated Boolean, so
/// definitions that rest on each other take several rounds.
pub fn substitute_defined(
    terms: &mut Terms,
    factors: &[Id],
    pinned: &dyn Fn(Var) -> bool,
    control: &Control,
) -> Result<Option<Rewritten>> {
    let mut round = Round::new(terms, factors, control)?;
    let mut booleans: Vec<Var> = round.holders.keys().copied().filter(|&boolean| !pinned(boolean)).collect();
    booleans.sort_unstable();
    for boolean in booleans {
        control.tick()?;
        round.try_boolean(terms, boolean, control)?;
    }
    if round.eliminated.is_empty() {
        return Ok(None);
    }
    let mut eliminated: Vec<_> = round.eliminated.into_iter().collect();
    eliminated.sort_unstable();
    Substitution { eliminated, ..Substitution::default() }.apply(terms, &round.factors, control).map(Some)
}

struct Round {
    factors: Vec<Id>,
    /// The scope of each factor, with the reals that substitutions will bring.
    scopes: Vec<Scope>,
    /// The factors of each Boolean, by their places.
    holders: Map<Var, SmallVec<[u32; 4]>>,
    /// The reals that have a factor of their own in pairs.
    pairs: Set<Vars>,
    eliminated: Map<Var, Id>,
    /// The Booleans in the values.
    needed: Set<Var>,
}

impl Round {
    fn new(terms: &Terms, factors: &[Id], control: &Control) -> Result<Self> {
        control.fits(2 * size_of::<Scope>() * factors.len())?;
        let scopes = factors.iter().map(|&factor| control.tick().map(|()| Scope::of(terms, &[factor])));
        let scopes = scopes.collect::<Result<Vec<_>>>()?;
        let mut holders = Map::<Var, SmallVec<[u32; 4]>>::default();
        for (scope, place) in scopes.iter().zip(0..) {
            scope.booleans.iter().for_each(|&boolean| holders.entry(boolean).or_default().push(place));
        }
        let pairs = scopes.iter().filter(|scope| scope.reals.len() == 2).map(|scope| scope.reals.clone()).collect();
        Ok(Self {
            factors: factors.to_vec(),
            scopes,
            holders,
            pairs,
            eliminated: Map::default(),
            needed: Set::default(),
        })
    }

    /// Eliminates a Boolean, if the constraints within the scope of one of them define it.
    fn try_boolean(&mut self, terms: &mut Terms, boolean: Var, control: &Control) -> Result<()> {
        let scope = |place: &usize| &self.scopes[*place];
        let is_usable = |place: &usize| {
            terms.sort(self.factors[*place]) == Sort::Bool
                && self.factors[*place] != Id::TRUE
                && scope(place).reals.len() + scope(place).booleans.len() <= 1 + WIDEST
                && !scope(place).booleans.iter().any(|other| self.eliminated.contains_key(other))
        };
        let mut constraints: Vec<usize> =
            self.holders[&boolean].iter().map(|&place| place as usize).filter(is_usable).collect();
        constraints.sort_by_key(|place| (scope(place).booleans.len(), std::cmp::Reverse(scope(place).reals.len())));
        constraints.truncate(MOST_CONSTRAINTS);
        let may_define = |terms: &Terms, places: &[usize]| {
            [false, true]
                .iter()
                .all(|&value| places.iter().any(|&place| may_forbid(terms, self.factors[place], boolean, value)))
        };
        if self.needed.contains(&boolean) || !may_define(terms, &constraints) {
            return Ok(());
        }
        let mut tried = Vec::new();
        for whole in constraints.iter().map(scope) {
            let is_part = |place: &usize| {
                is_within(&scope(place).reals, &whole.reals) && is_within(&scope(place).booleans, &whole.booleans)
            };
            let places: Vec<usize> = constraints.iter().copied().filter(is_part).collect();
            if tried.contains(&whole) || !may_define(terms, &places) || !self.stays_narrow(boolean, whole) {
                continue;
            }
            tried.push(whole);
            let roots: Vec<Id> = places.iter().map(|&place| self.factors[place]).collect();
            let [value, opposite] = [Id::TRUE, Id::FALSE]
                .map(|truth| terms.fix(&roots, boolean, truth, control).and_then(|parts| terms.and(&parts)));
            let (value, opposite) = (value?, opposite?);
            if !is_possible(terms, &[value, opposite], |_| false, control)? {
                let rest = terms.or(&[value, opposite])?;
                let failure = terms.not(rest)?;
                let rest = if is_possible(terms, &[failure], |_| false, control)? { rest } else { Id::TRUE };
                self.eliminate(boolean, value, whole.clone(), &places, rest);
                return Ok(());
            }
        }
        Ok(())
    }

    /// Whether the factors of a Boolean can take in the scope of its definition without a new edge between two reals,
    /// or between two Booleans. Another name for a Boolean only merges two vertices.
    fn stays_narrow(&self, boolean: Var, whole: &Scope) -> bool {
        let is_alias = whole.reals.is_empty() && whole.booleans.len() <= 2;
        let fits = |scope: &Scope| {
            let reals = || sorted(scope.reals.iter().chain(&whole.reals).copied());
            (whole.booleans.len() == 1 || is_within(&scope.booleans, &whole.booleans))
                && (is_within(&whole.reals, &scope.reals)
                    || is_within(&scope.reals, &whole.reals)
                    || self.pairs.contains(&reals()))
        };
        is_alias || self.holders[&boolean].iter().all(|&place| fits(&self.scopes[place as usize]))
    }

    /// Records a value, and puts what is left of the defining constraints in their `places`.
    fn eliminate(&mut self, boolean: Var, value: Id, whole: Scope, places: &[usize], rest: Id) {
        places.iter().for_each(|&place| self.factors[place] = Id::TRUE);
        self.factors.push(rest);
        for &place in &self.holders[&boolean] {
            let reals = &mut self.scopes[place as usize].reals;
            if !is_within(&whole.reals, reals) {
                *reals = sorted(reals.iter().chain(&whole.reals).copied());
            }
        }
        self.needed.extend(whole.booleans);
        self.eliminated.insert(boolean, value);
    }
}

/// False if a constraint plainly holds wherever a Boolean has a value, as a clause with that literal does.
fn may_forbid(terms: &Terms, constraint: Id, boolean: Var, value: bool) -> bool {
    let Some((parts, holds)) = as_clause(terms, constraint) else { return true };
    !parts.iter().any(|&part| match terms.node(part) {
        Node::Not(inner) => inner == terms.of(boolean) && holds != value,
        _ => part == terms.of(boolean) && holds == value,
    })
}
