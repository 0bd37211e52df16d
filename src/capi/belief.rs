//! The belief's handle: its pieces, and the distribution that they describe.

use super::convert::{array, array_mut, create, expect_count, output, required};
use super::guard::{guard, release};
use super::number::{Outputs, answer, deliver, mpmi_number};
use super::solution::{mpmi_solution, subject};
use super::status::{Outcome, mpmi_status};
use super::terms::mpmi_term;
use crate::Belief;

/// A real variable's unnormalised marginal, as a piecewise polynomial that integrates to Z. Threads may share one.
pub struct mpmi_belief(Belief);

fn inner(belief: Option<&mpmi_belief>) -> Outcome<&Belief> {
    Ok(&required(belief, "belief")?.0)
}

/// An index that stays out of range where `usize` is narrower.
fn position(index: u64) -> usize {
    index.try_into().unwrap_or(usize::MAX)
}

/// Computes the belief of a real variable, or of a term such as a sum or a maximum. Fails with `MPMI_UNSUPPORTED` if
/// that is not linear in each of its cases.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_solution_belief(
    solution: Option<&mpmi_solution>,
    variable: mpmi_term,
    belief: Option<&mut *mut mpmi_belief>,
) -> mpmi_status {
    create(belief, "belief", || subject(solution, variable).and_then(|(s, term)| Ok(mpmi_belief(s.belief(term)?))))
}

/// How many pieces there are. One between equal breakpoints is a point mass, and its only coefficient is that mass.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_belief_piece_count(belief: Option<&mpmi_belief>, count: Option<&mut u64>) -> mpmi_status {
    output(count, "count", || Ok(inner(belief)?.piece_count()? as u64))
}

/// Gives breakpoint `index`, from 0 to the number of pieces. Piece `i` lies between breakpoints `i` and `i + 1`.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_belief_breakpoint(
    belief: Option<&mpmi_belief>,
    index: u64,
    value: Option<&mut f64>,
    number: Option<&mut *mut mpmi_number>,
) -> mpmi_status {
    answer(value, number, || Ok(inner(belief)?.breakpoint(position(index))?))
}

/// Gives how many coefficients a piece has; none if it is a gap in the support.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_belief_coefficient_count(
    belief: Option<&mpmi_belief>,
    piece: u64,
    count: Option<&mut u64>,
) -> mpmi_status {
    output(count, "count", || Ok(inner(belief)?.coefficients(position(piece))?.len() as u64))
}

/// Gives the coefficients of a piece, in rising powers of x less the piece's left breakpoint.
///
/// `count` must be that of `mpmi_belief_coefficient_count`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mpmi_belief_coefficients(
    belief: Option<&mpmi_belief>,
    piece: u64,
    count: u64,
    values: *mut f64,
    numbers: *mut *mut mpmi_number,
) -> mpmi_status {
    guard(|| {
        let coefficients = inner(belief)?.coefficients(position(piece))?;
        expect_count(count, coefficients.len(), "coefficients")?;
        // SAFETY: each of the caller's arrays has `count` entries.
        unsafe { Outputs::new(count, values, numbers) }?.fill(coefficients);
        Ok(())
    })
}

/// Computes the normalised density at `x`.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_belief_density(belief: Option<&mpmi_belief>, x: f64, value: Option<&mut f64>) -> mpmi_status {
    output(value, "value", || Ok(inner(belief)?.density(x)?.to_f64()))
}

/// Computes the normalised density at `x` as a full number.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_belief_density_number(
    belief: Option<&mpmi_belief>,
    x: f64,
    number: Option<&mut *mut mpmi_number>,
) -> mpmi_status {
    guard(|| {
        let number = required(number, "number")?;
        deliver(inner(belief)?.density(x)?, None, Some(number));
        Ok(())
    })
}

/// Computes the normalised density at each point. `values` may be the same array as `points`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mpmi_belief_densities(
    belief: Option<&mpmi_belief>,
    count: u64,
    points: *const f64,
    values: *mut f64,
) -> mpmi_status {
    guard(|| {
        // SAFETY: the caller passes `count` points.
        let densities = inner(belief)?.densities(unsafe { array(points, count, "points") }?)?;
        // SAFETY: the caller has room for `count` values, and the points are no longer in use.
        unsafe { array_mut(values, count, "values") }?.copy_from_slice(&densities);
        Ok(())
    })
}

/// Computes the probability of a value of at most `x`.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_belief_cdf(
    belief: Option<&mpmi_belief>,
    x: f64,
    value: Option<&mut f64>,
    number: Option<&mut *mut mpmi_number>,
) -> mpmi_status {
    answer(value, number, || Ok(inner(belief)?.cdf(x)?))
}

/// Computes the least value at which the CDF reaches `probability`.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_belief_quantile(
    belief: Option<&mpmi_belief>,
    probability: f64,
    value: Option<&mut f64>,
) -> mpmi_status {
    output(value, "value", || Ok(inner(belief)?.quantile(probability)?))
}

/// How many values have a point mass.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_belief_mass_count(belief: Option<&mpmi_belief>, count: Option<&mut u64>) -> mpmi_status {
    output(count, "count", || Ok(inner(belief)?.masses()?.len() as u64))
}

/// Gives the values that have a point mass, in order, and their probabilities: the mass function of an integer.
///
/// `count` must be `mpmi_belief_mass_count`. Any of the four outputs may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mpmi_belief_masses(
    belief: Option<&mpmi_belief>,
    count: u64,
    point_values: *mut f64,
    point_numbers: *mut *mut mpmi_number,
    probability_values: *mut f64,
    probability_numbers: *mut *mut mpmi_number,
) -> mpmi_status {
    guard(|| {
        let (points, probabilities): (Vec<_>, Vec<_>) = inner(belief)?.masses()?.into_iter().unzip();
        expect_count(count, points.len(), "point masses")?;
        // SAFETY: each of the caller's arrays has `count` entries.
        let (point_outputs, probability_outputs) = unsafe {
            (
                Outputs::new(count, point_values, point_numbers)?,
                Outputs::new(count, probability_values, probability_numbers)?,
            )
        };
        point_outputs.fill(points);
        probability_outputs.fill(probabilities);
        Ok(())
    })
}

/// Gives the least and the greatest possible value. Any of the four outputs may be NULL.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_belief_support(
    belief: Option<&mpmi_belief>,
    low_value: Option<&mut f64>,
    low_number: Option<&mut *mut mpmi_number>,
    high_value: Option<&mut f64>,
    high_number: Option<&mut *mut mpmi_number>,
) -> mpmi_status {
    guard(|| {
        let (low, high) = inner(belief)?.support()?;
        deliver(low, low_value, low_number);
        deliver(high, high_value, high_number);
        Ok(())
    })
}

/// Computes the value with the largest point mass, or failing that one at which the density is highest.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_belief_mode(belief: Option<&mpmi_belief>, value: Option<&mut f64>) -> mpmi_status {
    output(value, "value", || Ok(inner(belief)?.mode()?))
}

/// Frees a belief.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_belief_free(belief: Option<Box<mpmi_belief>>) {
    release(belief);
}
