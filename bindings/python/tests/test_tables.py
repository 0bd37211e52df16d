"""An analysis from a pandas table: columns, labels, missing values, summaries, and samples by name."""

import copy
import math
import pickle
import subprocess
import sys
import unittest
import warnings
from collections.abc import Callable
from statistics import NormalDist
from typing import Any
from xml.etree import ElementTree

import numpy
import pandas

import mpmi


def plots() -> Any:
    """Its index is not the positions, so that a mix-up of the two shows."""
    columns = {"farm": ["b", "a", "b", "c"], "rain": [1.0, 2.0, 4.0, 3.0], "crop": [2.5, 3.0, 7.5, 6.0]}
    return pandas.DataFrame(columns, index=[30, 10, 20, 0])


class Columns(unittest.TestCase):
    def test_a_regression_from_columns_is_least_squares(self) -> None:
        table = plots().assign(one=1)
        expected = numpy.linalg.lstsq(table[["one", "rain"]], table.crop, rcond=None)[0]
        spellings: list[Callable[[Any], Any]] = [
            lambda b: b[0] + b[1] * table.rain,
            lambda b: table.rain * b[1] + b[0],
            lambda b: table.rain.astype("Int64") * b[1] + table.one.astype("Float64") * b[0],
            lambda b: b[0] + b[1] * table.rain.astype("Int64"),
            lambda b: table[["one", "rain"]] @ b,
            lambda b: table[["one", "rain"]].to_numpy() @ b,
            lambda b: numpy.asfortranarray(table[["one", "rain"]]) @ b,
            lambda b: (b * table[["one", "rain"]]).sum(axis=1),
        ]
        for spelling in spellings:
            with self.subTest(line=spelling.__code__.co_firstlineno):
                f = mpmi.Formula()
                b = f.reals("b", 2)
                f.add_weight(mpmi.normal(table.crop, spelling(b), 0.5))
                numpy.testing.assert_allclose(f.solve().mean(b), expected)

    def test_columns_are_bounds_constraints_and_evidence(self) -> None:
        f, table = mpmi.Formula(), plots()
        x = f.reals("x", len(table), 0, table.crop)
        f.add(table.rain < x)
        solution = f.solve(exact=True)
        self.assertEqual(solution.z, (table.crop - table.rain).prod())
        self.assertEqual(solution.observe(x, table.rain + 0.5).mean(x).tolist(), [1.5, 2.5, 4.5, 3.5])

    def test_pandas_never_compares_a_column_of_terms_in_silence(self) -> None:
        f, table = mpmi.Formula(), plots()
        table["k"] = f.integers("k", len(table), 0, 2)
        comparisons: list[Callable[[], Any]] = [
            lambda: table.k != 1,
            lambda: table.k == 1,
            lambda: table.k < 1,
            lambda: table.k == table.rain,
            lambda: table[["k"]] != 1,
            lambda: (table.k + 1).ne(2),
        ]
        for comparison in comparisons:
            self.assertRaisesRegex(ValueError, r"f\.term\(table\.k\) != 1", comparison)
        f.add(f.term(table.k) != 1)
        self.assertEqual(f.solve(exact=True).z, 2**4)
        self.assertWarnsRegex(mpmi.ModelWarning, "no terms", f.add, table.k.isin([1]))

    def test_a_missing_value_is_named_by_its_row(self) -> None:
        f, table = mpmi.Formula(), plots()
        x = f.reals("x", 4, 0, 1)
        solution, holed = f.solve(), table.rain.where(table.farm != "c")
        masked: Any = numpy.ma.masked_equal([1, 2, 3, 4], 3)
        cases: list[tuple[Any, type[Exception], str]] = [
            (holed, mpmi.Error, "row 0 of column `rain` is missing"),
            (holed.astype("Float64"), Exception, "row 0 of column `rain` is missing"),
            (holed.to_numpy(), mpmi.Error, "row 3 is missing"),
            ([1, math.nan, 1, 1], mpmi.Error, "row 1 is missing"),
            ([1, 1, None, 1], TypeError, "row 2 is missing"),
            ([pandas.NA, 1, 1, 1], TypeError, "row 0 is missing"),
            (masked, ValueError, "row 2 is masked"),
            (list(masked), ValueError, "row 2 is masked"),
            ([[1, 1, 1, 1], masked], ValueError, r"row 1, at \[1, 2\], is masked"),
            (table[["crop"]].assign(rain=holed), mpmi.Error, "row 0 of column `rain` is missing"),
        ]
        uses: list[Callable[[Any], Any]] = [
            lambda values: mpmi.normal(values, x[0], 1),
            lambda values: mpmi.exp(values),
            lambda values: x[0] * values,
            lambda values: x[0] < values,
            lambda values: solution.observe(x, values),
            solution.belief(x[0]).densities,
            f.add_weight,
            f.sum,
        ]
        for values, kind, message in cases:
            for number, use in enumerate(uses):
                with self.subTest(message=message, use=number):
                    self.assertRaisesRegex(kind, message, use, values)
        self.assertRaisesRegex(Exception, "row 0 of column `rain`", f.integers, "n", 4, 0, holed.astype("Int64"))
        self.assertEqual((f.solve(exact=True).z, len(f.variables)), (1, 4))

    def test_the_package_does_not_import_pandas(self) -> None:
        script = "import sys, mpmi; f = mpmi.Formula(); f.reals('x', ['a'], 0, 1); f.solve().summary(); "
        printed = subprocess.check_output([sys.executable, "-c", script + "print('pandas' in sys.modules)"], text=True)
        self.assertEqual(printed, "False\n")


