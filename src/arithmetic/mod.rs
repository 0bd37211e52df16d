//! Number types: exact integers and fractions, and doubles that never overflow.
//!
//! Only this folder names dashu, which supplies the long integers, and num-rational, which the public API speaks.

mod curve;
mod double;
mod elementary;
mod exchange;
mod fraction;
pub mod gamma;
mod gcd;
mod long;
pub mod normal;
mod parse;
pub mod precise;
mod priority;
mod rational;
pub mod waves;
mod wide;

pub use curve::Curve;
pub use dashu_base::{BitTest, DivRem, RemEuclid, Sign, UnsignedAbs};
pub use dashu_int::{DoubleWord, IBig as Int, UBig as Nat, Word};
pub use double::{Double, two_product, two_sum};
pub use fraction::{Fraction, rounded};
pub use gcd::{QUICK_GCD_BITS, cofactors, gcd, lcm, make_primitive};
pub use num_rational::BigRational;
pub use priority::Priority;
pub use rational::Rational;
pub use wide::Wide;
