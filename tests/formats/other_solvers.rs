//! What z3, cvc5 and pysmt print, and the rule that a model's own names win.

use mpmi::{Formula, Options};

fn parse(text: &str) -> mpmi::Result<Formula> {
    Formula::parse(text.as_bytes(), &Options::new())
}

/// Z and the probability of each query, as fractions.
fn answers(text: &str) -> String {
    let formula = parse(text).unwrap();
    let solution = formula.solve(Options::new().set_exact(true)).unwrap();
    let queries = formula.queries().into_iter().map(|query| solution.probability(query.1).unwrap().to_string());
    [solution.z().to_string()].into_iter().chain(queries).collect::<Vec<_>>().join(" ")
}

#[test]
fn cardinality_constraints_count_their_assignments() {
    let text = "(declare-fun a () Bool) (declare-fun b () Bool) (declare-fun c () Bool)
        (query ((_ at-most 1) a b c)) (query ((_ at-least 3) a b c)) (query ((_ pble 0 2 -1 -1) a b c))
        (query ((_ pbge 3 2 1 1) a b c)) (query ((_ pbeq 2 2 1 1) a b c)) (query and) (query or)";
    assert_eq!(answers(text), "8 1/2 1/8 5/8 3/8 1/4 1 0");
    for (term, words) in [("((_ pble 1 1) true true)", "a weight for each"), ("((_ extract 1 0) true)", "extract")] {
        assert!(parse(&format!("(assert {term})")).unwrap_err().to_string().contains(words));
    }
}

#[test]
fn whole_division_leaves_a_remainder_that_is_not_negative() {
    let text = "(declare-const n Int) (assert (= n (- 7)))
        (assert (and (= (div n 2) (- 4)) (= (mod n 2) 1) (= (div_total n (- 2)) 4) (= (mod_total n (- 2)) 1)))
        (assert (and (= (** n 2) 49) (= (^ n (- 1)) (/ (- 1) 7)) (is_int n) (= (to_int (/_total n 2)) (- 4))))";
    assert_eq!(answers(text), "1");
}

#[test]
fn other_solvers_commands_are_read_or_ignored() {
    let text = r#"(define-sort Length () Real) (define-sort Width () Length) (declare-const x Width) (declare-const b Bool)
        (assert (or b (not b))) (assert (< 0 (as x Length) 4)) (echo "a ) b") (model-add x () Real 0.0)
        (check-sat-assuming (b (< x 1))) (check-sat-assuming ())"#;
    assert_eq!(answers(text), "8 1/8 1");
    for command in ["(push 1)", "(define-sort Real () Bool)", "(define-sort Pair (T) T)", "(assert (as true Real))"] {
        assert!(parse(&format!("(assert true) {command}")).is_err(), "{command}");
    }
}

#[test]
fn a_backslash_escapes_a_bar_only_where_the_standard_reading_fails() {
    let names = |symbols: [&str; 2]| {
        let declare = |symbol| format!("(declare-fun {symbol} () Real) (assert (< 0 {symbol} 1))");
        let formula = parse(&symbols.map(declare).concat()).unwrap();
        formula.variables().into_iter().map(|variable| formula.name(variable).unwrap()).collect::<Vec<_>>()
    };
    assert_eq!(names([r"|P(a\|b)|", r"|c\\|"]), ["P(a|b)", r"c\"]);
    assert_eq!(names([r"|a \| b|", r"|c\\\|d|"]), ["a | b", r"c\|d"]);
    assert_eq!(names([r"|a\|", r"|b\\c|"]), [r"a\", r"b\\c"]);
}

#[test]
fn a_models_own_names_win() {
    let text = "(declare-const abs Real) (declare-const and Bool) (define-fun max ((a Real) (b Real)) Real (+ a b))
        (define-fun as ((a Real)) Real (* 2 a)) (assert (< 0 abs (max 1 (as 1)))) (assert (not and)) (query (< (abs abs) 1))";
    assert_eq!(answers(text), "3 1/3");
}

#[test]
fn density_files_may_have_integers() {
    let text =
        r#"{"domain": [["n", "int", [1, 3]]], "formula": "(<= (const int 2) (var int n))", "weights": "(var int n)"}"#;
    assert_eq!(answers(text), "5");
}
