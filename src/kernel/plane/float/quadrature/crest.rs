//! The part of the integral around the crest of a narrow ridge, from moments that all values of the receiver share.
//!
//! Far out in a heavy tail, one piece of the function is 1e17 times as wide as the ridge. Halving would take sixty steps
//! to reach the crest for each value.

use super::{Quadrature, Start};
use crate::arithmetic::{Double, Wide};
use crate::error::Result;
use crate::geometry::Coordinate;
use crate::model::Map;
use crate::piecewise::float::gauss::{LAST_COEFFICIENTS, Nodes, missed};
use crate::piecewise::float::lanes::{LANES, Lanes, Simd};
use crate::piecewise::float::nodal::{Grid, UNIT};
use crate::piecewise::float::smooth::{Program, Region, Ridge};
use crate::piecewise::float::{Estimate, Point, chebyshev};

/// A weight that needs more parts than this has a pole, or is not worth the trouble.
const MOST_PARTS: usize = 4096;
/// A part that holds this many powers of e less than those before it counts as error.
const LOST: f64 = 50.0;

/// A weight along the sender, by the distance from its crest. Sums are in units of `2^exponent`.
pub struct Crest {
    ridge: Ridge,
    exponent: i64,
    /// The start, the width and the masses of each part. Ends are 0 or multiples of the width, which is a power of two.
    parts: Vec<(f64, f64, Lanes)>,
    /// The sum of the masses' magnitudes, and their error.
    size: f64,
    error: f64,
    /// The least and the greatest binary logarithm of a distance that no part straddles.
    reaches: [i64; 2],
    /// For such a logarithm, the integrals of the Chebyshev polynomials on the stretch within that distance.
    moments: Map<i64, Lanes>,
}

impl Crest {
    fn moments(&mut self, reach: i64) -> Lanes {
        let (parts, distance) = (&self.parts, Wide::two_to(reach));
        let nodes = &Nodes::sixteen(Simd::new(false)).grid;
        *self.moments.entry(reach).or_insert_with(|| {
            let mut sums = [Lanes::ZERO; LANES];
            for &(start, width, masses) in parts.iter().filter(|part| part.0 >= -distance && part.0 < distance) {
                let z = (nodes.t * width + start) * (1.0 / distance);
                let (mut previous, mut current) = (masses * z, masses);
                for sum in &mut sums {
                    *sum = *sum + current;
                    (previous, current) = (current, z * current * 2.0 - previous);
                }
            }
            Lanes::from_fn(|degree| sums[degree].sum())
        })
    }
}

impl Quadrature<'_> {
    /// The crest of a weight that is not negative, unless it is too rough.
    pub fn crest(&self, weight: &mut Program, ridge: Ridge) -> Result<Option<Crest>> {
        let widest = self.panels.iter().map(|panel| panel.width).fold(0.0, f64::max);
        let most = Wide::from(widest).exponent();
        let (grid, last) = (&self.nodes.grid, &*LAST_COEFFICIENTS);
        let mut crest = Crest {
            ridge,
            exponent: 0,
            parts: Vec::new(),
            size: 0.0,
            error: 0.0,
            reaches: [-1000, most],
            moments: Map::default(),
        };
        let mut pending = vec![(-Wide::two_to(most), Wide::two_to(most)), (0.0, Wide::two_to(most))];
        for _ in 0..MOST_PARTS {
            self.control.tick()?;
            let Some((start, width)) = pending.pop() else {
                return Ok((crest.size + crest.error).is_finite().then_some(crest));
            };
            // The weight need not be defined beyond the cells.
            let region = Region::ORIGIN.with_side(self.sender, ridge.offset + start.into(), width);
            let Ok(enclosure) = weight.enclose(&region) else { break };
            let bound = enclosure.height + libm::log(width);
            let mut is_done = bound < Wide::new(crest.size, crest.exponent).ln_abs() - LOST;
            if is_done {
                crest.error += crest.size * libm::exp(-LOST);
            } else if enclosure.is_tame {
                let nodal = grid.simd.run(
                    #[inline(always)]
                    || weight.nodal(self.sender, grid.t * width).scaled(width.into()),
                );
                crest.exponent = if crest.parts.is_empty() { nodal.exponent } else { crest.exponent };
                let weights = self.nodes.weights * Wide::two_to(nodal.exponent - crest.exponent);
                let (masses, noise) = (nodal.values * weights, (nodal.noise * weights).sum());
                let missed = missed((masses * last[0]).sum().abs() + (masses * last[1]).sum().abs(), masses.sum());
                if masses.min() < 0.0 {
                    break;
                }
                is_done = missed <= noise + (crest.size + masses.sum()) * self.allowed / 16.0;
                if is_done {
                    crest.parts.push((start, width, masses));
                    crest.size += masses.sum();
                    crest.error += noise + missed;
                }
            }
            if !is_done {
                let halves = [(start, width / 2.0), (start + width / 2.0, width / 2.0)];
                pending.extend(if start < 0.0 { halves } else { [halves[1], halves[0]] });
            } else if start == 0.0 || start == -width {
                crest.reaches[0] = crest.reaches[0].max(Wide::from(width).exponent());
            }
        }
        Ok(None)
    }

    /// The integral around the crest where the receiver is `at`. That stretch is taken out of the starts.
    pub fn take_crest(&mut self, crest: &mut Crest, starts: &mut Vec<Start>, at: Double) -> Option<Estimate> {
        let peak = crest.ridge.peak(at);
        let peak = Point::from_f64(peak.high).plus(&Point::from_f64(peak.low));
        let holds = |[low, high]: [&Point; 2]| low.is_below(&peak) && peak.is_below(high);
        let is_its_start =
            |start: &Start| start.bound > f64::NEG_INFINITY && holds(self.panels[start.panel].ends.each_ref());
        let place = starts.iter().position(is_its_start)?;
        let (run, ends) = (self.panels[starts[place].panel].run, self.panels[starts[place].panel].ends);
        let (.., [low, high]) = self.runs.parts(run, &ends).find(|part| holds(part.1))?;
        let room = peak.beyond(low).0.min(high.beyond(&peak).0) * 0.99;
        let reach = Wide::from(room).exponent().min(crest.reaches[1]);
        if reach < crest.reaches[0] || room < 1e-12 * peak.to_f64().abs() || self.runs.order(run) > 0 {
            return None;
        }
        let distance = Point::from_f64(Wide::two_to(reach));
        let stretch = [peak.minus(&distance), peak.plus(&distance)];
        let nodal = self.runs.nodal(run, &stretch, &Grid::interpolation(self.nodes.grid.simd));
        let sum = (chebyshev::interpolate(nodal.values) * crest.moments(reach)).sum();
        let most = nodal.values.abs().max();
        let error = crest.error * most + crest.size * (nodal.noise.max() + 4.0 * UNIT * most);
        // The error is that of the whole weight, so the stretch must hold most of it.
        if crest.moments(reach).0[0] < crest.size / 2.0 {
            return None;
        }
        let [before, after] = [[ends[0], stretch[0]], [stretch[1], ends[1]]].map(|ends| self.add(run, ends, 0));
        starts.push(Start { panel: after, ..starts[place] });
        starts[place].panel = before;
        let [value, error] = [sum, error].map(|sum| Wide::new(sum, nodal.exponent.saturating_add(crest.exponent)));
        let mut estimate = Estimate { value, error, ..Estimate::ZERO };
        estimate.marks.negative = nodal.is_negative_somewhere();
        Some(estimate)
    }
}
