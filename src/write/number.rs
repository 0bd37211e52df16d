//! Writes numbers exactly: as a decimal if that is short, and otherwise as a quotient.

use crate::arithmetic::Rational;
use crate::runtime::limits;

const MOST_PLACES: u32 = 19;
/// The most digits of a numeral, which leaves room for `.0`.
pub const PART_DIGITS: usize = limits::DIGITS - 1;

/// How numbers are written.
#[derive(Clone, Copy)]
pub struct Style {
    /// What follows a whole number: `.0` in a logic with both integers and reals, where `1` is an integer.
    pub point: &'static str,
}

/// True for each number that is written in parts, with `pow`. A digit takes more than three bits.
pub fn may_have_parts(value: &Rational) -> bool {
    value.bits() > 3 * PART_DIGITS
}

impl Style {
    pub fn write(self, value: &Rational, out: &mut String) {
        if value.sign().is_lt() {
            out.push_str("(- ");
            self.write(&-value, out);
            return out.push(')');
        }
        if value.denominator().is_one() {
            return self.whole(&value.numerator().to_string(), out);
        }
        if let Some(text) = decimal(value) {
            return out.push_str(&text);
        }
        out.push_str("(/ ");
        self.whole(&value.numerator().to_string(), out);
        out.push(' ');
        self.whole(&value.denominator().to_string(), out);
        out.push(')');
    }

    /// A constant may fold to a few times more digits than a numeral may have. It is then written in parts.
    fn whole(self, digits: &str, out: &mut String) {
        if digits.len() <= PART_DIGITS {
            return out.extend([digits, self.point]);
        }
        let (high, low) = digits.split_at(digits.len() - PART_DIGITS);
        out.push_str("(+ (/ ");
        self.whole(high, out);
        let low = Some(low.trim_start_matches('0')).filter(|low| !low.is_empty()).unwrap_or("0");
        out.push_str(&format!(" (pow 0.1 {PART_DIGITS}{0})) {low}{0})", self.point));
    }
}

fn decimal(value: &Rational) -> Option<String> {
    let (numerator, denominator) = value.as_small().map(|(n, d)| (n.unsigned_abs(), d.unsigned_abs()))?;
    let places = (1..=MOST_PLACES).find(|&places| 10u64.pow(places).is_multiple_of(denominator))?;
    let (whole, fraction) = (numerator / denominator, numerator % denominator * (10u64.pow(places) / denominator));
    Some(format!("{whole}.{fraction:0width$}", width = places as usize))
}
