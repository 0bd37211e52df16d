//! Weighted model integration: probabilistic inference over reals, integers and Booleans under logical and linear constraints.
//!
//! Build a [`Formula`], solve it once, and query the [`Solution`].
//!
//! ```
//! use mpmi::{Formula, Options, Relation};
//!
//! let formula = Formula::new();
//! let (x, y) = (formula.real("x", 0.0, 1.0)?, formula.real("y", 0.0, 1.0)?);
//! formula.add_constraint(formula.compare(x, Relation::Lt, y)?)?;
//! formula.add_weight(formula.mul(x, y)?)?;
//!
//! let solution = formula.solve(Options::new().set_exact(true))?;
//! assert_eq!(solution.z().to_string(), "1/8");
//! assert_eq!(solution.mean(y)?.to_string(), "4/5");
//! # Ok::<(), mpmi::Error>(())
//! ```
#![cfg_attr(test, allow(dead_code))]
#![cfg_attr(not(test), warn(clippy::disallowed_methods))]

mod api;
mod arithmetic;
#[cfg(not(test))]
mod capi;
/// With the exported functions, the unit tests would compile the whole solver a second time.
#[cfg(test)]
#[allow(unsafe_code, non_camel_case_types)]
mod capi {
    mod environment;
    mod guard;
    mod status;
}
mod factor;
mod gaussian;
mod geometry;
mod graph;
mod kernel;
mod lower;
mod model;
mod outer;
mod piecewise;
mod plan;
mod query;
mod read;
mod rewrite;
mod runtime;
mod sample;
mod solve;
mod tape;
mod unweighted;
mod write;

use api::{error, number, options};

pub use api::{Belief, Explanation, Formula, Guarantee, Solution, Sort, Term};
pub use arithmetic::BigRational;
pub use error::{Error, ErrorKind, Result};
pub use model::Relation;
pub use number::{Marginal, Number};
pub use options::Options;
#[cfg(feature = "testing")]
pub use runtime::Mechanism;
