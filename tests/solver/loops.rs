//! Long loops, which are solved by conditioning on one real.

use num_rational::BigRational;

use crate::check::{Solved, expect_agreement, mode, texts, value};
use crate::closed_forms::{binomial, factorial, irwin_hall, ordered_chain, power, walk};
use crate::gradients::with_parameters;
use crate::model::Model;
use crate::oracle::{number, whole};
use crate::random::for_seeds;
use crate::samples::{draw, expect_mean};

/// A ring in which the reals go up and down in turn.
fn crown(n: usize) -> Model {
    Model::cube(n).require_each(0..n, |i| format!("({} x{i} x{})", ["<", ">"][i % 2], (i + 1) % n))
}

/// Euler's zigzag number, by Seidel's triangle.
fn zigzag(n: usize) -> BigRational {
    let next = |row: Vec<BigRational>, _| {
        let add = |sum: &mut BigRational, entry: &BigRational| {
            *sum += entry;
            Some(sum.clone())
        };
        [whole(0)].into_iter().chain(row.iter().rev().scan(whole(0), add)).collect()
    };
    (0..n).fold(vec![whole(1)], next).pop().unwrap()
}

#[test]
fn a_crown_has_the_volume_of_the_cyclic_alternating_permutations() {
    for solved in Solved::both(&crown(20)) {
        solved.expect_z(&(zigzag(19) * whole(10) / factorial(20)));
    }
}

#[test]
fn a_clause_over_two_distant_reals_closes_no_loop() {
    // It fails if at least 6 of the 40 reals, and at most 30, are below 1/2.
    let fails = (6..=30).fold(whole(0), |sum, k| sum + binomial(40, k)) / power(&whole(2), 40);
    let clause = "(or (> x5 0.5) (< x30 0.5))";
    for solved in Solved::both(&ordered_chain(40)) {
        solved.expect_probability(clause, &(whole(1) - &fails));
    }
    let formula = ordered_chain(40).require(clause).formula();
    assert_eq!(formula.explain(&mode(false)).unwrap().reals.len(), 2);
}

#[test]
fn conditions_on_distant_reals_within_a_comparison_close_no_loop() {
    let at_least = |count: usize| (count..=40).fold(whole(0), |sum, k| sum + binomial(40, k)) / power(&whole(2), 40);
    let votes: String = [3, 12, 18, 25, 37].map(|i| format!(" (ite (< x{i} 0.5) 1 0)")).concat();
    for solved in Solved::both(&ordered_chain(40)) {
        solved.expect_probability(&format!("(> (+ {votes}) 2.5)"), &at_least(19));
        solved.expect_probability("(< (ite (< x20 0.5) x24 x15) 0.5)", &(at_least(25) + at_least(16) - at_least(21)));
    }
}

#[test]
fn distant_reals_of_an_ordered_chain_lie_apart_by_a_beta_variable() {
    // The gap is below t if at least 12 of the 16 reals are.
    for solved in Solved::both(&ordered_chain(16)) {
        for limit in ["1/2", "1/1000"] {
            let (t, rest) = (number(limit), whole(1) - number(limit));
            let tail = (12..=16).fold(whole(0), |sum, k| sum + binomial(16, k) * power(&t, k) * power(&rest, 16 - k));
            solved.expect_probability(&format!("(< (- x14 x2) (/ 1 {}))", &limit[2..]), &tail);
        }
        solved.expect_probability("(< x14 x2)", &whole(0));
    }
}

#[test]
fn distant_reals_of_a_walk_lie_apart_by_a_sum_of_uniforms() {
    let solved = Solved::new(&walk(24), &mode(false));
    solved.expect_probability("(< (- x22 x2) 7.3)", &irwin_hall(20, "7.3"));
    for solved in Solved::both(&walk(9).require("(< (- x8 x0) 2)")) {
        solved.expect_z(&irwin_hall(8, "2"));
    }
}

