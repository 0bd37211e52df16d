"""Smooth functions and named densities, for weights and expectations."""

from ._functions import numeric
from ._library import lib
from ._term import Operand


@numeric(lib.mpmi_exp)
def exp(a: Operand) -> None:
    """The exponential. Like all smooth functions, it is for weights and expectations in float mode."""


@numeric(lib.mpmi_log)
def log(a: Operand) -> None:
    """The natural logarithm. A solve fails if the support lets the argument be negative."""


@numeric(lib.mpmi_sqrt)
def sqrt(a: Operand) -> None:
    """The square root. A solve fails if the support lets the argument be negative."""


@numeric(lib.mpmi_sin)
def sin(a: Operand) -> None:
    """The sine of an angle in radians."""


@numeric(lib.mpmi_cos)
def cos(a: Operand) -> None:
    """The cosine of an angle in radians."""


@numeric(lib.mpmi_sigmoid)
def sigmoid(a: Operand) -> None:
    """1 / (1 + exp(-a))."""


@numeric(lib.mpmi_lgamma)
def lgamma(a: Operand) -> None:
    """The logarithm of the gamma function. A solve fails if the support lets the argument be negative."""


@numeric(lib.mpmi_erf)
def erf(a: Operand) -> None:
    """The error function."""


@numeric(lib.mpmi_normal_cdf)
def normal_cdf(x: Operand, mean: Operand, deviation: Operand) -> None:
    """The probability that a normal real with this mean and deviation lies below x."""


@numeric(lib.mpmi_normal)
def normal(x: Operand, mean: Operand, deviation: Operand) -> None:
    """The normal density."""


@numeric(lib.mpmi_lognormal)
def lognormal(x: Operand, mean: Operand, deviation: Operand) -> None:
    """The density of an x whose logarithm is normal with this mean and deviation; 0 unless x > 0."""


@numeric(lib.mpmi_exponential)
def exponential(x: Operand, rate: Operand) -> None:
    """The exponential density, whose mean is 1 / rate; 0 unless x >= 0."""


@numeric(lib.mpmi_gamma)
def gamma(x: Operand, shape: Operand, rate: Operand) -> None:
    """The gamma density, whose mean is shape / rate; 0 if x < 0."""


@numeric(lib.mpmi_inverse_gamma)
def inverse_gamma(x: Operand, shape: Operand, scale: Operand) -> None:
    """The density of an x whose reciprocal is gamma with this shape, and with the scale as its rate; 0 unless x > 0."""


@numeric(lib.mpmi_weibull)
def weibull(x: Operand, shape: Operand, scale: Operand) -> None:
    """The Weibull density, whose CDF is 1 - exp(-(x / scale) ** shape); 0 if x < 0."""


@numeric(lib.mpmi_beta)
def beta(x: Operand, a: Operand, b: Operand) -> None:
    """The beta density, whose mean is a / (a + b); 0 outside [0, 1]."""


@numeric(lib.mpmi_laplace)
def laplace(x: Operand, location: Operand, scale: Operand) -> None:
    """The Laplace density, exp(-|x - location| / scale) / (2 scale)."""


@numeric(lib.mpmi_logistic)
def logistic(x: Operand, location: Operand, scale: Operand) -> None:
    """The logistic density, whose CDF is 1 / (1 + exp((location - x) / scale))."""


@numeric(lib.mpmi_cauchy)
def cauchy(x: Operand, location: Operand, scale: Operand) -> None:
    """The Cauchy density, whose quartiles lie one scale from the location."""


@numeric(lib.mpmi_student)
def student(x: Operand, degrees: Operand, location: Operand, scale: Operand) -> None:
    """The density of Student's t, shifted and scaled."""


@numeric(lib.mpmi_uniform)
def uniform(x: Operand, low: Operand, high: Operand) -> None:
    """1 / (high - low) where low <= x <= high, and 0 elsewhere. All three are linear."""


@numeric(lib.mpmi_poisson)
def poisson(count: Operand, rate: Operand) -> None:
    """The Poisson probability of a count, which is an integer or a whole number; 0 if it is negative."""


@numeric(lib.mpmi_binomial)
def binomial(count: Operand, trials: Operand, chance: Operand) -> None:
    """The probability of count successes. It and trials are integers or whole numbers."""


@numeric(lib.mpmi_negative_binomial)
def negative_binomial(count: Operand, mean: Operand, shape: Operand) -> None:
    """The probability of a count whose variance is mean + mean ** 2 / shape; 0 if it is negative."""
