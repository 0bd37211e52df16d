//! Checks against closed forms, and against pointwise arithmetic and Newton-Cotes rules on plain fractions.

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use crate::arithmetic::{Fraction, Rational};
use crate::error::ErrorKind;
use crate::factor::{Cell, Monomial, Polynomial, Weight};
use crate::geometry::{Affine, Interval, Polygon, Shape};
use crate::kernel::plane::PlaneKernel;
use crate::options::Options;
use crate::piecewise::exact::Function;
use crate::piecewise::{Piecewise, RationalPiece, Scalar};
use crate::runtime::Control;

type Cells = Vec<Cell<Polygon<Rational>>>;

fn ratio(numerator: i64, denominator: i64) -> Rational {
    &Rational::from(numerator) / &Rational::from(denominator)
}

fn sum(values: impl IntoIterator<Item = Rational>) -> Rational {
    values.into_iter().fold(Rational::ZERO, |sum, value| &sum + &value)
}

fn unlimited() -> Control {
    Control::new(&Options::new())
}

fn span(low: i64, high: i64) -> Interval<Rational> {
    Interval { low: low.into(), high: high.into() }
}

fn flat(shape: Interval<Rational>) -> Function {
    Function::from_cells(&[Cell { shape, weight: Weight::one() }], &unlimited()).unwrap()
}

/// The part of a square where `a x + b y + c` is negative for each `[a, b, c]`.
fn region(side: Interval<Rational>, planes: &[[Rational; 3]]) -> Cell<Polygon<Rational>> {
    let shape = planes.iter().fold(Polygon::cuboid(&[side.clone(), side]), |shape, [a, b, c]| {
        let plane = Affine { coefficients: [a.clone(), b.clone()].into(), constant: c.clone() };
        shape.split(&plane, &unlimited()).unwrap().0
    });
    Cell { shape, weight: Weight::one() }
}

struct Random(ChaCha8Rng);

impl Random {
    fn below(&mut self, bound: u32) -> u32 {
        self.0.next_u32() % bound
    }

    /// A fraction in [-2, 2], from few enough that lines and breakpoints often coincide.
    fn number(&mut self) -> Rational {
        let denominator = i64::from(1 + self.below(3));
        ratio(i64::from(self.below(4 * denominator as u32 + 1)) - 2 * denominator, denominator)
    }

    fn cells(&mut self) -> Cells {
        let control = unlimited();
        let mut shapes = vec![Polygon::cuboid(&[span(-2, 2), span(-2, 2)])];
        for _ in 0..=self.below(3) {
            let plane = Affine { coefficients: [self.number(), self.number()].into(), constant: self.number() };
            for shape in std::mem::take(&mut shapes) {
                if plane.is_constant() || shape.side(&plane, &control).unwrap().is_some() || self.below(4) == 0 {
                    shapes.push(shape);
                } else {
                    shapes.extend(<[_; 2]>::from(shape.split(&plane, &control).unwrap()));
                }
            }
        }
        let terms: Vec<_> = (0..2).map(|_| (Monomial::new([self.below(3), self.below(2)]), self.number())).collect();
        let weights =
            [Weight::constant(Rational::ZERO), Weight::one(), Weight::from_polynomial(Polynomial::new(terms))];
        let cells = shapes.into_iter().map(|shape| Cell { shape, weight: weights[self.below(3) as usize].clone() });
        cells.filter(|cell| !cell.weight.is_zero()).collect()
    }

    /// A function with gaps, whole pieces and jumps, whose last send or product may be pending.
    fn function(&mut self) -> Function {
        let mut ends: Vec<_> = (0..5).map(|_| self.number()).collect();
        ends.sort();
        ends.dedup();
        let piece = |ends: &[Rational]| RationalPiece {
            span: Interval { low: ends[0].clone(), high: ends[1].clone() },
            coefficients: (0..self.below(3)).map(|_| self.number()).collect(),
        };
        let pieces: Vec<_> = ends.windows(2).map(piece).collect();
        let function = Function::from_pieces(&pieces, &unlimited()).unwrap();
        let sent = (0..self.below(3))
            .fold(function, |sent, axis| sent.send(&self.cells(), axis as usize, &unlimited()).unwrap());
        match self.below(4) {
            0 => sent.compacted(&unlimited()).unwrap(),
            1 => sent.times(&flat(span(-1, 2)), &unlimited()).unwrap(),
            _ => sent,
        }
    }
}

fn seeds(count: u64) -> impl Iterator<Item = Random> {
    (0..count).map(|seed| Random(ChaCha8Rng::seed_from_u64(seed)))
}

/// A function as plain fractions.
struct Plain(Vec<RationalPiece>);

impl Plain {
    fn new(function: &Function) -> Self {
        Self(function.to_pieces(&unlimited()).unwrap())
    }

