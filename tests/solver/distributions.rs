//! Beliefs, moments, expectations and the density of a point.

use mpmi::ErrorKind;
use num_traits::Zero;

use crate::check::{Solved, double, fraction, kind, value};
use crate::model::Model;
use crate::oracle::{Oracle, number, whole};
use crate::random::for_seeds;

#[test]
fn beliefs_agree_with_brute_force() {
    for_seeds(12, |random| {
        let model = random.small();
        let (oracle, name) = (Oracle::new(&model), random.pick(&model.reals));
        let z = oracle.z();
        if z.is_zero() {
            return;
        }
        // The point is a double, and lies on no breakpoint.
        let x = (random.below(128) as f64 * 2.0 + 1.0) / 4096.0 + random.below(4) as f64 / 4.0;
        let below = |x: f64| oracle.times(&format!("(<= {name} {})", fraction(x))).z() / &z;
        let (slice, cdf) = (Oracle::new(&model.put(&name, &x.to_string())).z(), below(x));
        for solved in Solved::both(&model) {
            let belief = solved.unwrap(&name, solved.solution.belief(solved.term(&name)));
            solved.expect(&format!("the density of {name} at {x}"), belief.density(x), &(&slice / &z));
            solved.expect(&format!("the CDF of {name} at {x}"), belief.cdf(x), &cdf);
            let quantile = solved.unwrap(&format!("a quantile of {name}"), belief.quantile(0.3));
            assert!((double(&below(quantile)) - 0.3).abs() < 1e-9, "{name}\n{model}");
            let start = |piece| value(&belief.breakpoint(piece).unwrap());
            let piece = (0..belief.piece_count().unwrap())
                .find(|&piece| start(piece) < fraction(x) && fraction(x) < start(piece + 1));
            let height = piece.map_or(whole(0), |piece| {
                let (coefficients, offset) = (belief.coefficients(piece).unwrap(), fraction(x) - start(piece));
                coefficients.iter().rev().fold(whole(0), |sum, coefficient| sum * &offset + value(coefficient))
            });
            assert!(double(&((height - &slice) / &z)).abs() < 1e-8, "{name} at {x}\n{model}");
        }
    });
}

#[test]
fn expectations_and_covariances_agree_with_brute_force() {
    for_seeds(10, |random| {
        let model = random.small();
        let oracle = Oracle::new(&model);
        let z = oracle.z();
        if z.is_zero() {
            return;
        }
        let expectation = |term: &str| oracle.times(term).z() / &z;
        let (term, a, b) =
            (random.weight(&model.reals, &model.booleans), random.pick(&model.reals), random.pick(&model.variables()));
        let [da, db] = [&a, &b].map(|name| format!("(- {name} {})", expectation(name)));
        let moments =
            [format!("(* {da} {db})"), format!("(pow {da} 2)"), format!("(pow {db} 2)"), format!("(pow {da} 3)")];
        let ([covariance, va, vb, skew], mean) = (moments.map(|term| expectation(&term)), expectation(&term));
        for solved in Solved::both(&model) {
            let (solution, x, y) = (&solved.solution, solved.term(&a), solved.term(&b));
            solved.expect(&term, solution.expectation(solved.term(&term)), &mean);
            solved.expect_within(&format!("cov({a}, {b})"), solution.covariance(x, y), &covariance, &(&va * &vb));
            solved.expect_within(&format!("the skew of {a}"), solution.central_moment(x, 3), &skew, &va.pow(3));
        }
    });
}

#[test]
fn a_beta_distribution_has_its_mode_quantiles_and_high_moments() {
    for solved in Solved::both(&Model::cube(2).require("(< x1 x0)").weigh("(pow (- 1 x0) 3)")) {
        let (x0, x1) = (solved.term("x0"), solved.term("x1"));
        let [bell, falling] = [x0, x1].map(|real| solved.solution.belief(real).unwrap());
        assert!((bell.mode().unwrap() - 0.25).abs() < 1e-7 && falling.mode().unwrap().abs() < 1e-9);
        for probability in [0.0, 1e-30, 0.5, 1.0 - 1e-12, 1.0_f64] {
            let expected = -((-probability).ln_1p() / 5.0).exp_m1();
            assert!((falling.quantile(probability).unwrap() - expected).abs() <= 1e-9 * expected, "{probability}");
        }
        assert_eq!(kind(bell.quantile(1.5)), Some(ErrorKind::Invalid));
        let moment = (0..100).fold(whole(1), |product, k| product * number(&format!("{}/{}", 2 + k, 6 + k)));
        solved.expect("E[x0^100]", solved.solution.moment(x0, 100), &moment);
    }
}

#[test]
fn a_belief_with_a_gap_has_its_support_and_a_flat_cdf() {
    let model = Model::new("x y", "").require("(or (< 1 y 2) (< 5 y 6))").require("(< 0 (- x y) 1)");
    for solved in Solved::both(&model) {
        let belief = solved.solution.belief(solved.term("x")).unwrap();
        let (low, high) = belief.support().unwrap();
        assert_eq!((low.to_f64(), high.to_f64()), (1.0, 7.0));
        let densities = belief.densities(&[0.0, 1.5, 4.0, 6.0, 8.0]).unwrap();
        assert!(
            densities.iter().zip([0.0, 0.25, 0.0, 0.5, 0.0]).all(|(a, b)| (a - b).abs() <= 1e-9 * b),
            "{densities:?}"
        );
        for (x, probability) in [(-1.0, "0"), (4.0, "1/2"), (9.0, "1")] {
            solved.expect("the CDF", belief.cdf(x), &number(probability));
        }
    }
}

#[test]
fn a_defined_variable_has_a_belief() {
    let model = Model::new("x leg next twice floor", "").require("(and (< 0 x 1) (< 0 leg 1) (= next (+ x leg)))");
    let model = model.require("(and (= twice (* -2 x)) (= floor (ite (< x 0.5) 0 x)))").weigh("next");
    for solved in Solved::both(&model) {
        for (name, x, density) in
            [("next", 0.5, "1/4"), ("leg", 0.25, "3/4"), ("twice", -0.5, "3/8"), ("floor", 0.75, "5/4")]
        {
            solved.expect(
                name,
                solved.solution.belief(solved.term(name)).and_then(|belief| belief.density(x)),
                &number(density),
            );
        }
        assert_eq!(kind(solved.solution.belief(solved.term("(* x leg)"))), Some(ErrorKind::Unsupported));
    }
}

#[test]
fn the_density_of_a_point_is_its_weight_over_z() {
    for_seeds(10, |random| {
        let model = random.small();
        let (z, solutions) = (Oracle::new(&model).z(), Solved::both(&model));
        for _ in 0..if z.is_zero() { 0 } else { 10 } {
            let draw = |name: &String| {
                if name.starts_with('b') { random.below(2) as f64 } else { random.below(7) as f64 / 4.0 - 0.5 }
            };
            let point: Vec<f64> = model.variables().iter().map(draw).collect();
            let expected = Oracle::at(&model, &point) / &z;
            solutions
                .iter()
                .for_each(|solved| solved.expect(&format!("{point:?}"), solved.solution.density(&point), &expected));
        }
    });
}
