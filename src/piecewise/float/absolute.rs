//! Accounts for the absolute errors of a message: those that are not small against its own values.
//!
//! Carrying bounds on such errors from message to message would inflate them exponentially. But an error `e` in a
//! message changes Z by the integral of `e` times the true opposite message. So a stored message sets its absolute
//! error aside, and the solver weighs it once the opposite message is known.
//!
//! That needs an opposite message which has left nothing out. So a stored message is also raised by its absolute
//! error, and a tail that was dropped becomes a floor above it. Sums, products and integrals keep order, so every
//! message then lies above the true one.

use super::Function;
use super::build::Builder;
use super::fit::Standard;
use super::lanes::Lanes;
use super::measure::Measure;
use super::piece::Piece;
use super::scalar::Accuracy;
use crate::arithmetic::Wide;
use crate::error::Result;
use crate::runtime::Control;

impl Function {
    /// Removes the absolute error, and returns it as a function, if there is any.
    pub fn take_absolute_error(&mut self, control: &Control) -> Option<Self> {
        self.pieces.iter().find(|piece| piece.absolute_error > 0.0)?;
        self.accuracy.marks.absolute = true;
        let mut error = Builder::new(self.breakpoints[0], 4, Accuracy::default());
        let mut follows_floor = false;
        for (piece, end) in self.pieces.iter_mut().zip(&self.breakpoints[1..]) {
            let absolute_error = f64::from(std::mem::take(&mut piece.absolute_error));
            let is_floor = absolute_error > 0.0 && piece.is_dropped();
            if is_floor || follows_floor {
                piece.smoothness = 0;
            }
            follows_floor = is_floor;
            let bound = Piece { coefficients: Lanes::only_first(2.0 * absolute_error), length: 1, ..*piece };
            error.push(if absolute_error > 0.0 { &bound } else { &Piece::GAP }, *end);
            // Where weights change sign nothing keeps order, and a floor serves only to keep a tail's magnitude in sight.
            if control.refinement().raises && (is_floor || absolute_error > 0.0 && !self.accuracy.marks.negative) {
                piece.coefficients.0[0] += absolute_error;
                piece.length = piece.length.max(1);
            } else if is_floor {
                *piece = Piece::dropped(Wide::ZERO);
            }
        }
        Some(error.finish())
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
