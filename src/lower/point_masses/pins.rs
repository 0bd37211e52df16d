//! Solves the equalities whose guards cannot be read off, as in `(or (= d 1) (= d 2))` and `a + b + c = 1`.
//!
//! This is Gaussian elimination by cases, from the last real to the first. New Booleans number the equality that
//! *pins* a real, if one does. It is the first that the support needs: the support must hold with the equalities up to
//! that one, and fail with those before it alone. So no point counts twice, and a redundant equality adds nothing.

use std::collections::BTreeMap;

use super::{Solved, as_test, operands};
use crate::arithmetic::Rational;
use crate::error::Result;
use crate::lower::integers::{at_most, decision_tree};
use crate::model::{Id, Linearity, Map, Node, Relation, Set, Sort, Terms, Var};
use crate::rewrite::{Skeleton, Split, Summands, replace, take_apart};
use crate::runtime::Control;

/// What an equality comes to.
enum Reading {
    /// It gives a free real a value that does not depend on that real.
    Pin(Var, Id),
    /// It is equivalent to a term that is nearer to that.
    Simpler(Id),
}

struct Pins<'a> {
    terms: &'a mut Terms,
    control: &'a Control,
    solved: &'a mut Solved,
    values: Map<Var, Id>,
    /// For the rest of a split real, the declared real whose place in the order it takes.
    origins: Map<Var, Var>,
    /// The factors that may pin each real, by its origin and itself.
    waiting: BTreeMap<(Var, Var), Vec<usize>>,
}

/// Leaves no asserted equality between reals in the support.
pub fn solve(terms: &mut Terms, solved: &mut Solved, control: &Control) -> Result<()> {
    let values = solved.values.iter().copied().collect();
    let origins = solved.splits.iter().map(|split| (split.rest, split.real)).collect();
    let factors = std::mem::take(&mut solved.support);
    let mut pins = Pins { terms, control, solved, values, origins, waiting: BTreeMap::new() };
    pins.add(factors)?;
    while let Some(((_, real), places)) = pins.waiting.pop_last() {
        let take = |place: usize| std::mem::replace(&mut pins.solved.support[place], Id::TRUE);
        let factors: Vec<Id> = places.into_iter().map(take).filter(|&factor| factor != Id::TRUE).collect();
        let factors = pins.pin(real, factors)?;
        pins.add(factors)?;
    }
    solved.support.retain(|&factor| factor != Id::TRUE);
    Ok(())
}

