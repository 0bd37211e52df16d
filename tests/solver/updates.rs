//! Updates of models that grow, and observations in bulk.

use std::cell::Cell;

use mpmi::{ErrorKind, Formula, Mechanism, Options, Solution, Term};

use crate::check::{Solved, expect_agreement, expect_oracle, kind, mode, texts, value};
use crate::model::{Model, put};
use crate::oracle::{Oracle, number, whole};
use crate::random::{Random, for_seeds};

const ANY: f64 = f64::INFINITY;

/// Adds what one model has beyond another to the formula of that other.
fn extend(formula: &Formula, old: &Model, new: &Model) {
    new.reals[old.reals.len()..].iter().for_each(|name| _ = formula.real(name, -ANY, ANY).unwrap());
    new.booleans[old.booleans.len()..].iter().for_each(|name| _ = formula.boolean(name).unwrap());
    let term = |text: &String| formula.parse_term(text).unwrap();
    new.support[old.support.len()..].iter().for_each(|text| formula.add_constraint(term(text)).unwrap());
    new.weights[old.weights.len()..].iter().for_each(|text| formula.add_weight(term(text)).unwrap());
}

/// The model with a branch, a part of its own, a factor on old variables, or a factor that closes a loop.
fn grown(random: &mut Random, mut model: Model) -> Model {
    let (draw, old) = (random.below(8), random.some(&model.reals, 2));
    let name = format!("x{}", model.reals.len());
    let mut booleans = random.some(&model.booleans, usize::from(draw == 0));
    let reals = match draw {
        0..=4 => vec![name.clone(), old[0].clone()],
        5 => vec![name.clone()],
        6 => vec![old[0].clone()],
        _ => old,
    };
    if draw < 6 {
        model = model.require(&format!("(<= -1 {name} 1)"));
        model.reals.push(name);
    }
    if draw % 3 == 1 {
        booleans.push(format!("b{}", model.booleans.len()));
        model.booleans.extend(booleans.clone());
    }
    model.require(&random.condition(&reals, &booleans)).weigh(&random.weight(&reals, &booleans))
}

#[test]
fn an_update_agrees_with_brute_force_and_leaves_the_old_solution_valid() {
    for_seeds(12, |random| {
        let old = random.tree(2);
        let (new, before) = (grown(random, old.clone()), Solved::both(&old));
        before.iter().for_each(|solved| extend(&solved.formula, &old, &new));
        let (after, query) = (before.each_ref().map(Solved::update), random.literal(&new.reals, &new.booleans));
        expect_oracle(&after, &Oracle::new(&new), &[query], &random.some(&new.variables(), 2), str::to_string);
        expect_oracle(&before, &Oracle::new(&old), &[], &old.reals, str::to_string);
    });
}

#[test]
fn a_run_of_updates_and_evidence_agrees_with_a_fresh_solve() {
    let grafted = Cell::new(0);
    for_seeds(24, |random| {
        let (options, mut model) = (mode(random.below(4) == 0), random.tree(2));
        let (mut solved, mut evidence) = (Solved::new(&model, &options), Vec::new());
        for _ in 0..7 {
            let new = grown(random, model.clone());
            extend(&solved.formula, &model, &new);
            (solved, model) = (solved.update(), new);
            let real = random.pick(&model.reals);
            match random.below(6) {
                0 => evidence.push((real, Some(random.pick(&["0.125", "0.375"])))),
                1 => evidence.push((format!("(< {real} 0.75)"), None)),
                _ => {
                    let _ = solved.solution.mean(solved.term(&real));
                    continue;
                }
            }
            solved = with(solved, &evidence[evidence.len() - 1]);
        }
        grafted.set(grafted.get() + u32::from(options.has_used(Mechanism::Grafts) && solved.solution.z().sign() > 0));
        let fresh = evidence.iter().fold(Solved::new(&model, &mode(true)), with);
        let pair = random.some(&model.reals, 2);
        expect_agreement(&[fresh, solved], &[random.comparison(&pair)], &model.variables());
    });
    assert!(grafted.get() >= 8, "only {} seeds have grafts and a mass", grafted.get());
}

fn with(solved: Solved, (term, value): &(String, Option<String>)) -> Solved {
    value.as_ref().map_or_else(|| solved.given(term), |value| solved.observe(term, value))
}

/// Adds a step to a hidden chain, with a weight on the distance `d` from the last state and from a reading.
fn step(formula: &Formula, index: usize, [low, high]: [f64; 2], noise: &str, reading: &str) -> Term {
    let state = formula.real(&format!("x{index}"), low, high).unwrap();
    for other in [index.checked_sub(1).map(|last| format!("x{last}")), Some(reading.into())].into_iter().flatten() {
        formula.add_weight(formula.parse_term(&put(noise, "d", &format!("(- x{index} {other})"))).unwrap()).unwrap();
    }
    state
}