class Labels(unittest.TestCase):
    def test_groups_are_found_by_their_labels(self) -> None:
        f, table = mpmi.Formula(), plots()
        level = f.reals("level", table.farm)
        f.add_weight(mpmi.normal(table.crop, (2 * level + 1).loc[table.farm], 1))
        self.assertEqual([variable.name for variable in level], ["level[b]", "level[a]", "level[c]"])
        numpy.testing.assert_allclose(f.solve().mean(level.loc[["a", "b", "c"]]), [1, 2, 2.5])
        self.assertRaisesRegex(KeyError, "row 30 of column `rain` holds 1.0", lambda: level.loc[table.rain])

    def test_whole_numbers_as_labels_are_no_positions(self) -> None:
        f, table = mpmi.Formula(), plots()
        x: Any = f.booleans("x", table.index)
        self.assertEqual((x.loc[0].name, x[0].name), ("x[0]", "x[30]"))
        self.assertRaisesRegex(TypeError, r"x\.loc", lambda: x[pandas.Series([0])])
        self.assertRaisesRegex(AttributeError, "no labels", lambda: x[::-1].loc)
        self.assertRaisesRegex(AttributeError, "no labels", lambda: (x & f.booleans("y", [*"abcd"])).loc)
        pairs = f.integers("n", pandas.MultiIndex.from_product([["a"], [1, 2]]), 0, 1)
        self.assertEqual(pairs.loc["a", 2].name, "n[a, 2]")

    def test_labels_must_differ(self) -> None:
        f = mpmi.Formula()
        self.assertRaisesRegex(ValueError, "'b' occurs twice", f.reals, "x", pandas.Index(plots().farm))
        self.assertRaisesRegex(ValueError, "written alike", f.reals, "x", ["1", 1])
        self.assertEqual((f.variables, f.reals("x", [2, 3]).shape), ([], (2, 3)))

    def test_labels_last_through_copies_and_pickles(self) -> None:
        f = mpmi.Formula()
        x = f.reals("x", ["a", "b"], 0, [1, 4])
        for g, y in (copy.deepcopy((f, x)), pickle.loads(pickle.dumps((f, x))), (f, x.copy())):
            self.assertEqual(g.solve(exact=True).mean(y.loc["b"]), 2)


