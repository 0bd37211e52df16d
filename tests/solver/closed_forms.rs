//! Models whose answers are known from mathematics, and small ones on which plain floating point goes wrong.

use num_rational::BigRational;

use mpmi::Options;

use crate::check::{Solved, expect_brute_force, expect_oracle, mode, texts};
use crate::model::{Model, each};
use crate::oracle::{Oracle, number, whole};

pub fn factorial(n: usize) -> BigRational {
    (1..=n).fold(whole(1), |product, k| product * whole(k))
}

pub fn binomial(n: usize, k: usize) -> BigRational {
    factorial(n) / factorial(k) / factorial(n - k)
}

pub fn power(base: &BigRational, exponent: usize) -> BigRational {
    (0..exponent).fold(whole(1), |product, _| product * base)
}

/// The probability that the sum of `n` uniform variables is below `limit`.
pub fn irwin_hall(n: usize, limit: &str) -> BigRational {
    let limit = number(limit);
    let summands = (0..=n).take_while(|&k| whole(k) < limit);
    let summands = summands.map(|k| power(&whole(-1), k) * binomial(n, k) * power(&(&limit - whole(k)), n));
    summands.fold(whole(0), |sum, summand| sum + summand) / factorial(n)
}

pub fn ordered_chain(n: usize) -> Model {
    Model::cube(n).require_each(1..n, |i| format!("(< x{} x{i})", i - 1))
}

/// Steps in [0, 1] from `x0`, which alone has bounds of its own.
pub fn walk(n: usize) -> Model {
    let start = Model::new(&each(n, |i| format!("x{i}")), "").require("(<= 0 x0 1)");
    start.require_each(1..n, |i| format!("(<= 0 (- x{i} x{}) 1)", i - 1))
}

#[test]
fn the_worked_example_has_z_73_over_24() {
    let model = Model::new("x y", "b").require("(and (< 0 x 2) (< 0 y 2) (< (+ x y) 2) (or b (> x 1)))");
    for solved in Solved::both(&model.weigh("(* x y (ite (> x 1) 2 1) (ite b 3 1))")) {
        solved.expect_z(&number("73/24"));
        solved.expect_probability("b", &number("63/73"));
    }
}

#[test]
fn an_ordered_chain_has_the_order_statistics_even_in_its_far_tails() {
    for solved in Solved::both(&ordered_chain(60)) {
        solved.expect_z(&(whole(1) / factorial(60)));
        solved.expect_probability("(< x59 0.1)", &number("1e-60"));
        solved.expect_probability("(and (> x0 0.25) (< x59 0.75))", &power(&number("0.5"), 60));
        for k in [1, 30, 60] {
            let variance = number(&format!("{}/{}", k * (61 - k), 61 * 61 * 62));
            solved.expect_marginal(&format!("x{}", k - 1), &number(&format!("{k}/61")), &variance);
        }
    }
}

#[test]
fn z_keeps_its_accuracy_far_below_the_range_of_a_double() {
    Solved::new(&ordered_chain(400), &mode(false)).expect_z(&(whole(1) / factorial(400)));
}

#[test]
fn a_heap_follows_the_hook_length_formula() {
    let model = Model::cube(40).require_each(1..40, |i| format!("(< x{i} x{})", (i - 1) / 3));
    let z = whole(1) / (whole(40) * power(&whole(13), 3) * power(&whole(4), 9));
    Solved::both(&model).iter().for_each(|solved| solved.expect_z(&z));
}

#[test]
fn a_zigzag_counts_alternating_permutations() {
    let model = Model::cube(12).require_each(1..12, |i| format!("({} x{} x{i})", ["<", ">"][i % 2], i - 1));
    Solved::both(&model).iter().for_each(|solved| solved.expect_z(&(whole(2_702_765) / factorial(12))));
}

#[test]
fn a_ladder_counts_catalan_numbers() {
    let rungs = Model::cube(8).require_each(0..4, |i| format!("(< x{} x{})", 2 * i, 2 * i + 1));
    let model = rungs.require_each(0..6, |i| format!("(< x{i} x{})", i + 2));
    Solved::both(&model).iter().for_each(|solved| solved.expect_z(&(whole(14) / factorial(8))));
}

#[test]
fn a_late_constraint_moves_all_the_mass_of_a_walk_into_its_tail() {
    for solved in Solved::both(&walk(30).require("(> x29 28.5)")) {
        solved.expect_z(&irwin_hall(30, "1.5"));
        solved.expect_probability("(> x29 29.9)", &(irwin_hall(30, "0.1") / irwin_hall(30, "1.5")));
    }
}

#[test]
fn a_long_sum_follows_the_irwin_hall_distribution() {
    let sum = format!("(+ {})", each(24, |i| format!("x{i}")));
    for solved in Solved::both(&Model::cube(24)) {
        solved.expect_probability(&format!("(< {sum} 8)"), &irwin_hall(24, "8"));
        solved.expect_probability(&format!("(< 2 {sum} 2.5)"), &(irwin_hall(24, "2.5") - irwin_hall(24, "2")));
    }
    for solved in Solved::both(&Model::cube(24).require(&format!("(< {sum} 1)"))) {
        solved.expect_z(&(whole(1) / factorial(24)));
        solved.expect_marginal("x7", &number("1/25"), &number("24/16250"));
    }
}

