//! Sums that would lose their digits as they are written, as products that do not.
//!
//! The complement of a chance near 1 is the usual case. Weights are matched after their conditions and parameters have
//! been decided, so the spelling of the term and the branch that it stands in do not matter.

use std::sync::Arc;

use super::Weight;
use super::expression::{Expression, Step};
use crate::arithmetic::{Curve, Rational};
use crate::error::Result;
use crate::runtime::Control;

/// A longer sum is not searched for pairs, since that takes the square of its length.
const MOST_PAIRED: usize = 64;

impl Weight {
    /// The sum of two weights in a form without cancellation, if one is known.
    pub(super) fn stable_sum(first: &Self, second: &Self) -> Result<Option<Self>> {
        match (first.as_constant(), second.as_constant()) {
            (Some(number), None) => second.plus_number(number),
            (None, Some(number)) => first.plus_number(number),
            _ if first.coefficient().sign().is_gt() => first.between_cdfs(second),
            _ => second.between_cdfs(first),
        }
    }

    fn plus_number(&self, number: &Rational) -> Result<Option<Self>> {
        let ratio = self.times(&Self::constant(number.reciprocal()));
        let stable = match ratio.complement_of_share()? {
            None if ratio.coefficient().abs().is_one() => ratio.plus_one()?,
            found => found,
        };
        Ok(stable.map(|sum| sum.times(&Self::constant(number.clone()))))
    }

    /// One plus the weight, whose coefficient is 1 or -1.
    fn plus_one(&self) -> Result<Option<Self>> {
        let (sign, two) = (Self::constant(self.coefficient().clone()), Self::constant(2.into()));
        let is_negative = self.coefficient().sign().is_lt();
        let half = Rational::from(2).reciprocal();
        if let Some((Step::Expm1(_), exponent)) = self.as_function().filter(|_| !is_negative) {
            return exponent.exp().map(Some);
        }
        Ok(match self.as_function() {
            Some((Step::Curve(Curve::Erf, ..), x)) => {
                let root = Self::of_expression(Expression::leaf(Step::Number(2.into())), half);
                Some(x.times(&sign).times(&root).normal_cdf()?.times(&two))
            }
            Some((Step::Curve(Curve::Cos, ..), x)) => {
                let wave = if is_negative { Curve::Sin } else { Curve::Cos };
                Some(x.times(&Self::constant(half)).curve(wave, None)?.pow(2)?.times(&two))
            }
            _ if is_negative => match self.exponent()? {
                Some(exponent) => Some(match exponent.as_log_cdf() {
                    Some(z) => z.times(&sign).normal_cdf()?,
                    None => exponent.expm1()?.times(&sign),
                }),
                None => None,
            },
            _ => None,
        })
    }

    /// One plus the weight, if that is `-a / (a + b)`: then the sum is `b / (a + b)`. So `1 - sigmoid(x)` is mirrored.
    fn complement_of_share(&self) -> Result<Option<Self>> {
        let divisors = self.parts().1.iter().filter(|power| (-&power.1).is_one());
        for (total, _) in divisors.filter(|_| self.coefficient().sign().is_lt()) {
            let Some([a, b]) = Self::two_summands(total) else { continue };
            let inverse = Self::of_expression(total.clone(), (-1).into());
            let is_share = |part: &Self| part.times(&inverse).times(&Self::constant((-1).into())) == *self;
            if is_share(&a) || is_share(&b) {
                return Ok(Some(if is_share(&a) { b } else { a }.times(&inverse)));
            }
        }
        Ok(None)
    }

    /// The sum with another weight, if they are `c cdf(a)` and `-c cdf(b)`. It is taken from the logarithms of the two,
    /// which are accurate in both tails.
    fn between_cdfs(&self, other: &Self) -> Result<Option<Self>> {
        if *self.coefficient() != -other.coefficient() {
            return Ok(None);
        }
        let log_cdf = |weight: &Self| Ok(weight.exponent()?.filter(|exponent| exponent.as_log_cdf().is_some()));
        let (Some(own), Some(theirs)): (Option<Self>, Option<Self>) = (log_cdf(self)?, log_cdf(other)?) else {
            return Ok(None);
        };
        if own == theirs {
            return Ok(Some(Self::constant(Rational::ZERO)));
        }
        let minus = Self::constant((-1).into());
        Ok(Some(Self::written_sum(&[&theirs, &own.times(&minus)])?.expm1()?.times(&minus).times(self)))
    }

    /// The logarithm of a weight that is a power of `1 + exp(a)`, which is accurate where that is nearly 1.
    pub(super) fn stable_log(&self) -> Result<Option<Self>> {
        let ([], [(total, power)]) = self.parts() else { return Ok(None) };
        let Some([a, b]) = Self::two_summands(total).filter(|_| self.coefficient().is_one()) else { return Ok(None) };
        let (one, odds) = if a == Self::one() { (a, b) } else { (b, a) };
        let Some(exponent) = odds.exponent()?.filter(|_| one == Self::one() && odds.coefficient().sign().is_gt())
        else {
            return Ok(None);
        };
        let offset = Self::constant(odds.coefficient().clone()).log(&"".into())?;
        let softplus = Self::written_sum(&[&exponent, &offset])?.curve(Curve::LogSoftplus, None)?.exp()?;
        Ok(Some(softplus.times(&Self::constant(power.clone()))))
    }

