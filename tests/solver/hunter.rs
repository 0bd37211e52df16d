//! Hunts for float answers that are wrong without a word: modes of very different heights, narrow supports and evidence
//! that conflicts, declared in any order. The references are closed forms and exact mode.

use std::slice::from_ref;

use crate::check::{Solved, double, expect_agreement, mode, value};
use crate::closed_forms::{factorial, power};
use crate::gradients::with_parameters;
use crate::model::{Model, each};
use crate::oracle::number;
use crate::random::{Random, for_seeds};
use crate::samples::{draw, expect_mean};

fn shuffled(model: Model, random: &mut Random) -> Model {
    let [reals, booleans, support, weights] =
        [model.reals, model.booleans, model.support, model.weights].map(|list| random.shuffled(list));
    Model { reals, booleans, support, weights }
}

#[test]
fn sorted_reals_around_a_loop_find_every_window() {
    for_seeds(6, |random| {
        let n = 7 + random.below(14);
        let last = n - 1;
        let model = Model::cube(n).require_each(1..n, |i| format!("(< x{} x{i})", i - 1));
        let model = model.require(&format!("(< (- x{last} x0) 0.3)"));
        // The weights give all windows, and the rest of the cube if it has any, masses within sight of each other.
        let (mut cases, mut masses) = (Vec::new(), Vec::new());
        for third in 0..1 + random.below(3) {
            let (start, digits) = (300 * third + random.below(200), 2 + random.below(5));
            let width = format!("{}e-{digits}", 1 + random.below(3));
            let height = format!("1e{}", digits * n + random.below(8));
            let window = format!("(and (> x0 {start}e-3) (< x{last} (+ {start}e-3 {width})))");
            masses.push(number(&height) * power(&number(&width), n));
            cases.push((window, height));
        }
        let base = random.pick(&["0", "0", "1", "1e9"]);
        let span = number("0.3");
        let cube = power(&span, last) * (number(&n.to_string()) * number("0.7") + &span);
        let total = masses.iter().fold(number(&base) * &cube, |sum, mass| sum + mass);
        let summands = each(cases.len(), |i| format!("(ite {} {} 0)", cases[i].0, cases[i].1));
        let model = shuffled(model.weigh(&format!("(+ {base} {summands})")), random);

        let solved = Solved::new(&model, &mode(false));
        solved.expect_z(&(&total / factorial(n)));
        let (window, height) = &cases[0];
        let inside = &masses[0] + &masses[0] / number(height) * number(&base);
        solved.expect_probability(window, &(&inside / &total));
        solved.given(window).expect_z(&(inside / factorial(n)));
    });
}

/// Steps of up to 1 along a tree, with sensors that tolerate outliers, and that disagree on where the reals are.
fn conflicting_sensors(random: &mut Random) -> (Model, usize) {
    let (n, width) = (6 + random.below(14), 6 + random.below(10));
    let shape = random.below(4);
    let mut model = Model::new(&each(n, |i| format!("x{i}")), "b");
    let mut place = random.below(width);
    for i in 0..n {
        model.support.push(format!("(<= 0 x{i} {width})"));
        if i > 0 {
            let parent = [i - 1, i - 1, (i - 1) / 2, i.saturating_sub(3)][shape];
            let step = format!("(- x{i} x{parent})");
            model.support.push(match random.below(8) {
                0 => format!("(ite b (< 0 {step} 1) (< -1 {step} 1))"),
                _ => format!("(< -1 {step} 1)"),
            });
        }
        if random.below(4) == 0 {
            place = [0, width - 1, random.below(width)][random.below(3)];
        }
        let miss = format!("1e-{}", [3, 20, 40, 70][random.below(4)] + random.below(3));
        model.weights.push(match random.below(8) {
            0 => format!("(+ {miss} (pow (- x{i} {place}) 2))"),
            1 => format!("(ite (< {place} x{i} {}) (ite b 1 {miss}) {miss})", place + 1),
            _ => format!("(ite (< {place} x{i} {}) 1 {miss})", place + 1),
        });
    }
    (shuffled(model, random), width)
}

/// A real, a whole number in its range, and the formula that it lies in the unit above that.
fn unit_cell(model: &Model, width: usize, random: &mut Random) -> (String, usize, String) {
    let (real, low) = (random.pick(&model.reals), random.below(width));
    let cell = format!("(< {low} {real} {})", low + 1);
    (real, low, cell)
}

