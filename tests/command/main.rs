//! The `mpmi` command, run as a user runs it.
#![cfg(feature = "cli")]

mod densities;
mod failures;
mod integers;
mod manual;
mod pictures;
#[cfg(target_os = "linux")]
mod progress;
mod sample;
mod solve;
mod warnings;

use std::io::Write;
use std::process::{Child, Command, Output, Stdio};

const MPMI: &str = env!("CARGO_BIN_EXE_mpmi");
/// The density 2x on the unit interval, and an independent Boolean that is true three times in four.
const RAMP: &str = "(declare-const x Real) (declare-const b Bool) (assert (<= 0 x 1))
    (weight (* x (ite b 3 1))) (query (< x 0.5))";
const AWKWARD_NAMES: [&str; 5] = ["a,b;\"c\"", "<svg>&amp;</text>", "two\nlines\u{1b}[2J", "back\\slash=1", "速度"];

/// A model with a uniform real on the unit interval for each name.
fn model_with(names: &[&str]) -> String {
    let formula = mpmi::Formula::new();
    for name in names {
        formula.real(name, 0.0, 1.0).unwrap();
    }
    formula.to_smtlib(&mpmi::Options::new()).unwrap()
}

/// A chain whose exact messages double in size at each link, so that exact mode never finishes it.
fn endless_chain() -> String {
    let real = |i| format!("(declare-const x{i} Real) (assert (< 0 x{i} 1))");
    let link = |i| format!("(assert (< (/ -100 {}) (- x{i} x{}) (/ 100 {})))", 1301 + i, i - 1, 1009 + i);
    (0..200).map(real).chain((1..200).map(link)).collect()
}

/// Starts a subcommand on a model in standard input.
fn start(subcommand: &str, model: &str, flags: &[&str]) -> Child {
    let mut command = Command::new(MPMI);
    command.args([subcommand, "-"]).args(flags).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    // After bad usage the command is gone before it reads.
    let _ = child.stdin.take().unwrap().write_all(model.as_bytes());
    child
}

fn run(subcommand: &str, model: &str, flags: &[&str]) -> Output {
    start(subcommand, model, flags).wait_with_output().unwrap()
}

/// The standard output of a run that succeeds without a word on standard error.
fn output(subcommand: &str, model: &str, flags: &[&str]) -> String {
    let Output { status, stdout, stderr } = run(subcommand, model, flags);
    assert!(status.success() && stderr.is_empty(), "{status}: {}", String::from_utf8_lossy(&stderr));
    String::from_utf8(stdout).unwrap()
}
