"""The arrays that functions give for numbers."""

from typing import Any

import numpy

from ._array import TermArray
from ._number import Number
from ._term import Term


def _floats(operand: Any) -> Any:
    return operand.astype(float) if isinstance(operand, numpy.ndarray) and operand.dtype == object else operand


def _logarithm(value: Any) -> float:
    return value.log_abs if isinstance(value, Number) and value.decimal > 0 else float(numpy.log(float(value)))


class Values(numpy.ndarray[Any, numpy.dtype[Any]]):
    """Holds Fractions, and Numbers that may lie beyond a float's range. Where NumPy needs floats, it gets those."""

    def __array_ufunc__(self, ufunc: numpy.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if any(isinstance(operand, Term | TermArray) for operand in inputs):
            return NotImplemented
        outputs = options.get("out")
        if outputs:
            options["out"] = tuple(map(numpy.asarray, outputs))
        plain = [numpy.asarray(operand) if isinstance(operand, Values) else operand for operand in inputs]
        if ufunc is numpy.log and not options:
            return numpy.vectorize(_logarithm, [float])(*plain)
        try:
            result = getattr(ufunc, method)(*plain, **options)
        except (TypeError, AttributeError):
            result = getattr(ufunc, method)(*map(_floats, plain), **options)
        if outputs and len(outputs) == 1:
            return outputs[0]
        return result.view(Values) if type(result) is numpy.ndarray and result.dtype == object else result

    def __repr__(self) -> str:
        return repr(numpy.asarray(self))