#[test]
fn conflicting_sensors_lose_no_mode_in_queries_or_under_evidence() {
    for_seeds(6, |random| {
        let (model, width) = conflicting_sensors(random);
        let solutions = Solved::both(&model);
        let [first, second, third] = [(); 3].map(|()| unit_cell(&model, width, random));
        let queries = [first.2.clone(), format!("(and {} {})", second.2, third.2)];
        expect_agreement(&solutions, &queries, &model.variables());

        let given = solutions.each_ref().map(|solved| solved.given(&first.2));
        expect_agreement(&given, from_ref(&second.2), from_ref(&third.0));
        let observed = solutions.each_ref().map(|solved| solved.observe(&second.0, &format!("{}.25", second.1)));
        expect_agreement(&observed, &[third.2], &[first.0]);

        let [exact, float] = &solutions;
        let belief = float.unwrap("the belief", float.solution.belief(float.term(&second.0)));
        let density = value(observed[0].solution.z()) / value(exact.solution.z());
        float.expect("the density", belief.density(second.1 as f64 + 0.25), &density);
    });
}

#[test]
fn conflicting_sensors_lose_no_mode_in_gradients() {
    for_seeds(4, |random| {
        let (model, width) = conflicting_sensors(random);
        let cell = unit_cell(&model, width, random).2;
        // At 0 the weight hides its cell from Z, but not from the derivative.
        let model = model.weigh(&format!("(ite {cell} {})", random.pick(&["p 1", "(+ 1 p) 1", "1 (+ 1 p)"])));
        let parameters = [("p", ["0", "0.5"][random.below(2)])];
        let [exact, float] =
            [true, false].map(|exact| Solved::of(with_parameters(&model, &parameters), &model, &mode(exact)));
        let gradient = |solved: &Solved| solved.solution.gradient().map(|mut all| all.remove(0));
        float.expect("the gradient", gradient(&float), &value(&exact.unwrap("the gradient", gradient(&exact))));
    });
}

#[test]
fn conflicting_sensors_lose_no_mode_in_samples() {
    for_seeds(4, |random| {
        let (model, width) = conflicting_sensors(random);
        let cell = unit_cell(&model, width, random).2;
        let [exact, float] = Solved::both(&model).map(|solved| solved.given(&cell));
        let rows = draw(&float, 200);
        for (column, real) in model.reals.iter().enumerate() {
            let mean = exact.unwrap(real, exact.solution.mean(exact.term(real)));
            expect_mean(&rows, |row| row[column], double(&value(&mean)), &model);
        }
    });
}

#[test]
fn rings_with_narrow_anchors_agree_with_exact_mode() {
    for_seeds(3, |random| {
        let n = 7 + random.below(3);
        let edge = |i: usize| match random.below(4) {
            _ if i == 0 => format!("(< (- x{} x0) 0.5)", n - 1),
            0 => format!("(< 0 (- x{i} x{}) 0.5)", i - 1),
            _ => format!("(< x{} x{i})", i - 1),
        };
        let mut model = Model { booleans: vec!["b".into()], ..Model::cube(n) }.require_each(0..n, edge);
        let [first, second] = [(); 2].map(|()| {
            let (start, digits) = (random.below(95), 2 + random.below(3));
            let (low, high) = (random.below(2), n - 1 - random.below(2));
            format!("(and (> x{low} {start}e-2) (< x{high} (+ {start}e-2 1e-{digits})))")
        });
        model = match random.below(3) {
            0 => model.require(&format!("(ite b {first} {second})")),
            1 => model.require(&format!("(or {first} {second})")),
            _ => model.weigh(&format!("(ite {first} 1e{} (ite b 1 2))", 10 + random.below(30))),
        };
        let model = shuffled(model, random);
        expect_agreement(&Solved::both(&model), &[second], &[random.pick(&model.reals), "b".into()]);
    });
}

#[test]
fn weights_of_high_degree_over_polytopes_agree_with_exact_mode() {
    for_seeds(4, |random| {
        let mut model = Model::cube(3);
        let reals = model.reals.clone();
        model.support.push(format!("(< (+ x0 (* 2 x1) x2) {}e-1)", 5 + random.below(30)));
        for real in &reals {
            let [wins, losses] = [(); 2].map(|()| random.below(14));
            model.weights.push(format!("(* (pow {real} {wins}) (pow (- 1 {real}) {losses}))"));
        }
        let base = random.pick(&["(- x0 x1)", "(- 1 (* x0 x2))", "(+ x0 x1 -0.7)", "(+ 1e-3 (* x1 x1 x2))"]);
        let model = shuffled(model.weigh(&format!("(pow {base} {})", 2 * random.below(5))), random);
        expect_agreement(&Solved::both(&model), &[random.comparison(&reals)], &[]);
    });
}
