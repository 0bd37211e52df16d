//! What the library asks of the operating system, besides files and threads.

mod clock;
mod resources;

pub use clock::coarse_clock;
pub use resources::{memory_limit, threads};
