//! The special functions of one real that a smooth weight may hold: their values, and bounds on them over an interval.

use std::f64::consts::FRAC_2_SQRT_PI;

use super::{Double, gamma, normal, precise, waves};

/// Below this `ln(1 + e^x)` equals `e^x` within rounding.
const FAINT: f64 = -40.0;
/// The widest interval on which sixteen nodes are sure to see every turn of a wave or of a step of width 1.
const WIDEST: f64 = 3.0;
/// From here on the error function and the normal CDF equal their limits within rounding.
const SATURATED: f64 = 9.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Curve {
    Sin,
    Cos,
    Erf,
    LogGamma,
    Digamma,
    /// The logarithm of the standard normal CDF.
    LogCdf,
    /// The logarithm of `ln(1 + e^x)`.
    LogSoftplus,
    /// `ln(1 + x)`.
    Log1p,
    /// The logarithm of the gamma function at `x + k`, less that at `x`. It holds the bits of the positive double `k`.
    LogRising(u64),
}

fn softplus(x: f64) -> f64 {
    x.max(0.0) + libm::log1p(libm::exp(-x.abs()))
}

impl Curve {
    /// The function is defined above this.
    pub fn least_argument(self) -> f64 {
        match self {
            Self::LogGamma | Self::Digamma | Self::LogRising(_) => 0.0,
            Self::Log1p => -1.0,
            Self::Sin | Self::Cos | Self::Erf | Self::LogCdf | Self::LogSoftplus => f64::NEG_INFINITY,
        }
    }

    pub fn at(self, x: f64) -> f64 {
        match self {
            Self::Sin => libm::sin(x),
            Self::Cos => libm::cos(x),
            Self::Erf => libm::erf(x),
            Self::LogGamma => gamma::log_gamma(x),
            Self::Digamma => gamma::digamma(x),
            Self::LogCdf => normal::log_cdf(x),
            Self::LogSoftplus if x < FAINT => x,
            Self::LogSoftplus => libm::log(softplus(x)),
            Self::Log1p => libm::log1p(x),
            Self::LogRising(steps) => gamma::log_rising(x, f64::from_bits(steps)),
        }
    }

    /// A bound on the error of [`Self::at`], where the argument, the slope and the value have at most these sizes.
    pub fn error(self, argument: f64, slope: f64, value: f64) -> f64 {
        match self {
            Self::Sin | Self::Cos | Self::Erf | Self::Log1p => 2.0 * f64::EPSILON * value,
            // Below the range of Stirling's series it is a difference of two values, of which one is at most 26 or so.
            Self::LogRising(_) => gamma::ERROR * (64.0 + 2.0 * value),
            Self::LogGamma | Self::Digamma | Self::LogSoftplus => gamma::ERROR * (1.0 + value),
            Self::LogCdf => f64::EPSILON * (4.0 * value + argument * slope),
        }
    }

    /// The least and the greatest value from `low` to `high`.
    pub fn range(self, low: f64, high: f64) -> [f64; 2] {
        match self {
            Self::Sin => waves::sine_over(low, high),
            Self::Cos => waves::cosine_over(low, high),
            Self::LogGamma => [self.at(gamma::LOWEST_AT.max(low).min(high)), self.at(low).max(self.at(high))],
            Self::Erf | Self::Digamma | Self::LogCdf | Self::LogSoftplus | Self::Log1p | Self::LogRising(_) => {
                [self.at(low), self.at(high)]
            }
        }
    }

