//! Samples.
use super::solution::Solution;
use crate::error::{Result, fail};
impl Solution {
    /// Fills `rows` with independent samples.
    pub fn sample(&self, _seed: u64, _first: u64, _rows: &mut [f64]) -> Result<()> {
        fail!(Unsupported, "sampling is not built yet")
    }
}
