//! One real of a grid: its panels, and the masses that its own factors give their nodes.

use super::basis::Basis;
use super::{MOST_CHANGE, Strip};
use crate::arithmetic::{Double, Rational, Wide};
use crate::error::Result;
use crate::factor::Cell;
use crate::geometry::{Coordinate, Interval};
use crate::piecewise::Piecewise;
use crate::piecewise::float::gauss::{Nodes, nodes_needed};
use crate::piecewise::float::lanes::{LANES, Lanes};
use crate::piecewise::float::smooth::{Program, Region};
use crate::piecewise::float::{Function, Point};
use crate::runtime::Control;

/// A window that reaches further than this is split by orders of magnitude.
const FAR: f64 = 512.0;

#[derive(Clone)]
pub struct Axis {
    pub side: Interval<Rational>,
    /// About where the mass lies, if the side is a window.
    pub anchor: Option<Rational>,
    /// The outermost parts of a window.
    pub rims: Vec<Interval<Rational>>,
    /// The factors of this real alone, and the product of the messages to it.
    pub cells: Vec<Cell<Interval<Rational>>>,
    pub message: Option<Function>,
}

#[derive(Clone)]
pub struct Panel {
    pub span: Interval<Rational>,
    pub ends: [Double; 2],
    pub width: f64,
    /// The rule's weights times the real's own factors.
    pub masses: Strip,
    /// The part of those that is a projection, if any is.
    pub projected: Option<Lanes>,
    /// Their relative error.
    pub noise: f64,
    pub is_negative: bool,
}

/// The quotients, with 0 where there is none.
pub fn quotients(values: &Lanes, divisors: Lanes) -> Lanes {
    values.zip(divisors, |value, divisor| if divisor == 0.0 { 0.0 } else { value / divisor })
}

impl Panel {
    pub fn points(&self) -> [Point; 2] {
        [&self.span.low, &self.span.high].map(Point::from_rational)
    }

    /// The distances of its nodes from a place.
    pub fn distances(&self, from: Double, basis: &Basis) -> Lanes {
        basis.nodes.grid.t * self.width + (self.ends[0] - from).high
    }

    /// The magnitude of some masses at those of its nodes that lie within an interval.
    pub fn mass_within(&self, masses: &Lanes, ends: [&Rational; 2], basis: &Basis) -> f64 {
        let [low, high] = ends.map(|end| (end - &self.span.low).to_f64() / self.width);
        masses.zip(basis.nodes.grid.t, |mass, t| if low < t && t < high { mass.abs() } else { 0.0 }).sum()
    }

    /// What the other reals contribute to the masses of its nodes.
    pub fn cavity(&self, masses: &Lanes) -> Lanes {
        quotients(masses, self.masses.values)
    }

    /// The weights of the rule times the projection of a function, and their relative error.
    fn project(&mut self, function: &Function, basis: &Basis, control: &Control) -> Result<Option<Strip>> {
        let (ends, mut sum) = (self.points(), None);
        let (mut size, mut noise) = (Wide::ZERO, Wide::ZERO);
        for (piece, part) in function.overlaps(ends) {
            control.tick()?;
            let order = function.pieces[piece].order();
            let (start, width) = (part[0].beyond(&ends[0]).0, part[1].beyond(&part[0]).0);
            let count = nodes_needed(2 * (LANES - 1), order, order as f64);
            for Nodes { grid, weights } in Nodes::of_rule(count, basis.nodes.grid.simd, control)? {
                let nodal = function.nodal(piece, part.each_ref(), &grid).with_orders([0, 0], &grid);
                // A tail that was dropped counts with its bound.
                let masses = weights * if function.pieces[piece].is_dropped() { nodal.noise } else { nodal.values };
                let spread = |lane: usize| basis.at((start + width * grid.t.0[lane]) / self.width) * masses.0[lane];
                let values = (0..LANES).fold(Lanes::ZERO, |sum, lane| sum + spread(lane)) * basis.nodes.weights;
                let unit = Wide::new(width, nodal.exponent);
                sum = Some(Strip::new(values, 0).scaled(unit).plus(sum));
                size = size + unit * masses.abs().sum();
                noise = noise + unit * (nodal.noise * weights).sum();
            }
        }
        self.noise += function.accuracy.total() + if size.is_zero() { 1.0 } else { (noise / size).to_f64() };
        self.is_negative |= function.marks().negative;
        self.projected = sum.map(|sum: Strip| sum.values);
        Ok(sum)
    }
}

