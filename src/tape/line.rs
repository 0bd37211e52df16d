//! Integrates over one local real, for a batch of values of the shared ones.
//!
//! Each lane climbs to the mode of its own density and measures the width there. The line is then stretched by sinh,
//! followed outwards until the values vanish, and summed by the trapezoid rule, whose step is halved until it converges.

use super::compile::Line;
use super::real::{exp, lanes};
use super::{Machine, Real, Statistic};
use crate::error::Result;
use crate::runtime::Control;

/// The nodes are evenly spaced up to about so many widths from the mode, and geometrically beyond.
const STRETCH: f64 = 4.0;
/// The first step. A normal density reaches 1e-8 with it, and the rounding with half of it.
const FIRST_STEP: f64 = 0.8;
/// The line is followed for at most so many first steps to each side, which is 1e35 widths.
const REACH: usize = 400;
/// The most halvings of the step for a rough result, and otherwise.
const MOST_HALVINGS: [u32; 2] = [2, 7];
const MOST_CLIMBS: usize = 100;
/// After so many rounds of a climb, a rough width will do.
const PATIENCE: usize = 12;
/// The steps of the table from which a quantile is read. Its logarithm is then linear to about 1e-4 within each.
const QUANTILE_STEP: f64 = FIRST_STEP / 32.0;

type Block<const W: usize> = [f64; W];

/// The sums that give the mean and variance of a value, which is taken from its value at the mode.
#[derive(Clone, Copy)]
struct Moments<const W: usize>([Block<W>; 2]);

struct Rule<'a, T, const W: usize> {
    line: &'a Line,
    machine: &'a mut Machine<T, W>,
    inputs: Vec<[T; W]>,
    control: &'a Control,
    centre: Block<W>,
    width: Block<W>,
    /// The body and each statistic's argument at the centre.
    central: Vec<[T; W]>,
    /// The arguments at the latest node, less the central ones.
    offsets: Vec<Block<W>>,
    mass: Block<W>,
    /// Those of each argument, and last those of the stretched coordinate.
    moments: Vec<Moments<W>>,
}

/// The value of each of a line's statistics, and the relative error of its mass.
///
/// A moment that does not exist is infinite.
pub(super) fn statistics<T: Real, const W: usize>(
    line: &Line,
    machine: &mut Machine<T, W>,
    inputs: Vec<[T; W]>,
    tolerance: Block<W>,
    control: &Control,
) -> Result<(Vec<[T; W]>, Block<W>)> {
    let count = if line.arguments.is_some() { line.statistics.len() } else { 0 };
    let mut rule = Rule {
        line,
        machine,
        inputs,
        control,
        centre: [0.0; W],
        width: [1.0; W],
        central: Vec::new(),
        offsets: vec![[0.0; W]; count + 1],
        mass: [0.0; W],
        moments: vec![Moments([[0.0; W]; 2]); count + 1],
    };
    rule.machine.simd.run(
        #[inline(always)]
        || rule.solve(tolerance),
    )
}

