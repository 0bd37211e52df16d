//! What a reader found doubtful in a model's files.

use super::{Model, Var};

/// How many Booleans a warning lists.
const LISTED: usize = 12;

#[derive(Clone, Default, PartialEq)]
pub struct Doubts {
    /// Warnings that hold whatever is added to the model.
    pub remarks: Vec<String>,
    /// The Booleans that neither the support nor the weight named when they were read.
    pub idle: Vec<Var>,
}

impl Model {
    /// The warnings about the files that the model was read from.
    pub fn warnings(&self) -> Vec<String> {
        let mut idle = self.doubts.idle.clone();
        if !idle.is_empty() {
            let used = self.terms.scope(&[&self.support[..], &self.weights].concat());
            idle.retain(|boolean| used.binary_search(boolean).is_err());
        }
        let names: Vec<String> = idle.iter().take(LISTED).map(|&v| format!("`{:.60}`", self.terms.name(v))).collect();
        let names = names.join(", ");
        let subject = match idle.len() {
            0 => return self.doubts.remarks.clone(),
            1 => format!("the Boolean {names} doubles Z"),
            2..=LISTED => format!("each of the Booleans {names} doubles Z"),
            count => format!("each of the Booleans {names} and {} more doubles Z", count - LISTED),
        };
        let doubling = format!("{subject}, although neither the support nor the weight names it");
        self.doubts.remarks.iter().cloned().chain([doubling]).collect()
    }
}
