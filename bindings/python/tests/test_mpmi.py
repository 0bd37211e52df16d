"""Tests of the installed package, against closed forms: `python -m unittest discover bindings/python/tests`."""

import math
import pickle
import subprocess
import sys
import tempfile
import unittest
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from signal import SIGINT

import numpy
from pysmt import shortcuts as smt

import mpmi

TRIANGLE = "(declare-const x Real) (declare-const y Real) (assert (< 0 x y 1)) (define-fun query () Bool (< y 0.5))"


def endless_chain() -> mpmi.Formula:
    """Exact mode never finishes it, as its messages double in size at each link."""
    f = mpmi.Formula()
    xs = [f.real(f"x{i}", 0, 1) for i in range(200)]
    for i in range(199):
        f.add((xs[i + 1] - xs[i] < Fraction(100, 1009 + i)) & (xs[i] - xs[i + 1] < Fraction(100, 1301 + i)))
    return f


class Building(unittest.TestCase):
    def test_operators_mean_what_they_say(self) -> None:
        f = mpmi.Formula()
        x, b = f.real("x", 0, 1), f.boolean("b")
        a = x < 0.5
        level = mpmi.ite(a, 1, mpmi.ite(b, 2, 3))
        cases = {
            "7/8": [1 - x / 4, Decimal("0.375") + x, numpy.float64(1.75) * x, x * Fraction(7, 4)],
            "-1/3": [-(x**2), f.term("(- (* x x))"), 1 / f.term(-3)],
            "1/4": [level == 2, level >= 3, level > 2, a & b, a ^ (a & b), f.product([x, x, x]), f.all_of([a, b])],
            "1/2": [level < 2, level != 1, True & b, False | b, f.sum([x, -x, x]), x * numpy.int64(1)],
            "3/4": [level <= 2, ~(a & b), mpmi.implies(a, b), a == (a & b), a != (~a & b), f.any_of([a, b])],
        }
        solution = f.solve(exact=True)
        for expectation, terms in cases.items():
            self.assertEqual([solution.expectation(term) for term in terms], [Fraction(expectation)] * len(terms))

    def test_terms_are_keys_and_show_their_names(self) -> None:
        f = mpmi.Formula()
        x, b, p = f.real("x", 0, 1), f.boolean("b"), f.parameter("p", 2)
        solution = f.solve(exact=True)
        column = {term: index for index, term in enumerate(solution.variables + solution.parameters)}
        self.assertEqual([column[p], column[b], column[x], column.get(x + 1)], [2, 1, 0, None])
        self.assertEqual(solution.probability(x == f.find("x")), 1)
        self.assertRaises(TypeError, bool, x == x + 1)
        self.assertEqual(repr([x, b, x + 1]), "[<Real x>, <Bool b>, <Real term>]")

    def test_fractions_pass_exactly_at_any_length(self) -> None:
        f, long = mpmi.Formula(), Fraction(-(7**9000), 3**11000)
        f.real("x", Fraction(1, 3), Decimal("0.7"))
        f.add_weight(f.parameter("p", long))
        self.assertEqual(f.solve(exact=True).z, Fraction(11, 30) * long)

    def test_misuse_raises_and_changes_nothing(self) -> None:
        f = mpmi.Formula()
        x = f.real("x", 0, 2)
        self.assertRaisesRegex(mpmi.Error, "linear", lambda: x * x < 1)
        self.assertRaisesRegex(mpmi.Error, "Bool", f.add, x)
        self.assertRaisesRegex(mpmi.Error, "belong", f.add, mpmi.Formula().boolean("b"))
        self.assertRaisesRegex(mpmi.Error, "finite", f.parameter, "p", math.nan)
        self.assertRaises(TypeError, lambda: 0 < x < 1)
        self.assertRaises(TypeError, f.solve, exactly=True)
        self.assertRaises(TypeError, pickle.dumps, f.solve())
        self.assertRaises(ValueError, lambda: x ** (2**32))
        self.assertRaises(ValueError, f.boolean, "a\0b")
        self.assertRaises(ValueError, f.real, "y", 1, math.nan)
        self.assertEqual((f.solve(exact=True).z, f.parameters), (2, []))

    def test_file_is_read_written_reduced_and_explained(self) -> None:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "triangle.smt2")
            path.write_text(TRIANGLE)
            f = mpmi.read(path)
        self.assertIsInstance(f.solve(exact=True).z, Fraction)
        self.assertEqual(mpmi.parse(f.to_smtlib()).reduce().solve(exact=True).z, Fraction(1, 2))
        self.assertEqual(sorted(f.explain().reals), [variable.name for variable in f.variables])
        with self.assertRaises(mpmi.Error) as caught:
            mpmi.read(path)
        self.assertEqual(pickle.loads(pickle.dumps(caught.exception)).status, mpmi.Status.IO)

    def test_pysmt_formulas_are_input_at_any_depth(self) -> None:
        x, y, b = smt.Symbol("x", smt.REAL), smt.Symbol("y", smt.REAL), smt.Symbol("b")
        zero, one, two = smt.Real(0), smt.Real(1), smt.Real(2)
        support = smt.And(x >= zero, y >= zero, x + y < two, smt.Implies(smt.Not(b), x > one))
        for _ in range(3000):
            support = smt.And(support, smt.Iff(b, b), smt.TRUE())
        weight = smt.Pow(x, one) * (y - zero) * smt.Ite(x > one, two, one) * smt.Ite(b, smt.Real(3), one)
        solution = mpmi.Formula.from_pysmt(support, weight).solve(exact=True)
        self.assertEqual(solution.z, Fraction(73, 24))
        self.assertEqual(solution.probability(smt.Or(b, smt.Equals(x, y))), Fraction(63, 73))
        n = smt.Symbol("n", smt.INT)
        self.assertEqual(mpmi.Formula.from_pysmt((n > 0) & (n < 4), smt.ToReal(n)).solve(exact=True).z, 6)
        word = smt.Symbol("word", smt.types.STRING)
        self.assertRaisesRegex(mpmi.Error, "String", mpmi.Formula.from_pysmt, smt.Equals(word, smt.String("")))

    def test_integers_index_tables_and_mix_with_reals(self) -> None:
        f = mpmi.Formula()
        n, x = f.integer("n", 0, 2), f.real("x", -1, 1)
        f.add_weight(f.select(n, numpy.array([1.0, 2.0, 5.0])))
        solution = f.solve(exact=True)
        self.assertEqual((repr(n), solution.z, solution.observe(n, 2).z), ("<Int n>", 16, 10))
        terms = [n, abs(x), math.floor(x), f.minimum([x, 0]), f.maximum([n, 1]), x / (n + 1) < 0.5]
        means = [Fraction(text) for text in ("3/2", "1/2", "-1/2", "-1/4", "13/8", "31/32")]
        self.assertEqual([solution.mean(term) for term in terms], means)
        self.assertEqual(solution.belief(n).masses, [(0, Fraction(1, 8)), (1, Fraction(1, 4)), (2, Fraction(5, 8))])
        self.assertEqual(solution.belief(x).masses, [])
        self.assertRaises(ValueError, f.integer, "m", 0, 2**63)
        f.integer("m", low=0)
        self.assertRaisesRegex(mpmi.Error, "`m` is unbounded", f.solve)

    def test_point_masses_count_behind_their_switch(self) -> None:
        f = mpmi.Formula()
        a, b, c = (f.real(name, 0, 1) for name in "abc")
        f.add(a + b + c == 1)
        with self.assertWarnsRegex(mpmi.ModelWarning, "measure zero"):
            self.assertEqual(f.solve(exact=True).z, 0)
        f.set_point_masses(True)
        self.assertEqual(mpmi.parse(f.to_smtlib()).solve(exact=True).z, Fraction(1, 2))
        self.assertEqual(f.solve(exact=True).mean(c), Fraction(1, 3))


