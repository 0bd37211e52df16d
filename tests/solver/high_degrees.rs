//! Cliques of several reals whose weights are of a high degree, as posteriors of rates are.

use dashu_ratio::RBig;

use crate::check::{Solved, expect_agreement, mode, texts};
use crate::closed_forms::{factorial, power};
use crate::model::{Model, each};
use crate::oracle::number;
use crate::samples::{draw, expect_mean};

/// Independent rates with `wins` and `losses` each, and the Z of that.
fn rates(count: usize, wins: usize, losses: usize) -> (Model, RBig) {
    let factors = each(count, |i| format!("(pow x{i} {wins}) (pow (- 1 x{i}) {losses})"));
    let beta = factorial(wins) * factorial(losses) / factorial(wins + losses + 1);
    (Model::cube(count).weigh(&format!("(* {factors})")), power(&beta, count))
}

#[test]
fn a_plane_through_the_centre_halves_symmetric_rates() {
    let (model, z) = rates(3, 60, 60);
    let model = model.require("(< (+ x0 x1 x2) 1.5)");
    let solved = Solved::new(&model, &mode(false));
    solved.expect_z(&(z / RBig::from(2)));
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
    solved.expect_z(&(z / RBig::from(4)));
    solved.expect_probability("(< x1 x2)", &number("1/2"));
}

#[test]
fn a_short_ring_of_equal_rates_counts_its_orders() {
    let (model, z) = rates(4, 40, 60);
    let ring = model.require_each(0..4, |i| format!("({} x{i} x{})", ["<", ">"][i % 2], (i + 1) % 4));
    Solved::new(&ring, &mode(false)).expect_z(&(z / RBig::from(6)));
}

#[test]
fn both_modes_agree_on_rates_under_a_budget() {
    let model = rates(3, 5, 9).0.require("(< (+ x0 (* 2 x1) x2) 1.3)");
    let queries = texts(&["(> x1 0.6)", "(< x0 x2 x1)"]);
    expect_agreement(&Solved::both(&model), &queries, &model.variables());
}
