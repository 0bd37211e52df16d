//! Sends a message across cells whose weights are no polynomials.
//!
//! The message is searched for like any smooth function. Its value at a node is an integral along the sender
//! (`quadrature`), and its bound on a span comes from the *tiles*: the sender's runs of pieces times that span. A narrow ridge
//! of the weight can carry a run to a place between the nodes. So a tile that no node has seen is probed where its
//! weight is highest, and the fit must agree there too.

use super::runs::Runs;
use crate::piecewise::float::smooth::{Costly, Pointwise};
use smallvec::SmallVec;

use super::quadrature::{Quadrature, Start};
use super::send::Layout;
use super::trapezoids::Trapezoids;
use crate::arithmetic::Double;
use crate::error::Result;
use crate::geometry::{Coordinate, Trapezoid};
use crate::piecewise::float::smooth::{Program, Region, Span, search};
use crate::piecewise::float::{Estimate, Function, Point};
use crate::runtime::Control;

/// A tile has been seen if its weight at some node came within this many powers of e of its bound.
const SEEN: f64 = 3.0;
/// A probe is placed by at most so many halvings of its span.
const PROBE_HALVINGS: usize = 48;

/// A run of the sender within a trapezoid, over a span of the receiver.
struct Tile {
    start: Start,
    region: Region,
    /// A bound on the height of the weight.
    height: f64,
    /// The run and its trapezoid, if a slanting line cuts it. Then each value of the receiver has its own panel.
    slanted: Option<(usize, usize)>,
}

struct Sender<'a> {
    outline: &'a Function,
    axis: usize,
    trapezoids: Vec<(Trapezoid<Point>, usize)>,
    weights: Vec<Program>,
    covers: &'a [SmallVec<[u32; 4]>],
    quadrature: Quadrature<'a>,
    /// Those of the latest span.
    tiles: Vec<Tile>,

    is_negative: bool,
}

impl Function {
    pub(super) fn send_smooth(&self, trapezoids: Trapezoids<Program>, control: &Control) -> Result<Self> {
        let runs = Runs::new(self);
        let Layout { breakpoints, covers, blurred } = runs.outline.layout(&trapezoids, control)?;
        let sender = Sender {
            outline: &runs.outline,
            axis: trapezoids.sender,
            trapezoids: trapezoids.trapezoids,
            weights: trapezoids.integrands,
            covers: &covers,
            quadrature: Quadrature::new(&runs, trapezoids.sender, control),
            tiles: Vec::new(),

            is_negative: false,
        };
        let mut sender = Costly::new(sender, runs.unit(), control);
        let mut message = search(&breakpoints, self.accuracy, &mut sender, control)?;
        message.accuracy.marks.negative |= sender.function.is_negative;
        message.without_slivers(&blurred)
    }
}

impl Sender<'_> {
    fn lay_tiles(&mut self, span: &Span) -> Result<()> {
        self.tiles.clear();
        let strip = Region::ORIGIN.with_side(1 - self.axis, span.ends[0].to_double(), span.width());
        for &index in &self.covers[span.index] {
            let (trapezoid, weight) = &self.trapezoids[index as usize];
            // Each line's least and greatest value on the span.
            let [lower, upper] = [&trapezoid.lower, &trapezoid.upper].map(|line| {
                let [a, b] = span.ends.each_ref().map(|end| line.at(end));
                if a.is_below(&b) { [a, b] } else { [b, a] }
            });
            for (run, ends) in self.outline.overlaps([lower[0], upper[1]]) {
                let panel = self.quadrature.panel(run, ends);
                let (log_mass, region) = self.quadrature.extent(panel, &strip);
                let height = self.weights[*weight].enclose(&region)?.height;
                let bound = if log_mass == f64::NEG_INFINITY { log_mass } else { log_mass + height };
                let is_slanted = lower[1].beyond(&ends[0]).0 > 0.0 || ends[1].beyond(&upper[0]).0 > 0.0;
                let start = Start { panel, weight: *weight, bound, seen: f64::NEG_INFINITY };
                self.tiles.push(Tile { start, region, height, slanted: is_slanted.then_some((run, index as usize)) });
            }
        }
        Ok(())
    }

    /// The share of a span at which the weight is highest for the middle of a tile's run.
    fn summit(&mut self, span: &Span, tile: usize) -> Result<f64> {
        let Tile { start, region, .. } = &self.tiles[tile];
        let middle = region.origin[self.axis] + (region.widths[self.axis] / 2.0).into();
        let line = region.with_side(self.axis, middle, 0.0);
        let (mut low, mut width) = (0.0, 1.0);
        for _ in 0..PROBE_HALVINGS {
            width /= 2.0;
            let mut half = |from: f64| {
                let origin = span.ends[0].to_double() + (from * span.width()).into();
                self.weights[start.weight].enclose(&line.with_side(1 - self.axis, origin, width * span.width()))
            };
            let (left, right) = (half(low)?, half(low + width)?);
            low += if right.height > left.height { width } else { 0.0 };
            if left.is_tame && right.is_tame && (left.height - right.height).abs() < 0.5 {
                break;
            }
        }
        Ok(low + width / 2.0)
    }
}

impl Pointwise for Sender<'_> {
    fn height(&mut self, span: &Span) -> Result<Option<f64>> {
        self.lay_tiles(span)?;
        let highest = self.tiles.iter().map(|tile| tile.start.bound).reduce(f64::max);
        Ok(highest.map(|highest| highest + libm::log(self.tiles.len() as f64)))
    }

    fn begin(&mut self, span: &Span) -> Result<()> {
        self.lay_tiles(span)
    }

    fn value(&mut self, span: &Span, from: usize, share: f64, least: f64) -> Result<Option<Estimate>> {
        let distance = span.width() * if from == 0 { share } else { -share };
        let mut starts: SmallVec<[Start; 64]> = SmallVec::new();
        for tile in &self.tiles {
            let mut start = tile.start;
            if let Some((run, trapezoid)) = tile.slanted {
                let (trapezoid, at) = (&self.trapezoids[trapezoid].0, span.ends[from].plus(&Point::from_f64(distance)));
                let limits = [trapezoid.lower.at(&at), trapezoid.upper.at(&at)];
                match self.outline.overlap_with(run, limits) {
                    Some(ends) => start.panel = self.quadrature.panel(run, ends),
                    None => start.bound = f64::NEG_INFINITY,
                }
            }
            starts.push(start);
        }
        let at = span.ends[from].to_double() + Double::from(distance);
        let value = self.quadrature.integrate(&mut starts, &mut self.weights, at, least)?;
        self.tiles.iter_mut().zip(starts).for_each(|(tile, start)| tile.start.seen = start.seen);
        self.is_negative |= value.is_some_and(|value| value.marks.negative);
        Ok(value)
    }

    fn unseen(&mut self, span: &Span, least: f64) -> Result<Vec<f64>> {
        // The breakpoints of the message put a slanted run under every node.
        let is_unseen = |Tile { start, height, slanted, .. }: &Tile| {
            slanted.is_none() && start.bound > least && start.seen < height - SEEN
        };
        let unseen: Vec<usize> = (0..self.tiles.len()).filter(|&tile| is_unseen(&self.tiles[tile])).collect();
        unseen.into_iter().map(|tile| self.summit(span, tile)).collect()
    }
}