class Queries(unittest.TestCase):
    def setUp(self) -> None:
        self.formula = mpmi.parse(TRIANGLE)
        self.x, self.y = self.formula.find("x"), self.formula.find("y")
        self.solution = self.formula.solve(exact=True)

    def test_moments_of_a_triangle(self) -> None:
        s, x, y = self.solution, self.x, self.y
        got = [s.mean(y), s.variance(y), s.moment(y, 3), s.central_moment(x, 3), s.covariance(x, y)]
        self.assertEqual(list(map(str, got)), ["2/3", "1/18", "2/5", "1/135", "1/36"])
        self.assertEqual(s.marginals()[0], (Fraction(1, 3), Fraction(1, 18)))
        self.assertEqual(s.probabilities([self.formula.queries["query"], x < 0.5]), [0.25, 0.75])
        self.assertEqual((s.density([0.25, 0.5]), s.warnings), (2, []))
        self.assertEqual((s.guarantee, self.formula.solve().guarantee), ("exact", "bounded"))

    def test_belief_of_a_triangle(self) -> None:
        belief = self.solution.belief(self.y)
        self.assertEqual((belief.breakpoints, belief.coefficients(0), belief.support), ([0, 1], [0, 1], (0, 1)))
        self.assertEqual((belief.density(0.25), belief.cdf(0.5)), (0.5, 0.25))
        numpy.testing.assert_allclose([belief.quantile(0.25), belief.mode()], [0.5, 1])
        points = numpy.linspace(0.1, 0.9, 12).reshape(3, 4).T
        numpy.testing.assert_allclose(belief.densities(points), 2 * points)

    def test_evidence_samples_and_gradient(self) -> None:
        s, x, y = self.solution, self.x, self.y
        self.assertEqual(s.given(y < 0.5).z, Fraction(1, 8))
        self.assertEqual((s.observe(y, 0.5).mean(x), s.observe(y, Fraction(1, 3)).mean(x)), (0.25, Fraction(1, 6)))
        self.assertEqual(s.observe({y - x: Fraction(1, 3), y: 0.5}).mean(x), Fraction(1, 6))
        self.assertRaises(TypeError, s.observe, y)
        samples = s.sample(2000, seed=1)
        numpy.testing.assert_allclose(samples.mean(axis=0), [1 / 3, 2 / 3], atol=0.025)
        numpy.testing.assert_array_equal(s.sample(5, seed=1, first=10), samples[10:15])
        self.formula.add_weight(self.formula.parameter("p", 4))
        weighted = self.formula.solve(exact=True)
        self.assertEqual((weighted.gradient(), weighted.parameters[0].name), ([0.25], "p"))
        self.assertEqual(s.given(y < 0.5).update(self.formula).z, Fraction(1, 2))

    def test_float_mode_keeps_what_a_float_cannot_hold(self) -> None:
        self.formula.add_weight(Decimal("2e-1000"))
        z = self.formula.solve().z
        assert isinstance(z, mpmi.Number)
        self.assertTrue(float(z) == 0 and z.error <= 1e-9)
        self.assertAlmostEqual(z.log_abs, -1000 * math.log(10))
        self.assertAlmostEqual(z.decimal.scaleb(1000), Decimal(1))


