//! Carries the absolute errors of float messages along with them, for plans that change again and again.
//!
//! Weighing an absolute error takes the opposite message, and each change alters all of those. But what the errors
//! behind an edge add to its message is linear in them, and so is a message itself: that of the source clique with one
//! incoming message replaced by its excess. This *excess* stays valid as long as the message does.
//! What lies beyond the window of a real joins it where that real is integrated out.

use super::engine::Kept;
use super::{Engine, Message, Mode};
use crate::arithmetic::Wide;
use crate::error::Result;
use crate::piecewise::Scalar;
use crate::plan::Edge;
use crate::runtime::{Control, Refinement};

impl<F: Mode> Engine<F> {
    /// What absolute errors may add to an integral of the messages along some edges, if no weight changes sign.
    pub(super) fn carried_error(&self, edges: &[Edge], control: &Control) -> Result<Wide> {
        let mut sum = Wide::ZERO;
        for &edge in edges {
            if let Some(excess) = self.excess(edge, control)? {
                sum = sum + excess.overlap(&self.message(edge.reversed(), control)?, control)?;
            }
        }
        Ok(sum)
    }

    /// A bound on what absolute errors add to the message along an edge, if there were any.
    fn excess(&self, edge: Edge, control: &Control) -> Result<Option<Message<F>>> {
        let mut pending = vec![edge];
        let may_have_one = |kept: &Kept<F>| kept.message.marks().absolute || self.plan.has_windows();
        while let Some(&next) = pending.last() {
            control.tick()?;
            let kept = self.kept(next, control)?;
            if kept.excess.get().is_none() && may_have_one(&kept) {
                let (mut excesses, waiting) = (Vec::new(), pending.len());
                for behind in self.plan.edges_behind(next) {
                    let behind_kept = self.kept(behind, control)?;
                    match behind_kept.excess.get() {
                        Some(excess) => excesses.extend(excess.clone().map(|excess| (behind, excess))),
                        None => pending.extend(may_have_one(&behind_kept).then_some(behind)),
                    }
                }
                if pending.len() > waiting {
                    continue;
                }
                let excess = self.send_excess(next, &kept.message, excesses, control)?;
                control.hold(excess.as_ref().map_or(0, Message::bytes))?;
                kept.excess.get_or_init(|| excess);
            }
            pending.pop();
        }
        Ok(self.kept(edge, control)?.excess.get().cloned().flatten())
    }

    fn send_excess(
        &self,
        edge: Edge,
        message: &Message<F>,
        excesses: Vec<(Edge, Message<F>)>,
        control: &Control,
    ) -> Result<Option<Message<F>>> {
        // A bound needs few digits.
        let coarse = &control.refined(Refinement { share: f64::INFINITY, raises: true, ..control.refinement() });
        let source = self.plan.source(edge);
        let mut parts = self.sent_from_outside(edge, coarse)?;
        for (inexact, excess) in excesses {
            let mut product = self.local(source, control)?;
            for behind in self.plan.edges_behind(edge) {
                let factor = if behind == inexact { excess.clone() } else { self.message(behind, control)? };
                product.absorb(&self.plan.separator(behind), factor);
            }
            parts.push(product.message(&self.plan.separator(edge), coarse)?);
        }
        parts.into_iter().try_fold(message.absolute_error(), |sum, part| match sum {
            Some(sum) => sum.plus(&part, coarse).map(Some),
            None => Ok(Some(part)),
        })
    }
}

impl<F: Mode> Message<F> {
    /// The absolute error that was set aside, as a message.
    pub(super) fn absolute_error(&self) -> Option<Self> {
        let Self::Functions(functions, Some(errors)) = self else { return None };
        let mut entries = vec![F::zero(); functions.len()];
        errors.iter().for_each(|(place, error)| entries[*place] = error.clone());
        Some(Self::Functions(entries.into(), None))
    }

    fn plus(&self, other: &Self, control: &Control) -> Result<Self> {
        match (self, other) {
            (Self::Scalars(own), Self::Scalars(theirs)) => {
                Ok(Self::Scalars(own.iter().zip(theirs.iter()).map(|(a, b)| a.plus(b)).collect()))
            }
            (Self::Functions(own, _), Self::Functions(theirs, _)) => {
                let sums = own.iter().zip(theirs.iter()).map(|(a, b)| a.plus(b, control));
                Self::stored(sums.collect::<Result<_>>()?, control)
            }
            _ => unreachable!("both lie over one separator"),
        }
    }

    /// A bound on the integral of the product with another message over the same separator.
    pub(super) fn overlap(&self, other: &Self, control: &Control) -> Result<Wide> {
        match (self, other) {
            (Self::Scalars(own), Self::Scalars(theirs)) => {
                let products = own.iter().zip(theirs.iter()).filter_map(|(a, b)| F::estimate(&a.times(b)));
                Ok(products.fold(Wide::ZERO, |sum, product| sum + product.value.abs() + product.error))
            }
            (Self::Functions(own, _), Self::Functions(theirs, _)) => {
                let mut pairs = own.iter().filter_map(F::as_float).zip(theirs.iter().filter_map(F::as_float));
                pairs.try_fold(Wide::ZERO, |sum, (a, b)| Ok(sum + a.overlap(b, control)?))
            }
            _ => unreachable!("both lie over one separator"),
        }
    }
}
