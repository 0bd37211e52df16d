//! Cells of two reals.
//!
//! A corner is always computed from the two lines through it, never from other corners, so its size and its
//! rounding error do not grow with the number of cuts.

use std::cmp::Ordering;
use std::sync::Arc;

use smallvec::SmallVec;

use super::{Affine, Coordinate, Interval, Shape};
use crate::arithmetic::Rational;
use crate::error::Result;
use crate::runtime::Control;

/// A convex polygon.
#[derive(Clone, Debug)]
pub struct Polygon<C> {
    /// Counter-clockwise, with axis 0 pointing right and axis 1 up.
    corners: Vec<Corner<C>>,
}

#[derive(Clone, Debug)]
struct Corner<C> {
    point: [C; 2],
    /// A function that is 0 on the edge to the next corner.
    edge: Arc<Affine<C>>,
}

/// The sender's value `slope * y + offset` along an edge, where `y` is the receiver's.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Line<C> {
    pub slope: C,
    pub offset: C,
}

impl<C: Coordinate> Line<C> {
    #[inline]
    pub fn at(&self, y: &C) -> C {
        if self.slope.is_zero() { self.offset.clone() } else { self.slope.times(y).plus(&self.offset) }
    }
}

/// The points with the receiver in `span` and the sender between two lines, which meet at most at one end.
#[derive(Clone, Debug)]
pub struct Trapezoid<C> {
    pub span: Interval<C>,
    pub lower: Line<C>,
    pub upper: Line<C>,
}

impl<C: Coordinate> Polygon<C> {
    pub fn corners(&self) -> impl Iterator<Item = &[C; 2]> {
        self.corners.iter().map(|corner| &corner.point)
    }

    /// Cuts the polygon at each corner's value of the receiver, the axis other than `sender`. Spans come in order.
    pub fn trapezoids(&self, sender: usize) -> Result<SmallVec<[Trapezoid<C>; 3]>> {
        let (receiver, count) = (1 - sender, self.corners.len());
        let level = |index: usize| &self.corners[index % count].point[receiver];
        let directions = (0..count).map(|i| level(i + 1).compare(level(i))).collect::<Result<SmallVec<[_; 8]>>>()?;
        // The edges that go one way, each with the level at which it ends, from the lowest up.
        let chain = |direction: Ordering| {
            let first =
                (0..count).find(|&i| directions[i] == direction && directions[(i + count - 1) % count] != direction);
            let indices =
                (first.expect("a polygon has an interior")..).take_while(|i| directions[i % count] == direction);
            let edge = |i: usize| {
                let Affine { coefficients, constant } = &*self.corners[i % count].edge;
                let scale = coefficients[sender].negated();
                let line = Line { slope: coefficients[receiver].over(&scale), offset: constant.over(&scale) };
                if direction.is_gt() { (level(i), level(i + 1), line) } else { (level(i + 1), level(i), line) }
            };
            indices.map(edge).collect::<SmallVec<[_; 4]>>()
        };
        let (rising, mut falling) = (chain(Ordering::Greater), chain(Ordering::Less));
        falling.reverse();
        let (lower, upper) = if sender == 0 { (falling, rising) } else { (rising, falling) };
        let (mut trapezoids, mut low, mut i, mut j) = (SmallVec::new(), lower[0].0, 0, 0);
        while i < lower.len() && j < upper.len() {
            let order = lower[i].1.compare(upper[j].1)?;
            let high = if order.is_le() { lower[i].1 } else { upper[j].1 };
            let span = Interval { low: low.clone(), high: high.clone() };
            trapezoids.push(Trapezoid { span, lower: lower[i].2.clone(), upper: upper[j].2.clone() });
            (low, i, j) = (high, i + usize::from(order.is_le()), j + usize::from(order.is_ge()));
        }
        Ok(trapezoids)
    }

    fn signs(&self, plane: &Affine<C>) -> Result<SmallVec<[Ordering; 8]>> {
        self.corners().map(|point| C::sign_at(plane, point)).collect()
    }
}

