//! Interval arithmetic on terms: what values a term may take while its reals lie in a box.
//!
//! Results are rounded to nearest, so they serve where a bound may be off by a rounding.

#![deny(clippy::wildcard_enum_match_arm)]

use std::f64::consts::FRAC_2_SQRT_PI;

use smallvec::SmallVec;

use super::{Function, Id, Node, Terms, Var};
use crate::arithmetic::{Wide, gamma, normal, waves};

/// A pole counts as 2 to this power, and a zero under a logarithm as its reciprocal. Other factors then still show.
const POLE_BITS: i64 = 1 << 20;
/// Exponentials stop changing here, well within the exponents of [`Wide`].
const MOST_LOGARITHM: f64 = 1e13;
/// Below 2 to this power an odd function equals its tangent at 0, and doubles would soon lose the argument.
const LINEAR_BELOW: i64 = -500;

/// The least and the greatest value. A truth value counts as 0 or 1.
#[derive(Clone, Copy, Debug)]
pub struct Range {
    pub low: Wide,
    pub high: Wide,
}

impl Range {
    const UNKNOWN_TRUTH: Self = Self { low: Wide::ZERO, high: Wide::ONE };

    pub fn point(value: Wide) -> Self {
        Self { low: value, high: value }
    }

    fn truth(must: bool, may: bool) -> Self {
        Self { low: f64::from(must).into(), high: f64::from(may).into() }
    }

    pub fn magnitude(self) -> Wide {
        self.low.abs().max(self.high.abs())
    }

    fn hull(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    fn plus(self, other: Self) -> Self {
        Self { low: self.low + other.low, high: self.high + other.high }
    }

    fn scaled(self, factor: Wide) -> Self {
        let (low, high) = (self.low * factor, self.high * factor);
        if factor.mantissa() < 0.0 { Self { low: high, high: low } } else { Self { low, high } }
    }

    fn times(self, other: Self) -> Self {
        if other.low == other.high {
            self.scaled(other.low)
        } else {
            self.scaled(other.low).hull(self.scaled(other.high))
        }
    }

    fn abs(self) -> Self {
        let holds_zero = self.low.mantissa() < 0.0 && self.high.mantissa() > 0.0;
        Self { low: if holds_zero { Wide::ZERO } else { self.low.abs().min(self.high.abs()) }, high: self.magnitude() }
    }

    fn pow(self, exponent: u32) -> Self {
        let base = if exponent.is_multiple_of(2) { self.abs() } else { self };
        let power = |end: Wide| if exponent == 2 { end * end } else { end.pow(exponent.into()) };
        Self { low: power(base.low), high: power(base.high) }
    }

    pub(super) fn apply(self, function: Function) -> Self {
        let tiny = Wide::new(1.0, -POLE_BITS);
        let positive = |end: Wide| end.to_f64().clamp(1e-300, 1e300);
        let rising = |change: &dyn Fn(Wide) -> Wide| Self { low: change(self.low), high: change(self.high) };
        let between = |[low, high]: [f64; 2]| Self { low: low.into(), high: high.into() };
        match function {
            Function::Floor => Self { low: self.low - Wide::ONE, ..self },
            Function::Missing => Self::point(Wide::ZERO),
            Function::Reciprocal if self.low.mantissa() >= 0.0 => {
                Self { low: Wide::ONE / self.high.max(tiny), high: Wide::ONE / self.low.max(tiny) }
            }
            Function::Reciprocal if self.high.mantissa() <= 0.0 => {
                Self { low: Wide::ONE / self.high.min(-tiny), high: Wide::ONE / self.low.min(-tiny) }
            }
            Function::Reciprocal => Self { low: -(Wide::ONE / tiny), high: Wide::ONE / tiny },
            Function::Exp => rising(&|end| Wide::exp(end.to_f64().clamp(-MOST_LOGARITHM, MOST_LOGARITHM))),
            Function::Log => rising(&|end| end.max(tiny).ln_abs().into()),
            Function::Abs => self.abs(),
            Function::LogGamma => {
                let [low, high] = [self.low, self.high].map(positive);
                let at = |x: f64| Self::point(gamma::log_gamma(x).into());
                at(low).hull(at(high)).hull(at(gamma::LOWEST_AT.max(low).min(high)))
            }
            Function::Digamma => rising(&|end| gamma::digamma(positive(end)).into()),
            Function::Sin | Function::Erf if self.magnitude().exponent() < LINEAR_BELOW => {
                self.scaled(if function == Function::Sin { Wide::ONE } else { FRAC_2_SQRT_PI.into() })
            }
            Function::Sin => between(waves::sine_over(self.low.to_f64(), self.high.to_f64())),
            Function::Cos => between(waves::cosine_over(self.low.to_f64(), self.high.to_f64())),
            Function::NormalCdf => rising(&|end| Wide::exp(normal::log_cdf(end.to_f64()).max(-MOST_LOGARITHM))),
            Function::Erf => rising(&|end| libm::erf(end.to_f64()).into()),
            Function::TimesPi => self.scaled(std::f64::consts::PI.into()),
        }
    }
}

enum Operation {
    Known(Range),
    Form(Wide, SmallVec<[(Var, Wide); 2]>),
    Not,
    All,
    Any,
    IsNegative,
    Ite,
    Sum,
    Product,
    Power(u32),
    Apply(Function),
    /// The first argument, which may be negative, to the product of the others, which is whole.
    WholePower,
}

/// A term, prepared for finding its range in many boxes.
pub struct Ranger {
    steps: Vec<(Operation, SmallVec<[u32; 4]>)>,
    ranges: Vec<Range>,
}

impl Ranger {
    pub fn new(terms: &Terms, root: Id, parameter: impl Fn(Var) -> Wide) -> Self {
        let ids = terms.reachable(&[root], |_| true);
        let mut ranger = Self { steps: Vec::with_capacity(ids.len()), ranges: Vec::with_capacity(ids.len()) };
        for &id in &ids {
            let power = terms.as_whole_power(id);
            let operation = match terms.node(id) {
                Node::Truth(holds) => Operation::Known(Range::truth(holds, holds)),
                Node::Bool(_) | Node::Equal(..) => Operation::Known(Range::UNKNOWN_TRUTH),
                Node::Parameter(variable) => Operation::Known(Range::point(parameter(variable))),
                Node::Linear(form) => Operation::Form(
                    form.constant().to_wide(),
                    form.coefficients().map(|(real, coefficient)| (real, coefficient.to_wide())).collect(),
                ),
                Node::Not(_) => Operation::Not,
                Node::And(_) => Operation::All,
                Node::Or(_) => Operation::Any,
                Node::Compare(..) => Operation::IsNegative,
                Node::Ite(..) => Operation::Ite,
                Node::Sum(_) => Operation::Sum,
                Node::Product(_) => Operation::Product,
                Node::Power(_, exponent) => Operation::Power(exponent),
                Node::Apply(..) if power.is_some() => Operation::WholePower,
                Node::Apply(function, _) => Operation::Apply(function),
            };
            let (base, others) = power.map_or((None, terms.arguments(id)), |(base, exponent)| (Some(base), exponent));
            let places: SmallVec<[u32; 4]> = (base.iter().chain(others))
                .map(|argument| ids.binary_search(argument).expect("reachable") as u32)
                .collect();
            let is_known = |&place: &u32| matches!(ranger.steps[place as usize].0, Operation::Known(_));
            let varies = matches!(&operation, Operation::Form(_, multiples) if !multiples.is_empty())
                || !places.iter().all(is_known);
            let range = ranger.step(&operation, &places, &|_| Range::point(Wide::ZERO));
            ranger.ranges.push(range);
            ranger.steps.push((if varies { operation } else { Operation::Known(range) }, places));
        }
        ranger
    }

