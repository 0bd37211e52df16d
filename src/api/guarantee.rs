//! What the error estimates of a solution rest on.

use std::fmt;

use super::Solution;

/// What a solution can vouch for. The strongest comes first, so the greater of two is the weaker.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Guarantee {
    /// The results are fractions.
    Exact,
    /// All that was left out has a bound: by geometry, by interval arithmetic, or since the weight is log-concave.
    Bounded,
    /// The integral has converged around every mode that a search from many starts found. Another is not ruled out.
    Searched,
    /// The results are estimates from random draws, and an error is three standard errors.
    Statistical,
}

/// The word that the command prints: `exact`, `bounded`, `searched` or `statistical`.
impl fmt::Display for Guarantee {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(match self {
            Self::Exact => "exact",
            Self::Bounded => "bounded",
            Self::Searched => "searched",
            Self::Statistical => "statistical",
        })
    }
}

impl Solution {
    /// What the error estimates rest on: the weakest guarantee of any part of the model.
    pub fn guarantee(&self) -> Guarantee {
        match self.plan().parts().iter().all(crate::outer::Part::is_log_concave) {
            _ if self.0.origin.options.exact => Guarantee::Exact,
            true => Guarantee::Bounded,
            false => Guarantee::Searched,
        }
    }
}
