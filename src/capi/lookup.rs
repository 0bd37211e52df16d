//! Finds a formula's variables, parameters and queries by index and by name.

use std::ffi::c_char;
use std::sync::PoisonError;

use super::convert::{Chars, c_string, entry, output, property, required};
use super::formula::{build, mpmi_formula};
use super::status::{Failure, Outcome, mpmi_status};
use super::terms::mpmi_term;
use crate::Sort;
use crate::model::{Id, Model};

/// Whether a term is a number or a truth value.
pub type mpmi_sort = i32;

/// A real number.
pub const MPMI_REAL: mpmi_sort = 1;
/// A truth value.
pub const MPMI_BOOL: mpmi_sort = 2;
/// An integer variable. It may stand wherever a real term may.
pub const MPMI_INT: mpmi_sort = 3;

impl mpmi_formula {
    /// A copy of `name` that lives as long as the handle.
    fn keep(&self, name: &str) -> *const c_char {
        let (name, mut names) = (c_string(name), self.names.lock().unwrap_or_else(PoisonError::into_inner));
        if !names.contains(&name) {
            names.insert(name.clone());
        }
        names.get(&name).expect("just inserted").as_ptr()
    }
}

fn count(formula: Option<&mpmi_formula>, length: impl FnOnce(&Model) -> usize) -> u64 {
    property(formula, "formula", 0, |f| length(&f.inner.shared.lock()) as u64)
}

fn pick(formula: Option<&mpmi_formula>, choose: impl FnOnce(&Model) -> Outcome<Id>) -> mpmi_term {
    build(formula, |f| choose(&f.inner.shared.lock()).map(|id| f.inner.shared.term(id)))
}

/// How many variables the formula has.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_formula_variable_count(formula: Option<&mpmi_formula>) -> u64 {
    count(formula, |model| model.variables.len())
}

/// A variable, counted from 0 in the order of declaration. Fails as a constructor does.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_formula_variable(formula: Option<&mpmi_formula>, index: u64) -> mpmi_term {
    pick(formula, |model| Ok(model.terms.of(*entry(&model.variables, index, "variables")?)))
}

/// How many parameters the formula has.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_formula_parameter_count(formula: Option<&mpmi_formula>) -> u64 {
    count(formula, |model| model.parameters.len())
}

/// A parameter, counted from 0 in the order of declaration. Fails as a constructor does.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_formula_parameter(formula: Option<&mpmi_formula>, index: u64) -> mpmi_term {
    pick(formula, |model| Ok(model.terms.of(entry(&model.parameters, index, "parameters")?.0)))
}

/// How many queries the formula has.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_formula_query_count(formula: Option<&mpmi_formula>) -> u64 {
    count(formula, |model| model.queries.len())
}

/// A query, counted from 0 in the order of adding. Fails as a constructor does.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_formula_query(formula: Option<&mpmi_formula>, index: u64) -> mpmi_term {
    pick(formula, |model| Ok(entry(&model.queries, index, "queries")?.1))
}

/// Gives the name of a query.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_formula_query_name(
    formula: Option<&mpmi_formula>,
    index: u64,
    name: Option<&mut *const c_char>,
) -> mpmi_status {
    output(name, "name", || {
        let f = required(formula, "formula")?;
        Ok(f.keep(&entry(&f.inner.shared.lock().queries, index, "queries")?.0))
    })
}

/// The variable or parameter with this name. Fails as a constructor does.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_formula_find(formula: Option<&mpmi_formula>, name: Chars) -> mpmi_term {
    build(formula, |f| {
        let name = name.text("name")?;
        f.inner.find(name).ok_or_else(|| Failure::invalid(format!("no variable or parameter is named `{name}`")))
    })
}

/// The query with this name. Fails as a constructor does.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_formula_find_query(formula: Option<&mpmi_formula>, name: Chars) -> mpmi_term {
    build(formula, |f| {
        let name = name.text("name")?;
        f.inner.find_query(name).ok_or_else(|| Failure::invalid(format!("no query is named `{name}`")))
    })
}

/// Gives the name of a variable or parameter.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_term_name(
    formula: Option<&mpmi_formula>,
    term: mpmi_term,
    name: Option<&mut *const c_char>,
) -> mpmi_status {
    output(name, "name", || {
        let f = required(formula, "formula")?;
        Ok(f.keep(&f.inner.name(f.term(term)?)?))
    })
}

/// Gives the sort of a term: `MPMI_BOOL`, `MPMI_INT` for an integer variable, or else `MPMI_REAL`.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_term_sort(
    formula: Option<&mpmi_formula>,
    term: mpmi_term,
    sort: Option<&mut mpmi_sort>,
) -> mpmi_status {
    output(sort, "sort", || {
        let f = required(formula, "formula")?;
        Ok(match f.inner.sort(f.term(term)?)? {
            Sort::Real => MPMI_REAL,
            Sort::Bool => MPMI_BOOL,
            Sort::Int => MPMI_INT,
        })
    })
}
