//! The signs of weights: which ones a term can take, and the term without them.
#![deny(clippy::wildcard_enum_match_arm)]

use super::Bounds;
use super::walk::Ids;
use crate::error::Result;
use crate::model::{Function, Id, Linearity, Map, Node, Sort, Terms, conditions};
use crate::runtime::Control;

/// The signs that a term may take.
#[derive(Clone, Copy, Default)]
pub struct Signs {
    pub negative: bool,
    pub positive: bool,
}

impl Signs {
    const POSITIVE: Self = Self { negative: false, positive: true };

    /// The signs that the bounds of the reals allow a real term. `known` keeps those of its parts for later calls.
    pub fn of(terms: &Terms, root: Id, bounds: &Bounds, known: &mut Map<Id, Self>, control: &Control) -> Result<Self> {
        let is_open = |known: &Map<Id, Self>, id| terms.sort(id) == Sort::Real && !known.contains_key(&id);
        for id in terms.reachable(&[root], |id| is_open(known, id)) {
            control.tick()?;
            if !is_open(known, id) {
                continue;
            }
            let parts = terms.arguments(id).iter().filter_map(|part| known.get(part).copied());
            let power = terms.as_whole_power(id);
            let signs = match terms.node(id) {
                Node::Linear(form) => {
                    let extreme = |upper| bounds.extreme(form.constant(), form.coefficients(), upper);
                    let negative = extreme(false).is_none_or(|least| least.sign().is_lt());
                    Self { negative, positive: extreme(true).is_none_or(|most| most.sign().is_gt()) }
                }
                Node::Parameter(_) => Self { negative: true, positive: true },
                Node::Power(_, exponent) if exponent % 2 == 0 => Self::POSITIVE,
                Node::Product(_) | Node::Power(..) => parts.fold(Self::POSITIVE, Self::times),
                Node::Sum(_) | Node::Ite(..) => parts.fold(Self::default(), Self::union),
                Node::Apply(..) if power.is_some() => {
                    power.map_or(Self::POSITIVE, |(base, _)| known[&base].union(Self::POSITIVE))
                }
                Node::Apply(Function::Exp | Function::Abs | Function::NormalCdf, _) => Self::POSITIVE,
                Node::Apply(Function::Reciprocal | Function::TimesPi | Function::Erf, _) => {
                    parts.fold(Self::POSITIVE, Self::times)
                }
                Node::Apply(
                    Function::Log
                    | Function::LogGamma
                    | Function::Digamma
                    | Function::Sin
                    | Function::Cos
                    | Function::Floor
                    | Function::Missing,
                    _,
                ) => Self { negative: true, positive: true },
                conditions!() => continue,
            };
            known.insert(id, signs);
        }
        Ok(known[&root])
    }

    fn union(self, other: Self) -> Self {
        Self { negative: self.negative || other.negative, positive: self.positive || other.positive }
    }

    fn times(self, other: Self) -> Self {
        Self {
            negative: self.negative && other.positive || self.positive && other.negative,
            positive: self.positive && other.positive || self.negative && other.negative,
        }
    }
}

/// The factors with each number and linear term that they multiply replaced by its absolute value.
///
/// A factor may be negative where other factors exclude it, or together with another. If Z stays the same without the
/// signs, then the weight as a whole is nowhere negative, and the model can be sampled. A sum that is not linear keeps
/// its sign, and so does a parameter.
pub fn magnitudes(terms: &mut Terms, factors: &[Id], control: &Control) -> Result<Vec<Id>> {
    let multiplies = |terms: &Terms, id: Id| {
        terms.sort(id) == Sort::Real && matches!(terms.node(id), Node::Product(_) | Node::Power(..) | Node::Ite(..))
    };
    let mut images = Map::default();
    for id in terms.reachable(factors, |id| multiplies(terms, id)) {
        control.tick()?;
        let image = if matches!(terms.node(id), Node::Power(_, exponent) if exponent % 2 == 0) {
            id
        } else if multiplies(terms, id) {
            let arguments: Ids = terms.arguments(id).iter().map(|argument| images[argument]).collect();
            terms.with_arguments(id, &arguments)?
        } else if terms.sort(id) == Sort::Real && terms.traits(id).linearity <= Linearity::Linear {
            terms.abs(id)?
        } else {
            id
        };
        images.insert(id, image);
    }
    Ok(factors.iter().map(|factor| images[factor]).collect())
}
