"""Arrays of terms. NumPy indexes, broadcasts and reduces them, and each element goes through a rule for terms."""

from __future__ import annotations

import ctypes
import functools
import itertools
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import deepcopy
from typing import Any

import numpy
from numpy.typing import NDArray

from ._library import lib
from ._tables import Labels, Locator, is_pandas, refuse_missing
from ._term import EXACT_IN_A_FLOAT, Builder, Operand, Term, is_array

Operands = Operand | NDArray[Any] | Sequence[Any]
"""One operand, or an array of them."""


class TermArray(numpy.ndarray[Any, numpy.dtype[Any]]):
    """A NumPy array of terms, whose comparisons and logical operators give terms too."""

    # Makes `A.dot(x)` a TermArray.
    __array_priority__ = 1
    _labels: Labels | None = None

    @property
    def loc(self) -> Locator:
        """Indexes by label an array that was declared with labels: `x.loc["a"]`, or `x.loc[table.group]`."""
        if self._labels is None:
            raise AttributeError("this array has no labels; declare it with an index or a column in place of its shape")
        return Locator(self, self._labels)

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
        if function is numpy.dot and not options and _is_matrix_by_vector(*arguments):
            return apply_ufunc(numpy.matmul, "__call__", [*arguments], {})
        return _wrap(super().__array_function__(function, types, arguments, options))

    # Before NumPy 1.25, these two answer with a plain truth value if the shapes do not match.
    def __eq__(self, other: object) -> Any:
        return apply_ufunc(numpy.equal, "__call__", (self, other), {})

    def __ne__(self, other: object) -> Any:
        return apply_ufunc(numpy.not_equal, "__call__", (self, other), {})


class _Labelled(TermArray):
    """Elementwise operations and copies keep its labels. Slices and other views have none."""

    def __getitem__(self, key: Any) -> Any:
        if self._labels is not None and is_pandas(key, "Series", "Index") and key.dtype != bool:
            raise TypeError("this array has labels: write x.loc[column], or for positions x[column.to_numpy()]")
        return super().__getitem__(key)

    def copy(self, order: Any = "C") -> Any:
        return labelled(super().copy(order), self._labels)

    __copy__ = copy

    def __deepcopy__(self, memo: Any) -> Any:
        return labelled(deepcopy(numpy.asarray(self), memo), self._labels)

    def __reduce__(self) -> tuple[Any, ...]:
        return labelled, (numpy.asarray(self), self._labels)


def labelled(terms: NDArray[Any], labels: Labels | None) -> TermArray:
    """Pickles name this function."""
    array = terms.view(TermArray if labels is None else _Labelled)
    array._labels = labels
    return array


def _keep_labels(result: Any, operands: Iterable[Any]) -> Any:
    """Gives an elementwise result the labels of its operands, if those agree."""
    found = [operand._labels for operand in operands if isinstance(operand, _Labelled) and operand._labels is not None]
    fits = found and isinstance(result, TermArray) and result.shape == (len(found[0]),)
    return labelled(result, found[0]) if fits and all(labels == found[0] for labels in found) else result


def objects(operands: Any) -> NDArray[Any]:
    """A plain array of Python's objects, of which none is missing."""
    if not isinstance(operands, TermArray):
        refuse_missing(operands)
    return numpy.asarray(operands, dtype=object)


def flat(operands: Any) -> Iterable[Any]:
    """The elements of an array, or the one operand."""
    return objects(operands).flat if is_array(operands) else [operands]


def _wrap(result: Any) -> Any:
    return result.view(TermArray) if type(result) is numpy.ndarray and result.dtype == object else result


def _holds_numbers(operand: Any) -> bool:
    """Whether it is an array of NumPy's own floats or integers."""
    dtype = getattr(operand, "dtype", None)
    return isinstance(dtype, numpy.dtype) and dtype.kind in "fiu" and dtype.itemsize <= 8 and is_array(operand)


def builder_of(operands: Iterable[Any]) -> Builder | None:
    """The builder of the first term among operands and arrays of them, or its copy if a later term is the copy's."""
    builder = None
    for item in itertools.chain.from_iterable(flat(operand) for operand in operands if not _holds_numbers(operand)):
        if isinstance(item, Term):
            builder = item._builder if builder is None else builder.joined(item)
            if builder.recipes is None:
                break
    return builder


def each(function: Callable[..., Any], *operands: Any) -> Any:
    """Broadcasts a function over its operands. The result is a TermArray, unless none of them is an array."""
    if not any(map(is_array, operands)):
        return function(*operands)
    # The library may leave floating-point flags set, of which NumPy would warn.
    with numpy.errstate(all="ignore"):
        return _keep_labels(_wrap(numpy.frompyfunc(function, len(operands), 1)(*map(objects, operands))), operands)


def number_ids(builder: Builder, operands: Any) -> NDArray[numpy.uint64]:
    """`Builder.number_id` of each element. A value that a column repeats becomes a term once."""
    if _holds_numbers(operands):
        refuse_missing(operands)
        values = numpy.asarray(operands)
        if values.dtype.kind == "f" or (abs(values.astype(float)) < EXACT_IN_A_FLOAT).all():
            distinct, places = numpy.unique(values.ravel(), return_inverse=True)
            identities = builder.construct_each(lib.mpmi_const, distinct.astype(float).tolist())
            return numpy.array(identities, numpy.uint64)[places].reshape(values.shape)
    array = objects(operands)
    return numpy.fromiter(map(builder.number_id, array.flat), numpy.uint64, array.size).reshape(array.shape)


