//! What the tests share: a short way to write cells, and random ones.

mod closed_forms;
mod gauss;
mod messages;
mod sampling;

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use super::algebra::shifted_axis;
use super::walls::clip;
use super::*;
use crate::arithmetic::{Rational, Wide};
use crate::factor::{Monomial, Polynomial};
use crate::geometry::{Affine, Interval, Polygon, Shape};
use crate::options::Options;
use crate::piecewise::exact::Function as Exact;
use crate::piecewise::float::{Estimate, Function as Float};
use crate::piecewise::{Piecewise, Scalar};

fn control() -> Control {
    Control::new(&Options::new())
}

fn number(text: &str) -> Rational {
    Rational::parse(text).unwrap()
}

/// The coefficients and then the constant, apart by spaces.
fn affine(text: &str) -> Affine<Rational> {
    let mut coefficients: smallvec::SmallVec<_> = text.split(' ').map(number).collect();
    Affine { constant: coefficients.pop().unwrap(), coefficients }
}

fn power(base: &str, exponent: u32) -> Weight {
    Weight::from_polynomial(Polynomial::from_affine(&affine(base))).pow(exponent).unwrap()
}

fn polynomial(terms: &[(&str, &[u32])]) -> Weight {
    let term = |(c, exponents): &(&str, &[u32])| (Monomial::new(exponents.iter().copied()), number(c));
    Weight::from_polynomial(Polynomial::new(terms.iter().map(term)))
}

fn sides(dimension: usize, low: &str, high: &str) -> Vec<Interval<Rational>> {
    vec![Interval { low: number(low), high: number(high) }; dimension]
}

fn within(sides: &[Interval<Rational>], planes: &[Affine<Rational>]) -> Option<Polytope> {
    planes.iter().try_fold(Polytope::cuboid(sides), |shape, plane| shape.clipped(plane, &control()).unwrap())
}

fn cell(dimension: usize, [low, high]: [&str; 2], planes: &[&str], weight: Weight) -> [Cell<Polytope>; 1] {
    let planes: Vec<_> = planes.iter().map(|plane| affine(plane)).collect();
    [Cell { shape: within(&sides(dimension, low, high), &planes).unwrap(), weight }]
}

fn factorial(n: i64) -> Rational {
    (1..=n).fold(Rational::ONE, |product, factor| &product * &factor.into())
}

/// The estimate's error covers the true one, and is at most `1e-10 * scale`.
#[track_caller]
fn assert_covers(estimate: &Estimate, truth: &Rational, scale: &Rational) {
    let miss = (&estimate.to_rational() - truth).to_wide().abs();
    assert!(miss <= estimate.error, "{estimate:?} misses {} by {miss}", truth.to_wide());
    assert!(estimate.error <= scale.to_wide().abs() * 1e-10, "{estimate:?} is vague against {}", scale.to_wide());
}

#[track_caller]
fn assert_integral(cells: &[Cell<Polytope>], truth: &Rational) {
    let (dimension, one) = (cells[0].shape.dimension(), [Weight::one()]);
    let exact = Exact::integrate_polytopes(cells, &vec![None; dimension], &one, &control()).unwrap();
    assert_eq!(exact[0].to_rational(), *truth);
    assert_covers(
        &Float::integrate_polytopes(cells, &vec![None; dimension], &one, &control()).unwrap()[0],
        truth,
        truth,
    );
}

fn moment<F: Piecewise>(f: &F, window: Option<&Interval<Rational>>, order: u32) -> F::Scalar {
    let window = window.map(|window| block::on_range::<F>(window, &Weight::one(), &control()).unwrap());
    F::moments(f, window.as_ref(), &Rational::ZERO, &[order], &control()).unwrap().remove(0)
}

struct Random(ChaCha8Rng);

impl Random {
    fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    fn uniform(&mut self) -> f64 {
        (self.0.next_u64() >> 11) as f64 / (1u64 << 53) as f64
    }

    fn below(&mut self, count: usize) -> usize {
        self.0.next_u32() as usize % count
    }

    /// A multiple of `1 / steps` between -1 and 1. Few steps make degenerate polytopes.
    fn fraction(&mut self, steps: usize) -> Rational {
        &Rational::from(self.below(2 * steps + 1) as i64 - steps as i64) / &Rational::from(steps as i64)
    }

    fn affine(&mut self, dimension: usize, steps: usize) -> Affine<Rational> {
        let coefficients = (0..dimension).map(|_| self.fraction(steps)).collect();
        let affine = Affine { coefficients, constant: self.fraction(steps) };
        if affine.is_constant() { self.affine(dimension, steps) } else { affine }
    }

