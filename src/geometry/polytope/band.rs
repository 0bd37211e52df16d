//! A polytope between two parallel planes that cross many sides of a box.
//!
//! Such a cut has exponentially many vertices, but its ranges follow from interval arithmetic, and its integrals have a
//! closed form. So it is only recorded, and carried out when something else has to know its vertices.

use std::cmp::Ordering;
use std::sync::{Arc, OnceLock};

use super::Polytope;
use crate::arithmetic::Rational;
use crate::error::Result;
use crate::geometry::{Affine, Interval, Shape};
use crate::runtime::{Control, Mechanism};

/// The fewest axes for which a cut is put off. A box of five has only 32 vertices.
const FEWEST_AXES: usize = 6;

/// The points at which a linear function lies within `span`. Each axis that the function holds is a block by itself.
#[derive(Debug)]
pub struct Band {
    /// It has no constant.
    pub direction: Affine<Rational>,
    pub span: Interval<Rational>,
    /// The values of the function on the blocks. They include the span.
    extent: Interval<Rational>,
    cut: OnceLock<Polytope>,
}

fn axes(plane: &Affine<Rational>) -> impl Iterator<Item = usize> {
    (0..plane.coefficients.len()).filter(|&axis| !plane.coefficients[axis].is_zero())
}

/// The values of `scale * x` on an interval.
fn scaled(interval: &Interval<Rational>, scale: &Rational) -> Interval<Rational> {
    let (first, last) = (&interval.low * scale, &interval.high * scale);
    if scale.sign().is_gt() { Interval { low: first, high: last } } else { Interval { low: last, high: first } }
}

/// How a plane lies to a band.
enum Course {
    /// It holds none of the band's axes.
    Apart,
    /// It holds one of them, and no other axis.
    Along(usize),
    /// It is this multiple of the band's function, plus a constant.
    Parallel(Rational),
    Oblique,
}

impl Band {
    pub fn axes(&self) -> impl Iterator<Item = usize> {
        axes(&self.direction)
    }

    pub fn holds(&self, axis: usize) -> bool {
        !self.direction.coefficients[axis].is_zero()
    }

    fn course(&self, plane: &Affine<Rational>) -> Course {
        let Some(first) = axes(plane).find(|&axis| self.holds(axis)) else { return Course::Apart };
        if axes(plane).count() == 1 {
            return Course::Along(first);
        }
        let scale = &plane.coefficients[first] / &self.direction.coefficients[first];
        let is_parallel = plane.coefficients.iter().zip(&self.direction.coefficients).all(|(a, b)| *a == &scale * b);
        if is_parallel { Course::Parallel(scale) } else { Course::Oblique }
    }

    /// The part of an axis's side that the band reaches.
    pub(super) fn narrowed(&self, axis: usize, side: &Interval<Rational>) -> Interval<Rational> {
        if !self.holds(axis) {
            return side.clone();
        }
        let slope = &self.direction.coefficients[axis];
        let own = scaled(side, slope);
        let low = (&self.span.low - &(&self.extent.high - &own.high)).max(own.low.clone());
        let high = (&self.span.high - &(&self.extent.low - &own.low)).min(own.high);
        scaled(&Interval { low, high }, &slope.reciprocal())
    }
}

impl Polytope {
    pub fn band(&self) -> Option<&Band> {
        self.band.as_deref()
    }

    /// The product of the blocks, without the band.
    pub fn uncut(&self) -> Self {
        Self { blocks: self.blocks.clone(), band: None }
    }

    /// The same polytope with its band, if it has one, cut out of its blocks.
    pub fn explicit(&self, control: &Control) -> Result<&Self> {
        let Some(band) = &self.band else { return Ok(self) };
        if let Some(cut) = band.cut.get() {
            return Ok(cut);
        }
        let mut cut = self.uncut();
        let level = |value: &Rational| Affine { constant: -value, ..band.direction.clone() };
        if band.span.low > band.extent.low {
            cut = cut.split_blocks(&level(&band.span.low), control)?.1;
        }
        if band.span.high < band.extent.high {
            cut = cut.split_blocks(&level(&band.span.high), control)?.0;
        }
        Ok(band.cut.get_or_init(|| cut))
    }

    /// The part of the blocks in a band that meets their interior.
    fn within(mut self, direction: &Affine<Rational>, span: Interval<Rational>, control: &Control) -> Result<Self> {
        let extent = self.extent(direction, control)?;
        let span = Interval { low: span.low.max(extent.low.clone()), high: span.high.min(extent.high.clone()) };
        let band = (span != extent).then(|| Band { direction: direction.clone(), span, extent, cut: OnceLock::new() });
        self.band = band.map(Arc::new);
        Ok(self)
    }

    /// The parts on both sides of a plane, with the cut put off if that pays.
    pub(super) fn split_lazily(&self, plane: &Affine<Rational>, control: &Control) -> Result<(Self, Self)> {
        let is_box = || self.blocks.iter().all(|block| block.dimension() == 1 || !block.touches(plane));
        let Some(band) = self.band() else {
            if axes(plane).count() < FEWEST_AXES || !is_box() || !control.engage(Mechanism::Bands) {
                return self.split_blocks(plane, control);
            }
            let direction = Affine { constant: Rational::ZERO, ..plane.clone() };
            return self.split_span(&direction, &self.extent(&direction, control)?, &Rational::ONE, plane, control);
        };
        match band.course(plane) {
            Course::Oblique => self.explicit(control)?.split_blocks(plane, control),
            Course::Parallel(scale) => self.split_span(&band.direction, &band.span, &scale, plane, control),
            Course::Apart | Course::Along(_) => {
                let (below, above) = self.split_blocks(plane, control)?;
                let within = |part: Self| part.within(&band.direction, band.span.clone(), control);
                Ok((within(below)?, within(above)?))
            }
        }
    }

    /// Splits the span of a function by a plane that is `scale` times the function, plus a constant.
    fn split_span(
        &self,
        direction: &Affine<Rational>,
        span: &Interval<Rational>,
        scale: &Rational,
        plane: &Affine<Rational>,
        control: &Control,
    ) -> Result<(Self, Self)> {
        let (below, above) = span.split(&on_line(scale, plane), control)?;
        Ok((self.uncut().within(direction, below, control)?, self.uncut().within(direction, above, control)?))
    }

    pub(super) fn side_in_band(
        &self,
        band: &Band,
        plane: &Affine<Rational>,
        control: &Control,
    ) -> Result<Option<Ordering>> {
        match band.course(plane) {
            Course::Parallel(scale) => band.span.side(&on_line(&scale, plane), control),
            Course::Along(axis) => self.range(axis)?.side(&on_line(&plane.coefficients[axis], plane), control),
            Course::Apart => self.side_of_blocks(plane, control),
            Course::Oblique => match self.side_of_blocks(plane, control)? {
                None => self.explicit(control)?.side_of_blocks(plane, control),
                side => Ok(side),
            },
        }
    }
}

/// The function of one variable with this slope and a plane's constant.
fn on_line(slope: &Rational, plane: &Affine<Rational>) -> Affine<Rational> {
    Affine { coefficients: [slope.clone()].into_iter().collect(), constant: plane.constant.clone() }
}
