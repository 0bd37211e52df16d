//! The one error type.

/// The result of every fallible call.
pub type Result<T> = std::result::Result<T, Error>;

/// What kind of failure an [`Error`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// An argument or a model is malformed: a wrong sort, a foreign term, bad syntax.
    Invalid,
    /// A file could not be read.
    Io,
    /// The request is well formed, but outside what the solver handles.
    Unsupported,
    /// Z is infinite.
    Unbounded,
    /// The value does not exist, such as a probability when Z is 0.
    Undefined,
    /// Float mode cannot reach the tolerance, and exact arithmetic is too costly.
    Inaccurate,
    /// The input exceeds a documented limit on size, exponents, degree or digits.
    Limit,
    /// The call would exceed the memory limit.
    MemoryLimit,
    /// The call exceeded the time limit.
    TimeLimit,
    /// The progress callback asked to stop.
    Cancelled,
}

/// A failure, with a message that says what was wrong, where, and what to do.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{}", .0.1)]
pub struct Error(Box<(ErrorKind, String)>);

impl Error {
    /// What kind of failure this is.
    pub fn kind(&self) -> ErrorKind {
        self.0.0
    }

    #[cold]
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new((kind, message.into())))
    }

    /// The same error, with its message preceded by a place such as `model.smt2:5:12`.
    pub(crate) fn at(self, place: impl std::fmt::Display) -> Self {
        Self::new(self.kind(), format!("{place}: {self}"))
    }
}

/// Returns an error of the given kind, with a formatted message.
macro_rules! fail {
    ($kind:ident, $($message:tt)+) => {
        return Err($crate::error::Error::new($crate::error::ErrorKind::$kind, format!($($message)+)))
    };
}
pub(crate) use fail;
