//! Reads models from SMT-LIB, density JSON and density folders.
//!
//! Terms go straight from the text into the arena: no reader builds a syntax tree, and none recurses.

mod declared;
mod density;
mod domain;
mod folder;
mod json;
mod lexer;
mod near_miss;
mod operator;
mod queries;
mod report;
mod scope;
mod script;
mod skip;
mod source;
mod term;

use std::path::Path;

use crate::error::Result;
use crate::model::{Id, Model};
use crate::runtime::Control;
use lexer::{Dialect, Lexer, Token};
use report::Report;
use source::Source;
use term::Parser;

/// The model in a file or a folder.
pub fn path(path: &Path, control: &Control) -> Result<Model> {
    with_report(control, |model, report| match path {
        path if path.is_dir() => folder::read(model, path, report, control),
        path => source::open(path, report, control, |text, report| any_format(model, text, report, control)),
    })
}

/// The model in the bytes of a file.
pub fn bytes(bytes: &[u8], control: &Control) -> Result<Model> {
    with_report(control, |model, report| {
        let text = source::decode(bytes, control)?;
        Source { path: None, text: &text }.parse(|text| any_format(model, text, report, control))
    })
}

/// One SMT-LIB term over a model's names.
pub fn term(model: &mut Model, text: &str, control: &Control) -> Result<Id> {
    Source { path: None, text }.parse(|text| {
        let mut parser = Parser::new(Lexer::new(text, Dialect::SmtLib), model, control);
        parser.scope.show_queries();
        let id = parser.term()?;
        parser.lexer.expect(Token::End, "the end of the term")?;
        Ok(id)
    })
}

fn with_report(control: &Control, reader: impl FnOnce(&mut Model, &mut Report) -> Result<()>) -> Result<Model> {
    let mut model = Model::default();
    model.terms.watcher = Some(control.clone());
    let mut report = Report::default();
    reader(&mut model, &mut report)?;
    model.terms.watcher = None;
    report.check_divisions(&model, control)?;
    report.finish(&mut model);
    Ok(model)
}

fn any_format(model: &mut Model, text: &str, report: &mut Report, control: &Control) -> source::Parsed<()> {
    let reader = if text.trim_start().starts_with('{') { density::read } else { script::read };
    reader(model, text, report, control)
}
