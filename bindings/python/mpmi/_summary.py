"""A table of means, deviations and quantiles."""

from __future__ import annotations

import html
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, partial
from typing import TYPE_CHECKING, Any

import numpy

from ._array import objects
from ._drawing import printable
from ._library import Error, Status, warn
from ._number import Result
from ._tables import subscript
from ._term import Term

if TYPE_CHECKING:
    from ._solution import Solution


class Summary(dict[str, dict[str, float]]):
    """Columns such as "mean", "deviation" and "5%", each with a float for each name. `pandas.DataFrame` takes it."""

    def _cells(self) -> list[list[str]]:
        names = next(iter(self.values()), {})
        rows = [[printable(name), *(f"{column[name]:.6g}" for column in self.values())] for name in names]
        return [["", *self], *rows]

    def __repr__(self) -> str:
        rows = self._cells()
        first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
        return "\n".join("  ".join([name.ljust(first), *map(str.rjust, cells, widths)]) for name, *cells in rows)

    def _repr_html_(self) -> str:
        """What a notebook shows."""
        head, *rows = ([html.escape(cell) for cell in row] for row in self._cells())
        titles = "".join(f"<th>{title}</th>" for title in head)
        lines = (f"<tr><th>{name}</th>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>" for name, *cells in rows)
        return f"<table><thead><tr>{titles}</tr></thead><tbody>{''.join(lines)}</tbody></table>"


def named(terms: Any) -> Iterator[tuple[str, Term]]:
    """Variables and arrays of them by their own names, or the values of a mapping by its keys."""
    if not isinstance(terms, Mapping):
        for item in terms if isinstance(terms, list | tuple) else [terms]:
            for term in objects(item).flat:
                if not isinstance(term, Term) or not term._name_or(""):
                    raise TypeError(f"{term!r} is no variable; give a mapping from names to terms")
                yield term.name, term
        return
    for name, value in terms.items():
        array, labels = objects(value), getattr(value, "_labels", None)
        places = (",".join(map(str, at)) for at in numpy.ndindex(array.shape))
        for at, term in zip(map(subscript, labels) if labels else places, array.flat, strict=True):
            yield f"{name}[{at}]" if array.ndim else name, term


def _or_nan(name: str, query: Callable[[], Any]) -> float:
    """NaN for a value that does not exist, and with a warning for one that cannot be computed."""
    try:
        return float(query())
    except Error as error:
        if error.status in (Status.UNSUPPORTED, Status.INACCURATE):
            warn(f"the summary lacks a value for `{name}`: {error}")
        elif error.status != Status.UNDEFINED:
            raise
        return math.nan


def _root(variance: Result) -> float:
    """A weight that is negative in places can make a variance negative."""
    return math.sqrt(variance) if variance >= 0 else math.nan


def _row(solution: Solution, name: str, term: Term, levels: Sequence[float], known: Any) -> list[float]:
    mean = _or_nan(name, lambda: known.mean if known else solution.mean(term))
    deviation = _or_nan(name, lambda: _root(known.variance if known else solution.variance(term)))
    belief = cache(partial(solution.belief, term))
    return [mean, deviation, *(_or_nan(name, partial(lambda p: belief().quantile(p), level)) for level in levels)]


def summarise(solution: Solution, terms: dict[str, Term], levels: Sequence[float]) -> Summary:
    # A Z of 0 is an error, and not a table of NaN.
    solution.probability(True)
    marginals: Sequence[Any]
    try:
        marginals = solution.marginals(terms.values())
    except Error as error:
        # One pass gives all moments. It fails if one of them does, or if a term is no variable.
        if error.status not in (Status.INVALID, Status.UNDEFINED, Status.UNSUPPORTED, Status.INACCURATE):
            raise
        marginals = [None] * len(terms)
    rows = {
        name: _row(solution, name, terms[name], levels, known) for name, known in zip(terms, marginals, strict=True)
    }
    titles = ["mean", "deviation", *(f"{100 * level:.12g}%" for level in levels)]
    return Summary({title: {name: row[column] for name, row in rows.items()} for column, title in enumerate(titles)})
