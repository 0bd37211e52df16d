use super::*;
use crate::error::ErrorKind;
use crate::sample::PolytopeSampler;

/// Draws points, and holds their support and their first two moments against exact ones.
#[track_caller]
fn assert_samples(cells: &[Cell<Polytope>], pieces: &[Option<Vec<RationalPiece>>], count: usize) {
    let (control, dimension, mut random) = (control(), pieces.len(), Random::new(9));
    let (exact, float) = (functions::<Exact>(pieces), functions::<Float>(pieces));
    let sampler = PolytopeSampler::new(cells, &borrowed(&float), &control).unwrap();
    let points: Vec<_> = (0..count).map(|_| sampler.draw(&mut || random.uniform(), &control).unwrap()).collect();
    for point in &points {
        let holds = |block: &std::sync::Arc<Block>| {
            block.surrounds(&Vec::from_iter(block.axes().iter().map(|&axis| point[axis])), &control).unwrap()
        };
        assert!(cells.iter().any(|cell| cell.shape.blocks().iter().all(holds)), "{point:?}");
    }
    for (i, j) in (0..dimension).flat_map(|i| [(i, None), (i, Some((i + 1) % dimension))]) {
        let coordinate = |axis| Weight::from_polynomial(shifted_axis(axis, &Rational::ZERO));
        let statistic = coordinate(i).times(&j.map_or(Weight::one(), coordinate));
        let integrands = [0, 1, 2].map(|order| statistic.pow(order).unwrap());
        let integrals = Exact::integrate_polytopes(cells, &borrowed(&exact), &integrands, &control).unwrap();
        let [mean, square] = [1, 2].map(|order| integrals[order].over(&integrals[0]).to_rational());
        let error = ((&square - &mean.pow(2)).to_f64() / count as f64).sqrt();
        let seen = points.iter().map(|point| point[i] * j.map_or(1.0, |j| point[j])).sum::<f64>() / count as f64;
        assert!((seen - mean.to_f64()).abs() < 4.5 * error, "{i} {j:?}: {seen} against {} +- {error}", mean.to_f64());
    }
}

#[test]
fn samples_have_the_exact_moments() {
    let random = &mut Random::new(8);
    for dimension in [1, 2, 2, 3, 3, 4] {
        let problem = Problem::new(random, dimension, 1, 1);
        if !problem.by_cutting(&Weight::one(), &[]).is_zero() {
            assert_samples(&problem.cells, &problem.pieces, 300);
        }
        assert_samples(&problem.cells, &vec![None; dimension], 2000);
    }
}

#[test]
fn cells_are_drawn_by_their_masses() {
    let below = cell(3, ["0", "1"], &["-1 -1 -1 1"], power("1 0 0 0", 3).times(&Weight::constant(400.into())));
    let above = cell(3, ["0", "1"], &["1 1 1 -1"], power("0 1 0 -1", 1).times(&power("0 0 1 -2", 1)));
    assert_samples(&[below, above].concat(), &[None, None, None], 4000);
}

#[test]
fn samples_stay_in_a_thin_band() {
    let cells = cell(3, ["0", "1"], &["1 1 -1 0", "-1 -1 1 1e-12"], power("1 0 0 0", 1));
    assert_samples(&cells, &[None, None, None], 500);
    assert_samples(&cells, &[Some(Random::new(3).pieces(0, 2)), None, None], 200);
}

#[test]
fn a_weight_that_cancels_is_drawn_axis_by_axis() {
    let expanded = Weight::from_polynomial(power("1 -1 0", 12).expand(&control()).unwrap());
    assert_samples(&cell(2, ["0", "1"], &["1 -1 1/3", "-1 1 1/4"], expanded), &[None, None], 100);
}

#[test]
fn a_negative_weight_has_no_samples() {
    let weights =
        [Weight::constant((-1).into()), power("1 0 0 -1/4", 1), polynomial(&[("1/100", &[]), ("-1", &[1, 1, 1])])];
    for weight in weights {
        let (cells, mut random) = (cell(3, ["0", "1"], &["-1 -1 -1 2"], weight), Random::new(1));
        let sampler = PolytopeSampler::new(&cells, &[None; 3], &control()).unwrap();
        let failure = (0..200).find_map(|_| sampler.draw(&mut || random.uniform(), &control()).err());
        assert_eq!(failure.unwrap().kind(), ErrorKind::Undefined);
    }
}
