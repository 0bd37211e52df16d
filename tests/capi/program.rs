//! Compiles and runs programs against the library that cargo has built for the tests.

use std::env::{self, consts};
use std::path::{Path, PathBuf};
use std::process::Command;

/// How a program gets the library.
#[derive(Clone, Copy, Debug)]
pub enum Link {
    Shared,
    Static,
    /// The program loads it itself.
    AtRunTime,
}

/// A file of the repository.
pub fn source(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// A folder for what the tests make.
pub fn scratch(name: &str) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("capi").join(name);
    std::fs::create_dir_all(&folder).unwrap();
    folder
}

/// The folder in which cargo leaves the libraries, beside the test's own executable.
pub fn libraries() -> PathBuf {
    env::current_exe().unwrap().parent().unwrap().into()
}

pub fn shared_library() -> PathBuf {
    libraries().join(format!("libmpmi{}", consts::DLL_SUFFIX))
}

/// The command that the environment variable names, with its arguments, or else `default`.
pub fn tool(variable: &str, default: &str) -> Command {
    let line = env::var(variable).unwrap_or_else(|_| default.into());
    let mut words = line.split_whitespace();
    let mut command = Command::new(words.next().unwrap_or(default));
    command.args(words);
    command
}

/// Runs a command, which must succeed and leave standard error empty, and returns what it printed.
#[track_caller]
pub fn run(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    let (stdout, stderr) = (String::from_utf8_lossy(&output.stdout), String::from_utf8_lossy(&output.stderr));
    assert!(output.status.success() && stderr.is_empty(), "{command:?}: {}\n{stdout}{stderr}", output.status);
    stdout.into()
}

/// Compiles a C or C++ file with all warnings as errors, and returns the command that runs it.
#[track_caller]
pub fn compile(file: &Path, link: Link) -> Command {
    let executable = scratch(&format!("{link:?}")).join(file.file_stem().unwrap());
    let is_c = file.extension().is_some_and(|extension| extension == "c");
    let (mut compiler, standard) =
        if is_c { (tool("CC", "cc"), "-std=c11") } else { (tool("CXX", "c++"), "-std=c++17") };
    compiler
        .args([standard, "-g", "-Wall", "-Wextra", "-Wpedantic", "-Werror", "-pthread", "-I"])
        .arg(source("include"));
    compiler.arg(file).arg("-o").arg(&executable);
    match link {
        Link::Shared => compiler.arg(shared_library()).arg(format!("-Wl,-rpath,{}", libraries().display())),
        Link::Static => compiler.arg(libraries().join("libmpmi.a")),
        Link::AtRunTime => &mut compiler,
    };
    run(compiler.args(["-lm", "-ldl"]));
    let mut command = tool("MPMI_TEST_RUNNER", "env");
    command.arg(executable);
    command
}
