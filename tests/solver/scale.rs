//! What keeps large models linear in time and small in memory.

use mpmi::Mechanism;

use crate::check::{Solved, expect_agreement, mode};
use crate::model::{Model, each};
use crate::oracle::number;
use crate::random::for_seeds;

#[test]
fn a_chain_beyond_its_memory_keeps_checkpoints_and_gives_the_same_bits() {
    const LENGTH: usize = 2500;
    let steps = each(LENGTH - 1, |i| format!("(+ 1 (* x{i} x{}))", i + 1));
    let formula =
        Model::cube(LENGTH).weigh(&steps).require_each(0..LENGTH, |i| format!("(not (< 0.25 x{i} 0.5))")).formula();
    let answers = [true, false].map(|drops| {
        let mut options = mode(false);
        match drops {
            true => options.set_memory_limit(Some(4 << 20)),
            false => options.switch_off(Mechanism::Checkpoints),
        };
        let (solution, variables) = (formula.solve(&options).unwrap(), formula.variables());
        let mut numbers =
            Vec::from_iter(solution.marginals(&variables).unwrap().into_iter().map(|marginal| marginal.mean));
        numbers.extend([solution.z().clone(), solution.variance(variables[700]).unwrap()]);
        numbers.push(solution.observe(variables[1200], 0.75).unwrap().mean(variables[1190]).unwrap());
        assert_eq!(options.has_used(Mechanism::Checkpoints), drops);
        Vec::from_iter(numbers.iter().map(|number| (number.to_decimal(), number.error())))
    });
    assert!(answers[0] == answers[1]);
}

#[test]
fn the_leaves_of_a_hub_agree_with_exact_mode() {
    for_seeds(4, |random| {
        let mut model = Model::cube(25);
        for leaf in 1..25 {
            let [low, high, gap] = [(); 3].map(|()| 100 + random.below(800));
            let slope = random.pick(&["0.5", "1", "1.25"]);
            model = model.require(&format!("(< -0.{low} (- x{leaf} (* {slope} x0)) 0.{high})"));
            model = model.require(&format!("(not (< 0 (- x{leaf} 0.{gap}) 0.0625))"));
            let weight = random.polynomial(&["x0".into(), format!("x{leaf}")]);
            model = model.weigh(if leaf % 8 == 0 { &weight } else { "1" });
        }
        let options = mode(false);
        let solutions = [Solved::new(&model, &mode(true)), Solved::new(&model, &options)];
        expect_agreement(&solutions, &[], &["x1", "x8", "x16", "x23"].map(String::from));
        assert!(options.has_used(Mechanism::Hubs));
    });
}

#[test]
fn a_leaf_that_is_narrow_and_far_from_its_bound_keeps_its_variance() {
    // The first leaf is uniform on a short interval, whatever the hub is.
    let model = Model::cube(81).require_each(2..81, |leaf| format!("(< x{leaf} (+ x0 0.{}))", 100 + 11 * leaf));
    let options = mode(false);
    let solved = Solved::new(&model.require("(or (< x0 -1) (< (+ x0 x1) -1) (< 0.75 x1 0.750006))"), &options);
    solved.expect_marginal("x1", &number("0.750003"), &number("0.000000000003"));
    assert!(options.has_used(Mechanism::Hubs));
}
