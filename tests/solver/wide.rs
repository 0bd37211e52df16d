//! Cliques of treewidth two, wide ones that fall into narrow cases, and those that are too wide.

use std::cell::Cell;
use std::f64::consts::TAU;

use mpmi::{Error, ErrorKind, Mechanism, Number, Options, Result};
use num_rational::BigRational;

use crate::check::{Solved, double, expect_agreement, mode, texts, value};
use crate::closed_forms::power;
use crate::densities::{expect_chance, expect_moments, expect_z, normal, numerically, tail};
use crate::model::{Model, each};
use crate::oracle::{number, whole};
use crate::random::{Random, for_seeds};
use crate::samples::{draw, expect_mean};

fn bell(x: f64, variance: f64) -> f64 {
    (-x * x / (2.0 * variance)).exp() / (TAU * variance).sqrt()
}

/// The mass of some readings of a mean with a normal prior, and that mean's posterior mean and variance.
fn pooled([mut mean, mut variance]: [f64; 2], readings: impl Iterator<Item = (f64, f64)>) -> [f64; 3] {
    let mut mass = 1.0;
    for (reading, noise) in readings {
        mass *= bell(reading - mean, variance + noise);
        mean += (reading - mean) * variance / (variance + noise);
        variance *= noise / (variance + noise);
    }
    [mass, mean, variance]
}

fn simpson([low, high]: [f64; 2], function: impl Fn(f64) -> f64) -> f64 {
    const STEPS: usize = 20_000;
    let step = (high - low) / STEPS as f64;
    let weight = |i: usize| if i.is_multiple_of(STEPS) { 1.0 } else { [2.0, 4.0][i % 2] };
    (0..=STEPS).map(|i| weight(i) * function(low + step * i as f64)).sum::<f64>() * step / 3.0
}

/// Groups with a shared mean and scale, and one reading of each.
fn hierarchy(readings: &[(f64, f64)], prior: &str) -> Model {
    let model = Model::new(&format!("mean scale {}", each(readings.len(), |i| format!("x{i}"))), "").weigh(prior);
    let group = |i: usize| format!("(normal x{i} mean scale) (normal {} x{i} {})", readings[i].0, readings[i].1);
    model.weigh(&each(readings.len(), group))
}

#[test]
fn a_hierarchy_is_followed_into_the_neck_of_its_funnel() {
    let readings = [(28.0, 15.0), (8.0, 10.0), (-3.0, 16.0), (7.0, 11.0)];
    let model = hierarchy(&readings, "(normal mean 0 5)").require("(< 0 scale 20)");
    let given = |s: f64| pooled([0.0, 25.0], readings.iter().map(|&(y, noise)| (y, noise * noise + s * s)));
    let z = simpson([0.0, 20.0], |s| given(s)[0]);
    let expected = |term: &dyn Fn(f64, [f64; 3]) -> f64| simpson([0.0, 20.0], |s| given(s)[0] * term(s, given(s))) / z;
    let (mean, scale) = (expected(&|_, own| own[1]), expected(&|s, _| s));

    let options = mode(false);
    let solved = Solved::new(&model, &options);
    assert!(options.has_used(Mechanism::Outer));
    expect_z(&solved, z);
    expect_moments(&solved, "mean", mean, expected(&|_, own| own[2] + (own[1] - mean).powi(2)));
    expect_moments(&solved, "scale", scale, expected(&|s, _| (s - scale).powi(2)));
    expect_chance(&solved, "(< scale 0.01)", simpson([0.0, 0.01], |s| given(s)[0]) / z);
    let is_above = |s: f64, [_, mean, variance]: [f64; 3]| {
        let share = s * s / (s * s + 225.0);
        tail((mean - 28.0) * (share / (225.0 + share * variance)).sqrt())
    };
    expect_chance(&solved, "(> x0 mean)", expected(&is_above));
    expect_z(&solved.observe("scale", "3"), given(3.0)[0]);
    let belief = solved.unwrap("belief", solved.solution.belief(solved.term("scale")));
    let density = solved.unwrap("density", belief.density(4.0)).to_f64();
    assert!((density * z / given(4.0)[0] - 1.0).abs() < 1e-9, "{density}");

    let rows = draw(&solved, 400);
    expect_mean(&rows, |row| row[0], mean, &model);
    expect_mean(&rows, |row| row[1], scale, &model);
    let shrunk = expected(&|s, own| own[1] + (28.0 - own[1]) * s * s / (s * s + 225.0));
    expect_mean(&rows, |row| row[2], shrunk, &model);
}

