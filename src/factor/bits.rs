//! Assignments of a clique's Booleans as bits, and tables over some of them.

use crate::model::Var;

/// The mask of the first `count` bits.
pub fn all(count: usize) -> u64 {
    (1 << count) - 1
}

/// The bits of `some` among `booleans`.
pub fn mask(booleans: &[Var], some: &[Var]) -> u64 {
    some.iter().filter_map(|boolean| booleans.binary_search(boolean).ok()).fold(0, |mask, bit| mask | 1 << bit)
}

/// All assignments of the bits in `mask`, in the order of a table over them.
pub fn assignments(mask: u64) -> impl Iterator<Item = u64> {
    std::iter::successors(Some(0u64), move |&last| Some(last.wrapping_sub(mask) & mask).filter(|&next| next != 0))
}

/// The place of an assignment in a table over the bits in `mask`.
#[inline]
pub fn index(assignment: u64, mut mask: u64) -> usize {
    let (mut index, mut bit) = (0, 0);
    while mask != 0 {
        index |= (assignment >> mask.trailing_zeros() & 1) << bit;
        mask &= mask - 1;
        bit += 1;
    }
    index as usize
}

/// The Booleans of the bits in `mask`, with their values in an assignment.
pub fn members(booleans: &[Var], mask: u64, assignment: u64) -> impl Iterator<Item = (Var, bool)> {
    let chosen = booleans.iter().enumerate().filter(move |(bit, _)| mask >> bit & 1 == 1);
    chosen.map(move |(bit, &boolean)| (boolean, assignment >> bit & 1 == 1))
}
