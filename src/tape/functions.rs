//! The functions that expressions apply, and their values in 106 bits.

use super::graph::ANY;
use crate::arithmetic::{Double, gamma, normal};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    Exp,
    /// `exp(x) - 1`.
    ExpM1,
    Log,
    /// `log(1 + x)`.
    Log1p,
    /// `log(1 + exp(x))`.
    Softplus,
    LogGamma,
    Digamma,
    /// The logarithm of the standard normal CDF.
    LogPhi,
    Erf,
    Sin,
    Cos,
    Abs,
    Sqrt,
    /// -1 below 0, and else 1.
    Sign,
}

/// Operations that the normal form leaves as they are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    Times,
    Over,
    /// `log(exp(a) + exp(b))`.
    LogSum,
}

impl Unary {
    pub fn at(self, x: Double) -> Double {
        // The low part of the argument counts to first order.
        let corrected = |value: f64, slope: f64| {
            if x.low == 0.0 || !slope.is_finite() { value.into() } else { Double::from(value) + (slope * x.low).into() }
        };
        match self {
            Self::Exp => x.exp(),
            Self::ExpM1 => x.exp_m1(),
            Self::Log => x.ln(),
            Self::Log1p => x.ln_1p(),
            Self::Softplus => Binary::LogSum.at(x, Double::ZERO),
            Self::LogGamma => x.ln_gamma(),
            Self::Digamma => gamma::digamma(x.high).into(),
            Self::LogPhi => corrected(normal::log_cdf(x.high), (-x.high).max(0.0)),
            Self::Erf => libm::erf(x.high).into(),
            Self::Sin => corrected(libm::sin(x.high), libm::cos(x.high)),
            Self::Cos => corrected(libm::cos(x.high), -libm::sin(x.high)),
            Self::Abs => x.abs(),
            Self::Sqrt => {
                let root = Double::from(x.high.sqrt());
                or_rounded(root + (x - root * root) / (root + root), root.high)
            }
            Self::Sign => if x.high < 0.0 { -1.0 } else { 1.0 }.into(),
        }
    }

    /// Rough bounds on the value, from those on the argument.
    pub(super) fn range(self, [low, high]: [f64; 2]) -> [f64; 2] {
        // A rising function is on the same side of its value at a pivot as the argument is of the pivot.
        let rising = |pivot: f64, value: f64, least: f64| {
            [if low >= pivot { value } else { least }, if high <= pivot { value } else { f64::INFINITY }]
        };
        match self {
            Self::Exp => rising(0.0, 1.0, 0.0),
            Self::ExpM1 => rising(0.0, 0.0, -1.0),
            Self::Log => rising(1.0, 0.0, f64::NEG_INFINITY),
            Self::Log1p => rising(0.0, 0.0, f64::NEG_INFINITY),
            Self::Softplus | Self::Abs | Self::Sqrt => [0.0, f64::INFINITY],
            Self::LogPhi => [f64::NEG_INFINITY, 0.0],
            Self::Erf | Self::Sin | Self::Cos | Self::Sign => [-1.0, 1.0],
            Self::LogGamma | Self::Digamma => ANY,
        }
    }
}

impl Binary {
    pub fn at(self, a: Double, b: Double) -> Double {
        match self {
            Self::Times => times(a, b),
            Self::Over => or_rounded(a / b, a.high / b.high),
            Self::LogSum if !(a.high - b.high).is_finite() => {
                if a.high.is_nan() || a.high > b.high {
                    a
                } else {
                    b
                }
            }
            Self::LogSum if a.high > b.high => a + (b - a).exp().ln_1p(),
            Self::LogSum => b + (a - b).exp().ln_1p(),
        }
    }
}

/// Arithmetic in 106 bits knows no infinities, so there the result in doubles stands.
fn or_rounded(precise: Double, rounded: f64) -> Double {
    if precise.high.is_finite() { precise } else { rounded.into() }
}

pub fn plus(a: Double, b: Double) -> Double {
    or_rounded(a + b, a.high + b.high)
}

pub fn times(a: Double, b: Double) -> Double {
    or_rounded(a * b, a.high * b.high)
}
