"""Terms and their operators, and the formula's handle through which they are built."""

from __future__ import annotations

import ctypes
import numbers
from collections.abc import Callable, Iterable
from typing import NoReturn

import numpy

from . import _pysmt
from ._library import CONSTANTS, Error, Handle, get, get_string, last_error, lib, unsigned
from ._number import Scalar, to_text


class Builder:
    """A formula's handle, which its terms and solutions keep alive."""

    def __init__(self, handle: Handle) -> None:
        self.handle = handle

    def fail(self) -> NoReturn:
        """An exception cannot be overlooked, so the formula need not remember the failure."""
        error = last_error()
        lib.mpmi_formula_clear_error(self.handle)
        raise error

    def make(self, constructor: Callable[..., int], *arguments: object) -> Term:
        return Term(self, constructor(self.handle, *arguments) or self.fail())

    def change(self, function: Callable[..., int], *arguments: object) -> None:
        if function(self.handle, *arguments):
            self.fail()

    def term(self, operand: Operand) -> Term:
        if isinstance(operand, Term):
            return operand
        if isinstance(operand, bool | numpy.bool_):
            return self.make(lib.mpmi_const_bool, bool(operand))
        if isinstance(operand, float):
            return self.make(lib.mpmi_const, operand)
        if isinstance(operand, _pysmt.Node):
            return _pysmt.convert(self, operand)
        return self.make(lib.mpmi_const_text, to_text(operand))

    def id(self, operand: Operand) -> int:
        return self.term(operand)._id

    def array(self, operands: Iterable[Operand]) -> tuple[int, ctypes.Array[ctypes.c_uint64]]:
        """The length and the pointer."""
        ids = [self.id(operand) for operand in operands]
        return len(ids), (ctypes.c_uint64 * len(ids))(*ids)

    def apply(self, constructor: Callable[..., int], *operands: Operand) -> Term:
        return self.make(constructor, *map(self.id, operands))

    def combine(self, constructor: Callable[..., int], operands: Iterable[Operand]) -> Term:
        return self.make(constructor, *self.array(operands))

    def compare(self, left: Operand, relation: str, right: Operand) -> Term:
        return self.make(lib.mpmi_compare, self.id(left), CONSTANTS[relation], self.id(right))

    def power(self, base: Operand, exponent: Operand) -> Term:
        if isinstance(exponent, numbers.Integral) and int(exponent) >= 0:
            return self.make(lib.mpmi_pow, self.id(base), unsigned(int(exponent), 32, "an exponent"))
        return self.apply(lib.mpmi_pow_real, base, exponent)


class Term:
    """A real or Boolean expression. The logical operators are &, |, ^ and ~, which bind tighter than comparisons."""

    __slots__ = ("_builder", "_id")
    # Makes NumPy's scalars leave their operators to this class.
    __array_ufunc__ = None

    def __init__(self, builder: Builder, identity: int) -> None:
        self._builder, self._id = builder, identity

    @property
    def name(self) -> str:
        """The name of a variable or parameter."""
        return get_string(lib.mpmi_term_name, self._builder.handle, self._id)

    @property
    def is_bool(self) -> bool:
        return bool(get(ctypes.c_int32, lib.mpmi_term_sort, self._builder.handle, self._id) == CONSTANTS["BOOL"])

    def __bool__(self) -> bool:
        raise TypeError("a term is neither true nor false: write (0 < x) & (x < 1), and &, |, ~ for and, or, not")

    def __repr__(self) -> str:
        sorts = {CONSTANTS[name.upper()]: name for name in ("Real", "Bool", "Int")}
        sort = sorts[get(ctypes.c_int32, lib.mpmi_term_sort, self._builder.handle, self._id)]
        try:
            return f"<{sort} {self.name}>"
        except Error:
            return f"<{sort} term>"

    def __hash__(self) -> int:
        return self._id

    def __eq__(self, other: Operand) -> Term:  # type: ignore[override]
        if isinstance(other, Term) and other._id == self._id:
            return _Same(self._builder, self._builder.id(True))
        return iff(self, other) if self.is_bool else self._builder.compare(self, "EQ", other)

    def __ne__(self, other: Operand) -> Term:  # type: ignore[override]
        return self ^ other if self.is_bool else self._builder.compare(self, "NE", other)

    def __lt__(self, other: Operand) -> Term:
        return self._builder.compare(self, "LT", other)

    def __le__(self, other: Operand) -> Term:
        return self._builder.compare(self, "LE", other)

    def __ge__(self, other: Operand) -> Term:
        return self._builder.compare(self, "GE", other)

    def __gt__(self, other: Operand) -> Term:
        return self._builder.compare(self, "GT", other)

    def __add__(self, other: Operand) -> Term:
        return self._builder.apply(lib.mpmi_add, self, other)

    def __sub__(self, other: Operand) -> Term:
        return self._builder.apply(lib.mpmi_sub, self, other)

    def __rsub__(self, other: Operand) -> Term:
        return self._builder.apply(lib.mpmi_sub, other, self)

    def __mul__(self, other: Operand) -> Term:
        return self._builder.apply(lib.mpmi_mul, self, other)

    def __truediv__(self, other: Operand) -> Term:
        return self._builder.apply(lib.mpmi_div, self, other)

    def __rtruediv__(self, other: Operand) -> Term:
        return self._builder.apply(lib.mpmi_div, other, self)

    def __xor__(self, other: Operand) -> Term:
        return self._builder.apply(lib.mpmi_xor, self, other)

    def __and__(self, other: Operand) -> Term:
        return self._builder.combine(lib.mpmi_and, (self, other))

    def __or__(self, other: Operand) -> Term:
        return self._builder.combine(lib.mpmi_or, (self, other))

    __radd__ = __add__
    __rmul__ = __mul__
    __rxor__ = __xor__
    __rand__ = __and__
    __ror__ = __or__

    def __pow__(self, exponent: Operand) -> Term:
        return self._builder.power(self, exponent)

    def __rpow__(self, base: Operand) -> Term:
        return self._builder.power(base, self)

    def __neg__(self) -> Term:
        return self._builder.apply(lib.mpmi_neg, self)

    def __abs__(self) -> Term:
        return self._builder.apply(lib.mpmi_abs, self)

    def __floor__(self) -> Term:
        return self._builder.apply(lib.mpmi_floor, self)

    def __invert__(self) -> Term:
        return self._builder.apply(lib.mpmi_not, self)


class _Same(Term):
    """What a term's equality with itself gives. Only this has a truth value, which lets terms be keys of a dict."""

    __slots__ = ()

    def __bool__(self) -> bool:
        return True


Operand = Term | Scalar | _pysmt.Node


def apply_to(constructor: Callable[..., int], *operands: Operand) -> Term:
    for operand in operands:
        if isinstance(operand, Term):
            return operand._builder.apply(constructor, *operands)
    raise TypeError("at least one argument must be a Term")


def ite(condition: Operand, then: Operand, otherwise: Operand) -> Term:
    """If, then, else. Both branches are real, or both are Boolean."""
    return apply_to(lib.mpmi_ite, condition, then, otherwise)


def implies(premise: Operand, conclusion: Operand) -> Term:
    """True unless the premise holds and the conclusion does not."""
    return apply_to(lib.mpmi_implies, premise, conclusion)


def iff(a: Operand, b: Operand) -> Term:
    """True when two Boolean terms agree."""
    return apply_to(lib.mpmi_iff, a, b)