impl<T: Real, const W: usize> Rule<'_, T, W> {
    #[inline(always)]
    fn solve(&mut self, tolerance: Block<W>) -> Result<(Vec<[T; W]>, Block<W>)> {
        let is_given_up = self.climb()?;
        self.place(0.0);
        let (tape, central) = (self.line.arguments.as_ref().unwrap_or(&self.line.body), &mut self.central);
        self.machine.run(tape, &self.inputs, self.control, &mut |_, values| central.push(*values))?;
        self.central[0] = lanes(|lane| if is_given_up[lane] { f64::NAN.into() } else { self.central[0][lane] });
        let is_empty: [bool; W] = self.central[0].map(|peak| !peak.rounded().is_finite());
        let (ends, mut change) = self.flood(tolerance, is_empty)?;
        let is_endless: [bool; W] = std::array::from_fn(|lane| ends[0][lane].max(ends[1][lane]) >= REACH as f64);
        // Halving the step at least squares the error.
        let (mut steps, mut error): (_, Block<W>) =
            ([FIRST_STEP; W], lanes(|lane| if is_empty[lane] { 0.0 } else { change[lane] * change[lane] }));
        for halving in 1..=MOST_HALVINGS[usize::from(!self.machine.is_rough)] {
            let is_open: Block<W> = lanes(|lane| f64::from(error[lane] > tolerance[lane]));
            if is_open == [0.0; W] {
                break;
            }
            let (mass, moments, parts) = (self.mass, self.moments.clone(), f64::from(1 << halving));
            let furthest = |ends: &Block<W>| (0..W).map(|lane| ends[lane] * is_open[lane]).fold(0.0, f64::max);
            for node in (1 - (furthest(&ends[0]) * parts) as i64..(furthest(&ends[1]) * parts) as i64).step_by(2) {
                let (place, end) = (node as f64 / parts, &ends[usize::from(node > 0)]);
                self.add(place * FIRST_STEP, lanes(|lane| if place.abs() < end[lane] { is_open[lane] } else { 0.0 }))?;
            }
            // The error falls at least as fast as it did in the last step.
            let next = self.change_since(&mass, &moments);
            for lane in (0..W).filter(|&lane| is_open[lane] > 0.0) {
                error[lane] = next[lane] * (next[lane] / change[lane]).min(1.0);
                (change[lane], steps[lane]) = (next[lane], steps[lane] / 2.0);
            }
        }
        let mut values = Vec::with_capacity(self.line.statistics.len());
        for (place, &statistic) in self.line.statistics.iter().enumerate() {
            values.push(match statistic {
                Statistic::Quantile => self.quantile(self.central[place + 1].map(T::rounded), &ends)?,
                _ => lanes(|lane| match statistic {
                    Statistic::LogMass if is_empty[lane] => self.central[0][lane],
                    _ if is_empty[lane] => 0.0.into(),
                    _ if is_endless[lane] && self.still_rises(statistic, place, lane) => f64::INFINITY.into(),
                    _ => self.statistic(statistic, place, lane, steps[lane]),
                }),
            });
        }
        Ok((values, lanes(|lane| if error[lane].is_nan() || is_given_up[lane] { 1.0 } else { error[lane] })))
    }

    /// Whether a sum that was followed to the end of the reach has its mass out there.
    fn still_rises(&self, statistic: Statistic, place: usize, lane: usize) -> bool {
        let spread = |moments: &Moments<W>| moments.0[1][lane] / self.mass[lane];
        match statistic {
            Statistic::LogMass => {
                spread(&self.moments[self.moments.len() - 1]).sqrt() > REACH as f64 * FIRST_STEP / 4.0
            }
            _ => statistic == Statistic::Variance && spread(&self.moments[place]) > 0.0,
        }
    }

    fn statistic(&self, statistic: Statistic, place: usize, lane: usize, step: f64) -> T {
        let [mean, square] = self.moments[place].0.each_ref().map(|sums| sums[lane] / self.mass[lane]);
        match statistic {
            Statistic::LogMass => {
                self.central[0][lane].plus(libm::log(self.mass[lane] * step * self.width[lane]).into())
            }
            Statistic::Mean => self.central[place + 1][lane].plus(mean.into()),
            _ => (square - mean * mean).into(),
        }
    }

    /// The body at so many widths from the centre.
    #[inline(always)]
    fn body(&mut self, widths: Block<W>) -> Result<[T; W]> {
        self.inputs[0] = lanes(|lane| T::from(self.centre[lane]).plus((widths[lane] * self.width[lane]).into()));
        let values = self.machine.value(&self.line.body, &self.inputs, self.control)?;
        Ok(lanes(|lane| if values[lane].rounded().is_nan() { f64::NEG_INFINITY.into() } else { values[lane] }))
    }

    /// Newton's method on parabolas through three points. The width doubles until they enclose the mode.
    ///
    /// For a rough result it gives up the lanes that lag far behind the first to arrive, and tells which.
    #[inline(always)]
    fn climb(&mut self) -> Result<[bool; W]> {
        let mut last_round = MOST_CLIMBS;
        let (mut height, mut is_open) = (self.body([0.0; W])?, [true; W]);
        for round in 0..MOST_CLIMBS {
            let sides = [self.body([-1.0; W])?, self.body([1.0; W])?];
            let [left, right]: [Block<W>; 2] = sides.map(|side| lanes(|lane| side[lane].minus(height[lane]).rounded()));
            let bend: Block<W> = lanes(|lane| -(left[lane] + right[lane]));
            let jump: Block<W> = lanes(|lane| {
                let vertex = (right[lane] - left[lane]) / (2.0 * bend[lane]);
                if bend[lane] > 0.0 && vertex.abs() < 1e6 { vertex } else { 4f64.copysign(right[lane] - left[lane]) }
            });
            let landed = self.body(jump)?;
            for lane in 0..W {
                if !is_open[lane] {
                    continue;
                }
                let mut best = (0.0, height[lane]);
                for own in [(-1.0, sides[0][lane]), (1.0, sides[1][lane]), (jump[lane], landed[lane])] {
                    best = if own.1.minus(best.1).rounded() > 0.0 { own } else { best };
                }
                let is_enclosed = left[lane] <= 0.0 && right[lane] <= 0.0;
                let is_parabola = best.0 == jump[lane] && bend[lane] > 0.0 && {
                    let gain = best.1.minus(height[lane]).rounded();
                    (gain / (bend[lane] * jump[lane] * jump[lane] / 2.0) - 1.0).abs() < 0.2
                };
                (self.centre[lane], height[lane]) = (self.centre[lane] + best.0 * self.width[lane], best.1);
                self.width[lane] *= match is_enclosed || is_parabola {
                    true => {
                        (1.0 / bend[lane].abs().sqrt()).clamp(1.0 / 16.0, if round < PATIENCE { 16.0 } else { 3.0 })
                    }
                    false => 2.0,
                };
                let is_flat = bend[lane].is_nan() && self.width[lane] > 1e4;
                // Beside a wall, or amid rounding, the width never settles.
                let noise = 64.0 * T::ROUNDING * height[lane].rounded().abs();
                let allowed = if round < PATIENCE { 0.3..4.0 } else { 0.02..100.0 };
                let is_lost = noise > 0.01
                    && left[lane].max(right[lane]) < 1e-3 * height[lane].rounded().abs()
                    && round >= PATIENCE;
                is_open[lane] = !(is_enclosed && allowed.contains(&bend[lane]) || is_flat || is_lost);
            }
            let has_arrived = |lane: usize| !is_open[lane] && height[lane].rounded().is_finite();
            if self.machine.is_rough && (0..W).any(has_arrived) {
                last_round = last_round.min(2 * round + PATIENCE / 2);
            }
            if is_open == [false; W] || round == last_round {
                break;
            }
        }
        Ok(is_open.map(|is_open| is_open && self.machine.is_rough))
    }

    /// Sets the variable of integration to a stretched coordinate, and returns the slope of the stretching.
    #[inline(always)]
    fn place(&mut self, coordinate: f64) -> f64 {
        let rise = exp(coordinate / STRETCH);
        let widths = STRETCH * (rise - 1.0 / rise) / 2.0;
        self.inputs[0] = lanes(|lane| T::from(self.centre[lane]).plus((widths * self.width[lane]).into()));
        (rise + 1.0 / rise) / 2.0
    }

    /// The weight of a node against that of the centre. It also sets the offsets.
    #[inline(always)]
    fn weight(&mut self, coordinate: f64) -> Result<Block<W>> {
        let slope = self.place(coordinate);
        let (central, offsets, mut logs) = (&self.central, &mut self.offsets, [0.0; W]);
        let tape = self.line.arguments.as_ref().unwrap_or(&self.line.body);
        self.machine.run(tape, &self.inputs, self.control, &mut |output, values| {
            *(if output == 0 { &mut logs } else { &mut offsets[output - 1] }) =
                lanes(|lane| values[lane].minus(central[output][lane]).rounded());
        })?;
        *offsets.last_mut().expect("the coordinate is one") = [coordinate; W];
        for log in &mut logs {
            *log = exp(*log) * slope;
        }
        Ok(logs)
    }

    /// Adds a node to the sums of the lanes in which `counts` is 1, and returns its weight.
    #[inline(always)]
    fn add(&mut self, coordinate: f64, counts: Block<W>) -> Result<Block<W>> {
        let weight = self.weight(coordinate)?;
        let weight: Block<W> = lanes(|lane| if counts[lane] > 0.0 { weight[lane] } else { 0.0 });
        self.mass = lanes(|lane| self.mass[lane] + weight[lane]);
        for (Moments([first, second]), offset) in self.moments.iter_mut().zip(&self.offsets) {
            let offset: Block<W> = lanes(|lane| if weight[lane] > 0.0 { offset[lane] } else { 0.0 });
            *first = lanes(|lane| first[lane] + weight[lane] * offset[lane]);
            *second = lanes(|lane| second[lane] + weight[lane] * offset[lane] * offset[lane]);
        }
        Ok(weight)
    }

    /// Sums the first nodes, outwards until they vanish. It returns how many each side takes, and the error of every
    /// other node alone.
    #[inline(always)]
    fn flood(&mut self, tolerance: Block<W>, is_empty: [bool; W]) -> Result<([Block<W>; 2], Block<W>)> {
        let all: Block<W> = lanes(|lane| f64::from(!is_empty[lane]));
        let (mut ends, mut alternating) = ([[0.0; W]; 2], [self.add(0.0, all)?, [0.0; W]]);
        for (side, direction) in [-1.0, 1.0].into_iter().enumerate() {
            let mut is_open = all;
            for node in (1..=REACH).map(|node| node as f64) {
                let weight = self.add(direction * node * FIRST_STEP, is_open)?;
                let sign = 1.0 - 2.0 * (node % 2.0);
                alternating[0] = lanes(|lane| alternating[0][lane] + sign * weight[lane]);
                alternating[1] = lanes(|lane| alternating[1][lane] + sign * weight[lane] * direction * node);
                ends[side] = lanes(|lane| ends[side][lane] + is_open[lane]);
                is_open = [0.0; W];
                for (Moments([_, second]), offset) in self.moments.iter().zip(&self.offsets) {
                    let counts =
                        |lane: usize| weight[lane] * offset[lane] * offset[lane] > 0.1 * tolerance[lane] * second[lane];
                    is_open = lanes(|lane| if counts(lane) { 1.0 } else { is_open[lane] });
                }
                if is_open == [0.0; W] {
                    break;
                }
            }
        }
        Ok((ends, lanes(|lane| (alternating[0][lane].abs() + alternating[1][lane].abs() / 5.0) / self.mass[lane])))
    }

    /// How far a halving has moved the mass and the moments, each against its own scale.
    #[inline(always)]
    fn change_since(&self, mass: &Block<W>, moments: &[Moments<W>]) -> Block<W> {
        let mut change: Block<W> = lanes(|lane| (1.0 - 2.0 * mass[lane] / self.mass[lane]).abs());
        for (Moments([first, second]), Moments(before)) in self.moments.iter().zip(moments) {
            let own: Block<W> = lanes(|lane| {
                let of_mean = (first[lane] - 2.0 * before[0][lane]).abs() / (second[lane] * self.mass[lane]).sqrt();
                (of_mean + (1.0 - 2.0 * before[1][lane] / second[lane]).abs() / 8.0) / 8.0
            });
            change = lanes(|lane| if own[lane] > change[lane] { own[lane] } else { change[lane] });
        }
        change
    }

    /// The place at which the CDF reaches a share, from a fine table whose logarithm is linear between its nodes.
    fn quantile(&mut self, share: Block<W>, ends: &[Block<W>; 2]) -> Result<[T; W]> {
        let per_node = FIRST_STEP / QUANTILE_STEP;
        let [first, last] = ends.each_ref().map(|ends| (ends.iter().copied().fold(0.0, f64::max) * per_node) as i64);
        let table = (-first..=last).map(|node| self.weight(node as f64 * QUANTILE_STEP)).collect::<Result<Vec<_>>>()?;
        Ok(lanes(|lane| {
            let [low, high] = [-ends[0][lane], ends[1][lane]].map(|end| (first + (end * per_node) as i64) as usize);
            let mass = |node: usize| table[node][lane] + table[node + 1][lane];
            let mut left = share[lane] * (low..high).map(mass).sum::<f64>();
            let mut node = low;
            while node + 1 < high && left > mass(node) {
                (left, node) = (left - mass(node), node + 1);
            }
            let (part, rise) = (left / mass(node.min(table.len().saturating_sub(2))), table[node][lane]);
            let rise = table[(node + 1).min(high)][lane] / rise - 1.0;
            let within = if rise.abs() > 1e-9 { libm::log1p(part * rise) / libm::log1p(rise) } else { part };
            let coordinate =
                (node as f64 - first as f64 + if within.is_finite() { within } else { 0.5 }) * QUANTILE_STEP;
            T::from(self.centre[lane]).plus((STRETCH * libm::sinh(coordinate / STRETCH) * self.width[lane]).into())
        }))
    }
}
