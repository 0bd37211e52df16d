//! The formula's handle: making, reading, changing and writing a model.

use std::ffi::{CString, c_char};
use std::sync::{Arc, Mutex};

use super::convert::{Chars, array, create, required};
use super::faults::Faults;
use super::guard::{attempt, guard, release};
use super::options::{mpmi_options, settings};
use super::status::{Outcome, mpmi_status};
use super::terms::{MPMI_NO_TERM, mpmi_term};
use super::text::mpmi_text;
use crate::model::Set;
use crate::{Formula, Term};

/// A model under construction: variables, a support, a weight, and named queries. Threads may share one.
pub struct mpmi_formula {
    pub(super) inner: Formula,
    pub(super) faults: Arc<Faults>,
    /// The names handed out so far, which live as long as the handle.
    pub(super) names: Mutex<Set<CString>>,
}

/// A formula that the call changes: `mpmi_formula *` in the header, but a shared reference, as threads may share it.
pub type Builder<'a> = Option<&'a mpmi_formula>;

impl From<Formula> for mpmi_formula {
    fn from(inner: Formula) -> Self {
        Self { inner, faults: Arc::default(), names: Mutex::default() }
    }
}

impl mpmi_formula {
    pub(super) fn term(&self, term: mpmi_term) -> Outcome<Term> {
        self.faults.term(term)
    }
}

/// The model, unless it is missing a change.
pub fn complete(formula: Option<&mpmi_formula>) -> Outcome<&mpmi_formula> {
    required(formula, "formula").and_then(|f| f.faults.check().map(|()| f))
}

/// The body of a constructor.
pub fn build(formula: Builder, make: impl FnOnce(&mpmi_formula) -> Outcome<Term>) -> mpmi_term {
    let made = attempt(|| make(required(formula, "formula")?));
    if let (Some(f), Err(failure)) = (formula, &made) {
        f.faults.constructor_failed(failure);
    }
    made.map_or(MPMI_NO_TERM, |term| term.0)
}

/// Makes a change whose failure the formula remembers.
fn tracked<T>(f: &mpmi_formula, apply: impl FnOnce(&mpmi_formula) -> Outcome<T>) -> Outcome<T> {
    attempt(|| apply(f)).inspect_err(|failure| f.faults.change_failed(failure))
}

fn declare(formula: Builder, name: Chars, make: impl FnOnce(&Formula, &str) -> crate::Result<Term>) -> mpmi_term {
    build(formula, |f| tracked(f, |f| Ok(make(&f.inner, name.text("name")?)?)))
}

fn change(formula: Builder, apply: impl FnOnce(&mpmi_formula) -> Outcome<()>) -> mpmi_status {
    guard(|| tracked(required(formula, "formula")?, apply))
}

/// A formula with no variables, whose support is everything and whose weight is 1.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_formula_new() -> Option<Box<mpmi_formula>> {
    attempt(|| Ok(Box::new(Formula::new().into()))).ok()
}

/// Makes an independent formula with the same model. Its terms are its own: get them by name or by index.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_formula_copy(
    formula: Option<&mpmi_formula>,
    copy: Option<&mut *mut mpmi_formula>,
) -> mpmi_status {
    create(copy, "copy", || Ok(complete(formula)?.inner.copy().into()))
}

/// Reads SMT-LIB, density JSON or a density folder. The format is told from the content.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_formula_read(
    path: Chars,
    options: Option<&mpmi_options>,
    formula: Option<&mut *mut mpmi_formula>,
) -> mpmi_status {
    create(formula, "formula", || Ok(Formula::read(path.path()?, &settings(options))?.into()))
}

/// Reads SMT-LIB or density JSON from `length` bytes, which need no closing NUL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mpmi_formula_parse(
    length: u64,
    bytes: *const c_char,
    options: Option<&mpmi_options>,
    formula: Option<&mut *mut mpmi_formula>,
) -> mpmi_status {
    create(formula, "formula", || {
        // SAFETY: the caller passes `length` bytes.
        let bytes = unsafe { array(bytes.cast::<u8>(), length, "bytes") }?;
        Ok(Formula::parse(bytes, &settings(options))?.into())
    })
}

