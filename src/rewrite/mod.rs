//! Rewrites of a model's factors that leave Z, and the distribution of its variables, unchanged.
//!
//! A factor is a Boolean term, which counts as 0 or 1, or a real term. The model is their product.

mod bounds;
mod cases;
mod coordinates;
mod decide;
mod definitions;
mod derivatives;
mod extremes;
mod factorise;
mod guards;
mod invert;
mod magnitudes;
mod mixtures;
mod names;
mod noises;
mod states;
mod sum_out;
mod sums;
#[cfg(test)]
mod tests;
mod walk;

pub use bounds::{Bounds, shortened};
pub use cases::{by_booleans, linear_cases};
pub use coordinates::eliminate_definitions;
pub use decide::is_possible;
pub use derivatives::derivatives;
pub use extremes::split_extremes;
pub use factorise::factorise;
pub use magnitudes::magnitudes;
pub use names::name_conditions;
pub use noises::free_noises;
pub use states::chain_states;
pub use sum_out::sum_out;
pub use sums::chain_sums;
pub use walk::with_aliases;

use crate::model::{Id, Var};

/// A model in other variables.
#[derive(Default)]
pub struct Rewritten {
    /// The new factors, factorised, with the Jacobian among them.
    pub factors: Vec<Id>,
    /// Each eliminated real, with its value in terms of the remaining variables.
    pub definitions: Vec<(Var, Id)>,
    /// New unnamed variables, which belong to the model whether the factors use them or not.
    pub added: Vec<Var>,
    pub deltas: Vec<Delta>,
    /// Terms to be replaced before the definitions are put in, which would make them wide.
    pub aliases: Vec<(Id, Id)>,
}

/// A factor that is 1 where a guard on Booleans fails, and Dirac's delta of the difference of two reals where it holds.
#[derive(Clone, Copy)]
pub struct Delta {
    pub guard: Id,
    pub reals: [Var; 2],
}
