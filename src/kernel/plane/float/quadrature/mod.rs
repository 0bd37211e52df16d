//! Integrates a function times a smooth weight along the sender, at one value of the receiver.
//!
//! It is branch and bound over *panels*, which are runs of pieces of the function and their halves. The panel that may hold the
//! most is halved until the weight is tame on it and sixteen Gauss nodes resolve the product. Once all that are left
//! are bounded below the rounding of the sum, their bounds become its error.

mod bell;
mod crest;

pub use crest::Crest;

use crate::arithmetic::Priority;
use crate::piecewise::float::runs::Runs;
use std::collections::BinaryHeap;

use crate::arithmetic::{Double, Wide};
use crate::error::Result;
use crate::piecewise::float::fit::Standard;
use crate::piecewise::float::gauss::{LAST_COEFFICIENTS, Nodes, missed};
use crate::piecewise::float::lanes::LANES;
use crate::piecewise::float::masses::Masses;
use crate::piecewise::float::smooth::{Need, POLE_ALLOWANCE, Program, Region, SLIVER};
use crate::piecewise::float::{Estimate, Point};
use crate::runtime::{Control, limits};

/// The share of an operation's allowed error that one panel may take, whether it is skipped or integrated.
const PANEL_SHARE: f64 = 1.0 / 64.0;
/// A panel waits if another may hold more by this many powers of e, since that may make it negligible.
const PATIENCE: f64 = 12.0;
/// A weight may put this many times its share of a panel on the place where the function is rough.
const PEAKED: f64 = 4.0;
/// So many halvings for each value cost about as much as a crest does for all.
const DEEP: u32 = 12;
/// Below this logarithm nothing is resolved. It is a tenth of where programs stop.
const LEAST_LOGARITHM: f64 = -1e12;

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
    /// The share of an integral that its nodes miss whatever the weight, which is known with the masses.
    roughness: f64,
    halves: Option<[usize; 2]>,
    /// How many pieces of the function it overlaps.
    pieces: usize,
    /// What its rule missed the last time, as a share of its integral and of the bound on that.
    missed: [f64; 2],
}

impl Panel {
    /// Whether its rule is worth trying again, where the other panels hold `others` times its bound.
    #[inline(always)]
    fn may_do(&self, others: f64, allowed: f64) -> bool {
        self.missed[0] <= 4.0 * allowed || self.missed[1] <= 4.0 * allowed * others
    }
}

/// A panel that an integral starts from.
#[derive(Clone, Copy)]
pub struct Start {
    pub panel: usize,
    /// The program of its weight.
    pub weight: usize,
    /// A bound on the logarithm of its integral.
    pub bound: f64,
}

/// A function with the panels that its integrals share.
pub struct Quadrature<'a> {
    runs: &'a Runs<'a>,
    sender: usize,
    nodes: Nodes,
    allowed: f64,
    /// The most halvings of a panel.
    deepest: u32,
    /// The first are the whole runs.
    panels: Vec<Panel>,
    /// Bounds, each with a panel and the place of its start.
    heap: BinaryHeap<(Priority, usize, usize)>,
    /// The same under bells, with weights for places.
    stack: Vec<(f64, usize, usize)>,
    control: &'a Control,
}

impl<'a> Quadrature<'a> {
    pub fn new(runs: &'a Runs<'a>, sender: usize, control: &'a Control) -> Self {
        let standard = Standard::of(control);
        let nodes = Nodes::sixteen(standard.grid.simd);
        let allowed = standard.error * PANEL_SHARE;
        let (panels, heap, stack) = Default::default();
        let mut this = Self { runs, sender, nodes, allowed, deepest: 0, panels, heap, stack, control };
        for (run, ends) in runs.outline.breakpoints.windows(2).enumerate() {
            this.add(run, [ends[0], ends[1]], 0);
        }
        this
    }

    /// Whether some panel took so many halvings that a [`Crest`] would pay.
    pub fn is_deep(&self) -> bool {
        self.deepest > DEEP
    }

    /// The panel on a part of a run.
    pub fn panel(&mut self, run: usize, ends: [Point; 2]) -> usize {
        let is_whole = (0..2).all(|end| ends[end].rounded_order(&self.panels[run].ends[end]).is_eq());
        if is_whole { run } else { self.add(run, ends, 0) }
    }

    #[inline(never)]
    fn add(&mut self, run: usize, ends: [Point; 2], halvings: u32) -> usize {
        self.deepest = self.deepest.max(halvings);
        let width = ends[1].beyond(&ends[0]).0;
        let (log_bound, pieces) = self.runs.log_bound(run, &ends);
        let log_mass = log_bound + libm::log(width);
        self.panels.push(Panel {
            run,
            ends,
            width,
            halvings,
            log_mass,
            masses: None,
            roughness: 0.0,
            halves: None,
            pieces,
            missed: [0.0; 2],
        });
        self.panels.len() - 1
    }

    /// A bound on the logarithm of a panel's mass, and its box within a strip of the receiver.
    pub fn extent(&self, panel: usize, strip: &Region) -> (f64, Region) {
        let Panel { ends, width, log_mass, .. } = &self.panels[panel];
        (*log_mass, strip.with_side(self.sender, ends[0].to_double(), *width))
    }

    #[inline(always)]
    fn halves(&mut self, panel: usize) -> Option<[usize; 2]> {
        if self.panels[panel].halves.is_none() {
            let Panel { run, ends: [low, high], halvings, .. } = self.panels[panel];
            let middle = low.middle(&high)?;
            self.panels[panel].halves =
                Some([[low, middle], [middle, high]].map(|ends| self.add(run, ends, halvings + 1)));
        }
        self.panels[panel].halves
    }

