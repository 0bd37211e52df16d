//! A clock that is cheap enough to read at every step.

/// A number that changes every few milliseconds.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
#[inline]
pub fn coarse_clock() -> u64 {
    // SAFETY: zeros are a valid `timespec`, and the call only writes to it.
    let time = unsafe {
        let mut time: libc::timespec = std::mem::zeroed();
        libc::clock_gettime(libc::CLOCK_MONOTONIC_COARSE, &mut time);
        time
    };
    (time.tv_sec as u64) << 30 | time.tv_nsec as u64
}

/// A number that changes every few milliseconds.
#[cfg(not(target_os = "linux"))]
pub fn coarse_clock() -> u64 {
    std::time::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_millis() as u64 / 4)
}
