//! Fixed and defined Booleans, groups of which at most one holds, and supports without volume.

use mpmi::Mechanism;
use num_rational::BigRational;
use num_traits::{One, Zero};

use crate::check::{Solved, expect_brute_force, mode, texts};
use crate::gradients::with_parameters;
use crate::model::{Model, each};
use crate::oracle::{number, whole};
use crate::random::{Random, for_seeds};
use crate::rewrites::{expect_same_beside, expect_same_without, weighted_cube};

const SPELLINGS: usize = 6;

/// Requires exactly one of some conditions to hold. Further Booleans are named after `name`, and are determined.
fn exactly_one(mut model: Model, members: &[String], spelling: usize, name: &str) -> Model {
    let count = members.len();
    let any = format!("(or {})", members.join(" "));
    let only = |i| each(count, |j| if i == j { members[j].clone() } else { format!("(not {})", members[j]) });
    let pairs = |clause: fn(&str, &str) -> String| each(count, |i| each(i, |j| clause(&members[i], &members[j])));
    let constraint = match spelling {
        0 => format!("(and {any} {})", pairs(|a, b| format!("(not (and {a} {b}))"))),
        1 => format!("(and {any} {})", pairs(|a, b| format!("(=> {a} (not {b}))"))),
        2 => format!("(= (+ {}) 2)", each(count, |i| format!("(ite {} 2 0)", members[i]))),
        3 => format!("(or {})", each(count, |i| format!("(and {})", only(i)))),
        4 => format!("(and {any} {})", each(count, |i| format!("(=> {} (and {}))", members[i], only(i)))),
        // Sinz's sequential counter.
        _ => {
            model.booleans.extend((1..count).map(|i| format!("{name}{i}")));
            let step = |i: usize| {
                let earlier = if i == 1 { "false".into() } else { format!("{name}{}", i - 1) };
                format!("(=> (or {earlier} {}) {name}{i}) (=> {name}{i} (not {}))", members[i - 1], members[i])
            };
            format!("(and {any} {})", each(count - 1, |i| step(i + 1)))
        }
    };
    model.require(&constraint)
}

/// A hidden Markov model with one-hot states, and for each step the masses of the states given the steps so far.
fn hidden_markov(random: &mut Random, states: usize, steps: usize, spelling: usize) -> (Model, Vec<BigRational>) {
    let moves: Vec<Vec<usize>> = (0..states).map(|_| (0..states).map(|_| random.below(4)).collect()).collect();
    let mut model = Model::default();
    let mut masses = vec![whole(1); states];
    for step in 0..steps {
        let members: Vec<String> = (0..states).map(|i| format!("s{step}_{i}")).collect();
        model.booleans.extend(members.clone());
        model = exactly_one(model, &members, spelling, &format!("h{step}_"));
        if step > 0 {
            let both = |i, j| format!("(and s{}_{i} s{step}_{j})", step - 1);
            let table =
                |rest| each(states, |i| each(states, |j| format!("(ite {} {} {rest})", both(i, j), moves[i][j])));
            let list = |step, entry: &dyn Fn(usize) -> String| {
                (0..states).fold("0".to_string(), |rest, i| format!("(ite s{step}_{i} {} {rest})", entry(i)))
            };
            let lists = list(step - 1, &|i| list(step, &|j| moves[i][j].to_string()));
            model.weights.push(random.pick(&[format!("(* {})", table(1)), format!("(+ {})", table(0)), lists]));
            masses = (0..states).map(|j| (0..states).map(|i| &masses[i] * whole(moves[i][j] as i64)).sum()).collect();
        }
        let seen = random.below(states);
        model.weights.push(format!("(ite {} 5 1)", members[seen]));
        masses[seen] *= whole(5);
    }
    (model, masses)
}

#[test]
fn one_hot_chains_agree_with_the_forward_algorithm_in_each_spelling() {
    for spelling in 0..SPELLINGS {
        let (model, masses) = hidden_markov(&mut Random::new(spelling as u64), 17, 4, spelling);
        let z: BigRational = masses.iter().sum();
        let chance = &masses[3] / &z;
        for solved in Solved::both(&model) {
            solved.expect_z(&z);
            solved.expect_marginal("s3_3", &chance, &(&chance * (whole(1) - &chance)));
            solved.expect_probability("(and s3_3 s3_4)", &whole(0));
            solved.observe("s3_3", "true").expect_z(&masses[3]);
            solved.given("(or s3_3 s3_16)").expect_probability("s3_16", &(&masses[16] / (&masses[3] + &masses[16])));
        }
    }
}