const PARABOLA: &str = "(ite (< -1 d 1) (- 1 (* d d)) 0)";
const BELL: &str = "(exp (* -2 d d))";

fn reading(index: usize) -> f64 {
    ((40.0 + 16.0 * (0.3 * index as f64).sin()) + (index * index % 5) as f64).round() / 8.0
}

#[track_caller]
fn expect_close(found: &Solution, expected: &Solution, terms: &[Term]) {
    let (z, other) = (found.z(), expected.z());
    let allowed = z.error() + other.error() + 4.0 * f64::EPSILON * z.log_abs().abs();
    assert!(z.sign() == other.sign() && (z.log_abs() - other.log_abs()).abs() <= allowed, "{z}, not {other}");
    assert!(found.z().error() <= 1e-9, "{:?}", found.warnings());
    for (own, other) in found.marginals(terms).unwrap().iter().zip(expected.marginals(terms).unwrap()) {
        let variance = other.variance.to_f64();
        assert!((own.mean.to_f64() - other.mean.to_f64()).abs() <= 2e-9 * variance.sqrt());
        assert!((own.variance.to_f64() / variance - 1.0).abs() <= 2e-9);
    }
}

#[test]
fn filters_agree_with_fresh_solves_on_polynomials_and_densities() {
    let cases =
        [(PARABOLA, [0.0, 10.0], 40), (BELL, [0.0, 10.0], 12), (BELL, [4.0, ANY], 12), (BELL, [-ANY, ANY], 268)];
    for (noise, bounds, count) in cases {
        let (formula, options) = (Formula::new(), mode(false));
        let mut solution = formula.solve(&options).unwrap();
        for index in 0..count {
            let state = step(&formula, index, bounds, noise, &reading(index).to_string());
            solution = solution.update(&formula).unwrap();
            if index % 8 == 3 {
                expect_close(&solution, &formula.solve(&options).unwrap(), &[state]);
            }
        }
        assert!(options.has_used(Mechanism::Grafts));
        assert_eq!(solution.variables(), formula.variables());
        expect_close(&solution, &formula.solve(&options).unwrap(), &formula.variables());
    }
}

#[test]
fn filters_on_open_reals_follow_jumps_and_outliers() {
    let steps = [
        "(normal x last 1)",
        "(normal x (+ 0.5 (* 0.75 last)) 0.5)",
        "(normal x last 0.05)",
        "(laplace x last 0.5)",
        "(uniform x (- last 1) (+ last 1))",
        "(+ (normal x last 0.25) (* 0.01 (normal x last 4)))",
    ];
    let sensors = [
        "(normal y x 1)",
        "(laplace y x 1)",
        "(+ (normal y x 0.5) (* 1e-12 (normal y x 20)))",
        "(+ (normal y x 0.125) (* 1e-30 (normal 0 x 3)))",
        "(+ (normal (* y y) (* x x) 2) (* 1e-9 (normal x 0 2)))",
    ];
    let grafted = Cell::new(0);
    for_seeds(6, |random| {
        let (step, sensor) = (random.pick(&steps), random.pick(&sensors));
        let (formula, options, mut level) = (Formula::new(), mode(false), 0.0);
        let low = [-ANY, -2.0][random.below(2)];
        let mut solution = formula.solve(&options).unwrap();
        for index in 0..12usize {
            level += [0.0, 0.5, -0.25, 0.25, 0.0, -0.5, 0.75, 12.0][random.below(8)];
            formula.real(&format!("x{index}"), low, ANY).unwrap();
            let last = index.checked_sub(1).map_or("0".into(), |last| format!("x{last}"));
            for weight in [put(&step, "last", &last), put(&sensor, "y", &level.to_string())] {
                formula.add_weight(formula.parse_term(&put(&weight, "x", &format!("x{index}"))).unwrap()).unwrap();
            }
            solution = solution.update(&formula).unwrap();
            if index % 4 == 3 {
                let (fresh, variables) = (formula.solve(&options).unwrap(), formula.variables());
                expect_close(&solution, &fresh, &[variables[index], variables[index / 2]]);
            }
        }
        let rare = formula.parse_term(&format!("(> x11 (+ {} 2))", solution.mean(formula.variables()[11]).unwrap()));
        let rare = rare.unwrap();
        let [own, fresh] = [solution, formula.solve(&options).unwrap()].map(|own| own.probability(rare).unwrap());
        assert!(own.sign() == fresh.sign() && (own.sign() == 0 || (own.log_abs() - fresh.log_abs()).abs() <= 2e-9));
        grafted.set(grafted.get() + u32::from(options.has_used(Mechanism::Grafts)));
    });
    assert!(grafted.get() >= 1, "no seed has grafts");
}

