//! What is known of a term without a walk through it. It follows from the traits of the arguments.
#![deny(clippy::wildcard_enum_match_arm)]

use smallvec::SmallVec;

use super::terms::Kind;
use super::{Function, Id, Node, Sort, Terms, Var};
use crate::error::{Result, fail};
use crate::runtime::limits;

/// How a real term depends on the reals, within each branch of its `ite`s and for each value of the integers. A
/// Boolean term counts as constant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Linearity {
    /// A number.
    Constant,
    /// A number plus multiples of reals.
    Linear,
    /// Anything else, which includes every term with a parameter.
    Nonlinear,
}

#[derive(Clone, Copy)]
pub struct Traits {
    /// An upper bound on the degree in reals and parameters. It is for limits and costs; ask `linearity` for the rest.
    pub degree: u32,
    pub linearity: Linearity,
    pub has_ite: bool,
    pub has_parameter: bool,
    /// Whether it holds an equality between reals.
    pub has_equality: bool,
    pub has_integer: bool,
    /// Whether it holds a [`Function`], or an equality that is not linear. Only lowering knows those.
    pub has_function: bool,
    /// Whether lowering changes it for the sake of such a function. Smooth ones that nothing compares stay as they are,
    /// and so does a division by a plain linear form of reals.
    pub needs_lowering: bool,
    /// Whether it holds a function that no polynomial by cases equals, which only float mode takes.
    pub is_smooth: bool,
}

impl Terms {
    /// The sort of the term that these words make.
    pub(super) fn sort_of(&self, kind: Kind, words: &[Id]) -> Sort {
        use Kind::*;
        match kind {
            Truth | Bool | Not | And | Or | Less | LessOrEqual | Equal => Sort::Bool,
            Linear | Parameter | Sum | Product | Power | Apply => Sort::Real,
            Ite => self.sort(words[1]),
        }
    }

    /// The traits of the term that these words make, unless its degree exceeds the limit.
    pub(super) fn traits_of(&self, kind: Kind, words: &[Id]) -> Result<Traits> {
        use Kind::*;
        let parts: SmallVec<[Traits; 4]> =
            kind.arguments(words).iter().map(|&argument| self.traits(argument)).collect();
        let parts = || parts.iter();
        let degrees = || parts().map(|part| u64::from(part.degree));
        let highest = || parts().map(|part| part.linearity).fold(Linearity::Constant, Linearity::max);
        let varying = || parts().filter(|part| part.linearity != Linearity::Constant).count();
        let are_integers = || words[1..].iter().step_by(2).map(|word| self.is_integer(Var(word.0)));
        let (degree, linearity) = match kind {
            Truth | Bool | Not | And | Or | Less | LessOrEqual | Equal => (0, Linearity::Constant),
            Linear if words.len() == 1 => (0, Linearity::Constant),
            Linear if are_integers().all(|is_integer| is_integer) => (1, Linearity::Constant),
            Linear => (1, Linearity::Linear),
            Parameter => (1, Linearity::Nonlinear),
            Sum | Ite => (degrees().fold(0, u64::max), highest()),
            Product => (degrees().sum(), if varying() > 1 { Linearity::Nonlinear } else { highest() }),
            Power if varying() == 0 => (degrees().sum::<u64>() * u64::from(words[1].0), Linearity::Constant),
            Power => (degrees().sum::<u64>() * u64::from(words[1].0), Linearity::Nonlinear),
            Apply => match Function::of(words[1]) {
                Function::Reciprocal if varying() > 0 => (degrees().sum(), Linearity::Nonlinear),
                Function::Exp
                | Function::Log
                | Function::Abs
                | Function::TimesPi
                | Function::LogGamma
                | Function::Digamma
                | Function::Sin
                | Function::Cos
                | Function::NormalCdf
                | Function::Erf => (degrees().sum::<u64>().min(1), Linearity::Nonlinear),
                Function::Floor | Function::Reciprocal | Function::Missing => (0, Linearity::Constant),
            },
        };
        if degree > u64::from(limits::DEGREE) {
            fail!(Limit, "a term of degree {degree} exceeds the limit of {}", limits::DEGREE);
        }
        let has_function = kind == Apply
            || kind == Equal && highest() == Linearity::Nonlinear
            || parts().any(|part| part.has_function);
        let is_lowered = match kind {
            Apply if linearity == Linearity::Constant => true,
            Apply => {
                Function::of(words[1]) == Function::Reciprocal
                    && highest() == Linearity::Linear
                    && !matches!(self.node(words[0]), Node::Linear(_))
            }
            Less | LessOrEqual | Equal => has_function,
            Truth | Bool | Not | And | Or | Ite | Linear | Parameter | Sum | Product | Power => false,
        };
        Ok(Traits {
            degree: degree as u32,
            linearity,
            has_ite: kind == Ite || parts().any(|part| part.has_ite),
            has_parameter: kind == Parameter || parts().any(|part| part.has_parameter),
            has_equality: kind == Equal || parts().any(|part| part.has_equality),
            has_integer: kind == Linear && are_integers().any(|is_integer| is_integer)
                || parts().any(|part| part.has_integer),
            is_smooth: kind == Apply && linearity == Linearity::Nonlinear
                || self.sort_of(kind, words) == Sort::Real && parts().any(|part| part.is_smooth),
            has_function,
            needs_lowering: is_lowered || parts().any(|part| part.needs_lowering),
        })
    }
}
