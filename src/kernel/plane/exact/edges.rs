//! Turns the cells of a clique of two reals into the edges across which its weight changes.
//!
//! Cells come from lazy splitting, so many neighbours have equal weights. The edges between those are dropped here,
//! and with them the breakpoints that they would make.

use std::sync::Arc;

use crate::arithmetic::Rational;
use crate::error::Result;
use crate::factor::{Cell, Monomial, Weight};
use crate::geometry::{Interval, Line, Polygon};
use crate::model::Map;
use crate::piecewise::exact::polynomial::Polynomial;
use crate::runtime::Control;

/// A polynomial in two reals: each power of the sender that occurs, in order, with its polynomial in the receiver.
pub type Rows = Vec<(usize, Polynomial)>;

/// A stretch of a line with one weight on each side.
pub struct Edge {
    pub line: Line<Rational>,
    /// The values of the receiver.
    pub span: Interval<Rational>,
    /// The weight where the sender is below the line, less the weight above it.
    pub drop: Arc<Rows>,
}

/// The weights below and above a line.
type Sides<'a> = [Option<&'a Weight>; 2];

pub fn edges(cells: &[Cell<Polygon<Rational>>], sender: usize, control: &Control) -> Result<Vec<Edge>> {
    control.fits(cells.len() * 16 * size_of::<Edge>())?;
    let mut changes = Map::<Line<Rational>, Vec<_>>::default();
    for cell in cells {
        control.tick()?;
        for trapezoid in cell.shape.trapezoids(sender)? {
            let Interval { low, high } = trapezoid.span;
            for (side, line) in [trapezoid.upper, trapezoid.lower].into_iter().enumerate() {
                changes
                    .entry(line)
                    .or_default()
                    .extend([(low.clone(), side, Some(&cell.weight)), (high.clone(), side, None)]);
            }
        }
    }
    let (mut edges, mut drops) = (Vec::new(), Map::<Sides, Arc<Rows>>::default());
    for (line, mut changes) in changes {
        changes.sort_by(|a, b| a.0.cmp(&b.0).then(a.2.is_some().cmp(&b.2.is_some())));
        let (mut sides, mut low): (Sides, _) = ([None, None], &changes[0].0);
        for level in changes.chunk_by(|a, b| a.0 == b.0) {
            control.tick()?;
            let (before, high) = (sides, &level[0].0);
            level.iter().for_each(|&(_, side, weight)| sides[side] = weight);
            if sides == before {
                continue;
            }
            if before[0] != before[1] {
                let drop = match drops.get(&before) {
                    Some(drop) => drop.clone(),
                    None => drops.entry(before).or_insert(Arc::new(difference(before, sender, control)?)).clone(),
                };
                edges.push(Edge { line: line.clone(), span: Interval { low: low.clone(), high: high.clone() }, drop });
            }
            low = high;
        }
    }
    Ok(edges)
}

fn difference([below, above]: Sides, sender: usize, control: &Control) -> Result<Rows> {
    let above = above.map(|weight| weight.times(&Weight::constant(Rational::from(-1))));
    let summands: Vec<&Weight> = below.into_iter().chain(&above).collect();
    let expanded = Weight::sum(&summands, control)?.expand(control)?;
    let mut terms: Vec<_> = expanded.terms().iter().collect();
    terms.sort_by_key(|term| term.0.exponent(sender));
    let row = |terms: &[&(Monomial, Rational)]| {
        let powers = terms.iter().map(|term| (term.0.exponent(1 - sender) as usize, &term.1));
        Ok((terms[0].0.exponent(sender) as usize, Polynomial::from_terms(powers, control)?))
    };
    terms.chunk_by(|a, b| a.0.exponent(sender) == b.0.exponent(sender)).map(row).collect()
}
