//! A piecewise polynomial as a list of breakpoints, each with the polynomial that follows it or the jump to that.
//!
//! A piece of a message sums the integrals over all earlier pieces, so its denominator is a multiple of all of
//! theirs. The jump from one piece to the next involves only the lines that carried that one breakpoint, and is
//! often ten times shorter. So operations work on jumps where they can, and add them up only where they must.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use super::polynomial::Polynomial;
use crate::arithmetic::Rational;
use crate::control::Control;
use crate::error::Result;

static ZERO: Polynomial = Polynomial::ZERO;

/// What a breakpoint says of the piece on its right.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// The polynomial itself.
    Whole,
    /// Its difference from the piece on the left.
    Jump,
}

#[derive(Debug)]
pub struct Breakpoint {
    pub position: Rational,
    pub form: Form,
    pub polynomial: Polynomial,
    /// The polynomial in the other form, once it has been needed.
    converted: OnceLock<Polynomial>,
}

impl Breakpoint {
    pub fn new(position: Rational, form: Form, polynomial: Polynomial) -> Self {
        Self { position, form, polynomial, converted: OnceLock::new() }
    }

    fn known(&self, form: Form) -> Option<&Polynomial> {
        if form == self.form { Some(&self.polynomial) } else { self.converted.get() }
    }

    fn bytes(&self) -> usize {
        size_of::<Self>() + self.position.bits() / 8 + self.polynomial.bytes()
    }
}

/// A piecewise polynomial with exact coefficients.
///
/// Piece `i` lies left of breakpoint `i`; the first and the last piece are 0. No stored jump is 0, and no stored
/// whole 0 follows another, so only the function 0 has no breakpoints.
#[derive(Clone, Debug, Default)]
pub struct Function(Arc<Vec<Breakpoint>>);

impl Function {
    /// Takes breakpoints in order, and drops those that plainly change nothing.
    pub(super) fn new(mut breakpoints: Vec<Breakpoint>) -> Self {
        let mut after_zero = true;
        breakpoints.retain_mut(|breakpoint| {
            let is_zero = breakpoint.polynomial.is_zero();
            if is_zero && (after_zero || breakpoint.form == Form::Jump) {
                return false;
            }
            if after_zero {
                breakpoint.form = Form::Whole;
            }
            after_zero = is_zero;
            true
        });
        Self(Arc::new(breakpoints))
    }

    /// Computes one breakpoint for each job, within the memory limit.
    pub(super) fn build<J: Sync>(
        jobs: &[J],
        control: &Control,
        compute: impl Fn(&J) -> Result<Breakpoint> + Sync,
    ) -> Result<Self> {
        let bytes = AtomicUsize::new(0);
        let counted = |job: &J| {
            control.tick()?;
            let breakpoint = compute(job)?;
            control.fits(bytes.fetch_add(breakpoint.bytes(), Relaxed))?;
            Ok(breakpoint)
        };
        jobs.iter().map(counted).collect::<Result<_>>().map(Self::new)
    }

    pub(super) fn breakpoints(&self) -> &[Breakpoint] {
        &self.0
    }

    pub(super) fn stored_bytes(&self) -> usize {
        self.0.iter().map(Breakpoint::bytes).sum()
    }

    /// The piece just left of `x`.
    pub(super) fn piece_before(&self, x: &Rational) -> usize {
        self.0.partition_point(|breakpoint| breakpoint.position < *x)
    }

    /// The piece just right of `x`.
    pub(super) fn piece_after(&self, x: &Rational) -> usize {
        self.0.partition_point(|breakpoint| breakpoint.position <= *x)
    }

    /// The polynomial of a piece.
    pub(super) fn piece(&self, index: usize, control: &Control) -> Result<&Polynomial> {
        let earlier = &self.0[..index];
        let Some(last) = earlier.last() else { return Ok(&ZERO) };
        if let Some(polynomial) = last.known(Form::Whole) {
            return Ok(polynomial);
        }
        let (start, whole) = (earlier.iter().enumerate().rev())
            .find_map(|(start, breakpoint)| Some((start, breakpoint.known(Form::Whole)?)))
            .expect("the first breakpoint is whole");
        let jumps = earlier[start + 1..].iter().map(|breakpoint| Ok(breakpoint.polynomial.clone()));
        let sum = whole.plus(&Polynomial::sum(jumps, control)?, control)?.reduced(control)?;
        Ok(last.converted.get_or_init(|| sum))
    }

    /// The piece right of a breakpoint less the piece left of it.
    pub(super) fn jump(&self, index: usize, control: &Control) -> Result<&Polynomial> {
        let breakpoint = &self.0[index];
        if let Some(jump) = breakpoint.known(Form::Jump) {
            return Ok(jump);
        }
        let left = self.piece(index, control)?;
        if left.is_zero() {
            return Ok(&breakpoint.polynomial);
        }
        let jump = breakpoint.polynomial.minus(left, control)?;
        Ok(breakpoint.converted.get_or_init(|| jump))
    }

    /// How far the antiderivatives of `x^order` times the pieces, each 0 at 0, jump at a breakpoint.
    pub(super) fn step(&self, index: usize, orders: Range<usize>, control: &Control) -> Result<Polynomial> {
        self.jump(index, control)?.integrals(&self.0[index].position, orders, control)
    }
}