    /// The logarithm for an exponent that may grow as the weight nears 1, as `n` does in `(1 + x / n)^n`.
    pub(super) fn log_near_one(&self, term: &Arc<str>) -> Result<Self> {
        let summands = match self.parts() {
            ([], [(total, power)]) if power.is_one() && self.coefficient().is_one() => Self::two_summands(total),
            _ => None,
        };
        match summands.map(|[a, b]| if a == Self::one() { [a, b] } else { [b, a] }) {
            Some([one, rest]) if one == Self::one() && rest.exponent()?.is_none() => {
                rest.curve(Curve::Log1p, Some(term))
            }
            _ => self.log(term),
        }
    }

    /// A sum within a smooth function. Each `lgamma(x + k) - lgamma(x)` in it becomes one function, since for a large
    /// shape `x` the two have nearly all their digits in common.
    pub(super) fn inner_sum(summands: &[&Self], control: &Control) -> Result<Self> {
        let mut summands: Vec<Self> = summands.iter().map(|&summand| summand.clone()).collect();
        let is_gamma = |&place: &usize| summands[place].as_log_gamma().is_some();
        let places: Vec<usize> = (0..summands.len().min(MOST_PAIRED)).filter(is_gamma).collect();
        for (&upper, &lower) in places.iter().flat_map(|upper| places.iter().map(move |lower| (upper, lower))) {
            if let Some(rising) = summands[upper].rising_from(&summands[lower], control)? {
                (summands[upper], summands[lower]) = (rising, Self::constant(Rational::ZERO));
            }
        }
        Self::smooth_sum(&Vec::from_iter(&summands))
    }

    /// The sum with another weight, if they are `c lgamma(x + k)` and `-c lgamma(x)` for a positive double `k`.
    fn rising_from(&self, other: &Self, control: &Control) -> Result<Option<Self>> {
        if *self.coefficient() != -other.coefficient() {
            return Ok(None);
        }
        let (Some((upper, _)), Some((lower, term))) = (self.as_log_gamma(), other.as_log_gamma()) else {
            return Ok(None);
        };
        let gap = Self::sum(&[&upper, &lower.times(&Self::constant((-1).into()))], control)?;
        let is_double = |steps: &&Rational| Rational::from_f64(steps.to_f64()).is_ok_and(|double| double == **steps);
        let Some(steps) = gap.as_constant().filter(|steps| steps.sign().is_gt()).filter(is_double) else {
            return Ok(None);
        };
        let rising = lower.curve(Curve::LogRising(steps.to_f64().to_bits()), Some(term))?;
        Ok(Some(rising.times(&Self::constant(self.coefficient().clone()))))
    }

    /// The argument and the term's text, if the weight is a multiple of `lgamma` of a linear function that varies.
    fn as_log_gamma(&self) -> Option<(Self, &Arc<str>)> {
        let (Step::Curve(Curve::LogGamma, _, Some(term)), x) = self.as_function()? else { return None };
        (x.is_affine() && x.as_constant().is_none()).then_some((x, term))
    }

    fn two_summands(sum: &Expression) -> Option<[Self; 2]> {
        let Step::Sum(places) = sum.root() else { return None };
        let places: [u32; 2] = places[..].try_into().ok()?;
        Some(places.map(|place| Self::unpacked(sum.part(place), &Rational::ONE)))
    }

    /// The `a` for which the weight is its coefficient times `exp(a)`, if it is a product of exponentials.
    fn exponent(&self) -> Result<Option<Self>> {
        let ([], powers @ [_, ..]) = self.parts() else { return Ok(None) };
        let mut summands = Vec::new();
        for (base, power) in powers {
            let Step::Exp(place) = base.root() else { return Ok(None) };
            summands.push(Self::unpacked(base.part(*place), &Rational::ONE).times(&Self::constant(power.clone())));
        }
        Self::written_sum(&Vec::from_iter(&summands)).map(Some)
    }

    /// The function and its argument, if the weight is its coefficient times one.
    fn as_function(&self) -> Option<(&Step, Self)> {
        let ([], [(base, power)]) = self.parts() else { return None };
        let (Step::Curve(_, place, _) | Step::Expm1(place)) = base.root() else { return None };
        power.is_one().then(|| (base.root(), Self::unpacked(base.part(*place), &Rational::ONE)))
    }

    fn as_log_cdf(&self) -> Option<Self> {
        let (Step::Curve(Curve::LogCdf, ..), z) = self.as_function()? else { return None };
        self.coefficient().is_one().then_some(z)
    }

    fn expm1(&self) -> Result<Self> {
        Ok(Self::of_expression(self.under(|_, place| Step::Expm1(place))?, Rational::ONE))
    }
}
