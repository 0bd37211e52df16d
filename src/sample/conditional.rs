//! The distribution of the last real of a clique of two, given the other.

use super::choice::Distribution;
use super::section::Section;
use crate::arithmetic::Wide;
use crate::error::{Result, fail};
use crate::factor::Cell;
use crate::geometry::{Coordinate, Polygon};
use crate::kernel::plane::float::trapezoids::Trapezoids;
use crate::piecewise::float::fit::Standard;
use crate::piecewise::float::nodal::{Grid, NodalValues};
use crate::piecewise::float::smooth::{Program, Region, Searched, Span, search};
use crate::piecewise::float::{Accuracy, Breakpoint, Function, Point};
use crate::runtime::{Control, Refinement};

/// A sample lies this many bits below the peak with a chance that no run will see.
const FLOOR_BITS: u32 = 60;
/// How often a value is drawn again that rounds to a double outside its piece.
const TRIES: usize = 64;

/// A clique's cells, ready for sections along one axis.
pub enum Sections {
    Polynomial(Trapezoids),
    Smooth(Trapezoids<Program>),
}

#[expect(clippy::large_enum_variant, reason = "one is made for each draw, and a box would cost an allocation")]
pub enum Conditional<'a> {
    Section(Section<'a>),
    /// Under a smooth weight the product is fitted as a function. It is `None` where that is 0.
    Fitted(Option<Distribution>, &'a Control),
}

impl Sections {
    pub fn new(cells: &[Cell<Polygon<Point>>], axis: usize, control: &Control) -> Result<Self> {
        Ok(match Trapezoids::if_smooth(cells, axis, control)? {
            Some(smooth) => Self::Smooth(smooth),
            None => Self::Polynomial(Trapezoids::of_polynomials(cells, axis, control)?),
        })
    }

    /// A function times the cells' weights, where the other real has a value.
    pub fn at<'a>(&'a self, function: &'a Function, other: f64, control: &'a Control) -> Result<Conditional<'a>> {
        match self {
            Self::Polynomial(trapezoids) => {
                Section::new(function, Some((trapezoids, other)), control).map(Conditional::Section)
            }
            Self::Smooth(trapezoids) => {
                let product = Product::fit(function, trapezoids, Point::from_f64(other), control)?;
                let has_mass = product.pieces.iter().any(|piece| piece.length > 0);
                Ok(Conditional::Fitted(has_mass.then(|| Distribution::new(product, control)).transpose()?, control))
            }
        }
    }
}

impl Conditional<'_> {
    pub fn mass(&self) -> Wide {
        match self {
            Self::Section(section) => section.mass(),
            Self::Fitted(distribution, _) => distribution.as_ref().map_or(Wide::ZERO, Distribution::mass),
        }
    }

    pub fn draw(&self, uniform: &mut impl FnMut() -> f64) -> Result<f64> {
        match self {
            Self::Section(section) => return section.draw(uniform),
            Self::Fitted(None, _) => {}
            Self::Fitted(Some(distribution), control) => {
                for _ in 0..TRIES {
                    if let Some(value) = distribution.draw(uniform, control)? {
                        return Ok(value);
                    }
                }
            }
        }
        fail!(
            Inaccurate,
            "the support is too thin here to hold a sample that is a double; shift or scale the variables"
        )
    }
}

/// A function times smooth weights along a line.
struct Product<'a> {
    function: &'a Function,
    weights: Vec<Program>,
    /// For each interval between breakpoints, its piece and its weight.
    parts: Vec<Option<(usize, usize)>>,
    axis: usize,
    line: Region,
    grid: Grid,
}

impl<'a> Product<'a> {
    fn fit(function: &'a Function, trapezoids: &Trapezoids<Program>, at: Point, control: &Control) -> Result<Function> {
        let mut overlaps = Vec::new();
        for (trapezoid, weight) in &trapezoids.trapezoids {
            if trapezoid.span.low.compare(&at)?.is_le() && at.compare(&trapezoid.span.high)?.is_lt() {
                let limits = [trapezoid.lower.at(&at), trapezoid.upper.at(&at)];
                overlaps.extend(function.overlaps(limits).map(|(piece, ends)| (ends, (piece, *weight))));
            }
        }
        overlaps.sort_by(|a, b| a.0[0].rounded_order(&b.0[0]));
        let (mut breakpoints, mut parts) = (Vec::<Breakpoint>::new(), Vec::new());
        for ([low, high], part) in overlaps {
            if breakpoints.last().is_none_or(|last| low.beyond(&last.point).0 > 0.0) {
                parts.extend(breakpoints.last().map(|_| None));
                breakpoints.push(Breakpoint::new(low, 0));
            }
            parts.push(Some(part));
            breakpoints.push(Breakpoint::new(high, 0));
        }
        let control = &control.refined(Refinement { floor_bits: FLOOR_BITS, share: 1.0, ..control.refinement() });
        let axis = trapezoids.sender;
        let line = Region::ORIGIN.with_side(1 - axis, at.to_double(), 0.0);
        let mut product = Self {
            function,
            weights: trapezoids.integrands.clone(),
            parts,
            axis,
            line,
            grid: Standard::of(control).grid,
        };
        search(&breakpoints, Accuracy::default(), &mut product, control)
    }

    fn region(&self, span: &Span) -> Region {
        self.line.with_side(self.axis, span.ends[0].to_double(), span.width())
    }
}

impl Searched for Product<'_> {
    fn height(&mut self, span: &Span) -> Result<Option<f64>> {
        let region = self.region(span);
        let height = |(piece, weight): (usize, usize)| {
            Ok(self.function.pieces[piece].log_bound() + self.weights[weight].enclose(&region)?.height)
        };
        self.parts[span.index].map(height).transpose()
    }

    fn nodal(&mut self, span: &Span, _: f64) -> Result<Option<NodalValues>> {
        let (region, (piece, weight)) = (self.region(span), self.parts[span.index].expect("the span has a height"));
        let weight = &mut self.weights[weight];
        Ok(weight.enclose(&region)?.is_tame.then(|| {
            let own = weight.nodal(self.axis, self.grid.t * span.width());
            self.function.nodal(piece, span.ends.each_ref(), &self.grid).times(&own)
        }))
    }
}
