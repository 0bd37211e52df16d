//! Long sums and extremes by cases, and sums with noise.

use num_rational::BigRational;

use crate::check::{Solved, double, expect_brute_force, mode, texts};
use crate::closed_forms::{binomial, factorial, irwin_hall, power};
use crate::model::{Model, each};
use crate::oracle::{number, whole};
use crate::samples::{draw, expect_mean};

fn with_booleans(n: usize) -> Model {
    Model { booleans: (0..n).map(|i| format!("b{i}")).collect(), ..Model::cube(n) }
}

fn optional_sum(n: usize) -> String {
    format!("(+ {})", each(n, |i| format!("(ite b{i} x{i} 0)")))
}

/// The mass on which `sure` items and any subset of `n` more add up to less than `limit`.
fn optional_mass(sure: usize, n: usize, limit: &str) -> BigRational {
    (0..=n).fold(whole(0), |sum, k| sum + binomial(n, k) * irwin_hall(sure + k, limit))
}

/// The greatest or least of the first `n` reals.
fn extreme(relation: &str, n: usize) -> String {
    (1..n).fold("x0".into(), |so_far, i| format!("(let ((m {so_far})) (ite ({relation} x{i} m) x{i} m))"))
}

#[test]
fn a_sum_of_optional_items_is_a_mixture_of_irwin_hall() {
    let (sum, all) = (optional_sum(20), whole(1 << 20));
    for solved in Solved::both(&with_booleans(20)) {
        solved.expect_probability(&format!("(< {sum} 3.5)"), &(optional_mass(0, 20, "3.5") / &all));
        solved.expect_probability(&format!("(<= {sum} 0)"), &(whole(1) / &all));
        solved.expect_probability(&format!("(< {sum} 0)"), &whole(0));
    }
}

#[test]
fn a_budget_on_optional_items_answers_further_queries() {
    let (sum, z) = (optional_sum(12), optional_mass(0, 12, "2"));
    let (model, taken) = (with_booleans(12).require(&format!("(< {sum} 2)")), optional_mass(1, 11, "2") / &z);
    for solved in Solved::both(&model) {
        solved.expect_z(&z);
        solved.expect_probability("b5", &taken);
        solved.expect_probability("(and (not b5) (< x5 0.25))", &((whole(1) - &taken) / whole(4)));
        solved.expect_probability(&format!("(< {sum} 1.5)"), &(optional_mass(0, 12, "1.5") / &z));
        solved.given("b5").expect_z(&optional_mass(1, 11, "2"));
        let rows = draw(&solved, 300);
        assert!(rows.iter().all(|row| (0..12).map(|i| row[i] * row[12 + i]).sum::<f64>() < 2.0));
        expect_mean(&rows, |row| row[17], double(&taken), &model);
    }
}

#[test]
fn a_choice_between_two_reals_is_a_summand_like_any() {
    let model = Model { booleans: with_booleans(8).booleans, ..Model::cube(16) };
    let query = format!("(< (+ {}) 2.5)", each(8, |i| format!("(ite b{i} x{i} x{})", i + 8)));
    Solved::both(&model).iter().for_each(|solved| solved.expect_probability(&query, &irwin_hall(8, "2.5")));
}

#[test]
fn a_sum_of_magnitudes_bounds_a_cross_polytope() {
    let sum = each(12, |i| format!("(ite (< x{i} 0) (- x{i}) x{i})"));
    for solved in Solved::both(&Model::new(&each(12, |i| format!("x{i}")), "").require(&format!("(< (+ {sum}) 1)"))) {
        solved.expect_z(&(whole(1 << 12) / factorial(12)));
        solved.expect_marginal("x7", &whole(0), &number("1/91"));
    }
}

#[test]
fn a_running_maximum_is_a_beta_variable() {
    for solved in Solved::both(&Model::cube(20)) {
        solved.expect_marginal(&extreme(">", 20), &number("20/21"), &number("20/9702"));
        solved.expect_probability(&format!("(< {} 0.9)", extreme(">", 20)), &power(&number("0.9"), 20));
        solved.expect_probability(&format!("(< 0.1 {})", extreme("<=", 20)), &power(&number("0.9"), 20));
        solved.expect_probability(&format!("(= {} {})", extreme(">", 20), extreme(">", 19)), &number("19/20"));
    }
}

#[test]
fn a_symmetric_walk_stays_below_its_start_as_sparre_andersen_says() {
    let model = Model::new(&each(13, |i| format!("x{i}")), "").require("(< -1 x0 1)");
    let model = model.require_each(1..13, |i| format!("(< -1 (- x{i} x{}) 1)", i - 1));
    for solved in Solved::both(&model) {
        solved.expect_probability(&format!("(< {} 0)", extreme(">", 13)), &(binomial(26, 13) / whole(1 << 26)));
    }
}

#[test]
fn a_state_may_be_scaled_and_shifted_where_it_stays() {
    let step =
        |so_far: String, i: usize| format!("(ite b{} (+ {so_far} (* -2 x{i})) (+ 0.25 (* 0.5 {so_far})))", i % 2);
    let model = Model { booleans: texts(&["b0", "b1"]), ..Model::cube(7) };
    expect_brute_force(&model, &[format!("(< {} -0.5)", (1..7).fold("x0".to_string(), step))], &[]);
}

#[test]
fn a_tree_of_noisy_sums_is_a_sum_of_its_noises() {
    let model = Model::new(&each(31, |i| format!("x{i}")), "").require_each(15..31, |i| format!("(< 0 x{i} 1)"));
    let model = model.require_each(0..15, |i| format!("(< 0 (- x{i} x{} x{}) 1)", 2 * i + 1, 2 * i + 2));
    for solved in Solved::both(&model) {
        solved.expect_z(&whole(1));
        solved.expect_probability("(< x0 9.5)", &irwin_hall(31, "9.5"));
        solved.expect_marginal("x1", &number("15/2"), &number("15/12"));
        solved.observe("x3", "1").expect_z(&(whole(1) / factorial(6)));
    }
}

#[test]
fn an_autoregression_of_order_two_has_fibonacci_weights() {
    let model = Model::cube(2).require_each(2..20, |i| format!("(< -3 (* 2 (- x{i} x{} x{})) 3)", i - 1, i - 2));
    let model = Model { reals: Model::cube(20).reals, ..model };
    // x6 is 5 x0 + 8 x1, plus noises of variance 3/4 times 5, 3, 2, 1 and 1.
    let solved = Solved::new(&model, &mode(true));
    solved.expect_z(&power(&whole(3), 18));
    solved.expect_marginal("x6", &number("13/2"), &(number("89/12") + number("30")));
}
