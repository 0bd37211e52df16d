//! Exponentials, logarithms and the gamma function in 106 bits.

use super::{Double, Wide, gamma};

/// The argument of the exponential is halved so many times, after which nine terms of its series reach 1e-33.
const HALVINGS: i64 = 8;
/// From here on, the first term that Stirling's series omits is below 1e-24.
const STIRLING_FROM: f64 = 32.0;

impl Double {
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

    /// One step of Newton's method doubles the digits of the logarithm in doubles.
    pub fn ln(self) -> Self {
        let rough = Self::from(libm::log(self.high));
        if !rough.high.is_finite() || rough.high.abs() > 650.0 {
            return rough;
        }
        rough + (self * (-rough).exp() - Self::ONE)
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
        if self == Self::ONE || self == 2.0.into() || !(1e-250..1e250).contains(&self.high) {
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
}
