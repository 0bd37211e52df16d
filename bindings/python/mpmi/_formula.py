"""Building, reading and solving a model."""

import math
import operator
import os
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from typing import Any, Self, Unpack, cast, overload

import numpy
from numpy.typing import NDArray

from . import _pysmt
from ._array import Operands, TermArray, each, flat, labelled, number_ids
from ._library import Error, Handle, Status, encode, get_strings, lib, warn
from ._number import Scalar, to_text
from ._options import Options, Settings
from ._solution import Solution, counted
from ._tables import is_pandas, labels_of, refuse_masked, refuse_missing, subscript
from ._term import Builder, Operand, Term, is_array

Shape = int | Collection[Any]
"""A length, the lengths of several axes, or labels."""


@dataclass(frozen=True)
class Explanation:
    """The structure of a model as the solver sees it. The names and causes are those of the costliest clique."""

    components: int
    cliques: int
    width: int
    depth: int
    reals: list[str]
    booleans: list[str]
    causes: list[str]
    text: str = field(repr=False)
    dot: str = field(repr=False)

    def __str__(self) -> str:
        return self.text


def _integer_bounds(name: str, low: int | None, high: int | None) -> tuple[int, int]:
    least = -(2**63) if low is None else operator.index(low)
    greatest = 2**63 - 1 if high is None else operator.index(high)
    if not all(-(2**63) <= end < 2**63 for end in (least, greatest)):
        raise ValueError(f"the bounds of `{name}`, {low} and {high}, do not fit 64 bits")
    if least > greatest:
        raise Error(f"the bounds of `{name}`, {low} and {high}, are not an interval", Status.INVALID)
    return least, greatest


def _present(terms: Iterable[Operand]) -> Iterable[Operand]:
    if is_array(terms):
        refuse_missing(terms)
    return terms


