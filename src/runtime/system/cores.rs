//! Starts a thread on another core than its creator's.
//!
//! Linux, above all in a virtual machine, often queues a new thread behind its creator. It then waits for milliseconds
//! beside an idle core. So it is barred from that one core until it runs, and is then as free as its creator.

/// The cores that a thread may run on.
pub struct Cores(#[cfg(all(target_os = "linux", target_env = "gnu"))] Option<libc::cpu_set_t>);

#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[allow(unsafe_code)]
impl Cores {
    const BYTES: usize = size_of::<libc::cpu_set_t>();

    /// Those of this thread.
    pub fn allowed() -> Self {
        // SAFETY: zeros are a valid set, and the call writes at most its size.
        unsafe {
            let mut set = std::mem::zeroed();
            Self((libc::sched_getaffinity(0, Self::BYTES, &mut set) == 0).then_some(set))
        }
    }

    /// Lets a thread with these attributes start on any of the cores but the one that this thread is on.
    pub fn start_elsewhere(&self, attributes: &mut libc::pthread_attr_t) {
        // SAFETY: the core's number lies within the set, which the attributes copy.
        unsafe {
            if let (Some(mut set), Ok(own)) = (self.0, usize::try_from(libc::sched_getcpu()))
                && own < 8 * Self::BYTES
                && libc::CPU_COUNT(&set) > 1
            {
                libc::CPU_CLR(own, &mut set);
                libc::pthread_attr_setaffinity_np(attributes, Self::BYTES, &set);
            }
        }
    }

    /// Lets this thread run on all of them.
    pub fn adopt(&self) {
        if let Some(set) = &self.0 {
            // SAFETY: the call only reads the set.
            unsafe { libc::sched_setaffinity(0, Self::BYTES, set) };
        }
    }
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
impl Cores {
    pub fn allowed() -> Self {
        Self()
    }

    pub fn start_elsewhere(&self, _: &mut libc::pthread_attr_t) {}

    pub fn adopt(&self) {}
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use std::sync::Mutex;

    #[test]
    fn helpers_may_run_wherever_the_caller_may() {
        let allowed = || {
            let status = std::fs::read_to_string("/proc/thread-self/status").unwrap();
            status.lines().find(|line| line.starts_with("Cpus_allowed:")).unwrap().to_owned()
        };
        let (before, seen) = (allowed(), Mutex::new(Vec::new()));
        crate::runtime::system::together(3, || seen.lock().unwrap().push(allowed()));
        assert_eq!(seen.into_inner().unwrap(), vec![before; 4]);
    }
}
