//! Piecewise polynomials that are known only by their breaks and by their values at nodes, each of which is costly.

mod exact;
mod float;

use crate::arithmetic::Rational;
use crate::error::Result;
use crate::geometry::levels::{Break, Levels};
use crate::piecewise::Piecewise;
use crate::runtime::Control;

/// What is known of some functions before they are evaluated.
pub struct Prediction {
    pub levels: Levels,
    /// A bound on their degree.
    pub degree: usize,
    /// How many messages one evaluation takes.
    pub cost: usize,
}

pub trait FromNodes: Piecewise {
    /// How many ends of cells get nodes of their own, where an evaluation takes `cost` messages. `None` if every break
    /// needs them, however smooth.
    fn most_ends(cost: usize) -> Option<usize>;

    /// The breakpoints, and a bound on the degree, as far as the mode must know of it.
    fn breaks(&self, control: &Control) -> Result<(Vec<(Rational, Break)>, usize)>;

    /// The value at a point that is not a jump.
    fn at_node(&self, point: &Rational, control: &Control) -> Result<Self::Scalar>;

    /// Whether functions with this prediction take few enough evaluations.
    fn can_afford(prediction: &Prediction, control: &Control) -> bool;

    /// The integrals of several functions that are evaluated together.
    fn integrals_from_nodes(
        prediction: &Prediction,
        values: impl Fn(&Rational) -> Result<Vec<Self::Scalar>> + Sync,
        control: &Control,
    ) -> Result<Vec<Self::Scalar>>;

    fn from_nodes(
        prediction: &Prediction,
        value: impl Fn(&Rational) -> Result<Self::Scalar> + Sync,
        control: &Control,
    ) -> Result<Self>;
}
