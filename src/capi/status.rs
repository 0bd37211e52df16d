//! Status codes, the last error of each thread, and the version.
//!
//! The last error lives in a buffer of fixed size. One on the heap would need a thread-local destructor, which keeps a
//! library from unloading.

use std::cell::Cell;
use std::ffi::c_char;

use crate::{Error, ErrorKind};

/// The outcome of a call: `MPMI_OK`, or what kind of failure it was. Later versions may add kinds.
pub type mpmi_status = i32;

/// The call succeeded.
pub const MPMI_OK: mpmi_status = 0;
/// An argument or a model is malformed: NULL, NaN, a wrong sort, a foreign term, bad syntax.
pub const MPMI_INVALID: mpmi_status = 1;
/// A file could not be read.
pub const MPMI_IO: mpmi_status = 2;
/// The request is well formed, but outside what the solver handles.
pub const MPMI_UNSUPPORTED: mpmi_status = 3;
/// Z is infinite.
pub const MPMI_UNBOUNDED: mpmi_status = 4;
/// The value does not exist, such as a probability when Z is 0.
pub const MPMI_UNDEFINED: mpmi_status = 5;
/// Float mode cannot reach the tolerance, and exact arithmetic is too costly.
pub const MPMI_INACCURATE: mpmi_status = 6;
/// The input exceeds a documented limit on size, exponents, degree or digits.
pub const MPMI_LIMIT: mpmi_status = 7;
/// The call would exceed the memory limit.
pub const MPMI_MEMORY_LIMIT: mpmi_status = 8;
/// The call exceeded the time limit.
pub const MPMI_TIME_LIMIT: mpmi_status = 9;
/// The progress callback asked to stop.
pub const MPMI_CANCELLED: mpmi_status = 10;
/// A bug in the library.
pub const MPMI_INTERNAL: mpmi_status = 11;

const MESSAGE_BYTES: usize = 2048;

thread_local! {
    static LAST_STATUS: Cell<mpmi_status> = const { Cell::new(MPMI_OK) };
    static LAST_MESSAGE: Cell<[u8; MESSAGE_BYTES]> = const { Cell::new([0; MESSAGE_BYTES]) };
}

pub type Outcome<T> = Result<T, Failure>;

/// A failure as C sees it.
#[derive(Clone, Debug)]
pub struct Failure {
    pub status: mpmi_status,
    pub message: String,
}

impl Failure {
    #[cold]
    pub fn invalid(message: impl Into<String>) -> Self {
        Self { status: MPMI_INVALID, message: message.into() }
    }

    /// Makes this the thread's last error. A long message loses its middle, since the place opens it and the remedy
    /// ends it.
    pub fn record(&self) {
        let mut message = self.message.replace('\0', "\\0");
        if message.len() >= MESSAGE_BYTES {
            let kept = MESSAGE_BYTES / 2 - 8;
            let boundary = |from| (from..).find(|&index| message.is_char_boundary(index)).unwrap_or(from);
            message.replace_range(boundary(kept)..boundary(message.len() - kept), " ... ");
        }
        let mut buffer = [0; MESSAGE_BYTES];
        buffer[..message.len()].copy_from_slice(message.as_bytes());
        LAST_MESSAGE.set(buffer);
        LAST_STATUS.set(self.status);
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let status = match error.kind() {
            ErrorKind::Invalid => MPMI_INVALID,
            ErrorKind::Io => MPMI_IO,
            ErrorKind::Unsupported => MPMI_UNSUPPORTED,
            ErrorKind::Unbounded => MPMI_UNBOUNDED,
            ErrorKind::Undefined => MPMI_UNDEFINED,
            ErrorKind::Inaccurate => MPMI_INACCURATE,
            ErrorKind::Limit => MPMI_LIMIT,
            ErrorKind::MemoryLimit => MPMI_MEMORY_LIMIT,
            ErrorKind::TimeLimit => MPMI_TIME_LIMIT,
            ErrorKind::Cancelled => MPMI_CANCELLED,
        };
        Self { status, message: error.to_string() }
    }
}

/// The version of the library in use, such as "0.2.0". `MPMI_VERSION` is that of the header.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

/// The message of this thread's latest failure; empty if there was none.
///
/// The string lives as long as the thread. Only the thread's next failure changes it.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_last_error() -> *const c_char {
    LAST_MESSAGE.with(|message| message.as_ptr().cast_const().cast())
}

/// The status of this thread's latest failure, for calls that return something else; `MPMI_OK` if there was none.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_last_status() -> mpmi_status {
    LAST_STATUS.get()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn long_message_keeps_both_ends_and_stays_utf8() {
        Failure::invalid(format!("place: {}; remedy", "€".repeat(MESSAGE_BYTES))).record();
        let buffer = LAST_MESSAGE.get();
        let message = std::ffi::CStr::from_bytes_until_nul(&buffer).unwrap().to_str().unwrap();
        assert!(message.starts_with("place: €") && message.ends_with("€; remedy"));
    }
}
