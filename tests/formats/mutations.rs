//! Damaged files are read or refused, and never make a reader panic. `MPMI_EFFORT=50` tries fifty times as many.

use std::time::Duration;

use mpmi::{Formula, Options};
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

const SCRIPTS: [&str; 6] = [
    include_str!("spellings/plain.smt2"),
    include_str!("spellings/script.smt2"),
    include_str!("../released/0.1.0.smt2"),
    include_str!("../released/0.2.0.smt2"),
    include_str!("../released/0.2.0-built-in.smt2"),
    "(declare-const x Real) (declare-const n Int) (declare-const b Bool) (assert (<= 0 n 4)) (assert (< 0 x 2))
    (define-fun f ((a Real) (k Int)) Real (let ((t (div k 2))) (ite (> t 0) (/ a t) (mod_total k n))))
    (assert (! (or ((_ divisible 2) n) ((_ at-most 1) b (< (f x n) 1))) :named rule))
    (weight (* (gamma x 2 1) (binomial n 4 (sigmoid x)) (negative_binomial n x 2) (normal_cdf x 0 1) (pow x n)))",
];
const DENSITIES: [&str; 3] = [
    include_str!("spellings/pywmi.wmi"),
    include_str!("spellings/wmpy-fractions.json"),
    include_str!("spellings/empty-domain.json"),
];
const WORDS: &str = r#"( ) () [ ] { } , : " | ; \ \u{ \ud800 _ ! 0 1 -1 0.5 1/0 1e999 1e-9999 4294967296 null true NaN -Infinity
    é x b n Real Int Bool real var const let as ite not and = < + - * / ^ div mod_total /_total to_int abs min distinct
    divisible pbeq exp log lgamma sqrt sin normal gamma beta weibull poisson binomial uniform missing-entry real.pi"#;

/// The text in words and single marks.
fn tokens(text: &str) -> Vec<&[u8]> {
    let is_in_word = |byte: &u8| byte.is_ascii_alphanumeric() || b"._-".contains(byte);
    text.as_bytes().chunk_by(|a, b| is_in_word(a) && is_in_word(b)).collect()
}

fn mutated(text: &str, random: &mut ChaCha8Rng) -> Vec<u8> {
    let (mut tokens, words) = (tokens(text), Vec::from_iter(WORDS.split_whitespace().map(str::as_bytes)));
    let mut below = |count: usize| random.next_u32() as usize % count;
    for _ in 0..=below(3) {
        let (place, other) = (below(tokens.len()), below(tokens.len()));
        let word = (place..tokens.len()).find(|&place| tokens[place][0].is_ascii_alphanumeric()).unwrap_or(place);
        match below(8) {
            0 => _ = tokens.remove(place),
            1 => tokens.swap(place, other),
            2 => tokens.insert(place, words[below(words.len())]),
            3 => _ = tokens.splice(place..place, tokens[other..tokens.len().min(other + 12)].to_vec()),
            _ => tokens[word] = words[below(words.len())],
        }
    }
    let mut bytes = tokens.concat();
    let place = below(bytes.len());
    match below(16) {
        0 => bytes.truncate(place),
        1 => bytes[place] = below(256) as u8,
        _ => {}
    }
    bytes
}

/// What is read must also be written, and read again.
fn expect_no_panic(texts: &[&str]) {
    let count = 4000 * std::env::var("MPMI_EFFORT").map_or(1, |effort| effort.parse::<u64>().unwrap());
    let options = Options::new().set_time_limit(Some(Duration::from_secs(60))).clone();
    let mut read = 0;
    for seed in 0..count {
        let bytes = mutated(texts[seed as usize % texts.len()], &mut ChaCha8Rng::seed_from_u64(seed));
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
            let script = Formula::parse(&bytes, &options).ok()?.to_smtlib(&options).unwrap();
            Some(Formula::parse(script.as_bytes(), &options).unwrap())
        }));
        let formula = outcome.unwrap_or_else(|_| panic!("seed {seed}: {}", String::from_utf8_lossy(&bytes)));
        read += u64::from(formula.is_some());
    }
    assert!(read > count / 200 && read < count / 2, "{read} of {count} were read, so the damage tests too little");
}

#[test]
fn damaged_scripts_never_panic() {
    expect_no_panic(&SCRIPTS);
}

#[test]
fn damaged_densities_never_panic() {
    expect_no_panic(&DENSITIES);
}
