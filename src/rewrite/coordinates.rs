//! Eliminates one real for each definition, and chooses which so that the graph stays thin.
//!
//! Putting `now + leg` in place of `next` turns a journey into a clique of its legs, whereas putting `next - now` in
//! place of `leg` leaves a chain. As in sparse Gaussian elimination, the real that goes is the one with the fewest
//! ties to variables outside the definition. Values are substituted into each other once, at the end.

use std::cmp::Reverse;

use smallvec::SmallVec;

use super::definitions::{Definitions, find_definitions};
use super::invert::{Change, invert};
use super::walk::{Vars, is_within, post_order, reals, sorted};
use super::{Rewritten, factorise};
use crate::control::Control;
use crate::error::Result;
use crate::model::{Id, Map, Node, Set, Terms, Var};

/// More ties than this all count alike.
const MOST_TIES: usize = 16;
/// A real stays if this many levels of eliminated ones rest on it.
const MOST_LEVELS: u8 = 3;
/// How many ties it counts for when a defined variable feeds a later definition.
const FEEDING: usize = 2;

/// The model without the variables that equalities define; `None` if they define none.
pub fn eliminate_definitions(terms: &mut Terms, factors: &[Id], control: &Control) -> Result<Option<Rewritten>> {
    if !factors.iter().any(|&factor| terms.traits(factor).has_equality) {
        return Ok(None);
    }
    let factors = factorise(terms, factors, control)?;
    let Definitions { values, mut factors } = find_definitions(terms, &factors, control)?;
    if values.is_empty() {
        return Ok(None);
    }
    control.fits(256 * values.len() + 64 * factors.len())?;
    let ties = Ties::new(terms, &factors, &values, control)?;
    let (mut system, mut added, declared) = (System::default(), Vec::new(), terms.variable_count());
    for &(variable, value) in &values {
        control.tick()?;
        let change = system.choose(terms, &ties, variable, value, control)?;
        change.eliminated.iter().for_each(|&(real, value)| system.eliminate(terms, real, value));
        added.extend(change.added);
        factors.push(change.jacobian);
    }
    let resolved = system.resolve(terms, control)?;
    let factors = terms.substitute(&factors, |variable| resolved.get(&variable).copied(), control)?;
    added.retain(|variable| !resolved.contains_key(variable));
    let definitions = system.order.iter().filter(|real| real.index() < declared);
    let definitions = definitions.map(|real| (*real, resolved[real])).collect();
    Ok(Some(Rewritten { factors: factorise(terms, &factors, control)?, definitions, added, ..Rewritten::default() }))
}

/// The sets of two or more reals that share a factor or a definition, as the model was written.
#[derive(Default)]
struct Ties {
    scopes: Vec<Vars>,
    of: Map<Var, SmallVec<[u32; 4]>>,
    /// The variables that occur in a definition of two or more reals.
    feeding: Set<Var>,
}

impl Ties {
    fn new(terms: &Terms, factors: &[Id], values: &[(Var, Id)], control: &Control) -> Result<Self> {
        let mut ties = Self::default();
        for &(variable, value) in values {
            control.tick()?;
            let scope = reals(terms, &[value]);
            if scope.len() > 1 {
                ties.feeding.extend(scope.iter().copied());
            }
            ties.add(sorted(scope.into_iter().chain([variable])));
        }
        for &factor in if ties.feeding.is_empty() { &[] } else { factors } {
            control.tick()?;
            ties.add(reals(terms, &[factor]));
        }
        Ok(ties)
    }

    fn add(&mut self, scope: Vars) {
        if scope.len() > 1 && self.scopes.last() != Some(&scope) {
            scope.iter().for_each(|&real| self.of.entry(real).or_default().push(self.scopes.len() as u32));
            self.scopes.push(scope);
        }
    }

