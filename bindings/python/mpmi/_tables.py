"""Tables of data: their missing values, and their labels. pandas is never imported, only recognised."""

import math
import sys
from collections.abc import Hashable, Iterator
from decimal import Decimal
from typing import Any

import numpy

from ._library import Error, Status

Labels = dict[Hashable, int]
"""The position of each label."""


def is_pandas(value: object, *kinds: str) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, tuple(getattr(pandas, kind) for kind in kinds))


def _place(values: Any, at: tuple[int, ...]) -> str:
    """A row by its label if it has one, and otherwise by its position."""
    if is_pandas(values, "DataFrame"):
        return f"row {values.index[at[0]]} of column `{values.columns[at[1]]}`"
    if is_pandas(values, "Series"):
        return f"row {values.index[at[0]]}" + ("" if values.name is None else f" of column `{values.name}`")
    return f"row {at[0]}" + (f", at [{', '.join(map(str, at))}]," if len(at) > 1 else "")


def _masked(values: Any) -> Iterator[tuple[int, ...]]:
    """NumPy drops the masks of arrays in a list, so lists are searched."""
    if isinstance(values, numpy.ma.MaskedArray):
        yield from map(tuple, numpy.argwhere(numpy.ma.getmaskarray(values)))
    elif isinstance(values, list | tuple):
        nesting = (list, tuple, numpy.ma.MaskedArray)
        if any(issubclass(kind, nesting) for kind in set(map(type, values))):
            yield from ((row, *at) for row, item in enumerate(values) for at in _masked(item))


def refuse_masked(values: Any) -> None:
    for at in _masked(values):
        raise ValueError(f"{_place(values, at) if at else 'a value'} is masked; leave it out, or fill it in")


def _is_absent(item: object) -> bool:
    return item is None or type(item).__name__ in ("NAType", "NaTType")


def _is_nan(item: object) -> bool:
    return item.is_nan() if isinstance(item, Decimal) else isinstance(item, float | numpy.floating) and math.isnan(item)


def refuse_missing(values: Any) -> None:
    """Names the first row of an array that is masked, NaN, None or pandas' NA."""
    refuse_masked(values)
    array = numpy.asarray(values, object if isinstance(values, list | tuple) else None)
    if array.ndim == 0 or array.dtype.kind not in "fO" or (array.dtype.kind == "f" and not numpy.isnan(array).any()):
        return
    for position, item in enumerate(array.flat):
        if _is_nan(item) or _is_absent(item):
            at = tuple(map(int, numpy.unravel_index(position, array.shape)))
            message = f"{_place(values, at)} is missing: {item} is not a finite number; leave it out, or fill it in"
            raise TypeError(message) if _is_absent(item) else Error(message, Status.INVALID)


def labels_of(shape: Any) -> Labels | None:
    """The labels that stand in the place of a shape: an index, a column's distinct values, or a list of strings."""
    is_column = is_pandas(shape, "Series")
    has_strings = numpy.iterable(shape) and not isinstance(shape, str) and any(isinstance(item, str) for item in shape)
    if not (is_column or has_strings or is_pandas(shape, "Index", "Categorical")):
        return None
    refuse_missing(shape)
    labels = {label: position for position, label in enumerate(dict.fromkeys(shape))}
    if not is_column and len(labels) < len(shape):
        twice = next(label for position, label in enumerate(shape) if labels[label] != position)
        raise ValueError(f"the label {twice!r} occurs twice, and each variable needs its own")
    return labels


def subscript(label: Hashable) -> str:
    """The space tells the levels of one label from the positions in an array with several axes."""
    return ", ".join(map(str, label)) if isinstance(label, tuple) else str(label)


class Locator:
    """Looks up the elements of an array by their labels."""

    def __init__(self, array: Any, labels: Labels) -> None:
        self._array, self._labels = array, labels

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str | tuple) or not numpy.iterable(key):
            return self._array[self._labels[key]]
        refuse_missing(key)
        positions = [self._labels.get(label, -1) for label in key]
        if -1 in positions:
            row = positions.index(-1)
            raise KeyError(f"{_place(key, (row,))} holds {[*key][row]!r}, which labels no element")
        return self._array[numpy.array(positions, int)]
