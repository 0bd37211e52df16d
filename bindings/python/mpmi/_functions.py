"""The functions that are no operators. Each takes terms, numbers and arrays of them, and gives numbers for numbers."""

from collections.abc import Callable
from typing import Any

import numpy

from ._array import TermArray, builder_of, each
from ._broadcast import Broadcast, P, positional
from ._formula import Formula
from ._library import Error, Status, lib
from ._term import Builder, Operand, Term, is_array


def _evaluate(function: Callable[..., Term], operands: tuple[Any, ...]) -> Any:
    """The value for operands without a term: its expectation in an empty model, exactly if that is possible."""
    empty = Formula()
    terms = each(lambda first, *others: function(empty._builder.term(first), *others), *operands)

    def value(term: Term, exact: bool = True) -> Any:
        try:
            result = empty.solve(exact=exact).expectation(term)
        except Error as error:
            if exact and error.status == Status.UNSUPPORTED:
                return value(term, exact=False)
            raise
        return bool(result) if term.is_bool else result

    # An array keeps its Numbers, which may lie beyond a float's range.
    return numpy.asarray(each(value, terms)) if is_array(terms) else value(terms)


def elementwise(function: Callable[P, Term]) -> Broadcast[P, Term, TermArray]:
    """Broadcasts a function, and makes its first operand a term."""
    body: Callable[..., Term] = function

    def broadcast(*operands: Any) -> Any:
        builder = builder_of(operands)
        if builder is None:
            return _evaluate(body, operands)
        return each(lambda first, *others: body(builder.term(first), *others), *operands)

    described: Broadcast[P, Term, TermArray] = positional(function, broadcast)
    return described


def _builder(first: Operand) -> Builder:
    assert isinstance(first, Term), "elementwise sees to it"
    return first._builder


def compute(constructor: Callable[..., int], *operands: Operand) -> Term:
    """The body of an elementwise function of numbers."""
    return _builder(operands[0]).compute(constructor, *operands)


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