    fn at(&self, x: &Rational) -> Rational {
        let Some(piece) = self.0.iter().find(|piece| piece.span.low < *x && *x <= piece.span.high) else {
            return Rational::ZERO;
        };
        piece.coefficients.iter().rfold(Rational::ZERO, |value, c| &(&value * &(x - &piece.span.low)) + c)
    }

    fn ends(&self) -> impl Iterator<Item = Rational> {
        self.0.iter().flat_map(|piece| [piece.span.low.clone(), piece.span.high.clone()])
    }
}

/// Points that lie on no breakpoint.
fn probes() -> impl Iterator<Item = Rational> {
    (-12..12).map(|i| ratio(200 * i + 1, 1009))
}

/// Integrates a function that is a polynomial of degree below 24 between the cuts, from its values alone.
fn quadrature(mut cuts: Vec<Rational>, function: impl Fn(&Rational) -> Rational) -> Rational {
    static WEIGHTS: std::sync::OnceLock<Vec<Rational>> = std::sync::OnceLock::new();
    let weight = |node: i64| {
        let mut lagrange = vec![Rational::ONE];
        for other in (1..25).filter(|&other| other != node) {
            lagrange.insert(0, Rational::ZERO);
            for power in 0..lagrange.len() {
                let lower = lagrange.get(power + 1).map_or(Rational::ZERO, |c| c * &ratio(other, 25));
                lagrange[power] = &(&lagrange[power] - &lower) / &ratio(node - other, 25);
            }
        }
        sum(lagrange.iter().zip(1..).map(|(c, power)| c * &ratio(1, power)))
    };
    let weights = WEIGHTS.get_or_init(|| (1..25).map(weight).collect());
    cuts.sort();
    cuts.dedup();
    sum(cuts.windows(2).map(|ends| {
        let width = &ends[1] - &ends[0];
        &width
            * &sum(weights.iter().zip(1..).map(|(w, node)| w * &function(&(&ends[0] + &(&width * &ratio(node, 25))))))
    }))
}

fn message_at(f: &Plain, cells: &Cells, sender: usize, y: &Rational) -> Rational {
    sum(cells.iter().filter_map(|cell| {
        let trapezoid =
            cell.shape.trapezoids(sender).unwrap().into_iter().find(|t| t.span.low < *y && *y < t.span.high)?;
        let (low, high) = (trapezoid.lower.at(y), trapezoid.upper.at(y));
        let weight = cell.weight.expand(&unlimited()).unwrap();
        let cuts = f.ends().filter(|x| low < *x && *x < high).chain([low.clone(), high.clone()]).collect();
        Some(quadrature(cuts, |x| {
            let terms = weight.terms().iter();
            &f.at(x) * &sum(terms.map(|(m, c)| c * &(&x.pow(m.exponent(sender)) * &y.pow(m.exponent(1 - sender)))))
        }))
    }))
}

#[test]
fn a_message_is_the_integral_over_the_sender() {
    for mut random in seeds(60) {
        let (f, cells, sender) = (random.function(), random.cells(), random.below(2) as usize);
        let (message, f) = (Plain::new(&f.send(&cells, sender, &unlimited()).unwrap()), Plain::new(&f));
        for y in probes() {
            assert_eq!(message.at(&y), message_at(&f, &cells, sender, &y));
        }
    }
}

#[test]
fn sums_products_and_multiples_hold_at_each_point() {
    for mut random in seeds(200) {
        let (f, g, factor, control) = (random.function(), random.function(), random.number(), unlimited());
        let scaled = f.scaled(&Fraction::from_rational(&factor), &control);
        let results = [f.plus(&g, &control), f.times(&g, &control), scaled].map(Result::unwrap);
        let results = results.map(|result| result.compacted(&control).unwrap());
        assert!(results.iter().all(|result| result.is_zero() == Plain::new(result).0.is_empty()));
        let (results, f, g) = (results.each_ref().map(Plain::new), Plain::new(&f), Plain::new(&g));
        for x in probes() {
            let (a, b) = (f.at(&x), g.at(&x));
            assert_eq!(results.each_ref().map(|result| result.at(&x)), [&a + &b, &a * &b, &a * &factor]);
        }
    }
}

#[test]
fn moments_agree_with_quadrature() {
    for mut random in seeds(100) {
        let (f, g, orders) = (random.function(), random.function(), [0, 1, 3]);
        let centre = if random.below(2) == 0 { Rational::ZERO } else { random.number() };
        let (plain_f, plain_g) = (Plain::new(&f), Plain::new(&g));
        for g in [None, Some(&g)] {
            for (moment, order) in Function::moments(&f, g, &centre, &orders, &unlimited()).unwrap().iter().zip(orders)
            {
                let expected = quadrature(plain_f.ends().chain(plain_g.ends()).collect(), |x| {
                    &(&plain_f.at(x) * &g.map_or(Rational::ONE, |_| plain_g.at(x))) * &(x - &centre).pow(order)
                });
                assert_eq!(moment.to_rational(), expected);
            }
        }
    }
}

