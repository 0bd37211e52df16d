//! Puts each long sum by cases into one order, so that it becomes a chain however it was written.
//!
//! The summands that depend on the same reals are gathered, so `(x + y) - (round(x) + round(y))` is the sum of
//! `x - round(x)` and `y - round(y)`. What is constant in each case goes to a counter. The rest is nested from left to
//! right, for partial sums or states to take. Summands that more sums hold come first, so that the prefixes of a sum,
//! and its multiples, share one chain.

use std::cmp::Reverse;

use super::booleans::{Count, add_counters, is_discrete};
use super::summands::{Summands, is_combination, with_totals_hoisted};
use super::walk::{Vars, form_width, is_within, narrow_scopes, sorted, with_aliases};
use super::{Rewritten, linear_cases};
use crate::arithmetic::Rational;
use crate::error::Result;
use crate::graph::line_up;
use crate::model::{Id, Linearity, Map, Node, Terms, Var};
use crate::runtime::Control;

/// The fewest summands in a long sum.
const LONG: usize = 4;
/// A summand with more variables than this is gathered with no other.
const MOST_VARIABLES: usize = 8;

/// Multiples of terms.
type Parts = Vec<(Rational, Id)>;

struct LongSum {
    /// The sum, or the comparison whose sides it is the difference of.
    root: Id,
    constant: Rational,
    discrete: Parts,
    continuous: Parts,
}

/// The model with its long sums by cases in order; `None` if that changes nothing.
pub fn order_sums(terms: &mut Terms, factors: &[Id], control: &Control) -> Result<Option<Rewritten>> {
    arrange(terms, factors, false, control)
}

/// The same, with counters for their discrete summands; `None` if none is worth one.
pub fn count_sums(terms: &mut Terms, factors: &[Id], control: &Control) -> Result<Option<Rewritten>> {
    arrange(terms, factors, true, control)
}

fn arrange(terms: &mut Terms, factors: &[Id], counts: bool, control: &Control) -> Result<Option<Rewritten>> {
    let factors = &with_totals_hoisted(terms, factors, control)?;
    let mut sums = long_sums(terms, factors, control)?;
    if sums.is_empty() {
        return Ok(None);
    }
    put_in_order(terms, factors, &mut sums, control)?;
    let count = |sum: &LongSum| {
        let is_compared = !is_combination(terms, sum.root) && sum.continuous.is_empty();
        Count { parts: sum.discrete.clone(), threshold: is_compared.then(|| -&sum.constant) }
    };
    let mut new = Rewritten::default();
    let wanted: Vec<Count> = sums.iter().filter(|_| counts).map(count).collect();
    let mut counters = add_counters(terms, &wanted, &mut new, control)?.into_iter();
    if counts && new.change.added.is_empty() {
        return Ok(None);
    }
    let mut images = Map::default();
    for sum in &sums {
        let counted = counters.next().flatten();
        control.check()?;
        let is_exact = counted.as_ref().is_none_or(|counted| !counted.stops_early);
        let discrete = counted.map_or_else(|| terms.combination(&sum.discrete), |counted| Ok(counted.value))?;
        let parts = [nested(terms, &sum.continuous)?, discrete, terms.constant(&sum.constant)?];
        let value = terms.sum(&parts)?;
        // The sums within this one have come earlier.
        let value = with_aliases(terms, &[value], &images, control)?[0];
        let image = match terms.node(sum.root) {
            Node::Compare(..) => terms.with_arguments(sum.root, &[value])?,
            Node::Equal(..) => terms.with_arguments(sum.root, &[value, Id::ZERO])?,
            _ => value,
        };
        if image != sum.root {
            images.insert(sum.root, image);
            new.change.aliases.extend(if is_exact { alias(terms, sum.root, value)? } else { None });
        }
    }
    if images.is_empty() {
        return Ok(None);
    }
    new.factors = with_aliases(terms, &[&factors[..], &new.factors].concat(), &images, control)?;
    new.change.aliases.extend(images);
    Ok(Some(new))
}

/// The sums of many terms with cases, each after those within it.
fn long_sums(terms: &mut Terms, factors: &[Id], control: &Control) -> Result<Vec<LongSum>> {
    let mut roots: Vec<Id> = factors.iter().copied().filter(|&factor| is_combination(terms, factor)).collect();
    for id in terms.reachable(factors, |id| terms.traits(id).has_ite) {
        control.tick()?;
        match terms.node(id) {
            Node::Compare(..) | Node::Equal(..) => roots.push(id),
            _ if is_combination(terms, id) => {}
            _ => roots.extend(terms.arguments(id).iter().filter(|&&argument| is_combination(terms, argument))),
        }
    }
    roots.retain(|&root| terms.traits(root).has_ite);
    roots.sort_unstable();
    roots.dedup();
    let mut scopes = narrow_scopes(terms, &roots, MOST_VARIABLES, control)?;
    let mut sums = Vec::new();
    for root in roots {
        let Summands { constant, parts } = Summands::of(terms, root, control)?;
        if parts.len() < LONG {
            continue;
        }
        control.hold(2 * size_of_val(&parts[..]))?;
        // A bare real may have stood only within wider forms.
        scopes.extend(parts.iter().filter_map(|part| Some((part.1, sorted([terms.as_variable(part.1)?])))));
        let mut sum = LongSum { root, constant, discrete: Vec::new(), continuous: Vec::new() };
        for parts in gathered(terms, parts, &scopes) {
            let is_narrow = scopes.contains_key(&parts[0].1);
            sum.add(terms, parts, is_narrow, control)?;
        }
        sums.push(sum);
    }
    Ok(sums)
}

