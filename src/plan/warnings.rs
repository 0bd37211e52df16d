//! What a user should know about a model that has an answer, but perhaps not the one that was meant.

use crate::control::Control;
use crate::error::Result;
use crate::model::{Id, Terms};
use crate::rewrite;

const MOST_WARNINGS: usize = 8;

/// A warning for each equality between reals that defines nothing.
pub fn measure_zero_warnings(terms: &Terms, factors: &[Id], control: &Control) -> Result<Vec<String>> {
    let equalities = rewrite::null_equalities(terms, factors, control)?;
    let warning = |&equality: &Id| {
        format!(
            "the equality {} defines no variable, so it has measure zero; assert `variable = term` once to define a \
             variable, or observe the variable to condition on its value",
            terms.show(equality)
        )
    };
    let more = equalities
        .len()
        .checked_sub(MOST_WARNINGS + 1)
        .map(|more| format!("{} more equalities have measure zero", more + 1));
    Ok(equalities.iter().take(MOST_WARNINGS).map(warning).chain(more).collect())
}
