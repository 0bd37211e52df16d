"""Building, reading and solving a model."""

import math
import operator
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Self, Unpack

from . import _pysmt
from ._library import Handle, encode, get_strings, lib
from ._number import Scalar, to_text
from ._options import Options, Settings
from ._solution import Solution
from ._term import Builder, Operand, Term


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


class Formula:
    """A model under construction. Wherever a term is due, a number or a pysmt formula over the same names will do."""

    def __init__(self) -> None:
        self._builder = Builder(Handle(lib.mpmi_formula_free, lib.mpmi_formula_new()))

    @classmethod
    def _create(cls, options: Options, function: Callable[..., int], *arguments: object) -> Self:
        formula, settings = cls(), Settings(options)
        formula._builder = Builder(settings.create(lib.mpmi_formula_free, function, *arguments, settings.handle))
        return formula

    @classmethod
    def from_pysmt(cls, support: _pysmt.Node, weight: _pysmt.Node | None = None) -> Self:
        """The model whose variables are the symbols of a pysmt support and weight."""
        formula = cls()
        _pysmt.declare(formula._builder, support, *([] if weight is None else [weight]))
        formula.add(support)
        if weight is not None:
            formula.add_weight(weight)
        return formula

    def real(self, name: str, low: Scalar = -math.inf, high: Scalar = math.inf) -> Term:
        """Declares a real variable with low <= variable <= high."""
        if not low <= high or low == math.inf or high == -math.inf:
            raise ValueError(f"the bounds of `{name}`, {low} and {high}, are not an interval")
        # The C function takes doubles, which would round a Fraction.
        given = [("GE", low), ("LE", high)]
        bounds = [(relation, self.term(bound)) for relation, bound in given if bound not in (-math.inf, math.inf)]
        variable = self._builder.make(lib.mpmi_real, encode(name), -math.inf, math.inf)
        for relation, bound in bounds:
            self.add(self._builder.compare(variable, relation, bound))
        return variable

    def integer(self, name: str, low: int | None = None, high: int | None = None) -> Term:
        """Declares an integer with low <= variable <= high. A bound that is left out must follow from the support."""
        ends = [-(2**63) if low is None else operator.index(low), 2**63 - 1 if high is None else operator.index(high)]
        if not all(-(2**63) <= end < 2**63 for end in ends):
            raise ValueError(f"the bounds of `{name}`, {low} and {high}, do not fit 64 bits")
        return self._builder.make(lib.mpmi_int, encode(name), *ends)

    def boolean(self, name: str) -> Term:
        """Declares a Boolean variable."""
        return self._builder.make(lib.mpmi_bool, encode(name))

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

    def term(self, value: Operand | str) -> Term:
        """The term for a number, a truth value, a pysmt formula, or SMT-LIB text such as "(< x 1)"."""
        if isinstance(value, str):
            return self._builder.make(lib.mpmi_parse_term, encode(value))
        return self._builder.term(value)

    def sum(self, terms: Iterable[Operand]) -> Term:
        return self._builder.combine(lib.mpmi_sum, terms)

    def product(self, terms: Iterable[Operand]) -> Term:
        return self._builder.combine(lib.mpmi_product, terms)

    def minimum(self, terms: Iterable[Operand]) -> Term:
        return self._builder.combine(lib.mpmi_min, terms)

    def maximum(self, terms: Iterable[Operand]) -> Term:
        return self._builder.combine(lib.mpmi_max, terms)

    def select(self, index: Operand, entries: Iterable[Operand]) -> Term:
        """entries[index], where the support keeps the index within the table."""
        return self._builder.make(lib.mpmi_select, self._builder.id(index), *self._builder.array(entries))

    def all_of(self, terms: Iterable[Operand]) -> Term:
        return self._builder.combine(lib.mpmi_and, terms)

    def any_of(self, terms: Iterable[Operand]) -> Term:
        return self._builder.combine(lib.mpmi_or, terms)

    def add(self, constraint: Operand) -> None:
        """Restricts the support to where a Boolean term holds."""
        self._builder.change(lib.mpmi_add_constraint, self._builder.id(constraint))

    def add_weight(self, weight: Operand) -> None:
        """Multiplies the weight by a real term."""
        self._builder.change(lib.mpmi_add_weight, self._builder.id(weight))

    def add_literal_weight(self, literal: Operand, weight: Operand) -> None:
        """Multiplies the weight by a real term where the literal holds, and by 1 elsewhere."""
        self._builder.change(lib.mpmi_add_literal_weight, self._builder.id(literal), self._builder.id(weight))

    def add_query(self, name: str, query: Operand) -> None:
        """Stores a Boolean term under a name."""
        self._builder.change(lib.mpmi_add_query, encode(name), self._builder.id(query))

    def find(self, name: str) -> Term:
        """The variable or parameter with this name."""
        return self._builder.make(lib.mpmi_formula_find, encode(name))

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
        settings = Settings(options)
        text = settings.create(lib.mpmi_text_free, lib.mpmi_formula_write, self._builder.handle, settings.handle)
        return str(lib.mpmi_text_string(text), "utf-8")


def read(path: str | os.PathLike[str], **options: Unpack[Options]) -> Formula:
    """Reads SMT-LIB, density JSON or a density folder."""
    return Formula._create(options, lib.mpmi_formula_read, encode(os.fsencode(path)))


def parse(text: str | bytes, **options: Unpack[Options]) -> Formula:
    """Reads SMT-LIB or density JSON from memory."""
    data = text.encode() if isinstance(text, str) else text
    return Formula._create(options, lib.mpmi_formula_parse, len(data), data)
