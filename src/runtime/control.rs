//! Keeps one call within its time and memory limits, and reports its progress.
//!
//! Every loop whose length depends on the input calls [`Control::tick`] or [`Control::check`]. Memory is counted
//! by the code that allocates it, since a library must not replace its host's allocator.

use std::any::Any;
use std::cell::Cell;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::Instant;

use crate::error::{Error, ErrorKind, Result, fail};
use crate::options::Options;
use crate::runtime::{Mechanism, system};

const TICKS_PER_CHECK: u32 = 64;
const MOST_THREADS: usize = 256;
/// A call with no memory limit of its own may hold this much before the system is asked what there is.
const LITTLE_MEMORY: usize = 2 << 20;

thread_local! {
    /// How many ticks there have been, and the coarse clock at the latest.
    static TICKS: Cell<(u32, u64)> = const { Cell::new((0, 0)) };
}

/// How closely float mode works.
#[derive(Clone, Copy)]
pub struct Refinement {
    /// The number of the precision, from 0.
    pub precision: usize,
    /// How many bits below its peak a tail is followed.
    pub floor_bits: u32,
    /// The share of the tolerance that one operation may use.
    pub share: f64,
    /// Whether a stored message is raised by its absolute error, so that it lies above the true one.
    pub raises: bool,
}

impl Refinement {
    /// Whether the first and cheapest level has been left behind.
    pub fn is_refined(self) -> bool {
        self.precision > 0
    }

    /// The same with the share of a model of any size.
    pub fn strict(self) -> Self {
        Self { share: Self::default().share, ..self }
    }
}

impl Default for Refinement {
    fn default() -> Self {
        // Of 160 bits, the tolerance takes 30 and a million messages 20, which leaves 110 for what later factors favour.
        // A share of 1e-4 suffices for a million operations, whose errors mostly add up in squares.
        Self { precision: 0, floor_bits: 160, share: 1e-4, raises: true }
    }
}

/// The limits of one call, shared by the threads that work on it.
#[derive(Clone)]
pub struct Control {
    call: Arc<Call>,
    /// Whether there is a time limit or a progress callback.
    may_stop: bool,
    refinement: Refinement,
    /// `None` for the default, which is looked up only once a call needs much.
    memory_limit: Option<usize>,
    held: Arc<AtomicUsize>,
}

struct Call {
    options: Options,
    start: Instant,
    caller: usize,
    last_report: Mutex<Instant>,
    stopped: OnceLock<Error>,
    default_memory_limit: OnceLock<usize>,
    threads: OnceLock<usize>,
    memo: OnceLock<Box<dyn Any + Send + Sync>>,
    done: AtomicUsize,
    total: AtomicUsize,
}

impl Control {
    /// Starts the clock of a call on this thread.
    pub fn new(options: &Options) -> Self {
        let start = Instant::now();
        let call = Call {
            options: options.clone(),
            start,
            caller: thread_identity(),
            last_report: Mutex::new(start),
            stopped: OnceLock::new(),
            default_memory_limit: OnceLock::new(),
            threads: OnceLock::new(),
            memo: OnceLock::new(),
            done: AtomicUsize::new(0),
            total: AtomicUsize::new(0),
        };
        Self {
            call: Arc::new(call),
            may_stop: options.time_limit.is_some() || options.progress.is_some(),
            refinement: Refinement::default(),
            memory_limit: options.memory_limit,
            held: Arc::default(),
        }
    }

    pub fn refinement(&self) -> Refinement {
        self.refinement
    }

    /// The same call, with float mode working to another standard.
    pub fn refined(&self, refinement: Refinement) -> Self {
        Self { refinement, ..self.clone() }
    }

    /// The same call, for work that may hold at most `bytes` and that frees them when it is done.
    pub fn within(&self, bytes: usize) -> Self {
        let left = self.memory_limit().saturating_sub(self.held.load(Relaxed));
        Self { memory_limit: Some(bytes.min(left)), held: Arc::default(), ..self.clone() }
    }

    fn memory_limit(&self) -> usize {
        self.memory_limit.unwrap_or_else(|| *self.call.default_memory_limit.get_or_init(system::memory_limit))
    }

    /// The same call, for work that frees what it holds when it is done.
    pub fn aside(&self) -> Self {
        Self { held: Arc::new(self.held.load(Relaxed).into()), ..self.clone() }
    }

