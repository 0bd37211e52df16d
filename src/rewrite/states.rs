//! Turns terms that gather many reals by cases, such as a running maximum or a sum of optional items, into chains.
//!
//! Where a term would come to hold three reals, a part of it becomes a new coordinate, the *state*. Of its reals, the
//! *carrier* stays and the *legs* are eliminated. In each of the part's cases the state takes the place of a leg, or is
//! tied to the carrier, or is idle because the part is constant. An idle coordinate is uniform on [0, 1], which leaves
//! Z unchanged.

use super::invert::solve;
use super::walk::{Ids, form_width, multiples, reals, replace, with_aliases};
use super::{Delta, Rewritten, by_booleans, factorise, linear_cases};
use crate::arithmetic::Rational;
use crate::control::Control;
use crate::error::Result;
use crate::model::{Id, Map, Node, Relation, Set, Sort, Terms, Var};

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
        linked.extend(Some(reals(terms, &[factor])).filter(|scope| scope.len() > 1).into_iter().flatten());
    }
    let (states, legs, carriers, new) = Default::default();
    let mut chain = Chain { terms, control, pinned, linked, states, legs, carriers, new };
    let (images, parts) = chain.images(factors)?;
    if chain.states.is_empty() {
        return Ok(None);
    }
    let values = chain.with_states(&parts.iter().map(|part| images[part]).collect::<Vec<_>>())?;
    let aliases = parts.into_iter().zip(values).filter(|(part, value)| part != value).collect();
    let all: Vec<Id> = factors.iter().map(|factor| images[factor]).chain(chain.new.factors.drain(..)).collect();
    let (before, Chain { legs, new, .. }) = (chain.with_states(&all)?, chain);
    let (after, mut factors) = (terms.substitute(&before, |real| legs.get(&real).copied(), control)?, Vec::new());
    for (before, after) in before.into_iter().zip(after) {
        factors.extend(if after == before { vec![after] } else { by_booleans(terms, after, control)? });
    }
    let (factors, definitions) = (factorise(terms, &factors, control)?, legs.into_iter().collect());
    Ok(Some(Rewritten { factors, definitions, aliases, ..new }))
}

