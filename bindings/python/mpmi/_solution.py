"""The queries on a solved model."""

from __future__ import annotations

import ctypes
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy
from numpy.typing import ArrayLike, NDArray

from ._array import Operands, flat, objects
from ._belief import Belief
from ._broadcast import over_arrays
from ._library import CONSTANTS, Handle, get, get_strings, lib, unsigned, warn
from ._number import Outputs, Result, Scalar, ask, to_text
from ._options import Settings
from ._samples import Columns, by_name, in_arrays
from ._summary import Summary, named, summarise
from ._tables import refuse_missing
from ._term import Builder, Operand, Term

if TYPE_CHECKING:
    from ._formula import Formula


_GUARANTEES = {CONSTANTS[name.upper()]: name for name in ("exact", "bounded", "searched", "statistical")}


def counted(variables: int) -> str:
    return f"{variables} variable{'' if variables == 1 else 's'}"


class Marginal(NamedTuple):
    mean: Result
    variance: Result


class Solution:
    """A solved model. It is immutable, and threads may query it at once. A Boolean term counts as 0 or 1 in moments.

    A probability or a moment of an array of terms is an array.
    """

    def __init__(self, handle: Handle, builder: Builder, settings: Settings, told: Collection[str] = ()) -> None:
        self._handle, self._builder, self._settings = handle, builder, settings
        for message in self.warnings:
            if message not in told:
                warn(message)

    def __repr__(self) -> str:
        z = Outputs(1)
        self._settings.run(lib.mpmi_solution_z, self._handle, None, z)
        return f"<Solution with Z = {z.brief(0)} over {counted(lib.mpmi_solution_variable_count(self._handle))}>"

    def _ask(self, query: Callable[..., int], *arguments: object) -> Result:
        return ask(self._settings, 1, query, self._handle, *arguments)[0]

    def _list(self, count: Callable[[Handle], int], item: Callable[..., int]) -> list[Term]:
        ids = (get(ctypes.c_uint64, item, self._handle, index) for index in range(count(self._handle)))
        return [Term(self._builder, identity) for identity in ids]

    def _condition(self, function: Callable[..., int], *arguments: object) -> Solution:
        handle = self._settings.create(lib.mpmi_solution_free, function, self._handle, *arguments)
        return Solution(handle, self._builder, self._settings, self.warnings)

    @property
    def z(self) -> Result:
        """The weighted model integral."""
        return self._ask(lib.mpmi_solution_z)

    @property
    def guarantee(self) -> str:
        """What the error estimates rest on: "exact", "bounded", "searched" or "statistical"."""
        return _GUARANTEES[get(ctypes.c_int32, lib.mpmi_solution_guarantee, self._handle)]

    @property
    def warnings(self) -> list[str]:
        """What the user should know, such as an equality of measure zero."""
        return get_strings(self._handle, lib.mpmi_solution_warning_count, lib.mpmi_solution_warning)

    @property
    def variables(self) -> list[Term]:
        """The variables, in the order of samples and points."""
        return self._list(lib.mpmi_solution_variable_count, lib.mpmi_solution_variable)

    @property
    def parameters(self) -> list[Term]:
        """The parameters, in the order of the gradient."""
        return self._list(lib.mpmi_solution_parameter_count, lib.mpmi_solution_parameter)

    @over_arrays
    def probability(self, event: Operand) -> Result:
        return self._ask(lib.mpmi_solution_probability, self._builder.id(event))

    def probabilities(self, events: Iterable[Operand]) -> list[Result]:
        """The probability of each event, computed in parallel."""
        count, array = self._builder.array(events)
        return ask(self._settings, count, lib.mpmi_solution_probabilities, self._handle, count, array)

    @over_arrays
    def expectation(self, term: Operand) -> Result:
        return self._ask(lib.mpmi_solution_expectation, self._builder.id(term))

    @over_arrays
    def mean(self, term: Operand) -> Result:
        return self._ask(lib.mpmi_solution_mean, self._builder.id(term))

    @over_arrays
    def variance(self, term: Operand) -> Result:
        return self._ask(lib.mpmi_solution_variance, self._builder.id(term))

    @over_arrays
    def moment(self, term: Operand, order: int) -> Result:
        """E[term ** order]."""
        return self._ask(lib.mpmi_solution_moment, self._builder.id(term), unsigned(order, 32, "order"))

    @over_arrays
    def central_moment(self, term: Operand, order: int) -> Result:
        """E[(term - mean) ** order]."""
        return self._ask(lib.mpmi_solution_central_moment, self._builder.id(term), unsigned(order, 32, "order"))

    @over_arrays
    def covariance(self, a: Operand, b: Operand) -> Result:
        return self._ask(lib.mpmi_solution_covariance, self._builder.id(a), self._builder.id(b))

    def marginals(self, variables: Iterable[Operand] | None = None) -> list[Marginal]:
        """The mean and variance of these variables, or of all, computed in parallel."""
        count, array = self._builder.array(self.variables if variables is None else variables)
        means = Outputs(count)
        variances = ask(self._settings, count, lib.mpmi_solution_marginals, self._handle, count, array, None, means)
        return list(map(Marginal, means.results(), variances))

    def summary(
        self, terms: Operands | Mapping[str, Any] | None = None, *, quantiles: Sequence[float] = (0.05, 0.5, 0.95)
    ) -> Summary:
        """The mean, deviation and quantiles of all variables, of some, or of a mapping from names to terms or arrays.

        What does not exist is NaN. So is what cannot be computed, with a warning.
        """
        return summarise(self, dict(named(self.variables if terms is None else terms)), list(quantiles))

    def density(self, point: ArrayLike) -> Result:
        """The normalised density at a point: one value for each variable, with Booleans as 0 and 1."""
        refuse_missing(point)
        values = numpy.array(point, numpy.float64).ravel()
        return self._ask(lib.mpmi_solution_density, values.size, values.ctypes)

    def gradient(self) -> list[Result]:
        """The derivative of log |Z| by each parameter."""
        count = lib.mpmi_solution_parameter_count(self._handle)
        return ask(self._settings, count, lib.mpmi_solution_gradient, self._handle, count)

    def belief(self, variable: Operand) -> Belief:
        """The marginal of a real variable, or of a term such as a sum or a maximum."""
        term = self._builder.number(variable)
        handle = self._settings.create(lib.mpmi_belief_free, lib.mpmi_solution_belief, self._handle, term._id)
        return Belief(handle, self._settings, self._builder.term(variable)._name_or("a term"))

    def sample(self, count: int, *, seed: int, first: int = 0) -> NDArray[numpy.float64]:
        """One row for each independent sample, and one column for each variable. Row i is the seed's (first + i)th."""
        rows = numpy.empty((count, lib.mpmi_solution_variable_count(self._handle)))
        start = unsigned(seed, 64, "seed"), unsigned(first, 64, "first")
        self._settings.run(lib.mpmi_solution_sample, self._handle, *start, *rows.shape, rows.ctypes)
        return rows

    def sample_columns(self, count: int, *, seed: int, first: int = 0) -> Columns:
        """`sample` with a column of floats, integers or truth values for each name. `pandas.DataFrame` takes it."""
        return by_name(self.variables, self.sample(count, seed=seed, first=first))

    def sample_arrays(self, count: int, *, seed: int, chains: int = 1) -> Columns:
        """`sample` by the names of arrays, each of the shape (chains, count, *its own). `arviz.from_dict` takes it."""
        rows = unsigned(chains, 32, "chains") * unsigned(count, 63, "count")
        return in_arrays(self.sample_columns(rows, seed=seed), chains, count)

    def given(self, evidence: Operands) -> Solution:
        """The solution in which a Boolean term holds as well, or each one in an array."""
        return self._condition(lib.mpmi_solution_given, self._builder.combine(lib.mpmi_and, flat(evidence))._id)

    def observe(self, variable: Operands | Mapping[Term, Scalar], value: Operands | None = None) -> Solution:
        """The solution in which a variable has a value, or each variable or linear term of a mapping has its own.

        An array of variables takes values that are broadcast to its shape. For reals, Z becomes a density. A mapping or
        an array costs one solve at most.
        """
        if isinstance(variable, Mapping):
            if value is not None:
                raise TypeError("a mapping holds its own values")
            return self._observe_all(variable.items())
        if value is None:
            raise TypeError("give the value of the variable, or a mapping from variables to values")
        terms = objects(variable)
        pairs = list(zip(terms.flat, numpy.broadcast_to(objects(value), terms.shape).flat, strict=True))
        if len(pairs) != 1:
            return self._observe_all(pairs)
        term, number = pairs[0]
        if isinstance(number, bool | numpy.bool_ | float):
            return self._condition(lib.mpmi_solution_observe, self._builder.id(term), float(number))
        return self._condition(lib.mpmi_solution_observe_text, self._builder.id(term), to_text(number))

    def _observe_all(self, values: Iterable[tuple[Term, Scalar]]) -> Solution:
        terms, doubles = [], []
        for term, value in values:
            # A number that is no double keeps its exact value as a part of the term.
            is_double = isinstance(value, bool | numpy.bool_ | float) or value in (0, 1)
            exact = None if is_double else self._builder.make(lib.mpmi_const_text, to_text(value))
            terms.append(term if exact is None else term - exact)
            doubles.append(float(value) if is_double else 0.0)
        count, array = self._builder.array(terms)
        return self._condition(lib.mpmi_solution_observe_all, count, array, (ctypes.c_double * count)(*doubles))

    def update(self, formula: Formula) -> Solution:
        """The solution of the formula as it stands now, with this one's options and evidence."""
        return self._condition(lib.mpmi_solution_update, formula._builder.handle)
