//! Point masses, against closed forms and a sum over all sets of equalities.

use mpmi::{BigRational, ErrorKind, Options};
use num_traits::Zero;

use crate::check::mode;
use crate::integers::{expect, expect_refusal, parse, solutions};
use crate::model::{Model, each, put};
use crate::oracle::{Oracle, number, whole};
use crate::random::{Random, for_seeds};

const REALS: usize = 3;
const EQUALITIES: usize = 4;

/// The coefficient of each real, and then a constant. Together they add up to 0.
type Row = Vec<BigRational>;

/// A model whose support holds the symbols `e0`, `e1` and so on, which stand for equalities in general position.
struct Stratified {
    model: Model,
    rows: Vec<Row>,
}

fn last_real(row: &Row) -> Option<usize> {
    row[..REALS].iter().rposition(|coefficient| !coefficient.is_zero())
}

/// The sum of a row's constant and of its first `count` reals, divided by a number.
fn sum(row: &Row, count: usize, divisor: &BigRational) -> String {
    let multiple = |i: usize| if row[i].is_zero() { "0".into() } else { format!("(* {} x{i})", &row[i] / divisor) };
    format!("(+ 0 {} {})", &row[REALS] / divisor, each(count, multiple))
}

impl Stratified {
    fn random(random: &mut Random) -> Self {
        let mut model = Model::cube(REALS);
        model.booleans.push("b".into());
        let mut rows = Vec::new();
        for offset in ["3/7", "5/11", "7/13", "9/17"] {
            let mut row: Row = (0..REALS).map(|_| number(&random.pick(&["0", "0", "1", "2", "-0.5"]))).collect();
            row[random.below(REALS)] = number(&random.pick(&["1", "1.5"]));
            row.push(-number(offset));
            rows.push(row);
        }
        for _ in 0..1 + random.below(3) {
            let [e, f, g] = [(); 3].map(|()| format!("e{}", random.below(EQUALITIES)));
            let [a, c] = [(); 2].map(|()| random.literal(&model.reals, &model.booleans));
            model.support.push(match random.below(8) {
                0 => e,
                1 => format!("(or {e} {f} {g})"),
                2 => format!("(ite {a} {e} {c})"),
                3 => format!("(ite b {e} {f})"),
                4 => format!("(or (and {a} {e}) (and {c} {f}))"),
                5 => format!("(or (and b {e} {f}) (and (not b) (or {g} {a})))"),
                6 => format!("(=> {a} (and {e} (or {f} {c})))"),
                _ => format!("(or {a} {e})"),
            });
        }
        model.weights.push(random.weight(&model.reals, &model.booleans));
        Self { model, rows }
    }

    /// The model with each equality written out, solved for its last real or not.
    fn written(&self, random: &mut Random) -> Model {
        self.rows.iter().enumerate().fold(self.model.clone(), |model, (index, row)| {
            let last = last_real(row).unwrap();
            let equality = match random.below(3) {
                0 => format!("(= {} 0)", sum(row, REALS, &whole(1))),
                1 => format!("(= {} x{last})", sum(row, last, &-&row[last])),
                _ => format!("(= x{last} {})", sum(row, last, &-&row[last])),
            };
            model.put(&format!("e{index}"), &equality)
        })
    }

    /// The support where just the equalities in a set hold.
    fn support(&self, set: usize) -> String {
        let all = format!("(and {})", self.model.support[REALS..].join(" "));
        (0..EQUALITIES).fold(all, |all, i| put(&all, &format!("e{i}"), &(set >> i & 1 == 1).to_string()))
    }

    /// The integral of the model times a term, over the part that needs each equality of a set and no other.
    fn part(&self, set: usize, term: &str) -> BigRational {
        let members: Vec<usize> = (0..EQUALITIES).filter(|i| set >> i & 1 == 1).collect();
        let mut model = self.model.clone().weigh(term);
        model.support.truncate(REALS);
        model.support.push(self.support(set));
        model.support.extend(members.iter().map(|i| format!("(not {})", self.support(set ^ 1 << i))));
        let mut rows: Vec<Row> = members.iter().map(|&i| self.rows[i].clone()).collect();
        while let Some(row) = rows.pop() {
            let Some(last) = last_real(&row) else { return whole(0) };
            model = model.put(&format!("x{last}"), &sum(&row, last, &-&row[last]));
            for other in &mut rows {
                let scale = &other[last] / &row[last];
                other.iter_mut().zip(&row).for_each(|(entry, own)| *entry -= &scale * own);
            }
        }
        Oracle::new(&model).z()
    }

