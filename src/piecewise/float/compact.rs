//! Drops the breakpoints of a message that no longer show.
//!
//! This is what takes float mode past the paper's wall. The exact number of pieces can double at each level of a
//! tree, but each integration makes an old breakpoint smoother by one order, so that one polynomial soon spans it.
//! A run of pieces is fitted as a whole, and if that fails it is split at its roughest breakpoint.

use std::ops::Range;

use super::build::Builder;
use super::fit::{Fit, Standard};
use super::lanes::{LANES, Lanes};
use super::nodal::NodalValues;
use super::piece::{LEAST_SMOOTHNESS, Piece, SMOOTH};
use super::{Function, chebyshev};
use crate::arithmetic::Wide;
use crate::error::Result;
use crate::runtime::Control;

impl Function {
    pub fn compact(&self, control: &Control) -> Result<Self> {
        let Some(&start) = self.breakpoints.first() else { return Ok(Self::default()) };
        let standard = Standard::of(control);
        let mut builder = Builder::new(start, self.pieces.len(), self.accuracy);
        let is_plain = |piece: &Piece| piece.length > 0 && piece.orders == [0, 0];
        let (mut pending, mut next) = (Vec::new(), 0);
        for run in self.pieces.chunk_by(|a, b| is_plain(a) && is_plain(b) && b.smoothness >= LEAST_SMOOTHNESS) {
            pending.push(next..next + run.len());
            next += run.len();
            while let Some(run) = pending.pop() {
                control.tick()?;
                let is_loose =
                    self.pieces.get(run.end).is_some_and(|after| after.smoothness >= SMOOTH && after.orders[0] == 0);
                let (first, end) = (&self.pieces[run.start], self.breakpoints[run.end]);
                let end = if is_loose && self.can_move(run.end) { end.refreshed() } else { end };
                if run.len() == 1 {
                    builder.push(first, end);
                } else if let Some(fit) = standard.grid.simd.run(
                    #[inline(always)]
                    || self.fit_run(run.clone(), &standard),
                ) {
                    builder.push_fit(&fit, first.smoothness, end);
                } else {
                    let split = self.roughest(&run);
                    pending.extend([split..run.end, run.start..split]);
                }
            }
        }
        let mut compact = builder.finish();
        compact.pieces.shrink_to_fit();
        compact.breakpoints.shrink_to_fit();
        Ok(compact)
    }

    /// The roughest breakpoint within a run, and of those the nearest to its middle.
    fn roughest(&self, run: &Range<usize>) -> usize {
        let (mut least, mut place) = (u64::MAX, run.start + 1);
        for (piece, index) in self.pieces[place..run.end].iter().zip(place..) {
            let rank = u64::from(piece.smoothness) << 56 | (2 * index).abs_diff(run.start + run.end) as u64;
            if rank < least {
                (least, place) = (rank, index);
            }
        }
        place
    }

    /// Whether the pieces at an inner breakpoint are too wide to notice that it is refreshed.
    fn can_move(&self, index: usize) -> bool {
        self.width(index - 1).min(self.width(index)) > 1e-6 * self.breakpoints[index].to_f64().abs()
    }

    #[inline(always)]
    fn fit_run(&self, run: Range<usize>, standard: &Standard) -> Option<Fit> {
        let (pieces, origin) = (&self.pieces[run.clone()], &self.breakpoints[run.start]);
        let (mut exponent, mut least) = (i64::MIN, i64::MAX);
        for piece in pieces {
            (exponent, least) = (exponent.max(piece.exponent), least.min(piece.exponent));
            if Wide::two_to(exponent - least) > standard.range {
                return None;
            }
        }
        let offset = |index: usize| self.breakpoints[run.start + index].beyond(origin).0;
        let width = offset(pieces.len());
        let nodes = (standard.grid.t * width).stored();
        let mut nodal = NodalValues { exponent, ..NodalValues::ZERO };
        let (mut low, mut lane) = (0.0, 0);
        for (index, piece) in pieces.iter().enumerate() {
            let high = offset(index + 1);
            if lane < LANES && nodes.0[lane] <= high {
                let z = ((nodes - low) * (2.0 / (high - low)) - 1.0).map(|z| z.clamp(-1.0, 1.0));
                let scale = Wide::two_to(piece.exponent - exponent);
                let values = (piece.values(z, standard.grid.simd) * scale).stored();
                while lane < LANES && nodes.0[lane] <= high {
                    (nodal.values.0[lane], nodal.noise.0[lane]) = (values.0[lane], piece.noise() * scale);
                    lane += 1;
                }
            }
            low = high;
        }
        (nodal.values, nodal.noise) = (nodal.values.stored(), nodal.noise.stored());
        let mut fit = standard.fit(&nodal, 0).filter(|fit| fit.piece.length > 0)?;
        // The nodes can miss a narrow piece, so compare with each at its ends and its middle.
        let (mut worst, mut absolute_error) = (0.0f64, 0.0f64);
        for (chunk, group) in pieces.chunks(LANES / 3).enumerate() {
            let (mut z, mut expected) = (Lanes::splat(-1.0), Lanes::splat(nodal.values.0[0]));
            for (index, piece) in group.iter().enumerate() {
                let [low, high] = [0, 1].map(|end| offset(chunk * (LANES / 3) + index + end) / width);
                let (c, scale) = (piece.coefficients, Wide::two_to(piece.exponent - exponent));
                let middle = (c * Lanes::from_fn(|k| [1.0, 0.0, -1.0, 0.0][k % 4])).sum();
                z.0[3 * index..][..3].copy_from_slice(&[2.0 * low - 1.0, low + high - 1.0, 2.0 * high - 1.0]);
                expected.0[3 * index..][..3].copy_from_slice(&[
                    chebyshev::mirrored(c).sum() * scale,
                    middle * scale,
                    c.sum() * scale,
                ]);
                absolute_error = absolute_error.max(f64::from(piece.absolute_error) * scale);
            }
            worst = worst.max((fit.piece.values(z, standard.grid.simd) - expected.stored()).abs().max());
        }
        if fit.piece.absolute_error > 0.0 || absolute_error > fit.allowance {
            fit.piece.absolute_error = fit.piece.absolute_error.max((absolute_error + 2.0 * worst) as f32);
        } else {
            fit.truncation = fit.truncation.max((worst + absolute_error) / fit.allowance * standard.error);
        }
        (worst <= fit.allowance).then_some(fit)
    }
}
