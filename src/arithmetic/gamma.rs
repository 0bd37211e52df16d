//! The logarithm of the gamma function, and its derivative, for positive arguments.

/// A bound on the error of both functions, relative to 1 plus their size. It covers the rounding of the argument.
pub const ERROR: f64 = 4.0 * f64::EPSILON;
/// Where the gamma function is least.
pub const LOWEST_AT: f64 = 1.461_632_144_968_362_2;

pub fn log_gamma(x: f64) -> f64 {
    libm::lgamma(x)
}

/// Where Stirling's series is used from. The first term that it omits is then below 1e-19.
pub const STIRLING_FROM: f64 = 15.0;

/// What Stirling's series adds to `(x - 1/2) ln x - x + ln(2 pi) / 2`.
pub fn stirling(x: f64) -> f64 {
    /// The Bernoulli numbers `B(2k) / (2k (2k - 1))`.
    const SERIES: [f64; 7] =
        [1.0 / 12.0, -1.0 / 360.0, 1.0 / 1260.0, -1.0 / 1680.0, 1.0 / 1188.0, -691.0 / 360_360.0, 1.0 / 156.0];
    SERIES.iter().rev().fold(0.0, |sum, coefficient| sum / (x * x) + coefficient) / x
}

/// `log_gamma(x + steps) - log_gamma(x)`, which stays accurate where both are far larger than it.
pub fn log_rising(x: f64, steps: f64) -> f64 {
    match x {
        ..STIRLING_FROM => log_gamma(x + steps) - log_gamma(x),
        f64::INFINITY => x,
        _ => {
            (x - 0.5) * libm::log1p(steps / x)
                + steps * (libm::log(x + steps) - 1.0)
                + (stirling(x + steps) - stirling(x))
        }
    }
}

/// The recurrence moves the argument to 12 or more, where the first term that Stirling's series omits is below 1e-17.
pub fn digamma(x: f64) -> f64 {
    /// The Bernoulli numbers `B(2k) / 2k`.
    const SERIES: [f64; 7] =
        [1.0 / 12.0, -1.0 / 120.0, 1.0 / 252.0, -1.0 / 240.0, 1.0 / 132.0, -691.0 / 32760.0, 1.0 / 12.0];
    let steps = (12.0 - x).clamp(0.0, 12.0).ceil();
    let far = x + steps;
    let series = SERIES.iter().rev().fold(0.0, |sum, coefficient| (sum + coefficient) / (far * far));
    let passed: f64 = (0..steps as u32).rev().map(|step| 1.0 / (x + f64::from(step))).sum();
    libm::log(far) - passed - (0.5 / far + series)
}
