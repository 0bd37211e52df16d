//! Reads a density folder of pywmi. Its files share their variables by name, and nothing else.

use std::path::Path;

use super::domain;
use super::json::Json;
use super::lexer::is_space;
use super::near_miss::stem;
use super::queries::Queries;
use super::report::Report;
use super::script::{self, Role};
use super::source::{io_error, open};
use crate::error::{Result, fail};
use crate::model::Model;
use crate::runtime::Control;

pub fn read(model: &mut Model, folder: &Path, report: &mut Report, control: &Control) -> Result<()> {
    let mut names = file_names(folder).map_err(|error| io_error(error).at(folder.display()))?;
    names.sort_unstable();
    let has = |name: &str| names.iter().any(|own| own == name);
    if !has("support.smt2") {
        fail!(Invalid, "{}: there is no model: a density folder holds `support.smt2`", folder.display());
    }

    for wanted in ["weight.smt2", "domain.json"].into_iter().filter(|wanted| !has(wanted)) {
        let base = |name: &str| name.split('.').next().map(stem);
        if let Some(lookalike) = names.iter().find(|name| base(name) == base(wanted)) {
            fail!(Invalid, "{}: `{lookalike}` would be ignored; name it `{wanted}`, or move it", folder.display());
        }
    }

    for name in names.iter().filter(|name| !is_read(name) && !is_clutter(name)) {
        let known = "`support.smt2`, `weight.smt2`, `query*.smt2` and `domain.json`";
        report.warn_of_file(&folder.join(name), format_args!("this is not read; a density folder holds {known}"));
    }

    if has("domain.json") {
        open(&folder.join("domain.json"), report, control, |text, report| {
            let mut json = Json::new(text.trim_end_matches(is_space), control);
            domain::read(&mut json, model, report)?;
            json.finish()
        })?;
    }
    let mut queries: Vec<&str> = names.iter().filter_map(|name| query_name(name)).collect();
    // Shorter names first, so that query_2 comes before query_10.
    queries.sort_unstable_by_key(|&name| (name.len(), name));
    let weight = has("weight.smt2").then_some(("weight", Role::Weight));
    let parts = [("support", Role::Support)].into_iter().chain(weight);
    let mut found = Queries::default();
    for (name, role) in parts.chain(queries.into_iter().map(|name| (name, Role::Query(name)))) {
        let path = folder.join(format!("{name}.smt2"));
        open(&path, report, control, |text, report| script::extend(model, &mut found, text, role, report, control))?;
    }
    found.add_to(model, control).map_err(|error| error.at(folder.display()))
}

fn query_name(file: &str) -> Option<&str> {
    file.strip_suffix(".smt2").filter(|name| name.starts_with("query"))
}

fn is_read(file: &str) -> bool {
    matches!(file, "support.smt2" | "weight.smt2" | "domain.json") || query_name(file).is_some()
}

/// Whether a file is hidden, or is one that systems and authors leave in any folder.
fn is_clutter(file: &str) -> bool {
    let file = file.to_lowercase();
    [".", "readme", "license", "thumbs.db", "desktop.ini"].iter().any(|start| file.starts_with(start))
}

fn file_names(folder: &Path) -> std::io::Result<Vec<String>> {
    folder.read_dir()?.map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned())).collect()
}
