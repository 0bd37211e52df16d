//! Gauss rules in several reals, with a bound on what they miss.

mod lattice;
mod peak;
mod products;
mod remainder;

pub use lattice::Patch;
pub use peak::around_peak;
pub use products::{Means, Powers, Products, Summed};
pub use remainder::Remainder;
