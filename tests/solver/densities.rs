//! Weights that are no polynomials, against closed forms. The decimals are from mpmath.

use std::f64::consts::{E, PI, TAU};

use mpmi::{ErrorKind, Formula, Mechanism, Number, Options, Result};

use crate::check::{Solved, kind, mode};
use crate::gradients::with_parameters;
use crate::model::{Model, each};
use crate::samples::draw;

pub fn normal(x: &str, mean: &str, deviation: &str) -> String {
    format!("(/ (exp (* -0.5 (pow (/ (- {x} {mean}) {deviation}) 2))) (* {deviation} (sqrt (* 2 real.pi))))")
}

/// The chance that a standard normal exceeds `x`.
pub fn tail(x: f64) -> f64 {
    libm::erfc(x / 2f64.sqrt()) / 2.0
}

pub fn numerically() -> Options {
    mode(false).switch_off(Mechanism::Gaussians).clone()
}

/// The result must be within the tolerance and within its own estimate, but for the rounding of the expected value.
#[track_caller]
pub fn expect_near(solved: &Solved, what: &str, found: Result<Number>, expected: f64, scale: f64) {
    let found = solved.unwrap(what, found);
    let miss = (found.to_f64() - expected).abs();
    let allowed = found.error().min(1e-9) * scale + 1e-13 * expected.abs().max(scale);
    let complaint = format!("{what} is {found}, not {expected:e}, with an estimate of {:e}", found.error());
    assert!(miss <= allowed, "{complaint}\n{}", solved.story);
}

#[track_caller]
pub fn expect_z(solved: &Solved, expected: f64) {
    expect_near(solved, "Z", Ok(solved.solution.z().clone()), expected, expected);
}

#[track_caller]
pub fn expect_chance(solved: &Solved, query: &str, expected: f64) {
    expect_near(solved, query, solved.solution.probability(solved.term(query)), expected, expected);
}

#[track_caller]
pub fn expect_moments(solved: &Solved, term: &str, mean: f64, variance: f64) {
    let found = solved.unwrap(term, solved.solution.marginals(&[solved.term(term)])).remove(0);
    expect_near(solved, &format!("the mean of {term}"), Ok(found.mean), mean, variance.sqrt());
    expect_near(solved, &format!("the variance of {term}"), Ok(found.variance), variance, variance);
}

fn solve(reals: &str, support: &str, weight: &str) -> Solved {
    Solved::new(&Model::new(reals, "").require(support).weigh(weight), &mode(false))
}

fn failure(reals: &str, support: &str, weight: &str) -> (ErrorKind, String) {
    let error = Model::new(reals, "").require(support).weigh(weight).formula().solve(&mode(false)).unwrap_err();
    (error.kind(), error.to_string())
}

/// A walk from 0 whose steps have a density, given a real and the one before it.
fn walk(count: usize, density: impl Fn(&str, &str) -> String) -> Model {
    let mut model = Model::new(&each(count, |i| format!("x{i}")), "");
    model.weights = (0..count)
        .map(|i| density(&format!("x{i}"), &if i == 0 { "0".into() } else { format!("x{}", i - 1) }))
        .collect();
    model
}

#[test]
fn a_needle_on_a_broad_base_keeps_its_half() {
    let solved = solve("x", "true", &format!("(+ {} {})", normal("x", "0", "1000"), normal("x", "37.3", "1e-6")));
    expect_z(&solved, 2.0);
    expect_chance(&solved, "(> x 37.3)", (tail(0.0373) + 0.5) / 2.0);
}

#[test]
fn a_needle_is_carried_through_a_thin_ridge() {
    let prior = format!("(+ {} (* 1e-6 {}))", normal("x", "0", "10"), normal("x", "3.3", "1e-5"));
    let model =
        Model::new("x y z", "").weigh(&prior).weigh(&normal("y", "(* 2 x)", "1e-5")).weigh(&normal("z", "y", "1e-5"));
    let solved = Solved::new(&model, &numerically());
    expect_z(&solved, 1.0 + 1e-6);
    let broad = (400.0f64 + 2e-10).sqrt();
    let near = tail(6.5 / broad) - tail(6.7 / broad);
    expect_chance(&solved, "(< 6.5 z 6.7)", (near + 1e-6) / (1.0 + 1e-6));
}

