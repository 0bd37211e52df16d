//! Turns terms that gather many reals by cases, such as a running maximum or a sum of optional items, into chains.
//!
//! Take `x + ite(b, y, 0) + z < 1`. Its part `x + ite(b, y, 0)` becomes a new real `s`, the *state*, which leaves
//! `s + z < 1`. Of the part's reals, the *carrier* `x` stays, and the *leg* `y` gives way to a *spare* real `u`:
//!
//! | Case | The state | The leg | The spare |
//! |---|---|---|---|
//! | `b` | is a coordinate | is `s - x` | is idle |
//! | `not b` | equals `x`, by a delta | is `u` | is a coordinate |
//!
//! An idle real is uniform on [0, 1], which leaves Z unchanged. In a case in which the part is constant, the state is
//! idle too. No factor holds more than two reals, and the state can be the carrier of the next part.

use crate::arithmetic::Rational;
use crate::error::Result;
use crate::model::{Id, Linearity, Map, Node, Relation, Set, Sort, Terms, Var};
use crate::rewrite::cases::merged;
use crate::rewrite::walk::{Ids, form_width, multiples, replace, with_aliases};
use crate::rewrite::{Delta, Rewritten, by_booleans, linear_cases, pivot};
use crate::runtime::Control;

/// The model with states; `None` if no term has a part that can be one. `pinned` reals are not eliminated.
pub fn chain_states(
    terms: &mut Terms,
    factors: &[Id],
    pinned: &dyn Fn(Var) -> bool,
    control: &Control,
) -> Result<Option<Rewritten>> {
    let mut linked = Set::default();
    for &factor in factors.iter().filter(|&&factor| !terms.traits(factor).has_ite) {
        control.tick()?;
        linked.extend(Some(terms.reals(&[factor])).filter(|scope| scope.len() > 1).into_iter().flatten());
    }
    let mut chain = Chain {
        terms,
        control,
        pinned,
        linked,
        states: Map::default(),
        legs: Map::default(),
        carriers: Set::default(),
        new: Rewritten::default(),
    };
    let (images, parts) = chain.images(factors)?;
    if chain.states.is_empty() {
        return Ok(None);
    }
    let values = chain.with_states(&parts.iter().map(|part| images[part]).collect::<Vec<_>>())?;
    let all: Vec<Id> = factors.iter().map(|factor| images[factor]).chain(chain.new.factors.drain(..)).collect();
    let before = chain.with_states(&all)?;
    let mut change = chain.new.change;
    change.eliminated.extend(chain.legs);
    let Rewritten { factors: after, mut change } = change.apply(terms, &before, control)?;
    change.aliases.extend(parts.into_iter().zip(values).filter(|(part, value)| part != value));
    // A factor of a leg now holds the state, the carrier and the spare, but in different cases.
    let mut factors = Vec::new();
    for (before, after) in before.into_iter().zip(after) {
        factors.extend(if after == before { vec![after] } else { by_booleans(terms, after, control)? });
    }
    Ok(Some(Rewritten { factors, change }))
}

struct Chain<'a> {
    terms: &'a mut Terms,
    control: &'a Control,
    pinned: &'a dyn Fn(Var) -> bool,
    /// The reals that have neighbours anyway, and so make poor legs.
    linked: Set<Var>,
    /// Each part that has a state, with its value in that state.
    states: Map<Id, Id>,
    /// Each eliminated real, with its value.
    legs: Map<Var, Id>,
    /// The carriers and states, which must stay.
    carriers: Set<Var>,
    new: Rewritten,
}

