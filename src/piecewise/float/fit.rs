//! Turns nodal values into a piece, if sixteen coefficients hold them.
//!
//! A piece is accurate against its own smallest value, not its largest, since a later constraint may keep only that
//! part. So its values may span a limited range. Where cancellation makes that impossible, as at a change of sign, the
//! piece carries an absolute error.

use super::chebyshev;
use super::lanes::{LANES, Lanes, Simd};
use super::nodal::{Grid, NodalValues, UNIT};
use super::piece::Piece;
use crate::runtime::Control;

/// Values are precise if their noise is below this many times the error that a piece may have. Beyond that, cancellation
/// has taken digits which halving cannot bring back.
pub const PRECISE: f64 = 16.0;
/// A coefficient below this share of a piece's allowance is left out. All sixteen then come to a quarter of it.
const NEGLIGIBLE: f64 = 1.0 / 64.0;
/// A function with a zero of order six falls by so many bits in each halving. Once that would have reached the floor,
/// halving is taken to lead nowhere, and the error is kept as an absolute one.
const BITS_PER_HALVING: f64 = 6.0;
/// Five halvings shrink a true sixteenth coefficient by 2^75, so one that is still there is noise.
const PATIENCE: u32 = 5;
/// Noise in the values is taken to exceed its estimate by up to 16^2, which is how much a polynomial of degree 16 can
/// magnify an error in its argument (Markov's inequality).
const NOISIER: f64 = 256.0;
/// Coefficients have levelled off if the middle ones exceed the last by no more than this: one bit for each between.
const LEVEL: f64 = 64.0;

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
    /// A piece that has only an absolute error.
    pub fn of(piece: Piece) -> Self {
        Self { piece, allowance: 0.0, truncation: 0.0, rounding: 0.0, bias: 0.0 }
    }
}

/// The relative error that one operation may add. Below eight roundings no fit would be accepted, and above 1e-7 two
/// small last coefficients no longer show that the rest are small.
pub fn allowed_error(control: &Control) -> f64 {
    (control.options().tolerance * control.refinement().share).clamp(8.0 * UNIT, 1e-7)
}

impl Standard {
    pub fn of(control: &Control) -> Self {
        let error = allowed_error(control);
        // Four roundings of the largest value must stay within the error allowed in the smallest.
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

    /// The piece for normalised values, or `None` if the interval should be halved.
    ///
    /// The more `halvings` have led to the interval, the less is asked: first a polynomial that is only noisy is taken,
    /// and then one whose values span too wide a range.
    #[inline(always)]
    pub fn fit(&self, nodal: &NodalValues, halvings: u32) -> Option<Fit> {
        let settle = f64::from(halvings) * BITS_PER_HALVING > self.floor;
        let NodalValues { values, noise, .. } = *nodal;
        let (least, most) = (values.min(), values.max());
        let (smallest, largest) = if least > 0.0 { (least, most) } else { ((-most).max(0.0), most.max(-least)) };
        let is_level = largest <= self.range * smallest;
        let is_precise =
            !(values.abs() * (PRECISE * self.error.max(4.0 * UNIT * self.range))).is_below_somewhere(noise);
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
        if !converges
            && (halvings < PATIENCE || tail > NOISIER * mean_noise || eighth.abs() + ninth.abs() > LEVEL * tail)
        {
            return None;
        }
        // A narrow piece needs few coefficients, and each one less makes all later work on it cheaper. The first
        // few are kept down to rounding, since their errors would not average out.
        let (places, rounding) = (Lanes::from_fn(|k| k as f64), (UNIT / 2.0 * largest).min(allowance * NEGLIGIBLE));
        let negligible = places.map(|k| if k < 4.0 { rounding } else { allowance * NEGLIGIBLE });
        let length =
            (coefficients.abs() - negligible).zip(places, |excess, k| if excess > 0.0 { k + 1.0 } else { 0.0 }).max();
        let kept = coefficients.zip(places, |c, k| if k < length { c } else { 0.0 }).stored();
        let lost = ((coefficients - kept).abs().sum() - 2.0 * UNIT * largest).max(0.0);
        let piece = Piece {
            coefficients: kept,
            exponent: nodal.exponent,
            orders: nodal.orders,
            length: length as u8,
            is_gap: false,
            ..Piece::GAP
        };
        Some(if is_level && is_precise && converges {
            // Noise bounds are worst cases, in which all roundings agree. Their deviation is about a quarter of that, and
            // only what every node has beyond the usual eight roundings can be a bias.
            let relative = noise.zip(values, |noise, value| noise / value.abs());
            let (truncation, rounding) = (
                ((tail - mean_noise).max(0.0) / 2.0 + lost) / smallest,
                relative.max() / 4.0 + UNIT * largest / smallest,
            );
            Fit { piece, allowance, truncation, rounding, bias: (relative.min() / 2.0 - 8.0 * UNIT).max(2.0 * UNIT) }
        } else {
            // Interpolation at sixteen nodes about doubles the noise. A tail that does not converge is taken to be as
            // large in each of the sixteen coefficients.
            let absolute_error =
                2.0 * (noise.max() + lost + UNIT * largest) + tail * if converges { 2.0 } else { 16.0 };
            Fit {
                allowance: allowance + mean_noise,
                ..Fit::of(Piece { absolute_error: absolute_error as f32, ..piece })
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Options;

    #[test]
    fn noise_within_the_allowed_error_stays_relative_at_any_tolerance() {
        for tolerance in [1e-9, 1e-6, 1e-3] {
            let standard = Standard::of(&Control::new(Options::new().set_tolerance(tolerance).unwrap()));
            let values = standard.grid.t + 1.0;
            let absolute_error = |share: f64| {
                let nodal =
                    NodalValues { values, noise: values * (share * standard.error), exponent: 0, orders: [0, 0] };
                standard.fit(&nodal, 0).unwrap().piece.absolute_error
            };
            assert!(absolute_error(1.0) == 0.0 && absolute_error(100.0) > 0.0, "{tolerance:e}");
        }
    }
}
