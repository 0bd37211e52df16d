//! Answers from messages: probabilities, moments, beliefs and gradients.

mod belief;
mod distribution;
mod excerpt;
mod gaussian;
mod gradient;
mod hub;
mod independent;
mod integral;
mod marginals;
mod moments;
mod outer;
mod spread;

pub use belief::pieces_with_gaps;
pub use marginals::Subject;

use crate::model::{Id, Terms};

/// A term in the variables that the plan's cliques hold, in a private extension of the plan's arena.
#[derive(Clone)]
pub struct Resolved {
    pub terms: Terms,
    pub term: Id,
}
