//! The constructors of smooth functions and named densities.

use super::{Formula, Term};
use crate::error::Result;
use crate::model::{Density, Function};

impl Formula {
    /// The exponential. Like all smooth functions, it is for weights and expectations in float mode.
    pub fn exp(&self, a: Term) -> Result<Term> {
        self.build(&[a], |terms, ids| terms.apply(Function::Exp, ids[0]))
    }

    /// The natural logarithm. A solve fails if the support lets the argument be negative.
    pub fn log(&self, a: Term) -> Result<Term> {
        self.build(&[a], |terms, ids| terms.apply(Function::Log, ids[0]))
    }

    /// The square root. A solve fails if the support lets the argument be negative.
    pub fn sqrt(&self, a: Term) -> Result<Term> {
        self.build(&[a], |terms, ids| terms.sqrt(ids[0]))
    }

    /// `base` to any power. Unless the exponent is a whole number or an integer, the base must not be negative.
    pub fn pow_real(&self, base: Term, exponent: Term) -> Result<Term> {
        self.build(&[base, exponent], |terms, ids| terms.real_power(ids[0], ids[1]))
    }

    /// The logarithm of the gamma function. A solve fails if the support lets the argument be negative.
    pub fn lgamma(&self, a: Term) -> Result<Term> {
        self.build(&[a], |terms, ids| terms.apply(Function::LogGamma, ids[0]))
    }

    /// `1 / (1 + exp(-a))`.
    pub fn sigmoid(&self, a: Term) -> Result<Term> {
        self.build(&[a], |terms, ids| terms.sigmoid(ids[0]))
    }

    /// The probability that a normal real with this mean and deviation lies below `x`.
    pub fn normal_cdf(&self, x: Term, mean: Term, deviation: Term) -> Result<Term> {
        self.build(&[x, mean, deviation], |terms, ids| terms.density(Density::NormalCdf, ids))
    }

    /// The error function.
    pub fn erf(&self, a: Term) -> Result<Term> {
        self.build(&[a], |terms, ids| terms.apply(Function::Erf, ids[0]))
    }

    /// The sine of an angle in radians.
    pub fn sin(&self, a: Term) -> Result<Term> {
        self.build(&[a], |terms, ids| terms.apply(Function::Sin, ids[0]))
    }

    /// The cosine of an angle in radians.
    pub fn cos(&self, a: Term) -> Result<Term> {
        self.build(&[a], |terms, ids| terms.apply(Function::Cos, ids[0]))
    }

    /// The normal density.
    pub fn normal(&self, x: Term, mean: Term, deviation: Term) -> Result<Term> {
        self.build(&[x, mean, deviation], |terms, ids| terms.density(Density::Normal, ids))
    }

    /// The density of an `x` whose logarithm is normal with this mean and deviation; 0 unless `x > 0`.
    pub fn lognormal(&self, x: Term, mean: Term, deviation: Term) -> Result<Term> {
        self.build(&[x, mean, deviation], |terms, ids| terms.density(Density::Lognormal, ids))
    }

    /// The exponential density, whose mean is `1 / rate`; 0 unless `x >= 0`.
    pub fn exponential(&self, x: Term, rate: Term) -> Result<Term> {
        self.build(&[x, rate], |terms, ids| terms.density(Density::Exponential, ids))
    }

    /// The gamma density, whose mean is `shape / rate`; 0 if `x < 0`.
    pub fn gamma(&self, x: Term, shape: Term, rate: Term) -> Result<Term> {
        self.build(&[x, shape, rate], |terms, ids| terms.density(Density::Gamma, ids))
    }

    /// The density of an `x` whose reciprocal is gamma with this shape, and with the scale as its rate; 0 unless `x > 0`.
    pub fn inverse_gamma(&self, x: Term, shape: Term, scale: Term) -> Result<Term> {
        self.build(&[x, shape, scale], |terms, ids| terms.density(Density::InverseGamma, ids))
    }

    /// The Weibull density, whose CDF is `1 - exp(-(x / scale)^shape)`; 0 if `x < 0`.
    pub fn weibull(&self, x: Term, shape: Term, scale: Term) -> Result<Term> {
        self.build(&[x, shape, scale], |terms, ids| terms.density(Density::Weibull, ids))
    }

    /// The beta density, whose mean is `a / (a + b)`; 0 outside `[0, 1]`.
    pub fn beta(&self, x: Term, a: Term, b: Term) -> Result<Term> {
        self.build(&[x, a, b], |terms, ids| terms.density(Density::Beta, ids))
    }

    /// The Laplace density, `exp(-|x - location| / scale) / (2 scale)`.
    pub fn laplace(&self, x: Term, location: Term, scale: Term) -> Result<Term> {
        self.build(&[x, location, scale], |terms, ids| terms.density(Density::Laplace, ids))
    }

    /// The logistic density, whose CDF is `1 / (1 + exp((location - x) / scale))`.
    pub fn logistic(&self, x: Term, location: Term, scale: Term) -> Result<Term> {
        self.build(&[x, location, scale], |terms, ids| terms.density(Density::Logistic, ids))
    }

    /// The Cauchy density, whose quartiles lie one scale from the location.
    pub fn cauchy(&self, x: Term, location: Term, scale: Term) -> Result<Term> {
        self.build(&[x, location, scale], |terms, ids| terms.density(Density::Cauchy, ids))
    }

    /// The density of Student's t, shifted and scaled.
    pub fn student(&self, x: Term, degrees: Term, location: Term, scale: Term) -> Result<Term> {
        self.build(&[x, degrees, location, scale], |terms, ids| terms.density(Density::Student, ids))
    }

    /// `1 / (high - low)` where `low <= x <= high`, and 0 elsewhere. All three are linear.
    pub fn uniform(&self, x: Term, low: Term, high: Term) -> Result<Term> {
        self.build(&[x, low, high], |terms, ids| terms.density(Density::Uniform, ids))
    }

    /// The Poisson probability of a count, which is an integer or a whole number; 0 if it is negative.
    pub fn poisson(&self, count: Term, rate: Term) -> Result<Term> {
        self.build(&[count, rate], |terms, ids| terms.density(Density::Poisson, ids))
    }

    /// The probability of a count whose variance is `mean + mean^2 / shape`; 0 if it is negative.
    pub fn negative_binomial(&self, count: Term, mean: Term, shape: Term) -> Result<Term> {
        self.build(&[count, mean, shape], |terms, ids| terms.density(Density::NegativeBinomial, ids))
    }

    /// The probability of `count` successes. It and `trials` are integers or whole numbers.
    pub fn binomial(&self, count: Term, trials: Term, chance: Term) -> Result<Term> {
        self.build(&[count, trials, chance], |terms, ids| terms.density(Density::Binomial, ids))
    }
}
