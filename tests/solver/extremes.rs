//! Weights that leave the range or the precision of a double within one piece, and signs that do not matter.

use mpmi::{Formula, Options, Solution};

fn solve(text: &str) -> (Formula, Solution) {
    let formula = Formula::parse(text.as_bytes(), &Options::new()).unwrap();
    let solution = formula.solve(&Options::new()).unwrap();
    (formula, solution)
}

fn log_factorial(n: u32) -> f64 {
    // Stirling's series, whose next term is below 1e-14 from 200 on.
    let n = f64::from(n);
    n * n.ln() - n + (std::f64::consts::TAU * n).ln() / 2.0 + 1.0 / (12.0 * n) - 1.0 / (360.0 * n.powi(3))
}

#[test]
fn a_beta_weight_of_any_sharpness_keeps_its_peak() {
    for (heads, tails) in [(200, 300), (4000, 6000), (40_000, 60_000)] {
        let (formula, solution) = solve(&format!(
            "(declare-const p Real) (declare-const y Real) (assert (< 0 y p 1)) (assert (or (< y 0.9) (> p 0.95)))
             (define-fun weight () Real (* (pow p {heads}) (pow (- 1 p) {tails})))"
        ));
        let log_z = log_factorial(heads + 1) + log_factorial(tails) - log_factorial(heads + tails + 2);
        assert!((solution.z().log_abs() - log_z).abs() < 2e-9, "{heads}: {}", solution.z());
        let belief = solution.belief(formula.find("p").unwrap()).unwrap();
        let mode = f64::from(heads + 1) / f64::from(heads + tails + 1);
        let peak = (f64::from(heads + 1) * mode.ln() + f64::from(tails) * (1.0 - mode).ln() - log_z).exp();
        assert!((belief.mode().unwrap() - mode).abs() < 1e-7);
        assert!((belief.densities(&[mode]).unwrap()[0] / peak - 1.0).abs() < 1e-8);
    }
}

#[test]
fn weights_that_cancel_beyond_a_double_leave_their_remainder() {
    let (_, solution) = solve(
        "(declare-const x Real) (declare-const b Bool) (assert (< 0 x 1))
         (define-fun weight () Real (ite (< x 2) (ite b (ite (< x 3) 1.00000000000000000001 0) (- 1)) x))",
    );
    assert!((solution.z().to_f64() / 1e-20 - 1.0).abs() < 1e-9, "{}", solution.z());
}

#[test]
fn factors_that_are_negative_only_together_or_off_the_support_can_be_sampled() {
    let square = "(declare-const x Real) (declare-const y Real) (assert (< (- 1) x 1)) (assert (< 0 y 1))";
    // The means of x are 3/4 for the density 3 x^2, and -1/6 for the density (2 - x) / 4.
    for (rest, mean) in [("(assert (< y x)) (weight x)", 0.75), ("(weight (* (- x 2) (- y 2)))", -1.0 / 6.0)] {
        let mut rows = vec![0.0; 2 * 4000];
        solve(&format!("{square} {rest}")).1.sample(1, 0, &mut rows).unwrap();
        assert!((rows.iter().step_by(2).sum::<f64>() / 4000.0 - mean).abs() < 0.04, "{rest}");
    }
}

#[test]
fn exactly_one_of_thirty_booleans_has_thirty_models() {
    let names: Vec<String> = (0..30).map(|i| format!("b{i}")).collect();
    let mut text: String = names.iter().map(|name| format!("(declare-const {name} Bool)")).collect();
    for (i, a) in names.iter().enumerate() {
        text.extend(names[..i].iter().map(|b| format!("(assert (not (and {a} {b})))")));
    }
    let (_, solution) = solve(&format!("{text} (assert (or {}))", names.join(" ")));
    assert!((solution.z().to_f64() - 30.0).abs() < 1e-9);
}

/// A chain of 200 reals from `x0` in [0, 3], in which `step(next, now)` holds.
fn chain(step: impl Fn(&str, &str) -> String) -> (Formula, Solution) {
    let link =
        |i: usize| format!("(declare-const x{i} Real) (assert {})", step(&format!("x{i}"), &format!("x{}", i - 1)));
    solve(&format!("(declare-const x0 Real) (assert (<= 0 x0 3)) {}", (1..200).map(link).collect::<String>()))
}

#[test]
fn a_contracting_chain_whose_support_converges_has_its_stationary_variance() {
    let (formula, solution) = chain(|next, now| format!("(<= (- 1) (- {next} (* 0.5 {now})) 1)"));
    assert!((solution.z().log_abs() - 3f64.ln() - 199.0 * 2f64.ln()).abs() < 1e-9);
    assert!((solution.variance(formula.find("x199").unwrap()).unwrap().to_f64() - 4.0 / 9.0).abs() < 1e-9);
    assert_eq!(solution.probability(formula.parse_term("(> x199 2.5)").unwrap()).unwrap().sign(), 0);
}

