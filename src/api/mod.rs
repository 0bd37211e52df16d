//! The public types. `error`, `number` and `options` are plain values, which every folder may use.

mod belief;
mod densities;
pub mod error;
mod evidence;
mod explanation;
mod formula;
mod guarantee;
mod marginals;
pub mod number;
pub mod options;
mod point;
mod queries;
mod samples;
mod solution;
mod text;
mod update;

pub use belief::Belief;
pub use explanation::Explanation;
pub use formula::{Formula, Sort, Term};
pub use guarantee::Guarantee;
pub use solution::Solution;
