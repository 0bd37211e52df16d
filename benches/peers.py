"""Error against time, beside what users would run instead: `peers.py MPMI [orthants] [filters]`.

Prints the tables of docs/performance.md. Needs numpy and scipy. Times are processor seconds on one thread; mpmi's are
those of the whole command, with reading and planning.
"""

import json
import math
import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from numpy.typing import NDArray
from scipy.stats import multivariate_normal

Array = NDArray[np.float64]
Row = tuple[str, float, float]
"""A method, its seconds, and its relative error."""

TOLERANCES = ("1e-3", "1e-9")
STEPS = 100
NORMAL = """(define-fun normal ((x Real) (m Real) (s Real)) Real
  (/ (exp (* (- 0.5) (^ (/ (- x m) s) 2))) (* s (sqrt (* 2 real.pi)))))"""


def script(reals: int, constraints: list[str], weights: list[str]) -> str:
    declarations = [f"(declare-const x{i} Real)" for i in range(reals)]
    assertions = [f"(assert {constraint})" for constraint in constraints]
    return "\n".join([*declarations, NORMAL, *assertions, f"(define-fun weight () Real (* 1 {' '.join(weights)}))"])


def number(value: float) -> str:
    return f"{value:.3f}" if value >= 0 else f"(- {-value:.3f})"


def log_normal(x: Array | float, mean: Array | float, deviation: Array | float) -> Array:
    return np.asarray(-0.5 * ((x - mean) / deviation) ** 2 - np.log(deviation * math.sqrt(2 * math.pi)))


def solver_rows(mpmi: str, model: str, log_z: float) -> Iterator[Row]:
    """The fastest of three runs at each tolerance."""

    def run(tolerance: str) -> tuple[float, float]:
        command = [mpmi, "solve", "-", "--json", "--no-marginals", "--threads", "1", "--tolerance", tolerance]
        start = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        answer = json.loads(subprocess.run(command, input=model, stdout=subprocess.PIPE, text=True, check=True).stdout)
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - start, abs(answer["log_z"] - log_z)

    for tolerance in TOLERANCES:
        yield f"mpmi, tolerance {tolerance}", *min(run(tolerance) for _ in range(3))


def peer_row(method: str, estimate: Callable[[np.random.Generator], float], log_z: float) -> Row:
    """The least time and the root mean square error of 3 to 20 seeded runs, as many as fit in two seconds."""
    times: list[float] = []
    errors: list[float] = []
    while len(times) < 3 or (len(times) < 20 and sum(times) < 2):
        random, start = np.random.default_rng(len(times)), time.process_time()
        errors.append(estimate(random) - log_z)
        times.append(time.process_time() - start)
    return method, min(times), math.sqrt(np.mean(np.square(errors)))


def orthant_rows(mpmi: str, model: str, covariance: Array, probability: float) -> Iterator[Row]:
    def by_scipy(points: int, random: np.random.Generator) -> float:
        normal = multivariate_normal(cov=covariance, maxpts=points, abseps=0, releps=0)
        return math.log(normal.cdf(np.zeros(len(covariance)), rng=random))

    yield from solver_rows(mpmi, model, math.log(probability))
    for points in (2500, 25_000, 250_000):
        if points * len(covariance) ** 2 <= 2.5e9:
            yield peer_row(f"scipy, maxpts {points}", partial(by_scipy, points), math.log(probability))


def orthants(mpmi: str) -> Iterator[tuple[str, Iterator[Row]]]:
    """Normal vectors that are positive throughout, with probabilities in closed form."""
    for n in (10, 100, 1000):
        positive, steps = [f"(> x{i} 0)" for i in range(n)], np.arange(1.0, n + 1)
        walk = script(n, positive, [f"(normal x{i} {f'x{i - 1}' if i else 0} 1)" for i in range(n)])
        yield f"Walk {n}", orthant_rows(mpmi, walk, np.minimum.outer(steps, steps), math.comb(2 * n, n) / 4**n)
    for n in (10, 100, 1000):
        positive = [f"(> x{i} 0)" for i in range(n)]
        factor = script(n + 1, positive, [f"(normal x{n} 0 1)", *(f"(normal x{i} x{n} 1)" for i in range(n))])
        yield f"Factor {n}", orthant_rows(mpmi, factor, np.eye(n) + 1, 1 / (n + 1))