#[test]
fn breakpoints_that_differ_in_the_fortieth_digit_do_not_stop_a_long_chain() {
    let (formula, solution) = chain(|next, now| format!("(<= 0 (- {next} {now}) 1.{}1)", "0".repeat(39)));
    assert!((solution.z().log_abs() - 3f64.ln()).abs() < 1e-9);
    assert!((solution.variance(formula.find("x199").unwrap()).unwrap().to_f64() / (208.0 / 12.0) - 1.0).abs() < 1e-9);
}

#[test]
fn a_support_that_is_only_a_sliver_is_not_taken_for_empty() {
    let (_, solution) = solve(&format!(
        "(declare-const x Real) (declare-const y Real) (assert (< 0 x 2)) (assert (< 0 y 2))
         (assert (or (< x (/ 1 3)) (> x 1.9))) (assert (or (< y 0.1) (> y (- (/ 1 3) 0.{}1)))) (assert (< 0.2 y x 1))",
        "0".repeat(39)
    ));
    assert!((solution.z().to_f64() / 5e-81 - 1.0).abs() < 1e-9, "{}", solution.z());
}

#[test]
fn every_step_of_a_contracting_chain_keeps_its_mass_while_its_support_converges() {
    for slope in ["0.5", "(- 0.3)", "0.1", "(/ 2 3)"] {
        let (_, solution) = chain(|next, now| format!("(<= 0 (- {next} (* {slope} {now})) 1)"));
        assert!((solution.z().to_f64() / 3.0 - 1.0).abs() < 1e-9, "{slope}: {}", solution.z());
    }
}

#[test]
fn a_boolean_that_is_certain_stays_so_where_tails_are_cut() {
    let links: String =
        (1..300).map(|i| format!("(declare-const x{i} Real) (assert (< 0 (- x{i} x{}) 1))", i - 1)).collect();
    let weights: String = (0..300).map(|i| format!(" (+ 1 (* x{i} x{i}))")).collect();
    let (formula, solution) = solve(&format!(
        "(declare-const b Bool) (declare-const x0 Real) (assert (< 0 x0 1)) {links}
         (assert (or b (< (+ x149 x150) 0))) (weight (* {weights}))"
    ));
    let marginal = solution.marginals(&[formula.find("b").unwrap()]).unwrap().remove(0);
    assert_eq!((marginal.mean.to_f64(), marginal.variance.sign()), (1.0, 0));
}

#[test]
fn a_steep_belief_that_changes_sign_is_not_halved_without_end() {
    let text = "(declare-const w Real) (declare-const x Real) (declare-const y Real) (declare-const z Real)
        (assert (and (< 0 w 1) (< 0 x 1) (< 0 z y 1)))
        (assert (or (< x (- (* 190 w) 189.92)) (> x (- 46.38 (* 54 w))) (< x 0.26))) (assert (or (< y x) (< y 0.94)))
        (weight (* (- w 0.5) (ite (< y (- x 0.26)) (pow (- y x 0.75) 12) 1)
                   (ite (> z (- 0.213 (* 0.26 y))) (- z 0.2499999999999) 1)))";
    let formula = Formula::parse(text.as_bytes(), &Options::new()).unwrap();
    let [float, exact] = [false, true].map(|exact| {
        let solution = formula.solve(Options::new().set_exact(exact).set_memory_limit(Some(16 << 20))).unwrap();
        solution.probability(formula.parse_term("(< x 0.5)").unwrap()).unwrap().to_f64()
    });
    assert!((float / exact - 1.0).abs() < 1e-9, "{float} {exact}");
}

#[test]
fn a_leaf_of_a_centre_with_many_pieces_has_the_moments_of_a_sum() {
    let comb: String = (0..50).map(|i| format!(" (< (/ {} 100) x (/ {} 100))", 2 * i, 2 * i + 1)).collect();
    for (offset, bounds) in [(0.0, ""), (1e9, ""), (0.0, "(assert (< (- 1000) y 1000000))")] {
        let (formula, solution) = solve(&format!(
            "(declare-const x Real) (declare-const y Real) (assert (or {comb})) {bounds}
             (assert (< 0.25 (- y x {offset}) 0.75))"
        ));
        let marginal = solution.marginals(&[formula.find("y").unwrap()]).unwrap().remove(0);
        let variance = (2499.0 / 2500.0 + 1e-4 + 0.25) / 12.0;
        assert!((marginal.mean.to_f64() - offset - 0.995).abs() < 1e-10 + offset * 2e-16, "{}", marginal.mean);
        assert!((marginal.variance.to_f64() / variance - 1.0).abs() < 1e-9, "{}", marginal.variance);
        let below = solution.probability(formula.parse_term(&format!("(< (- y {offset}) 0.995)")).unwrap()).unwrap();
        assert!((below.to_f64() - 0.5).abs() < 1e-9, "{below}");
    }
}
