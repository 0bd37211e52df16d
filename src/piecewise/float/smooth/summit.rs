//! Finds where in a box a weight is highest, by branch and bound.
//!
//! Interval arithmetic bounds a product by the product of its factors' peaks, although those may lie far apart. A needle
//! where two ridges cross then seems to be everywhere, until the box is split.

use std::collections::BinaryHeap;

use super::{AXES, Program, Region};
use crate::arithmetic::Priority;
use crate::error::Result;

/// The search ends at a box whose centre comes within this many powers of e of its bound.
const ATTAINED: f64 = 1.0;
/// A box goes before a larger one that is higher by less than this for each halving. Else all of a ridge would be split.
const DEPTH_BONUS: f64 = 0.02;
/// That is enough to follow two axes to the end of floating point.
const MOST_STEPS: usize = 256;

impl Region {
    fn half(&self, axis: usize, which: f64) -> Self {
        let width = self.widths[axis] / 2.0;
        self.with_side(axis, self.origin[axis] + (which * width).into(), width)
    }

    pub fn centre(&self) -> Self {
        (0..AXES).fold(Self::ORIGIN, |point, axis| point.with_side(axis, self.half(axis, 1.0).origin[axis], 0.0))
    }
}

impl Program {
    /// A bound on the height over a box with the part where that may be reached, unless it is at most `least`.
    pub fn summit(&mut self, region: &Region, least: f64) -> Result<Option<(f64, Region)>> {
        let mut boxes = vec![(self.enclose(region)?.height, *region, 0)];
        let mut heap = BinaryHeap::from_iter((boxes[0].0 > least).then_some((Priority(0.0), 0)));
        while let Some((_, top)) = heap.pop() {
            let (height, part, depth) = boxes[top];
            if boxes.len() > 2 * MOST_STEPS || self.enclose(&part.centre())?.height >= height - ATTAINED {
                return Ok(Some((heap.iter().fold(height, |most, other| boxes[other.1].0.max(most)), part)));
            }
            let axis = self.steepest(&part, region)?;
            for half in [0.0, 1.0].map(|which| part.half(axis, which)) {
                let height = self.enclose(&half)?.height;
                if height > least {
                    heap.push((Priority(height + DEPTH_BONUS * f64::from(depth + 1)), boxes.len()));
                }
                boxes.push((height, half, depth + 1));
            }
        }
        Ok(None)
    }

    /// The axis along which the weight changes most through a box's centre, or else that was halved least.
    fn steepest(&mut self, part: &Region, whole: &Region) -> Result<usize> {
        let (centre, mut best) = (part.centre(), ((f64::NEG_INFINITY, 0.0), 0));
        for axis in (0..AXES).filter(|&axis| part.widths[axis] > 0.0) {
            self.enclose(&centre.with_side(axis, part.origin[axis], part.widths[axis]))?;
            let own = (self.spread(), part.widths[axis] / whole.widths[axis]);
            if own > best.0 {
                best = (own, axis);
            }
        }
        Ok(best.1)
    }
}
