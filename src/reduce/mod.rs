//! Reduces WMI to unweighted MI over reals. (Interface only: the body follows.)

use crate::error::fail;
use crate::{Formula, Options, Result};

impl Formula {
    /// A formula over reals alone and with no weight that has the same Z and the same queries.
    pub fn reduce(&self, _options: &Options) -> Result<Self> {
        fail!(Unsupported, "the reduction is not built yet")
    }
}
