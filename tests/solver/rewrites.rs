//! A rewrite only saves time, so random models give the same answers with and without each one.

use std::cell::Cell;

use mpmi::Mechanism;

use crate::check::{Solved, expect_agreement, mode};
use crate::model::{Model, each};
use crate::random::{Random, for_seeds};

const SEEDS: u64 = 8;
/// At least this many seeds must use the rewrite and have a Z other than 0.
const LEAST_CHECKED: u64 = 6;

/// Holds both modes with a rewrite against exact mode without it.
pub fn expect_same_without(mechanism: Mechanism, make: impl Fn(&mut Random) -> Model) {
    expect_same_beside(mechanism, &[], make);
}

/// The same where some `rivals`, which would take the model first, are off on both sides.
pub fn expect_same_beside(mechanism: Mechanism, rivals: &[Mechanism], make: impl Fn(&mut Random) -> Model) {
    let mode = |exact| rivals.iter().fold(mode(exact), |mut options, &rival| options.switch_off(rival).clone());
    let checked = Cell::new(0);
    for_seeds(SEEDS, |random| {
        let model = make(random);
        // A comparison of two reals would close a loop through the deltas of states, which is refused.
        let widest =
            if matches!(mechanism, Mechanism::States | Mechanism::SumOrder | Mechanism::Extremes) { 1 } else { 2 };
        let queries = [1, widest].map(|count| {
            let reals = random.some(&model.reals, count);
            random.comparison(&reals)
        });
        let variables = [random.some(&model.reals, 3), random.some(&model.booleans, 1)].concat();
        let off = mode(true).switch_off(mechanism).clone();
        let mut reference = Solved::new(&model, &off);
        let mut counts = reference.solution.z().sign() != 0;
        for options in [mode(true), mode(false)] {
            let pair = [reference, Solved::new(&model, &options)];
            counts &= options.has_used(mechanism);
            expect_agreement(&pair, &queries, &variables);
            [reference, _] = pair;
        }
        assert!(!off.has_used(mechanism));
        checked.set(checked.get() + u64::from(counts));
    });
    assert!(checked.get() >= LEAST_CHECKED, "only {} seeds checked {mechanism:?}", checked.get());
}

/// Reals in [0, 1], of which one has a polynomial weight, and Booleans with weights.
pub fn weighted_cube(random: &mut Random, reals: usize, booleans: usize) -> Model {
    let mut model = Model::cube(reals);
    model.booleans = (0..booleans).map(|i| format!("b{i}")).collect();
    model.weights = (0..booleans).map(|i| format!("(ite b{i} {} 1)", random.pick(&["0.5", "2", "3"]))).collect();
    let real = random.pick(&model.reals);
    model.weigh(&random.polynomial(&[real]))
}

fn slope(random: &mut Random) -> String {
    random.pick(&["-2", "-1", "0.5", "1", "1", "3"])
}

#[test]
fn guarded_products_may_stay_whole() {
    expect_same_without(Mechanism::GuardedProducts, |random| {
        let model = weighted_cube(random, 4, 1);
        let guard = random.literal(&model.reals[3..], &model.booleans);
        let [then, otherwise] = [(); 2].map(|()| each(3, |i| random.polynomial(&model.reals[i..=i])));
        let bounds = each(3, |i| format!("(< x{i} {})", random.pick(&["0.5", "0.7"])));
        model.weigh(&format!("(ite {guard} (* {then}) (* {otherwise}))")).require(&format!("(or b0 (and {bounds}))"))
    });
}

#[test]
fn defined_variables_may_go_in_place_of_their_legs() {
    expect_same_without(Mechanism::Legs, |random| {
        let mut model = weighted_cube(random, 4, 1);
        model.reals.extend(["t1".into(), "t2".into()]);
        let [a, b, c] = [(); 3].map(|()| slope(random));
        let first = [
            format!("(+ x0 (* {a} x1))"),
            format!("(ite b0 (+ x0 (* {a} x1)) (+ x0 (* {b} x1)))"),
            format!("(ite b0 (+ x0 (* {a} x1)) (+ x0 (* {b} x3)))"),
            format!("(ite (> (+ x0 (* {a} x1)) 0.25) (+ x0 (* {a} x1)) 0.25)"),
        ];
        let condition = random.condition(&["t1".into(), "t2".into()], &[]);
        model
            .require(&format!("(= t1 {})", random.pick(&first)))
            .require(&format!("(= t2 (+ t1 (* {c} x2)))"))
            .weigh(&format!("(ite {condition} 2 1)"))
    });
}

