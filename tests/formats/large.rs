//! Deep and heavily shared input on a small stack, and the limits that stop a reader.

use std::time::Duration;

use super::*;

const DEPTH: usize = 100_000;

fn on_a_small_stack(work: impl FnOnce() + Send + 'static) {
    std::thread::Builder::new().stack_size(256 << 10).spawn(work).unwrap().join().unwrap();
}

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(line).collect()
}

#[test]
fn a_let_may_nest_100000_deep() {
    on_a_small_stack(|| {
        let lets = lines(DEPTH, |i| format!("(let ((t{} (+ t{i} 1)))\n", i + 1));
        let text = format!("(declare-const t0 Real) (assert (< 0 t0 1)) (weight {lets} t{DEPTH}{})", ")".repeat(DEPTH));
        assert_eq!(answers(&parse(text)), ["200001/2"]);
    });
}

#[test]
fn functions_may_nest_100000_deep_and_be_exponential_as_a_tree() {
    on_a_small_stack(|| {
        let chain =
            lines(DEPTH, |i| format!("(define-fun f{} ((t Real)) Real (/ (+ (f{i} t) (f{i} t) 2) 2))\n", i + 1));
        assert_eq!(
            answers(&parse(format!("(define-fun f0 ((t Real)) Real t) {chain} (weight (f{DEPTH} 1))"))),
            ["100001"]
        );
    });
}

#[test]
fn json_terms_may_nest_100000_deep_and_deep_json_is_refused() {
    on_a_small_stack(|| {
        let weight = format!("{}(const int 0){}", "(+ (const int 1) ".repeat(DEPTH), ")".repeat(DEPTH));
        assert_eq!(
            answers(&parse(format!(r#"{{"formula": "(const bool True)", "weights": "{weight}"}}"#))),
            ["100000"]
        );
        assert_eq!(refusal(format!(r#"{{"domain": {}"#, "[".repeat(DEPTH))).0, ErrorKind::Invalid);
    });
}

#[test]
fn deep_and_shared_terms_are_written_at_a_linear_size() {
    on_a_small_stack(|| {
        for step in ["(and (or t b) (< x N))", "(ite (< x N) t (not t))"] {
            let lets = lines(DEPTH, |i| format!("(let ((t {}))", step.replace('N', &i.to_string())));
            let text = format!("{SQUARE} (assert (let ((t (< y x))) {lets} t{}))", ")".repeat(DEPTH));
            let script = parse(&text).to_smtlib(&Options::new()).unwrap();
            assert!(script.len() < 2 * text.len());
            assert_eq!(script.matches("(< x ").count(), DEPTH);
            assert_eq!(parse(&script).to_smtlib(&Options::new()).unwrap().len(), script.len());
        }
    });
}

/// Functions whose call has 2^60 different calls within it.
fn doubling_calls() -> String {
    let chain = lines(60, |i| format!("(define-fun f{} ((t Real)) Real (f{i} (f{i} t)))\n", i + 1));
    format!("(define-fun f0 ((t Real)) Real (+ t 1)) {chain} (weight (f60 0))")
}

#[test]
fn calls_without_end_meet_a_limit() {
    assert_eq!(refusal(doubling_calls()).0, ErrorKind::Limit);
}

#[test]
fn each_limit_of_the_options_stops_each_reader() {
    let sum = lines(DEPTH, |i| format!("(const int {i})"));
    let json = format!(r#"{{"formula": "(const bool True)", "weights": "(+ {sum})"}}"#);
    for text in [&doubling_calls(), &json] {
        let stop = |options: &Options| Formula::parse(text.as_bytes(), options).err().map(|error| error.kind());
        assert_eq!(stop(Options::new().set_time_limit(Some(Duration::ZERO))), Some(ErrorKind::TimeLimit));
        assert_eq!(stop(Options::new().set_memory_limit(Some(1 << 20))), Some(ErrorKind::MemoryLimit));
    }
    let cancelled = Formula::parse(doubling_calls().as_bytes(), Options::new().set_progress(|_| false));
    assert_eq!(cancelled.err().unwrap().kind(), ErrorKind::Cancelled);
}

/// Without checks inside one operator, each of these would take minutes.
#[test]
fn one_operator_on_many_long_numbers_can_be_stopped() {
    let long = "(define-fun a () Real (/ (pow 3 60000) (pow 7 34000))) (declare-const x Real)";
    for summand in ["a ", "ax "] {
        let text = format!("{long} (define-fun ax () Real (* a x)) (weight (+ {}))", summand.repeat(DEPTH));
        let error = Formula::parse(text.as_bytes(), Options::new().set_time_limit(Some(Duration::from_millis(200))));
        assert_eq!(error.unwrap_err().kind(), ErrorKind::TimeLimit);
    }
}

#[test]
fn long_numbers_count_towards_the_memory_limit() {
    let numbers = lines(500, |i| format!("(define-fun n{i} () Real (+ long {i}))"));
    let text = format!("(define-fun long () Real 1e100000) {numbers}");
    let error = Formula::parse(text.as_bytes(), Options::new().set_memory_limit(Some(4 << 20))).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::MemoryLimit);
}

#[test]
fn each_limit_of_the_options_stops_the_writer() {
    let formula = parse(lines(1000, |i| format!("(declare-const b{i} Bool)")));
    let stop = |options: &Options| formula.to_smtlib(options).unwrap_err().kind();
    assert_eq!(stop(Options::new().set_time_limit(Some(Duration::ZERO))), ErrorKind::TimeLimit);
    assert_eq!(stop(Options::new().set_memory_limit(Some(10_000))), ErrorKind::MemoryLimit);
}

#[test]
fn a_formula_takes_100000_queries_and_finds_each() {
    let formula = parse(SQUARE);
    let events = ["b", "(< x y)"].map(|text| formula.parse_term(text).unwrap());
    (0..DEPTH).for_each(|i| formula.add_query(&format!("q{i}"), events[i % 2]).unwrap());
    assert!((0..DEPTH).all(|i| formula.find_query(&format!("q{i}")) == Some(events[i % 2])));
    assert_eq!(formula.add_query("q7", events[0]).unwrap_err().kind(), ErrorKind::Invalid);
    assert_eq!((formula.parse_term("q99999").unwrap(), formula.find_query("q")), (events[1], None));
}

#[test]
fn a_message_cuts_a_long_term_short() {
    let reals = lines(1000, |i| format!("(declare-const x{i} Real)"));
    let message = refusal(format!("{reals} (weight (< (+ {}) 1))", lines(1000, |i| format!("x{i} ")))).1;
    assert!(message.len() < 200 && message.contains("(< (+ x0 x1 ") && message.contains(" ...`"), "{message}");
}
