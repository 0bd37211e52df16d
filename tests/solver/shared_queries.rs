//! What a solution of the outer rule offers beyond Z and moments.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use mpmi::{ErrorKind, Formula, Options};

use crate::check::{Solved, kind, mode};
use crate::densities::{expect_chance, expect_moments, expect_near, expect_z};
use crate::model::{Model, each};
use crate::samples::draw;
use crate::shared::{readings, solve, walk};

/// Their mean is 4, and their squares about it add up to 40.
const VALUES: [f64; 7] = [1.0, 2.0, 4.0, 3.0, 9.0, 4.0, 5.0];

/// The CDF of the readings' unknown mean, which is Student's t with six degrees of freedom.
fn mean_cdf(m: f64) -> f64 {
    let t = (m - 4.0) / (40.0f64 / 42.0).sqrt();
    let (sine, square) = (t / (6.0 + t * t).sqrt(), 6.0 / (6.0 + t * t));
    0.5 + sine / 2.0 * (1.0 + square / 2.0 + 3.0 * square * square / 8.0)
}

/// The CDF of their deviation: 40 over its square is chi-squared with six degrees of freedom.
fn deviation_cdf(s: f64) -> f64 {
    let half = 20.0 / (s * s);
    (-half).exp() * (1.0 + half + half * half / 2.0)
}

fn deviation_density(s: f64) -> f64 {
    let half = 20.0 / (s * s);
    (-half).exp() * half.powi(3) / s
}

/// Kolmogorov's test, at a level of one in a thousand.
#[track_caller]
fn expect_distribution(values: impl Iterator<Item = f64>, cdf: impl Fn(f64) -> f64) {
    let mut shares = Vec::from_iter(values.map(cdf));
    shares.sort_by(f64::total_cmp);
    let count = shares.len() as f64;
    let gap =
        shares.iter().zip(0..).map(|(share, rank)| (share - (f64::from(rank) + 0.5) / count).abs()).fold(0.0, f64::max);
    assert!(gap * count.sqrt() < 1.95, "the CDFs differ by {gap}");
}

#[test]
fn beliefs_of_shared_and_inner_reals_have_their_closed_forms() {
    let solved = solve(&readings(&VALUES));
    expect_chance(&solved, "(< m 1.5)", mean_cdf(1.5));
    expect_chance(&solved, "(< s 0.5)", deviation_cdf(0.5));
    let [mean, deviation] = ["m", "s"].map(|name| solved.solution.belief(solved.term(name)).unwrap());
    expect_near(&solved, "a far density", deviation.density(0.4), deviation_density(0.4), deviation_density(0.4));
    let points = [1.1, 2.0, 3.3, 8.0, 40.0];
    for (&s, found) in points.iter().zip(deviation.densities(&points).unwrap()) {
        assert!((found - deviation_density(s)).abs() < 1e-9, "{s}: {found}");
    }
    for share in [1e-9, 0.025, 0.5, 0.9] {
        assert!((deviation_cdf(deviation.quantile(share).unwrap()) / share - 1.0).abs() < 1e-7, "{share}");
        assert!((mean_cdf(mean.quantile(share).unwrap()) / share - 1.0).abs() < 1e-6, "{share}");
    }
    let (low, high) = deviation.support().unwrap();
    assert_eq!((low.to_f64(), high.to_f64()), (0.0, f64::INFINITY));
    assert!((mean.mode().unwrap() - 4.0).abs() < 1e-5 && mean.piece_count().unwrap() > 0);
}

#[test]
fn expectations_evidence_and_updates_have_their_closed_forms() {
    let solved = solve(&readings(&VALUES));
    let expectation = |text: &str| solved.solution.expectation(solved.term(text));
    expect_near(&solved, "the precision", expectation("(/ 1 (* s s))"), 0.15, 0.15);
    expect_near(&solved, "a fourth power", expectation("(pow (/ (- m 4) s) 4)"), 3.0 / 49.0, 3.0 / 49.0);
    expect_near(
        &solved,
        "a covariance",
        solved.solution.covariance(solved.term("m"), solved.term("(+ m s)")),
        10.0 / 7.0,
        2.0,
    );
    let z = 1.0 / ((std::f64::consts::PI * 40.0).powi(3) * 7f64.sqrt());
    expect_z(&solved.given("(> m 5)"), z * (1.0 - mean_cdf(5.0)));
    let observed = solved.observe("s", "2");
    expect_z(&observed, z * deviation_density(2.0));
    expect_moments(&observed, "m", 4.0, 4.0 / 7.0);
    solved.formula.add_weight(solved.term("(normal 12 m s)")).unwrap();
    expect_moments(&solved.update(), "m", 5.0, 96.0 / 5.0 / 8.0);
}