def _construct_each(builder: Builder, constructor: Callable[..., int], operands: Iterable[Any]) -> NDArray[Any]:
    """Broadcasts a constructor over arrays of its arguments, as C takes them."""
    columns = numpy.broadcast_arrays(*operands)
    identities = builder.construct_each(constructor, *(column.ravel().tolist() for column in columns))
    return numpy.array(identities, numpy.uint64).reshape(columns[0].shape)


def _terms(builder: Builder, identities: NDArray[Any], *, are_numbers: bool) -> Any:
    terms = map(Term, itertools.repeat(builder), identities.ravel().tolist(), itertools.repeat(are_numbers))
    return _wrap(numpy.fromiter(terms, object, identities.size).reshape(identities.shape)[()])


def compute_each(builder: Builder, constructor: Callable[..., int], operands: Sequence[Any]) -> Any:
    """Broadcasts `Builder.compute`. It works on whole columns, which is several times as fast as `each`."""
    if not any(map(is_array, operands)):
        return builder.compute(constructor, *operands)
    identities = _construct_each(builder, constructor, [number_ids(builder, operand) for operand in operands])
    return _keep_labels(_terms(builder, identities, are_numbers=True), operands)


def _is_matrix_by_vector(*operands: Any) -> bool:
    shapes: list[Any] = [getattr(operand, "shape", ()) for operand in operands]
    return [*map(len, shapes)] == [2, 1] and shapes[0][1] == shapes[1][0] > 0


def _matrix_by_vector(builder: Builder, matrix: Any, vector: Any) -> Any:
    products = _construct_each(builder, lib.mpmi_mul, [number_ids(builder, matrix), number_ids(builder, vector)])
    row = ctypes.c_uint64 * products.shape[1]
    rows = [row.from_buffer(products, offset) for offset in range(0, products.nbytes, ctypes.sizeof(row))]
    sums = builder.construct_each(lib.mpmi_sum, [len(vector)] * len(rows), rows)
    return _terms(builder, numpy.array(sums, numpy.uint64), are_numbers=True)


def _apply(rule: Callable[..., Term], operands: Sequence[Any]) -> Any:
    return each(functools.partial(rule, builder_of(operands)), *operands)


def _operator(function: Callable[..., Any]) -> Callable[..., Term]:
    return lambda builder, first, *others: function(builder.term(first), *others)


def _extreme(constructor: Callable[..., int]) -> Callable[..., Term]:
    return lambda builder, *operands: builder.fold(constructor, operands)


def _function(constructor: Callable[..., int]) -> Callable[..., Term]:
    return lambda builder, *operands: builder.compute(constructor, *operands)


# The ufuncs that are one constructor each.
_CONSTRUCTORS: dict[str, Callable[..., int]] = {
    "add": lib.mpmi_add,
    "subtract": lib.mpmi_sub,
    "multiply": lib.mpmi_mul,
    "divide": lib.mpmi_div,
    "negative": lib.mpmi_neg,
    "absolute": lib.mpmi_abs,
    "floor": lib.mpmi_floor,
    "exp": lib.mpmi_exp,
    "log": lib.mpmi_log,
    "sqrt": lib.mpmi_sqrt,
    "sin": lib.mpmi_sin,
    "cos": lib.mpmi_cos,
}
_OPERATORS: dict[str, Callable[..., Any]] = {
    "floor_divide": operator.floordiv,
    "remainder": operator.mod,
    "power": operator.pow,
    "positive": operator.pos,
    "log1p": lambda a: numpy.log(1 + a),
    "expm1": lambda a: numpy.exp(a) - 1,
    "logaddexp": lambda a, b: numpy.log(numpy.exp(a) + numpy.exp(a._builder.term(b))),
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
    **{name: _function(constructor) for name, constructor in _CONSTRUCTORS.items()},
    **{name: _operator(function) for name, function in _OPERATORS.items()},
    "minimum": _extreme(lib.mpmi_min),
    "maximum": _extreme(lib.mpmi_max),
    "clip": lambda builder, a, low, high: _RULES["minimum"](builder, _RULES["maximum"](builder, a, low), high),
}
# What a reduction starts from. It also makes the sum of one Boolean a number.
_IDENTITIES = {"add": 0, "multiply": 1, "logical_and": True, "logical_or": False}


def apply_ufunc(ufunc: numpy.ufunc, method: str, inputs: Sequence[Any], options: dict[str, Any]) -> Any:
    """NumPy's protocol, for terms and for arrays of them."""
    name, builder, outputs = ufunc.__name__, builder_of(inputs), options.get("out")
    if name not in _RULES and ufunc is not numpy.matmul:
        raise TypeError(f"numpy.{name} does not take terms")
    if builder is not None and method == "__call__" and not options:
        if name in _CONSTRUCTORS:
            return compute_each(builder, _CONSTRUCTORS[name], inputs)
        if ufunc is not numpy.matmul:
            return each(functools.partial(_RULES[name], builder), *inputs)
        if _is_matrix_by_vector(*inputs):
            return _matrix_by_vector(builder, *inputs)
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
