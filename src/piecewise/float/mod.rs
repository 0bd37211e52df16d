//! Float mode: adaptive pieces of sixteen Chebyshev coefficients, accurate relative to their own values.
//!
//! Every operation finds the breakpoints of its result, evaluates the result at nodes between them (`nodal`), and fits
//! pieces to those values (`build`, `fit`). `compact` then drops the breakpoints that no longer show. Small relative
//! errors add up in the function's `Accuracy`. Each piece keeps any other as an absolute error (`absolute`).

mod absolute;
pub mod build;
pub mod chebyshev;
mod compact;
mod convert;
pub mod fit;
pub mod gauss;
pub mod integrand;
pub mod interpolate;
pub mod lanes;
mod locate;
pub mod masses;
pub mod measure;
mod modulus;
pub mod nodal;
pub mod piece;
pub mod point;
pub mod pointwise;
pub mod profile;
pub mod runs;
pub mod scalar;
pub mod smooth;
pub mod uncertain;

pub use build::Breakpoint;
pub use fit::allowed_error;
use measure::Measure;
use piece::Piece;
pub use point::Point;
pub use scalar::{Accuracy, Estimate, Marks};
pub use uncertain::{BernsteinPiece, UncertainPiece, exact_gauss_rule};

use super::{Piecewise, RationalPiece};
use crate::arithmetic::Rational;
use crate::error::Result;
use crate::factor::Cell;
use crate::geometry::{Coordinate, Interval};
use crate::runtime::Control;

/// A piecewise polynomial in floating point. Piece `i` lies between breakpoints `i` and `i + 1`, and neither the first
/// piece nor the last is a gap.
#[derive(Clone, Debug, Default)]
pub struct Function {
    pub breakpoints: Vec<Point>,
    pub pieces: Vec<Piece>,
    pub accuracy: Accuracy,
}

impl Function {
    #[inline]
    pub fn width(&self, piece: usize) -> f64 {
        self.breakpoints[piece + 1].beyond(&self.breakpoints[piece]).0
    }

    /// The first and the last breakpoint, unless the function is 0.
    pub fn hull(&self) -> Option<[Point; 2]> {
        (!self.is_zero()).then(|| [self.breakpoints[0], self.breakpoints[self.pieces.len()]])
    }

    pub fn marks(&self) -> Marks {
        self.accuracy.marks
    }
}

impl Piecewise for Function {
    type Coordinate = Point;
    type Scalar = Estimate;

    fn zero() -> Self {
        Self::default()
    }

    fn is_zero(&self) -> bool {
        self.pieces.is_empty()
    }

    fn from_cells(cells: &[Cell<Interval<Point>>], control: &Control) -> Result<Self> {
        Self::of_cells(cells, control)
    }

    fn from_pieces(pieces: &[RationalPiece], control: &Control) -> Result<Self> {
        Self::of_pieces(pieces, control)
    }

    fn to_pieces(&self, control: &Control) -> Result<Vec<RationalPiece>> {
        self.rational_pieces(control)
    }

    fn plus(&self, other: &Self, control: &Control) -> Result<Self> {
        self.sum(other, control)
    }

    fn times(&self, other: &Self, control: &Control) -> Result<Self> {
        self.product(other, control)
    }

    fn scaled(&self, factor: &Estimate, control: &Control) -> Result<Self> {
        self.multiple(factor, control.options().tolerance, control)
    }

    fn moments(
        f: &Self,
        g: Option<&Self>,
        centre: &Rational,
        orders: &[u32],
        control: &Control,
    ) -> Result<Vec<Estimate>> {
        let measure = Measure::new(&[(f, g)], orders.iter().copied().max().unwrap_or(0), control)?;
        let centre = Point::from_rational(centre);
        Ok(orders.iter().map(|&order| measure.moment(&centre, order)).collect())
    }

    fn spread(products: &[(&Self, Option<&Self>)], control: &Control) -> Result<(Point, [Estimate; 3])> {
        Ok(Measure::new(products, 2, control)?.spread())
    }

    fn compacted(self, control: &Control) -> Result<Self> {
        self.compact(control)
    }

    fn bytes(&self) -> usize {
        size_of::<Self>()
            + self.pieces.capacity() * size_of::<Piece>()
            + self.breakpoints.capacity() * size_of::<Point>()
    }
}
