//! One piece of a float function, on a coordinate `s` that runs from 0 to 1 across it.

use super::chebyshev;
use super::lanes::{LANES, Lanes, Simd};
use super::nodal::{Grid, NodalValues, Ramp, UNIT};
use crate::arithmetic::Wide;

/// Breakpoints this smooth are only places where one polynomial hands over to the next.
pub const SMOOTH: u8 = 12;
/// No polynomial is fitted over a rougher breakpoint than this.
pub const LEAST_SMOOTHNESS: u8 = 3;

/// The function `2^exponent s^orders[0] (1 - s)^orders[1] g(s)`, where `g` is about 1 at its largest.
///
/// A piece without coefficients is either a gap in the support, or a part of it too small to keep.
#[derive(Clone, Copy, Debug)]
pub struct Piece {
    /// The Chebyshev coefficients of `g`; 0 from `length` on.
    pub coefficients: Lanes,
    pub exponent: i64,
    pub orders: [u32; 2],
    /// A bound on the error of `g` where that is not small against `g` itself; mostly 0.
    pub absolute_error: f32,
    pub length: u8,
    pub is_gap: bool,
    /// The lowest derivative of the function that may jump at the piece's left end, up to [`SMOOTH`].
    pub smoothness: u8,
}

impl Piece {
    pub const GAP: Self = Self { is_gap: true, ..Self::dropped(Wide::ZERO) };

    /// A part of the support on which the function is taken as 0, although it may reach `bound`.
    pub const fn dropped(bound: Wide) -> Self {
        let (exponent, absolute_error) = (bound.exponent(), if bound.is_zero() { 0.0 } else { 2.0 });
        Self {
            coefficients: Lanes::ZERO,
            exponent,
            orders: [0, 0],
            absolute_error,
            length: 0,
            is_gap: false,
            smoothness: 0,
        }
    }

    /// The same without a margin, for a bound that will be taken over from message to message.
    pub fn below(bound: Wide) -> Self {
        let rounded = bound.mantissa() as f32;
        let absolute_error = if f64::from(rounded) < bound.mantissa() { rounded.next_up() } else { rounded };
        Self { absolute_error, ..Self::dropped(bound) }
    }

    pub fn is_dropped(&self) -> bool {
        self.length == 0 && !self.is_gap
    }

    #[inline(always)]
    pub fn polynomial(&self) -> &[f64] {
        &self.coefficients.0[..usize::from(self.length).min(LANES)]
    }

    /// The values of `g` at `z = 2s - 1`.
    #[inline(always)]
    pub fn values(&self, z: Lanes, simd: Simd) -> Lanes {
        chebyshev::evaluate(&self.coefficients, self.length.into(), &z, simd)
    }

    /// The degree that a rule must integrate. A sixteenth coefficient is negligible, and does not count.
    pub fn degree(&self) -> usize {
        self.polynomial().len().clamp(1, LANES - 1) - 1
    }

    /// How many linear factors its zeros are.
    pub fn order(&self) -> usize {
        self.orders[0] as usize + self.orders[1] as usize
    }

    /// About the binary logarithm of its largest magnitude.
    #[inline]
    pub fn height(&self) -> f64 {
        match [f64::from(self.orders[0]), f64::from(self.orders[1])] {
            [0.0, _] | [_, 0.0] => self.exponent as f64,
            [p, q] => self.exponent as f64 + p * libm::log2(p / (p + q)) + q * libm::log2(q / (p + q)),
        }
    }

    /// A bound on the natural logarithm of its magnitude, with its error.
    pub fn log_bound(&self) -> f64 {
        self.height() * std::f64::consts::LN_2
            + libm::log(self.coefficients.abs().sum() + f64::from(self.absolute_error))
    }

    /// A bound on the error of a value of `g`.
    #[inline(always)]
    pub fn noise(&self) -> f64 {
        f64::from(self.absolute_error) + UNIT * f64::from([0, 2, 3][usize::from(self.length.min(2))])
    }

    /// The same where its coordinate, and one minus that, have errors.
    #[inline(always)]
    pub fn noise_along(&self, s: Ramp, rest: Ramp) -> f64 {
        self.noise() + if self.length > 1 { 32.0 * (s.error + rest.error) } else { 0.0 }
    }

    /// The integral of a piece without zeros, and its error.
    #[inline(always)]
    pub fn mass(&self, width: f64, width_error: f64) -> [Wide; 2] {
        let mean = (self.coefficients * chebyshev::TABLES.integrals).sum();
        let error =
            width * (f64::from(self.absolute_error) + UNIT * f64::from(self.length > 0)) + width_error * mean.abs();
        [Wide::new(width * mean, self.exponent), Wide::new(error, self.exponent)]
    }

    /// The values along a path on which the piece's coordinate is `s`, and one minus it is `rest`.
    #[inline(always)]
    pub fn along(&self, s: Ramp, rest: Ramp, grid: &Grid) -> NodalValues {
        let mut nodal = NodalValues {
            values: self.values(s.at(grid) - rest.at(grid), grid.simd),
            noise: Lanes::splat(self.noise_along(s, rest)),
            exponent: self.exponent,
            orders: [0, 0],
        };
        if self.orders[0] > 0 {
            nodal.multiply_by_power(s, rest, self.orders[0], grid);
        }
        if self.orders[1] > 0 {
            nodal.multiply_by_power(rest, s, self.orders[1], grid);
        }
        nodal
    }

    /// The integral from the end `from` (0 or 1) to a point, divided by the distance between them.
    /// The piece must have no zero at the other end.
    #[inline(always)]
    pub fn mean_from(&self, from: usize, simd: Simd) -> Self {
        let order = self.orders[from];
        let mean = chebyshev::running_mean(&self.coefficients, self.length.into(), from, order, simd);
        let shift = (order + 1).ilog2();
        let coefficients = (mean * Wide::two_to(shift.into())).stored();
        Self { coefficients, exponent: self.exponent - i64::from(shift), ..*self }
    }
}
