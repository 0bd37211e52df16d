//! The polynomials through sixteen Gauss nodes, and projections onto them.
//!
//! The *projection* of a factor has one value for each node: the factor's mean against that node's polynomial. The
//! Gauss rule then integrates it exactly against any polynomial of degree 15, however the factor jumps.

use crate::error::Result;
use crate::piecewise::float::gauss::{self, Abscissa, Nodes};
use crate::piecewise::float::lanes::{LANES, Lanes, Simd};
use crate::runtime::Control;

/// The nodes that integrate the sections of a polytope against a third polynomial, which is of degree 47.
const OUTER_NODES: usize = 24;
/// A corner counts if it misses no plane by more than this. A false one only costs time.
const NEAR: f64 = 1e-9;

/// The half space in which `[a, b, c, d]` gives a positive `a t0 + b t1 + c t2 + d`, in the coordinates of a unit cube.
pub type Plane = [f64; 4];

#[derive(Clone)]
pub struct Basis {
    pub nodes: Nodes,
    /// The Legendre polynomials at the nodes.
    legendre: [Lanes; LANES],
    barycentric: Lanes,
    outer: Vec<Abscissa>,
    /// The rule with twice as many nodes.
    pub double: Vec<Abscissa>,
}

/// The Legendre polynomials of [0, 1] at some points.
#[inline(always)]
pub fn legendre<const N: usize>(t: Lanes) -> [Lanes; N] {
    let z = t * 2.0 - 1.0;
    let mut values = [Lanes::splat(1.0); N];
    values[1] = z;
    for degree in 1..N - 1 {
        let k = degree as f64;
        values[degree + 1] = z * values[degree] * ((2.0 * k + 1.0) / (k + 1.0)) - values[degree - 1] * (k / (k + 1.0));
    }
    values
}

/// The intervals into which some points split [0, 1].
fn intervals(mut points: Vec<f64>) -> Vec<[f64; 2]> {
    points.retain(|&point| 0.0 < point && point < 1.0);
    points.extend([0.0, 1.0]);
    points.sort_by(f64::total_cmp);
    points.dedup_by(|later, earlier| *later - *earlier < 1e-15);
    points.windows(2).map(|pair| [pair[0], pair[1]]).collect()
}

/// The values of one axis at the corners of the part of a unit cube that lies within some planes, or those of the
/// second axis for a square.
fn corners(planes: &[Plane], is_square: bool) -> Vec<f64> {
    let sides = [[1.0, 0.0, 0.0, 0.0], [-1.0, 0.0, 0.0, 1.0], [0.0, 1.0, 0.0, 0.0], [0.0, -1.0, 0.0, 1.0]];
    let all = [planes, &sides[..if is_square { 2 } else { 4 }]].concat();
    let mut levels = Vec::new();
    for (first, f) in all.iter().enumerate().take(planes.len()) {
        for (second, g) in all.iter().enumerate().skip(first + 1) {
            for h in if is_square { &[[0.0, 0.0, 1.0, 0.0]] } else { &all[second + 1..] } {
                let minor = |[i, j, k]: [usize; 3]| {
                    f[i] * (g[j] * h[k] - g[k] * h[j]) - f[j] * (g[i] * h[k] - g[k] * h[i])
                        + f[k] * (g[i] * h[j] - g[j] * h[i])
                };
                let [x, y, z] = [[3, 1, 2], [0, 3, 2], [0, 1, 3]].map(|columns| -minor(columns) / minor([0, 1, 2]));
                if all.iter().all(|[a, b, c, d]| a * x + b * y + c * z + d > -NEAR) {
                    levels.push(if is_square { y } else { z });
                }
            }
        }
    }
    levels
}

