//! Names and numbers for people to read.

use std::borrow::Cow;
use std::io::{self, Write};

use mpmi::Number;

/// Prints a message on standard error. If that fails there is nowhere left to say so.
pub fn tell(message: &str) {
    let _ = writeln!(io::stderr(), "mpmi: {}", printable(message));
}

/// The text with `\u{..}` for each character that could command a terminal, reorder a line or break XML.
pub fn printable(text: &str) -> Cow<'_, str> {
    let is_unsafe = |c: char| {
        c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
    };
    if !text.contains(is_unsafe) {
        return text.into();
    }
    text.chars().map(|c| if is_unsafe(c) { c.escape_unicode().to_string() } else { c.into() }).collect()
}

/// A double rounded to some significant digits, without trailing zeros.
pub fn rounded(value: f64, digits: usize) -> String {
    let value: f64 = format!("{value:.*e}", digits.clamp(1, 17) - 1).parse().unwrap_or(value);
    match value.abs() {
        0.0 => "0".into(),
        1e-4..1e12 => value.to_string(),
        _ => format!("{value:e}"),
    }
}

/// A number of any magnitude, rounded to some significant digits.
pub fn significant(number: &Number, digits: usize) -> String {
    if number.sign() == 0 || number.to_f64().is_normal() {
        return rounded(number.to_f64(), digits);
    }
    let decimal = number.to_decimal();
    let parts = decimal.split_once('e').and_then(|(m, e)| Some((m.parse().ok()?, e.parse::<i64>().ok()?)));
    let Some((mantissa, exponent)) = parts else { return decimal };
    match rounded(mantissa, digits) {
        ten if ten.ends_with("10") => format!("{}e{}", &ten[..ten.len() - 1], exponent + 1),
        mantissa => format!("{mantissa}e{exponent}"),
    }
}

/// Like [`significant`], for a value that may not exist.
pub fn or_undefined(number: Option<&Number>, digits: usize) -> String {
    number.map_or("undefined".into(), |number| significant(number, digits))
}

/// A double rounded at the decimal place where `scale` has its last of some significant digits.
pub fn to_scale(value: f64, scale: f64, digits: usize) -> String {
    let extra = libm::log10(value.abs()).floor() - libm::log10(scale.abs()).floor();
    match digits as f64 + extra {
        ..1.0 => "0".into(),
        digits => rounded(value, if digits.is_nan() { 17 } else { digits as usize }),
    }
}
