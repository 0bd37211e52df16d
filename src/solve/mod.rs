//! Message passing on the clique tree, written once for both modes.

mod batch;
mod cache;
mod doubt;
mod engine;
mod loops;
mod message;
mod mode;
mod potential;
pub mod precision;
mod reduce;

pub use engine::Engine;
pub use loops::Cut;
pub use message::{Message, Table};
pub use mode::Mode;
pub use potential::{Joint, Potential};
