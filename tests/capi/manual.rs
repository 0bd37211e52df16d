//! Runs every code sample in README.md and docs/*.md.
//!
//! The convention, by the word after a block's opening fence:
//! - `c`, `cpp`, `python`, `rust`: a sample. It runs by itself, and must succeed with no warning and nothing on
//!   standard error. C, C++ and Rust without a `main` become the body of one, with the usual headers; Rust may use `?`.
//! - `output`: exactly what the sample before it prints.
//! - any word followed by `file=NAME`: a file that the page's later samples find in their working folder.
//! - anything else (`sh`, `text`, `cmake`) is not run.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::program::{Link, compile, libraries, run, scratch, shared_library, source, tool};

struct Block {
    line: usize,
    info: String,
    body: String,
}

fn blocks(page: &str) -> Vec<Block> {
    let (mut lines, mut blocks) = ((1..).zip(page.lines()), Vec::new());
    while let Some((line, info)) = lines.find_map(|(line, text)| Some((line, text.trim().strip_prefix("```")?))) {
        let body = lines.by_ref().map(|line| line.1).take_while(|text| text.trim() != "```");
        blocks.push(Block { line, info: info.into(), body: body.flat_map(|text| [text, "\n"]).collect() });
    }
    blocks
}

fn whole_program(language: &str, body: &str) -> String {
    let includes = |headers: &[&str]| headers.iter().map(|name| format!("#include <{name}>\n")).collect::<String>();
    match language {
        _ if body.contains(" main(") => body.into(),
        "c" => format!("{}int main(void) {{\n{body}}}\n", includes(&["math.h", "mpmi.h", "stdio.h", "stdlib.h"])),
        "cpp" => format!("{}int main() {{\n{body}}}\n", includes(&["iostream", "mpmi.hpp"])),
        "rust" => format!("fn main() -> Result<(), Box<dyn std::error::Error>> {{\n{body}Ok(())\n}}\n"),
        _ => body.into(),
    }
}

/// Runs the samples in one language. `prepare` turns a source file into the command that runs it.
fn run_samples(language: &str, extension: &str, prepare: impl Fn(&Path) -> Command) {
    let pages = fs::read_dir(source("docs")).unwrap().map(|entry| entry.unwrap().path());
    let mut samples = 0;
    for page in pages.filter(|path| path.extension().is_some_and(|end| end == "md")).chain([source("README.md")]) {
        let name = format!("{}_{language}", page.file_stem().unwrap().display()).replace('-', "_");
        let (folder, blocks) = (scratch(&name), blocks(&fs::read_to_string(&page).unwrap()));
        for (index, block) in blocks.iter().enumerate() {
            if let Some((_, file)) = block.info.split_once(" file=") {
                fs::write(folder.join(file), &block.body).unwrap();
            } else if block.info == language {
                let file = folder.join(format!("{name}_line_{}.{extension}", block.line));
                fs::write(&file, whole_program(language, &block.body)).unwrap();
                let printed = run(prepare(&file).current_dir(&folder));
                if let Some(expected) = blocks.get(index + 1).filter(|next| next.info == "output") {
                    assert_eq!(printed, expected.body, "{}:{}", page.display(), block.line);
                }
                samples += 1;
            }
        }
    }
    assert!(samples > 0, "the manual has no {language} sample");
}

#[test]
fn c_samples_run() {
    run_samples("c", "c", |file| compile(file, Link::Shared));
}

#[test]
fn rust_samples_run() {
    run_samples("rust", "rs", |file| {
        let (executable, library) = (file.with_extension(""), libraries().join("libmpmi.rlib"));
        let mut rustc = tool("RUSTC", "rustc");
        rustc.args(["--edition=2024", &format!("--extern=mpmi={}", library.display()), "-L"]).arg(libraries());
        run(rustc.arg(file).arg("-o").arg(&executable));
        Command::new(executable)
    });
}

#[test]
#[ignore = "needs a C++ compiler"]
fn cpp_samples_run() {
    run_samples("cpp", "cpp", |file| compile(file, Link::Shared));
}

#[test]
#[ignore = "needs Python with NumPy and pysmt"]
fn python_samples_run() {
    // The package as a wheel lays it out, around the library under test.
    let (site, package) = (scratch("python"), scratch("python/mpmi"));
    let modules = fs::read_dir(source("bindings/python/mpmi")).unwrap().map(|entry| entry.unwrap().path());
    for file in modules.filter(|path| path.is_file()).chain([source("include/mpmi.h"), shared_library()]) {
        fs::copy(&file, package.join(file.file_name().unwrap())).unwrap();
    }
    run_samples("python", "py", |file| {
        let mut python = tool("PYTHON", "python3");
        python.env("PYTHONPATH", &site).arg(file);
        python
    });
}
