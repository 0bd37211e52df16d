//! Integrates a function between two moving limits, without subtracting.
//!
//! `F(upper) - F(lower)` would cancel in a thin band or a tail. The integral is instead the end of the first piece,
//! plus the whole pieces, plus the start of the last; within one piece it is a Gauss rule.

use std::cell::{Cell, OnceCell};
use std::ops::Range;

use super::mass_tree::MassTree;
use crate::arithmetic::Wide;
use crate::error::Result;
use crate::piecewise::float::Function;
use crate::piecewise::float::chebyshev;
use crate::piecewise::float::fit::Standard;
use crate::piecewise::float::gauss::{self, nodes_needed};
use crate::piecewise::float::integrand::{Integrand, Trace};
use crate::piecewise::float::lanes::Lanes;
use crate::piecewise::float::masses::Masses;
use crate::piecewise::float::nodal::{Grid, NodalValues, Ramp, UNIT};
use crate::piecewise::float::piece::Piece;
use crate::piecewise::float::point::Point;
use crate::runtime::Control;

/// Up to this steepness, a Gauss rule across a zero of high order stays small.
const GENTLE: f64 = 16.0;

/// A limit of integration at both ends of the receiver's interval.
pub type Limit<'a> = [&'a Point; 2];

/// A weight that depends on the sender.
#[derive(Clone, Copy)]
pub struct Weighting<'a> {
    pub integrand: &'a Integrand,
    pub sender: usize,
    /// The ends of the receiver's interval.
    pub receiver: [&'a Point; 2],
}

impl Weighting<'_> {
    pub fn trace(&self, limit: Limit) -> Trace {
        self.integrand.trace(if self.sender == 0 { [limit, self.receiver] } else { [self.receiver, limit] })
    }
}

/// A part of a piece, in the piece's coordinate: what lies before it, its length, and what lies after it.
#[derive(Clone, Copy)]
pub struct Segment {
    pub before: Ramp,
    pub length: Ramp,
    pub after: Ramp,
}

/// A function prepared for integration.
pub struct Source<'a> {
    pub function: &'a Function,
    pub grid: Grid,
    pub control: &'a Control,
    /// The relative noise beyond which a sum counts as cancelled.
    pub most_noise: f64,
    /// Whether a weight was negative somewhere.
    pub met_negative: Cell<bool>,
    /// Where the latest lower and upper limit lay.
    places: [Cell<usize>; 2],
    masses: OnceCell<MassTree>,
    /// For each piece, the discrete measure that stands for it; see `weighted.rs`.
    pub atoms: OnceCell<Vec<Option<Masses>>>,
}

impl<'a> Source<'a> {
    pub fn new(function: &'a Function, standard: &Standard, control: &'a Control) -> Self {
        let (masses, atoms) = (OnceCell::new(), OnceCell::new());
        Self {
            function,
            grid: standard.grid,
            most_noise: standard.error,
            control,
            met_negative: Cell::new(false),
            places: Default::default(),
            masses,
            atoms,
        }
    }

    /// The integral between two limits, each of which stays within one piece. `None` if the band misses the support.
    #[inline(always)]
    pub fn band(&self, lower: Limit, upper: Limit, weighting: Option<Weighting>) -> Result<Option<NodalValues>> {
        let Function { breakpoints, pieces, .. } = self.function;
        let ((below, on_lower), (above, on_upper)) =
            (self.function.place(lower, &self.places[0]), self.function.place(upper, &self.places[1]));
        let touched = (below + usize::from(on_lower)).saturating_sub(1)..above.min(pieces.len());
        if pieces.get(touched.clone()).is_none_or(|touched| touched.iter().all(|piece| piece.is_gap)) {
            return Ok(None);
        }
        let (cuts_first, cuts_last) = (!on_lower && below > 0, !on_upper && above <= pieces.len());
        let (first, last) = (touched.start, touched.end - 1);
        let whole = first + usize::from(cuts_first)..touched.end - usize::from(cuts_last);
        let mut sum = match weighting {
            _ if whole.is_empty() => NodalValues::ZERO,
            Some(weighting) => self.weighted_pieces(whole, weighting)?,
            None => {
                let [value, error] = self.mass(whole)?;
                NodalValues::constant(value, error)
            }
        };
        let parts = if cuts_first && cuts_last && first == last {
            [Some((first, lower, upper)), None]
        } else {
            [
                cuts_first.then(|| (first, lower, [&breakpoints[first + 1]; 2])),
                cuts_last.then(|| (last, [&breakpoints[last]; 2], upper)),
            ]
        };
        for &(index, lower, upper) in parts.iter().flatten() {
            let (piece, segment, width) = self.segment(index, lower, upper);
            let is_plain = weighting.is_none() && piece.orders == [0, 0] && sum.orders == [0, 0] && !sum.is_zero();
            match segment.end_to_run_from(piece).filter(|_| is_plain && !segment.length.is_zero()) {
                Some((from, far)) => self.add_running(piece, from, [segment.length, far], width, &mut sum),
                None => sum.add(&self.part_of(piece, segment, width, [lower, upper], weighting)?, &self.grid),
            }
        }
        Ok(Some(sum))
    }