#[test]
fn a_loop_answers_every_kind_of_query() {
    // The belief of x0 is min(1/2, 1 - x0)^7 / 7!.
    let model = ordered_chain(8).require("(< (- x7 x0) 0.5)");
    let model = Model { reals: [&model.reals[..], &texts(&["leaf"])].concat(), ..model }.require("(< 0 (- leaf x3) 1)");
    let (z, level) = (number("9/256") / factorial(8), number("1/128") / factorial(7));
    for solved in Solved::both(&model) {
        solved.expect_z(&z);
        solved.expect_probability("(< x0 0.25)", &number("4/9"));
        solved.given("(< x0 0.25)").expect_z(&(&z * number("4/9")));
        solved.observe("x0", "0.3").expect_z(&level);
        let belief = solved.unwrap("belief", solved.solution.belief(solved.term("x0")));
        solved.expect("density", belief.density(0.375), &(&level / &z));
        solved.expect_marginal("x0", &number("23/81"), &number("919/32805"));
        let rows = draw(&solved, 200);
        assert!(rows.iter().all(|row| row[..8].is_sorted() && row[7] - row[0] < 0.5));
        expect_mean(&rows, |row| row[0], 23.0 / 81.0, &model);
    }
    let model = model.weigh("(ite (< x0 0.25) p 1)");
    for exact in [true, false] {
        let solved = Solved::of(with_parameters(&model, &[("p", "1")]), &model, &mode(exact));
        solved.expect("gradient", solved.solution.gradient().map(|mut all| all.remove(0)), &number("4/9"));
    }
}

#[test]
fn a_narrow_peak_far_from_the_cut_is_found() {
    // The steps are tiny, so the peak is sharp in every real; by symmetry, the ends are in either order alike.
    let model = Model::cube(14).require_each(1..14, |i| format!("(< -0.001 (- x{i} x{}) 0.001)", i - 1));
    let model = model.require("(< 0.1 x7 0.9)").weigh("(ite (< 0.4 x7 0.4001) 1e5 1)");
    Solved::new(&model, &mode(false)).expect_probability("(< x0 x13)", &number("1/2"));
}

#[test]
fn a_break_beside_the_end_of_a_panel_is_not_missed() {
    let model = Model::cube(7)
        .require("(and (< (+ x6 (* 0.448 x0)) 0.911) (< 0 (- x0 (* 0.747 x1)) 0.03) (< 0 (- x1 (* 1.059 x2)) 0.003))")
        .require("(and (< (- x2 (* 0.581 x3)) 0.475) (< 0 (- x3 (* 1.04 x4)) 0.03))")
        .require("(and (< (+ x4 (* 0.325 x5)) 0.479) (< (- x5 (* 0.358 x6)) 0.316))")
        .weigh("(ite (< 0.3 x4 0.301) 1e4 1)");
    Solved::new(&model, &mode(false)).expect_z(&by_polytopes(&model));
}

#[test]
fn a_long_ladder_has_a_catalan_number_of_orders() {
    let model = Model::cube(50).require_each(0..25, |i| format!("(< x{} x{})", 2 * i, 2 * i + 1));
    for solved in Solved::both(&model.require_each(0..48, |i| format!("(< x{i} x{})", i + 2))) {
        solved.expect_z(&(binomial(50, 25) / whole(26) / factorial(50)));
    }
}

/// The exact Z of seven reals. A comparison of them all, which always holds, leaves no cut.
fn by_polytopes(model: &Model) -> BigRational {
    value(Solved::new(&model.clone().require("(< (+ x0 x1 x2 x3 x4 x5 x6) 8)"), &mode(true)).solution.z())
}

#[test]
fn rings_agree_with_polytopes() {
    for_seeds(4, |random| {
        let edge = |i: usize| {
            let (a, b) = (format!("x{i}"), format!("x{}", (i + 1) % 7));
            let (below, sum) = (format!("(< {a} (+ {b} 0.5))"), format!("(< (+ {a} {b}) 1)"));
            random.pick(&[&below, &sum, &sum, &format!("(ite b (< {a} {b}) {sum})")])
        };
        let model = Model { booleans: texts(&["b"]), ..Model::cube(7) }.require_each(0..7, edge).weigh("(+ x1 x2)");
        let solutions = Solved::both(&model);
        expect_agreement(&solutions, &texts(&["(and b (< x3 0.5))"]), &texts(&["x5", "b"]));
        solutions[0].expect_z(&by_polytopes(&model));
    });
}
