//! The total mass of any run of pieces, from a tree of sums: a difference of running sums would cancel.

use std::ops::Range;

use crate::arithmetic::Wide;
use crate::error::Result;

/// An integral and its error, both times `2^exponent`.
#[derive(Clone, Copy)]
struct Mass {
    value: f64,
    error: f64,
    exponent: i64,
}

impl Mass {
    const ZERO: Self = Self { value: 0.0, error: 0.0, exponent: Wide::ZERO.exponent() };

    /// Exponents are rounded up to a coarse step, so that most sums need no scaling.
    fn new([value, error]: [Wide; 2]) -> Self {
        let exponent = ((value.exponent().max(error.exponent()) - 64) | 127) + 64;
        let scaled = |x: Wide| x.mantissa() * Wide::two_to(x.exponent() - exponent);
        Self { value: scaled(value), error: scaled(error), exponent }
    }

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        if self.exponent == other.exponent {
            return Self { value: self.value + other.value, error: self.error + other.error, ..self };
        }
        let exponent = self.exponent.max(other.exponent);
        let (own, theirs) = (Wide::two_to(self.exponent - exponent), Wide::two_to(other.exponent - exponent));
        Self {
            value: self.value * own + other.value * theirs,
            error: self.error * own + other.error * theirs,
            exponent,
        }
    }
}

/// Node `i` is the sum of nodes `2i` and `2i + 1`, and the second half are the pieces.
pub struct MassTree(Vec<Mass>);

impl MassTree {
    /// `mass` gives a piece's integral and its error.
    pub fn new(count: usize, mass: impl Fn(usize) -> Result<[Wide; 2]>) -> Result<Self> {
        let mut tree = vec![Mass::ZERO; 2 * count];
        for node in (1..2 * count).rev() {
            tree[node] =
                if node >= count { Mass::new(mass(node - count)?) } else { tree[2 * node].plus(tree[2 * node + 1]) };
        }
        Ok(Self(tree))
    }

    /// The integral over some pieces, and its error.
    pub fn sum(&self, pieces: Range<usize>) -> [Wide; 2] {
        let count = self.0.len() / 2;
        let (mut sum, mut from, mut to) = (Mass::ZERO, pieces.start + count, pieces.end + count);
        while from < to {
            if from % 2 == 1 {
                sum = sum.plus(self.0[from]);
            }
            if to % 2 == 1 {
                sum = sum.plus(self.0[to - 1]);
            }
            (from, to) = (from.div_ceil(2), to / 2);
        }
        [Wide::new(sum.value, sum.exponent), Wide::new(sum.error, sum.exponent)]
    }
}
