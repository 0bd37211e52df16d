"""Smooth functions and named densities, for weights and expectations."""

from ._functions import compute, elementwise
from ._library import lib
from ._term import Operand, Term


@elementwise
def exp(a: Operand) -> Term:
    """The exponential. Like all smooth functions, it is for weights and expectations in float mode."""
    return compute(lib.mpmi_exp, a)


@elementwise
def log(a: Operand) -> Term:
    """The natural logarithm. A solve fails if the support lets the argument be negative."""
    return compute(lib.mpmi_log, a)


@elementwise
def sqrt(a: Operand) -> Term:
    """The square root. A solve fails if the support lets the argument be negative."""
    return compute(lib.mpmi_sqrt, a)


@elementwise
def normal(x: Operand, mean: Operand, deviation: Operand) -> Term:
    """The normal density."""
    return compute(lib.mpmi_normal, x, mean, deviation)


@elementwise
def lognormal(x: Operand, mean: Operand, deviation: Operand) -> Term:
    """The density of an x whose logarithm is normal with this mean and deviation; 0 unless x > 0."""
    return compute(lib.mpmi_lognormal, x, mean, deviation)


@elementwise
def exponential(x: Operand, rate: Operand) -> Term:
    """The exponential density, whose mean is 1 / rate; 0 unless x >= 0."""
    return compute(lib.mpmi_exponential, x, rate)


@elementwise
def gamma(x: Operand, shape: Operand, rate: Operand) -> Term:
    """The gamma density, whose mean is shape / rate; 0 unless x > 0. The shape holds no real."""
    return compute(lib.mpmi_gamma, x, shape, rate)


@elementwise
def beta(x: Operand, a: Operand, b: Operand) -> Term:
    """The beta density, whose mean is a / (a + b); 0 unless 0 < x < 1. The shapes hold no real."""
    return compute(lib.mpmi_beta, x, a, b)


@elementwise
def laplace(x: Operand, location: Operand, scale: Operand) -> Term:
    """The Laplace density, exp(-|x - location| / scale) / (2 scale)."""
    return compute(lib.mpmi_laplace, x, location, scale)


@elementwise
def logistic(x: Operand, location: Operand, scale: Operand) -> Term:
    """The logistic density, whose CDF is 1 / (1 + exp((location - x) / scale))."""
    return compute(lib.mpmi_logistic, x, location, scale)


@elementwise
def cauchy(x: Operand, location: Operand, scale: Operand) -> Term:
    """The Cauchy density, whose quartiles lie one scale from the location."""
    return compute(lib.mpmi_cauchy, x, location, scale)


@elementwise
def student(x: Operand, degrees: Operand, location: Operand, scale: Operand) -> Term:
    """The density of Student's t, shifted and scaled. The degrees of freedom hold no real."""
    return compute(lib.mpmi_student, x, degrees, location, scale)


@elementwise
def uniform(x: Operand, low: Operand, high: Operand) -> Term:
    """1 / (high - low) where low <= x <= high, and 0 elsewhere. All three are linear."""
    return compute(lib.mpmi_uniform, x, low, high)


@elementwise
def poisson(count: Operand, rate: Operand) -> Term:
    """The Poisson probability of a count, which is an integer or a whole number; 0 if it is negative."""
    return compute(lib.mpmi_poisson, count, rate)


@elementwise
def binomial(count: Operand, trials: Operand, chance: Operand) -> Term:
    """The probability of count successes. It and trials are integers or whole numbers."""
    return compute(lib.mpmi_binomial, count, trials, chance)