class Formula:
    """A model under construction. Wherever a term is due, a number or a pysmt formula over the same names will do.

    A deep copy or a pickle of a formula and its variables together gives a new formula and that one's variables.
    """

    def __init__(self) -> None:
        self._builder = Builder(Handle(lib.mpmi_formula_free, lib.mpmi_formula_new()))

    @classmethod
    def _create(cls, options: Options, function: Callable[..., int], *arguments: object) -> Self:
        formula, settings = cls(), Settings(options)
        formula._builder = Builder(settings.create(lib.mpmi_formula_free, function, *arguments, settings.handle))
        return formula

    def copy(self) -> Self:
        """An independent formula with the same model. It takes terms over the variables that this one has now."""
        formula = type(self).__new__(type(self))
        vars(formula).update(vars(self), _builder=self._builder.copy())
        return formula

    __copy__ = copy

    def __repr__(self) -> str:
        return f"<Formula with {counted(lib.mpmi_formula_variable_count(self._builder.handle))}>"

    @classmethod
    def from_pysmt(cls, support: Operand, weight: Operand | None = None) -> Self:
        """The model whose variables are the symbols of a pysmt support and weight."""
        formula = cls()
        _pysmt.declare(formula._builder, support, weight)
        formula.add(support)
        if weight is not None:
            formula.add_weight(weight)
        return formula

    def _real_bounds(self, name: str, low: Scalar, high: Scalar) -> list[tuple[str, Term]]:
        if not low <= high or low == math.inf or high == -math.inf:
            raise ValueError(f"the bounds of `{name}`, {low} and {high}, are not an interval")
        # The C function takes doubles, which would round a Fraction.
        given = [("GE", low), ("LE", high)]
        return [(relation, self.term(bound)) for relation, bound in given if bound not in (-math.inf, math.inf)]

    def real(self, name: str, low: Scalar = -math.inf, high: Scalar = math.inf) -> Term:
        """Declares a real variable with low <= variable <= high."""
        bounds = self._real_bounds(name, low, high)
        variable = self._builder.make(lib.mpmi_real, encode(name), -math.inf, math.inf)
        for relation, bound in bounds:
            self.add(self._builder.compare(variable, relation, bound))
        return variable

    def integer(self, name: str, low: int | None = None, high: int | None = None) -> Term:
        """Declares an integer with low <= variable <= high. A bound that is left out must follow from the support."""
        return self._builder.make(lib.mpmi_int, encode(name), *_integer_bounds(name, low, high))

    def boolean(self, name: str) -> Term:
        """Declares a Boolean variable."""
        return self._builder.make(lib.mpmi_bool, encode(name))

    def _declare_all(
        self, declare: Callable[..., Term], check: Callable[..., object], name: str, shape: Shape, *bounds: object
    ) -> TermArray:
        """Declares all the elements, or none."""
        labels = labels_of(shape)
        terms = numpy.empty(cast(Any, shape if labels is None else len(labels)), object)
        for bound in bounds:
            refuse_masked(bound)
            # None leaves a bound out. In a plain array, the check below names the element whose bound is NaN.
            if is_pandas(bound, "Series", "DataFrame") and all(end is not None for end in numpy.asarray(bound).flat):
                refuse_missing(bound)
        ends = [numpy.broadcast_to(numpy.asarray(bound, object), terms.shape) for bound in bounds]
        places = list(numpy.ndindex(terms.shape))
        subscripts = [",".join(map(str, at)) for at in places] if labels is None else list(map(subscript, labels))
        if len(set(subscripts)) < len(subscripts):
            raise ValueError(f"two labels of `{name}` are written alike, and each variable needs a name of its own")
        elements: dict[tuple[int, ...], tuple[Any, ...]] = {
            at: (f"{name}[{text}]", *(end[at] for end in ends)) for at, text in zip(places, subscripts, strict=True)
        }
        for element in elements.values():
            check(*element)
            if lib.mpmi_formula_find(self._builder.handle, encode(element[0])):
                raise Error(f"`{element[0]}` is already declared; choose another name", Status.INVALID)
        for at, element in elements.items():
            terms[at] = declare(*element)
        return labelled(terms, labels)

    def reals(self, name: str, shape: Shape, low: Operands = -math.inf, high: Operands = math.inf) -> TermArray:
        """Declares an array of reals with names such as `x[0]` or `x[1,2]`. The bounds are broadcast to its shape.

        In place of a shape, a pandas index, a column's distinct values or a list of strings label the elements.
        """
        return self._declare_all(self.real, self._real_bounds, name, shape, low, high)

    def integers(self, name: str, shape: Shape, low: Operands | None = None, high: Operands | None = None) -> TermArray:
        """Declares an array of integers, as `reals` does."""
        return self._declare_all(self.integer, _integer_bounds, name, shape, low, high)

    def booleans(self, name: str, shape: Shape) -> TermArray:
        """Declares an array of Booleans, as `reals` does."""
        return self._declare_all(self.boolean, encode, name, shape)

    def parameter(self, name: str, value: Scalar) -> Term:
        """Declares a parameter: a number in weights that can be changed between solves."""
        self.term(value)  # Refuses a bad value before the name is taken.
        parameter = self._builder.make(lib.mpmi_parameter, encode(name), 0)
        self.set_parameter(parameter, value)
        return parameter

    def set_parameter(self, parameter: Term, value: Scalar) -> None:
        """Changes a parameter for later solves."""
        self._builder.change(lib.mpmi_set_parameter_text, self._builder.id(parameter), to_text(value))

    def set_point_masses(self, enabled: bool) -> None:
        """Sets whether each asserted equality counts, with the measure of the variables that it leaves."""
        self._builder.change(lib.mpmi_formula_set_point_masses, bool(enabled))

    @overload
    def term(self, value: Operand | str) -> Term: ...
    @overload
    def term(self, value: NDArray[Any] | list[Any] | tuple[Any, ...]) -> TermArray: ...
    def term(self, value: Any) -> Any:
        """The term for a number, a truth value, a pysmt formula, or SMT-LIB text such as "(< x 1)".

        A list or an array of terms and numbers gives a TermArray.
        """
        if isinstance(value, str):
            return self._builder.make(lib.mpmi_parse_term, encode(value))
        return each(self._builder.term, value)

    def sum(self, terms: Iterable[Operand]) -> Term:
        return self._builder.fold(lib.mpmi_sum, _present(terms))

    def product(self, terms: Iterable[Operand]) -> Term:
        return self._builder.fold(lib.mpmi_product, _present(terms))

    def minimum(self, terms: Iterable[Operand]) -> Term:
        return self._builder.fold(lib.mpmi_min, _present(terms))

    def maximum(self, terms: Iterable[Operand]) -> Term:
        return self._builder.fold(lib.mpmi_max, _present(terms))

    def select(self, index: Operand, entries: Iterable[Operand]) -> Term:
        """entries[index], where the support keeps the index within the table."""
        builder = self._builder
        return builder.make(
            lib.mpmi_select, builder.number(index)._id, *builder.array(builder.alike(_present(entries)))
        )

    def all_of(self, terms: Iterable[Operand]) -> Term:
        return self._builder.combine(lib.mpmi_and, _present(terms))

    def any_of(self, terms: Iterable[Operand]) -> Term:
        return self._builder.combine(lib.mpmi_or, _present(terms))

    def add(self, constraint: Operands) -> None:
        """Restricts the support to where a Boolean term holds, or each one in an array."""
        if isinstance(constraint, Term):
            self._builder.change(lib.mpmi_add_constraint, self._builder.id(constraint))
            return
        terms = list(map(self._builder.term, flat(constraint)))
        if is_pandas(constraint, "Series", "DataFrame") and numpy.asarray(constraint).dtype == bool:
            warn("this column holds plain truth values and no terms, so it constrains no variable")
        if len(terms) > 1:
            self._builder.combine(lib.mpmi_and, terms)  # Refuses a bad term before any is added.
        self._builder.change_each(lib.mpmi_add_constraint, [term._id for term in terms])

    def add_weight(self, weight: Operands) -> None:
        """Multiplies the weight by a term, or by each one in an array."""
        if is_array(weight):
            self._builder.change_each(lib.mpmi_add_weight, number_ids(self._builder, weight).ravel().tolist())
        else:
            self._builder.change(lib.mpmi_add_weight, self._builder.number_id(weight))

    def add_literal_weight(self, literal: Operands, weight: Operands) -> None:
        """Multiplies the weight by a term where the literal holds, and by 1 elsewhere. Arrays are broadcast."""
        self.add_weight(each(lambda condition, factor: self._builder.ite(condition, factor, 1), literal, weight))

    def add_query(self, name: str, query: Operand) -> None:
        """Stores a Boolean term under a name."""
        self._builder.change(lib.mpmi_add_query, encode(name), self._builder.id(query))

    def find(self, name: str) -> Term:
        """The variable or parameter with this name."""
        return self._builder.find(name)

    def _list(self, count: Callable[[Handle], int], item: Callable[..., int]) -> list[Term]:
        return [self._builder.make(item, index) for index in range(count(self._builder.handle))]

    @property
    def variables(self) -> list[Term]:
        """The variables, in the order of their declaration."""
        return self._list(lib.mpmi_formula_variable_count, lib.mpmi_formula_variable)

    @property
    def parameters(self) -> list[Term]:
        """The parameters, in the order of their declaration."""
        return self._list(lib.mpmi_formula_parameter_count, lib.mpmi_formula_parameter)

    @property
    def queries(self) -> dict[str, Term]:
        """The stored queries by their names."""
        names = get_strings(self._builder.handle, lib.mpmi_formula_query_count, lib.mpmi_formula_query_name)
        return {name: self._builder.make(lib.mpmi_formula_query, index) for index, name in enumerate(names)}

    def solve(self, **options: Unpack[Options]) -> Solution:
        """Computes Z, and returns the solution that answers all other queries."""
        settings = Settings(options)
        handle = settings.create(lib.mpmi_solution_free, lib.mpmi_solve, self._builder.handle, settings.handle)
        return Solution(handle, self._builder, settings)

    def explain(self, **options: Unpack[Options]) -> Explanation:
        """Describes the model's structure without solving it."""
        settings = Settings(options)
        handle = settings.create(lib.mpmi_explanation_free, lib.mpmi_explain, self._builder.handle, settings.handle)
        return Explanation(
            lib.mpmi_explanation_components(handle),
            lib.mpmi_explanation_cliques(handle),
            lib.mpmi_explanation_width(handle),
            lib.mpmi_explanation_depth(handle),
            get_strings(handle, lib.mpmi_explanation_real_count, lib.mpmi_explanation_real),
            get_strings(handle, lib.mpmi_explanation_bool_count, lib.mpmi_explanation_bool),
            get_strings(handle, lib.mpmi_explanation_cause_count, lib.mpmi_explanation_cause),
            lib.mpmi_explanation_text(handle).decode(),
            lib.mpmi_explanation_dot(handle).decode(),
        )

    def reduce(self, **options: Unpack[Options]) -> Self:
        """A model with the same Z that has only reals and no weight."""
        return self._create(options, lib.mpmi_formula_reduce, self._builder.handle)

    def to_smtlib(self, **options: Unpack[Options]) -> str:
        """The model as SMT-LIB that reads back to the same answers."""
        return self._builder.write(Settings(options)).decode()


def read(path: str | os.PathLike[str], **options: Unpack[Options]) -> Formula:
    """Reads SMT-LIB, density JSON or a density folder."""
    return Formula._create(options, lib.mpmi_formula_read, encode(os.fsencode(path)))


def parse(text: str | bytes, **options: Unpack[Options]) -> Formula:
    """Reads SMT-LIB or density JSON from memory."""
    data = text.encode() if isinstance(text, str) else text
    return Formula._create(options, lib.mpmi_formula_parse, len(data), data)
