//! Gathers the warnings of a read, about the parts of its files that are left out or count unexpectedly.

use std::fmt::Display;
use std::path::Path;

use super::source::place;
use crate::error::{Result, fail};
use crate::lower::divides_by_zero;
use crate::model::{Model, Var};
use crate::runtime::Control;

/// Further warnings are only counted.
const MOST_WARNINGS: usize = 16;

/// The part of a file that names a variable, from the one that says least about Z.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Part {
    /// A declaration or a query.
    Aside,
    /// A definition, which anything may use.
    Definition,
    /// The support or the weight.
    Model,
}

#[derive(Default)]
pub struct Report {
    /// The file that is being read.
    pub path: Option<Box<Path>>,
    warnings: Vec<String>,
    omitted: usize,
    /// For each Boolean, by its index, the greatest part that names it.
    mentions: Vec<Part>,
    /// The place of the first division by the number 0, and whether there are others.
    division_by_zero: Option<(String, bool)>,
}

impl Report {
    /// Warns of a place in the text of the current file.
    pub fn warn(&mut self, text: &str, offset: usize, message: impl Display) {
        self.add(|path| format!("{}: {message}", place(path, text, offset)));
    }

    /// Warns of a whole file.
    pub fn warn_of_file(&mut self, path: &Path, message: impl Display) {
        self.add(|_| format!("{}: {message}", path.display()));
    }

    fn add(&mut self, warning: impl FnOnce(Option<&Path>) -> String) {
        if self.warnings.len() < MOST_WARNINGS {
            self.warnings.push(warning(self.path.as_deref()));
        } else {
            self.omitted += 1;
        }
    }

    /// Records where the text names a Boolean. The terms cannot tell, since `(or a (not a))` folds to true.
    pub fn mention(&mut self, boolean: Var, part: Part) {
        if self.mentions.len() <= boolean.index() {
            self.mentions.resize(boolean.index() + 1, Part::Aside);
        }
        self.mentions[boolean.index()] = self.mentions[boolean.index()].max(part);
    }

    pub fn note_division_by_zero(&mut self, text: &str, offset: usize) {
        match &mut self.division_by_zero {
            Some((_, has_others)) => *has_others = true,
            none => *none = Some((place(self.path.as_deref(), text, offset), false)),
        }
    }

    /// Fails if a division by the number 0 is in a branch that can be taken. A solve would, but could not tell where.
    pub fn check_divisions(&self, model: &Model, control: &Control) -> Result<()> {
        match &self.division_by_zero {
            Some((place, has_others)) if divides_by_zero(model, control)? => {
                fail!(Invalid, "{place}: division by zero{}", if *has_others { ", here or further on" } else { "" })
            }
            _ => Ok(()),
        }
    }

    /// Hands the warnings to the model that has been read.
    pub fn finish(mut self, model: &mut Model) {
        let part = |boolean: &Var| self.mentions.get(boolean.index()).copied().unwrap_or(Part::Aside);
        let mut idle = model.variables.clone();
        idle.retain(|variable| !model.terms.is_real(*variable) && part(variable) < Part::Model);
        if !idle.is_empty() {
            let queries: Vec<_> = model.queries.iter().map(|query| query.1).collect();
            let asked = model.terms.scope(&queries);
            let used = model.terms.scope(&[&model.support[..], &model.weights].concat());
            idle.retain(|boolean| used.binary_search(boolean).is_err());
            idle.retain(|boolean| part(boolean) == Part::Aside || asked.binary_search(boolean).is_ok());
        }
        if self.omitted > 0 {
            self.warnings.push(format!("{} more parts of the input are in doubt", self.omitted));
        }
        model.doubts.remarks = self.warnings;
        model.doubts.idle = idle;
    }
}
