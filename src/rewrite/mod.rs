//! Rewrites of a model's factors that leave Z, and the distribution of its variables, unchanged.
//!
//! A factor is a Boolean term, which counts as 0 or 1, or a real term. The model is their product.

mod factorise;

pub use factorise::factorise;

use smallvec::SmallVec;

use crate::model::{Id, Terms, Var};

/// The real variables in some terms, in order.
fn reals(terms: &Terms, roots: &[Id]) -> SmallVec<[Var; 4]> {
    let mut scope = terms.scope(roots);
    scope.retain(|variable| terms.is_real(*variable));
    scope
}