#[test]
fn distant_and_narrow_modes_of_a_shared_mean_are_found() {
    for_seeds(2, |random| {
        let readings = [(); 3].map(|()| (random.below(21) as f64 - 10.0, 40.0));
        let (place, width) = (30.0 + random.below(60) as f64, [0.001, 0.02, 0.5][random.below(3)]);
        let prior = format!("(+ (normal mean 0 2) (* 9 (normal mean {place} {width})))");
        let solved = Solved::new(&hierarchy(&readings, &prior).require("(< 5 scale 9)"), &mode(false));
        let mass = |prior: [f64; 2]| {
            simpson([5.0, 9.0], |s| pooled(prior, readings.iter().map(|&(y, noise)| (y, noise * noise + s * s)))[0])
        };
        expect_z(&solved, mass([0.0, 4.0]) + 9.0 * mass([place, width * width]));
    });
}

#[test]
fn a_chain_of_second_order_spreads_as_the_cube_of_its_length() {
    let count = 6;
    let step = |i: usize| normal(&format!("(+ x{} x{i})", i + 2), &format!("(* 2 x{})", i + 1), "1");
    let model = Model::new(&each(count, |i| format!("x{i}")), "").weigh(&each(count - 2, step));
    let solved = Solved::new(&model.weigh("(normal x0 0 1) (normal x1 (* 2 x0) 1)"), &numerically());
    expect_z(&solved, 1.0);
    expect_moments(&solved, "x5", 0.0, (1..=count).map(|k| (k * k) as f64).sum());
}

/// Six reals, each tied to both ends of an earlier tie by normal steps, with widths and readings of all kinds.
fn normal_two_tree(random: &mut Random) -> Model {
    let mut model = Model::new(&all(6), "");
    for (a, b) in (0..6).flat_map(|b| (b.max(2) - 2..b).map(move |a| (a, b))) {
        let mean = format!("(+ {} (* {} x{a}))", random.level(), random.pick(&["1", "1", "-1", "0.5"]));
        model = model.weigh(&normal(&format!("x{b}"), &mean, &random.pick(&["0.05", "0.3", "1", "1", "3", "10"])));
    }
    for real in 0..6 {
        let [reading, width] = [["0", "1", "-4", "9"], ["0.01", "1", "3", "20"]].map(|choices| random.pick(&choices));
        model = model.weigh(&normal(&reading, &format!("x{real}"), &width));
    }
    model
}

#[test]
fn normal_models_of_treewidth_two_agree_with_their_closed_forms() {
    let answered = Cell::new(0);
    let check = |random: &mut Random| {
        let (model, real) = (normal_two_tree(random), format!("x{}", random.below(6)));
        let closed = Solved::new(&model, &mode(false));
        // Loops of thin ridges may be refused, but never answered wrongly.
        let is_refused = |error: &Error| matches!(error.kind(), ErrorKind::Limit | ErrorKind::Inaccurate);
        let solution = closed.formula.solve(&numerically());
        if solution.as_ref().is_err_and(is_refused) {
            return;
        }
        let (solution, z) = (closed.unwrap("solving", solution), value(closed.solution.z()));
        let miss = double(&(value(solution.z()) / z - whole(1))).abs();
        assert!(
            miss <= solution.z().error() + closed.solution.z().error(),
            "{miss:e}, not {:e}\n{model}",
            solution.z().error()
        );
        let [truth, found] = [&closed.solution, &solution].map(|own| own.marginals(&[closed.term(&real)]));
        if !found.as_ref().is_err_and(is_refused) {
            let [truth, found] = [truth, found].map(|own| closed.unwrap(&real, own).remove(0));
            let variance = truth.variance.to_f64();
            for (truth, found, scale) in
                [(truth.mean, found.mean, variance.sqrt()), (truth.variance, found.variance, variance)]
            {
                assert!((found.to_f64() - truth.to_f64()).abs() <= (found.error() + truth.error()) * scale, "{model}");
            }
            answered.set(answered.get() + 1);
        }
    };
    for_seeds(2, check);
    // This one has a loop of three thin ridges, whose errors do not show in any belief.
    check(&mut Random::new(19));
    assert!(answered.get() > 0);
}

