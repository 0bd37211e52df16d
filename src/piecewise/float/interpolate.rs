//! Builds a function from its values at single points, where nearly all of its breakpoints are too smooth to show.
//!
//! Two messages of n pieces give a convolution n^2 breakpoints. Instead of building all pieces and compacting them,
//! runs between breakpoints are fitted as a whole, and split at their roughest breakpoint only if that fails.

use super::build::{Breakpoint, build, sort_breakpoints};
use super::fit::Standard;
use super::lanes::{LANES, Lanes};
use super::nodal::{Grid, NodalValues};
use super::piece::{LEAST_SMOOTHNESS, Piece, SMOOTH};
use super::point::Point;
use super::scalar::{Accuracy, Estimate, Marks};
use super::{Function, chebyshev};
use crate::arithmetic::Wide;
use crate::error::Result;
use crate::geometry::Coordinate;
use crate::piecewise::Scalar;
use crate::runtime::Control;

/// The nodes of an interval see every feature that is at least this share of it.
const FINEST_SHARE: f64 = 1.0 / 8.0;
/// An interval's ends are evaluated this share of its width inside, where the function has one value and is not 0.
const INSET: f64 = 1.0 / (1u64 << 30) as f64;

impl Function {
    /// The breakpoints in order.
    pub fn described_breakpoints(&self) -> Vec<Breakpoint> {
        let breakpoint = |(index, &point): (usize, &Point)| {
            let beside = || index.saturating_sub(1)..self.pieces.len().min(index + 1);
            Breakpoint {
                point,
                smoothness: self.pieces.get(index).map_or(0, |piece| piece.smoothness),
                is_end: beside().len() < 2 || beside().any(|piece| self.pieces[piece].length == 0),
                scale: beside().map(|piece| self.width(piece)).fold(f64::INFINITY, f64::min),
            }
        };
        self.breakpoints.iter().enumerate().map(breakpoint).collect()
    }

    /// About the binary logarithm of each piece's largest magnitude.
    pub fn heights(&self) -> impl Iterator<Item = f64> {
        self.pieces.iter().map(Piece::height)
    }

    /// The most linear factors that the zeros of a piece are.
    pub fn highest_order(&self) -> usize {
        self.pieces.iter().map(Piece::order).max().unwrap_or(0)
    }

    /// The same function, with the smoothness at each breakpoint taken from `breakpoints`, which hold all its true ones.
    pub fn with_smoothness(mut self, breakpoints: Vec<Breakpoint>, control: &Control) -> Result<Self> {
        let mut smoothness = vec![SMOOTH; self.breakpoints.len()];
        for breakpoint in breakpoints {
            control.tick()?;
            if let (index, true) = self.locate(&breakpoint.point)? {
                smoothness[index] = smoothness[index].min(breakpoint.smoothness);
            }
        }
        for (index, smoothness) in smoothness.into_iter().enumerate().take(self.pieces.len()).skip(1) {
            if self.pieces[index - 1].length > 0 && self.pieces[index].length > 0 {
                self.pieces[index].smoothness = smoothness;
            }
        }
        Ok(self)
    }

    /// The function `x -> self(slope * x + offset)`, for a slope that is not 0.
    pub fn along_line(&self, slope: &Point, offset: &Point) -> Self {
        let mut mapped = self.clone();
        mapped.breakpoints.iter_mut().for_each(|point| *point = point.minus(offset).over(slope));
        if slope.to_f64() < 0.0 {
            for (index, piece) in mapped.pieces.iter_mut().enumerate() {
                let smoothness = self.pieces.get(index + 1).map_or(0, |next| next.smoothness);
                let (coefficients, [p, q]) = (chebyshev::mirrored(piece.coefficients), piece.orders);
                *piece = Piece { coefficients, orders: [q, p], smoothness, ..*piece };
            }
            mapped.breakpoints.reverse();
            mapped.pieces.reverse();
        }
        mapped
    }

