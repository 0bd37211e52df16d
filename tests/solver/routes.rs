//! A route only saves time, so random models give the same answers with and without each one.

use std::cell::Cell;

use mpmi::{ErrorKind, Mechanism};

use crate::check::{Solved, expect_agreement, mode};
use crate::model::{Model, each};
use crate::random::{Random, for_seeds};

const SEEDS: u64 = 4;

/// Holds float mode, with a route and without, against exact mode. Each seed must take the route.
fn expect_same_without(route: Mechanism, make: impl Fn(&mut Random) -> (Model, Vec<String>)) {
    let checked = Cell::new(0);
    for_seeds(SEEDS, |random| {
        let (model, terms) = make(random);
        let queries = [random.comparison(&model.reals[..1])];
        let [exact_off, float_off] = [true, false].map(|exact| mode(exact).switch_off(route).clone());
        let mut reference = Solved::new(&model, &exact_off);
        let float_on = mode(false);
        for options in [&mode(true), &float_off, &float_on] {
            let pair = [reference, Solved::new(&model, options)];
            expect_agreement(&pair, &queries, &terms);
            [reference, _] = pair;
        }
        assert!(!exact_off.has_used(route) && !float_off.has_used(route));
        checked.set(checked.get() + u64::from(float_on.has_used(route) && reference.solution.z().sign() != 0));
    });
    assert!(checked.get() >= SEEDS, "only {} seeds checked {route:?}", checked.get());
}

/// A weight of one real with so many steps.
fn stairs(random: &mut Random, real: &str, steps: usize) -> String {
    let step = |i: usize| format!("(ite (< {real} (/ {} {})) {} 0)", i + 1, steps + 1, 1 + random.below(3));
    format!("(+ 1 {})", each(steps, step))
}

#[test]
fn loops_may_be_split_into_polytopes() {
    expect_same_without(Mechanism::Cutset, |random| {
        let model = Model::cube(7).require_each(1..7, |i| format!("(< x{} x{i})", i - 1));
        let model = model.require(&format!("(< (- x6 x0) {})", random.pick(&["0.3", "0.5", "0.8"])));
        let real = random.pick(&model.reals);
        (model.weigh(&format!("(+ 1 {real})")), vec![real])
    });
}

#[test]
fn gauss_rules_may_give_way_to_tables() {
    expect_same_without(Mechanism::Cubature, |random| {
        let mut model = Model::cube(3).require(&format!("(< (+ x0 (* 2 x1) x2) {}e-1)", 15 + random.below(20)));
        model.weights = (0..3).map(|i| format!("(pow (+ 1 x{i} x{}) {})", (i + 1) % 3, 6 + random.below(3))).collect();
        (model, vec!["x0".into()])
    });
}

#[test]
fn messages_into_three_reals_may_split_their_polytope() {
    expect_same_without(Mechanism::Prisms, |random| {
        let model = Model::cube(5).require(&format!("(< (+ x0 x1 x2) {}e-1)", 10 + random.below(15)));
        let model = model.require("(< (- x3 x0) 0.5)").require("(< (- x1 x4) 0.25)");
        (model.weigh(&stairs(random, "x3", 2)), vec!["x2".into(), "x4".into()])
    });
}

#[test]
fn a_leaf_may_get_its_moments_from_its_belief() {
    expect_same_without(Mechanism::LeafMoments, |random| {
        let band = |leaf| format!("(< -0.{} (- x{leaf} x0) 0.3)", 1 + random.below(3));
        let model = Model::cube(3).require_each(1..3, band);
        (model.weigh(&stairs(random, "x0", 100)), vec!["x1".into(), "x2".into()])
    });
}

#[test]
fn a_sum_of_independent_parts_may_be_multiplied_out() {
    expect_same_without(Mechanism::IndependentSums, |random| {
        let model = Model::cube(4).require("(< x0 x1)").weigh(&stairs(random, "x2", 2));
        let sum = random.form(&model.reals);
        (model, vec![sum])
    });
}

#[test]
fn the_explanation_names_the_route_that_is_taken() {
    for (count, takes_cutset) in [(5, false), (9, true)] {
        let model = Model::cube(count).require_each(1..count, |i| format!("(< x{} x{i})", i - 1));
        let formula = model.require(&format!("(< (- x{} x0) 0.5)", count - 1)).formula();
        let options = mode(false);
        formula.solve(&options).unwrap();
        assert_eq!(options.has_used(Mechanism::Cutset), takes_cutset);
        assert_eq!(formula.explain(&options).unwrap().to_string().contains("hundreds of values"), takes_cutset);
    }
}

#[test]
fn the_explanation_knows_when_a_loop_has_too_many_breakpoints() {
    let edge = |i: usize| format!("(< -0.{} (- x{i} (* 0.{} x{})) 0.{})", 31 + 2 * i, 97 - 4 * i, (i + 1) % 16, 43 + i);
    let formula = Model::cube(16).require_each(0..16, edge).formula();
    let says_cutset = |exact| formula.explain(&mode(exact)).unwrap().to_string().contains("hundreds of values");
    assert!(says_cutset(false));
    assert!(!says_cutset(true));
}

#[test]
fn the_explanation_knows_when_polytopes_go_before_a_grid() {
    for (count, takes_grid) in [(7, false), (12, true)] {
        let band = |i: usize| format!("(and (< -0.5 (- x{i} x{}) 0.5) (< (- x{i} x{}) 0.5))", i - 1, i - 2);
        let formula = Model::cube(count).require_each(2..count, band).formula();
        let options = mode(false).set_tolerance(1e-3).unwrap().clone();
        formula.solve(&options).unwrap();
        assert_eq!(options.has_used(Mechanism::Grids), takes_grid);
        assert_eq!(formula.explain(&options).unwrap().to_string().contains("treewidth of two"), takes_grid);
    }
}

#[test]
fn a_smooth_clique_without_a_route_is_refused_and_explained_so() {
    let formula = Model::cube(4).weigh("(exp (* x0 x1 x2 x3))").formula();
    let options = mode(false).switch_off(Mechanism::Outer).clone();
    let error = formula.solve(&options).unwrap_err();
    assert!(error.kind() == ErrorKind::Limit && error.to_string().contains("holds several reals"), "{error}");
    assert!(formula.explain(&options).unwrap().to_string().contains("too wide for its smooth weights"));
}