#[test]
fn long_sums_may_stay_polytopes() {
    expect_same_without(Mechanism::PartialSums, |random| {
        let model = weighted_cube(random, 5, 1);
        let prefix = each(4, |i| format!("(* {} x{i})", slope(random)));
        model.require(&format!("(or b0 (< (+ {prefix}) {}))", random.level())).weigh(&format!(
            "(ite (< (+ {prefix} (* {} x4)) {}) 3 1)",
            slope(random),
            random.level()
        ))
    });
}

#[test]
fn noisy_sums_may_keep_their_reals() {
    expect_same_without(Mechanism::Noises, |random| {
        let mut model = weighted_cube(random, 2, 0);
        for i in 2..7 {
            let noise = format!("(+ (* {} x{i}) x{} (* {} x{}))", slope(random), i - 1, slope(random), i - 2);
            model.reals.push(format!("x{i}"));
            model.support.push(format!("(< {} {noise} 2)", random.level()));
            model.weights.extend((i == 4).then(|| format!("(ite (< (* 2 {noise}) 3) 1 (+ 2 {noise}))")));
        }
        model
    });
}

#[test]
fn sums_by_cases_may_do_without_states() {
    expect_same_without(Mechanism::States, |random| {
        let model = weighted_cube(random, 7, 2);
        let summands = each(7, |i| match i {
            1 => format!("(ite b0 (* {} x1) 0)", slope(random)),
            2 => format!("(ite (< x2 0.5) x2 (* {} x2))", random.pick(&["0.5", "2"])),
            3 | 4 => format!("(ite b1 x{i} {})", random.pick(&["0", "0.5"])),
            _ => format!("x{i}"),
        });
        model.require(&format!("(< (+ {summands}) {})", random.pick(&["1", "1.5", "2"])))
    });
}

#[test]
fn a_comparison_with_an_extreme_may_stay_whole() {
    expect_same_without(Mechanism::Extremes, |random| {
        let model = weighted_cube(random, 7, 0);
        let order = random.pick(&["<", "<=", ">", ">="]);
        let extreme =
            (1..7).fold("x0".to_string(), |extreme, i| format!("(let ((e {extreme})) (ite ({order} e x{i}) e x{i}))"));
        let scale = slope(random);
        model.require(&format!("(< (* {scale} {extreme}) (* {scale} {}))", random.pick(&["0.25", "0.5", "0.7"])))
    });
}

#[test]
fn wide_conditions_may_do_without_names() {
    expect_same_without(Mechanism::Names, |random| {
        let model = weighted_cube(random, 4, 2);
        let [a, b, c, d] = [0, 1, 2, 3].map(|i| format!("(< x{i} {})", random.pick(&["0.25", "0.5", "0.7"])));
        let conditions = [
            format!("(or {a} {b} {c} {d} b0)"),
            format!("(ite {a} (or {b} b0) (xor {c} (and {d} b1)))"),
            format!("(xor (or {a} {b}) (=> b1 (or {c} {d})))"),
        ];
        let condition = random.pick(&conditions);
        if random.below(2) == 0 { model.require(&condition) } else { model.weigh(&format!("(ite {condition} 3 1)")) }
    });
}

#[test]
fn mixtures_may_be_multiplied_out() {
    expect_same_without(Mechanism::Mixtures, |random| {
        let model = weighted_cube(random, 10, 0);
        let product = each(10, |i| format!("(+ {} x{i})", random.pick(&["1", "2", "3"])));
        let short = random.polynomial(&model.reals);
        model.weigh(&format!("(+ (* {product}) (* 500 {short}) 1000)"))
    });
}

#[test]
fn the_booleans_of_a_large_clique_may_be_enumerated() {
    expect_same_beside(Mechanism::SumOut, &[Mechanism::Groups], |random| {
        let model = weighted_cube(random, 1, 14);
        // With a factor on every pair, no names can take the clique apart.
        let pairs = (0..14).flat_map(|i| (0..i).map(move |j| (i, j)));
        let clauses =
            pairs.map(|(i, j)| format!("(or (not b{i}) {})", random.pick(&[format!("b{j}"), format!("(not b{j})")])));
        let clauses = clauses.collect::<Vec<_>>().join(" ");
        let count = each(14, |i| format!("(ite b{i} x0 {})", random.pick(&["0", "0.5"])));
        model.require(&format!("(and {clauses})")).weigh(&format!("(+ 1 {count})"))
    });
}
