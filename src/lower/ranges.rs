//! Finds ranges that the support keeps integers and rounded terms within. They are valid, but not always tight.
//!
//! Interval arithmetic hands bounds on through the comparisons that are asserted outright. An end that is still open
//! then, as under a disjunction, is searched for with the decision procedure.

use std::collections::VecDeque;

use crate::arithmetic::Rational;
use crate::error::{Result, fail};
use crate::factor::is_possible;
use crate::model::{Function, Id, Map, Model, Node, Relation, Sort, Terms, Var};
use crate::rewrite::{Constraints, Summands, shortened, take_apart};
use crate::runtime::{Control, limits};

/// Around a cycle, bounds could improve without end.
const MOST_IMPROVEMENTS: u8 = 8;
/// How many of the nearest constraints may help a search.
const CONTEXT: usize = 64;
/// A search takes an end beyond this for infinite.
const FARTHEST: i64 = 1 << 60;
/// The range of a higher power would have long numbers, and be of no use.
const HIGHEST_POWER: u32 = 64;

/// A lower and an upper end, each `None` if it is infinite.
#[derive(Clone, Default)]
pub struct Range([Option<Rational>; 2]);

impl Range {
    fn point(value: &Rational) -> Self {
        Self([Some(value.clone()), Some(value.clone())])
    }

    fn plus(&self, other: &Self) -> Self {
        Self([0, 1].map(|end| Some(self.0[end].as_ref()? + other.0[end].as_ref()?)))
    }

    fn scaled(&self, scale: &Rational) -> Self {
        let flip = usize::from(scale.sign().is_lt());
        Self([0, 1].map(|end| self.0[end ^ flip].as_ref().map(|value| value * scale)))
    }

    fn hull(&self, other: &Self) -> Self {
        let both = |end: usize| self.0[end].clone().zip(other.0[end].clone());
        Self([both(0).map(|(a, b)| a.min(b)), both(1).map(|(a, b)| a.max(b))])
    }

    fn times(&self, other: &Self) -> Self {
        match (&self.0, &other.0) {
            ([Some(low), Some(high)], _) => other.scaled(low).hull(&other.scaled(high)),
            (_, [Some(low), Some(high)]) => self.scaled(low).hull(&self.scaled(high)),
            _ => Self::default(),
        }
    }

    /// The least whole part of a value in the range, and how many there are. An empty range has one.
    pub fn whole_numbers(&self, subject: &str) -> Result<(Rational, u32)> {
        let [Some(low), Some(high)] = &self.0 else {
            let side = if self.0[1].is_none() { "above" } else { "below" };
            fail!(Unbounded, "{subject} is unbounded {side}; assert a bound for it");
        };
        match (&high.floor() - &low.floor()).max(Rational::ZERO).as_small() {
            Some((last, _)) if last < limits::VALUES.into() => Ok((low.floor(), last as u32 + 1)),
            _ => fail!(Limit, "{subject} has more values than the limit of {}; assert tighter bounds", limits::VALUES),
        }
    }
}

/// A comparison `multiples + rest <= 0`, or `< 0`.
struct Row {
    multiples: Vec<(Var, Rational)>,
    rest: Id,
    is_strict: bool,
}

pub struct Ranges {
    /// An extension of the written model's arena, with no more variables.
    terms: Terms,
    of: Map<Var, Range>,
    /// The constraints that the decision procedure knows.
    constraints: Constraints,
}

/// The multiples of variables that a term is a sum of, and the rest of it.
fn linear_part(terms: &mut Terms, id: Id, control: &Control) -> Result<(Vec<(Var, Rational)>, Id)> {
    let Summands { constant, mut parts } = Summands::of(terms, id, control)?;
    let multiples = parts.iter().filter_map(|(scale, id)| Some((terms.as_variable(*id)?, scale.clone()))).collect();
    parts.retain(|part| terms.as_variable(part.1).is_none());
    parts.push((constant, Id::ONE));
    Ok((multiples, terms.combination(&parts)?))
}

/// Whether the decision procedure knows a term, if it takes integers for reals.
fn is_decidable(terms: &Terms, root: Id) -> bool {
    !terms.traits(root).has_function && terms.reachable(&[root], |_| true).iter().all(|&id| terms.traits(id).degree < 2)
}

impl Ranges {
    pub fn new(model: &Model, control: &Control) -> Result<Self> {
        let mut terms = model.terms.clone();
        let mut factors = take_apart(&mut terms, &[&model.support[..], &model.weights].concat(), control)?;
        factors.retain(|&factor| terms.sort(factor) == Sort::Bool);
        let mut propagation = Propagation::new(&mut terms, &factors, control)?;
        factors.retain(|&factor| is_decidable(&terms, factor));
        let constraints = Constraints::new(&terms, &factors, CONTEXT, control)?;
        terms.freeze();
        let mut this = Self { terms, of: Map::default(), constraints };
        propagation.run(&mut this, control)?;
        for &integer in model.variables.iter().filter(|&&variable| model.terms.is_integer(variable)) {
            for upper in [false, true] {
                if this.of_variable(integer).0[usize::from(upper)].is_none()
                    && let Some(bound) =
                        this.search(&mut this.terms.clone(), model.terms.of(integer), upper, control)?
                {
                    propagation.improve(&mut this, integer, upper, bound, false);
                    propagation.run(&mut this, control)?;
                }
            }
        }
        Ok(this)
    }

