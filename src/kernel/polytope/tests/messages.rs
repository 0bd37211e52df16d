use super::*;

#[test]
fn polytopes_agree_with_the_two_variable_kernel() {
    let random = &mut Random::new(1);
    for _ in 0..40 {
        let problem = Problem::new(random, 2, 2, 2);
        let shape = clip(Polygon::cuboid(&sides(2, "-1", "1")), problem.planes.clone(), &control()).unwrap().unwrap();
        let polygons = [Cell { shape, weight: problem.cells[0].weight.clone() }];
        let one = block::on_range::<Exact>(&sides(1, "-1", "1")[0], &Weight::one(), &control()).unwrap();
        let functions: Vec<_> = functions(&problem.pieces).into_iter().map(|f| f.unwrap_or(one.clone())).collect();
        let truth = Exact::integrate_across(&functions[0], &functions[1], &polygons, &control()).unwrap().to_rational();
        assert_eq!(problem.by_cutting(&Weight::one(), &[]), truth);
    }
}

/// Checks integrals and densities in both modes against cutting the cell at every breakpoint.
fn check_against_cutting(seed: u64, rounds: usize, dimension: usize, count: usize, degree: usize) {
    let random = &mut Random::new(seed);
    for _ in 0..rounds {
        let problem = Problem::new(random, dimension, count, degree);
        let receiver = random.below(dimension);
        let onto = Affine::axis(dimension, receiver, &Rational::ZERO);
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
        assert_eq!(moment(&problem.project::<Exact>(receiver), Some(&window), 0).to_rational(), truth);
        let density = problem.project::<Float>(receiver);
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
        let mass = moment(&Float::project_polytopes(&cells, &functions, 0, &control()).unwrap(), None, 0);
        for estimate in [integral, mass] {
            assert!(estimate.error / estimate.value >= Wide::from(0.999e-6 * dimension as f64));
        }
    }
}

/// The messages of a balanced tree of sums, each sum known within a thin band, over leaves with two narrow bumps.
fn sums_of_bumps<F: PolytopeKernel>(offsets: &[i64]) -> F {
    let bump = |centre: i64| {
        let [low, high] = ["-1/64", "1/64"].map(|margin| &Rational::from(centre) + &number(margin));
        RationalPiece { span: Interval { low, high }, coefficients: vec![Rational::ONE] }
    };
    let leaf = |&offset: &i64| F::from_pieces(&[bump(0), bump(offset)], &control()).unwrap();
    let cells = cell(3, ["-1", "1000"], &["1 1 -1 1/64", "-1 -1 1 1/64"], Weight::one());
    let mut level: Vec<F> = offsets.iter().map(leaf).collect();
    while level.len() > 1 {
        let sum = |pair: &[F]| F::project_polytopes(&cells, &[Some(&pair[0]), Some(&pair[1]), None], 2, &control());
        level = level.chunks(2).map(|pair| sum(pair).unwrap().compacted(&control()).unwrap()).collect();
    }
    level.remove(0)
}

#[test]
fn a_tree_of_thin_triangles_counts_subset_sums() {
    // Each of the 7 variables has a width of 1/32, and 4 of the subsets add up to 3.
    let (offsets, truth) = ([1, 1, 2, 2], &Rational::from(4) * &number("1/32").pow(7));
    let window = Interval { low: number("2.5"), high: number("3.5") };
    assert_eq!(moment(&sums_of_bumps::<Exact>(&offsets), Some(&window), 0).to_rational(), truth);
    let density = sums_of_bumps::<Float>(&offsets);
    assert_covers(&moment(&density, Some(&window), 0), &truth, &truth);
    // Within 1e-6 of the largest sum, the region is a simplex.
    let (tail, truth) = (Interval { low: number("6.109374"), high: number("7") }, &number("1e-42") / &factorial(7));
    assert_covers(&moment(&density, Some(&tail), 0), &truth, &truth);
}

#[test]
fn too_many_long_messages_are_refused() {
    let f = Exact::from_pieces(&Random::new(7).pieces(40, 12), &control()).unwrap();
    let cells = cell(6, ["-1", "1"], &["1 1 1 1 1 1 0"], Weight::one());
    let failure = Exact::integrate_polytopes(&cells, &[Some(&f); 6], &[Weight::one()], &control()).unwrap_err();
    assert_eq!(failure.kind(), crate::error::ErrorKind::Limit);
}
