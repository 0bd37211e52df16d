//! Accounts for the errors of a message that are not small against its own values.
//!
//! Carrying bounds on such errors from message to message would inflate them exponentially. But an error `e` in a
//! message changes Z by the integral of `e` times the opposite message. So a stored message sets its slack aside, and
//! the solver weighs it once the opposite message is known.

use super::Function;
use super::build::Builder;
use super::fit::Standard;
use super::lanes::Lanes;
use super::measure::Measure;
use super::piece::Piece;
use super::scalar::Accuracy;
use crate::arithmetic::Wide;
use crate::control::Control;
use crate::error::Result;

impl Function {
    /// Removes the slack, and returns it as a function if there is any.
    pub fn take_slack(&mut self) -> Option<Self> {
        self.pieces.iter().find(|piece| piece.slack > 0.0)?;
        self.accuracy.marks.slack = true;
        let mut slack = Builder::new(self.breakpoints[0], 4, Accuracy::default());
        for (piece, end) in self.pieces.iter_mut().zip(&self.breakpoints[1..]) {
            let coefficients = Lanes::only_first(piece.slack.into());
            slack.push(
                &if piece.slack > 0.0 { Piece { coefficients, length: 1, slack: 0.0, ..*piece } } else { Piece::GAP },
                *end,
            );
            *piece = if piece.is_dropped() { Piece::dropped(Wide::ZERO) } else { Piece { slack: 0.0, ..*piece } };
        }
        Some(slack.finish())
    }

    /// The integral of the magnitude of a product.
    pub fn overlap(&self, other: &Self, control: &Control) -> Result<Wide> {
        Ok(Measure::new(&[(self, Some(other))], 0, control)?.size())
    }

    /// What a message's small relative error may do to its product with the opposite one, if weights change sign.
    pub fn cancellation(&self, opposite: &Self, control: &Control) -> Result<Wide> {
        if !self.accuracy.marks.join(opposite.accuracy.marks).negative {
            return Ok(Wide::ZERO);
        }
        Ok(self.overlap(opposite, control)? * Standard::of(control).bias())
    }
}