class Densities(unittest.TestCase):
    def test_functions_and_densities_have_their_integrals(self) -> None:
        f, e = mpmi.Formula(), math.e
        x = f.real("x", 0, 1)
        cases = [
            (mpmi.exp(x), e - 1),
            (mpmi.log(1 + x), math.log(4) - 1),
            (mpmi.sqrt(x) * x**1.5, 1 / 3),
            ((1 + x) ** -2 + 1 / (1 + x), 0.5 + math.log(2)),
            (2**x, 1 / math.log(2)),
            (f.term(smt.Pow(smt.Symbol("x", smt.REAL), smt.Real(0.5))), 2 / 3),
            (mpmi.normal(x, 0, 1), math.erf(math.sqrt(0.5)) / 2),
            (mpmi.lognormal(x, 0, 1), 0.5),
            (mpmi.exponential(x, 1), 1 - 1 / e),
            (mpmi.gamma(x, 2, 1), 1 - 2 / e),
            (mpmi.beta(x, 2, 3), 1),
            (mpmi.laplace(x, 0, 1), (1 - 1 / e) / 2),
            (mpmi.logistic(x, 0, 1), e / (1 + e) - 0.5),
            (mpmi.cauchy(x, 0, 2), math.atan(0.5) / math.pi),
            (mpmi.student(x, 1, 0, 1), 0.25),
            (mpmi.uniform(x, 0, 4), 0.25),
            (mpmi.poisson(1, x), 1 - 2 / e),
            (mpmi.binomial(1, 3, x), 0.25),
            (mpmi.sin(x) + 2 * mpmi.cos(x), 1 - math.cos(1) + 2 * math.sin(1)),
            (mpmi.sigmoid(x), math.log((1 + e) / 2)),
            # Raabe's formula.
            (mpmi.lgamma(x + 2), math.log(2 * math.pi) / 2 + 2 * math.log(2) - 2),
            (mpmi.erf(x), math.erf(1) + (1 / e - 1) / math.sqrt(math.pi)),
            (mpmi.normal_cdf(x, 1, 1), math.erfc(math.sqrt(0.5)) / 2 + (1 - e**-0.5) / math.sqrt(2 * math.pi)),
            (mpmi.inverse_gamma(x, 2, 3), 4 * e**-3),
            (mpmi.weibull(x, 2, 3), 1 - e ** (-1 / 9)),
            (mpmi.negative_binomial(0, x, 2), 2 / 3),
        ]
        solution = f.solve()
        for term, integral in cases:
            self.assertAlmostEqual(float(solution.expectation(term)), integral, places=8)

    def test_an_open_end_is_infinite(self) -> None:
        f = mpmi.Formula()
        x = f.real("x")
        f.add_weight(mpmi.cauchy(x, 0, 1))
        low, high = f.solve().belief(x).support
        assert isinstance(low, mpmi.Number)
        self.assertEqual((low, high, low.decimal, low.log_abs), (-math.inf, math.inf, Decimal("-inf"), math.inf))


