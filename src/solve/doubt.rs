//! Weighs the slack of float messages: how much it may change an integral that was computed from them.
//!
//! Doubt is passed like a message. An edge's is its own slack against the opposite message, plus that of the edges
//! behind it. So a little slack somewhere costs only the messages on the way to it.

use super::{Engine, Message, Mode};
use crate::arithmetic::Wide;
use crate::error::Result;
use crate::model::Map;
use crate::piecewise::Scalar;
use crate::plan::Edge;
use crate::runtime::Control;

/// Up to this many edges are weighed one by one.
const FEW: usize = 8;

/// How doubt is reckoned.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Reckoning {
    /// Whether weights change sign, so that the small errors of every message count too.
    is_signed: bool,
    /// Whether the messages that evidence does not alter keep their earlier doubt, times the most that it can grow.
    inherits: bool,
}

impl<F: Mode> Engine<F> {
    /// Completes the error of an integral of the messages along some edges, with an integrand of at most `magnitude`.
    pub fn settle(&self, value: F::Scalar, edges: &[Edge], magnitude: Wide, control: &Control) -> Result<F::Scalar> {
        let doubt = self.doubt(&value, edges, magnitude, control)?;
        Ok(F::settled(value, doubt))
    }

    /// What slack may add to such an integral.
    pub fn doubt(&self, value: &F::Scalar, edges: &[Edge], magnitude: Wide, control: &Control) -> Result<Wide> {
        let Some(estimate) = F::estimate(value).filter(|_| !value.is_zero()) else { return Ok(Wide::ZERO) };
        let mut is_signed = false;
        for &edge in edges {
            is_signed |= self.message(edge, control)?.marks().negative;
        }
        // An observation multiplies by a point mass, which has no bound.
        if !self.plan.changed.is_empty() && self.plan.observed.is_empty() {
            let doubt = self.doubt_along(edges, Reckoning { is_signed, inherits: true }, control)? * magnitude;
            if doubt <= estimate.value.abs() * (control.options().tolerance / 16.0) {
                return Ok(doubt);
            }
        }
        Ok(self.doubt_along(edges, Reckoning { is_signed, inherits: false }, control)? * magnitude)
    }

    fn doubt_along(&self, edges: &[Edge], reckoning: Reckoning, control: &Control) -> Result<Wide> {
        let known = if self.plan.changed.is_empty() { &self.base.doubts } else { &self.doubts };
        let (mut pending, mut open, mut doubtful) = (edges.to_vec(), Vec::new(), Vec::new());
        while let Some(edge) = pending.pop() {
            control.tick()?;
            if known.get(&(edge, reckoning)).is_some() {
                continue;
            }
            let message = self.message(edge, control)?;
            if reckoning.inherits && !self.plan.alters(edge) {
                let earlier = Reckoning { is_signed: message.marks().negative, inherits: false };
                let base = Self::over(self.base.clone(), self.base.plan.clone(), 0);
                let doubt = base.doubt_along(&[edge], earlier, control)? * self.plan.gain;
                known.lock().insert((edge, reckoning), doubt);
            } else if reckoning.is_signed || message.marks().slack {
                open.push(edge);
                doubtful
                    .extend((reckoning.is_signed || matches!(message, Message::Functions(_, Some(_)))).then_some(edge));
                pending.extend(self.plan.tree.edges_behind(edge));
            }
        }
        doubtful.sort_unstable_by_key(|edge| edge.index());
        let own: Map<Edge, Wide> = doubtful.iter().copied().zip(self.weigh_all(&doubtful, control)?).collect();
        let add = |sum: Wide, edge: Edge| sum + known.get(&(edge, reckoning)).unwrap_or(Wide::ZERO);
        for &edge in open.iter().rev() {
            control.tick()?;
            let doubt = self.plan.tree.edges_behind(edge).fold(own.get(&edge).copied().unwrap_or(Wide::ZERO), add);
            known.lock().insert((edge, reckoning), doubt);
        }
        Ok(edges.iter().copied().fold(Wide::ZERO, add))
    }

    fn weigh_all(&self, edges: &[Edge], control: &Control) -> Result<Vec<Wide>> {
        if edges.len() <= FEW {
            return edges.iter().map(|&edge| self.weigh(edge, control)).collect();
        }
        let place = |edge: &Edge| (edge.child(), smallvec::smallvec![*edge, edge.reversed()]);
        self.batch(edges, control, place, |engine, &edge| engine.weigh(edge, control))
    }

    /// What the errors of one message may do to its product with the opposite one.
    fn weigh(&self, edge: Edge, control: &Control) -> Result<Wide> {
        let Message::Functions(own, slack) = self.message(edge, control)? else { return Ok(Wide::ZERO) };
        let Message::Functions(opposite, _) = self.message(edge.reversed(), control)? else { return Ok(Wide::ZERO) };
        let mut sum = Wide::ZERO;
        for (place, slack) in slack.iter().flat_map(|slack| slack.iter()) {
            sum = sum
                + opposite[*place].as_float().map_or(Ok(Wide::ZERO), |opposite| slack.overlap(opposite, control))?;
        }
        for (own, opposite) in own.iter().filter_map(F::as_float).zip(opposite.iter().filter_map(F::as_float)) {
            sum = sum + own.cancellation(opposite, control)?;
        }
        Ok(sum)
    }
}
