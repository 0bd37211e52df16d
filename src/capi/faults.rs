//! The failures that a formula remembers, so that a builder needs only one check.
//!
//! `MPMI_NO_TERM` carries no message of its own. It stands for the formula's first failed constructor, until a call
//! that returns a status has reported that one; the next failed constructor then takes its place.

use std::sync::{Mutex, MutexGuard, PoisonError};

use super::convert::array;
use super::status::{Failure, Outcome};
use super::terms::{MPMI_NO_TERM, mpmi_term};
use crate::Term;

/// Shared by a formula and its solutions.
#[derive(Default)]
pub struct Faults(Mutex<State>);

#[derive(Default)]
struct State {
    /// What `MPMI_NO_TERM` stands for.
    cause: Option<Failure>,
    cause_is_reported: bool,
    /// The first change that the model is missing.
    lost_change: Option<Failure>,
}

impl Faults {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A term argument.
    pub fn term(&self, term: mpmi_term) -> Outcome<Term> {
        if term != MPMI_NO_TERM {
            return Ok(Term(term));
        }
        let mut state = self.lock();
        state.cause_is_reported = true;
        Err(state.cause.clone().unwrap_or_else(|| Failure::invalid("a term is MPMI_NO_TERM")))
    }

    /// An array of term arguments.
    ///
    /// # Safety
    /// As for [`array`].
    pub unsafe fn terms(&self, start: *const mpmi_term, count: u64, name: &str) -> Outcome<Vec<Term>> {
        // SAFETY: the caller's promise.
        unsafe { array(start, count, name) }?.iter().map(|&term| self.term(term)).collect()
    }

    /// Notes why a constructor returns `MPMI_NO_TERM`.
    pub fn constructor_failed(&self, failure: &Failure) {
        let mut state = self.lock();
        if std::mem::take(&mut state.cause_is_reported) || state.cause.is_none() {
            state.cause = Some(failure.clone());
        }
    }

    /// Notes that the model is not what the caller meant it to be.
    pub fn change_failed(&self, failure: &Failure) {
        self.lock().lost_change.get_or_insert_with(|| failure.clone());
    }

    /// Fails while the model is missing a change.
    pub fn check(&self) -> Outcome<()> {
        let mut state = self.lock();
        state.cause_is_reported |= state.lost_change.is_some();
        state.lost_change.clone().map_or(Ok(()), Err)
    }

    pub fn clear(&self) {
        *self.lock() = State::default();
    }
}
