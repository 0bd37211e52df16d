//! Cliques of several reals whose weights are of a high degree, as posteriors of rates are.

use num_rational::BigRational;

use crate::check::{Solved, expect_agreement, mode, texts};
use crate::closed_forms::{binomial, factorial, power};
use crate::model::{Model, each};
use crate::oracle::{number, whole};
use crate::samples::{draw, expect_mean};

/// Independent rates with `wins` and `losses` each, and the Z of that.
fn rates(count: usize, wins: usize, losses: usize) -> (Model, BigRational) {
    let factors = each(count, |i| format!("(pow x{i} {wins}) (pow (- 1 x{i}) {losses})"));
    let beta = factorial(wins) * factorial(losses) / factorial(wins + losses + 1);
    (Model::cube(count).weigh(&format!("(* {factors})")), power(&beta, count))
}

#[test]
fn a_plane_through_the_centre_halves_symmetric_rates() {
    let (model, z) = rates(3, 60, 60);
    let model = model.require("(< (+ x0 x1 x2) 1.5)");
    let solved = Solved::new(&model, &mode(false));
    solved.expect_z(&(z / whole(2)));
    solved.expect_probability("(< x0 x1 x2)", &number("1/6"));
    // An even function keeps the mean that it has without the plane: here the variance of Beta(61, 61).
    let square = solved.solution.expectation(solved.term("(pow (- x0 0.5) 2)"));
    solved.expect("the mean square", square, &number("1/492"));
    let rows = draw(&solved, 50);
    assert!(rows.iter().all(|row| row.iter().sum::<f64>() < 1.5));
    expect_mean(&rows, |row| 492.0 * row.iter().map(|x| (x - 0.5).powi(2)).sum::<f64>(), 3.0, &model);
}

#[test]
fn two_comparisons_of_pairs_keep_a_quarter_of_equal_rates() {
    let (model, z) = rates(4, 4, 7);
    let model = model.require("(< (+ x0 x1) (+ x2 x3))").require("(< (+ x0 x2) (+ x1 x3))");
    let solved = Solved::new(&model, &mode(false));
    solved.expect_z(&(z / whole(4)));
    solved.expect_probability("(< x1 x2)", &number("1/2"));
}

#[test]
fn a_short_ring_of_equal_rates_counts_its_orders() {
    let (model, z) = rates(4, 40, 60);
    let ring = model.require_each(0..4, |i| format!("({} x{i} x{})", ["<", ">"][i % 2], (i + 1) % 4));
    Solved::new(&ring, &mode(false)).expect_z(&(z / whole(6)));
}

#[test]
fn both_modes_agree_on_rates_under_a_budget() {
    let model = rates(3, 5, 9).0.require("(< (+ x0 (* 2 x1) x2) 1.3)");
    let queries = texts(&["(> x1 0.6)", "(< x0 x2 x1)"]);
    expect_agreement(&Solved::both(&model), &queries, &model.variables());
}

#[test]
fn a_difference_of_differences_of_equal_rates_is_as_likely_positive_as_not() {
    let solved = Solved::new(&rates(4, 60, 440).0, &mode(false));
    solved.expect_probability("(> (- x2 x3) (- x1 x0))", &number("1/2"));
}

#[test]
fn rates_from_thousands_of_trials_keep_their_symmetry() {
    let (model, z) = rates(3, 1500, 3500);
    // The greatest rate exceeds the mean of the others.
    let model = model.require("(< (+ x0 x1) (* 2 x2))");
    let solved = Solved::new(&model, &mode(false));
    let greatest = solved.given("(and (< x0 x2) (< x1 x2))");
    greatest.expect_z(&(z / whole(3)));
    solved.expect_probability("(< x0 x1)", &number("1/2"));
}

#[test]
fn a_dense_weight_over_a_box_is_not_multiplied_out() {
    // The product of three uniform reals has the moments 1 / (k + 1)^3.
    let term = |k: usize| binomial(200, k) * whole([1, -1][k % 2]) / power(&whole(k + 51), 3);
    let model = Model::cube(3).weigh("(* (pow (* x0 x1 x2) 50) (pow (- 1 (* x0 x1 x2)) 200))");
    Solved::new(&model, &mode(false)).expect_z(&(0..=200).map(term).fold(whole(0), |sum, term| sum + term));
}

#[test]
fn a_gauss_rule_is_not_trusted_for_agreeing_with_the_one_before() {
    // The value is from iterated quadrature at 25 digits.
    let weight = "(* (- 1 x0) (pow x1 3097) (- 1 x1) x2 (- 1 x2) (pow (+ x0 x1 -0.17) 2))";
    let model = Model::cube(3).require("(< (+ x0 x1 x2) 2.35)").weigh(weight);
    Solved::new(&model, &mode(false)).expect_z(&number("1.08261077259449630898e-8"));
}
