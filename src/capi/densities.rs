//! The constructors of smooth functions and named densities.

use super::formula::{Builder, build};
use super::terms::mpmi_term;

/// The exponential. Like all smooth functions, it is for weights and expectations in float mode.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_exp(formula: Builder, a: mpmi_term) -> mpmi_term {
    build(formula, |f| Ok(f.inner.exp(f.term(a)?)?))
}

/// The natural logarithm. A solve fails if the support lets the argument be negative.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_log(formula: Builder, a: mpmi_term) -> mpmi_term {
    build(formula, |f| Ok(f.inner.log(f.term(a)?)?))
}

/// The square root. A solve fails if the support lets the argument be negative.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_sqrt(formula: Builder, a: mpmi_term) -> mpmi_term {
    build(formula, |f| Ok(f.inner.sqrt(f.term(a)?)?))
}

/// `base` to any power. Unless the exponent is a whole number or an integer, the base must not be negative.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_pow_real(formula: Builder, base: mpmi_term, exponent: mpmi_term) -> mpmi_term {
    build(formula, |f| Ok(f.inner.pow_real(f.term(base)?, f.term(exponent)?)?))
}

/// The logarithm of the gamma function. A solve fails if the support lets the argument be negative.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_lgamma(formula: Builder, a: mpmi_term) -> mpmi_term {
    build(formula, |f| Ok(f.inner.lgamma(f.term(a)?)?))
}

/// `1 / (1 + exp(-a))`.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_sigmoid(formula: Builder, a: mpmi_term) -> mpmi_term {
    build(formula, |f| Ok(f.inner.sigmoid(f.term(a)?)?))
}

/// The probability that a normal real with this mean and deviation lies below `x`.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_normal_cdf(formula: Builder, x: mpmi_term, mean: mpmi_term, deviation: mpmi_term) -> mpmi_term {
    build(formula, |f| Ok(f.inner.normal_cdf(f.term(x)?, f.term(mean)?, f.term(deviation)?)?))
}

/// The error function.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_erf(formula: Builder, a: mpmi_term) -> mpmi_term {
    build(formula, |f| Ok(f.inner.erf(f.term(a)?)?))
}

/// The sine of an angle in radians.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_sin(formula: Builder, a: mpmi_term) -> mpmi_term {
    build(formula, |f| Ok(f.inner.sin(f.term(a)?)?))
}

/// The cosine of an angle in radians.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_cos(formula: Builder, a: mpmi_term) -> mpmi_term {
    build(formula, |f| Ok(f.inner.cos(f.term(a)?)?))
}

/// The normal density.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_normal(formula: Builder, x: mpmi_term, mean: mpmi_term, deviation: mpmi_term) -> mpmi_term {
    build(formula, |f| Ok(f.inner.normal(f.term(x)?, f.term(mean)?, f.term(deviation)?)?))
}

/// The density of an `x` whose logarithm is normal with this mean and deviation; 0 unless `x > 0`.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_lognormal(formula: Builder, x: mpmi_term, mean: mpmi_term, deviation: mpmi_term) -> mpmi_term {
    build(formula, |f| Ok(f.inner.lognormal(f.term(x)?, f.term(mean)?, f.term(deviation)?)?))
}

/// The exponential density, whose mean is `1 / rate`; 0 unless `x >= 0`.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_exponential(formula: Builder, x: mpmi_term, rate: mpmi_term) -> mpmi_term {
    build(formula, |f| Ok(f.inner.exponential(f.term(x)?, f.term(rate)?)?))
}

/// The gamma density, whose mean is `shape / rate`; 0 if `x < 0`.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_gamma(formula: Builder, x: mpmi_term, shape: mpmi_term, rate: mpmi_term) -> mpmi_term {
    build(formula, |f| Ok(f.inner.gamma(f.term(x)?, f.term(shape)?, f.term(rate)?)?))
}

