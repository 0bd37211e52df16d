//! Times calls and processes, and prints figures as Markdown.

use std::ffi::OsStr;
use std::hint::black_box;
use std::process::{Command, Stdio};
use std::time::Instant;

use crate::Outcome;

/// The first argument with which the benchmark runs itself to measure a command.
pub const LAUNCH: &str = "--launch";

/// The processor seconds of this process, to which other work on the machine adds little.
#[allow(unsafe_code)]
pub fn clock() -> f64 {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: the call writes only to `time`.
    unsafe { libc::clock_gettime(libc::CLOCK_PROCESS_CPUTIME_ID, &mut time) };
    time.tv_sec as f64 + 1e-9 * time.tv_nsec as f64
}

/// The processor seconds that a call takes, and its result, which is dropped off the clock.
pub fn timed<T>(call: impl FnOnce() -> mpmi::Result<T>) -> Outcome<(f64, T)> {
    let start = clock();
    let result = black_box(call()?);
    Ok((clock() - start, result))
}

/// The fastest of several runs that each give their seconds: up to 25, while `budget` seconds last.
pub fn fastest<T>(budget: f64, mut run: impl FnMut() -> Outcome<(f64, T)>) -> Outcome<(f64, T)> {
    let (start, mut best) = (Instant::now(), run()?);
    for _ in (1..25).take_while(|_| start.elapsed().as_secs_f64() < budget) {
        let next = run()?;
        if next.0 < best.0 {
            best = next;
        }
    }
    Ok(best)
}

/// The processor seconds and the peak mebibytes of a command.
///
/// A process starts with its parent's peak, so the command is run by a fresh copy of the benchmark.
pub fn process(command: &[&OsStr]) -> Outcome<(f64, f64)> {
    let output = Command::new(std::env::current_exe()?).arg(LAUNCH).args(command).stderr(Stdio::inherit()).output()?;
    let report = String::from_utf8(output.stdout)?;
    let (seconds, mebibytes) = report.trim().split_once(' ').ok_or("the command failed")?;
    Ok((seconds.parse()?, mebibytes.parse()?))
}

/// Runs a command, and prints what [`process`] reads.
pub fn launch(command: &[String]) -> Outcome {
    if Command::new(&command[0]).args(&command[1..]).stdout(Stdio::null()).status()?.success() {
        let [seconds, mebibytes] = cost_of_children();
        println!("{seconds} {mebibytes}");
    }
    Ok(())
}

#[allow(unsafe_code)]
fn cost_of_children() -> [f64; 2] {
    // SAFETY: `rusage` holds only integers, and the call writes to nothing else.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::getrusage(libc::RUSAGE_CHILDREN, &mut usage);
        usage
    };
    let seconds = [usage.ru_utime, usage.ru_stime].map(|time| time.tv_sec as f64 + 1e-6 * time.tv_usec as f64);
    let unit = if cfg!(target_os = "macos") { 1024.0 * 1024.0 } else { 1024.0 };
    [seconds[0] + seconds[1], usage.ru_maxrss as f64 / unit]
}

/// A positive number with three significant digits, or all that it has before the point.
pub fn rounded(value: f64) -> String {
    format!("{value:.*}", (2.0 - value.log10().floor()).clamp(0.0, 9.0) as usize)
}

pub fn duration(seconds: f64) -> String {
    match seconds {
        1.0.. => format!("{} s", rounded(seconds)),
        1e-3.. => format!("{} ms", rounded(seconds * 1e3)),
        _ => format!("{} µs", rounded(seconds * 1e6)),
    }
}

pub fn ratio(numerator: f64, denominator: f64) -> String {
    format!("{}x", rounded(numerator / denominator))
}

/// Starts a table whose first column is text and whose others are figures.
pub fn header(columns: &[&str]) {
    println!("| {} |\n|---|{}", columns.join(" | "), "--:|".repeat(columns.len() - 1));
}

pub fn row(cells: &[String]) {
    println!("| {} |", cells.join(" | "));
}