    fn integral(&self, term: &str) -> BigRational {
        (0..1 << EQUALITIES).map(|set| self.part(set, term)).sum()
    }
}

#[test]
fn random_models_with_point_masses_agree_with_brute_force() {
    for_seeds(25, |random| {
        let stratified = Stratified::random(random);
        let (model, z) = (stratified.written(random), stratified.integral("1"));
        let switched = || {
            let formula = model.formula();
            formula.set_point_masses(true);
            formula
        };
        let solutions = solutions(switched, &model);
        solutions.iter().for_each(|solved| solved.expect_z(&z));
        if z.is_zero() {
            return;
        }
        let (query, real) = (random.condition(&model.reals, &model.booleans), random.pick(&model.reals));
        let (probability, mean) = (stratified.integral(&query) / &z, stratified.integral(&real) / &z);
        let variance = stratified.integral(&format!("(* {real} {real})")) / &z - mean.pow(2);
        for solved in &solutions {
            solved.expect_probability(&query, &probability);
            solved.expect_marginal(&real, &mean, &variance);
        }
    });
}

/// A script with the switch on, these reals, and one assertion.
fn script(reals: &str, assertions: &str) -> String {
    let declarations: String = reals.split(' ').map(|name| format!("(declare-const {name} Real)")).collect();
    let boolean = if assertions.contains("coin") { "(declare-const coin Bool)" } else { "" };
    format!("(set-info :mpmi-point-masses true) {declarations} {boolean} (assert (and {assertions}))")
}

#[test]
fn an_equality_is_solved_for_its_bare_variable_or_else_the_last() {
    let with = |equality: &str| script("x y", &format!("(<= 0 x 1) (<= 0 y 2) {equality}"));
    expect(&with("(= (* 2 x) (+ y 0.5 -0.5))"), "1", &[("y", "1")]);
    expect(&with("(= x (* 0.5 y))"), "2", &[("y", "1")]);
    expect(&with("(= (+ (* 2 x) (- y)) 0) (= (* 4 x) (* 2 y))"), "1", &[]);
    expect(&with("(or (= x (* 0.5 y)) (= y 2))"), "3", &[("(= y 2)", "1/3")]);
    expect(&with("(= (abs (- x y)) 0.5)"), "3/2", &[("(< y x)", "1/3")]);
    expect(&with("(= (max x y) 0.5)"), "1", &[]);
}

#[test]
fn parts_of_all_dimensions_add_and_no_point_counts_twice() {
    expect(&script("d", "(or (= d 1) (= (* 2 d) 2) (= 3 d))"), "2", &[("d", "2")]);
    expect(&script("y", "(or (= y 0) (< 0 y 2))"), "3", &[("(= y 0)", "1/3"), ("(> y 0)", "2/3")]);
    expect(&script("y", "(or (= y 1) (< 0 y 2))"), "2", &[("(= y 1)", "0")]);
    expect(&script("x y", "(or (= x 0) (< 0 x 1)) (or (= y 0) (< 0 y 1))"), "4", &[("(= x y)", "1/4")]);
    expect(&script("x y", "(<= -1 x 1) (or (= y 0) (= y x))"), "4", &[("(= x 0)", "0")]);
    expect(&script("x y", "(<= -1 x 1) (or (and (= y 0) (= x 0)) (= (+ x y) 0))"), "2", &[]);
    expect(&script("x y", "(<= 0 y 3) (or (= y 0) (= x 0)) (ite coin (= x 0) (= x 1))"), "4", &[("coin", "3/4")]);
    expect(&script("x y", "(= x 0) (or (= y 0) (= y x))"), "1", &[]);
    expect(
        &script("x y", "(or (and (= x 0) (= y 1)) (and (= x 1) (= y 1)) (and (= x 1) (= y 2)))"),
        "3",
        &[("y", "4/3")],
    );
    for equivalence in ["(= coin (= y 0))", "(= (= y 0) coin)"] {
        expect(&script("y", &format!("(<= -1 y 1) {equivalence}")), "3", &[("coin", "1/3")]);
    }
}

