//! Integrates a polynomial of three reals as it is written, where its nested sums are too costly to multiply out.
//!
//! Each simplex of each cell takes Gauss rules of rising order, until two agree or one is exact. A product of `n` linear
//! factors is no narrower than a bell of width `1 / sqrt(n)`, so a first rule of `sqrt(n)` nodes sees every peak.

use super::lattice::{Batch, Patch};
use super::products::Summed;
use crate::arithmetic::{Rational, Wide};
use crate::error::{Result, fail};
use crate::factor::{Cell, Joiner, Monomial, Polynomial, Step};
use crate::geometry::Polytope;
use crate::geometry::polytope::{Block, Pyramids, Row};
use crate::kernel::Centre;
use crate::piecewise::float::gauss::{Nodes, tight_rule};
use crate::piecewise::float::lanes::{Lanes, Simd};
use crate::piecewise::float::nodal::{Grid, NodalValues, UNIT};
use crate::piecewise::float::{Estimate, Marks, allowed_error};
use crate::runtime::{Control, threads};

const AXES: usize = 3;
/// Two rules of fewer nodes could agree by chance.
const LEAST_ORDER: usize = 6;

/// An operation on the values of earlier ones.
enum Operation {
    /// Coefficients whose magnitudes add up to 1, what they are multiplied by, and a bound on the sum's rounding.
    Polynomial(Vec<(f64, Monomial)>, Wide, f64),
    Sum(Vec<u32>),
    Product(Vec<(u32, u32)>),
}

/// A cell, in coordinates that run from -1 to 1 over its box.
struct Integrand {
    /// The last one gives the weight.
    operations: Vec<Operation>,
    degree: usize,
    /// For each centre its axis, that axis's unit, and the distance from it to the middle of the box.
    centres: Vec<(usize, Wide, Wide)>,
    patches: Vec<Patch>,
}

/// The latest rule on a patch.
struct State {
    order: usize,
    /// The integrals with their errors of rounding, and how far each lies from that of the rule before. After
    /// the first rule that is their whole size, so only a negligible patch stops there.
    integrals: Vec<Summed>,
    gaps: Vec<Wide>,
    is_negative: bool,
}

/// The integral over some cells, and then the first and second moment about each centre.
pub fn nested_moments(cells: &[Cell<Polytope>], centres: &[Centre], control: &Control) -> Result<Vec<Estimate>> {
    let integrands = threads::map(cells, control, |cell| Integrand::new(cell, centres, control))?;
    let patches = Vec::from_iter(integrands.iter().flat_map(|own| own.patches.iter().map(move |patch| (own, patch))));
    let count = 1 + 2 * centres.len();
    control.fits(patches.len() * (512 + count * 2 * size_of::<Summed>()))?;
    let mut states = threads::map(&patches, control, |(integrand, patch)| {
        integrand.rule(patch, (integrand.degree.isqrt() + 1).max(LEAST_ORDER), None, control)
    })?;
    let total = |states: &[State], place: usize| {
        let with_gap =
            |own: &State| Summed { error: own.integrals[place].error + own.gaps[place], ..own.integrals[place] };
        states.iter().map(with_gap).fold(Summed::ZERO, Summed::plus)
    };
    loop {
        // Each patch may keep an equal share of the error that is allowed. No rule mends rounding.
        let share = allowed_error(control) / patches.len().max(1) as f64;
        let allowed = Vec::from_iter((0..count).map(|place| total(&states, place).size * share));
        let is_poor =
            |own: &State| (0..count).any(|place| own.gaps[place] > allowed[place].max(own.integrals[place].error));
        let poor = Vec::from_iter((0..patches.len()).filter(|&index| is_poor(&states[index])));
        if poor.is_empty() {
            break;
        }
        let finer =
            threads::map(&poor, control, |&index| patches[index].0.finer(patches[index].1, &states[index], control))?;
        poor.into_iter().zip(finer).for_each(|(index, state)| states[index] = state);
    }
    let marks = Marks { absolute: false, negative: states.iter().any(|own| own.is_negative) };
    Ok((0..count)
        .map(|place| total(&states, place))
        .map(|own| Estimate { value: own.value, error: own.error, marks })
        .collect())
}