#[test]
fn a_tail_a_thousand_deviations_out_keeps_its_digits() {
    let solved = solve("x", "(> x 1000)", &normal("x", "0", "1"));
    assert!((solved.solution.z().log_abs() + 500_007.826_694_812_2).abs() < 1e-9);
    expect_moments(&solved, "x", 1_000.000_999_998, 9.999_940_000_499_995e-7);
}

#[test]
fn a_sharp_reading_of_a_function_keeps_its_digits() {
    expect_z(&solve("x", "true", "(lognormal x 20 0.01)"), 1.0);
    expect_z(&solve("x", "true", "(+ (normal x 0 1) (lognormal x 2 0.001))"), 2.0);
    expect_z(&solve("x", "true", "(* (exp x) (normal (exp x) 20000 1))"), 1.0);
    expect_z(&solve("x", "(> x 0)", "(/ (normal (sqrt x) 1e4 1) (* 2 (sqrt x)))"), 1.0);
    expect_z(&solve("x", "(> x 0)", "(/ (normal (/ 1 x) 1e4 1) (* x x))"), 1.0);
    let growth = solve("x y", "true", "(* (normal x 10 0.1) (normal y (exp x) 1))");
    expect_z(&growth, 1.0);
    expect_moments(&growth, "y", 10.005f64.exp(), 1.0 + 0.01f64.exp_m1() * 20.01f64.exp());
}

#[test]
fn a_mode_that_only_a_product_places_is_found() {
    let weight = "(* (normal x 0 1) (normal y x 1) (+ (normal 1e3 0 30) (normal 1e3 (* 2 x y) 1)))";
    expect_z(&solve("x y", "true", weight), 8.691_362_911_532_919e-93);
}

#[test]
fn a_faint_bump_under_a_broad_step_stays_within_the_estimate() {
    let density = |miss: f64, variance: f64| (-miss * miss / variance / 2.0).exp() / (TAU * variance).sqrt();
    let readings = "(+ (normal 1.5 y 1) (* (exp -20) (normal -2.25 y 0.125)))";
    let model = Model::new("x y", "").weigh("(normal x 0 1)").weigh("(normal y x 4)").weigh(readings);
    let z = density(1.5, 18.0) + (-20f64).exp() * density(2.25, 17.0 + 1.0 / 64.0);
    for reals in [["x", "y"], ["y", "x"]] {
        let model = Model { reals: reals.map(String::from).into(), ..model.clone() };
        expect_z(&Solved::new(&model, &numerically()), z);
    }
}

#[test]
fn poles_and_heavy_tails_are_integrated() {
    let gamma = solve("x", "(> x 0)", "(* (pow x -0.9) (exp (- x)))");
    expect_z(&gamma, libm::tgamma(0.1));
    expect_moments(&gamma, "x", 0.1, 0.1);
    let arcsine = solve("x", "(< -1 x 1)", "(/ 1 (sqrt (- 1 (* x x))))");
    expect_z(&arcsine, PI);
    let pareto = solve("x", "(> x 1)", "(pow x -3.1)");
    expect_moments(&pareto, "x", 2.1 / 1.1, 2.1 / (1.1 * 1.1 * 0.1));
    let lognormal = solve("x", "(> x 0)", &format!("(/ {} x)", normal("(log x)", "0", "3")));
    expect_moments(&lognormal, "x", 4.5f64.exp(), 9f64.exp_m1() * 9f64.exp());
}

