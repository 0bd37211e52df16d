//! Starts a thread on another core than its creator's.
//!
//! Linux often queues a new thread behind its creator, and moves it to an idle core only after milliseconds. Work that
//! is shorter than that would gain nothing from threads. The thread is bound only for its start.

#![allow(unsafe_code)]

use libc::pthread_attr_t;

/// The cores that the calling thread may run on, and those of them that it does not.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
pub struct Cores {
    all: libc::cpu_set_t,
    others: libc::cpu_set_t,
}

#[cfg(all(target_os = "linux", target_env = "gnu"))]
impl Cores {
    const BYTES: usize = size_of::<libc::cpu_set_t>();

    /// `None` if there is no other core, or the system does not tell.
    pub fn of_caller() -> Option<Self> {
        // SAFETY: a set is plain bits, the calls are given its size, and the core's number lies within it.
        unsafe {
            let own = usize::try_from(libc::sched_getcpu()).ok().filter(|&own| own < 8 * Self::BYTES)?;
            let mut all = std::mem::zeroed();
            let is_known = libc::sched_getaffinity(0, Self::BYTES, &mut all) == 0;
            let mut others = all;
            libc::CPU_CLR(own, &mut others);
            (is_known && libc::CPU_COUNT(&others) > 0).then_some(Self { all, others })
        }
    }

    /// # Safety
    /// The attributes must be initialised.
    pub unsafe fn start_elsewhere(&self, attributes: *mut pthread_attr_t) {
        // SAFETY: the call copies the set.
        unsafe { libc::pthread_attr_setaffinity_np(attributes, Self::BYTES, &self.others) };
    }

    /// Lets the calling thread run on all cores.
    pub fn release(&self) {
        // SAFETY: the call only reads the set.
        unsafe { libc::sched_setaffinity(0, Self::BYTES, &self.all) };
    }
}

/// Other systems place threads as they see fit.
#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub enum Cores {}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
impl Cores {
    pub fn of_caller() -> Option<Self> {
        None
    }

    pub unsafe fn start_elsewhere(&self, _: *mut pthread_attr_t) {}

    pub fn release(&self) {}
}
