//! Changes of variables: definitions and partial sums.

use super::{Fixture, each};
use crate::model::{Id, Linearity, Node, Terms};
use crate::rewrite::definitions::find_definitions;
use crate::rewrite::{Rewritten, chain_sums, eliminate_definitions};

fn eliminate(fixture: &mut Fixture) -> Option<Rewritten> {
    eliminate_definitions(&mut fixture.terms, &fixture.factors, &fixture.control).unwrap()
}

/// How many equalities of reals some factors hold.
fn equalities(terms: &Terms, factors: &[Id]) -> usize {
    let has_real = |id: &Id| terms.traits(*id).linearity == Linearity::Linear;
    let counts = |id: &&Id| matches!(terms.node(**id), Node::Equal(..)) && terms.arguments(**id).iter().any(has_real);
    terms.reachable(factors, |_| true).iter().filter(counts).count()
}

/// The defined variables, and how many equalities remain.
fn outcome(script: &str) -> (String, usize) {
    let mut fixture = Fixture::new("x y z", "a b c", script);
    let Some(new) = eliminate(&mut fixture) else {
        return (String::new(), equalities(&fixture.terms, &fixture.factors));
    };
    fixture.jacobians(&new);
    let defined = find_definitions(&mut fixture.terms, &fixture.factors, &fixture.control).unwrap().values;
    (fixture.names(defined.into_iter().map(|pair| pair.0)), equalities(&fixture.terms, &new.factors))
}

#[test]
fn guards_that_cover_every_case_define_a_variable() {
    for script in [
        "(assert (= (+ x 1) y))",
        "(assert (=> (> x 0) (= y x))) (assert (=> (<= x 0) (= y 0)))",
        "(assert (=> (> x 0) (= y x))) (assert (=> (< x 0) (= y 1)))",
        "(assert (=> (>= x 0) (= y x))) (assert (=> (<= x 0) (= y 0))) (assert (> y 0.5))",
        "(assert (ite a (= y x) (ite (< x z) (= y 1) (= y (* 2 z)))))",
        "(assert (or (and a (= y x) (< y 1)) (and (not a) b (= y 0)) (and (not a) (not b) (= y z))))",
        "(assert (not (and a (distinct y 1)))) (assert (or a (= y 2)))",
        "(assert (=> (< x 1) (= y (* 2 x)))) (assert (=> (> x 0) (= y (+ x x))))",
        "(assert (=> (< 0 x 1) (= y 1))) (assert (=> (< 1 x 2) (= y 2))) (assert (< 0 x z)) (assert (< z 2))",
        "(assert (=> a (= y 1))) (assert (=> b (= y 2))) (assert (xor a b))",
        "(assert (=> (< x 0) (= y 1))) (assert (=> (and (> x 0) (< z 0)) (= y 1))) (assert (=> (> (+ x z) 0) (= y 1)))",
    ] {
        assert_eq!(outcome(script), ("y".into(), 0), "{script}");
    }
}

#[test]
fn definitions_may_rest_on_each_other_in_any_order() {
    for script in [
        "(assert (= z (+ y 1))) (assert (= y (* 2 x)))",
        "(assert (or (and a (= y x) (= z 1)) (and (not a) (= y 0) (= z y))))",
        "(assert (=> (= z 1) (= y x))) (assert (=> (= z 2) (= y 0))) (assert (= z (ite a 1 2)))",
        "(assert (or (and (= z 1) (= y x)) (and (= z 2) (= y 0)))) (assert (= z (ite a 1 2)))",
        "(assert (or (and (< x 1) (= y x) (< z 1)) (and (> x 1) (= y 0)))) (assert (= z (+ y 1)))",
    ] {
        assert_eq!(outcome(script), ("y z".into(), 0), "{script}");
    }
}

#[test]
fn other_equalities_remain() {
    for (script, defined, null) in [
        ("(assert (= (+ x y) 1))", "", 1),
        ("(assert (= y (+ x (* 2 y))))", "", 1),
        ("(assert (=> (> x 0) (= y x)))", "", 1),
        ("(assert (or (= y 0) (= y 1)))", "", 2),
        ("(assert (=> (> y 0) (= y x))) (assert (=> (<= y 0) (= y 0)))", "", 2),
        ("(assert (= y x)) (assert (= y z))", "y", 1),
        ("(assert (= y (+ x 1))) (assert (= x (* 2 y)))", "y", 1),
        ("(assert (= y (+ x 1))) (assert (= x (- y 1)))", "y", 0),
        ("(assert (=> (> x 0) (= y x))) (assert (=> (< x 1) (= y 5)))", "y", 2),
        ("(assert (= z (ite a x 0))) (assert (=> (> z 0) (= y 1))) (assert (=> (< z 0) (= y 2)))", "z", 2),
        ("(define-fun weight () Real (ite (= y x) 5 0))", "", 1),
        ("(assert (= (ite a 1 0) 1))", "", 0),
        ("(assert (= y (ite (> x 0) x 0))) (define-fun weight () Real (ite (= y 0) 2 1))", "y", 1),
    ] {
        assert_eq!(outcome(script), (defined.into(), null), "{script}");
    }
}

