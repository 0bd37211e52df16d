"""The functions that are no operators. Each takes terms, numbers and arrays of them, and gives numbers for numbers."""

import functools
from collections.abc import Callable
from typing import Any

from ._array import TermArray, builder_of, compute_each, each
from ._broadcast import Broadcast, P, positional
from ._formula import Formula
from ._library import Error, Status, lib
from ._term import Builder, Operand, Term, is_array
from ._values import Values


def _evaluate(build: Callable[..., Any], operands: tuple[Any, ...]) -> Any:
    """The value for operands without a term: its expectation in an empty model, exactly if that is possible."""
    empty = Formula()
    terms = build(empty._builder, operands)
    solve = functools.cache(empty.solve)

    def value(term: Term, exact: bool = True) -> Any:
        try:
            result = solve(exact=exact).expectation(term)
        except Error as error:
            if exact and error.status == Status.UNSUPPORTED:
                return value(term, exact=False)
            raise
        return bool(result) if term.is_bool else result

    return each(value, terms).view(Values) if is_array(terms) else value(terms)


def _public(function: Callable[..., Any], build: Callable[[Builder, tuple[Any, ...]], Any]) -> Any:
    def broadcast(*operands: Any) -> Any:
        builder = builder_of(operands)
        return _evaluate(build, operands) if builder is None else build(builder, operands)

    return positional(function, broadcast)


def elementwise(function: Callable[P, Term]) -> Broadcast[P, Term, TermArray]:
    """Broadcasts a function, and makes its first operand a term."""
    body: Callable[..., Term] = function

    def build(builder: Builder, operands: tuple[Any, ...]) -> Any:
        return each(lambda first, *others: body(builder.term(first), *others), *operands)

    described: Broadcast[P, Term, TermArray] = _public(function, build)
    return described


def numeric(constructor: Callable[..., int]) -> Callable[[Callable[P, None]], Broadcast[P, Term, TermArray]]:
    """Broadcasts a constructor of the library that takes numbers, with a function's name, parameters and text."""
    return lambda function: _public(function, lambda builder, operands: compute_each(builder, constructor, operands))


def _builder(first: Operand) -> Builder:
    assert isinstance(first, Term), "elementwise sees to it"
    return first._builder


@elementwise
def ite(condition: Operand, then: Operand, otherwise: Operand) -> Term:
    """If, then, else. It is Boolean if both branches are."""
    return _builder(condition).ite(condition, then, otherwise)


@elementwise
def implies(premise: Operand, conclusion: Operand) -> Term:
    """True unless the premise holds and the conclusion does not."""
    return _builder(premise).apply(lib.mpmi_implies, premise, conclusion)


@elementwise
def iff(a: Operand, b: Operand) -> Term:
    """True when two Boolean terms agree."""
    return _builder(a).apply(lib.mpmi_iff, a, b)


@elementwise
def minimum(a: Operand, b: Operand) -> Term:
    """The lesser of two linear terms. The least in an array is its `min()`."""
    return _builder(a).fold(lib.mpmi_min, (a, b))


@elementwise
def maximum(a: Operand, b: Operand) -> Term:
    """The greater of two linear terms. The greatest in an array is its `max()`."""
    return _builder(a).fold(lib.mpmi_max, (a, b))
