//! The outer rule: integrates a model that has a few *shared* reals, and a rest that is easy once those are held.
//!
//! 1. `layout` chooses the shared reals. `inner` turns the rest into expressions in them: Gaussian reals in closed form,
//!    Booleans as sums, and *local* reals as integrals along a line.
//! 2. `regions` splits the shared reals at their comparisons, and frees each of its limits by a logarithm or a logit.
//! 3. `search` finds the modes there and their widths, and `basin` sums lattices around them until two agree.
//!
//! Moments, beliefs and samples of all variables come from the same nodes, or from the same steps on a changed model.

mod basin;
mod belief;
mod climb;
mod discrete;
mod gaussian;
mod inner;
mod integral;
mod integrand;
mod lattice;
mod layout;
mod linear;
mod local;
mod matrix;
mod moments;
mod part;
mod regions;
mod sample;
mod search;
mod tails;
mod weight;

pub use belief::Density;
pub use layout::Unions;
pub use moments::Spread;
pub use part::{Part, Shape};
pub use weight::Problem;
