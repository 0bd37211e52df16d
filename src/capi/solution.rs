//! The solution's handle: solving, conditioning, and what a solution says about itself.

use std::ffi::{CString, c_char};
use std::sync::{Arc, OnceLock};

use super::convert::{Chars, array, c_string, create, entry, output, property, required};
use super::faults::Faults;
use super::formula::{complete, mpmi_formula};
use super::guard::release;
use super::options::{mpmi_options, settings};
use super::status::{Outcome, mpmi_status};
use super::terms::mpmi_term;
use crate::{Guarantee, Solution, Term};

/// What the error estimates of a solution rest on. A greater value is a weaker guarantee.
pub type mpmi_guarantee = i32;

/// The results are fractions.
pub const MPMI_EXACT: mpmi_guarantee = 1;
/// All that was left out has a bound: by geometry, by interval arithmetic, or since the weight is log-concave.
pub const MPMI_BOUNDED: mpmi_guarantee = 2;
/// The integral has converged around every mode that a search from many starts found. Another is not ruled out.
pub const MPMI_SEARCHED: mpmi_guarantee = 3;
/// The results are estimates from random draws, and an error is three standard errors.
pub const MPMI_STATISTICAL: mpmi_guarantee = 4;

/// A solved model: an immutable snapshot that many threads may query at once. It takes terms built after the solve.
pub struct mpmi_solution {
    pub(super) inner: Solution,
    pub(super) faults: Arc<Faults>,
    // Listed on demand, so that conditioning does not cost as much as the model is large.
    variables: OnceLock<Vec<Term>>,
    parameters: OnceLock<Vec<Term>>,
    warnings: Vec<CString>,
}

impl mpmi_solution {
    fn new(inner: Solution, faults: &Arc<Faults>) -> Self {
        let warnings = inner.warnings().iter().map(|warning| c_string(warning)).collect();
        Self { inner, faults: Arc::clone(faults), variables: OnceLock::new(), parameters: OnceLock::new(), warnings }
    }

    pub(super) fn variables(&self) -> &[Term] {
        self.variables.get_or_init(|| self.inner.variables())
    }

    pub(super) fn parameters(&self) -> &[Term] {
        self.parameters.get_or_init(|| self.inner.parameters())
    }
}

/// A solution, and a term to ask it about.
pub fn subject(solution: Option<&mpmi_solution>, term: mpmi_term) -> Outcome<(&Solution, Term)> {
    let s = required(solution, "solution")?;
    Ok((&s.inner, s.faults.term(term)?))
}

fn condition(
    solution: Option<&mpmi_solution>,
    term: mpmi_term,
    conditioned: Option<&mut *mut mpmi_solution>,
    apply: impl FnOnce(&Solution, Term) -> Outcome<Solution>,
) -> mpmi_status {
    create(conditioned, "conditioned", || {
        let s = required(solution, "solution")?;
        Ok(mpmi_solution::new(apply(&s.inner, s.faults.term(term)?)?, &s.faults))
    })
}

/// Computes Z, and gives the solution that answers all other queries.
///
/// After a failed declaration or change it fails in the same way, until `mpmi_formula_clear_error`.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_solve(
    formula: Option<&mpmi_formula>,
    options: Option<&mpmi_options>,
    solution: Option<&mut *mut mpmi_solution>,
) -> mpmi_status {
    create(solution, "solution", || {
        let f = complete(formula)?;
        Ok(mpmi_solution::new(f.inner.solve(&settings(options))?, &f.faults))
    })
}

/// Gives the solution in which a Boolean term holds as well. Impossible evidence gives Z = 0.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_solution_given(
    solution: Option<&mpmi_solution>,
    evidence: mpmi_term,
    conditioned: Option<&mut *mut mpmi_solution>,
) -> mpmi_status {
    condition(solution, evidence, conditioned, |s, evidence| Ok(s.given(evidence)?))
}

/// Gives the solution in which a variable has a value: 0 or 1 for a Boolean. For a real, Z becomes a density.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_solution_observe(
    solution: Option<&mpmi_solution>,
    variable: mpmi_term,
    value: f64,
    conditioned: Option<&mut *mut mpmi_solution>,
) -> mpmi_status {
    condition(solution, variable, conditioned, |s, variable| Ok(s.observe(variable, value)?))
}

