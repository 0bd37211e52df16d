//! Means and variances from moments about a centre, which is moved towards the mean until they no longer cancel.

use crate::arithmetic::Rational;
use crate::error::{Result, fail};
use crate::number::Marginal;
use crate::piecewise::Scalar;
use crate::runtime::Control;
use crate::solve::Mode;
use crate::solve::precision::{Judged, error_against, size};

/// Each move gains about nine digits, and positions have 32.
const MOST_MOVES: usize = 3;

/// The first two moments of a term about a centre.
pub struct Spread<F: Mode> {
    pub centre: F::Scalar,
    pub first: F::Scalar,
    pub second: F::Scalar,
}

impl<F: Mode> Spread<F> {
    pub fn variance(&self) -> F::Scalar {
        self.second.plus(&self.first.times(&self.first).negated())
    }

    /// Whether the variance loses digits to the distance between the centre and the mean.
    fn is_off_centre(&self) -> bool {
        F::estimate(&self.first).is_some_and(|first| first.value * first.value > size::<F>(&self.second) * 0.5)
    }

    pub fn is_within_tolerance(&self, control: &Control) -> bool {
        self.marginal(control).is_ok_and(|judged| judged.error <= control.options().tolerance)
    }

    pub fn marginal(&self, control: &Control) -> Result<Judged<Marginal>> {
        let variance = Judged::of::<F>(&self.variance(), control)?;
        let mean = self.centre.plus(&self.first);
        let deviation = variance.value.rounded().abs().sqrt();
        let scale = if deviation.is_zero() { size::<F>(&mean) } else { deviation };
        // Rounding the mean itself to a double is no fault of the arithmetic, and no other can mend it.
        let error = error_against::<F>(&self.first, scale).max(variance.error);
        let mean = Judged::against::<F>(&mean, scale, control)?.value;
        Ok(Judged { value: Marginal { mean, variance: variance.value }, error })
    }
}

/// The spreads that `about` gives for some centres, after those have moved near enough to the means. A spread that
/// `suffices` may stay off its centre.
pub fn recentred<F: Mode>(
    centres: &mut [Rational],
    mut about: impl FnMut(&[Rational]) -> Result<Vec<Spread<F>>>,
    suffices: impl Fn(&Spread<F>) -> bool,
) -> Result<Vec<Spread<F>>> {
    let mut spreads = about(centres)?;
    for _ in 0..MOST_MOVES {
        if spreads.iter().all(|spread| !spread.is_off_centre() || suffices(spread)) {
            break;
        }
        for (centre, spread) in centres.iter_mut().zip(&spreads) {
            if !size::<F>(&spread.first).mantissa().is_finite() {
                fail!(Inaccurate, "a belief's mass is lost in floating point");
            }
            *centre = &*centre + &spread.first.to_rational();
            // A term may take only one value, and then only that very centre shows its variance to be 0.
            if F::estimate(&spread.variance()).is_some_and(|variance| variance.value.abs() <= variance.error)
                && let Some(first) = F::estimate(&spread.first)
                    .filter(|first| !first.error.is_zero() && first.error.mantissa().is_finite())
            {
                let error = first.error.to_rational();
                *centre = Rational::simplest_between(&(&*centre - &error), &(&*centre + &error));
            }
        }
        spreads = about(centres)?;
    }
    Ok(spreads)
}
