//! Weights that depend on one linear form, as most steps of a chain do, and the normal and exponential ones among them.

use super::{Operation, Program, Region};
use crate::arithmetic::{Double, Wide};
use crate::piecewise::float::nodal::UNIT;

/// Up to this many deviations from 0, the 106 bits of a position leave a deviation the 53 of a double.
const FARTHEST: f64 = 1e14;
/// A number that a square is multiplied by may have been rounded this often.
const MOST_ROUNDINGS: f64 = 64.0;

/// A weight that is a function of `x - offset - slope * y`, for an axis `x` and the other axis `y`.
#[derive(Clone, Copy)]
pub struct Ridge {
    pub offset: Double,
    slope: Double,
}

/// A ridge whose function is `scale * exp(-steepness * distance^2)`, or `scale * exp(-rate * distance)`. Its bounds have a
/// closed form.
#[derive(Clone, Copy)]
pub struct Bell {
    axis: usize,
    ridge: Ridge,
    /// One of these is 0.
    pub steepness: f64,
    pub rate: f64,
    /// The relative error of the exponent.
    pub noise: f64,
    pub scale: Wide,
    pub log_scale: f64,
    pub scale_error: f64,
}

impl Program {
    /// The weight as a ridge across an axis, if it is one.
    pub fn ridge(&self, axis: usize) -> Option<Ridge> {
        let mut ridges = self.operations.iter().filter_map(|operation| match *operation {
            Operation::Form(constant, slopes) => {
                Some(Ridge { offset: -(constant / slopes[axis]), slope: -(slopes[1 - axis] / slopes[axis]) })
            }
            _ => None,
        });
        let first = ridges.next()?;
        let is_parallel =
            |other: Ridge| (other.slope - first.slope).high.abs() <= Double::ROUNDING * first.slope.high.abs();
        (first.offset.high.is_finite() && is_parallel(first) && ridges.all(is_parallel)).then_some(first)
    }

    /// The weight as a bell along an axis, if it is one.
    pub fn bell(&self, axis: usize) -> Option<Bell> {
        let mut place = self.logarithm.filter(|_| self.factor.is_none() && self.scale.mantissa() > 0.0)?;
        // The exponent is `multiple` times the register at `place` to the `power`.
        let (mut multiple, mut power, mut noise) = (Double::ONE, 1, 5.0 * UNIT);
        loop {
            let (next, factor) = match self.operations[place as usize] {
                Operation::Scale(a, factor, _) => (a, factor),
                Operation::Square(a) if power == 1 => {
                    power = 2;
                    (a, Double::ONE)
                }
                Operation::Multiply(a, b) if matches!(self.operations[a as usize], Operation::Known) => {
                    let number = &self.registers[a as usize];
                    noise += f64::from(power) * number.noise / number.centre.high.abs();
                    (b, number.centre)
                }
                Operation::Form(_, slopes) => {
                    let slope = -(multiple * slopes[axis]);
                    let bell = Bell {
                        axis,
                        ridge: self.ridge(axis)?,
                        steepness: if power == 2 { (slope * slopes[axis]).high } else { 0.0 },
                        rate: if power == 1 { slope.high } else { 0.0 },
                        noise,
                        scale: self.scale,
                        log_scale: self.log_scale,
                        scale_error: self.scale_error,
                    };
                    return ((1e-200..1e200).contains(&(bell.steepness + bell.rate * bell.rate))
                        && noise <= MOST_ROUNDINGS * UNIT)
                        .then_some(bell);
                }
                _ => return None,
            };
            multiple = multiple * if power == 2 { factor * factor } else { factor };
            place = next;
        }
    }
}

impl Ridge {
    /// Where its form is 0 at a value of the other axis.
    #[inline]
    pub fn peak(&self, other: Double) -> Double {
        self.offset + self.slope * other
    }
}

impl Bell {
    /// Where its form is 0 at a value of the other axis, unless positions there are too coarse for it.
    #[inline]
    pub fn peak(&self, other: Double) -> Option<Double> {
        let size = self.ridge.offset.high.abs() + (self.ridge.slope.high * other.high).abs();
        (size * size * (self.steepness + self.rate * self.rate) < FARTHEST * FARTHEST).then(|| self.ridge.peak(other))
    }

    /// How far the logarithm lies below that of the scale at least, on a stretch that starts `start` beyond the peak.
    #[inline(always)]
    pub fn fall(&self, start: f64, width: f64) -> f64 {
        let gap = start.max(-start - width * (1.0 + 4.0 * UNIT)).max(0.0);
        let fall = self.steepness * gap * gap + (self.rate * start).min(self.rate * (start + width));
        fall - (fall.abs() + self.rate.abs() * width) * (2.0 * MOST_ROUNDINGS * UNIT)
    }

    /// A bound on the logarithm over a box.
    pub fn height(&self, region: &Region) -> Option<f64> {
        let start = (region.origin[self.axis] - self.peak(region.origin[1 - self.axis])?).high;
        let drift = self.ridge.slope.high * region.widths[1 - self.axis] * (1.0 + 4.0 * UNIT);
        Some(self.log_scale - self.fall(start - drift.max(0.0), region.widths[self.axis] + drift.abs()))
    }
}
