//! Rewrites of the Boolean structure. They keep the reals as they are.

mod extremes;
mod names;
mod sum_out;

pub use extremes::expand_extremes;
pub use names::name_conditions;
pub use sum_out::sum_out;