/// Like `mpmi_solution_observe`, with a decimal, a fraction, "true" or "false" in text.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_solution_observe_text(
    solution: Option<&mpmi_solution>,
    variable: mpmi_term,
    value: Chars,
    conditioned: Option<&mut *mut mpmi_solution>,
) -> mpmi_status {
    condition(solution, variable, conditioned, |s, variable| Ok(s.observe_text(variable, value.text("value")?)?))
}

/// Gives the solution in which each of some variables or linear terms has a value. It costs one solve at most.
///
/// Z becomes the joint density of those that are real.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mpmi_solution_observe_all(
    solution: Option<&mpmi_solution>,
    count: u64,
    terms: *const mpmi_term,
    values: *const f64,
    conditioned: Option<&mut *mut mpmi_solution>,
) -> mpmi_status {
    create(conditioned, "conditioned", || {
        let s = required(solution, "solution")?;
        // SAFETY: each of the caller's arrays has `count` entries.
        let (terms, values) = unsafe { (s.faults.terms(terms, count, "terms")?, array(values, count, "values")?) };
        let observations: Vec<_> = terms.into_iter().zip(values.iter().copied()).collect();
        Ok(mpmi_solution::new(s.inner.observe_all(&observations)?, &s.faults))
    })
}

/// Gives the solution of the formula as it stands now, with this solution's options and evidence.
///
/// It computes only the messages that the additions and the changed parameters alter, if those fit the clique tree.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_solution_update(
    solution: Option<&mpmi_solution>,
    formula: Option<&mpmi_formula>,
    updated: Option<&mut *mut mpmi_solution>,
) -> mpmi_status {
    create(updated, "updated", || {
        let s = required(solution, "solution")?;
        Ok(mpmi_solution::new(s.inner.update(&complete(formula)?.inner)?, &s.faults))
    })
}

/// Gives the weakest guarantee of any part of the solution.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_solution_guarantee(
    solution: Option<&mpmi_solution>,
    guarantee: Option<&mut mpmi_guarantee>,
) -> mpmi_status {
    output(guarantee, "guarantee", || {
        Ok(match required(solution, "solution")?.inner.guarantee() {
            Guarantee::Exact => MPMI_EXACT,
            Guarantee::Bounded => MPMI_BOUNDED,
            Guarantee::Searched => MPMI_SEARCHED,
            Guarantee::Statistical => MPMI_STATISTICAL,
        })
    })
}

/// How many warnings the solution carries.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_solution_warning_count(solution: Option<&mpmi_solution>) -> u64 {
    property(solution, "solution", 0, |s| s.warnings.len() as u64)
}

/// Gives something that the user should know about this solution, such as an equality of measure zero.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_solution_warning(
    solution: Option<&mpmi_solution>,
    index: u64,
    warning: Option<&mut *const c_char>,
) -> mpmi_status {
    output(warning, "warning", || Ok(entry(&required(solution, "solution")?.warnings, index, "warnings")?.as_ptr()))
}

/// How many variables the formula had at the solve: the length of a sample or a point.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_solution_variable_count(solution: Option<&mpmi_solution>) -> u64 {
    property(solution, "solution", 0, |s| s.variables().len() as u64)
}

/// Gives the variable at this index of a sample or a point. The order is that of declaration.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_solution_variable(
    solution: Option<&mpmi_solution>,
    index: u64,
    variable: Option<&mut mpmi_term>,
) -> mpmi_status {
    output(variable, "variable", || Ok(entry(required(solution, "solution")?.variables(), index, "variables")?.0))
}

/// How many parameters the formula had at the solve: the length of the gradient.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_solution_parameter_count(solution: Option<&mpmi_solution>) -> u64 {
    property(solution, "solution", 0, |s| s.parameters().len() as u64)
}

/// Gives the parameter at this index of the gradient. The order is that of declaration.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_solution_parameter(
    solution: Option<&mpmi_solution>,
    index: u64,
    parameter: Option<&mut mpmi_term>,
) -> mpmi_status {
    output(parameter, "parameter", || Ok(entry(required(solution, "solution")?.parameters(), index, "parameters")?.0))
}

/// Frees a solution. Its beliefs, numbers, and conditioned and updated solutions stay valid.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_solution_free(solution: Option<Box<mpmi_solution>>) {
    release(solution);
}
