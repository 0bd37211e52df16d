use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use super::algebra::shifted_axis;
use super::walls::clip;
use super::*;
use crate::arithmetic::Wide;
use crate::factor::{Monomial, Polynomial};
use crate::geometry::{Interval, Polygon, Shape};
use crate::options::Options;
use crate::piecewise::float::{Estimate, Function as Float};
use crate::piecewise::{Scalar, exact::Function as Exact};

pub fn control() -> Control {
    Control::new(&Options::new())
}

pub fn number(text: &str) -> Rational {
    Rational::parse(text).unwrap()
}

/// The coefficients and then the constant, apart by spaces.
pub fn affine(text: &str) -> Affine<Rational> {
    let mut coefficients: smallvec::SmallVec<_> = text.split(' ').map(number).collect();
    Affine { constant: coefficients.pop().unwrap(), coefficients }
}

pub fn power(base: &str, exponent: u32) -> Weight {
    Weight::from_polynomial(Polynomial::from_affine(&affine(base))).pow(exponent).unwrap()
}

pub fn polynomial(terms: &[(&str, &[u32])]) -> Weight {
    let term = |(c, exponents): &(&str, &[u32])| (Monomial::new(exponents.iter().copied()), number(c));
    Weight::from_polynomial(Polynomial::new(terms.iter().map(term)))
}

fn sides(dimension: usize, low: &str, high: &str) -> Vec<Interval<Rational>> {
    vec![Interval { low: number(low), high: number(high) }; dimension]
}

fn within(sides: &[Interval<Rational>], planes: &[Affine<Rational>]) -> Option<Polytope> {
    planes.iter().try_fold(Polytope::cuboid(sides), |shape, plane| shape.clipped(plane, &control()).unwrap())
}