impl Operation {
    fn polynomial(polynomial: &Polynomial, middle: &[Rational], units: &[Wide], control: &Control) -> Result<Self> {
        let shifted = polynomial.shifted(middle, control)?;
        let in_units = |(monomial, coefficient): &(Monomial, Rational)| {
            let powers = units.iter().zip(monomial.exponents()).map(|(unit, &exponent)| unit.pow(exponent.into()));
            (powers.fold(coefficient.to_wide(), |product, power| product * power), monomial.clone())
        };
        let terms = Vec::from_iter(shifted.terms().iter().map(in_units));
        let size = terms.iter().fold(Wide::ZERO, |sum, term| sum + term.0.abs());
        // A node's coordinates have about eight roundings.
        let noise = UNIT * (2.0 + terms.len() as f64 + 12.0 * f64::from(polynomial.degree()));
        Ok(Self::Polynomial(terms.into_iter().map(|term| ((term.0 / size).to_f64(), term.1)).collect(), size, noise))
    }

    #[inline(always)]
    fn at(&self, point: &[Lanes; AXES], earlier: &[NodalValues], grid: &Grid) -> NodalValues {
        match self {
            Self::Polynomial(terms, size, noise) => {
                let mut values = Lanes::ZERO;
                for (coefficient, monomial) in terms {
                    let mut term = Lanes::splat(*coefficient);
                    for (&coordinate, &exponent) in point.iter().zip(monomial.exponents()) {
                        term = term.times_power(coordinate, exponent);
                    }
                    values = values + term;
                }
                NodalValues { values, noise: Lanes::splat(*noise), exponent: 0, orders: [0, 0] }.scaled(*size)
            }
            Self::Sum(places) => {
                let mut sum = NodalValues::ZERO;
                for &place in places {
                    sum.add(&earlier[place as usize], grid);
                    sum.noise = sum.noise + sum.values.abs() * UNIT;
                }
                sum
            }
            Self::Product(powers) => {
                let mut product = NodalValues::constant(Wide::ONE, Wide::ZERO);
                for &(place, exponent) in powers {
                    product = product.times(&earlier[place as usize].pow(exponent, grid)).normalised();
                    product.noise = product.noise + product.values.abs() * (UNIT * f64::from(exponent));
                }
                product
            }
        }
    }
}

impl Integrand {
    fn new(Cell { shape, weight }: &Cell<Polytope>, centres: &[Centre], control: &Control) -> Result<Self> {
        let block = Block::product(shape.explicit(control)?.blocks(), control)?;
        let positions: [usize; AXES] = std::array::from_fn(|axis| block.position(axis).expect("holds every axis"));
        let sides = positions.map(|position| block.range(position));
        let halves = sides.map(|side| &(&side.high - &side.low) / &2.into());
        let middle: [Rational; AXES] = std::array::from_fn(|axis| &sides[axis].low + &halves[axis]);
        let units = halves.each_ref().map(Rational::to_wide);

        let (mut joiner, mut operations, mut degrees) = (Joiner::default(), Vec::new(), Vec::<usize>::new());
        let root = joiner.add_weight(weight) as usize;
        for step in &joiner.steps()[..=root] {
            let whole = |(place, exponent): &(u32, Rational)| match exponent.as_small() {
                Some((exponent @ 1.., 1)) => Some((*place, exponent as u32)),
                _ => None,
            };
            let polynomial = |own: &Polynomial| Operation::polynomial(own, &middle, &units, control);
            let (operation, degree) = match step {
                Step::Number(number) => (polynomial(&Polynomial::constant(number.clone()))?, 0),
                Step::Polynomial(own) => (polynomial(own)?, own.degree() as usize),
                Step::Sum(places) => (
                    Operation::Sum(places.clone()),
                    places.iter().map(|&place| degrees[place as usize]).max().unwrap_or(0),
                ),
                Step::Product(powers) if powers.iter().all(|power| whole(power).is_some()) => {
                    let powers = Vec::from_iter(powers.iter().filter_map(whole));
                    let degree =
                        powers.iter().map(|&(place, exponent)| degrees[place as usize] * exponent as usize).sum();
                    (Operation::Product(powers), degree)
                }
                _ => fail!(Unsupported, "a nested weight must be a polynomial"),
            };
            operations.push(operation);
            degrees.push(degree);
        }

        let coordinate = |vertex: usize, axis: usize| {
            let exact = block.at(&Row::coordinate(AXES, positions[axis]), vertex).to_rational();
            (&(&exact - &middle[axis]) / &halves[axis]).to_f64()
        };
        let points = Vec::from_iter(
            (0..block.vertex_count()).map(|vertex| Vec::from_iter((0..AXES).map(|axis| coordinate(vertex, axis)))),
        );
        let patch = |vertices: &[usize], volume: Wide, is_box: bool| Patch {
            corners: vertices.iter().map(|&vertex| points[vertex].clone()).collect(),
            is_box,
            volume,
            halvings: 0,
        };
        let patches = match block.box_corners() {
            Some(corners) => {
                vec![patch(&corners, units.iter().fold(Wide::ONE, |volume, &unit| volume * unit * 2.0), true)]
            }
            None => Pyramids::new(&block, control)?
                .simplices(control)?
                .iter()
                .map(|own| patch(&own.0, own.1, false))
                .collect(),
        };
        let centres = centres.iter().map(|(axis, centre)| (*axis, units[*axis], (&middle[*axis] - centre).to_wide()));
        Ok(Self { operations, degree: degrees[root], centres: centres.collect(), patches })
    }

