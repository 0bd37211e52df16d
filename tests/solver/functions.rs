//! Special functions, and terms that would cancel as they are written. The decimals are from mpmath.
#![allow(clippy::approx_constant)]

use std::f64::consts::PI;

use mpmi::{ErrorKind, Formula, Guarantee, Options, Solution};

fn solve(text: &str) -> (Formula, Solution) {
    let formula = Formula::parse(text.as_bytes(), &Options::new()).unwrap();
    let solution = formula.solve(&Options::new()).unwrap_or_else(|error| panic!("{text}: {error}"));
    assert!(solution.warnings().is_empty(), "{text}: {:?}", solution.warnings());
    (formula, solution)
}

#[track_caller]
fn assert_close(found: f64, expected: f64, what: &str) {
    assert!((found - expected).abs() <= 1e-9 * expected.abs(), "{what}: {found} is not {expected}");
}

/// Each case is a support and a weight of `x`, with log Z and the mean. They hold for the saved model too.
fn expect_integrals(cases: &[(&str, &str, f64, f64)]) {
    for &(support, weight, log_z, mean) in cases {
        let first = solve(&format!("(declare-const x Real) (assert {support}) (weight {weight})"));
        let read_back = solve(&first.0.to_smtlib(&Options::new()).unwrap());
        for (formula, solution) in [first, read_back] {
            let (z, found) = (solution.z(), solution.marginals(&formula.variables()).unwrap().remove(0));
            let allowed = z.error().min(1e-9) + 1e-14 + 4.0 * f64::EPSILON * log_z.abs();
            assert!((z.log_abs() - log_z).abs() <= allowed, "{weight}: log Z is {}, not {log_z}", z.log_abs());
            let allowed = 1e-9 * found.variance.to_f64().abs().sqrt() + f64::EPSILON * mean.abs();
            assert!((found.mean.to_f64() - mean).abs() <= allowed, "{weight}: the mean {} is not {mean}", found.mean);
        }
    }
}

#[test]
fn special_functions_have_their_integrals() {
    expect_integrals(&[
        ("(< 0 x 1)", "(exp (- (cos (* 4 real.pi x))))", 0.23591435850717865, 0.5),
        ("(< 0 x 40)", "(+ 0.5 (sin x))", 3.0757875070714906, 19.726951469116617),
        ("(< 0 x 3)", "(sqrt (sin x))", 0.8589946804717467, 1.5484565071017473),
        ("true", "(* (normal x 1 2) (pow (cos x) 2))", -0.6932867920165526, 0.9975593768500479),
        ("(< -1 x 30)", "(erf x)", 3.365561411522319, 15.546404465637046),
        ("(< 0 x 5)", "(lgamma x)", 1.5731890571598421, 3.4133333726784554),
        ("(> x 0)", "(exp (- (lgamma x)))", 1.0323906601764938, 1.9345670421478847),
        ("true", "(* (normal x 0 1) (normal_cdf (* 3 x) 1 2))", -0.9396728568115927, 0.8174303285014446),
        ("(< 0 x 4)", "(normal_cdf 1 0 x)", 1.090978840701285, 1.8011432580304123),
        ("(< -2001 x -2000)", "(normal_cdf x 0 1)", -2000016.1207442023, -2000.000499999625),
    ]);
}

