//! A cell's weight, prepared for evaluation in floating point.
//!
//! Linear factors are computed from exact corners, so they are relatively accurate even where they vanish. Other
//! factors are expanded about the cell's middle, exactly and before rounding, if their terms would cancel.

use smallvec::SmallVec;

use super::lanes::Lanes;
use super::nodal::{Grid, NodalValues, Ramp, UNIT};
use super::point::Point;
use crate::arithmetic::{Rational, Wide};
use crate::error::Result;
use crate::factor::{Cell, Polynomial, Power, Weight};
use crate::geometry::{Affine, Coordinate, Polygon};
use crate::runtime::Control;

/// Terms may cancel by this factor before the polynomial is expanded about another point.
const CANCELLATION: f64 = 16.0;

/// The weight's value is `coefficient` times the powers of `linear` and `curved`.
pub struct Integrand {
    pub coefficient: Wide,
    pub linear: SmallVec<[(Affine<Point>, u32); 1]>,
    /// Whether a linear factor changes the weight's sign within the cell, which the few points of a rule can miss.
    pub changes_sign: bool,
    curved: Vec<(Curved, u32)>,
    /// For each axis, the degree of the linear factors, and of the others.
    pub degrees: [(usize, usize); 2],
}

/// A polynomial in `(x[axis] - centre[axis]) / 2^unit[axis]`, times `2^exponent`.
struct Curved {
    centre: [Point; 2],
    unit: [i64; 2],
    exponent: i64,
    terms: SmallVec<[([u32; 2], f64); 4]>,
}

/// A straight path through the plane as `t` goes from 0 to 1: for each axis, its start and end.
pub type Path<'a> = [[&'a Point; 2]; 2];

/// What an integrand's factors come to along a path: one ramp for each linear factor, then two for each other.
pub type Trace = SmallVec<[Ramp; 4]>;

impl Curved {
    fn new(polynomial: &Polynomial, corners: &[[Point; 2]], control: &Control) -> Result<Self> {
        let about_origin = Self::about([Point::ZERO; 2], polynomial, corners);
        let middle =
            [0, 1].map(|axis| corners.iter().map(|corner| corner[axis].to_f64()).sum::<f64>() / corners.len() as f64);
        let mut probes = corners.iter().map(|corner| corner.map(Point::to_f64)).chain([middle]);
        if probes.all(|probe| about_origin.is_stable_at(probe)) {
            return Ok(about_origin);
        }
        let shifted = polynomial.shifted(&[Rational::from_f64(middle[0])?, Rational::from_f64(middle[1])?], control)?;
        Ok(Self::about(middle.map(Point::from_f64), &shifted, corners))
    }

    fn about(centre: [Point; 2], polynomial: &Polynomial, corners: &[[Point; 2]]) -> Self {
        let reach = |axis: usize| {
            corners.iter().map(|corner| corner[axis].beyond(&centre[axis]).0.abs()).fold(1e-300, f64::max)
        };
        let unit = [0, 1].map(|axis| Wide::from(reach(axis)).exponent() + 1);
        let scaled = polynomial.terms().iter().map(|(monomial, coefficient)| {
            let powers = [monomial.exponent(0), monomial.exponent(1)];
            (
                powers,
                coefficient.to_wide() * Wide::new(1.0, unit[0] * i64::from(powers[0]) + unit[1] * i64::from(powers[1])),
            )
        });
        let scaled: SmallVec<[_; 4]> = scaled.collect();
        let exponent = scaled.iter().map(|term| term.1.exponent()).max().unwrap_or(0);
        let terms =
            scaled.iter().map(|(powers, value)| (*powers, (*value * Wide::new(1.0, -exponent)).to_f64())).collect();
        Self { centre, unit, exponent, terms }
    }

    fn is_stable_at(&self, point: [f64; 2]) -> bool {
        let [x, y] = [0, 1].map(|axis| point[axis] * Wide::two_to(-self.unit[axis]));
        let values = self.terms.iter().map(|([i, j], coefficient)| coefficient * x.powi(*i as i32) * y.powi(*j as i32));
        let (sum, size) = values.fold((0.0, 0.0), |(sum, size), value: f64| (sum + value, size + value.abs()));
        size <= CANCELLATION * f64::abs(sum)
    }

    fn degree_in(&self, axis: usize) -> usize {
        self.terms.iter().map(|term| term.0[axis] as usize).max().unwrap_or(0)
    }

    #[inline(always)]
    fn along(&self, x: Ramp, y: Ramp, grid: &Grid) -> NodalValues {
        let (xs, ys, displacement) = (x.at(grid), y.at(grid), x.error + y.error);
        let (mut values, mut sizes, mut error) = (Lanes::ZERO, Lanes::ZERO, 0.0);
        for &([i, j], coefficient) in &self.terms {
            let (term, degree) = (Lanes::splat(coefficient).times_power(xs, i).times_power(ys, j), f64::from(i + j));
            (values, sizes) = (values + term, sizes + term.abs() * (1.0 + degree));
            // The last summand stands for underflow, where a high power leaves nothing of the term.
            error += coefficient.abs() * degree * displacement + 1e-300;
        }
        NodalValues { values, noise: sizes * UNIT + error, exponent: self.exponent, orders: [0, 0] }
    }
}

