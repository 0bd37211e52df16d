"""What a Python user takes for granted: numbers as terms, warnings, copies, pickles and reprs."""

import copy
import math
import pickle
import unittest
import warnings
from decimal import Decimal
from fractions import Fraction
from typing import Any
from xml.etree import ElementTree

import numpy
from pysmt import shortcuts as smt

import mpmi


class Operands(unittest.TestCase):
    def test_booleans_count_as_numbers(self) -> None:
        f = mpmi.Formula()
        x, b = f.real("x", 0, 1), f.boolean("b")
        a = x < 0.5
        cases: dict[str, list[Any]] = {
            "1": [a + b, sum([a, b]), f.sum([a, b, False]), 2 * +x, +b + 0.5, True + 0 * x, f.select(b, [True, 1])],
            "1/2": [1 - b, b**2, x * True, b == 1, b != 0, a + b == 1, abs(-b), mpmi.ite(a, True, 0)],
            "1/4": [a * b, b * x, f.product([a, b]), a < b, mpmi.minimum(a, b), b / 2],
            "3/8": [mpmi.minimum(x, 0.5), 1 - mpmi.maximum(0.5, x)],
        }
        solution = f.solve(exact=True)
        for expectation, terms in cases.items():
            self.assertEqual(solution.expectation(terms).tolist(), [Fraction(expectation)] * len(terms))

    def test_numbers_stand_for_terms(self) -> None:
        x = smt.Symbol("x", smt.REAL)
        f = mpmi.Formula.from_pysmt((x > 0) & (x < 3), weight=2)
        f.add(True)
        f.add_weight(True)
        solution = f.solve(exact=True)
        self.assertEqual((solution.z, solution.probability(True), solution.mean(7)), (6, 1, 7))
        self.assertEqual(mpmi.Formula.from_pysmt(True, Fraction(1, 3)).solve(exact=True).z, Fraction(1, 3))

    def test_functions_of_numbers_are_numbers(self) -> None:
        values: list[Any] = [mpmi.ite(False, 1, Fraction(1, 3)), mpmi.maximum(1, 2), mpmi.implies(True, False)]
        self.assertEqual(values, [Fraction(1, 3), 2, False])
        densities = mpmi.normal([0, 1], 0, 1).astype(float)
        numpy.testing.assert_allclose(densities, numpy.exp([0, -0.5]) / math.sqrt(2 * math.pi))
        # A float would be 0 here.
        f = mpmi.Formula()
        f.add_weight(mpmi.exp(-2000))
        z = f.solve().z
        assert isinstance(z, mpmi.Number)
        self.assertAlmostEqual(z.log_abs, -2000)

    def test_numpy_takes_the_values_of_densities(self) -> None:
        points = numpy.array([0, 1, 100])
        values: Any = mpmi.normal(points, 0, 1)
        logarithms = -(points**2) / 2 - math.log(2 * math.pi) / 2
        numpy.testing.assert_allclose(numpy.log(values), logarithms)
        numpy.testing.assert_allclose(numpy.sqrt(4 * values), 2 * numpy.exp(logarithms / 2))
        self.assertTrue(numpy.isfinite(values).all() and numpy.allclose(values, numpy.exp(logarithms)))
        self.assertEqual((mpmi.maximum([0, 1], Fraction(1, 3)) * 2).tolist(), [Fraction(2, 3), 2])
        f = mpmi.Formula()
        numpy.testing.assert_allclose(f.solve().mean(values[:2] * f.term([1, 2])), numpy.exp(logarithms[:2]) * [1, 2])

    def test_division_rounds_down_as_in_python(self) -> None:
        f = mpmi.Formula()
        n, d, x = f.integer("n", -7, 7), f.integer("d", -3, -1), f.real("x", -3, 3)
        solution = f.solve(exact=True)

        def results(n: Any, d: Any, x: Any) -> list[Any]:
            return [n // 3, n % 3, n // -2, n % -2, n // d, n % d, 7 // d, 7 % d, x // 0.5, x % 2, -x % -2]

        for values in ((-7, -3, Fraction(-5, 4)), (5, -2, Fraction(9, 4)), (6, -3, Fraction(1, 8))):
            observed = solution.observe([n, d, x], values)
            self.assertEqual(observed.mean(results(n, d, x)).tolist(), results(*values))

    def test_a_string_gets_a_hint(self) -> None:
        f: Any = mpmi.Formula()
        x = f.real("x", 0, 1)
        for misuse in (f.add, f.solve().mean, x.__lt__, mpmi.exp):
            self.assertRaisesRegex(TypeError, "string 'x'; Formula.find", misuse, "x")


class Warnings(unittest.TestCase):
    def test_each_warning_is_given_once_at_the_users_line(self) -> None:
        f = mpmi.parse("(declare-const x Real) (declare-const idle Bool) (assert (< 0 x 1))")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            solution = f.solve().given(f.find("x") < 0.75).given(f.find("x") == 0.5)
        self.assertEqual([str(warning.message) for warning in caught], solution.warnings)
        self.assertTrue("doubles Z" in solution.warnings[0] and "measure zero" in solution.warnings[1])
        self.assertEqual({(warning.category, warning.filename) for warning in caught}, {(mpmi.ModelWarning, __file__)})


def pickled(value: Any) -> Any:
    return pickle.loads(pickle.dumps(value))


class Copies(unittest.TestCase):
    def setUp(self) -> None:
        self.formula = f = mpmi.Formula()
        self.x, self.p = f.reals("x", 2, 0, 2), f.parameter("exp", Fraction(1, 3))
        f.add_query("heads", f.boolean("free"))
        f.add(self.x.sum() == 2)
        f.add_weight(self.p)
        f.set_point_masses(True)

    def test_a_copy_is_independent(self) -> None:
        for make in (mpmi.Formula.copy, copy.copy, copy.deepcopy, pickled):
            with warnings.catch_warnings(action="error"):
                twin = make(self.formula)
                twin.add(twin.find("x[0]") < 1)
                twin.set_parameter(twin.find("exp"), 5)
                twin.integer("n", 1, 3)
                solution = twin.solve(exact=True)
            self.assertEqual((solution.z, solution.probability(twin.queries["heads"])), (30, 0.5))
            self.assertEqual((self.formula.solve(exact=True).z, len(self.formula.variables)), (Fraction(4, 3), 3))

    def test_a_copy_takes_the_terms_of_its_original(self) -> None:
        f = mpmi.Formula()
        x, p = f.reals("x", 2, 0, 1), f.parameter("p", 1)
        older = x[1] < 0.25
        f.add_weight(p)
        g = copy.copy(f)
        y = g.real("y", 0, 1)
        g.add([x[0] < 0.5, older, x[0] < y])
        g.add_weight(numpy.array([[8, 0]]) @ x * f.term("(+ 1 1)"))
        g.set_parameter(p, 3)
        # Z = 3 * 1/4 * the integral of 16 x (1 - x) up to 1/2.
        solution = g.solve(exact=True)
        self.assertEqual((solution.z, f.solve(exact=True).z), (1, 1))
        self.assertEqual(solution.mean(x + y - y).tolist(), [Fraction(5, 16), Fraction(1, 8)])
        self.assertEqual(solution.observe(x[1], 0.125).belief(x[0]).support, (0, 0.5))
        self.assertEqual(g.copy().solve(exact=True).probability(~(x[1] < 0.125) & (y < 2)), 0.5)

    def test_a_copy_takes_a_term_of_any_depth(self) -> None:
        f = mpmi.Formula()
        x, coin = f.real("x", 0, 1), f.boolean("coin")
        g, event = f.copy(), coin
        for step in range(3000):
            event = (event | (x < -step)) & (x < 2 + step)
        self.assertEqual(g.solve(exact=True).probability(event), 0.5)

    def test_a_copy_refuses_what_its_original_did_not_have(self) -> None:
        f = mpmi.Formula()
        x = f.real("x", 0, 1)
        g, h = f.copy(), f.copy()
        late, own = f.boolean("late"), g.boolean("late")
        self.assertRaisesRegex(mpmi.Error, "`late` does not belong", g.add, ~~late | (x < 0.5))
        for other in (f, h, pickled(g)):
            self.assertRaisesRegex(mpmi.Error, "belong", other.add, (x < 0.5) | own)
        self.assertEqual(g.solve(exact=True).z, 2)

    def test_variables_go_along_with_their_formula(self) -> None:
        for make in (copy.deepcopy, pickled):
            x, twin, p = make((self.x, self.formula, self.p))
            twin.add(x < 1.5)
            twin.add_weight(p)
            self.assertEqual(twin.solve(exact=True).z, Fraction(2, 9))
            self.assertRaisesRegex(TypeError, "only variables", make, self.p + 1)
        self.assertEqual(self.formula.solve(exact=True).z, Fraction(4, 3))


class Showing(unittest.TestCase):
    def test_reprs_tell_the_main_facts(self) -> None:
        f = mpmi.Formula()
        x = f.real("x", 0, 2)
        f.add_weight(Fraction(1, 3))
        self.assertEqual(repr(f), "<Formula with 1 variable>")
        self.assertEqual(repr(f.solve(exact=True)), "<Solution with Z = 2/3 over 1 variable>")
        self.assertEqual(repr(f.solve().belief(x)), "<Belief of x: median 1, 90% from 0.1 to 1.9>")
        f.add_weight((x - 0.5) * f.integer("n", 1, 1) * Decimal("1e-5000"))
        for exact in (False, True):
            self.assertEqual(repr(f.solve(exact=exact)), "<Solution with Z = 3.333333333e-5001 over 2 variables>")
        self.assertEqual(repr(f.solve().belief(x)), "<Belief of x>")

    def test_a_belief_draws_its_density_and_its_masses(self) -> None:
        f = mpmi.Formula()
        x = f.real("<x> & y\x1b\n", 0, 4)
        f.add_weight(x)
        solution = f.solve()
        title = ElementTree.fromstring(solution.belief(x)._repr_svg_() or "").findtext("{*}text")
        self.assertEqual(title, r"<x> & y\x1b\n")

        # The density is x / 8 between 1 and 3, with the masses 1/16 and 7/16 at those ends.
        svg = ElementTree.fromstring(solution.belief(mpmi.minimum(mpmi.maximum(x, 1), 3))._repr_svg_() or "")
        self.assertLessEqual({"1", "2", "3", "density up to 0.375", "mass up to 0.438"}, set(svg.itertext()))
        (area,) = svg.findall("{*}polygon")
        (left, base), *curve, (right, _) = (map(float, point.split(",")) for point in area.attrib["points"].split())
        across, heights = numpy.array([list(point) for point in curve]).T
        places = 1 + 2 * (across - left) / (right - left)
        numpy.testing.assert_allclose((base - heights) / (base - heights[-1]), places / 3, atol=0.002)
        light, heavy = (float(stem.attrib["d"].split("v")[1]) for stem in svg.findall("{*}path[@stroke-width]"))
        self.assertAlmostEqual(light / heavy, 1 / 7, places=2)
