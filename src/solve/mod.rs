//! Message passing on the clique tree, written once for both modes. `passing` holds the algorithm, so start there.

mod attempts;
mod batch;
mod cache;
mod carry;
mod cases;
mod cutset;
mod engine;
mod grid;
mod marginalise;
mod message;
mod mode;
mod nested;
mod outside;
mod passing;
mod potential;
pub mod precision;
mod propagate;
mod schedule;

pub use attempts::{Outcome, Prepared, Purpose, routes_tried};
pub use cutset::Held;
pub use engine::{Engine, Excerpt, Hub};
pub use grid::{Case, Grids};
pub use message::{Message, Table};
pub use mode::Mode;
pub use potential::{Joint, Potential};
