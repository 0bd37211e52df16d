//! The means and variances of variables, of which any may be missing.

use mpmi::{Error, ErrorKind, Marginal, Number, Result, Solution, Term};

/// A moment is `None` if Z is 0, if a tail is too heavy for it, or if it misses the tolerance.
#[derive(Clone, Default)]
pub struct Moments {
    pub mean: Option<Number>,
    pub variance: Option<Number>,
    /// Why they are left out although they may exist.
    pub inaccuracy: Option<Error>,
}

impl From<Marginal> for Moments {
    fn from(marginal: Marginal) -> Self {
        Self { mean: Some(marginal.mean), variance: Some(marginal.variance), inaccuracy: None }
    }
}

impl Moments {
    pub fn of_all(solution: &Solution, variables: &[Term]) -> Result<Vec<Self>> {
        match defined(solution.marginals(variables)) {
            Ok(Some(marginals)) => return Ok(marginals.into_iter().map(Self::from).collect()),
            Err(error) if error.kind() != ErrorKind::Inaccurate => return Err(error),
            _ => {}
        }
        if solution.z().sign() == 0 {
            return Ok(vec![Self::default(); variables.len()]);
        }
        let of_one = |&variable: &Term| match Self::of_one(solution, variable) {
            Err(error) if error.kind() == ErrorKind::Inaccurate => {
                Ok(Self { inaccuracy: Some(error), ..Self::default() })
            }
            moments => moments,
        };
        variables.iter().map(of_one).collect()
    }

    fn of_one(solution: &Solution, variable: Term) -> Result<Self> {
        Ok(match defined(solution.marginals(&[variable]))? {
            Some(mut marginals) => marginals.remove(0).into(),
            None => Self { mean: defined(solution.expectation(variable))?, ..Self::default() },
        })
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
