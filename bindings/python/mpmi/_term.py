"""Terms and their operators, and the formula's handle through which they are built."""

from __future__ import annotations

import ctypes
import functools
import itertools
import numbers
import sys
import weakref
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from types import MappingProxyType
from typing import Any, NoReturn, TypeVar, cast

import numpy

from . import _pysmt
from ._library import CONSTANTS, Error, Handle, check, encode, get, get_string, last_error, lib, unsigned
from ._lineage import Inheritance, Recipes, arena_size, serial
from ._number import Number, Scalar, to_text
from ._options import Settings

EXACT_IN_A_FLOAT = 2**53
_CONSTANT = lib.mpmi_const


class Builder:
    """A formula's handle, which its terms and solutions keep alive. Pickles name this class and `find`."""

    recipes: Recipes | None = None
    """Kept from the first copy on."""
    originals: Mapping[Builder, Inheritance] = MappingProxyType({})
    """The formulas from which this one descends by copying, as long as they or their terms live."""

    def __init__(self, handle: Handle) -> None:
        self.handle = handle

    def fail(self) -> NoReturn:
        """An exception cannot be overlooked, so the formula need not remember the failure."""
        error = last_error()
        lib.mpmi_formula_clear_error(self.handle)
        raise error

    def construct(self, constructor: Callable[..., int], *arguments: object) -> int:
        identity = constructor(self.handle, *arguments) or self.fail()
        if self.recipes is not None:
            self.recipes.setdefault(identity, (constructor, arguments))
        return identity

    def construct_each(self, constructor: Callable[..., int], *columns: Sequence[object]) -> list[int]:
        """`construct` for each row. No Python runs between the calls, unless one fails or must be noted."""
        if self.recipes is None:
            identities = list(itertools.takewhile(bool, map(constructor, itertools.repeat(self.handle), *columns)))
            return identities if len(identities) == len(columns[0]) else self.fail()
        return list(map(functools.partial(self.construct, constructor), *columns))

    def make(self, constructor: Callable[..., int], *arguments: object) -> Term:
        return Term(self, self.construct(constructor, *arguments))

    def change(self, function: Callable[..., int], *arguments: object) -> None:
        if function(self.handle, *arguments):
            self.fail()

    def change_each(self, function: Callable[..., int], identities: Iterable[int]) -> None:
        if any(map(function, itertools.repeat(self.handle), identities)):
            self.fail()

    def term(self, operand: Operand) -> Term:
        if isinstance(operand, Term):
            if operand._builder is self or operand._builder not in self.originals:
                return operand
            return Term(self, self.originals[operand._builder].adopt(operand._id, self.construct))
        if isinstance(operand, bool | numpy.bool_):
            return self.make(lib.mpmi_const_bool, bool(operand))
        if isinstance(operand, Number) and not sys.float_info.min <= abs(operand) <= sys.float_info.max:
            operand = operand.decimal
        if isinstance(operand, float):
            return self.make(_CONSTANT, operand)
        if isinstance(operand, numbers.Real | Decimal):
            return self.make(lib.mpmi_const_text, to_text(operand))
        if isinstance(operand, _pysmt.Node):
            return _pysmt.convert(self, operand)
        if isinstance(operand, str):
            hint = "Formula.find gives the variable of a name, and Formula.term reads SMT-LIB"
            raise TypeError(f"expected a term, not the string {operand!r:.60}; {hint}")
        raise TypeError(f"expected one term or number, not {type(operand).__name__}")

    def sort(self, term: Term) -> int:
        """Fails for another formula's term."""
        return int(get(ctypes.c_int32, lib.mpmi_term_sort, self.handle, term._id))

    def number(self, operand: Operand) -> Term:
        """The term, with a Boolean as 0 or 1."""
        term = self.term(operand)
        if self.sort(term) == CONSTANTS["BOOL"]:
            return self.apply(lib.mpmi_ite, term, 1.0, 0.0)
        term._is_number = True
        return term

    def number_id(self, operand: Any) -> int:
        """`number` with short cuts for the usual operands, on which most of the time of building depends."""
        kind = type(operand)
        if kind is Term:
            if operand._is_number and operand._builder is self:
                return operand._id  # type: ignore[no-any-return]
        elif kind is float or kind is numpy.float64 or (kind is int and abs(operand) <= EXACT_IN_A_FLOAT):
            return self.construct(_CONSTANT, operand)
        return self.number(operand)._id

    def alike(self, operands: Iterable[Operand]) -> list[Term]:
        """The terms, all Boolean or all numbers."""
        terms = list(map(self.term, operands))
        return terms if all(term.is_bool for term in terms) else list(map(self.number, terms))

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

    def compute(self, constructor: Callable[..., int], *operands: Operand) -> Term:
        """`apply` for numbers."""
        return Term(self, self.construct(constructor, *map(self.number_id, operands)), True)

    def compute_two(self, constructor: Callable[..., int], a: Operand, b: Operand) -> Term:
        """`compute` for an operator. It is quicker without a list of operands."""
        return Term(self, self.construct(constructor, self.number_id(a), self.number_id(b)), True)

    def fold(self, constructor: Callable[..., int], operands: Iterable[Operand]) -> Term:
        """`combine` for numbers."""
        return self.combine(constructor, map(self.number, operands))

    def compare(self, left: Operand, relation: str, right: Operand) -> Term:
        a, b = self.number_id(left), self.number_id(right)
        return Term(self, self.construct(lib.mpmi_compare, a, CONSTANTS[relation], b))

    def equal(self, left: Operand, right: Operand) -> Term:
        are_bool = self.term(left).is_bool and self.term(right).is_bool
        return self.apply(lib.mpmi_iff, left, right) if are_bool else self.compare(left, "EQ", right)

    def unequal(self, left: Operand, right: Operand) -> Term:
        are_bool = self.term(left).is_bool and self.term(right).is_bool
        return self.apply(lib.mpmi_xor, left, right) if are_bool else self.compare(left, "NE", right)

    def quotient(self, a: Operand, b: Operand) -> Term:
        """Rounds down, as Python does. SMT-LIB's `div` rounds up if the divisor is negative."""
        return self.compute(lib.mpmi_floor, self.compute(lib.mpmi_div, a, b))

    def remainder(self, a: Operand, b: Operand) -> Term:
        return self.compute(lib.mpmi_sub, a, self.compute(lib.mpmi_mul, b, self.quotient(a, b)))

    def ite(self, condition: Operand, then: Operand, otherwise: Operand) -> Term:
        return self.apply(lib.mpmi_ite, condition, *self.alike((then, otherwise)))

    def power(self, base: Operand, exponent: Operand) -> Term:
        if isinstance(exponent, int | numbers.Integral) and int(exponent) >= 0:
            whole = unsigned(int(exponent), 32, "an exponent")
            return Term(self, self.construct(lib.mpmi_pow, self.number_id(base), whole), True)
        return self.compute(lib.mpmi_pow_real, base, exponent)

    def find(self, name: str) -> Term:
        return self.make(lib.mpmi_formula_find, encode(name))

    def copy(self) -> Builder:
        handle = Handle(lib.mpmi_formula_free)
        if self.recipes is None:
            self.recipes = {}
        check(lib.mpmi_formula_copy(self.handle, ctypes.byref(handle)))
        originals = {original: inheritance.handed_to(handle) for original, inheritance in self.originals.items()}
        originals[self] = Inheritance(self.recipes, arena_size(handle), serial(handle))
        copy = Builder(handle)
        copy.originals = weakref.WeakKeyDictionary(originals)
        return copy

    def joined(self, operand: object) -> Builder:
        """Where a term of this formula meets the operand: in the operand's formula, if that is a copy of this one."""
        return operand._builder if isinstance(operand, Term) and self in operand._builder.originals else self

    def __deepcopy__(self, memo: object) -> Builder:
        return self.copy()

    def write(self, settings: Settings) -> bytes:
        text = settings.create(lib.mpmi_text_free, lib.mpmi_formula_write, self.handle, settings.handle)
        return bytes(lib.mpmi_text_string(text))

    def __getstate__(self) -> bytes:
        """A pickle holds SMT-LIB, which every later version reads."""
        return self.write(Settings({}))

    def __setstate__(self, text: bytes) -> None:
        settings = Settings({})
        self.handle = settings.create(lib.mpmi_formula_free, lib.mpmi_formula_parse, len(text), text, settings.handle)


