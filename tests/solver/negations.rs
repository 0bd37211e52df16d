//! A model with point masses means the same wherever its negations stand.

use mpmi::{Formula, Options};
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use crate::random::for_seeds;

/// Each atom, and a spelling of its opposite. `K` is a scale of its own for each use. Without one `(or p (not p))` would
/// be folded to true in only some spellings, and a point that fills a hole would no longer be asserted.
const ATOMS: [[&str; 2]; 8] = [
    ["(<= (* K y) K)", "(> (* K y) K)"],
    ["(>= (* K y) K)", "(< (* K y) K)"],
    ["(<= K (* K y) K)", "(or (< (* K y) K) (> (* K y) K))"],
    ["(<= K (* K x) K)", "(or (> (* K x) K) (< (* K x) K))"],
    ["(= (* K (- y 3)) 0)", "(distinct (* K (- y 3)) 0)"],
    ["(< (* K x) (* K y))", "(>= (* K x) (* K y))"],
    ["b", "(not b)"],
    ["c", "(not c)"],
];

/// Spellings of one random formula, or of its opposite. `shape` draws the formula, and `style` the spelling.
fn spelled(depth: u32, holds: bool, shape: &mut ChaCha8Rng, style: &mut ChaCha8Rng) -> String {
    if style.next_u32().is_multiple_of(3) {
        return format!("(not {})", spelled(depth, !holds, shape, style));
    }
    let choice = shape.next_u32() as usize;
    if depth == 0 {
        return ATOMS[choice % ATOMS.len()][usize::from(holds == (choice & 64 == 0))]
            .replace('K', &(1 + choice / 128).to_string());
    }
    let [first, second] = [0; 2].map(|_| spelled(shape.next_u32() % depth, holds, shape, style));
    match choice % 3 {
        2 => format!("(ite b {first} {second})"),
        kind => format!("({} {first} {second})", if (kind == 0) == holds { "and" } else { "or" }),
    }
}

fn z(support: &str) -> String {
    let text = format!(
        "(set-info :mpmi-point-masses true) (declare-const b Bool) (declare-const c Bool) (declare-const x Real)
        (declare-const y Real) (assert (< 0 x 3)) (assert (< 0 y 4)) (assert {support})"
    );
    let formula = Formula::parse(text.as_bytes(), &Options::new()).unwrap();
    formula.solve(Options::new().set_exact(true)).expect(support).z().to_string()
}

#[test]
fn bounds_meet_under_a_negated_ite() {
    // Where b holds y is one point, and elsewhere an interval of 4. That is times 3 for x, and 2 for c.
    assert_eq!(z("(not (ite b (or (< y 1) (> y 1)) (not (<= 0 y 4))))"), "30");
}

#[test]
fn random_supports_keep_their_mass_as_negations_move() {
    for_seeds(400, |random| {
        let seed = random.below(1 << 30) as u64;
        let [first, second] = [1000, 2000].map(|offset| {
            spelled(3, true, &mut ChaCha8Rng::seed_from_u64(seed), &mut ChaCha8Rng::seed_from_u64(seed + offset))
        });
        assert_eq!(z(&first), z(&second), "\n{first}\n{second}");
    });
}
