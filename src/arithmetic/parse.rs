//! Reads numbers from text, exactly.

use super::{Nat, Rational};
use crate::error::{Result, fail};
use crate::runtime::limits;

impl Rational {
    /// Reads a decimal such as `-1.5e-3`, or a fraction of two decimals such as `1/3`, exactly.
    pub fn parse(text: &str) -> Result<Self> {
        if let Some(value) = Self::parse_short(text) {
            return Ok(value);
        }
        let Some((numerator, denominator)) = text.split_once('/') else { return Self::parse_decimal(text.trim()) };
        let denominator = Self::parse_decimal(denominator.trim())?;
        if denominator.is_zero() {
            fail!(Invalid, "division by zero in `{text:.40}`");
        }
        Ok(&Self::parse_decimal(numerator.trim())? / &denominator)
    }

    /// Reads the usual number: a decimal with no exponent whose digits fit a word.
    fn parse_short(text: &str) -> Option<Self> {
        let unsigned = text.strip_prefix('-').unwrap_or(text);
        if unsigned.len() > 20 || matches!(unsigned, "" | ".") {
            return None;
        }
        let (mut digits, mut places) = (0_i64, None);
        for byte in unsigned.bytes() {
            match (byte, places) {
                (b'0'..=b'9', _) => digits = digits.checked_mul(10)?.checked_add((byte - b'0').into())?,
                (b'.', None) => {}
                _ => return None,
            }
            places = if byte == b'.' { Some(0) } else { places.map(|places: u32| places + 1) };
        }
        let mut scale = 10_i64.checked_pow(places.unwrap_or(0))?;
        while scale % 5 == 0 && digits % 5 == 0 {
            (digits, scale) = (digits / 5, scale / 5);
        }
        let twos = (digits | scale).trailing_zeros();
        let sign = if unsigned.len() < text.len() { -1 } else { 1 };
        Some(Self::from_reduced((sign * (digits >> twos)).into(), (scale >> twos).into()))
    }

    fn parse_decimal(text: &str) -> Result<Self> {
        let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
        let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let exponent_digits = exponent.strip_prefix(['-', '+']).unwrap_or(exponent);
        let digits = || whole.bytes().chain(fraction.bytes());
        let count = whole.len() + fraction.len();
        if count == 0
            || exponent_digits.is_empty()
            || !digits().chain(exponent_digits.bytes()).all(|b| b.is_ascii_digit())
        {
            fail!(Invalid, "`{text:.40}` is not a number; write a decimal such as -1.5e-3 or a fraction such as 1/3");
        }
        let exponent = exponent.parse::<i64>().unwrap_or(i64::MAX);
        if count > limits::DIGITS || exponent.unsigned_abs() > limits::DIGITS as u64 {
            fail!(Limit, "the number `{text:.40}` exceeds the limit of {} on digits and exponent", limits::DIGITS);
        }
        let integer = Self::from_parts(format!("{whole}{fraction}").parse().expect("only digits"), Nat::ONE);
        let shift = exponent - fraction.len() as i64;
        let scale = Self::from(10).pow(shift.unsigned_abs() as u32);
        let value = if shift < 0 { &integer / &scale } else { &integer * &scale };
        Ok(if text.starts_with('-') { -&value } else { value })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_is_exact_and_rounds_like_the_standard_library() {
        assert_eq!(Rational::parse("-1.5e-3").unwrap().to_string(), "-3/2000");
        assert_eq!(Rational::parse("0.2/6").unwrap().to_string(), "1/30");
        for text in ["0.1", "9007199254740993", "9007199254740993.00000000000000000001", "-1.7e308", "3.3e-300"] {
            assert_eq!(Rational::parse(text).unwrap().to_f64(), text.parse::<f64>().unwrap());
        }
        for text in ["0", "-0.0", "5.", "-.5", "0.0625", "12.80", "0.9223372036854775807", "9223372036854775808"] {
            assert_eq!(Rational::parse(text).unwrap(), Rational::parse(&format!("{text}e0")).unwrap(), "{text}");
        }
        for text in ["", "-", ".", "--1", "1e", "nan", "1/0", "1.2.3", "1e999999999", "0x10"] {
            assert!(Rational::parse(text).is_err(), "{text}");
        }
    }
}
