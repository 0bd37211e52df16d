//! Adds up a function's steps, from which all of its integrals follow.
//!
//! On each piece, take the antiderivative of `x^order` times the piece that is 0 at 0. The step at a breakpoint is
//! how far those jump there. Steps are added in a binary tree of aligned blocks, where neighbours have nearly the same
//! denominator, and the tree is kept, so that a query adds up only a few blocks.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use super::calculus::Origin;
use super::pieces::Pieces;
use super::polynomial::Polynomial;
use crate::error::Result;
use crate::model::Map;
use crate::runtime::{Control, threads};

/// A block is kept only if this many of its size cover the function, which bounds the memory for a large one.
const MOST_BLOCKS: usize = 512;
/// How many parts a large block has, for threads to share.
const PARTS: usize = 16;

/// For each block of breakpoints, how many orders from 0 have been added up, and the sums.
pub type Kept = Mutex<Map<Range<usize>, (usize, Polynomial)>>;

impl Pieces {
    /// The sum of the steps at some breakpoints, for each order.
    pub fn steps(&self, breakpoints: Range<usize>, orders: Range<usize>, control: &Control) -> Result<Polynomial> {
        let mut start = breakpoints.start;
        let blocks = std::iter::from_fn(|| {
            let size = 1 << (breakpoints.end - start).checked_ilog2()?.min(start.trailing_zeros());
            start += size;
            Some(self.block(start - size..start, &orders, control))
        });
        Polynomial::sum(blocks, control)
    }

    fn block(&self, block: Range<usize>, orders: &Range<usize>, control: &Control) -> Result<Polynomial> {
        if orders.start > 0 || block.len() * MOST_BLOCKS < self.breakpoints().len() {
            return self.add_up(block, orders, control);
        }
        let kept = || self.kept_steps().lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, sum)) = kept().get(&block).filter(|kept| kept.0 >= orders.end) {
            return Ok(sum.truncated(orders.end));
        }
        let sum = self.add_up(block.clone(), orders, control)?;
        kept().insert(block, (orders.end, sum.clone()));
        Ok(sum)
    }

    fn add_up(&self, block: Range<usize>, orders: &Range<usize>, control: &Control) -> Result<Polynomial> {
        control.tick()?;
        if block.len() >= 2 * PARTS {
            let size = block.len() / PARTS;
            let starts = Vec::from_iter(block.step_by(size));
            let parts = threads::map(&starts, control, |&start| self.block(start..start + size, orders, control))?;
            return Polynomial::sum(parts.into_iter().map(Ok), control);
        }
        if block.len() > 1 {
            let middle = block.start.midpoint(block.end);
            let left = self.block(block.start..middle, orders, control)?;
            return left.plus(&self.block(middle..block.end, orders, control)?, control);
        }
        let breakpoint = &self.breakpoints()[block.start];
        match breakpoint.stored_jump() {
            Some(jump) => jump.integrals(Origin::End, &breakpoint.position, orders.clone(), control),
            None => {
                let difference = self.difference(block.start, control)?;
                difference.integrals(Origin::Zero, &breakpoint.position, orders.clone(), control)
            }
        }
    }
}