    pub fn of_variable(&self, variable: Var) -> Range {
        self.of.get(&variable).cloned().unwrap_or_default()
    }

    /// The range of a term that is to be rounded. Its arena extends the written model's.
    pub fn of_rounded(&self, terms: &Terms, term: Id, control: &Control) -> Result<Range> {
        let mut range = self.of_term(terms, term);
        let is_known = terms.scope(&[term]).iter().all(|variable| variable.index() < self.terms.variable_count());
        for upper in [false, true] {
            if range.0[usize::from(upper)].is_none() && is_known && is_decidable(terms, term) {
                let own = &mut self.terms.clone();
                let term = own.import(terms, term, |variable| Ok(self.terms.of(variable)))?;
                range.0[usize::from(upper)] = self.search(own, term, upper, control)?;
            }
        }
        Ok(range)
    }

    fn of_term(&self, terms: &Terms, root: Id) -> Range {
        let mut ranges = Map::<Id, Range>::default();
        for id in terms.reachable(&[root], |id| terms.sort(id) == Sort::Real) {
            let parts = || terms.arguments(id).iter().map(|argument| &ranges[argument]);
            let one = Range::point(&Rational::ONE);
            let range = match terms.node(id) {
                _ if terms.sort(id) == Sort::Bool => Range::default(),
                Node::Linear(form) => form.coefficients().fold(Range::point(form.constant()), |sum, (variable, c)| {
                    sum.plus(&self.of_variable(variable).scaled(c))
                }),
                Node::Sum(_) => parts().fold(Range::point(&Rational::ZERO), |sum, part| sum.plus(part)),
                Node::Product(_) => parts().fold(one, |product, part| product.times(part)),
                Node::Power(base, exponent @ ..=HIGHEST_POWER) => {
                    (0..exponent).fold(one, |product, _| product.times(&ranges[&base]))
                }
                Node::Ite(_, then, otherwise) => {
                    let is_missing = |id| matches!(terms.node(id), Node::Apply(Function::Missing, _));
                    let branches = [then, otherwise].into_iter().filter(|&branch| !is_missing(branch));
                    branches.map(|branch| ranges[&branch].clone()).reduce(|a, b| a.hull(&b)).unwrap_or_default()
                }
                Node::Apply(Function::Floor, inner) => Range(ranges[&inner].0.clone().map(|end| Some(end?.floor()))),
                Node::Apply(Function::Reciprocal, divisor) => match &ranges[&divisor].0 {
                    [Some(low), Some(high)] if (low * high).sign().is_gt() => {
                        Range([Some(high.reciprocal()), Some(low.reciprocal())])
                    }
                    // What is undefined has no say, and a whole divisor is at least 1 from 0 wherever it has.
                    _ if divisor == Id::ZERO => Range::point(&Rational::ZERO),
                    _ if terms.is_whole(divisor) => Range([Some((-1).into()), Some(Rational::ONE)]),
                    _ => Range::default(),
                },
                Node::Apply(Function::Missing, _) => Range::point(&Rational::ZERO),
                _ => Range::default(),
            };
            ranges.insert(id, Range([0, 1].map(|end| Some(shortened(range.0[end].clone()?, end == 1)))));
        }
        ranges.remove(&root).unwrap_or_default()
    }

    /// A whole number that a term does not pass, if the constraints near it show one. The narrowest are tried first.
    fn search(&self, terms: &mut Terms, term: Id, upper: bool, control: &Control) -> Result<Option<Rational>> {
        let scope = terms.scope(&[term]);
        let near = |widest| self.constraints.near(&scope, widest).collect::<Vec<Id>>();
        let sign = if upper { 1 } else { -1 };
        let rising = terms.combination(&[(Rational::from(sign), term)])?;
        for mut context in [near(1), near(usize::MAX), self.constraints.nearest(terms, &[term], CONTEXT)] {
            for variable in terms.scope(&[&context[..], &[term]].concat()) {
                for (end, relation) in self.of_variable(variable).0.iter().zip([Relation::Ge, Relation::Le]) {
                    let Some(end) = end else { continue };
                    let end = terms.constant(end)?;
                    context.push(terms.compare(terms.of(variable), relation, end)?);
                }
            }
            let passes = |level: i64| {
                let level = terms.constant(&level.into())?;
                let beyond = terms.compare(rising, Relation::Gt, level)?;
                is_possible(terms, &[&[beyond], &context[..]].concat(), |_| false, control)
            };
            if let Some(level) = first_failure(passes)? {
                return Ok(Some(Rational::from(sign * level)));
            }
        }
        Ok(None)
    }
}

