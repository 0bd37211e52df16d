//! The nodes of a product of Gauss rules on a simplex or a box.
//!
//! They come slice by slice. Within a slice, the last two rules give each node a positive share of four corners.

use crate::arithmetic::Wide;
use crate::piecewise::float::gauss::Abscissa;
use crate::piecewise::float::lanes::{LANES, Lanes};

/// A shape of two dimensions or more, by the values of some affine forms at its corners.
#[derive(Clone)]
pub struct Patch {
    /// In a box, bit `i` of a corner's index tells at which end of axis `i` it lies.
    pub corners: Vec<Vec<f64>>,
    pub is_box: bool,
    pub volume: Wide,
    /// How often it has been halved, each time with a rounding of its corners.
    pub halvings: u32,
}

/// Sixteen nodes of a slice.
#[repr(C, align(64))]
pub struct Batch {
    pub shares: [Lanes; 4],
    pub weights: Lanes,
}

impl Patch {
    pub fn dimension(&self) -> usize {
        if self.is_box { self.corners.len().ilog2() as usize } else { self.corners.len() - 1 }
    }

    pub fn bytes(&self) -> usize {
        size_of::<Self>() + self.corners.len() * (32 + size_of_val(&self.corners[0][..]))
    }

    /// The forms' values at the middle.
    pub fn middle(&self) -> Vec<f64> {
        let mean =
            |form: usize| self.corners.iter().map(|corner| corner[form]).sum::<f64>() / self.corners.len() as f64;
        (0..self.corners[0].len()).map(mean).collect()
    }

    /// The least and the greatest value that a function of the forms takes at a corner.
    pub fn extremes(&self, value: impl Fn(&[f64]) -> f64) -> (f64, f64) {
        let values = self.corners.iter().map(|corner| value(corner));
        values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value)))
    }

    /// The pairs of corners that an edge joins. Of a box's parallel edges, there is only one.
    pub(super) fn edges(&self) -> impl Iterator<Item = [usize; 2]> {
        let pairs = (1..self.corners.len()).flat_map(|b| (0..b).map(move |a| [a, b]));
        pairs.filter(|&[a, b]| !self.is_box || a == 0 && b.is_power_of_two())
    }

    /// The halves on either side of the middle of one of [`Self::edges`].
    pub(super) fn halves(&self, [a, b]: [usize; 2]) -> [Self; 2] {
        let mut halves =
            [(); 2].map(|()| Self { volume: self.volume * 0.5, halvings: self.halvings + 1, ..self.clone() });
        for low in (0..self.corners.len()).filter(|&low| if self.is_box { low & b == 0 } else { low == a }) {
            let high = low + b - a;
            let middle = self.corners[low].iter().zip(&self.corners[high]).map(|(x, y)| x.midpoint(*y));
            halves[0].corners[high] = middle.collect();
            halves[1].corners[low] = halves[0].corners[high].clone();
        }
        halves
    }

    /// The fewest nodes along each dimension that integrate a polynomial of this degree exactly.
    pub fn exact_order(&self, degree: usize) -> usize {
        (degree + if self.is_box { 0 } else { self.dimension() - 1 }) / 2 + 1
    }

    pub(super) fn batches(&self, rule: &[Abscissa]) -> Vec<Batch> {
        let node = |index: usize| {
            let (u, v) = (rule[index / rule.len() % rule.len()], rule[index % rule.len()]);
            let weight = if index < rule.len().pow(2) { u.weight * v.weight } else { 0.0 };
            if self.is_box {
                ([u.rest * v.rest, u.rest * v.t, u.t * v.rest, u.t * v.t], weight)
            } else {
                ([1.0, u.rest, u.t * v.rest, u.t * v.t], 2.0 * u.t * weight)
            }
        };
        let batch = |start: usize| {
            let nodes: [_; LANES] = std::array::from_fn(|lane| node(start + lane));
            let shares = std::array::from_fn(|corner| Lanes::from_fn(|lane| nodes[lane].0[corner]));
            Batch { shares, weights: Lanes::from_fn(|lane| nodes[lane].1) }
        };
        (0..rule.len().pow(2)).step_by(LANES).map(batch).collect()
    }

    /// Writes each form's values at the corners of a slice, whose number has one digit for each other dimension.
    /// Returns the slice's weight.
    pub(super) fn slice(&self, rule: &[Abscissa], mut number: usize, values: &mut [[f64; 4]]) -> f64 {
        let (mut shares, mut weight) = (smallvec::SmallVec::<[f64; 16]>::from_elem(1.0, 1), 1.0);
        for dimension in (3..=self.dimension()).rev() {
            let node = rule[number % rule.len()];
            (number, weight) = (number / rule.len(), weight * node.weight);
            if self.is_box {
                shares = shares.iter().flat_map(|share| [share * node.rest, share * node.t]).collect();
            } else {
                // An apex takes its share of what the earlier ones leave.
                let left = shares.pop().expect("what is left");
                shares.extend([left * node.rest, left * node.t]);
                weight = (1..dimension).fold(weight * dimension as f64, |weight, _| weight * node.t);
            }
        }
        for (form, values) in values.iter_mut().enumerate() {
            let blend = |shares: &[f64], corner: &dyn Fn(usize) -> usize| {
                shares.iter().enumerate().map(|(index, share)| share * self.corners[corner(index)][form]).sum()
            };
            let apexes = shares.len() - 1;
            *values = std::array::from_fn(|corner| match corner {
                _ if self.is_box => blend(&shares, &|index| 4 * index + corner),
                0 => blend(&shares[..apexes], &|index| index),
                _ => shares[apexes] * self.corners[apexes + corner - 1][form],
            });
        }
        weight
    }
}
