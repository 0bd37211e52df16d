//! Merges normal readings of one non-linear mean `u`: a product of `exp(-w (u - y)^2)` is one such factor, times a number.
//!
//! That is cheaper to evaluate, and interval arithmetic bounds it closely, which it does not a sum of many squares.

use std::collections::BTreeMap;

use super::Rewritten;
use crate::arithmetic::Rational;
use crate::error::Result;
use crate::model::{Function, Id, Linearity, Map, Node, Terms};
use crate::runtime::Control;

/// A polynomial of a degree up to two in one term. A number has no such term.
#[derive(Clone)]
struct Parabola(Option<Id>, [Rational; 3]);

impl Parabola {
    fn number(value: Rational) -> Self {
        Self(None, [value, Rational::ZERO, Rational::ZERO])
    }

    fn shared(&self, other: &Self) -> Option<Option<Id>> {
        self.0.zip(other.0).is_none_or(|(a, b)| a == b).then_some(self.0.or(other.0))
    }

    fn plus(self, other: &Self) -> Option<Self> {
        Some(Self(self.shared(other)?, std::array::from_fn(|power| &self.1[power] + &other.1[power])))
    }

    fn times(self, other: &Self) -> Option<Self> {
        let mut product = [Rational::ZERO; 5];
        for (i, j) in (0..3).flat_map(|i| (0..3).map(move |j| (i, j))) {
            product[i + j] = &product[i + j] + &(&self.1[i] * &other.1[j]);
        }
        let [a, b, c, d, e] = product;
        (d.is_zero() && e.is_zero()).then_some(Self(self.shared(other)?, [a, b, c]))
    }

    /// A term as a parabola in the innermost term that serves.
    fn of(terms: &Terms, root: Id) -> Self {
        let is_arithmetic = |id| matches!(terms.node(id), Node::Sum(_) | Node::Product(_) | Node::Power(_, 2));
        let mut known = Map::<Id, Self>::default();
        for id in terms.reachable(&[root], is_arithmetic) {
            let mut parts = terms.arguments(id).iter().map(|argument| &known[argument]);
            let own = match terms.node(id) {
                Node::Sum(_) => parts.try_fold(Self::number(Rational::ZERO), Self::plus),
                Node::Product(_) => parts.try_fold(Self::number(Rational::ONE), Self::times),
                Node::Power(base, 2) => known[&base].clone().times(&known[&base]),
                _ => terms.as_constant(id).cloned().map(Self::number),
            };
            known.insert(id, own.unwrap_or(Self(Some(id), [Rational::ZERO, Rational::ONE, Rational::ZERO])));
        }
        known.remove(&root).expect("the root is reachable")
    }
}

/// The model with one factor for each mean of several reals that has several readings; `None` if none has.
pub fn merge_readings(terms: &mut Terms, factors: &[Id], control: &Control) -> Result<Option<Rewritten>> {
    let mut readings = BTreeMap::<Id, Vec<(usize, Parabola)>>::new();
    for (place, &factor) in factors.iter().enumerate() {
        control.tick()?;
        if let Some((argument, power)) = terms.as_exponential(factor)
            && terms.reals(&[argument]).len() > 1
            && let Some(own) = Parabola::of(terms, argument).times(&Parabola::number(i64::from(power).into()))
            && let Some(mean) = own.0.filter(|&mean| terms.traits(mean).linearity == Linearity::Nonlinear)
            && own.1[2].sign().is_lt()
        {
            readings.entry(mean).or_default().push((place, own));
        }
    }
    readings.retain(|_, own| own.len() > 1);
    if readings.is_empty() {
        return Ok(None);
    }
    let mut factors = factors.to_vec();
    for (mean, own) in readings {
        let sum = |power: usize| own.iter().fold(Rational::ZERO, |sum, reading| &sum + &reading.1.1[power]);
        let [constant, slope, weight] = [0, 1, 2].map(sum);
        let offset = &slope / &(&weight * &2.into());
        let rest = terms.constant(&(&constant - &(&weight * &offset.pow(2))))?;
        let offset = terms.constant(&offset)?;
        let square = terms.sum(&[mean, offset]).and_then(|gap| terms.power(gap, 2))?;
        let argument = terms.combination(&[(weight, square)])?;
        own.iter().for_each(|reading| factors[reading.0] = Id::ONE);
        factors.extend([terms.apply(Function::Exp, argument)?, terms.apply(Function::Exp, rest)?]);
    }
    Ok(Some(Rewritten { factors, ..Rewritten::default() }))
}
