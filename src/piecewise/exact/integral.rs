//! Integrates a product of two functions without forming it.
//!
//! An integral is minus the sum of the jumps of an antiderivative. Within a piece of `f`, those are `f`'s
//! coefficients times the jumps of `g`'s moments. So large numbers meet large ones once for each coefficient of `f`,
//! where the product would take that many for each coefficient and each breakpoint of `g`.

use std::ops::Range;

use super::calculus::Origin;
use super::pieces::{Breakpoint, Pieces};
use super::polynomial::Polynomial;
use crate::error::Result;
use crate::runtime::Control;

/// The integrals of `x^order * f * g`, or without `g` of `x^order * f`, as the coefficients of a polynomial.
pub fn of_product(f: &Pieces, g: Option<&Pieces>, orders: Range<usize>, control: &Control) -> Result<Polynomial> {
    let Some(g) = g else { return Ok(f.steps(0..f.breakpoints().len(), orders, control)?.negated()) };
    let (f, g) = if cost(f, g) <= cost(g, f) { (f, g) } else { (g, f) };
    let (starts, count) = (f.breakpoints(), orders.len());
    let moments_for = |polynomial: &Polynomial| orders.start..orders.end + polynomial.len() - 1;
    let at_breakpoint = |index: usize| {
        let position = &starts[index].position;
        let left = g.piece(g.piece_before(position), control)?;
        if left.is_zero() {
            return Ok(Polynomial::ZERO);
        }
        let jump = f.difference(index, control)?;
        if jump.is_zero() {
            return Ok(Polynomial::ZERO);
        }
        jump.correlation(&left.integrals(Origin::Zero, position, moments_for(&jump), control)?, count, control)
    };
    let within_piece = |index: usize| {
        let inside = g.piece_before(&starts[index - 1].position)..g.piece_before(&starts[index].position);
        if inside.is_empty() {
            return Ok(Polynomial::ZERO);
        }
        let piece = f.piece(index, control)?;
        if piece.is_zero() {
            return Ok(Polynomial::ZERO);
        }
        piece.correlation(&g.steps(inside, moments_for(piece), control)?, count, control)
    };
    let parts = (1..2 * starts.len()).map(|i| if i % 2 == 1 { at_breakpoint(i / 2) } else { within_piece(i / 2) });
    Ok(Polynomial::sum(parts, control)?.negated())
}

/// The rough work of taking `g`'s moments within each piece of `f`.
fn cost(f: &Pieces, g: &Pieces) -> usize {
    let length = f.breakpoints().iter().flat_map(Breakpoint::polynomials).map(Polynomial::len).max().unwrap_or(0);
    (length + 2) * (4 * f.breakpoints().len() + g.breakpoints().len())
}
