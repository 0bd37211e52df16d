"""Shares work out over a Dask cluster: a fit to many series, and the rows of one sequence of samples.

`python on_dask.py ADDRESS` uses the scheduler at that address, and `python on_dask.py` a cluster on this machine. Each
worker needs mpmi. Formulas travel as pickles, and each task solves its own on one thread, as Dask fills the cores.
"""

import sys
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy
from distributed import Client
from numpy.typing import NDArray

import mpmi

Map = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]
"""Python's `map` for one process, or that of a cluster's executor."""

DRIFT, NOISE = 0.4, 0.5


def simulate(count: int, length: int, seed: int) -> NDArray[numpy.float64]:
    """Noisy readings of levels that start in [0, 2] and drift, among those that never fall below 0."""
    random = numpy.random.default_rng(seed)
    steps = numpy.column_stack([random.uniform(0, 2, 4 * count), random.normal(DRIFT, 1, (4 * count, length - 1))])
    levels = steps.cumsum(axis=1)
    readings: NDArray[numpy.float64] = random.normal(levels[(levels >= 0).all(axis=1)][:count], NOISE)
    return readings


def model(length: int, readings: NDArray[numpy.float64] | None = None) -> mpmi.Formula:
    f = mpmi.Formula()
    level = f.reals("level", length, low=0)
    f.add(level[0] <= 2)
    f.add_weight(mpmi.normal(numpy.diff(level), f.parameter("drift", 0), 1))
    if readings is not None:
        f.add_weight(mpmi.normal(readings, level, NOISE))
    return f


def solve(f: mpmi.Formula, drift: float) -> mpmi.Solution:
    # Tasks on one worker may share their formula, so each changes a copy.
    f = f.copy()
    f.set_parameter(f.find("drift"), drift)
    return f.solve(tolerance=1e-6, threads=1)


def slope(drift: float, f: mpmi.Formula) -> float:
    """The derivative of log Z by the drift."""
    return float(solve(f, drift).gradient()[0])


def fit(series: NDArray[numpy.float64], map_tasks: Map) -> float:
    """The most likely drift, by the secant method. A series' likelihood is its Z over that of the model alone."""
    count, length = series.shape
    formulas = [model(length), *(model(length, readings) for readings in series)]

    def score(drift: float) -> float:
        alone, *with_readings = map_tasks(partial(slope, drift), formulas)
        return float(sum(with_readings) - count * alone)

    previous, drift = 0.0, 1.0
    previous_score = score(previous)
    while abs(drift - previous) > 1e-3:
        current = score(drift)
        step = current * (drift - previous) / (previous_score - current)
        previous, previous_score, drift = drift, current, drift + step
    return drift


def draw(f: mpmi.Formula, drift: float, rows: range) -> NDArray[numpy.float64]:
    return solve(f, drift).sample(len(rows), seed=1, first=rows.start)


def sample(f: mpmi.Formula, drift: float, count: int, tasks: int, map_tasks: Map) -> NDArray[numpy.float64]:
    """A row depends only on the seed and on its place in the sequence, so it does not matter which task draws it."""
    shares = [range(count * task // tasks, count * (task + 1) // tasks) for task in range(tasks)]
    return numpy.concatenate(list(map_tasks(partial(draw, f, drift), shares)))


def main(address: str | None = None) -> None:
    series = simulate(count=50, length=8, seed=1)
    with Client(address) as client, client.get_executor() as executor:
        drift = fit(series, executor.map)
        paths = sample(model(8, series[0]), drift, 10_000, 10, executor.map)
    print(f"drift {drift:.3f}, simulated with {DRIFT}")
    print(f"the first series ends at its highest in {(paths.argmax(axis=1) == 7).mean():.1%} of the samples")


if __name__ == "__main__":
    main(*sys.argv[1:])