#[test]
fn a_mixture_with_unknown_means_is_the_sum_over_its_labels() {
    let points = [-2.6, 1.9, 0.3, 2.8, -1.4, 1.1, 2.2, -0.5];
    let labelled = |labels: usize| {
        let side = |truth: usize, prior: f64| {
            let own = points.iter().enumerate().filter(|(i, _)| labels >> i & 1 == truth);
            pooled([prior, 1.0], own.map(|(_, &point)| (point, 1.0)))[0]
        };
        let count = f64::from(labels.count_ones());
        side(1, -2.0) * side(0, 2.0) * libm::tgamma(count + 1.0) * libm::tgamma(9.0 - count) / libm::tgamma(10.0)
    };
    let z: f64 = (0..256).map(labelled).sum();
    let branches = |i: usize| format!("(* p (normal {0} a 1)) (* (- 1 p) (normal {0} b 1))", points[i]);
    let base = |labels: &str| Model::new("p a b", labels).require("(< 0 p 1)").weigh("(normal a -2 1) (normal b 2 1)");
    expect_z(&Solved::new(&base("").weigh(&each(8, |i| format!("(+ {})", branches(i)))), &mode(false)), z);

    let model = base(&each(8, |i| format!("z{i}"))).weigh(&each(8, |i| format!("(ite z{i} {})", branches(i))));
    let solved = Solved::new(&model, &mode(false));
    let third = (0..256).filter(|labels| labels & 4 != 0).map(labelled).sum::<f64>() / z;
    expect_z(&solved, z);
    expect_chance(&solved, "z2", third);
    expect_mean(&draw(&solved, 100), |row| row[5], third, &model);
}

#[test]
fn readings_of_a_product_are_merged() {
    let model =
        Model::cube(2).weigh("(normal 0.2 (* x0 x1) 0.5) (normal 0.9 (* x0 x1) 0.25) (normal 0.2 (* x0 x1) 0.5)");
    // The product has the density -log u, and u is t^8 here.
    let weight = |u: f64| bell(u - 0.2, 0.25).powi(2) * bell(u - 0.9, 0.0625);
    let z = simpson([1e-9, 1.0], |t| -64.0 * t.ln() * t.powi(7) * weight(t.powi(8)));
    let options = mode(false);
    expect_z(&Solved::new(&model, &options), z);
    assert!(options.has_used(Mechanism::Readings));
}

#[test]
fn a_nested_weight_is_integrated_as_it_is_written() {
    let sum = "(+ (pow (+ (* x0 x1) x2) 8) (pow (- x0 (* x1 x2 x2)) 2))";
    let model = Model::cube(3).require("(< (+ x0 x1 x2) 2)").weigh(&format!("(* {sum} (pow x0 15) (pow x1 15))"));
    let options = mode(false);
    let pair = [Solved::new(&model, &mode(true)), Solved::new(&model, &options)];
    expect_agreement(&pair, &texts(&["(< x2 0.25)"]), &[]);
    assert!(options.has_used(Mechanism::Nested));
}

