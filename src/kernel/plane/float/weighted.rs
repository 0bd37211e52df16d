//! Integrates a function times a weight that depends on both reals.
//!
//! A Gauss rule on each piece is always accurate, but costs as much as the band has pieces. A weight of low degree
//! in the sender sees only a few moments of those pieces, so it is evaluated at a few nodes for all of them, unless
//! that sum cancels.

use std::f64::consts::PI;
use std::ops::Range;

use super::band::{Limit, Segment, Source, Weighting};
use crate::arithmetic::Wide;
use crate::error::Result;
use crate::piecewise::float::gauss::Nodes;
use crate::piecewise::float::integrand::Trace;
use crate::piecewise::float::lanes::{LANES, Lanes};
use crate::piecewise::float::masses::Masses;
use crate::piecewise::float::nodal::{NodalValues, Ramp, UNIT};
use crate::piecewise::float::piece::Piece;

/// The highest degree in the sender for which moments are used.
const MOST_DEGREE: usize = 10;

impl Source<'_> {
    /// The weight on the path that lies `share` of the way from one trace to another.
    #[inline(always)]
    fn weight_between(&self, weighting: Weighting, traces: &[Trace; 2], share: f64, rest: f64) -> NodalValues {
        let ramp = |index: usize| {
            let (from, to) = (traces[0][index], traces[1][index]);
            let mixed = from.times(rest).plus(to.times(share));
            let cancelled =
                |a: f64, b: f64| if a * b < 0.0 { UNIT * (a * rest).abs().max((b * share).abs()) } else { 0.0 };
            Ramp { error: mixed.error + cancelled(from.start, to.start).max(cancelled(from.end, to.end)), ..mixed }
        };
        let weight = weighting.integrand.along(ramp, &self.grid);
        self.met_negative.set(self.met_negative.get() | weight.is_negative_somewhere());
        weight
    }

    /// The integral of a piece times the weight over a segment between two limits.
    pub fn weighted_part(
        &self,
        piece: &Piece,
        segment: Segment,
        width: f64,
        limits: [Limit; 2],
        weighting: Weighting,
    ) -> Result<NodalValues> {
        let traces = [weighting.trace(limits[0]), weighting.trace(limits[1])];
        self.by_gauss(
            piece,
            segment,
            width,
            weighting.integrand.degrees[weighting.sender],
            weighting.integrand.steepness(&traces),
            #[inline(always)]
            |share, rest, values| values.times(&self.weight_between(weighting, &traces, share, rest)),
        )
    }

    /// The integral of whole pieces times the weight.
    pub fn weighted_pieces(&self, pieces: Range<usize>, weighting: Weighting) -> Result<NodalValues> {
        if let Some(sum) = self.by_moments(pieces.clone(), weighting) {
            return Ok(sum);
        }
        let mut sum = NodalValues::ZERO;
        for index in pieces {
            let ends = &self.function.breakpoints[index..index + 2];
            sum.add(&self.part(index, [&ends[0]; 2], [&ends[1]; 2], Some(weighting))?, &self.grid);
        }
        Ok(sum)
    }

    fn by_moments(&self, pieces: Range<usize>, weighting: Weighting) -> Option<NodalValues> {
        let (linear, curved) = weighting.integrand.degrees[weighting.sender];
        let count = linear + curved + 1;
        if count > MOST_DEGREE + 1 {
            return None;
        }
        let nodes = Nodes::sixteen(self.grid.simd);
        let atoms = &self.atoms.get_or_init(|| self.discretise(&nodes))[pieces.clone()];
        let exponent = atoms.iter().try_fold(i64::MIN, |most, atom| Some(most.max(atom.as_ref()?.exponent)))?;
        let ends = &self.function.breakpoints[pieces.start..=pieces.end];
        let traces = [weighting.trace([&ends[0]; 2]), weighting.trace([&ends[pieces.len()]; 2])];
        self.grid.simd.run(
            #[inline(always)]
            || {
                // The Chebyshev moments of the pieces, on the interval that they span.
                let (mut moments, mut noise) = ([Lanes::ZERO; MOST_DEGREE + 1], Lanes::ZERO);
                let scale = 2.0 / ends[pieces.len()].beyond(&ends[0]).0;
                for (atom, span) in atoms.iter().flatten().zip(ends.windows(2)) {
                    let z = Ramp::between([&ends[0]; 2], [&span[0], &span[1]]).times(scale).at(&nodes.grid) - 1.0;
                    let shift = Wide::two_to(atom.exponent - exponent);
                    let (mut current, mut previous) = (atom.values * shift, atom.values * shift * z);
                    noise = noise + atom.noise * shift + current.abs() * UNIT;
                    for moment in &mut moments[..count] {
                        *moment = *moment + current;
                        (current, previous) = ((z + z) * current - previous, current);
                    }
                }
                let mut sums = [0.0; MOST_DEGREE + 1];
                for (sum, moment) in sums.iter_mut().zip(&moments[..count]) {
                    *sum = moment.sum();
                }
                let moments = &sums[..count];
                let error = Wide::new(2.0 * noise.sum() / count as f64, exponent);
                let mut sum = NodalValues::ZERO;
                for node in 0..count {
                    let z = libm::cos(PI * (node as f64 + 0.5) / count as f64);
                    let (mut mass, mut current, mut previous) = (moments[0], z, 1.0);
                    for moment in &moments[1..] {
                        mass += 2.0 * moment * current;
                        (current, previous) = (2.0 * z * current - previous, current);
                    }
                    let weight = self.weight_between(weighting, &traces, (1.0 + z) / 2.0, (1.0 - z) / 2.0);
                    sum.add(
                        &weight.times(&NodalValues::constant(Wide::new(mass / count as f64, exponent), error)),
                        &self.grid,
                    );
                }
                (!(sum.values.abs() * self.most_noise).is_below_somewhere(sum.noise)).then_some(sum)
            },
        )
    }

    /// Each piece's masses at the nodes of a Gauss rule, unless its zeros are of too high an order for that rule.
    fn discretise(&self, nodes: &Nodes) -> Vec<Option<Masses>> {
        let (rising, falling) = (Ramp { end: 1.0, ..Ramp::ZERO }, Ramp { start: 1.0, ..Ramp::ZERO });
        let mut atoms = vec![None; self.function.pieces.len()];
        nodes.grid.simd.run(
            #[inline(always)]
            || {
                for ((atom, piece), ends) in
                    atoms.iter_mut().zip(&self.function.pieces).zip(self.function.breakpoints.windows(2))
                {
                    if piece.polynomial().len() + piece.order() + MOST_DEGREE <= 2 * LANES {
                        *atom = Some(Masses::of(
                            nodes.weigh(piece.along(rising, falling, &nodes.grid), [&ends[0], &ends[1]]),
                        ));
                    }
                }
            },
        );
        atoms
    }
}
