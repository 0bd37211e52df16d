//! Integrates a function times a smooth weight along the sender, at one value of the receiver.
//!
//! It is branch and bound over *panels*, which are runs of pieces of the function and their halves. The panel that may hold the
//! most is halved until the weight is tame on it and sixteen Gauss nodes resolve the product. Once all that are left
//! are bounded below the rounding of the sum, their bounds become its error.

use super::runs::Runs;
use crate::arithmetic::Priority;
use std::collections::BinaryHeap;
use std::sync::LazyLock;

use crate::arithmetic::{Double, Wide};
use crate::error::Result;
use crate::piecewise::float::fit::Standard;
use crate::piecewise::float::gauss::Nodes;
use crate::piecewise::float::lanes::{LANES, Lanes, Simd};
use crate::piecewise::float::masses::Masses;
use crate::piecewise::float::smooth::{POLE_ALLOWANCE, Program, Region, SLIVER};
use crate::piecewise::float::{Estimate, Point};
use crate::runtime::{Control, limits};

/// The share of an operation's allowed error that one panel may take, whether it is skipped or integrated.
const PANEL_SHARE: f64 = 1.0 / 64.0;
/// A panel waits if another may hold more by this many powers of e, since that may make it negligible.
const PATIENCE: f64 = 12.0;
/// The last coefficients of a panel are taken to fall on as they have so far, but by no more than this. A small rough
/// part may hide under a large smooth one.
const FASTEST_FALL: f64 = 1e-7;
/// Below this logarithm nothing is resolved. It is a tenth of where programs stop.
const LEAST_LOGARITHM: f64 = -1e12;

/// What gives the last two Legendre coefficients from the masses at the nodes.
static LAST_COEFFICIENTS: LazyLock<[Lanes; 2]> = LazyLock::new(|| {
    let grid = Nodes::sixteen(Simd::new(false)).grid;
    let z = grid.t - grid.rest;
    let (mut previous, mut current) = (Lanes::splat(1.0), z);
    for k in (1..LANES - 1).map(|k| k as f64) {
        (previous, current) = (current, (z * current * (2.0 * k + 1.0) - previous * k) * (1.0 / (k + 1.0)));
    }
    [previous * (2 * LANES - 3) as f64, current * (2 * LANES - 1) as f64]
});

/// A power of two that is at least `e^logarithm`.
#[inline(always)]
fn power_above(logarithm: f64) -> Wide {
    if logarithm > f64::NEG_INFINITY {
        Wide::new(1.0, (logarithm * std::f64::consts::LOG2_E) as i64 + 1)
    } else {
        Wide::ZERO
    }
}

struct Panel {
    run: usize,
    ends: [Point; 2],
    width: f64,
    halvings: u32,
    /// A bound on the logarithm of the function's mass.
    log_mass: f64,
    /// The function's masses at the nodes, once they have been needed.
    masses: Option<Masses>,
    halves: Option<[usize; 2]>,
}

/// A panel that an integral starts from.
#[derive(Clone, Copy)]
pub struct Start {
    pub panel: usize,
    /// The program of its weight.
    pub weight: usize,
    /// A bound on the logarithm of its integral.
    pub bound: f64,
    /// The greatest height that the weight has had on the panel.
    pub seen: f64,
}

/// A function with the panels that its integrals share.
pub struct Quadrature<'a> {
    runs: &'a Runs<'a>,
    sender: usize,
    nodes: Nodes,
    allowed: f64,
    /// The first are the whole runs.
    panels: Vec<Panel>,
    /// Bounds, each with a panel and the place of its start.
    heap: BinaryHeap<(Priority, usize, usize)>,
    control: &'a Control,
}

impl<'a> Quadrature<'a> {
    pub fn new(runs: &'a Runs<'a>, sender: usize, control: &'a Control) -> Self {
        let standard = Standard::of(control);
        let nodes = Nodes::sixteen(standard.grid.simd);
        let allowed = standard.error * PANEL_SHARE;
        let mut this = Self { runs, sender, nodes, allowed, panels: Vec::new(), heap: BinaryHeap::new(), control };
        for (run, ends) in runs.outline.breakpoints.windows(2).enumerate() {
            this.add(run, [ends[0], ends[1]], 0);
        }
        this
    }

    /// The panel on a part of a run.
    pub fn panel(&mut self, run: usize, ends: [Point; 2]) -> usize {
        let is_whole = (0..2).all(|end| ends[end].rounded_order(&self.panels[run].ends[end]).is_eq());
        if is_whole { run } else { self.add(run, ends, 0) }
    }

    fn add(&mut self, run: usize, ends: [Point; 2], halvings: u32) -> usize {
        let width = ends[1].beyond(&ends[0]).0;
        let log_mass = self.runs.log_bound(run, &ends) + libm::log(width);
        self.panels.push(Panel { run, ends, width, halvings, log_mass, masses: None, halves: None });
        self.panels.len() - 1
    }

    /// A bound on the logarithm of a panel's mass, and its box within a strip of the receiver.
    pub fn extent(&self, panel: usize, strip: &Region) -> (f64, Region) {
        let Panel { ends, width, log_mass, .. } = &self.panels[panel];
        (*log_mass, strip.with_side(self.sender, ends[0].to_double(), *width))
    }

    fn halves(&mut self, panel: usize) -> Option<[usize; 2]> {
        if self.panels[panel].halves.is_none() {
            let Panel { run, ends: [low, high], halvings, .. } = self.panels[panel];
            let middle = low.middle(&high)?;
            self.panels[panel].halves =
                Some([[low, middle], [middle, high]].map(|ends| self.add(run, ends, halvings + 1)));
        }
        self.panels[panel].halves
    }

