//! Number types: exact fractions, and doubles that never overflow.

mod gcd;
mod long;
mod parse;
mod rational;
mod wide;

pub use gcd::{QUICK_GCD_BITS, gcd};
pub use rational::Rational;
pub use wide::Wide;