class Summaries(unittest.TestCase):
    def test_a_summary_has_each_variables_moments_and_quantiles(self) -> None:
        f = mpmi.Formula()
        x, _, b = f.real("x"), f.integer("die", 1, 6), f.boolean("b")
        f.add_weight([mpmi.normal(x, 3, 2), mpmi.ite(b, 1, 3)])
        table = pandas.DataFrame(f.solve().summary(quantiles=[0.025, 0.6]))
        self.assertEqual((list(table.index), list(table)), (["x", "die", "b"], ["mean", "deviation", "2.5%", "60%"]))
        expected = [
            [3, 2, *map(NormalDist(3, 2).inv_cdf, [0.025, 0.6])],
            [3.5, math.sqrt(35 / 12), 1, 4],
            [0.25, math.sqrt(3) / 4, 0, 0],
        ]
        numpy.testing.assert_allclose(table, expected)

    def test_terms_are_chosen_and_named(self) -> None:
        f = mpmi.Formula()
        x, y = f.reals("x", ["a", "b"], 0, [1, 2]), f.real("y", 0, 6)
        solution = f.solve(exact=True)
        self.assertEqual(solution.summary([y, x])["50%"], {"y": 3, "x[a]": 0.5, "x[b]": 1})
        derived = solution.summary({"sum": x.sum(), "twice": 2 * x, "last": x[1:]})
        self.assertEqual(derived["mean"], {"sum": 1.5, "twice[a]": 1, "twice[b]": 2, "last[0]": 1})
        self.assertRaisesRegex(TypeError, "mapping", solution.summary, y + 1)
        self.assertRaisesRegex(mpmi.Error, "between 0 and 1", solution.summary, quantiles=[50])
        self.assertRaisesRegex(mpmi.Error, "Z is 0", solution.given(y < -1).summary)

    def test_what_is_lacking_costs_no_other_cell(self) -> None:
        f = mpmi.Formula()
        x, y = f.real("x"), f.real("y", 0, 1)
        f.add_weight(mpmi.cauchy(x, 1, 2))
        with warnings.catch_warnings(action="error"):
            table = pandas.DataFrame(f.solve().summary(quantiles=[0.75]))
        numpy.testing.assert_allclose(table, [[math.nan, math.nan, 3], [0.5, 12**-0.5, 0.75]])
        with self.assertWarnsRegex(mpmi.ModelWarning, "`square`"):
            row = pandas.DataFrame(f.solve().summary({"square": y * y}, quantiles=[0.5]))
        numpy.testing.assert_allclose(row, [[1 / 3, math.sqrt(4 / 45), math.nan]])

    def test_a_summary_shows_in_a_terminal_and_in_a_notebook(self) -> None:
        f = mpmi.Formula()
        f.real("<x>\a", 0, 12)
        summary = f.solve().summary(quantiles=[0.5])
        self.assertEqual(str(summary), "         mean  deviation  50%\n<x>\\x07     6     3.4641    6")
        cells = list(ElementTree.fromstring(summary._repr_html_()).itertext())
        self.assertEqual(cells, ["mean", "deviation", "50%", "<x>\\x07", "6", "3.4641", "6"])


class Samples(unittest.TestCase):
    def setUp(self) -> None:
        self.formula = f = mpmi.Formula()
        self.lows = numpy.arange(6).reshape(2, 3)
        f.reals("x", (2, 3), self.lows, self.lows + 0.5)
        f.integers("n", ["u", "v"], [1, 5], [2, 6])
        f.boolean("b")
        f.add(f.find("b") == (f.find("n[u]") == 2))

    def test_columns_make_a_data_frame(self) -> None:
        solution = self.formula.solve()
        table = pandas.DataFrame(solution.sample_columns(50, seed=3, first=7))
        self.assertEqual(list(table), [variable.name for variable in solution.variables])
        self.assertEqual(list(table.dtypes[-4:]), [float, numpy.int64, numpy.int64, bool])
        numpy.testing.assert_array_equal(table.astype(float), solution.sample(50, seed=3, first=7))
        numpy.testing.assert_array_equal(table.b, table["n[u]"] == 2)

    def test_arrays_have_their_shapes_and_go_into_arviz(self) -> None:
        with warnings.catch_warnings(action="ignore"):
            import arviz

        solution = mpmi.parse(self.formula.to_smtlib()).solve()
        arrays = solution.sample_arrays(20, seed=3, chains=2)
        shapes = {name: array.shape for name, array in arrays.items()}
        self.assertEqual(shapes, {"x": (2, 20, 2, 3), "n": (2, 20, 2), "b": (2, 20)})
        numpy.testing.assert_array_equal(arrays["x"][1].reshape(20, 6), solution.sample(20, seed=3, first=20)[:, :6])
        posterior = arviz.from_dict(arrays).posterior
        numpy.testing.assert_array_equal(numpy.floor(posterior["x"].mean(["chain", "draw"])), self.lows)

    def test_an_array_never_hides_a_variable_of_its_name(self) -> None:
        self.formula.real("n", 0, 1)
        self.assertEqual(list(self.formula.solve().sample_arrays(1, seed=1)), ["x", "n[u]", "n[v]", "b", "n"])
