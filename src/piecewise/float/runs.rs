//! A function's pieces in runs that are smooth throughout.
//!
//! Most breakpoints of a density only keep each piece's values within a range. A Gauss rule can reach across those.

use crate::piecewise::float::chebyshev;
use std::f64::consts::LN_2;
use std::ops::Range;

use crate::arithmetic::Wide;
use crate::piecewise::float::gauss::Nodes;
use crate::piecewise::float::lanes::LANES;
use crate::piecewise::float::nodal::{Grid, NodalValues};
use crate::piecewise::float::piece::{Piece, SMOOTH};
use crate::piecewise::float::{Function, Point};

/// The heights of a run's pieces differ by at most so many bits, as much as a tame weight may change.
const MOST_BITS: i64 = 28;
/// A run is at most this many times as wide as its narrowest piece, so that its nodes miss none.
const MOST_WIDTHS: f64 = 12.0;

/// A function that is level for longer than this tells nothing about the scale of its message.
const MOST_UNIT: f64 = 1024.0;

/// A step of this share is too small for the last coefficients of a rule to show.
const MOST_STEP: f64 = 1e-10;

pub struct Runs<'a> {
    function: &'a Function,
    /// A function with one piece for each run, which tells only its gaps and its smoothness.
    pub outline: Function,
    pieces: Vec<Range<usize>>,
    /// A bound on the logarithm of each piece's magnitude.
    log_bounds: Vec<f64>,
}

/// Whether a piece goes on from another without a step, as one that has been raised by its error may not.
fn continues(before: &Piece, piece: &Piece) -> bool {
    let end = before.coefficients.sum() * Wide::two_to(before.exponent - piece.exponent);
    let start = chebyshev::mirrored(piece.coefficients).sum();
    piece.smoothness >= SMOOTH && (end - start).abs() <= MOST_STEP * start.abs()
}

impl<'a> Runs<'a> {
    pub fn new(function: &'a Function) -> Self {
        let is_plain = |piece: &Piece| piece.length > 0 && piece.orders == [0, 0];
        let log_bounds = function.pieces.iter().map(Piece::log_bound).collect();
        let mut runs = Self { function, outline: Function::default(), pieces: Vec::new(), log_bounds };
        runs.outline.breakpoints.push(function.breakpoints[0]);
        let mut start = 0;
        while let Some(first) = function.pieces.get(start) {
            let (mut end, mut narrowest, mut exponents) = (start + 1, function.width(start), [first.exponent; 2]);
            while let Some(next) = function
                .pieces
                .get(end)
                .filter(|next| is_plain(first) && is_plain(next) && continues(&function.pieces[end - 1], next))
            {
                narrowest = narrowest.min(function.width(end));
                exponents = [exponents[0].min(next.exponent), exponents[1].max(next.exponent)];
                let width = function.breakpoints[end + 1].beyond(&function.breakpoints[start]).0;
                if width > MOST_WIDTHS * narrowest || exponents[1] - exponents[0] > MOST_BITS {
                    break;
                }
                end += 1;
            }
            runs.outline.pieces.push(*first);
            runs.outline.breakpoints.push(function.breakpoints[end]);
            runs.pieces.push(start..end);
            start = end;
        }
        runs
    }

    /// The pieces of a run that a part of it overlaps.
    fn within(&self, run: usize, ends: &[Point; 2]) -> impl Iterator<Item = usize> {
        let breakpoints = &self.function.breakpoints;
        self.pieces[run]
            .clone()
            .filter(move |&piece| ends[0].is_below(&breakpoints[piece + 1]) && breakpoints[piece].is_below(&ends[1]))
    }