@dataclass
class Series:
    """A state that starts at 0 and takes normal steps, with a normal reading of each."""

    name: str
    drift: Callable[[int, Array], Array]
    deviation: float
    sensor: Callable[[Array], tuple[Array | float, Array | float]]
    """The mean and the deviation of a reading."""
    drift_text: Callable[[int, str], str]
    sensor_text: Callable[[str], str]
    reach: float
    """A bound on the states that matter, for the grid."""
    grids: tuple[int, ...]
    """Numbers of grid points. The last gives the true value."""

    def readings(self) -> list[float]:
        random, state, readings = np.random.default_rng(1), np.zeros(1), []
        for step in range(STEPS):
            state = random.normal(self.drift(step, state), self.deviation)
            readings.append(round(float(random.normal(*self.sensor(state), size=1)[0]), 3))
        return readings

    def model(self, readings: list[float]) -> str:
        means = [self.drift_text(i, f"x{i - 1}" if i else "0") for i in range(STEPS)]
        moves = [f"(normal x{i} {mean} {self.deviation})" for i, mean in enumerate(means)]
        seen = [f"(normal {number(reading)} {self.sensor_text(f'x{i}')})" for i, reading in enumerate(readings)]
        return script(STEPS, [], moves + seen)

    def by_particles(self, readings: list[float], count: int, random: np.random.Generator) -> float:
        """A bootstrap filter, which resamples systematically once the effective size has halved."""
        states, log_weights, log_z = np.zeros(count), np.full(count, -math.log(count)), 0.0
        for step, reading in enumerate(readings):
            states = self.drift(step, states) + self.deviation * random.standard_normal(count)
            log_weights += log_normal(reading, *self.sensor(states))
            top = log_weights.max()
            weights = np.exp(log_weights - top)
            total = weights.sum()
            log_z += top + math.log(total)
            log_weights -= top + math.log(total)
            if total**2 < count / 2 * (weights @ weights):
                passed = np.cumsum(weights)
                ends = (passed * (count / passed[-1]) + random.random()).astype(np.int64).clip(max=count)
                ends[-1] = count
                states = np.repeat(states, np.diff(ends, prepend=0))
                log_weights.fill(-math.log(count))
        return log_z

    def by_grid(self, readings: list[float], count: int, _: np.random.Generator | None = None) -> float:
        """The trapezoid rule. A step reuses the last one's matrix if its drift is the same."""
        grid, width = np.linspace(-self.reach, self.reach, count, retstep=True)
        states, masses, log_z = np.zeros(1), np.ones(1), 0.0
        means, matrix = np.zeros(0), np.zeros(0)
        for step, reading in enumerate(readings):
            if not np.array_equal(drift := self.drift(step, states), means):
                means, matrix = drift, np.exp(log_normal(grid[:, None], drift, self.deviation))
            states, masses = grid, (matrix @ masses) * np.exp(log_normal(reading, *self.sensor(grid))) * width
            log_z += math.log(masses.sum())
            masses /= masses.sum()
        return log_z

    def rows(self, mpmi: str) -> Iterator[Row]:
        readings = self.readings()
        log_z = self.by_grid(readings, self.grids[-1])
        yield from solver_rows(mpmi, self.model(readings), log_z)
        for count in (1000, 10_000, 1_000_000):
            yield peer_row(f"{count} particles", partial(self.by_particles, readings, count), log_z)
        for count in self.grids[:-1]:
            yield peer_row(f"grid of {count} points", partial(self.by_grid, readings, count), log_z)


def drive(step: int) -> float:
    return round(8 * math.cos(1.2 * step), 3)


VOLATILITY = Series(
    name="Volatility",
    drift=lambda _, x: 0.95 * x,
    deviation=0.25,
    sensor=lambda x: (0.0, np.exp(x / 2)),
    drift_text=lambda _, x: f"(* 0.95 {x})",
    sensor_text=lambda x: f"0 (exp (/ {x} 2))",
    reach=8,
    grids=(100, 1000),
)
GROWTH = Series(
    name="Growth",
    drift=lambda step, x: x / 2 + 25 * x / (1 + x * x) + drive(step),
    deviation=3,
    sensor=lambda x: (x * x / 20, 1.0),
    drift_text=lambda step, x: f"(+ (/ {x} 2) (/ (* 25 {x}) (+ 1 (* {x} {x}))) {number(drive(step))})",
    sensor_text=lambda x: f"(/ (* {x} {x}) 20) 1",
    reach=40,
    grids=(300, 1000, 2000),
)


def filters(mpmi: str) -> Iterator[tuple[str, Iterator[Row]]]:
    """The likelihoods of time series."""
    return ((series.name, series.rows(mpmi)) for series in (VOLATILITY, GROWTH))


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{seconds * 1e3:.3g} ms"


def main() -> None:
    sections = {"orthants": orthants, "filters": filters}
    if len(sys.argv) < 2 or not sections.keys() >= set(sys.argv[2:]):
        sys.exit(__doc__)
    for name in sys.argv[2:] or sections:
        print(f"\n## {name}\n\n| Model | Method | Time | Error of log Z |\n|---|--:|--:|--:|")
        for model, rows in sections[name](sys.argv[1]):
            for method, seconds, error in rows:
                print(f"| {model} | {method} | {duration(seconds)} | {error:.1e} |", flush=True)


if __name__ == "__main__":
    main()
