//! One oblique comparison over the boxes of a density tree.

use mpmi::Mechanism;
use num_rational::BigRational;

use crate::check::{Solved, mode};
use crate::counts::irwin_hall;
use crate::model::{Model, each};
use crate::oracle::{number, whole};
use crate::random::Random;
use crate::rewrites::{expect_same_beside, weighted_cube};

/// A tree that asks each of the first reals in turn whether it is below one half, and stops at the first that is not.
fn staircase(depth: usize) -> String {
    (0..depth).rev().fold("7".to_string(), |rest, i| format!("(ite (< x{i} 0.5) {rest} {})", i + 1))
}

/// The mass of the staircase over a cube, where the sum of the reals is below a level.
fn mass_below(depth: i64, reals: i64, level: &BigRational) -> BigRational {
    // A leaf is made of half cubes, in each of which twice the sum is a whole number plus an Irwin-Hall variable.
    let leaf = |raised: i64, free: i64| -> BigRational {
        let choose = |k: i64| (0..k).map(|i| whole(free - i) / whole(i + 1)).product::<BigRational>();
        (0..=free).map(|k| choose(k) * irwin_hall(reals, &(level * whole(2) - whole(raised + k)))).sum()
    };
    let stops: BigRational = (0..depth).map(|i| whole(i + 1) * leaf(1, reals - i - 1)).sum();
    (stops + whole(7) * leaf(0, reals - depth)) / whole(2).pow(reals as i32)
}

#[test]
fn a_sum_of_twenty_reals_under_a_density_tree_keeps_its_accuracy_in_both_tails() {
    let sum = format!("(+ {})", each(20, |i| format!("x{i}")));
    let below = |level: &str| mass_below(12, 20, &number(level));
    for solved in Solved::both(&Model::cube(20).weigh(&staircase(12))) {
        let z = below("20");
        solved.expect_z(&z);
        solved.expect_probability(&format!("(< {sum} 9.3)"), &(below("9.3") / &z));
        solved.expect_probability(&format!("(< {sum} 0.01)"), &(below("0.01") / &z));
        solved.expect_probability(&format!("(> {sum} 19.9)"), &(whole(1) - below("19.9") / &z));
        let thin = below("10.000000001") - below("10");
        solved.expect_probability(&format!("(and (< 20 (* 2 {sum})) (< {sum} 10.000000001))"), &(thin / &z));
        solved.given(&format!("(< {sum} 8)")).expect_probability(&format!("(< {sum} 7)"), &(below("7") / below("8")));
    }
}

#[test]
fn a_plane_through_the_middle_of_a_symmetric_tree_halves_it() {
    let random = &mut Random::new(0);
    let plane =
        each(22, |i| format!("(* {}.{} (- x{i} 0.5))", random.pick(&["-1", "0", "2"]), 1 + random.below(99_999)));
    let tree = (0..10).fold("3".to_string(), |rest, i| format!("(ite (< 0.2 x{i} 0.8) {rest} {})", i + 1));
    for solved in Solved::both(&Model::cube(22).weigh(&tree)) {
        solved.expect_probability(&format!("(< (+ {plane}) 0)"), &number("1/2"));
    }
}

#[test]
fn samples_under_an_oblique_comparison_meet_it() {
    let model = Model::cube(6).weigh(&staircase(6)).require("(< (+ x0 x1 x2 x3 x4 x5) 1)");
    let mut rows = vec![0.0; 6 * 200];
    Solved::new(&model, &mode(false)).solution.sample(1, 0, &mut rows).unwrap();
    assert!(rows.chunks(6).all(|row| row.iter().sum::<f64>() < 1.0));
}

#[test]
fn boxes_may_be_cut_into_polytopes() {
    expect_same_beside(Mechanism::Bands, &[Mechanism::PartialSums], |random| {
        let model = weighted_cube(random, 6, 1);
        let (form, level) = (random.form(&model.reals), random.level());
        let cuts = [format!("(< {form} {level})"), format!("(< -0.75 (- {level} {form}) 0.5)")];
        let leaves = [(); 2].map(|()| random.polynomial(&model.reals));
        let tree = format!("(ite (< x0 0.25) {} (ite (or b0 (> x3 0.7)) {} 2))", leaves[0], leaves[1]);
        model.require(&random.pick(&cuts)).weigh(&tree)
    });
}
