//! Number types: exact fractions, and doubles that never overflow.

mod rational;
mod wide;

pub use rational::Rational;
pub use wide::Wide;
