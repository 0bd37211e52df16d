"""Lets functions and queries on single operands take arrays, and tells type checkers so."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, Concatenate, ParamSpec, Protocol, TypeVar, overload

import numpy
from numpy.typing import NDArray

from ._array import Operands, each
from ._term import is_array

P = ParamSpec("P")
One = TypeVar("One", covariant=True)
Many = TypeVar("Many", covariant=True)


class Broadcast(Protocol[P, One, Many]):
    """A function that gives one result for single operands, and many if an operand is an array."""

    @overload
    def __call__(self, *operands: P.args, **named: P.kwargs) -> One: ...
    @overload
    def __call__(self, *operands: Operands, **named: Operands) -> Many: ...


class Query(Protocol[P, One]):
    """Such a function as a method."""

    def __get__(self, instance: object, owner: type | None = None) -> Broadcast[P, One, NDArray[Any]]: ...


def positional(function: Callable[..., Any], wrapper: Callable[..., Any]) -> Any:
    """The wrapper with the function's name and signature. It gets all arguments by position."""
    signature = inspect.signature(function)

    @functools.wraps(function)
    def call(*operands: Any, **named: Any) -> Any:
        is_plain = not named and len(operands) == len(signature.parameters)
        return wrapper(*(operands if is_plain else signature.bind(*operands, **named).args))

    return call


def over_arrays(method: Callable[Concatenate[Any, P], One]) -> Query[P, One]:
    """Broadcasts a method. Its array holds floats, or in exact mode Fractions."""

    def broadcast(self: object, *operands: Any) -> Any:
        results = each(functools.partial(method, self), *operands)
        return numpy.array(results.tolist()).reshape(results.shape) if is_array(results) else results

    described: Query[P, One] = positional(method, broadcast)
    return described
