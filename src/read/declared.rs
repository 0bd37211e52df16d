//! The sorts that a file can give a variable.

use crate::error::Result;
use crate::model::{Id, Model, Sort, Var};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Declared {
    Real,
    Int,
    Bool,
}

impl Declared {
    pub fn of(model: &Model, variable: Var) -> Self {
        match model.terms.is_real(variable) {
            true if model.terms.is_integer(variable) => Self::Int,
            true => Self::Real,
            false => Self::Bool,
        }
    }

    /// The sort of its terms. An integer may stand wherever a real may, and the other way round.
    pub fn sort(self) -> Sort {
        if self == Self::Bool { Sort::Bool } else { Sort::Real }
    }

    pub fn declare(self, name: &str, model: &mut Model) -> Result<Id> {
        if self == Self::Int { model.declare_integer(name) } else { model.declare(name, self.sort()) }
    }
}