    /// How many ties of a real lead out of `inside`.
    fn leaving(&self, real: Var, inside: &[Var]) -> usize {
        let ties = self.of.get(&real).map_or(&[][..], |ties| ties);
        // A long scope is only sampled, since every one of its reals asks.
        let leaves =
            |scope: &Vars| scope.len() > inside.len() || !is_within(&scope[..scope.len().min(MOST_TIES)], inside);
        ties.iter().take(MOST_TIES).filter(|&&tie| leaves(&self.scopes[tie as usize])).count()
    }
}

/// The eliminated reals. Their values may hold each other, but not in a cycle.
#[derive(Default)]
struct System {
    order: Vec<Var>,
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
        let (coordinates, above) = (self.coordinates(reals(terms, &[value])), self.level(real) + 1);
        for &coordinate in &coordinates {
            self.levels.entry(coordinate).and_modify(|level| *level = above.max(*level)).or_insert(above);
        }
        self.values.insert(real, (value, coordinates));
        self.order.push(real);
    }

    /// Puts in the values that are linear. Those with cases stay symbols, which keeps the cases few.
    fn inline(&self, terms: &mut Terms, mut value: Id, control: &Control) -> Result<Id> {
        loop {
            let known = reals(terms, &[value]).into_iter().filter_map(|real| Some((real, self.values.get(&real)?.0)));
            let linear: Map<Var, Id> = known.filter(|pair| matches!(terms.node(pair.1), Node::Linear(_))).collect();
            if linear.is_empty() {
                return Ok(value);
            }
            let image = terms.substitute(&[value], |real| linear.get(&real).copied(), control)?[0];
            value = terms.flatten(image)?;
        }
    }

    /// Eliminates either the defined variable or a leg of its value.
    fn choose(&self, terms: &mut Terms, ties: &Ties, variable: Var, written: Id, control: &Control) -> Result<Change> {
        let value = self.inline(terms, written, control)?;
        let plain = Change { eliminated: vec![(variable, value)], added: Vars::new(), jacobian: Id::ONE };
        let (written, symbols) = (reals(terms, &[written]), reals(terms, &[value]));
        let coordinates = self.coordinates(symbols.iter().copied());
        if coordinates.len() < 2 {
            return Ok(plain);
        }
        let inside = sorted(written.iter().chain(&coordinates).copied().chain([variable]));
        let own_ties = match ties.leaving(variable, &inside) {
            // A leaf of the tree is better than a sum when it is queried or observed.
            0 => usize::from(coordinates.len() == 2),
            _ if coordinates.len() > written.len() => usize::MAX,
            count => count + FEEDING * usize::from(ties.feeding.contains(&variable)),
        };
        let hidden = self.coordinates(symbols.iter().copied().filter(|real| self.values.contains_key(real)));
        let is_free = |real: &Var| !self.values.contains_key(real) && hidden.binary_search(real).is_err();
        let pick = |reals: &[Var]| {
            let costs = reals.iter().filter(|real| is_free(real));
            let costs = costs.map(|&real| (self.level(real), ties.leaving(real, &inside), Reverse(real)));
            let (_, _, Reverse(leg)) = costs.filter(|cost| cost.0 < MOST_LEVELS && cost.1 < own_ties).min()?;
            Some(leg)
        };
        if pick(&symbols).is_none() {
            return Ok(plain);
        }
        Ok(invert(terms, variable, value, &pick, control)?.unwrap_or(plain))
    }

    /// The values in terms of the coordinates alone.
    fn resolve(&self, terms: &mut Terms, control: &Control) -> Result<Map<Var, Id>> {
        let within = |real| {
            let scope = reals(terms, &[self.values[&real].0]);
            Ok(scope.into_iter().filter(|inner| self.values.contains_key(inner)))
        };
        let mut resolved = Map::default();
        for real in post_order(&self.order, within, control)? {
            let value = terms.substitute(&[self.values[&real].0], |inner| resolved.get(&inner).copied(), control)?[0];
            resolved.insert(real, terms.flatten(value)?);
        }
        Ok(resolved)
    }
}
