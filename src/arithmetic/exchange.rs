//! Converts between the solver's fractions and those of the public API.

use num_bigint::BigInt;

use super::{BigRational, Int, Rational};
use crate::error::{Result, fail};
use crate::runtime::limits::check_bits;

impl Rational {
    /// The value of a caller's fraction, which `Ratio::new_raw` may have left unreduced or with any denominator.
    pub fn from_big(value: &BigRational) -> Result<Self> {
        let parts = [value.numer(), value.denom()];
        check_bits(usize::try_from(parts[0].bits() + parts[1].bits()).unwrap_or(usize::MAX))?;
        let [numerator, denominator] = parts.map(|part| Int::from_le_bytes(&part.to_signed_bytes_le()));
        if denominator.is_zero() {
            fail!(Invalid, "the denominator of a fraction is 0");
        }
        let (sign, denominator) = denominator.into_parts();
        Ok(Self::from_parts(numerator * sign, denominator))
    }

    pub fn to_big(&self) -> BigRational {
        let [numerator, denominator] = [self.numerator(), self.denominator().into()].map(|part| {
            let (sign, magnitude) = part.into_parts();
            let magnitude = BigInt::from_bytes_le(num_bigint::Sign::Plus, &magnitude.to_le_bytes());
            if sign == super::Sign::Negative { -magnitude } else { magnitude }
        });
        BigRational::new_raw(numerator, denominator)
    }
}
