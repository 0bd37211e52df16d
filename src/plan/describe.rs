//! Names a clique in errors.

use super::Plan;
use crate::error::{Error, ErrorKind};
use crate::model::Var;

/// How many names or pub constraints a report lists.
pub const LISTED: usize = 12;

/// Some names with commas between them, and how many more there are.
pub fn listed(names: &[String]) -> String {
    let more = names.len().checked_sub(LISTED + 1).map(|more| format!(" and {} more", more + 1));
    names[..names.len().min(LISTED)].join(", ") + &more.unwrap_or_default()
}

impl Plan {
    pub fn names(&self, variables: &[Var]) -> Vec<String> {
        variables.iter().map(|&variable| self.terms.show_variable(variable)).collect()
    }

    /// Names a clique's variables, for an error.
    pub fn describe(&self, clique: u32) -> String {
        let scope = &self.clique(clique).scope;
        let names = listed(&self.names(&scope.variables().collect::<Vec<_>>()));
        let (reals, booleans) = (scope.reals.len(), scope.booleans.len());
        format!(
            "{reals} reals and {booleans} Booleans are tied into one clique ({names}), and `mpmi explain` shows by what"
        )
    }

    /// An error that names the clique, if that is large and has run into a limit.
    pub fn blame(&self, clique: u32, error: Error) -> Error {
        let scope = &self.clique(clique).scope;
        let is_large = scope.reals.len() > 2 || scope.booleans.len() > super::FEW_BOOLEANS;
        match error.kind() {
            kind @ (ErrorKind::Limit | ErrorKind::MemoryLimit) if is_large => {
                Error::new(kind, format!("{error}: {}", self.describe(clique)))
            }
            _ => error,
        }
    }
}
