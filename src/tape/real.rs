//! The two kinds of number that a machine computes with.
//!
//! The functions on doubles have no branches and no fused multiply-add. So loops over them become vector code, and give
//! the same bits on every processor.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E, SQRT_2};

use super::functions::{plus, times};
use super::{Binary, Unary};
use crate::arithmetic::{Double, gamma, normal};

pub trait Real: Copy + Send + Sync + From<f64> + 'static {
    /// The relative error of one operation.
    const ROUNDING: f64;

    fn of(value: Double) -> Self;
    fn rounded(self) -> f64;
    fn plus(self, other: Self) -> Self;
    fn minus(self, other: Self) -> Self;
    fn times(self, other: Self) -> Self;
    fn unary<const W: usize>(function: Unary, x: &[Self; W]) -> [Self; W];
    fn binary<const W: usize>(operation: Binary, a: &[Self; W], b: &[Self; W]) -> [Self; W];
}

/// `std::array::from_fn` is not always inlined, and would then miss the caller's vector instructions.
#[inline(always)]
pub fn lanes<T: Copy + From<f64>, const W: usize>(value: impl Fn(usize) -> T) -> [T; W] {
    let mut all = [T::from(0.0); W];
    let mut lane = 0;
    while lane < W {
        all[lane] = value(lane);
        lane += 1;
    }
    all
}

impl Real for Double {
    const ROUNDING: f64 = Double::ROUNDING;

    fn of(value: Double) -> Self {
        value
    }

    fn rounded(self) -> f64 {
        self.high
    }

    fn plus(self, other: Self) -> Self {
        plus(self, other)
    }

    fn minus(self, other: Self) -> Self {
        plus(self, -other)
    }

    fn times(self, other: Self) -> Self {
        times(self, other)
    }

    fn unary<const W: usize>(function: Unary, x: &[Self; W]) -> [Self; W] {
        x.map(|x| function.at(x))
    }

    fn binary<const W: usize>(operation: Binary, a: &[Self; W], b: &[Self; W]) -> [Self; W] {
        lanes(|lane| operation.at(a[lane], b[lane]))
    }
}

/// Applies an expression to each lane in a loop of its own.
macro_rules! each {
    ($block:expr, |$x:ident| $value:expr) => {{
        let mut all = *$block;
        for own in &mut all {
            let $x = *own;
            *own = $value;
        }
        all
    }};
}

impl Real for f64 {
    const ROUNDING: f64 = f64::EPSILON / 2.0;

    #[inline(always)]
    fn of(value: Double) -> Self {
        value.high
    }

    #[inline(always)]
    fn rounded(self) -> f64 {
        self
    }

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        self + other
    }

    #[inline(always)]
    fn minus(self, other: Self) -> Self {
        self - other
    }

    #[inline(always)]
    fn times(self, other: Self) -> Self {
        self * other
    }

    #[inline(always)]
    fn unary<const W: usize>(function: Unary, x: &[Self; W]) -> [Self; W] {
        match function {
            Unary::Exp => each!(x, |x| exp(x)),
            Unary::ExpM1 => each!(x, |x| exp_m1(x)),
            Unary::Log => each!(x, |x| ln(x)),
            Unary::Log1p => each!(x, |x| ln_1p(x)),
            Unary::Softplus => {
                let tails = each!(&each!(x, |x| exp(-x.abs())), |small| ln_1p_of_share(small));
                lanes(|lane| tails[lane] + if x[lane] > 0.0 { x[lane] } else { 0.0 })
            }
            Unary::LogGamma => each!(x, |x| if x < 0.0 { f64::NAN } else { gamma::log_gamma(x) }),
            Unary::Digamma => x.map(gamma::digamma),
            Unary::LogPhi => x.map(normal::log_cdf),
            Unary::Erf => x.map(libm::erf),
            Unary::Sin => x.map(libm::sin),
            Unary::Cos => x.map(libm::cos),
            Unary::Sqrt => each!(x, |x| x.sqrt()),
            Unary::Abs => each!(x, |x| x.abs()),
            Unary::Sign => each!(x, |x| if x < 0.0 { -1.0 } else { 1.0 }),
        }
    }

    #[inline(always)]
    fn binary<const W: usize>(operation: Binary, a: &[Self; W], b: &[Self; W]) -> [Self; W] {
        match operation {
            Binary::Times => lanes(|lane| a[lane] * b[lane]),
            Binary::Over => lanes(|lane| a[lane] / b[lane]),
            Binary::LogSum => {
                // Equal infinities have no difference.
                let gaps: [f64; W] = lanes(|lane| if a[lane] == b[lane] { 0.0 } else { -(a[lane] - b[lane]).abs() });
                let tails = each!(&each!(&gaps, |gap| exp(gap)), |small| ln_1p_of_share(small));
                lanes(|lane| tails[lane] + if a[lane] > b[lane] { a[lane] } else { b[lane] })
            }
        }
    }
}