#[test]
fn a_moment_that_does_not_exist_is_undefined_alone() {
    let cauchy = solve("x", "true", "(/ 1 (+ 1 (* x x)))");
    expect_chance(&cauchy, "(> x 1e6)", 1e-6f64.atan() / PI);
    assert_eq!(kind(cauchy.solution.mean(cauchy.term("x"))), Some(ErrorKind::Undefined));
    let pareto = solve("x", "(> x 1)", "(pow x -3)");
    expect_near(&pareto, "the mean", pareto.solution.mean(pareto.term("x")), 2.0, 2.0);
    assert_eq!(kind(pareto.solution.variance(pareto.term("x"))), Some(ErrorKind::Undefined));
}

#[test]
fn heavy_tails_may_lie_anywhere_and_fall_slowly() {
    let far = solve("t", "true", "(student t 2 50 1)");
    expect_near(&far, "the mean", far.solution.mean(far.term("t")), 50.0, 50.0);
    let slow = solve("t", "true", "(student t 0.5 0 1)");
    expect_z(&slow, 1.0);
    expect_chance(&slow, "(> t 0)", 0.5);
    for (other, is_centred) in [("(cauchy c 0 1)", false), ("(normal c 0 1)", true)] {
        let both = solve("c t", "true", &format!("(* {other} (student t 2 5 1))"));
        expect_near(&both, "E[t]", both.solution.expectation(both.term("t")), 5.0, 5.0);
        if is_centred {
            expect_near(&both, "E[c]", both.solution.expectation(both.term("c")), 0.0, 1.0);
        }
    }
}

#[test]
fn cauchy_steps_add_their_scales() {
    let model = Model::new("x y", "").weigh("(cauchy x 3 2)").weigh("(cauchy y (* 0.5 x) 1e-3)");
    for options in [mode(false), mode(false).switch_off(Mechanism::Ridges).clone()] {
        let solved = Solved::new(&model, &options);
        let belief = solved.unwrap("the belief", solved.solution.belief(solved.term("y")));
        for y in [1.5f64, -40.0, 1e6] {
            let density = 1.001 / PI / (1.001f64.powi(2) + (y - 1.5).powi(2));
            expect_near(&solved, "a density", belief.density(y), density, density);
        }
        expect_chance(&solved, "(> y 1001.5)", (1.001f64 / 1000.0).atan() / PI);
    }
}

#[test]
fn an_infinite_z_names_its_variable() {
    let ridge = normal("far", "near", "1");
    for (reals, support, weight) in [
        ("far", "(< 0 far 1)", "(/ 1 far)"),
        ("far", "(< 0 far 2)", "(pow (- far 0.3) -2)"),
        ("far", "(> far 1)", "(/ 1 far)"),
        ("far", "true", "(exp far)"),
        ("near far", "(< 0 near 1)", "(exp near)"),
        ("near far", "true", &ridge),
    ] {
        let (kind, message) = failure(reals, support, weight);
        let is_named = message.contains("far") || weight == ridge && message.contains("near");
        assert!(kind == ErrorKind::Unbounded && message.contains("infinite") && is_named, "{weight}: {message}");
    }
}

#[test]
fn a_pole_that_messages_cancel_is_not_infinite() {
    expect_z(&solve("s x y z", "(< 0 s 2)", "(* (uniform x 0 s) (uniform y 0 s) (uniform z 0 s))"), 2.0);
}

#[test]
fn a_function_is_undefined_only_where_it_counts() {
    for (support, weight, name) in
        [("(< -1e-3 x 1)", "(sqrt x)", "(sqrt x)"), ("(< 0 x 2)", "(log (- 1 (* x x)))", "log")]
    {
        let (kind, message) = failure("x", support, weight);
        assert!(kind == ErrorKind::Invalid && message.contains(name), "{message}");
    }
    expect_z(&solve("x", "(< -1 x 1)", "(ite (> x 0) (- (log x)) 1)"), 2.0);
    expect_z(&solve("x y", "(and (< -1 x 1) (< 0 y x))", "(sqrt x)"), 0.4);
}

