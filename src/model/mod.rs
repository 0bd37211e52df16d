//! What a model is: terms in a hash-consed arena, and the lists of those that make up its support and weight.

mod build;
mod densities;
mod evaluate;
mod functions;
mod range;
mod scope;
mod seen;
mod show;
mod table;
mod terms;
mod traits;
mod traverse;
mod trie;
mod warnings;

pub use build::{FOLDED_BITS, Relation};
pub use densities::Density;
pub use range::{Range, Ranger};
pub use scope::Scope;
pub use seen::Seen;
pub use show::is_invisible;
pub(crate) use terms::conditions;
pub use terms::{Form, Function, Id, Node, Sort, Terms, Var};
pub use traits::Linearity;
pub use trie::Trie;

use std::sync::Arc;

use crate::arithmetic::Rational;
use crate::error::{Result, fail};
use table::Table;

/// A hash map with a fast hash and the same iteration order in every run.
pub type Map<K, V> = std::collections::HashMap<K, V, foldhash::fast::FixedState>;
/// The set that goes with [`Map`].
pub type Set<K> = std::collections::HashSet<K, foldhash::fast::FixedState>;

/// A model. Each variable and parameter of `terms` belongs to it, whether it is used or not.
#[derive(Clone, Default)]
pub struct Model {
    pub terms: Terms,
    /// The variables, in the order of their declaration.
    pub variables: Vec<Var>,
    /// The parameters with their current values, in the order of their declaration.
    pub parameters: Vec<(Var, Rational)>,
    /// Boolean terms that all hold.
    pub support: Vec<Id>,
    /// Real terms whose product is the weight.
    pub weights: Vec<Id>,
    /// Named Boolean terms, whose probabilities the command prints. Only [`Model::add_query`] changes them.
    pub queries: Vec<(String, Id)>,
    /// Whether an asserted equality counts with the measure of the variables that it leaves.
    pub point_masses: bool,
    /// The variables that lowering has replaced, with their values in those that remain.
    pub replaced: Arc<Map<Var, Id>>,
    pub doubts: warnings::Doubts,
    query_table: Table,
}

/// Fails unless a variable, parameter or query may have this name.
pub fn check_name(name: &str) -> Result<()> {
    if name.is_empty() || name.contains('\0') {
        fail!(Invalid, "a name must not be empty or hold a NUL");
    }
    Ok(())
}

impl Model {
    /// Declares a variable without bounds.
    pub fn declare(&mut self, name: &str, sort: Sort) -> Result<Id> {
        let variable = self.terms.declare(Some(name), sort)?;
        self.variables.push(variable);
        Ok(self.terms.of(variable))
    }

    /// Declares an integer without bounds.
    pub fn declare_integer(&mut self, name: &str) -> Result<Id> {
        let variable = self.terms.declare_integer(name)?;
        self.variables.push(variable);
        Ok(self.terms.of(variable))
    }

    /// Declares a parameter, which weights may contain and comparisons may not.
    pub fn declare_parameter(&mut self, name: &str, value: Rational) -> Result<Id> {
        let parameter = self.terms.declare_parameter(name)?;
        self.parameters.push((parameter, value));
        Ok(self.terms.of(parameter))
    }

    /// Adds a Boolean term to the support.
    pub fn require(&mut self, term: Id) -> Result<()> {
        self.terms.expect(term, Sort::Bool)?;
        self.support.push(term);
        Ok(())
    }

    /// Multiplies the weight by a real term.
    pub fn add_weight(&mut self, term: Id) -> Result<()> {
        self.terms.expect(term, Sort::Real)?;
        self.weights.push(term);
        Ok(())
    }

    /// Adds a query under a name that no other has.
    pub fn add_query(&mut self, name: &str, term: Id) -> Result<()> {
        self.terms.expect(term, Sort::Bool)?;
        check_name(name)?;
        if self.find_query(name).is_some() {
            fail!(Invalid, "two queries are named `{name:.60}`; choose another name");
        }
        self.query_table.insert(Table::hash(name), self.queries.len() as u32);
        self.queries.push((name.into(), term));
        Ok(())
    }

    /// The query with this name.
    pub fn find_query(&self, name: &str) -> Option<Id> {
        let index = self.query_table.find(Table::hash(name), |index| self.queries[index as usize].0 == name)?;
        Some(self.queries[index as usize].1)
    }
}
