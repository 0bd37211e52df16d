//! Reads s-expressions and numbers.

use num_bigint::BigInt;
use num_rational::BigRational;

/// An operator with its arguments, or a symbol or a number without any.
pub struct Expression {
    pub head: String,
    pub arguments: Vec<Expression>,
}

impl Expression {
    pub fn parse(text: &str) -> Self {
        let leaf = |head: &str| Self { head: head.into(), arguments: Vec::new() };
        let mut open = vec![leaf("")];
        for token in text.replace(')', " ) ").split_whitespace() {
            if let Some(operator) = token.strip_prefix('(') {
                open.push(leaf(operator));
            } else {
                let finished = if token == ")" { open.pop().unwrap() } else { leaf(token) };
                open.last_mut().unwrap().arguments.push(finished);
            }
        }
        open.remove(0).arguments.remove(0)
    }
}

pub fn whole(value: impl Into<BigInt>) -> BigRational {
    BigRational::from_integer(value.into())
}

/// The value of a decimal such as `-1.5e-3`, or of a fraction of two.
pub fn number(text: &str) -> BigRational {
    if let Some((numerator, denominator)) = text.split_once('/') {
        return number(numerator) / number(denominator);
    }
    let (mantissa, exponent) = text.split_once('e').unwrap_or((text, "0"));
    let (units, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits: BigInt = format!("{units}{fraction}").parse().unwrap_or_else(|_| panic!("`{text}` is not a number"));
    let shift = exponent.parse::<isize>().unwrap() - fraction.len() as isize;
    let scale = whole(BigInt::from(10).pow(shift.unsigned_abs() as u32));
    if shift < 0 { whole(digits) / scale } else { whole(digits) * scale }
}