#[test]
fn exact_mode_names_the_term_that_it_cannot_take() {
    let error = Model::cube(1).weigh("(* x0 (exp x0))").formula().solve(&mode(true)).unwrap_err();
    assert!(error.kind() == ErrorKind::Unsupported && error.to_string().contains("(exp x0)"), "{error}");
}

#[test]
fn expectations_may_hold_functions() {
    let square = Solved::new(&Model::cube(2), &mode(false));
    for (term, expected) in [("(exp (+ x0 x1))", (E - 1.0).powi(2)), ("(log x0)", -1.0), ("(/ x0 (+ x0 x1))", 0.5)] {
        expect_near(&square, term, square.solution.expectation(square.term(term)), expected, f64::abs(expected));
    }
    let gaussian = solve("x", "true", &normal("x", "0", "5"));
    expect_near(
        &gaussian,
        "exp",
        gaussian.solution.expectation(gaussian.term("(exp x)")),
        12.5f64.exp(),
        12.5f64.exp(),
    );
}

/// Sparre Andersen's theorem holds for any symmetric step.
#[test]
fn a_walk_stays_positive_with_the_same_chance_for_any_step() {
    let steps: [fn(&str, &str) -> String; 5] = [
        |x, from| format!("(cauchy {x} {from} 1)"),
        |x, from| format!("(student {x} 2.5 {from} 1e-3)"),
        |x, from| normal(x, from, "1"),
        |x, from| format!("(/ (exp (- (abs (- {x} {from})))) 2)"),
        |x, from| format!("(/ (exp (- {x} {from})) (pow (+ 1 (exp (- {x} {from}))) 2))"),
    ];
    for step in steps {
        let model = walk(6, step).require_each(0..6, |i| format!("(> x{i} 0)"));
        expect_z(&Solved::new(&model, &mode(false)), 924.0 / 4096.0);
    }
}

#[test]
fn arrival_times_are_gamma_distributed() {
    let model = walk(5, |x, from| format!("(ite (> {x} {from}) (exp (- {from} {x})) 0)"));
    let solved = Solved::new(&model, &mode(false));
    expect_z(&solved, 1.0);
    expect_moments(&solved, "x4", 5.0, 5.0);
    let beyond = (0..5).map(|k| 150f64.powi(k) / libm::tgamma(f64::from(k) + 1.0)).sum::<f64>() * (-150f64).exp();
    expect_chance(&solved, "(> x4 150)", beyond);
    expect_moments(&solved.observe("x4", "10"), "x0", 2.0, 8.0 / 3.0);
}

#[test]
fn a_belief_without_bounds_answers_everywhere() {
    for options in [mode(false), numerically()] {
        let solved = Solved::new(&walk(2, |x, from| normal(x, from, "(sqrt 0.5)")), &options);
        let belief = solved.unwrap("the belief", solved.solution.belief(solved.term("x1")));
        let (low, high) = belief.support().unwrap();
        assert_eq!([low.to_f64(), high.to_f64()], [f64::NEG_INFINITY, f64::INFINITY]);
        for x in [0.3f64, -4.0, 30.0] {
            let density = (-x * x / 2.0).exp() / TAU.sqrt();
            expect_near(&solved, "a density", belief.density(x), density, density);
            expect_near(&solved, "the CDF", belief.cdf(-x), tail(x), tail(x));
        }
        for share in [0.025, 1e-12] {
            assert!((tail(-belief.quantile(share).unwrap()) / share - 1.0).abs() < 1e-8);
        }
        assert!(belief.mode().unwrap().abs() < 1e-6);
        let at_point = (-1.25f64).exp() / PI;
        expect_near(&solved, "a point", solved.solution.density(&[1.0, 0.5]), at_point, at_point);
    }
}

