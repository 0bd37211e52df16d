"""Lets a copy of a formula take the terms of its original, which the C API refuses.

A term's number has its formula's serial number in the upper half, and its place in that formula's arena in the lower.
A copy starts with the same arena, so a term that is older than the copy only changes its upper half. But `x < 1` is
built in the formula of `x`, also after the copying. So a formula that has been copied notes the call behind each new
term, and a copy repeats the calls that it needs.
"""

import bisect
import ctypes
from collections.abc import Callable, Iterator
from typing import Any

from ._library import TERM_ARGUMENTS, Error, Handle, Status, lib

Recipes = dict[int, tuple[Any, tuple[Any, ...]]]
"""For each term, the first constructor that gave it, and the arguments after the formula."""

_PLACES = 2**32
_DECLARATIONS = ("mpmi_real", "mpmi_int", "mpmi_bool", "mpmi_parameter")


def serial(handle: Handle) -> int:
    """What the numbers of the formula's terms have beyond their places."""
    return int(lib.mpmi_const_bool(handle, True)) // _PLACES * _PLACES


def arena_size(handle: Handle) -> int:
    first, sort = serial(handle), ctypes.byref(ctypes.c_int32())
    return bisect.bisect(range(_PLACES), False, key=lambda place: bool(lib.mpmi_term_sort(handle, first + place, sort)))


class Inheritance:
    """What a copy has of one formula from which it descends."""

    def __init__(self, recipes: Recipes, shared: int, own_serial: int) -> None:
        self._recipes, self._shared, self._serial = recipes, shared, own_serial
        self._repeated: dict[int, int] = {}

    def handed_to(self, copy: Handle) -> "Inheritance":
        return Inheritance(self._recipes, self._shared, serial(copy))

    def _known(self, term: int) -> int | None:
        return self._serial + term % _PLACES if term % _PLACES < self._shared else self._repeated.get(term)

    def _operands(self, term: int) -> Iterator[int]:
        constructor, arguments = self._recipes[term]
        if constructor.__name__ in _DECLARATIONS:
            name = arguments[0].decode()
            raise Error(f"`{name}` does not belong to this formula: it was declared after the copying", Status.INVALID)
        for place in TERM_ARGUMENTS[constructor.__name__]:
            yield from [arguments[place]] if isinstance(arguments[place], int) else arguments[place]

    def adopt(self, root: int, construct: Callable[..., int]) -> int:
        """The copy's number for a term of the original. Terms may be thousands deep, so it does not recurse."""
        stack = [root]
        while (adopted := self._known(root)) is None:
            if self._known(term := stack[-1]) is not None:
                stack.pop()
            elif missing := [operand for operand in self._operands(term) if self._known(operand) is None]:
                stack += missing
            else:
                constructor, (*arguments,) = self._recipes[term]
                for place in TERM_ARGUMENTS[constructor.__name__]:
                    old = arguments[place]
                    arguments[place] = self._known(old) if isinstance(old, int) else type(old)(*map(self._known, old))
                self._repeated[term] = construct(constructor, *arguments)
        return adopted