struct Chain<'a> {
    terms: &'a mut Terms,
    control: &'a Control,
    pinned: &'a dyn Fn(Var) -> bool,
    /// The reals that have neighbours anyway, and so make poor legs.
    linked: Set<Var>,
    /// Each part that has a state, with its value in that state.
    states: Map<Id, Id>,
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
        let (mut images, mut wide, mut parts) = (Map::<Id, Id>::default(), Set::default(), Vec::new());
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
            let own = self.with_states(&[summand]).map(|own| reals(self.terms, &own))?;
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
            if reals(self.terms, &[sum]).len() > 2 {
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
        /// More variables than this in a term would make its cases too many.
        const MOST_VARIABLES: usize = 8;
        let mut parts = self.with_states(parts)?;
        for index in 0..parts.len() {
            if reals(self.terms, &parts).len() > 2 {
                self.add_state(parts[index])?;
                parts = self.with_states(&parts)?;
            }
        }
        Ok((reals(self.terms, &parts).len() <= 2 && self.terms.scope(&parts).len() <= MOST_VARIABLES).then_some(parts))
    }

    /// Gives a state to the least part of a term that holds all its reals, if it has such a part.
    fn add_state(&mut self, mut part: Id) -> Result<()> {
        while let Node::Sum(inner) | Node::Product(inner) = self.terms.node(part)
            && let [only] =
                inner.iter().copied().filter(|&id| self.terms.as_constant(id).is_none()).collect::<Ids>()[..]
        {
            part = only;
        }
        let (traits, mut legs) = (self.terms.traits(part), reals(self.terms, &[part]));
        if legs.len() < 2 || traits.degree != 1 || traits.has_parameter {
            return Ok(());
        }
        legs.sort_by_key(|&real| (self.is_free(real), !self.linked.contains(&real)));
        let carrier = legs.remove(0);
        if self.legs.contains_key(&carrier) || !self.is_free(legs[0]) {
            return Ok(());
        }
        let (named, names) = self.name_conditions(part)?;
        let Some(cases) = linear_cases(self.terms, named, self.control)? else { return Ok(()) };
        let (moving, resting): (Vec<_>, Vec<_>) =
            cases.into_iter().partition(|case| reals(self.terms, &[case.1]).iter().any(|&real| real != carrier));
        let (tied, constant): (Vec<_>, Vec<_>) =
            resting.into_iter().partition(|case| form_width(self.terms, case.1) > 0);
        let is_one_form = |cases: &[(Id, Id)]| cases.iter().all(|case| case.1 == cases[0].1);
        if moving.is_empty() || !is_one_form(&tied) || !is_one_form(&constant) {
            return Ok(());
        }
        for (name, condition) in names {
            self.new.added.push(name);
            self.new.factors.push(self.terms.iff(self.terms.of(name), condition)?);
        }
        let value = self.change(&legs, carrier, [&moving, &tied, &constant])?;
        self.states.insert(part, value);
        Ok(())
    }

    /// A term with a new Boolean in place of each condition on reals, and those Booleans with their conditions.
    fn name_conditions(&mut self, part: Id) -> Result<(Id, Vec<(Var, Id)>)> {
        let mut names = Vec::new();
        let name = |terms: &mut Terms, condition: Id| {
            if reals(terms, &[condition]).is_empty() {
                return Ok(condition);
            }
            names.push((terms.declare(None, Sort::Bool)?, condition));
            Ok(terms.of(names[names.len() - 1].0))
        };
        let named = replace(self.terms, &[part], |terms, id| terms.sort(id) == Sort::Bool, name, self.control)?[0];
        Ok((named, names))
    }

    /// Eliminates the legs from a part whose cases hold one, only the carrier, or neither. Returns the part's new value.
    fn change(&mut self, legs: &[Var], carrier: Var, [moving, tied, constant]: [&[(Id, Id)]; 3]) -> Result<Id> {
        let any = |terms: &mut Terms, cases: &[(Id, Id)]| terms.or(&cases.iter().map(|case| case.0).collect::<Ids>());
        let state = self.declare(Sort::Real)?;
        let (mut value, mut stretch, mut jacobian) = (self.terms.of(state), Id::ONE, Id::ONE);
        if let Some(&(_, form)) = tied.first() {
            // The part is the same function of the state as it is of the carrier, so that the tie is an identity.
            let (_, inverse) = solve(self.terms, form, carrier, Id::ZERO)?;
            stretch = self.terms.quotient(Id::ONE, inverse)?;
            value = self.terms.substitute(&[form], |_| Some(value), self.control)?[0];
            self.new.deltas.push(Delta { guard: any(self.terms, tied)?, reals: [carrier, state] });
        }
        // Each leg gets a spare coordinate, which it is unless its case solves for it.
        let spares = legs.iter().map(|&leg| Ok((leg, self.declare(Sort::Real)?))).collect::<Result<Vec<_>>>()?;
        let images: Map<Var, Id> = spares.iter().map(|&(leg, spare)| (leg, self.terms.of(spare))).collect();
        let mut waiting = moving.to_vec();
        for (leg, spare) in spares {
            let own: Vec<_> = waiting.extract_if(.., |case| reals(self.terms, &[case.1]).contains(&leg)).collect();
            let mut solution = images[&leg];
            for &(guard, form) in &own {
                let (solved, scale) = solve(self.terms, form, leg, value)?;
                let solved = self.terms.substitute(&[solved], |real| images.get(&real).copied(), self.control)?[0];
                let scale = self.terms.product(&[scale, stretch])?;
                (solution, jacobian) =
                    (self.terms.ite(guard, solved, solution)?, self.terms.ite(guard, scale, jacobian)?);
            }
            self.legs.insert(leg, solution);
            any(self.terms, &own).and_then(|is_solved| self.idle(spare, is_solved))?;
        }
        if let Some(&(_, level)) = constant.first() {
            let (flag, rests) = (self.declare(Sort::Bool)?, any(self.terms, constant)?);
            self.idle(state, rests)?;
            self.new.factors.push(self.terms.iff(self.terms.of(flag), rests)?);
            value = self.terms.ite(self.terms.of(flag), level, value)?;
        }
        self.new.factors.push(jacobian);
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

    fn declare(&mut self, sort: Sort) -> Result<Var> {
        let variable = self.terms.declare(None, sort)?;
        self.new.added.push(variable);
        Ok(variable)
    }
}
