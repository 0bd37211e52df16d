//! Sixteen doubles at a time, and the choice of vector instructions.
//!
//! Kernels are plain loops over lanes, compiled once for each instruction set. They use no fused multiply-add and add
//! across lanes in a fixed order, so every processor gives the same bits.
//!
//! The compiler vectorises straight code well, but scatters lanes that pass through a loop or a branch in registers.
//! So the busiest kernels have no loops, and are functions of their own that take their lanes from memory.

use std::f64::consts::{FRAC_1_SQRT_2, LOG2_E};
use std::ops::{Add, Mul, Sub};

/// How many values are computed at once, and how many coefficients a piece has.
pub const LANES: usize = 16;

/// Adding this rounds a double to a whole number, which then stands in its lowest bits.
const ROUNDER: f64 = (3u64 << 51) as f64;
/// ln 2, as a part whose small multiples are exact and the rest.
const LN_2_HIGH: f64 = 0.693_147_180_369_123_8;
const LN_2_LOW: f64 = 1.908_214_929_270_587_7e-10;
const INVERSE_FACTORIALS: [f64; 14] = {
    let (mut inverses, mut factorial, mut k) = ([1.0; 14], 1.0, 1);
    while k < 14 {
        factorial *= k as f64;
        inverses[k] = 1.0 / factorial;
        k += 1;
    }
    inverses
};

#[inline(always)]
fn halved<const N: usize, const HALF: usize>(values: [f64; N]) -> [f64; HALF] {
    let mut sums = [0.0; HALF];
    for lane in 0..HALF {
        sums[lane] = values[lane] + values[lane + HALF];
    }
    sums
}

/// The instruction set that kernels run on.
#[derive(Clone, Copy)]
pub struct Simd(pulp::Arch);

impl Simd {
    /// The processor's best instruction set, or the portable one.
    pub fn new(best: bool) -> Self {
        Self(if best { pulp::Arch::new() } else { pulp::Arch::Scalar })
    }

