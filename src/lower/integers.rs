//! Lowers each integer to Booleans: the binary digits of its distance from its least value.
//!
//! A term of a few integers alone becomes a table, which is a decision diagram on their digits. It is built by halving
//! an integer's range and dropping what each half decides. So a table of K by K entries costs about K^2 however it is
//! spelled, and a value is then found in one step for each digit. Elsewhere an integer is replaced by its own table.

use smallvec::SmallVec;

use super::ranges::Ranges;
use crate::arithmetic::Rational;
use crate::error::Result;
use crate::model::{Id, Map, Node, Relation, Sort, Terms, Var};
use crate::rewrite::replace;
use crate::runtime::Control;

/// The most integers in a table. Wider terms keep their structure, so that a long sum or clause can become a chain.
const MOST_INTEGERS: usize = 3;
/// The most entries of a table, which take some seconds to fill.
const MOST_ENTRIES: u64 = 1 << 21;
/// A linear comparison may have this many rows of any length, since a row costs only as much as it has digits.
const MOST_ROWS: u64 = 1 << 16;
/// The value of an integer is a sum of tables of this many digits each.
const DIGITS_TOGETHER: usize = 10;

struct Integer {
    low: Rational,
    count: u32,
    /// The least significant first.
    digits: Vec<Id>,
    value: Id,
}

#[derive(Default)]
pub struct Integers {
    all: Map<Var, Integer>,
    /// The written model's arena with the digits and the values.
    arena: Option<Terms>,
    /// These rule out the digits that stand for no value.
    pub constraints: Vec<Id>,
}

impl Integers {
    /// Digits that stand for no value must not lead a function out of its domain. Up to one table of digits they act as
    /// a valid value. With more tables that ties them all together, so it is done only if the weight `is_smooth`.
    pub fn new(
        terms: &mut Terms,
        integers: &[Var],
        ranges: &Ranges,
        is_smooth: bool,
        control: &Control,
    ) -> Result<Self> {
        let mut this = Self::default();
        for &variable in integers {
            control.fits(terms.bytes()).and_then(|()| control.tick())?;
            let subject = format!("the integer `{:.60}`", terms.name(variable));
            let (low, count) = ranges.of_variable(variable).whole_numbers(&subject)?;
            let digits = (0..count.next_power_of_two().ilog2()).map(|_| terms.declare_digit(variable));
            let digits: Vec<Id> = digits.collect::<Result<Vec<_>>>()?.into_iter().map(|d| terms.of(d)).collect();
            let mut summands = Vec::new();
            for (index, group) in digits.chunks(DIGITS_TOGETHER).enumerate() {
                let start = if index == 0 { &low } else { &Rational::ZERO };
                let (below, all) = (index * DIGITS_TOGETHER, 1 << group.len());
                let (higher, last) = (&digits[below + group.len()..], (count - 1) >> below);
                let is_free = match higher {
                    [] => Id::FALSE,
                    _ if is_smooth => at_most(terms, higher, last / all - 1)?,
                    _ => Id::TRUE,
                };
                let mut table = |count| counting_table(terms, group, count, start, 1 << below);
                summands.push(match is_free {
                    Id::TRUE => table(all)?,
                    Id::FALSE => table(last % all + 1)?,
                    _ => {
                        let tables = [table(all)?, table(last % all + 1)?];
                        terms.ite(is_free, tables[0], tables[1])?
                    }
                });
            }
            let value = if digits.is_empty() { terms.constant(&low)? } else { terms.sum(&summands)? };
            // This always holds. It keeps the digits in one clique, where queries and evidence find them together.
            let mut cases = digits.iter().map(|&digit| terms.not(digit)).collect::<Result<Vec<Id>>>()?;
            cases.push(terms.and(&digits)?);
            this.constraints.extend([terms.or(&cases)?, at_most(terms, &digits, count - 1)?]);
            this.all.insert(variable, Integer { low, count, digits, value });
        }
        terms.freeze();
        this.arena = Some(terms.clone());
        Ok(this)
    }

