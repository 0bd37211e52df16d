//! Random models: both modes against brute force where that is feasible, and float against exact beyond.

use crate::check::{Solved, expect_agreement, expect_brute_force};
use crate::model::{Model, each, put};
use crate::random::{Random, for_seeds};

/// Checks one literal, one formula over any variables, and the marginals of two variables.
fn expect_random_queries(random: &mut Random, model: &Model) {
    let queries = [random.literal(&model.reals, &model.booleans), random.condition(&model.reals, &model.booleans)];
    expect_brute_force(model, &queries, &random.some(&model.variables(), 2));
}

#[test]
fn two_reals_agree_with_brute_force() {
    for_seeds(40, |random| {
        let model = random.loopy(2, 3, 5);
        expect_random_queries(random, &model);
    });
}

#[test]
fn trees_agree_with_brute_force() {
    for_seeds(12, |random| {
        let model = random.tree(3);
        expect_random_queries(random, &model);
    });
}

#[test]
fn loopy_models_agree_with_brute_force() {
    for_seeds(12, |random| {
        let model = random.loopy(3, 2, 3);
        expect_random_queries(random, &model);
    });
}

#[test]
fn cycles_of_four_reals_agree_with_brute_force() {
    for_seeds(6, |random| {
        let edge = |i| random.comparison(&[format!("x{i}"), format!("x{}", (i + 1) % 4)]);
        let model =
            Model::new("x0 x1 x2 x3", "").require_each(0..4, |i| format!("(< -1 x{i} 1)")).require_each(0..4, edge);
        let model = model.clone().weigh(&random.polynomial(&model.reals));
        expect_brute_force(&model, &[random.literal(&model.reals, &[])], &random.some(&model.reals, 1));
    });
}

#[test]
fn many_booleans_agree_with_brute_force() {
    for_seeds(5, |random| {
        let mut model = random.loopy(2, 8, 3);
        for _ in 0..6 {
            let [a, b, c] = [(); 3].map(|()| random.pick(&model.booleans));
            model
                .weights
                .push(format!("(ite (or {a} (xor {b} {c})) {} 0.5)", random.pick(&["2", "(+ 2 x0)", "(+ 2 x1)"])));
        }
        let clause = format!("(or {})", random.some(&model.booleans, 7).join(" "));
        expect_random_queries(random, &model.require(&clause));
    });
}

#[test]
fn negative_weights_agree_with_brute_force() {
    for_seeds(20, |random| {
        let model = random.loopy(2, 1, 3);
        let signed = format!("(+ {} {})", random.form(&model.reals), random.level());
        expect_random_queries(random, &model.weigh(&signed));
    });
}

#[test]
fn reals_that_only_their_neighbours_bound_agree_with_brute_force() {
    for_seeds(12, |random| {
        let mut model = random.tree(3);
        for (real, others) in [(1, 1), (2, 1 + random.below(2))] {
            let form = random.form(&model.reals[..others]);
            model.support[real] = format!("(< {} (- (* 4 x{real}) {form}) 1.5)", random.level());
        }
        model.support[..3].rotate_left(random.below(3));
        expect_random_queries(random, &model);
    });
}

#[test]
fn long_sums_agree_with_brute_force() {
    for_seeds(6, |random| {
        let model = Model::cube(4);
        let (sum, real) = (random.form(&model.reals), random.pick(&model.reals));
        let model = model.weigh(&format!("(+ 1 {real})"));
        let query = format!("(< {sum} {})", random.level());
        let model = match random.below(3) {
            0 => model,
            1 => model.require(&format!("(< {} {sum} 1.2)", random.level())),
            _ => model.weigh(&format!("(ite (> {sum} 0) (+ 1 {sum}) 1)")),
        };
        expect_brute_force(&model, &[query], &random.some(&model.reals, 1));
    });
}

fn local_queries(random: &mut Random, model: &Model) -> Vec<String> {
    let mut queries: Vec<String> = random.some(&model.reals, 3).chunks(1).map(|real| random.comparison(real)).collect();
    queries.push(random.comparison(&model.reals[..2]));
    queries
}

#[test]
fn float_mode_agrees_with_exact_on_larger_trees() {
    for_seeds(12, |random| {
        let model = random.tree(10);
        expect_agreement(&Solved::both(&model), &local_queries(random, &model), &model.variables());
    });
}

#[test]
fn float_mode_agrees_with_exact_on_switching_models() {
    for_seeds(4, |random| {
        let model = random.switching(10);
        let queries = [local_queries(random, &model), vec!["(and b1 (< x8 0.5) (not b5))".into()]].concat();
        expect_agreement(&Solved::both(&model), &queries, &model.variables());
    });
}

#[test]
fn float_mode_agrees_with_exact_on_larger_loopy_models() {
    for_seeds(6, |random| {
        let model = random.loopy(5, 2, 4);
        expect_agreement(&Solved::both(&model), &local_queries(random, &model), &random.some(&model.variables(), 3));
    });
}

#[test]
fn float_mode_agrees_with_exact_at_any_offset_and_scale() {
    for_seeds(12, |random| {
        let mut model = if random.below(3) == 0 { random.small() } else { random.tree(5) };
        let (mut queries, reals) = (local_queries(random, &model), model.reals.clone());
        for real in &reals {
            let (scale, offset) = (random.pick(&["1e-40", "1e-6", "1", "1e9"]), random.pick(&["0", "-1000", "1.7e9"]));
            let image = format!("(* {scale} (- {real} {offset}))");
            model = Model { reals: reals.clone(), ..model.put(real, &image) };
            queries = queries.iter().map(|query| put(query, real, &image)).collect();
        }
        expect_agreement(&Solved::both(&model), &queries, &reals);
    });
}

#[test]
fn float_mode_agrees_with_exact_when_the_mass_lies_in_a_tail() {
    for_seeds(8, |random| {
        let widths: Vec<usize> = (0..14).map(|_| 1 + random.below(3)).collect();
        let step = |i: usize| format!("(<= 0 (- x{i} x{}) {})", i - 1, widths[i]);
        let model = Model::new(&each(14, |i| format!("x{i}")), "").require(&format!("(<= 0 x0 {})", widths[0]));
        let model = model.require_each(1..14, step).weigh(&format!(
            "(pow {} {})",
            random.pick(&["x0", "x7"]),
            random.below(40)
        ));
        let (end, margin) = (widths.iter().sum::<usize>(), random.pick(&["1e-9", "0.01", "1.3", "4"]));
        let tail = random.pick(&[format!("(< x13 {margin})"), format!("(> x13 (- {end} {margin}))")]);
        expect_agreement(&Solved::both(&model), std::slice::from_ref(&tail), &[]);
        let queries = [format!("(> x0 (- {} 1e-10))", widths[0]), "(< x6 1e-10)".into()];
        expect_agreement(&Solved::both(&model.clone().require(&tail)), &queries, &model.reals);
    });
}
