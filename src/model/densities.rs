//! The named densities. Each expands to the term that a user would write, so the solver knows none of them by name.
//!
//! An argument that must be positive is checked at once if it is a number. Any other stands under a square root
//! somewhere in the expansion, so that a solve fails where the support lets it be negative.

use smallvec::SmallVec;

use super::{Function, Id, Linearity, Node, Relation, Sort, Terms};
use crate::arithmetic::Rational;
use crate::error::{Result, fail};

/// Whole powers up to this one are kept as polynomials. Higher ones would only run into the limit on degrees.
const MOST_DEGREE: i64 = 16;

#[derive(Clone, Copy)]
pub enum Density {
    Normal,
    Lognormal,
    Exponential,
    Gamma,
    Beta,
    Laplace,
    Logistic,
    Cauchy,
    Student,
    Uniform,
    Poisson,
    Binomial,
    Weibull,
    InverseGamma,
    NegativeBinomial,
    /// No density, but its arguments are those of the normal one.
    NormalCdf,
}

impl Density {
    pub fn named(name: &str) -> Option<Self> {
        use Density::*;
        [Normal, Lognormal, Exponential, Gamma, Beta, Laplace, Logistic, Cauchy, Student, Uniform, Poisson, Binomial]
            .into_iter()
            .chain([Weibull, InverseGamma, NegativeBinomial, NormalCdf])
            .find(|density| density.signature()[0] == name)
    }

    /// Its name, and then those of its arguments.
    fn signature(self) -> &'static [&'static str] {
        match self {
            Self::Normal => &["normal", "x", "mean", "deviation"],
            Self::Lognormal => &["lognormal", "x", "mean", "deviation"],
            Self::Exponential => &["exponential", "x", "rate"],
            Self::Gamma => &["gamma", "x", "shape", "rate"],
            Self::Beta => &["beta", "x", "a", "b"],
            Self::Laplace => &["laplace", "x", "location", "scale"],
            Self::Logistic => &["logistic", "x", "location", "scale"],
            Self::Cauchy => &["cauchy", "x", "location", "scale"],
            Self::Student => &["student", "x", "degrees", "location", "scale"],
            Self::Uniform => &["uniform", "x", "low", "high"],
            Self::Poisson => &["poisson", "count", "rate"],
            Self::Binomial => &["binomial", "count", "trials", "chance"],
            Self::Weibull => &["weibull", "x", "shape", "scale"],
            Self::InverseGamma => &["inverse_gamma", "x", "shape", "scale"],
            Self::NegativeBinomial => &["negative_binomial", "count", "mean", "shape"],
            Self::NormalCdf => &["normal_cdf", "x", "mean", "deviation"],
        }
    }

    /// Fails unless the arguments are as many as it takes, and each may be what its name says.
    fn check(self, terms: &Terms, arguments: &[Id]) -> Result<()> {
        let (density, names) = (self.signature()[0], &self.signature()[1..]);
        if arguments.len() != names.len() {
            fail!(
                Invalid,
                "`{density}` takes {} arguments ({}), not {}",
                names.len(),
                names.join(", "),
                arguments.len()
            );
        }
        for (&name, &id) in names.iter().zip(arguments) {
            terms.expect(id, Sort::Real)?;
            let is = |test: fn(&Rational) -> bool| terms.as_constant(id).is_none_or(test);
            let rule = match name {
                "count" | "trials" if !terms.is_whole(id) => "an integer or a whole number",
                "mean" if matches!(self, Self::NegativeBinomial) && !is(|value| value.sign().is_ge()) => "at least 0",
                "rate" if matches!(self, Self::Poisson) && id == Id::ZERO => continue,
                "deviation" | "scale" | "rate" | "shape" | "a" | "b" | "degrees"
                    if !is(|value| value.sign().is_gt()) =>
                {
                    "positive"
                }
                "trials" if !is(|value| value.sign().is_ge()) => "at least 0",
                "chance" if !is(|value| value.sign().is_ge() && *value <= Rational::ONE) => "between 0 and 1",
                _ => continue,
            };
            fail!(Invalid, "the argument `{name}` of `{density}` must be {rule}, and {} is not", terms.show(id));
        }
        Ok(())
    }
}

