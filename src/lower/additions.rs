//! What has been added to a model since it was lowered. It is lowered term by term, as a query is.

use std::borrow::Cow;
use std::sync::OnceLock;

use super::Lowered;
use crate::error::Result;
use crate::model::{Id, Model, Terms, Trie, Var};
use crate::runtime::Control;

/// The lists go on where those of the written model end. None holds a new integer.
#[derive(Clone, Default)]
pub struct Additions {
    /// An extension of the lowered model's arena that holds them, if there are any.
    pub terms: Option<Terms>,
    pub variables: Trie<Var>,
    pub support: Trie<Id>,
    pub weights: Trie<Id>,
}

impl Additions {
    pub fn factors(&self) -> impl Iterator<Item = Id> {
        self.support.values().chain(self.weights.values()).copied()
    }
}

impl Lowered {
    /// The same model with further additions.
    pub fn with_additions(&self, added: Additions) -> Self {
        Self {
            written: self.written.clone(),
            changed: self.changed.clone(),
            integers: self.integers.clone(),
            defined: self.defined.clone(),
            curved: self.curved.clone(),
            added,
            ranges: OnceLock::new(),
            domains: OnceLock::new(),
        }
    }

    /// The variables as they were written, in the order of their declaration.
    pub fn variables(&self) -> impl Iterator<Item = Var> {
        self.written.variables.iter().chain(self.added.variables.values()).copied()
    }

    pub fn variable_count(&self) -> usize {
        self.written.variables.len() + self.added.variables.len()
    }

    /// The written model with its additions.
    pub(super) fn whole(&self) -> Cow<'_, Model> {
        let Some(terms) = &self.added.terms else { return Cow::Borrowed(&self.written) };
        let mut model = Model::clone(&self.written);
        (model.terms, model.variables) = (terms.clone(), self.variables().collect());
        model.support.extend(self.added.support.values());
        model.weights.extend(self.added.weights.values());
        Cow::Owned(model)
    }

    /// The model to solve, with its additions, in an arena that holds those.
    pub fn model_in(&self, terms: Terms, control: &Control) -> Result<Model> {
        let mut model = self.model().clone();
        model.terms = terms;
        model.variables.extend(self.added.variables.values());
        for factor in self.added.factors() {
            control.tick()?;
            let factor = self.term(&mut model.terms, factor, control)?;
            model.weights.push(factor);
        }
        Ok(model)
    }
}