#[test]
fn complements_and_differences_lose_nothing_to_cancellation() {
    expect_integrals(&[
        ("(< 800 x 801)", "(- 1 (sigmoid x))", -800.4586751453871, 800.4180232931307),
        ("(< 50 x 60)", "(- 1 (/ (exp x) (+ (exp x) 1)))", -50.00004540096037, 50.999545980089906),
        ("true", "(* (normal x 0 1) (binomial 3 10 (sigmoid x)))", -2.1516843854455225, -0.6123314764157918),
        ("(< 0 x 1)", "(pow (- 1 (exp (- x))) 3)", -2.4781564265103238, 0.760315156730518),
        ("(< 0 x 1e-20)", "(- 1 (exp (- x)))", -92.79655090032178, 6.6666666666666666e-21),
        ("(< -1 x 2)", "(- (exp x) 1)", 1.3915745607374945, 1.64748170625391),
        ("(> x 0)", "(/ (pow x 3) (- (exp x) 1))", 1.8708693422953906, 3.8322294961289396),
        ("(< -900 x -890)", "(- 1 (exp (- (exp x))))", -890.0000454009604, -890.9995459800899),
        ("true", "(* (normal x 0 3) (binomial 4 9 (- 1 (exp (- (exp x))))))", -3.1418162146741557, -0.6334775886951255),
        ("(< -100 x -90)", "(log (+ 1 (exp x)))", -90.00004540096037, -90.9995459800899),
        ("(< 60 x 70)", "(- (log (sigmoid x)))", -60.00004540096037, 60.999545980089906),
        ("true", "(* (normal x 0 5) (poisson 3 (log (+ 1 (exp x)))))", -2.756236689987039, 3.1421446912077107),
        ("(< 50 x 51)", "(- 1 (normal_cdf x 0 1))", -1258.744182868461, 50.01997606693633),
        ("(< 30 x 31)", "(- 1 (erf x))", -908.0695703245063, 30.016638996326),
        ("(< 0 x 1e-9)", "(- 1 (cos x))", -63.961556980067286, 7.5e-10),
        ("(< 12 x 13)", "(- (normal_cdf (+ x 1) 0 1) (normal_cdf x 0 1))", -77.90910691454073, 12.081673139650695),
        (
            "true",
            "(* (normal x 0 4) (- (normal_cdf 2 x 1) (normal_cdf 1 x 1)))",
            -2.4038465164980316,
            1.404858743380546,
        ),
        ("true", "(- (* 3 (normal x 0 1)) (normal x 0.5 1.1))", 0.6931471805599453, -0.25),
    ]);
}

#[test]
fn large_counts_and_distant_peaks_keep_nine_digits() {
    expect_integrals(&[
        ("(< 0 x 1)", "(binomial 42000 1000000 x)", -13.815511557963774, 0.042000915998168006),
        ("(< 0 x 1)", "(binomial 300000000 1000000000 x)", -20.72326583794641, 0.3000000004),
        ("(> x 0)", "(poisson 1000000000 x)", -1.8686142692422717e-28, 1000000001.0),
        ("true", "(* (normal x 20 1) (poisson 1000000000 (exp x)))", -21.90376110547479, 20.723265835723144),
        (
            "true",
            "(* (normal x 0 1) (binomial 300000000 1000000000 (sigmoid x)))",
            -20.440513455473365,
            -0.8472978573048329,
        ),
        ("(< 0 x 1)", "(exp (- (/ (* x (+ x 2e18)) 2e16)))", -4.605170185988092, 0.01),
    ]);
}

#[test]
fn a_shape_may_be_a_real() {
    expect_integrals(&[
        ("true", "(* (exponential x 1) (gamma 2 x 1) (gamma 3.5 x 1))", -4.74512455974102, 2.3263202969881283),
        ("(< 0 x 20)", "(beta 0.3 x 2)", 1.4548091177476281, 2.179637988873549),
        ("true", "(* (gamma x 2 0.1) (student 2.5 x 0 1))", -3.6817967007715438, 17.76075073036391),
        (
            "true",
            "(* (exponential x 0.5) (negative_binomial 7 3 x) (negative_binomial 0 3 x))",
            -5.013051793370709,
            1.4033023032720051,
        ),
        ("true", "(* (gamma x 2 1) (weibull 1.5 x 2))", -1.0009196980107304, 2.5696789154135895),
        ("true", "(* (exponential x 1) (inverse_gamma 2 x 3))", -2.1458795513649425, 1.4204397162569526),
    ]);
}

