"""Turns pysmt's formulas into terms, without recursion, as they may be thousands deep. pysmt is imported on demand."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

from ._library import Error, Status, encode, lib

if TYPE_CHECKING:
    from ._term import Builder, Term


@runtime_checkable
class Node(Protocol):
    """A formula or a term of pysmt."""

    def node_type(self) -> int: ...


def _constant(node: Any) -> Fraction:
    value = node.constant_value()
    return Fraction(int(value.numerator), int(value.denominator))


def declare(builder: Builder, *roots: Any) -> None:
    """Declares the symbols of those roots that are pysmt formulas, in the order in which pysmt made them."""
    nodes: list[Any] = [root for root in roots if isinstance(root, Node)]
    symbols = {symbol for node in nodes for symbol in node.get_free_variables()}
    for symbol in sorted(symbols, key=lambda symbol: symbol.node_id()):
        name, sort = encode(symbol.symbol_name()), symbol.symbol_type()
        if sort.is_bool_type():
            builder.make(lib.mpmi_bool, name)
        elif sort.is_real_type():
            builder.make(lib.mpmi_real, name, float("-inf"), float("inf"))
        elif sort.is_int_type():
            builder.make(lib.mpmi_int, name, -(2**63), 2**63 - 1)
        else:
            raise Error(f"`{symbol}` has the sort {sort}; only Real, Int and Bool are supported", Status.UNSUPPORTED)


def _rules(builder: Builder) -> dict[int, Callable[[Any, list[Term]], Term]]:
    from pysmt import operators as op

    return {
        op.SYMBOL: lambda node, _: builder.find(node.symbol_name()),
        op.BOOL_CONSTANT: lambda node, _: builder.term(node.is_true()),
        op.REAL_CONSTANT: lambda node, _: builder.term(_constant(node)),
        op.INT_CONSTANT: lambda node, _: builder.term(_constant(node)),
        op.TOREAL: lambda _, terms: terms[0],
        op.AND: lambda _, terms: builder.combine(lib.mpmi_and, terms),
        op.OR: lambda _, terms: builder.combine(lib.mpmi_or, terms),
        op.PLUS: lambda _, terms: builder.combine(lib.mpmi_sum, terms),
        op.TIMES: lambda _, terms: builder.combine(lib.mpmi_product, terms),
        op.NOT: lambda _, terms: ~terms[0],
        op.IMPLIES: lambda _, terms: builder.apply(lib.mpmi_implies, *terms),
        op.IFF: lambda _, terms: builder.apply(lib.mpmi_iff, *terms),
        op.ITE: lambda _, terms: builder.apply(lib.mpmi_ite, *terms),
        op.MINUS: lambda _, terms: terms[0] - terms[1],
        op.DIV: lambda _, terms: terms[0] / terms[1],
        op.POW: lambda _, terms: terms[0] ** terms[1],
        op.LE: lambda _, terms: terms[0] <= terms[1],
        op.LT: lambda _, terms: terms[0] < terms[1],
        op.EQUALS: lambda _, terms: terms[0] == terms[1],
    }


def convert(builder: Builder, root: Any) -> Term:
    """The term for a pysmt formula, whose symbols stand for the variables and parameters of the same names."""
    rules, stack = _rules(builder), [root]
    terms: dict[Any, Term] = {}
    while stack:
        node = stack.pop()
        if node in terms:
            continue
        if node.node_type() not in rules or (node.is_div() and node.get_type().is_int_type()):
            raise Error(f"the operator of `{node.serialize(threshold=3)}` is not supported", Status.UNSUPPORTED)
        if missing := [argument for argument in node.args() if argument not in terms]:
            stack += [node, *missing]
        else:
            terms[node] = rules[node.node_type()](node, [terms[argument] for argument in node.args()])
    return terms[root]
