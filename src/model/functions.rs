//! The constructors of terms beyond polynomials and `ite`: extremes, tables, rounding and division.

use crate::runtime::limits;
use smallvec::SmallVec;

use super::terms::Kind;
use super::{Function, Id, Linearity, Map, Node, Relation, Sort, Terms};
use crate::arithmetic::Rational;
use crate::error::{Error, ErrorKind, Result, fail};

impl Function {
    /// The value at a number, if there is one and it is a fraction.
    pub fn at(self, argument: &Rational) -> Option<Rational> {
        match self {
            Self::Floor => Some(argument.floor()),
            Self::Reciprocal => (!argument.is_zero()).then(|| argument.reciprocal()),
            Self::Missing | Self::Digamma => None,
            Self::LogGamma => (argument.is_one() || *argument == Rational::from(2)).then_some(Rational::ZERO),
            Self::Exp | Self::Cos => argument.is_zero().then_some(Rational::ONE),
            Self::Log => argument.is_one().then_some(Rational::ZERO),
            Self::Abs => Some(argument.abs()),
            Self::TimesPi | Self::Sin | Self::Erf => argument.is_zero().then_some(Rational::ZERO),
            Self::NormalCdf => argument.is_zero().then(|| Rational::from(2).reciprocal()),
        }
    }
}

impl Terms {
    pub fn abs(&mut self, id: Id) -> Result<Id> {
        if self.traits(id).has_parameter
            || self.traits(id).linearity == Linearity::Nonlinear && self.without_divisors(id, Id::ZERO)?.is_none()
        {
            return self.apply(Function::Abs, id);
        }
        let is_negative = self.compare(id, Relation::Lt, Id::ZERO)?;
        let opposite = self.negative(id)?;
        self.ite(is_negative, opposite, id)
    }

    pub fn min(&mut self, ids: &[Id]) -> Result<Id> {
        self.extreme(ids, Relation::Le)
    }

    pub fn max(&mut self, ids: &[Id]) -> Result<Id> {
        self.extreme(ids, Relation::Ge)
    }

    /// The first of some terms that stands in this relation to all the others.
    fn extreme(&mut self, ids: &[Id], relation: Relation) -> Result<Id> {
        let Some((&first, others)) = ids.split_first() else {
            fail!(Invalid, "a minimum or a maximum needs at least one term");
        };
        self.expect(first, Sort::Real)?;
        others.iter().try_fold(first, |best, &next| {
            let stays = self.compare(best, relation, next)?;
            self.ite(stays, best, next)
        })
    }

    /// The entry of a table at an index, which is rounded down. It is a balanced tree of comparisons.
    pub fn select(&mut self, index: Id, entries: &[Id]) -> Result<Id> {
        let Some(&first) = entries.first() else { fail!(Invalid, "a table needs at least one entry") };
        let is_below = |terms: &mut Self, place: usize| {
            let place = terms.constant(&Rational::from(place as i64))?;
            terms.compare(index, Relation::Lt, place)
        };
        let ends = [is_below(self, 0)?, is_below(self, entries.len())?];
        if ends[0] == Id::TRUE || ends[1] == Id::FALSE {
            fail!(Invalid, "the index {} lies outside a table of {} entries", self.show(index), entries.len());
        }
        entries.iter().try_for_each(|&entry| self.expect(entry, self.sort(first)))?;
        let (mut level, mut width) = (entries.to_vec(), 1);
        while level.len() > 1 {
            let join = |(number, pair): (usize, &[Id])| match *pair {
                [low, high] => is_below(self, (2 * number + 1) * width).and_then(|below| self.ite(below, low, high)),
                _ => Ok(pair[0]),
            };
            level = level.chunks(2).enumerate().map(join).collect::<Result<_>>()?;
            width *= 2;
        }
        let mut missing = self.apply(Function::Missing, index)?;
        if self.sort(first) == Sort::Bool {
            missing = self.compare(missing, Relation::Gt, Id::ZERO)?;
        }
        let from_start = self.ite(ends[1], level[0], missing)?;
        self.ite(ends[0], missing, from_start)
    }

