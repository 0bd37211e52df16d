//! Who may depend on what: the folders of `src/` on each other, and any file on the library of long integers.

use std::path::{Path, PathBuf};

/// The modules of `api` that hold plain values, and their types, which every folder may use.
const PLAIN_VALUES: [&str; 4] = ["error", "number", "options", "Options"];

/// Where dashu may be named. The benchmarks time it, and give it to the solver that they compare with.
const ALLOWED: [&str; 4] = ["src/arithmetic", "benches/figures/integers.rs", "benches/figures/smi.rs", file!()];

/// The files below a folder, with their text.
fn files(folder: impl Into<PathBuf>) -> Vec<(PathBuf, String)> {
    let mut pending = vec![folder.into()];
    let mut files = Vec::new();
    while let Some(path) = pending.pop() {
        if path.is_dir() {
            pending.extend(path.read_dir().unwrap().map(|entry| entry.unwrap().path()));
        } else {
            let text = String::from_utf8_lossy(&std::fs::read(&path).unwrap()).into();
            files.push((path, text));
        }
    }
    files
}

/// The folders in the order of the manual's table.
fn documented_folders() -> Vec<String> {
    let manual = std::fs::read_to_string("docs/architecture.md").unwrap();
    let rows = manual.lines().skip_while(|line| !line.starts_with("| Folder")).take_while(|line| line.starts_with('|'));
    rows.flat_map(|row| row.split('|').nth(1).unwrap().split('`').skip(1).step_by(2)).map(Into::into).collect()
}

/// The paths from the crate's root in a file of `folder` that do not lead to it or to a folder above it.
fn imports_from_below<'a>(text: &'a str, folder: &str, order: &[String]) -> Vec<&'a str> {
    let above = &order[..=order.iter().position(|other| other == folder).unwrap()];
    // The root exports the public types, which belong to `api`.
    let is_allowed = |name: &str| {
        let is_public_type = !name.starts_with(char::is_lowercase);
        PLAIN_VALUES.contains(&name) || above.iter().any(|other| other == if is_public_type { "api" } else { name })
    };
    let first_word = |path: &'a str| path.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap();
    text.split("crate::").skip(1).map(first_word).filter(|name| !is_allowed(name)).collect()
}

#[test]
fn folders_import_only_from_those_above_them() {
    let order = documented_folders();
    for folder in Path::new("src").read_dir().unwrap().map(|entry| entry.unwrap().path()).filter(|path| path.is_dir()) {
        let name = folder.file_name().unwrap().to_str().unwrap();
        assert!(order.iter().any(|other| other == name), "docs/architecture.md does not list `{name}`");
        // The command is a crate of its own, and tests may use anything.
        for (path, text) in
            files(&folder).iter().filter(|file| name != "bin" && !file.0.to_str().unwrap().contains("tests"))
        {
            let wrong = imports_from_below(text, name, &order);
            assert!(
                wrong.is_empty(),
                "{} imports {wrong:?}, against the order in docs/architecture.md",
                path.display()
            );
        }
    }
}

#[test]
fn an_import_from_below_is_found() {
    let text = "use crate::model::Id; use crate::solve::Engine; crate::error::fail!(); use crate::{Solution};";
    assert_eq!(imports_from_below(text, "plan", &documented_folders()), ["solve", ""]);
}

#[test]
fn dashu_is_named_only_in_arithmetic() {
    let all = ["src", "tests", "benches"].into_iter().flat_map(files);
    let mut namers: Vec<PathBuf> = all.filter(|file| file.1.contains("dashu")).map(|file| file.0).collect();
    assert!(namers.iter().any(|path| path == Path::new("src/arithmetic/mod.rs")));
    namers.retain(|path| !ALLOWED.iter().any(|allowed| path.starts_with(allowed)));
    assert!(namers.is_empty(), "use the names that `arithmetic` exports, or num-rational in a test: {namers:?}");
}