    pub fn arena(&self) -> Option<&Terms> {
        self.arena.as_ref()
    }

    pub fn values(&self) -> impl Iterator<Item = (Var, Id)> {
        self.all.iter().map(|(variable, integer)| (*variable, integer.value))
    }

    /// The roots with a table for each part that holds only a few integers.
    pub fn tabulated(&self, terms: &mut Terms, roots: &[Id], control: &Control) -> Result<Vec<Id>> {
        let mut tables = Tables { integers: self, scopes: Scopes::default(), done: Map::default(), control };
        let with_integers: Vec<Id> = roots.iter().copied().filter(|&root| terms.traits(root).has_integer).collect();
        tables.scopes.extend(terms, &with_integers, control)?;
        let is_table = |id| {
            let Some(scope) = &tables.scopes.0[&id] else { return false };
            let counts = || scope.iter().map(|integer| u64::from(self.all[integer].count));
            let entries = counts().fold(1, u64::saturating_mul);
            let is_linear = |&side: &Id| terms.traits(side).degree < 2 && !terms.traits(side).has_function;
            match terms.node(id) {
                Node::Linear(_) => false,
                // Once the other integers are fixed, the last meets only thresholds.
                Node::Compare(..) | Node::Equal(..) if terms.arguments(id).iter().all(is_linear) => {
                    entries <= MOST_ENTRIES || entries / counts().min().unwrap_or(1) <= MOST_ROWS
                }
                _ => entries <= MOST_ENTRIES,
            }
        };
        let mut parts = terms.reachable(&with_integers, |id| terms.traits(id).has_integer && !is_table(id));
        parts.retain(|id| terms.traits(*id).has_integer && is_table(*id));
        let images = parts.into_iter().map(|part| Ok((part, tables.table(terms, part)?)));
        let images = images.collect::<Result<Map<Id, Id>>>()?;
        let is_final = |terms: &Terms, id| !terms.traits(id).has_integer || images.contains_key(&id);
        replace(terms, roots, is_final, |_, id| Ok(*images.get(&id).unwrap_or(&id)), control)
    }

    /// The roots with each integer's value in its place.
    pub fn substituted(&self, terms: &mut Terms, roots: &[Id], control: &Control) -> Result<Vec<Id>> {
        let is_final = |terms: &Terms, id| !terms.traits(id).has_integer || terms.arguments(id).is_empty();
        let image = |terms: &mut Terms, id| match terms.traits(id).has_integer {
            true => Ok(terms.substitute(&[id], |variable| Some(self.all.get(&variable)?.value), control)?[0]),
            false => Ok(id),
        };
        replace(terms, roots, is_final, image, control)
    }
}

/// The table of `start + step * n`, where `n` has these digits and stays below `count`.
fn counting_table(terms: &mut Terms, digits: &[Id], count: u32, start: &Rational, step: i64) -> Result<Id> {
    let entries = (0..i64::from(count)).map(|number| terms.constant(&(start + &Rational::from(step * number))));
    let entries = entries.collect::<Result<Vec<Id>>>()?;
    decision_tree(terms, digits, entries)
}

/// The entry whose number has these digits. A number that has no entry gets one of the others.
pub fn decision_tree(terms: &mut Terms, digits: &[Id], mut level: Vec<Id>) -> Result<Id> {
    for &digit in digits {
        level = level.chunks(2).map(|pair| terms.ite(digit, pair[pair.len() - 1], pair[0])).collect::<Result<_>>()?;
    }
    Ok(level[0])
}

/// Whether the number with these digits is at most `last`.
pub fn at_most(terms: &mut Terms, digits: &[Id], last: u32) -> Result<Id> {
    digits.iter().enumerate().try_fold(Id::TRUE, |rest, (place, &digit)| match last >> place & 1 {
        1 => terms.ite(digit, rest, Id::TRUE),
        _ => terms.ite(digit, Id::FALSE, rest),
    })
}

