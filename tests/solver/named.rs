//! The named densities, against their written-out forms and their textbook moments.

use std::f64::consts::PI;

use mpmi::{ErrorKind, Formula, Options, Result, Term};

const REAL: &str = "(declare-const x Real)";
const COUNT: &str = "(declare-const x Int) (assert (<= -2 x 40))";

fn parse(text: &str) -> Result<Formula> {
    Formula::parse(text.as_bytes(), &Options::new())
}

#[track_caller]
fn assert_close(found: f64, expected: f64, what: &str) {
    assert!((found - expected).abs() <= 2e-9 * expected.abs(), "{what}: {found} is not {expected}");
}

/// Z, and the mean and variance of the first variable.
fn summary(formula: &Formula) -> [f64; 3] {
    let solution = formula.solve(&Options::new()).unwrap();
    let marginal = solution.marginals(&formula.variables()[..1]).unwrap().remove(0);
    [solution.z(), &marginal.mean, &marginal.variance].map(|number| number.to_f64())
}

#[test]
fn each_density_has_mass_one_and_its_moments_in_every_spelling() {
    let spread = 0.25f64.exp();
    let cases = [
        ("(normal x 3 2)", "(/ (exp (/ (* (- x 3) (- x 3)) -8)) (sqrt (* 8 real.pi)))", 3.0, 4.0),
        (
            "(lognormal x 0 0.5)",
            "(ite (> x 0) (/ (exp (* -2 (pow (log x) 2))) x (sqrt (/ real.pi 2))) 0)",
            spread.sqrt(),
            (spread - 1.0) * spread,
        ),
        ("(exponential x 4)", "(ite (> x 0) (* 4 (exp (* -4 x))) 0)", 0.25, 0.0625),
        ("(gamma x 3 2)", "(ite (> x 0) (* 4 x x (exp (* -2 x))) 0)", 1.5, 0.75),
        ("(gamma x 0.5 2)", "(ite (> x 0) (/ (exp (* -2 x)) (sqrt (* 0.5 real.pi x))) 0)", 0.25, 0.125),
        ("(weibull x 2 3)", "(ite (> x 0) (* (/ 2 9) x (exp (/ (* x x) -9))) 0)", 1.5 * PI.sqrt(), 9.0 - 2.25 * PI),
        ("(inverse_gamma x 5 2)", "(ite (> x 0) (/ (* 4 (exp (/ -2 x))) 3 (pow x 6)) 0)", 0.5, 1.0 / 12.0),
        ("(negative_binomial x 0.5 2)", "(ite (>= x 0) (* 0.64 (+ x 1) (pow 0.2 x)) 0)", 0.5, 0.625),
        ("(beta x 2 3)", "(ite (< 0 x 1) (* 12 x (- 1 x) (- 1 x)) 0)", 0.4, 0.04),
        ("(beta x 0.5 0.5)", "(ite (< 0 x 1) (/ 1 real.pi (sqrt x) (sqrt (- 1 x))) 0)", 0.5, 0.125),
        ("(laplace x 1 2)", "(/ (exp (/ (abs (- x 1)) -2)) 4)", 1.0, 8.0),
        ("(logistic x 1 2)", "(/ 0.5 (+ 2 (exp (/ (- x 1) 2)) (exp (/ (- 1 x) 2))))", 1.0, 4.0 * PI * PI / 3.0),
        ("(student x 4 1 2)", "(* 0.1875 (pow (+ 1 (/ (pow (- x 1) 2) 16)) -2.5))", 1.0, 8.0),
        ("(uniform x 1 4)", "(ite (< 1 x 4) (/ 1 3) 0)", 2.5, 0.75),
        ("(poisson x 3)", "(ite (>= x 0) (/ (pow 3 x) (exp (+ 3 (lgamma (+ x 1))))) 0)", 3.0, 3.0),
        ("(binomial x 2 0.25)", "(/ (ite (= x 0) 9 (ite (= x 1) 6 (ite (= x 2) 1 0))) 16)", 0.5, 0.375),
    ];
    for (named, by_hand, mean, variance) in cases {
        let variable = if named.starts_with("(poisson") || named.contains("binomial") { COUNT } else { REAL };
        let [formula, written_out] =
            [named, by_hand].map(|term| parse(&format!("{variable} (weight {term})")).unwrap());
        let read_back = parse(&formula.to_smtlib(&Options::new()).unwrap()).unwrap();
        for (spelling, formula) in [(named, formula), (by_hand, written_out), ("read back", read_back)] {
            for (found, expected) in summary(&formula).into_iter().zip([1.0, mean, variance]) {
                assert_close(found, expected, &format!("{named} as {spelling}"));
            }
        }
    }
}

