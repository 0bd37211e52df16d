//! Sends a message across cells whose weights are no polynomials.
//!
//! The message is searched for like any smooth function. Its value at a node is an integral along the sender
//! (`quadrature`), and its bound on a span comes from the *tiles*: the sender's runs of pieces times that span. A narrow ridge
//! of the weight can carry a piece to a place between the nodes. So a piece that no node has seen is probed where its
//! weight is highest, and the fit must agree there too.

use crate::factor::{Cell, Weight};
use crate::geometry::{Polygon, Shape};
use crate::piecewise::Piecewise;
use crate::piecewise::float::runs::Runs;
use crate::piecewise::float::smooth::{Costly, Need, Pointwise};
use smallvec::SmallVec;

use super::quadrature::{Crest, Quadrature, Start};
use super::send::Layout;
use super::trapezoids::Trapezoids;
use crate::arithmetic::Double;
use crate::error::Result;
use crate::geometry::{Coordinate, Trapezoid};
use crate::piecewise::float::smooth::{Bell, Program, Region, Ridge, Span, search};
use crate::piecewise::float::{Estimate, Function, Point};
use crate::runtime::{Control, Mechanism, limits};

/// A piece has been seen if its weight at some node came within this many powers of e of its bound.
const SEEN: f64 = 3.0;
/// Beyond this many cells, adding up their messages costs more than one search across them all.
const MOST_SEPARATED: usize = 64;
/// Each value places the bell of each cell, whether it meets that or not.
const MOST_BELLS: usize = 16;
/// A probe is placed by at most so many halvings of its span.
const PROBE_HALVINGS: usize = 48;

/// A run of the sender within a trapezoid, over a span of the receiver.
struct Tile {
    start: Start,
    /// The run and its trapezoid, if a slanting line cuts it. Then each value of the receiver has its own panel.
    slanted: Option<(usize, usize)>,
}

struct Sender<'a> {
    outline: &'a Function,
    axis: usize,
    trapezoids: Vec<(Trapezoid<Point>, usize)>,
    weights: Weights,
    covers: &'a [SmallVec<[u32; 4]>],
    quadrature: Quadrature<'a>,
    /// Those of the latest span.
    tiles: Vec<Tile>,
    /// The places on it at which values have been taken, in order, and the panels of the latest.
    nodes: Vec<Double>,
    starts: Vec<Start>,
    is_negative: bool,
}

struct Weights {
    programs: Vec<Program>,
    /// The same as bells, if they are few and all are such.
    bells: Option<Vec<Bell>>,
    /// The weight of all cells if it is one ridge, until its crest has been sought.
    ridge: Option<Ridge>,
    crest: Option<Crest>,
}

impl Weights {
    /// A bound on the height of a weight over a box.
    fn height(&mut self, weight: usize, region: &Region) -> Result<f64> {
        let closed_form = self.bells.as_ref().and_then(|bells| bells[weight].height(region));
        closed_form.map_or_else(|| Ok(self.programs[weight].enclose(region)?.height), Ok)
    }
}

impl Function {
    /// The message across cells of which some have mixtures for weights, as the sum of those of the components.
    pub(super) fn send_mixture(
        &self,
        cells: &[Cell<Polygon<Point>>],
        sender: usize,
        control: &Control,
    ) -> Result<Option<Self>> {
        if !cells.iter().any(|cell| cell.weight.is_smooth()) {
            return Ok(None);
        }
        let mut layers = Vec::<Vec<Cell<_>>>::new();
        for Cell { shape, weight } in cells {
            control.tick()?;
            let summands = weight.summands(limits::SUMMANDS);
            layers.resize(layers.len().max(summands.len()), Vec::new());
            layers
                .iter_mut()
                .zip(summands)
                .for_each(|(layer, weight)| layer.push(Cell { shape: shape.clone(), weight }));
        }
        if layers.len() < 2 {
            return Ok(None);
        }
        let mut message = Self::zero();
        for layer in layers {
            let summand = self.send_whole(&layer, sender, control)?;
            message = if message.is_zero() { summand } else { message.plus(&summand, control)? };
        }
        Ok(Some(message))
    }

    /// The message across a few smooth cells whose weights are each a product of one function of each axis, as under a
    /// guard. Those multiply the sender and the message, and leave a constant weight to integrate.
    pub(super) fn send_separable(
        &self,
        cells: &[Cell<Polygon<Point>>],
        sender: usize,
        control: &Control,
    ) -> Result<Option<Self>> {
        if cells.len() > MOST_SEPARATED || !cells.iter().any(|cell| cell.weight.is_smooth()) {
            return Ok(None);
        }
        let Some(sides) = cells.iter().map(|cell| cell.weight.by_axes()).collect::<Option<Vec<_>>>() else {
            return Ok(None);
        };
        let mut message = Self::zero();
        for (Cell { shape, .. }, sides) in cells.iter().zip(sides) {
            let function = |axis: usize| {
                Self::from_cells(&[Cell { shape: shape.range(axis)?, weight: sides[axis].clone() }], control)
            };
            let plain = Cell { shape: shape.clone(), weight: Weight::one() };
            let sent = self.times(&function(sender)?, control)?.send_across(&[plain], sender, control)?;
            let summand = sent.times(&function(1 - sender)?, control)?;
            message = if message.is_zero() { summand } else { message.plus(&summand, control)? };
        }
        Ok(Some(message))
    }

