//! A polytope on some of a clique's axes, held both as its facets and as its vertices.

use std::cmp::Ordering;
use std::sync::{Arc, OnceLock};

use super::facet_set::FacetSet;
use super::integer::{Point, Row};
use crate::arithmetic::{Fraction, Int, Rational, UnsignedAbs};
use crate::error::{Result, fail};
use crate::geometry::{Affine, Interval};
use crate::runtime::{Control, limits};

/// A bounded polytope with an interior. Its rows and points have one entry for each of `axes`.
#[derive(Debug)]
pub struct Block {
    axes: Vec<usize>,
    /// For each facet a function that is 0 on it and positive inside. No row is redundant.
    pub(super) facets: Vec<Arc<Row>>,
    pub(super) vertices: Vec<Vertex>,
    ranges: Vec<OnceLock<Interval<Rational>>>,
}

#[derive(Clone, Debug)]
pub(super) struct Vertex {
    pub point: Arc<Point>,
    pub facets: FacetSet,
    /// Whether the vertex lies on as many facets as there are axes, and its denominator is their determinant.
    pub by_cramer: bool,
}

impl Block {
    pub(super) fn new(axes: Vec<usize>, facets: Vec<Arc<Row>>, vertices: Vec<Vertex>) -> Self {
        Self { ranges: vec![OnceLock::new(); axes.len()], axes, facets, vertices }
    }

    pub fn segment(axis: usize, side: &Interval<Rational>) -> Self {
        let (mut facets, mut vertices) = (Vec::new(), Vec::new());
        for (facet, (end, sign)) in [(&side.low, 1), (&side.high, -1)].into_iter().enumerate() {
            let (numerator, denominator) = (end.numerator(), Int::from(end.denominator()));
            facets.push(Arc::new(Row::new(vec![&denominator * sign, &numerator * -sign])));
            let point = Arc::new(Point::new(vec![numerator, denominator]));
            vertices.push(Vertex { point, facets: FacetSet::default().with(facet), by_cramer: true });
        }
        Self { axes: vec![axis], facets, vertices, ranges: vec![side.clone().into()] }
    }

    /// The product of one or more blocks on different axes.
    pub fn product(blocks: &[Arc<Self>], control: &Control) -> Result<Arc<Self>> {
        let count = blocks.iter().fold(1usize, |count, block| count.saturating_mul(block.vertices.len()));
        let dimension = blocks.iter().map(|block| block.dimension()).sum();
        admit(count, dimension, blocks.iter().map(|block| block.vertex_bytes()).sum(), control)?;
        blocks[1..].iter().try_fold(blocks[0].clone(), |product, block| Ok(Arc::new(product.times(block, control)?)))
    }

    fn times(&self, other: &Self, control: &Control) -> Result<Self> {
        let (left, right) = (self.dimension(), other.dimension());
        let padded = |row: &Row, at: usize, zeros: usize| {
            let mut exact = row.exact.clone();
            exact.splice(at..at, vec![Int::ZERO; zeros]);
            Arc::new(Row::new(exact))
        };
        let own_facets = self.facets.iter().map(|row| padded(row, left, right));
        let facets = own_facets.chain(other.facets.iter().map(|row| padded(row, 0, left))).collect();
        let mut vertices = Vec::with_capacity(self.vertices.len() * other.vertices.len());
        for v in &other.vertices {
            let shifted: FacetSet = v.facets.iter().map(|facet| facet + self.facets.len()).collect();
            for u in &self.vertices {
                control.tick()?;
                let first = u.point.exact[..left].iter().map(|x| x * v.point.denominator());
                let exact = first.chain(v.point.exact.iter().map(|x| x * u.point.denominator())).collect();
                vertices.push(Vertex {
                    point: Arc::new(Point { exact, rounded: [&u.point.rounded[..], &v.point.rounded].concat() }),
                    facets: u.facets.union(&shifted),
                    by_cramer: u.by_cramer && v.by_cramer,
                });
            }
        }
        Ok(Self::new([&self.axes[..], &other.axes].concat(), facets, vertices))
    }

