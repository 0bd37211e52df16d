//! The means and variances of variables, of which any may be missing.

use mpmi::{ErrorKind, Marginal, Number, Result, Solution, Term};

/// A moment is `None` if Z is 0, or if a tail is too heavy for it.
#[derive(Clone, Default)]
pub struct Moments {
    pub mean: Option<Number>,
    pub variance: Option<Number>,
}

impl From<Marginal> for Moments {
    fn from(marginal: Marginal) -> Self {
        Self { mean: Some(marginal.mean), variance: Some(marginal.variance) }
    }
}

impl Moments {
    pub fn of_all(solution: &Solution, variables: &[Term]) -> Result<Vec<Self>> {
        if let Some(marginals) = defined(solution.marginals(variables))? {
            return Ok(marginals.into_iter().map(Self::from).collect());
        }
        if solution.z().sign() == 0 {
            return Ok(vec![Self::default(); variables.len()]);
        }
        let of_one = |&variable: &Term| match defined(solution.marginals(&[variable]))? {
            Some(mut marginals) => Ok(marginals.remove(0).into()),
            None => Ok(Self { mean: defined(solution.expectation(variable))?, variance: None }),
        };
        variables.iter().map(of_one).collect()
    }

    /// The mean and the variance as doubles, if both exist.
    pub fn both(&self) -> Option<(f64, f64)> {
        Some((self.mean.as_ref()?.to_f64(), self.variance.as_ref()?.to_f64()))
    }
}

/// A result, or `None` if it does not exist.
pub fn defined<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(error) if error.kind() == ErrorKind::Undefined => Ok(None),
        result => result.map(Some),
    }
}