/// Steps from `t{i}` to `t{i+1}` by the legs `p{i}` and `q{i}`, with a weight on `t{i}` and `p{i}`.
fn journey(steps: usize, step: &str) -> (Fixture, Rewritten) {
    let script = each(steps, |i| {
        let text = format!("(assert {step}) (assert (< -9 p# 9)) (assert (or (< now 0) (< p# 1.9)))");
        text.replace("now", "t#").replace("next", &format!("t{}", i + 1)).replace('#', &i.to_string())
    });
    let reals = each(steps + 1, |i| format!("t{i} p{i} q{i}"));
    let mut fixture = Fixture::new(&reals, &each(steps, |i| format!("b{i}")), &script);
    let new = eliminate(&mut fixture).unwrap();
    (fixture, new)
}

#[test]
fn a_journey_is_a_chain_in_its_arrival_times() {
    for (step, width, jacobians) in [
        ("(= next (+ now p#))", 2, "1"),
        ("(= next (+ (* 0.9 now) (* -2 p#)))", 2, "1/32"),
        ("(= next (+ now p# (ite (< now 1) 1 0)))", 2, "1"),
        ("(ite b# (= next (+ now p#)) (= next (+ now (* 2 p#))))", 2, "1/32 1/16 1/8 1/4 1/2 1"),
        ("(ite b# (= next (+ now p#)) (= next (+ now q#)))", 3, "1"),
        ("(= next (ite (> (+ now p#) 0) (+ now p#) 0))", 2, "1"),
        ("(and (= q# (- 1 p#)) (= next (+ now q#)))", 2, "1"),
    ] {
        let (mut fixture, new) = journey(5, step);
        assert_eq!(fixture.jacobians(&new), jacobians, "{step}");
        let (mut fixture, new) = journey(200, step);
        assert_eq!(fixture.width(&new.factors), width, "{step}");
    }
}

#[test]
fn positions_and_velocities_stay_narrow() {
    let step =
        |i| format!("(assert (= x{0} (+ x{i} v{i}))) (assert (= v{0} (+ v{i} n{i}))) (assert (< -20 n{i} 20))", i + 1);
    let script = each(40, |i| format!("{} (assert (< -50 x{i} 50))", step(i)));
    let mut fixture = Fixture::new(&each(41, |i| format!("x{i} v{i} n{i}")), "", &script);
    let new = eliminate(&mut fixture).unwrap();
    assert_eq!(fixture.jacobians(&new), "1");
    assert!(fixture.width(&new.factors) <= 4);
}

fn chained(count: usize, script: &str, pinned: &str) -> (Fixture, Option<Rewritten>) {
    let sum = each(count, |i| format!("x{i}"));
    let script = each(count, |i| format!("(assert (< -9 x{i} 9))")) + &script.replace("SUM", &format!("(+ {sum})"));
    let mut fixture = Fixture::new(&format!("{sum} y z"), "a", &script);
    let pinned = fixture.terms.find(pinned);
    let new = chain_sums(&mut fixture.terms, &fixture.factors, &|real| Some(real) == pinned, &fixture.control).unwrap();
    assert!(new.iter().flat_map(|new| &new.change.eliminated).all(|pair| Some(pair.0) != pinned));
    (fixture, new)
}

#[test]
fn a_long_sum_becomes_a_chain() {
    let prefixes = each(7, |k| format!("(assert (< (+ {}) 1.5))", each(k + 2, |i| format!("x{i}"))));
    for (script, jacobian) in [
        ("(assert (< 0 SUM 1))", "1"),
        ("(assert (< (+ x0 (* 2 x1) (* -3 x2) x3) 1))", "1/6"),
        ("(assert (or a (< SUM 1))) (define-fun weight () Real (* (+ 1 x2) (+ 1 (pow SUM 2))))", "1"),
        ("(assert (< (+ x0 x1 x2 x3) 1)) (assert (> (+ x4 x5 x6 x7) 0))", "1"),
        ("(assert (< y SUM z))", "1"),
        ("(assert (< SUM 1)) (assert (< x3 y))", "1"),
        (&prefixes, "1"),
    ] {
        let (mut fixture, new) = chained(8, script, "");
        let new = new.unwrap();
        assert_eq!((fixture.width(&new.factors), &*fixture.jacobians(&new)), (2, jacobian), "{script}");
    }
    for (count, pinned) in [(8, "x5"), (10_000, "")] {
        let (mut fixture, new) = chained(count, "(assert (< SUM 1))", pinned);
        assert_eq!(fixture.width(&new.unwrap().factors), 2);
    }
}

#[test]
fn sums_of_dependent_reals_are_left_alone() {
    for script in [
        "(assert (< (+ x0 x1 x2) 1))",
        "(assert (< SUM 1)) (assert (< (+ x0 (* 2 x1) (* 3 x2) (* 4 x3)) 1))",
        "(assert (< SUM 1)) (define-fun weight () Real (+ 1 (* x0 x1 x2 x3)))",
    ] {
        assert!(chained(4, script, "").1.is_none(), "{script}");
    }
}