    pub(super) fn send_smooth(
        &self,
        cells: &[Cell<Polygon<Point>>],
        trapezoids: Trapezoids<Program>,
        control: &Control,
    ) -> Result<Self> {
        let is_uniform = cells.iter().all(|cell| cell.weight == cells[0].weight);
        let (programs, axis) = (&trapezoids.integrands, trapezoids.sender);
        let has_ridges = cells.len() <= MOST_BELLS && control.engage(Mechanism::Ridges);
        let ridge = programs.first().filter(|_| has_ridges && is_uniform).and_then(|weight| weight.ridge(axis));
        let bells = has_ridges.then(|| programs.iter().map(|weight| weight.bell(axis)).collect()).flatten();
        let runs = Runs::new(self);
        let Layout { breakpoints, covers, blurred } = runs.outline.layout(&trapezoids, control)?;
        let sender = Sender {
            outline: &runs.outline,
            axis: trapezoids.sender,
            trapezoids: trapezoids.trapezoids,
            weights: Weights { programs: trapezoids.integrands, bells, ridge, crest: None },
            covers: &covers,
            quadrature: Quadrature::new(&runs, trapezoids.sender, control),
            tiles: Vec::new(),
            nodes: Vec::new(),
            starts: Vec::new(),
            is_negative: false,
        };
        let mut sender = Costly::new(sender, runs.unit(), control);
        let mut message = search(&breakpoints, self.accuracy, &mut sender, control)?;
        message.accuracy.marks.negative |= sender.function.is_negative;
        message.without_slivers(&blurred)
    }
}

impl Sender<'_> {
    fn strip(&self, span: &Span) -> Region {
        Region::ORIGIN.with_side(1 - self.axis, span.ends[0].to_double(), span.width())
    }

    fn lay_tiles(&mut self, span: &Span) -> Result<()> {
        self.tiles.clear();
        let strip = self.strip(span);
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
                let height = self.weights.height(*weight, &region)?;
                let bound = if log_mass == f64::NEG_INFINITY { log_mass } else { log_mass + height };
                let is_slanted = lower[1].beyond(&ends[0]).0 > 0.0 || ends[1].beyond(&upper[0]).0 > 0.0;
                let start = Start { panel, weight: *weight, bound };
                self.tiles.push(Tile { start, slanted: is_slanted.then_some((run, index as usize)) });
            }
        }
        Ok(())
    }

    /// The share of a span at which the weight is highest for the middle of a piece's box.
    fn summit(&mut self, span: &Span, weight: usize, region: &Region) -> Result<f64> {
        let middle = region.origin[self.axis] + (region.widths[self.axis] / 2.0).into();
        let line = region.with_side(self.axis, middle, 0.0);
        let (mut low, mut width) = (0.0, 1.0);
        for _ in 0..PROBE_HALVINGS {
            width /= 2.0;
            let mut half = |from: f64| {
                let origin = span.ends[0].to_double() + (from * span.width()).into();
                self.weights.programs[weight].enclose(&line.with_side(1 - self.axis, origin, width * span.width()))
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
        self.nodes.clear();
        self.lay_tiles(span)
    }

    fn value(&mut self, span: &Span, from: usize, share: f64, need: Need) -> Result<Option<Estimate>> {
        let distance = span.width() * if from == 0 { share } else { -share };
        self.starts.clear();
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
            self.starts.push(start);
        }
        let at = span.ends[from].to_double() + Double::from(distance);
        self.nodes.insert(self.nodes.partition_point(|node| (*node - at).high < 0.0), at);
        let quick = self
            .weights
            .bells
            .as_ref()
            .and_then(|bells| self.quadrature.integrate_bells(&self.starts, bells, at, need));
        let value = match quick {
            None => {
                let Weights { programs, ridge, crest, .. } = &mut self.weights;
                if let Some(ridge) = ridge.take_if(|_| self.quadrature.is_deep()) {
                    *crest = self.quadrature.crest(&mut programs[0], ridge)?;
                }
                let known = crest.as_mut().and_then(|crest| self.quadrature.take_crest(crest, &mut self.starts, at));
                self.quadrature.integrate(&self.starts, known.unwrap_or(Estimate::ZERO), programs, at, need)?
            }
            value => value,
        };
        self.is_negative |= value.is_some_and(|value| value.marks.negative);
        Ok(value)
    }

    fn unseen(&mut self, span: &Span, least: f64) -> Result<Vec<f64>> {
        let (strip, mut unseen, mut latest) = (self.strip(span), Vec::new(), 0_usize);
        for Start { panel, weight, .. } in self.tiles.iter().map(|tile| tile.start).filter(|start| start.bound > least)
        {
            'pieces: for (log_mass, region) in self.quadrature.pieces(panel, strip) {
                let height = self.weights.height(weight, &region)?;
                if log_mass + height <= least || log_mass == f64::NEG_INFINITY || height == f64::INFINITY {
                    continue;
                }
                // A ridge takes neighbouring pieces to neighbouring nodes.
                let outwards =
                    (0..self.nodes.len()).flat_map(move |step| [latest + step, latest.wrapping_sub(step + 1)]);
                for node in outwards.filter(|&node| node < self.nodes.len()) {
                    if self.weights.height(weight, &region.with_side(1 - self.axis, self.nodes[node], 0.0))?
                        >= height - SEEN
                    {
                        latest = node;
                        continue 'pieces;
                    }
                }
                unseen.push((weight, region));
            }
        }
        unseen.into_iter().map(|(weight, region)| self.summit(span, weight, &region)).collect()
    }
}