/// Joins the factors that hold the same few integers and nothing else, so that they make one table.
pub fn gathered(terms: &mut Terms, factors: &[Id], control: &Control) -> Result<Vec<Id>> {
    let mut scopes = Scopes::default();
    let mut places = Map::default();
    let mut groups = Vec::<Vec<Id>>::new();
    for &factor in factors {
        let mut place = groups.len();
        if terms.traits(factor).has_integer {
            scopes.extend(terms, &[factor], control)?;
            if let Some(scope) = &scopes.0[&factor] {
                place = *places.entry((scope.clone(), terms.sort(factor))).or_insert(place);
            }
        }
        groups.resize(groups.len().max(place + 1), Vec::new());
        groups[place].push(factor);
    }
    let join = |group: Vec<Id>| match group[..] {
        [only] => Ok(only),
        _ if terms.sort(group[0]) == Sort::Bool => terms.and(&group),
        _ => terms.product(&group),
    };
    groups.into_iter().map(join).collect()
}

/// Integers in their order.
type Few = SmallVec<[Var; 4]>;

/// For each term, its integers; `None` if they are too many for a table, or it has other variables.
#[derive(Default)]
struct Scopes(Map<Id, Option<Few>>);

impl Scopes {
    fn extend(&mut self, terms: &Terms, roots: &[Id], control: &Control) -> Result<()> {
        for id in terms.reachable(roots, |id| !self.0.contains_key(&id)) {
            if self.0.contains_key(&id) {
                continue;
            }
            control.tick()?;
            let join = |mut all: Few, more: &[Var]| {
                for &integer in more {
                    if let Err(place) = all.binary_search(&integer) {
                        all.insert(place, integer);
                    }
                }
                (all.len() <= MOST_INTEGERS).then_some(all)
            };
            let scope = match terms.node(id) {
                Node::Bool(_) => None,
                Node::Linear(form) => form.coefficients().try_fold(Few::new(), |all, (variable, _)| {
                    join(all, &[variable]).filter(|_| terms.is_integer(variable))
                }),
                _ => terms.arguments(id).iter().try_fold(Few::new(), |all, part| join(all, self.0[part].as_ref()?)),
            };
            self.0.insert(id, scope);
        }
        control.fits(terms.bytes() + 64 * self.0.len())
    }

    fn holds(&self, id: Id, integer: Var) -> bool {
        self.0[&id].as_ref().is_some_and(|scope| scope.contains(&integer))
    }
}

/// The comparison of `slope * variable + constant` with 0.
struct Threshold {
    variable: Var,
    slope: Rational,
    constant: Rational,
    relation: Relation,
}

fn threshold(terms: &Terms, id: Id) -> Option<Threshold> {
    let (relation, left, right) = match terms.node(id) {
        Node::Compare(relation, gap) => (relation, gap, Id::ZERO),
        Node::Equal(left, right) if terms.as_constant(left).is_some() => (Relation::Eq, right, left),
        Node::Equal(left, right) => (Relation::Eq, left, right),
        _ => return None,
    };
    let Node::Linear(form) = terms.node(left) else { return None };
    let (variable, slope) = form.coefficients().next().filter(|_| form.width() == 1)?;
    Some(Threshold { variable, slope: slope.clone(), constant: form.constant() - terms.as_constant(right)?, relation })
}

/// The values of an integer whose upper digits are fixed.
struct Span {
    integer: Var,
    /// The first and the last.
    ends: [Rational; 2],
}

