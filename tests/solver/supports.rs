//! Supports that are flat, empty or unbounded, and observations on the planes at which a support changes.

use std::time::Duration;

use mpmi::{ErrorKind, Options};

use crate::check::{Solved, kind, mode};
use crate::model::{Model, each};
use crate::oracle::{Oracle, number};
use crate::random::{Random, for_seeds};

fn warnings(model: &Model) -> Vec<String> {
    Solved::new(model, &mode(true)).solution.warnings().to_vec()
}

/// The message with which a solution refuses a probability.
fn undefined(solved: &Solved) -> String {
    let error = solved.solution.probability(solved.formula.truth(true)).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Undefined);
    error.to_string()
}

#[test]
fn an_observation_does_not_use_bounds_that_were_inferred_without_it() {
    let base = Model::new("x y z", "b").require("(and (<= 0 x 1) (<= 0 z 1) (<= 0 y) b)");
    for (constraint, steps, z) in [
        ("(ite (> x 0) (< y 1) (< y 10))", "x=0", "10"),
        ("(< y (ite (< x 1) 1 10))", "x=1", "10"),
        ("(< y (ite (<= 0.5 x 0.5) 10 1))", "x=0.5", "10"),
        ("(or (< y 1) (and (= x 0.5) (< y 10)))", "x=0.5", "10"),
        ("(ite (or (< x z) (> x z)) (< y 1) (< y 10))", "x=0.5 z=0.5", "10"),
        ("(ite (> (+ x z) 0) (< y 1) (< y 10))", "z=0 x=0", "10"),
        ("(ite (> x 0) (< y 1) (< y 10))", "y=5 x=0", "1"),
        ("(ite (> x 0) (< y 1) (< y 10))", "x=0 y=5 z=1", "1"),
        ("(and (<= x 0) (< y 10))", "x=0", "10"),
    ] {
        for solved in Solved::both(&base.clone().require(constraint)) {
            let steps = steps.split(' ').map(|step| step.split_once('=').unwrap());
            let observed = steps.fold(solved, |solved, (name, value)| solved.observe(name, value));
            observed.expect_z(&number(z));
            assert_eq!(observed.solution.warnings(), [""; 0], "{constraint}");
        }
    }
}

#[test]
fn an_observed_sum_and_earlier_evidence_keep_the_end_of_a_range() {
    let model = Model::new("x y z s", "").require("(and (<= 0 x 1) (<= 0 z 1) (<= 0 y))");
    let sum = model.clone().require("(= s (* 2 (+ x z)))").require("(<= s 2)");
    for solved in Solved::both(&sum.weigh("(ite (< y (ite (< s 2) 1 10)) 1 0)")) {
        solved.observe("s", "2").expect_z(&number("5"));
        solved.observe("s", "2").expect_marginal("y", &number("5"), &number("100/12"));
    }
    for solved in Solved::both(&model.require("(<= 0 s 1)").require("(< y (ite (> x 0) 1 10))")) {
        solved.given("(< (+ z s) y)").observe("x", "0").expect_z(&number("9"));
    }
}

#[test]
fn an_observation_with_an_infinite_density_is_refused() {
    for solved in Solved::both(&Model::new("x y", "").require("(and (<= 0 x 1) (<= 0 y) (=> (> x 0) (< y 1)))")) {
        assert_eq!(kind(solved.solution.observe(solved.term("x"), 0.0)), Some(ErrorKind::Unbounded));
    }
}

/// A comparison whose plane passes through points of the grid of halves.
fn on_the_grid(random: &mut Random) -> String {
    let form = random.pick(&["x", "x", "z", "(- x z)", "(+ x z)"]);
    format!("({} {form} {})", random.pick(&["<", "<=", ">", ">="]), random.pick(&["0", "0.5", "1"]))
}

