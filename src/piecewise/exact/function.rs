//! A piecewise polynomial as a list of breakpoints, each with the piece that follows it or the jump to that piece.
//!
//! A piece of a message sums the integrals over all earlier pieces, so its denominator is a multiple of all of
//! theirs. The jump from one piece to the next involves only the lines that carried that one breakpoint. In powers of
//! the distance from the breakpoint it also has few terms, since each integration raises the lowest power. So
//! operations work on jumps where they can, and add them up only where they must.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::calculus::Origin;
use super::polynomial::Polynomial;
use crate::arithmetic::Rational;
use crate::control::Control;
use crate::error::Result;
use crate::model::Map;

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
pub struct Function(Arc<Inner>);

#[derive(Debug, Default)]
struct Inner {
    breakpoints: Vec<Breakpoint>,
    /// For aligned blocks of breakpoints, how many orders of their steps have been added up, and the sum.
    blocks: Mutex<Map<Range<usize>, (usize, Arc<Polynomial>)>>,
}

impl Function {
    /// Computes `count` breakpoints in order, within the memory limit, and drops those that plainly change nothing.
    pub(super) fn build(
        count: usize,
        control: &Control,
        compute: impl Fn(usize) -> Result<Breakpoint> + Sync,
    ) -> Result<Self> {
        let bytes = AtomicUsize::new(0);
        let counted = |index| {
            control.tick()?;
            let breakpoint = compute(index)?;
            control.fits(bytes.fetch_add(breakpoint.bytes(), Relaxed))?;
            Ok(breakpoint)
        };
        let mut breakpoints = (0..count).map(counted).collect::<Result<Vec<_>>>()?;
        let mut in_gap = true;
        breakpoints.retain(|breakpoint| match breakpoint.stored_jump() {
            Some(jump) if jump.is_zero() => false,
            _ => !(std::mem::replace(&mut in_gap, breakpoint.starts_gap()) && in_gap),
        });
        breakpoints.shrink_to_fit();
        Ok(Self(Arc::new(Inner { breakpoints, blocks: Mutex::default() })))
    }

    pub(super) fn breakpoints(&self) -> &[Breakpoint] {
        &self.0.breakpoints
    }

    /// The piece just left of `x`.
    pub(super) fn piece_before(&self, x: &Rational) -> usize {
        self.breakpoints().partition_point(|breakpoint| breakpoint.position < *x)
    }

    /// The piece just right of `x`.
    pub(super) fn piece_after(&self, x: &Rational) -> usize {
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
    pub(super) fn piece(&self, index: usize, control: &Control) -> Result<&Polynomial> {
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
    pub(super) fn difference(&self, index: usize, control: &Control) -> Result<Polynomial> {
        let breakpoint = &self.breakpoints()[index];
        match &breakpoint.change {
            Change::Whole { right, .. } => right.minus(self.piece(index, control)?, control),
            Change::Jump(jump) => jump.shifted(&-&breakpoint.position, control),
        }
    }

    /// The jump at a breakpoint, in powers of the distance from it.
    pub(super) fn jump(&self, index: usize, control: &Control) -> Result<&Polynomial> {
        let breakpoint = &self.breakpoints()[index];
        if let Some(jump) = breakpoint.stored_jump().or(breakpoint.converted.get()) {
            return Ok(jump);
        }
        let jump = self.difference(index, control)?.shifted(&breakpoint.position, control)?.reduced(control)?;
        Ok(breakpoint.converted.get_or_init(|| jump))
    }

    /// The sum of the steps at some breakpoints, for each order.
    ///
    /// A step is how far the antiderivatives of `x^order` times the pieces, each 0 at 0, jump at a breakpoint.
    pub(super) fn steps(
        &self,
        breakpoints: Range<usize>,
        orders: Range<usize>,
        control: &Control,
    ) -> Result<Polynomial> {
        let mut start = breakpoints.start;
        let blocks = std::iter::from_fn(|| {
            let size = 1 << (breakpoints.end - start).checked_ilog2()?.min(start.trailing_zeros());
            start += size;
            Some(self.block(start - size..start, orders.clone(), control))
        });
        Polynomial::sum(blocks, control)
    }

    /// The same for an aligned block. Sums from order 0 are kept, so a query adds up only a few of them.
    fn block(&self, block: Range<usize>, orders: Range<usize>, control: &Control) -> Result<Polynomial> {
        let blocks = || self.0.blocks.lock().unwrap_or_else(PoisonError::into_inner);
        let kept = blocks().get(&block).filter(|kept| orders.start == 0 && kept.0 >= orders.end).cloned();
        if let Some((_, sum)) = kept {
            return Ok(sum.truncated(orders.end));
        }
        control.tick()?;
        let (first, middle) = (&self.breakpoints()[block.start], block.start.midpoint(block.end));
        let sum = if block.len() > 1 {
            let left = self.block(block.start..middle, orders.clone(), control)?;
            left.plus(&self.block(middle..block.end, orders.clone(), control)?, control)?
        } else if let Some(jump) = first.stored_jump() {
            jump.integrals(Origin::End, &first.position, orders.clone(), control)?
        } else {
            self.difference(block.start, control)?.integrals(Origin::Zero, &first.position, orders.clone(), control)?
        };
        if orders.start == 0 {
            blocks().insert(block, (orders.end, Arc::new(sum.clone())));
        }
        Ok(sum)
    }
}