impl Pins<'_> {
    fn rank(&self, real: Var) -> (Var, Var) {
        (*self.origins.get(&real).unwrap_or(&real), real)
    }

    /// Adds factors to the support, and lets each wait for the reals that it may pin.
    fn add(&mut self, factors: Vec<Id>) -> Result<()> {
        for (factor, pins) in self.simplified(factors)? {
            for &(real, _) in pins.values() {
                let (rank, place) = (self.rank(real), self.solved.support.len());
                self.waiting.entry(rank).or_default().push(place);
            }
            self.solved.support.push(factor);
        }
        Ok(())
    }

    /// Equivalent factors whose equalities are all pins, each with those.
    fn simplified(&mut self, factors: Vec<Id>) -> Result<Vec<(Id, Readings)>> {
        let mut pending = take_apart(self.terms, &factors, self.control)?;
        pending.reverse();
        let mut done = Vec::new();
        while let Some(factor) = pending.pop() {
            self.control.fits(self.terms.bytes())?;
            let skeleton = Skeleton::new(self.terms, &[factor], self.control)?;
            let mut pins = Readings::new();
            let mut simpler = Map::default();
            for equality in skeleton.equalities(self.terms) {
                match self.read(equality)? {
                    Reading::Pin(real, value) => pins.extend([(equality, (real, value))]),
                    Reading::Simpler(image) => simpler.extend([(equality, image)]),
                }
            }
            if simpler.is_empty() {
                done.push((factor, pins));
                continue;
            }
            let image =
                skeleton.map(self.terms, &[factor], |_, id| Ok(*simpler.get(&id).unwrap_or(&id)), self.control)?;
            pending.extend(take_apart(self.terms, &image, self.control)?.into_iter().rev());
        }
        Ok(done)
    }

    fn read(&mut self, equality: Id) -> Result<Reading> {
        let Node::Equal(left, right) = self.terms.node(equality) else { unreachable!("a skeleton lists equalities") };
        if let Some(side) =
            [left, right].into_iter().find(|&id| self.terms.traits(id).linearity == Linearity::Nonlinear)
        {
            return Err(self.terms.not_linear(side));
        }
        let Summands { constant, mut parts } = Summands::of(self.terms, equality, self.control)?;
        let reals = operands(self.terms, &parts.iter().map(|part| part.1).collect::<Vec<Id>>());
        parts.push((constant, Id::ONE));
        let gap = self.terms.combination(&parts)?;
        let bare = |side, other| self.terms.as_variable(side).filter(|real| !self.terms.reals(&[other]).contains(real));
        let bare = bare(left, right).or_else(|| bare(right, left));
        // Without a bare variable, a side must not come to look like one when a value is put in.
        let equality = if bare.is_some() { equality } else { self.terms.compare(gap, Relation::Eq, Id::ZERO)? };
        let Some(real) = bare.or(reals.iter().copied().max_by_key(|&real| self.rank(real))) else {
            return Ok(Reading::Simpler(equality));
        };
        if self.values.contains_key(&real) {
            return self.expand(equality, real);
        }
        let own = parts.iter().position(|part| part.1 == self.terms.of(real)).map(|place| parts.remove(place).0);
        if let Some(part) = parts.iter().find(|part| self.terms.reals(&[part.1]).contains(&real)) {
            return self.split_cases(equality, part.1, real);
        }
        let scale = -&own.expect("the real is a summand").reciprocal();
        let parts: Vec<(Rational, Id)> = parts.iter().map(|part| (&part.0 * &scale, part.1)).collect();
        let value = self.terms.combination(&parts)?;
        match self.depends_on(value, real)? {
            Some(defined) => self.expand(equality, defined),
            None => Ok(Reading::Pin(real, value)),
        }
    }

    fn expand(&mut self, equality: Id, defined: Var) -> Result<Reading> {
        Ok(Reading::Simpler(self.terms.fix(&[equality], defined, self.values[&defined], self.control)?[0]))
    }

    /// Splits an equality on the outermost `ite` of a summand, where possible one that holds the real.
    fn split_cases(&mut self, equality: Id, mut summand: Id, real: Var) -> Result<Reading> {
        let terms = &mut *self.terms;
        while !matches!(terms.node(summand), Node::Ite(..)) {
            let with_ite = terms.arguments(summand).iter().copied().filter(|&part| terms.traits(part).has_ite);
            summand = with_ite.max_by_key(|&part| terms.reals(&[part]).contains(&real)).expect("it is linear by cases");
        }
        let condition = terms.arguments(summand)[0];
        let mut case = |holds| replace(terms, &[equality], |_, id| id == condition, |_, _| Ok(holds), self.control);
        let cases = [case(Id::TRUE)?[0], case(Id::FALSE)?[0]];
        let test = as_test(terms, condition)?;
        terms.ite(test, cases[0], cases[1]).map(Reading::Simpler)
    }

    /// A defined variable in a term whose value depends on a real, however indirectly.
    fn depends_on(&self, term: Id, real: Var) -> Result<Option<Var>> {
        let mut seen = Set::default();
        for first in self.terms.reals(&[term]) {
            let mut pending = vec![first];
            while let Some(next) = pending.pop() {
                self.control.tick()?;
                if next == real {
                    return Ok(Some(first));
                }
                if let Some(&value) = self.values.get(&next).filter(|_| seen.insert(next)) {
                    pending.extend(self.terms.reals(&[value]));
                }
            }
        }
        Ok(None)
    }

    fn define(&mut self, real: Var, value: Id) {
        self.values.insert(real, value);
        self.solved.values.push((real, value));
    }

    /// Defines a real by the equalities in some factors, and gives the factors without those.
    fn pin(&mut self, real: Var, factors: Vec<Id>) -> Result<Vec<Id>> {
        let (mut holders, mut others) = (Vec::new(), Vec::new());
        // The different values, and the number of each equality's.
        let mut values = Vec::new();
        let mut numbers = Map::default();
        for (factor, mut pins) in self.simplified(factors)? {
            pins.retain(|_, pin| pin.0 == real);
            if pins.is_empty() { &mut others } else { &mut holders }.push(factor);
            for (equality, (_, value)) in pins {
                let number = values.iter().position(|&known| known == value).unwrap_or(values.len());
                values.extend((number == values.len()).then_some(value));
                numbers.insert(equality, number);
            }
        }
        let skeleton = Skeleton::new(self.terms, &holders, self.control)?;
        let control = self.control;
        let are_numbers = values.iter().all(|&value| self.terms.as_constant(value).is_some());
        if !are_numbers {
            self.put_in_order(&skeleton, &holders, &mut values, &mut numbers)?;
        }
        let with = |terms: &mut Terms, image: &dyn Fn(usize) -> Option<Id>| {
            skeleton.map(terms, &holders, |_, id| Ok(numbers.get(&id).and_then(|&n| image(n)).unwrap_or(id)), control)
        };
        if let Some(&plain) = holders.iter().find_map(|factor| numbers.get(factor)) {
            self.define(real, values[plain]);
            others.extend(with(self.terms, &|number| (number == plain).then_some(Id::TRUE))?);
        } else if !holders.is_empty() {
            let may_be_free = !with(self.terms, &|_| Some(Id::FALSE))?.contains(&Id::FALSE);
            let (cases, is_free) = self.choose(real, &values, may_be_free)?;
            // For each equality, where it holds although a later one pins the real, and where that is also of use.
            let mut anyway = vec![Vec::new(); values.len()];
            let mut asserted: Vec<Vec<Id>> = cases.iter().map(|&case| vec![case]).collect();
            for later in (1..values.len()).filter(|_| !are_numbers) {
                let rest = with(self.terms, &|number| (number == later).then_some(Id::TRUE))?;
                let left = Skeleton::new(self.terms, &rest, control)?.equalities(self.terms);
                let left: Set<usize> = left.iter().filter_map(|equality| numbers.get(equality).copied()).collect();
                for earlier in 0..later {
                    let same = self.coincide(values[earlier], values[later])?;
                    let both = self.terms.and(&[cases[later], same])?;
                    anyway[earlier].push(both);
                    asserted[earlier].extend(left.contains(&earlier).then_some(both));
                }
            }
            let mut with_any = |ways: Vec<Vec<Id>>| {
                let images = ways.iter().map(|ways| self.terms.or(ways)).collect::<Result<Vec<Id>>>()?;
                with(self.terms, &|number| Some(images[number]))
            };
            others.extend(with_any(asserted)?);
            let without = with_any(anyway)?;
            let is_redundant = self.terms.and(&without)?;
            self.solved.tests.push(self.terms.implies(is_redundant, is_free)?);
        }
        Ok(others)
    }

    /// Puts first the values that leave the fewest other equalities, so that a point does not pin before a line through it.
    fn put_in_order(
        &mut self,
        skeleton: &Skeleton,
        factors: &[Id],
        values: &mut [Id],
        numbers: &mut Map<Id, usize>,
    ) -> Result<()> {
        let mut order = Vec::new();
        for (number, &value) in values.iter().enumerate() {
            let alone = |_: &mut Terms, id| Ok(numbers.get(&id).map_or(id, |&own| Terms::truth(own == number)));
            let rest = skeleton.map(self.terms, factors, alone, self.control)?;
            order.push((Skeleton::new(self.terms, &rest, self.control)?.equalities(self.terms).len(), number, value));
        }
        order.sort_unstable();
        let mut places = vec![0; values.len()];
        for (place, (_, number, value)) in order.into_iter().enumerate() {
            (places[number], values[place]) = (place, value);
        }
        numbers.values_mut().for_each(|number| *number = places[*number]);
        Ok(())
    }

    fn coincide(&mut self, a: Id, b: Id) -> Result<Id> {
        self.control.fits(self.terms.bytes()).and_then(|()| self.control.tick())?;
        let gap = self.terms.difference(a, b)?;
        self.terms.compare(gap, Relation::Eq, Id::ZERO)
    }

    /// Defines a real as one of some values, or as free, by new Booleans. Gives the condition of each of those cases.
    fn choose(&mut self, real: Var, values: &[Id], may_be_free: bool) -> Result<(Vec<Id>, Id)> {
        let count = values.len() + usize::from(may_be_free);
        let digits = (0..count.next_power_of_two().ilog2()).map(|_| self.terms.declare_digit(real));
        let digits: Vec<Id> = digits.collect::<Result<Vec<_>>>()?.into_iter().map(|d| self.terms.of(d)).collect();
        self.solved.tests.push(at_most(self.terms, &digits, count as u32 - 1)?);
        let mut cases = Vec::new();
        for number in 0..count {
            let literal = |(place, &digit)| if number >> place & 1 == 1 { Ok(digit) } else { self.terms.not(digit) };
            let literals = (0u32..).zip(&digits).map(literal).collect::<Result<Vec<Id>>>()?;
            cases.push(self.terms.and(&literals)?);
        }
        let value = decision_tree(self.terms, &digits, values.to_vec())?;
        let Some(is_free) = cases.pop_if(|_| may_be_free) else {
            self.define(real, value);
            return Ok((cases, Id::FALSE));
        };
        let (guard, rest) = (self.terms.not(is_free)?, self.terms.declare(None, Sort::Real)?);
        self.origins.insert(rest, self.rank(real).0);
        self.solved.splits.push(Split { real, guard, value, rest });
        let whole = self.terms.ite(guard, value, self.terms.of(rest))?;
        self.define(real, whole);
        Ok((cases, is_free))
    }
}

/// Equalities in their order, each with the real that it pins and the value.
type Readings = BTreeMap<Id, (Var, Id)>;
