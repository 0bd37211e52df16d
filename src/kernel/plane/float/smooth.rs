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
use std::f64::consts::LN_2;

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
/// A value that lies this many powers of e below the bound on a piece shows that the bound may be loose.
const LOOSE: f64 = 12.0;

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
    /// The places on it at which values have been taken, in order and with their heights, and the panels of the latest.
    nodes: Vec<(Double, f64)>,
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
    /// Whether each is a ridge, so that its bounds are close.
    are_ridges: bool,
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
        let are_ridges = programs.iter().all(|weight| weight.ridge(axis).is_some());
        let runs = Runs::new(self);
        let Layout { breakpoints, covers, blurred } = runs.outline.layout(&trapezoids, control)?;
        let sender = Sender {
            outline: &runs.outline,
            axis: trapezoids.sender,
            trapezoids: trapezoids.trapezoids,
            weights: Weights { programs: trapezoids.integrands, bells, ridge, crest: None, are_ridges },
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

    /// A node at which the weight reaches a height on a piece's box, sought outwards from the one that saw the `latest`.
    fn witness(&mut self, weight: usize, piece: (f64, &Region), height: f64, latest: usize) -> Result<Option<usize>> {
        // A ridge takes neighbouring pieces to neighbouring nodes.
        let outwards = (0..self.nodes.len()).flat_map(|step| [latest + step, latest.wrapping_sub(step + 1)]);
        for node in outwards.filter(|&node| node < self.nodes.len()) {
            let (at, value) = self.nodes[node];
            let line = piece.1.with_side(1 - self.axis, at, 0.0);
            let is_close = self.weights.are_ridges || value >= piece.0 + height - LOOSE;
            if self.weights.height(weight, &line)? >= height
                && (is_close || self.weights.programs[weight].summit(&line, height)?.is_some())
            {
                return Ok(Some(node));
            }
        }
        Ok(None)
    }
}

impl Pointwise for Sender<'_> {
    fn height(&mut self, span: &Span) -> Result<Option<f64>> {
        self.lay_tiles(span)?;
        let mut highest = self.tiles.iter().map(|tile| tile.start.bound).fold(f64::NEG_INFINITY, f64::max);
        if !self.weights.are_ridges && highest.is_finite() {
            self.tiles.sort_by(|a, b| b.start.bound.total_cmp(&a.start.bound));
            highest = f64::NEG_INFINITY;
            for Tile { start, .. } in &self.tiles {
                let (log_mass, region) = self.quadrature.extent(start.panel, &self.strip(span));
                if start.bound <= highest + SEEN {
                    highest = highest.max(start.bound);
                    break;
                } else if let Some(summit) = self.weights.programs[start.weight].summit(&region, highest - log_mass)? {
                    highest = log_mass + summit.0;
                }
            }
        }
        Ok((!self.tiles.is_empty()).then(|| highest + libm::log(self.tiles.len() as f64)))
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
        let height = value.map_or(f64::NEG_INFINITY, |value| value.value.exponent() as f64 * LN_2);
        self.nodes.insert(self.nodes.partition_point(|node| (node.0 - at).high < 0.0), (at, height));
        self.is_negative |= value.is_some_and(|value| value.marks.negative);
        Ok(value)
    }

    fn unseen(&mut self, span: &Span, least: f64) -> Result<Vec<f64>> {
        let (strip, mut unseen, mut latest) = (self.strip(span), Vec::new(), 0);
        let starts = self.tiles.iter().map(|tile| tile.start).filter(|start| start.bound > least);
        let pieces =
            starts.flat_map(|start| self.quadrature.pieces(start.panel, strip).map(move |own| (start.weight, own)));
        for (weight, (log_mass, region)) in Vec::from_iter(pieces) {
            let height = self.weights.height(weight, &region)?;
            if log_mass + height <= least || log_mass == f64::NEG_INFINITY || height == f64::INFINITY {
                continue;
            }
            if let Some(node) = self.witness(weight, (log_mass, &region), height - SEEN, latest)? {
                latest = node;
            } else if let Some((closer, part)) = self.weights.programs[weight].summit(&region, least - log_mass)?
                && (closer == height || self.witness(weight, (log_mass, &region), closer - SEEN, latest)?.is_none())
            {
                unseen.push((part.centre().origin[1 - self.axis] - span.ends[0].to_double()).high / span.width());
            }
        }
        Ok(unseen)
    }
}
