//! Counts, and sums of terms that each depend on their own reals, in any order.

use mpmi::Mechanism;
use num_rational::BigRational;

use crate::check::{Solved, expect_brute_force, texts};
use crate::model::{Model, each};
use crate::oracle::{number, whole};
use crate::random::{Random, for_seeds};
use crate::rewrites::{expect_same_without, weighted_cube};

fn choose(n: i64, k: i64) -> BigRational {
    (0..k).map(|i| whole(n - i) / whole(i + 1)).product()
}

/// The chance of a number of successes in `n` trials.
fn binomial(n: i64, successes: std::ops::RangeInclusive<i64>, chance: &str) -> BigRational {
    let chance = number(chance);
    successes.map(|k| choose(n, k) * chance.pow(k as i32) * (whole(1) - &chance).pow((n - k) as i32)).sum()
}

/// The chance that `n` uniform reals add up to less than `level`.
pub fn irwin_hall(n: i64, level: &BigRational) -> BigRational {
    let corner = |k: i64| whole(1 - k % 2 * 2) * choose(n, k) * (level - whole(k)).pow(n as i32);
    (0..=n).filter(|&k| whole(k) < *level).map(corner).sum::<BigRational>()
        / (1..=n).map(whole).product::<BigRational>()
}

fn count_below(count: usize) -> String {
    format!("(+ {})", each(count, |i| format!("(ite (< x{i} 0.2) 1 0)")))
}

#[test]
fn a_count_of_independent_events_is_binomial() {
    let count = count_below(70);
    for solved in Solved::both(&Model::cube(70)) {
        solved.expect_probability(&format!("(>= {count} 20)"), &binomial(70, 20..=70, "0.2"));
        solved.expect_probability(&format!("(= 28 (* 2 {count}))"), &binomial(70, 14..=14, "0.2"));
        // These stop counting early, one from each end.
        solved.expect_probability(&format!("(< {count} 3)"), &binomial(70, 0..=2, "0.2"));
        solved.expect_probability(&format!("(= {count} 3)"), &binomial(70, 3..=3, "0.2"));
        solved.expect_probability(&format!("(< (- {count}) -67.5)"), &binomial(70, 68..=70, "0.2"));
        solved.expect_probability(&format!("(> {count} 70)"), &whole(0));
    }
}

#[test]
fn a_count_in_the_support_keeps_its_marginals_and_takes_evidence() {
    let mut model = Model::cube(30).require(&format!("(= n {})", count_below(30))).require("(>= n 9)");
    model.reals.push("n".into());
    let z = binomial(30, 9..=30, "0.2");
    let moment = |order| (9..=30).map(|k| whole(k).pow(order) * binomial(30, k..=k, "0.2")).sum::<BigRational>() / &z;
    for solved in Solved::both(&model) {
        solved.expect_z(&z);
        solved.expect_marginal("n", &moment(1), &(moment(2) - moment(1).pow(2)));
        solved.expect_probability("(> n 11)", &(binomial(30, 12..=30, "0.2") / &z));
        solved.observe("x4", "0.1").expect_z(&binomial(29, 8..=29, "0.2"));
    }
}

#[test]
fn a_count_may_be_kept_as_a_program_keeps_it() {
    let mut model = Model::cube(40).require("(= n0 0)");
    model.reals.extend((0..=40).map(|i| format!("n{i}")));
    model = model.require_each(0..40, |i| format!("(= n{} (ite (< x{i} 0.2) (+ n{i} 1) n{i}))", i + 1));
    for solved in Solved::both(&model) {
        solved.expect_probability("(>= n40 10)", &binomial(40, 10..=40, "0.2"));
        solved.expect_marginal("n40", &whole(8), &number("6.4"));
    }
}

#[test]
fn ascents_of_a_random_sequence_follow_the_eulerian_numbers() {
    let ascents = each(15, |i| format!("(ite (< x{i} x{}) 1 0)", i + 1));
    // The order of declaration says nothing about the chain.
    let mut model = Model::cube(16);
    model.reals = Random::new(0).shuffled(model.reals);
    for solved in Solved::both(&model) {
        let share = irwin_hall(16, &whole(7)) - irwin_hall(16, &whole(6));
        solved.expect_probability(&format!("(= (+ {ascents}) 6)"), &share);
    }
}

#[test]
fn a_walk_that_never_falls_below_its_start_follows_the_ballot_theorem() {
    let position = |steps| format!("(+ 0 {})", each(steps, |i| format!("(ite (< x{i} 0.5) 1 -1)")));
    let model = Model::cube(24).require_each(1..25, |steps| format!("(>= {} 0)", position(steps)));
    Solved::both(&model).iter().for_each(|solved| solved.expect_z(&binomial(24, 12..=12, "0.5")));
}

