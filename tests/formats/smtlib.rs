//! SMT-LIB's terms and commands.

use mpmi::ErrorKind::{Invalid, Limit, Unsupported};
use mpmi::Relation;

use super::*;

/// The value of a constant term, after some definitions.
fn value(definitions: &str, term: &str) -> String {
    answers(&parse(format!("{definitions} (weight {term})"))).remove(0)
}

#[test]
fn n_ary_operators_associate_as_the_standard_says() {
    let reals = [("(- 10 3 2)", "5"), ("(/ 12 3 2)", "2"), ("(- 4)", "-4"), ("(pow 0.5 3.0)", "1/8"), ("(^ 7 0)", "1")];
    for (term, expected) in reals {
        assert_eq!(value("", term), expected, "{term}");
    }
    let booleans = [
        ("(=> false true false)", true),
        ("(=> true true false)", false),
        ("(xor true true true)", true),
        ("(< 1 2 2)", false),
        ("(>= 2 2 1)", true),
        ("(= true false false)", false),
        ("(distinct 1 2 1)", false),
        ("(distinct 1 2 3)", true),
        ("(distinct true false true)", false),
    ];
    for (term, expected) in booleans {
        assert_eq!(value("", &format!("(ite {term} 1 0)")), u8::from(expected).to_string(), "{term}");
    }
}

#[test]
fn numbers_are_exact() {
    assert_eq!(value("", "(+ 0.1 0.2 -0.3 1e-05 .5)"), "50001/100000");
}

#[test]
fn let_binds_in_parallel_and_ends_with_its_body() {
    assert_eq!(value("(define-const a Real 1)", "(+ (let ((a 10) (c a)) (let ((a (* a a))) (+ a c))) a)"), "102");
}

#[test]
fn a_function_body_does_not_see_its_callers_bindings() {
    let definitions = "(define-const a Real 1) (define-fun f ((t Real)) Real (+ a t))";
    assert_eq!(value(definitions, "(let ((a 100) (t 1000)) (+ (f 10) t))"), "1011");
}

#[test]
fn a_parameter_may_be_an_exponent_a_divisor_or_a_coefficient() {
    let text = "(declare-const x Real)
        (define-fun below ((k Real) (t Real)) Bool (< 0 (* k t) 1))
        (define-fun scaled ((t Real) (k Real)) Real (/ (pow t k) k))
        (assert (below 0.5 x)) (weight (scaled x 3))";
    assert_eq!(answers(&parse(text)), ["4/3"]);
}

#[test]
fn an_equality_defines_its_left_side() {
    let z = |equality| answers(&parse(format!("{SQUARE} (assert {equality})"))).remove(0);
    assert_eq!(z("(= y (* 2 x))"), "1");
    assert_eq!(z("(= x (/ y 2))"), "2");
}

#[test]
fn queries_are_named_by_definition_or_by_position() {
    let queries = "(query b) (define-fun query_1 () Bool b) (define-fun query_scale () Real 2) (query b) (query b)";
    assert_eq!(query_names(&parse(format!("{SQUARE} {queries}"))), ["query_2", "query_1", "query_3", "query_4"]);
}

#[test]
fn a_parsed_term_is_the_term_that_the_builder_makes() {
    let formula = parse(format!("{SQUARE} (query (not b))"));
    let [x, y, b] = formula.variables()[..] else { panic!() };
    let expected = formula.and(&[formula.compare(x, Relation::Lt, y).unwrap(), formula.not(b).unwrap()]).unwrap();
    assert_eq!(formula.parse_term("(let ((z y)) (and (> z x) query_1))").unwrap(), expected);
    for (text, message) in [("(< x z)", "1:6: `z` is not declared"), ("b b", "1:3: expected the end"), ("", "1:1: ")] {
        assert!(formula.parse_term(text).unwrap_err().to_string().starts_with(message), "{text}");
    }
}

#[test]
fn bad_scripts_are_refused_with_the_place_and_the_cause() {
    let cases = [
        ("(assert (< (* x y) 1))", Invalid, "3:9:", "not linear"),
        ("(assert (< z 1))", Invalid, "3:12:", "`z` is not declared"),
        ("(assert (and x b))", Invalid, "3:9:", "Bool"),
        ("(assert x)", Invalid, "3:2:", "Bool"),
        ("(assert (not b b))", Invalid, "3:9:", "1 argument, not 2"),
        ("(assert (< x y)\n\n", Invalid, "3:1:", "never closed"),
        ("(assert (< x y)\n(assert b)", Invalid, "4:1:", "starts on line 3"),
        ("(assert (or b (< x y)\n(assert b)", Invalid, "4:2:", "`)` is missing"),
        ("(assert b))", Invalid, "3:11:", "found `)`"),
        ("(assert |b)", Invalid, "3:9:", "`|` is never closed"),
        ("(assert (forall ((t Real)) b))", Unsupported, "3:10:", "forall"),
        ("(assert (let ((t b) (t b)) t))", Invalid, "3:26:", "twice"),
        ("(declare-const x Bool)", Invalid, "3:16:", "`x` is already declared"),
        ("(declare-const n String)", Unsupported, "3:18:", "String"),
        ("(declare-fun f (Real) Real)", Unsupported, "3:14:", "arguments"),
        ("(define-fun f ((t Real)) Real (f t))\n(weight (f x))", Invalid, "3:32:", "call of `f` on line 4"),
        ("(define-fun f ((t Real)) Real t) (weight (f b))", Invalid, "3:42:", "Real"),
        ("(define-fun weight ((t Real)) Real t)", Invalid, "3:13:", "no parameters"),
        ("(define-fun weight () Bool b)", Invalid, "3:13:", "Real"),
        ("(weight x) (weight y)", Invalid, "3:13:", "twice"),
        ("(weight (/ x 0))", Invalid, "3:9:", "zero"),
        ("(weight (normal x 0 -1))", Invalid, "3:9:", "positive"),
        ("(weight (pow x 1e30))", Limit, "3:9:", "limit"),
        ("(weight 1e999999999)", Limit, "3:9:", "limit"),
        ("(weight 1,5)", Invalid, "3:9:", "not a number"),
        ("(weight (tan x))", Unsupported, "3:10:", "tan"),
        ("(define-const query\0 Bool b)", Invalid, "3:15:", "NUL"),
        ("(push 1)", Unsupported, "3:2:", "push"),
        ("(set-info :mpmi-name \"a\") (assert b)", Invalid, "3:27:", ":mpmi-name"),
        ("(set-info :mpmi-parameter \"p\") (define-const p Real x)", Invalid, "3:46:", "number"),
    ];
    for (text, kind, place, cause) in cases {
        let (found, message) = refusal(format!("{SQUARE}{text}"));
        assert!(found == kind && message.starts_with(place) && message.contains(cause), "{text}: {found:?} {message}");
    }
    assert!(refusal("; nothing\n(set-logic QF_LRA)").1.contains("no model"));
}
