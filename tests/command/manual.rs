//! Runs the samples of docs/formats.md, and the commands in the README.
//!
//! A block that follows a line ending in `NAME`: is saved under that name. In a `console` block each `$` line is run,
//! and must print the lines under it; `...` stands for any text within a line.

use std::path::Path;

use super::*;

#[test]
fn the_manuals_samples_print_what_it_shows() {
    let folder = tempfile::TempDir::new().unwrap();
    let parts: Vec<&str> = include_str!("../../docs/formats.md").split("```").collect();
    assert!(parts.len() > 1);
    for pair in parts.chunks_exact(2) {
        match pair[1].split_once('\n').unwrap() {
            ("console", block) => block.split("$ ").skip(1).for_each(|session| check(session, folder.path())),
            (_, block) => {
                let name = pair[0].trim_end().strip_suffix("`:").and_then(|text| text.rsplit('`').next()).unwrap();
                std::fs::write(folder.path().join(name), block).unwrap();
            }
        }
    }
}

#[test]
fn the_readmes_commands_succeed() {
    let folder = tempfile::TempDir::new().unwrap();
    std::fs::create_dir(folder.path().join("docs")).unwrap();
    std::fs::copy("docs/robot.smt2", folder.path().join("docs/robot.smt2")).unwrap();
    let lines = include_str!("../../README.md").lines().filter_map(|line| line.strip_prefix("target/release/mpmi "));
    let run = |line: &str| Command::new(MPMI).args(line.split(' ')).current_dir(&folder).output().unwrap();
    let outputs: Vec<Output> = lines.map(run).collect();
    assert!(!outputs.is_empty() && outputs.iter().all(|output| output.status.success()), "{outputs:?}");
}

fn check(session: &str, folder: &Path) {
    let (line, expected) = session.split_once('\n').unwrap();
    let script = format!("mpmi() {{ \"$0\" \"$@\"; }}; {line}");
    let output = Command::new("sh").args(["-c", &script, MPMI]).current_dir(folder).output().unwrap();
    let found = String::from_utf8(output.stdout).unwrap();
    let matches = |(found, expected): (&str, &str)| match expected.split_once("...") {
        Some((start, end)) => found.starts_with(start) && found.ends_with(end),
        None => found == expected,
    };
    let agrees = found.lines().count() == expected.lines().count() && found.lines().zip(expected.lines()).all(matches);
    assert!(agrees && output.status.success(), "{line}\n{found}{}", String::from_utf8_lossy(&output.stderr));
}

#[test]
fn the_manual_page_and_the_completions_hold_each_subcommand_and_its_flags() {
    let folder = tempfile::TempDir::new().unwrap();
    let generate = |path: &Path| Command::new(MPMI).arg("generate").arg(path).output().unwrap().status.code();
    assert_eq!((generate(folder.path()), generate(&folder.path().join("missing"))), (Some(0), Some(1)));
    for file in ["mpmi.1", "mpmi.bash", "_mpmi", "mpmi.fish"] {
        let text = std::fs::read_to_string(folder.path().join(file)).unwrap().replace("\\-", "-");
        for word in ["solve", "explain", "sample", "plot", "reduce", "no-marginals", "dot", "seed", "time-limit"] {
            assert!(text.contains(word), "{file} lacks {word}");
        }
        assert!(!text.contains("generate"), "{file}");
    }
}
