//! Chains whose messages are not short polynomials: long tails, densities and tables.

use std::fmt::Write;

use crate::families::Random;

const DENSITIES: &str = "\
(define-fun normal ((x Real) (m Real) (s Real)) Real (/ (exp (* -0.5 (^ (/ (- x m) s) 2))) (* s (sqrt (* 2 real.pi)))))
(define-fun student ((x Real) (m Real) (s Real)) Real (^ (/ 1 (+ 3 (^ (/ (- x m) s) 2))) 2))\n";

impl Random {
    /// A standard normal value, by Box and Muller's method.
    fn normal(&mut self) -> f64 {
        let [radius, angle] = [(); 2].map(|()| self.between(1, 1 << 53) as f64 / (1u64 << 53) as f64);
        (-2.0 * radius.ln()).sqrt() * (std::f64::consts::TAU * angle).cos()
    }
}

/// Sums of uniform steps.
pub fn walk(size: usize) -> String {
    let step = |i: usize| {
        let before = if i == 0 { "0".into() } else { format!("x{}", i - 1) };
        format!("(declare-const x{i} Real)\n(assert (<= -0.5 (- x{i} {before}) 0.5))\n")
    };
    (0..size).map(step).collect()
}

/// An autoregression from 0 that stays within `reach`. `seen` gives the weight of a variable, from a simulated value.
fn series(size: usize, [slope, deviation, reach]: [f64; 3], seen: fn(&str, f64, &mut Random) -> String) -> String {
    let (mut text, mut weights) = (DENSITIES.to_owned(), String::new());
    let (mut random, mut state, mut before) = (Random::new(size), 0.0, "0".to_owned());
    for name in (0..size).map(|i| format!("x{i}")) {
        state = (slope * state + deviation * random.normal()).clamp(-reach, reach);
        writeln!(text, "(declare-const {name} Real)").unwrap();
        if reach.is_finite() {
            writeln!(text, "(assert (or (< -{reach} {name} -1) (< -0.5 {name} {reach})))").unwrap();
        }
        writeln!(weights, "(normal {name} (* {slope} {before}) {deviation}) {}", seen(&name, state, &mut random))
            .unwrap();
        before = name;
    }
    text + "(define-fun weight () Real (* 1\n" + &weights + "))\n"
}

/// The Kalman filter's model of a local level.
pub fn level(size: usize) -> String {
    series(size, [1.0, 0.5, f64::INFINITY], |x, state, random| format!("(normal {:.3} {x} 1)", state + random.normal()))
}

/// An autoregression of which only the signs are seen.
pub fn signs(size: usize) -> String {
    series(size, [0.8, 0.6, f64::INFINITY], |x, state, _| format!("(ite (> (* {} {x}) 0) 1 0)", state.signum()))
}

/// A walk between walls and past an obstacle, whose readings have Student's t distribution.
pub fn corridor(size: usize) -> String {
    series(size, [1.0, 0.7, 5.0], |x, state, random| format!("(student {:.3} {x} 0.5)", state + 0.5 * random.normal()))
}

/// Stochastic volatility.
pub fn volatility(size: usize) -> String {
    series(size, [0.95, 0.25, f64::INFINITY], |x, state, random| {
        format!("(normal {:.3} 0 (exp (/ {x} 2)))", (state / 2.0).exp() * random.normal())
    })
}

/// A hidden Markov model whose twenty states are Booleans, of which exactly one holds.
pub fn one_hot(size: usize) -> String {
    const STATES: usize = 20;
    let (mut text, mut weights, mut random) = (String::new(), String::new(), Random::new(size));
    let mut row = || Vec::from_iter((0..STATES).map(|_| random.between(1, 9).to_string()));
    let moves = Vec::from_iter((0..STATES).map(|_| row()));
    let choice = |step: usize, values: &[String]| {
        let cases: String = values.iter().enumerate().map(|(k, value)| format!("(ite b{step}_{k} {value} ")).collect();
        cases + "0" + &")".repeat(STATES)
    };
    for step in 0..size {
        let names = Vec::from_iter((0..STATES).map(|k| format!("b{step}_{k}")));
        for (k, name) in names.iter().enumerate() {
            writeln!(text, "(declare-const {name} Bool)").unwrap();
            names[..k].iter().for_each(|other| writeln!(text, "(assert (not (and {name} {other})))").unwrap());
        }
        writeln!(text, "(assert (or {}))", names.join(" ")).unwrap();
        writeln!(weights, "{}", choice(step, &row())).unwrap();
        if step > 0 {
            writeln!(weights, "{}", choice(step - 1, &Vec::from_iter(moves.iter().map(|row| choice(step, row)))))
                .unwrap();
        }
    }
    text + "(define-fun weight () Real (* 1\n" + &weights + "))\n"
}