    pub fn axes(&self) -> &[usize] {
        &self.axes
    }

    pub fn dimension(&self) -> usize {
        self.axes.len()
    }

    /// Where one of the clique's axes comes in [`Self::axes`].
    pub fn position(&self, axis: usize) -> Option<usize> {
        self.axes.iter().position(|&own| own == axis)
    }

    pub fn facets(&self) -> &[Arc<Row>] {
        &self.facets
    }

    pub fn vertex_count(&self) -> usize {
        self.vertices.len()
    }

    /// The value of a row at a vertex, over that vertex's [`Self::denominator`].
    pub fn at(&self, row: &Row, vertex: usize) -> Fraction {
        row.at(&self.vertices[vertex].point)
    }

    pub fn denominator(&self, vertex: usize) -> &Int {
        self.vertices[vertex].point.denominator()
    }

    /// A vertex's coordinates, rounded.
    pub fn coordinates(&self, vertex: usize) -> &[f64] {
        &self.vertices[vertex].point.rounded
    }

    /// The vertices of a block that is a box, ordered so that bit `i` of a place tells the end of axis `i`.
    pub fn box_corners(&self) -> Option<Vec<usize>> {
        let upper_bit = |facet: &Arc<Row>| {
            let mut used = facet.coefficients().iter().enumerate().filter(|entry| !entry.1.is_zero());
            let (position, coefficient) = used.next().filter(|_| used.next().is_none())?;
            Some(usize::from(*coefficient < Int::ZERO) << position)
        };
        if self.vertices.len().ilog2() as usize != self.dimension() {
            return None;
        }
        let bits: Vec<usize> = self.facets.iter().map(upper_bit).collect::<Option<_>>()?;
        let mut corners: Vec<usize> = (0..self.vertices.len()).collect();
        corners.sort_by_key(|&vertex| self.vertices[vertex].facets.iter().map(|facet| bits[facet]).sum::<usize>());
        Some(corners)
    }

    /// Whether a point lies strictly inside.
    pub fn surrounds(&self, coordinates: &[f64], control: &Control) -> Result<bool> {
        let Ok(exact) = coordinates.iter().map(|&x| Rational::from_f64(x)).collect::<Result<Vec<_>>>() else {
            return Ok(false);
        };
        let entries: Vec<_> = exact.iter().chain([&Rational::ONE]).collect();
        let point = Point::new(Row::scaled_from(&entries, control)?.0.exact);
        Ok(self.facets.iter().all(|facet| facet.sign_at(&point).is_gt()))
    }

    /// A point strictly inside. The vertices enter with irregular shares, so that it lies on no plane of symmetry.
    pub fn inner_point(&self) -> Vec<Rational> {
        let (mut sum, mut share) = (vec![Int::ZERO; self.dimension() + 1], 1 + self.axes[0] as u64);
        for vertex in &self.vertices {
            share = share * 48_271 % 0x7fff_ffff;
            sum.iter_mut().zip(&vertex.point.exact).for_each(|(sum, entry)| *sum += entry * share);
        }
        let denominator = sum.pop().expect("a denominator").unsigned_abs();
        sum.into_iter().map(|numerator| Rational::from_parts(numerator, denominator.clone())).collect()
    }

    /// Whether a function of the clique's axes depends on one of the block's.
    pub fn touches(&self, function: &Affine<Rational>) -> bool {
        self.axes.iter().any(|&axis| !function.coefficients[axis].is_zero())
    }

    /// A function that touches the block, without its other axes, as a row that is a positive multiple of it.
    pub fn row(&self, function: &Affine<Rational>, control: &Control) -> Result<Row> {
        let coefficients = self.axes.iter().map(|&axis| &function.coefficients[axis]);
        Ok(Row::scaled_from(&coefficients.chain([&function.constant]).collect::<Vec<_>>(), control)?.0)
    }

