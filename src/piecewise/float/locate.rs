//! Finds points among a function's breakpoints.

use super::Estimate;
use super::lanes::Simd;
use super::nodal::Grid;
use crate::arithmetic::Wide;
use std::cell::Cell;
use std::cmp::Ordering;
use std::ops::Range;

use super::Function;
use super::piece::SMOOTH;
use super::point::Point;
use crate::error::Result;

impl Function {
    /// The pieces that are no gaps and overlap an interval, each with the ends of the overlap.
    pub fn overlaps(&self, [low, high]: [Point; 2]) -> impl Iterator<Item = (usize, [Point; 2])> {
        let first = self.breakpoints.partition_point(|point| point.beyond(&low).0 <= 0.0).saturating_sub(1);
        let touched =
            (first..self.pieces.len()).take_while(move |&index| high.beyond(&self.breakpoints[index]).0 > 0.0);
        let pieces = touched.filter(|&index| !self.pieces[index].is_gap);
        pieces.filter_map(move |index| Some((index, self.overlap_with(index, [low, high])?)))
    }

    /// The ends of the overlap of a piece with an interval, if it has any width.
    pub fn overlap_with(&self, index: usize, [low, high]: [Point; 2]) -> Option<[Point; 2]> {
        let (start, end) = (self.breakpoints[index], self.breakpoints[index + 1]);
        let ends =
            [if low.beyond(&start).0 > 0.0 { low } else { start }, if end.beyond(&high).0 > 0.0 { high } else { end }];
        (ends[1].beyond(&ends[0]).0 > 0.0).then_some(ends)
    }

    /// The value at `x`: on the right of a jump, but on the left of a gap.
    pub fn value_at(&self, x: f64) -> Result<Estimate> {
        if self.hull().is_none_or(|[low, high]| x < low.to_f64().next_down() || x > high.to_f64().next_up()) {
            return Ok(Estimate::ZERO);
        }
        let point = Point::from_f64(x);
        let (below, on_breakpoint, is_blurred) = self.locate_roughly(&point);
        if is_blurred && self.pieces.get(below).is_none_or(|piece| piece.smoothness < SMOOTH) {
            return point.too_close();
        }
        let candidates = [on_breakpoint.then_some(below), below.checked_sub(1)].into_iter().flatten();
        let Some(index) =
            candidates.into_iter().find(|&index| self.pieces.get(index).is_some_and(|piece| !piece.is_gap))
        else {
            return Ok(Estimate::ZERO);
        };
        let grid = Grid::interpolation(Simd::new(false));
        let nodal = self.nodal(index, [&point; 2], &grid);
        if nodal.orders != [0, 0] {
            return Ok(Estimate::ZERO);
        }
        let [value, noise] = [nodal.values, nodal.noise].map(|lanes| Wide::new(lanes.0[0], nodal.exponent));
        Ok(Estimate { value, error: noise + value.abs() * self.accuracy.total(), marks: self.accuracy.marks })
    }

    /// How many breakpoints lie below a limit, and whether the next is at it.
    ///
    /// A limit that moves is placed by its middle, since its ends may be blurred with several breakpoints. It mostly
    /// lies beside its `last` place.
    pub fn place(&self, limit: [&Point; 2], last: &Cell<usize>) -> (usize, bool) {
        if limit[0].beyond(limit[1]).0 == 0.0 {
            let (below, on_breakpoint, _) = self.locate_roughly(limit[0]);
            return (below, on_breakpoint);
        }
        let is_below = |breakpoint: &Point| breakpoint.is_below_middle(limit);
        let start = last.get().saturating_sub(2);
        let count = self.breakpoints[start..].iter().take(4).take_while(|breakpoint| is_below(breakpoint)).count();
        last.set(if (1..4).contains(&count) { start + count } else { self.breakpoints.partition_point(is_below) });
        (last.get(), false)
    }

    /// How many breakpoints lie below a point, and whether the next is at it.
    pub fn locate(&self, point: &Point) -> Result<(usize, bool)> {
        let (below, on_breakpoint, is_blurred) = self.locate_roughly(point);
        if is_blurred { point.too_close() } else { Ok((below, on_breakpoint)) }
    }

    /// The same with a blurred breakpoint taken to be at the point, and whether one was.
    #[inline]
    pub fn locate_roughly(&self, point: &Point) -> (usize, bool, bool) {
        let below = self.breakpoints.partition_point(|breakpoint| breakpoint.is_below(point));
        for index in below.saturating_sub(1)..self.breakpoints.len().min(below + 1) {
            if let (Ordering::Equal, is_blurred) = self.breakpoints[index].roughly(point) {
                return (index, true, is_blurred);
            }
        }
        (below, false, false)
    }

    /// The indices of the pieces that overlap an interval.
    pub fn pieces_between(&self, low: &Point, high: &Point) -> Result<Range<usize>> {
        let ((below, on_low), end) = (self.locate(low)?, self.locate(high)?.0.min(self.pieces.len()));
        Ok((below + usize::from(on_low)).saturating_sub(1).min(end)..end)
    }
}
