//! Density JSON and density folders.

use tempfile::TempDir;

use super::*;

pub fn folder(files: &[(&str, &str)]) -> mpmi::Result<Formula> {
    let folder = TempDir::new().unwrap();
    files.iter().for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
    Formula::read(folder.path(), &Options::new())
}

#[test]
fn bounds_are_exact_and_unused_booleans_count() {
    let text = r#"{"formula": "(const bool TRUE)", "domain": [["x", "real", [0.1, 3e-1]], ["a", "bool", null]]}"#;
    assert_eq!(answers(&parse(text)), ["2/5"]);
}

#[test]
fn a_domain_of_reals_alone_takes_its_booleans_from_the_terms() {
    let formula = parse(
        r#"{"domain": [["a (b)", "real", [0, 2]]], "weights": "(var real a (b))",
        "formula": "(| (var bool on) (< (var real a (b)) (const int 1)))", "queries": null}"#,
    );
    assert_eq!(variable_names(&formula), ["a (b)", "on"]);
    assert_eq!(answers(&formula), ["5/2"]);
}

#[test]
fn bad_json_is_refused_with_the_place_and_the_cause() {
    let cases = [
        (r#""weights": "(const real 1)"}"#, "1:1:", "`formula` is missing"),
        (r#""formula": "(var real y)"}"#, "2:13:", "`y` is not declared"),
        (r#""formula": "(var bool x)"}"#, "2:13:", "Bool"),
        (r#""formula": "(~ (tan (var real x)))"}"#, "2:17:", "`tan`"),
        (r#""formula": "(~ (const real nan))"}"#, "2:16:", "`nan`"),
        (r#""formula": "\u0020(~ (const real nan))"}"#, "2:12:", "`nan`"),
        (r#""formula": "(~ (const bool True)"}"#, "2:13:", "never closed"),
        (r#""formula": "(const bool True) x"}"#, "2:31:", "`x`"),
        ("\"formula\":\u{a0}1}", "2:11:", "U+00A0"),
        (r#""formula": 1}"#, "2:12:", "string"),
        (r#""formula": "(const bool True)", "weight": "(const real 2)"}"#, "2:43:", "write `weights`"),
        (r#""formula": "(const bool True)", "formula": "(const bool False)"}"#, "2:44:", "twice"),
        (r#""formula": "(const bool True)"} {}"#, "2:33:", "trailing"),
    ];
    for (text, place, cause) in cases {
        let message = refusal(format!("{{\"domain\": [[\"x\", \"real\", [0, 1]]],\n{text}")).1;
        assert!(message.starts_with(place) && message.contains(cause), "{text}: {message}");
    }
}

#[test]
fn bad_domains_are_refused() {
    let cases = [
        (r#"[["x", "real", [1, 0]]]"#, "bounds of `x`"),
        (r#"[["x", "real", [Infinity, null]]]"#, "bounds of `x`"),
        (r#"[["x", "real", [0]]]"#, "bounds of `x`"),
        (r#"[["x", "real", [0, 1, 2]]]"#, "bounds of `x`"),
        (r#"[["x", "real", [0, NaN]]]"#, "NaN"),
        (r#"[["x", "text", [0, 1]]]"#, "`text`"),
        (r#"[["x"]]"#, "[name, sort, bounds]"),
        (r#"[["x", "bool", null], ["x", "bool", null]]"#, "already declared"),
        (r#"{"variables": ["x"], "var_types": {}}"#, "var_types"),
        (r#"{"variables": [], "var_types": {}, "var_domains": {"x": [0, 1]}}"#, "variables"),
    ];
    for (domain, cause) in cases {
        let message = refusal(format!(r#"{{"formula": "(const bool True)", "domain": {domain}}}"#)).1;
        assert!(message.contains(cause), "{domain}: {message}");
    }
}

#[test]
fn a_folder_joins_its_files_by_the_names_of_variables() {
    let (x, y, a) = ("(declare-fun x () Real)", "(declare-fun y () Real)", "(declare-fun a () Bool)");
    let formula = folder(&[
        ("domain.json", r#"{"variables": ["x"], "var_types": {"x": "real"}, "var_domains": {"x": [0, 2]}}"#),
        ("support.smt2", &format!("{y}{x}{a} (assert (<= -1 y x)) (assert (or a (< y 0.5))) (check-sat)")),
        ("weight.smt2", &format!("{a}{x} (assert (ite a (* 0.25 (pow x 2.0)) 1))")),
        ("query_10.smt2", "(assert true)"),
        ("query_2.smt2", &format!("{x}{y} (assert (< (+ x y) 1))")),
        ("notes.txt", "not a model"),
    ]);
    let formula = formula.unwrap();
    assert_eq!(variable_names(&formula), ["x", "y", "a"]);
    assert_eq!(query_names(&formula), ["query_2", "query_10"]);
    assert_eq!(answers(&formula), [PLAIN_ANSWERS[0], PLAIN_ANSWERS[1], "1"]);
}

#[test]
fn an_error_in_a_folder_names_its_file() {
    let message = |files| folder(files).err().unwrap().to_string();
    assert!(message(&[("weight.smt2", "(assert 1)")]).contains("holds `support.smt2`"));
    let clash = [("support.smt2", "(declare-const x Bool)"), ("weight.smt2", "\n(declare-const x Real)")];
    assert!(message(&clash).contains("weight.smt2:2:16: "));
    assert!(message(&[("support.smt2", "(assert true)"), ("Weights.smt", "")]).contains("name it `weight.smt2`"));
    let blank = [("support.smt2", "(assert true)"), ("weight.smt2", "(declare-const x Real)")];
    assert!(message(&blank).contains("weight.smt2:1:1: there is no weight"));
}