#[test]
fn a_sharp_posterior_is_a_beta_distribution() {
    for solved in Solved::both(&Model::cube(2).weigh("(* (pow x0 200) (pow (- 1 x0) 300))")) {
        solved.expect_z(&(factorial(200) * factorial(300) / factorial(501)));
        solved.expect_marginal("x0", &number("201/502"), &(number("60501/252004") / whole(503)));
        solved.expect_probability("(< x1 x0)", &number("201/502"));
    }
}

#[test]
fn wide_boolean_structure_costs_no_more_than_its_width() {
    let names = each(50, |i| format!("b{i}"));
    let clause = Model::new("", &names).require(&format!("(or {names})"));
    let any_low = Model::cube(30).require(&format!("(or {})", each(30, |i| format!("(< x{i} 0.1)"))));
    let shared = Model { booleans: clause.booleans.clone(), ..Model::cube(2) };
    let shared = shared.weigh(&each(50, |i| format!("(ite b{i} (* x0 x1) (- 2 (* x0 x1)))")));
    let two = whole(2);
    for (model, z) in [
        (clause, power(&two, 50) - whole(1)),
        (any_low, whole(1) - power(&number("0.9"), 30)),
        (shared, power(&two, 50)),
    ] {
        Solved::both(&model).iter().for_each(|solved| solved.expect_z(&z));
    }
}

#[test]
fn a_mixture_of_long_products_is_not_multiplied_out() {
    let product = |factor: &str| format!("(* {})", each(40, |i| factor.replace('#', &format!("x{i}"))));
    let mixture = format!("(+ {} (* 2 {}) 1)", product("(* 2 #)"), product("(- 2 (* 2 #))"));
    for solved in Solved::both(&Model::cube(40).weigh(&mixture)) {
        solved.expect_z(&number("4"));
        solved.expect_probability("(< x3 0.5)", &number("9/16"));
    }
}

#[test]
fn numerical_traps_agree_with_brute_force() {
    let (square, free) = (|| Model::cube(2), || Model::new("x0 x1", ""));
    let far = || free().require("(<= 1700000000 x0 1700000000.001)").require("(<= 0 (- x1 x0) 0.0002)");
    let cancelling = "(+ (pow x0 4) (* -4e3 (pow x0 3)) (* 6e6 x0 x0) (* -4e9 x0) 1e12)";
    for (model, query) in [
        (square().require("(<= 0 (- x1 (* 0.7 x0)) 1e-12)").weigh("(+ 1 (* x0 x0))"), "(< (+ x0 x1) 1)"),
        (square().require("(< x0 x1 (* 1.00000000000001 x0))"), "(< x0 0.5)"),
        (square().require("(< 0.25 (+ x1 (* 1e9 x0)) 0.75)").weigh("(+ 2 x1)"), "(> x0 1e-10)"),
        (square().weigh("(ite (< x0 x1) 1e200 1)").weigh("(ite (< x1 0.5) 1e200 1e-200)"), "(> x0 0.6)"),
        (square().require("(or (< x0 1e-30) (> x0 0.5))").weigh("(ite (< x0 0.25) 1e30 x1)"), "(< x0 x1)"),
        (square().require("(< (+ x0 1e-20) x1)"), "(< x1 2e-20)"),
        (square().require("(<= x0 x1 x0)"), "(< x0 0.5)"),
        (far().weigh("(- x1 1700000000)"), "(> x1 1700000000.001)"),
        (free().require("(<= 999 x1 x0 1001)").weigh(cancelling), "(< x1 1000)"),
        (free().require("(< 0 x0 x1 1e-200)").weigh("(* x0 x1)"), "(< (* 2 x0) x1)"),
        (free().require("(< 0 (- x1 x0) 1)").weigh("(ite (< -1 x0 1) (+ 1 x0) 0)"), "(> x1 1)"),
        (free().require("(< (+ (ite (< x0 0) (- x0) x0) (ite (< x1 0) (- x1) x1)) 1)").weigh("(+ 3 x0)"), "(< x0 x1)"),
        (Model::cube(3).require("(< 0 (- (+ x0 x1) x2) 1e-12)"), "(< x2 1e-6)"),
        (Model::cube(3).require("(< (+ x0 x1 x2) 1e-40)").weigh("(+ x0 (* x1 x2))"), "(< x0 x2)"),
    ] {
        expect_brute_force(&model, &texts(&[query]), &model.reals);
    }
}

#[test]
fn weights_that_cancel_are_left_to_exact_arithmetic() {
    for weight in ["(- x0 x1)", "(+ (- x0 x1) 1e-12)"] {
        let model = Model::cube(2).weigh(weight);
        let solutions = [mode(true), Options::new()].map(|options| Solved::new(&model, &options));
        expect_oracle(&solutions, &Oracle::new(&model), &texts(&["(< x0 0.5)"]), &model.reals, str::to_string);
    }
}