#[test]
fn observations_on_a_grid_agree_with_substitution_where_bounds_are_inferred() {
    for_seeds(40, |random| {
        let mut model = Model::new("x z y", "b").require("(and (<= 0 x 1) (<= 0 z 1))");
        let [first, second, third] = [(); 3].map(|()| on_the_grid(random));
        let support =
            format!("(ite {first} (< 0 y 1) (ite {second} (< x y 2) (ite (xor b {third}) (< -3 y z) (< 0 y 4))))");
        let mut solutions = Solved::both(&model.clone().require(&support));
        // The oracle needs a box, which the solver must do without.
        model = model.require(&support).require("(<= -5 y 5)");
        for name in random.shuffled(vec!["x", "z"]) {
            let value = random.pick(&["0", "0.5", "1"]);
            model = model.put(name, &value);
            solutions = solutions.map(|solved| solved.observe(name, &value));
            solutions.iter().for_each(|solved| solved.expect_z(&Oracle::new(&model).z()));
        }
    });
}

#[test]
fn inequalities_that_meet_are_named_in_a_warning_and_in_the_error() {
    let long_cycle = format!("(<= {} x0)", each(12, |i| format!("x{i}")));
    for (constraint, words) in [
        ("(<= 0.5 x1 0.5)", "the bounds (<= 1/2 x1) and (<= x1 1/2) meet, and leave `x1`"),
        ("(> x1 1)", "the bounds (<= x1 1) and (< 1 x1) meet"),
        ("(and (<= x0 x1) (>= x0 x1))", "the inequalities (<= x0 x1) and (<= x1 x0) meet"),
        ("(<= (+ x0 x1 x2) 0)", "`x0`, `x1` and `x2`"),
        (&format!("(<= (+ {}) 0)", each(12, |i| format!("x{i}"))), "`x10` and `x11`"),
        (&long_cycle, "(<= x11 x0)"),
        ("(or (< x0 -1) (<= 0.5 x1 0.5) (>= x1 1))", "`x1`"),
        ("(<= (ite (< x3 0.5) (- 0.5 x3) (- x3 0.5)) 0)", "`x3`"),
    ] {
        let solved = Solved::new(&Model::cube(12).require(constraint), &mode(false));
        let warnings = solved.solution.warnings();
        assert!(warnings.len() == 1 && warnings[0].contains(words), "{constraint}: {warnings:?}");
        assert!(undefined(&solved).contains(words));
    }
    let defined = Model::new("x y", "").require("(and (<= 0 x 9) (= y (* 2 x)) (<= 5 y 5))");
    assert!(warnings(&defined)[0].contains("(<= 5 y) and (<= y 5)"));
    let solved = Solved::new(&Model::cube(2), &mode(false)).given("(>= (+ x0 x1) 2)");
    assert!(solved.solution.warnings()[0].contains("(<= 2 (+ x0 x1))"));
}

#[test]
fn a_zero_that_loses_nothing_has_no_warning_but_its_error_has_the_cause() {
    let square = Solved::new(&Model::cube(2), &mode(false));
    for (solved, cause) in [
        (square.given("(> (+ x0 x1) 3)"), "(<= x0 1), (<= x1 1) and (< 3 (+ x0 x1)) cannot hold together"),
        (square.given("(= x0 3)"), "cannot hold together"),
        (square.given("(or (< x0 -1) (> x1 2))"), "cannot all hold"),
        (square.observe("x1", "7"), "(<= x1 1) cannot hold"),
        (Solved::new(&Model::cube(1).require("(or (<= x0 0) (> x0 0))").weigh("(- x0 0.5)"), &mode(true)), "undefined"),
    ] {
        assert_eq!(solved.solution.warnings(), [""; 0]);
        assert!(undefined(&solved).ends_with(cause), "{}", undefined(&solved));
    }
    assert!(
        undefined(&square.given("(= (+ x0 x1) 1)")).contains("(= (+ x0 x1) 1) can hold only on a set of measure zero")
    );
}

