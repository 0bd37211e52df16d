//! Rewrites that keep the reals: factors, names, sums over Booleans and derivatives.

use super::{Fixture, each};
use crate::arithmetic::Rational;
use crate::model::{Id, Var};
use crate::rewrite::{derivatives, name_conditions, sum_out};
use crate::{Formula, Options};

fn weight(term: &str) -> String {
    format!("(define-fun weight () Real {term})")
}

#[test]
fn factors_are_narrow_and_keep_their_product() {
    for (script, count, width) in [
        ("(assert (and (< x 1) (not (or a (not (and (< y 1) true (< z 1)))))))".into(), 4, 1),
        (weight("(* 1 x (pow (* x (+ y 1)) 3) (ite a (* z z) 0))"), 4, 1),
        (weight("(ite a (* x y) 1)"), 1, 2),
        (weight("(ite a (* x y z) (ite b (* (+ x 1) (+ y 1)) 2))"), 6, 1),
        (weight("(ite (< x 0) (ite (< y 0) 1 2) (ite (< z 0) 3 4))"), 1, 3),
        ("(assert (or (< x 0) (and (< y 1) (< z 1))))".into(), 2, 2),
        ("(assert (or (and a (< x 1) (< y 1)) (and (not a) (< y 0) (< z 1))))".into(), 4, 1),
    ] {
        let mut fixture = Fixture::new("x y z", "a b", &script);
        let (roots, factors) = (fixture.roots.clone(), fixture.factors.clone());
        assert_eq!((factors.len(), fixture.width(&factors)), (count, width), "{script}");
        for _ in 0..100 {
            let point = fixture.point(&fixture.variables.clone());
            assert_eq!(fixture.product_at(&factors, &point), fixture.product_at(&roots, &point), "{script}");
        }
    }
}

#[test]
fn a_shared_product_becomes_a_power() {
    let squares = each(19, |i| format!("(define-fun w{} () Real (* w{i} w{i}))", i + 1));
    let fixture = Fixture::new("x y", "", &format!("(define-fun w0 () Real (* x y)) {squares} {}", weight("w19")));
    let degrees: Vec<u32> = fixture.factors.iter().map(|&factor| fixture.terms.traits(factor).degree).collect();
    assert_eq!(degrees, [1 << 19, 1 << 19]);
}

#[test]
fn named_conditions_are_narrow_and_have_one_value() {
    let (booleans, comparisons) = (each(9, |i| format!("b{i}")), each(5, |i| format!("(< x{i} -0.5)")));
    for script in [
        format!("(assert (or {booleans}))"),
        format!("(assert (or {comparisons}))"),
        "(assert (ite (< x0 0) (or (< x1 0) b0) (xor (< x2 1) (not (< x3 0)))))".into(),
        weight(&format!("(ite (or {comparisons}) (+ 2 x0) 3)")),
    ] {
        let mut fixture = Fixture::new(&each(5, |i| format!("x{i}")), &booleans, &script);
        let new = name_conditions(&mut fixture.terms, &fixture.factors, 2, &fixture.control).unwrap().unwrap();
        assert!(fixture.width(&new.factors) <= 1, "{script}");
        assert!(new.factors.iter().all(|&factor| fixture.terms.scope(&[factor]).len() <= 5), "{script}");
        for _ in 0..60 {
            let point = fixture.point(&fixture.variables.clone());
            let before = fixture.product_at(&fixture.roots.clone(), &point);
            assert_eq!(fixture.sum_at(&new.factors, &new.change.added, &point), before, "{script}");
        }
    }
}

/// Weights and clauses over `count` Booleans, which the reals `x` and `y` share.
fn boolean_structures(count: usize) -> [String; 6] {
    let priors = each(count, |i| format!("(ite b{i} (+ x {i}) y)"));
    let links = each(count - 1, |i| format!("(ite (= b{i} b{}) (+ x y) 2)", i + 1));
    let branches = each(count - 1, |i| format!("(ite (or b{} b{}) x 3)", i / 2, i + 1));
    let decisions = each(count, |i| format!("(ite b{i} (ite (< x 0.{i}) {i} y)")) + " 1" + &")".repeat(count);
    let summands = each(count, |i| format!("(ite b{i} (* {i} {i} x) y)"));
    let options = each(count, |i| format!("(and b{i} (< x (* 0.{i} y)))"));
    [
        weight(&format!("(* {priors} {links})")),
        weight(&format!("(* {priors} {branches})")),
        weight(&format!("(* {priors} {decisions})")),
        weight(&format!("(* {priors} (+ {summands}))")),
        format!("(assert (or {options})) {}", weight(&format!("(* {priors})"))),
        format!("(assert (< (+ {}) 3))", each(count, |i| format!("(ite b{i} 1 0)"))),
    ]
}

fn summed(count: usize, script: &str) -> (Fixture, Vec<Var>, Id) {
    let mut fixture = Fixture::new("x y", &each(count + 1, |i| format!("b{i}")), script);
    let booleans = fixture.variables[2..].to_vec();
    let sum = sum_out(&mut fixture.terms, &fixture.factors, &booleans, &fixture.control).unwrap();
    (fixture, booleans, sum)
}

#[test]
fn summing_out_agrees_with_enumeration() {
    for script in boolean_structures(7) {
        let (mut fixture, booleans, sum) = summed(7, &script);
        for _ in 0..6 {
            let point = fixture.point(&fixture.variables.clone()[..2]);
            let expected = fixture.sum_at(&fixture.roots.clone(), &booleans, &point);
            assert_eq!(fixture.product_at(&[sum], &point), expected, "{script}");
        }
    }
}

#[test]
fn a_sum_over_many_booleans_of_small_width_stays_small() {
    for script in boolean_structures(60) {
        let (fixture, _, sum) = summed(60, &script);
        assert!(fixture.terms.reachable(&[sum], |_| true).len() < 60 * 60, "{script}");
    }
}

#[test]
fn derivatives_agree_with_those_of_calculus() {
    let formula = Formula::parse(b"(declare-const x Real)", &Options::new()).unwrap();
    let parameters = ["p", "q"].map(|name| formula.parameter(name, 1.0).unwrap());
    for text in [
        "(ite (< x 0) (* p q p x) (pow (+ (* 2 p) (* q x)) 3))",
        "(ite (< x 0) (* 2 p q x) (* 6 (pow (+ (* 2 p) (* q x)) 2)))",
        "(ite (< x 0) (* p p x) (* 3 x (pow (+ (* 2 p) (* q x)) 2)))",
    ] {
        formula.add_weight(formula.parse_term(text).unwrap()).unwrap();
    }
    let mut fixture = Fixture::of(&formula);
    let roots = fixture.roots.clone();
    let found = derivatives(&mut fixture.terms, roots[0], &fixture.control).unwrap();
    assert_eq!(found.len(), parameters.len());
    for _ in 0..20 {
        let point = fixture.point(&[fixture.variables[0], found[0].0, found[1].0]);
        let mut values = |ids: [Id; 2]| -> [Rational; 2] { ids.map(|id| fixture.product_at(&[id], &point)) };
        assert_eq!(values([found[0].1, found[1].1]), values([roots[1], roots[2]]));
    }
}
