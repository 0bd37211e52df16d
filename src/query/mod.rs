//! Answers from messages: probabilities, moments, beliefs, evidence, samples and gradients.

mod belief;
mod draw;
mod evidence;
mod gradient;
mod in_clique;
mod independent;
mod integral;
mod ladder;
mod marginals;
mod moments;
mod sample;
mod solution;
#[cfg(test)]
mod stopping;

pub use belief::Belief;
pub use marginals::Marginal;
pub use solution::Solution;