    #[inline(always)]
    fn masses(&mut self, panel: usize) -> &Masses {
        let (runs, nodes, Panel { run, ends, masses, pieces, roughness, .. }) =
            (self.runs, &self.nodes, &mut self.panels[panel]);
        masses.get_or_insert_with(|| {
            if *pieces > 1 {
                // Up to the error that its pieces may have, the function is no smoother than this.
                *roughness = (runs.roughness(*run, ends, nodes) - self.allowed / PANEL_SHARE / 4.0).max(0.0) * PEAKED;
            }
            nodes.grid.simd.run(
                #[inline(always)]
                || Masses::of(nodes.weigh(runs.nodal(*run, ends, &nodes.grid), ends.each_ref()).normalised()),
            )
        })
    }

    /// A panel's pieces, each with a bound on the logarithm of its mass and its box within a strip of the receiver.
    pub fn pieces(&self, panel: usize, strip: Region) -> impl Iterator<Item = (f64, Region)> {
        let Panel { run, ends, .. } = &self.panels[panel];
        self.runs.parts(*run, ends).map(move |(log_bound, [low, high])| {
            let width = high.beyond(low).0;
            (log_bound + libm::log(width), strip.with_side(self.sender, low.to_double(), width))
        })
    }

    /// The integral over some panels where the receiver is `at`, plus a part that is `known`, or `None` if it cannot be resolved.
    pub fn integrate(
        &mut self,
        starts: &[Start],
        known: Estimate,
        weights: &mut [Program],
        at: Double,
        Need { least: floor, slack }: Need,
    ) -> Result<Option<Estimate>> {
        let line = Region::ORIGIN.with_side(1 - self.sender, at, 0.0);
        self.heap.clear();
        self.heap.extend(starts.iter().enumerate().map(|(place, start)| (Priority(start.bound), start.panel, place)));
        let (mut sum, mut size) = (known, known.value.abs() + known.error);

        let allowed = self.allowed.max(slack * PANEL_SHARE);
        let below = |size: Wide| (size * (allowed / 4.0)).exponent() as f64 * std::f64::consts::LN_2;
        let mut negligible = floor.max(LEAST_LOGARITHM).max(below(size));
        let lost = power_above(floor) * (1.0 / allowed);
        for _ in 0..limits::SPANS {
            self.control.tick()?;
            let next = self.heap.peek().map_or(f64::NEG_INFINITY, |top| top.0.0);
            if next <= negligible {
                sum.error = self.heap.iter().fold(sum.error, |error, rest| error + power_above(rest.0.0));
                return Ok(Some(sum));
            }
            let (_, panel, place) = self.heap.pop().expect("has a next");
            let (start, (log_mass, region)) = (&starts[place], self.extent(panel, &line));
            let weight = &mut weights[start.weight];
            let enclosure = weight.enclose(&region)?;
            if enclosure.is_singular {
                return Ok(None);
            }

            let mut bound = log_mass + enclosure.height;
            if bound == f64::INFINITY && self.panels[panel].halvings >= SLIVER {
                bound = log_mass + self.height_at_pole(weight, region)?;
            }
            if bound <= negligible || bound.is_nan() {
                sum.error = sum.error + power_above(bound);
            } else if self.heap.peek().is_some_and(|next| next.0.0 > bound + PATIENCE) {
                self.heap.push((Priority(bound), panel, place));
            } else if let Some((part, own_size)) =
                enclosure.is_tame.then(|| self.gauss(panel, weight, power_above(bound), size + lost, allowed)).flatten()
            {
                sum.value = sum.value + part.value;
                sum.error = sum.error + part.error;
                sum.marks.negative |= part.marks.negative;
                if own_size.exponent() >= size.exponent() {
                    negligible = negligible.max(below(own_size));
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
    /// not accurate against those of the others, which come to `others`. It is at most `most`.
    fn gauss(
        &mut self,
        panel: usize,
        weight: &mut Program,
        most: Wide,
        others: Wide,
        allowed: f64,
    ) -> Option<(Estimate, Wide)> {
        if !self.panels[panel].may_do((others / most).to_f64(), allowed) {
            return None;
        }
        let Panel { run, width, .. } = self.panels[panel];
        let (grid, sender, last) = (self.nodes.grid, self.sender, &*LAST_COEFFICIENTS);
        let ([value, size, noise, tail], exponent, is_negative) = grid.simd.run(
            #[inline(always)]
            || {
                let product = self.masses(panel).nodal().times(&weight.nodal(sender, grid.t * width));
                let tail = (product.values * last[0]).sum().abs() + (product.values * last[1]).sum().abs();
                let sums = [product.values.sum(), product.values.abs().sum(), product.noise.sum(), tail];
                (sums, product.exponent, product.is_negative_somewhere())
            },
        );
        let missed = missed(tail, size).max(self.panels[panel].roughness * size);
        let own_size = Wide::new(size + noise, exponent);
        let share = if missed > noise { missed / size } else { 0.0 };
        self.panels[panel].missed = [share, (own_size * share / most).to_f64()];
        // The zeros of high order may leave the nodes nothing, although the panel has mass between them.
        let is_resolved = tail <= size / 4.0 + noise || self.runs.order(run) <= LANES;
        let is_accurate =
            is_resolved && (missed <= noise || Wide::new(missed, exponent) <= (own_size + others) * allowed);
        let mut part = Estimate {
            value: Wide::new(value, exponent),
            error: Wide::new(noise + missed, exponent),
            ..Estimate::ZERO
        };
        part.marks.negative = is_negative;
        (is_accurate && (size + noise).is_finite()).then_some((part, own_size))
    }
}
