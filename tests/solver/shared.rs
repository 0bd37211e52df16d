//! Models with a few shared reals, against closed forms and plain quadratures.

use std::f64::consts::{PI, TAU};

use libm::lgamma;
use mpmi::{ErrorKind, Guarantee, Mechanism};

use crate::check::{Solved, kind, mode};
use crate::densities::{expect_chance, expect_moments, expect_z};
use crate::model::{Model, each};

/// The solution of a model that the outer rule must take.
pub fn solve(model: &Model) -> Solved {
    let options = mode(false);
    let solved = Solved::new(model, &options);
    assert!(options.has_used(Mechanism::Outer), "{model}");
    solved
}

/// Z, the mean and the variance of a positive real with this weight, by the trapezoid rule in its logarithm.
pub fn over_a_scale(weight: impl Fn(f64) -> f64) -> [f64; 3] {
    let nodes = Vec::from_iter((-3000..600).map(|k| (f64::from(k) / 100.0).exp()).map(|s| (s, weight(s) * s / 100.0)));
    let z: f64 = nodes.iter().map(|node| node.1).sum();
    let mean = nodes.iter().map(|(s, mass)| s * mass).sum::<f64>() / z;
    [z, mean, nodes.iter().map(|(s, mass)| (s - mean).powi(2) * mass).sum::<f64>() / z]
}

fn log_beta(a: f64, b: f64) -> f64 {
    lgamma(a) + lgamma(b) - lgamma(a + b)
}

/// Normal readings under Jeffreys's prior.
pub fn readings(values: &[f64]) -> Model {
    let model = Model::new("s m", "").require("(> s 0)").weigh("(/ 1 s)");
    model.weigh(&each(values.len(), |i| format!("(normal {} m s)", values[i])))
}

#[test]
fn normal_readings_have_the_posterior_of_the_textbooks() {
    // Their mean is 4, and their squares about it add up to 40.
    for offset in [0.0, 1.7e9] {
        let solved = solve(&readings(&[1.0, 2.0, 4.0, 3.0, 9.0, 4.0, 5.0].map(|own| own + offset)));
        expect_z(&solved, (lgamma(3.0) - 3.0 * (PI * 40.0).ln()).exp() / (2.0 * 7f64.sqrt()));
        expect_moments(&solved, &format!("(- m {offset})"), 4.0, 10.0 / 7.0);
        let mean = 20f64.sqrt() * (lgamma(2.5) - lgamma(3.0)).exp();
        expect_moments(&solved, "s", mean, 10.0 - mean * mean);
        assert_eq!(solved.solution.guarantee(), Guarantee::Searched);
    }
}

#[test]
fn wide_uniform_priors_leave_a_regression_gaussian() {
    // Two readings for each of ten coefficients, one above and one below it.
    let rows = each(10, |j| format!("(uniform b{j} -1e4 1e4) (normal {} b{j} s) (normal {} b{j} s)", j + 1, j + 3));
    let model = Model::new(&format!("s {}", each(10, |j| format!("b{j}"))), "").require("(> s 0)");
    let solved = solve(&model.weigh("(/ 1 s)").weigh(&rows));
    expect_z(&solved, (lgamma(5.0) - 5.0 * (PI * 20.0).ln()).exp() / (2.0 * 32.0 * 2e4f64.powi(10)));
    expect_moments(&solved, "b3", 5.0, 20.0 / 8.0 / 2.0);
}

#[test]
fn crossed_effects_agree_with_a_dense_factorisation() {
    let (rows, columns) = (6, 7);
    let reading = |k: usize| (k * k % 11) as f64 / 2.0 - 2.0;
    let names = format!("u {} {}", each(rows, |i| format!("a{i}")), each(columns, |j| format!("b{j}")));
    let model = Model::new(&names, "")
        .weigh("(exponential u 1)")
        .weigh(&each(rows, |i| format!("(normal a{i} 0 u)")))
        .weigh(&each(columns, |j| format!("(normal b{j} 0 (* u u))")))
        .weigh(&each(rows * columns, |k| format!("(normal {} (+ a{} b{}) 1)", reading(k), k % rows, k / rows)));
    let weight = |u: f64| {
        let count = rows * columns;
        let entry = |k: usize, l: usize| {
            f64::from(k == l) + f64::from(k % rows == l % rows) * u * u + f64::from(k / rows == l / rows) * u.powi(4)
        };
        let mut matrix = Vec::from_iter((0..count).map(|k| Vec::from_iter((0..count).map(|l| entry(k, l)))));
        let (mut residuals, mut log) = (Vec::from_iter((0..count).map(reading)), -u);
        for k in 0..count {
            let pivot = matrix[k].clone();
            log -= (residuals[k].powi(2) / pivot[k] + (TAU * pivot[k]).ln()) / 2.0;
            for l in k + 1..count {
                residuals[l] -= pivot[l] / pivot[k] * residuals[k];
                matrix[l].iter_mut().zip(&pivot).for_each(|(own, above)| *own -= pivot[l] / pivot[k] * above);
            }
        }
        log.exp()
    };
    let (solved, [z, mean, variance]) = (solve(&model), over_a_scale(|u| if u < 30.0 { weight(u) } else { 0.0 }));
    expect_z(&solved, z);
    expect_moments(&solved, "u", mean, variance);
}

