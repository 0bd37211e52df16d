//! Sixteen doubles at a time, and the choice of vector instructions.
//!
//! Kernels are plain loops over lanes, compiled once for each instruction set. They use no fused multiply-add and add
//! across lanes in a fixed order, so every processor gives the same bits.

use std::ops::{Add, Mul, Sub};

/// How many values are computed at once, and how many coefficients a piece has.
pub const LANES: usize = 16;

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

    #[inline(always)]
    pub fn from_fn(value: impl FnMut(usize) -> f64) -> Self {
        Self(std::array::from_fn(value))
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

    #[inline(always)]
    fn fold(self, combine: impl Fn(f64, f64) -> f64) -> f64 {
        let mut values = self.0;
        for half in [8, 4, 2, 1] {
            for lane in 0..half {
                values[lane] = combine(values[lane], values[lane + half]);
            }
        }
        values[0]
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        self.fold(|a, b| a + b)
    }

    #[inline(always)]
    pub fn max(self) -> f64 {
        self.fold(|a, b| if a > b { a } else { b })
    }

    #[inline(always)]
    pub fn min(self) -> f64 {
        self.fold(|a, b| if a < b { a } else { b })
    }

    #[inline(always)]
    pub fn pow(self, mut exponent: u32) -> Self {
        let (mut power, mut square) = (Self::splat(1.0), self);
        while exponent > 0 {
            if exponent & 1 == 1 {
                power = power * square;
            }
            (square, exponent) = (square * square, exponent >> 1);
        }
        power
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
