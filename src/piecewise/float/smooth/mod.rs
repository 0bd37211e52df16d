//! Weights that are no polynomials: bounds on them over a box, their values at nodes, and functions made from both.
//!
//! Sixteen nodes cannot find a needle. So values are taken only where interval arithmetic has shown a weight to be
//! *tame*: no part of it comes near a pole or a kink, or changes by a factor that could hide a peak between nodes. A
//! region is skipped only where the same arithmetic bounds it.

mod compile;
mod costly;
mod enclose;
mod evaluate;
mod ridge;
mod search;
mod series;
mod steep;
mod summit;

use std::sync::Arc;

use super::lanes::Lanes;
use crate::arithmetic::{Curve, Double, Wide};
pub use costly::{Costly, Need, Pointwise};
pub use enclose::Region;
pub use ridge::{Bell, Ridge};
pub use search::{POLE_ALLOWANCE, SLIVER, Searched, Span, search};

/// The most axes of a weight.
pub const AXES: usize = 4;

/// A weight, as `scale * exp(logarithm) * factor`, with the registers for computing that.
#[derive(Clone)]
pub struct Program {
    /// Operation `i` fills register `i`.
    operations: Vec<Operation>,
    registers: Vec<Register>,
    /// Each register's differences from its centre, at the nodes.
    offsets: Vec<Lanes>,
    scale: Wide,
    /// The logarithm of the scale's magnitude, and the scale's relative error.
    log_scale: f64,
    scale_error: f64,
    logarithm: Option<u32>,
    factor: Option<u32>,
    /// Whether large parts of the logarithm may cancel. Only then is the origin of the latest box kept.
    is_steep: bool,
    origin: [Double; AXES],
}

#[derive(Clone)]
enum Operation {
    /// A number, which is in its register already.
    Known,
    /// A constant plus a multiple of each axis.
    Form(Double, [Double; AXES]),
    /// The sum of two values, or the product of two logarithms.
    Add(u32, u32),
    Multiply(u32, u32),
    Square(u32),
    /// A multiple of a value, or a power of a logarithm with whether that drops its sign.
    Scale(u32, Double, bool),
    /// A logarithm whose sign must not be negative, with the text of the term that needs that.
    NotNegative(u32, Arc<str>),
    Reciprocal(u32),
    Abs(u32),
    /// From a logarithm to its value, and back.
    Exp(u32),
    Log(u32),
    /// The sum of two logarithms.
    LogAdd(u32, u32),
    /// The logarithm of `exp(a) - 1`, from the value and the logarithm of `a`.
    LogExpm1(u32, u32),
    /// The value of one logarithm over that of another, which is at least as large.
    Share(u32, u32),
    /// A special function of a value, with the text of its term if that may leave its domain.
    Curve(Curve, u32, Option<Arc<str>>),
}

/// What is known of a value over a box. A *logarithm* stands for `sign * exp(value)`, and so cannot overflow.
#[derive(Clone, Copy)]
struct Register {
    low: f64,
    high: f64,
    /// 1 or -1, or 0 if it is not known.
    sign: i8,
    is_tame: bool,
    /// Sums and products are computed as differences from their value at the box's origin, which has 106 bits. So a
    /// Gaussian loses nothing a thousand deviations out. A function is centred on one of its bounds.
    centre: Double,
    /// A bound on those differences.
    reach: f64,
    /// A bound on the error.
    noise: f64,
}
