//! Weighs the slack of float messages: how much it may change the integral of the whole model.

use super::{Engine, Message, Mode};
use crate::arithmetic::Wide;
use crate::control::Control;
use crate::error::Result;
use crate::plan::Edge;

/// A walk over more altered messages than this gives way to the sum over all, which is then kept.
const LONGEST_WALK: usize = 256;

impl<F: Mode> Engine<F> {
    /// Completes the error of an integral that was computed at a clique, with an integrand of at most `magnitude`.
    pub fn settle(&self, value: F::Scalar, clique: u32, magnitude: Wide, control: &Control) -> Result<F::Scalar> {
        let doubt = self.doubt(&value, clique, magnitude, control)?;
        Ok(F::settled(value, doubt))
    }

    /// What slack may add to such an integral.
    pub fn doubt(&self, value: &F::Scalar, clique: u32, magnitude: Wide, control: &Control) -> Result<Wide> {
        let is_marked = F::estimate(value).is_some_and(|estimate| estimate.marks.any());
        if is_marked { self.doubt_at(value, clique, magnitude, control) } else { Ok(Wide::ZERO) }
    }

    /// What slack in the messages into a clique may add to a value, whatever that was computed from.
    pub fn doubt_at(&self, value: &F::Scalar, clique: u32, magnitude: Wide, control: &Control) -> Result<Wide> {
        let Some(estimate) = F::estimate(value) else { return Ok(Wide::ZERO) };
        let negligible = estimate.value.abs() * (control.options().tolerance / 16.0);
        match self.quick_doubt(clique, control)?.map(|doubt| doubt * magnitude) {
            Some(doubt) if self.plan.changed.is_empty() || doubt <= negligible => Ok(doubt),
            _ => Ok(self.whole_doubt(control)? * magnitude),
        }
    }

    /// A bound from the altered messages into a clique, and from the base's doubt for the others.
    fn quick_doubt(&self, clique: u32, control: &Control) -> Result<Option<Wide>> {
        let (mut pending, mut altered, mut inherits) =
            (self.plan.tree.edges_into(clique).collect::<Vec<_>>(), Vec::new(), false);
        while let Some(edge) = pending.pop() {
            if !self.plan.alters(edge) {
                inherits |= self.message(edge, control)?.marks().any();
            } else if self.message(edge, control)?.marks().any() {
                altered.push(edge);
                pending.extend(self.plan.tree.edges_behind(edge));
            }
            if altered.len() > LONGEST_WALK {
                return Ok(None);
            }
        }
        altered.sort_by_key(|edge| edge.index());
        let inherited = match self.base.doubt.get() {
            _ if !inherits => Wide::ZERO,
            Some(doubt) => *doubt,
            None => {
                let doubt = Self::over(self.base.clone(), self.base.plan.clone(), 0).whole_doubt(control)?;
                *self.base.doubt.get_or_init(|| doubt)
            }
        };
        Ok(Some(inherited * self.plan.gain + self.weigh(&altered, control)?))
    }

    /// The doubt from all messages, in both directions.
    fn whole_doubt(&self, control: &Control) -> Result<Wide> {
        if let Some(doubt) = self.doubt.get() {
            return Ok(*doubt);
        }
        let edges: Vec<Edge> = (1..self.plan.tree.cliques.len() as u32)
            .flat_map(|child| [Edge::upward(child), Edge::downward(child)])
            .collect();
        let doubt = self.weigh(&edges, control)?;
        Ok(*self.doubt.get_or_init(|| doubt))
    }

    fn weigh(&self, edges: &[Edge], control: &Control) -> Result<Wide> {
        let place = |edge: &Edge| (edge.child(), smallvec::smallvec![*edge, edge.reversed()]);
        let weights = self.batch(edges, control, place, |engine, &edge| {
            let (Message::Functions(own, slack), Message::Functions(opposite, _)) =
                (engine.message(edge, control)?, engine.message(edge.reversed(), control)?)
            else {
                return Ok(Wide::ZERO);
            };
            let mut sum = Wide::ZERO;
            for (place, slack) in slack.iter().flat_map(|slack| slack.iter()) {
                sum = sum
                    + opposite[*place]
                        .as_float()
                        .map_or(Ok(Wide::ZERO), |opposite| slack.overlap(opposite, control))?;
            }
            for (own, opposite) in own.iter().filter_map(F::as_float).zip(opposite.iter().filter_map(F::as_float)) {
                sum = sum + own.cancellation(opposite, control)?;
            }
            Ok(sum)
        })?;
        Ok(weights.into_iter().fold(Wide::ZERO, |sum, weight| sum + weight))
    }
}