#[test]
fn a_filter_keeps_neither_old_solutions_nor_their_plans() {
    let formula = Formula::new();
    let mut solution = formula.solve(&Options::new()).unwrap();
    for index in 0..12 {
        step(&formula, index, [0.0, 1.0], "(+ 1 (* d d))", "0");
        let is_alive = solution.watch();
        solution = solution.update(&formula).unwrap();
        // The first plan has the tree that all share.
        assert_eq!(is_alive(), [false, index == 0]);
    }
}

#[test]
fn an_update_does_not_depend_on_what_was_asked_before() {
    let run = |asks: bool| {
        let formula = Formula::new();
        let mut solution = formula.solve(mode(false).set_threads(1 + usize::from(asks))).unwrap();
        for index in 0..20 {
            step(&formula, index, [0.0, 10.0], PARABOLA, &reading(index).to_string());
            solution = solution.update(&formula).unwrap();
            if asks {
                solution.mean(formula.variables()[index / 3]).unwrap();
            }
        }
        let mut row = vec![0.0; 20];
        solution.sample(1, 0, &mut row).unwrap();
        let marginals = solution.marginals(&formula.variables()).unwrap();
        let numbers = marginals.iter().map(|marginal| &marginal.mean).chain([solution.z()]);
        (numbers.map(|number| (number.to_f64(), number.error())).collect::<Vec<_>>(), row)
    };
    assert_eq!(run(true), run(false));
}

#[test]
fn a_tail_that_was_cut_long_ago_is_followed_when_a_later_step_favours_it() {
    // Each step keeps the state within 1/64 of the last. The first weight falls by 400 bits, which the last undoes.
    let mut model = Model::cube(1).weigh("(pow (+ 1 x0) 400)");
    let mut solved = Solved::new(&model, &mode(false));
    for index in 1..13 {
        let mut new = model.clone().require(&format!("(<= 0 x{index} 1)"));
        new = new.require(&format!("(< -0.015625 (- x{index} x{}) 0.015625)", index - 1));
        new.reals.push(format!("x{index}"));
        new = if index == 12 { new.require("(< x12 0.125)") } else { new };
        extend(&solved.formula, &model, &new);
        (solved, model) = (solved.update(), new);
    }
    assert!(solved.solution.float_precision() > Some(0));
    expect_close(&solved.solution, &solved.formula.solve(&mode(false)).unwrap(), &solved.formula.variables());
}

#[test]
fn a_changed_parameter_changes_z_queries_and_the_gradient() {
    for exact in [true, false] {
        let (model, options) = (Model::cube(3).require("(< x0 x1 x2)"), mode(exact));
        let (formula, slope) = (model.formula(), |formula: &Formula, name| formula.parameter(name, 1.0).unwrap());
        let p = slope(&formula, "p");
        formula.add_weight(formula.parse_term("(+ 1 (* p x0))").unwrap()).unwrap();
        let before = Solved::of(formula, &model, &options).given("(< x2 0.5)");
        before.formula.set_parameter(p, 4.0).unwrap();
        let q = slope(&before.formula, "q");
        before.formula.add_weight(before.term("(+ q x2)")).unwrap();
        let middle = before.update();
        middle.formula.set_parameter(q, 2.0).unwrap();
        let (after, oracle) = (middle.update(), Oracle::new(&model).times("(< x2 0.5)"));
        assert!(options.has_used(Mechanism::Grafts) && after.solution.parameters() == [p, q]);
        before.expect_z(&oracle.times("(+ 1 x0)").z());
        middle.expect_z(&oracle.times("(* (+ 1 (* 4 x0)) (+ 1 x2))").z());
        let z = oracle.times("(* (+ 1 (* 4 x0)) (+ 2 x2))").z();
        after.expect_z(&z);
        for (found, derivative) in
            after.solution.gradient().unwrap().into_iter().zip(["(* x0 (+ 2 x2))", "(+ 1 (* 4 x0))"])
        {
            after.expect(derivative, Ok(found), &(oracle.times(derivative).z() / &z));
        }
        let point = after.solution.density(&[0.125, 0.25, 0.375]);
        after.expect("the density", point, &(number("57/16") / &z));
    }
}

