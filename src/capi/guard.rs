//! The panic guard that every C function runs behind.
//!
//! Rust prints a panic before it unwinds. So the first call wraps the panic hook in one that is silent on threads that
//! work for a C call, and hands all other panics on: a Rust host shares the hook, and keeps it for its own panics.

use std::any::Any;
use std::panic::{self, AssertUnwindSafe, PanicHookInfo};
use std::sync::OnceLock;

use super::environment;
use super::status::{Failure, MPMI_INTERNAL, MPMI_OK, Outcome, mpmi_status};
use crate::runtime::panic_flag;

type Hook = Box<dyn Fn(&PanicHookInfo) + Send + Sync>;

/// Runs `action` in the default floating-point environment, turns a panic into a failure, and records any
/// failure as the thread's last error.
pub fn attempt<T>(action: impl FnOnce() -> Outcome<T>) -> Outcome<T> {
    wrap_hook();
    environment::by_default(|| panic_flag::with(true, || panic::catch_unwind(AssertUnwindSafe(action))))
        .unwrap_or_else(|payload| Err(bug(payload.as_ref())))
        .inspect_err(Failure::record)
}

/// [`attempt`] for the calls that return a status.
pub fn guard(action: impl FnOnce() -> Outcome<()>) -> mpmi_status {
    attempt(action).map_or_else(|failure| failure.status, |()| MPMI_OK)
}

/// Frees a handle.
pub fn release<T>(handle: Option<Box<T>>) {
    guard(|| {
        drop(handle);
        Ok(())
    });
}

fn wrap_hook() {
    // In a static, so that the wrapper captures nothing and leaves no allocation behind when the library is unloaded.
    static HOST_HOOK: OnceLock<Hook> = OnceLock::new();
    // A thread that is unwinding may not change the hook.
    if HOST_HOOK.get().is_some() || std::thread::panicking() {
        return;
    }
    HOST_HOOK.get_or_init(|| {
        let host_hook = panic::take_hook();
        panic::set_hook(Box::new(|info| {
            if let Some(hook) = HOST_HOOK.get().filter(|_| !panic_flag::is_on()) {
                hook(info);
            }
        }));
        host_hook
    });
}

#[cold]
fn bug(payload: &(dyn Any + Send)) -> Failure {
    let formatted = payload.downcast_ref::<String>().map(String::as_str);
    let cause = formatted.or_else(|| payload.downcast_ref::<&str>().copied()).unwrap_or("unknown cause");
    let message = format!("internal error: {cause}; please report it, with the text from mpmi_formula_write");
    Failure { status: MPMI_INTERNAL, message }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[ignore = "changes the panic hook, so the next test runs it in a process of its own"]
    fn panicking_host() {
        panic::set_hook(Box::new(|info| eprintln!("host hook: {:?}", info.payload().downcast_ref::<&str>())));
        let failure = attempt::<()>(|| panic!("bug number {}", std::hint::black_box(7))).unwrap_err();
        assert!(failure.status == MPMI_INTERNAL && failure.message.contains("bug number 7"));
        let status = guard(|| {
            crate::runtime::system::together(2, || panic!("on every thread"));
            Ok(())
        });
        assert_eq!(status, MPMI_INTERNAL);
        assert!(panic::catch_unwind(|| panic!("its own")).is_err());
    }

    #[test]
    fn panic_becomes_a_silent_status_and_the_host_keeps_its_hook() {
        let mut host = std::process::Command::new(std::env::current_exe().unwrap());
        let output = host.args(["panicking_host", "--ignored", "--nocapture"]).output().unwrap();
        assert_eq!(String::from_utf8_lossy(&output.stderr), "host hook: Some(\"its own\")\n");
        assert!(output.status.success());
    }
}
