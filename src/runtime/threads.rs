//! Shares work among threads that live only as long as one call.
//!
//! There is no pool, since hosts fork, unload libraries and have pools of their own. The caller starts alone, and
//! brings in other threads only once the work has proved long enough to pay for them.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::error::{Error, Result};
use crate::runtime::{Control, system};

/// How long the caller works alone, to see how long a task takes.
const TRIAL: Duration = Duration::from_micros(300);
/// Less work than this does not pay for starting a thread and filling its core's caches.
const WORTH_SHARING: Duration = Duration::from_millis(2);
/// How often a waiting caller reports progress.
const POLL: Duration = Duration::from_millis(10);

thread_local! {
    /// Whether this thread works beside others already, so that nested work stays on it.
    static IN_TEAM: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
}

struct Queue {
    ready: Vec<usize>,
    running: usize,
    waiting: usize,
    failure: Option<Error>,
    panicked: bool,
}

struct Team<'a, F> {
    queue: Mutex<Queue>,
    changed: Condvar,
    control: &'a Control,
    task: F,
}

/// Restores the thread's flag, and stops the others if a task panics.
struct Membership<'a, 'b, F>(&'a Team<'b, F>, bool);

impl<F> Drop for Membership<'_, '_, F> {
    fn drop(&mut self) {
        IN_TEAM.set(self.1);
        self.0.lock().panicked |= std::thread::panicking();
        self.0.changed.notify_all();
    }
}

impl<F> Team<'_, F> {
    fn lock(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<F: Fn(usize, &mut Vec<usize>) -> Result<()>> Team<'_, F> {
    /// Runs tasks until none is left, or until `leave` says so of the numbers that it has done and that are ready.
    fn work(&self, leave: impl Fn(usize, usize) -> bool) {
        let (mut done, mut released, mut queue) = (0, Vec::new(), self.lock());
        while queue.failure.is_none() && !queue.panicked && !leave(done, queue.ready.len()) {
            let outcome = if let Some(index) = queue.ready.pop() {
                queue.running += 1;
                drop(queue);
                let outcome = (self.task)(index, &mut released);
                queue = self.lock();
                (done, queue.running) = (done + 1, queue.running - 1);
                queue.ready.append(&mut released);
                if queue.waiting > 0 && queue.ready.len() > 1 {
                    self.changed.notify_all();
                }
                outcome
            } else if queue.running == 0 {
                return;
            } else {
                queue.waiting += 1;
                queue = self.changed.wait_timeout(queue, POLL).unwrap_or_else(PoisonError::into_inner).0;
                queue.waiting -= 1;
                drop(queue);
                let outcome = self.control.check();
                queue = self.lock();
                outcome
            };
            if let Err(error) = outcome {
                queue.failure.get_or_insert(error);
            }
        }
    }

    fn join(&self) {
        let _membership = Membership(self, IN_TEAM.replace(true));
        self.work(|_, _| false);
    }
}

/// Runs `count` tasks: the `ready` ones, last first, and those that each pushes onto its second argument.
pub fn run(
    count: usize,
    ready: Vec<usize>,
    control: &Control,
    task: impl Fn(usize, &mut Vec<usize>) -> Result<()> + Sync,
) -> Result<()> {
    let queue = Mutex::new(Queue { ready, running: 0, waiting: 0, failure: None, panicked: false });
    let (team, start) = (Team { queue, changed: Condvar::new(), control, task }, Instant::now());
    let may_share = !IN_TEAM.get() && control.options().threads != 1;
    let is_long = |done: usize| {
        let elapsed = start.elapsed();
        elapsed > TRIAL && elapsed.as_secs_f64() * count as f64 > WORTH_SHARING.as_secs_f64() * done as f64
    };
    team.work(|done, ready| may_share && ready > 1 && is_long(done));
    if !team.lock().ready.is_empty() {
        system::together(control.threads() - 1, || team.join());
    }
    team.lock().failure.take().map_or(Ok(()), Err)
}

/// Applies a function to each item, and returns the results in order or the first item's error.
pub fn map<T: Sync, R: Send>(
    items: &[T],
    control: &Control,
    function: impl Fn(&T) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    if items.len() < 2 {
        return items.iter().map(function).collect();
    }
    let chunks: Vec<&[T]> = items.chunks(items.len().div_ceil(1024)).collect();
    let results: Vec<Mutex<Result<Vec<R>>>> = chunks.iter().map(|_| Mutex::new(Ok(Vec::new()))).collect();
    let first_failure = AtomicUsize::new(usize::MAX);
    run(chunks.len(), (0..chunks.len()).rev().collect(), control, |index, _| {
        if index < first_failure.load(Relaxed) {
            let result: Result<Vec<R>> =
                chunks[index].iter().map(|item| control.tick().and_then(|()| function(item))).collect();
            if result.is_err() {
                first_failure.fetch_min(index, Relaxed);
            }
            *results[index].lock().unwrap_or_else(PoisonError::into_inner) = result;
        }
        Ok(())
    })?;
    let mut all = Vec::with_capacity(items.len());
    for result in results {
        all.extend(result.into_inner().unwrap_or_else(PoisonError::into_inner)?);
    }
    Ok(all)
}
