//! Conditioning on formulas and on observed values.

use crate::check::{Solved, expect_agreement, expect_oracle, mode, texts};
use crate::closed_forms::walk;
use crate::definitions::with_definitions;
use crate::model::{Model, each, put};
use crate::oracle::{Oracle, number, whole};
use crate::random::for_seeds;

#[test]
fn evidence_agrees_with_brute_force_and_leaves_the_old_solution_valid() {
    for_seeds(12, |random| {
        let model = random.small();
        let (before, oracle) = (Solved::both(&model), Oracle::new(&model));
        let [first, second, query] = [(); 3].map(|()| random.literal(&model.reals, &model.booleans));
        let after = before.each_ref().map(|solved| solved.given(&first).given(&second));
        let variables = random.some(&model.variables(), 1);
        expect_oracle(
            &after,
            &oracle.times(&first).times(&second),
            std::slice::from_ref(&query),
            &variables,
            str::to_string,
        );
        expect_oracle(&before, &oracle, &[query], &[], str::to_string);
    });
}

#[test]
fn observations_agree_with_substitution_also_on_boundaries() {
    for_seeds(30, |random| {
        let mut model = if random.below(2) == 0 { random.tree(4) } else { random.loopy(3, 2, 4) };
        let (variables, query) = (model.variables(), random.literal(&model.reals, &model.booleans));
        let (mut solutions, mut observed) = (Solved::both(&model), Vec::new());
        for name in [random.some(&model.reals, 1), random.some(&variables, 2)].concat() {
            if model.variables().contains(&name) {
                let value = if name.starts_with('b') { random.pick(&["true", "false"]) } else { random.level() };
                (model, solutions) = (model.put(&name, &value), solutions.map(|solved| solved.observe(&name, &value)));
                observed.push((name, value));
                let translate =
                    |term: &str| observed.iter().fold(term.to_string(), |term, (name, value)| put(&term, name, value));
                expect_oracle(
                    &solutions,
                    &Oracle::new(&model),
                    std::slice::from_ref(&query),
                    &random.some(&variables, 2),
                    translate,
                );
            }
        }
    });
}

#[test]
fn evidence_on_defined_variables_agrees_with_substitution() {
    for_seeds(15, |random| {
        let (model, [y, z], oracle) = with_definitions(random);
        let (evidence, translate) = (random.literal(&model.reals, &[]), |term: &str| put(&put(term, "z", &z), "y", &y));
        let solutions = Solved::both(&model).map(|solved| solved.given(&evidence));
        expect_oracle(&solutions, &oracle.times(&translate(&evidence)), &[], &model.reals, translate);
    });
}

#[test]
fn a_strict_bound_excludes_an_observed_point() {
    let model = Model::new("x y", "").require("(and (<= 0 x) (< x 1) (< 0 y 2))").weigh("(ite (<= x 0.5) 3 1)");
    for solved in Solved::both(&model) {
        for (x, z) in [("0", "6"), ("0.5", "6"), ("0.50000000000000000001", "2"), ("1", "0"), ("-1", "0")] {
            solved.observe("x", x).expect_z(&number(z));
        }
        solved.given("(< x 0.5)").observe("x", "0.5").expect_z(&whole(0));
        let observed = solved.observe("x", "0.5");
        observed.given("(< x 0.5)").expect_z(&whole(0));
        observed.given("(<= x 0.5)").expect_z(&number("6"));
        observed.observe("x", "0.25").expect_z(&whole(0));
    }
}

#[test]
fn observing_a_defined_variable_gives_its_density() {
    let model = Model { reals: texts(&["x0", "x1", "y", "z"]), ..Model::cube(2) };
    for solved in Solved::both(&model.require("(= y (+ x0 (* 2 x1)))").require("(= z (* 4 x0))")) {
        let observed = solved.observe("y", "0.5");
        observed.expect_z(&number("1/4"));
        observed.expect_marginal("x1", &number("1/8"), &number("1/192"));
        solved.observe("z", "1").expect_z(&number("1/4"));
        solved.observe("x1", "0.5").expect_marginal("y", &number("3/2"), &number("1/12"));
        observed.observe("x0", "0.25").expect_z(&number("1/2"));
    }
}

#[test]
fn evidence_far_in_a_tail_keeps_its_relative_accuracy() {
    let solutions = Solved::both(&walk(25));
    let (queries, variables) = (texts(&["(< x12 12.99)"]), texts(&["x0", "x12", "x23"]));
    expect_agreement(&solutions.each_ref().map(|solved| solved.observe("x24", "24.9")), &queries, &variables);
    expect_agreement(&solutions.each_ref().map(|solved| solved.given("(> x20 20.9)")), &queries, &variables);
}

#[test]
fn a_long_run_of_evidence_agrees_with_a_fresh_solve() {
    for_seeds(3, |random| {
        let mut model = random.switching(24);
        let mut solved = Solved::new(&model, &mode(false));
        for index in random.shuffled((0..24).collect()).into_iter().take(12) {
            let evidence = format!("({} x{index} 0.4)", random.pick(&["<", ">"]));
            (solved, model) = (solved.given(&evidence), model.require(&evidence));
            // A query in between leaves messages behind, which the next step must not mistake for its own.
            let _ = solved.solution.mean(solved.term(&random.pick(&model.reals)));
        }
        expect_agreement(&[Solved::new(&model, &mode(true)), solved], &[], &model.variables());
    });
}

#[test]
fn thresholds_of_one_sum_share_a_plan_and_follow_the_irwin_hall_distribution() {
    let (options, sum) = (mode(false), each(8, |i| format!("x{i}")));
    let [solved, other] = [(); 2].map(|()| Solved::new(&Model::cube(8), &options));
    let query = |level: &str| format!("(< (+ {sum}) {level})");
    // Below 2, the volume is (t^8 - 8 (t - 1)^8) / 8!.
    for (level, expected) in [("4", "1/2"), ("1", "1/40320"), ("2", "248/40320"), ("-1", "0"), ("7", "40319/40320")] {
        solved.expect_probability(&query(level), &number(expected));
    }
    let [first, last] = [other, solved].map(|solved| solved.solution.probability(solved.term(&query("3"))).unwrap());
    assert!(options.has_used(mpmi::Mechanism::OpenExcerpts));
    assert_eq!((first.to_f64(), first.error()), (last.to_f64(), last.error()));
}
