use super::*;
use crate::error::ErrorKind;
use crate::options::Options;

fn control() -> Control {
    Control::new(&Options::new())
}

fn cube(dimension: usize, low: i64, high: i64) -> Polytope {
    Polytope::cuboid(&vec![Interval { low: low.into(), high: high.into() }; dimension])
}

fn affine(coefficients: impl IntoIterator<Item = i64>, constant: i64) -> Affine<Rational> {
    Affine { coefficients: coefficients.into_iter().map(Rational::from).collect(), constant: constant.into() }
}

fn clip(polytope: Polytope, planes: impl IntoIterator<Item = Affine<Rational>>) -> Polytope {
    planes.into_iter().fold(polytope, |polytope, plane| polytope.clipped(&plane, &control()).unwrap().unwrap())
}

fn volume(polytope: &Polytope) -> Rational {
    polytope.blocks().iter().fold(Rational::ONE, |product, block| {
        let pyramids = Pyramids::new(block, &control()).unwrap();
        let mut volumes = vec![Rational::ONE];
        for (dimension, level) in (0..).zip(&pyramids.levels) {
            let volume = |face| {
                let sum = pyramids.of(face).iter().fold(Rational::ZERO, |sum, pyramid| {
                    &sum + &(&pyramids.heights[pyramid.height as usize].to_rational() * &volumes[pyramid.base as usize])
                });
                &sum / &Rational::from(dimension.max(1))
            };
            volumes = level.iter().map(volume).collect();
        }
        &product * &volumes[0]
    })
}

fn factorial(n: i64) -> Rational {
    (1..=n).product::<i64>().into()
}

#[test]
fn cross_polytope_has_volume_two_to_the_n_over_n_factorial() {
    for n in 1..=7 {
        let planes = (0..1 << n).map(|signs| affine((0..n).map(|i| 1 - 2 * (signs >> i & 1)), 1));
        let polytope = clip(cube(n as usize, -1, 2), planes);
        assert_eq!(polytope.blocks()[0].vertex_count(), 2 * n as usize);
        assert_eq!(polytope.blocks()[0].facets().len(), 1 << n);
        assert_eq!(volume(&polytope), &Rational::from(1 << n) / &factorial(n));
    }
}

#[test]
fn order_polytope_of_a_ladder_counts_catalan_many_orders() {
    let less = |(a, b): (usize, usize)| affine((0..16).map(|i| i64::from(i == b) - i64::from(i == a)), 0);
    let pairs = (0..8).map(|i| (2 * i, 2 * i + 1)).chain((0..14).map(|i| (i, i + 2)));
    assert_eq!(volume(&clip(cube(16, 0, 1), pairs.map(less))), &Rational::from(1430) / &factorial(16));
}

#[test]
fn parts_of_degenerate_cuts_add_up_to_the_box() {
    use rand_chacha::rand_core::{Rng, SeedableRng};
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    for round in 0..40 {
        let dimension = 2 + round % 4;
        let mut parts = vec![cube(dimension, -1, 1)];
        for _ in 0..5 {
            let mut small = || i64::from(random.next_u32() % 5) - 2;
            let plane = affine((0..dimension).map(|_| small()).collect::<Vec<_>>(), small());
            let halves = |part: Polytope| match part.side(&plane, &control()).unwrap() {
                Some(_) => vec![part],
                None => <[_; 2]>::from(part.split(&plane, &control()).unwrap()).into(),
            };
            parts = parts.into_iter().flat_map(halves).collect();
        }
        assert!(parts.iter().all(|part| volume(part).sign().is_gt()));
        assert_eq!(parts.iter().fold(Rational::ZERO, |sum, part| &sum + &volume(part)), Rational::from(1 << dimension));
    }
}

#[test]
fn planes_are_decided_exactly_in_a_box_beyond_doubles() {
    for bits in [200, 2000] {
        let far = Rational::from(2).pow(bits);
        let huge = Polytope::cuboid(&vec![Interval { low: -&far, high: far }; 3]);
        let planes = [affine([-1, -1, -1], 1), affine([1, 0, 0], 0), affine([0, 1, 0], 0), affine([0, 0, 1], 0)];
        let simplex = clip(huge, planes);
        assert_eq!(simplex.range(1).unwrap(), Interval { low: Rational::ZERO, high: Rational::ONE });
        let mut touching = affine([-1, -1, 0], 1);
        assert_eq!(simplex.side(&touching, &control()).unwrap(), Some(Ordering::Greater));
        touching.constant = &touching.constant - &Rational::parse("1e-400").unwrap();
        assert_eq!(simplex.side(&touching, &control()).unwrap(), None);
    }
}

#[test]
fn a_cut_joins_only_the_axes_that_it_touches() {
    let polytope = clip(cube(1000, 0, 1), [affine((0..1000).map(|i| -i64::from(i % 400 == 0)), 1)]);
    assert_eq!(polytope.blocks().len(), 998);
    assert_eq!(volume(&polytope), factorial(3).reciprocal());
    let error = polytope.split(&affine([1; 1000], -500), &control()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit);
}
