//! The options' handle, with one setter for each option.

use std::ffi::c_void;
use std::time::Duration;

use super::convert::required;
use super::environment;
use super::guard::{attempt, guard, release};
use super::status::{Failure, Outcome, mpmi_status};
use crate::Options;
use crate::runtime::panic_flag;

/// Settings for reading and solving. A solution keeps a copy, and applies the limits to each query.
///
/// Threads may share options while none of them calls a setter.
pub struct mpmi_options(Options);

/// Receives the share of the current stage that is done, from 0 to 1, and returns false to cancel.
///
/// It must return: no `longjmp` and no exception may leave it.
pub type mpmi_progress = Option<unsafe extern "C" fn(user_data: *mut c_void, done: f64) -> bool>;

/// The options of a call; NULL means the defaults.
pub fn settings(options: Option<&mpmi_options>) -> Options {
    options.map_or_else(Options::default, |options| options.0.clone())
}

fn set(options: Option<&mut mpmi_options>, apply: impl FnOnce(&mut Options) -> Outcome<&mut Options>) -> mpmi_status {
    guard(|| apply(&mut required(options, "options")?.0).map(drop))
}

/// The defaults: float mode at a tolerance of 1e-9, on all cores, with no time limit.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_options_new() -> Option<Box<mpmi_options>> {
    attempt(|| Ok(Box::new(mpmi_options(Options::new())))).ok()
}

/// Chooses exact mode, whose results are reduced fractions.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_options_set_exact(options: Option<&mut mpmi_options>, exact: bool) -> mpmi_status {
    set(options, |options| Ok(options.set_exact(exact)))
}

/// Sets the relative error that float mode must stay within: at least 1e-15, and below 1.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_options_set_tolerance(options: Option<&mut mpmi_options>, tolerance: f64) -> mpmi_status {
    set(options, |options| Ok(options.set_tolerance(tolerance)?))
}

/// Sets the most threads that a call uses; 0 means one for each core. Results do not depend on it.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_options_set_threads(options: Option<&mut mpmi_options>, threads: u32) -> mpmi_status {
    set(options, |options| Ok(options.set_threads(threads as usize)))
}

/// Chooses between the processor's best vector instructions (the default) and the portable path.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_options_set_simd(options: Option<&mut mpmi_options>, simd: bool) -> mpmi_status {
    set(options, |options| Ok(options.set_simd(simd)))
}

/// Limits the time of each call to a positive number of seconds; `INFINITY` lifts the limit.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_options_set_time_limit(options: Option<&mut mpmi_options>, seconds: f64) -> mpmi_status {
    set(options, |options| {
        if seconds.is_nan() || seconds <= 0.0 {
            return Err(Failure::invalid(format!(
                "the time limit must be positive, or infinite for none, not {seconds}"
            )));
        }
        Ok(options.set_time_limit(Duration::try_from_secs_f64(seconds).ok()))
    })
}

/// Limits the bytes that each call holds; 0 restores the default.
///
/// That is half of what the machine, the process's control group and `ulimit` leave, up to 8 GiB.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_options_set_memory_limit(options: Option<&mut mpmi_options>, bytes: u64) -> mpmi_status {
    set(options, |options| Ok(options.set_memory_limit((bytes > 0).then(|| bytes.try_into().unwrap_or(usize::MAX)))))
}

/// Sets a callback that long calls run on the calling thread, about 20 times a second; NULL removes it.
///
/// Queries run it too, so `user_data` must stay valid while any solution or belief made with these options is in use.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mpmi_options_set_progress(
    options: Option<&mut mpmi_options>,
    callback: mpmi_progress,
    user_data: *mut c_void,
) -> mpmi_status {
    let address = user_data.expose_provenance();
    set(options, |options| {
        let Some(callback) = callback else { return Ok(options.clear_progress()) };
        // SAFETY: the caller keeps the callback and its data valid, for every thread from which it calls the library.
        let report = move |done| unsafe { callback(std::ptr::with_exposed_provenance_mut(address), done) };
        Ok(options.set_progress(move |done| panic_flag::with(false, || environment::as_host(|| report(done)))))
    })
}

/// Frees options.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_options_free(options: Option<Box<mpmi_options>>) {
    release(options);
}
