//! Gauss rules for the integrand's own profile along an axis.
//!
//! With many data, a whitened integrand is nearly the product of its profiles, however skewed each is. What is left to
//! integrate against their Gauss rules is then nearly constant.

use super::basin::Basin;
use super::integrand::{Points, Runner};
use super::matrix::{Matrix, scaled};
use crate::error::Result;
use crate::runtime::Control;
use crate::tape::WIDTH;

/// A profile is tabulated with this step in the stretched coordinate, up to this distance.
const STEP: f64 = 0.25;
const REACH: f64 = 24.0;
/// It ends once it has fallen this far below the tolerance, and must not rise to the second share of that again.
const VANISHED: [f64; 2] = [1e-14, 1e-4];

pub struct Profile {
    axis: usize,
    /// The logarithms of the integrand times the slope of the stretching, against that at the mode.
    logs: Vec<f64>,
}

/// The nodes of a rule in the stretched coordinate, and the weights by which it multiplies the integrand.
#[derive(Clone)]
pub struct Rule {
    pub nodes: Vec<f64>,
    pub weights: Vec<f64>,
}

fn place(node: usize) -> f64 {
    node as f64 * STEP - REACH
}

impl Basin {
    fn along(&self, axis: usize, coordinates: &[f64], control: &Control) -> Result<Vec<f64>> {
        let (size, mut runner, mut logs) = (self.stretches.len(), Runner::new(control), Vec::new());
        runner.allow(control.options().tolerance / 8.0, &self.integrand);
        for batch in coordinates.chunks(WIDTH) {
            let (mut places, mut offsets) = (vec![[0.0; WIDTH]; size], vec![[0.0; WIDTH]; size]);
            places[axis][..batch.len()].copy_from_slice(batch);
            let slopes = self.unstretch(&places, &mut offsets);
            let points = Points { centre: &self.mode.centre, offsets: &offsets };
            let heights = runner.values(&self.integrand, points, self.mode.height, self.is_precise)?.logs;
            logs.extend((0..batch.len()).map(|lane| (heights[lane] + libm::log(slopes[lane])).max(-700.0)));
        }
        Ok(logs)
    }

    /// The profile along each axis, unless one has a long tail.
    pub fn profiles(&self, control: &Control) -> Result<Option<Vec<Profile>>> {
        let places = Vec::from_iter((0..(2.0 * REACH / STEP) as usize).map(place));
        let profile = |axis: usize| {
            let (mut logs, mut is_short) = (self.along(axis, &places, control)?, true);
            let [least, most] = VANISHED.map(|share| libm::log(share * control.options().tolerance));
            let (left, right) = logs.split_at_mut(places.len() / 2);
            for side in [Vec::from_iter(left.iter_mut().rev()), Vec::from_iter(right)] {
                is_short &= *side[side.len() - 1] < most;
                for log in side.into_iter().skip_while(|log| **log > least) {
                    is_short &= std::mem::replace(log, -700.0) < most;
                }
            }
            Ok(is_short.then_some(Profile { axis, logs }))
        };
        (0..self.stretches.len()).map(profile).collect()
    }
}

impl Profile {
    /// About its logarithm at a coordinate.
    pub fn at(&self, coordinate: f64) -> f64 {
        self.logs[(((coordinate + REACH) / STEP).round() as usize).min(self.logs.len() - 1)]
    }

    /// The Gauss rule with so many nodes, by the methods of Stieltjes and of Golub and Welsch.
    pub fn rule(&self, basin: &Basin, count: usize, control: &Control) -> Result<Rule> {
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        // The orthonormal polynomials times the root of the weight, and the coefficients of their recurrence.
        let mut current = Vec::from_iter(self.logs.iter().map(|log| libm::exp(log / 2.0) * STEP.sqrt()));
        let (mut earlier, mut centres, mut norms) = (vec![0.0; current.len()], Vec::new(), Vec::new());
        for _ in 0..count {
            let norm = dot(&current, &current).sqrt();
            current = scaled(1.0 / norm, &current);
            let moved = Vec::from_iter(current.iter().enumerate().map(|(node, own)| place(node) * own));
            let centre = dot(&moved, &current);
            let next =
                (0..current.len()).map(|node| moved[node] - centre * current[node] - norm * earlier[node]).collect();
            earlier = std::mem::replace(&mut current, next);
            centres.push(centre);
            norms.push(norm);
        }
        let entry =
            |i: usize, j: usize| if i == j { centres[i] } else { f64::from(i.abs_diff(j) == 1) * norms[i.max(j)] };
        let mut nodes = Matrix::from_fn(count, entry).eigen().0;
        nodes.sort_by(f64::total_cmp);
        // Christoffel's formula keeps the digits of small weights, which the eigenvectors do not.
        let weight = |(&node, log): (&f64, f64)| {
            let (mut values, mut squares) = ([0.0, 1.0], 0.0);
            for (centre, norm) in centres.iter().zip(&norms) {
                let own = values[1] / norm;
                (values, squares) = ([own, (node - centre) * own - norm * values[0]], squares + own * own);
            }
            libm::exp(-log) / squares
        };
        let weights = nodes.iter().zip(basin.along(self.axis, &nodes, control)?).map(weight).collect();
        Ok(Rule { nodes, weights })
    }
}