#[test]
fn a_pair_is_the_same_from_either_side() {
    for mut random in seeds(100) {
        let (functions, cells, control) = ([random.function(), random.function()], random.cells(), unlimited());
        let pair = Function::integrate_across(&functions[0], &functions[1], &cells, &control).unwrap().to_rational();
        for sender in 0..2 {
            let belief =
                functions[sender].send(&cells, sender, &control).unwrap().times(&functions[1 - sender], &control);
            let mass =
                Function::moments(&belief.unwrap().compacted(&control).unwrap(), None, &Rational::ZERO, &[0], &control)
                    .unwrap();
            assert_eq!(mass[0].to_rational(), pair);
        }
    }
}

#[test]
fn unreduced_fractions_agree_with_reduced_ones() {
    for mut random in seeds(100) {
        let [a, b, c] = [(); 3].map(|()| random.number());
        let [x, y, z] = [&a, &b, &c].map(Fraction::from_rational);
        let (value, expected) = (x.times(&y).plus(&z.negated()), &(&a * &b) - &c);
        assert_eq!((value.to_rational(), value.sign()), (expected.clone(), expected.sign()));
        if !value.is_zero() {
            assert_eq!(x.over(&value).to_rational(), &a / &expected);
        }
    }
}

#[test]
fn an_ordered_chain_has_volume_one_over_n_factorial_and_short_messages() {
    let (cells, control) = ([region(span(0, 1), &[[1, -1, 0].map(Rational::from)])], unlimited());
    let message = (1..200).fold(flat(span(0, 1)), |message, _| message.send(&cells, 0, &control).unwrap());
    let volume = Function::moments(&message, None, &Rational::ZERO, &[0], &control).unwrap()[0].to_rational();
    assert_eq!(volume, (1..=200).fold(Rational::ONE, |volume, n| &volume * &ratio(1, n)));
    assert!(message.bytes() < 16_000, "{}", message.bytes());
}

#[test]
fn a_deep_chain_ends_at_the_memory_limit() {
    let control = Control::new(Options::new().set_memory_limit(Some(1 << 18)));
    let outcome = (1..100).try_fold(flat(span(0, 1)), |message, step| {
        let slope = ratio(900 + step, 997);
        let planes = [[1.into(), -&slope, ratio(-1, 7)], [(-1).into(), slope, ratio(-1, 11)]];
        message.send(&[region(span(0, 1), &planes)], 0, &control)
    });
    assert_eq!(outcome.err().map(|error| error.kind()), Some(ErrorKind::MemoryLimit));
}

#[test]
fn a_sum_of_uniform_steps_has_the_known_variance_and_tail() {
    let widths: Vec<_> = (0..10).map(|i| ratio(1024 + (1 << i), 1024)).collect();
    let (side, control) = (span(-1, 20), unlimited());
    let density = widths.iter().fold(flat(span(0, 1)), |density, width| {
        let band = [[1.into(), (-1).into(), Rational::ZERO], [(-1).into(), 1.into(), -width]];
        let scaled = density.scaled(&Fraction::from_rational(&width.reciprocal()), &control).unwrap();
        scaled.send(&[region(side.clone(), &band)], 0, &control).unwrap()
    });
    assert!(density.pieces(&control).unwrap().breakpoints().len() > 1000);
    let mean = &(&sum(widths.iter().cloned()) + &Rational::ONE) / &2.into();
    let variance = &(&sum(widths.iter().map(|width| width.pow(2))) + &Rational::ONE) / &12.into();
    let moments = |window: Option<&Function>, orders: &[u32]| -> Vec<Rational> {
        Function::moments(&density, window, &mean, orders, &control).unwrap().iter().map(Scalar::to_rational).collect()
    };
    assert_eq!(moments(Some(&flat(Interval { low: (-1).into(), high: mean.clone() })), &[0]), [ratio(1, 2)]);
    // Three orders are sent back across the last step, and four come from the message itself.
    assert_eq!(moments(None, &[0, 1, 2]), [Rational::ONE, Rational::ZERO, variance.clone()]);
    assert_eq!(moments(None, &[0, 1, 2, 3]), [Rational::ONE, Rational::ZERO, variance, Rational::ZERO]);
    let simplex = (1..=11).fold(Rational::ONE, |volume, n| &volume * &ratio(1, n));
    let tail = widths.iter().fold(simplex, |tail, width| &tail / width);
    assert_eq!(moments(Some(&flat(span(0, 1))), &[0]), [tail]);
}
