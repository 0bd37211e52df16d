//! The handle of a string that the caller owns.

use std::ffi::{CString, c_char};

use super::convert::{c_string, property};
use super::guard::release;

/// A string that the library has written.
pub struct mpmi_text(CString);

impl mpmi_text {
    pub(super) fn new(text: &str) -> Self {
        Self(c_string(text))
    }
}

/// The string itself.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_text_string(text: Option<&mpmi_text>) -> *const c_char {
    property(text, "text", std::ptr::null(), |text| text.0.as_ptr())
}

/// Frees a text.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_text_free(text: Option<Box<mpmi_text>>) {
    release(text);
}
