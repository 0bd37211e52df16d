//! The limits on input. Each lies well above real use, and docs/accuracy.md lists them.

use crate::error::{Result, fail};

/// The most bytes in one input file or text.
pub const INPUT_BYTES: usize = 2 << 30;
/// The most terms in one formula, and the most arguments of all its terms together.
pub const TERMS: usize = 1 << 30;
/// The largest exponent of a power, and the highest order of a moment.
pub const EXPONENT: u32 = 1_000_000;
/// The highest degree of a term, summed over all its variables and factors.
pub const DEGREE: u32 = 100_000_000;
/// The most digits, and the largest decimal exponent, of a number in text.
pub const DIGITS: usize = 100_000;
/// The most bits in the numerator and denominator of a constant that terms fold to.
pub const CONSTANT_BITS: usize = 1 << 20;
/// The most values of an integer, and of a term that is rounded.
pub const VALUES: u32 = 1 << 24;
/// The most terms of a polynomial that has to be multiplied out.
pub const MONOMIALS: usize = 1 << 21;
/// The most vertices of a polytope that is not a product of smaller ones.
pub const VERTICES: usize = 1 << 18;
/// The most work on the cells of one assignment of a clique, in pyramids, as far as random probes foresee it.
pub const CELL_WORK: f64 = 1e10;
/// The most pyramids into which such a polytope is taken apart for integration.
pub const PYRAMIDS: usize = 1 << 25;
/// The most terms, over all combinations of pieces, in the product of the messages into such a polytope.
pub const PART_TERMS: u64 = 1 << 28;
/// The most messages that float mode sends around a loop of reals, over all values of the real at which it is cut.
pub const LOOP_MESSAGES: usize = 1 << 21;
/// The most values and linear forms of a term whose density is asked for. Each costs a solve.
pub const BELIEF_CASES: usize = 1024;
/// The most calls of SMT-LIB functions with different arguments, on top of one for each byte of the text.
pub const CALLS: usize = 1 << 21;

/// What to change in a model that is too wide.
pub const NARROWER: &str = "observe some reals, or drop ties until each real is tied to at most two earlier ones";

/// Fails if a constant of this size exceeds [`CONSTANT_BITS`].
pub fn check_bits(bits: usize) -> Result<()> {
    if bits > CONSTANT_BITS {
        fail!(Limit, "a constant exceeds the limit of {} bits", CONSTANT_BITS);
    }
    Ok(())
}
/// The operations within one function of a weight. Joining nested ones costs the square of this.
pub const STEPS: usize = 1 << 13;
/// The intervals that are tried for one smooth function, or for one integral of it.
pub const SPANS: usize = 1 << 17;
/// The boxes of panels over which a grid eliminates one real.
pub const GRID_BOXES: usize = 1 << 16;
/// The work of a grid on smooth factors, in boxes of three reals that are evaluated: so much for each real, and
/// for 64 more.
pub const GRID_WORK: usize = 1 << 11;
/// The cases of a wide clique, times its reals.
pub const CASE_REALS: usize = 1 << 15;
/// The products into which the mixtures of one smooth weight of several reals are multiplied out.
pub const SUMMANDS: usize = 64;
