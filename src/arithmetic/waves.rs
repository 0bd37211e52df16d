//! The ranges of the sine and the cosine over an interval.

use std::f64::consts::PI;

/// The least and the greatest sine from `low` to `high`.
pub fn sine_over(low: f64, high: f64) -> [f64; 2] {
    wave_over(low, high, libm::sincos)
}

/// The least and the greatest cosine from `low` to `high`.
pub fn cosine_over(low: f64, high: f64) -> [f64; 2] {
    wave_over(low, high, |x| (libm::cos(x), -libm::sin(x)))
}

/// `wave` gives the value and the slope. Within less than half a turn there is at most one extreme, which shows in the
/// signs of the slopes at the ends. So no argument has to be reduced here, however large it is.
fn wave_over(low: f64, high: f64, wave: fn(f64) -> (f64, f64)) -> [f64; 2] {
    let is_short = high - low < PI;
    if !is_short {
        return [-1.0, 1.0];
    }
    let ((first, first_slope), (last, last_slope)) = (wave(low), wave(high));
    let least = if first_slope < 0.0 && last_slope > 0.0 { -1.0 } else { first.min(last) };
    let most = if first_slope > 0.0 && last_slope < 0.0 { 1.0 } else { first.max(last) };
    [least, most]
}