impl Terms {
    /// A density at its first argument.
    pub fn density(&mut self, density: Density, arguments: &[Id]) -> Result<Id> {
        density.check(self, arguments)?;
        match (density, arguments) {
            (Density::Normal, &[x, mean, deviation]) => self.normal(x, mean, deviation),
            (Density::Lognormal, &[x, mean, deviation]) => self.lognormal(x, mean, deviation),
            (Density::Exponential, &[x, rate]) => self.exponential(x, rate),
            (Density::Gamma, &[x, shape, rate]) => self.gamma(x, shape, rate),
            (Density::Beta, &[x, a, b]) => self.beta(x, a, b),
            (Density::Laplace, &[x, location, scale]) => self.laplace(x, location, scale),
            (Density::Logistic, &[x, location, scale]) => self.logistic(x, location, scale),
            (Density::Cauchy, &[x, location, scale]) => self.cauchy(x, location, scale),
            (Density::Student, &[x, degrees, location, scale]) => self.student(x, degrees, location, scale),
            (Density::Uniform, &[x, low, high]) => self.uniform(x, low, high),
            (Density::Poisson, &[count, rate]) => self.poisson(count, rate),
            (Density::Binomial, &[count, trials, chance]) => self.binomial(count, trials, chance),
            (Density::Weibull, &[x, shape, scale]) => self.weibull(x, shape, scale),
            (Density::InverseGamma, &[x, shape, scale]) => self.inverse_gamma(x, shape, scale),
            (Density::NegativeBinomial, &[count, mean, shape]) => self.negative_binomial(count, mean, shape),
            (Density::NormalCdf, &[x, mean, deviation]) => self.normal_cdf(x, mean, deviation),
            _ => unreachable!("the arguments were counted"),
        }
    }

    fn normal(&mut self, x: Id, mean: Id, deviation: Id) -> Result<Id> {
        let square = self.standard(x, mean, deviation).and_then(|z| self.power(z, 2))?;
        let bell = self.exp_of(-1, 2, square)?;
        let height = match self.latest_normal {
            Some((latest, height)) if latest == deviation => height,
            _ => {
                let two_pi = self.pi().and_then(|pi| self.times(2, 1, pi))?;
                let root = self.sqrt(two_pi)?;
                [self.inverse(deviation)?, self.quotient(Id::ONE, root)?]
            }
        };
        self.latest_normal = Some((deviation, height));
        self.product(&[bell, height[0], height[1]])
    }

    fn lognormal(&mut self, x: Id, mean: Id, deviation: Id) -> Result<Id> {
        let logarithm = self.apply(Function::Log, x)?;
        let factors = [self.normal(logarithm, mean, deviation)?, self.quotient(Id::ONE, x)?];
        self.within(&[(x, Relation::Gt, Id::ZERO)], &factors)
    }

    fn exponential(&mut self, x: Id, rate: Id) -> Result<Id> {
        let scaled = self.product(&[rate, x])?;
        let factors = [self.not_negative(rate)?, self.exp_of(-1, 1, scaled)?];
        self.within(&[(x, Relation::Ge, Id::ZERO)], &factors)
    }

    fn gamma(&mut self, x: Id, shape: Id, rate: Id) -> Result<Id> {
        let (scaled, lower) = (self.product(&[rate, x])?, self.difference(shape, Id::ONE)?);
        let rate = self.not_negative(rate)?;
        let factors = [
            self.raised(rate, shape)?,
            self.raised(x, lower)?,
            self.exp_of(-1, 1, scaled)?,
            self.gammas(&[], &[shape])?,
        ];
        self.within(&[self.beyond(x, Id::ZERO, shape)], &factors)
    }

    fn beta(&mut self, x: Id, a: Id, b: Id) -> Result<Id> {
        let (rest, total) = (self.difference(Id::ONE, x)?, self.sum(&[a, b])?);
        let exponents = [self.difference(a, Id::ONE)?, self.difference(b, Id::ONE)?];
        let factors =
            [self.raised(x, exponents[0])?, self.raised(rest, exponents[1])?, self.gammas(&[total], &[a, b])?];
        self.within(&[self.beyond(x, Id::ZERO, a), self.beyond(Id::ONE, x, b)], &factors)
    }

    fn laplace(&mut self, x: Id, location: Id, scale: Id) -> Result<Id> {
        let distance = self.difference(x, location).and_then(|gap| self.abs(gap))?;
        let (scaled, inverse) = (self.quotient(distance, scale)?, self.inverse(scale)?);
        let factors = [self.exp_of(-1, 1, scaled)?, self.times(1, 2, inverse)?];
        self.product(&factors)
    }

    /// In the symmetric form, no large factor meets a small one in either tail.
    fn logistic(&mut self, x: Id, location: Id, scale: Id) -> Result<Id> {
        let z = self.standard(x, location, scale)?;
        let halves = [self.exp_of(1, 2, z)?, self.exp_of(-1, 2, z)?];
        let square = self.sum(&halves).and_then(|sum| self.power(sum, 2))?;
        self.inverse(scale).and_then(|inverse| self.quotient(inverse, square))
    }

    fn cauchy(&mut self, x: Id, location: Id, scale: Id) -> Result<Id> {
        let square = self.standard(x, location, scale).and_then(|z| self.power(z, 2))?;
        let (base, pi) = (self.sum(&[Id::ONE, square])?, self.pi()?);
        let factors = [self.quotient(Id::ONE, base)?, self.quotient(Id::ONE, pi)?, self.inverse(scale)?];
        self.product(&factors)
    }

