//! The marginal density of any real of a part.
//!
//! Its value at a point is the Z of the part with the real held there. Between its kinks the real is freed of its limits,
//! centred and stretched as the axes of a lattice are. The logarithm of the density is then close to a polynomial, and a
//! few dozen such values fit it.

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use super::part::Part;
use super::regions::corners;
use super::weight::{Problem, Weight};
use crate::arithmetic::{Double, Rational, Wide};
use crate::error::{Result, fail};
use crate::model::Var;
use crate::piecewise::Piecewise;
use crate::piecewise::float::{Accuracy, Breakpoint, Estimate, Function, Marks};
use crate::runtime::{Control, threads};

/// The degree of the polynomial on a panel, and the width with which a panel starts, in the stretched coordinate.
const DEGREE: usize = 16;
const PANEL: f64 = 1.5;
const MOST_PANELS: usize = 400;
/// So many samples show where the mass lies.
const SAMPLES: u64 = 256;
/// The density is followed until the mass of a panel is below this share of Z.
const FAINT: f64 = 1e-18;
/// Positions stay this far from a limit and from overflow, against their own size or else outright.
const NEAREST: [f64; 2] = [1e-25, 1e-140];

/// A real's unnormalised marginal.
pub struct Density {
    pub function: Function,
    /// The least and the greatest value that is possible, where there is one.
    pub support: [Option<Rational>; 2],
}

/// The range between two kinks, and the map to it from the stretched coordinate.
struct Range {
    ends: [Option<Double>; 2],
    centre: f64,
    width: f64,
}

/// The logarithm of the density against Z, at the extrema of a Chebyshev polynomial.
struct Panel {
    ends: [f64; 2],
    logs: Vec<f64>,
}

impl Range {
    fn free(&self, x: Double) -> f64 {
        let from = |end: Double| libm::log((x - end).high.abs());
        match self.ends {
            [Some(low), Some(high)] => from(low) - from(high),
            [Some(low), None] => from(low),
            [None, Some(high)] => -from(high),
            [None, None] => x.high,
        }
    }

    fn coordinate(&self, x: Double) -> f64 {
        let offset = if self.ends == [None; 2] { (x - self.centre.into()).high } else { self.free(x) - self.centre };
        libm::asinh(offset / self.width)
    }

    /// The position at a coordinate and the slope there; `None` if doubles cannot tell it from a limit.
    fn place(&self, coordinate: f64) -> Option<(Double, f64)> {
        let (offset, slope) = (self.width * libm::sinh(coordinate), self.width * libm::cosh(coordinate));
        let free = self.centre + offset;
        let (start, distance, slope) = match self.ends {
            [Some(low), Some(high)] => {
                let (small, width) = (libm::exp(-free.abs()), (high - low).high);
                let distance = width * small / (1.0 + small);
                (if free < 0.0 { low } else { high }, distance.copysign(-free), slope * distance / (1.0 + small))
            }
            [Some(low), None] => (low, libm::exp(free), slope * libm::exp(free)),
            [None, Some(high)] => (high, -libm::exp(-free), slope * libm::exp(-free)),
            [None, None] => {
                return (offset.abs() < 1.0 / NEAREST[1]).then(|| (Double::from(self.centre) + offset.into(), slope));
            }
        };
        let least = (start.high.abs() * NEAREST[0]).max(NEAREST[1]);
        (least..1.0 / NEAREST[1]).contains(&distance.abs()).then(|| (start + distance.into(), slope))
    }
}

fn node(place: usize) -> f64 {
    (1.0 - libm::cos(std::f64::consts::PI * place as f64 / DEGREE as f64)) / 2.0
}

/// The weight of a node in the barycentric formula.
fn alternating(place: usize) -> f64 {
    (if place.is_multiple_of(2) { 1.0 } else { -1.0 }) * if place.is_multiple_of(DEGREE) { 0.5 } else { 1.0 }
}

impl Panel {
    fn at(&self, coordinate: f64, nodes: &[f64]) -> f64 {
        let (share, mut sums) = ((coordinate - self.ends[0]) / (self.ends[1] - self.ends[0]), [0.0; 2]);
        for (place, log) in self.logs.iter().enumerate() {
            if share == nodes[place] {
                return *log;
            }
            let weight = alternating(place) / (share - nodes[place]);
            sums = [sums[0] + weight * (log - self.logs[0]), sums[1] + weight];
        }
        self.logs[0] + sums[0] / sums[1]
    }