#[test]
fn conjugate_groups_agree_with_their_closed_form() {
    let hits = [0.0, 3.0, 7.0, 2.0, 9.0, 3.0];
    let groups = each(6, |i| format!("(beta p{i} a 2) (pow p{i} {}) (pow (- 1 p{i}) {})", hits[i], 10.0 - hits[i]));
    let model =
        Model::new(&format!("a {}", each(6, |i| format!("p{i}"))), "").weigh("(exponential a 1)").weigh(&groups);
    let weight = |a: f64| (hits.iter().map(|k| log_beta(a + k, 12.0 - k) - log_beta(a, 2.0)).sum::<f64>() - a).exp();
    let (solved, [z, mean, variance]) = (solve(&model), over_a_scale(weight));
    expect_z(&solved, z);
    expect_moments(&solved, "a", mean, variance);
    let first = over_a_scale(|a| weight(a) * (a + 7.0) / (a + 12.0))[0] / z;
    let second = over_a_scale(|a| weight(a) * (a + 7.0) * (a + 8.0) / ((a + 12.0) * (a + 13.0)))[0] / z;
    expect_moments(&solved, "p2", first, second - first * first);
}

/// A walk of logistic steps whose size is unknown. It is a product of conditional densities.
pub fn walk(steps: usize) -> Model {
    let step = |i: usize| format!("(logistic x{i} {} s)", if i == 0 { "0".into() } else { format!("x{}", i - 1) });
    let model = Model::new(&format!("s {}", each(steps, |i| format!("x{i}"))), "").weigh("(gamma s 400 400)");
    model.weigh(&each(steps, step))
}

#[test]
fn a_chain_of_local_reals_adds_up_its_steps() {
    let solved = solve(&walk(3));
    expect_z(&solved, 1.0);
    expect_moments(&solved, "x2", 0.0, PI * PI * 401.0 / 400.0);
}

#[test]
fn a_hidden_chain_agrees_with_the_sum_over_its_paths() {
    let readings = [0.3, -0.8, 7.4, 1.9, 2.6, 0.9, -9.0, 0.1, 1.4, 2.2];
    let step = |i: usize| {
        let stays = format!("(ite z{} (ite z{i} a (- 1 a)) (ite z{i} (- 1 b) b))", i.saturating_sub(1));
        format!("{} (normal {} (ite z{i} 3 0) 1)", if i == 0 { "1" } else { &stays }, readings[i])
    };
    let model = Model::new("a b", &each(10, |i| format!("z{i}"))).weigh("(beta a 1.5 1) (beta b 1.5 1)");
    let solved = solve(&model.weigh(&each(10, step)));
    let weight = |path: u32| {
        let count = |from: u32, to: u32| (1..10).filter(|i| path >> (i - 1) & 3 == from + 2 * to).count() as f64;
        let fit = |i: usize| -(readings[i] - 3.0 * f64::from(path >> i & 1)).powi(2) / 2.0 - TAU.ln() / 2.0;
        let moves = [0, 1].map(|own| log_beta(1.5 + count(own, own), 1.0 + count(own, 1 - own)) - log_beta(1.5, 1.0));
        ((0..10).map(fit).sum::<f64>() + moves[0] + moves[1]).exp()
    };
    let mass = |value: &dyn Fn(u32) -> f64| (0..1024).map(|path| weight(path) * value(path)).sum::<f64>();
    let z = mass(&|_| 1.0);
    expect_z(&solved, z);
    // The third state is all but certain, and the seventh all but impossible.
    for i in [2, 5, 6] {
        let [yes, no] = [1, 0].map(|own| mass(&|path| f64::from(path >> i & 1 == own)) / z);
        expect_moments(&solved, &format!("z{i}"), yes, yes * no);
    }
    let mean = mass(&|path| path.count_ones().into()) / z;
    let variance = mass(&|path| (f64::from(path.count_ones()) - mean).powi(2)) / z;
    expect_moments(&solved, &format!("(+ {})", each(10, |i| format!("(ite z{i} 1 0)"))), mean, variance);
}

