//! Smooth weights as straight-line programs, which run on a batch of points at a time.
//!
//! A [`Graph`] holds expressions in a normal form, in which logarithms are taken apart and like terms are collected. So
//! rows of data shrink to their sufficient statistics, and two spellings of a density become one expression. A [`Tape`]
//! is the compiled form of some expressions, and a [`Machine`] runs it in doubles or in 106 bits.

mod algebra;
mod calculus;
mod compile;
mod convert;
mod form;
mod functions;
mod graph;
mod line;
mod logarithm;
mod machine;
mod real;
mod scopes;

pub use algebra::cancelling;
pub use compile::Tape;
pub use convert::Converter;
pub use form::Form;
pub use functions::{Binary, Unary};
pub use graph::{ANY, Expr, Graph, Node, Statistic};
pub use machine::Machine;
pub use real::{Real, exp, lanes};
pub use scopes::Scopes;

/// How many points a machine takes at once in doubles. It makes the cost of reading an instruction negligible.
pub const WIDTH: usize = 32;
