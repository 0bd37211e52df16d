//! Beliefs of linear terms, and of terms by cases with their point masses.

use mpmi::{Belief, ErrorKind};
use num_rational::BigRational;
use num_traits::Zero;

use crate::check::{Solved, double, fraction, kind, mode, value};
use crate::counts::irwin_hall;
use crate::model::{Model, each};
use crate::oracle::{Oracle, number, whole};
use crate::random::for_seeds;

fn belief(solved: &Solved, term: &str) -> Belief {
    solved.unwrap(term, solved.solution.belief(solved.term(term)))
}

#[track_caller]
fn expect_quantile(belief: &Belief, probability: f64, expected: f64) {
    let found = belief.quantile(probability).unwrap();
    assert!(
        (found - expected).abs() <= 1e-9 * expected.abs(),
        "the quantile of {probability} is {found}, not {expected}"
    );
}

/// The mass that a belief's pieces put at or below `x`.
fn mass_up_to(belief: &Belief, x: &BigRational) -> BigRational {
    let mass = |piece| {
        let [low, high] = [piece, piece + 1].map(|end| value(&belief.breakpoint(end).unwrap()));
        let coefficients = belief.coefficients(piece).unwrap();
        let width = x.min(&high) - &low;
        match low {
            _ if low > *x => whole(0),
            _ if low == high => value(&coefficients[0]),
            _ => coefficients.iter().zip(1i32..).map(|(c, power)| value(c) * width.pow(power) / whole(power)).sum(),
        }
    };
    (0..belief.piece_count().unwrap()).map(mass).sum()
}

#[test]
fn a_schedule_of_maxima_has_a_date_by_which_it_is_done() {
    // Three tasks side by side, and then a fourth. Below 1, the CDF of the end is t^4 / 4.
    let mut model = Model::cube(4).require("(= end (+ (max x0 x1 x2) x3))");
    model.reals.push("end".into());
    for solved in Solved::both(&model) {
        let end = belief(&solved, "end");
        solved.expect("the CDF", end.cdf(0.5), &number("1/64"));
        solved.expect("the density", end.density(0.5), &number("1/8"));
        solved.expect("the density", end.density(1.5), &number("7/8"));
        expect_quantile(&end, 1.0 / 64.0, 0.5);
        expect_quantile(&end, 0.25e-20, 1e-5);
        // Above 1 it is 1/4 + s - s^4 / 4, with s = t - 1.
        expect_quantile(&end, 0.25 + 0.75 - 0.75f64.powi(4) / 4.0, 1.75);
        expect_quantile(&end, 1.0, 2.0);
        assert!((end.mode().unwrap() - 1.0).abs() < 1e-4);
        assert!((end.densities(&[0.5]).unwrap()[0] - 0.125).abs() < 1e-9);
        solved.expect("the density", belief(&solved.observe("x3", "0.25"), "end").density(0.75), &number("3/4"));
        solved.expect("the density", belief(&solved.given("(< end 1)"), "end").density(0.5), &number("1/2"));
    }
}

#[test]
fn the_greatest_of_thirty_has_a_power_for_its_cdf() {
    let solved = Solved::new(&Model::cube(30), &mode(false));
    let greatest = belief(&solved, &format!("(max {})", each(30, |i| format!("x{i}"))));
    expect_quantile(&greatest, 0.9, 0.9f64.powf(1.0 / 30.0));
    solved.expect("the density", greatest.density(0.5), &(whole(30) * number("0.5").pow(29)));
}

#[test]
fn a_clamped_real_has_a_point_mass_at_each_end() {
    for solved in Solved::both(&Model::cube(1).weigh("2")) {
        let clamped = belief(&solved, "(min (max x0 0.125) 0.7)");
        assert_eq!(clamped.piece_count().unwrap(), 3);
        solved.expect("the first mass", Ok(clamped.coefficients(0).unwrap().remove(0)), &number("1/4"));
        solved.expect("the last mass", Ok(clamped.coefficients(2).unwrap().remove(0)), &number("0.6"));
        solved.expect("the CDF", clamped.cdf(0.125), &number("1/8"));
        solved.expect("the CDF", clamped.cdf(0.124), &whole(0));
        assert_eq!(
            [0.0, 0.01, 0.125, 0.71, 1.0].map(|p| clamped.quantile(p).unwrap()),
            [0.125, 0.125, 0.125, 0.7, 0.7]
        );
        expect_quantile(&clamped, 0.3, 0.3);
        assert_eq!(clamped.mode().unwrap(), 0.7);
    }
}

