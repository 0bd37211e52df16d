//! Checks pointers, strings, lengths and indices as they cross the boundary.

use std::ffi::{CStr, CString, c_char};
use std::path::Path;

use super::guard::{attempt, guard};
use super::status::{Failure, Outcome, mpmi_status};

/// A string argument, `const char *` in the header. Only a C caller can make one.
#[repr(transparent)]
#[derive(Clone, Copy)]
pub struct Chars<'a>(Option<std::ptr::NonNull<c_char>>, std::marker::PhantomData<&'a CStr>);

impl<'a> Chars<'a> {
    fn bytes(self, name: &str) -> Outcome<&'a [u8]> {
        let start = required(self.0, name)?;
        // SAFETY: the caller passes a string that ends in NUL and outlives the call.
        Ok(unsafe { CStr::from_ptr(start.as_ptr()) }.to_bytes())
    }

    pub fn text(self, name: &str) -> Outcome<&'a str> {
        str::from_utf8(self.bytes(name)?).map_err(|_| Failure::invalid(format!("`{name}` is not UTF-8")))
    }

    /// Unix paths are bytes, and need not be UTF-8.
    pub fn path(self) -> Outcome<&'a Path> {
        #[cfg(unix)]
        let path: &std::ffi::OsStr = std::os::unix::ffi::OsStrExt::from_bytes(self.bytes("path")?);
        #[cfg(not(unix))]
        let path = self.text("path")?;
        Ok(Path::new(path))
    }
}

/// Refuses NULL for the argument `name`.
pub fn required<T>(pointer: Option<T>, name: &str) -> Outcome<T> {
    pointer.ok_or_else(|| Failure::invalid(format!("`{name}` is NULL")))
}

/// The length of the array `name`, once it is plausible.
fn length<T>(start: *const T, count: u64, name: &str) -> Outcome<usize> {
    // No process has as much memory, so a larger count is a negative one or garbage.
    const MOST_BYTES: u64 = 1 << 47;
    if count > 0 && start.is_null() {
        return Err(Failure::invalid(format!("`{name}` is NULL, but its length is {count}")));
    }
    if count > MOST_BYTES.min(isize::MAX as u64) / size_of::<T>() as u64 || !start.is_aligned() {
        return Err(Failure::invalid(format!("`{name}` is not an aligned array of length {count}")));
    }
    Ok(count as usize)
}

/// An array argument. An empty one may be NULL.
///
/// # Safety
/// `start` is NULL, or points to `count` values that do not change while the result is in use.
pub unsafe fn array<'a, T>(start: *const T, count: u64, name: &str) -> Outcome<&'a [T]> {
    let count = length(start, count, name)?;
    // SAFETY: `length` has checked NULL, alignment and size, and the caller vouches for the rest.
    Ok(if count == 0 { &[] } else { unsafe { std::slice::from_raw_parts(start, count) } })
}

/// An array to fill. An empty one may be NULL.
///
/// # Safety
/// `start` is NULL, or points to room for `count` values that nothing else touches while the result is in use.
pub unsafe fn array_mut<'a, T>(start: *mut T, count: u64, name: &str) -> Outcome<&'a mut [T]> {
    let count = length(start, count, name)?;
    // SAFETY: as in `array`.
    Ok(if count == 0 { &mut [] } else { unsafe { std::slice::from_raw_parts_mut(start, count) } })
}

/// Entry `index` of a list of `what`.
pub fn entry<'a, T>(list: &'a [T], index: u64, what: &str) -> Outcome<&'a T> {
    let found = usize::try_from(index).ok().and_then(|index| list.get(index));
    found.ok_or_else(|| {
        Failure::invalid(format!("index {index} is out of range: the number of {what} is {}", list.len()))
    })
}

/// Fails unless the caller's array has one entry for each of `wanted` things.
pub fn expect_count(count: u64, wanted: usize, what: &str) -> Outcome<()> {
    if count != wanted as u64 {
        return Err(Failure::invalid(format!("the array has room for {count} {what}, but there are {wanted}")));
    }
    Ok(())
}

/// Text for C, in which a NUL would end it early.
pub fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', "\\0")).expect("no NUL is left")
}

/// The body of a call with one output, `name`, which is written only on success.
pub fn output<T>(place: Option<&mut T>, name: &str, compute: impl FnOnce() -> Outcome<T>) -> mpmi_status {
    guard(|| {
        let place = required(place, name)?;
        *place = compute()?;
        Ok(())
    })
}

/// The body of a call whose output is a new handle.
pub fn create<T>(place: Option<&mut *mut T>, name: &str, make: impl FnOnce() -> Outcome<T>) -> mpmi_status {
    output(place, name, || Ok(Box::into_raw(Box::new(make()?))))
}

/// The body of a call that returns a property of the handle `name`, or `otherwise` if that is NULL.
pub fn property<H, T>(handle: Option<&H>, name: &str, otherwise: T, get: impl FnOnce(&H) -> T) -> T {
    attempt(|| required(handle, name).map(get)).unwrap_or(otherwise)
}
