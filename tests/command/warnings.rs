//! Where the warnings about a model's files are printed.

use super::*;

const MISNAMED: &str = "(declare-const x Real) (assert (<= 0 x)) (define-const weights Real (ite (< x 1) 1 0))";

#[test]
fn each_subcommand_prints_a_warning_once() {
    let model = format!("{MISNAMED} (assert (<= x 4))");
    for flags in [&[][..], &["--json"]] {
        assert_eq!(output("solve", &model, flags).matches("`weights`").count(), 1);
    }
    for (subcommand, flags) in [("sample", &[][..]), ("plot", &["-o", "-"]), ("explain", &[]), ("reduce", &[])] {
        let Output { status, stdout, stderr } = run(subcommand, &model, flags);
        let [stdout, stderr] = [stdout, stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert!(status.success() && !stdout.contains("`weights`"), "{subcommand}: {stderr}");
        assert_eq!(stderr.matches("warning: 1:56: `weights`").count(), 1, "{subcommand}: {stderr}");
    }
}

#[test]
fn a_refusal_comes_after_the_warning_that_may_explain_it() {
    let Output { status, stdout, stderr } = run("solve", MISNAMED, &[]);
    let stderr = String::from_utf8(stderr).unwrap();
    assert!(status.code() == Some(1) && stdout.is_empty());
    assert!(stderr.find("`weights`").unwrap() < stderr.find("unbounded").unwrap(), "{stderr}");
}