    /// The size of its last two Chebyshev coefficients.
    fn tail(&self) -> f64 {
        let sum = |scale: &dyn Fn(usize) -> f64| {
            (0..=DEGREE).map(|own| alternating(own) * scale(own) * self.logs[own]).sum::<f64>()
        };
        (sum(&|_| 1.0).abs() + 2.0 * sum(&|own| 1.0 - 2.0 * node(own)).abs()) / DEGREE as f64
    }
}

impl Part {
    /// The unnormalised marginal density of a real at a point.
    pub fn density_at(&self, real: Var, value: Rational, control: &Control) -> Result<Estimate> {
        let mut problem = Problem { fixed: vec![(real, value)], ..self.problem.clone() };
        problem.variables.retain(|&own| own != real);
        Self::of(problem, control)?.z(control)
    }

    pub fn density(&self, real: Var, control: &Control) -> Result<Density> {
        let weight = Weight::new(&self.problem, &[], &[], control)?.expect("plain coordinates are narrow");
        let mut planes = Vec::from_iter(weight.graph.planes().cloned());
        for (&input, ends) in &weight.converter.bounds {
            let bound = |end: &Rational| crate::tape::Form { constant: -end, slopes: vec![(input, Rational::ONE)] };
            planes.extend(ends.iter().flatten().map(bound));
        }
        let kinks = corners(weight.converter.images[&real].slopes[0].0, planes, control)?;
        let ends = Vec::from_iter([None].into_iter().chain(kinks.into_iter().map(Some)).chain([None]));
        let (z, samples) = (self.z(control)?, self.samples_of(real, control)?);
        let (mut function, mut support) = (Function::zero(), Vec::new());
        for pair in ends.windows(2) {
            let mut range =
                Range { ends: [0, 1].map(|side| pair[side].as_ref().map(Double::from)), centre: 0.0, width: 1.0 };
            let is_within = |x: &f64| {
                range.ends[0].is_none_or(|low| *x > low.high) && range.ends[1].is_none_or(|high| *x < high.high)
            };
            let frees = Vec::from_iter(samples.iter().filter(|x| is_within(x)).map(|&x| range.free(x.into())));
            if let [first, .., last] = frees[frees.len() / 6..frees.len() - frees.len() / 6] {
                (range.centre, range.width) =
                    (frees[frees.len() / 2], (last - first).max(1e-15 * first.abs()).max(1e-300));
            }
            let reach = [frees.first(), frees.last()]
                .map(|free| libm::asinh((free.unwrap_or(&range.centre) - range.centre) / range.width));
            let panels = self.panels(real, &range, reach, &z, control)?;
            if !panels.is_empty() {
                function = function.plus(&fitted(&range, &panels, &z, control)?, control)?;
                support.extend_from_slice(pair);
            }
        }
        let (Some(low), Some(high)) = (support.first().cloned(), support.pop()) else {
            fail!(Inaccurate, "the belief has no mass")
        };
        Ok(Density { function, support: [low, high] })
    }

    /// Some samples of a real, in order. A weight that is negative in places has none, and its moments stand in.
    fn samples_of(&self, real: Var, control: &Control) -> Result<Vec<f64>> {
        if self.z(control)?.marks.negative {
            let spread = self.marginal(real, control)?;
            return Ok((-8..=8)
                .map(|own| spread.mean.high + f64::from(own) / 4.0 * spread.variance.abs().sqrt())
                .collect());
        }
        let source = |seed: u64| {
            let mut random = ChaCha8Rng::seed_from_u64(seed);
            move || ((random.next_u64() >> 12) as f64 + 0.5) * f64::EPSILON
        };
        let place = self.problem.variables.binary_search(&real).expect("holds the real");
        let samples = self.draw(&mut Vec::from_iter((0..SAMPLES).map(source)), control)?;
        let mut values = Vec::from_iter(samples.iter().map(|sample| sample[place]));
        values.sort_by(f64::total_cmp);
        Ok(values)
    }