/// The least number that fails a test which large numbers fail, by doubling and then bisection; 0 if all fail.
fn first_failure(mut passes: impl FnMut(i64) -> Result<bool>) -> Result<Option<i64>> {
    if passes(FARTHEST)? {
        return Ok(None);
    }
    let (mut passing, mut failing) = (-1, 1);
    while passes(failing)? {
        (passing, failing) = (failing, 2 * failing);
    }
    while passing < 0 && !passes(passing)? {
        if passing == -FARTHEST {
            return Ok(Some(0));
        }
        (passing, failing) = (2 * passing, passing);
    }
    while failing - passing > 1 {
        let middle = passing + (failing - passing) / 2;
        *if passes(middle)? { &mut passing } else { &mut failing } = middle;
    }
    Ok(Some(failing))
}

#[derive(Default)]
struct Propagation {
    rows: Vec<Row>,
    /// The rows of two variables or more that hold each variable.
    holders: Map<Var, Vec<usize>>,
    pending: VecDeque<usize>,
    is_pending: Vec<bool>,
    improvements: Map<(Var, bool), u8>,
}

impl Propagation {
    fn new(terms: &mut Terms, constraints: &[Id], control: &Control) -> Result<Self> {
        let mut this = Self::default();
        for &constraint in constraints {
            control.tick()?;
            let gaps = match terms.node(constraint) {
                Node::Compare(relation, gap) => vec![(gap, relation == Relation::Lt)],
                Node::Not(inner) => match terms.node(inner) {
                    Node::Compare(relation, gap) => vec![(terms.negative(gap)?, relation == Relation::Le)],
                    _ => continue,
                },
                Node::Equal(a, b) => vec![(terms.difference(a, b)?, false), (terms.difference(b, a)?, false)],
                _ => continue,
            };
            for (gap, is_strict) in gaps {
                let (multiples, rest) = linear_part(terms, gap, control)?;
                let (index, scope) = (this.rows.len(), terms.reals(&[gap]));
                control.hold(96 * (1 + scope.len()))?;
                if scope.len() > 1 {
                    scope.into_iter().for_each(|variable| this.holders.entry(variable).or_default().push(index));
                    this.pending.push_back(index);
                } else {
                    this.pending.push_front(index);
                }
                this.rows.push(Row { multiples, rest, is_strict });
            }
        }
        this.is_pending = vec![true; this.rows.len()];
        Ok(this)
    }

    fn run(&mut self, ranges: &mut Ranges, control: &Control) -> Result<()> {
        while let Some(index) = self.pending.pop_front() {
            control.tick()?;
            self.is_pending[index] = false;
            let Row { multiples, rest, is_strict } = &self.rows[index];
            let (multiples, is_strict) = (multiples.clone(), *is_strict);
            let [Some(rest), _] = ranges.of_term(&ranges.terms, *rest).0 else { continue };
            let least = |(variable, c): &(Var, Rational)| ranges.of_variable(*variable).scaled(c).0[0].take();
            let lows: Vec<Option<Rational>> = multiples.iter().map(least).collect();
            let open = lows.iter().filter(|low| low.is_none()).count();
            let total = lows.iter().flatten().fold(rest, |sum, low| &sum + low);
            for ((variable, coefficient), low) in multiples.iter().zip(lows) {
                if open == usize::from(low.is_none()) {
                    let bound = &(&low.unwrap_or(Rational::ZERO) - &total) / coefficient;
                    self.improve(ranges, *variable, coefficient.sign().is_gt(), bound, is_strict);
                }
            }
        }
        Ok(())
    }

    fn improve(&mut self, ranges: &mut Ranges, variable: Var, upper: bool, bound: Rational, is_strict: bool) {
        let outward = |value: &Rational| if upper { value.clone() } else { -value };
        let mut reach = shortened(outward(&bound), true);
        if ranges.terms.is_integer(variable) {
            reach = &reach.floor() - &Rational::from(i64::from(is_strict && reach.is_whole()));
        }
        let end = &mut ranges.of.entry(variable).or_default().0[usize::from(upper)];
        if end.as_ref().is_some_and(|old| outward(old) <= reach) {
            return;
        }
        *end = Some(outward(&reach));
        let count = self.improvements.entry((variable, upper)).or_default();
        if *count < MOST_IMPROVEMENTS {
            *count += 1;
            for &row in self.holders.get(&variable).into_iter().flatten() {
                if !std::mem::replace(&mut self.is_pending[row], true) {
                    self.pending.push_back(row);
                }
            }
        }
    }
}