#[test]
fn nested_weights_agree_with_exact_mode_in_any_cell_and_with_any_sign() {
    for_seeds(3, |random| {
        let [first, second] =
            [(); 2].map(|()| random.pick(&["x2", "(- x2 0.5)", "(ite (< x0 x1) 1 x2)", "(ite b x2 2)"]));
        let sum = format!("(+ (pow (+ (* x0 x1) {first}) 8) (* {second} (pow (- x0 x2) 3)))");
        let model = Model::new("x0 x1 x2", "b").require("(and (< 0 x0 1) (< 0 x1 2) (< -1 x2 1))");
        let model = model.require(&random.pick(&["true", "(or b (< x0 x2))", "(< (+ x0 x1 x2) 2)"]));
        let model = model.weigh(&format!("(* {sum} (pow x0 16) (pow x1 14))"));
        let options = mode(false);
        let pair = [Solved::new(&model, &mode(true)), Solved::new(&model, &options)];
        assert!(options.has_used(Mechanism::Nested), "{model}");
        expect_agreement(&pair, &texts(&["b"]), &texts(&["x1"]));
    });
}

/// Seven reals, each tied to both ends of an earlier tie, by bands, disjunctions and weights.
fn two_tree(random: &mut Random) -> Model {
    let (mut model, mut ties) = (Model::cube(7), vec![[0, 1]]);
    for real in 2..7 {
        // The newest ties make a strip, which no one real opens.
        let [a, b] = if real < 6 { ties[ties.len() - 1] } else { ties[random.below(ties.len())] };
        ties.extend([[a, real], [b, real]]);
    }
    for [a, b] in ties {
        let (slope, level) = (random.pick(&["1", "1", "2", "0.7"]), random.pick(&["0.25", "0.5", "0.6"]));
        model = match random.below(6) {
            0 => model.require(&format!("(< (- {level}) (- x{a} x{b}) 0.5)")),
            1 => model.require(&format!("(< (+ x{a} (* {slope} x{b})) (+ 1 {level}))")),
            2 => model.weigh(&format!("(ite (< x{a} x{b}) 2 1)")),
            3 => model.weigh(&format!("(+ x{a} (* {slope} x{b}))")),
            _ => model.require(&format!("(< (- x{a} (* {slope} x{b})) {level})")),
        };
    }
    model
}

fn by_grids(tolerance: f64) -> Options {
    mode(false).switch_off(Mechanism::PolytopesFirst).set_tolerance(tolerance).unwrap().clone()
}

#[track_caller]
fn expect_estimate(solved: &Solved, what: &str, found: Result<Number>, expected: &BigRational, scale: f64) {
    let found = solved.unwrap(what, found);
    let miss = double(&(value(&found) - expected)).abs() / scale;
    assert!(miss <= found.error(), "{what} is off by {miss:e}, not {:e}\n{}", found.error(), solved.story);
}

#[test]
fn models_of_treewidth_two_agree_with_exact_mode_within_their_estimates() {
    for_seeds(4, |random| {
        let (model, options) = (two_tree(random), by_grids(1e-5));
        let [exact, float] = [&mode(true), &options].map(|options| Solved::new(&model, options));
        let z = value(exact.solution.z());
        expect_estimate(&float, "Z", Ok(float.solution.z().clone()), &z, double(&z));
        assert!(options.has_used(Mechanism::Grids) && float.solution.z().error() <= 1e-5, "{model}");

        let (real, query) = (random.pick(&model.reals), format!("(< {} 0.5)", random.pick(&model.reals)));
        let chance = value(&exact.unwrap(&query, exact.solution.probability(exact.term(&query))));
        expect_estimate(&float, &query, float.solution.probability(float.term(&query)), &chance, double(&chance));
        let [truth, found] = [&exact, &float].map(|own| own.unwrap(&real, own.solution.marginals(&[own.term(&real)])));
        let (variance, mean) = (truth[0].variance.to_f64(), value(&truth[0].mean));
        expect_estimate(&float, "a mean", Ok(found[0].mean.clone()), &mean, variance.sqrt());
        expect_estimate(&float, "a variance", Ok(found[0].variance.clone()), &value(&truth[0].variance), variance);
        let place = model.reals.iter().position(|own| *own == real).unwrap();
        expect_mean(&draw(&float, 200), |row| row[place], double(&mean), &model);
    });
}

