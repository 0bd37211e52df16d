//! A piecewise polynomial as a list of breakpoints, each with the piece that follows it or the jump to that piece.
//!
//! A piece of a message sums the integrals over all earlier pieces, so its denominator is a multiple of all of
//! theirs. The jump from one piece to the next involves only the lines that carried that one breakpoint. In powers of
//! the distance from the breakpoint it also has few terms, since each integration raises the lowest power. So
//! operations work on jumps where they can, and add them up only where they must.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};

use super::polynomial::Polynomial;
use super::steps::Kept;
use crate::arithmetic::Rational;
use crate::error::Result;
use crate::runtime::{Control, threads};

static ZERO: Polynomial = Polynomial::ZERO;

/// How a function changes at a breakpoint.
#[derive(Debug)]
pub enum Change {
    /// The piece on the right, in powers of `x`. After a jump the piece on the left comes too, which spares adding up
    /// all the jumps before it.
    Whole { left: Option<Polynomial>, right: Polynomial },
    /// The piece on the right less the piece on the left, in powers of `x - position`.
    Jump(Polynomial),
}

#[derive(Debug)]
pub struct Breakpoint {
    pub position: Rational,
    pub change: Change,
    /// The jump to a whole piece, or the piece after a jump, once it has been needed.
    converted: OnceLock<Polynomial>,
}

impl Breakpoint {
    pub fn new(position: &Rational, change: Change) -> Self {
        Self { position: position.clone(), change, converted: OnceLock::new() }
    }

    pub fn stored_jump(&self) -> Option<&Polynomial> {
        if let Change::Jump(jump) = &self.change { Some(jump) } else { None }
    }

    /// Whether the piece on the right is stored as 0.
    pub fn starts_gap(&self) -> bool {
        matches!(&self.change, Change::Whole { right, .. } if right.is_zero())
    }

    pub fn polynomials(&self) -> impl Iterator<Item = &Polynomial> {
        match &self.change {
            Change::Whole { left, right } => left.iter().chain([right]),
            Change::Jump(jump) => None.iter().chain([jump]),
        }
    }

    pub fn bytes(&self) -> usize {
        size_of::<Self>() + self.position.bits() / 8 + self.polynomials().map(Polynomial::bytes).sum::<usize>()
    }
}

/// A piecewise polynomial with exact coefficients.
///
/// Piece `i` lies left of breakpoint `i`; the first and the last piece are 0. No stored jump is 0, and no gap starts
/// within another, so only the function 0 has no breakpoints.
#[derive(Clone, Debug, Default)]
pub struct Pieces(Arc<Inner>);

#[derive(Debug, Default)]
struct Inner {
    breakpoints: Vec<Breakpoint>,
    bytes: usize,
    steps: Kept,
}

impl Pieces {
    /// Computes `count` breakpoints in order, within the memory limit, and drops those that plainly change nothing.
    pub fn build(
        count: usize,
        control: &Control,
        compute: impl Fn(usize) -> Result<Breakpoint> + Sync,
    ) -> Result<Self> {
        let bytes = AtomicUsize::new(0);
        let counted = |&index: &usize| {
            let breakpoint = compute(index)?;
            control.fits(bytes.fetch_add(breakpoint.bytes(), Relaxed))?;
            Ok(breakpoint)
        };
        let mut breakpoints = threads::map(&Vec::from_iter(0..count), control, counted)?;
        let mut in_gap = true;
        breakpoints.retain(|breakpoint| match breakpoint.stored_jump() {
            Some(jump) if jump.is_zero() => false,
            _ => !(std::mem::replace(&mut in_gap, breakpoint.starts_gap()) && in_gap),
        });
        breakpoints.shrink_to_fit();
        let bytes = breakpoints.iter().map(Breakpoint::bytes).sum();
        Ok(Self(Arc::new(Inner { breakpoints, bytes, steps: Kept::default() })))
    }

    pub fn breakpoints(&self) -> &[Breakpoint] {
        &self.0.breakpoints
    }

    pub fn bytes(&self) -> usize {
        self.0.bytes
    }

    /// The piece just left of `x`.
    pub fn piece_before(&self, x: &Rational) -> usize {
        self.breakpoints().partition_point(|breakpoint| breakpoint.position < *x)
    }

    /// The piece just right of `x`.
    pub fn piece_after(&self, x: &Rational) -> usize {
        self.breakpoints().partition_point(|breakpoint| breakpoint.position <= *x)
    }

    /// A piece's polynomial, if that takes no work.
    fn known_piece(&self, index: usize) -> Option<&Polynomial> {
        let (before, after) = self.breakpoints().split_at(index);
        let Some(start) = before.last() else { return Some(&ZERO) };
        match (&start.change, after.first().map(|end| &end.change)) {
            (Change::Whole { right, .. }, _) => Some(right),
            (_, Some(Change::Whole { left: Some(left), .. })) => Some(left),
            _ => start.converted.get(),
        }
    }

    /// The polynomial of a piece, in powers of `x`: the nearest known piece, and the jumps between the two.
    pub fn piece(&self, index: usize, control: &Control) -> Result<&Polynomial> {
        if let Some(piece) = self.known_piece(index) {
            return Ok(piece);
        }
        let breakpoints = self.breakpoints();
        let later =
            breakpoints[index..].iter().zip(index + 1..).map_while(|(end, next)| end.stored_jump().and(Some(next)));
        let neighbours = (0..index).rev().zip(later.map(Some).chain(std::iter::repeat(None)));
        let (nearest, known) = (neighbours.flat_map(|(earlier, later)| [Some(earlier), later]).flatten())
            .find_map(|other| Some((other, self.known_piece(other)?)))
            .expect("the first piece is known");
        let between = breakpoints[nearest.min(index)..nearest.max(index)].iter().map(|breakpoint| {
            breakpoint.stored_jump().expect("a whole piece is known").shifted(&-&breakpoint.position, control)
        });
        let jumps = Polynomial::sum(between, control)?;
        let piece = if nearest < index { known.plus(&jumps, control) } else { known.minus(&jumps, control) };
        let piece = piece?.reduced(control)?;
        Ok(breakpoints[index - 1].converted.get_or_init(|| piece))
    }

    /// The jump at a breakpoint, in powers of `x`.
    pub fn difference(&self, index: usize, control: &Control) -> Result<Polynomial> {
        let breakpoint = &self.breakpoints()[index];
        match &breakpoint.change {
            Change::Whole { right, .. } => right.minus(self.piece(index, control)?, control),
            Change::Jump(jump) => jump.shifted(&-&breakpoint.position, control),
        }
    }

    /// The jump at a breakpoint, in powers of the distance from it.
    pub fn jump(&self, index: usize, control: &Control) -> Result<&Polynomial> {
        let breakpoint = &self.breakpoints()[index];
        if let Some(jump) = breakpoint.stored_jump().or(breakpoint.converted.get()) {
            return Ok(jump);
        }
        let jump = self.difference(index, control)?.shifted(&breakpoint.position, control)?.reduced(control)?;
        Ok(breakpoint.converted.get_or_init(|| jump))
    }

    pub fn kept_steps(&self) -> &Kept {
        &self.0.steps
    }
}