    /// Runs a kernel, which must be `#[inline(always)]` with all that it calls.
    #[inline(always)]
    pub fn run<T>(self, kernel: impl FnOnce() -> T) -> T {
        struct Kernel<F>(F);
        impl<T, F: FnOnce() -> T> pulp::WithSimd for Kernel<F> {
            type Output = T;
            #[inline(always)]
            fn with_simd<S: pulp::Simd>(self, _: S) -> T {
                (self.0)()
            }
        }
        self.0.dispatch(Kernel(kernel))
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lanes(pub [f64; LANES]);

impl Lanes {
    pub const ZERO: Self = Self::splat(0.0);

    #[inline(always)]
    pub const fn splat(value: f64) -> Self {
        Self([value; LANES])
    }

    /// A value in the first lane, and 0 in the others.
    pub const fn only_first(value: f64) -> Self {
        let mut lanes = Self::ZERO;
        lanes.0[0] = value;
        lanes
    }

    #[inline(always)]
    pub fn from_fn(value: impl Fn(usize) -> f64) -> Self {
        let mut lanes = Self::ZERO;
        for lane in 0..LANES {
            lanes.0[lane] = value(lane);
        }
        lanes
    }

    #[inline(always)]
    pub fn zip(mut self, other: Self, combine: impl Fn(f64, f64) -> f64) -> Self {
        for lane in 0..LANES {
            self.0[lane] = combine(self.0[lane], other.0[lane]);
        }
        self
    }

    #[inline(always)]
    pub fn map(self, change: impl Fn(f64) -> f64) -> Self {
        self.zip(self, |value, _| change(value))
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        self.map(f64::abs)
    }

    /// The same values, by way of memory. Code that takes single lanes from them would otherwise lead the compiler to
    /// split the vector operations that made them.
    #[inline(always)]
    pub fn stored(self) -> Self {
        #[repr(align(64))]
        struct Aligned(Lanes);
        std::hint::black_box(&Aligned(self)).0
    }

    /// Whether some lane is less than the other's.
    #[inline(always)]
    pub fn is_below_somewhere(self, other: Self) -> bool {
        let mut is_below = false;
        for lane in 0..LANES {
            is_below |= self.0[lane] < other.0[lane];
        }
        is_below
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        let half: [f64; 8] = halved(self.stored().0);
        let quarter: [f64; 4] = halved(half);
        (quarter[0] + quarter[2]) + (quarter[1] + quarter[3])
    }

    /// Integers in the order of the values, since compilers vectorise the extremes of integers but not of doubles.
    #[inline(always)]
    fn extreme(self, start: i64, choose: impl Fn(i64, i64) -> i64) -> f64 {
        let flipped = |bits: i64| bits ^ ((bits >> 63) as u64 >> 1) as i64;
        let mut extreme = start;
        for value in self.0 {
            extreme = choose(extreme, flipped(value.to_bits() as i64));
        }
        f64::from_bits(flipped(extreme) as u64)
    }

    #[inline(always)]
    pub fn max(self) -> f64 {
        self.extreme(i64::MIN, i64::max)
    }

    #[inline(always)]
    pub fn min(self) -> f64 {
        self.extreme(i64::MAX, i64::min)
    }

    /// The polynomial with `N` coefficients, by their powers.
    #[inline(always)]
    fn horner<const N: usize>(self, coefficient: impl Fn(usize) -> f64) -> Self {
        let mut sum = Self::ZERO;
        for index in (0..N).rev() {
            sum = sum * self + coefficient(index);
        }
        sum
    }

    /// The exponential of values of at most 700. It is 0 below -700.
    #[inline(always)]
    pub fn exp(self) -> Self {
        let x = self.map(|x| if x > -705.0 { x } else { -705.0 });
        let shifted = x * LOG2_E + ROUNDER;
        let twos = shifted - ROUNDER;
        let rest = (x - twos * LN_2_HIGH) - twos * LN_2_LOW;
        let scale = shifted.map(|shifted| f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52));
        (rest.horner::<14>(|k| INVERSE_FACTORIALS[k]) * scale)
            .zip(self, |value, x| if x > -700.0 { value } else { 0.0 })
    }

    /// The logarithm of normal values within (0, 1]. `complement` is one minus them, which keeps it accurate near 1.
    #[inline(always)]
    pub fn ln(self, complement: Self) -> Self {
        let (twos, excess) = self.reduced();
        let is_near = self.map(|x| f64::from(x >= FRAC_1_SQRT_2));
        (excess * (is_near * -1.0 + 1.0) - complement * is_near).ln_of_reduced(twos)
    }

    /// The logarithm of the magnitude of normal values.
    #[inline(always)]
    pub fn ln_abs(self) -> Self {
        let (twos, excess) = self.abs().reduced();
        excess.ln_of_reduced(twos)
    }

    /// Positive values as `2^twos (1 + excess)`, with the least excess.
    #[inline(always)]
    fn reduced(self) -> (Self, Self) {
        const FRACTION: u64 = (1 << 52) - 1;
        let shifted = |x: f64| x.to_bits().wrapping_add(1f64.to_bits() - FRAC_1_SQRT_2.to_bits());
        let twos = self.map(|x| f64::from_bits(shifted(x) >> 52 | ROUNDER.to_bits())) - (ROUNDER + 1023.0);
        (twos, self.map(|x| f64::from_bits((shifted(x) & FRACTION) + FRAC_1_SQRT_2.to_bits()) - 1.0))
    }

    #[inline(always)]
    fn ln_of_reduced(self, twos: Self) -> Self {
        let ratio = self.map(|excess| excess / (2.0 + excess));
        (ratio * ratio).horner::<11>(|k| 2.0 / (2 * k + 1) as f64) * ratio + twos * LN_2_LOW + twos * LN_2_HIGH
    }

    /// The power, by way of memory.
    #[inline(always)]
    pub fn low_power(&self, exponent: u32) -> Self {
        let mut power = Self::splat(1.0);
        for _ in 0..exponent {
            power = power * *self;
            std::hint::black_box(&mut power);
        }
        power
    }

    /// The product with a power.
    #[inline(always)]
    pub fn times_power(mut self, mut base: Self, mut exponent: u32) -> Self {
        while exponent > 0 {
            if exponent & 1 == 1 {
                self = self * base;
            }
            (base, exponent) = (base * base, exponent >> 1);
        }
        self
    }
}

macro_rules! lanewise {
    ($($trait:ident $method:ident),*) => {$(
        impl $trait for Lanes {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.zip(other, f64::$method)
            }
        }

        impl $trait<f64> for Lanes {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.zip(Self::splat(other), f64::$method)
            }
        }
    )*};
}
lanewise!(Add add, Sub sub, Mul mul);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exponentials_and_logarithms_agree_with_the_standard_library() {
        for scale in [1e-12, 1e-3, 0.02, 0.06] {
            let small = Lanes::from_fn(|lane| scale * (lane + 1) as f64);
            let (rest, exponent) = (small.map(|x| 1.0 - x), small * -700.0);
            let pairs = [
                (small.ln(rest), small.zip(rest, |x, rest| if x < 0.5 { x.ln() } else { (-rest).ln_1p() })),
                (rest.ln(small), rest.zip(small, |x, rest| if x < 0.7 { x.ln() } else { (-rest).ln_1p() })),
                (exponent.exp(), exponent.map(f64::exp)),
            ];
            for (own, expected) in pairs {
                assert!(own.zip(expected, |a, b| (a / b - 1.0).abs()).max() < 7e-16, "{own:?} {expected:?}");
            }
        }
    }
}