#[test]
fn a_point_mass_decides_the_guards_of_other_definitions() {
    let sign = "(=> (> x 0) (= s 1)) (=> (< x 0) (= s -1)) (=> (= x 0) (= s 5))";
    expect(&script("x s", &format!("(ite coin (= x 0) (<= -1 x 2)) {sign}")), "4", &[("s", "3/2")]);
    expect(&script("k y", "(or (= k 1) (= k 2)) (ite (= k 1) (= y 0) (<= 0 y 3))"), "4", &[("k", "7/4")]);
}

#[test]
fn inequalities_that_meet_are_an_equality() {
    expect(&script("a c", "(<= 5 a 7) (<= (* 2 c) 10) (not (< c 5))"), "2", &[("(+ a c)", "11")]);
    expect(&script("c", "(ite coin (<= 5 c 5) (<= 0 c 2))"), "3", &[("c", "7/3")]);
    expect(&script("c", "(ite coin (and (< 5 c) (<= c 5)) (< 4 c 5))"), "1", &[]);
    // A guard is not asserted together with the bounds.
    expect(&script("x y", "(<= 0 x 2) (=> (> x 0) (= y 1)) (=> (<= x 0) (= y 0))"), "2", &[("y", "1")]);
}

#[test]
fn a_temporary_counts_as_one_and_equals_nothing() {
    let branches = ["(and (= s 1) (= h s))", "(and (= t (* 2 x)) (= h t))"];
    let spellings = [
        format!("(=> (< x 1) {}) (=> (>= x 1) {})", branches[0], branches[1]),
        format!("(ite (< x 1) {} {})", branches[0], branches[1]),
        format!("(or (and (< x 1) {}) (and (>= x 1) {}))", branches[0], branches[1]),
        "(ite (< x 1) (and (= (* 2 s) 2) (= h s)) (and (= (- t x) x) (= h t)))".into(),
    ];
    for spelling in spellings {
        let text = script("x s t h", &format!("(<= 0 x 4) {spelling} (not (and (= h s) (= h t)))"));
        expect(&text, "4", &[("h", "4"), ("(= s 1)", "1/4"), ("(= h t)", "3/4")]);
    }
    // A real that an equality uses is no temporary there.
    expect(&script("h t", "(<= 0 h 3) (=> coin (= h t))"), "6", &[]);
    expect_refusal(&script("h t", "(= h (* 2 t))"), ErrorKind::Unbounded, "`t`");
    expect_refusal(&script("h", "(=> coin (= h 1)) (> h 0)"), ErrorKind::Unbounded, "`h`");
}

#[test]
fn point_masses_mix_with_integers_evidence_and_samples() {
    let formula =
        parse(&format!("(declare-const n Int) {}", script("x y", "(<= 1 n 3) (>= x 0) (>= y 0) (= (+ x y) n)")));
    let solution = formula.solve(&mode(true)).unwrap();
    assert_eq!(solution.z().to_string(), "6");
    assert_eq!(solution.observe(formula.find("n").unwrap(), 2.0).unwrap().z().to_string(), "2");
    assert_eq!(solution.observe(formula.find("x").unwrap(), 1.5).unwrap().z().to_string(), "2");
    let mut rows = [0.0; 300];
    solution.sample(1, 0, &mut rows).unwrap();
    assert!(rows.chunks(3).all(|row| (row[1] + row[2] - row[0]).abs() < 1e-12));
    assert_eq!(formula.reduce(&Options::new()).unwrap().solve(&mode(true)).unwrap().z().to_string(), "6");

    let die = parse(&script("d", "(or (= d 1) (= d 2.5))"));
    assert_eq!(die.solve(&mode(true)).unwrap().observe(die.variables()[0], 2.5).unwrap().z().to_string(), "1");
}

#[test]
fn without_the_switch_a_warning_names_it() {
    let cases = [
        ("(ite coin (= y 0) (<= -1 y 1))", "2", "(= y 0)"),
        ("(ite coin (<= 5 y 5) (<= -1 y 1))", "2", "(<= y 5)"),
        ("(<= 5 y 5)", "0", "(<= y 5)"),
    ];
    for (assertion, z, cause) in cases {
        let formula = parse(&script("y", assertion));
        formula.set_point_masses(false);
        let solution = formula.solve(&mode(true)).unwrap();
        assert_eq!(solution.z().to_string(), z);
        let [warning] = solution.warnings() else { panic!("{:?}", solution.warnings()) };
        assert!(warning.contains(cause) && warning.contains("--point-masses"), "{warning}");
    }
}
