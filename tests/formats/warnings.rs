//! No part of a file is lost or added without a word, and an ordinary file gets none.

use super::density::folder;
use super::*;

const RANGE: &str = "(declare-const x Real) (assert (<= 0 x 4))\n";

/// Z, and the solution's warnings, which are the formula's.
fn z_and_warnings(formula: &Formula) -> (String, Vec<String>) {
    let solution = formula.solve(Options::new().set_exact(true)).unwrap();
    assert_eq!(solution.warnings(), formula.warnings());
    (solution.z().to_string(), formula.warnings())
}

#[track_caller]
fn expect_warning(formula: &Formula, z: &str, words: &str) {
    let (found, warnings) = z_and_warnings(formula);
    assert!(found == z && warnings.len() == 1 && warnings[0].contains(words), "{words}: {found} {warnings:?}");
}

#[test]
fn a_near_miss_for_the_weight_or_a_query_is_named_with_its_place() {
    for name in ["weights", "Weight", "WEIGHT", "weight_0", "wieght", "weigth", "weigt", "my_weight", "theWeight", "w"]
    {
        let formula = parse(format!("{RANGE}(define-fun {name} () Real x)"));
        expect_warning(&formula, "4", &format!("2:13: `{name}` is defined but never used; the weight"));
    }
    for name in ["Query1", "QUERY", "queries", "qeury_1", "quer", "my_query", "q1"] {
        let formula = parse(format!("{RANGE}(define-fun {name} () Bool (< x 1))"));
        expect_warning(&formula, "4", &format!("`{name}` is defined but never used; a query"));
    }
    expect_warning(
        &parse(format!("{RANGE}(define-const weight Real x) (define-const weight2 Real x)")),
        "8",
        "`weight2`",
    );
    expect_warning(&parse(format!("{RANGE}(define-const query_mean Real x)")), "4", "`query_mean`");
    expect_warning(&parse(format!("{RANGE}(define-fun query ((t Real)) Bool (< t 1))")), "4", "`query`");
    expect_warning(&parse(format!("{RANGE}(set-info :mpmi-nmae \"y\")")), "4", "`:mpmi-nmae`");
}

#[test]
fn ordinary_scripts_get_no_warning() {
    for (text, z) in [
        ("(define-const height Real x) (define-const width Real 2) (define-const quiet Bool true)", "4"),
        ("(define-const weights Real x) (define-fun weight_of ((t Real)) Real t) (weight (weight_of weights))", "8"),
        ("(define-const Query1 Bool (< x 1)) (query Query1) (define-const q Bool true)", "4"),
        ("(define-const max_weight Real 3) (weight x)", "8"),
        ("(check-sat) (assert (< x 1)) (check-sat) (exit) (get-model) (exit)", "1"),
        ("(define-const weight Real x) (get-value (weight x)) (set-info :note (query results))", "8"),
        ("(define-fun f ((t Real)) Real (let ((query t) (weight 2)) (* weight query))) (weight (f x))", "16"),
        ("(define-fun query ((t Real)) Bool (< t 1)) (define-fun f ((t Real)) Bool (query t)) (assert (f x))", "1"),
        ("(declare-const a Bool) (assert (or a (not a)))", "8"),
        ("(declare-const a Bool) (define-const either Bool (or a (not a))) (assert either)", "8"),
        ("(declare-const a Bool) (define-const k Real (ite a 3 1)) (weight k) (query a)", "16"),
        ("(declare-const a Bool) (define-const query_a Bool a) (assert query_a)", "4"),
    ] {
        assert_eq!(z_and_warnings(&parse(format!("{RANGE}{text}"))), (z.into(), vec![]), "{text}");
    }
    for file in std::fs::read_dir("tests/formats/spellings").unwrap() {
        assert_eq!(Formula::read(file.unwrap().path(), &Options::new()).unwrap().warnings(), [""; 0]);
    }
}

#[test]
fn what_follows_exit_counts_with_one_warning() {
    expect_warning(&parse(format!("{RANGE}(exit) (assert (< x 2)) (assert (< x 1))")), "1", "2:8: this `assert`");
    expect_warning(&parse(format!("{RANGE}(exit) (define-const weight Real x)")), "8", "after `exit`");
}