    pub fn apply(&mut self, function: Function, argument: Id) -> Result<Id> {
        self.expect(argument, Sort::Real)?;
        if let Some(value) = self.as_constant(argument).and_then(|argument| function.at(argument)) {
            return self.constant(&value);
        }
        if function == Function::Floor && self.traits(argument).linearity == Linearity::Nonlinear {
            fail!(Invalid, "{} is not linear, so it cannot be rounded", self.show(argument));
        }
        self.intern(Kind::Apply, &[argument, Id(function as u32)])
    }

    /// `1 / (1 + exp(-x))`.
    pub fn sigmoid(&mut self, x: Id) -> Result<Id> {
        let odds_against = self.negative(x).and_then(|opposite| self.apply(Function::Exp, opposite))?;
        self.sum(&[odds_against, Id::ONE]).and_then(|total| self.quotient(Id::ONE, total))
    }

    /// Whether a real term is a fraction in each case of its conditions and integers.
    pub(super) fn is_discrete(&self, id: Id) -> bool {
        let parts = self.reachable(&[id], |part| self.sort(part) == Sort::Real);
        let has_real = |&part: &Id| {
            matches!(self.node(part), Node::Linear(_)) && self.traits(part).linearity != Linearity::Constant
        };
        !self.traits(id).is_smooth && !parts.iter().any(has_real)
    }

    /// Whether a real term is built so that it is whole in each case of its conditions and integers.
    pub fn is_whole(&self, id: Id) -> bool {
        let is_whole = |&part: &Id| match self.node(part) {
            Node::Linear(form) => form.constant().is_whole() && form.coefficients().all(|entry| entry.1.is_whole()),
            Node::Apply(function, _) => function != Function::Reciprocal,
            _ => true,
        };
        let is_open = |part| self.sort(part) == Sort::Real && !matches!(self.node(part), Node::Apply(..));
        self.traits(id).linearity == Linearity::Constant && self.reachable(&[id], is_open).iter().all(is_whole)
    }

    pub fn pi(&mut self) -> Result<Id> {
        self.apply(Function::TimesPi, Id::ONE)
    }

    pub fn sqrt(&mut self, id: Id) -> Result<Id> {
        let half = self.constant(&Rational::from(2).reciprocal())?;
        self.real_power(id, half)
    }

    /// Any power. Unless the exponent is a whole number or an integer, the base must not be negative.
    pub fn real_power(&mut self, base: Id, exponent: Id) -> Result<Id> {
        self.expect(exponent, Sort::Real)?;
        match self.as_constant(exponent) {
            Some(value) if value.is_whole() => {
                let Some((whole, _)) = value.as_small() else {
                    fail!(Limit, "the exponent {} exceeds the limit of {}", self.show(exponent), limits::EXPONENT);
                };
                let power = self.power(base, whole.unsigned_abs())?;
                if whole < 0 { self.quotient(Id::ONE, power) } else { Ok(power) }
            }
            Some(value) if base == Id::ZERO && value.sign().is_gt() => Ok(Id::ZERO),
            _ => {
                let logarithm = self.apply(Function::Log, base)?;
                self.product(&[exponent, logarithm]).and_then(|scaled| self.apply(Function::Exp, scaled))
            }
        }
    }

    /// The base and the exponent of a power to a number, which is kept as the exponential of a multiple of a logarithm.
    pub fn as_real_power(&self, id: Id) -> Option<(Id, &Rational)> {
        let Node::Apply(Function::Exp, scaled) = self.node(id) else { return None };
        let Node::Product(&[exponent, logarithm]) = self.node(scaled) else { return None };
        let Node::Apply(Function::Log, base) = self.node(logarithm) else { return None };
        Some((base, self.as_constant(exponent)?))
    }

    /// The logarithm and the factors of the exponent of any power that is kept as an exponential.
    pub fn as_power(&self, id: Id) -> Option<(Id, &[Id])> {
        let Node::Apply(Function::Exp, scaled) = self.node(id) else { return None };
        let (logarithm, exponent) = match self.node(scaled) {
            Node::Product(factors) => factors.split_last().map(|(last, others)| (*last, others))?,
            _ => (scaled, &[][..]),
        };
        matches!(self.node(logarithm), Node::Apply(Function::Log, _)).then_some((logarithm, exponent))
    }