#[test]
fn a_shape_may_have_a_heavy_tail() {
    let cases = [
        ("(negative_binomial 7 3 x) (negative_binomial 400 350 x)", 3.18920661557802e-05),
        ("(student 2.5 x 0 1)", 0.015888483800331834),
    ];
    for (readings, z) in cases {
        let model = format!("(declare-const x Real) (assert (> x 0)) (weight (* (cauchy x 0 5) {readings}))");
        assert_close(solve(&model).1.z().to_f64(), z, readings);
    }
}

#[test]
fn a_value_beyond_floating_point_is_never_taken_for_another() {
    for weight in ["(sin 1e-400)", "(erf (* 1e-400 x))", "(- 1 (normal_cdf 1e8 0 1))", "(exp -1e14)", "(exp 1e14)"] {
        let model = format!("(declare-const x Real) (assert (< 0 x 1)) (weight {weight})");
        let formula = Formula::parse(model.as_bytes(), &Options::new()).unwrap();
        assert_eq!(formula.solve(&Options::new()).expect_err(weight).kind(), ErrorKind::Inaccurate, "{weight}");
    }
    // Beside anything else it is harmless, and so is an argument that overflows where its function is level.
    for weight in ["(ite (< x 1) 1 (exp -1e14))", "(* 0.5 (erf (exp (/ 9 x))))"] {
        let model = format!("(declare-const x Real) (assert (< 0 x 2)) (weight {weight})");
        assert_close(solve(&model).1.z().to_f64(), 1.0, weight);
    }
}

#[test]
fn a_pole_in_a_vast_range_does_not_hide_the_mass_beside_it() {
    assert_close(solve("(declare-const x Real) (assert (< x 1e60)) (weight (gamma x 0.5 1))").1.z().to_f64(), 1.0, "Z");
}

#[test]
fn probit_and_periodic_steps_tie_two_reals() {
    // The difference of two standard normals has the variance 2, and the mean of cos(t u) is exp(-t^2 var(u) / 2).
    let prior = "(declare-const x Real) (declare-const y Real) (weight (* (normal x 0 1) (normal y 0 1)";
    let cases = [
        ("(normal_cdf (- x y) 1 1)", libm::erfc(1.0 / 6f64.sqrt()) / 2.0),
        ("(- 1 (erf (- x y 1)))", 1.0 + libm::erf(1.0 / 5f64.sqrt())),
        ("(+ 2 (cos (- x y)))", 2.0 + (-1f64).exp()),
        ("(- 1 (sigmoid (- x y)))", 0.5),
    ];
    for (step, z) in cases {
        assert_close(solve(&format!("{prior} {step}))")).1.z().to_f64(), z, step);
    }
}

/// A model whose parameter `p` has a value.
fn with_parameter(value: f64, rest: &str) -> Solution {
    solve(&format!("(set-info :mpmi-parameter \"p\") (define-fun p () Real {value}) {rest}")).1
}

#[test]
fn a_chance_or_a_rate_may_lie_at_the_end_of_its_range() {
    let counts = "(declare-const n Int) (declare-const b Bool) (assert (<= 0 n 30)) (assert (or b (not b)))";
    for count in ["(poisson n V)", "(binomial n 20 V)", "(binomial n 20 (- 1 V))", "(negative_binomial n V 40)"] {
        for value in ["(ite b 0 0.5)", "p"] {
            let weight = count.replace('V', value);
            assert_close(with_parameter(0.0, &format!("{counts} (weight {weight})")).z().to_f64(), 2.0, &weight);
        }
    }
    // The mean of the count grows with the parameter as 1 or as 20, so that of `1 + n` does too.
    for (count, slope) in [("(poisson n p)", 1.0), ("(binomial n 20 p)", 20.0)] {
        let solution = with_parameter(0.0, &format!("{counts} (weight (* (+ 1 n) {count}))"));
        assert_close(solution.gradient().unwrap()[0].to_f64(), slope, count);
    }
}

