//! The number's handle, and the outputs through which a query gives a double, a full number, or both.

use std::ffi::{CString, c_char};
use std::ptr::null;
use std::sync::OnceLock;

use super::convert::{array_mut, c_string, property};
use super::guard::{guard, release};
use super::status::{Outcome, mpmi_status};
use crate::Number;

/// A result of any magnitude: a reduced fraction in exact mode, and in float mode a value with an error estimate.
pub struct mpmi_number {
    inner: Number,
    text: OnceLock<CString>,
    decimal: OnceLock<CString>,
}

/// Writes a result to those of its two outputs that are not NULL.
pub fn deliver(result: Number, value: Option<&mut f64>, number: Option<&mut *mut mpmi_number>) {
    if let Some(value) = value {
        *value = result.to_f64();
    }
    if let Some(number) = number {
        *number =
            Box::into_raw(Box::new(mpmi_number { inner: result, text: OnceLock::new(), decimal: OnceLock::new() }));
    }
}

/// The body of a query with one result.
pub fn answer(
    value: Option<&mut f64>,
    number: Option<&mut *mut mpmi_number>,
    compute: impl FnOnce() -> Outcome<Number>,
) -> mpmi_status {
    guard(|| compute().map(|result| deliver(result, value, number)))
}

/// The two arrays for a list of results. One that the caller does not want is empty.
pub struct Outputs<'a> {
    values: &'a mut [f64],
    numbers: &'a mut [*mut mpmi_number],
}

impl Outputs<'_> {
    /// # Safety
    /// As for [`array_mut`], for both arrays.
    pub unsafe fn new(count: u64, values: *mut f64, numbers: *mut *mut mpmi_number) -> Outcome<Self> {
        let length = |absent| if absent { 0 } else { count };
        // SAFETY: the caller's promise.
        unsafe {
            let values = array_mut(values, length(values.is_null()), "values")?;
            Ok(Self { values, numbers: array_mut(numbers, length(numbers.is_null()), "numbers")? })
        }
    }

    pub fn fill(self, results: Vec<Number>) {
        for (index, result) in results.into_iter().enumerate() {
            deliver(result, self.values.get_mut(index), self.numbers.get_mut(index));
        }
    }
}

/// The nearest double: 0 or infinite if the value lies outside a double's range.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_number_value(number: Option<&mpmi_number>) -> f64 {
    property(number, "number", f64::NAN, |n| n.inner.to_f64())
}

/// -1, 0 or 1.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_number_sign(number: Option<&mpmi_number>) -> i32 {
    property(number, "number", 0, |n| n.inner.sign())
}

/// The natural logarithm of the magnitude, also beyond a double's range; negative infinity for 0.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_number_log_abs(number: Option<&mpmi_number>) -> f64 {
    property(number, "number", f64::NAN, |n| n.inner.log_abs())
}

/// An estimate from above of the relative error; 0 in exact mode. A mean's is relative to the standard deviation.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_number_error(number: Option<&mpmi_number>) -> f64 {
    property(number, "number", f64::NAN, |n| n.inner.error())
}

/// Whether the number is a fraction from exact mode.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_number_is_exact(number: Option<&mpmi_number>) -> bool {
    property(number, "number", false, |n| n.inner.is_exact())
}

/// The fraction in exact mode, such as "73/24" or "2", and the same as `mpmi_number_decimal` in float mode.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_number_text(number: Option<&mpmi_number>) -> *const c_char {
    property(number, "number", null(), |n| n.text.get_or_init(|| c_string(&n.inner.to_string())).as_ptr())
}

/// Scientific notation with 17 significant digits, such as "3.3799475553477956e-196120".
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_number_decimal(number: Option<&mpmi_number>) -> *const c_char {
    property(number, "number", null(), |n| n.decimal.get_or_init(|| c_string(&n.inner.to_decimal())).as_ptr())
}

/// Frees a number.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_number_free(number: Option<Box<mpmi_number>>) {
    release(number);
}
