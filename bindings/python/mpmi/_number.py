"""Numbers on their way into and out of the library."""

import ctypes
import numbers
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any, Self, cast

import numpy

from ._library import lib
from ._options import Settings


class Number(float):
    """A result of float mode: the nearest float, and what a float cannot hold."""

    error: float
    """An estimate from above of the relative error."""
    log_abs: float
    """The logarithm of the magnitude, also where the float is 0 or infinite."""
    decimal: Decimal
    """The value to 17 digits, also beyond a float's range."""

    @classmethod
    def _from_handle(cls, handle: int) -> Self:
        number = cls(lib.mpmi_number_value(handle))
        number.error, number.log_abs = lib.mpmi_number_error(handle), lib.mpmi_number_log_abs(handle)
        number.decimal = Decimal(lib.mpmi_number_decimal(handle).decode())
        return number


Result = Fraction | Number
"""A Fraction in exact mode, and a Number in float mode."""

Scalar = int | float | Fraction | Decimal | numpy.integer[Any] | numpy.floating[Any]
"""A float counts at its exact binary value: write Fraction("0.1") or Decimal("0.1") for a tenth."""


def to_text(value: Scalar) -> bytes:
    """The exact value. Integers go through Decimal, to which Python's limit on their digits does not apply."""
    if isinstance(value, numbers.Rational):
        return f"{Decimal(int(value.numerator))}/{Decimal(int(value.denominator))}".encode()
    if isinstance(value, Decimal):
        return str(value).encode()
    if isinstance(value, numbers.Real):
        return str(Decimal(float(value))).encode()
    raise TypeError(f"expected a number, not {type(value).__name__}")


def _integer(digits: bytes) -> int:
    """Converts by halves, which is fast for long numbers and stays below any limit that Python sets on digits."""
    if len(digits) <= 600:
        return int(digits)
    if digits.startswith(b"-"):
        return -_integer(digits[1:])
    half = len(digits) // 2
    scale: int = 10**half
    return _integer(digits[:-half]) * scale + _integer(digits[-half:])


@numbers.Rational.register
class _Reduced:
    """Parts that are coprime already. Fraction takes them as they are, with no gcd that Ctrl-C could not stop."""

    def __init__(self, numerator: int, denominator: int) -> None:
        self.numerator, self.denominator = numerator, denominator


def _convert(handle: int) -> Result:
    if lib.mpmi_number_is_exact(handle):
        numerator, _, denominator = lib.mpmi_number_text(handle).partition(b"/")
        return Fraction(cast(numbers.Rational, _Reduced(_integer(numerator), _integer(denominator or b"1"))))
    return Number._from_handle(handle)


class Outputs:
    """An array that a call fills with numbers, and that frees them."""

    def __init__(self, count: int) -> None:
        self._as_parameter_: Any = (ctypes.c_void_p * count)()
        self._free = lib.mpmi_number_free

    def __del__(self) -> None:
        for handle in self._as_parameter_:
            self._free(handle)

    def brief(self, index: int) -> str:
        """A short fraction as it is, and any other number to ten digits."""
        handle = self._as_parameter_[index]
        if lib.mpmi_number_is_exact(handle) and len(text := lib.mpmi_number_text(handle)) <= 30:
            return str(text, "ascii")
        number = Number._from_handle(handle)
        return f"{number if abs(number.log_abs) < 700 or not number.decimal else number.decimal:.10g}"

    def results(self) -> list[Result]:
        return [_convert(handle) for handle in self._as_parameter_]


def ask(settings: Settings, count: int, query: Callable[..., int], *arguments: object) -> list[Result]:
    """Runs a query that ends in the outputs `values, numbers`."""
    outputs = Outputs(count)
    settings.run(query, *arguments, None, outputs)
    return outputs.results()