/// Adding this rounds a number to a whole one, which is then in the low bits.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;
/// Multiples of the first are exact, and the two add up to ln 2.
const LN_2_HIGH: f64 = f64::from_bits(LN_2.to_bits() & !0x1f_ffff);
const LN_2_LOW: f64 = (LN_2 - LN_2_HIGH) + Double::LN_2.low;

/// A polynomial by Estrin's scheme, whose chains of operations are short.
#[inline(always)]
fn polynomial(x: f64, c: &[f64; 12]) -> f64 {
    let (square, fourth) = (x * x, (x * x) * (x * x));
    let low = (c[0] + c[1] * x) + (c[2] + c[3] * x) * square;
    let middle = (c[4] + c[5] * x) + (c[6] + c[7] * x) * square;
    let high = (c[8] + c[9] * x) + (c[10] + c[11] * x) * square;
    low + (middle + high * fourth) * fourth
}

/// `e^x` as `scale (1 + excess)`, for an `x` within the range of doubles.
#[inline(always)]
fn reduced_exp(x: f64) -> (f64, f64) {
    /// `1 / k!` from `k = 2` on.
    const SERIES: [f64; 12] = {
        let (mut series, mut k, mut factorial) = ([0.0; 12], 0, 1.0);
        while k < 12 {
            factorial *= (k + 2) as f64;
            series[k] = 1.0 / factorial;
            k += 1;
        }
        series
    };
    let shifted = x * LOG2_E + ROUNDER;
    let twos = shifted - ROUNDER;
    let rest = (x - twos * LN_2_HIGH) - twos * LN_2_LOW;
    (f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52), rest + rest * rest * polynomial(rest, &SERIES))
}

/// The exponential. It is 0 below -700, since subnormal numbers are slow.
#[inline(always)]
pub fn exp(x: f64) -> f64 {
    let (scale, excess) = reduced_exp(if x < -700.0 { 0.0 } else { x });
    let value = scale * (1.0 + excess);
    let value = if x > 709.0 { f64::INFINITY } else { value };
    if x < -700.0 { 0.0 } else { value }
}

#[inline(always)]
fn exp_m1(x: f64) -> f64 {
    let (scale, excess) = reduced_exp(if x < -50.0 { -50.0 } else { x });
    if x > 709.0 { f64::INFINITY } else { scale * excess + (scale - 1.0) }
}

/// `log((1 + ratio) / (1 - ratio))`, for a ratio of at most 0.172 in size.
#[inline(always)]
fn ln_of_ratio(ratio: f64) -> f64 {
    let (x, square) = (ratio * ratio, (ratio * ratio) * (ratio * ratio));
    let low = (2.0 / 3.0 + 2.0 / 5.0 * x) + (2.0 / 7.0 + 2.0 / 9.0 * x) * square;
    let high = (2.0 / 11.0 + 2.0 / 13.0 * x) + (2.0 / 15.0 + 2.0 / 17.0 * x + 2.0 / 19.0 * square) * square;
    2.0 * ratio + ratio * x * (low + high * (square * square))
}

#[inline(always)]
pub fn ln(x: f64) -> f64 {
    const FRACTION: u64 = (1 << 52) - 1;
    let shifted = x.to_bits().wrapping_add(1f64.to_bits() - FRAC_1_SQRT_2.to_bits());
    let twos = f64::from_bits(shifted >> 52 | ROUNDER.to_bits()) - (ROUNDER + 1023.0);
    let excess = f64::from_bits((shifted & FRACTION) + FRAC_1_SQRT_2.to_bits()) - 1.0;
    let value = ln_of_ratio(excess / (2.0 + excess)) + twos * LN_2_LOW + twos * LN_2_HIGH;
    let value = if x < f64::INFINITY { value } else { x };
    let edge = if x < 0.0 { f64::NAN } else { f64::NEG_INFINITY };
    if x < f64::MIN_POSITIVE { edge } else { value }
}

#[inline(always)]
fn ln_1p(x: f64) -> f64 {
    let sum = 1.0 + x;
    let lost = (x - (sum - 1.0)) / sum;
    ln(sum) + if lost.abs() < 1.0 { lost } else { 0.0 }
}

/// `log(1 + x)` for an `x` from 0 to 1.
#[inline(always)]
fn ln_1p_of_share(x: f64) -> f64 {
    // What is too small to show in the series is kept out of it, where it would become subnormal.
    let (is_small, is_large) = (x < 1e-20, x > SQRT_2 - 1.0);
    let (top, bottom) = if is_large { (x - 1.0, x + 3.0) } else { (if is_small { 0.0 } else { x }, x + 2.0) };
    let offset = if is_large { LN_2 } else { 0.0 };
    ln_of_ratio(top / bottom) + if is_small { x } else { offset }
}
