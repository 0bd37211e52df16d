//! Integer divisions inside one another, and powers to an integer, against enumeration.

use mpmi::{ErrorKind, Formula, Options, Result, Solution};
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use crate::random::for_seeds;

const INTEGERS: &str = "(declare-const a Int) (declare-const b Int) (declare-const c Int)
    (assert (<= -3 a 4)) (assert (<= 0 b 3)) (assert (<= -2 c 2))";

fn points() -> impl Iterator<Item = [i64; 3]> {
    (-3..=4).flat_map(|a| (0..=3).flat_map(move |b| (-2..=2).map(move |c| [a, b, c])))
}

fn solve(text: &str, exact: bool) -> Result<Solution> {
    Formula::parse(text.as_bytes(), &Options::new())?.solve(Options::new().set_exact(exact))
}

/// A term with its value at each point. That is `None` where an assertion rules the point out.
type Tabled = (String, Vec<Option<i64>>);

/// A random term. Each divisor is kept from 0 by an `ite`, by a total operator, or by a new entry of `assertions`.
fn term(depth: u32, assertions: &mut Vec<String>, random: &mut ChaCha8Rng) -> Tabled {
    let choice = random.next_u32() as usize;
    if depth == 0 {
        let (place, number) = (choice % 4, (choice / 4 % 7) as i64 - 3);
        let text = ["a", "b", "c"].get(place).map_or(number.to_string(), |&name| name.into());
        return (text, points().map(|point| Some(*point.get(place).unwrap_or(&number))).collect());
    }
    let [(top, tops), (bottom, bottoms)] = [0; 2].map(|_| term(random.next_u32() % depth, assertions, random));
    let (name, divide): (_, fn(i64, i64) -> Option<i64>) =
        if choice.is_multiple_of(2) { ("div", i64::checked_div_euclid) } else { ("mod", i64::checked_rem_euclid) };
    let is_zero = bottoms.iter().all(|&value| value.is_none_or(|value| value == 0));
    let (text, value): (_, &dyn Fn(i64, i64) -> Option<i64>) = match choice / 2 % 5 {
        0 | 1 if !is_zero => {
            assertions.push(format!("(assert (distinct {bottom} 0))"));
            (format!("({name} {top} {bottom})"), &divide)
        }
        2 => (format!("(ite (= {bottom} 0) 1 ({name} {top} {bottom}))"), &|a, b| divide(a, b).or(Some(1))),
        3 => {
            (format!("({name}_total {top} {bottom})"), &|a, b| divide(a, b).or(Some(if name == "div" { 0 } else { a })))
        }
        _ => (format!("(+ {top} {bottom})"), &i64::checked_add),
    };
    (text, tops.into_iter().zip(bottoms).map(|(a, b)| value(a?, b?)).collect())
}

#[test]
fn nested_divisions_with_guards_count_their_solutions() {
    for_seeds(300, |random| {
        let seed = random.below(1 << 30) as u64;
        let (mut random, mut assertions) = (ChaCha8Rng::seed_from_u64(seed), Vec::new());
        let (text, values) = term(4, &mut assertions, &mut random);
        let (condition, holds): (_, fn(i64) -> bool) = match seed % 3 {
            0 => (format!("(> {text} 0)"), |value| value > 0),
            1 => (format!("(= {text} 1)"), |value| value == 1),
            _ => (format!("((_ divisible 2) {text})"), |value| value % 2 == 0),
        };
        assertions.insert(seed as usize % (assertions.len() + 1), format!("(assert {condition})"));
        let model = format!("{INTEGERS} {}", assertions.join(" "));
        let count = values.into_iter().flatten().filter(|&value| holds(value)).count();
        let found = solve(&model, true).map(|solution| solution.z().to_string());
        assert_eq!(found.map_err(|error| error.to_string()), Ok(count.to_string()), "{model}");
    });
}

#[test]
fn a_division_cannot_vouch_for_itself() {
    for assertions in
        ["(distinct (div a b) 0)", "(and (> (div 3 b) 0) (> (div b (div 3 b)) -1))", "(= (div a (mod b 2)) 1)"]
    {
        let error = solve(&format!("{INTEGERS} (assert {assertions})"), true).expect_err(assertions);
        assert!(error.kind() == ErrorKind::Invalid && error.to_string().contains("division by zero"), "{error}");
    }
}

#[test]
fn a_real_is_divided_by_an_integer_that_may_be_zero() {
    let both = "(declare-const x Real) (declare-const n Int) (assert (< 0 x 4)) (assert (<= -1 n 2))";
    // In the first case all of x counts for n = -1 and n = 0, and x < n for the others.
    for (rest, z) in [
        ("(assert (< (/_total x n) 1))", "11"),
        ("(weight (/_total x n))", "4"),
        ("(assert (distinct n 0)) (assert (= (to_int (/ x n)) 1))", "3"),
    ] {
        assert_eq!(solve(&format!("{both} {rest}"), true).unwrap().z().to_string(), z, "{rest}");
    }
}

#[test]
fn a_negative_real_has_powers_to_an_integer() {
    // The moments of a normal with the mean -5 and the deviation 1 are 1, -5, 26 and -140.
    let cases = [
        ("(assert (< -2 x 1)) (assert (<= 0 n 3)) (weight (pow x n))", 3.0 - 1.5 + 3.0 - 3.75),
        ("(assert (< -2 x -1)) (assert (<= -2 n -1)) (weight (pow x n))", 0.5 - 2f64.ln()),
        ("(assert (< 0 x 1)) (assert (<= 0 n 4)) (weight (pow -2 n))", 11.0),
        ("(assert (<= 0 n 3)) (weight (* (normal x -5 1) (pow x n)))", -118.0),
        ("(assert (= n 200)) (weight (* (exp (- (abs x))) (pow x n) (exp (- (lgamma 201)))))", 2.0),
        ("(assert (<= 200 n 201)) (assert (< x 0)) (weight (* (exp x) (pow x n) (exp (- (lgamma 201)))))", -200.0),
    ];
    for (rest, z) in cases {
        let found =
            solve(&format!("(declare-const x Real) (declare-const n Int) {rest}"), false).expect(rest).z().to_f64();
        assert!((found / z - 1.0f64).abs() < 1e-9, "{rest}: {found} is not {z}");
    }
    let halves = "(declare-const x Real) (declare-const n Int) (assert (< -1 x 1)) (assert (<= 1 n 2))";
    assert_eq!(solve(&format!("{halves} (weight (pow x (/ n 2)))"), false).unwrap_err().kind(), ErrorKind::Invalid);
}

#[test]
fn a_function_need_only_be_defined_at_the_values_of_its_integer() {
    // The pieces join to the integral of log t from 1 to `last + 2`.
    for last in [20.0f64, 1100.0] {
        let model = format!(
            "(declare-const x Real) (declare-const n Int) (assert (< 0 x 1)) (assert (<= 0 n {last}))
            (weight (log (- (+ x {last} 1) n)))"
        );
        let (found, end) = (solve(&model, false).unwrap().z().to_f64(), last + 2.0);
        assert!((found / (end * end.ln() - end + 1.0) - 1.0).abs() < 1e-9, "{model}: {found}");
    }
}
