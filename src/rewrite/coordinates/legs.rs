//! Eliminates one real for each definition, and chooses which so that the graph stays thin.
//!
//! Putting `now + leg` in place of `next` turns a journey into a clique of its legs, whereas putting `next - now` in
//! place of `leg` leaves a chain. As in sparse Gaussian elimination, the real that goes is the one with the fewest
//! *links*: factors and definitions that it shares with reals outside the definition. Values are substituted into each
//! other once, at the end.

use std::cmp::Reverse;

use smallvec::SmallVec;

use super::invert::invert;
use crate::error::Result;
use crate::model::{Id, Map, Node, Set, Terms, Var};
use crate::rewrite::definitions::{Definitions, find_definitions};
use crate::rewrite::walk::{Vars, is_within, sorted};
use crate::rewrite::{Rewritten, Substitution, factorise};
use crate::runtime::{Control, Mechanism};

/// More links than this all count alike, so that the centre of a star is judged in constant time.
const MOST_LINKS: usize = 16;
/// A real stays if this many levels of eliminated ones rest on it, since each level widens their values.
const MOST_LEVELS: u8 = 3;
/// A defined variable that a later definition holds counts this many links more: its value would spread to that one.
const FEEDING: usize = 2;

/// The model without the variables that equalities define; `None` if they define none.
pub fn eliminate_definitions(terms: &mut Terms, factors: &[Id], control: &Control) -> Result<Option<Rewritten>> {
    if !factors.iter().any(|&factor| terms.traits(factor).has_equality) {
        return Ok(None);
    }
    let factors = factorise(terms, factors, control)?;
    let Definitions { values, factors, .. } = find_definitions(terms, &factors, control)?;
    if values.is_empty() {
        return Ok(None);
    }
    control.fits(256 * values.len() + 64 * factors.len())?;
    let links = Links::new(terms, &factors, &values, control)?;
    let mut system = System::default();
    let mut change = Substitution::default();
    for &(variable, value) in &values {
        control.tick()?;
        let step = system.choose(terms, &links, variable, value, control)?;
        step.eliminated.iter().for_each(|&(real, value)| system.eliminate(terms, real, value));
        change.eliminated.extend(step.eliminated);
        change.added.extend(step.added);
        change.jacobian.extend(step.jacobian);
    }
    change.resolve(terms, usize::MAX, control)?;
    change.apply(terms, &factors, control).map(Some)
}

/// The sets of two or more reals that share a factor or a definition, as the model was written.
#[derive(Default)]
struct Links {
    scopes: Vec<Vars>,
    of: Map<Var, SmallVec<[u32; 4]>>,
    /// The variables that occur in a definition of two or more reals.
    feeding: Set<Var>,
}

impl Links {
    fn new(terms: &Terms, factors: &[Id], values: &[(Var, Id)], control: &Control) -> Result<Self> {
        let mut links = Self::default();
        for &(variable, value) in values {
            control.tick()?;
            let scope = terms.reals(&[value]);
            if scope.len() > 1 {
                links.feeding.extend(scope.iter().copied());
            }
            links.add(sorted(scope.into_iter().chain([variable])));
        }
        for &factor in if links.feeding.is_empty() { &[] } else { factors } {
            control.tick()?;
            links.add(terms.reals(&[factor]));
        }
        Ok(links)
    }

    fn add(&mut self, scope: Vars) {
        if scope.len() > 1 && self.scopes.last() != Some(&scope) {
            scope.iter().for_each(|&real| self.of.entry(real).or_default().push(self.scopes.len() as u32));
            self.scopes.push(scope);
        }
    }

    /// How many links of a real lead out of `inside`.
    fn leaving(&self, real: Var, inside: &[Var]) -> usize {
        let links = self.of.get(&real).map_or(&[][..], |links| links);
        // Only the start of a long scope is looked at, since every one of its reals asks.
        let leaves =
            |scope: &Vars| scope.len() > inside.len() || !is_within(&scope[..scope.len().min(MOST_LINKS)], inside);
        links.iter().take(MOST_LINKS).filter(|&&link| leaves(&self.scopes[link as usize])).count()
    }
}

