use super::*;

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
    // The slice at u = x + y - z - 1e9 has the area 1/2 + u - u^2.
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
fn the_tail_of_a_sum_of_uniforms_is_irwin_hall() {
    // The last axis lies below the sum of the others, so its density is the tail of their distribution.
    let mut shape = Polytope::cuboid(&[sides(4, "0", "1"), sides(1, "0", "4")].concat());
    shape = shape.clipped(&affine("1 1 1 1 -1 0"), &control()).unwrap().unwrap();
    let cells = [Cell { shape, weight: Weight::one() }];
    let exact = Exact::project_polytopes(&cells, &[None; 5], 4, &control()).unwrap();
    let float = Float::project_polytopes(&cells, &[None; 5], 4, &control()).unwrap();
    for (low, high, mass) in [("0", "1", "119/120"), ("2", "3", "27/120"), ("3.9999999999", "4", "1e-50/120")] {
        let (window, mass) = (Interval { low: number(low), high: number(high) }, number(mass));
        assert_eq!(moment(&exact, Some(&window), 0).to_rational(), mass);
        assert_covers(&moment(&float, Some(&window), 0), &mass, &mass);
    }
}

#[test]
fn a_term_whose_other_axes_integrate_to_zero_leaves_the_message_accurate() {
    let cells = cell(4, ["-1", "1"], &[], polynomial(&[("1", &[]), ("1/2", &[1, 1, 1, 1])]));
    let message = Float::project_polytopes(&cells, &[None; 4], 0, &control()).unwrap();
    assert_covers(&moment(&message, None, 2), &number("16/3"), &Rational::ONE);
}
