//! Samples of a solution.

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::SeedableRng;

use super::Solution;
use crate::error::{Result, fail};
use crate::runtime::{Control, threads};
use crate::sample::Sampler;

/// Up to so many samples are drawn together, as long as that leaves the threads so many blocks to share.
const BLOCK: usize = 32;
const LEAST_BLOCKS: usize = 16;

impl Solution {
    fn sampler(&self, control: &Control) -> Result<&Sampler> {
        if let Some(sampler) = self.0.sampler.get() {
            return Ok(sampler);
        }
        let sampler = Sampler::new(&self.0.engines, self.z(), control)?;
        Ok(self.0.sampler.get_or_init(|| sampler))
    }

    /// Fills `rows` with independent samples: for each, one value for each variable, with Booleans as 0 and 1.
    ///
    /// Row `i` is sample `first + i` of the seed's sequence, whatever the number of rows and threads. A defined or
    /// observed variable is rounded to the nearest double. On failure `rows` is unchanged.
    pub fn sample(&self, seed: u64, first: u64, rows: &mut [f64]) -> Result<()> {
        let (control, width) = (self.control(), self.0.origin.lowered.variable_count());
        if !rows.len().is_multiple_of(width) {
            fail!(Invalid, "{} values are not a whole number of samples of {width} variables", rows.len());
        }
        self.require_mass()?;
        let sampler = self.sampler(&control)?;
        let count = rows.len().checked_div(width).unwrap_or(0);
        control.hold(size_of_val(rows) + 48 * count)?;
        let variables: Vec<_> = self.0.origin.lowered.variables().collect();
        let random = ChaCha8Rng::seed_from_u64(seed);
        control.begin_stage(count);
        let streams: Vec<u64> = (0..count as u64).map(|index| first.wrapping_add(index)).collect();
        let generator = |&stream: &u64| {
            let mut random = random.clone();
            random.set_stream(stream);
            random
        };
        let blocks = Vec::from_iter(streams.chunks((count / LEAST_BLOCKS).clamp(1, BLOCK)));
        let blocks = threads::map(&blocks, &control, |streams| {
            control.advance(streams.len());
            let samples = sampler.draw(&self.0.engines, streams.iter().map(generator).collect(), &control)?;
            let written = samples.iter().flat_map(|values| variables.iter().map(|variable| values[variable.index()]));
            Ok(written.collect::<Vec<f64>>())
        })?;
        rows.iter_mut().zip(blocks.into_iter().flatten()).for_each(|(row, value)| *row = value);
        Ok(())
    }
}
