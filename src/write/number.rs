//! Writes numbers exactly: as a decimal if that is short, and otherwise as a quotient.

use crate::arithmetic::Rational;
use crate::runtime::limits;

const MOST_PLACES: u32 = 19;

pub fn write(value: &Rational, out: &mut String) {
    if value.sign().is_lt() {
        out.push_str("(- ");
        write(&-value, out);
        return out.push(')');
    }
    match decimal(value) {
        Some(text) => out.push_str(&text),
        None if value.denominator().is_one() => whole(&value.numerator().to_string(), out),
        None => {
            out.push_str("(/ ");
            whole(&value.numerator().to_string(), out);
            out.push(' ');
            whole(&value.denominator().to_string(), out);
            out.push(')');
        }
    }
}

fn decimal(value: &Rational) -> Option<String> {
    let (numerator, denominator) = value.as_small().map(|(n, d)| (n.unsigned_abs(), d.unsigned_abs()))?;
    let places = (0..=MOST_PLACES).find(|&places| 10u64.pow(places).is_multiple_of(denominator))?;
    let (whole, fraction) = (numerator / denominator, numerator % denominator * (10u64.pow(places) / denominator));
    Some(if places == 0 { whole.to_string() } else { format!("{whole}.{fraction:0width$}", width = places as usize) })
}

/// A constant may fold to a few times more digits than a numeral may have. It is then written in parts.
fn whole(digits: &str, out: &mut String) {
    if digits.len() <= limits::DIGITS {
        return out.push_str(digits);
    }
    let (high, low) = digits.split_at(digits.len() - limits::DIGITS);
    out.push_str("(+ (/ ");
    whole(high, out);
    let low = Some(low.trim_start_matches('0')).filter(|low| !low.is_empty()).unwrap_or("0");
    out.push_str(&format!(" (^ 0.1 {})) {low})", limits::DIGITS));
}
