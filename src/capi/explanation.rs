//! The explanation's handle: why a model is fast or slow.

use std::ffi::{CString, c_char};
use std::ptr::null;
use std::sync::OnceLock;

use super::convert::{c_string, create, entry, output, property, required};
use super::formula::{complete, mpmi_formula};
use super::guard::release;
use super::options::{mpmi_options, settings};
use super::status::mpmi_status;
use crate::Explanation;

/// The structure of a model as the solver sees it.
pub struct mpmi_explanation {
    inner: Explanation,
    reals: Vec<CString>,
    booleans: Vec<CString>,
    causes: Vec<CString>,
    text: OnceLock<CString>,
    dot: OnceLock<CString>,
}

/// Describes the model's structure without solving it.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_explain(
    formula: Option<&mpmi_formula>,
    options: Option<&mpmi_options>,
    explanation: Option<&mut *mut mpmi_explanation>,
) -> mpmi_status {
    create(explanation, "explanation", || {
        let inner = complete(formula)?.inner.explain(&settings(options))?;
        let [reals, booleans, causes] =
            [&inner.reals, &inner.booleans, &inner.causes].map(|list| list.iter().map(|text| c_string(text)).collect());
        Ok(mpmi_explanation { inner, reals, booleans, causes, text: OnceLock::new(), dot: OnceLock::new() })
    })
}

/// How many independent parts the model has.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_explanation_components(explanation: Option<&mpmi_explanation>) -> u64 {
    property(explanation, "explanation", 0, |e| e.inner.components as u64)
}

/// How many cliques the clique tree has.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_explanation_cliques(explanation: Option<&mpmi_explanation>) -> u64 {
    property(explanation, "explanation", 0, |e| e.inner.cliques as u64)
}

/// The most variables in a clique, less one.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_explanation_width(explanation: Option<&mpmi_explanation>) -> u64 {
    property(explanation, "explanation", 0, |e| e.inner.width as u64)
}

/// The most cliques on a path from a component's root to a leaf.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_explanation_depth(explanation: Option<&mpmi_explanation>) -> u64 {
    property(explanation, "explanation", 0, |e| e.inner.depth as u64)
}

/// How many reals the costliest clique has.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_explanation_real_count(explanation: Option<&mpmi_explanation>) -> u64 {
    property(explanation, "explanation", 0, |e| e.reals.len() as u64)
}

/// Gives the name of a real in the costliest clique.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_explanation_real(
    explanation: Option<&mpmi_explanation>,
    index: u64,
    name: Option<&mut *const c_char>,
) -> mpmi_status {
    output(name, "name", || Ok(entry(&required(explanation, "explanation")?.reals, index, "reals")?.as_ptr()))
}

/// How many Booleans the costliest clique has.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_explanation_bool_count(explanation: Option<&mpmi_explanation>) -> u64 {
    property(explanation, "explanation", 0, |e| e.booleans.len() as u64)
}

/// Gives the name of a Boolean in the costliest clique.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_explanation_bool(
    explanation: Option<&mpmi_explanation>,
    index: u64,
    name: Option<&mut *const c_char>,
) -> mpmi_status {
    output(name, "name", || Ok(entry(&required(explanation, "explanation")?.booleans, index, "Booleans")?.as_ptr()))
}

/// How many constraints and weights tie the costliest clique's variables together.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_explanation_cause_count(explanation: Option<&mpmi_explanation>) -> u64 {
    property(explanation, "explanation", 0, |e| e.causes.len() as u64)
}

/// Gives one of those constraints and weights, as short SMT-LIB text.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_explanation_cause(
    explanation: Option<&mpmi_explanation>,
    index: u64,
    cause: Option<&mut *const c_char>,
) -> mpmi_status {
    output(cause, "cause", || Ok(entry(&required(explanation, "explanation")?.causes, index, "causes")?.as_ptr()))
}

/// A readable report.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_explanation_text(explanation: Option<&mpmi_explanation>) -> *const c_char {
    property(explanation, "explanation", null(), |e| e.text.get_or_init(|| c_string(&e.inner.to_string())).as_ptr())
}

/// The graph of variables and factors, for Graphviz.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_explanation_dot(explanation: Option<&mpmi_explanation>) -> *const c_char {
    property(explanation, "explanation", null(), |e| e.dot.get_or_init(|| c_string(&e.inner.to_dot())).as_ptr())
}

/// Frees an explanation.
#[unsafe(no_mangle)]
pub extern "C" fn mpmi_explanation_free(explanation: Option<Box<mpmi_explanation>>) {
    release(explanation);
}