#[test]
fn an_equality_is_warned_of_only_if_it_removes_something() {
    let base = Model::new("x y", "a").require("(<= -1 x 1)").require("(or a (not a))");
    for (constraints, count) in [
        ("(= a (= y (+ x 1))) (= (not a) (= y (+ x 2)))", 0),
        ("(= a (= y x)) (= (not a) (= y (- x)))", 0),
        ("(= y (ite (>= x 0) x 0)) (= (* 2 y) 0)", 0),
        ("(= y (ite a x 0)) (= (* 2 y) 0)", 1),
        ("(<= 0 y 1) (distinct x y)", 0),
        ("(<= 0 y 1) (or (< x y) (= (- x y) 0))", 0),
        ("(<= 0 y 1) (or (< x 0) (= (* 2 x) -1))", 0),
        ("(<= 0 y 1) (or (< x 0) (= (* 2 x) 1))", 1),
        ("(<= 0 y 1) (=> a (= (+ x y) 7))", 0),
        ("(<= 0 y 1) (=> a (= (+ x y) 1))", 1),
    ] {
        let warnings = warnings(&base.clone().require(&format!("(and {constraints})")));
        assert_eq!(warnings.len(), count, "{constraints}: {warnings:?}");
    }
    for definition in ["(ite (> x 0) x 0)", "(ite (>= x 0) x 0)", "(ite a x 0)"] {
        let solved = Solved::new(&base.clone().require(&format!("(= y {definition})")), &mode(true));
        let on_the_mass = solved.given("(= y 0)");
        on_the_mass.expect_z(&number("2"));
        assert_eq!(on_the_mass.solution.warnings(), [""; 0]);
        assert_eq!(solved.given("(= y 0.5)").solution.warnings().len(), 1);
    }
}

/// The kind of error for a model, with a time limit that only a solver that builds its polytope would reach.
fn quick_refusal(model: &Model) -> Option<ErrorKind> {
    kind(model.formula().solve(Options::new().set_time_limit(Some(Duration::from_secs(20)))))
}

#[test]
fn an_unbounded_polytope_is_refused_in_any_dimension() {
    for_seeds(2, |random| {
        for (count, rows) in [(14, 2), (14, 40), (25, 25), (300, 3)] {
            // Each row falls along the diagonal, since its last coefficient outweighs the others.
            let mut row = |_| {
                let multiples: Vec<usize> = (1..count).map(|_| random.below(19)).collect();
                let last = 9 * (count as i64 - 1) - multiples.iter().sum::<usize>() as i64 - random.below(2) as i64;
                let others = each(count - 1, |i| format!("(* {} x{i})", multiples[i] as i64 - 9));
                format!("(<= (+ {others} (* {last} x{})) 5)", count - 1)
            };
            let model = Model::new(&each(count, |i| format!("x{i}")), "b").require_each(0..rows, &mut row);
            let by_cases =
                model.clone().require("(or (< x0 -1e9) (xor b (> x1 x2)))").weigh("(ite b (+ (* x0 x1) 1) 0)");
            for model in [model, by_cases] {
                assert_eq!(quick_refusal(&model), Some(ErrorKind::Unbounded), "{count} reals, {rows} rows");
            }
        }
    });
}

#[test]
fn a_polytope_that_no_interval_bounds_is_not_refused() {
    // The simplex of seven reals, sheared with a determinant of 1, and a weight that closes it in place of a row.
    let leg = |i: usize| if i == 0 { "(- x0 x6)".into() } else { format!("(- (* {} x{i}) x{})", 1 + i / 6, i - 1) };
    let cone = Model::new(&each(7, |i| format!("x{i}")), "").require_each(0..7, |i| format!("(> {} 0)", leg(i)));
    let lid = format!("(< (+ {}) 1)", each(7, leg));
    assert_eq!(quick_refusal(&cone), Some(ErrorKind::Unbounded));
    for model in [cone.clone().require(&lid), cone.weigh(&format!("(+ (ite {lid} 2 1) (* x0 x1) (* -1 x1 x0) -1)"))] {
        Solved::new(&model, &mode(true)).expect_z(&number("1/5040"));
    }
}
