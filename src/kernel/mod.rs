//! Integrates over a clique.

pub mod cubature;
pub mod polytope;
