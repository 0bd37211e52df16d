//! Foresees whether splitting a shape will end in reasonable time, by Knuth's estimate of the size of a search tree.
//!
//! A random path through the tree stands for as many paths as the product of the choices along it.

use crate::error::{Result, fail};
use crate::runtime::limits;

/// The work before the first forecast: 1/2,500 of the limit, so that small trees pay nothing.
const FIRST: f64 = 4e6;
/// The paths of one forecast. It need only tell the order of magnitude.
const PATHS: usize = 8;

/// The work on one tree so far.
#[derive(Default)]
pub struct Forecast {
    done: f64,
    forecasts: u32,
}

impl Forecast {
    /// Records a split. Each time that the work has quadrupled, fails if the whole tree seems to exceed the limit.
    ///
    /// `split` gives a node's work, and those of its children that must be split in turn.
    pub fn record<N>(
        &mut self,
        work: f64,
        roots: usize,
        root: impl Fn(usize) -> N,
        mut split: impl FnMut(N) -> Result<(f64, Vec<N>)>,
    ) -> Result<()> {
        self.done += work;
        if self.done < FIRST * f64::from(1 << (2 * self.forecasts)) {
            return Ok(());
        }
        self.forecasts += 1;
        let mut mean = 0.0;
        let mut spent = 0.0;
        // The linear congruential generator of Knuth's MMIX.
        let mut state = u64::from(self.forecasts);
        let mut choose = |count: usize| {
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
            (state >> 33) as usize % count
        };
        for _ in 0..PATHS {
            let mut next = Some(root(choose(roots)));
            let mut copies = roots as f64;
            while let Some(node) = next {
                let (work, mut children) = split(node)?;
                mean += copies * work / PATHS as f64;
                spent += work;
                if mean.max(self.done) > limits::CELL_WORK {
                    fail!(
                        Limit,
                        "the comparisons split the support into too many cells to integrate; {}",
                        limits::NARROWER
                    );
                }
                copies *= children.len() as f64;
                next = (!children.is_empty()).then(|| children.swap_remove(choose(children.len())));
            }
            if spent > self.done {
                break;
            }
        }
        Ok(())
    }
}