#[test]
fn samples_of_shared_and_gaussian_reals_fit_their_distributions() {
    let rows = draw(&solve(&readings(&VALUES)), 20_000);
    expect_distribution(rows.iter().map(|row| row[0]), deviation_cdf);
    expect_distribution(rows.iter().map(|row| row[1]), mean_cdf);
    expect_distribution(rows.iter().map(|row| (row[1] - 4.0) / row[0]), |z| libm::erfc(-z * 3.5f64.sqrt()) / 2.0);
}

#[test]
fn samples_of_local_reals_and_booleans_fit_their_distributions() {
    let logistic = |z: f64| 1.0 / (1.0 + (-z).exp());
    let groups = each(6, |i| format!("(ite z{i} w (- 1 w)) (logistic x{i} (ite z{i} s 0) s)"));
    let model = Model::new(&format!("s w {}", each(6, |i| format!("x{i}"))), &each(6, |i| format!("z{i}")));
    let rows = draw(&solve(&model.weigh("(gamma s 50 50) (beta w 3.5 1)").weigh(&groups)), 4000);
    expect_distribution(rows.iter().map(|row| row[1]), |w| w.powf(3.5));
    expect_distribution(rows.iter().map(|row| row[2] / row[0] - row[8]), logistic);
    let surplus: f64 = rows.iter().map(|row| row[8] - row[1]).sum();
    assert!(surplus.abs() < 4.0 * (4000.0f64 / 4.0).sqrt(), "{surplus}");
    let rows = draw(&solve(&walk(3)), 500);
    expect_distribution(rows.iter().map(|row| (row[3] - row[2]) / row[0]), logistic);
}

#[test]
fn gradients_agree_with_differences() {
    let rows = [
        each(5, |i| format!("(normal x{i} m s) (normal {i} (* k x{i}) 1)")),
        each(5, |i| format!("(normal x{i} m s) (poisson {i} (exp (* k x{i})))")),
        each(5, |i| format!("(normal x{i} 0 1) (+ (* k (student {i} 4 m s)) (normal {i} 0 (+ 2 k)))")),
        each(5, |i| {
            format!(
                "(normal x{i} {} (* k s)) (poisson {i} (exp x{i}))",
                if i == 0 { "0".into() } else { format!("x{}", i - 1) }
            )
        }),
    ];
    for rows in rows {
        let formula = Formula::new();
        let k = formula.parameter("k", 0.7).unwrap();
        for name in format!("m s {}", each(5, |i| format!("x{i}"))).split(' ') {
            formula.real(name, f64::NEG_INFINITY, f64::INFINITY).unwrap();
        }
        formula.add_weight(formula.parse_term(&format!("(* (normal m 0 1) (gamma s 40 40) {rows})")).unwrap()).unwrap();
        let solution = formula.solve(&mode(false)).unwrap();
        let log_z = |step: f64| {
            formula.set_parameter(k, 0.7 + step).unwrap();
            solution.update(&formula).unwrap().z().log_abs()
        };
        let (found, difference) = (solution.gradient().unwrap()[0].to_f64(), (log_z(1e-4) - log_z(-1e-4)) / 2e-4);
        assert!((found - difference).abs() < 1e-5, "{found} is not {difference} for {rows}");
    }
}

fn logistic_regression(rows: usize) -> Model {
    let row = |i: usize| format!("(sigmoid (* {} (+ a (* {} b) (* {} c))))", [1, -1, 1][i * i % 7 % 3], i % 13, i % 5);
    Model::new("a b c", "").weigh(&each(rows, row))
}

#[test]
fn threads_and_vector_instructions_change_no_bit() {
    for model in [logistic_regression(200), readings(&VALUES)] {
        let answers = |options: &Options| {
            let solved = Solved::new(&model, options);
            let marginals = solved.solution.marginals(&solved.solution.variables()).unwrap();
            format!("{:?} {marginals:?} {:?}", solved.solution.z(), draw(&solved, 40))
        };
        let first = answers(mode(false).set_threads(1));
        assert_eq!(first, answers(mode(false).set_threads(3)));
        assert_eq!(first, answers(mode(false).set_simd(false)));
    }
}

#[test]
fn a_solve_stops_at_any_check() {
    let (formula, checks) = (logistic_regression(60).formula(), Arc::new(AtomicUsize::new(0)));
    let stopping_at = |last: usize| {
        let (mut options, checks) = (mode(false), checks.clone());
        checks.store(0, Relaxed);
        formula.solve(
            options.set_threads(1).report_at_every_check().set_progress(move |_| checks.fetch_add(1, Relaxed) < last),
        )
    };
    stopping_at(usize::MAX).unwrap();
    let all = checks.load(Relaxed);
    for last in [all / 50, all / 10, all / 4, all / 2] {
        assert_eq!(kind(stopping_at(last)), Some(ErrorKind::Cancelled), "{last} of {all}");
    }
}