    fn student(&mut self, x: Id, degrees: Id, location: Id, scale: Id) -> Result<Id> {
        let square = self.standard(x, location, scale).and_then(|z| self.power(z, 2))?;
        let base = self.quotient(square, degrees).and_then(|share| self.sum(&[Id::ONE, share]))?;
        let half = self.times(1, 2, degrees)?;
        let next = self.sum(&[degrees, Id::ONE]).and_then(|more| self.times(1, 2, more))?;
        let exponent = self.negative(next)?;
        let area = self.pi().and_then(|pi| self.product(&[degrees, pi]))?;
        let root = self.sqrt(area)?;
        let factors = [
            self.raised(base, exponent)?,
            self.gammas(&[next], &[half])?,
            self.quotient(Id::ONE, root)?,
            self.inverse(scale)?,
        ];
        self.product(&factors)
    }

    fn uniform(&mut self, x: Id, low: Id, high: Id) -> Result<Id> {
        let width = self.difference(high, low)?;
        if self.as_constant(width).is_some_and(|width| width.sign().is_le()) {
            fail!(Invalid, "the bounds of `uniform`, {} and {}, are not an interval", self.show(low), self.show(high));
        }
        let height = self.quotient(Id::ONE, width)?;
        self.within(&[(x, Relation::Ge, low), (x, Relation::Le, high)], &[height])
    }

    fn poisson(&mut self, count: Id, rate: Id) -> Result<Id> {
        let (next, base) = (self.sum(&[count, Id::ONE])?, self.not_negative(rate)?);
        let factors = [self.raised(base, count)?, self.exp_of(-1, 1, rate)?, self.gammas(&[], &[next])?];
        self.within(&[(count, Relation::Ge, Id::ZERO)], &factors)
    }

    fn binomial(&mut self, count: Id, trials: Id, chance: Id) -> Result<Id> {
        let failures = self.difference(trials, count)?;
        let mut powers = [Id::ONE; 2];
        if count != Id::ZERO {
            let base = if self.as_link(chance).is_some() { chance } else { self.not_negative(chance)? };
            powers[0] = self.raised(base, count)?;
        }
        if failures != Id::ZERO {
            powers[1] = self.complement(chance).and_then(|against| self.raised(against, failures))?;
        }
        let all = self.sum(&[trials, Id::ONE])?;
        let parts = [self.sum(&[count, Id::ONE])?, self.sum(&[failures, Id::ONE])?];
        let factors = [powers[0], powers[1], self.gammas(&[all], &parts)?];
        self.within(&[(count, Relation::Ge, Id::ZERO), (count, Relation::Le, trials)], &factors)
    }

    /// The function and its argument, if a term is `1 / (1 + exp(u))` or a normal CDF. Such a chance is always in range.
    fn as_link(&self, chance: Id) -> Option<(Function, Id)> {
        match self.node(chance) {
            Node::Apply(Function::NormalCdf, z) => Some((Function::NormalCdf, z)),
            Node::Apply(Function::Reciprocal, total) => {
                let Node::Sum(&[odds, Id::ONE]) = self.node(total) else { return None };
                if let Node::Apply(Function::Exp, u) = self.node(odds) { Some((Function::Exp, u)) } else { None }
            }
            _ => None,
        }
    }

    /// One minus a chance, which is undefined where it is negative.
    fn complement(&mut self, chance: Id) -> Result<Id> {
        match self.as_link(chance) {
            Some((Function::Exp, u)) => self.sigmoid(u),
            Some((function, z)) => self.negative(z).and_then(|opposite| self.apply(function, opposite)),
            None => self.difference(Id::ONE, chance).and_then(|against| self.not_negative(against)),
        }
    }

    fn weibull(&mut self, x: Id, shape: Id, scale: Id) -> Result<Id> {
        let (ratio, lower) = (self.quotient(x, scale)?, self.difference(shape, Id::ONE)?);
        let ratio = if x == Id::ZERO { x } else { ratio };
        let hazard = self.raised(ratio, shape)?;
        let factors =
            [self.not_negative(shape)?, self.inverse(scale)?, self.raised(ratio, lower)?, self.exp_of(-1, 1, hazard)?];
        self.within(&[self.beyond(x, Id::ZERO, shape)], &factors)
    }

    fn inverse_gamma(&mut self, x: Id, shape: Id, scale: Id) -> Result<Id> {
        let ratio = self.quotient(scale, x)?;
        let exponent = self.sum(&[shape, Id::ONE]).and_then(|next| self.negative(next))?;
        let scale = self.not_negative(scale)?;
        let factors = [
            self.raised(scale, shape)?,
            self.raised(x, exponent)?,
            self.exp_of(-1, 1, ratio)?,
            self.gammas(&[], &[shape])?,
        ];
        self.within(&[(x, Relation::Gt, Id::ZERO)], &factors)
    }

