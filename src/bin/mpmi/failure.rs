//! Why the command gives up.

use std::io;
use std::panic::{self, AssertUnwindSafe};

use mpmi::{Error, ErrorKind};

use crate::arguments::Input;

pub enum Failure {
    /// The library refused the model.
    Model(Error),
    /// The whole command ran past its time limit.
    OutOfTime,
    /// Standard output could not be written.
    Output(io::Error),
    /// A message that already names its place.
    Placed(String),
    /// A bug, with what its panic said.
    Internal(String),
}

/// Runs `action`. A panic on any thread prints nothing, and becomes a failure.
pub fn catching(action: impl FnOnce() -> Result<(), Failure>) -> Result<(), Failure> {
    panic::set_hook(Box::new(|_| {}));
    panic::catch_unwind(AssertUnwindSafe(action)).unwrap_or_else(|payload| {
        let formatted = payload.downcast_ref::<String>().map(String::as_str);
        let cause = formatted.or_else(|| payload.downcast_ref::<&str>().copied()).unwrap_or("unknown cause");
        Err(Failure::Internal(cause.into()))
    })
}

impl Failure {
    /// An error that belongs to a file or an argument. One that starts with a line and column joins the place.
    pub fn at(place: &str, error: Error) -> Self {
        if error.kind() == ErrorKind::Cancelled {
            return Self::OutOfTime;
        }
        let message = error.to_string();
        let gap = if place.is_empty() {
            ""
        } else if message.starts_with(char::is_numeric) {
            ":"
        } else {
            ": "
        };
        Self::Placed(format!("{place}{gap}{message}"))
    }

    pub fn message(self, input: &Input) -> String {
        match self {
            Self::Model(error) => format!("{}: {error}", input.name()),
            Self::OutOfTime => {
                format!("{}: the time limit of {:?} ran out", input.name(), input.time_limit.unwrap_or_default())
            }
            Self::Output(error) => format!("standard output: {error}"),
            Self::Placed(message) => message,
            Self::Internal(cause) => format!(
                "{}: internal error: {cause}; this is a bug in mpmi {}, so please report it with the model and the command",
                input.name(),
                env!("CARGO_PKG_VERSION")
            ),
        }
    }
}

/// The command cancels a call only when its time is up.
impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        if error.kind() == ErrorKind::Cancelled { Self::OutOfTime } else { Self::Model(error) }
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self::Output(error)
    }
}

#[cfg(test)]
mod tests {
    use clap::Parser;

    use super::*;
    use crate::arguments::Command;

    #[test]
    #[ignore = "changes the panic hook, so the next test runs it in a process of its own"]
    fn panicking_command() {
        let command = Command::parse_from(["mpmi", "solve", "model.smt2"]);
        let Err(failure) = catching(|| panic!("bug number {}", std::hint::black_box(7))) else { return };
        crate::text::tell(&failure.message(command.input()));
    }

    #[test]
    fn a_panic_becomes_one_line_that_says_how_to_report_it() {
        let mut tests = std::process::Command::new(std::env::current_exe().unwrap());
        let output = tests.args(["panicking_command", "--ignored", "--nocapture"]).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(message.starts_with("mpmi: model.smt2: internal error: bug number 7; "), "{message}");
        assert!(message.contains("please report it") && message.lines().count() == 1, "{message}");
    }
}
