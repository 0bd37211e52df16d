//! The readers, the writer and the reduction, through the public API.

mod density;
mod encodings;
mod large;
mod logics;
mod mutations;
mod other_solvers;
mod random;
mod reduce;
mod smtlib;
mod warnings;
mod write;

use mpmi::{ErrorKind, Formula, Options};

/// One model. By hand, its Z is 109/24 and its query has probability 799/1744.
const PLAIN: &str = include_str!("spellings/plain.smt2");
const PLAIN_ANSWERS: [&str; 2] = ["109/24", "799/1744"];
/// Two lines that declare `x` and `y` on the unit square, and a Boolean `b`.
const SQUARE: &str = "(declare-const x Real) (declare-const y Real) (declare-const b Bool)
(assert (<= 0 x 1)) (assert (<= 0 y 1))
";

fn parse(text: impl AsRef<[u8]>) -> Formula {
    Formula::parse(text.as_ref(), &Options::new()).unwrap()
}

/// The kind and message of the error for a text.
fn refusal(text: impl AsRef<[u8]>) -> (ErrorKind, String) {
    let text = text.as_ref();
    match Formula::parse(text, &Options::new()) {
        Ok(_) => panic!("accepted: {:.300}", String::from_utf8_lossy(text)),
        Err(error) => (error.kind(), error.to_string()),
    }
}

/// Z and then each query's probability, as fractions.
fn answers(formula: &Formula) -> Vec<String> {
    let solution = formula.solve(Options::new().set_exact(true)).unwrap();
    let queries = if solution.z().sign() == 0 { Vec::new() } else { formula.queries() };
    let probabilities = queries.iter().map(|query| solution.probability(query.1).unwrap().to_string());
    [solution.z().to_string()].into_iter().chain(probabilities).collect()
}

fn variable_names(formula: &Formula) -> Vec<String> {
    formula.variables().into_iter().map(|variable| formula.name(variable).unwrap()).collect()
}

fn query_names(formula: &Formula) -> Vec<String> {
    formula.queries().into_iter().map(|query| query.0).collect()
}