    /// The power to the shape has the base `1 + mean / shape`, whose logarithm stays accurate for a large shape.
    fn negative_binomial(&mut self, count: Id, mean: Id, shape: Id) -> Result<Id> {
        let (total, checked) = (self.sum(&[mean, shape])?, self.not_negative(mean)?);
        let share = if mean == Id::ZERO { mean } else { self.quotient(checked, total)? };
        let base = self.quotient(checked, shape).and_then(|ratio| self.sum(&[Id::ONE, ratio]))?;
        let (exponent, all, next) = (self.negative(shape)?, self.sum(&[count, shape])?, self.sum(&[count, Id::ONE])?);
        let factors = [self.raised(share, count)?, self.raised(base, exponent)?, self.gammas(&[all], &[shape, next])?];
        self.within(&[(count, Relation::Ge, Id::ZERO)], &factors)
    }

    fn normal_cdf(&mut self, x: Id, mean: Id, deviation: Id) -> Result<Id> {
        let deviation = self.not_negative(deviation)?;
        self.standard(x, mean, deviation).and_then(|z| self.apply(Function::NormalCdf, z))
    }

    /// The comparison at an end where a density behaves as a power to `shape - 1`. The end itself counts if the shape
    /// may be exactly 1, since the density's limit there is then neither 0 nor infinite.
    fn beyond(&self, high: Id, low: Id, shape: Id) -> (Id, Relation, Id) {
        let may_be_one = self.as_constant(shape).map_or_else(|| self.is_discrete(shape), Rational::is_one);
        (high, if may_be_one { Relation::Ge } else { Relation::Gt }, low)
    }

    /// A product where some comparisons hold, and 0 elsewhere.
    fn within(&mut self, range: &[(Id, Relation, Id)], factors: &[Id]) -> Result<Id> {
        let ends = range.iter().map(|&(left, relation, right)| self.compare(left, relation, right));
        let ends = ends.collect::<Result<SmallVec<[Id; 2]>>>()?;
        let (holds, product) = (self.and(&ends)?, self.product(factors)?);
        self.ite(holds, product, Id::ZERO)
    }

    fn standard(&mut self, x: Id, location: Id, scale: Id) -> Result<Id> {
        self.difference(x, location).and_then(|gap| self.quotient(gap, scale))
    }

    fn times(&mut self, numerator: i64, denominator: i64, id: Id) -> Result<Id> {
        self.combination(&[(&Rational::from(numerator) / &Rational::from(denominator), id)])
    }

    /// The exponential of a multiple of a term.
    fn exp_of(&mut self, numerator: i64, denominator: i64, id: Id) -> Result<Id> {
        self.times(numerator, denominator, id).and_then(|multiple| self.apply(Function::Exp, multiple))
    }

    /// The same value, which is undefined where it is negative. Numbers have been checked already.
    fn not_negative(&mut self, id: Id) -> Result<Id> {
        if self.as_constant(id).is_some() || matches!(self.node(id), Node::Apply(Function::Exp, _)) {
            return Ok(id);
        }
        self.sqrt(id).and_then(|root| self.power(root, 2))
    }

    fn inverse(&mut self, scale: Id) -> Result<Id> {
        self.not_negative(scale).and_then(|scale| self.quotient(Id::ONE, scale))
    }

    /// A power, in which 0 to the power 0 is 1.
    fn raised(&mut self, base: Id, exponent: Id) -> Result<Id> {
        if base == Id::ZERO && self.traits(exponent).linearity == Linearity::Constant {
            let is_positive = self.compare(exponent, Relation::Gt, Id::ZERO)?;
            return self.ite(is_positive, Id::ZERO, Id::ONE);
        }
        if self.as_constant(exponent).is_some_and(|value| value.abs() <= Rational::from(MOST_DEGREE)) {
            return self.real_power(base, exponent);
        }
        let logarithm = self.apply(Function::Log, base)?;
        self.product(&[exponent, logarithm]).and_then(|scaled| self.apply(Function::Exp, scaled))
    }

    /// The product of the gamma function at some terms, divided by that at others.
    fn gammas(&mut self, above: &[Id], below: &[Id]) -> Result<Id> {
        let signed = above.iter().map(|&id| (1, id)).chain(below.iter().map(|&id| (-1, id)));
        let logarithms = signed.map(|(sign, id)| Ok((Rational::from(sign), self.apply(Function::LogGamma, id)?)));
        let logarithms = logarithms.collect::<Result<SmallVec<[_; 3]>>>()?;
        self.combination(&logarithms).and_then(|sum| self.apply(Function::Exp, sum))
    }
}
