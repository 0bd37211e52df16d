//! Turns a sample into a piece, if sixteen coefficients hold it.
//!
//! A piece is accurate against its own smallest value, not its largest, since a later constraint may keep only that
//! part. So its values may span a limited range. Where cancellation makes that impossible, as at a change of sign, the
//! piece carries its absolute error as slack.

use super::chebyshev;
use super::lanes::{LANES, Lanes, Simd};
use super::piece::Piece;
use super::sample::{Grid, Sample, UNIT};
use crate::control::Control;

/// The standard that one operation works to.
#[derive(Clone, Copy)]
pub struct Standard {
    /// The relative error allowed in a piece.
    pub error: f64,
    /// The most that a piece's largest value may exceed its smallest.
    pub range: f64,
    /// Tails this many bits below their peak are dropped.
    pub floor: f64,
    pub grid: Grid,
}

/// A piece with its relative errors.
pub struct Fit {
    pub piece: Piece,
    /// The absolute error that the piece may have, in the units of its coefficients.
    pub allowance: f64,
    pub truncation: f64,
    pub rounding: f64,
    /// The rounding error that all its values may share.
    pub bias: f64,
}

impl Fit {
    /// A piece whose only error is its slack.
    pub fn of(piece: Piece) -> Self {
        Self { piece, allowance: 0.0, truncation: 0.0, rounding: 0.0, bias: 0.0 }
    }
}

/// The relative error that one operation may add.
pub fn allowed_error(control: &Control) -> f64 {
    (control.options().tolerance * control.refinement().share).clamp(8.0 * UNIT, 1e-7)
}

impl Standard {
    pub fn of(control: &Control) -> Self {
        let error = allowed_error(control);
        let range = (error / (4.0 * UNIT)).clamp(8.0, 1e6);
        Self {
            error,
            range,
            floor: control.refinement().floor_bits.into(),
            grid: Grid::interpolation(Simd::new(control.options().simd)),
        }
    }

    /// The most that the errors of one message's operations come to in an integral, where most of them average out.
    pub fn bias(&self) -> f64 {
        self.error / 16.0 + 16.0 * UNIT
    }

    /// The piece for a normalised sample, or `None` if the interval should be halved.
    ///
    /// The more `halvings` have led to the interval, the less is asked: first a polynomial that is only noisy is taken,
    /// and then one whose values span too wide a range.
    #[inline(always)]
    pub fn fit(&self, sample: &Sample, halvings: u32) -> Option<Fit> {
        let settle = f64::from(halvings) * 6.0 > self.floor;
        let Sample { values, noise, .. } = *sample;
        let (least, most) = (values.min(), values.max());
        let (smallest, largest) = if least > 0.0 { (least, most) } else { ((-most).max(0.0), most.max(-least)) };
        let is_level = largest <= self.range * smallest;
        let is_precise = !(values.abs() * (64.0 * UNIT * self.range)).is_below_somewhere(noise);
        // Halving gains nothing where the small values are already as noisy as the large ones.
        let is_quiet = || noise.is_below_somewhere(Lanes::splat(largest * UNIT / 16.0));
        if !is_level && !settle && (is_precise && smallest > 0.0 || is_quiet()) {
            return None;
        }
        let coefficients = chebyshev::interpolate(values);
        let [.., eighth, ninth, _, _, _, _, before_last, last] = coefficients.stored().0;
        let tail = last.abs() + before_last.abs();
        let mean_noise = noise.sum() / LANES as f64;
        let allowance = self.error * smallest.max(largest / self.range);
        // A steep polynomial's values can be noisier than they say. Its coefficients then level off, at any width.
        let converges = tail <= allowance + mean_noise;
        if !converges && (halvings < 5 || tail > 256.0 * mean_noise || eighth.abs() + ninth.abs() > 64.0 * tail) {
            return None;
        }
        // A narrow piece needs few coefficients, and each one less makes all later work on it cheaper. The first
        // few are kept down to rounding, since their errors would not average out.
        let (places, rounding) = (Lanes::from_fn(|k| k as f64), (UNIT / 2.0 * largest).min(allowance / 64.0));
        let negligible = places.map(|k| if k < 4.0 { rounding } else { allowance / 64.0 });
        let length =
            (coefficients.abs() - negligible).zip(places, |excess, k| if excess > 0.0 { k + 1.0 } else { 0.0 }).max();
        let kept = coefficients.zip(places, |c, k| if k < length { c } else { 0.0 }).stored();
        let lost = ((coefficients - kept).abs().sum() - 2.0 * UNIT * largest).max(0.0);
        let piece = Piece {
            coefficients: kept,
            exponent: sample.exponent,
            orders: sample.orders,
            length: length as u8,
            is_gap: false,
            ..Piece::GAP
        };
        Some(if is_level && is_precise && converges {
            let relative = noise.zip(values, |noise, value| noise / value.abs());
            let (truncation, rounding) = (
                ((tail - mean_noise).max(0.0) / 2.0 + lost) / smallest,
                relative.max() / 4.0 + UNIT * largest / smallest,
            );
            Fit { piece, allowance, truncation, rounding, bias: (relative.min() / 2.0 - 8.0 * UNIT).max(2.0 * UNIT) }
        } else {
            let slack = 2.0 * (noise.max() + lost + UNIT * largest) + tail * if converges { 2.0 } else { 16.0 };
            Fit { allowance: allowance + mean_noise, ..Fit::of(Piece { slack: slack as f32, ..piece }) }
        })
    }
}