#[test]
fn cauchy_has_quartiles_and_no_mean() {
    for term in ["(cauchy x 1 2)", "(student x 1 1 2)", "(/ 2 real.pi (+ 4 (pow (- x 1) 2)))"] {
        let formula = parse(&format!("{REAL} (weight {term})")).unwrap();
        let (x, solution) = (formula.variables()[0], formula.solve(&Options::new()).unwrap());
        assert_close(solution.z().to_f64(), 1.0, term);
        assert_close(solution.belief(x).unwrap().cdf(3.0).unwrap().to_f64(), 0.75, term);
        assert_eq!(solution.mean(x).unwrap_err().kind(), ErrorKind::Undefined);
    }
}

#[test]
fn constructors_build_what_the_reader_does() {
    let f = Formula::new();
    let (x, n) = (f.real("x", f64::NEG_INFINITY, f64::INFINITY).unwrap(), f.int("n", 0, 9).unwrap());
    let [half, two, three] = [0.5, 2.0, 3.0].map(|value| f.constant(value).unwrap());
    let pairs: [(Result<Term>, &str); 25] = [
        (f.exp(x), "(exp x)"),
        (f.log(x), "(log x)"),
        (f.sqrt(x), "(pow x 0.5)"),
        (f.pow_real(x, half), "(sqrt x)"),
        (f.lgamma(x), "(lgamma x)"),
        (f.sigmoid(x), "(/ 1 (+ 1 (exp (- x))))"),
        (f.normal_cdf(x, two, three), "(normal_cdf x 2 3)"),
        (f.erf(x), "(erf x)"),
        (f.sin(x), "(sin x)"),
        (f.cos(x), "(cos x)"),
        (f.weibull(x, two, three), "(weibull x 2 3)"),
        (f.inverse_gamma(x, two, three), "(inverse_gamma x 2 3)"),
        (f.negative_binomial(n, x, three), "(negative_binomial n x 3)"),
        (f.normal(x, two, three), "(normal x 2 3)"),
        (f.lognormal(x, two, three), "(lognormal x 2 3)"),
        (f.exponential(x, two), "(exponential x 2)"),
        (f.gamma(x, two, three), "(gamma x 2 3)"),
        (f.beta(x, two, three), "(beta x 2 3)"),
        (f.laplace(x, two, three), "(laplace x 2 3)"),
        (f.logistic(x, two, three), "(logistic x 2 3)"),
        (f.cauchy(x, two, three), "(cauchy x 2 3)"),
        (f.student(x, half, two, three), "(student x 0.5 2 3)"),
        (f.uniform(x, two, three), "(uniform x 2 3)"),
        (f.poisson(n, x), "(poisson n x)"),
        (f.binomial(n, three, x), "(binomial n 3 x)"),
    ];
    for (built, text) in pairs {
        assert_eq!(built.unwrap(), f.parse_term(text).unwrap(), "{text}");
    }
}

#[test]
fn conjugate_priors_give_their_posteriors() {
    let cases = [
        ("(normal x 0 1) (normal 2 x 1)", [(-1f64).exp() / (4.0 * PI).sqrt(), 1.0, 0.5]),
        ("(gamma x 2 1) (poisson 3 x)", [0.125, 2.5, 1.25]),
        ("(gamma x 2 1) (exponential 1 x)", [0.25, 1.5, 0.75]),
        ("(beta x 1 1) (binomial 30 98 x)", [1.0 / 99.0, 0.31, 0.31 * 0.69 / 101.0]),
        ("(gamma x 1 1) (normal 0 0 (pow x -0.5))", [0.125f64.sqrt(), 1.5, 1.5]),
    ];
    for (factors, expected) in cases {
        let found = summary(&parse(&format!("{REAL} (weight (* {factors}))")).unwrap());
        found.into_iter().zip(expected).for_each(|(found, expected)| assert_close(found, expected, factors));
    }
}

