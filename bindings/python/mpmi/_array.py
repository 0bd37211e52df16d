"""Arrays of terms. NumPy indexes, broadcasts and reduces them, and each element goes through a rule for terms."""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy
from numpy.typing import NDArray

from ._library import lib
from ._term import Builder, Operand, Term, is_array

Operands = Operand | NDArray[Any] | Sequence[Any]
"""One operand, or an array of them."""


class TermArray(numpy.ndarray[Any, numpy.dtype[Any]]):
    """A NumPy array of terms, whose comparisons and logical operators give terms too."""

    # Makes `A.dot(x)` a TermArray.
    __array_priority__ = 1

    def __array_ufunc__(self, ufunc: numpy.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return apply_ufunc(ufunc, method, inputs, options)

    def __array_function__(
        self,
        function: Callable[..., Any],
        types: Iterable[type],
        arguments: Iterable[Any],
        options: Mapping[str, Any],
    ) -> Any:
        if function is numpy.where and len(operands := [*arguments]) == 3:
            return _apply(Builder.ite, operands) if builder_of(operands) else function(*map(objects, operands))
        return _wrap(super().__array_function__(function, types, arguments, options))

    # Before NumPy 1.25, these two answer with a plain truth value if the shapes do not match.
    def __eq__(self, other: object) -> Any:
        return apply_ufunc(numpy.equal, "__call__", (self, other), {})

    def __ne__(self, other: object) -> Any:
        return apply_ufunc(numpy.not_equal, "__call__", (self, other), {})


def objects(operands: Any) -> NDArray[Any]:
    """A plain array of Python's objects."""
    if isinstance(operands, numpy.ma.MaskedArray) and operands.mask.any():
        raise ValueError("an array has masked entries; leave them out, or fill them in")
    return numpy.asarray(operands, dtype=object)


def flat(operands: Any) -> Iterable[Any]:
    """The elements of an array, or the one operand."""
    return objects(operands).flat if is_array(operands) else [operands]


def _wrap(result: Any) -> Any:
    return result.view(TermArray) if type(result) is numpy.ndarray and result.dtype == object else result


def builder_of(operands: Iterable[Any]) -> Builder | None:
    """The builder of the first term among operands and arrays of them."""
    return next((item._builder for operand in operands for item in flat(operand) if isinstance(item, Term)), None)


def each(function: Callable[..., Any], *operands: Any) -> Any:
    """Broadcasts a function over its operands. The result is a TermArray, unless none of them is an array."""
    if not any(map(is_array, operands)):
        return function(*operands)
    # The library may leave floating-point flags set, of which NumPy would warn.
    with numpy.errstate(all="ignore"):
        return _wrap(numpy.frompyfunc(function, len(operands), 1)(*map(objects, operands)))


def _apply(rule: Callable[..., Term], operands: Sequence[Any]) -> Any:
    return each(functools.partial(rule, builder_of(operands)), *operands)


def _operator(function: Callable[..., Any]) -> Callable[..., Term]:
    return lambda builder, first, *others: function(builder.term(first), *others)


def _extreme(constructor: Callable[..., int]) -> Callable[..., Term]:
    return lambda builder, *operands: builder.fold(constructor, operands)


_OPERATORS: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "power": operator.pow,
    "negative": operator.neg,
    "positive": operator.pos,
    "absolute": abs,
    "floor": math.floor,
    "square": lambda a: a**2,
    "reciprocal": lambda a: 1 / a,
    "less": operator.lt,
    "less_equal": operator.le,
    "equal": operator.eq,
    "not_equal": operator.ne,
    "greater_equal": operator.ge,
    "greater": operator.gt,
    **dict.fromkeys(["bitwise_and", "logical_and"], operator.and_),
    **dict.fromkeys(["bitwise_or", "logical_or"], operator.or_),
    **dict.fromkeys(["bitwise_xor", "logical_xor"], operator.xor),
    **dict.fromkeys(["invert", "logical_not"], operator.invert),
}
# By the name of each ufunc. A rule takes the builder and the operands.
_RULES: dict[str, Callable[..., Term]] = {
    **{name: _operator(function) for name, function in _OPERATORS.items()},
    "minimum": _extreme(lib.mpmi_min),
    "maximum": _extreme(lib.mpmi_max),
    "clip": lambda builder, a, low, high: _RULES["minimum"](builder, _RULES["maximum"](builder, a, low), high),
    "exp": lambda builder, a: builder.compute(lib.mpmi_exp, a),
    "log": lambda builder, a: builder.compute(lib.mpmi_log, a),
    "sqrt": lambda builder, a: builder.compute(lib.mpmi_sqrt, a),
}
# What a reduction starts from. It also makes the sum of one Boolean a number.
_IDENTITIES = {"add": 0, "multiply": 1, "logical_and": True, "logical_or": False}


def apply_ufunc(ufunc: numpy.ufunc, method: str, inputs: Sequence[Any], options: dict[str, Any]) -> Any:
    """NumPy's protocol, for terms and for arrays of them."""
    name, builder, outputs = ufunc.__name__, builder_of(inputs), options.get("out")
    if name not in _RULES and ufunc is not numpy.matmul:
        raise TypeError(f"numpy.{name} does not take terms")
    if method == "at":
        inputs = [numpy.asarray(inputs[0]), inputs[1], *map(objects, inputs[2:])]
    else:
        inputs = [objects(inputs[0]), *(inputs[1:] if method == "reduceat" else map(objects, inputs[1:]))]
    if outputs:
        options["out"] = tuple(numpy.asarray(output) for output in outputs)
    if builder is not None and ufunc is not numpy.matmul:
        rule = functools.partial(_RULES[name], builder)
        # An identity, even of None, lets NumPy reduce over several axes at once.
        order = {"identity": None} if name in (*_IDENTITIES, "minimum", "maximum") else {}
        ufunc = numpy.frompyfunc(rule, ufunc.nin, 1, **order)
        options.pop("dtype", None)
        if method == "reduce" and name in _IDENTITIES:
            options.setdefault("initial", builder.term(_IDENTITIES[name]))
    with numpy.errstate(all="ignore"):
        result = getattr(ufunc, method)(*inputs, **options)
    return outputs[0] if outputs else _wrap(result)
