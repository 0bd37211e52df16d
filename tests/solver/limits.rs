//! Refusals, limits and small stacks.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use mpmi::{ErrorKind, Formula};

use crate::check::{Solved, kind, mode};
use crate::closed_forms::walk;
use crate::model::{Model, each};
use crate::oracle::{number, whole};
use crate::random::Random;

#[test]
fn an_infinite_z_is_refused_with_the_name_of_an_unbounded_real() {
    let base = || Model {
        reals: vec!["x0".into(), "x1".into(), "loose".into()],
        booleans: vec!["b".into()],
        ..Model::cube(2)
    };
    for model in [
        base(),
        base().require("(> loose x0)"),
        base().require("(> loose (+ x0 x1))"),
        base().require("(or b (< 0 loose 1))"),
        base().require("(< 0 loose)").weigh("(ite (< x0 1e-30) 1 (ite (< loose 1) 1 0))"),
    ] {
        for exact in [true, false] {
            let error = model.formula().solve(&mode(exact)).err().unwrap_or_else(|| panic!("solved:\n{model}"));
            assert!(error.kind() == ErrorKind::Unbounded && error.to_string().contains("loose"), "{error}\n{model}");
        }
    }
}

#[test]
fn an_unbounded_real_does_no_harm_where_the_weight_is_zero() {
    let base = || Model::new("x y z", "b").require("(< 0 x 1)");
    for (model, z) in [
        (base().require("(< x 0)"), "0"),
        (base().require("(and (< x y) (< y z) (< z x))"), "0"),
        (base().require("(and (< 0 z 1) (or b (< 0 y 1)) (or (not b) (> z 1)))"), "1"),
        (base().require("(and (< 0 z 0.5) (< x z) (or (> x 0.5) (< 0 y 1)))"), "1/4"),
        (base().require("(and (< 0 (+ y z) 1) (< 0 (- y z) 1))"), "1"),
    ] {
        Solved::both(&model).iter().for_each(|solved| solved.expect_z(&number(z)));
    }
}

/// Ten reals, all in each of a few clauses: slow, but not hopeless.
fn too_hard() -> Formula {
    let (model, mut random) = (Model::cube(10), Random::new(1));
    let clause = |_| format!("(or {})", each(3, |_| random.comparison(&model.reals)));
    model.clone().require_each(0..4, clause).formula()
}

#[test]
fn a_model_that_is_too_hard_ends_at_a_limit() {
    for exact in [true, false] {
        let time = kind(too_hard().solve(mode(exact).set_time_limit(Some(Duration::from_millis(50)))));
        assert!(matches!(time, Some(ErrorKind::TimeLimit | ErrorKind::MemoryLimit)), "{time:?}");
        assert_eq!(kind(too_hard().solve(mode(exact).set_memory_limit(Some(4 << 20)))), Some(ErrorKind::MemoryLimit));
    }
}

#[test]
fn cells_beyond_number_are_foreseen() {
    let apart = |i: usize| each(i, |j| format!("(or (< 0.01 (- x{i} x{j})) (< 0.01 (- x{j} x{i})))"));
    let model = Model::cube(12).require_each(1..12, |i| format!("(and {})", apart(i)));
    let error = model.formula().solve(&mode(false)).expect_err("there are 12! cells");
    assert!(error.kind() == ErrorKind::Limit && error.to_string().contains("mpmi explain"), "{error}");
}

#[test]
fn a_cancelled_solve_leaves_the_formula_usable() {
    let (formula, go_on) = (walk(3).formula(), Arc::new(AtomicBool::new(false)));
    let flag = Arc::clone(&go_on);
    let options = mode(false).set_progress(move |_| flag.load(Relaxed)).clone();
    assert_eq!(kind(too_hard().solve(&options)), Some(ErrorKind::Cancelled));
    assert_eq!(kind(formula.solve(mode(false).set_memory_limit(Some(1)))), Some(ErrorKind::MemoryLimit));
    go_on.store(true, Relaxed);
    Solved::of(formula, &walk(3), &options).expect_z(&whole(1));
}

fn on_small_stack(work: impl FnOnce() + Send + 'static) {
    std::thread::Builder::new().stack_size(256 << 10).spawn(work).unwrap().join().unwrap();
}

#[test]
fn a_long_chain_needs_no_deep_stack() {
    on_small_stack(|| {
        // Each link keeps half of the unit square, whatever its neighbour's value.
        let link = |i: usize| format!("(xor (< x{i} 0.5) (< x{} 0.25))", i - 1);
        let solved = Solved::new(&Model::cube(20_000).require_each(1..20_000, link), &mode(false));
        assert!((solved.solution.z().log_abs() / 0.5_f64.ln() - 19_999.0).abs() < 1e-8);
        solved.observe("x0", "0.1").expect_probability("(< x1 0.75)", &number("1/2"));
        solved.solution.sample(1, 0, &mut vec![0.0; 20_000]).unwrap();
    });
}

#[test]
fn deep_and_much_shared_terms_need_no_deep_stack() {
    on_small_stack(|| {
        let formula = Model::new("x y", "b").require("(and (< 0 x 1) (< 0 y 1))").formula();
        let [mut weight, mut condition, half, b] =
            ["(* x y)", "(< x y)", "0.5", "b"].map(|text| formula.parse_term(text).unwrap());
        for _ in 0..20_000 {
            weight = formula.mul(half, formula.add(weight, weight).unwrap()).unwrap();
            condition = formula.xor(b, condition).unwrap();
        }
        formula.add_weight(weight).and_then(|()| formula.add_constraint(condition)).unwrap();
        for exact in [true, false] {
            assert!((formula.solve(&mode(exact)).unwrap().z().to_f64() - 0.25).abs() < 1e-10);
        }
    });
}