#[test]
fn a_bracket_that_swallows_a_command_is_refused() {
    for (text, words) in [
        ("(define-fun sq ((a Real)) Real (* a a)\n(define-fun weight () Real x))", "`sq` swallows the `define-fun`"),
        ("(define-fun sq ((a Real)) Real (* a a\n(weight x)))", "`sq` swallows the `weight`"),
        ("(define-fun f ((a Real)) Real (let ((b a)) b\n(query (< x 1))))", "`f` swallows the `query`"),
        ("(set-info :status sat\n(assert (< x 1)))", "`set-info` swallows the `assert`"),
        ("(set-logic QF_LRA\n(declare-const b Bool))", "`set-logic` swallows the `declare-const`"),
        ("(get-value (x)\n(weight x))", "`get-value` swallows the `weight`"),
        ("(check-sat\n(assert (< x 1)))", "`check-sat` swallows the `assert`"),
    ] {
        let (kind, message) = refusal(format!("{RANGE}{text}"));
        assert!(kind == ErrorKind::Invalid && message.starts_with(&format!("2:1: {words} on line 3")), "{message}");
    }
}

#[test]
fn a_boolean_that_only_doubles_z_is_named() {
    let json = |domain: &str, queries: &str| {
        parse(format!(
            r#"{{"domain": [["x", "real", [0, 4]]{domain}], "formula": "(const bool True)", "queries": [{queries}]}}"#
        ))
    };
    expect_warning(&json(r#", ["a", "bool", null]"#, ""), "8", "`a` doubles Z");
    expect_warning(&json("", r#""(var bool a)", "(var bool b)""#), "16", "`a`, `b` doubles Z");
    let through_a_definition = "(declare-const a Bool) (define-const off Bool (not a)) (query off)";
    expect_warning(&parse(format!("{RANGE}{through_a_definition}")), "8", "`a` doubles Z");
    let files = [("support.smt2", RANGE), ("query_0.smt2", "(declare-const a Bool) (assert a)")];
    expect_warning(&folder(&files).unwrap(), "8", "`a` doubles Z");
    let either = r#"{"domain": [["a", "bool", null]], "formula": "(| (var bool a) (~ (var bool a)))"}"#;
    assert_eq!(z_and_warnings(&parse(either)), ("2".into(), vec![]));
}

#[test]
fn a_boolean_that_is_put_to_use_after_the_read_loses_its_warning() {
    let formula = parse(format!("{RANGE}(declare-const a Bool)"));
    expect_warning(&formula, "8", "`a`");
    formula.add_constraint(formula.find("a").unwrap()).unwrap();
    assert_eq!(z_and_warnings(&formula), ("4".into(), vec![]));
}

#[test]
fn what_json_does_not_read_is_named() {
    let json = |types: &str, in_domain: &str, on_top: &str| {
        let domain =
            format!(r#""variables": ["x"], "var_types": {{{types}"x": "real"}}, "var_domains": {{"x": [0, 4]}}"#);
        parse(format!(r#"{{"domain": {{{domain}{in_domain}}}, "formula": "(const bool True)"{on_top}}}"#))
    };
    expect_warning(&json("", "", r#", "weight_function": "(var real x)""#), "4", "`weight_function` is ignored");
    expect_warning(&json("", "", r#", "weights": "(var real x)", "weight": 1"#), "8", "`weight` is ignored");
    expect_warning(&json("", r#", "bounds": {}"#, ""), "4", "`bounds` is ignored");
    expect_warning(&json(r#""a": "bool", "#, "", ""), "4", "`a` has a type");
    expect_warning(&json(r#""x": "bool", "#, "", ""), "4", "this type of `x` is ignored");

    let keys: String = (0..100).map(|index| format!(r#", "key{index}": 0"#)).collect();
    let warnings = json("", "", &keys).warnings();
    assert_eq!((warnings.len(), &warnings[16][..7]), (17, "84 more"));
}

#[test]
fn a_file_that_a_folder_does_not_read_is_named() {
    for name in ["weight_0.smt2", "Query_1.smt2", "query_1.smt", "support2.smt2", "evidence.txt"] {
        expect_warning(
            &folder(&[("support.smt2", RANGE), (name, "")]).unwrap(),
            "4",
            &format!("{name}: this is not read"),
        );
    }
    let clutter = [("support.smt2", RANGE), (".DS_Store", ""), ("README.md", "")];
    assert_eq!(folder(&clutter).unwrap().warnings(), [""; 0]);
}

#[test]
fn warnings_last_through_evidence_and_the_reduction() {
    let (formula, options) =
        (parse(format!("{RANGE}(define-const weights Real x) (assert (or (< x 1) (> x 1)))")), Options::new());
    let (x, solution) = (formula.find("x").unwrap(), formula.solve(&options).unwrap());
    assert_eq!(formula.warnings().len(), 1);
    assert_eq!(solution.given(formula.parse_term("(< x 1)").unwrap()).unwrap().warnings(), formula.warnings());
    for value in [1.0, 2.0] {
        assert_eq!(solution.observe(x, value).unwrap().warnings(), formula.warnings());
    }
    assert_eq!(formula.reduce(&options).unwrap().warnings(), formula.warnings());
}
