//! Holds the solver's answers against expected fractions, by the promise of each mode.

use mpmi::{ErrorKind, Formula, Mechanism, Number, Options, Result, Solution, Term};
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive, Zero};

use crate::model::Model;
use crate::oracle::{Oracle, number, whole};

const TOLERANCE: f64 = 1e-9;

/// The options of a mode. Float mode has to answer by itself, with no exact arithmetic to stand in.
pub fn mode(exact: bool) -> Options {
    Options::new().set_exact(exact).switch_off(Mechanism::ExactStandIn).clone()
}

pub fn fraction(value: f64) -> BigRational {
    BigRational::from_float(value).unwrap_or_else(|| panic!("{value} is not finite"))
}

pub fn double(value: &BigRational) -> f64 {
    value.to_f64().unwrap()
}

pub fn value(found: &Number) -> BigRational {
    match found.to_rational() {
        Some(exact) => exact,
        None if found.to_f64().is_normal() => fraction(found.to_f64()),
        None => number(&found.to_string()),
    }
}

pub fn kind<T>(result: Result<T>) -> Option<ErrorKind> {
    result.err().map(|error| error.kind())
}

/// A solution, with what it takes to query it in text and to describe a failure.
pub struct Solved {
    pub formula: std::rc::Rc<Formula>,
    pub solution: Solution,
    pub story: String,
}

impl Solved {
    pub fn new(model: &Model, options: &Options) -> Self {
        Self::of(model.formula(), model, options)
    }

    pub fn of(formula: Formula, model: &Model, options: &Options) -> Self {
        let story: String = model.to_string().chars().take(4000).collect();
        let solution = formula.solve(options).unwrap_or_else(|error| panic!("{error}\n{story}"));
        Self { formula: formula.into(), solution, story }
    }

    /// The solutions in exact and in float mode.
    pub fn both(model: &Model) -> [Self; 2] {
        [true, false].map(|exact| Self::new(model, &mode(exact)))
    }

    pub fn term(&self, text: &str) -> Term {
        self.formula.parse_term(text).unwrap()
    }

    #[track_caller]
    pub fn unwrap<T>(&self, what: &str, result: Result<T>) -> T {
        result
            .unwrap_or_else(|error| panic!("{what}: {error} (exact: {})\n{}", self.solution.z().is_exact(), self.story))
    }

    fn then(&self, step: &str, solution: Result<Solution>) -> Self {
        Self {
            formula: self.formula.clone(),
            solution: self.unwrap(step, solution),
            story: format!("{}; {step}\n", self.story),
        }
    }

    pub fn given(&self, evidence: &str) -> Self {
        self.then(&format!("given {evidence}"), self.solution.given(self.term(evidence)))
    }

    pub fn observe(&self, name: &str, value: &str) -> Self {
        self.then(&format!("observe {name}={value}"), self.solution.observe_text(self.term(name), value))
    }

    pub fn observe_all(&self, observations: &[(String, f64)]) -> Self {
        let pairs: Vec<_> = observations.iter().map(|(term, value)| (self.term(term), *value)).collect();
        self.then(&format!("observe {observations:?}"), self.solution.observe_all(&pairs))
    }

    pub fn update(&self) -> Self {
        let text: String = self.formula.to_smtlib(&Options::new()).unwrap_or_default().chars().take(4000).collect();
        self.then(&format!("update to\n{text}"), self.solution.update(&self.formula))
    }

    /// Exact mode must be equal. Float mode must be within the tolerance and within its own estimate, relative to
    /// the expected value or, if that is larger, to the square root of `variance`.
    #[track_caller]
    pub fn expect_within(&self, what: &str, found: Result<Number>, expected: &BigRational, variance: &BigRational) {
        let found = self.unwrap(what, found);
        assert_eq!(found.is_exact(), self.solution.z().is_exact(), "{what}\n{}", self.story);
        let (gap, unit) = ((value(&found) - expected).pow(2), expected.pow(2).max(variance.abs()));
        // Beyond a double's range the value comes as 17 digits, which round once more.
        let slack = if found.to_f64().is_normal() { 0.0 } else { 1e-16 };
        let allowed = if found.is_exact() { 0.0 } else { TOLERANCE.min(found.error() + slack) };
        assert!(
            gap <= fraction(allowed).pow(2) * &unit,
            "{what} is {found}, not {:e}: off by {:e}, with an estimate of {:e}\n{}",
            double(expected),
            if unit.is_zero() { f64::INFINITY } else { double(&(&gap / &unit)).sqrt() },
            found.error(),
            self.story
        );
    }

    #[track_caller]
    pub fn expect(&self, what: &str, found: Result<Number>, expected: &BigRational) {
        self.expect_within(what, found, expected, &whole(0));
    }

    #[track_caller]
    pub fn expect_z(&self, expected: &BigRational) {
        self.expect("Z", Ok(self.solution.z().clone()), expected);
    }

    #[track_caller]
    pub fn expect_probability(&self, query: &str, expected: &BigRational) {
        self.expect(query, self.solution.probability(self.term(query)), expected);
    }

    #[track_caller]
    pub fn expect_marginal(&self, name: &str, mean: &BigRational, variance: &BigRational) {
        let found = self.unwrap(name, self.solution.marginals(&[self.term(name)])).remove(0);
        self.expect_within(&format!("the mean of {name}"), Ok(found.mean), mean, variance);
        self.expect(&format!("the variance of {name}"), Ok(found.variance), variance);
    }
}

/// Compares Z, some probabilities and some marginals with the oracle. `translate` gives a term in its variables.
pub fn expect_oracle(
    solutions: &[Solved],
    oracle: &Oracle,
    queries: &[String],
    variables: &[String],
    translate: impl Fn(&str) -> String,
) {
    let z = oracle.z();
    for solved in solutions {
        solved.expect_z(&z);
        if z.is_zero() {
            assert_eq!(kind(solved.solution.probability(solved.formula.truth(true))), Some(ErrorKind::Undefined));
        }
    }
    if z.is_zero() {
        return;
    }
    let expectation = |term: &str| oracle.times(&translate(term)).z() / &z;
    for query in queries {
        let probability = expectation(query);
        solutions.iter().for_each(|solved| solved.expect_probability(query, &probability));
    }
    for name in variables {
        let mean = expectation(name);
        let variance = expectation(&format!("(* {name} {name})")) - mean.pow(2);
        solutions.iter().for_each(|solved| solved.expect_marginal(name, &mean, &variance));
    }
}

/// Compares both modes with the oracle on one model.
pub fn expect_brute_force(model: &Model, queries: &[String], variables: &[String]) {
    expect_oracle(&Solved::both(model), &Oracle::new(model), queries, variables, str::to_string);
}

/// Compares a float solution with an exact one.
pub fn expect_agreement([exact, float]: &[Solved; 2], queries: &[String], variables: &[String]) {
    float.expect_z(&value(exact.solution.z()));
    if exact.solution.z().sign() == 0 {
        return;
    }
    for query in queries {
        float.expect_probability(query, &value(&exact.unwrap(query, exact.solution.probability(exact.term(query)))));
    }
    for name in variables {
        let marginal = exact.unwrap(name, exact.solution.marginals(&[exact.term(name)])).remove(0);
        float.expect_marginal(name, &value(&marginal.mean), &value(&marginal.variance));
    }
}

pub fn texts(list: &[&str]) -> Vec<String> {
    list.iter().map(ToString::to_string).collect()
}