#[test]
fn a_count_and_an_observed_real_have_only_point_masses() {
    for solved in Solved::both(&Model::cube(5)) {
        let count = belief(&solved, &format!("(+ {})", each(5, |i| format!("(ite (< x{i} 0.5) 1 0)"))));
        assert_eq!([0.03, 0.04, 0.5, 0.51, 0.99].map(|p| count.quantile(p).unwrap()), [0.0, 1.0, 2.0, 3.0, 5.0]);
        solved.expect("the mass of 2", Ok(count.coefficients(4).unwrap().remove(0)), &number("10/32"));
        solved.expect("the density", count.density(2.0), &whole(0));
        let observed = belief(&solved.observe("x0", "0.3"), "x0");
        assert_eq!((observed.quantile(0.5).unwrap(), observed.piece_count().unwrap()), (0.3, 1));
        assert_eq!(observed.densities(&[0.3]).unwrap(), [0.0]);
    }
}

#[test]
fn a_sum_with_too_many_cases_for_a_density_keeps_its_quantiles() {
    let solved = Solved::new(&Model::cube(12), &mode(false));
    let total = belief(&solved, &format!("(+ {})", each(12, |i| format!("(max 0 (- x{i} 0.5))"))));
    let choose = |k: i64| (0..k).map(|i| whole(12 - i) / whole(i + 1)).product::<BigRational>();
    let below: BigRational = (0..=12).map(|k| choose(k) * irwin_hall(k, &number("2.5")) / whole(4096)).sum();
    expect_quantile(&total, double(&below), 1.25);
    assert_eq!(total.quantile(1e-4).unwrap(), 0.0);
    assert_eq!(kind(total.density(1.0)), Some(ErrorKind::Limit));
}

#[test]
fn quantiles_of_a_belief_that_is_negative_in_places_are_undefined() {
    for solved in Solved::both(&Model::cube(2).weigh("(- x0 0.25)")) {
        assert_eq!(kind(belief(&solved, "(max x0 0.125)").quantile(0.5)), Some(ErrorKind::Undefined));
        expect_quantile(&belief(&solved, "(max x1 0.125)"), 0.5, 0.5);
    }
}

#[test]
fn beliefs_of_random_terms_agree_with_brute_force() {
    let checked = std::cell::Cell::new(0);
    for_seeds(10, |random| {
        let model = random.small();
        let [a, b] = [1, 2].map(|count| {
            let reals = random.some(&model.reals, count);
            random.form(&reals)
        });
        let (condition, level) = (random.literal(&model.reals, &model.booleans), random.level());
        let term = random.pick(&[
            b.clone(),
            format!("(ite (< {a} {b}) {a} {b})"),
            format!("(ite (< {b} {level}) {level} {b})"),
            format!("(+ (ite {condition} {a} {level}) (ite (< x0 0.5) 0 x1))"),
        ]);
        let oracle = Oracle::new(&model);
        let z = oracle.z();
        if z.is_zero() {
            return;
        }
        checked.set(checked.get() + 1);
        let mass = oracle.times(&format!("(<= {term} 0.25)")).z();
        for solved in Solved::both(&model) {
            let belief = belief(&solved, &term);
            solved.expect(&term, belief.cdf(0.25), &(&mass / &z));
            for (x, expected) in [(0.25, &mass), (100.0, &z)] {
                let miss = double(&((mass_up_to(&belief, &fraction(x)) - expected) / &z));
                assert!(miss.abs() <= if solved.solution.z().is_exact() { 0.0 } else { 1e-9 }, "{term}: off by {miss}");
            }
            let quantile = belief.quantile(0.4).unwrap();
            let [before, after] = [-1e-7, 1e-7].map(|step| belief.cdf(quantile + step).unwrap().to_f64());
            assert!(before < 0.4 && 0.4 <= after, "{term}: the CDF goes from {before} to {after} at {quantile}");
        }
    });
    assert!(checked.get() >= 8);
}