#[test]
fn certain_counts_have_all_the_mass() {
    for (term, count) in [("(binomial x 5 1)", 5), ("(binomial x 5 0)", 0), ("(poisson x 0)", 0)] {
        let formula = parse(&format!("{COUNT} (assert (= x {count})) (weight {term})")).unwrap();
        assert_close(formula.solve(&Options::new()).unwrap().z().to_f64(), 1.0, term);
    }
}

#[test]
fn gradients_of_a_likelihood_are_its_scores() {
    // The digamma function is minus Euler's constant at 1, and rises by 1 / x from x to x + 1.
    let digamma_of_three = 1.5 - 0.577_215_664_901_532_9;
    let cases = [
        ("(gamma 5 p 2)", 10f64.ln() - digamma_of_three),
        ("(beta 0.25 p 1)", 0.25f64.ln() + 1.0 / 3.0),
        ("(normal 1 0 p)", 1.0 / 27.0 - 1.0 / 3.0),
        ("(normal 1 p 2)", -0.5),
        ("(poisson 5 p)", 2.0 / 3.0),
        ("(gamma x 2 p) (ite (> x 1) 1 0)", -0.75),
    ];
    for (factors, score) in cases {
        let f = Formula::new();
        f.parameter("p", 3.0).unwrap();
        f.real("x", 0.0, if factors.contains(" x ") { f64::INFINITY } else { 1.0 }).unwrap();
        f.add_weight(f.parse_term(&format!("(* {factors})")).unwrap()).unwrap();
        let gradient = f.solve(&Options::new()).unwrap().gradient().unwrap();
        assert_close(gradient[0].to_f64(), score, factors);
    }
}

#[test]
fn bad_arguments_are_named() {
    let cases = [
        ("(normal x 0 0)", "`deviation` of `normal` must be positive"),
        ("(normal x 0)", "takes 3 arguments (x, mean, deviation), not 2"),
        ("(gamma 1 x 1)", "undefined"),
        ("(weibull 1 0 x)", "`shape` of `weibull` must be positive"),
        ("(weibull 1 x 1)", "undefined"),
        ("(inverse_gamma 1 1 x)", "undefined"),
        ("(negative_binomial 1 -1 2)", "`mean` of `negative_binomial` must be at least 0"),
        ("(negative_binomial 1 2 x)", "undefined"),
        ("(normal_cdf 1 0 x)", "undefined"),
        ("(poisson x 1)", "must be an integer or a whole number"),
        ("(poisson 1.5 x)", "must be an integer or a whole number"),
        ("(binomial 1 2 1.5)", "between 0 and 1"),
        ("(uniform x 1 1)", "not an interval"),
        ("(lgamma x)", "undefined"),
        ("(lgamma -1)", "undefined"),
        ("(normal 1 0 x)", "undefined"),
        ("(poisson 2 x)", "undefined"),
    ];
    for (term, message) in cases {
        let formula = parse(&format!("{REAL} (assert (< -1 x 2)) (weight {term})"));
        let error = formula.and_then(|formula| formula.solve(&Options::new())).expect_err(term);
        assert!(error.kind() == ErrorKind::Invalid && error.to_string().contains(message), "{term}: {error}");
    }
}

#[test]
fn a_models_own_names_win() {
    let text = "(declare-const beta Real) (declare-const real.pi Real) (assert (< 0 beta 1)) (assert (< 0 real.pi 1))
        (define-fun gamma ((a Real)) Real (* 2 a)) (weight (* (gamma real.pi) (beta beta 2 3)))";
    let formula = parse(text).unwrap();
    assert_close(summary(&parse(&formula.to_smtlib(&Options::new()).unwrap()).unwrap())[1], 0.4, text);
    assert_close(summary(&formula)[0], 1.0, text);

    let text = "(declare-const sin Real) (assert (< 0 sin 1)) (define-fun sigmoid ((a Real)) Real 3)
        (weight (* (sigmoid sin) (sin sin)))";
    let read_back = parse(&parse(text).unwrap().to_smtlib(&Options::new()).unwrap()).unwrap();
    assert_close(summary(&read_back)[0], 3.0 - 3.0 * 1f64.cos(), text);
}
