//! Float mode: adaptive pieces of sixteen Chebyshev coefficients, accurate relative to their own values.
//!
//! Every operation finds the breakpoints of its result, samples the result between them (`sample`), and fits pieces
//! to the samples (`build`, `fit`). `compact` then drops the breakpoints that no longer show. Small relative errors
//! add up in the function's `Accuracy`; all others are slack (`slack`).

mod band;
mod build;
mod chebyshev;
mod compact;
mod convert;
mod distribution;
mod draw;
mod fit;
pub mod gauss;
mod integrand;
pub mod lanes;
mod locate;
mod mass_tree;
mod masses;
mod measure;
mod modulus;
mod piece;
mod point;
mod pointwise;
pub mod sample;
mod sampled;
mod scalar;
mod section;
mod send;
mod slack;
mod slices;
mod strips;
mod uncertain;
mod weighted;

pub use draw::{Choice, Distribution, negative_weight};
pub use fit::allowed_error;
use measure::Measure;
use piece::Piece;
pub use point::Point;
pub use sampled::Knot;
pub use scalar::{Accuracy, Estimate, Marks};
pub use section::Section;
pub use slices::Slices;
pub use uncertain::{BernsteinPiece, UncertainPiece, exact_gauss_rule};

use super::{Piecewise, RationalPiece};
use crate::arithmetic::Rational;
use crate::error::Result;
use crate::factor::Cell;
use crate::geometry::{Coordinate, Interval, Polygon};
use crate::runtime::Control;

/// A piecewise polynomial in floating point. Piece `i` lies between breakpoints `i` and `i + 1`, and neither the first
/// piece nor the last is a gap.
#[derive(Clone, Debug, Default)]
pub struct Function {
    breakpoints: Vec<Point>,
    pieces: Vec<Piece>,
    accuracy: Accuracy,
}

impl Function {
    #[inline]
    fn width(&self, piece: usize) -> f64 {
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

    fn send(&self, cells: &[Cell<Polygon<Point>>], sender: usize, control: &Control) -> Result<Self> {
        // Zeros of high order at both ends make a sharp bell, whose parts only a large Gauss rule would integrate.
        let bells_spread = self.with_orders(|[p, q]| if p.min(q) > 64 { [0, 0] } else { [p, q] }, control)?;
        bells_spread.send_across(cells, sender, control)
    }

    fn is_costly_to_send(&self, cells: &[Cell<Polygon<Point>>], sender: usize) -> bool {
        send::crossings(self, cells, sender) > 32 * cells.len() + self.pieces.len() / 2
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

    fn pair(f: &Self, g: &Self, cells: &[Cell<Polygon<Point>>], control: &Control) -> Result<Estimate> {
        let sends_first = send::crossings(f, cells, 0) <= send::crossings(g, cells, 1);
        let (sent, other, sender) = if sends_first { (f, g, 0) } else { (g, f, 1) };
        let message = sent.send(cells, sender, control)?;
        Ok(Measure::new(&[(other, Some(&message))], 0, control)?.moment(&Point::ZERO, 0))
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
