//! Exact mode's kernel for two reals.

mod edges;
mod send;
#[cfg(test)]
mod tests;

use std::ops::Range;
use std::sync::Arc;

use edges::edges;

use super::PlaneKernel;
use crate::arithmetic::{Fraction, Rational};
use crate::error::Result;
use crate::factor::Cell;
use crate::geometry::{Interval, Polygon, Shape};
use crate::piecewise::Scalar;
use crate::piecewise::exact::combine::product;
use crate::piecewise::exact::function::DeferredSend;
use crate::piecewise::exact::pieces::Pieces;
use crate::piecewise::exact::polynomial::Polynomial;
use crate::piecewise::exact::{Function, convert, integral};
use crate::runtime::Control;

impl PlaneKernel for Function {
    fn send(&self, cells: &[Cell<Polygon<Rational>>], sender: usize, control: &Control) -> Result<Self> {
        if cells.is_empty() {
            return Ok(Self::default());
        }
        control.fits(cells.iter().map(|cell| cell.shape.bytes()).sum())?;
        self.sent(Arc::new(Clique { cells: cells.to_vec(), sender }), control)
    }

    /// Sends the smaller function, since the other is then only integrated.
    fn integrate_across(f: &Self, g: &Self, cells: &[Cell<Polygon<Rational>>], control: &Control) -> Result<Fraction> {
        let [large, small] = Self::by_size(f, g);
        let sender = usize::from(std::ptr::eq(small, g));
        let message = send::send(small.pieces(control)?, &edges(cells, sender, control)?, control)?;
        Ok(large.integrals(Some(&message), 0..1, control)?.coefficient(0))
    }
}

struct Clique {
    cells: Vec<Cell<Polygon<Rational>>>,
    sender: usize,
}

impl DeferredSend for Clique {
    fn send(&self, f: &Pieces, control: &Control) -> Result<Pieces> {
        send::send(f, &edges(&self.cells, self.sender, control)?, control)
    }

    fn integrals(&self, f: &Pieces, g: Option<&Pieces>, orders: Range<usize>, control: &Control) -> Result<Polynomial> {
        let edges = edges(&self.cells, 1 - self.sender, control)?;
        let mut span = self.cells[0].shape.range(1 - self.sender)?;
        for cell in &self.cells {
            control.tick()?;
            let Interval { low, high } = cell.shape.range(1 - self.sender)?;
            span = Interval { low: span.low.min(low), high: span.high.max(high) };
        }
        let integrals = orders.enumerate().map(|(index, order)| {
            let monomial = |_: &_| Ok(Polynomial::term(order, &Fraction::from_rational(&Rational::ONE)));
            let power = convert::on_spans(std::slice::from_ref(&span), |span| span, monomial, control)?;
            let integrand = g.map_or_else(|| Ok(power.clone()), |g| product(&power, g, control))?;
            let message = send::send(&integrand, &edges, control)?;
            Ok(Polynomial::term(index, &integral::of_product(f, Some(&message), 0..1, control)?.coefficient(0)))
        });
        Polynomial::sum(integrals, control)
    }
}
