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
    /// These two are defined for positive arguments.
    LogGamma,
    Digamma,
    /// The logarithm of the standard normal CDF.
    LogCdf,
    /// The logarithm of `ln(1 + e^x)`.
    LogSoftplus,
}

fn softplus(x: f64) -> f64 {
    x.max(0.0) + libm::log1p(libm::exp(-x.abs()))
}

impl Curve {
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
        }
    }

    /// A bound on the error of [`Self::at`], where the argument, the slope and the value have at most these sizes.
    pub fn error(self, argument: f64, slope: f64, value: f64) -> f64 {
        match self {
            Self::Sin | Self::Cos | Self::Erf => 2.0 * f64::EPSILON * value,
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
            Self::Erf | Self::Digamma | Self::LogCdf | Self::LogSoftplus => [self.at(low), self.at(high)],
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
            Self::LogGamma | Self::Digamma => is_narrow,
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
            _ => {
                let (value, [least, most]) = (self.at(x.high), self.slopes(x.high, x.high));
                let error =
                    self.error(x.high.abs(), most.abs(), value.abs()) + (most - least + x.low.abs()) * x.low.abs();
                (Double::from(value) + (most * x.low).into(), error)
            }
        }
    }
}
