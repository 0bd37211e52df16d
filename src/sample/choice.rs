//! Draws many times from the same masses, or from the same float function.

use smallvec::SmallVec;

use super::section::Section;
use crate::arithmetic::Wide;
use crate::error::{Result, fail};
use crate::kernel::plane::float::band::Source;
use crate::piecewise::float::Function;
use crate::piecewise::float::fit::Standard;
use crate::runtime::Control;

/// A choice among things with masses.
pub struct Choice {
    /// The mass up to and including each.
    totals: SmallVec<[Wide; 8]>,
}

impl Choice {
    /// Fails unless some mass is positive. Masses that are not are never chosen.
    pub fn new(masses: impl IntoIterator<Item = Wide>) -> Result<Self> {
        let add = |total: &mut Wide, mass: Wide| {
            *total = *total + mass.max(Wide::ZERO);
            Some(*total)
        };
        let totals: SmallVec<[Wide; 8]> = masses.into_iter().scan(Wide::ZERO, add).collect();
        if totals.last().is_none_or(|total| total.is_zero()) {
            fail!(Undefined, "there is nothing to sample where the weight is 0");
        }
        Ok(Self { totals })
    }

    /// A single pick, unless no mass is positive.
    pub fn once(masses: impl IntoIterator<Item = Wide>, uniform: f64) -> Option<usize> {
        Self::new(masses).ok().map(|choice| choice.pick(uniform))
    }

    /// The index that a number in [0, 1) picks.
    pub fn pick(&self, uniform: f64) -> usize {
        let (total, target) = (self.totals[self.totals.len() - 1], self.totals[self.totals.len() - 1] * uniform);
        self.totals.partition_point(|&sum| sum <= target && sum < total)
    }
}

/// The failure of sampling from a weight that is negative somewhere.
pub fn negative_weight<T>() -> Result<T> {
    fail!(Undefined, "the weight is negative somewhere, so it has no samples")
}

/// A function that is not negative, ready to be drawn from.
pub struct Distribution {
    function: Function,
    choice: Choice,
}

impl Distribution {
    pub fn new(function: Function, control: &Control) -> Result<Self> {
        let standard = Standard::of(control);
        let (source, mut masses) = (Source::new(&function, &standard, control), Vec::new());
        for (index, ends) in function.breakpoints.windows(2).enumerate() {
            control.tick()?;
            let is_negative = || function.nodal(index, [&ends[0], &ends[1]], &standard.grid).is_negative_somewhere();
            if function.accuracy.marks.negative && is_negative() {
                return negative_weight();
            }
            masses.push(source.piece_mass(index)?[0]);
        }
        Ok(Self { choice: Choice::new(masses)?, function })
    }

    pub fn mass(&self) -> Wide {
        self.choice.totals[self.choice.totals.len() - 1]
    }

    /// A value strictly inside a piece, or `None` if the drawn one rounds to a double that is not.
    pub fn draw(&self, uniform: &mut impl FnMut() -> f64, control: &Control) -> Result<Option<f64>> {
        Section::draw_within(&self.function, self.choice.pick(uniform()), uniform, control)
    }
}
