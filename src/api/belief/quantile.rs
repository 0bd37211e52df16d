//! Finds a quantile from values of the CDF alone, which may have jumps and flat stretches.
//!
//! The Illinois variant of the secant method works on the logarithm of the tail's mass. Where it gains little, the
//! bracket is split at its simplest fraction instead, since that is where a point mass is most likely to lie.

use crate::arithmetic::{Rational, Wide};
use crate::error::Result;
use crate::model::Relation;

/// A mass within this share of the wanted one reaches it, so that rounding cannot move a quantile across a gap.
const ROUNDING: f64 = 1e-14;
/// The search ends when the masses at the ends of the bracket are this close, and interpolates between them.
const CLOSE: f64 = 1e-10;

/// The least value at which the CDF reaches a probability strictly between 0 and 1. All values lie within `reach` of 0,
/// and `chance` gives the probability that the value compares so with a number.
pub fn search(probability: f64, reach: f64, chance: impl Fn(Relation, &Rational) -> Result<Wide>) -> Result<f64> {
    // It rises with x, and is 0 at the quantile. An upper tail is summed from the right to keep its accuracy.
    let excess = |x: &Rational, includes_x: bool| -> Result<f64> {
        Ok(if probability <= 0.5 {
            (chance(if includes_x { Relation::Le } else { Relation::Lt }, x)? / Wide::from(probability)).ln_abs()
        } else {
            -(chance(if includes_x { Relation::Gt } else { Relation::Ge }, x)? / Wide::from(1.0 - probability)).ln_abs()
        })
    };
    let reach = (2.0 * reach).clamp(f64::MIN_POSITIVE, f64::MAX / 2.0);
    // The quantile lies above the first end, and at or below the second.
    let mut ends = [-reach, reach];
    let mut values = [f64::NEG_INFINITY, f64::INFINITY];
    // What the secant takes the values to be.
    let mut weights = values;
    let mut last_side = 0;
    let mut stalls = 0;
    // The second end as a fraction, until it is known whether the CDF jumps over the probability there.
    let mut unchecked = None;
    loop {
        if let Some(end) = unchecked.take_if(|_| stalls >= 2)
            && excess(&end, false)? < -ROUNDING
        {
            return Ok(ends[1]);
        }
        let gap = values[1] - values[0];
        let root = |[first, last]: [f64; 2]| ends[0] + (ends[1] - ends[0]) * (first / (first - last));
        if gap <= CLOSE {
            return Ok(root(values).min(ends[1]));
        }
        let secant = Some(root(weights)).filter(|_| gap.is_finite() && stalls < 2);
        let secant = secant.map(|x| x.max(ends[0].next_up()).min(ends[1].next_down()));
        let third = (ends[1] - ends[0]) / 3.0;
        let point = match secant {
            Some(x) => Rational::from_f64(x)?,
            None => {
                Rational::simplest_between(&Rational::from_f64(ends[0] + third)?, &Rational::from_f64(ends[1] - third)?)
            }
        };
        let x = point.to_f64();
        if x <= ends[0] || x >= ends[1] {
            return Ok(ends[1]);
        }
        let value = excess(&point, true)?;
        let side = usize::from(value >= -ROUNDING);
        if side == 1 {
            unchecked = Some(point);
        }
        if side == last_side {
            weights[1 - side] /= 2.0;
        }
        let gain = value.abs() < values[side].abs() / 2.0 && values[side].abs() > ROUNDING;
        stalls = if gain { 0 } else { stalls + 1 };
        ends[side] = x;
        values[side] = value;
        // Aiming just past the root brings in the far end too.
        weights[side] = value.abs().max(CLOSE / 4.0) * [-1.0, 1.0][side];
        last_side = side;
    }
}