    /// The integral over some panels where the receiver is `at`, or `None` if it cannot be resolved. It need not be
    /// accurate below the logarithm `floor`.
    pub fn integrate(
        &mut self,
        starts: &mut [Start],
        weights: &mut [Program],
        at: Double,
        floor: f64,
    ) -> Result<Option<Estimate>> {
        let line = Region::ORIGIN.with_side(1 - self.sender, at, 0.0);
        self.heap.clear();
        self.heap.extend(starts.iter().enumerate().map(|(place, start)| (Priority(start.bound), start.panel, place)));
        let (mut sum, mut size) = (Estimate::ZERO, Wide::ZERO);
        let mut negligible = floor.max(LEAST_LOGARITHM);
        let lost = power_above(floor) * (1.0 / self.allowed);
        for _ in 0..limits::SPANS {
            self.control.tick()?;
            let next = self.heap.peek().map_or(f64::NEG_INFINITY, |top| top.0.0);
            if next <= negligible {
                sum.error = self.heap.iter().fold(sum.error, |error, rest| error + power_above(rest.0.0));
                return Ok(Some(sum));
            }
            let (_, panel, place) = self.heap.pop().expect("has a next");
            let (start, (log_mass, region)) = (&mut starts[place], self.extent(panel, &line));
            let weight = &mut weights[start.weight];
            let enclosure = weight.enclose(&region)?;
            if enclosure.is_singular {
                return Ok(None);
            }
            start.seen = start.seen.max(enclosure.height);
            let mut bound = log_mass + enclosure.height;
            if bound == f64::INFINITY && self.panels[panel].halvings >= SLIVER {
                bound = log_mass + self.height_at_pole(weight, region)?;
            }
            if bound <= negligible || bound.is_nan() {
                sum.error = sum.error + power_above(bound);
            } else if self.heap.peek().is_some_and(|next| next.0.0 > bound + PATIENCE) {
                self.heap.push((Priority(bound), panel, place));
            } else if let Some((part, own_size)) =
                enclosure.is_tame.then(|| self.gauss(panel, weight, size + lost)).flatten()
            {
                sum.value = sum.value + part.value;
                sum.error = sum.error + part.error;
                sum.marks.negative |= part.marks.negative;
                if own_size.exponent() >= size.exponent() {
                    negligible =
                        negligible.max((own_size * (self.allowed / 4.0)).exponent() as f64 * std::f64::consts::LN_2);
                }
                size = size + own_size;
            } else if let Some(halves) = self.halves(panel) {
                self.heap.extend(halves.map(|half| (Priority(bound), half, place)));
            } else if bound.is_finite() {
                sum.error = sum.error + Wide::exp(bound);
            } else {
                break;
            }
        }
        Ok(None)
    }

    /// A height that bounds the integral over a sliver with a pole, from those quarters of it that have none.
    fn height_at_pole(&self, weight: &mut Program, region: Region) -> Result<f64> {
        let width = region.widths[self.sender] / 4.0;
        let mut heights = Vec::new();
        for quarter in 0..4 {
            let low = region.origin[self.sender] + (f64::from(quarter) * width).into();
            heights.extend(
                Some(weight.enclose(&region.with_side(self.sender, low, width))?.height)
                    .filter(|height| height.is_finite()),
            );
        }
        Ok(heights.into_iter().reduce(f64::max).map_or(f64::INFINITY, |height| height + libm::log(POLE_ALLOWANCE)))
    }

    /// The integral over a panel on which the weight has just been enclosed, and that of its magnitude; `None` if it is
    /// not accurate against those of the others, which come to `others`.
    fn gauss(&mut self, panel: usize, weight: &mut Program, others: Wide) -> Option<(Estimate, Wide)> {
        let (runs, nodes, sender) = (self.runs, &self.nodes, self.sender);
        let Panel { run, ends, width, masses, .. } = &mut self.panels[panel];
        let last = &*LAST_COEFFICIENTS;
        let ([value, size, noise, tail], exponent, is_negative) = nodes.grid.simd.run(
            #[inline(always)]
            || {
                if masses.is_none() {
                    let own = nodes.weigh(runs.nodal(*run, ends, &nodes.grid), ends.each_ref());
                    *masses = Some(Masses::of(own.normalised()));
                }
                let product = masses.expect("just set").nodal().times(&weight.nodal(sender, nodes.grid.t * *width));
                let tail = (product.values * last[0]).sum().abs() + (product.values * last[1]).sum().abs();
                let sums = [product.values.sum(), product.values.abs().sum(), product.noise.sum(), tail];
                (sums, product.exponent, product.is_negative_somewhere())
            },
        );
        let missed = if tail > 0.0 { tail * (tail / size).clamp(FASTEST_FALL, 1.0) } else { 0.0 };
        let own_size = Wide::new(size + noise, exponent);
        // The zeros of high order may leave the nodes nothing, although the panel has mass between them.
        let is_resolved = tail <= size / 4.0 + noise || runs.order(*run) <= LANES;
        let is_accurate =
            is_resolved && (missed <= noise || Wide::new(missed, exponent) <= (own_size + others) * self.allowed);
        let mut part = Estimate {
            value: Wide::new(value, exponent),
            error: Wide::new(noise + missed, exponent),
            ..Estimate::ZERO
        };
        part.marks.negative = is_negative;
        (is_accurate && (size + noise).is_finite()).then_some((part, own_size))
    }
}
