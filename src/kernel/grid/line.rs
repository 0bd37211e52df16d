//! Finds the mass of a weight along a line, by branch and bound.

use std::collections::BinaryHeap;

use super::Strip;
use super::basis::Basis;
use super::too_thin;
use crate::arithmetic::{Priority, Wide};
use crate::error::Result;
use crate::piecewise::float::gauss::LAST_COEFFICIENTS;
use crate::piecewise::float::smooth::{Program, Region};

/// The last coefficients of a span may be this share of the whole. The rule misses about the square of that.
const RESOLVED: f64 = 1e-7;
/// What lies this many powers of e below the whole is left out.
const DEPTH: f64 = 42.0;
const MOST_SPANS: usize = 2048;

/// An interval of distances along a line, with the masses of its nodes.
pub struct Span {
    /// The number of the interval that it is part of.
    pub origin: usize,
    pub low: f64,
    pub width: f64,
    pub masses: Strip,
}

/// The spans that hold a weight's mass within some intervals of distances from `start` along an axis, and a bound on the
/// logarithm of the mass of each that is left out. Those below `floor` are.
#[inline(always)]
pub fn spans(
    weight: &mut Program,
    (start, axis): (&Region, usize),
    intervals: &[[f64; 2]],
    floor: f64,
    basis: &Basis,
) -> Result<(Vec<Span>, f64)> {
    let region = |[low, high]: [f64; 2]| start.with_side(axis, start.origin[axis] + low.into(), high - low);
    let (mut heap, mut found, mut size) = (BinaryHeap::new(), Vec::new(), Wide::ZERO);
    let mut fresh: Vec<(usize, [f64; 2])> =
        intervals.iter().copied().enumerate().filter(|(_, [low, high])| low < high).collect();
    for _ in 0..MOST_SPANS {
        for (origin, ends) in fresh.drain(..) {
            let bound = weight.enclose(&region(ends))?.height + libm::log(ends[1] - ends[0]);
            heap.push((Priority(if bound.is_nan() { f64::INFINITY } else { bound }), origin, ends.map(Priority)));
        }
        let Some((Priority(bound), origin, ends)) = heap.pop() else { return Ok((found, f64::NEG_INFINITY)) };
        if bound <= floor.max(size.ln_abs() - DEPTH) {
            return Ok((found, bound));
        }
        let [low, high] = ends.map(|end| end.0);
        if weight.enclose(&region([low, high]))?.is_tame {
            let nodal = weight.nodal(axis, basis.nodes.grid.t * (high - low));
            let masses = Strip::new(nodal.values * basis.nodes.weights, nodal.exponent).scaled((high - low).into());
            let tail =
                (masses.values * LAST_COEFFICIENTS[0]).sum().abs() + (masses.values * LAST_COEFFICIENTS[1]).sum().abs();
            let own = Wide::new(masses.values.abs().sum(), masses.exponent);
            if Wide::new(tail, masses.exponent) <= (size + own) * RESOLVED {
                size = size + own;
                found.push(Span { origin, low, width: high - low, masses });
                continue;
            }
        }
        let middle = low / 2.0 + high / 2.0;
        if !(low < middle && middle < high) {
            if bound <= size.ln_abs() - DEPTH / 2.0 {
                return Ok((found, bound + libm::log1p(heap.len() as f64)));
            }
            break;
        }
        fresh.extend([(origin, [low, middle]), (origin, [middle, high])]);
    }
    Err(too_thin())
}