    /// The range while each real lies in its side.
    pub fn range(&mut self, side: impl Fn(Var) -> Range) -> Range {
        for (place, (operation, places)) in self.steps.iter().enumerate() {
            self.ranges[place] = self.step(operation, places, &side);
        }
        self.ranges[self.steps.len() - 1]
    }

    fn step(&self, operation: &Operation, places: &[u32], side: &impl Fn(Var) -> Range) -> Range {
        let arguments = || places.iter().map(|&place| self.ranges[place as usize]);
        let argument = |index: usize| self.ranges[places[index] as usize];
        let (must, may) = (|truth: Range| !truth.low.is_zero(), |truth: Range| !truth.high.is_zero());
        match operation {
            Operation::Known(range) => *range,
            Operation::Form(constant, multiples) => multiples
                .iter()
                .map(|&(real, slope)| side(real).scaled(slope))
                .fold(Range::point(*constant), Range::plus),
            Operation::Not => Range::truth(!may(argument(0)), !must(argument(0))),
            Operation::All => Range::truth(arguments().all(must), arguments().all(may)),
            Operation::Any => Range::truth(arguments().any(must), arguments().any(may)),
            Operation::IsNegative => Range::truth(argument(0).high.mantissa() < 0.0, argument(0).low.mantissa() <= 0.0),
            Operation::Ite if must(argument(0)) => argument(1),
            Operation::Ite if may(argument(0)) => argument(1).hull(argument(2)),
            Operation::Ite => argument(2),
            Operation::Sum => arguments().reduce(Range::plus).expect("a sum has summands"),
            // A square that is written as a product is still not negative.
            Operation::Product => {
                let powers =
                    places.chunk_by(|a, b| a == b).map(|run| self.ranges[run[0] as usize].pow(run.len() as u32));
                powers.reduce(|product, factor| factor.times(product)).expect("a product has factors")
            }
            Operation::Power(exponent) => argument(0).pow(*exponent),
            Operation::WholePower => {
                let exponent = arguments().skip(1).fold(Range::point(Wide::ONE), Range::times);
                let size = argument(0).abs().apply(Function::Log).times(exponent).apply(Function::Exp);
                let is_negative = argument(0).low.mantissa() < 0.0;
                match (exponent.low == exponent.high).then(|| exponent.low.to_f64() % 2.0 != 0.0) {
                    Some(true) if argument(0).high.mantissa() < 0.0 => size.scaled(-Wide::ONE),
                    None | Some(true) if is_negative => size.hull(size.scaled(-Wide::ONE)),
                    _ => size,
                }
            }
            Operation::Apply(function) => argument(0).apply(*function),
        }
    }
}
