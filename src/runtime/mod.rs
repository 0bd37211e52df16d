//! What a call runs within: its limits, its threads, and the operating system.

mod control;
pub mod limits;
pub mod panic_flag;
mod switches;
pub mod system;
pub mod threads;

pub use control::{Control, Refinement};
pub use switches::{Mechanism, Switches};