/// The density of an `x` whose reciprocal is gamma with this shape, and with the scale as its rate; 0 unless `x > 0`.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_inverse_gamma(formula: Builder, x: mpmi_term, shape: mpmi_term, scale: mpmi_term) -> mpmi_term {
    build(formula, |f| Ok(f.inner.inverse_gamma(f.term(x)?, f.term(shape)?, f.term(scale)?)?))
}

/// The Weibull density, whose CDF is `1 - exp(-(x / scale)^shape)`; 0 if `x < 0`.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_weibull(formula: Builder, x: mpmi_term, shape: mpmi_term, scale: mpmi_term) -> mpmi_term {
    build(formula, |f| Ok(f.inner.weibull(f.term(x)?, f.term(shape)?, f.term(scale)?)?))
}

/// The beta density, whose mean is `a / (a + b)`; 0 outside `[0, 1]`.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_beta(formula: Builder, x: mpmi_term, a: mpmi_term, b: mpmi_term) -> mpmi_term {
    build(formula, |f| Ok(f.inner.beta(f.term(x)?, f.term(a)?, f.term(b)?)?))
}

/// The Laplace density, `exp(-|x - location| / scale) / (2 scale)`.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_laplace(formula: Builder, x: mpmi_term, location: mpmi_term, scale: mpmi_term) -> mpmi_term {
    build(formula, |f| Ok(f.inner.laplace(f.term(x)?, f.term(location)?, f.term(scale)?)?))
}

/// The logistic density, whose CDF is `1 / (1 + exp((location - x) / scale))`.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_logistic(formula: Builder, x: mpmi_term, location: mpmi_term, scale: mpmi_term) -> mpmi_term {
    build(formula, |f| Ok(f.inner.logistic(f.term(x)?, f.term(location)?, f.term(scale)?)?))
}

/// The Cauchy density, whose quartiles lie one scale from the location.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_cauchy(formula: Builder, x: mpmi_term, location: mpmi_term, scale: mpmi_term) -> mpmi_term {
    build(formula, |f| Ok(f.inner.cauchy(f.term(x)?, f.term(location)?, f.term(scale)?)?))
}

/// The density of Student's t, shifted and scaled.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_student(
    formula: Builder,
    x: mpmi_term,
    degrees: mpmi_term,
    location: mpmi_term,
    scale: mpmi_term,
) -> mpmi_term {
    build(formula, |f| Ok(f.inner.student(f.term(x)?, f.term(degrees)?, f.term(location)?, f.term(scale)?)?))
}

/// `1 / (high - low)` where `low <= x <= high`, and 0 elsewhere. All three are linear.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_uniform(formula: Builder, x: mpmi_term, low: mpmi_term, high: mpmi_term) -> mpmi_term {
    build(formula, |f| Ok(f.inner.uniform(f.term(x)?, f.term(low)?, f.term(high)?)?))
}

/// The Poisson probability of a count, which is an integer or a whole number; 0 if it is negative.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_poisson(formula: Builder, count: mpmi_term, rate: mpmi_term) -> mpmi_term {
    build(formula, |f| Ok(f.inner.poisson(f.term(count)?, f.term(rate)?)?))
}

/// The probability of a count whose variance is `mean + mean^2 / shape`; 0 if it is negative.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_negative_binomial(
    formula: Builder,
    count: mpmi_term,
    mean: mpmi_term,
    shape: mpmi_term,
) -> mpmi_term {
    build(formula, |f| Ok(f.inner.negative_binomial(f.term(count)?, f.term(mean)?, f.term(shape)?)?))
}

/// The probability of `count` successes. It and `trials` are integers or whole numbers.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_binomial(formula: Builder, count: mpmi_term, trials: mpmi_term, chance: mpmi_term) -> mpmi_term {
    build(formula, |f| Ok(f.inner.binomial(f.term(count)?, f.term(trials)?, f.term(chance)?)?))
}
