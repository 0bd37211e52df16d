"""Weighted model integration: build or read a Formula, solve it once, and query the Solution."""

from ._belief import Belief
from ._densities import (
    beta,
    binomial,
    cauchy,
    exp,
    exponential,
    gamma,
    laplace,
    log,
    logistic,
    lognormal,
    normal,
    poisson,
    sqrt,
    student,
    uniform,
)
from ._formula import Explanation, Formula, parse, read
from ._library import Error, Status
from ._library import lib as _lib
from ._number import Number
from ._options import Options
from ._solution import Marginal, Solution
from ._term import Term, iff, implies, ite

__version__: str = _lib.mpmi_version().decode()
__all__ = [
    "Belief",
    "Error",
    "Explanation",
    "Formula",
    "Marginal",
    "Number",
    "Options",
    "Solution",
    "Status",
    "Term",
    "beta",
    "binomial",
    "cauchy",
    "exp",
    "exponential",
    "gamma",
    "iff",
    "implies",
    "ite",
    "laplace",
    "log",
    "logistic",
    "lognormal",
    "normal",
    "parse",
    "poisson",
    "read",
    "sqrt",
    "student",
    "uniform",
]