#[test]
fn sums_and_orderings_of_shared_reals_become_limits() {
    let simplex = Model::new("p q r", "").require("(and (> p 0) (> q 0) (> r 0) (< (+ p q r) 1))");
    let solved = solve(&simplex.weigh("(pow p 2.5) (pow q 2.5) (pow r 2.5) (pow (- 1 p q r) 0.5)"));
    expect_z(&solved, (3.0 * lgamma(3.5) + lgamma(1.5) - lgamma(12.0)).exp());
    expect_moments(&solved, "(+ p q)", 7.0 / 12.0, 35.0 / (144.0 * 13.0));
    expect_chance(&solved, "(< p q r)", 1.0 / 6.0);
    assert_eq!(solved.solution.guarantee(), Guarantee::Bounded);
}

#[test]
fn the_search_finds_swapped_labels() {
    let values = [-6.1, -5.2, -6.8, -5.9, 5.5, 6.3, 7.0, 6.1, 5.8];
    let row = |i: usize| format!("(+ (* w (normal {0} a 1)) (* (- 1 w) (normal {0} b 1)))", values[i]);
    let solved =
        solve(&Model::new("a b w", "").weigh("(normal a 0 5) (normal b 0 5) (beta w 2 2)").weigh(&each(9, row)));
    // Without the mirror image, the share would be 6/13 or 7/13.
    expect_moments(&solved, "w", 0.5, 42.0 / (169.0 * 14.0) + (0.5f64 / 13.0).powi(2));
}

#[test]
fn six_shared_reals_reach_four_digits() {
    // Each pair of sums is logistic, so the coefficients are independent in other coordinates.
    let form = |j: usize| format!("(+ {})", each(j + 1, |i| format!("b{i}")) + " 0");
    let rows = each(6, |j| format!("(pow (sigmoid {0}) 40) (pow (sigmoid (- {0})) 60)", form(j)));
    let mut options = mode(false);
    let solved =
        Solved::new(&Model::new(&each(6, |j| format!("b{j}")), "").weigh(&rows), options.set_tolerance(1e-4).unwrap());
    let z = solved.solution.z();
    assert!((z.log_abs() - 6.0 * log_beta(40.0, 60.0)).abs() <= z.error() && z.error() <= 1e-4, "{z} {}", z.error());
}

#[test]
fn counts_of_a_billion_keep_nine_digits() {
    let model = Model::new("a b", "").require("(and (< 0 a 1) (< 0 b 1))");
    let solved = Solved::new(
        &model.weigh("(binomial 400000000 1000000000 a) (binomial 300000000 1000000000 (* a b)) a"),
        &mode(false),
    );
    // With c = a b, the two are independent.
    expect_z(&solved, (1.0 / (1e9 + 1.0f64)).powi(2));
}

#[test]
fn an_infinite_z_and_a_missing_moment_are_told() {
    let failure = |model: Model| kind(model.formula().solve(&mode(false)));
    let separated = each(6, |i| format!("(sigmoid (+ (* {} a) (* {} b)))", [1, -1][i % 2], i + 1));
    let groups = "(/ 1 t) (normal a 0 t) (normal b 0 t) (normal 1 a 1) (normal 2 b 1)";
    assert_eq!(failure(readings(&[1.0])), Some(ErrorKind::Unbounded));
    assert_eq!(failure(Model::new("a b", "").weigh(&separated).weigh(&separated)), Some(ErrorKind::Unbounded));
    assert_eq!(failure(Model::new("t a b", "").require("(> t 0)").weigh(groups)), Some(ErrorKind::Unbounded));
    assert_eq!(failure(Model::new("m s", "").weigh("(normal 1 m s) (normal 2 m s)")), Some(ErrorKind::Invalid));
    let solved = solve(&readings(&[1.0, 2.0, 6.0]));
    assert_eq!(kind(solved.solution.variance(solved.term("m"))), Some(ErrorKind::Undefined));
    assert!((solved.solution.mean(solved.term("m")).unwrap().to_f64() - 3.0).abs() < 1e-8);
}