def is_array(operand: object) -> bool:
    """Whether NumPy would take it for an array."""
    if type(operand) in (Term, float, int):
        return False
    has_array = hasattr(type(operand), "__array__") and not isinstance(operand, numpy.generic)
    return has_array or isinstance(operand, list | tuple | range)


_Method = TypeVar("_Method", bound=Callable[..., Any])


def _or_array(ufunc: Callable[..., Any], *, reflected: bool = False) -> Callable[[_Method], _Method]:
    """Leaves an operator to NumPy if the other operand is an array, and to a copy if that operand is the copy's."""

    def decorate(method: _Method) -> _Method:
        @functools.wraps(method)
        def operate(self: Term, other: Any) -> Any:
            kind = type(other)
            if (kind is Term and other._builder is self._builder) or kind is float or kind is int:
                return method(self, other)
            if is_array(other):
                return ufunc(other, self) if reflected else ufunc(self, other)
            return method(self._builder.joined(other).term(self), other)

        return cast(_Method, operate)

    return decorate


class Term:
    """A real or Boolean expression. The logical operators are &, |, ^ and ~, which bind tighter than comparisons.

    A Boolean counts as 0 or 1 where a number is due.
    """

    __slots__ = ("_builder", "_id", "_is_number")

    def __init__(self, builder: Builder, identity: int, is_number: bool = False) -> None:
        self._builder = builder
        self._id = identity
        # False also while the sort has not been asked for.
        self._is_number = is_number

    @property
    def name(self) -> str:
        """The name of a variable or parameter."""
        return get_string(lib.mpmi_term_name, self._builder.handle, self._id)

    @property
    def is_bool(self) -> bool:
        return not self._is_number and self._builder.sort(self) == CONSTANTS["BOOL"]

    def _name_or(self, otherwise: str) -> str:
        try:
            return self.name
        except Error:
            return otherwise

    def __array_ufunc__(self, ufunc: numpy.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        from ._array import apply_ufunc  # It builds on this module.

        return apply_ufunc(ufunc, method, inputs, options)

    def __copy__(self) -> Term:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        """A variable goes along with its formula, and is found again in the copy of that."""
        if name := self._name_or(""):
            return Builder.find, (self._builder, name)
        raise TypeError("of terms, only variables and parameters can be copied or pickled; build the others anew")

    def __bool__(self) -> bool:
        # pandas takes a TypeError to mean that its elements differ, and would give plain truth values.
        caller = sys._getframe().f_back
        if caller is not None and caller.f_globals.get("__name__", "").startswith("pandas.core.ops"):
            raise ValueError("pandas cannot compare a column of terms; make it an array first: f.term(table.k) != 1")
        raise TypeError(
            "a term is neither true nor false: write (0 < x) & (x < 1), and &, |, ~ for and, or, not; "
            "mpmi.minimum and mpmi.maximum for min and max; and Formula.term([x, y]) for an array"
        )

    def __repr__(self) -> str:
        sorts = {CONSTANTS[name.upper()]: name for name in ("Real", "Bool", "Int")}
        return f"<{sorts[self._builder.sort(self)]} {self._name_or('term')}>"

    def __hash__(self) -> int:
        return self._id

    @_or_array(numpy.equal)
    def __eq__(self, other: Operand) -> Term:  # type: ignore[override]
        if isinstance(other, Term) and other._id == self._id:
            return _Same(self._builder, self._builder.id(True))
        return self._builder.equal(self, other)

    @_or_array(numpy.not_equal)
    def __ne__(self, other: Operand) -> Term:  # type: ignore[override]
        return self._builder.unequal(self, other)

    @_or_array(numpy.less)
    def __lt__(self, other: Operand) -> Term:
        return self._builder.compare(self, "LT", other)

    @_or_array(numpy.less_equal)
    def __le__(self, other: Operand) -> Term:
        return self._builder.compare(self, "LE", other)

    @_or_array(numpy.greater_equal)
    def __ge__(self, other: Operand) -> Term:
        return self._builder.compare(self, "GE", other)

    @_or_array(numpy.greater)
    def __gt__(self, other: Operand) -> Term:
        return self._builder.compare(self, "GT", other)

    @_or_array(numpy.add)
    def __add__(self, other: Operand) -> Term:
        return self._builder.compute_two(lib.mpmi_add, self, other)

    @_or_array(numpy.subtract)
    def __sub__(self, other: Operand) -> Term:
        return self._builder.compute_two(lib.mpmi_sub, self, other)

    @_or_array(numpy.subtract, reflected=True)
    def __rsub__(self, other: Operand) -> Term:
        return self._builder.compute_two(lib.mpmi_sub, other, self)

    @_or_array(numpy.multiply)
    def __mul__(self, other: Operand) -> Term:
        return self._builder.compute_two(lib.mpmi_mul, self, other)

    @_or_array(numpy.divide)
    def __truediv__(self, other: Operand) -> Term:
        return self._builder.compute_two(lib.mpmi_div, self, other)

    @_or_array(numpy.divide, reflected=True)
    def __rtruediv__(self, other: Operand) -> Term:
        return self._builder.compute_two(lib.mpmi_div, other, self)

    @_or_array(numpy.floor_divide)
    def __floordiv__(self, other: Operand) -> Term:
        return self._builder.quotient(self, other)

    @_or_array(numpy.floor_divide, reflected=True)
    def __rfloordiv__(self, other: Operand) -> Term:
        return self._builder.quotient(other, self)

    @_or_array(numpy.remainder)
    def __mod__(self, other: Operand) -> Term:
        return self._builder.remainder(self, other)

    @_or_array(numpy.remainder, reflected=True)
    def __rmod__(self, other: Operand) -> Term:
        return self._builder.remainder(other, self)

    @_or_array(numpy.power)
    def __pow__(self, exponent: Operand) -> Term:
        return self._builder.power(self, exponent)

    @_or_array(numpy.power, reflected=True)
    def __rpow__(self, base: Operand) -> Term:
        return self._builder.power(base, self)

    @_or_array(numpy.bitwise_xor)
    def __xor__(self, other: Operand) -> Term:
        return self._builder.apply(lib.mpmi_xor, self, other)

    @_or_array(numpy.bitwise_and)
    def __and__(self, other: Operand) -> Term:
        return self._builder.combine(lib.mpmi_and, (self, other))

    @_or_array(numpy.bitwise_or)
    def __or__(self, other: Operand) -> Term:
        return self._builder.combine(lib.mpmi_or, (self, other))

    __radd__ = __add__
    __rmul__ = __mul__
    __rxor__ = __xor__
    __rand__ = __and__
    __ror__ = __or__

    def __pos__(self) -> Term:
        return self._builder.number(self)

    def __neg__(self) -> Term:
        return self._builder.compute(lib.mpmi_neg, self)

    def __abs__(self) -> Term:
        return self._builder.compute(lib.mpmi_abs, self)

    def __floor__(self) -> Term:
        return self._builder.compute(lib.mpmi_floor, self)

    def __invert__(self) -> Term:
        return self._builder.apply(lib.mpmi_not, self)


class _Same(Term):
    """What a term's equality with itself gives. Only this has a truth value, which lets terms be keys of a dict."""

    __slots__ = ()

    def __bool__(self) -> bool:
        return True


Operand = Term | Scalar | numpy.bool_ | _pysmt.Node