/// The eliminated reals. Their values may hold each other, but not in a cycle.
#[derive(Default)]
struct System {
    /// Each value, with the coordinates that it rested on when it was made.
    values: Map<Var, (Id, Vars)>,
    /// How many levels of eliminated reals rest on a coordinate.
    levels: Map<Var, u8>,
}

impl System {
    fn level(&self, real: Var) -> u8 {
        self.levels.get(&real).copied().unwrap_or(0)
    }

    /// The coordinates on which some reals rest now.
    fn coordinates(&self, reals: impl IntoIterator<Item = Var>) -> Vars {
        let mut found = sorted(reals);
        while found.iter().any(|real| self.values.contains_key(real)) {
            let below = |real| self.values.get(real).map_or(std::slice::from_ref(real), |value| &value.1[..]);
            found = sorted(found.iter().flat_map(below).copied());
        }
        found
    }

    fn eliminate(&mut self, terms: &Terms, real: Var, value: Id) {
        let coordinates = self.coordinates(terms.reals(&[value]));
        let above = self.level(real) + 1;
        for &coordinate in &coordinates {
            self.levels.entry(coordinate).and_modify(|level| *level = above.max(*level)).or_insert(above);
        }
        self.values.insert(real, (value, coordinates));
    }

    /// Puts in the values that are linear. Those with cases stay symbols, which keeps the cases few.
    fn inline(&self, terms: &mut Terms, mut value: Id, control: &Control) -> Result<Id> {
        loop {
            let known = terms.reals(&[value]).into_iter().filter_map(|real| Some((real, self.values.get(&real)?.0)));
            let linear: Map<Var, Id> = known.filter(|pair| matches!(terms.node(pair.1), Node::Linear(_))).collect();
            if linear.is_empty() {
                return Ok(value);
            }
            let image = terms.substitute(&[value], |real| linear.get(&real).copied(), control)?[0];
            value = terms.flatten(image)?;
        }
    }

    /// Eliminates either the defined variable or a leg of its value.
    fn choose(
        &self,
        terms: &mut Terms,
        links: &Links,
        variable: Var,
        written: Id,
        control: &Control,
    ) -> Result<Substitution> {
        let value = self.inline(terms, written, control)?;
        let plain = Substitution { eliminated: vec![(variable, value)], ..Substitution::default() };
        let written = terms.reals(&[written]);
        let symbols = terms.reals(&[value]);
        let coordinates = self.coordinates(symbols.iter().copied());
        if coordinates.len() < 2 {
            return Ok(plain);
        }
        let inside = sorted(written.iter().chain(&coordinates).copied().chain([variable]));
        let own_links = match links.leaving(variable, &inside) {
            // A leaf of the tree is better than a sum when it is queried or observed.
            0 => usize::from(coordinates.len() == 2),
            // The value has already grown wider than it was written, so any leg is better.
            _ if coordinates.len() > written.len() => usize::MAX,
            count => count + FEEDING * usize::from(links.feeding.contains(&variable)),
        };
        // A leg must not also lie within a value with cases, where solving for it would miss it.
        let hidden = self.coordinates(symbols.iter().copied().filter(|real| self.values.contains_key(real)));
        let is_free = |real: &Var| !self.values.contains_key(real) && hidden.binary_search(real).is_err();
        let pick = |reals: &[Var]| {
            let costs = reals.iter().filter(|real| is_free(real));
            let costs = costs.map(|&real| (self.level(real), links.leaving(real, &inside), Reverse(real)));
            let (_, _, Reverse(leg)) = costs.filter(|cost| cost.0 < MOST_LEVELS && cost.1 < own_links).min()?;
            Some(leg)
        };
        if pick(&symbols).is_none() {
            return Ok(plain);
        }
        Ok(invert(terms, variable, value, &pick, control)?.filter(|_| control.engage(Mechanism::Legs)).unwrap_or(plain))
    }
}