impl Integrand {
    /// Prepares a weight for the cell with these corners. In one dimension, axis 1 is 0.
    pub fn new(weight: &Weight, corners: &[[Point; 2]], control: &Control) -> Result<Self> {
        let mut integrand = Self {
            coefficient: weight.coefficient().to_wide(),
            linear: SmallVec::new(),
            changes_sign: false,
            curved: Vec::new(),
            degrees: [(0, 0); 2],
        };
        for Power(polynomial, power) in weight.multiplicands() {
            match polynomial.to_affine(2) {
                Some(affine) => integrand.linear.push((Affine::from_rational(&affine), *power)),
                None => integrand.curved.push((Curved::new(polynomial, corners, control)?, *power)),
            }
        }
        integrand.degrees = [0, 1].map(|axis| integrand.degrees_in(axis));
        integrand.changes_sign = integrand.linear.iter().any(|(affine, power)| {
            let mut values = corners.iter().map(|corner| affine.at(corner));
            power % 2 == 1
                && values.clone().any(|value| value.to_f64() < -value.error())
                && values.any(|value| value.to_f64() > value.error())
        });
        Ok(integrand)
    }

    pub fn of_cell(cell: &Cell<Polygon<Point>>, control: &Control) -> Result<Self> {
        let corners: SmallVec<[[Point; 2]; 8]> = cell.shape.corners().copied().collect();
        Self::new(&cell.weight, &corners, control)
    }

    fn degrees_in(&self, axis: usize) -> (usize, usize) {
        let linear = self.linear.iter().filter(|factor| !factor.0.coefficients[axis].is_zero());
        let curved = self.curved.iter().map(|(curved, power)| curved.degree_in(axis) * *power as usize);
        (linear.map(|factor| factor.1 as usize).sum(), curved.sum())
    }

    pub fn is_constant(&self) -> bool {
        self.linear.is_empty() && self.curved.is_empty()
    }

    pub fn trace(&self, path: Path) -> Trace {
        let mut trace = Trace::new();
        for (affine, _) in &self.linear {
            let (start, end) = (affine.at(&[*path[0][0], *path[1][0]]), affine.at(&[*path[0][1], *path[1][1]]));
            trace.push(Ramp { start: start.to_f64(), end: end.to_f64(), error: start.error().max(end.error()) });
        }
        for (curved, _) in &self.curved {
            for ((centre, unit), ends) in curved.centre.iter().zip(curved.unit).zip(path) {
                trace.push(Ramp::between([centre; 2], ends).times(Wide::two_to(-unit)));
            }
        }
        trace
    }

    /// About how many powers of e the linear factors change the weight by between two traces, at most.
    pub fn steepness(&self, [from, to]: &[Trace; 2]) -> f64 {
        let share = |a: f64, b: f64| if a == b { 0.0 } else { ((a - b) / a.abs().max(b.abs())).abs().min(1.0) };
        let of_factor = |(factor, (from, to)): (&(_, u32), (&Ramp, &Ramp))| {
            f64::from(factor.1) * share(from.start, to.start).max(share(from.end, to.end))
        };
        self.linear.iter().zip(from.iter().zip(to)).map(of_factor).sum()
    }

    /// The weight along the path whose trace `ramp` gives by index.
    #[inline(always)]
    pub fn along(&self, ramp: impl Fn(usize) -> Ramp, grid: &Grid) -> NodalValues {
        let coefficient = Lanes::splat(self.coefficient.mantissa());
        let mut nodal = NodalValues {
            values: coefficient,
            noise: coefficient.abs() * UNIT,
            exponent: self.coefficient.exponent(),
            ..NodalValues::ZERO
        };
        for index in 0..self.linear.len() + self.curved.len() {
            let (factor, power) = match index.checked_sub(self.linear.len()) {
                None => (ramp(index).nodal(grid), self.linear[index].1),
                Some(nth) => {
                    (self.curved[nth].0.along(ramp(index + nth), ramp(index + nth + 1), grid), self.curved[nth].1)
                }
            };
            nodal = nodal.times(&factor.pow(power, grid));
            if index > 0 {
                nodal = nodal.normalised();
            }
        }
        nodal
    }

    /// The weight along a path.
    pub fn on(&self, path: Path, grid: &Grid) -> NodalValues {
        let trace = self.trace(path);
        grid.simd.run(
            #[inline(always)]
            || self.along(|index| trace[index], grid),
        )
    }
}