#[test]
fn a_reading_at_the_end_of_a_range_has_the_limit_of_the_density() {
    let unit = "(declare-const x Real) (assert (< 0 x 1))";
    let cases = [
        ("(gamma 0 1 x)", 0.5),
        ("(gamma 0 p 3)", 3.0),
        ("(beta 0 1 (+ x 1))", 1.5),
        ("(beta 1 4 1)", 4.0),
        ("(weibull 0 1 (+ x 1))", 2f64.ln()),
        ("(gamma 0 2 x)", 0.0),
        ("(gamma 0 (+ p 1) x)", 0.0),
    ];
    for (reading, z) in cases {
        assert_close(with_parameter(1.0, &format!("{unit} (weight {reading})")).z().to_f64(), z, reading);
    }
    let (formula, solution) = solve("(declare-const x Real) (weight (gamma x 1 3))");
    assert_close(solution.observe(formula.variables()[0], 0.0).unwrap().z().to_f64(), 3.0, "an observation");
}

#[test]
fn special_functions_have_their_gradients() {
    let (p, bell) = (0.75f64, |z: f64| (-z * z / 2.0).exp() / (2.0 * PI).sqrt());
    let cases = [
        ("(sin (* p x))", p.sin() / (1.0 - p.cos()) - 1.0 / p),
        ("(cos (* p x))", 1.0 / p.tan() - 1.0 / p),
        ("(erf p)", 2.0 / PI.sqrt() * (-p * p).exp() / libm::erf(p)),
        ("(normal_cdf p 0 1)", bell(p) / (1.0 - libm::erfc(p / 2f64.sqrt()) / 2.0)),
        ("(- 1 (sigmoid p))", -1.0 / (1.0 + (-p).exp())),
        ("(/ (exp (lgamma (+ x p 1))) (exp (lgamma (+ x p))))", 1.0 / (p + 0.5)),
        ("(weibull 1 p 1)", 1.0 / p),
        ("(inverse_gamma 1 2 p)", 2.0 / p - 1.0),
        ("(negative_binomial 3 p 2)", 3.0 / p - 5.0 / (p + 2.0)),
    ];
    for (weight, score) in cases {
        let solution = with_parameter(p, &format!("(declare-const x Real) (assert (< 0 x 1)) (weight {weight})"));
        assert_close(solution.gradient().unwrap()[0].to_f64(), score, weight);
    }
}

#[test]
fn a_mixture_has_a_gradient_by_its_share() {
    // The components have the masses 1 and 2, or 1 and 1/2, so Z is linear in the share.
    for (first, second, mass) in [
        ("(normal x 0 1)", "(* 2 (normal x 3 1))", 2.0),
        ("(normal x 0 1)", "(* 0.5 (normal x 0.1 1))", 0.5),
        ("(normal x 0 1)", "(* 2 (normal x 0 3))", 2.0),
        ("(laplace x 0 1)", "(* 2 (logistic x 1 1))", 2.0),
        ("(exponential x 1)", "(* 2 (gamma x 2 1))", 2.0),
    ] {
        let weight = format!("(+ (* (- 1 p) {first}) (* p {second}))");
        let solution = with_parameter(0.25, &format!("(declare-const x Real) (weight {weight})"));
        assert_close(solution.gradient().unwrap()[0].to_f64(), (mass - 1.0) / (0.75 + 0.25 * mass), &weight);
    }
}

#[test]
fn the_guarantee_follows_the_mode() {
    let (formula, solution) = solve("(declare-const x Real) (assert (< 0 x 1))");
    let exact = formula.solve(Options::new().set_exact(true)).unwrap();
    assert_eq!([exact.guarantee(), solution.guarantee()], [Guarantee::Exact, Guarantee::Bounded]);
    let all = [Guarantee::Exact, Guarantee::Bounded, Guarantee::Searched, Guarantee::Statistical];
    assert!(all.is_sorted());
    assert_eq!(all.map(|guarantee| guarantee.to_string()), ["exact", "bounded", "searched", "statistical"]);
}
