//! Variables that equalities define. The oracle gets the same models with the values written out.

use crate::check::{Solved, expect_oracle, mode, texts};
use crate::model::{Model, each, put};
use crate::oracle::{Oracle, number, whole};
use crate::random::{Random, for_seeds};

/// Assertions that define `name` from some reals, in one of many spellings, and the value that they give it.
fn definition(random: &mut Random, name: &str, reals: &[String], booleans: &[String]) -> (Vec<String>, String) {
    let mut value = || {
        let width = 1 + random.below(2);
        let scope = random.some(reals, width);
        if random.below(6) == 0 { random.level() } else { format!("(+ {} 0.1)", random.form(&scope)) }
    };
    let (a, b) = (value(), value());
    let (guard, is_a, is_b) = (random.literal(reals, booleans), format!("(= {name} {a})"), format!("(= {b} {name})"));
    let value = format!("(ite {guard} {a} {b})");
    match random.below(6) {
        0 => (vec![format!("(=> {guard} {is_a})"), format!("(or {guard} {is_b})")], value),
        1 => (vec![format!("(ite {guard} {is_a} {is_b})")], value),
        2 => (vec![format!("(or (and {guard} {is_a}) (and (not {guard}) {is_b}))")], value),
        3 => (vec![format!("(= {name} {value})")], value),
        _ => (vec![is_a], a),
    }
}

/// A model in which `y` and `z` are defined, and their values.
pub fn with_definitions(random: &mut Random) -> (Model, [String; 2], Oracle) {
    let mut model = random.loopy(2, 2, 1);
    let mut assertions = Vec::new();
    let values = ["y", "z"].map(|name| {
        let (own, value) = definition(random, name, &model.reals, &model.booleans);
        assertions.extend(own);
        model.reals.push(name.into());
        value
    });
    let scope = random.some(&model.reals, 2);
    model.support.push(random.condition(&scope, &model.booleans));
    model.weights.push(format!("(+ 1 (pow {} 2))", random.pick(&model.reals)));
    let oracle = Oracle::new(&model.put("z", &values[1]).put("y", &values[0]));
    model.support = random.shuffled([model.support, assertions].concat());
    model.reals = random.shuffled(model.reals);
    (model, values, oracle)
}

#[test]
fn random_definitions_agree_with_substitution() {
    for_seeds(40, |random| {
        let (model, [y, z], oracle) = with_definitions(random);
        let queries = [random.literal(&model.reals, &[]), format!("(<= z {})", random.level())];
        expect_oracle(&Solved::both(&model), &oracle, &queries, &model.reals, |term| put(&put(term, "z", &z), "y", &y));
    });
}

#[test]
fn a_variable_defined_by_cases_has_a_point_mass() {
    let model = Model::new("x y", "").require("(<= -1 x 3)").require("(=> (> x 0) (= y x))");
    for solved in Solved::both(&model.require("(=> (<= x 0) (= y 0))")) {
        solved.expect_z(&number("4"));
        for (query, probability) in [("(<= y 0)", "1/4"), ("(< y 0)", "0"), ("(= y 0)", "1/4"), ("(= y 1)", "0")] {
            solved.expect_probability(query, &number(probability));
        }
        assert!(solved.solution.warnings().is_empty());
    }
}

/// Arrival times `t{i}`, each the last one times `decay` plus twice a leg in [0, 1].
fn journey(legs: usize, decay: &str) -> Model {
    let names = format!("{} {}", each(legs + 1, |i| format!("t{i}")), each(legs, |i| format!("leg{i}")));
    let step = |i| format!("(and (= t{} (+ (* {decay} t{i}) (* 2 leg{i}))) (<= 0 leg{i} 1))", i + 1);
    Model::new(&names, "").require("(<= 0 t0 2)").require_each(0..legs, step)
}

#[test]
fn a_long_journey_has_the_moments_of_its_legs() {
    for solved in Solved::both(&journey(30, "1")) {
        solved.expect_z(&number("2"));
        solved.expect_marginal("t30", &number("31"), &number("31/3"));
        solved.expect_marginal("leg12", &number("1/2"), &number("1/12"));
        solved.expect_probability("(< t30 31)", &number("1/2"));
    }
    let (mut mean, mut variance) = (whole(1), number("1/3"));
    for _ in 0..200 {
        (mean, variance) = (mean * number("0.9") + whole(1), variance * number("0.81") + number("1/3"));
    }
    Solved::new(&journey(200, "0.9"), &mode(false)).expect_marginal("t200", &mean, &variance);
}

#[test]
fn a_queue_and_a_choice_of_roads_agree_with_substitution() {
    let reals = Model::new("x0 p q r", "b").require("(and (< 0 x0 1) (< -1 p 1) (< -1 q 2) (< 0 r 1))");
    for values in [
        ["(ite (> (+ x0 p) 0) (+ x0 p) 0)", "(ite (> (+ y q) 0) (+ y q) 0)"],
        ["(ite b (+ x0 p) (+ x0 (* 2 q)))", "(+ y r)"],
        ["(ite (< x0 0.5) (+ x0 p) (- x0 (* 3 p)))", "(+ y r)"],
    ] {
        let mut model = reals.clone().require("(< 0.2 z 1.5)").weigh("(+ 2 p)");
        let translate = |term: &str| put(&put(term, "z", values[1]), "y", values[0]);
        let oracle = Oracle::new(&model.put("z", values[1]).put("y", values[0]));
        model.reals.extend(texts(&["y", "z"]));
        let model = model.require(&format!("(and (= y {}) (= z {}))", values[0], values[1]));
        expect_oracle(&Solved::both(&model), &oracle, &texts(&["(<= y 0)"]), &texts(&["y", "q"]), translate);
    }
}

#[test]
fn a_defined_total_has_the_moments_of_a_sum() {
    let mut model = Model::cube(20).require(&format!("(= total (+ {}))", each(20, |i| format!("x{i}"))));
    model.reals.push("total".into());
    for solved in Solved::both(&model) {
        solved.expect_marginal("total", &number("10"), &number("20/12"));
        solved.expect_probability("(< total 10)", &number("1/2"));
    }
    for solved in Solved::both(&model.require("(< total 1)")) {
        solved.expect_marginal("total", &number("20/21"), &number("20/9702"));
    }
}

#[test]
fn other_equalities_give_zero_and_a_warning_that_names_them() {
    for equality in ["(= (+ x0 x1) 1)", "(=> (< x0 2) (= (* 2 x1) (* 3 x0)))", "(and (= x1 x0) (= x1 0.5))"] {
        for solved in Solved::both(&Model::cube(2).require(equality)) {
            solved.expect_z(&whole(0));
            assert!(solved.solution.warnings().iter().any(|warning| warning.contains("x0") || warning.contains("x1")));
        }
    }
}

#[test]
fn an_equality_in_a_weight_defines_nothing() {
    for solved in Solved::both(&Model::cube(2).weigh("(ite (= x1 x0) 5 0)")) {
        solved.expect_z(&whole(0));
        assert_eq!(solved.solution.warnings().len(), 1);
    }
}