fn all(count: usize) -> String {
    each(count, |i| format!("x{i}"))
}

/// The chance that so many uniforms lie within a distance of each other.
fn all_within(count: usize, distance: &str) -> BigRational {
    let (n, distance) = (whole(count as i64), number(distance));
    &n * power(&distance, count - 1) - (n - whole(1)) * power(&distance, count)
}

#[test]
fn the_range_of_a_sample_is_a_beta_variable() {
    let range = format!("(- (max {0}) (min {0}))", all(8));
    for solved in Solved::both(&Model::cube(8)) {
        solved.expect_probability(&format!("(< {range} 0.5)"), &all_within(8, "1/2"));
    }
    let model = Model::cube(8).require(&format!("(< {range} 0.25)"));
    let solved = Solved::new(&model, &mode(false));
    solved.expect_z(&all_within(8, "1/4"));
    let rows = draw(&solved, 100);
    assert!(rows.iter().all(|row| row.iter().all(|a| row.iter().all(|b| a - b < 0.25))));
    expect_mean(&rows, |row| row[3], 0.5, &model);
}

#[test]
fn all_arrive_within_a_quarter_of_an_hour() {
    let pairs = each(9, |i| each(i, |j| format!("(< (abs (- x{i} x{j})) 0.25)")));
    let z = all_within(9, "1/4");
    for solved in Solved::both(&Model::cube(9).require(&format!("(and {pairs})"))) {
        solved.expect_z(&z);
        solved.expect_probability("(< x4 0.5)", &number("1/2"));
        // In the middle, the others lie in any interval of that length that holds this one.
        let level = whole(9) * power(&number("1/4"), 8);
        solved.observe("x2", "0.5").expect_z(&level);
        let belief = solved.unwrap("belief", solved.solution.belief(solved.term("x0")));
        solved.expect("density", belief.density(0.375), &(level / &z));
        solved.expect(
            "mean",
            solved.solution.marginals(&[solved.term("x1")]).map(|mut all| all.remove(0).mean),
            &number("1/2"),
        );
    }
}

#[test]
fn parts_of_a_disjunction_that_overlap_count_once() {
    // At least one of the first two lies above all of the others.
    let above = |i: usize| format!("(and {})", each(7, |j| format!("(> x{i} x{})", j + 2)));
    let arc = |i: usize, j: usize| format!("(< (ite (>= x{j} x{i}) (- x{j} x{i}) (- (+ x{j} 1) x{i})) 0.5)");
    let half = each(9, |i| format!("(and {})", each(9, |j| if i == j { String::new() } else { arc(i, j) })));
    for solved in Solved::both(&Model::cube(9)) {
        solved.expect_probability(&format!("(or {} {})", above(0), above(1)), &number("2/9"));
        solved.expect_probability(&format!("(or {half})"), &number("9/256"));
    }
}

#[test]
fn what_is_too_wide_is_refused_with_its_cause_and_a_remedy() {
    let band = |i: usize, j: usize| format!("(< (/ -{} 7) (- x{i} x{j}) (/ {} 7))", 1 + i % 3, 1 + (i + j) % 3);
    let grid = Model::cube(25).require_each(5..25, |i| band(i - 5, i));
    let grid = grid.require_each(1..25, |i| if i % 5 == 0 { "true".into() } else { band(i - 1, i) });
    let smooth = Model::cube(20).weigh(&each(20, |i| each(i, |j| format!("(cauchy x{i} x{j} 1)"))));
    for (model, cause) in [(grid, "would exceed"), (smooth, "holds several reals")] {
        let error = model.formula().solve(&mode(false)).unwrap_err();
        let words = [cause, "at most two earlier ones", "are tied into one clique"];
        assert!(
            error.kind() == ErrorKind::Limit && words.iter().all(|word| error.to_string().contains(word)),
            "{error}"
        );
    }
}
