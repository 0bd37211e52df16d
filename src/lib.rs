//! Weighted model integration: probabilistic inference over reals and Booleans under logical and linear constraints.
//!
//! Build a [`Formula`], solve it once, and query the [`Solution`].
#![allow(dead_code, unused_imports)]

mod arithmetic;
mod capi;
mod control;
mod error;
mod factor;
mod formula;
mod geometry;
mod limits;
mod model;
mod number;
mod options;
mod piecewise;
mod plan;
mod query;
mod quiet;
mod read;
mod reduce;
mod rewrite;
mod solve;
mod spawn;
mod threads;
mod write;

pub use error::{Error, ErrorKind, Result};
pub use formula::{Formula, Term};
pub use model::{Relation, Sort};
pub use number::Number;
pub use options::Options;
pub use plan::Explanation;
pub use query::{Belief, Marginal, Solution};
