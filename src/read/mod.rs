//! Reads models from SMT-LIB, density JSON and density folders.
//!
//! Terms go straight from the text into the arena: no reader builds a syntax tree, and none recurses.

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

use crate::control::Control;
use crate::error::Result;
use crate::model::Model;
use crate::{Formula, Options, Term};
use lexer::{Dialect, Lexer, Token};
use report::Report;
use source::Source;
use term::Parser;

impl Formula {
    /// Reads an SMT-LIB file, a density JSON file or a density folder. The format is told from the content.
    ///
    /// An error in a file starts with `file:line:column:`. What is only doubtful goes into [`Self::warnings`].
    pub fn read(path: impl AsRef<Path>, options: &Options) -> Result<Self> {
        Self::from_reader(options, |model, report, control| match path.as_ref() {
            path if path.is_dir() => folder::read(model, path, report, control),
            path => source::open(path, report, control, |text, report| any_format(model, text, report, control)),
        })
    }

    /// Reads SMT-LIB or density JSON from memory. An error in the text starts with `line:column:`.
    pub fn parse(bytes: &[u8], options: &Options) -> Result<Self> {
        Self::from_reader(options, |model, report, control| {
            let text = source::decode(bytes, control)?;
            Source { path: None, text: &text }.parse(|text| any_format(model, text, report, control))
        })
    }

    fn from_reader(
        options: &Options,
        reader: impl FnOnce(&mut Model, &mut Report, &Control) -> Result<()>,
    ) -> Result<Self> {
        let (mut model, control) = (Model::default(), Control::new(options));
        model.terms.watcher = Some(control.clone());
        let mut report = Report::default();
        reader(&mut model, &mut report, &control)?;
        report.finish(&mut model);
        model.terms.watcher = None;
        Ok(Self::from_model(model))
    }

    /// Builds the SMT-LIB term in `text`, over the names of this formula's variables, parameters and queries.
    pub fn parse_term(&self, text: &str) -> Result<Term> {
        let (mut model, control) = (self.shared.lock(), Control::new(&Options::new()));
        let id = Source { path: None, text }.parse(|text| {
            let mut parser = Parser::new(Lexer::new(text, Dialect::SmtLib), &mut model, &control);
            parser.scope.show_queries();
            let id = parser.term()?;
            parser.lexer.expect(Token::End, "the end of the term")?;
            Ok(id)
        })?;
        Ok(self.shared.term(id))
    }
}

fn any_format(model: &mut Model, text: &str, report: &mut Report, control: &Control) -> source::Parsed<()> {
    let reader = if text.trim_start().starts_with('{') { density::read } else { script::read };
    reader(model, text, report, control)
}
