//! A written script names the narrowest logic that fits, and other solvers read it.

use std::io::Write;
use std::process::{Command, Stdio};

use super::*;

const VARIABLES: [(&str, &str); 3] = [
    ("b", "(declare-const b Bool) (assert (or b (not b)))"),
    ("n", "(declare-const n Int) (assert (<= 0 n 3))"),
    ("x", "(declare-const x Real) (assert (< 0 x 3))"),
];

/// The variables, the rest of the model, and its logic. Each support has a solution.
const CASES: [(&str, &str, &str); 21] = [
    ("b", "(query b)", "QF_UF"),
    ("b", "(weight (ite b 2 3))", "QF_LRA"),
    ("x", "(weight (* 2 x))", "QF_LRA"),
    ("bx", "(assert (< (/ 1 3) (abs x) (* 3 (ite b x 2))))", "QF_LRA"),
    ("bx", "(weight (* x (ite b 2 3)))", "QF_NRA"),
    ("x", "(weight (pow x 2))", "QF_NRA"),
    ("x", "(query (< (/ 1 x) 2))", "QF_NRA"),
    ("x", "(weight (* (pow x 5) (pow (- 3 x) 300)))", "QF_NRA"),
    ("x", "(set-info :mpmi-parameter \"p\") (define-fun p () Real 2) (weight (abs p))", "QF_NRA"),
    ("x", "(weight (* real.pi x))", "QF_NRA"),
    ("x", "(weight (* (normal x 0 1) (gamma x 2.5 1)))", "QF_UFNRA"),
    ("bn", "(assert (distinct (* 2 n) 4)) (weight (ite b n 2))", "QF_LIA"),
    ("n", "(weight (* n n))", "QF_NIA"),
    ("n", "(weight (/ n 3))", "QF_LIRA"),
    ("nx", "(assert (< x n)) (weight (ite (< x 1) 2 1))", "QF_LIRA"),
    ("x", "(query (= (to_int x) 1))", "QF_LIRA"),
    ("n", "(weight 2) (set-info :mpmi-parameter \"p\") (define-fun p () Real 2)", "QF_LIRA"),
    ("nx", "(assert (< (* n x) 2))", "QF_NIRA"),
    ("n", "(assert (= (pow n 6) 64))", "QF_NIRA"),
    ("n", "(weight (ite (< n 4) 1 (/ 1 0)))", "QF_NIRA"),
    ("nx", "(weight (poisson n x))", "QF_UFNIRA"),
];

fn model(variables: &str, rest: &str) -> Formula {
    let declarations = VARIABLES.iter().filter(|variable| variables.contains(variable.0));
    parse(declarations.map(|variable| variable.1).chain([rest]).collect::<String>())
}

fn script(formula: &Formula) -> String {
    formula.to_smtlib(&Options::new()).unwrap()
}

#[test]
fn each_model_gets_its_logic_and_reads_back_without_a_warning() {
    for (variables, rest, logic) in CASES {
        let formula = model(variables, rest);
        let written = script(&formula);
        assert!(written.starts_with(&format!("(set-logic {logic})\n")), "{rest}\n{written}");
        let read_back = parse(&written);
        assert_eq!(read_back.warnings(), [""; 0], "{written}");
        let [z, again] = [formula, read_back].map(|formula| formula.solve(&Options::new()).unwrap().z().log_abs());
        assert!((z - again).abs() < 1e-8, "{written}");
    }
}

#[test]
fn only_a_declaration_or_definition_can_be_built_in() {
    assert!(refusal("(set-info :mpmi-built-in true) (assert false)").1.contains("must follow `:mpmi-built-in`"));
    assert!(refusal("(assert true) (set-info :mpmi-built-in true)").1.contains("must follow `:mpmi-built-in`"));
    assert_eq!(refusal("(declare-fun exp (Real) Real)").0, ErrorKind::Unsupported);
}

/// Holds what z3 and cvc5 print against the verdict. A complaint about the script would be printed too.
fn assert_verdict(script: &str, verdict: &str) {
    for (solver, flag) in [("z3", "-in"), ("cvc5", "--lang=smt2")] {
        let mut command = Command::new(solver);
        command.arg(flag).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap_or_else(|error| panic!("{solver}: {error}"));
        writeln!(child.stdin.take().unwrap(), "{script}(check-sat)").unwrap();
        let output = child.wait_with_output().unwrap();
        let printed = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert_eq!(printed.trim(), verdict, "{solver}\n{script}");
    }
}

#[test]
#[ignore = "needs z3 and cvc5"]
fn z3_and_cvc5_read_what_is_written() {
    for (variables, rest, _) in CASES {
        assert_verdict(&script(&model(variables, rest)), "sat");
    }
    assert_verdict(&script(&model("n", "(assert (= n 2)) (assert (distinct (+ (pow n 6) (pow n 11)) 2112))")), "unsat");

    let formula = model("nx", "(weight (* (normal x n 1) (gamma x 2.5 1)))");
    for name in "exp log lgamma sin cos erf normal_cdf pow real.pi include simplify int.pow2 div_total /_total @a .a -1 check-sat".split(' ') {
        formula.real(name, 0.0, 1.0).unwrap();
    }
    assert_verdict(&script(&formula), "sat");
}
