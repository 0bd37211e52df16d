//! Parameters, and the gradient of log Z.

use mpmi::Formula;
use num_traits::Zero;

use crate::check::{Solved, mode};
use crate::closed_forms::ordered_chain;
use crate::model::{Model, each};
use crate::oracle::{Oracle, number, whole};
use crate::random::{Random, for_seeds};

/// The formula of a model whose weights hold parameters, which have these names and values.
pub fn with_parameters(model: &Model, parameters: &[(&str, &str)]) -> Formula {
    let formula = Model { weights: Vec::new(), ..model.clone() }.formula();
    for (name, value) in parameters {
        formula.set_parameter_text(formula.parameter(name, 1.0).unwrap(), value).unwrap();
    }
    model.weights.iter().for_each(|weight| formula.add_weight(formula.parse_term(weight).unwrap()).unwrap());
    formula
}

#[test]
fn the_gradient_agrees_with_exact_differences() {
    for_seeds(12, |random| {
        let mut model = random.small();
        let (condition, real) = (random.literal(&model.reals, &model.booleans), random.pick(&model.reals));
        model.weights.push(format!("(ite {condition} p (+ 1 q))"));
        model.weights.push(random.pick(&[format!("(+ 1 (* p q (+ 2 {real})))"), "(+ p q 1)".into(), "p".into()]));
        let [p, q] = [(); 2].map(|()| random.pick(&["0", "0.3", "2", "2"]));
        // Z is at most quadratic in each parameter, so central differences are exact.
        let z = |dp: i32, dq: i32| {
            Oracle::new(&model.put("p", &format!("(+ {p} {dp})")).put("q", &format!("(+ {q} {dq})"))).z()
        };
        let (centre, differences) = (z(0, 0), [z(1, 0) - z(-1, 0), z(0, 1) - z(0, -1)]);
        for exact in [true, false] {
            let solved = Solved::of(with_parameters(&model, &[("p", &p), ("q", &q)]), &model, &mode(exact));
            solved.expect_z(&centre);
            for (index, difference) in differences.iter().enumerate().filter(|_| !centre.is_zero()) {
                let (found, what) = (solved.solution.gradient(), format!("derivative {index} at p = {p}, q = {q}"));
                solved.expect(&what, found.map(|gradient| gradient[index].clone()), &(difference / &centre / whole(2)));
            }
        }
    });
}

#[test]
fn a_parameter_that_all_links_of_a_chain_share_sums_their_derivatives() {
    // Sorting does not change a symmetric weight, so Z is (1 + p/2)^30 / 30!.
    let model = (0..30).fold(ordered_chain(30), |model, i| model.weigh(&format!("(+ 1 (* p x{i}))")));
    for exact in [true, false] {
        let solved = Solved::of(with_parameters(&model, &[("p", "3"), ("unused", "1")]), &model, &mode(exact));
        let gradient = solved.solution.gradient().unwrap();
        solved.expect("by p", Ok(gradient[0].clone()), &number("6"));
        solved.expect("by an unused parameter", Ok(gradient[1].clone()), &whole(0));
    }
}

#[test]
fn a_solution_keeps_its_parameters_and_follows_evidence() {
    let mut model = Model::cube(2).require("(= y (+ x0 x1))").weigh("(+ 1 (* p y))");
    model.reals.push("y".into());
    for exact in [true, false] {
        let solved = Solved::of(with_parameters(&model, &[("p", "2")]), &model, &mode(exact));
        solved.formula.set_parameter(solved.term("p"), 5.0).unwrap();
        solved.expect("the new Z", Ok(solved.formula.solve(&mode(exact)).unwrap().z().clone()), &number("6"));
        for (solved, slope) in
            [(&solved, "1/3"), (&solved.observe("x0", "0"), "1/4"), (&solved.given("(< y 1)"), "2/7")]
        {
            solved.expect("the slope", solved.solution.gradient().map(|mut all| all.remove(0)), &number(slope));
        }
    }
}

#[test]
fn a_fit_by_gradient_recovers_the_noise_scales_of_a_series() {
    const LENGTH: usize = 400;
    let mut random = Random::new(1);
    let mut noise = || (0..12).map(|_| random.below(1001) as f64 / 1000.0).sum::<f64>() - 6.0;
    let mut level = 0.0;
    let readings = [(); LENGTH].map(|()| {
        level += 0.5 * noise();
        ((level + noise()) * 1000.0).round() / 1000.0
    });
    let mut model = Model::new(&each(LENGTH, |i| format!("x{i}")), "");
    for (i, reading) in readings.iter().enumerate() {
        let before = if i == 0 { "0".into() } else { format!("x{}", i - 1) };
        model = model.weigh(&format!("(* (normal x{i} {before} drift) (normal {reading} x{i} blur))"));
    }
    let formula = with_parameters(&model, &[("drift", "2"), ("blur", "0.3")]);

    // Ascent in the logarithms of the scales.
    let mut scales = [2.0, 0.3];
    for _ in 0..60 {
        let gradient = formula.solve(&mode(false)).unwrap().gradient().unwrap();
        for ((scale, slope), parameter) in scales.iter_mut().zip(gradient).zip(formula.parameters()) {
            *scale *= (*scale * slope.to_f64() / LENGTH as f64).clamp(-0.5, 0.5).exp();
            formula.set_parameter(parameter, *scale).unwrap();
        }
    }
    let [drift, blur] = scales;
    assert!((drift - 0.5).abs() < 0.1 && (blur - 1.0).abs() < 0.1, "{scales:?}");
    let kalman = |drift: f64, blur: f64| {
        let (mut log_z, mut mean, mut variance) = (0.0, 0.0, 0.0);
        for reading in readings {
            let (total, miss) = (variance + drift * drift + blur * blur, reading - mean);
            log_z -= (total.ln() + miss * miss / total) / 2.0;
            variance = blur * blur * (1.0 - blur * blur / total);
            mean += variance / (blur * blur) * miss;
        }
        log_z
    };
    for (a, b) in [(0.002, 0.0), (-0.002, 0.0), (0.0, 0.002), (0.0, -0.002)] {
        assert!(kalman(drift + a, blur + b) < kalman(drift, blur), "{scales:?} is not the maximum");
    }
}