#[test]
fn bounds_that_rest_on_a_parameter_are_found_anew() {
    let formula = Formula::new();
    let p = formula.real("x", 0.0, ANY).and_then(|_| formula.parameter("p", 0.0)).unwrap();
    formula.add_weight(formula.parse_term("(ite (< x 1) 1 p)").unwrap()).unwrap();
    let solution = formula.solve(&Options::new()).unwrap();
    formula.set_parameter(p, 1.0).unwrap();
    assert_eq!((solution.z().to_f64(), kind(solution.update(&formula))), (1.0, Some(ErrorKind::Unbounded)));
}

#[test]
fn additions_that_change_the_measure_or_the_sorts_are_solved_anew() {
    for solved in Solved::both(&Model::cube(2)) {
        let observed = solved.observe("x1", "0.25");
        solved.formula.add_constraint(solved.term("(= x0 (* 2 x1))")).unwrap();
        solved.update().expect_z(&number("1/2"));
        observed.update().expect_marginal("x0", &number("1/2"), &whole(0));
        solved.formula.int("n", 1, 3).unwrap();
        let counted = solved.update();
        counted.expect_z(&number("3/2"));
        // Lowering must know the bounds of what was grafted.
        counted.formula.real("y", 0.0, 4.0).unwrap();
        counted.formula.add_constraint(counted.term("(< y n)")).unwrap();
        let last = counted.update();
        last.expect("the whole part", last.solution.mean(last.term("(to_int y)")), &number("2/3"));
        assert_eq!(kind(solved.solution.mean(solved.term("y"))), Some(ErrorKind::Invalid));
        assert_eq!(kind(solved.solution.update(&Formula::new())), Some(ErrorKind::Invalid));
    }
}

#[test]
fn observations_in_bulk_agree_with_substitution() {
    for_seeds(20, |random| {
        let mut model = if random.below(2) == 0 { random.tree(4) } else { random.loopy(3, 2, 4) };
        let (solutions, mut observations) = (Solved::both(&model), Vec::new());
        for name in random.some(&model.variables(), 3) {
            let level = if name.starts_with('b') { random.pick(&["0", "1"]) } else { random.pick(&["0", "0.25", "1"]) };
            let truth = if level == "1" { "true" } else { "false" };
            model = model.put(&name, if name.starts_with('b') { truth } else { &level });
            observations.push((name, level.parse().unwrap()));
        }
        let solutions = solutions.map(|solved| solved.observe_all(&observations));
        expect_oracle(&solutions, &Oracle::new(&model), &[], &model.variables(), str::to_string);
    });
}

#[test]
fn observed_linear_terms_have_their_joint_density() {
    for solved in Solved::both(&Model::cube(4).weigh("(+ 1 x3)")) {
        // The Jacobian of the first three terms by x0, x1 and x2 is 4, and x3 is left within [0, 1/2].
        let terms = texts(&["(+ x0 x1)", "(- x0 x1)", "(* 2 (+ x2 x3))"]);
        let observed = solved.observe_all(&terms.into_iter().zip([1.0, 0.5, 1.0]).collect::<Vec<_>>());
        observed.expect_z(&number("5/32"));
        observed.expect_marginal("x0", &number("3/4"), &whole(0));
        solved.observe_all(&[]).expect_z(&number("3/2"));
        for (term, value) in [("(* x0 x1)", 0.5), ("(< x0 x1)", 0.5), ("x0", f64::NAN)] {
            assert_eq!(kind(solved.solution.observe_all(&[(solved.term(term), value)])), Some(ErrorKind::Invalid));
        }
    }
}

#[test]
fn readings_observed_at_once_or_in_turn_agree_with_constants() {
    for (noise, bounds, count) in [(PARABOLA, [0.0, 10.0], 24), (BELL, [-ANY, ANY], 6), (BELL, [4.0, ANY], 3)] {
        let (hidden, known, mut readings) = (Formula::new(), Formula::new(), Vec::new());
        for index in 0..count {
            readings.push((hidden.real(&format!("y{index}"), 0.0, 10.0).unwrap(), reading(index)));
            step(&hidden, index, bounds, noise, &format!("y{index}"));
            step(&known, index, bounds, noise, &reading(index).to_string());
        }
        let (prior, expected) = (hidden.solve(&mode(false)).unwrap(), known.solve(&mode(false)).unwrap());
        let in_turn = readings.iter().fold(prior.clone(), |solution, &(y, value)| solution.observe(y, value).unwrap());
        for found in [prior.observe_all(&readings).unwrap(), in_turn] {
            let solved =
                |solution: &Solution, formula: &Formula| value(&solution.mean(formula.find("x1").unwrap()).unwrap());
            let gap = crate::check::double(&(solved(&found, &hidden) - solved(&expected, &known)));
            assert!(gap.abs() < 1e-9 && (found.z().to_f64() / expected.z().to_f64() - 1.0).abs() < 2e-9);
        }
    }
}
