//! Stops each kind of call at its Nth check, for many N. The handles must then give the answers of an unstopped run.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use mpmi::{ErrorKind, Formula, Options, Result, Solution};

const MODEL: &str = "
    (declare-const x Real) (declare-const y Real) (declare-const z Real) (declare-const u Real)
    (declare-const v Real) (declare-const total Real) (declare-const b Bool)
    (assert (<= 0 x 1)) (assert (<= 0 (- y x) 1)) (assert (<= 0 z 2)) (assert (or b (< z y)))
    (assert (<= 0 u 1)) (assert (<= 0 v 1)) (assert (< (+ u v) z)) (assert (= total (+ x y)))
    (define-fun weight () Real (* (+ 1 (* x y)) (ite b 2 z)))";

/// Options that cancel at the check at which `left` reaches 0.
fn counting(exact: bool, threads: usize, left: &Arc<AtomicUsize>) -> Options {
    let (mut options, left) = (Options::new(), left.clone());
    options.set_exact(exact).set_threads(threads).set_progress(move |_| left.fetch_sub(1, Relaxed) != 0);
    options.report_at_every_check();
    options
}

fn answers(formula: &Formula, solution: &Solution) -> Result<Vec<String>> {
    let variables = formula.variables();
    let mut numbers = solution.probabilities(&[formula.parse_term("(< x z)")?, formula.parse_term("(< y 1)")?])?;
    numbers.extend(solution.marginals(&variables)?.into_iter().map(|marginal| marginal.variance));
    numbers.push(solution.observe(variables[1], 0.75)?.z().clone());
    numbers.push(solution.belief(variables[5])?.cdf(1.0)?);
    let mut row = vec![0.0; variables.len()];
    solution.sample(1, 0, &mut row)?;
    Ok(numbers.iter().map(ToString::to_string).chain(row.iter().map(f64::to_string)).collect())
}

#[test]
fn a_call_that_stops_at_any_check_leaves_its_handles_usable() {
    for (exact, threads) in [(false, 1), (true, 1), (false, 2)] {
        let left = Arc::new(AtomicUsize::new(usize::MAX));
        let options = counting(exact, threads, &left);
        let formula = Formula::parse(MODEL.as_bytes(), &options).unwrap();
        let expected = answers(&formula, &formula.solve(&options).unwrap()).unwrap();
        let (checks, mut stops) = (usize::MAX - left.load(Relaxed), 0);
        for nth in (0..10).chain((10..checks).step_by(checks / 25 + 1)) {
            left.store(nth, Relaxed);
            let solution = formula.solve(&options);
            if let Err(error) = solution.clone().and_then(|solution| answers(&formula, &solution)) {
                assert_eq!(error.kind(), ErrorKind::Cancelled, "{error}");
                stops += 1;
            }
            left.store(usize::MAX, Relaxed);
            let solution = solution.or_else(|_| formula.solve(&options)).unwrap();
            assert_eq!(answers(&formula, &solution).unwrap(), expected, "after a stop at check {nth}");
        }
        assert!(stops >= 10, "only {stops} calls were stopped");
    }
}

#[test]
fn reading_stops_at_any_check() {
    let text = MODEL.to_owned() + &"(assert (< x (+ y 3)))".repeat(200);
    for nth in 0..10 {
        let error = Formula::parse(text.as_bytes(), &counting(false, 1, &Arc::new(AtomicUsize::new(nth)))).err();
        assert_eq!(error.map(|error| error.kind()), Some(ErrorKind::Cancelled));
    }
}