    pub fn options(&self) -> &Options {
        &self.call.options
    }

    /// Whether a mechanism is on, without a record of its use.
    pub fn allows(&self, mechanism: Mechanism) -> bool {
        self.options().switches.allows(mechanism)
    }

    /// Whether a mechanism is switched on. Ask only where it would be used, since this records its use.
    pub fn engage(&self, mechanism: Mechanism) -> bool {
        self.call.options.switches.engage(mechanism)
    }

    /// A value that lasts as long as the call. A static one would leak when the library is unloaded.
    pub fn memo<T: Any + Default + Send + Sync>(&self) -> &T {
        self.call.memo.get_or_init(|| Box::new(T::default())).downcast_ref().expect("a call has one kind of memo")
    }

    /// The most threads that this call may use.
    pub fn threads(&self) -> usize {
        match self.call.options.threads {
            0 => *self.call.threads.get_or_init(system::threads),
            threads => threads.min(MOST_THREADS),
        }
    }

    /// Like [`Self::check`], but cheap enough for any step. It checks now and then, and always after a slow step.
    #[inline]
    pub fn tick(&self) -> Result<()> {
        if self.may_stop && is_check_due() { self.check() } else { Ok(()) }
    }

    /// Fails if time has run out or the host has cancelled.
    pub fn check(&self) -> Result<()> {
        if !self.may_stop {
            return Ok(());
        }
        if self.call.stopped.get().is_none()
            && let Some(reason) = self.reason_to_stop()
        {
            self.call.stopped.get_or_init(|| reason);
        }
        self.call.stopped.get().cloned().map_or(Ok(()), Err)
    }

    fn reason_to_stop(&self) -> Option<Error> {
        let now = Instant::now();
        if let Some(limit) = self.call.options.time_limit.filter(|&limit| now - self.call.start > limit) {
            return Some(Error::new(ErrorKind::TimeLimit, format!("the time limit of {limit:?} ran out")));
        }
        let progress = self.call.options.progress.as_ref().filter(|_| thread_identity() == self.call.caller)?;
        let mut last_report = self.call.last_report.lock().unwrap_or_else(PoisonError::into_inner);
        if now - *last_report < self.call.options.progress_interval {
            return None;
        }
        *last_report = now;
        let share = self.call.done.load(Relaxed) as f64 / self.call.total.load(Relaxed).max(1) as f64;
        (!progress(share.min(1.0))).then(|| Error::new(ErrorKind::Cancelled, "cancelled by the progress callback"))
    }

    /// Starts a stage of `total` steps, for the progress callback.
    pub fn begin_stage(&self, total: usize) {
        self.call.done.store(0, Relaxed);
        self.call.total.store(total, Relaxed);
    }

    /// Records that `steps` of the current stage are done.
    pub fn advance(&self, steps: usize) {
        if self.call.options.progress.is_some() {
            self.call.done.fetch_add(steps, Relaxed);
        }
    }

    /// Counts `bytes` that stay allocated until the call ends.
    pub fn hold(&self, bytes: usize) -> Result<()> {
        self.fits(bytes)?;
        self.held.fetch_add(bytes, Relaxed);
        Ok(())
    }

    /// Takes back bytes that were counted as held.
    pub fn free(&self, bytes: usize) {
        let _ = self.held.fetch_update(Relaxed, Relaxed, |held| Some(held.saturating_sub(bytes)));
    }

    /// Fails unless a passing allocation of `bytes` fits beside what is held.
    pub fn fits(&self, bytes: usize) -> Result<()> {
        let needed = self.held.load(Relaxed).saturating_add(bytes);
        if needed > self.memory_limit.unwrap_or(LITTLE_MEMORY) && needed > self.memory_limit() {
            let limit = self.memory_limit() as f64 / f64::from(1 << 20);
            fail!(MemoryLimit, "the memory limit of {limit:.1} MiB is too low for this model");
        }
        Ok(())
    }
}

fn is_check_due() -> bool {
    let ((ticks, before), now) = (TICKS.get(), system::coarse_clock());
    TICKS.set((ticks.wrapping_add(1), now));
    now != before || ticks.is_multiple_of(TICKS_PER_CHECK)
}

/// Tells threads apart. `std::thread::current` would register a destructor, which keeps a library from unloading.
fn thread_identity() -> usize {
    TICKS.with(|ticks| std::ptr::from_ref(ticks).addr())
}
