//! Changes of coordinates that make the graph of the reals thinner.
//!
//! A model depends on its reals only through linear forms, so any form can take the place of one of its reals. Each
//! module here is a greedy rule for choosing such pivots, and yields a [`Substitution`](super::Substitution).

mod invert;
mod legs;
mod noises;
mod states;
mod sums;

pub use legs::eliminate_definitions;
pub use noises::free_noises;
pub use states::chain_states;
pub use sums::chain_sums;
