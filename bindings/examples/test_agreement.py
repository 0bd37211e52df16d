"""Runs each analysis in C++, Python and Julia, and holds the three against each other and against a reference.

Needs pkg-config to find the library, and the loader too. CXX and JULIA may name those programs.
"""

import math
import os
import shlex
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from typing import Any

import numpy
import pandas
from numpy.testing import assert_allclose

FOLDER = Path(__file__).parent
Rows = dict[str, list[float]]


def run(*command: object) -> str:
    return subprocess.check_output(list(map(str, command)), cwd=FOLDER, text=True)


def parse(printed: str) -> tuple[Rows, float]:
    """The numbers after each name, and log Z."""
    *lines, last = (line.split() for line in printed.splitlines())
    return {name: list(map(float, cells)) for name, *cells in lines if "5%" not in cells}, float(last[-1])


def outputs(analysis: str) -> dict[str, str]:
    with tempfile.TemporaryDirectory() as scratch:
        program, flags = Path(scratch, analysis), shlex.split(run("pkg-config", "--cflags", "--libs", "mpmi"))
        run(os.environ.get("CXX", "c++"), "-std=c++17", "-Wall", "-Werror", f"{analysis}.cpp", *flags, "-o", program)
        julia = [os.environ.get("JULIA", "julia"), "--startup-file=no", "-O0", "--project=../julia"]
        return {
            "C++": run(program),
            "Python": run(sys.executable, f"{analysis}.py"),
            "Julia": run(*julia, f"{analysis}.jl"),
        }


def normal(x: Any, mean: Any, deviation: Any) -> Any:
    return numpy.exp(-(((x - mean) / deviation) ** 2) / 2) / (deviation * math.sqrt(2 * math.pi))


def gauss_rule(high: float) -> tuple[Any, Any]:
    """Nodes and weights from 0 to `high`."""
    nodes, weights = numpy.polynomial.legendre.leggauss(400)
    return (nodes + 1) * high / 2, weights * high / 2


def moments(masses: Any, means: Any, variances: Any = 0) -> list[float]:
    """The mean and the deviation of a mixture."""
    mean = numpy.average(means, weights=masses)
    return [mean, math.sqrt(numpy.average((means - mean) ** 2 + variances, weights=masses))]


class Agreement(unittest.TestCase):
    def check(self, analysis: str, expected: Rows, expected_log_z: float) -> None:
        """The reference has means and deviations. The programs print six digits, and ten of log Z."""
        results = {language: parse(printed) for language, printed in outputs(analysis).items()}
        for language, (rows, log_z) in results.items():
            with self.subTest(language):
                self.assertEqual(list(rows), list(expected))
                assert_allclose([row[:2] for row in rows.values()], list(expected.values()), rtol=1e-5)
                assert_allclose(list(rows.values()), list(results["C++"][0].values()), rtol=1e-5)
                assert_allclose(log_z, expected_log_z, rtol=1e-9)

    def test_the_regression_has_students_posterior(self) -> None:
        table = pandas.read_csv(FOLDER / "crops.csv").assign(one=1)
        design = table[["one", "rain", "fertiliser"]].to_numpy(float)
        means, (squares,), *_ = numpy.linalg.lstsq(design, table.crop, rcond=None)
        degrees, gram = len(table) - len(means), design.T @ design
        # The square of the noise is inverse gamma, with the shape degrees / 2 and the scale squares / 2.
        variance = squares / (degrees - 2)
        noise = math.sqrt(squares / 2) * math.gamma((degrees - 1) / 2) / math.gamma(degrees / 2)
        deviations = numpy.sqrt(variance * numpy.diag(numpy.linalg.inv(gram)))
        names = ["intercept", "slope[rain]", "slope[fertiliser]"]
        expected = {name: [means[at], deviations[at]] for at, name in enumerate(names)}
        expected["noise"] = [noise, math.sqrt(variance - noise**2)]
        z = math.gamma(degrees / 2) / (2 * (math.pi * squares) ** (degrees / 2) * math.sqrt(numpy.linalg.det(gram)))
        self.check("regression", expected, math.log(z))

    def test_the_hierarchy_is_a_mixture_of_normals_over_its_spread(self) -> None:
        table = pandas.read_csv(FOLDER / "labs.csv")
        spreads, weights = gauss_rule(40)
        readings, errors = table.reading.to_numpy()[:, None], table.error.to_numpy()[:, None]
        totals = errors**2 + spreads**2
        variances = 1 / (1 / 10**2 + (1 / totals).sum(axis=0))
        means = variances * (10 / 10**2 + (readings / totals).sum(axis=0))
        # The evidence is the prior times the likelihood over the posterior, at any value of the truth.
        joint = normal(means, 10, 10) * normal(readings, means, numpy.sqrt(totals)).prod(axis=0)
        masses = weights * 0.5 * numpy.exp(-0.5 * spreads) * joint * numpy.sqrt(2 * math.pi * variances)
        expected = {"truth": moments(masses, means, variances), "spread": moments(masses, spreads)}
        for lab, reading, pull in zip(table.lab, readings, errors**2 / totals, strict=True):
            own = pull * spreads**2 + pull**2 * variances
            expected[f"level[{lab}]"] = moments(masses, pull * means + (1 - pull) * reading, own)
        self.check("hierarchy", expected, math.log(masses.sum()))

    def test_the_filter_follows_one_on_a_grid(self) -> None:
        levels, weights = gauss_rule(12)
        predicted, expected = normal(levels, 1, 0.5), {}
        for step, reading in enumerate(pandas.read_csv(FOLDER / "gauge.csv").reading, 1):
            masses = weights * predicted * normal(reading, levels, 0.6)
            expected[f"level[{step}]"] = moments(masses, levels)
            predicted = normal(levels[:, None], levels, 0.5) @ masses
        self.check("tank", expected, math.log(masses.sum()))
