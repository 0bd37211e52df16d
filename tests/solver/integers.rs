//! Integers, tables, rounding and ratios, against brute force and closed forms.

use mpmi::{BigRational, ErrorKind, Formula, Options, Relation, Sort};
use num_traits::Zero;

use crate::check::{Solved, double, kind, mode};
use crate::model::{Model, each, put};
use crate::oracle::{Oracle, number, whole};
use crate::random::{Random, for_seeds};

/// A model with integers, each with its least and greatest value. The support must rule out all others.
struct Mixed {
    integers: Vec<(String, i64, i64)>,
    model: Model,
}

impl Mixed {
    fn formula(&self) -> Formula {
        let declarations = each(self.integers.len(), |i| format!("(declare-const {} Int)", self.integers[i].0));
        parse(&format!("{declarations}\n{}", self.model))
    }

    /// The integral of the model times a term, summed over all values of the integers.
    fn integral(&self) -> impl Fn(&str) -> BigRational {
        let mut cases = vec![Vec::new()];
        for (name, low, high) in &self.integers {
            let extend = |case: &Vec<_>, n: i64| [&case[..], &[(name.clone(), n.to_string())]].concat();
            cases = cases.iter().flat_map(|case| (*low..=*high).map(|n| extend(case, n))).collect();
        }
        let fixed =
            |case: &Vec<(String, String)>| case.iter().fold(self.model.clone(), |model, (name, n)| model.put(name, n));
        let oracles: Vec<Oracle> = cases.iter().map(|case| Oracle::new(&fixed(case))).collect();
        move |term| {
            let fixed = |case: &Vec<(String, String)>| {
                case.iter().fold(term.to_string(), |term, (name, n)| put(&term, name, n))
            };
            cases.iter().zip(&oracles).map(|(case, oracle)| oracle.times(&fixed(case)).z()).sum()
        }
    }
}

