//! The nodes of a product of Gauss rules on a simplex or a box.
//!
//! They come slice by slice. Within a slice, the last two rules give each node a positive share of four corners.

use super::gauss::Abscissa;
use super::lanes::{LANES, Lanes};

/// A shape of two dimensions or more, by the values of some affine forms at its corners.
pub struct Patch<'a> {
    /// In a box, bit `i` of a corner's index tells at which end of axis `i` it lies.
    pub corners: Vec<&'a [f64]>,
    pub is_box: bool,
}

/// Sixteen nodes of a slice.
#[repr(C, align(64))]
pub struct Batch {
    pub shares: [Lanes; 4],
    pub weights: Lanes,
}

impl Patch<'_> {
    pub fn dimension(&self) -> usize {
        if self.is_box { self.corners.len().ilog2() as usize } else { self.corners.len() - 1 }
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