impl Chain<'_> {
    fn with_states(&mut self, roots: &[Id]) -> Result<Vec<Id>> {
        with_aliases(self.terms, roots, &self.states, self.control)
    }

    /// The image of each term in the factors, and the real terms whose images are narrow.
    fn images(&mut self, factors: &[Id]) -> Result<(Map<Id, Id>, Vec<Id>)> {
        let mut images = Map::<Id, Id>::default();
        // The terms that keep three reals or more, and with them all that hold them.
        let mut wide = Set::default();
        let mut parts = Vec::new();
        for id in self.terms.reachable(factors, |id| self.terms.traits(id).has_ite) {
            self.control.tick()?;
            let originals = Ids::from_slice(self.terms.arguments(id));
            let arguments: Ids = originals.iter().map(|argument| *images.get(argument).unwrap_or(argument)).collect();
            let gathers =
                self.terms.traits(id).has_ite && originals.iter().any(|&part| self.terms.sort(part) == Sort::Real);
            let holds_wide = originals.iter().any(|argument| wide.contains(argument));
            let narrow = if gathers && !holds_wide { self.narrow(id, &arguments)? } else { None };
            wide.extend((holds_wide || gathers && narrow.is_none()).then_some(id));
            parts.extend((narrow.is_some() && self.terms.sort(id) == Sort::Real).then_some(id));
            images.insert(id, narrow.map_or_else(|| self.terms.with_arguments(id, &arguments), Ok)?);
        }
        Ok((images, parts))
    }

    /// The operator of `id` on these arguments, in at most two reals if states can bring that about.
    fn narrow(&mut self, id: Id, arguments: &[Id]) -> Result<Option<Id>> {
        if !matches!(self.terms.node(id), Node::Sum(_)) {
            return self.fit(arguments)?.map(|arguments| self.terms.with_arguments(id, &arguments)).transpose();
        }
        let mut summands = Ids::new();
        for &argument in arguments {
            match self.terms.node(argument) {
                Node::Linear(form) if form.width() > 1 => {
                    let constant = form.constant().clone();
                    for multiple in multiples(self.terms, argument) {
                        summands.push(self.terms.linear(&Rational::ZERO, [multiple])?);
                    }
                    summands.push(self.terms.constant(&constant)?);
                }
                _ => summands.push(argument),
            }
        }
        let mut sum = self.with_states(&summands[..1])?[0];
        for &summand in &summands[1..] {
            // A summand whose reals can all be legs needs no state of its own.
            let own = self.with_states(&[summand]).map(|own| self.terms.reals(&own))?;
            if own.len() == 2 && own.iter().all(|&real| self.is_free(real)) {
                self.add_state(sum)?;
                let pair = self.with_states(&[sum, summand])?;
                sum = self.terms.sum(&pair)?;
                self.add_state(sum)?;
            } else {
                let Some(pair) = self.fit(&[sum, summand])? else { return Ok(None) };
                sum = self.terms.sum(&pair)?;
            }
            sum = self.with_states(&[sum])?[0];
            if self.terms.reals(&[sum]).len() > 2 {
                return Ok(None);
            }
        }
        Ok(Some(sum))
    }

    fn is_free(&self, real: Var) -> bool {
        !(self.pinned)(real) && !self.carriers.contains(&real) && !self.legs.contains_key(&real)
    }

    /// Gives states to as many of some terms as it takes for all of them to hold at most two reals and a few Booleans.
    fn fit(&mut self, parts: &[Id]) -> Result<Option<Vec<Id>>> {
        /// More variables than this in a term could give it more than the 256 cases that are followed.
        const MOST_VARIABLES: usize = 8;
        let mut parts = self.with_states(parts)?;
        for index in 0..parts.len() {
            if self.terms.reals(&parts).len() > 2 {
                self.add_state(parts[index])?;
                parts = self.with_states(&parts)?;
            }
        }
        Ok((self.terms.reals(&parts).len() <= 2 && self.terms.scope(&parts).len() <= MOST_VARIABLES).then_some(parts))
    }

    /// Gives a state to the least part of a term that holds all its reals, if it has such a part.
    fn add_state(&mut self, mut part: Id) -> Result<()> {
        while let Node::Sum(inner) | Node::Product(inner) = self.terms.node(part)
            && let [only] =
                inner.iter().copied().filter(|&id| self.terms.as_constant(id).is_none()).collect::<Ids>()[..]
        {
            part = only;
        }
        let mut legs = self.terms.reals(&[part]);
        if legs.len() < 2 || self.terms.traits(part).linearity != Linearity::Linear {
            return Ok(());
        }
        // The real that would make the worst leg is the carrier.
        legs.sort_by_key(|&real| (self.is_free(real), !self.linked.contains(&real)));
        let carrier = legs.remove(0);
        if self.legs.contains_key(&carrier) || !self.is_free(legs[0]) {
            return Ok(());
        }
        let mut names = Rewritten::default();
        let Some(cases) = named_cases(self.terms, part, &mut names, self.control)? else { return Ok(()) };
        let (moving, resting): (Vec<_>, Vec<_>) =
            cases.into_iter().partition(|case| self.terms.reals(&[case.1]).iter().any(|&real| real != carrier));
        let (carried, constant): (Vec<_>, Vec<_>) =
            resting.into_iter().partition(|case| form_width(self.terms, case.1) > 0);
        let is_one_form = |cases: &[(Id, Id)]| cases.iter().all(|case| case.1 == cases[0].1);
        if moving.is_empty() || !is_one_form(&carried) || !is_one_form(&constant) {
            return Ok(());
        }
        self.new.factors.extend(names.factors);
        self.new.change.added.extend(names.change.added);
        let value = self.change(&legs, carrier, [&moving, &carried, &constant])?;
        self.states.insert(part, value);
        Ok(())
    }

    /// Eliminates the legs from a part, and returns its value in terms of a new state.
    ///
    /// Each case is a guard and a form. The `moving` ones hold a leg, and the `carried` ones only the carrier.
    fn change(&mut self, legs: &[Var], carrier: Var, [moving, carried, constant]: [&[(Id, Id)]; 3]) -> Result<Id> {
        let any = |terms: &mut Terms, cases: &[(Id, Id)]| terms.or(&cases.iter().map(|case| case.0).collect::<Ids>());
        let state = self.declare()?;
        let mut value = self.terms.of(state);
        // The magnitude of the value's derivative by the state.
        let mut stretch = Id::ONE;
        if let Some(&(_, form)) = carried.first() {
            // The part is made the same function of the state as it is of the carrier, so that those two are equal.
            let inverse = pivot(self.terms, form, carrier, Id::ZERO)?.jacobian;
            stretch = self.terms.quotient(Id::ONE, inverse)?;
            value = self.terms.fix(&[form], carrier, value, self.control)?[0];
            self.new.change.deltas.push(Delta { guard: any(self.terms, carried)?, reals: [carrier, state] });
        }
        // A leg equals its spare, except in the cases that are solved for that leg. There the spare is idle.
        let spares = legs.iter().map(|&leg| Ok((leg, self.declare()?))).collect::<Result<Vec<_>>>()?;
        let images: Map<Var, Id> = spares.iter().map(|&(leg, spare)| (leg, self.terms.of(spare))).collect();
        let mut waiting = moving.to_vec();
        let mut jacobian = Id::ONE;
        for (leg, spare) in spares {
            let own: Vec<_> = waiting.extract_if(.., |case| self.terms.reals(&[case.1]).contains(&leg)).collect();
            let mut solution = images[&leg];
            for &(guard, form) in &own {
                let solved = pivot(self.terms, form, leg, value)?;
                let image = self.terms.substitute(&[solved.value], |real| images.get(&real).copied(), self.control)?[0];
                solution = self.terms.ite(guard, image, solution)?;
                let scale = self.terms.product(&[solved.jacobian, stretch])?;
                jacobian = self.terms.ite(guard, scale, jacobian)?;
            }
            self.legs.insert(leg, solution);
            any(self.terms, &own).and_then(|is_solved| self.idle(spare, is_solved))?;
        }
        if let Some(&(_, level)) = constant.first() {
            let rests = any(self.terms, constant)?;
            self.idle(state, rests)?;
            let flag = self.new.name(self.terms, rests)?;
            value = self.terms.ite(flag, level, value)?;
        }
        self.new.change.jacobian.push(jacobian);
        self.carriers.extend([carrier, state]);
        Ok(value)
    }

    /// Makes a coordinate uniform on [0, 1] where a guard holds.
    fn idle(&mut self, real: Var, guard: Id) -> Result<()> {
        for (relation, bound) in [(Relation::Ge, Id::ZERO), (Relation::Le, Id::ONE)] {
            let within = self.terms.compare(self.terms.of(real), relation, bound)?;
            self.new.factors.push(self.terms.implies(guard, within)?);
        }
        Ok(())
    }

    fn declare(&mut self) -> Result<Var> {
        self.new.change.declare(self.terms, Sort::Real)
    }
}

