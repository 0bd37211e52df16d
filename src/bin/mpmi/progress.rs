//! The clock of the whole command: a progress bar on a terminal after one second, and the time limit.
//!
//! The library applies a time limit to each call. The command makes many, so it also cancels through the callback.

use std::io::{self, IsTerminal};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use mpmi::Options;

use crate::failure::Failure;

const PATIENCE: Duration = Duration::from_secs(1);
const STEPS: u64 = 1000;

pub struct Progress {
    start: Instant,
    time_limit: Option<Duration>,
    is_visible: AtomicBool,
    stage: Mutex<Stage>,
    bar: OnceLock<ProgressBar>,
}

#[derive(Clone, Copy)]
struct Stage {
    name: &'static str,
    /// The share that is done, if the command counts it. Otherwise the library's report is shown.
    share: Option<f64>,
}

impl Progress {
    /// Starts the clock, and has the library report to it if there is a terminal or a limit.
    pub fn start(time_limit: Option<Duration>, options: &mut Options) -> Arc<Self> {
        let is_visible = io::stderr().is_terminal();
        let progress = Arc::new(Self {
            start: Instant::now(),
            time_limit,
            is_visible: is_visible.into(),
            stage: Mutex::new(Stage { name: "reading", share: None }),
            bar: OnceLock::new(),
        });
        if is_visible || time_limit.is_some() {
            let progress = Arc::clone(&progress);
            options.set_time_limit(time_limit).set_progress(move |share| progress.report(share));
        }
        progress
    }

    /// Starts a stage that is one call of the library.
    pub fn begin(&self, name: &'static str) -> Result<(), Failure> {
        self.enter(Stage { name, share: None })
    }

    /// Reports on a stage that is a loop of the command's own.
    pub fn step(&self, name: &'static str, done: u64, total: u64) -> Result<(), Failure> {
        self.enter(Stage { name, share: Some(done as f64 / total.max(1) as f64) })
    }

    /// Removes the bar for good, before something else is printed.
    pub fn hide(&self) {
        self.is_visible.store(false, Relaxed);
        self.bar.get().inspect(|bar| bar.finish_and_clear());
    }

    /// Prints a warning without garbling the bar.
    pub fn warn(&self, warning: &str) {
        let print = || crate::text::tell(&format!("warning: {warning}"));
        self.bar.get().map_or_else(print, |bar| bar.suspend(print));
    }

    fn stage(&self) -> MutexGuard<'_, Stage> {
        self.stage.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn enter(&self, stage: Stage) -> Result<(), Failure> {
        *self.stage() = stage;
        if self.report(0.0) { Ok(()) } else { Err(Failure::OutOfTime) }
    }

    /// Redraws the bar, and says whether there is time left.
    fn report(&self, share: f64) -> bool {
        let elapsed = self.start.elapsed();
        if elapsed > PATIENCE && self.is_visible.load(Relaxed) {
            let style = || ProgressStyle::with_template("{msg:10} {bar:40} {percent:>3}%  {elapsed}").expect("valid");
            let bar = self.bar.get_or_init(|| ProgressBar::new(STEPS).with_style(style()).with_elapsed(elapsed));
            let stage = *self.stage();
            if bar.message() != stage.name {
                bar.set_message(stage.name);
            }
            bar.set_position((stage.share.unwrap_or(share) * STEPS as f64) as u64);
        }
        self.time_limit.is_none_or(|limit| elapsed <= limit)
    }
}
