//! Bounds how much the absolute errors of float messages may change an integral that was computed from them.
//!
//! This propagated error is passed like a message. That of an edge is the integral of its own absolute error times the
//! opposite message, plus that of the edges behind it. So one inexact message costs only the messages on the way to it.

use super::{Engine, Message, Mode};
use crate::arithmetic::Wide;
use crate::error::{ErrorKind, Result};
use crate::model::Map;
use crate::piecewise::Scalar;
use crate::plan::Edge;
use crate::runtime::Control;

/// Up to this many edges are weighed one by one.
const FEW: usize = 8;

/// How errors are propagated.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Reckoning {
    /// Whether weights change sign, so that the small errors of every message count too.
    is_signed: bool,
    /// Whether an edge that evidence does not alter keeps the error that it had before, times a bound on the evidence.
    /// That is cruder than weighing it anew, but needs no new opposite messages.
    inherits: bool,
}

impl<F: Mode> Engine<F> {
    /// Completes the error of an integral of the messages along some edges, with an integrand of at most `magnitude`.
    pub fn with_propagated_error(
        &self,
        value: F::Scalar,
        edges: &[Edge],
        magnitude: Wide,
        control: &Control,
    ) -> Result<F::Scalar> {
        let propagated = self.propagated_error(&value, edges, magnitude, control)?;
        Ok(F::with_error(value, propagated))
    }

    /// What absolute errors may add to such an integral.
    pub fn propagated_error(
        &self,
        value: &F::Scalar,
        edges: &[Edge],
        magnitude: Wide,
        control: &Control,
    ) -> Result<Wide> {
        let Some(estimate) = F::estimate(value).filter(|_| !value.is_zero()) else { return Ok(Wide::ZERO) };
        let is_signed = self.is_signed(edges, control)?;
        let outside = self.outside(control)? * magnitude;
        if self.plan.is_in_flux && !is_signed {
            match self.carried_error(edges, control) {
                Err(error) if error.kind() == ErrorKind::Inaccurate => {}
                carried => return Ok(carried? * magnitude + outside),
            }
        }
        if !self.plan.changed.is_empty() && self.plan.gain.is_some() {
            let propagated = self.error_along(edges, Reckoning { is_signed, inherits: true }, control)? * magnitude;
            if propagated <= estimate.value.abs() * (control.options().tolerance / 16.0) {
                return Ok(propagated + outside);
            }
        }
        Ok(self.error_along(edges, Reckoning { is_signed, inherits: false }, control)? * magnitude + outside)
    }

    /// Whether a negative weight lies behind any of some edges.
    pub(super) fn is_signed(&self, edges: &[Edge], control: &Control) -> Result<bool> {
        edges.iter().try_fold(false, |is_signed, &edge| Ok(is_signed || self.message(edge, control)?.marks().negative))
    }

    fn error_along(&self, edges: &[Edge], reckoning: Reckoning, control: &Control) -> Result<Wide> {
        let known = if self.plan.changed.is_empty() { &self.base.propagated } else { &self.propagated };
        let (mut pending, mut open, mut inexact) = (edges.to_vec(), Vec::new(), Vec::new());
        while let Some(edge) = pending.pop() {
            control.tick()?;
            if known.get(&(edge, reckoning)).is_some() {
                continue;
            }
            let message = self.message(edge, control)?;
            if let Some(gain) = self.plan.gain.filter(|_| reckoning.inherits && !self.plan.alters(edge)) {
                let earlier = Reckoning { is_signed: message.marks().negative, inherits: false };
                let base = Self::over(self.base.clone(), self.base.plan.clone(), 0);
                let propagated = base.error_along(&[edge], earlier, control)? * gain;
                known.lock().insert((edge, reckoning), propagated);
            } else if reckoning.is_signed || message.marks().absolute {
                open.push(edge);
                inexact
                    .extend((reckoning.is_signed || matches!(message, Message::Functions(_, Some(_)))).then_some(edge));
                pending.extend(self.plan.edges_behind(edge));
            }
        }
        inexact.sort_unstable_by_key(|edge| edge.index());
        let own: Map<Edge, Wide> = inexact.iter().copied().zip(self.weigh_all(&inexact, control)?).collect();
        let add = |sum: Wide, edge: Edge| sum + known.get(&(edge, reckoning)).unwrap_or(Wide::ZERO);
        for &edge in open.iter().rev() {
            control.tick()?;
            let propagated = self.plan.edges_behind(edge).fold(own.get(&edge).copied().unwrap_or(Wide::ZERO), add);
            known.lock().insert((edge, reckoning), propagated);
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
        let message = self.message(edge, control)?;
        let Message::Functions(own, _) = &message else { return Ok(Wide::ZERO) };
        let opposite = self.message(edge.reversed(), control)?;
        let mut sum = message.absolute_error().map_or(Ok(Wide::ZERO), |error| error.overlap(&opposite, control))?;
        let Message::Functions(opposite, _) = opposite else { return Ok(sum) };
        for (own, opposite) in own.iter().filter_map(F::as_float).zip(opposite.iter().filter_map(F::as_float)) {
            sum = sum + own.cancellation(opposite, control)?;
        }
        Ok(sum)
    }
}
