//! Which precision answers, at which tolerance, and what happens when none can.

use mpmi::{ErrorKind, Mechanism, Options};

use crate::check::{Solved, double, kind, mode, value};
use crate::closed_forms::{factorial, irwin_hall, power, walk};
use crate::model::{Model, each};
use crate::oracle::number;
use crate::random::for_seeds;

#[test]
fn any_tolerance_is_met_and_the_estimate_is_not_below_the_error() {
    for tolerance in [1e-2, 1e-4, 1e-6, 1e-11, 1e-12] {
        let mut options = mode(false);
        options.set_tolerance(tolerance).unwrap();
        let check = |model: &Model, found: &mpmi::Number, expected: f64| {
            assert!(expected <= found.error() && found.error() <= tolerance, "{expected:e} in {found:?}\n{model}");
        };
        for_seeds(4, |random| {
            let model = random.switching(12);
            let z = value(Solved::new(&model, &mode(true)).solution.z());
            let found = Solved::new(&model, &options).solution.z().clone();
            if found.sign() != 0 {
                check(&model, &found, double(&((value(&found) - &z) / z)).abs());
            }
        });
        let model = walk(20);
        let solved = Solved::new(&model, &options);
        let found = solved.unwrap("a tail", solved.solution.probability(solved.term("(< x19 2.5)")));
        let tail = irwin_hall(20, "2.5");
        check(&model, &found, double(&((value(&found) - &tail) / tail)).abs());
    }
}

/// By Sparre Andersen's theorem, a walk of `n` symmetric steps stays positive with the chance `C(2n, n) / 4^n`.
#[test]
fn densities_meet_a_loose_tolerance_at_the_first_precision() {
    let chance = |steps: u32| (1..=steps).map(|i| 1.0 - 0.5 / f64::from(i)).product::<f64>();
    for (density, tolerance) in ["normal", "logistic"].into_iter().flat_map(|name| [(name, 0.1), (name, 1e-5)]) {
        let mut model = Model::new(&each(40, |i| format!("x{i}")), "").require_each(0..39, |i| format!("(> x{i} 0)"));
        model.weights = Vec::from_iter((1..40).map(|i| format!("({density} x{i} x{} 1)", i - 1)));
        let model = model.weigh(&format!("({density} x0 0 1)"));
        let solved = Solved::new(&model, mode(false).set_tolerance(tolerance).unwrap());
        let query = solved.unwrap("the last step", solved.solution.probability(solved.term("(> x39 0)")));
        for (found, expected) in [(solved.solution.z(), chance(39)), (&query, chance(40) / chance(39))] {
            let miss = (found.to_f64() / expected - 1.0).abs();
            assert!(miss <= found.error() && found.error() <= tolerance, "{miss:e} in {found:?} for {density}");
        }
        assert_eq!(solved.solution.float_precision(), Some(0));
    }
}

#[test]
fn a_deep_tail_takes_a_finer_level_and_no_exact_arithmetic() {
    let solved = Solved::new(&walk(60), &mode(false));
    let given = solved.given("(< x59 1)");
    given.expect_z(&irwin_hall(60, "1"));
    assert_eq!([&solved, &given].map(|solved| solved.solution.float_precision()), [Some(0), Some(1)]);
}

#[test]
fn a_sliver_is_left_to_exact_arithmetic_and_is_inaccurate_without_it() {
    // No fixed prime could be trusted to tell such ends apart; the second numerator is a prime of 62 bits.
    for width in ["1e-37", "3403204393588770503e-55"] {
        let model = Model::new("x", "").require(&format!("(< 1 x (+ 1 {width}))"));
        let options = Options::new();
        let solved = Solved::new(&model, &options);
        solved.expect_z(&number(width));
        assert!(options.has_used(Mechanism::ExactStandIn) && solved.solution.float_precision().is_none());
        assert_eq!(kind(model.formula().solve(&mode(false))), Some(ErrorKind::Inaccurate));
    }
}

#[test]
fn a_tolerance_that_is_out_of_reach_gives_a_warning() {
    let mut options = mode(false);
    let solution = walk(200).formula().solve(options.set_tolerance(1e-15).unwrap()).unwrap();
    assert!(solution.warnings()[0].contains("exceeds the tolerance"), "{:?}", solution.warnings());
    assert!((solution.z().to_f64() - 1.0).abs() <= solution.z().error());
}

#[test]
fn a_query_that_cancels_is_inaccurate_without_exact_arithmetic() {
    let model = Model::cube(2).weigh("(- x0 0.5)").weigh("(ite (< x1 0.5) 1 1)");
    assert_eq!(kind(model.formula().solve(&mode(false))), Some(ErrorKind::Inaccurate));
    assert_eq!(Solved::new(&model, &Options::new()).solution.z().sign(), 0);
}

#[test]
fn a_mode_that_both_directions_cut_is_found() {
    // Staying at the far end misses eight readings, by 1e-20 each. Staying near misses four, by 1e-60 each.
    let n = 12;
    let model = Model::new(&each(n, |i| format!("x{i}")), "").require_each(0..n, |i| format!("(<= 0 x{i} 30)"));
    let mut model = model.require_each(1..n, |i| format!("(< -1 (- x{i} x{}) 1)", i - 1));
    for i in 0..n {
        let (low, miss) = if (4..8).contains(&i) { (29, "1e-60") } else { (0, "1e-20") };
        model.weights.push(format!("(ite (< {low} x{i} {}) 1 {miss})", low + 1));
    }
    let [exact, float] = Solved::both(&model);
    float.expect_z(&value(exact.solution.z()));
    assert!((1e-160..1e-157).contains(&float.solution.z().to_f64()));
}

#[test]
fn a_narrow_window_of_a_loop_is_found_from_any_real() {
    for first in 0..9 {
        let mut model = Model::cube(9).require("(< x0 x1 x2 x3 x4 x5 x6 x7 x8)").require("(< (- x8 x0) 0.5)");
        model.reals.swap(0, first);
        let solved = Solved::new(&model, &mode(false));
        solved.given("(and (> x0 0.2) (< x8 0.25))").expect_z(&(power(&number("0.05"), 9) / factorial(9)));
        solved.expect_probability("(and (> x0 0.2) (< x8 0.2))", &number("0"));
    }
}

#[test]
fn a_second_sharp_peak_around_a_loop_is_found() {
    // Mirrored, the ring and its weight stay the same but for `b`.
    let ring = Model { booleans: vec!["b".into()], ..Model::cube(8) };
    let ring = ring.require_each(0..8, |i| format!("(< -0.5 (- x{i} x{}) 0.5)", (i + 1) % 8));
    let peak = |wins, losses| format!("(* (pow x0 {wins}) (pow (- 1 x0) {losses}))");
    let model = ring.weigh(&format!("(ite b {} (* 1e-5 {}))", peak(3100, 6900), peak(6900, 3100)));
    let z = |model: &Model| value(Solved::new(model, &mode(false)).solution.z());
    Solved::new(&model, &mode(false)).expect_z(&(z(&model.clone().require("b")) * number("1.00001")));
}