    /// The values of the coordinate at `position`.
    pub fn range(&self, position: usize) -> &Interval<Rational> {
        self.ranges[position].get_or_init(|| {
            let coordinate = Row::coordinate(self.dimension(), position);
            Interval { low: self.least(&coordinate), high: -&self.least(&coordinate.negated()) }
        })
    }

    /// The values that the block's axes contribute to a function that touches it.
    pub fn extent(&self, function: &Affine<Rational>, control: &Control) -> Result<Interval<Rational>> {
        let coefficient = |position: usize| &function.coefficients[self.axes[position]];
        let mut used = (0..self.dimension()).filter(|&position| !coefficient(position).is_zero());
        if let (Some(position), None) = (used.next(), used.next()) {
            let range = self.range(position);
            let (first, last) = (&range.low * coefficient(position), &range.high * coefficient(position));
            let (low, high) = if coefficient(position).sign().is_gt() { (first, last) } else { (last, first) };
            return Ok(Interval { low, high });
        }
        control.check()?;
        let entries: Vec<_> = (0..self.dimension()).map(coefficient).chain([&Rational::ZERO]).collect();
        let (row, scale) = Row::scaled_from(&entries, control)?;
        Ok(Interval { low: &scale * &self.least(&row), high: -&(&scale * &self.least(&row.negated())) })
    }

    /// The sign of a row that is not constant, if it has one sign throughout the interior.
    pub fn side(&self, row: &Row, control: &Control) -> Result<Option<Ordering>> {
        let mut side = None;
        for vertex in &self.vertices {
            control.tick()?;
            let sign = row.sign_at(&vertex.point);
            if sign.is_ne() && *side.get_or_insert(sign) != sign {
                return Ok(None);
            }
        }
        Ok(side)
    }

    /// The least value of a row. Only vertices that doubles cannot rule out are evaluated exactly.
    fn least(&self, row: &Row) -> Rational {
        let bounds: Vec<_> = self.vertices.iter().map(|vertex| row.enclose(&vertex.point)).collect();
        let ceiling = bounds.iter().fold(f64::INFINITY, |ceiling, bound| ceiling.min(bound.1));
        let mut candidates = self.vertices.iter().zip(&bounds).filter(|(_, bound)| bound.0 <= ceiling).map(|c| c.0);
        let least = match self.facets.iter().position(|facet| is_parallel(facet, row)) {
            Some(facet) => candidates.find(|vertex| vertex.facets.contains(facet)).map(|vertex| row.at(&vertex.point)),
            None => candidates.map(|vertex| row.at(&vertex.point)).min_by(Fraction::compare),
        };
        least.expect("the least value is taken at a vertex").to_rational()
    }

    pub(super) fn vertex_bytes(&self) -> usize {
        size_of::<Vertex>() + self.vertices.last().map_or(0, |vertex| vertex.point.bytes())
    }

    /// About how much memory the block takes.
    pub fn bytes(&self) -> usize {
        (self.vertices.len() + self.facets.len()) * self.vertex_bytes()
    }
}

/// Whether the coefficients of two rows are positive multiples of each other.
fn is_parallel(f: &Row, g: &Row) -> bool {
    let pairs = || f.coefficients().iter().zip(g.coefficients());
    pairs().all(|(a, b)| a.signum() == b.signum())
        && pairs().find(|(a, _)| !a.is_zero()).is_some_and(|(c, d)| pairs().all(|(a, b)| a * d == b * c))
}

/// Fails if a block of `count` vertices is too large.
pub(super) fn admit(count: usize, dimension: usize, vertex_bytes: usize, control: &Control) -> Result<()> {
    if count > limits::VERTICES {
        fail!(
            Limit,
            "comparisons tie {dimension} reals into a polytope that exceeds the limit of {} vertices; {}",
            limits::VERTICES,
            limits::NARROWER
        );
    }
    control.fits(count.saturating_mul(vertex_bytes))
}
