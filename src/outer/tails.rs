//! Looks far out along rays, for mass that no lattice would reach and for tails that do not fall.

use super::climb::Mode;
use super::matrix::{Matrix, length, moved, scaled};
use crate::error::Result;
use crate::tape::WIDTH;

/// A ray has so many points, each twice as far out as the last.
pub const RAY: usize = 2 * WIDTH;
/// Beyond this distance an exponential may overflow, so a ray that ends there has been followed as far as it can be.
const FAR: f64 = 100.0;

pub struct Ray {
    /// Its first point, as an offset from the mode.
    pub first: Vec<f64>,
    /// The coordinate along which it moves most, against the widths.
    pub axis: usize,
    /// Whether that coordinate is a logarithm or a logit.
    pub is_freed: bool,
}

impl Ray {
    pub fn new(mode: &Mode, first: Vec<f64>, is_freed: &[bool]) -> Self {
        let reach = |axis: usize| (first[axis] / mode.width(axis)).abs();
        let axis = (0..first.len()).max_by(|&a, &b| reach(a).total_cmp(&reach(b))).unwrap_or(0);
        Self { first, axis, is_freed: is_freed[axis] }
    }

    /// Those along each coordinate, in both directions.
    pub fn all(mode: &Mode, is_freed: &[bool]) -> Vec<Self> {
        let unit = Matrix::identity(is_freed.len());
        let along = |axis: usize| [-2.0, 2.0].map(|widths| scaled(widths * mode.width(axis), &unit.column(axis)));
        (0..unit.size).flat_map(along).map(|first| Self::new(mode, first, is_freed)).collect()
    }

    /// Its points, as offsets from the mode, when it starts aside from that.
    pub fn points(&self, aside: &[f64]) -> Vec<Vec<f64>> {
        (0..RAY as i32).map(|twos| moved(aside, libm::exp2(twos.into()), &self.first)).collect()
    }

    /// Whether the logarithms of a function at its points show that the integral along it is infinite.
    pub fn diverges(&self, logs: &[f64]) -> bool {
        let Some(last) = logs.iter().rposition(|log| log.is_finite()).filter(|&last| last >= 2) else { return false };
        let distance = length(&self.first) * libm::exp2(last as f64);
        let rises = [last - 1, last].map(|own| logs[own] - logs[own - 1]);
        let slack = 1e-6 + if self.is_freed { 1e-12 * distance } else { 0.0 };
        match logs.get(last + 1) {
            // Each doubling must hold as much as the one before.
            None => {
                rises[1] + std::f64::consts::LN_2 >= -slack
                    && rises[1] >= rises[0].min(2.0 * rises[0]).min(0.99 * rises[0]) - slack
            }
            // A weight that falls to 0 in a real's own units has truly ended.
            Some(&next) if distance < FAR || next == f64::NEG_INFINITY && !self.is_freed => false,
            Some(_) => rises[1] >= -slack && rises[1] >= 1.99 * rises[0] - slack,
        }
    }

    /// Whether a test also holds for its neighbours a width to each side. In the neck of a funnel a ray alone misleads.
    pub fn is_wide(&self, mode: &Mode, mut holds: impl FnMut(&[Vec<f64>]) -> Result<bool>) -> Result<bool> {
        let unit = Matrix::identity(self.first.len());
        for axis in (0..unit.size).filter(|&axis| axis != self.axis) {
            for widths in [-0.7, 0.7] {
                if !holds(&self.points(&scaled(widths * mode.width(axis), &unit.column(axis))))? {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }
}
