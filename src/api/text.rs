//! Reads a formula from text, writes it, and reduces it to unweighted form.

use std::path::Path;

use super::{Formula, Term};
use crate::error::Result;
use crate::lower::Lowered;
use crate::options::Options;
use crate::runtime::Control;
use crate::{read, unweighted, write};

impl Formula {
    /// Reads an SMT-LIB file, a density JSON file or a density folder. The format is told from the content.
    ///
    /// An error in a file starts with `file:line:column:`. What is only doubtful goes into [`Self::warnings`].
    pub fn read(path: impl AsRef<Path>, options: &Options) -> Result<Self> {
        read::path(path.as_ref(), &Control::new(options)).map(Self::from_model)
    }

    /// Reads SMT-LIB or density JSON from memory. An error in the text starts with `line:column:`.
    pub fn parse(bytes: &[u8], options: &Options) -> Result<Self> {
        read::bytes(bytes, &Control::new(options)).map(Self::from_model)
    }

    /// Builds the SMT-LIB term in `text`, over the names of this formula's variables, parameters and queries.
    pub fn parse_term(&self, text: &str) -> Result<Term> {
        let id = read::term(&mut self.shared.lock(), text, &Control::new(&Options::new()))?;
        Ok(self.shared.term(id))
    }

    /// The formula as an SMT-LIB script, with its names, parameters and queries. It reads back to the same answers.
    pub fn to_smtlib(&self, options: &Options) -> Result<String> {
        write::script(&self.shared.snapshot(), &Control::new(options))
    }

    /// A formula over reals alone, and with no weight, that has the same Z and the same queries.
    ///
    /// Variables keep their names; a Boolean becomes a real that is positive where the Boolean is true. Parameters are
    /// fixed at their values. Fails with `Unsupported` if a factor of the weight, or a summand in one, may change sign.
    pub fn reduce(&self, options: &Options) -> Result<Self> {
        let control = Control::new(options);
        let lowered = Lowered::new(self.shared.snapshot(), &control)?;
        unweighted::reduce(&lowered.with_queries(&control)?, &control).map(Self::from_model)
    }
}