    /// Bounds on the derivative from `low` to `high`.
    pub fn slopes(self, low: f64, high: f64) -> [f64; 2] {
        match self {
            Self::Sin => waves::cosine_over(low, high),
            Self::Cos => waves::sine_over(-high, -low),
            Self::Erf => [high.max(-low), low.max(-high).max(0.0)].map(|x| FRAC_2_SQRT_PI * libm::exp(-x * x)),
            Self::LogGamma => [low, high].map(gamma::digamma),
            Self::Digamma => [1.0 / high, (1.0 + 1.0 / low) / low],
            Self::Log1p => [high, low].map(|x| 1.0 / (1.0 + x)),
            // The derivative of the digamma function lies between 1/x + 1/(2 x^2) and 1/x + 1/x^2.
            Self::LogRising(steps) => [(high, 0.5), (low, 1.0)].map(|(x, share)| {
                let steps = f64::from_bits(steps);
                libm::log1p(steps / x) + share * steps / x / (x + steps)
            }),
            Self::LogCdf => [high, low].map(normal::log_cdf_slope),
            Self::LogSoftplus => [high, low].map(|x| x.max(FAINT)).map(|x| 1.0 / ((1.0 + libm::exp(-x)) * softplus(x))),
        }
    }

    /// Whether an interval is short against its distance from the function's poles and turns. `is_narrow` tells whether
    /// it is so against its distance from 0.
    pub fn is_tame(self, low: f64, high: f64, is_narrow: bool) -> bool {
        let is_short = high - low <= WIDEST;
        match self {
            Self::Sin | Self::Cos => is_short,
            Self::Erf => is_short || low.max(-high) > SATURATED,
            Self::LogGamma | Self::Digamma | Self::LogRising(_) => is_narrow,
            Self::Log1p => high - low <= WIDEST * (1.0 + low),
            Self::LogCdf => is_short || low > SATURATED || high < 0.0 && is_narrow,
            Self::LogSoftplus => is_short || high < FAINT || is_narrow,
        }
    }

    /// The value with a bound on its error, in 106 bits where the function is large or meets large counts.
    pub fn precisely_at(self, x: Double) -> (Double, f64) {
        match self {
            Self::LogGamma => precise::log_gamma(x),
            Self::LogCdf if x.high < normal::FAR => {
                let (square, ratio) = (x * x * 0.5.into(), normal::log_mills_ratio(x.high));
                let value = Double::from(ratio) - square - precise::LOG_ROOT_TWO_PI;
                (value, 2.0 * f64::EPSILON * ratio.abs() + precise::error(square.high))
            }
            Self::LogSoftplus if x.high < FAINT => (x - (libm::exp(x.high) / 2.0).into(), precise::error(x.high)),
            Self::LogSoftplus => {
                let (large, gap) = if x.high > 0.0 { (x, -x) } else { (Double::ZERO, x) };
                let sum = large + precise::ln(precise::exp(gap) + Double::ONE);
                let value = precise::ln(sum);
                (value, precise::error(value.high) * (1.0 + 2.0 / sum.high))
            }
            Self::Log1p => {
                let value = precise::ln(x + Double::ONE);
                self.better_of(x, (value, precise::error(value.high) * (1.0 + 1.0 / (1.0 + x.high))))
            }
            Self::LogRising(steps) => {
                let (above, below) = (precise::log_gamma(x + f64::from_bits(steps).into()), precise::log_gamma(x));
                self.better_of(x, (above.0 - below.0, above.1 + below.1))
            }
            _ => self.roughly_at(x),
        }
    }

    /// The value in doubles, moved along the tangent for the rest of the argument.
    fn roughly_at(self, x: Double) -> (Double, f64) {
        let (value, [least, most]) = (self.at(x.high), self.slopes(x.high, x.high));
        // Only a wave bends within the rounding of a large argument.
        let bend = if matches!(self, Self::Sin | Self::Cos) { x.low.abs() } else { 0.0 };
        let error = self.error(x.high.abs(), most.abs(), value.abs()) + (most - least + bend) * x.low.abs();
        (Double::from(value) + (most * x.low).into(), error + f64::MIN_POSITIVE)
    }

    fn better_of(self, x: Double, precise: (Double, f64)) -> (Double, f64) {
        Some(precise).filter(|own| own.1 < self.roughly_at(x).1).unwrap_or_else(|| self.roughly_at(x))
    }
}