#[test]
fn samples_pass_kolmogorov_and_smirnov() {
    let half_normal = walk(2, |x, from| normal(x, from, "1")).require("(> x0 0)");
    let cauchy = Model::new("x", "").weigh("(/ 1 (+ 1 (* x x)))");
    type Cdf = fn(&[f64]) -> f64;
    let cases: [(&Model, Options, Cdf); 4] = [
        (&half_normal, mode(false), |row| 1.0 - 2.0 * tail(row[0])),
        (&half_normal, mode(false), |row| tail(row[0] - row[1])),
        (&half_normal, numerically(), |row| tail(row[0] - row[1])),
        (&cauchy, mode(false), |row| 0.5 + row[0].atan() / PI),
    ];
    for (model, options, cdf) in cases {
        let mut shares: Vec<f64> = draw(&Solved::new(model, &options), 2000).iter().map(|row| cdf(row)).collect();
        shares.sort_by(f64::total_cmp);
        let distance = shares.iter().zip(0..).map(|(share, rank)| (share - (f64::from(rank) + 0.5) / 2000.0).abs());
        // A true sample exceeds this once in ten thousand seeds.
        assert!(distance.fold(0.0, f64::max) < 2.23 / 2000f64.sqrt(), "{model}");
    }
}

#[test]
fn gradients_by_locations_and_scales_follow_the_marginal_likelihood() {
    let model =
        Model::new("x y", "").weigh(&normal("x", "m", "s")).weigh(&normal("y", "x", "2")).weigh(&normal("4", "y", "s"));
    // The reading is normal with the mean m and the variance 2 s^2 + 4.
    let (variance, miss) = (2.0 * 2.25 + 4.0, 3.0);
    let expected = [miss / variance, (miss * miss / variance - 1.0) * 2.0 * 1.5 / variance];
    for options in [mode(false), numerically()] {
        let solved = Solved::of(with_parameters(&model, &[("m", "1"), ("s", "1.5")]), &model, &options);
        for (found, expected) in solved.unwrap("the gradient", solved.solution.gradient()).iter().zip(expected) {
            assert!((found.to_f64() - expected).abs() < 1e-9, "{found}, not {expected}");
        }
    }
}

#[test]
fn gaussians_of_any_width_have_closed_forms() {
    // The covariance of two of n equicorrelated normals, written with a precision matrix that ties all pairs.
    let count = 12;
    let mut model = Model::new(&each(count, |i| format!("x{i}")), "");
    for i in 0..count {
        model.weights.push(format!("(exp (* -0.5 x{i} x{i}))"));
        model.weights.extend((0..i).map(|j| format!("(exp (* -0.5 (pow (- x{i} x{j}) 2)))")));
    }
    let solved = Solved::new(&model, &mode(false));
    let n = count as f64;
    expect_z(&solved, (TAU.powf(n) / (n + 1.0).powf(n - 1.0)).sqrt());
    expect_moments(&solved, "x3", 0.0, 2.0 / (n + 1.0));
    let total = format!("(+ {})", model.reals.join(" "));
    expect_chance(&solved, &format!("(> {total} 30)"), tail(30.0 / n.sqrt()));
    expect_chance(&solved, "(and (> x0 0) (> x1 0))", 1.0 / 3.0);
    expect_moments(&solved.observe("x0", "1"), "x1", 0.5, 1.5 / (n + 1.0));
}

#[test]
fn a_long_gaussian_chain_follows_the_kalman_filter() {
    let reading = |i: usize| (i * i % 17) as f64 / 4.0;
    let mut model = walk(4000, |x, from| format!("(normal {x} {from} 0.5)"));
    model.weights.extend((0..4000).map(|i| format!("(normal {} x{i} 1)", reading(i))));
    let (mut log_z, mut mean, mut variance) = (0.0, 0.0, 0.0);
    for i in 0..4000 {
        let (total, miss) = (variance + 1.25, reading(i) - mean);
        log_z -= ((TAU * total).ln() + miss * miss / total) / 2.0;
        variance = (total - 1.0) / total;
        mean += variance * miss;
    }
    let solved = Solved::new(&model, &mode(false));
    assert!((solved.solution.z().log_abs() - log_z).abs() < 1e-9, "{}, not {log_z}", solved.solution.z().log_abs());
    expect_moments(&solved, "x3999", mean, variance);
}

