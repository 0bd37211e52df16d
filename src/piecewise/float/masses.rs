//! A function's masses at the nodes of a Gauss rule, and their total.

use super::gauss::Nodes;
use super::lanes::{LANES, Lanes};
use super::nodal::{Grid, NodalValues, UNIT};
use super::point::Point;
use super::scalar::{Accuracy, Estimate};
use crate::arithmetic::Wide;
use crate::error::Result;

/// Nodal values without zeros, for storing many. The alignment of [`NodalValues`] would fragment the heap.
#[derive(Clone, Copy)]
pub struct Masses {
    pub values: Lanes,
    pub noise: Lanes,
    pub exponent: i64,
}

impl Masses {
    #[inline(always)]
    pub fn of(NodalValues { values, noise, exponent, .. }: NodalValues) -> Self {
        Self { values, noise, exponent }
    }

    pub fn nodal(self) -> NodalValues {
        NodalValues { values: self.values, noise: self.noise, exponent: self.exponent, orders: [0, 0] }
    }
}

impl Nodes {
    /// The masses on an interval of the function that `values` evaluates there.
    #[inline(always)]
    pub fn masses(
        &self,
        ends: [&Point; 2],
        mut values: impl FnMut(&Grid) -> Result<NodalValues>,
    ) -> Result<NodalValues> {
        let masses = self.weigh(values(&self.grid)?, ends);
        if masses.has_underflowed() { self.lane_by_lane(ends, &mut values) } else { Ok(masses) }
    }

    /// The masses on an interval of a function with these values.
    #[inline(always)]
    pub fn weigh(&self, values: NodalValues, ends: [&Point; 2]) -> NodalValues {
        let (width, width_error) = ends[1].beyond(ends[0]);
        let noise = self.weights * (UNIT + width_error / width);
        let weights = NodalValues { values: self.weights, noise, exponent: 0, orders: [0, 0] };
        values.with_orders([0, 0], &self.grid).times(&weights).scaled(width.into())
    }

    /// The masses, each computed with an exponent of its own.
    #[cold]
    fn lane_by_lane(
        &self,
        ends: [&Point; 2],
        values: &mut dyn FnMut(&Grid) -> Result<NodalValues>,
    ) -> Result<NodalValues> {
        let (Self { grid, weights }, mut all) = (self, NodalValues::ZERO);
        for lane in 0..LANES {
            let node = Self {
                grid: Grid { t: Lanes::splat(grid.t.0[lane]), rest: Lanes::splat(grid.rest.0[lane]), ..*grid },
                weights: Lanes::from_fn(|other| if other == lane { weights.0[lane] } else { 0.0 }),
            };
            all.add(&node.weigh(values(&node.grid)?, ends).normalised(), grid);
        }
        Ok(all)
    }
}

/// A sum of masses, lane by lane.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub struct Total {
    values: Lanes,
    sizes: Lanes,
    noise: Lanes,
    exponent: i64,
    count: u64,
}

impl Total {
    pub const ZERO: Self = Self {
        values: Lanes::ZERO,
        sizes: Lanes::ZERO,
        noise: Lanes::ZERO,
        exponent: NodalValues::ZERO.exponent,
        count: 0,
    };

    #[inline(always)]
    pub fn add(&mut self, masses: &NodalValues) {
        let exponent = self.exponent.max(masses.exponent);
        let (own, theirs) = (Wide::two_to(self.exponent - exponent), Wide::two_to(masses.exponent - exponent));
        *self = Self {
            values: self.values * own + masses.values * theirs,
            sizes: self.sizes * own + masses.values.abs() * theirs,
            noise: self.noise * own + masses.noise * theirs,
            exponent,
            count: self.count + 1,
        };
    }

    fn sum(&self, lanes: Lanes) -> Wide {
        Wide::new(lanes.sum(), self.exponent)
    }

    /// A bound on the sum of the magnitudes.
    pub fn size(&self) -> Wide {
        self.sum(self.sizes + self.noise)
    }

    /// The sum, where the masses have a relative error beyond their noise.
    pub fn estimate(&self, accuracy: Accuracy) -> Estimate {
        let relative = accuracy.total() + UNIT * (4.0 + (self.count as f64).sqrt());
        let error = self.sum(self.noise + self.sizes * relative);
        Estimate { value: self.sum(self.values), error, marks: accuracy.marks }
    }
}
