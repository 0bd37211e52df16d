//! The floating-point environment of a C call.
//!
//! A host may have enabled traps, chosen another rounding mode or flushed subnormals to zero, and Rust code assumes
//! none of that. So each call runs in the default environment, which the threads that it starts inherit. The host gets
//! its own back, flags included, when the call returns and while its callback runs.

use std::cell::Cell;
use std::hint::black_box;

use registers::Environment;

thread_local! {
    /// What the innermost call on this thread has set aside.
    static HOST: Cell<Option<Environment>> = const { Cell::new(None) };
}

/// Runs `action`, which must not unwind, in the default environment.
pub fn by_default<T>(action: impl FnOnce() -> T) -> T {
    let outer = HOST.replace(Some(registers::reset()));
    let result = apart(action);
    if let Some(host) = HOST.replace(outer) {
        registers::load(host);
    }
    result
}

/// Runs the host's callback in the host's environment. What it changes there stays changed.
pub fn as_host<T>(callback: impl FnOnce() -> T) -> T {
    let Some(host) = HOST.get() else { return callback() };
    registers::load(host);
    let result = apart(callback);
    HOST.set(Some(registers::reset()));
    result
}

/// The compiler knows of no environment, and could otherwise move arithmetic across a change of it.
#[inline(never)]
fn apart<T>(action: impl FnOnce() -> T) -> T {
    black_box(black_box(action)())
}

/// Only SSE and its successors are used, which MXCSR controls.
#[cfg(target_arch = "x86_64")]
mod registers {
    use std::arch::asm;

    pub type Environment = u32;

    /// Sets the default environment, and returns the one before.
    pub fn reset() -> Environment {
        /// All traps masked, and rounding to nearest.
        const DEFAULT: Environment = 0x1f80;
        let mut before = 0;
        // SAFETY: the instruction writes four bytes, to a local of that size.
        unsafe { asm!("stmxcsr [{}]", in(reg) &raw mut before, options(nostack)) };
        load(DEFAULT);
        before
    }

    pub fn load(environment: Environment) {
        // SAFETY: the value is the default or was read from the register, and no arithmetic runs under a host's.
        unsafe { asm!("ldmxcsr [{}]", in(reg) &raw const environment, options(nostack)) };
    }
}

#[cfg(target_arch = "aarch64")]
mod registers {
    use std::arch::asm;

    /// The control and the status register.
    pub type Environment = [u64; 2];

    /// Sets the default environment, and returns the one before.
    pub fn reset() -> Environment {
        let (control, status);
        // SAFETY: reading these registers has no effect.
        unsafe { asm!("mrs {}, fpcr", "mrs {}, fpsr", out(reg) control, out(reg) status, options(nostack)) };
        load([0, 0]);
        [control, status]
    }

    pub fn load([control, status]: Environment) {
        // SAFETY: the values are the defaults or were read from the registers, and no arithmetic runs under a host's.
        unsafe { asm!("msr fpcr, {}", "msr fpsr, {}", in(reg) control, in(reg) status, options(nostack)) };
    }
}

/// On other processors the host must keep the default environment itself.
#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod registers {
    #[derive(Clone, Copy)]
    pub struct Environment;

    pub fn reset() -> Environment {
        Environment
    }

    pub fn load(_: Environment) {}
}
