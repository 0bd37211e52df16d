//! Exit statuses and messages.

use super::*;

#[test]
fn a_refusal_exits_1_with_a_message_and_no_output() {
    let (empty, negative) = (&*format!("{RAMP} (assert false)"), &*RAMP.replace("b 3", "b -3"));
    let cases: [(&str, &str, &[&str], &str); 12] = [
        ("solve", "(declare-const x Real)\n(assert (< y 1))", &[], "mpmi: <stdin>:2:12: `y` is not declared\n"),
        ("solve", "(assert |\u{1b}[2J|)", &[], "\\u{1b}[2J"),
        ("solve", "(declare-const height Real)", &["--json"], "`height` is unbounded"),
        ("solve", RAMP, &["--observe", "y=1"], "--observe: the model has no variable `y`"),
        ("solve", RAMP, &["--observe", "x=high"], "--observe x=high: `high` is not a number"),
        ("solve", RAMP, &["--given", "(< x y)"], "--given '(< x y)':1:6: `y` is not declared"),
        ("solve", RAMP, &["--query", "x"], "expected a Bool term"),
        ("solve", RAMP, &["--time-limit", "1e-9"], "time limit"),
        ("solve", RAMP, &["--memory-limit", "0.01K"], "memory limit"),
        ("sample", empty, &[], "Z is 0"),
        ("plot", RAMP, &["-o", "no/such/folder.svg"], "no/such/folder.svg: "),
        ("reduce", negative, &[], "sign"),
    ];
    for (subcommand, model, flags, message) in cases {
        let Output { status, stdout, stderr } = run(subcommand, model, flags);
        let stderr = String::from_utf8(stderr).unwrap();
        assert!(status.code() == Some(1) && stdout.is_empty() && stderr.contains(message), "{flags:?}: {stderr}");
    }
}

#[test]
fn the_time_limit_covers_the_whole_command() {
    let mut child = start("sample", RAMP, &["-n", "1000000000000", "--time-limit", "0.5"]);
    std::io::copy(&mut child.stdout.take().unwrap(), &mut std::io::sink()).unwrap();
    assert!(String::from_utf8(child.wait_with_output().unwrap().stderr).unwrap().contains("time limit"));
}

#[test]
fn the_limits_cover_input_without_end() {
    for (flag, value, message) in [("--memory-limit", "3M", "memory limit"), ("--time-limit", "1e-9", "time limit")] {
        let output =
            Command::new("sh").args(["-c", "yes ' ' | \"$0\" solve - $1 $2", MPMI, flag, value]).output().unwrap();
        assert!(String::from_utf8(output.stderr).unwrap().contains(message));
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_model_that_outgrows_ulimit_is_refused_and_does_not_abort() {
    let folder = tempfile::TempDir::new().unwrap();
    std::fs::write(folder.path().join("model"), endless_chain()).unwrap();
    for (resource, model) in [("-v", "model"), ("-d", "model"), ("-v", "-")] {
        let script = format!("ulimit {resource} 30000 && yes ' ' | \"$0\" solve {model} --exact");
        let output = Command::new("sh").args(["-c", &script, MPMI]).current_dir(&folder).output().unwrap();
        let stderr = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.code() == Some(1) && stderr.contains(" memory "), "{}: {stderr}", output.status);
    }
}

#[test]
fn bad_usage_exits_2() {
    let cases: [&[&str]; 6] = [
        &["--fast"],
        &["--tolerance", "2"],
        &["--threads", "many"],
        &["--observe", "x"],
        &["--time-limit", "0"],
        &["--memory-limit", "500"],
    ];
    for flags in cases {
        assert_eq!(run("solve", RAMP, flags).status.code(), Some(2), "{flags:?}");
    }
    assert_eq!(Command::new(MPMI).output().unwrap().status.code(), Some(2));
}

#[test]
fn a_closed_pipe_ends_the_command_quietly() {
    let mut child = start("sample", RAMP, &["-n", "1000000000000"]);
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}
