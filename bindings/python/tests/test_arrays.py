"""Arrays of terms, against what NumPy computes from numbers and against closed forms."""

import math
import unittest
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy

import mpmi

VALUES = numpy.array([[0.5, -1.25, 2], [4, 0.25, -0.5]])
MATRIX = numpy.array([[1, 0], [2, -3], [0.5, 1]])


def add_in_place(x: Any) -> Any:
    y = x.copy()
    y[0] += y[1]
    y *= 2
    numpy.add.at(y, (1, [0, 0]), 1)
    return y


# Each is applied to an array of numbers, and to an array of reals that are observed to have those values.
HABITS: list[Callable[[Any], Any]] = [
    lambda x: (+x - 2 * x[0] + x[:, :1] / 4) * x[1, 1],
    lambda x: x[0, 0] - VALUES + ([1, 2, 3] - x[0, 1]) - VALUES / x[1, 0],
    lambda x: numpy.array([1, 2]) ** 2 - x[0, 0] + numpy.float32(0.5) * x[1, 1],
    lambda x: -(x**2) + abs(x.T.reshape(2, 3)) ** 3,
    lambda x: MATRIX @ x <= x[::-1][0] @ MATRIX @ VALUES,
    lambda x: x @ x.T,
    lambda x: MATRIX.dot(x) > numpy.dot(x[0], [1, 1, 0]),
    lambda x: (x[0, 0] < VALUES) ^ (x[0, 1] >= VALUES) | (numpy.int64(3) < x[1, 0]) & ~(x > 0.3),
    lambda x: (x > 0) == (x < 1),
    lambda x: (x[0, 0] > 0) != [True, False],
    lambda x: x.sum() + x.sum(axis=0) + x.mean() + x.mean(axis=1, keepdims=True) + x[0].prod(),
    lambda x: x.sum(where=VALUES > 0, initial=3) + x[:0].sum() + x[:, :0].sum(axis=1),
    lambda x: x.max() - x.min(axis=0) + numpy.maximum(x[0, 0], 1) + numpy.minimum(x, 0) + x.clip(0, 1),
    lambda x: (x > 0).all(axis=0) | (x > 3).any(axis=0) & (x > -9).all(),
    lambda x: (x > 0).sum() + (x > 0) @ [1, 2, 4] + ((x > 1) * x).sum(axis=1) + (x[0, :1] > 0).sum(),
    lambda x: numpy.diff(x.cumsum(axis=1)) < 1,
    lambda x: numpy.concatenate([[0, 3], x[0]]) >= numpy.append(numpy.stack([x[0], x[1]])[1], [1, 2]),
    lambda x: numpy.where(x > 0, x, 7) + numpy.where(VALUES > 1, 1, x) + numpy.floor(x + 0.125),
    lambda x: numpy.outer(x[0], [1, 2]) > numpy.subtract.outer(x[1], x[:, 0]),
    lambda x: x[VALUES > 0][[2, 0]] + sum(x[0]),
    lambda x: (x + 0.125) // 2 + (x + 0.125) % [1, -2, 3],
    lambda x: MATRIX.T @ x[0] + numpy.dot(x, VALUES[0]) + (x > 0) @ x[1],
    add_in_place,
]


