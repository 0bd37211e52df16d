//! Float mode's kernel for two reals.

pub mod band;
mod mass_tree;
mod quadrature;
mod send;
mod smooth;
mod strips;
pub mod trapezoids;
mod weighted;

use super::PlaneKernel;
use crate::error::Result;
use crate::factor::Cell;
use crate::geometry::Polygon;
use crate::piecewise::float::measure::Measure;
use crate::piecewise::float::{Estimate, Function, Point};
use crate::runtime::Control;

impl PlaneKernel for Function {
    fn send(&self, cells: &[Cell<Polygon<Point>>], sender: usize, control: &Control) -> Result<Self> {
        // Zeros of high order at both ends make a sharp bell, whose parts only a large Gauss rule would integrate.
        let bells_spread = self.with_orders(|[p, q]| if p.min(q) > 64 { [0, 0] } else { [p, q] }, control)?;
        bells_spread.send_across(cells, sender, control)
    }

    fn is_costly_to_send(&self, cells: &[Cell<Polygon<Point>>], sender: usize) -> bool {
        send::crossings(self, cells, sender) > 32 * cells.len() + self.pieces.len() / 2
    }

    fn integrate_across(f: &Self, g: &Self, cells: &[Cell<Polygon<Point>>], control: &Control) -> Result<Estimate> {
        let sends_first = send::crossings(f, cells, 0) <= send::crossings(g, cells, 1);
        let (sent, other, sender) = if sends_first { (f, g, 0) } else { (g, f, 1) };
        let message = sent.send(cells, sender, control)?;
        Ok(Measure::new(&[(other, Some(&message))], 0, control)?.moment(&Point::ZERO, 0))
    }
}
