//! Marks the threads that work for a C call, whose panics become a status and must print nothing.

use std::cell::Cell;

thread_local! {
    static QUIET: Cell<bool> = const { Cell::new(false) };
}

/// Whether this thread is marked.
pub fn is_on() -> bool {
    QUIET.get()
}

/// Runs `action` with the mark set or lifted. If it unwinds, the caller that catches the panic restores the mark.
pub fn with<T>(quiet: bool, action: impl FnOnce() -> T) -> T {
    let before = QUIET.replace(quiet);
    let result = action();
    QUIET.set(before);
    result
}