/// The parts of a sum in lists: each that is not discrete, with those that hold no other reals.
fn gathered(terms: &Terms, mut parts: Parts, scopes: &Map<Id, Vars>) -> Vec<Parts> {
    let reals = |id: Id| Some(sorted(scopes.get(&id)?.iter().copied().filter(|&variable| terms.is_real(variable))));
    parts.sort_by_cached_key(|part| (is_discrete(terms, part.1), Reverse(reals(part.1).map(|reals| reals.len()))));
    let mut lists = Vec::<Parts>::new();
    // For each variable, the first list that holds it.
    let mut hosts = Map::<Var, usize>::default();
    for (scale, id) in parts {
        let scope = scopes.get(&id).map_or(&[][..], |scope| scope);
        let own = reals(id).unwrap_or_default();
        let host = own.first().or(scope.first()).and_then(|variable| hosts.get(variable));
        match host.filter(|&&host| is_within(&own, &scopes[&lists[host][0].1])) {
            Some(&host) => lists[host].push((scale, id)),
            None => {
                for &variable in scope.iter().filter(|_| !is_discrete(terms, id)) {
                    hosts.entry(variable).or_insert(lists.len());
                }
                lists.push(vec![(scale, id)]);
            }
        }
    }
    lists
}

impl LongSum {
    /// Adds the sum of some parts as one summand. If it has point masses at several levels, a state could not follow
    /// them, so the steps between them become a discrete summand.
    fn add(&mut self, terms: &mut Terms, parts: Parts, is_narrow: bool, control: &Control) -> Result<()> {
        let scale = parts[0].0.clone();
        let summand = terms.combination(&parts.iter().map(|part| (&part.0 / &scale, part.1)).collect::<Parts>())?;
        if is_discrete(terms, summand) {
            self.discrete.push((scale, summand));
            return Ok(());
        }
        let is_plain = is_narrow && terms.traits(summand).linearity == Linearity::Linear;
        let cases = if is_plain { linear_cases(terms, summand, control)?.unwrap_or_default() } else { Vec::new() };
        let (levels, forms): (Vec<_>, Vec<_>) = cases.into_iter().partition(|case| terms.as_constant(case.1).is_some());
        let Some(&(_, base)) = levels.first().filter(|first| levels.iter().any(|case| case.1 != first.1)) else {
            self.continuous.push((scale, summand));
            return Ok(());
        };
        let mut steps = Id::ZERO;
        for (guard, level) in levels {
            let step = terms.difference(level, base)?;
            steps = terms.ite(guard, step, steps)?;
        }
        self.discrete.push((scale.clone(), steps));
        let rest = forms.into_iter().try_fold(base, |rest, (guard, form)| terms.ite(guard, form, rest))?;
        self.continuous.push((scale, rest));
        Ok(())
    }
}

/// Sorts the summands by how many sums hold them, and then along the chains that their variables form. Wide ones come
/// first.
fn put_in_order(terms: &Terms, factors: &[Id], sums: &mut [LongSum], control: &Control) -> Result<()> {
    let all: Vec<Id> =
        sums.iter().flat_map(|sum| sum.discrete.iter().chain(&sum.continuous)).map(|part| part.1).collect();
    let roots = [factors, &all].concat();
    let scopes = narrow_scopes(terms, &roots, MOST_VARIABLES, control)?;
    let places = line_up(&roots.iter().filter_map(|root| Some(&scopes.get(root)?[..])).collect::<Vec<_>>(), control)?;
    let place = |id: Id| scopes.get(&id)?.iter().map(|variable| places[variable]).max();
    let mut uses = Map::<Id, usize>::default();
    all.into_iter().for_each(|id| *uses.entry(id).or_default() += 1);
    for parts in sums.iter_mut().flat_map(|sum| [&mut sum.discrete, &mut sum.continuous]) {
        control.check()?;
        parts.sort_by_cached_key(|&(_, id)| (Reverse(uses[&id]), place(id), id));
    }
    Ok(())
}

/// The sum of some parts, as a multiple of a sum that is nested to the left and starts with a coefficient of 1.
fn nested(terms: &mut Terms, parts: &[(Rational, Id)]) -> Result<Id> {
    if parts.iter().all(|part| form_width(terms, part.1) > 0) {
        return terms.combination(parts);
    }
    let (scale, first) = &parts[0];
    let add = |sum, part: &(Rational, Id)| terms.combination(&[(Rational::ONE, sum), (&part.0 / scale, part.1)]);
    let sum = parts[1..].iter().try_fold(*first, add)?;
    terms.combination(&[(scale.clone(), sum)])
}

/// The sum as it was written within a root, without the numbers around it, and its value given that of the root.
fn alias(terms: &mut Terms, root: Id, mut value: Id) -> Result<Option<(Id, Id)>> {
    let mut inner = root;
    loop {
        let (numbers, others): (Vec<Id>, Vec<Id>) =
            terms.arguments(inner).iter().partition(|&&argument| terms.as_constant(argument).is_some());
        let [only] = others[..] else { return Ok(is_combination(terms, inner).then_some((inner, value))) };
        value = match terms.node(inner) {
            Node::Compare(..) => value,
            Node::Equal(left, right) if left == only => terms.sum(&[value, right])?,
            Node::Equal(left, _) => terms.difference(left, value)?,
            Node::Sum(_) => terms.sum(&numbers).and_then(|shift| terms.difference(value, shift))?,
            Node::Product(_) => numbers.into_iter().try_fold(value, |value, scale| terms.quotient(value, scale))?,
            _ => return Ok(None),
        };
        inner = only;
    }
}
