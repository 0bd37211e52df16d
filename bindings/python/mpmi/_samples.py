"""Samples by name. Arrays are told from the names of their elements, so files and pickles have them too."""

import re
from collections.abc import Mapping
from typing import Any

import numpy
from numpy.typing import NDArray

from ._library import CONSTANTS
from ._term import Term

Columns = dict[str, NDArray[Any]]

_TYPES = {CONSTANTS["REAL"]: numpy.float64, CONSTANTS["INT"]: numpy.int64, CONSTANTS["BOOL"]: numpy.bool_}
_POSITIONS = re.compile(r"(.+)\[([0-9]+(?:,[0-9]+)*)\]", re.DOTALL)
_LABEL = re.compile(r"(.+?)\[(.*)\]", re.DOTALL)


def by_name(variables: list[Term], rows: NDArray[numpy.float64]) -> Columns:
    columns = zip(variables, rows.T, strict=True)
    return {variable.name: column.astype(_TYPES[variable._builder.sort(variable)]) for variable, column in columns}


def _shape(names: list[str]) -> tuple[int, ...]:
    """The shape whose elements have these names in this order, or else one axis."""
    found = [match[2] for name in names if (match := _POSITIONS.fullmatch(name))]
    if len(found) == len(names):
        shape = tuple(int(position) + 1 for position in found[-1].split(","))
        is_full = numpy.prod(shape, dtype=object) == len(names)
        if is_full and found == [",".join(map(str, at)) for at in numpy.ndindex(shape)]:
            return shape
    return (len(names),)


def in_arrays(columns: Mapping[str, NDArray[Any]], chains: int, count: int) -> Columns:
    """An element stays by itself if a variable has its array's name."""
    groups: dict[str, list[str]] = {}
    for name in columns:
        match = _POSITIONS.fullmatch(name) or _LABEL.fullmatch(name)
        groups.setdefault(match[1] if match and match[1] not in columns else name, []).append(name)
    arrays = {}
    for name, members in groups.items():
        shape = () if members == [name] else _shape(members)
        arrays[name] = numpy.stack([columns[member] for member in members], axis=-1).reshape(chains, count, *shape)
    return arrays