    fn finer(&self, patch: &Patch, coarse: &State, control: &Control) -> Result<State> {
        self.rule(patch, coarse.order + coarse.order.div_ceil(3), Some(coarse), control)
    }

    /// The integrals by a rule of `order` nodes along each dimension, or of fewer if those are exact.
    fn rule(&self, patch: &Patch, order: usize, coarse: Option<&State>, control: &Control) -> Result<State> {
        // The degree leaves room for a second moment.
        let exact = patch.exact_order(self.degree + 2);
        let rule = tight_rule(order.min(exact), control)?;
        let (batches, grid) = (patch.batches(&rule), Nodes::sixteen(Simd::new(control.options().simd)).grid);
        let (mut integrals, mut is_negative) = (vec![Summed::ZERO; 1 + 2 * self.centres.len()], false);
        let (mut corners, mut values) = ([[0.0; 4]; AXES], Vec::with_capacity(self.operations.len()));
        let rounding = UNIT * (32.0 + ((rule.len() * batches.len()) as f64).sqrt());
        for slice in 0..rule.len() {
            let weight = patch.slice(&rule, slice, &mut corners);
            for Batch { shares, weights } in &batches {
                control.tick()?;
                let point =
                    corners.map(|at| (shares[0] * at[0] + shares[1] * at[1]) + (shares[2] * at[2] + shares[3] * at[3]));
                values.clear();
                grid.simd.run(
                    #[inline(always)]
                    || {
                        for operation in &self.operations {
                            values.push(operation.at(&point, &values, &grid));
                        }
                    },
                );
                let Some(nodal) = values.last().filter(|nodal| !nodal.is_zero()) else { continue };
                is_negative |= nodal.is_negative_somewhere();
                let (masses, noise) =
                    (nodal.values * *weights, (nodal.noise + nodal.values.abs() * rounding) * *weights);
                let mut add = |place: usize, factor: Lanes, unit: Wide| {
                    // The factor is at most 1, and has an absolute error.
                    let error = noise * factor.abs() + masses.abs() * rounding;
                    let [value, size, error] = [masses * factor, (masses * factor).abs(), error]
                        .map(|own| Wide::new(own.sum(), nodal.exponent));
                    integrals[place] =
                        integrals[place].plus(Summed { value, size, error }.times(unit * patch.volume * weight));
                };
                add(0, Lanes::splat(1.0), Wide::ONE);
                for (place, &(axis, unit, offset)) in self.centres.iter().enumerate() {
                    let reach = unit + offset.abs();
                    let distances = point[axis] * (unit / reach).to_f64() + (offset / reach).to_f64();
                    add(1 + 2 * place, distances, reach);
                    add(2 + 2 * place, distances * distances, reach * reach);
                }
            }
        }
        let gap = |(place, own): (usize, &Summed)| match coarse {
            _ if rule.len() >= exact => Wide::ZERO,
            Some(coarse) => (own.value - coarse.integrals[place].value).abs(),
            None => own.size,
        };
        Ok(State { order: rule.len(), gaps: integrals.iter().enumerate().map(gap).collect(), integrals, is_negative })
    }
}