    /// A weight that is not negative on the cube from -1 to 1.
    fn weight(&mut self, dimension: usize) -> Weight {
        let square = Weight::from_polynomial(Polynomial::from_affine(&self.affine(dimension, 3))).pow(2).unwrap();
        let monomial = Monomial::new((0..dimension).map(|_| self.below(2) as u32));
        let curved = Polynomial::new([(Monomial::default(), 2.into()), (monomial, self.fraction(5))]);
        let positive = Weight::from_polynomial(shifted_axis(self.below(dimension), &Rational::ONE));
        let factors = [square, Weight::from_polynomial(curved), positive];
        factors.iter().filter(|_| self.below(2) == 0).fold(Weight::constant(number("2/3")), |a, b| a.times(b))
    }

    /// Up to `count` pieces of about `degree`, which are not negative and may vanish at their left end.
    fn pieces(&mut self, count: usize, degree: usize) -> Vec<RationalPiece> {
        let mut ends: Vec<_> = (0..count).map(|_| self.fraction(12)).chain([number("-1"), number("1")]).collect();
        ends.sort();
        ends.dedup();
        let mut pieces = Vec::new();
        for (index, ends) in ends.windows(2).enumerate() {
            let coefficients = (0..degree).map(|_| self.fraction(2).abs()).chain([Rational::ONE]).collect();
            let span = Interval { low: ends[0].clone(), high: ends[1].clone() };
            pieces.extend((index == 0 || self.below(5) > 0).then_some(RationalPiece { span, coefficients }));
        }
        pieces
    }
}

fn functions<F: Piecewise>(pieces: &[Option<Vec<RationalPiece>>]) -> Vec<Option<F>> {
    pieces.iter().map(|own| own.as_ref().map(|own| F::from_pieces(own, &control()).unwrap())).collect()
}

fn borrowed<F>(functions: &[Option<F>]) -> Vec<Option<&F>> {
    functions.iter().map(Option::as_ref).collect()
}

/// A cell with functions on some of its axes.
struct Problem {
    planes: Vec<Affine<Rational>>,
    cells: [Cell<Polytope>; 1],
    pieces: Vec<Option<Vec<RationalPiece>>>,
}

impl Problem {
    fn new(random: &mut Random, dimension: usize, count: usize, degree: usize) -> Self {
        let steps = [1, 2, 17][random.below(3)];
        let planes: Vec<_> = (0..=random.below(3)).map(|_| random.affine(dimension, steps)).collect();
        let Some(shape) = within(&sides(dimension, "-1", "1"), &planes) else {
            return Self::new(random, dimension, count, degree);
        };
        let pieces = (0..dimension).map(|_| (random.below(4) > 0).then(|| random.pieces(count, degree))).collect();
        Self { planes, cells: [Cell { shape, weight: random.weight(dimension) }], pieces }
    }

    fn integrate<F: PolytopeKernel>(&self, integrands: &[Weight]) -> Vec<F::Scalar> {
        F::integrate_polytopes(&self.cells, &borrowed(&functions(&self.pieces)), integrands, &control()).unwrap()
    }

    fn project<F: PolytopeKernel>(&self, receiver: usize) -> F {
        F::project_polytopes(&self.cells, &borrowed(&functions(&self.pieces)), receiver, &control()).unwrap()
    }

    /// The integral as one over cells without functions, which takes no path that is made for them.
    fn by_cutting(&self, extra: &Weight, planes: &[Affine<Rational>]) -> Rational {
        let dimension = self.pieces.len();
        let mut parts = vec![(sides(dimension, "-1", "1"), self.cells[0].weight.times(extra))];
        for (axis, pieces) in self.pieces.iter().enumerate().filter_map(|(axis, own)| Some((axis, own.as_ref()?))) {
            let with_piece = |(sides, weight): &(Vec<_>, Weight), piece: &RationalPiece| {
                let terms = (0..).zip(&piece.coefficients).map(|(n, c)| (Monomial::new([n]), c.clone()));
                let local = |_| shifted_axis(axis, &-&piece.span.low);
                let own = algebra::substitute(&Polynomial::new(terms), &local, &control()).unwrap();
                let mut sides = sides.clone();
                sides[axis] = piece.span.clone();
                (sides, weight.times(&Weight::from_polynomial(own)))
            };
            parts = parts.iter().flat_map(|part| pieces.iter().map(move |piece| with_piece(part, piece))).collect();
        }
        let planes = [&self.planes, planes].concat();
        let cell = |(sides, weight): (Vec<_>, _)| Some(Cell { shape: within(&sides, &planes)?, weight });
        let cells: Vec<_> = parts.into_iter().filter_map(cell).collect();
        Exact::integrate_polytopes(&cells, &vec![None; dimension], &[Weight::one()], &control()).unwrap()[0]
            .to_rational()
    }
}
