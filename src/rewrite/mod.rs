//! Rewrites of a model's factors that leave Z, and the distribution of its variables, unchanged.
//!
//! A factor is a Boolean term, which counts as 0 or 1, or a real term. The model is their product.

mod booleans;
mod bounds;
mod cases;
mod constraints;
mod coordinates;
mod definitions;
mod derivatives;
mod factorise;
mod long_sums;
mod readings;
mod signs;
mod substitution;
mod summands;
#[cfg(test)]
mod tests;
mod walk;

pub use booleans::{
    as_extreme, encode_groups, expand_extremes, fix_booleans, name_conditions, substitute_defined, sum_out,
};
pub use bounds::{Bounds, shortened};
pub use cases::{by_booleans, distinct_forms, linear_cases};
pub use constraints::Constraints;
pub use coordinates::{chain_states, chain_sums, eliminate_definitions, free_noises};
pub use definitions::{
    Definitions, Skeleton, Split, find_definitions, find_partial_definitions, has_plane, join_meetings,
};
pub use derivatives::derivatives;
pub use factorise::{factorise, take_apart};
pub use long_sums::{count_sums, order_sums};
pub use readings::merge_readings;
pub use signs::{Signs, magnitudes};
pub use substitution::{Delta, Pivot, Rewritten, Substitution, pivot};
pub use summands::{Summands, with_totals_hoisted};
pub use walk::{is_within, replace, with_aliases};
