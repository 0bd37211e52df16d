//! Writes a model as SMT-LIB. (Interface only: the body follows.)

use crate::error::fail;
use crate::{Formula, Result};

impl Formula {
    /// The formula as an SMT-LIB script that reads back to the same answers.
    pub fn to_smtlib(&self) -> Result<String> {
        fail!(Unsupported, "the writer is not built yet")
    }
}
