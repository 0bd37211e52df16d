//! The reduction to unweighted models over reals.

use mpmi::Sort;

use super::*;

/// The reduced formula, after a round through text, checked to have neither Booleans nor a weight.
fn reduced(text: &str) -> mpmi::Result<Formula> {
    let script = parse(text).reduce(&Options::new())?.to_smtlib(&Options::new())?;
    assert!(!script.contains("(define-fun weight "));
    let formula = parse(script);
    assert!(formula.variables().into_iter().all(|variable| formula.sort(variable).unwrap() == Sort::Real));
    Ok(formula)
}

fn width(formula: &Formula) -> usize {
    formula.explain(&Options::new()).unwrap().width
}

#[test]
fn the_papers_example_keeps_its_answers_and_stays_a_tree() {
    let formula = reduced(
        "(declare-const x Real) (declare-const y Real) (declare-const b Bool)
        (assert (and (< 0 x 2) (< 0 y 2) (< (+ x y) 2) (or b (> x 1))))
        (weight (* (ite (< (+ x y) 2) (* x y) 1) (ite (> x 1) 2 1) (ite b 3 1)))
        (query b)",
    );
    let formula = formula.unwrap();
    assert_eq!(answers(&formula), ["73/24", "63/73"]);
    assert_eq!(variable_names(&formula)[..3], ["x", "y", "b"]);
    assert_eq!(width(&formula), 1);
}

#[test]
fn a_chain_with_monomial_weights_stays_a_tree() {
    // On 0 < x1 < ... < x40 < 1 the weight is symmetric, so Z is the 40th power of one integral, over 40!.
    let each = |line: fn(usize) -> String| (1..=40).map(line).collect::<String>();
    let declarations = each(|i| format!("(declare-const x{i} Real)"));
    let (chain, weights) = (each(|i| format!(" x{i}")), each(|i| format!(" (ite (< x{i} 0.5) (* 12 x{i} x{i}) 3)")));
    let formula = reduced(&format!("{declarations} (assert (< 0{chain} 1)) (weight (*{weights}))")).unwrap();
    assert_eq!(width(&formula), 1);
    let expected: f64 = (1..=40).map(|i| 2.0 / f64::from(i)).product();
    assert!((formula.solve(&Options::new()).unwrap().z().to_f64() / expected - 1.0).abs() < 1e-9);
}

#[test]
fn weights_of_a_known_sign_keep_their_integral() {
    // Each value is twice the integral over the unit square, or the sum of its two cases for `b`.
    let cases = [
        ("(ite (< x y) (* x y) 1)", "5/4"),
        ("(ite b (* x x) 2)", "7/3"),
        ("(pow (- x 0.5) 2)", "1/6"),
        ("(* (- x 1) (- y 2))", "3/2"),
        ("(* -1 x (- y 1))", "1/2"),
        ("(ite b (* (- x 1) (- y 1)) 1)", "5/4"),
        ("(ite (< x y) (- y x) 0)", "1/3"),
        ("(ite (< x y) (* x (- y x)) (- x y))", "5/12"),
        ("(- (+ (* x x) 1) x)", "5/3"),
        ("(let ((p (+ (* x x) 1))) (* p p))", "56/15"),
        ("(ite (= x y) 1 0)", "0"),
        ("0", "0"),
    ];
    for (weight, z) in cases {
        assert_eq!(answers(&reduced(&format!("{SQUARE} (weight {weight})")).unwrap()), [z], "{weight}");
    }
}

#[test]
fn defined_variables_and_parameters_carry_over() {
    let text = "(declare-const x Real) (declare-const y Real)
        (set-info :mpmi-parameter \"p\") (define-const p Real 3)
        (assert (<= -1 x 2)) (assert (ite (> x 0) (= y x) (= y 0))) (weight (* p y)) (query (< y 1))";
    let formula = reduced(text).unwrap();
    assert!(formula.parameters().is_empty());
    assert_eq!(answers(&formula), ["6", "1/4"]);
}

#[test]
fn weights_that_may_be_negative_are_refused() {
    for weight in ["(- x 0.5)", "(- x)", "(* x (- y x))", "(ite b x -1)", "(- (* x x) (* y y))"] {
        let error = reduced(&format!("{SQUARE} (weight {weight})")).expect_err(weight);
        assert_eq!(error.kind(), ErrorKind::Unsupported, "{weight}");
        assert!(error.to_string().contains("the weight's factor"), "{error}");
    }
}

#[test]
fn random_models_keep_their_answers_or_are_refused() {
    let mut kept = 0;
    for text in random::models(100) {
        match reduced(&text) {
            Ok(formula) => assert_eq!(answers(&formula), answers(&parse(&text)), "{text}"),
            Err(error) if error.kind() == ErrorKind::Unsupported => continue,
            Err(error) => panic!("{text}: {error}"),
        }
        kept += 1;
    }
    assert!(kept >= 25, "only {kept} were reduced");
}
