//! The queries on a solution.

use super::convert::{array, array_mut, expect_count, required};
use super::guard::guard;
use super::number::{Outputs, answer, mpmi_number};
use super::solution::{mpmi_solution, subject};
use super::status::mpmi_status;
use super::terms::mpmi_term;

/// Gives Z, the weighted model integral. All other queries fail with `MPMI_UNDEFINED` when it is 0.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_solution_z(
    solution: Option<&mpmi_solution>,
    value: Option<&mut f64>,
    number: Option<&mut *mut mpmi_number>,
) -> mpmi_status {
    answer(value, number, || Ok(required(solution, "solution")?.inner.z().clone()))
}

/// Computes the probability of any Boolean term.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_solution_probability(
    solution: Option<&mpmi_solution>,
    event: mpmi_term,
    value: Option<&mut f64>,
    number: Option<&mut *mut mpmi_number>,
) -> mpmi_status {
    answer(value, number, || subject(solution, event).and_then(|(s, event)| Ok(s.probability(event)?)))
}

/// Computes the probability of each Boolean term, in parallel.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mpmi_solution_probabilities(
    solution: Option<&mpmi_solution>,
    count: u64,
    events: *const mpmi_term,
    values: *mut f64,
    numbers: *mut *mut mpmi_number,
) -> mpmi_status {
    guard(|| {
        let s = required(solution, "solution")?;
        // SAFETY: each of the caller's arrays has `count` entries.
        let (events, outputs) =
            unsafe { (s.faults.terms(events, count, "events")?, Outputs::new(count, values, numbers)?) };
        outputs.fill(s.inner.probabilities(&events)?);
        Ok(())
    })
}

/// Computes E[term] for any real term. Here and below, a Boolean term counts as 0 or 1.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_solution_expectation(
    solution: Option<&mpmi_solution>,
    term: mpmi_term,
    value: Option<&mut f64>,
    number: Option<&mut *mut mpmi_number>,
) -> mpmi_status {
    answer(value, number, || subject(solution, term).and_then(|(s, term)| Ok(s.expectation(term)?)))
}

/// Computes the mean, whose error in float mode is relative to the standard deviation.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_solution_mean(
    solution: Option<&mpmi_solution>,
    term: mpmi_term,
    value: Option<&mut f64>,
    number: Option<&mut *mut mpmi_number>,
) -> mpmi_status {
    answer(value, number, || subject(solution, term).and_then(|(s, term)| Ok(s.mean(term)?)))
}

/// Computes the variance.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_solution_variance(
    solution: Option<&mpmi_solution>,
    term: mpmi_term,
    value: Option<&mut f64>,
    number: Option<&mut *mut mpmi_number>,
) -> mpmi_status {
    answer(value, number, || subject(solution, term).and_then(|(s, term)| Ok(s.variance(term)?)))
}

/// Computes E[term^order].
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_solution_moment(
    solution: Option<&mpmi_solution>,
    term: mpmi_term,
    order: u32,
    value: Option<&mut f64>,
    number: Option<&mut *mut mpmi_number>,
) -> mpmi_status {
    answer(value, number, || subject(solution, term).and_then(|(s, term)| Ok(s.moment(term, order)?)))
}

/// Computes E[(term - mean)^order].
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_solution_central_moment(
    solution: Option<&mpmi_solution>,
    term: mpmi_term,
    order: u32,
    value: Option<&mut f64>,
    number: Option<&mut *mut mpmi_number>,
) -> mpmi_status {
    answer(value, number, || subject(solution, term).and_then(|(s, term)| Ok(s.central_moment(term, order)?)))
}

/// Computes the covariance of two terms.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_solution_covariance(
    solution: Option<&mpmi_solution>,
    a: mpmi_term,
    b: mpmi_term,
    value: Option<&mut f64>,
    number: Option<&mut *mut mpmi_number>,
) -> mpmi_status {
    answer(value, number, || {
        let s = required(solution, "solution")?;
        Ok(s.inner.covariance(s.faults.term(a)?, s.faults.term(b)?)?)
    })
}

/// Computes the mean and the variance of each variable, in parallel. Any of the four outputs may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mpmi_solution_marginals(
    solution: Option<&mpmi_solution>,
    count: u64,
    variables: *const mpmi_term,
    mean_values: *mut f64,
    mean_numbers: *mut *mut mpmi_number,
    variance_values: *mut f64,
    variance_numbers: *mut *mut mpmi_number,
) -> mpmi_status {
    guard(|| {
        let s = required(solution, "solution")?;
        // SAFETY: each of the caller's arrays has `count` entries.
        let (variables, mean_outputs, variance_outputs) = unsafe {
            (
                s.faults.terms(variables, count, "variables")?,
                Outputs::new(count, mean_values, mean_numbers)?,
                Outputs::new(count, variance_values, variance_numbers)?,
            )
        };
        let (means, variances) = s.inner.marginals(&variables)?.into_iter().map(|m| (m.mean, m.variance)).unzip();
        mean_outputs.fill(means);
        variance_outputs.fill(variances);
        Ok(())
    })
}

/// Computes the normalised density at a point: one value for each variable, with Booleans as 0 and 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mpmi_solution_density(
    solution: Option<&mpmi_solution>,
    count: u64,
    point: *const f64,
    value: Option<&mut f64>,
    number: Option<&mut *mut mpmi_number>,
) -> mpmi_status {
    // SAFETY: the caller passes `count` values.
    answer(value, number, || {
        Ok(required(solution, "solution")?.inner.density(unsafe { array(point, count, "point") }?)?)
    })
}

/// Computes the derivative of log |Z| by each parameter. `count` must be `mpmi_solution_parameter_count`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mpmi_solution_gradient(
    solution: Option<&mpmi_solution>,
    count: u64,
    values: *mut f64,
    numbers: *mut *mut mpmi_number,
) -> mpmi_status {
    guard(|| {
        let s = required(solution, "solution")?;
        expect_count(count, s.parameters().len(), "parameters")?;
        // SAFETY: each of the caller's arrays has `count` entries.
        unsafe { Outputs::new(count, values, numbers) }?.fill(s.inner.gradient()?);
        Ok(())
    })
}

/// Fills `samples` with `rows` independent samples, one after the other, with Booleans as 0 and 1.
///
/// `columns` must be `mpmi_solution_variable_count`. Row `i` is sample `first + i` of the seed's sequence, so several
/// calls or threads can share one sequence out. Negative weights cannot be sampled.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mpmi_solution_sample(
    solution: Option<&mpmi_solution>,
    seed: u64,
    first: u64,
    rows: u64,
    columns: u64,
    samples: *mut f64,
) -> mpmi_status {
    guard(|| {
        let s = required(solution, "solution")?;
        expect_count(columns, s.variables().len(), "variables")?;
        // SAFETY: the caller's array has `rows * columns` entries.
        let samples = unsafe { array_mut(samples, rows.saturating_mul(columns), "samples") }?;
        Ok(s.inner.sample(seed, first, samples)?)
    })
}