    /// A piece, the part of it between two limits, and its width.
    #[inline(always)]
    fn segment(&self, index: usize, lower: Limit, upper: Limit) -> (&'a Piece, Segment, f64) {
        let (ends, width) = (&self.function.breakpoints[index..index + 2], self.function.width(index));
        let segment = Segment {
            before: Ramp::between([&ends[0]; 2], lower).over(width),
            length: Ramp::between(lower, upper).over(width),
            after: Ramp::between(upper, [&ends[1]; 2]).over(width),
        };
        (&self.function.pieces[index], segment, width)
    }

    /// The integral from one end of a piece to a point, which lies `near` from that end and `far` from the other.
    fn running(&self, piece: &Piece, from: usize, near: Ramp, far: Ramp, width: f64) -> NodalValues {
        let ((s, rest), grid) = (if from == 0 { (near, far) } else { (far, near) }, &self.grid);
        grid.simd.run(
            #[inline(always)]
            || piece.mean_from(from, grid.simd).along(s, rest, grid).times(&near.times(width).nodal(grid)),
        )
    }

    /// Adds the same to a sum, where neither that nor the piece has zeros.
    #[inline(always)]
    fn add_running(&self, piece: &Piece, from: usize, [near, far]: [Ramp; 2], width: f64, sum: &mut NodalValues) {
        let ((s, rest), grid) = (if from == 0 { (near, far) } else { (far, near) }, &self.grid);
        let mean = chebyshev::running_mean(&piece.coefficients, piece.length.into(), from, 0, grid.simd);
        let values = chebyshev::evaluate(&mean, piece.length.into(), &(s.at(grid) - rest.at(grid)), grid.simd);
        sum.add_product(near.times(width), &values, piece.noise_along(s, rest), piece.exponent, grid);
    }

    /// The integral between two limits within piece `index`.
    pub fn part(&self, index: usize, lower: Limit, upper: Limit, weighting: Option<Weighting>) -> Result<NodalValues> {
        let (piece, segment, width) = self.segment(index, lower, upper);
        self.part_of(piece, segment, width, [lower, upper], weighting)
    }

    fn part_of(
        &self,
        piece: &Piece,
        segment: Segment,
        width: f64,
        limits: [Limit; 2],
        weighting: Option<Weighting>,
    ) -> Result<NodalValues> {
        if piece.length == 0 && piece.absolute_error == 0.0 {
            return Ok(NodalValues::ZERO);
        }
        let (grid, Segment { before, length, after }) = (&self.grid, segment);
        if let Some(weighting) = weighting {
            return self.weighted_part(piece, segment, width, limits, weighting);
        }
        let running = |from: usize, near: Ramp, far: Ramp| self.running(piece, from, near, far, width);
        match (segment.end_to_run_from(piece), piece.orders) {
            (Some((from, far)), _) => Ok(running(from, length, far)),
            (_, [p, q]) if p.min(q) == 0 && p.max(q) > 64 && segment.steepness(piece) > GENTLE => {
                // A zero of high order leaves so little below the segment that a difference is safe. Where the
                // segment shrinks it is not, but there no piece fits the values, and the halves are gentler.
                let (from, near, far) = if q == 0 { (0, before, after) } else { (1, after, before) };
                let mut difference = running(from, near.plus(length), far);
                difference.add(&running(from, near, far.plus(length)).scaled(-Wide::ONE), grid);
                Ok(difference)
            }
            (_, [0, 0]) => self.within_plain(piece, segment, width),
            _ => self.by_gauss(piece, segment, width, (0, 0), 0.0, |_, _, nodal| *nodal),
        }
    }