impl Axis {
    /// The product of its factors and messages within an interval.
    pub fn function(&self, span: &Interval<Rational>, control: &Control) -> Result<Function> {
        let clipped = |Cell { shape, weight }: &Cell<Interval<Rational>>| {
            let [low, high] = [(&shape.low).max(&span.low), (&shape.high).min(&span.high)];
            let shape = Interval { low: Point::from_rational(low), high: Point::from_rational(high) };
            (low < high).then(|| Cell { shape, weight: weight.clone() })
        };
        let own = Function::from_cells(&Vec::from_iter(self.cells.iter().filter_map(clipped)), control)?;
        self.message.as_ref().map_or(Ok(own.clone()), |message| own.times(message, control))
    }

    /// The panel of an interval, unless the real's own factors are 0 there.
    ///
    /// Tame factors are taken at its nodes, since steep ones may cancel; others are projected.
    pub fn panel(&self, span: Interval<Rational>, basis: &Basis, control: &Control) -> Result<Option<Panel>> {
        let (ends, width) = ([&span.low, &span.high].map(Double::from), (&span.high - &span.low).to_f64());
        let masses = Strip::new(basis.nodes.weights, 0).scaled(width.into());
        let mut panel = Panel { span, ends, width, masses, projected: None, noise: 0.0, is_negative: false };
        let holds = |cell: &&Cell<Interval<_>>| cell.shape.low <= panel.span.low && panel.span.high <= cell.shape.high;
        if let Some(cell) = self.cells.iter().find(holds) {
            let mut weight = Program::new(&cell.weight)?;
            weight.enclose(&Region::ORIGIN.with_side(0, ends[0], width))?;
            if weight.change() <= MOST_CHANGE {
                let nodal = weight.nodal(0, basis.nodes.grid.t * width);
                panel.noise = (nodal.noise.sum() / nodal.values.abs().sum()).min(1.0);
                panel.is_negative = nodal.is_negative_somewhere();
                let rule = match &self.message {
                    Some(message) => panel.project(message, basis, control)?,
                    None => Some(masses),
                };
                let own = Strip::new(nodal.values, nodal.exponent);
                return Ok(rule.map(|rule| Panel { masses: rule.times(&own), ..panel }));
            }
        }
        let masses = panel.project(&self.function(&panel.span, control)?, basis, control)?;
        Ok(masses.map(|masses| Panel { masses, ..panel }))
    }

    /// Whether its own factors have no jump or kink, not even at an end.
    pub fn is_smooth(&self) -> bool {
        self.rims.len() == 2 && self.message.is_none() && matches!(&self.cells[..], [cell] if cell.shape == self.side)
    }

    /// The places at which its own factors jump.
    pub fn jumps(&self) -> impl Iterator<Item = Rational> {
        let ends = self.cells.iter().flat_map(|cell| [cell.shape.low.clone(), cell.shape.high.clone()]);
        let hull = self.message.iter().filter_map(Function::hull).flatten();
        ends.chain(hull.filter_map(|end| end.to_rational().ok()))
    }

    /// Where to split a panel. The place is short in binary, so that like reals come to have the same panels.
    pub fn split_place(&self, panel: &Panel) -> Rational {
        let Interval { low, high } = &panel.span;
        let (mut share, mut target) = (0.5, None);
        if let Some(anchor) = &self.anchor {
            let [below, above] = [low, high].map(|end| (end - anchor).to_f64());
            let (near, far) = (below.max(-above).max(0.0), above.max(-below));
            if if near > 0.0 { far > 64.0 * near.max(1.0) } else { far > FAR } {
                let distance = (near.max(1.0).sqrt() * far.sqrt()).copysign(above + below);
                target = Some(anchor + &Wide::from(distance).to_rational());
                share = (distance - below).min(above - distance) / panel.width;
            }
        }
        let target = target.unwrap_or_else(|| low + &(&(high - low) * &Wide::from(share).to_rational()));
        let unit = Wide::new(1.0, Wide::from(share * panel.width).exponent()).to_rational();
        &(&(&target / &unit) + &(&Rational::ONE / &2.into())).floor() * &unit
    }
}