    /// The function with breakpoints among `breakpoints`, which come in any order, that is 0 outside them.
    ///
    /// `value` is given a point as two doubles that add up to it.
    pub fn from_values(
        mut breakpoints: Vec<Breakpoint>,
        accuracy: Accuracy,
        control: &Control,
        value: impl Fn([f64; 2]) -> Result<Estimate> + Sync,
    ) -> Result<Self> {
        sort_breakpoints(&mut breakpoints)?;
        let standard = Standard::of(control);
        let mut evaluator = Evaluator { value, grid: standard.grid, marks: Marks::default(), control };
        let kept = |breakpoint: &Breakpoint| Breakpoint::new(breakpoint.point, breakpoint.smoothness.min(SMOOTH));
        let (mut ends, mut nodals): (Vec<_>, Vec<_>) =
            (breakpoints.first().map(kept).into_iter().collect(), Vec::new());
        let mut pending: Vec<_> = (breakpoints.len() > 1).then(|| (0, breakpoints.len() - 1)).into_iter().collect();
        while let Some((first, last)) = pending.pop() {
            control.check()?;
            let (low, high) = (&breakpoints[first].point, &breakpoints[last].point);
            let width = high.beyond(low).0;
            let roughness = |&index: &usize| {
                let Breakpoint { point, smoothness, is_end, .. } = breakpoints[index];
                (!is_end, smoothness.min(SMOOTH), (point.beyond(low).0 - width / 2.0).abs().to_bits())
            };
            let may_hide = |breakpoint: &Breakpoint| {
                !breakpoint.is_end
                    && breakpoint.smoothness >= LEAST_SMOOTHNESS
                    && breakpoint.scale >= width * FINEST_SHARE
            };
            let nodal =
                breakpoints[first + 1..last].iter().all(may_hide).then(|| evaluator.nodal(low, high)).transpose()?;
            let fits = |nodal: &NodalValues| nodal.is_zero() || standard.fit(&nodal.normalised(), 0).is_some();
            match (first + 1..last).min_by_key(roughness) {
                Some(split) if !nodal.as_ref().is_some_and(|nodal| nodal.as_ref().is_none_or(fits)) => {
                    pending.extend([(split, last), (first, split)]);
                }
                _ => {
                    ends.push(kept(&breakpoints[last]));
                    nodals.push(nodal);
                }
            }
        }
        let mut function = build(&ends, accuracy, &standard, control, |index, low, high| {
            nodals[index].take().map_or_else(|| evaluator.nodal(low, high), Ok)
        })?;
        function.accuracy.marks = function.accuracy.marks.join(evaluator.marks);
        Ok(function)
    }
}

struct Evaluator<'a, V> {
    control: &'a Control,
    value: V,
    grid: Grid,
    marks: Marks,
}

impl<V: Fn([f64; 2]) -> Result<Estimate> + Sync> Evaluator<'_, V> {
    /// The value that lies `share` of the way from one point to another.
    fn at(&self, from: &Point, to: &Point, share: f64) -> Result<Estimate> {
        let point = from.plus(&Point::from_f64(to.beyond(from).0 * share));
        (self.value)([point.to_f64(), point.beyond(&Point::from_f64(point.to_f64())).0])
    }

    /// The order of the zero at `end`, from the values just inside it and at the next node. Any order would be
    /// right, but only the true one lets a piece fit.
    fn order(&self, end: &Point, other: &Point, inset: &Estimate, next: &Estimate) -> Result<u32> {
        if inset.value.abs() <= inset.error * 16.0 || inset.value.abs() * 1024.0 > next.value.abs() {
            return Ok(0);
        }
        let growth = (self.at(end, other, 2.0 * INSET)?.value / inset.value).ln_abs() / std::f64::consts::LN_2;
        Ok(if (growth - growth.round()).abs() < 1e-3 { growth.round() as u32 } else { 0 })
    }

    /// The nodal values on an interval, or `None` outside the support.
    fn nodal(&mut self, low: &Point, high: &Point) -> Result<Option<NodalValues>> {
        const LAST: usize = LANES - 1;
        let [t, rest] = [self.grid.t, self.grid.rest].map(|nodes| nodes.map(|x| x.clamp(INSET, 1.0 - INSET)).0);
        let value =
            |&lane: &usize| if lane < LANES / 2 { self.at(low, high, t[lane]) } else { self.at(high, low, rest[lane]) };
        let estimates = crate::runtime::threads::map(&Vec::from_iter(0..LANES), self.control, value)?;
        self.marks = estimates.iter().fold(self.marks, |marks, estimate| marks.join(estimate.marks));
        if estimates.iter().all(Estimate::is_zero) {
            return Ok(None);
        }
        let orders = [
            self.order(low, high, &estimates[0], &estimates[1])?,
            self.order(high, low, &estimates[LAST], &estimates[LAST - 1])?,
        ];
        let divided: [[Wide; 2]; LANES] = std::array::from_fn(|lane| {
            let zeros = Wide::from(t[lane]).pow(orders[0].into()) * Wide::from(rest[lane]).pow(orders[1].into());
            [estimates[lane].value / zeros, estimates[lane].error / zeros]
        });
        let Some(exponent) = divided.iter().flatten().filter(|x| !x.is_zero()).map(|x| x.exponent()).max() else {
            return Ok(Some(NodalValues::ZERO));
        };
        let [mut values, noise] =
            [0, 1].map(|part| Lanes::from_fn(|lane| (divided[lane][part] * Wide::new(1.0, -exponent)).to_f64()));
        // One step along the tangent moves the first and last value out to the ends.
        let slopes = chebyshev::interpolate(values) * Lanes::from_fn(|k| 2.0 * (k * k) as f64);
        values.0[0] += INSET * chebyshev::mirrored(slopes).sum();
        values.0[LAST] += INSET * slopes.sum();
        Ok(Some(NodalValues { values, noise, exponent, orders }))
    }
}
