//! Splits a shape into the cells of a circuit, along only those planes that its evaluation asks for.

use std::cmp::Ordering;

use super::circuit::{Circuit, Gates, Operation};
use super::evaluate::{Evaluator, Region};
use super::forecast::Forecast;
use super::{Cell, Weight};
use crate::error::Result;
use crate::geometry::{Affine, Coordinate, Shape};
use crate::model::Relation;
use crate::runtime::Control;

/// A shape, with an assignment of the Booleans.
impl<S: Shape> Region<S::Coordinate> for (&S, u64) {
    fn truth(&self, bit: usize) -> Option<bool> {
        Some(self.1 >> bit & 1 == 1)
    }

    fn holds(&self, plane: &Affine<S::Coordinate>, relation: Relation, control: &Control) -> Result<Option<bool>> {
        // The plane itself has no volume, so an equality needs no split.
        if relation.holds(Ordering::Less) == relation.holds(Ordering::Greater) {
            return Ok(Some(relation.holds(Ordering::Less)));
        }
        Ok(self.0.side(plane, control)?.map(|sign| relation.holds(sign)))
    }
}

/// An assignment of the Booleans, where there are no reals.
impl<C> Region<C> for u64 {
    fn truth(&self, bit: usize) -> Option<bool> {
        Some(self >> bit & 1 == 1)
    }

    fn holds(&self, _: &Affine<C>, _: Relation, _: &Control) -> Result<Option<bool>> {
        Ok(None)
    }
}

/// The work on a shape that must be split, and those of its halves that must be too, each with its open factors.
fn open_halves<S: Shape>(
    evaluator: &mut Evaluator<S::Coordinate>,
    (shape, mut factors): (S, Gates),
    assignment: u64,
    control: &Control,
) -> Result<(f64, Vec<(S, Gates)>)> {
    let mut halves = Vec::new();
    let Some(gate) = evaluator.evaluate(&mut factors, &mut Weight::one(), &(&shape, assignment))? else {
        return Ok((0.0, halves));
    };
    for half in <[S; 2]>::from(shape.split(evaluator.plane(gate), control)?) {
        let mut factors = factors.clone();
        let gate = evaluator.evaluate(&mut factors, &mut Weight::one(), &(&half, assignment))?;
        halves.extend(gate.map(|_| (half, factors)));
    }
    Ok((shape.work(), halves))
}

impl<C: Coordinate> Circuit<C> {
    /// The cells of the circuit times the weights of `within`, for an assignment of the Booleans.
    pub fn cells<S: Shape<Coordinate = C>>(
        &self,
        within: &[Cell<S>],
        assignment: u64,
        control: &Control,
    ) -> Result<Vec<Cell<S>>> {
        let mut evaluator = Evaluator::new(self, control);
        let mut pending: Vec<_> = within.iter().rev().map(|cell| (cell.clone(), self.roots.clone())).collect();
        let mut cells = Vec::new();
        let mut bytes = 0;
        let mut forecast = Forecast::default();
        while let Some((Cell { shape, mut weight }, mut factors)) = pending.pop() {
            match evaluator.evaluate(&mut factors, &mut weight, &(&shape, assignment))? {
                Some(gate) => {
                    let (negative, positive) = shape.split(evaluator.plane(gate), control)?;
                    let root = |index: usize| (within[index].shape.clone(), self.roots.clone());
                    let halves = |node| open_halves(&mut evaluator, node, assignment, control);
                    forecast.record(shape.work(), within.len(), root, halves)?;
                    pending.push((Cell { shape: positive, weight: weight.clone() }, factors.clone()));
                    pending.push((Cell { shape: negative, weight }, factors));
                }
                None if weight.is_zero() => {}
                None => {
                    bytes += shape.bytes() + 2 * size_of::<Cell<S>>() + 16 * weight.parts().0.len();
                    control.fits(bytes)?;
                    cells.push(Cell { shape, weight });
                }
            }
        }
        Ok(cells)
    }

    /// The weight that an assignment selects, if the circuit is one decision tree over Booleans, as tables are.
    fn entry(&self, assignment: u64) -> Option<&Weight> {
        let [mut index] = self.roots[..] else { return None };
        loop {
            let gate = &self.gates[index as usize];
            let first = gate.arguments.first().map(|&first| &self.gates[first as usize].operation);
            index = match (&gate.operation, first) {
                (Operation::Ite, Some(Operation::Boolean(bit))) => gate.arguments[2 - (assignment >> bit & 1) as usize],
                (Operation::Weight(weight), _) => return Some(weight),
                _ => return None,
            };
        }
    }

    /// The value of a circuit without reals.
    pub fn constant(&self, assignment: u64, control: &Control) -> Result<Weight> {
        let mut weight = Weight::one();
        match self.entry(assignment) {
            Some(entry) => weight.clone_from(entry),
            None => _ = Evaluator::new(self, control).evaluate(&mut self.roots.clone(), &mut weight, &assignment)?,
        }
        Ok(weight)
    }
}