    /// The same pieces, each with a bound on the logarithm of its magnitude and its ends within that part.
    pub fn parts<'b>(&'b self, run: usize, ends: &'b [Point; 2]) -> impl Iterator<Item = (f64, [&'b Point; 2])> {
        self.within(run, ends).map(|piece| {
            let [low, high] = [piece, piece + 1].map(|place| &self.function.breakpoints[place]);
            let low = if low.is_below(&ends[0]) { &ends[0] } else { low };
            (self.log_bounds[piece], [low, if ends[1].is_below(high) { &ends[1] } else { high }])
        })
    }

    /// The width of the highest run.
    pub fn unit(&self) -> f64 {
        let highest = (0..self.pieces.len()).max_by_key(|&run| self.outline.pieces[run].exponent);
        highest.map_or(1.0, |run| self.outline.width(run).min(MOST_UNIT))
    }

    /// How many linear factors the zeros of a run are.
    pub fn order(&self, run: usize) -> usize {
        self.outline.pieces[run].order()
    }

    /// A bound on the logarithm of the magnitude on a part of a run, and how many pieces that overlaps.
    pub fn log_bound(&self, run: usize, ends: &[Point; 2]) -> (f64, usize) {
        let bound = |piece: usize| {
            let own = &self.function.pieces[piece];
            if own.orders == [0, 0] {
                return self.log_bounds[piece];
            }
            // Zeros fall away from the piece's peak, so a part may be far below it.
            let zero = |end: usize| {
                let distance = ends[1 - end].beyond(&self.function.breakpoints[piece + end]).0.abs();
                if own.orders[end] == 0 {
                    0.0
                } else {
                    f64::from(own.orders[end]) * libm::log(distance / self.function.width(piece))
                }
            };
            self.log_bounds[piece] + (zero(0) + zero(1) + (own.exponent as f64 - own.height()) * LN_2).min(0.0)
        };
        self.within(run, ends).fold((f64::NEG_INFINITY, 0), |(most, count), piece| (most.max(bound(piece)), count + 1))
    }

    /// How far a Gauss rule across a part of a run misses the mean of the logarithm, beyond the pieces' own errors.
    ///
    /// That shows a faint and narrow bump, which the last coefficients would take for a part that converges fast.
    pub fn roughness(&self, run: usize, ends: &[Point; 2], nodes: &Nodes) -> f64 {
        let (width, unit) = (ends[1].beyond(&ends[0]).0, self.outline.pieces[run].exponent);
        let (mut gap, mut noise) = (0.0, 0.0);
        let parts = self.parts(run, ends).map(|(_, part)| (part.map(|end| *end), 1.0));
        for (part, sign) in parts.chain([(*ends, -1.0)]) {
            let (mean, error) = nodes.grid.simd.run(
                #[inline(always)]
                || {
                    let nodal = self.nodal(run, &part, &nodes.grid);
                    let sizes = nodal.values.abs() + nodal.noise;
                    let mean = (sizes.ln_abs() * nodes.weights).sum() + (nodal.exponent - unit) as f64 * LN_2;
                    (mean, (nodal.noise.zip(sizes, |noise, size| noise / size) * nodes.weights).sum())
                },
            );
            let share = part[1].beyond(&part[0]).0 / width;
            gap += sign * share * mean;
            noise += share * (error + 4.0 * f64::EPSILON * mean.abs());
        }
        (gap.abs() - 2.0 * noise).max(0.0)
    }

    /// The values on a part of a run, at some nodes.
    #[inline(always)]
    pub fn nodal(&self, run: usize, ends: &[Point; 2], grid: &Grid) -> NodalValues {
        let function = self.function;
        if self.pieces[run].len() == 1 {
            return function.nodal(self.pieces[run].start, ends.each_ref(), grid);
        }
        let distances = (grid.t * ends[1].beyond(&ends[0]).0).stored();
        let exponent = self.within(run, ends).map(|piece| function.pieces[piece].exponent).max().unwrap_or(0);
        let mut nodal = NodalValues { exponent, ..NodalValues::ZERO };
        for piece in self.within(run, ends) {
            let (own, start) = (&function.pieces[piece], function.breakpoints[piece].beyond(&ends[0]).0);
            let z = ((distances - start) * (2.0 / function.width(piece)) - 1.0).map(|z| z.clamp(-1.0, 1.0));
            let scale = Wide::two_to(own.exponent - exponent);
            let values = (own.values(z, grid.simd) * scale).stored();
            for lane in (0..LANES).filter(|&lane| distances.0[lane] >= start) {
                nodal.values.0[lane] = values.0[lane];
                nodal.noise.0[lane] = own.noise() * scale;
            }
        }
        nodal.noise = nodal.noise + nodal.values.abs() * (4.0 * f64::EPSILON);
        nodal
    }
}
