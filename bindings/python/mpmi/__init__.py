"""Weighted model integration: build or read a Formula, solve it once, and query the Solution."""

from ._array import TermArray
from ._belief import Belief
from ._densities import (
    beta,
    binomial,
    cauchy,
    cos,
    erf,
    exp,
    exponential,
    gamma,
    inverse_gamma,
    laplace,
    lgamma,
    log,
    logistic,
    lognormal,
    negative_binomial,
    normal,
    normal_cdf,
    poisson,
    sigmoid,
    sin,
    sqrt,
    student,
    uniform,
    weibull,
)
from ._formula import Explanation, Formula, parse, read
from ._functions import iff, implies, ite, maximum, minimum
from ._library import Error, ModelWarning, Status
from ._library import lib as _lib
from ._number import Number
from ._options import Options
from ._solution import Marginal, Solution
from ._summary import Summary
from ._term import Term

__version__: str = _lib.mpmi_version().decode()
__all__ = [
    "Belief",
    "Error",
    "Explanation",
    "Formula",
    "Marginal",
    "ModelWarning",
    "Number",
    "Options",
    "Solution",
    "Status",
    "Summary",
    "Term",
    "TermArray",
    "beta",
    "binomial",
    "cauchy",
    "cos",
    "erf",
    "exp",
    "exponential",
    "gamma",
    "iff",
    "implies",
    "inverse_gamma",
    "ite",
    "laplace",
    "lgamma",
    "log",
    "logistic",
    "lognormal",
    "maximum",
    "minimum",
    "negative_binomial",
    "normal",
    "normal_cdf",
    "parse",
    "poisson",
    "read",
    "sigmoid",
    "sin",
    "sqrt",
    "student",
    "uniform",
    "weibull",
]