#[test]
fn a_parameter_in_the_table_of_a_group_has_its_gradient() {
    let (model, masses) = hidden_markov(&mut Random::new(0), 9, 3, 0);
    let model = model.weigh("(ite s2_4 p 1)");
    // At p = 1, the derivative of log Z is the probability of the state.
    let chance = &masses[4] / masses.iter().sum::<BigRational>();
    for exact in [true, false] {
        let solved = Solved::of(with_parameters(&model, &[("p", "1")]), &model, &mode(exact));
        solved.expect("the derivative", solved.solution.gradient().map(|mut all| all.remove(0)), &chance);
    }
}

#[test]
fn samples_keep_fixed_and_defined_booleans_true_to_their_constraints() {
    let model = journey(&mut Random::new(0), 2, 12).require("q1_0");
    let mut rows = vec![0.0; 100 * 27];
    Solved::new(&model, &mode(false)).solution.sample(1, 0, &mut rows).unwrap();
    for row in rows.chunks(27) {
        let expected = [row[0], row[1]].map(|start| (0..12).map(move |quarter| f64::from(start as usize == quarter)));
        assert_eq!(row[3..], expected.into_iter().flatten().collect::<Vec<_>>());
    }
}

#[test]
fn samples_of_a_group_have_one_member_each_at_its_frequency() {
    const COUNT: usize = 4000;
    let (model, masses) = hidden_markov(&mut Random::new(0), 9, 3, 0);
    let mut rows = vec![0.0; COUNT * 27];
    Solved::new(&model, &mode(false)).solution.sample(1, 0, &mut rows).unwrap();
    assert!(rows.chunks(9).all(|group| group.iter().sum::<f64>() == 1.0));
    for (state, mass) in masses.iter().enumerate() {
        let chance = crate::check::double(&(mass / masses.iter().sum::<BigRational>()));
        let frequency = rows.chunks(27).map(|row| row[18 + state]).sum::<f64>() / COUNT as f64;
        assert!((frequency - chance).abs() < 5.0 * (chance / COUNT as f64).sqrt(), "{frequency} is not {chance}");
    }
}

#[test]
fn exactly_one_of_forty_readings_exceeds_a_shared_level() {
    for spelling in 0..SPELLINGS {
        let members: Vec<String> = (1..=40).map(|i| format!("(<= x0 x{i})")).collect();
        // The level is second of 41, and each reading is first as often as any other.
        for solved in Solved::both(&exactly_one(Model::cube(41), &members, spelling, "h")) {
            solved.expect_z(&number("1/41"));
            solved.expect_probability("(> x7 x0)", &number("1/40"));
        }
    }
}

/// Legs whose greatest length depends on the quarter of an hour in which they start, which Booleans stand for.
fn journey(random: &mut Random, legs: usize, quarters: usize) -> Model {
    let mut model = Model::new("x0", "").require("(<= 0 x0 1)");
    for leg in 1..=legs {
        let start = format!("x{}", leg - 1);
        model.reals.push(format!("x{leg}"));
        model.support.push(format!("(<= {start} x{leg} {quarters})"));
        for quarter in 0..quarters {
            let name = format!("q{leg}_{quarter}");
            let [after, before] = [format!("(<= {quarter} {start})"), format!("(< {start} {})", quarter + 1)];
            let within = format!("(and {after} {before})");
            model.support.push(random.pick(&[
                format!("(= {name} {within})"),
                format!("(and (=> {name} {within}) (=> {within} {name}))"),
                format!("(and (=> {name} {after}) (=> {name} {before}) (or {name} (not {after}) (not {before})))"),
            ]));
            model.support.push(format!("(=> {name} (< (- x{leg} {start}) {}))", random.pick(&["1", "1.5", "2"])));
            model.booleans.push(name);
        }
    }
    model
}

#[test]
fn defined_booleans_may_stay() {
    expect_same_beside(Mechanism::DefinedBooleans, &[Mechanism::Groups], |random| journey(random, 2, 6));
}

#[test]
fn a_defined_boolean_follows_an_observation_on_its_edge() {
    for solved in Solved::both(&journey(&mut Random::new(0), 2, 40)) {
        let observed = solved.observe("x1", "1");
        observed.expect_probability("q2_1", &BigRational::one());
        observed.expect_probability("q2_0", &BigRational::zero());
        solved.observe("q2_1", "true").expect_probability("(<= 1 x1 2)", &BigRational::one());
    }
}