class Arrays(unittest.TestCase):
    def test_terms_follow_numpy(self) -> None:
        f = mpmi.Formula()
        x = f.reals("x", (2, 3), VALUES - 0.0625, VALUES + 0.0625)
        solution = f.solve(exact=True).observe(x, VALUES)
        for habit in HABITS:
            with self.subTest(line=habit.__code__.co_firstlineno):
                terms = habit(x)
                self.assertIsInstance(terms, mpmi.TermArray)
                numpy.testing.assert_allclose(solution.mean(terms).astype(float), habit(VALUES))

    def test_inequalities_in_a_matrix_bound_a_simplex(self) -> None:
        f = mpmi.Formula()
        x = f.reals("x", 3, 0, 1)
        f.add(numpy.array([[1, 1, 1], [1, -1, 0]]) @ x <= [1, 0])
        solution = f.solve(exact=True)
        self.assertEqual((solution.z, solution.mean(x.sum())), (Fraction(1, 12), Fraction(3, 4)))
        self.assertEqual(solution.mean(x).tolist(), [Fraction(1, 8), Fraction(3, 8), Fraction(1, 4)])
        self.assertEqual(solution.given(x[1:] < 0.25).z, Fraction(1, 128))
        self.assertEqual(solution.observe(x[:2], [Fraction(1, 5), 0.5]).z, Fraction(3, 10))
        self.assertRaises(ValueError, solution.observe, x[0], [0.25, 0.5])
        self.assertEqual([variable.name for variable in f.variables], ["x[0]", "x[1]", "x[2]"])

    def test_integers_and_booleans_come_in_arrays(self) -> None:
        f = mpmi.Formula()
        dice, coins = f.integers("die", 2, 1, [6, 4]), f.booleans("coin", (2, 2))
        f.add_literal_weight(coins, [3, 1])
        solution = f.solve(exact=True)
        self.assertEqual((solution.z, coins[1, 0].name), (24 * 64, "coin[1,0]"))
        self.assertEqual(solution.probability(dice.sum() == [2, 5]).tolist(), [Fraction(1, 24), Fraction(1, 6)])
        self.assertEqual(solution.probability(coins.sum() == 4), Fraction(9, 64))
        self.assertEqual(solution.variance(f.term([dice[1], coins[0, 1], 2])).tolist(), [1.25, 0.25, 0])

    def test_densities_are_broadcast(self) -> None:
        f = mpmi.Formula()
        rates, counts = f.reals("rate", 2), numpy.array([[3, 0], [5, 1]])
        f.add_weight(mpmi.gamma(rates, [2, 3], rate=1))
        f.add_weight(mpmi.poisson(counts, rates))
        solution = f.solve()
        means = solution.mean(rates)
        self.assertEqual(means.dtype, numpy.float64)
        numpy.testing.assert_allclose(means, [10 / 3, 4 / 3])
        numpy.testing.assert_allclose(solution.covariance(rates[:, None], rates), numpy.diag(means / 3), atol=1e-9)
        numpy.testing.assert_allclose(solution.expectation(numpy.exp(-rates)), [0.75**10, 0.75**4])

    def test_numpys_smooth_functions_take_terms(self) -> None:
        f = mpmi.Formula()
        x, values = f.reals("x", 2, 0, 1), numpy.array([0.25, 0.75])
        solution = f.solve().observe(x, values)
        functions: list[Any] = [numpy.sin, numpy.cos, numpy.log1p, numpy.expm1, lambda a: numpy.logaddexp(2, a)]
        for function in functions:
            numpy.testing.assert_allclose(solution.expectation(function(x)), function(values))
        logarithms = numpy.log(mpmi.normal(x, 0, 1))
        numpy.testing.assert_allclose(solution.expectation(logarithms), -(values**2) / 2 - math.log(2 * math.pi) / 2)

    def test_columns_of_numbers_keep_their_exact_values(self) -> None:
        f = mpmi.Formula()
        one: Any = f.term(1)
        large = numpy.array([2**53 + 1, -(2**63), 3])
        solution: Any = f.solve(exact=True)
        for values in (large, numpy.array([0.1, 0.1, -3], numpy.float32), numpy.array([True, False])):
            self.assertEqual(solution.mean(values * one).tolist(), values.tolist())
        self.assertEqual((numpy.empty((0, 2)) * one).shape, (0, 2))

    def test_cdf_and_quantile_take_arrays(self) -> None:
        f = mpmi.Formula()
        x = f.real("x", 0, 1)
        f.add_weight(x)
        belief, points = f.solve().belief(x), numpy.linspace(0, 1, 6).reshape(2, 3)
        numpy.testing.assert_allclose(belief.cdf(points), points**2)
        numpy.testing.assert_allclose(belief.quantile(probability=points), numpy.sqrt(points))
        self.assertEqual(belief.cdf(numpy.empty((0, 2))).shape, (0, 2))
        self.assertEqual(f.solve(exact=True).belief(x).cdf([0.5, 3]).tolist(), [Fraction(1, 4), 1])
        self.assertRaisesRegex(mpmi.Error, "between 0 and 1", belief.quantile, [0.5, 2])

    def test_a_bad_element_changes_nothing(self) -> None:
        f = mpmi.Formula()
        x, foreign = f.reals("x", 2, 0, 2), mpmi.Formula().real("y")
        f.parameter("p[1]", 1)
        self.assertRaisesRegex(mpmi.Error, "Bool", f.add, [x[0] < 1, x[1]])
        self.assertRaisesRegex(mpmi.Error, "belong", f.add_weight, [5, foreign])
        self.assertRaisesRegex(mpmi.Error, "finite", f.add_weight, [5, math.nan])
        self.assertRaisesRegex(mpmi.Error, r"`p\[1\]` is already", f.booleans, "p", 2)
        self.assertRaisesRegex(ValueError, r"`y\[1\]`", f.reals, "y", 2, [0, 3], 2)
        self.assertRaisesRegex(mpmi.Error, r"`n\[1\]`", f.integers, "n", 2, [0, 3], 2)
        self.assertRaisesRegex(ValueError, "broadcast", lambda: x == [1, 2, 3])
        self.assertRaisesRegex(ValueError, "masked", mpmi.normal, numpy.ma.masked_less([1, -1], 0), x, 1)
        self.assertRaisesRegex(TypeError, "numpy.tan", numpy.tan, x)
        self.assertRaisesRegex(TypeError, "one term", f.add_query, "both", x < 1)
        self.assertRaises((TypeError, ValueError), lambda: 0 < x < 1)
        self.assertEqual((f.solve(exact=True).z, len(f.variables)), (4, 2))
