//! Rewrites of the Boolean structure. They keep the reals as they are.

mod counters;
mod defined;
mod encode;
mod extremes;
mod groups;
mod names;
mod propagate;
mod sum_out;

pub use counters::{Count, add_counters, is_discrete};
pub use defined::substitute_defined;
pub use extremes::{as_extreme, expand_extremes};
pub use groups::{encode_groups, fix_booleans};
pub use names::name_conditions;
pub use sum_out::sum_out;
