//! Holds the header against the source, the recorded ABI and the library's symbols.
//!
//! With `UPDATE=1`, the header is written anew and new declarations are added to the record. None is ever removed.

use std::collections::BTreeSet;
use std::fs;

use crate::declarations::{self, Declaration};
use crate::program::{run, shared_library, source, tool};

const HOW_TO_UPDATE: &str = "run `UPDATE=1 cargo test --test capi header`";

fn updating() -> bool {
    std::env::var_os("UPDATE").is_some()
}

fn generate() -> String {
    let mut config = cbindgen::Config::from_file(source("cbindgen.toml")).unwrap();
    config.after_includes = Some(format!(
        "\n// The version of this header.\n#define MPMI_VERSION \"{}\"\n#define MPMI_VERSION_MAJOR {}\n\
         #define MPMI_VERSION_MINOR {}\n#define MPMI_VERSION_PATCH {}",
        env!("CARGO_PKG_VERSION"),
        env!("CARGO_PKG_VERSION_MAJOR"),
        env!("CARGO_PKG_VERSION_MINOR"),
        env!("CARGO_PKG_VERSION_PATCH"),
    ));
    let mut header = Vec::new();
    let builder = cbindgen::Builder::new().with_config(config).with_src(source("src/capi/mod.rs"));
    builder.generate().unwrap().write(&mut header);
    // cbindgen puts a space after the two types that cbindgen.toml renames to pointers.
    String::from_utf8(header).unwrap().replace("char * ", "char *").replace("mpmi_formula * ", "mpmi_formula *")
}

#[test]
fn header_is_current_and_keeps_the_recorded_abi() {
    let (header, generated) = (source("include/mpmi.h"), generate());
    if updating() {
        fs::write(&header, &generated).unwrap();
    }
    assert!(fs::read_to_string(header).unwrap() == generated, "include/mpmi.h is stale; {HOW_TO_UPDATE}");

    let path = source("packaging/abi.txt");
    let record = fs::read_to_string(&path).unwrap();
    let recorded: BTreeSet<_> = record.lines().filter(|line| !line.starts_with("//")).map(String::from).collect();
    let current: BTreeSet<_> = declarations::all().iter().map(Declaration::to_string).collect();
    let broken: Vec<_> = recorded.difference(&current).collect();
    assert!(broken.is_empty(), "these released declarations were removed or changed: {broken:#?}");
    let added: String = current.difference(&recorded).flat_map(|line| [line, "\n"]).collect();
    if updating() {
        fs::write(path, record + &added).unwrap();
    } else {
        assert!(added.is_empty(), "packaging/abi.txt lacks these; {HOW_TO_UPDATE}\n{added}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn library_exports_just_the_declared_functions() {
    let symbols = run(tool("NM", "nm").args(["--dynamic", "--defined-only"]).arg(shared_library()));
    let exported: BTreeSet<_> = symbols.lines().map(|line| line.rsplit(' ').next().unwrap().to_owned()).collect();
    let declared = declarations::all().into_iter().filter_map(|declaration| match declaration {
        Declaration::Function { name, .. } => Some(name),
        _ => None,
    });
    assert_eq!(exported, declared.collect());
    assert!(exported.iter().all(|name| name.starts_with("mpmi_")));
}
