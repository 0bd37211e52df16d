//! Joint samples. The seeds are fixed, and the bounds are five standard errors.

use mpmi::ErrorKind;
use num_traits::Zero;

use crate::check::{Solved, double, kind, mode};
use crate::closed_forms::{ordered_chain, walk};
use crate::definitions::with_definitions;
use crate::model::{Model, put};
use crate::oracle::Oracle;
use crate::random::{Random, for_seeds};

pub fn draw(solved: &Solved, count: usize) -> Vec<Vec<f64>> {
    let width = solved.solution.variables().len();
    let mut rows = vec![f64::NAN; count * width];
    solved.unwrap("sampling", solved.solution.sample(7, 0, &mut rows));
    rows.chunks(width).map(<[f64]>::to_vec).collect()
}

#[track_caller]
pub fn expect_mean(rows: &[Vec<f64>], statistic: impl Fn(&[f64]) -> f64, expected: f64, model: &Model) {
    let count = rows.len() as f64;
    let mean = rows.iter().map(|row| statistic(row)).sum::<f64>() / count;
    let variance = rows.iter().map(|row| (statistic(row) - mean).powi(2)).sum::<f64>() / count;
    assert!(
        (mean - expected).abs() <= 5.0 * (variance / count).sqrt() + 5.0 / count,
        "{mean}, not {expected}\n{model}"
    );
}

/// Checks the mean of each variable, and of its product with the next one.
fn expect_moments(model: &Model, oracle: &Oracle, translate: impl Fn(&str) -> String) -> Vec<Vec<f64>> {
    let (z, names) = (oracle.z(), model.variables());
    if z.is_zero() {
        return Vec::new();
    }
    let samples = Solved::both(model).map(|solved| draw(&solved, 1000));
    for (i, j) in (0..names.len()).map(|i| (i, (i + 1) % names.len())) {
        let terms = [names[i].clone(), format!("(* {} {})", names[i], names[j])];
        let [mean, product] = terms.map(|term| double(&(oracle.times(&translate(&term)).z() / &z)));
        for rows in &samples {
            expect_mean(rows, |row| row[i], mean, model);
            expect_mean(rows, |row| row[i] * row[j], product, model);
        }
    }
    samples.concat()
}

#[test]
fn samples_lie_in_the_support_and_have_the_exact_moments() {
    for_seeds(6, |random| {
        let model = random.small();
        for row in expect_moments(&model, &Oracle::new(&model), str::to_string).iter().step_by(20) {
            assert!(!Oracle::at(&model, row).is_zero(), "{row:?}\n{model}");
        }
    });
}

#[test]
fn samples_of_defined_variables_have_the_exact_moments() {
    for_seeds(6, |random| {
        let (model, [y, z], oracle) = with_definitions(random);
        expect_moments(&model, &oracle, |term| put(&put(term, "z", &z), "y", &y));
    });
}

#[test]
fn a_positive_weight_with_negative_terms_has_samples() {
    let model = Model::new("x y z", "").require("(and (< -1 x 1) (< -1 y 2) (< 0 z 2))");
    let model = model.weigh("(ite (< (+ x y z) 9) (ite (< z y) (+ 4 (* x z)) (pow (- y (* 2 x)) 2)) 1)");
    expect_moments(&model, &Oracle::new(&model), str::to_string);
}

#[test]
fn samples_stay_within_a_thin_band() {
    for model in [
        Model::cube(3).require("(< 0 (- x1 (* 0.7 x0)) 1e-12)").require("(< 0 (- x2 x1) 1e-12)"),
        Model::cube(3).require("(< 0 (- (+ x0 x1) x2) 1e-12)"),
        Model::new("x y", "").require("(< 1700000000 x 1700000000.001)").require("(< 0 (- y x) 0.00001)"),
    ] {
        for row in Solved::both(&model).iter().flat_map(|solved| draw(solved, 500)) {
            assert!(!Oracle::at(&model, &row).is_zero(), "{row:?}\n{model}");
        }
    }
}

#[test]
fn samples_of_an_ordered_chain_are_order_statistics() {
    let model = ordered_chain(50);
    let rows = draw(&Solved::new(&model, &mode(false)), 2000);
    assert!(rows.iter().all(|row| row.is_sorted_by(|a, b| a < b)));
    expect_mean(&rows, |row| row[9] * row[39], 10.0 * 41.0 / (51.0 * 52.0), &model);
    let mut lowest: Vec<f64> = rows.iter().map(|row| 1.0 - (1.0 - row[0]).powi(50)).collect();
    lowest.sort_by(f64::total_cmp);
    let distance = lowest.iter().enumerate().map(|(rank, cdf)| (cdf - rank as f64 / 2000.0).abs()).fold(0.0, f64::max);
    assert!(distance < 2.5 / 2000_f64.sqrt(), "the Kolmogorov distance is {distance}");
}

#[test]
fn samples_follow_evidence_into_a_tail() {
    let model = walk(20);
    let rows = draw(&Solved::new(&model, &mode(false)).observe("x19", "19.5"), 1000);
    assert!(rows.iter().all(|row| row[19] == 19.5 && row.windows(2).all(|pair| pair[1] - pair[0] <= 1.0)));
    expect_mean(&rows, |row| 100.0 * (10.0 - row[9]), 25.0, &model);
}

#[test]
fn a_seed_gives_one_sequence_for_any_batches_and_threads() {
    let model = Random::new(3).switching(10);
    let rows = draw(&Solved::new(&model, mode(false).set_threads(1)), 600).concat();
    let (solved, mut part) = (Solved::new(&model, mode(false).set_threads(3)), vec![0.0; 500 * 20]);
    solved.solution.sample(7, 100, &mut part).unwrap();
    assert!(part == rows[100 * 20..]);
    solved.solution.sample(8, 100, &mut part).unwrap();
    assert_ne!(part[0], rows[100 * 20]);
}

#[test]
fn negative_weights_and_an_empty_support_cannot_be_sampled() {
    for model in [
        Model::cube(2).weigh("(- (* 3 x0) 1)"),
        Model::cube(2).weigh("(- (* 3 x0) x1)"),
        Model::cube(2).require("(> x0 2)"),
    ] {
        for solved in Solved::both(&model) {
            let mut rows = [9.0; 2];
            assert_eq!((kind(solved.solution.sample(1, 0, &mut rows)), rows), (Some(ErrorKind::Undefined), [9.0; 2]));
        }
    }
}
