//! The library of long integers stays behind `src/arithmetic`, so that it can be replaced and no test relies on it.

use std::path::{Path, PathBuf};

/// Where it may be named. The benchmarks time it, and give it to the solver that they compare with.
const ALLOWED: [&str; 4] = ["src/arithmetic", "benches/figures/integers.rs", "benches/figures/smi.rs", file!()];

#[test]
fn dashu_is_named_only_in_arithmetic() {
    let mut pending = Vec::from(["src", "tests", "benches"].map(PathBuf::from));
    let mut namers = Vec::new();
    while let Some(path) = pending.pop() {
        if path.is_dir() {
            pending.extend(path.read_dir().unwrap().map(|entry| entry.unwrap().path()));
        } else if String::from_utf8_lossy(&std::fs::read(&path).unwrap()).contains("dashu") {
            namers.push(path);
        }
    }
    assert!(namers.iter().any(|path| path == Path::new("src/arithmetic/mod.rs")));
    namers.retain(|path| !ALLOWED.iter().any(|allowed| path.starts_with(allowed)));
    assert!(namers.is_empty(), "use the names that `arithmetic` exports, or num-rational in a test: {namers:?}");
}
