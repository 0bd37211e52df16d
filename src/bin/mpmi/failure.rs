//! Why the command gives up.

use std::io;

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
