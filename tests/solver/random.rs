//! Seeded random models. Their numbers are few and round, so that lines often meet in a point or coincide.

use std::panic::{AssertUnwindSafe, catch_unwind};

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use crate::model::{Model, each};

pub struct Random(ChaCha8Rng);

/// Runs a check with `count` seeds, times `MPMI_EFFORT`, and reports all that fail. `MPMI_SEEDS` lists the ones to run.
pub fn for_seeds(count: u64, check: impl Fn(&mut Random)) {
    let effort = std::env::var("MPMI_EFFORT").map_or(1, |text| text.parse().expect("a whole number"));
    let fails = |&seed: &u64| catch_unwind(AssertUnwindSafe(|| check(&mut Random::new(seed)))).is_err();
    let listed = |text: String| text.split(',').map(|seed| seed.trim().parse().expect("whole numbers")).collect();
    let seeds: Vec<u64> = std::env::var("MPMI_SEEDS").map_or_else(|_| (0..count * effort).collect(), listed);
    let failed: Vec<u64> = seeds.into_iter().filter(fails).collect();
    assert!(failed.is_empty(), "these seeds fail: {failed:?}");
}

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    pub fn below(&mut self, count: usize) -> usize {
        self.0.next_u32() as usize % count
    }

    pub fn pick(&mut self, choices: &[impl AsRef<str>]) -> String {
        choices[self.below(choices.len())].as_ref().into()
    }

    pub fn shuffled<T>(&mut self, mut items: Vec<T>) -> Vec<T> {
        (1..items.len()).for_each(|last| items.swap(last, self.below(last + 1)));
        items
    }

    /// Up to `count` different names.
    pub fn some(&mut self, names: &[String], count: usize) -> Vec<String> {
        self.shuffled(names.to_vec()).into_iter().take(count).collect()
    }

    pub fn level(&mut self) -> String {
        self.pick(&["-1", "-0.5", "-0.3", "0", "0", "0.25", "0.5", "0.7", "1"])
    }

    /// A linear form in all these reals.
    pub fn form(&mut self, reals: &[String]) -> String {
        let slopes = ["-2", "-1", "-1", "-0.5", "0.3", "1", "1", "1.5"];
        format!("(+ 0 {})", each(reals.len(), |i| format!("(* {} {})", self.pick(&slopes), reals[i])))
    }

    pub fn comparison(&mut self, reals: &[String]) -> String {
        format!("({} {} {})", self.pick(&["<", "<=", ">", ">="]), self.form(reals), self.level())
    }

    /// A Boolean, or a comparison of some of the reals.
    pub fn literal(&mut self, reals: &[String], booleans: &[String]) -> String {
        match self.below(8) {
            0 | 1 if !booleans.is_empty() => self.pick(booleans),
            2 if !booleans.is_empty() => format!("(not {})", self.pick(booleans)),
            draw => {
                let chosen = self.some(reals, if draw < 4 { 1 } else { 3 });
                self.comparison(&chosen)
            }
        }
    }

    pub fn condition(&mut self, reals: &[String], booleans: &[String]) -> String {
        let [a, b, c] = [(); 3].map(|()| self.literal(reals, booleans));
        match self.below(8) {
            0 => format!("(ite {a} {b} {c})"),
            1 => format!("(xor {a} {b})"),
            2 => format!("(=> {a} (and {b} {c}))"),
            3 => format!("(< (ite {a} {} {}) {})", self.pick(reals), self.level(), self.pick(reals)),
            4 => format!("(or {a} {b} {c})"),
            _ => format!("(or {a} {b})"),
        }
    }

    /// A polynomial that is not negative where each real lies in [-2, 2].
    pub fn polynomial(&mut self, reals: &[String]) -> String {
        let (x, y) = (self.pick(reals), self.pick(reals));
        match self.below(5) {
            0 => self.pick(&["0.1", "2", "3"]),
            1 => format!("(+ 2 {x})"),
            2 => format!("(+ 4 (* {x} {y}))"),
            3 => format!("(* (- 2 {x}) (+ 3 {y}))"),
            _ => format!("(pow (+ {} {}) 2)", self.form(&[x, y]), self.level()),
        }
    }

    pub fn weight(&mut self, reals: &[String], booleans: &[String]) -> String {
        let [a, b] = [(); 2].map(|()| self.literal(reals, booleans));
        let [p, q] = [(); 2].map(|()| self.polynomial(reals));
        match self.below(6) {
            0 => p,
            1 => format!("(ite {a} {p} (ite {b} {q} 0))"),
            2 => format!("(+ {p} (ite (and {a} {b}) {q} 0))"),
            3 => format!("(ite {a} {p} 1)"),
            _ => format!("(ite {a} {p} {q})"),
        }
    }

    fn cube(&mut self, reals: usize, booleans: usize) -> Model {
        let model = Model::new(&each(reals, |i| format!("x{i}")), &each(booleans, |i| format!("b{i}")));
        model.require_each(0..reals, |i| {
            format!("(<= {} x{i} {})", self.pick(&["-1", "-1", "0"]), self.pick(&["1", "2"]))
        })
    }

    /// Each real shares a condition, and perhaps a weight and a Boolean, with an earlier one.
    pub fn tree(&mut self, reals: usize) -> Model {
        let mut model = self.cube(reals, reals / 2);
        for child in 1..reals {
            let edge = [format!("x{child}"), format!("x{}", self.below(child))];
            let booleans = if child % 2 == 1 { vec![format!("b{}", child / 2)] } else { Vec::new() };
            model.support.push(self.condition(&edge, &booleans));
            if self.below(3) > 0 {
                model.weights.push(self.weight(&edge, &booleans));
            }
        }
        model
    }

    /// Conditions and weights on any two or three reals, with any Booleans.
    pub fn loopy(&mut self, reals: usize, booleans: usize, factors: usize) -> Model {
        let mut model = self.cube(reals, booleans);
        for index in 0..factors {
            let width = 2 + self.below(2);
            let scope = self.some(&model.reals, width);
            match index % 3 {
                1 => model.weights.push(self.weight(&scope, &model.booleans)),
                _ => model.support.push(self.condition(&scope, &model.booleans)),
            }
        }
        model
    }

    /// A tree or a loopy model that the oracle solves quickly.
    pub fn small(&mut self) -> Model {
        if self.below(2) == 0 { self.tree(3) } else { self.loopy(3, 2, 3) }
    }

    /// A Markov chain of modes, each with its own band for the next position, among obstacles.
    pub fn switching(&mut self, length: usize) -> Model {
        let mut model = self.cube(length, length);
        for i in 1..length {
            let (step, last) = (format!("(- x{i} x{})", i - 1), i - 1);
            let [up, down, obstacle] = [(); 3].map(|()| self.pick(&["0.25", "0.5", "0.75"]));
            model.support.push(format!("(ite b{i} (<= 0 {step} {up}) (<= -{down} {step} 0.25))"));
            model.support.push(format!("(not (< 0 (- x{i} {obstacle}) 0.125))"));
            model.weights.push(format!("(ite (= b{i} b{last}) 0.8 (+ 2 x{i}))"));
        }
        model
    }
}
