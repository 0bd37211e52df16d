//! `solve` as JSON and as a table, with evidence; `explain` and `reduce`.

use serde_json::{Value, json};

use super::*;

fn solve(model: &str, flags: &[&str]) -> Value {
    serde_json::from_str(&output("solve", model, &[&["--json"], flags].concat())).unwrap()
}

fn assert_close(value: &Value, expected: f64) {
    let found = value.as_f64().unwrap_or_else(|| value.as_str().unwrap().parse().unwrap());
    assert!((found / expected - 1.0).abs() < 1e-9, "{found} is not {expected}");
}

#[test]
fn json_has_z_the_queries_and_the_marginals() {
    let answer = solve(RAMP, &[]);
    assert!(answer["z"].is_string() && answer["queries"][0]["probability"].is_string());
    assert_close(&answer["z"], 2.0);
    assert_close(&answer["log_z"], 2f64.ln());
    assert!(answer["error"].as_f64().unwrap() <= 1e-9);
    assert_eq!(answer["queries"][0]["name"], "query_1");
    assert_close(&answer["queries"][0]["probability"], 0.25);
    assert_close(&answer["variables"][0]["mean"], 2.0 / 3.0);
    assert_close(&answer["variables"][0]["variance"], 1.0 / 18.0);
    assert_close(&answer["variables"][1]["mean"], 0.75);
    assert_eq!(answer["warnings"], json!([]));
    assert!(!answer.to_string().contains("_exact"));
    assert_eq!(solve(RAMP, &["--no-marginals", "--threads", "1", "--tolerance", "1e-6"])["variables"], json!([]));
}

#[test]
fn exact_mode_adds_fractions() {
    let answer = solve(RAMP, &["--exact"]);
    assert_eq!(answer["z_exact"], "2");
    assert_eq!(answer["queries"][0]["probability_exact"], "1/4");
    assert_eq!(answer["variables"][0]["mean_exact"], "2/3");
    assert_eq!(answer["variables"][0]["variance_exact"], "1/18");
}

#[test]
fn what_is_undefined_when_z_is_zero_is_null() {
    let model = format!("{RAMP} (assert (> x 2))");
    let answer = solve(&model, &["--exact"]);
    assert_eq!((&answer["z_exact"], &answer["log_z"]), (&json!("0"), &Value::Null));
    assert_eq!(answer["queries"], json!([{"name": "query_1", "probability": null, "probability_exact": null}]));
    assert_eq!(answer["variables"][1].get("mean"), Some(&Value::Null));
    assert_eq!(output("solve", &model, &[]).matches("undefined").count(), 5);
}

#[test]
fn numbers_beyond_a_double_keep_their_digits() {
    for (bound, variance) in [("6e400", "e800"), ("6e-400", "e-800")] {
        let model = format!("(declare-const x Real) (assert (< 0 x {bound}))");
        let number = solve(&model, &["--exact"])["variables"][0]["variance"].as_number().unwrap().to_string();
        let mantissa = number.replace('+', "").strip_suffix(variance).expect(&number).to_owned();
        assert_close(&json!(mantissa), 3.0);
        assert!(output("solve", &model, &["--exact"]).contains(&format!(" 3{variance} ")));
    }
}

#[test]
fn evidence_conditions_and_queries_continue_the_numbering() {
    let answer = solve(RAMP, &["--exact", "--observe", "b=true", "--given", "(> x 0.25)", "--query", "(> x 0.75)"]);
    assert_eq!(answer["z_exact"], "45/32");
    assert_eq!(answer["queries"][0]["probability_exact"], "1/5");
    assert_eq!(answer["queries"][1]["name"], "query_2");
    assert_eq!(answer["queries"][1]["probability_exact"], "7/15");
    assert_eq!(solve(RAMP, &["--exact", "--observe", "x=1/3"])["z_exact"], "4/3");
}

#[test]
fn an_equality_of_measure_zero_is_warned_of() {
    let model = format!("{RAMP} (assert (= (* 2 x) 1))");
    assert_eq!(solve(&model, &[])["warnings"].as_array().unwrap().len(), 1);
    assert!(output("solve", &model, &[]).contains("\nwarning: "));
}

#[test]
fn the_table_sketches_each_density() {
    let table = output("solve", RAMP, &[]);
    let row: Vec<&str> = table.lines().find(|line| line.starts_with("x ")).unwrap().split_whitespace().collect();
    assert_eq!(row, ["x", "0.6666667", "0.05555556", "0", "▁▁▁▁▂▂▃▃▃▄▄▅▅▆▆▆▇▇██", "1"]);
}

#[test]
fn a_mean_far_from_zero_keeps_the_digits_that_matter() {
    let table = output("solve", "(declare-const t Real) (assert (< 1700000000 t 1700000000.25))", &[]);
    assert!(table.contains(" 1700000000.125 "), "{table}");
}

#[test]
fn names_stay_plain_text_in_json_and_on_the_terminal() {
    let model = model_with(&AWKWARD_NAMES);
    let answer = solve(&model, &["--exact", "--observe", "back\\slash=1=0.25"]);
    let names: Vec<&Value> = answer["variables"].as_array().unwrap().iter().map(|entry| &entry["name"]).collect();
    assert_eq!(names, AWKWARD_NAMES);
    assert_eq!(answer["variables"][3]["mean_exact"], "1/4");
    assert!(output("solve", &model, &[]).contains("two\\u{a}lines\\u{1b}[2J"));
    for (subcommand, flags) in [("explain", &[][..]), ("explain", &["--dot"]), ("reduce", &[])] {
        assert!(!output(subcommand, &model, flags).contains('\u{1b}'));
    }
}

#[test]
fn the_reduced_model_has_the_same_answers() {
    let answer = solve(&output("reduce", RAMP, &[]), &["--exact"]);
    assert_eq!((&answer["z_exact"], &answer["queries"][0]["probability_exact"]), (&json!("2"), &json!("1/4")));
}

#[test]
fn explain_names_the_variables_of_the_largest_clique() {
    let model = model_with(&["north", "east"]) + "(assert (< north east))";
    for flags in [&[][..], &["--dot"]] {
        let text = output("explain", &model, flags);
        assert!(text.contains("north") && text.contains("east"), "{text}");
        assert_eq!(text.starts_with("graph"), !flags.is_empty());
    }
}

#[test]
fn explain_keeps_each_name_whole_and_on_one_line() {
    let long = "a long name ".repeat(2000) + "ends";
    for (name, shown, label) in [
        ("two\nlines\u{2028}", r"two\u{a}lines\u{2028}", r"two\\u{a}lines\\u{2028}"),
        (r#"\N "a" &amp;"#, r#"\N "a" &amp;"#, r#"\\N \"a\" &amp;amp;"#),
        (&long, &long, &long),
    ] {
        let formula = mpmi::Formula::new();
        let [x, y] = ["x", name].map(|name| formula.real(name, 0.0, 1.0).unwrap());
        formula.add_constraint(formula.compare(x, mpmi::Relation::Lt, y).unwrap()).unwrap();
        let model = formula.to_smtlib(&mpmi::Options::new()).unwrap();
        let text = output("explain", &model, &[]);
        assert!(text.contains(&format!(" x, {shown}\n")) && text.contains(&format!(" (< x {shown})\n")), "{text}");
        let dot = output("explain", &model, &["--dot"]);
        assert!(dot.split('"').all(|string| string.len() < 16384));
        assert!(dot.replace("\" + \"", "").contains(&format!("[label=\"{label}\",")), "{dot}");
    }
}