/// Neither direction's messages hold the main mode. The trapezoidal rule is exact to rounding for such entire functions.
#[test]
fn a_level_follows_a_burst_of_distant_readings() {
    let readings = |i: usize| if (12..22).contains(&i) { (20.0, 1e-12) } else { (0.0, 0.01) };
    let mut model = walk(30, |x, from| format!("(normal {x} {from} 0.5)"));
    model.weights.extend((0..30).map(|i| format!("(+ {:e} (normal {} x{i} 0.5))", readings(i).1, readings(i).0)));
    let bell = |distance: f64| (-2.0 * distance * distance).exp() * 2.0 / TAU.sqrt();
    let grid: Vec<f64> = (-200..400).map(|step| f64::from(step) / 8.0).collect();
    let kernel: Vec<f64> = (0..grid.len()).map(|steps| bell(steps as f64 / 8.0) / 8.0).collect();
    let mut masses: Vec<f64> = grid.iter().map(|&x| f64::from(x == 0.0)).collect();
    for (reading, miss) in (0..30).map(readings) {
        let spread =
            |to: usize| masses.iter().zip(0..).map(|(mass, from)| mass * kernel[to.abs_diff(from)]).sum::<f64>();
        masses = (0..grid.len()).map(|to| spread(to) * (miss + bell(grid[to] - reading))).collect();
    }
    let moment = |order: i32| masses.iter().zip(&grid).map(|(mass, x)| mass * x.powi(order)).sum::<f64>();
    let (solved, mean) = (Solved::new(&model, &mode(false)), moment(1) / moment(0));
    expect_z(&solved, moment(0));
    expect_moments(&solved, "x29", mean, moment(2) / moment(0) - mean * mean);
}

#[test]
fn gaussian_scales_may_differ_by_any_factor() {
    let model = Model::new("x y", "").weigh(&normal("x", "1700000000", "1000")).weigh(&normal("y", "x", "1e-6"));
    let solved = Solved::new(&model, &mode(false));
    expect_z(&solved, 1.0);
    expect_moments(&solved, "(- y x)", 0.0, 1e-12);
    expect_moments(&solved, "y", 1.7e9, 1e6);
}

#[test]
fn three_smooth_reals_around_a_loop_are_integrated() {
    // Three normals whose correlations are 1/2 are all positive with the chance 1/4.
    let exponent = "(* -0.25 (+ (* x x) (* y y) (* z z) (pow (- x y) 2) (pow (- y z) 2) (pow (- x z) 2)))";
    let model = Model::new("x y z", "").require("(and (> x 0) (> y 0) (> z 0))").weigh(&format!("(exp {exponent})"));
    for options in [mode(false), mode(false).switch_off(Mechanism::Outer).clone()] {
        let solved = Solved::new(&model, &options);
        expect_z(&solved, (TAU.powi(3) / 2.0).sqrt() / 4.0);
        expect_chance(&solved, "(< x y z)", 1.0 / 6.0);
    }
}

#[test]
fn four_smooth_reals_may_all_be_tied() {
    // The integral of f(sum) over a simplex of n reals is that of f(s) s^(n - 1) / (n - 1)!.
    let solved = solve("a b c d", "(and (> a 0) (> b 0) (> c 0) (> d 0) (< (+ a b c d) 1))", "(/ 1 (+ 1 a b c d))");
    let cubes = 5.0 / 6.0 - 2f64.ln();
    expect_z(&solved, cubes / 6.0);
    let (mean, square) = ((0.25 - cubes) / cubes / 4.0, (0.2 - 0.25 + cubes) / cubes / 10.0);
    expect_moments(&solved, "c", mean, square - mean * mean);
}

