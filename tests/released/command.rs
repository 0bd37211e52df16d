//! The command's flags, and the keys and types of its JSON.

use std::process::Command;

use serde_json::{Value, json};

/// What a subcommand prints for a model of the first release.
fn run(subcommand: &str, flags: &str) -> String {
    let mut command = Command::new(env!("CARGO_BIN_EXE_mpmi"));
    let output = command.args([subcommand, "tests/released/0.1.0.smt2"]).args(flags.split(' ')).output().unwrap();
    assert!(output.status.success(), "{subcommand} {flags}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn each_subcommand_takes_its_flags() {
    let limits = "--time-limit 1000 --memory-limit 1G";
    let inference = format!("{limits} --exact --tolerance 1e-6 --threads 1 --observe x=1/2 --given b");
    for (subcommand, flags, start) in [
        ("solve", format!("{inference} --json --no-marginals --query b"), "{"),
        ("sample", format!("{inference} -n 2 --seed 3"), "x,"),
        ("plot", format!("{inference} --var x --var b -o -"), "<svg"),
        ("plot", "--output -".into(), "<svg"),
        ("explain", format!("{limits} --dot"), "graph"),
        ("reduce", limits.into(), "(set-logic"),
    ] {
        assert!(run(subcommand, &flags).starts_with(start), "{subcommand} {flags}");
    }
}

/// Whether `found` has each key of `sample`, with a value of the same type.
fn has_shape(found: &Value, sample: &Value) -> bool {
    match (found, sample) {
        (Value::Object(_), Value::Object(members)) => members.iter().all(|(key, value)| has_shape(&found[key], value)),
        (Value::Array(_), Value::Array(items)) => items.iter().all(|item| has_shape(&found[0], item)),
        _ => std::mem::discriminant(found) == std::mem::discriminant(sample),
    }
}

#[test]
fn json_keeps_its_keys_and_their_types() {
    let sample = json!({
        "z": "", "log_z": 0, "error": 0, "guarantee": "", "z_exact": "", "warnings": [],
        "queries": [{"name": "", "probability": "", "probability_exact": ""}],
        "variables": [{"name": "", "mean": 0, "variance": 0, "mean_exact": "", "variance_exact": ""}],
    });
    let found = run("solve", "--json --exact");
    assert!(has_shape(&serde_json::from_str(&found).unwrap(), &sample), "{found}");
}