impl Span {
    /// The truth of a threshold on the integer, if it is the same for all these values.
    fn decide(&self, terms: &Terms, id: Id) -> Option<bool> {
        let Threshold { slope, constant, relation, .. } =
            threshold(terms, id).filter(|t| t.variable == self.integer)?;
        let [first, last] = self.ends.each_ref().map(|end| (&(&slope * end) + &constant).sign());
        let is_decided = first == last || relation != Relation::Eq && relation.holds(first) == relation.holds(last);
        is_decided.then(|| relation.holds(first))
    }
}

struct Tables<'a> {
    integers: &'a Integers,
    scopes: Scopes,
    done: Map<Id, Id>,
    control: &'a Control,
}

impl Tables<'_> {
    /// The table of a term. This and [`Self::halve`] recurse once for each digit of at most a few integers.
    fn table(&mut self, terms: &mut Terms, term: Id) -> Result<Id> {
        if !terms.traits(term).has_integer {
            return Ok(term);
        }
        if let Some(&table) = self.done.get(&term) {
            return Ok(table);
        }
        self.scopes.extend(terms, &[term], self.control)?;
        // The outermost condition names the integer to start with, so that a nest of `ite`s is followed as written.
        let condition = terms.arguments(term).first().filter(|_| matches!(terms.node(term), Node::Ite(..)));
        let first = |id: &Id| self.scopes.0[id].as_ref()?.first().copied();
        let integer = condition.and_then(first).or(first(&term)).expect("the term holds an integer");
        let table = self.halve(terms, term, integer, 0, self.integers.all[&integer].digits.len())?;
        self.done.insert(term, table);
        Ok(table)
    }

    /// The table of a term over the values from number `start` on that some digits tell apart. Digits that stand for
    /// no value act as a valid one.
    fn halve(&mut self, terms: &mut Terms, mut term: Id, integer: Var, start: u32, digits: usize) -> Result<Id> {
        let Integer { low, count, .. } = &self.integers.all[&integer];
        let last = (start + (1 << digits)).min(*count) - 1;
        let span = Span { integer, ends: [start, last].map(|number| low + &i64::from(number).into()) };
        while let Node::Ite(condition, then, otherwise) = terms.node(term)
            && let Some(holds) = span.decide(terms, condition)
        {
            term = if holds { then } else { otherwise };
        }
        // A list or a tree of thresholds is followed from its top, and need not be built again for each half.
        let is_list = matches!(terms.node(term), Node::Ite(condition, ..)
            if threshold(terms, condition).is_some_and(|threshold| threshold.variable == integer));
        if !is_list && self.scopes.holds(term, integer) {
            term = self.restrict(terms, term, &span)?;
        }
        if !self.scopes.holds(term, integer) {
            return self.table(terms, term);
        }
        let lower = self.halve(terms, term, integer, start, digits - 1)?;
        let upper_start = start + (1 << (digits - 1));
        if upper_start >= self.integers.all[&integer].count {
            return Ok(lower);
        }
        let upper = self.halve(terms, term, integer, upper_start, digits - 1)?;
        terms.ite(self.integers.all[&integer].digits[digits - 1], upper, lower)
    }

    /// The term without the thresholds that a span decides, and without the integer if it has one value.
    fn restrict(&mut self, terms: &mut Terms, term: Id, span: &Span) -> Result<Id> {
        let (scopes, control) = (&self.scopes, self.control);
        let is_final = |terms: &Terms, id| {
            !scopes.holds(id, span.integer) || terms.arguments(id).is_empty() || threshold(terms, id).is_some()
        };
        let image = |terms: &mut Terms, id| match span.decide(terms, id) {
            Some(holds) => Ok(Terms::truth(holds)),
            None if span.ends[0] == span.ends[1] && scopes.holds(id, span.integer) => {
                let value = terms.constant(&span.ends[0])?;
                Ok(terms.fix(&[id], span.integer, value, control)?[0])
            }
            None => Ok(id),
        };
        let image = replace(terms, &[term], is_final, image, control)?[0];
        self.scopes.extend(terms, &[image], control).map(|()| image)
    }
}
