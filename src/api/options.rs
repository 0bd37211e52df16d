//! The settings of a call.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use crate::error::{Result, fail};
use crate::runtime::Switches;

/// A progress callback: given the share of the current stage that is done, it says whether to go on.
pub(crate) type Progress = Arc<dyn Fn(f64) -> bool + Send + Sync>;

/// Settings for reading and solving. A solution keeps its options, and applies the limits to each query.
#[derive(Clone)]
pub struct Options {
    pub(crate) exact: bool,
    pub(crate) tolerance: f64,
    pub(crate) threads: usize,
    pub(crate) simd: bool,
    pub(crate) time_limit: Option<Duration>,
    pub(crate) memory_limit: Option<usize>,
    pub(crate) progress: Option<Progress>,
    /// The least time between two calls of `progress`.
    pub(crate) progress_interval: Duration,
    pub(crate) switches: Switches,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            exact: false,
            tolerance: 1e-9,
            threads: 0,
            simd: true,
            time_limit: None,
            memory_limit: None,
            progress: None,
            progress_interval: Duration::from_millis(50),
            switches: Switches::default(),
        }
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Options")
            .field("exact", &self.exact)
            .field("tolerance", &self.tolerance)
            .field("threads", &self.threads)
            .field("simd", &self.simd)
            .field("time_limit", &self.time_limit)
            .field("memory_limit", &self.memory_limit)
            .finish_non_exhaustive()
    }
}

impl Options {
    /// The defaults: float mode at a tolerance of 1e-9, on all cores, with no time limit.
    pub fn new() -> Self {
        Self::default()
    }

    /// Chooses exact mode, whose results are reduced fractions.
    pub fn set_exact(&mut self, exact: bool) -> &mut Self {
        self.exact = exact;
        self
    }

    /// Sets the relative error that float mode must stay within: at least 1e-15, and below 1.
    pub fn set_tolerance(&mut self, tolerance: f64) -> Result<&mut Self> {
        if !(1e-15..1.0).contains(&tolerance) {
            fail!(Invalid, "the tolerance must be at least 1e-15 and below 1, not {tolerance:e}");
        }
        self.tolerance = tolerance;
        Ok(self)
    }

    /// Sets the most threads that a call uses; 0 means one for each core. Results do not depend on it.
    pub fn set_threads(&mut self, threads: usize) -> &mut Self {
        self.threads = threads;
        self
    }

    /// Chooses between the processor's best vector instructions (the default) and the portable path.
    pub fn set_simd(&mut self, simd: bool) -> &mut Self {
        self.simd = simd;
        self
    }

    /// Limits the time of each call; `None` lifts the limit.
    pub fn set_time_limit(&mut self, limit: Option<Duration>) -> &mut Self {
        self.time_limit = limit;
        self
    }

    /// Limits the bytes that each call holds; `None` restores the default.
    ///
    /// That is half of what the machine, the process's control group and `ulimit` leave, up to 8 GiB.
    pub fn set_memory_limit(&mut self, bytes: Option<usize>) -> &mut Self {
        self.memory_limit = bytes;
        self
    }

    /// Sets a callback that long calls run on the calling thread, about 20 times a second.
    ///
    /// It receives the share of the current stage that is done, from 0 to 1, and returns `false` to cancel.
    pub fn set_progress(&mut self, callback: impl Fn(f64) -> bool + Send + Sync + 'static) -> &mut Self {
        self.progress = Some(Arc::new(callback));
        self
    }

    /// Removes the progress callback.
    pub fn clear_progress(&mut self) -> &mut Self {
        self.progress = None;
        self
    }
}