    /// The panels of a range, in order. They reach at least as far as some coordinates, and there are none without mass.
    fn panels(&self, real: Var, range: &Range, reach: [f64; 2], z: &Estimate, control: &Control) -> Result<Vec<Panel>> {
        let log_at = |&coordinate: &f64| {
            let (place, _) = range.place(coordinate).expect("lies between two that have one");
            let density = self.density_at(real, place.to_rational()?, control)?.value / z.value;
            if density.mantissa() < 0.0 {
                fail!(
                    Unsupported,
                    "the belief is negative in places; use its moments, or its density at single points"
                );
            }
            Ok(density.ln_abs())
        };
        let mut panels = Vec::new();
        if range.place(0.0).is_none() || log_at(&0.0)? == f64::NEG_INFINITY {
            return Ok(panels);
        }
        for (side, direction) in [-1.0, 1.0].into_iter().enumerate() {
            let (mut start, mut width, mut start_log) = (0.0, PANEL, log_at(&0.0)?);
            while width > 1e-3 {
                let coordinates = Vec::from_iter((0..=DEGREE).map(|place| start + direction * width * node(place)));
                if range.place(coordinates[DEGREE]).is_none() {
                    width /= 2.0;
                    continue;
                }
                let mass =
                    |coordinate: f64, log: f64| libm::exp(log) * range.place(coordinate).map_or(0.0, |own| own.1);
                // A panel that ends far below what counts is shortened first, which costs one value.
                let last = log_at(&coordinates[DEGREE])?;
                if last < start_log - 100.0 && mass(coordinates[DEGREE], last) < FAINT * FAINT && width > 0.01 {
                    width *= 0.7;
                    continue;
                }
                let logs =
                    [vec![start_log], threads::map(&coordinates[1..DEGREE], control, log_at)?, vec![last]].concat();
                let highest = coordinates.iter().zip(&logs).map(|(&own, &log)| mass(own, log)).fold(0.0, f64::max);
                let panel = Panel { ends: [start, coordinates[DEGREE]], logs };
                let is_fit = panel.tail() * highest.sqrt().clamp(1e-6, 1.0)
                    <= control.options().tolerance.max(z.relative_error());
                if panels.len() >= MOST_PANELS || !is_fit && width <= 2e-3 {
                    fail!(Inaccurate, "the belief has a needle or a kink that its pieces cannot follow");
                } else if !is_fit {
                    width /= 2.0;
                    continue;
                }
                (start, start_log, width) = (panel.ends[1], last, (1.5 * width).min(PANEL));
                panels.push(panel);
                if mass(start, last) < FAINT && direction * start > direction * reach[side] {
                    break;
                }
            }
        }
        panels.sort_by(|a, b| (a.ends[0] + a.ends[1]).total_cmp(&(b.ends[0] + b.ends[1])));
        Ok(panels)
    }
}

/// The pieces of a range.
fn fitted(range: &Range, panels: &[Panel], z: &Estimate, control: &Control) -> Result<Function> {
    let nodes = Vec::from_iter((0..=DEGREE).map(node));
    let ends = |panel: &Panel| [panel.ends[0].min(panel.ends[1]), panel.ends[0].max(panel.ends[1])];
    let mut function = Function::zero();
    for panel in panels {
        // Within a piece the position changes by a few times its distance from a limit at most.
        let [low, high] = ends(panel);
        let span =
            if range.ends == [None; 2] { high - low } else { range.width * (libm::sinh(high) - libm::sinh(low)) };
        let count = (2.0 * span).ceil().max(4.0) as usize;
        let share = |part: usize| part as f64 / count as f64;
        let coordinate = |part: usize| match part {
            0 => low,
            _ if part == count => high,
            _ if range.ends == [None; 2] => low + (high - low) * share(part),
            _ => libm::asinh(libm::sinh(low) + (libm::sinh(high) - libm::sinh(low)) * share(part)),
        };
        let places = (0..=count).filter_map(|part| range.place(coordinate(part)));
        let point = |(place, _): (Double, f64)| {
            Ok(Breakpoint::new(crate::geometry::Coordinate::from_rational(&place.to_rational()?), 0))
        };
        let breakpoints: Vec<Breakpoint> = places.map(point).collect::<Result<_>>()?;
        let value = |[high, low]: [f64; 2]| {
            let value = Wide::exp(panel.at(range.coordinate(Double::from(high) + low.into()), &nodes)) * z.value;
            Ok(Estimate { value, error: value.abs() * 1e-13, marks: Marks::default() })
        };
        let accuracy = Accuracy { bias: z.relative_error(), ..Accuracy::default() };
        function = function.plus(&Function::from_values(breakpoints, accuracy, control, value)?, control)?;
    }
    Ok(function)
}