pub fn parse(text: &str) -> Formula {
    Formula::parse(text.as_bytes(), &Options::new()).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

/// A formula's solutions in both modes, and the exact solution of what it writes.
pub fn solutions(make: impl Fn() -> Formula, model: &Model) -> [Solved; 3] {
    let read_back = parse(&make().to_smtlib(&Options::new()).unwrap());
    [(make(), true), (make(), false), (read_back, true)]
        .map(|(formula, exact)| Solved::of(formula, model, &mode(exact)))
}

/// Checks Z and the expectations of some terms.
#[track_caller]
pub fn expect(text: &str, z: &str, expectations: &[(&str, &str)]) {
    for solved in solutions(|| parse(text), &Model::default().require(text)) {
        solved.expect_z(&number(z));
        assert_eq!(solved.solution.warnings(), [""; 0], "{text}");
        for (term, value) in expectations {
            let found = solved.solution.expectation(solved.term(term));
            solved.expect_within(term, found, &number(value), &whole(1));
        }
    }
}

#[track_caller]
pub fn expect_refusal(text: &str, kind: ErrorKind, words: &str) {
    let solve = |formula: Formula| {
        let queries: Vec<_> = formula.queries().into_iter().map(|query| query.1).collect();
        formula.solve(&Options::new())?.probabilities(&queries)
    };
    let error = Formula::parse(text.as_bytes(), &Options::new()).and_then(solve).expect_err(text);
    assert!(error.kind() == kind && error.to_string().contains(words), "{:?}: {error}", error.kind());
}

/// A term of the integers alone, which lies between -30 and 30.
fn whole_term(random: &mut Random) -> String {
    let [n, m] = [(); 2].map(|()| random.pick(&["n0", "n1", "n2"]));
    match random.below(10) {
        0 => format!("(+ {n} {m})"),
        1 => format!("(* {n} {m})"),
        2 => format!("(abs (- {n} {m} 1))"),
        3 => format!("(max {n} (- {m}) 1)"),
        4 => format!("(mod (+ {n} {m}) {})", random.pick(&["2", "3", "-3"])),
        5 => format!("(div {n} {})", random.pick(&["2", "-2", &format!("(+ {m} 4)")])),
        6 => format!("(ite (= {n} 0) {m} (ite (= {n} 1) 2 (ite (< {m} 1) -1 0)))"),
        _ => n,
    }
}

fn condition(random: &mut Random, model: &Model) -> String {
    let (n, m, x) = (whole_term(random), whole_term(random), random.pick(&model.reals));
    let relation = random.pick(&["<", "<=", ">", ">="]);
    match random.below(8) {
        0 => format!("(= {n} {m})"),
        1 => format!("(not (= {n} {}))", random.below(3)),
        2 => format!("({relation} (* 0.4 {n}) {})", random.form(&model.reals)),
        3 => format!("({relation} (* {x} {n}) 0.5)"),
        4 => format!("(= (to_int (* 1.5 {x})) {n})"),
        5 => format!("({relation} (min {x} {n}) (/ 1 (+ 4 n1)))"),
        6 => random.literal(&model.reals, &model.booleans),
        _ => format!("({relation} {n} {m})"),
    }
}

fn random_model(random: &mut Random) -> Mixed {
    let mut model = Model::new("x0 x1", "b").require("(<= -1 x0 1)").require("(< 0 x1 2)");
    let mut integers = Vec::new();
    for name in ["n0", "n1", "n2"] {
        let low = random.below(3) as i64 - 2;
        let high = low + random.below(if name == "n0" { 5 } else { 2 }) as i64 + 1;
        model.support.push(match random.below(4) {
            0 => format!("(< {} {name} {})", low - 1, high as f64 + 0.5),
            1 => format!("(or (= {name} {low}) (= {high} {name}) (= {name} {}))", low + 1),
            2 => format!("(ite b (<= {low} {name} {}) (< {low} {name} {}))", high - 1, high + 1),
            _ => format!("(<= {low} {name} {high})"),
        });
        integers.push((name.to_string(), low, high));
    }
    for _ in 0..2 {
        let [a, b, c] = [(); 3].map(|()| condition(random, &model));
        model.support.push(format!("(or {a} {b})"));
        let weight = random.polynomial(&model.reals);
        model.weights.push(format!("(ite {c} {weight} (+ 1 (pow {} 2)))", whole_term(random)));
    }
    Mixed { integers, model }
}

#[test]
fn random_models_with_integers_agree_with_brute_force() {
    for_seeds(8, |random| {
        let mixed = random_model(random);
        let integral = mixed.integral();
        let (z, query) = (integral("1"), condition(random, &mixed.model));
        let solutions = solutions(|| mixed.formula(), &mixed.model);
        solutions.iter().for_each(|solved| solved.expect_z(&z));
        if z.is_zero() {
            return;
        }
        let (probability, mean) = (integral(&query) / &z, integral("n0") / &z);
        let variance = integral("(* n0 n0)") / &z - mean.pow(2);
        let mass = |value: i64| (whole(value), integral(&format!("(= n0 {value})")) / &z);
        let masses: Vec<_> =
            (mixed.integers[0].1..=mixed.integers[0].2).map(mass).filter(|mass| !mass.1.is_zero()).collect();
        let observed = integral("(= n1 0)");
        for solved in &solutions {
            solved.expect_probability(&query, &probability);
            solved.expect_marginal("n0", &mean, &variance);
            let found =
                solved.unwrap("masses", solved.solution.belief(solved.term("n0")).and_then(|belief| belief.masses()));
            assert_eq!(found.len(), masses.len());
            for ((value, mass), expected) in found.into_iter().zip(&masses) {
                solved.expect("a value", Ok(value), &expected.0);
                solved.expect("its mass", Ok(mass), &expected.1);
            }
            let given = solved.observe("n1", "0");
            given.expect_z(&observed);
            if !observed.is_zero() {
                given.expect_marginal("(+ n1 1/3)", &number("1/3"), &whole(0));
            }
            solved.given(&query).expect_z(&(&probability * &z));
        }
    });
}

#[test]
fn a_hidden_markov_model_agrees_with_the_forward_algorithm_in_each_spelling() {
    const STATES: usize = 20;
    const STEPS: usize = 5;
    let entry = |from: usize, to: usize| (from * from + 3 * to + from * to) % 7;
    let mut forward = vec![whole(1); STATES];
    for _ in 1..STEPS {
        let next = |to| (0..STATES).map(|from| &forward[from] * whole(entry(from, to))).sum();
        forward = (0..STATES).map(next).collect();
    }
    let z: BigRational = forward.iter().sum();

    let list = |cases: Vec<(String, String)>| {
        cases.iter().rev().fold("0".to_string(), |rest, (condition, value)| format!("(ite {condition} {value} {rest})"))
    };
    let row = |from| list((0..STATES).map(|to| (format!("(= j {to})"), entry(from, to).to_string())).collect());
    let pair = |k: usize| {
        (format!("(and (= i {}) (= j {}))", k / STATES, k % STATES), entry(k / STATES, k % STATES).to_string())
    };
    let spellings = [
        list((0..STATES).map(|from| (format!("(= i {from})"), row(from))).collect()),
        list((0..STATES * STATES).map(pair).collect()),
        format!("(* {})", each(STATES * STATES, |k| format!("(ite {} {} 1)", pair(k).0, pair(k).1))),
        "(mod (+ (* i i) (* 3 j) (* i j)) 7)".into(),
    ];
    let states = each(STEPS, |t| format!("(declare-const s{t} Int) (assert (< -1 s{t} {STATES}))"));
    let chain = |table: &String| {
        let step = |t: usize| put(&put(table, "i", &format!("s{t}")), "j", &format!("s{}", t + 1));
        parse(&format!("{states} (define-fun weight () Real (* {}))", each(STEPS - 1, step)))
    };
    let with_tables = || {
        let f = Formula::new();
        let states: Vec<_> = (0..STEPS).map(|t| f.int(&format!("s{t}"), 0, STATES as i64 - 1).unwrap()).collect();
        for pair in states.windows(2) {
            let row = |from| (0..STATES).map(|to| f.constant(entry(from, to) as f64).unwrap()).collect::<Vec<_>>();
            let rows: Vec<_> = (0..STATES).map(|from| f.select(pair[1], &row(from)).unwrap()).collect();
            f.add_weight(f.select(pair[0], &rows).unwrap()).unwrap();
        }
        f
    };
    let all = spellings.iter().map(|table| solutions(|| chain(table), &Model::default()));
    for solved in all.chain([solutions(with_tables, &Model::default())]).flatten() {
        solved.expect_z(&z);
        solved.expect_probability(&format!("(= s{} 7)", STEPS - 1), &(&forward[7] / &z));
        assert!(solved.formula.explain(&Options::new()).unwrap().booleans.len() <= 10);
    }
}

#[test]
fn bounds_may_follow_from_any_assertions() {
    let with = |text: &str| format!("(declare-const n Int) (declare-const m Int) (declare-const b Bool) {text}");
    expect(&with("(assert (and b (>= n 0) (>= m 0) (<= (+ n m) 3)))"), "10", &[("n", "1")]);
    expect(&with("(assert (and b (<= (abs n) 2) (= m (* n n))))"), "5", &[("m", "2")]);
    expect(&with("(assert (and b (< (abs (+ n m)) 1.5) (< (abs (- n m)) 1.5)))"), "5", &[("(= n 0)", "3/5")]);
    expect(&with("(assert (and (=> b (= n 1000)) (=> (not b) (= n -5)) (= m (+ n 1))))"), "2", &[("m", "997/2")]);
    expect(&with("(assert (and b (< 0 n 1) (= m n)))"), "0", &[]);
    let rounded = "(declare-const x Real) (assert (and b (= m 0) (= n (to_int x)) (< -1.5 x 2)))";
    expect(&with(rounded), "7/2", &[("n", "-2/7")]);
    expect_refusal(&with("(assert (and (<= 0 n 3) (<= n m)))"), ErrorKind::Unbounded, "`m` is unbounded above");
    expect_refusal(&with("(assert (and (<= 0 n 1e12) (= m 0)))"), ErrorKind::Limit, "`n`");
}

#[test]
fn a_defined_integer_keeps_its_marginal_and_its_evidence() {
    let text = "(declare-const n Int) (declare-const m Int) (declare-const k Int) (assert (<= 1 n 3))
        (assert (and (= m (* 1000000 n n)) (= (+ m n) k) (< k 5000000)))";
    expect(text, "2", &[("m", "2500000"), ("(= k 4000002)", "1/2")]);
    let formula = parse(text);
    let given = formula.solve(&mode(true)).unwrap().observe(formula.variables()[1], 4e6).unwrap();
    let mut row = [0.0; 3];
    given.sample(0, 0, &mut row).unwrap();
    assert_eq!(row, [2.0, 4e6, 4000002.0]);
    // A value that need not be whole is a constraint.
    expect("(declare-const n Int) (declare-const m Int) (assert (and (<= 1 n 5) (= m (/ n 2))))", "2", &[("n", "3")]);
}

#[test]
fn an_integer_may_have_many_values_far_from_zero() {
    let text = "(declare-const n Int) (assert (< 1e20 n (+ 1e20 5001)))";
    expect(text, "5000", &[("(<= n (+ 1e20 1250))", "1/4"), ("(- n 1e20)", "5001/2")]);
    let days = "(declare-const n Int) (declare-const m Int) (assert (< 0 n m 2001))";
    expect(days, "1999000", &[]);
}

#[test]
fn samples_of_an_integer_are_whole_and_follow_its_weights() {
    let formula = Formula::new();
    let (n, x) = (formula.int("n", 0, 2).unwrap(), formula.real("x", 0.0, 3.0).unwrap());
    formula.add_constraint(formula.compare(x, Relation::Gt, n).unwrap()).unwrap();
    assert_eq!([n, x].map(|term| formula.sort(term).unwrap()), [Sort::Int, Sort::Real]);
    let solution = formula.solve(&Options::new()).unwrap();
    let mut rows = vec![0.0; 2 * 6000];
    solution.sample(1, 0, &mut rows).unwrap();
    assert!(rows.chunks(2).all(|row| row[0].fract() == 0.0 && row[0] < row[1]));
    for (value, expected) in [(0.0, 3000.0), (1.0, 2000.0), (2.0, 1000.0)] {
        let count = rows.chunks(2).filter(|row| row[0] == value).count();
        assert!((count as f64 - expected).abs() < 200.0, "{count} samples of {value}");
    }
    assert!((solution.density(&[1.0, 2.0]).unwrap().to_f64() - double(&number("1/6"))).abs() < 1e-9);
    assert_eq!(kind(solution.density(&[0.5, 2.0])), Some(ErrorKind::Invalid));
    assert_eq!(kind(solution.observe(n, 0.5)), Some(ErrorKind::Invalid));
    assert_eq!(formula.reduce(&Options::new()).unwrap().solve(&mode(true)).unwrap().z().to_string(), "6");
}

#[test]
fn an_index_must_stay_within_its_table_where_that_counts() {
    let f = Formula::new();
    let n = f.int("n", 0, 3).unwrap();
    let entry = f.select(n, &[2.0, 3.0, 5.0].map(|value| f.constant(value).unwrap())).unwrap();
    let holds = f.select(n, &[true, false, true].map(|value| f.truth(value))).unwrap();
    let solution = f.solve(&mode(true)).unwrap();
    for term in [entry, holds] {
        assert!(solution.mean(term).unwrap_err().to_string().contains("the index `n` may lie outside"));
    }
    let is_within = f.parse_term("(< n 3)").unwrap();
    assert_eq!(solution.mean(f.ite(is_within, entry, n).unwrap()).unwrap().to_string(), "13/4");
    assert_eq!(solution.probability(f.and(&[is_within, holds]).unwrap()).unwrap().to_string(), "1/2");
    assert_eq!(kind(f.select(f.constant(2.0).unwrap(), &[n, n])), Some(ErrorKind::Invalid));
    assert_eq!(kind(f.select(n, &[])), Some(ErrorKind::Invalid));
    assert_eq!(kind(f.select(n, &[n, is_within])), Some(ErrorKind::Invalid));
}

const SQUARE: &str = "(declare-const x Real) (declare-const y Real) (assert (and (<= 0 x 1) (<= 0 y 1)))";

#[test]
fn ratios_are_compared_where_their_divisors_keep_their_signs() {
    let ratios = [
        ("(< (/ x (+ x y)) 0.25)", "1/6"),
        ("(> (/ x (- y)) -2)", "3/4"),
        ("(< (+ (/ x y) (/ 0.5 y)) 1)", "1/8"),
        ("(< (abs (- (/ x y) 1)) 0.5)", "5/12"),
        ("(< (ite (< x y) (/ x y) (/ y x)) 0.5)", "1/2"),
        ("(and (> x y) (< (/ 1 (- x y)) 2))", "1/8"),
        ("(= (/ x y) 2)", "0"),
    ];
    expect(SQUARE, "1", &ratios);
    let named = "(declare-const s Real) (declare-const r Real) (assert (and (= s (+ x y)) (= r (/ x s)) (< r 0.5)))";
    expect(&format!("{SQUARE} {named}"), "1/2", &[("(< r 0.25)", "1/3")]);
    let refused = |term: &str, words| expect_refusal(&format!("{SQUARE} (assert {term})"), ErrorKind::Invalid, words);
    refused("(> (/ x (- y 0.5)) 1)", "the divisor `(+ y -1/2)` may change sign");
    refused("(> (/ x (max 0 (- y 0.5))) 1)", "division by zero");
    refused("(> (/ x y) x)", "not linear");
}

#[test]
fn a_division_by_zero_counts_only_in_a_branch_that_can_be_taken() {
    let weight =
        |term: &str| format!("{SQUARE} (declare-const n Int) (assert (<= 0 n 2))\n(define-fun weight () Real {term})");
    expect(&weight("(ite (< x 0) (/ x 0) 2)"), "6", &[]);
    expect(&weight("(ite (> n 0) (/ x n) 0)"), "3/4", &[]);
    expect(&weight("(/ 1 (+ n (ite (< x y) 1 2)))"), "35/24", &[]);
    expect_refusal(&weight("(ite (< x 0.1) (/ x 0) 2)"), ErrorKind::Invalid, "2:43: division by zero");
    expect_refusal(&weight("(/ n n)"), ErrorKind::Invalid, "the divisor `n` may be 0");
    expect_refusal(&weight("(/ 0 n)"), ErrorKind::Invalid, "the divisor `n` may be 0");
}

#[test]
fn a_definition_need_not_be_linear_if_nothing_compares_it() {
    let with = |text: &str| format!("{SQUARE} (declare-const p Real) (declare-const q Real) {text}");
    let plain = with("(assert (and (= q (+ p x)) (= (* x y) p)))");
    expect(&plain, "1", &[("p", "1/4"), ("(* q q)", "7/9")]);
    let by_cases = "(assert (and (=> (< x y) (= p (* x y))) (=> (<= y x) (= p (* x x))) (= q 1)))";
    expect(&with(&format!("{by_cases} (define-fun weight () Real p)")), "3/8", &[]);
    expect_refusal(&format!("{plain} (assert (< p 0.5))"), ErrorKind::Invalid, "`p`");
    expect_refusal(&format!("{plain} (query (< q 0.5))"), ErrorKind::Invalid, "`q`");
    expect_refusal(
        &with("(assert (and (= q 1) (<= 0 p 1) (or (< x y) (= p (* x y)))))"),
        ErrorKind::Invalid,
        "not linear",
    );
}

#[test]
fn a_rounded_term_must_be_bounded() {
    expect(SQUARE, "1", &[("(to_int (* -3 x))", "-2"), ("(is_int x)", "0"), ("(is_int (max x 1))", "1")]);
    let text = "(declare-const x Real) (assert (> x 0)) (assert (< (to_int x) 3))";
    expect_refusal(text, ErrorKind::Unbounded, "the rounded term x is unbounded above");
}
