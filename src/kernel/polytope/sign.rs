//! Tells a negative weight from a positive one with negative terms.
//!
//! A weight that spans several blocks is multiplied out, and a negative term marks the result as if the weight itself
//! were negative, which rules out samples. A look at the whole weight withdraws that mark.

use std::sync::Arc;

use crate::arithmetic::Rational;
use crate::error::Result;
use crate::factor::{Cell, Polynomial, Weight};
use crate::geometry::Polytope;
use crate::geometry::polytope::Block;
use crate::piecewise::float::Function;
use crate::runtime::Control;

const PROBES: usize = 64;

/// Whether only multiplying out can have marked an integral over these cells as negative.
pub fn is_false_alarm(cells: &[Cell<Polytope>], functions: &[Option<&Function>], control: &Control) -> Result<bool> {
    if functions.iter().flatten().any(|function| function.marks().negative)
        || cells.iter().all(|cell| cell.shape.uncut().blocks().len() == 1)
    {
        return Ok(false);
    }
    for cell in cells {
        let odd: Vec<_> = cell.weight.odd_bases().collect();
        for probe in 0..if odd.is_empty() { 1 } else { PROBES } {
            control.tick()?;
            let point = near_vertex(&cell.shape.uncut(), functions.len(), probe);
            let flip = |is_negative, base: &&Polynomial| Some(is_negative != base.rough_sign(&point)?.is_lt());
            if odd.iter().try_fold(cell.weight.coefficient().sign().is_lt(), flip) != Some(false) {
                return Ok(false);
            }
        }
    }
    Ok(true)
}

/// A point between a vertex and the middle. Successive probes count through the vertices, or else spread over them.
fn near_vertex(shape: &Polytope, dimension: usize, probe: usize) -> Vec<f64> {
    let (mut point, mut number) = (vec![0.0; dimension], probe / 2 * 1_000_003);
    for block in shape.blocks() {
        let count = block.vertex_count();
        for (position, &axis) in block.axes().iter().enumerate() {
            let coordinate = |vertex| block.coordinates(vertex)[position];
            let (corner, middle) = (coordinate(number % count), (0..count).map(coordinate).sum::<f64>() / count as f64);
            // The shares differ a little, so that no point lies on a diagonal.
            let share = [0.05, 0.6][probe % 2] + 1e-4 / (axis as f64 + std::f64::consts::E);
            point[axis] = corner + share * (middle - corner);
        }
        number /= count;
    }
    point
}

/// Whether a weight is negative at a point inside some blocks, which is chosen to lie on no simple surface.
pub fn is_negative_inside(weight: &Weight, blocks: &[Arc<Block>], dimension: usize) -> bool {
    let odd: Vec<_> = weight.odd_bases().collect();
    let mut point = vec![Rational::ZERO; if odd.is_empty() { 0 } else { dimension }];
    for block in blocks.iter().filter(|_| !odd.is_empty()) {
        block.axes().iter().zip(block.inner_point()).for_each(|(&axis, value)| point[axis] = value);
    }
    let value = |polynomial: &Polynomial| {
        polynomial.terms().iter().fold(Rational::ZERO, |sum, (monomial, coefficient)| {
            let powers = point.iter().zip(monomial.exponents());
            &sum + &powers.fold(coefficient.clone(), |product, (x, &exponent)| &product * &x.pow(exponent))
        })
    };
    odd.iter().filter(|base| value(base).sign().is_lt()).count() % 2 == 1
}