/// Writes the model as SMT-LIB that reads back to the same answers.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_formula_write(
    formula: Option<&mpmi_formula>,
    options: Option<&mpmi_options>,
    text: Option<&mut *mut mpmi_text>,
) -> mpmi_status {
    create(text, "text", || Ok(mpmi_text::new(&complete(formula)?.inner.to_smtlib(&settings(options))?)))
}

/// Makes a model with the same Z that has only reals and no weight, or fails with `MPMI_UNSUPPORTED`.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_formula_reduce(
    formula: Option<&mpmi_formula>,
    options: Option<&mpmi_options>,
    reduced: Option<&mut *mut mpmi_formula>,
) -> mpmi_status {
    create(reduced, "reduced", || Ok(complete(formula)?.inner.reduce(&settings(options))?.into()))
}

/// Forgets the failures of earlier constructors and changes, so that the model can be solved as it stands.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_formula_clear_error(formula: Builder) -> mpmi_status {
    guard(|| required(formula, "formula").map(|f| f.faults.clear()))
}

/// Frees a formula. Its solutions stay valid, and still take its terms.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_formula_free(formula: Option<Box<mpmi_formula>>) {
    release(formula);
}

/// Declares a real variable with `low <= variable <= high`. Either bound may be infinite.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_real(formula: Builder, name: Chars, low: f64, high: f64) -> mpmi_term {
    declare(formula, name, |f, name| f.real(name, low, high))
}

/// Declares an integer with `low <= variable <= high`, which Z sums over.
///
/// `INT64_MIN` and `INT64_MAX` stand for no bound. One must then follow from the support.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_int(formula: Builder, name: Chars, low: i64, high: i64) -> mpmi_term {
    declare(formula, name, |f, name| f.int(name, low, high))
}

/// Declares a Boolean variable.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_bool(formula: Builder, name: Chars) -> mpmi_term {
    declare(formula, name, Formula::boolean)
}

/// Declares a parameter: a number in weights that can be changed between solves.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_parameter(formula: Builder, name: Chars, value: f64) -> mpmi_term {
    declare(formula, name, |f, name| f.parameter(name, value))
}

/// Changes a parameter for later solves.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_set_parameter(formula: Builder, parameter: mpmi_term, value: f64) -> mpmi_status {
    change(formula, |f| Ok(f.inner.set_parameter(f.term(parameter)?, value)?))
}

/// Changes a parameter to a decimal or a fraction in text, exactly.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_set_parameter_text(formula: Builder, parameter: mpmi_term, value: Chars) -> mpmi_status {
    change(formula, |f| Ok(f.inner.set_parameter_text(f.term(parameter)?, value.text("value")?)?))
}

/// Sets whether each equality that the support asserts counts, with the measure of the variables that it leaves.
///
/// It is off at first, and an equality that defines no variable then has measure zero.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_formula_set_point_masses(formula: Builder, enabled: bool) -> mpmi_status {
    change(formula, |f| {
        f.inner.set_point_masses(enabled);
        Ok(())
    })
}

/// Restricts the support to where a Boolean term holds.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_add_constraint(formula: Builder, constraint: mpmi_term) -> mpmi_status {
    change(formula, |f| Ok(f.inner.add_constraint(f.term(constraint)?)?))
}

/// Restricts the support to where at least one of the Boolean terms holds.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mpmi_add_clause(formula: Builder, count: u64, literals: *const mpmi_term) -> mpmi_status {
    // SAFETY: the caller passes `count` terms.
    change(formula, |f| Ok(f.inner.add_clause(&unsafe { f.faults.terms(literals, count, "literals") }?)?))
}

/// Multiplies the weight by a real term.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_add_weight(formula: Builder, weight: mpmi_term) -> mpmi_status {
    change(formula, |f| Ok(f.inner.add_weight(f.term(weight)?)?))
}

/// Multiplies the weight by a real term where `literal` holds, and by 1 elsewhere.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_add_literal_weight(formula: Builder, literal: mpmi_term, weight: mpmi_term) -> mpmi_status {
    change(formula, |f| Ok(f.inner.add_literal_weight(f.term(literal)?, f.term(weight)?)?))
}

/// Stores a Boolean term under a name that no other query has. It does not change Z.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_add_query(formula: Builder, name: Chars, query: mpmi_term) -> mpmi_status {
    change(formula, |f| Ok(f.inner.add_query(name.text("name")?, f.term(query)?)?))
}
