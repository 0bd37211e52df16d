//! Reads models from SMT-LIB, density JSON and density folders.
//!
//! Terms go straight from the text into the arena: no reader builds a syntax tree, and none recurses.

mod density;
mod domain;
mod folder;
mod json;
mod lexer;
mod operator;
mod scope;
mod script;
mod source;
mod term;

use std::path::Path;

use crate::control::Control;
use crate::error::Result;
use crate::model::Model;
use crate::{Formula, Options, Term};
use lexer::{Dialect, Lexer, Token};
use source::Source;
use term::Parser;

impl Formula {
    /// Reads an SMT-LIB file, a density JSON file or a density folder. The format is told from the content.
    ///
    /// An error in a file starts with `file:line:column:`.
    pub fn read(path: impl AsRef<Path>, options: &Options) -> Result<Self> {
        let (path, control) = (path.as_ref(), Control::new(options));
        let model = if path.is_dir() { folder::read(path, &control) } else { source::open(path, &control, model) };
        model.map(Self::from_model)
    }

    /// Reads SMT-LIB or density JSON from memory. An error in the text starts with `line:column:`.
    pub fn parse(bytes: &[u8], options: &Options) -> Result<Self> {
        let control = Control::new(options);
        let text = source::decode(bytes, &control)?;
        Source { path: None, text: &text }.parse(|text| model(text, &control)).map(Self::from_model)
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

fn model(text: &str, control: &Control) -> source::Parsed<Model> {
    if text.trim_start().starts_with('{') { density::read(text, control) } else { script::read(text, control) }
}
