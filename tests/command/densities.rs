//! Densities without bounds, and moments that do not exist.

use super::*;

/// `c` has no mean, `t` has a mean and no variance, and `n` has both.
const TAILS: &str = "(declare-const c Real) (declare-const t Real) (declare-const n Real)
    (weight (* (cauchy c 0 1) (student t 2 50 1) (laplace n 3 1)))";

#[test]
fn a_missing_moment_blanks_only_itself() {
    let report: serde_json::Value = serde_json::from_str(&output("solve", TAILS, &["--json"])).unwrap();
    let moments = |index: usize| {
        ["mean", "variance"]
            .map(|key| report["variables"][index][key].as_f64().map(|value| (value * 1e6).round() / 1e6))
    };
    assert_eq!([0, 1, 2].map(moments), [[None, None], [Some(50.0), None], [Some(3.0), Some(2.0)]]);

    let table = output("solve", TAILS, &[]);
    let rows: Vec<Vec<&str>> = table.lines().skip(3).map(|line| line.split_whitespace().collect()).collect();
    // The Cauchy quantile of 0.025 is -tan(0.475 pi).
    assert_eq!(rows[0][..4], ["c", "undefined", "undefined", "-12.7"], "{table}");
    assert_eq!(rows[1][..3], ["t", "50", "undefined"], "{table}");
    assert_eq!(rows[2][..4], ["n", "3", "2", "-2.7"], "{table}");
}

#[test]
fn a_mean_that_cancels_is_zero_without_a_variance_too() {
    let table = output("solve", "(declare-const t Real) (weight (student t 2 0 1))", &[]);
    assert_eq!(table.lines().last().unwrap().split_whitespace().take(3).collect::<Vec<_>>(), ["t", "0", "undefined"]);
}

#[test]
fn heavy_tails_are_drawn_and_sampled() {
    let picture = output("plot", TAILS, &["-o", "-"]);
    assert!(picture.contains("</svg>") && !["no density", "NaN", "inf"].iter().any(|word| picture.contains(word)));

    // Half of a Cauchy density lies within one scale. The margin is four standard errors.
    let samples = output("sample", TAILS, &["-n", "1600"]);
    let firsts = samples.lines().skip(1).map(|line| line.split(',').next().unwrap().parse::<f64>().unwrap());
    assert!(firsts.filter(|c| c.abs() < 1.0).count().abs_diff(800) < 80);
}

#[test]
fn a_smooth_weight_is_not_reduced() {
    let refusal = run("reduce", "(declare-const x Real) (assert (< 0 x 1)) (weight (exp x))", &[]);
    assert!(String::from_utf8_lossy(&refusal.stderr).contains("(exp x) is no polynomial"), "{refusal:?}");
}

#[test]
fn a_marginal_that_misses_the_tolerance_is_named_and_the_others_are_printed() {
    // The variance of `slow` exists, but so much of it lies so far out that no window holds it.
    let model = "(declare-const slow Real) (declare-const y Real) (assert (< 0 y 1)) (weight (student slow 2.02 0 1))";
    let report: serde_json::Value = serde_json::from_str(&output("solve", model, &["--json"])).unwrap();
    assert!(report["variables"][0]["variance"].is_null(), "{report}");
    assert!((report["variables"][1]["mean"].as_f64().unwrap() - 0.5).abs() < 1e-9, "{report}");
    let warning = report["warnings"][0].as_str().unwrap();
    assert!(warning.contains("`slow`") && warning.contains("error may be as large as"), "{warning}");
    let table = output("solve", model, &[]);
    assert!(table.lines().any(|line| line.split_whitespace().eq(["slow", "inaccurate", "inaccurate"])), "{table}");
}