    /// The base and the factors of the exponent of such a power, if that is always whole. The base may then be negative.
    pub fn as_whole_power(&self, id: Id) -> Option<(Id, &[Id])> {
        let (logarithm, exponent) = self.as_power(id)?;
        exponent.iter().all(|&factor| self.is_whole(factor)).then(|| (self.arguments(logarithm)[0], exponent))
    }

    /// The first smooth function in some terms, from the outside in.
    pub fn first_smooth(&self, roots: &[Id]) -> Option<Id> {
        let is_smooth = |id| self.traits(id).is_smooth;
        let root = roots.iter().copied().find(|&root| is_smooth(root))?;
        self.reachable(&[root], is_smooth)
            .into_iter()
            .rfind(|&id| is_smooth(id) && matches!(self.node(id), Node::Apply(..)))
    }

    /// `a / b`. Whether `b` may be 0 is told only once the support is known.
    pub fn quotient(&mut self, a: Id, b: Id) -> Result<Id> {
        self.expect(a, Sort::Real)?;
        let reciprocal = self.apply(Function::Reciprocal, b)?;
        match self.as_constant(reciprocal) {
            Some(scale) => self.combination(&[(scale.clone(), a)]),
            // A product with 0 would lose the division.
            None if a == Id::ZERO => self.intern(Kind::Product, &[a, reciprocal]),
            None => self.product(&[a, reciprocal]),
        }
    }

    /// Whether an equality of two terms has the form of a real's definition.
    pub fn may_define(&self, left: Id, right: Id) -> bool {
        self.as_variable(left).or(self.as_variable(right)).is_some_and(|variable| !self.is_integer(variable))
    }

    /// The numerator and the denominator of `left - right`, if both are linear.
    pub fn without_divisors(&mut self, left: Id, right: Id) -> Result<Option<[Id; 2]>> {
        let gap = self.difference(left, right)?;
        let is_fraction =
            |terms: &Self, id| terms.traits(id).has_function && terms.traits(id).linearity == Linearity::Nonlinear;
        let mut fractions = Map::<Id, [Id; 2]>::default();
        for id in self.reachable(&[gap], |id| is_fraction(self, id)) {
            let parts = |side: usize| -> SmallVec<[Id; 4]> {
                self.arguments(id).iter().map(|argument| fractions[argument][side]).collect()
            };
            let fraction = match self.node(id) {
                _ if !is_fraction(self, id) => [id, Id::ONE],
                Node::Apply(Function::Reciprocal, divisor) => [fractions[&divisor][1], fractions[&divisor][0]],
                Node::Ite(condition, ..) => {
                    let [tops, bottoms] = [0, 1].map(parts);
                    [self.ite(condition, tops[1], tops[2])?, self.ite(condition, bottoms[1], bottoms[2])?]
                }
                Node::Product(_) => {
                    let [tops, bottoms] = [0, 1].map(parts);
                    [self.product(&tops)?, self.product(&bottoms)?]
                }
                Node::Sum(_) => {
                    let [tops, bottoms] = [0, 1].map(parts);
                    let add = |sum, (top, bottom)| self.add_fractions(sum, [top, bottom]);
                    tops.into_iter().zip(bottoms).try_fold([Id::ZERO, Id::ONE], add)?
                }
                _ => return Ok(None),
            };
            fractions.insert(id, fraction);
        }
        let is_linear = |part: &Id| self.traits(*part).linearity != Linearity::Nonlinear;
        Ok(Some(fractions[&gap]).filter(|fraction| fraction.iter().all(is_linear)))
    }

    fn add_fractions(&mut self, [a, b]: [Id; 2], [c, d]: [Id; 2]) -> Result<[Id; 2]> {
        if b == d {
            return Ok([self.sum(&[a, c])?, b]);
        }
        let summands = [self.product(&[a, d])?, self.product(&[c, b])?];
        Ok([self.sum(&summands)?, self.product(&[b, d])?])
    }

    /// The error for a comparison with this term.
    pub fn not_linear(&self, id: Id) -> Error {
        let rule = "comparisons must be linear; only weights, and variables that nothing compares, need not be";
        Error::new(ErrorKind::Invalid, format!("{} is not linear; {rule}", self.show(id)))
    }
}
