//! Seeded small models on a square around the origin, whose weights may have any sign.

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

/// In a pattern, `R` stands for a real term, `B` for a Boolean term and `L` for a linear one.
const REALS: [&str; 9] =
    ["(* R R)", "(* R R)", "(ite B R R)", "(ite B R 1)", "(+ R R)", "(pow L 2)", "(* 3 R)", "(- R)", "(ite B R 0)"];
const BOOLEANS: [&str; 7] = ["b", "(< L L)", "(>= L L)", "(or B B)", "(not B)", "(= b B)", "(< (ite b L L) L)"];
const LINEAR: [&str; 8] = ["x", "x", "y", "(+ y 1)", "(- 2 x)", "(- y x 1)", "0.5", "(/ (+ x 1) 3)"];

pub fn models(count: u64) -> impl Iterator<Item = String> {
    let pattern = "(assert (< 0 x 2)) (assert (<= -1 y 1)) (assert (or B B)) (weight R) (query B)";
    (0..count).map(move |seed| {
        let body = expand(pattern, 3, &mut ChaCha8Rng::seed_from_u64(seed));
        format!("(declare-const x Real) (declare-const b Bool) (declare-const y Real) {body}")
    })
}

fn expand(pattern: &str, depth: u32, random: &mut ChaCha8Rng) -> String {
    let mut expand_letter = |letter: char| {
        let choices: &[&str] = match (letter, depth) {
            ('L', _) | ('R', ..=1) => &LINEAR,
            ('R', _) => &REALS,
            ('B', ..=1) => &BOOLEANS[..3],
            ('B', _) => &BOOLEANS,
            _ => return letter.to_string(),
        };
        expand(choices[random.next_u32() as usize % choices.len()], depth.saturating_sub(1), random)
    };
    pattern.chars().map(&mut expand_letter).collect()
}