/// The values of the first axis that lie within some planes, at one value of the second.
fn chord(planes: &[Plane], at: f64) -> Option<[f64; 2]> {
    let (mut low, mut high) = (0f64, 1f64);
    for &[a, b, _, d] in planes {
        let rest = b * at + d;
        if a > 0.0 {
            low = low.max(-rest / a);
        } else if a < 0.0 {
            high = high.min(-rest / a);
        } else if rest < 0.0 {
            return None;
        }
    }
    (low < high).then_some([low, high])
}

impl Basis {
    pub fn new(control: &Control) -> Result<Self> {
        let nodes = Nodes::sixteen(Simd::new(control.options().simd));
        let t = nodes.grid.t.0;
        let product = |own: usize| (0..LANES).filter(|&other| other != own).map(|other| t[own] - t[other]).product();
        Ok(Self {
            nodes,
            legendre: legendre(nodes.grid.t),
            barycentric: (Lanes::from_fn(product) * nodes.weights).map(f64::recip),
            outer: gauss::rule(OUTER_NODES, control)?.into_owned(),
            double: gauss::rule(2 * LANES, control)?.into_owned(),
        })
    }

    /// The projection of a unit mass at `t`: each node's polynomial there, over the node's weight.
    #[inline(always)]
    pub fn at(&self, t: f64) -> Lanes {
        let distances = self.nodes.grid.t.map(|node| if t == node { 1e-30 } else { t - node });
        let mut products = distances.0;
        for half in [8, 4, 2, 1] {
            for lane in 0..half {
                products[lane] *= products[lane + half];
            }
        }
        self.barycentric.zip(distances, |weight, distance| weight / distance) * products[0]
    }

    /// The value at `t` of the polynomial with some values at the nodes.
    #[inline(always)]
    pub fn interpolate(&self, values: Lanes, t: f64) -> f64 {
        (self.at(t) * self.nodes.weights * values).sum()
    }

    /// The projection of the function that is 1 up to `t`.
    #[inline(always)]
    pub fn up_to(&self, t: f64) -> Lanes {
        let mut sum = Lanes::splat(t);
        if t == 0.0 || t == 1.0 {
            return sum;
        }
        let z = 2.0 * t - 1.0;
        let (mut before, mut now) = (1.0, z);
        for degree in 1..LANES {
            let k = degree as f64;
            let next = z * now * ((2.0 * k + 1.0) / (k + 1.0)) - before * (k / (k + 1.0));
            sum = sum + self.legendre[degree] * ((next - before) / 2.0);
            (before, now) = (now, next);
        }
        sum
    }

    /// The projection of the part of a unit square within some planes, with a row for each node of the second axis.
    #[inline(always)]
    pub fn polygon(&self, planes: &[Plane]) -> [Lanes; LANES] {
        let mut rows = [Lanes::ZERO; LANES];
        for [start, end] in intervals(corners(planes, true)) {
            for node in 0..LANES {
                let t = start + (end - start) * self.nodes.grid.t.0[node];
                let Some([low, high]) = chord(planes, t) else { continue };
                let along = (self.up_to(high) - self.up_to(low)) * ((end - start) * self.nodes.weights.0[node]);
                for (row, across) in rows.iter_mut().zip(self.at(t).0) {
                    *row = *row + along * across;
                }
            }
        }
        rows
    }

    /// The same for a unit cube, with sixteen rows for each node of the third axis.
    #[inline(always)]
    pub fn polytope(&self, planes: &[Plane]) -> Vec<Lanes> {
        let mut rows = vec![Lanes::ZERO; LANES * LANES];
        for [start, end] in intervals(corners(planes, false)) {
            for node in &self.outer {
                let t = start + (end - start) * node.t;
                let section: Vec<Plane> = planes.iter().map(|&[a, b, c, d]| [a, b, 0.0, c * t + d]).collect();
                let (section, across) = (self.polygon(&section), self.at(t) * ((end - start) * node.weight));
                for (layer, across) in rows.chunks_mut(LANES).zip(across.0) {
                    for (row, own) in layer.iter_mut().zip(section) {
                        *row = *row + own * across;
                    }
                }
            }
        }
        rows
    }
}