/// The cases of a part, with guards that hold only Booleans, as that of a delta must. A few conditions on reals each
/// get a name. Of more, such as the steps of a rounding, only the bits of the case's number do.
fn named_cases(terms: &mut Terms, part: Id, names: &mut Rewritten, control: &Control) -> Result<Option<Vec<(Id, Id)>>> {
    const FEW_CONDITIONS: usize = 4;
    let is_condition = |terms: &Terms, id| terms.sort(id) == Sort::Bool;
    let holds_reals = |terms: &Terms, id| !terms.reals(&[id]).is_empty();
    let outer = terms.reachable(&[part], |id| !is_condition(terms, id));
    if outer.into_iter().filter(|&id| is_condition(terms, id) && holds_reals(terms, id)).count() <= FEW_CONDITIONS {
        let name = |terms: &mut Terms, id| if holds_reals(terms, id) { names.name(terms, id) } else { Ok(id) };
        let named = replace(terms, &[part], is_condition, name, control)?[0];
        return linear_cases(terms, named, control);
    }
    let Some(cases) = linear_cases(terms, part, control)? else { return Ok(None) };
    let cases = merged(terms, cases)?;
    let mut forms: Ids = cases.iter().map(|case| case.1).collect();
    for place in 0..cases.len().next_power_of_two().ilog2() {
        let set = cases.iter().enumerate().filter(|(number, _)| number >> place & 1 == 1).map(|(_, case)| case.0);
        let bit = terms.or(&set.collect::<Ids>()).and_then(|condition| names.name(terms, condition))?;
        forms = forms.chunks(2).map(|pair| terms.ite(bit, pair[pair.len() - 1], pair[0])).collect::<Result<_>>()?;
    }
    linear_cases(terms, forms[0], control)
}