#[test]
fn an_expectation_may_tie_several_reals_smoothly() {
    let expect = |solved: &Solved, term: &str, expected: f64| {
        expect_near(solved, term, solved.solution.expectation(solved.term(term)), expected, expected);
    };
    let cube = Solved::new(&Model::cube(4), &mode(false));
    // The mean of a power k of a product of n uniforms is (k + 1)^-n.
    let series = |n: i32| (0..20).map(|k| f64::from(k + 1).powi(-n) / libm::tgamma(f64::from(k + 1))).sum::<f64>();
    expect(&cube, "(exp (* x0 x1 x2))", series(3));
    expect(&cube, "(exp (* x0 x1 x2 x3))", series(4));
    // The range of seven ordered uniforms has the density 42 r^5 (1 - r), which the last constraint cuts at 1/2.
    let ring = Model::cube(7).require_each(1..7, |i| format!("(< x{} x{i})", i - 1)).require("(< (- x6 x0) 0.5)");
    let moment = |order: f64| 0.5f64.powf(6.0 + order) / (6.0 + order) - 0.5f64.powf(7.0 + order) / (7.0 + order);
    let mean: f64 = (0..20).map(|k| moment(f64::from(2 * k)) / libm::tgamma(f64::from(k + 1)) / moment(0.0)).sum();
    expect(&Solved::new(&ring, &mode(false)), "(exp (pow (- x6 x0) 2))", mean);
}

#[test]
fn a_needle_among_three_reals_keeps_its_mass() {
    let needle = ["(+ x y z)", "(- x y)", "(- y z 0.125)"].map(|form| normal(form, "0.25", "1e-4")).join(" ");
    let model = Model::new("x y z", "").require("(and (< -1 x 1) (< -1 y 1) (< -1 z 1))");
    let model = model.weigh(&format!("(+ (exp (* x y z)) (* 3 {needle}))"));
    let base: f64 = (0..10).map(|k| 8.0 / libm::tgamma(f64::from(2 * k + 1)) / f64::from(2 * k + 1).powi(3)).sum();
    expect_z(&Solved::new(&model, &mode(false)), base + 1.0);
}

#[test]
fn a_faint_needle_among_two_reals_keeps_its_mass() {
    let needle = format!("(* 2e-7 {} {})", normal("(+ x y)", "0.3", "1e-4"), normal("(- x y)", "0.1", "1e-4"));
    let solved = solve("x y", "(and (< -1 x 1) (< -1 y 1))", &format!("(+ (exp (+ x y)) {needle})"));
    expect_z(&solved, (E - 1.0 / E).powi(2) + 1e-7);
}

/// The precision matrix of a grid has cosines for eigenvectors.
#[test]
fn a_gaussian_field_has_the_determinant_of_its_grid() {
    const SIDE: usize = 16;
    let mut model = Model::new(&each(SIDE * SIDE, |i| format!("x{i}")), "");
    for i in 0..SIDE * SIDE {
        let neighbours = [(i + 1, (i + 1) % SIDE > 0), (i + SIDE, i + SIDE < SIDE * SIDE)];
        model.weights.push(format!("(exp (* -0.5 (pow (- x{i} 3) 2)))"));
        model
            .weights
            .extend(neighbours.iter().filter(|j| j.1).map(|(j, _)| format!("(exp (* -2 (pow (- x{i} x{j}) 2)))")));
    }
    let path = |k: usize| 8.0 - 8.0 * (PI * k as f64 / SIDE as f64).cos();
    let log_z: f64 = (0..SIDE * SIDE).map(|k| (TAU / (1.0 + path(k / SIDE) + path(k % SIDE))).ln() / 2.0).sum();
    let solved = Solved::new(&model.require(&format!("(> x0 x{})", SIDE * SIDE - 1)), &mode(false));
    assert!((solved.solution.z().log_abs() + 2f64.ln() - log_z).abs() < 1e-11);
}

#[test]
fn a_variable_named_like_a_function_keeps_its_meaning() {
    let formula =
        Formula::parse(b"(declare-const exp Real) (assert (< 0 exp 2)) (define-fun weight () Real exp)", &mode(true))
            .unwrap();
    assert_eq!(formula.solve(&mode(true)).unwrap().z().to_string(), "2");
}
