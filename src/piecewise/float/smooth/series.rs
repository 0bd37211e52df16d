//! Chebyshev series of a degree that can be doubled, with the values that have been taken already.

use std::f64::consts::PI;
use std::sync::LazyLock;

use crate::piecewise::float::lanes::{LANES, Lanes};

/// The degrees are 15, 30 and this. Each doubling reaches about three times as far.
pub const MOST_DEGREE: usize = 4 * (LANES - 1);

/// The nodes of the highest degree from 0 to 1, and the cosines of a whole turn in the same steps.
static TABLES: LazyLock<([f64; MOST_DEGREE + 1], [f64; 2 * MOST_DEGREE])> = LazyLock::new(|| {
    let sine = |steps: f64| libm::sin(PI * steps / MOST_DEGREE as f64);
    let cosine = |step: usize| sine(MOST_DEGREE as f64 / 2.0 - step.min(2 * MOST_DEGREE - step) as f64);
    (std::array::from_fn(|step| sine(step as f64 / 2.0).powi(2)), std::array::from_fn(cosine))
});

/// A node's distances from 0 and from 1.
pub fn node(index: usize, degree: usize) -> [f64; 2] {
    [index, degree - index].map(|steps| TABLES.0[steps * (MOST_DEGREE / degree)])
}

pub struct Series(Vec<f64>);

impl Series {
    /// The series through values at the nodes.
    pub fn through(values: &[f64]) -> Self {
        let (degree, cosines) = (values.len() - 1, &TABLES.1);
        let halved_at_ends = |index: usize| if index == 0 || index == degree { 0.5 } else { 1.0 };
        let weighted: Vec<f64> = values.iter().rev().zip(0..).map(|(value, j)| value * halved_at_ends(j)).collect();
        let coefficient = |k: usize| {
            let (mut sum, mut turn) = (0.0, 0);
            for value in &weighted {
                sum += value * cosines[turn];
                turn += k * (MOST_DEGREE / degree);
                turn -= if turn >= cosines.len() { cosines.len() } else { 0 };
            }
            sum * halved_at_ends(k) * 2.0 / degree as f64
        };
        Self((0..=degree).map(coefficient).collect())
    }

    fn pair(&self, last: usize) -> f64 {
        self.0[last - 1].abs() + self.0[last].abs()
    }

    /// The size of the last two coefficients.
    pub fn tail(&self) -> f64 {
        self.pair(self.0.len() - 1)
    }

    /// What that would be at the highest degree, if they went on falling as they do.
    pub fn last_tail(&self) -> f64 {
        let degree = self.0.len() - 1;
        let fall = (self.tail() / self.pair(degree / 2)).min(1.0);
        self.tail() * libm::pow(fall, (MOST_DEGREE - degree) as f64 / (degree - degree / 2) as f64)
    }

    /// The values at `z = 2t - 1`.
    #[inline(always)]
    pub fn at(&self, z: Lanes) -> Lanes {
        let (mut current, mut previous, twice) = (Lanes::ZERO, Lanes::ZERO, z * 2.0);
        for &coefficient in self.0[1..].iter().rev() {
            (current, previous) = (twice * current + (Lanes::splat(coefficient) - previous), current);
        }
        z * current - previous + self.0[0]
    }
}