#[test]
fn fixed_booleans_may_stay() {
    expect_same_without(Mechanism::FixedBooleans, |random| {
        let model = weighted_cube(random, 2, 8);
        let signs: Vec<_> = (0..8).map(|i| random.pick(&[format!("b{i}"), format!("(not b{i})")])).collect();
        let weight = each(8, |i| format!("(ite b{i} x{} 1)", i % 2));
        model
            .require(&format!("(and {} (< x0 0.5))", signs[0]))
            .require(&format!("(=> (and {} (< x0 0.5)) (and {} {}))", signs[0], signs[1], signs[2]))
            .require(&format!("(< (+ {}) 4)", each(5, |i| format!("(ite {} 1 0)", signs[i]))))
            .weigh(&format!("(+ {weight})"))
    });
}

#[test]
fn groups_may_stay_apart() {
    expect_same_without(Mechanism::Groups, |random| {
        let mut model = weighted_cube(random, 2, 9);
        let mut members: Vec<_> = (0..9).map(|i| random.pick(&[format!("b{i}"), format!("(not b{i})")])).collect();
        members.insert(random.below(5), random.comparison(&model.reals));
        model = exactly_one(model, &members[..5], random.below(SPELLINGS), "h");
        let at_most_one = each(5, |i| each(i, |j| format!("(not (and {} {}))", members[5 + i], members[5 + j])));
        let weight = each(5, |i| {
            format!("(ite (and {} {}) {} 1)", members[i], members[5 + random.below(5)], random.polynomial(&model.reals))
        });
        model.require(&format!("(and {at_most_one})")).weigh(&format!("(+ {weight})"))
    });
}

#[test]
fn random_clauses_agree_with_brute_force() {
    for_seeds(30, |random| {
        let mut model = weighted_cube(random, 1, 7);
        let literal = |random: &mut Random| random.literal(&model.reals, &model.booleans);
        let members: Vec<_> = random.some(&model.booleans, 3).into_iter().chain([literal(random)]).collect();
        let constraints = each(4, |_| {
            let [a, b, c] = [(); 3].map(|()| literal(random));
            let own = random.pick(&model.booleans);
            random.pick(&[
                format!("(= {own} {a})"),
                format!("(xor {own} (and {a} {b}))"),
                format!("(or {own} {a})"),
                format!("(ite {own} {a} {b})"),
                format!("(<= (+ (ite {own} 2 0) (ite {a} 1 0) (ite {b} 0 1.5) (ite {c} -1 0)) 2)"),
            ])
        });
        let weight = format!("(+ 1 {})", each(7, |i| format!("(ite b{i} x0 {i})")));
        model = exactly_one(model, &members, random.below(SPELLINGS - 1), "");
        model = model.require(&format!("(and {constraints})")).weigh(&weight);
        expect_brute_force(&model, &texts(&["(xor b0 b6)"]), &texts(&["x0", "b1", "b2"]));
    });
}

/// A conjunction that ties each real to every other, and that only equal values meet.
fn flat_tangle(count: usize) -> String {
    let pairs = each(count, |i| each(i, |j| format!("(<= x{j} (+ x{i} {}))", (i - j - 1) % 3)));
    format!("(and {pairs} (<= x{} x0))", count - 1)
}

#[test]
fn a_flat_support_of_forty_reals_is_noticed() {
    for solved in Solved::both(&Model::cube(40).require(&flat_tangle(40))) {
        solved.expect_z(&whole(0));
    }
    for solved in Solved::both(&Model::cube(40).weigh(&format!("(ite {} 5 (* 3 x0))", flat_tangle(40)))) {
        solved.expect_z(&number("3/2"));
    }
}

#[test]
fn flat_parts_may_stay() {
    expect_same_beside(Mechanism::Pruning, &[Mechanism::Names], |random| {
        let weight = random.polynomial(&texts(&["x0", "x1"]));
        weighted_cube(random, 7, 0).weigh(&format!("(ite {} 5 {weight})", flat_tangle(7)))
    });
}

#[test]
fn an_observation_can_select_a_flat_part() {
    let tangle = format!("(and (<= 0.5 x0 0.5) {})", each(7, |i| each(i, |j| format!("(< x{j} x{i})"))));
    let model = Model::cube(7).require(&tangle);
    for exact in [true, false] {
        let options = mode(exact);
        let solved = Solved::new(&model, &options);
        assert!(options.has_used(Mechanism::Pruning));
        solved.expect_z(&whole(0));
        // Six ordered reals in [1/2, 1].
        solved.observe("x0", "0.5").expect_z(&number("1/46080"));
    }
}
