//! What the library asks of the operating system, besides files.

mod clock;
#[cfg(unix)]
mod cores;
mod resources;
mod spawn;

pub use clock::coarse_clock;
pub use resources::{memory_limit, threads};
pub use spawn::together;