class Stopping(unittest.TestCase):
    def test_each_thread_is_stopped_by_its_own_callback(self) -> None:
        f = endless_chain()
        with ThreadPoolExecutor() as pool:
            cancelled = pool.submit(f.solve, exact=True, progress=lambda _: False)
            raising = pool.submit(f.solve, exact=True, progress=lambda _: 1 / 0 > 0)
            late = pool.submit(f.solve, exact=True, time_limit=0.2, progress=lambda _: None)
        self.assertRaisesRegex(mpmi.Error, "cancelled", cancelled.result)
        self.assertRaises(ZeroDivisionError, raising.result)
        self.assertRaisesRegex(mpmi.Error, "time limit", late.result)
        self.assertRaisesRegex(mpmi.Error, "memory limit", f.solve, exact=True, memory_limit=1 << 18)

    def test_ctrl_c_stops_a_solve(self) -> None:
        script = """
import signal, test_mpmi
signal.signal(signal.SIGINT, signal.default_int_handler)
f, once = test_mpmi.endless_chain(), ["solving"]
try:
    f.solve(exact=True, time_limit=60, progress=lambda _: print(once.pop(), flush=True) if once else None)
except KeyboardInterrupt:
    print("interrupted, and still usable:", f.solve().z > 0)
"""
        pipe, folder = subprocess.PIPE, Path(__file__).parent
        with subprocess.Popen([sys.executable, "-c", script], cwd=folder, stdout=pipe, stderr=pipe, text=True) as child:
            assert child.stdout is not None
            self.assertEqual(child.stdout.readline(), "solving\n")
            child.send_signal(SIGINT)
            self.assertEqual(child.communicate(), ("interrupted, and still usable: True\n", ""))
