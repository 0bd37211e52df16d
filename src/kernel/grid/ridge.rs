//! Projects a weight that depends on one linear form and is cut along it, as an exponential step is.
//!
//! That takes one integral along the form, so the ridge may be of any width.

use super::Strip;
use super::axis::Panel;
use super::basis::{Basis, legendre};
use super::line::spans;
use super::tie::{Block, Part};
use crate::arithmetic::{Double, Wide};
use crate::error::Result;
use crate::piecewise::float::lanes::{LANES, Lanes};
use crate::piecewise::float::smooth::Region;

/// A weight whose integral along the form is below this power of e is only bounded.
pub const FLOOR: f64 = -200.0;
/// The logarithm that stands in for that of 0.
const NOTHING: f64 = -1e13;

/// The form `x[along] + slope * x[across]`.
#[derive(Clone)]
pub struct Ridge {
    pub along: usize,
    pub across: Option<(usize, Double)>,
}

type Square = [Lanes; LANES];

impl Ridge {
    /// The projection onto a box of the line on which the form is `distance` above its least value.
    #[inline(always)]
    fn section(&self, distance: f64, [length, breadth]: [f64; 2], basis: &Basis) -> Square {
        let Some((_, slope)) = self.across else { return [basis.at(distance / length) * length.recip(); LANES] };
        let (low, high) = (((distance - length) / breadth).max(0.0), (distance / breadth).min(1.0));
        let mut rows = [Lanes::ZERO; LANES];
        for node in 0..LANES {
            let t = low + (high - low) * basis.nodes.grid.t.0[node];
            let weight = (high - low) * basis.nodes.weights.0[node] / length;
            let along = basis.at((distance - breadth * t) / length) * weight;
            for (row, across) in rows.iter_mut().zip(basis.at(if slope.high < 0.0 { 1.0 - t } else { t }).0) {
                *row = *row + along * across;
            }
        }
        rows
    }

    #[inline(always)]
    pub fn block(&self, Part { weight, planes, .. }: &mut Part, panels: &[&Panel], basis: &Basis) -> Result<Block> {
        let (length, mut breadth) = (panels[self.along].width, 0.0);
        let mut start = Region::ORIGIN.with_side(self.along, panels[self.along].ends[0], 0.0);
        if let Some((axis, slope)) = self.across {
            breadth = panels[axis].width * slope.high.abs();
            start = start.with_side(axis, panels[axis].ends[usize::from(slope.high < 0.0)], 0.0);
        }
        // A section is a polynomial of degree 31 in its distance, between those of the box's corners.
        let corners = [0.0, length.min(breadth), length.max(breadth), length + breadth];
        let pieces: Vec<[f64; 2]> = corners.windows(2).filter(|w| w[0] < w[1]).map(|w| [w[0], w[1]]).collect();
        let mut within = pieces.clone();
        for plane in planes.iter().filter(|plane| plane[self.along].high != 0.0) {
            let slope = plane[self.along].high;
            let root = -(0..3).fold(plane[3], |sum, axis| sum + plane[axis] * start.origin[axis]).high / slope;
            for [low, high] in &mut within {
                if slope > 0.0 { *low = low.max(root) } else { *high = high.min(root) }
            }
        }
        let (spans, left_out) = spans(weight, (&start, self.along), &within, FLOOR, basis)?;
        let left_out = left_out.max(NOTHING);
        let Some(exponent) = spans.iter().map(|span| span.masses.exponent).max() else {
            return Ok(Block::Raised(Wide::exp(left_out) * (4.0 / length)));
        };

        let duals: [[Lanes; 2 * LANES]; 2] =
            [0, LANES].map(|first| legendre(Lanes::from_fn(|lane| basis.double[first + lane].t)));
        let mut square = [Lanes::ZERO; LANES];
        for (piece, &[low, high]) in pieces.iter().enumerate() {
            let mut moments = [Lanes::ZERO; 2 * LANES];
            for span in spans.iter().filter(|span| span.origin == piece) {
                let t = (basis.nodes.grid.t * span.width + (span.low - low)) * (high - low).recip();
                let masses = span.masses.in_unit(exponent);
                for (moment, polynomial) in moments.iter_mut().zip(legendre::<{ 2 * LANES }>(t)) {
                    *moment = *moment + masses * polynomial;
                }
            }
            if moments[0] == Lanes::ZERO {
                continue;
            }
            let mut shares = [Lanes::ZERO; 2];
            for (degree, moment) in moments.iter().enumerate() {
                let coefficient = moment.sum() * (2 * degree + 1) as f64;
                shares = [shares[0] + duals[0][degree] * coefficient, shares[1] + duals[1][degree] * coefficient];
            }
            for (place, node) in basis.double.iter().enumerate() {
                let section = self.section(low + (high - low) * node.t, [length, breadth], basis);
                let share = shares[place / LANES].0[place % LANES] * node.weight;
                for (row, own) in square.iter_mut().zip(section) {
                    *row = *row + own * share;
                }
            }
        }

        let row = |row: usize| {
            Lanes::from_fn(|lane| {
                let node = [lane, row % LANES, row / LANES];
                square[self.across.map_or(0, |across| node[across.0])].0[node[self.along]]
            })
        };
        let rows = (0..LANES.pow(panels.len() as u32 - 1)).map(|place| Strip::new(row(place), exponent));
        let is_negative = spans.iter().any(|span| span.masses.values.is_below_somewhere(Lanes::ZERO));
        // What was left out counts only where little was found.
        let size = Wide::new(1.0, exponent);
        Ok(Block::dense(rows.collect(), 1e-14 + (Wide::exp(left_out) / size).to_f64() * 4.0, is_negative))
    }
}