#[test]
fn rounding_errors_add_up_in_any_order() {
    for_seeds(2, |random| {
        let summands = (0..14).flat_map(|i| [format!("x{i}"), format!("(ite (< x{i} 0.5) 0 -1)")]).collect();
        let query = format!("(< -0.5 (+ {}) 0.5)", random.shuffled(summands).join(" "));
        let expected = irwin_hall(14, &number("7.5")) - irwin_hall(14, &number("6.5"));
        Solved::both(&Model::cube(14)).iter().for_each(|solved| solved.expect_probability(&query, &expected));
    });
}

#[test]
fn a_summand_of_a_chain_of_states_can_be_observed() {
    let errors = each(9, |i| format!("(- x{i} (ite (< x{i} 0.5) 0 1))"));
    for solved in Solved::both(&Model::cube(9).require(&format!("(< (+ {errors}) 0.5)"))) {
        solved.expect_z(&irwin_hall(9, &whole(5)));
        solved.observe("x4", "0.75").expect_z(&irwin_hall(8, &number("4.75")));
    }
}

#[test]
fn rounding_errors_add_up_over_many_whole_numbers() {
    let model = Model::new(&each(9, |i| format!("x{i}")), "").require_each(0..9, |i| format!("(<= 0 x{i} 6)"));
    let query = format!("(< (+ {}) (+ 0.5 {}))", model.reals.join(" "), each(9, |i| format!("(to_int (+ x{i} 0.5))")));
    Solved::both(&model).iter().for_each(|solved| solved.expect_probability(&query, &irwin_hall(9, &whole(5))));
}

#[test]
fn capped_payouts_with_a_deductible_add_up() {
    let payouts = each(10, |i| format!("(ite (< x{i} 0.25) 0 (ite (> x{i} 0.75) 0.5 (- x{i} 0.25)))"));
    // Of the claims that are not in between, half are capped.
    let given = |between: i64, capped: i64| {
        let chance = binomial(10, between..=between, "0.5") * binomial(10 - between, capped..=capped, "0.5");
        chance * irwin_hall(between, &(number("4.4") - whole(capped)))
    };
    let expected: BigRational =
        (0..=10).flat_map(|between| (0..=10 - between).map(move |capped| given(between, capped))).sum();
    for solved in Solved::both(&Model::cube(10)) {
        solved.expect_probability(&format!("(< (+ {payouts}) 2.2)"), &expected);
    }
}

/// A sum of steps with few values, on some of the model's reals and all its Booleans.
fn steps(random: &mut Random, model: &Model) -> String {
    let values = ["0", "0", "1", "1", "-1", "0.5", "3"];
    let conditions = model.reals.iter().map(|real| format!("(< {real} 0.25)")).chain(model.booleans.clone());
    let step = |condition| {
        let [a, b, c] = [(); 3].map(|()| random.pick(&values));
        let inner = if random.below(4) == 0 { format!("(ite b0 {b} {c})") } else { b };
        format!("(ite {condition} {a} {inner})")
    };
    let steps = conditions.map(step).collect();
    format!("(+ {})", random.shuffled(steps).join(" "))
}

#[test]
fn counts_may_do_without_counters() {
    expect_same_without(Mechanism::Counters, |random| {
        let model = weighted_cube(random, 7, 2);
        let sum = steps(random, &model);
        let relation = random.pick(&["<", "<=", ">", ">=", "distinct"]);
        model.require(&format!("({relation} {sum} 3)")).weigh(&format!("(+ 1 (pow (- {sum} 1) 2))"))
    });
}

#[test]
fn random_counts_agree_with_brute_force() {
    for_seeds(8, |random| {
        let model = weighted_cube(random, 4, 2);
        let [first, second] = [(); 2].map(|()| steps(random, &model));
        let model = model.require(&format!("(or b1 (< {first} (+ x0 3)))"));
        expect_brute_force(&model, &[format!("(<= {second} 2)"), format!("(= {first} 2)")], &texts(&["x0", "b0"]));
    });
}

#[test]
fn summands_may_stay_in_their_order() {
    expect_same_without(Mechanism::SumOrder, |random| {
        let own = |i| [format!("x{i}"), format!("(ite (< x{i} 0.5) 0 -1)")];
        let summands = random.shuffled((0..7).flat_map(own).collect());
        weighted_cube(random, 7, 0).require(&format!("(< (+ {}) -3)", summands.join(" ")))
    });
}