/// The point where two functions that are not parallel are both 0.
fn crossing<C: Coordinate>(f: &Affine<C>, g: &Affine<C>) -> [C; 2] {
    let cross = |a: &C, b: &C, c: &C, d: &C| a.times(d).minus(&b.times(c));
    let determinant = cross(&f.coefficients[0], &f.coefficients[1], &g.coefficients[0], &g.coefficients[1]);
    [0, 1].map(|axis| match [f, g].into_iter().find(|line| line.coefficients[1 - axis].is_zero()) {
        Some(level) => level.constant.over(&level.coefficients[axis]).negated(),
        None if axis == 0 => cross(&f.coefficients[1], &f.constant, &g.coefficients[1], &g.constant).over(&determinant),
        None => cross(&f.constant, &f.coefficients[0], &g.constant, &g.coefficients[0]).over(&determinant),
    })
}

impl<C: Coordinate> Shape for Polygon<C> {
    type Coordinate = C;

    fn cuboid(sides: &[Interval<Rational>]) -> Self {
        let (x, y) = (Interval::<C>::cuboid(&sides[..1]), Interval::<C>::cuboid(&sides[1..]));
        let units = [&Rational::ZERO, &Rational::ONE].map(C::from_rational);
        let unit = |on: bool| units[usize::from(on)].clone();
        let corner = |x: &C, y: &C, axis: usize| {
            let edge =
                Affine { coefficients: [unit(axis == 0), unit(axis == 1)].into(), constant: [x, y][axis].negated() };
            Corner { point: [x.clone(), y.clone()], edge: Arc::new(edge) }
        };
        let corners = [(&x.low, &y.low, 1), (&x.high, &y.low, 0), (&x.high, &y.high, 1), (&x.low, &y.high, 0)];
        Self { corners: corners.map(|(x, y, axis)| corner(x, y, axis)).into() }
    }

    fn side(&self, plane: &Affine<C>, _: &Control) -> Result<Option<Ordering>> {
        let mut side = Ordering::Equal;
        for point in self.corners() {
            let sign = C::sign_at(plane, point)?;
            if sign.is_ne() && sign == side.reverse() {
                return Ok(None);
            }
            side = side.then(sign);
        }
        Ok(Some(side))
    }

    fn split(&self, plane: &Affine<C>, _: &Control) -> Result<(Self, Self)> {
        let (signs, cut, count) = (self.signs(plane)?, Arc::new(plane.clone()), self.corners.len());
        let mut parts = [Vec::with_capacity(count + 1), Vec::with_capacity(count + 1)];
        for (index, corner) in self.corners.iter().enumerate() {
            let (here, next) = (signs[index], signs[(index + 1) % count]);
            let crossed = (here.is_ne() && here == next.reverse()).then(|| crossing(&corner.edge, plane));
            for (part, side) in parts.iter_mut().zip([Ordering::Less, Ordering::Greater]) {
                let edge = |stays_inside: bool| Arc::clone(if stays_inside { &corner.edge } else { &cut });
                if here != side.reverse() {
                    part.push(Corner { point: corner.point.clone(), edge: edge(here == side || next == side) });
                }
                if let Some(point) = &crossed {
                    part.push(Corner { point: point.clone(), edge: edge(next == side) });
                }
            }
        }
        let [negative, positive] = parts.map(|corners| Self { corners });
        Ok((negative, positive))
    }

    fn range(&self, axis: usize) -> Result<Interval<C>> {
        let (mut low, mut high) = (&self.corners[0].point[axis], &self.corners[0].point[axis]);
        for value in self.corners().map(|point| &point[axis]) {
            if value.compare(low)?.is_lt() {
                low = value;
            } else if value.compare(high)?.is_gt() {
                high = value;
            }
        }
        Ok(Interval { low: low.clone(), high: high.clone() })
    }

    fn bytes(&self) -> usize {
        self.corners.len() * (size_of::<Corner<C>>() + size_of::<Affine<C>>())
    }
}