    /// The integral over a segment of a piece without zeros. A short one needs few nodes, and they share their errors.
    fn within_plain(
        &self,
        piece: &Piece,
        Segment { before, length, after }: Segment,
        width: f64,
    ) -> Result<NodalValues> {
        let (count, remainder) = self.grid.simd.run(
            #[inline(always)]
            || gauss::nodes_for_part(piece, length.start.max(length.end)),
        );
        let (rule, grid) = (gauss::rule(count, self.control)?, &self.grid);
        Ok(grid.simd.run(
            #[inline(always)]
            || {
                let (middle, reach) = (before.at(grid) - after.at(grid), length.at(grid));
                let (mut values, mut sizes) = (Lanes::ZERO, Lanes::ZERO);
                for node in rule.iter() {
                    let summand = piece.values(middle + reach * (node.t - node.rest), grid.simd) * node.weight;
                    (values, sizes) = (values + summand, sizes + summand.abs());
                }
                let displacement =
                    if piece.length > 1 { 32.0 * (before.error + length.error + after.error) } else { 0.0 };
                let noise = sizes * UNIT + (piece.noise() + displacement + remainder);
                NodalValues { values, noise, exponent: piece.exponent, orders: [0, 0] }
                    .times(&length.times(width).nodal(grid))
            },
        ))
    }

    /// The integral over a segment of `weigh(share, 1 - share, piece's values)`, which multiplies by a polynomial whose
    /// linear and other factors have `degrees`, and whose linear ones have `steepness`.
    #[inline(always)]
    pub fn by_gauss(
        &self,
        piece: &Piece,
        segment: Segment,
        width: f64,
        degrees: (usize, usize),
        steepness: f64,
        weigh: impl Fn(f64, f64, &NodalValues) -> NodalValues,
    ) -> Result<NodalValues> {
        let (degree, steepness) =
            (piece.polynomial().len().saturating_sub(1) + degrees.1, steepness + segment.steepness(piece));
        let rule = gauss::rule(nodes_needed(degree, piece.order() + degrees.0, steepness), self.control)?;
        self.control.tick()?;
        Ok(self.grid.simd.run(
            #[inline(always)]
            || {
                let mut mean = NodalValues::ZERO;
                for node in rule.iter() {
                    let s = segment.before.plus(segment.length.times(node.t));
                    let values = piece.along(s, segment.after.plus(segment.length.times(node.rest)), &self.grid);
                    mean.add(&weigh(node.t, node.rest, &values).scaled(node.weight.into()), &self.grid);
                }
                mean.times(&segment.length.times(width).nodal(&self.grid))
            },
        ))
    }

    /// The integral over one piece, and its error.
    pub fn piece_mass(&self, index: usize) -> Result<[Wide; 2]> {
        let (piece, ends) = (&self.function.pieces[index], &self.function.breakpoints[index..index + 2]);
        if piece.orders != [0, 0] {
            let mass = self.part(index, [&ends[0]; 2], [&ends[1]; 2], None)?;
            return Ok([mass.values, mass.noise].map(|lanes| Wide::new(lanes.0[0], mass.exponent)));
        }
        let (width, width_error) = ends[1].beyond(&ends[0]);
        Ok(piece.mass(width, width_error))
    }

    /// The integral over whole pieces, and its error.
    fn mass(&self, pieces: Range<usize>) -> Result<[Wide; 2]> {
        if self.masses.get().is_none() {
            let tree = MassTree::new(self.function.pieces.len(), |index| self.piece_mass(index))?;
            self.masses.get_or_init(|| tree);
        }
        Ok(self.masses.get().expect("just set").sum(pieces))
    }
}

impl Segment {
    /// The end of the piece that it reaches, and its distance from the other, if the piece has no zero at that other.
    #[inline(always)]
    fn end_to_run_from(&self, piece: &Piece) -> Option<(usize, Ramp)> {
        match piece.orders {
            _ if piece.length == 0 => None,
            [_, 0] if self.before.is_zero() => Some((0, self.after)),
            [0, _] if self.after.is_zero() => Some((1, self.before)),
            _ => None,
        }
    }

    /// About how many powers of e the piece's zeros change it by across the segment, at most.
    fn steepness(&self, piece: &Piece) -> f64 {
        let share = |length: f64, margin: f64| if length > 0.0 { length / (length + margin) } else { 0.0 };
        let most = |margin: Ramp| share(self.length.start, margin.start).max(share(self.length.end, margin.end));
        if piece.orders == [0, 0] {
            0.0
        } else {
            f64::from(piece.orders[0]) * most(self.before) + f64::from(piece.orders[1]) * most(self.after)
        }
    }
}
