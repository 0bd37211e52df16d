//! The standard normal distribution, in logarithms, so that neither tail is lost.

use std::f64::consts::FRAC_1_SQRT_2;

use super::precise::LOG_ROOT_TWO_PI;

/// Below this the asymptotic series takes over from `erfc`, which underflows at -38.
pub const FAR: f64 = -20.0;

/// The logarithm of the density.
pub fn log_density(z: f64) -> f64 {
    -0.5 * z * z - LOG_ROOT_TWO_PI.high
}

/// The logarithm of the CDF, to a relative accuracy on both sides: that of a few roundings of `z`.
pub fn log_cdf(z: f64) -> f64 {
    if z > 0.0 {
        libm::log1p(-0.5 * libm::erfc(z * FRAC_1_SQRT_2))
    } else if z > FAR {
        libm::log(0.5 * libm::erfc(-z * FRAC_1_SQRT_2))
    } else {
        log_density(z) + log_mills_ratio(z)
    }
}

/// The derivative of [`log_cdf`], which is the density over the CDF.
pub fn log_cdf_slope(z: f64) -> f64 {
    libm::exp(if z > FAR { log_density(z) - log_cdf(z) } else { -log_mills_ratio(z) })
}

/// The logarithm of the CDF over the density, for `z <= FAR`. The first term that the series omits is below 1e-18.
pub fn log_mills_ratio(z: f64) -> f64 {
    let series = (1..=11).rev().fold(0.0, |rest, k| -f64::from(2 * k - 1) / (z * z) * (1.0 + rest));
    libm::log1p(series) - libm::log(-z)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_logarithm_of_the_cdf_is_accurate_in_both_tails() {
        // From mpmath.
        let cases = [
            (-100000000.0, -5000000000000019.0),
            (-40.0, -804.6084420137538),
            (-20.0, -203.91715537109727),
            (-19.5, -194.0169657774975),
            (-1.0, -1.8410216450092636),
            (0.5, -0.3689464152886564),
            (3.0, -0.0013508099647481938),
            (30.0, -4.906713927148187e-198),
        ];
        for (z, expected) in cases {
            assert!((log_cdf(z) / expected - 1.0f64).abs() < if z > 5.0 { 1e-12 } else { 1e-14 }, "at {z}");
        }
        assert_eq!([f64::NEG_INFINITY, f64::INFINITY].map(log_cdf), [f64::NEG_INFINITY, 0.0]);
    }
}
