//! Exponentials, logarithms and the gamma function in 106 bits.
//!
//! A count of 1e9 multiplies a logarithm and its rounding error alike, so a double would leave seven digits.

use super::{Double, Wide, gamma};

/// The argument of the exponential is halved so many times, after which nine terms of its series reach 1e-33.
const HALVINGS: i64 = 8;
/// From here on, the first term that Stirling's series omits is below 1e-24.
const STIRLING_FROM: f64 = 32.0;
/// The arguments at which the gamma function has more than the precision of doubles.
const GAMMA_RANGE: std::ops::Range<f64> = 1e-250..1e250;

impl Double {
    /// A bound on the relative error of [`Self::exp`] at this argument, and on the absolute error of [`Self::ln`] with this
    /// result. Beyond 600 in magnitude, both may have only the precision of doubles.
    pub fn elementary_error(logarithm: f64) -> f64 {
        Self::ROUNDING * (8.0 + logarithm.abs())
    }

    pub fn abs(self) -> Self {
        if self.high < 0.0 { -self } else { self }
    }

    /// The product with a power of two, which is exact.
    fn shifted(self, twos: i64) -> Self {
        let scale = Wide::two_to(twos);
        Self { high: self.high * scale, low: self.low * scale }
    }

    /// `e^self` as `2^twos (1 + excess)`.
    fn reduced_exp(self) -> (i64, Self) {
        let twos = (self.high / Self::LN_2.high).round();
        let small = (self - Self::LN_2 * twos.into()).shifted(-HALVINGS);
        // The series is scaled by 9!, so that its coefficients are whole.
        let coefficients = [9.0, 72.0, 504.0, 3024.0, 15120.0, 60480.0, 181440.0, 362880.0];
        let series = coefficients.iter().fold(Self::ONE, |sum, &coefficient| sum * small + coefficient.into());
        let excess = series * small / 362880.0.into();
        (twos as i64, (0..HALVINGS).fold(excess, |excess, _| excess * (excess + 2.0.into())))
    }

    pub fn exp(self) -> Self {
        if !(-700.0..700.0).contains(&self.high) {
            return libm::exp(self.high).into();
        }
        let (twos, excess) = self.reduced_exp();
        (excess + Self::ONE).shifted(twos)
    }

    pub fn exp_m1(self) -> Self {
        match self.high.abs() {
            0.0..0.3 => self.reduced_exp().1,
            0.3..700.0 => self.exp() - Self::ONE,
            _ => libm::expm1(self.high).into(),
        }
    }

    /// The logarithm in doubles leaves a ratio so near to 1 that two terms of the series give the rest.
    pub fn ln(self) -> Self {
        let rough = Self::from(libm::log(self.high));
        if !rough.high.is_finite() || rough.high.abs() > 650.0 {
            return rough;
        }
        let excess = self * (-rough).exp() - Self::ONE;
        rough + (excess - (excess.high * excess.high / 2.0).into())
    }

    pub fn ln_1p(self) -> Self {
        if self.high.abs() > 0.25 || self.high.is_nan() {
            return if self.high.is_finite() { (self + Self::ONE).ln() } else { libm::log(self.high).into() };
        }
        let rough = Self::from(libm::log1p(self.high));
        let excess = rough.exp_m1();
        rough + (self - excess) / (excess + Self::ONE)
    }

    /// The logarithm of the gamma function, of a positive argument.
    pub fn ln_gamma(self) -> Self {
        /// The Bernoulli numbers `B(2k) / (2k (2k - 1))`, from the second on.
        const SERIES: [f64; 6] =
            [-1.0 / 360.0, 1.0 / 1260.0, -1.0 / 1680.0, 1.0 / 1188.0, -691.0 / 360360.0, 1.0 / 156.0];
        if self == Self::ONE || self == 2.0.into() || !GAMMA_RANGE.contains(&self.high) {
            return if self.high < 0.0 { f64::NAN } else { gamma::log_gamma(self.high) }.into();
        }
        let (mut far, mut passed) = (self, Self::ONE);
        while far.high < STIRLING_FROM {
            (passed, far) = (passed * far, far + Self::ONE);
        }
        let rest = SERIES.iter().rev().fold(0.0, |sum, coefficient| (sum + coefficient) / (far.high * far.high));
        let series = (Self::ONE / 12.0.into() + rest.into()) / far;
        (far - 0.5.into()) * far.ln() - far + Self::LN_ROOT_TWO_PI + series - passed.ln()
    }

