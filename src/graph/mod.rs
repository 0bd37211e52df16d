//! From the scopes of factors to a tree of cliques. Variables and factors are mere numbers here.

mod arrange;
mod biconnected;
mod eliminate;
mod line_up;
mod narrow;

pub use arrange::{centre, preorder};
pub use eliminate::{Cluster, Elimination, FEW_BOOLEANS, Slots, eliminate};
pub use line_up::line_up;
pub use narrow::narrow_order;