pub fn cell(dimension: usize, [low, high]: [&str; 2], planes: &[&str], weight: Weight) -> [Cell<Polytope>; 1] {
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

#[test]
fn monomials_over_a_simplex_have_dirichlet_integrals() {
    for [a, b, c, d] in [[0, 0, 0, 0], [1, 2, 3, 0], [7, 0, 2, 5], [600, 0, 0, 0], [300, 0, 0, 400]] {
        let weight = power("1 0 0 0", a).times(&power("0 1 0 0", b)).times(&power("0 0 1 0", c));
        let cells = cell(3, ["0", "1"], &["-1 -1 -1 1"], weight.times(&power("-1 -1 -1 1", d)));
        let product = [a, b, c, d].iter().fold(Rational::ONE, |product, &n| &product * &factorial(n.into()));
        assert_integral(&cells, &(&product / &factorial((a + b + c + d + 3).into())));
    }
}

#[test]
fn a_thin_band_far_from_the_origin_keeps_relative_accuracy() {
    // With u = x + y - z - 1e9 between 0 and 1e-12, the slice has the area 1/2 + u - u^2/2 - (what z cuts off).
    let planes = ["1 1 -1 -1e9", "-1 -1 1 1000000000.000000000001"];
    let cells = cell(3, ["1e9", "1000000001"], &planes, power("1 1 -1 -1e9", 2));
    let width = number("1e-12");
    let terms = [("1/6", 3), ("1/4", 4), ("-1/5", 5)].map(|(c, n)| &number(c) * &width.pow(n));
    assert_integral(&cells, &(&(&terms[0] + &terms[1]) + &terms[2]));
}

#[test]
fn a_weight_that_cancels_turns_to_exact_arithmetic() {
    let expanded = Weight::from_polynomial(power("1 -1 0 0", 40).expand(&control()).unwrap());
    let cells = cell(3, ["0", "1"], &["1 -1 0 0", "0 1 -1 0"], expanded);
    assert_integral(&cells, &(&factorial(40) / &factorial(43)));
    assert_integral(&cell(3, ["-1", "1"], &["0 -1 -1 1", "0 1 1 1"], power("1 1 1 0", 3)), &Rational::ZERO);
}

#[test]
fn a_box_of_many_axes_costs_a_product() {
    let sum = Polynomial::new((0..60).map(|axis| (Monomial::axis(axis), Rational::ONE)));
    let cells = cell(500, ["0", "1"], &[], Weight::from_polynomial(sum).pow(2).unwrap());
    assert_integral(&cells, &number("905"));
}

#[test]
fn the_density_of_a_sum_of_uniforms_is_irwin_hall() {
    let (cells, sum) = (cell(5, ["0", "1"], &[], Weight::one()), affine("1 1 1 1 1 0"));
    let exact = Exact::project_polytopes(&cells, &[None; 5], &sum, &control()).unwrap();
    let float = Float::project_polytopes(&cells, &[None; 5], &sum, &control()).unwrap();
    for (low, high, mass) in [("0", "2", "27/120"), ("2", "3", "66/120"), ("4.9999999999", "5", "1e-50/120")] {
        let (window, mass) = (Interval { low: number(low), high: number(high) }, number(mass));
        assert_eq!(moment(&exact, Some(&window), 0).to_rational(), mass);
        assert_covers(&moment(&float, Some(&window), 0), &mass, &mass);
    }
}

#[test]
fn a_term_whose_other_axes_integrate_to_zero_leaves_the_message_accurate() {
    let cells = cell(4, ["-1", "1"], &[], polynomial(&[("1", &[]), ("1/2", &[1, 1, 1, 1])]));
    let message = Float::project_polytopes(&cells, &[None; 4], &affine("1 0 0 0 0"), &control()).unwrap();
    assert_covers(&moment(&message, None, 2), &number("16/3"), &Rational::ONE);
}

pub struct Random(ChaCha8Rng);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    pub fn uniform(&mut self) -> f64 {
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

    fn functions<F: Piecewise>(&self) -> Vec<Option<F>> {
        self.pieces.iter().map(|own| own.as_ref().map(|own| F::from_pieces(own, &control()).unwrap())).collect()
    }

    fn integrate<F: PolytopeKernel>(&self, integrands: &[Weight]) -> Vec<F::Scalar> {
        let functions = self.functions();
        let functions: Vec<_> = functions.iter().map(Option::as_ref).collect();
        F::integrate_polytopes(&self.cells, &functions, integrands, &control()).unwrap()
    }

    fn project<F: PolytopeKernel>(&self, onto: &Affine<Rational>) -> F {
        let functions = self.functions();
        let functions: Vec<_> = functions.iter().map(Option::as_ref).collect();
        F::project_polytopes(&self.cells, &functions, onto, &control()).unwrap()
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

#[test]
fn polytopes_agree_with_the_two_variable_kernel() {
    let random = &mut Random::new(1);
    for _ in 0..40 {
        let problem = Problem::new(random, 2, 2, 2);
        let shape = clip(Polygon::cuboid(&sides(2, "-1", "1")), problem.planes.clone(), &control()).unwrap().unwrap();
        let polygons = [Cell { shape, weight: problem.cells[0].weight.clone() }];
        let one = block::on_range::<Exact>(&sides(1, "-1", "1")[0], &Weight::one(), &control()).unwrap();
        let functions: Vec<_> = problem.functions().into_iter().map(|f| f.unwrap_or(one.clone())).collect();
        let truth = Exact::pair(&functions[0], &functions[1], &polygons, &control()).unwrap().to_rational();
        assert_eq!(problem.by_cutting(&Weight::one(), &[]), truth);
        // Doubling the axis keeps the projection from going to the two-variable kernel itself.
        let message = functions[0].send(&polygons, 0, &control()).unwrap().times(&functions[1], &control()).unwrap();
        let doubled = problem.project::<Exact>(&affine("0 2 0"));
        for order in 0..4 {
            let truth = &moment(&message, None, order).to_rational() * &Rational::from(1 << order);
            assert_eq!(moment(&doubled, None, order).to_rational(), truth);
        }
    }
}

/// Checks integrals and densities in both modes against cutting the cell at every breakpoint.
fn check_against_cutting(seed: u64, rounds: usize, dimension: usize, count: usize, degree: usize) {
    let random = &mut Random::new(seed);
    for round in 0..rounds {
        let problem = Problem::new(random, dimension, count, degree);
        let axis = Affine::axis(dimension, random.below(dimension), &Rational::ZERO);
        let onto = if round % 3 == 0 { random.affine(dimension, 2) } else { axis };
        let centred = Affine { constant: number("1/7"), ..onto.clone() };
        let integrands = [0, 1, 2].map(|n| Weight::from_polynomial(Polynomial::from_affine(&centred)).pow(n).unwrap());
        let (exact, float) = (problem.integrate::<Exact>(&integrands), problem.integrate::<Float>(&integrands));
        let truths = integrands.each_ref().map(|integrand| problem.by_cutting(integrand, &[]));
        for (index, truth) in truths.iter().enumerate() {
            assert_eq!(exact[index].to_rational(), *truth);
            assert_covers(&float[index], truth, if index == 1 { &truths[0] } else { truth });
        }
        let low = random.fraction(9);
        let window = Interval { high: &low + &number("1/5"), low };
        let end = |end: &Rational| Affine { constant: &onto.constant - end, ..onto.clone() };
        let truth = problem.by_cutting(&Weight::one(), &[end(&window.low), end(&window.high).negated()]);
        assert_eq!(moment(&problem.project::<Exact>(&onto), Some(&window), 0).to_rational(), truth);
        let density = problem.project::<Float>(&onto);
        assert_covers(&moment(&density, Some(&window), 0), &truth, &truth);
        assert_covers(&moment(&density, None, 0), &truths[0], &truths[0]);
    }
}

#[test]
fn short_messages_give_what_cutting_at_their_breakpoints_gives() {
    for (dimension, rounds, count) in [(1, 12, 3), (2, 24, 2), (3, 24, 1), (4, 9, 1)] {
        check_against_cutting(dimension as u64, rounds, dimension, count, 1);
    }
}

#[test]
fn long_messages_give_what_cutting_at_their_breakpoints_gives() {
    check_against_cutting(5, 6, 3, 1, 10);
}

#[test]
fn a_message_passes_its_error_on() {
    let pieces = Random::new(6).pieces(1, 1);
    let vague = crate::piecewise::float::Accuracy { bias: 1e-6, ..Default::default() };
    let f = Float::from_pieces(&pieces, &control()).unwrap().with_accuracy(vague);
    for (dimension, plane) in [(3, "-1 -1 -1 1"), (4, "-1 -1 -1 -1 1")] {
        let (cells, functions) = (cell(dimension, ["-1", "1"], &[plane], Weight::one()), vec![Some(&f); dimension]);
        let integral = Float::integrate_polytopes(&cells, &functions, &[Weight::one()], &control()).unwrap()[0];
        let onto = Affine::axis(dimension, 0, &Rational::ZERO);
        let mass = moment(&Float::project_polytopes(&cells, &functions, &onto, &control()).unwrap(), None, 0);
        for estimate in [integral, mass] {
            assert!(estimate.error / estimate.value >= Wide::from(0.999e-6 * dimension as f64));
        }
    }
}
