//! Gauss rules in several reals, with a bound on what they miss.

mod lattice;
mod nested;
mod peak;
mod products;
mod remainder;

pub use lattice::Patch;
pub use nested::nested_moments;
pub use peak::around_peak;
pub use products::{Means, Powers, Products, Summed};
pub use remainder::Remainder;
