//! The exponential, the logarithm and that of the gamma function in 106 bits.
//!
//! A count of 1e9 multiplies a logarithm and its rounding error alike, so a double would leave seven digits.

use super::gamma::{STIRLING_FROM, stirling};
use super::{Double, Wide};

/// A bound on the error of [`log_gamma`] that does not grow with the result: that of its series, which has 53 bits.
pub const LOG_GAMMA_ERROR: f64 = 1e-17;
/// `ln(2 pi) / 2`.
pub const LOG_ROOT_TWO_PI: Double = Double { high: 0.918_938_533_204_672_8, low: -3.878_294_158_067_241_4e-17 };

/// A bound on the relative error of [`exp`] at this argument, and on the absolute error of [`ln`] with this result.
pub fn error(logarithm: f64) -> f64 {
    Double::ROUNDING * (8.0 + logarithm.abs())
}

fn times_two_to(x: Double, exponent: i64) -> Double {
    let power = Wide::two_to(exponent);
    Double { high: x.high * power, low: x.low * power }
}

/// `e^x - 1` for `|x|` up to 1/2, from the series at a small share of `x` and `e^2x - 1 = (e^x - 1)(e^x + 1)`.
fn small_expm1(x: Double) -> Double {
    const HALVINGS: i64 = 6;
    let part = times_two_to(x, -HALVINGS);
    let series = (1..=12).rev().fold(Double::ZERO, |rest, k| (rest + Double::ONE) * part / f64::from(k).into());
    (0..HALVINGS).fold(series, |excess, _| excess * (excess + 2.0.into()))
}

/// The exponential. Near the ends of the range of doubles it has only their precision.
pub fn exp(x: Double) -> Double {
    if x.high.abs() > 680.0 {
        return libm::exp(x.high).into();
    }
    let twos = (x.high / Double::LN_2.high).round();
    times_two_to(small_expm1(x - Double::LN_2 * twos.into()) + Double::ONE, twos as i64)
}

/// The logarithm of the magnitude, by one step of Newton's method from that in doubles.
pub fn ln(x: Double) -> Double {
    if !(1e-290..1e290).contains(&x.high.abs()) {
        return libm::log(x.high.abs()).into();
    }
    let twos = Wide::from(x.high * std::f64::consts::SQRT_2).exponent();
    let reduced = times_two_to(if x.high < 0.0 { -x } else { x }, -twos);
    let first = libm::log(reduced.high);
    let step = (reduced - Double::ONE) + reduced * small_expm1((-first).into());
    Double::LN_2 * (twos as f64).into() + first.into() + step
}

/// The logarithm of the gamma function of a positive number, with a bound on its error.
///
/// The recurrence moves the argument to where Stirling's series holds.
pub fn log_gamma(x: Double) -> (Double, f64) {
    let (mut far, mut passed) = (x, Double::ONE);
    for _ in 0..(STIRLING_FROM - x.high).clamp(0.0, STIRLING_FROM).ceil() as u32 {
        (far, passed) = (far + Double::ONE, passed * far);
    }
    let logarithm = ln(far);
    let value = (far - 0.5.into()) * logarithm - far + LOG_ROOT_TWO_PI + stirling(far.high).into() - ln(passed);
    let of_tiny = if x.high < 1e-280 { f64::EPSILON * value.high } else { 0.0 };
    (value, LOG_GAMMA_ERROR + 4.0 * far.high * error(logarithm.high) + of_tiny)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The values are from mpmath.
    #[test]
    fn functions_stay_within_their_stated_errors() {
        let miss = |found: Double, [high, low]: [f64; 2]| (found - Double { high, low }).high.abs();
        for (x, expected) in [
            (-300.25, [4.009422364622857e-131, -9.421845746665655e-148]),
            (0.34, [1.4049475905635938, 8.000517253714439e-17]),
            (20.7, [977002725.8269073, 8.802835844191425e-09]),
        ] {
            assert!(miss(exp(f64::into(x)), expected) <= error(x) * expected[0], "exp at {x}");
        }
        for (x, expected) in [
            (1e-200, [-460.51701859880916, 2.2080942657241066e-14]),
            (0.042, [-3.170085660698769, 1.6394833418552472e-16]),
            (1.4, [0.3364722366212129, -2.7495119293418212e-17]),
            (1000000000.0, [20.72326583694641, 7.108546580563512e-16]),
        ] {
            assert!(miss(ln(f64::into(x)), expected) <= error(expected[0]), "ln at {x}");
        }
        for (x, expected) in [
            (0.001, [6.907178885383853, 2.777556825107376e-16]),
            (3.5, [1.2009736023470743, -6.235058427319136e-17]),
            (15.0, [25.19122118273868, 1.6710216640385304e-15]),
            (1000000000.0, [19723265827.503716, 1.255840004839192e-06]),
        ] {
            let (found, bound) = log_gamma(f64::into(x));
            assert!(miss(found, expected) <= bound && bound < 1e-16, "log_gamma at {x}");
        }
    }
}
