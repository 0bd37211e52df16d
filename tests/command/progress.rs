//! The progress bar, on a pseudo-terminal.
#![allow(unsafe_code)]

use std::fs::File;
use std::io::Read;
use std::os::fd::FromRawFd;
use std::ptr::{null, null_mut};

use super::*;

/// The side that a user sees, and the side that a program writes to.
fn terminal() -> (File, File) {
    let (mut screen, mut program) = (0, 0);
    // SAFETY: the call writes two new descriptors, which nothing else owns.
    unsafe {
        assert_eq!(libc::openpty(&mut screen, &mut program, null_mut(), null(), null()), 0);
        (File::from_raw_fd(screen), File::from_raw_fd(program))
    }
}

#[test]
fn a_long_command_shows_a_bar_on_a_terminal_and_erases_it() {
    let (mut screen, program) = terminal();
    let mut child = (Command::new(MPMI).args(["sample", "-", "-n", "1000000000000", "--threads", "1"]))
        .args(["--time-limit", "60"])
        .env("TERM", "xterm")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(program)
        .spawn()
        .unwrap();
    child.stdin.take().unwrap().write_all(RAMP.as_bytes()).unwrap();

    let (mut samples, has_shown) = (child.stdout.take().unwrap(), std::sync::OnceLock::new());
    let mut shown = vec![0];
    std::thread::scope(|scope| {
        // The command ends when this reader of its samples leaves.
        scope.spawn(|| {
            while has_shown.get().is_none() && samples.read(&mut [0; 1 << 16]).unwrap() > 0 {}
            drop(samples);
        });
        has_shown.get_or_init(|| screen.read_exact(&mut shown));
        // A terminal that nobody reads would block the command. One whose other side is closed ends in an error.
        let _ = screen.read_to_end(&mut shown);
    });
    assert!(child.wait().unwrap().success());
    let shown = String::from_utf8(shown).unwrap();
    assert!(shown.contains("sampling") && shown.contains(" 0%") && shown.ends_with("\r\u{1b}[2K"), "{shown:?}");
}
