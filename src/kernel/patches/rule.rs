//! Sixteen Gauss nodes along each direction of a product of simplices, of which a box is one.

use crate::arithmetic::Rational;
use crate::arithmetic::Wide;
use crate::error::Result;
use crate::geometry::polytope::{Block, Pyramids, Row};
use crate::geometry::{Interval, Polytope};
use crate::piecewise::float::gauss::{LAST_COEFFICIENTS, Nodes, missed};
use crate::piecewise::float::lanes::{LANES, Lanes};
use crate::piecewise::float::nodal::NodalValues;
use crate::piecewise::float::smooth::AXES;
use crate::runtime::Control;

/// One coordinate of the unit cube. A simplex is the image of `v0 + s (v1 - v0) + s t (v2 - v1) + ...`.
#[derive(Clone, Copy)]
struct Direction {
    edge: [f64; AXES],
    /// How many later directions belong to the same simplex. That is its power in the Jacobian.
    later: i32,
}

/// A product of simplices, by its distances from the lowest corner of a box.
#[derive(Clone)]
pub struct Cube {
    start: [f64; AXES],
    directions: Vec<Direction>,
    /// The constant of the Jacobian.
    scale: Wide,
}

/// What a rule gives, in some unit.
#[derive(Clone, Copy, Default)]
pub struct Sums {
    pub mass: f64,
    /// The integral of the magnitude, and that of the noise.
    pub size: f64,
    pub noise: f64,
    /// What the rule misses along each axis.
    pub missed: [f64; AXES],
    /// The integrals of the distance from a centre on each axis, and of its square.
    pub moments: [[f64; 2]; AXES],
    pub is_negative: bool,
}

impl Cube {
    /// The cubes that make up a polytope within a box.
    pub fn all_of(shape: &Polytope, sides: &[Interval<Rational>], control: &Control) -> Result<Vec<Self>> {
        let mut cubes = vec![Self { start: [0.0; AXES], directions: Vec::new(), scale: Wide::ONE }];
        for block in shape.blocks() {
            let simplices = Self::simplices(block, sides, control)?;
            cubes = cubes.iter().flat_map(|cube| simplices.iter().map(|simplex| cube.times(simplex))).collect();
        }
        Ok(cubes)
    }

    fn simplices(block: &Block, sides: &[Interval<Rational>], control: &Control) -> Result<Vec<Self>> {
        let dimension = block.dimension();
        let mut points = vec![[0.0; AXES]; block.vertex_count()];
        for (position, &axis) in block.axes().iter().enumerate() {
            let coordinate = Row::coordinate(dimension, position);
            for (vertex, point) in points.iter_mut().enumerate() {
                point[axis] = (&block.at(&coordinate, vertex).to_rational() - &sides[axis].low).to_f64();
            }
        }
        let simplex = |(vertices, volume): (Vec<usize>, Wide)| {
            let direction = |place: usize| Direction {
                edge: std::array::from_fn(|axis| points[vertices[place + 1]][axis] - points[vertices[place]][axis]),
                later: (dimension - 1 - place) as i32,
            };
            let scale = volume * (1..=dimension).product::<usize>() as f64;
            Self { start: points[vertices[0]], directions: (0..dimension).map(direction).collect(), scale }
        };
        Ok(Pyramids::new(block, control)?.simplices(control)?.into_iter().map(simplex).collect())
    }

    fn times(&self, other: &Self) -> Self {
        Self {
            start: std::array::from_fn(|axis| self.start[axis] + other.start[axis]),
            directions: [&self.directions[..], &other.directions].concat(),
            scale: self.scale * other.scale,
        }
    }

    /// Adds the integrals of a function of the distances, in units of `2^exponent`. The box has `widths`, and its lowest
    /// corner lies `offsets` beyond the centres.
    #[inline(always)]
    pub fn integrate(
        &self,
        mut function: impl FnMut(&[Lanes; AXES]) -> NodalValues,
        [widths, offsets]: [&[f64; AXES]; 2],
        (nodes, exponent): (&Nodes, i64),
        sums: &mut Sums,
    ) {
        let (last, outer) = self.directions.split_last().expect("a patch has axes");
        // The masses at the nodes of each direction, summed over the others.
        let mut marginals = [Lanes::ZERO; AXES];
        let (mut size, mut noise, mut moments) = (Lanes::ZERO, Lanes::ZERO, [[Lanes::ZERO; 2]; AXES]);
        for row in 0..LANES.pow(outer.len() as u32) {
            let node = |place: usize| row / LANES.pow(place as u32) % LANES;
            let (mut point, mut length, mut weight) = (self.start, 1.0, self.scale.mantissa());
            for (place, Direction { edge, later }) in outer.iter().enumerate() {
                let t = nodes.grid.t.0[node(place)];
                length *= t;
                point = std::array::from_fn(|axis| point[axis] + length * edge[axis]);
                weight *= (0..*later).fold(nodes.weights.0[node(place)], |weight, _| weight * t);
                length = if *later == 0 { 1.0 } else { length };
            }
            let mut distances = [Lanes::ZERO; AXES];
            for axis in 0..self.directions.len() {
                distances[axis] = nodes.grid.t * (length * last.edge[axis]) + point[axis];
            }
            let nodal = function(&distances);
            let weights = nodes.weights * (weight * Wide::two_to(nodal.exponent + self.scale.exponent() - exponent));
            let masses = nodal.values * weights;
            sums.is_negative |= nodal.is_negative_somewhere();
            size = size + masses.abs();
            noise = noise + nodal.noise * weights;
            for axis in 0..self.directions.len() {
                let distance = distances[axis] + offsets[axis];
                moments[axis] = [moments[axis][0] + masses * distance, moments[axis][1] + masses * distance * distance];
            }
            marginals[outer.len()] = marginals[outer.len()] + masses;
            let total = masses.sum();
            (0..outer.len()).for_each(|place| marginals[place].0[node(place)] += total);
        }
        sums.mass += marginals[outer.len()].sum();
        sums.size += size.sum();
        sums.noise += noise.sum();
        for (sums, own) in sums.moments.iter_mut().zip(moments) {
            *sums = [sums[0] + own[0].sum(), sums[1] + own[1].sum()];
        }
        // To first order, the rule misses what each direction's rule misses of its marginal.
        for (marginal, Direction { edge, .. }) in marginals.iter().zip(&self.directions) {
            let [a, b, c, d] = LAST_COEFFICIENTS.map(|basis| (*marginal * basis).sum().abs());
            let slow = if a + b > noise.sum() { (a + b) * ((a + b) / (c + d)).min(1.0).powi(4) } else { 0.0 };
            let missed = missed(a + b, size.sum()).max(slow);
            let shares = || (0..self.directions.len()).map(|axis| (edge[axis] / widths[axis]).abs());
            let whole: f64 = shares().sum();
            sums.missed.iter_mut().zip(shares()).for_each(|(sum, share)| *sum += missed * share / whole.max(1e-300));
        }
    }
}
