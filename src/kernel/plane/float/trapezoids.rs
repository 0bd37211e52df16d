//! Cuts cells into trapezoids, on which the sender runs between two lines.
//!
//! A disjunction's cells touch along lines across which nothing changes. Each such line would give a message needless
//! breakpoints, and those would breed in the next. So trapezoids of the same constant weight are joined.

use crate::error::Result;
use crate::factor::Cell;
use crate::geometry::{Coordinate, Interval, Line, Polygon, Trapezoid};
use crate::piecewise::float::integrand::Integrand;
use crate::piecewise::float::point::Point;
use crate::piecewise::float::smooth::Program;
use crate::runtime::Control;

/// Joining compares all pairs, so it is tried only for this many cells.
const MOST_JOINED: usize = 32;

/// Cells cut into trapezoids, with their weights ready for floating point.
#[derive(Clone)]
pub struct Trapezoids<W = Integrand> {
    pub sender: usize,
    pub integrands: Vec<W>,
    /// Each with the number of its integrand.
    pub trapezoids: Vec<(Trapezoid<Point>, usize)>,
}

impl Trapezoids {
    pub fn of_polynomials(cells: &[Cell<Polygon<Point>>], sender: usize, control: &Control) -> Result<Self> {
        Self::new(cells, sender, |cell| Integrand::of_cell(cell, control), control)
    }
}

impl Trapezoids<Program> {
    /// The trapezoids of cells of which some are smooth.
    pub fn if_smooth(cells: &[Cell<Polygon<Point>>], sender: usize, control: &Control) -> Result<Option<Self>> {
        let is_smooth = cells.iter().any(|cell| cell.weight.is_smooth());
        is_smooth.then(|| Self::new(cells, sender, |cell| Program::new(&cell.weight), control)).transpose()
    }
}

impl<W> Trapezoids<W> {
    fn new(
        cells: &[Cell<Polygon<Point>>],
        sender: usize,
        prepare: impl Fn(&Cell<Polygon<Point>>) -> Result<W>,
        control: &Control,
    ) -> Result<Self> {
        let mut trapezoids = Self {
            sender,
            integrands: Vec::with_capacity(cells.len()),
            trapezoids: Vec::with_capacity(3 * cells.len()),
        };
        for (index, cell) in cells.iter().enumerate() {
            control.tick()?;
            trapezoids.integrands.push(prepare(cell)?);
            let may_join = cells.len() <= MOST_JOINED && cell.weight.as_constant().is_some();
            let alike = may_join.then(|| cells[..index].iter().position(|other| other.weight == cell.weight)).flatten();
            for trapezoid in cell.shape.trapezoids(sender)? {
                match alike {
                    Some(first) => trapezoids.join(trapezoid, first),
                    None => trapezoids.trapezoids.push((trapezoid, index)),
                }
            }
        }
        Ok(trapezoids)
    }

    /// Adds a trapezoid, joined with those of its integrand that it touches.
    fn join(&mut self, trapezoid: Trapezoid<Point>, integrand: usize) {
        let mut pending = vec![trapezoid];
        while let Some(next) = pending.pop() {
            let mut alike = self.trapezoids.iter().enumerate().filter(|(_, other)| other.1 == integrand);
            match alike
                .find_map(|(index, (other, _))| Some((index, union(&next, other).or_else(|| union(other, &next))?)))
            {
                Some((index, parts)) => {
                    self.trapezoids.swap_remove(index);
                    pending.extend(parts);
                }
                None => self.trapezoids.push((next, integrand)),
            }
        }
    }

    /// Each trapezoid with its cell's weight.
    pub fn trapezoids(&self) -> impl Iterator<Item = (&Trapezoid<Point>, &W)> {
        self.trapezoids.iter().map(|(trapezoid, cell)| (trapezoid, &self.integrands[*cell]))
    }
}

fn is_same_line(a: &Line<Point>, b: &Line<Point>) -> bool {
    a.offset.is_same(&b.offset) && a.slope.is_same(&b.slope)
}

/// Two trapezoids without the border between them, if the second continues the first or lies on top of it.
fn union(first: &Trapezoid<Point>, second: &Trapezoid<Point>) -> Option<Vec<Trapezoid<Point>>> {
    let (a, b) = (&first.span, &second.span);
    let part = |shape: &Trapezoid<Point>, low, high| Trapezoid { span: Interval { low, high }, ..shape.clone() };
    if a.high.is_same(&b.low) {
        let continues = is_same_line(&first.lower, &second.lower) && is_same_line(&first.upper, &second.upper);
        return continues.then(|| vec![part(first, a.low, b.high)]);
    }
    if !is_same_line(&first.upper, &second.lower) {
        return None;
    }
    let (starts, ends) = (a.low.compare(&b.low).ok()?, a.high.compare(&b.high).ok()?);
    let (low, high) = (if starts.is_lt() { b.low } else { a.low }, if ends.is_lt() { a.high } else { b.high });
    low.compare(&high).ok().filter(|order| order.is_lt())?;
    let (earlier, later) = (if starts.is_lt() { first } else { second }, if ends.is_lt() { second } else { first });
    let mut parts = vec![Trapezoid { upper: second.upper.clone(), ..part(first, low, high) }];
    parts.extend(starts.is_ne().then(|| part(earlier, earlier.span.low, low)));
    parts.extend(ends.is_ne().then(|| part(later, high, later.span.high)));
    Some(parts)
}
