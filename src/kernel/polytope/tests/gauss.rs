use super::super::algebra::Sum;
use super::super::block::{for_each_part, slabs};
use super::*;
use crate::geometry::polytope::Pyramids;

/// A random problem of high degree, some of whose factors change sign, with its cell as one block.
fn steep(random: &mut Random, dimension: usize, count: usize, exponent: usize) -> (Problem, std::sync::Arc<Block>) {
    let mut problem = Problem::new(random, dimension, count, 1);
    let cell = &mut problem.cells[0];
    for (axis, offset) in (0..dimension).zip([1, -1].into_iter().cycle()) {
        let base = Weight::from_polynomial(shifted_axis(axis, &offset.into()));
        cell.weight = cell.weight.times(&base.pow(2 * random.below(exponent / 2) as u32).unwrap());
    }
    let block = Block::product(cell.shape.blocks(), &control()).unwrap();
    (problem, block)
}

#[test]
fn gauss_rules_agree_with_exact_integrals() {
    let random = &mut Random::new(5);
    for (dimension, exponent) in [(2, 60), (3, 16), (4, 6)].into_iter().cycle().take(12) {
        let (mut problem, block) = steep(random, dimension, 0, exponent);
        problem.pieces.fill(None);
        let centred = Weight::from_polynomial(shifted_axis(random.below(dimension), &number("1/7")));
        let factors = [0, 1, 2].map(|n| centred.pow(n).unwrap());
        let part = Part { block: &block, weight: &problem.cells[0].weight, pieces: &[] };
        let pyramids = Pyramids::new(&block, &control()).unwrap();
        let (found, is_negative) = cubature::integrals(&part, &pyramids, &factors, &control()).unwrap();
        assert!(!is_negative);
        for (found, truth) in found.iter().zip(problem.integrate::<Exact>(&factors)) {
            let estimate = Estimate { value: found.value, error: found.error, ..Estimate::ZERO };
            assert_covers(&estimate, &truth.to_rational(), &found.size.to_rational());
        }
    }
}

#[test]
fn densities_from_slices_agree_with_exact_ones() {
    let random = &mut Random::new(6);
    for _ in 0..3 {
        let ((mut problem, block), receiver) = (steep(random, 3, 1, 8), random.below(3));
        problem.pieces[receiver] = None;
        let below_zero = Weight::from_polynomial(shifted_axis(receiver, &number("-1")));
        problem.cells[0].weight = problem.cells[0].weight.times(&below_zero).times(&Weight::constant(number("-1")));
        let (own, mut sum) = (functions::<Float>(&problem.pieces), Sum::default());
        for_each_part(&block, &problem.cells[0].weight, &borrowed(&own), &control(), |part| {
            let slabs = slabs(part.block, receiver, &control())?;
            sum.add_function(density::by_slices(part, &slabs, receiver, &control())?, &control())
        })
        .unwrap();
        let (float, exact) = (sum.function(&control()).unwrap(), problem.project::<Exact>(receiver));
        assert!(!float.marks().negative);
        for (low, high) in [("-1", "1"), ("-1", "-0.999"), ("-0.1", "0.3"), ("0.9", "1")] {
            let window = Interval { low: number(low), high: number(high) };
            let truth = moment(&exact, Some(&window), 0).to_rational();
            assert_covers(&moment(&float, Some(&window), 0), &truth, &truth);
        }
    }
}

#[test]
fn gauss_rules_find_a_sharp_peak_and_a_negative_weight() {
    for (exponents, sign) in [([3000, 5000, 1000], "1"), ([9000, 0, 1], "-1")] {
        let bases = ["1 0 0", "0 1 0", "-1 -1 1"].into_iter().zip(exponents);
        let weight = bases.fold(Weight::constant(number(sign)), |product, (base, n)| product.times(&power(base, n)));
        let [cell] = cell(2, ["0", "1"], &["-1 -1 1"], weight);
        let part = Part { block: &cell.shape.blocks()[0], weight: &cell.weight, pieces: &[] };
        let pyramids = Pyramids::new(part.block, &control()).unwrap();
        let (found, is_negative) = cubature::integrals(&part, &pyramids, &[Weight::one()], &control()).unwrap();
        let product = exponents.iter().fold(number(sign), |product, &n| &product * &factorial(n.into()));
        let truth = &product / &factorial(i64::from(exponents.iter().sum::<u32>()) + 2);
        assert_covers(&Estimate { value: found[0].value, error: found[0].error, ..Estimate::ZERO }, &truth, &truth);
        assert_eq!(is_negative, sign == "-1");
    }
}
