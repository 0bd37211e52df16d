//! Weighted model integration: probabilistic inference over reals and Booleans under logical and linear constraints.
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

mod arithmetic;
mod capi;
mod control;
mod error;
mod factor;
mod formula;
mod geometry;
mod graph;
mod limits;
mod model;
mod number;
mod options;
mod piecewise;
mod plan;
mod query;
mod quiet;
mod read;
mod rewrite;
mod solve;
mod switches;
mod system;
mod threads;
mod unweighted;
mod write;

pub use arithmetic::BigRational;
pub use error::{Error, ErrorKind, Result};
pub use formula::{Formula, Term};
pub use model::{Relation, Sort};
pub use number::Number;
pub use options::Options;
pub use plan::Explanation;
pub use query::{Belief, Marginal, Solution};
#[cfg(feature = "testing")]
pub use switches::Mechanism;
