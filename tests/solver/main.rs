//! Tests of the solver through its public API, against values from outside it.
//!
//! `MPMI_EFFORT=50` runs fifty times as many random models. A failure prints its seed and its model.

mod beliefs;
mod booleans;
mod boxes;
mod check;
mod closed_forms;
mod counts;
mod definitions;
mod densities;
mod density_hunter;
mod distributions;
mod divisions;
mod evidence;
mod extremes;
mod functions;
mod gradients;
mod high_degrees;
mod hunter;
mod integers;
mod invariance;
mod limits;
mod loops;
mod model;
mod named;
mod negations;
mod oracle;
mod point_masses;
mod precision;
mod random;
mod random_models;
mod rationals;
mod rewrites;
mod routes;
mod samples;
mod scale;
mod shared;
mod shared_queries;
mod spellings;
mod stopping;
mod sums;
mod supports;
mod updates;
mod wide;