    /// A bound on the error of [`Self::ln_gamma`].
    pub fn ln_gamma_error(self) -> f64 {
        /// The terms of Stirling's series that are summed in doubles come to less than 1e-7.
        const OF_SERIES: f64 = 1e-22;
        if !GAMMA_RANGE.contains(&self.high) {
            return gamma::ERROR * (1.0 + gamma::log_gamma(self.high).abs());
        }
        let far = self.high + STIRLING_FROM;
        OF_SERIES + 4.0 * far * Self::elementary_error(libm::log(far))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Holds a function against values from mpmath. The bound is one of the argument and the value.
    #[track_caller]
    fn expect_within(function: fn(Double) -> Double, cases: &[(f64, [f64; 2])], bound: fn(f64, f64) -> f64) {
        for &(x, [high, low]) in cases {
            let miss = (function(x.into()) - Double { high, low }).high.abs();
            assert!(miss <= bound(x, high), "off by {miss:e} at {x:e}");
        }
    }

    #[test]
    fn exp_stays_within_its_stated_error() {
        let cases = [
            (-599.5, [4.369765172728507e-261, -3.5220104276958905e-277]),
            (-300.25, [4.009422364622857e-131, -9.421845746665655e-148]),
            (-0.35, [0.7046880897187134, 1.0400012608936173e-17]),
            (1e-20, [1.0, 1e-20]),
            (0.34, [1.4049475905635938, 8.000517253714439e-17]),
            (20.7, [977002725.8269073, 8.802835844191425e-9]),
            (599.5, [2.288452492232195e260, 1.0921209816020662e244]),
        ];
        expect_within(Double::exp, &cases, |x, value| Double::elementary_error(x) * value);
    }

    #[test]
    fn exp_m1_keeps_its_digits_near_zero() {
        let cases = [
            (-40.0, [-1.0, 4.248354255291589e-18]),
            (-0.29, [-0.2517364324214348, 1.5980863721491973e-17]),
            (-1e-9, [-9.999999995e-10, -7.477230737177921e-26]),
            (1e-200, [1e-200, 0.0]),
            (0.31, [0.3634251141321778, -2.6660201716992278e-17]),
            (5.0, [147.4131591025766, 3.4863514900464198e-15]),
        ];
        expect_within(Double::exp_m1, &cases, |x, value| 4.0 * Double::elementary_error(x) * value.abs());
    }

    #[test]
    fn ln_stays_within_its_stated_error() {
        let cases = [
            (1e-200, [-460.51701859880916, 2.2080942657241066e-14]),
            (0.042, [-3.170085660698769, 1.6394833418552472e-16]),
            (0.999999, [-1.000000500029089e-6, 6.48066860222922e-23]),
            (1.4, [0.3364722366212129, -2.7495119293418212e-17]),
            (1000000000.0, [20.72326583694641, 7.108546580563512e-16]),
            (3e250, [576.7448855371796, -5.377238790904794e-14]),
        ];
        expect_within(Double::ln, &cases, |_, value| Double::elementary_error(value));
    }

    #[test]
    fn ln_1p_keeps_its_digits_near_zero() {
        let cases = [
            (-0.999, [-6.907755278982136, -2.369515526854508e-16]),
            (-0.24, [-0.2744368457017603, 2.3846645527587242e-17]),
            (-1e-9, [-1.0000000005000001e-9, 7.427230737157087e-26]),
            (1e-200, [1e-200, 0.0]),
            (0.26, [0.23111172096338664, -4.621817732259396e-18]),
            (1e20, [46.051701859880914, -7.88788767963998e-16]),
        ];
        expect_within(Double::ln_1p, &cases, |_, value| 4.0 * Double::elementary_error(value) * value.abs());
    }

    #[test]
    fn ln_gamma_stays_within_its_stated_error() {
        let cases = [
            (1e-300, [690.7755278982137, 2.3670096176709832e-14]),
            (1e-200, [460.51701859880916, -2.2080942657241066e-14]),
            (0.001, [6.907178885383853, 2.777556825107376e-16]),
            (1.5, [-0.12078223763524522, -4.1797047492946264e-18]),
            (3.5, [1.2009736023470743, -6.235058427319136e-17]),
            (31.9, [77.74737948528752, 1.620995135976557e-15]),
            (32.0, [78.0922235533153, 3.559518675496083e-15]),
            (1000000000.0, [19723265827.503716, 1.255840004839192e-6]),
            (1e100, [2.2925850929940456e102, 1.5966543634060547e86]),
            (1e280, [6.437238260383328e282, 4.0331759228599563e266]),
        ];
        expect_within(Double::ln_gamma, &cases, |x, _| Double::from(x).ln_gamma_error());
    }

    #[test]
    fn the_ends_of_each_domain_give_what_doubles_do() {
        const INFINITY: f64 = f64::INFINITY;
        let at = |function: fn(Double) -> Double, arguments: [f64; 2]| arguments.map(|x| function(x.into()).high);
        assert_eq!(at(Double::exp, [-INFINITY, INFINITY]), [0.0, INFINITY]);
        assert_eq!(at(Double::exp_m1, [-INFINITY, INFINITY]), [-1.0, INFINITY]);
        assert_eq!(at(Double::ln, [0.0, INFINITY]), [-INFINITY, INFINITY]);
        assert_eq!(at(Double::ln_1p, [-1.0, INFINITY]), [-INFINITY, INFINITY]);
        assert_eq!(at(Double::ln_gamma, [0.0, INFINITY]), [INFINITY, INFINITY]);
        assert_eq!(at(Double::ln_gamma, [1.0, 2.0]), [0.0, 0.0]);
        for function in [Double::ln, Double::ln_1p, Double::ln_gamma] {
            assert!(at(function, [-2.5, f64::NAN]).iter().all(|value| value.is_nan()));
        }
    }
}
