//! Answers from messages. (Interface only: the bodies follow.)
#![allow(unused_variables, clippy::todo)]

use crate::{Formula, Number, Options, Result, Term};

/// A solved model. It is immutable, cheap to clone, and many threads may query it at once.
#[derive(Clone)]
pub struct Solution {}

/// The mean and variance of a variable.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Marginal {
    /// The mean; a Boolean's is its probability.
    pub mean: Number,
    /// The variance.
    pub variance: Number,
}

/// A real variable's unnormalised marginal, as a piecewise polynomial that integrates to Z.
#[derive(Clone)]
pub struct Belief {}

/// The structure of a model as the solver sees it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Explanation {
    /// How many independent parts the model has.
    pub components: usize,
    /// How many cliques the clique tree has.
    pub cliques: usize,
    /// The most variables in a clique, less one.
    pub width: usize,
    /// The most cliques on a path from a component's root to a leaf.
    pub depth: usize,
    /// The names of the reals in the costliest clique.
    pub largest_reals: Vec<String>,
    /// The names of the Booleans in the costliest clique.
    pub largest_booleans: Vec<String>,
    /// The constraints and weights that tie that clique's variables together, as short SMT-LIB text.
    pub causes: Vec<String>,
}

impl Explanation {
    /// The graph of variables and factors, for Graphviz.
    pub fn to_dot(&self) -> String {
        todo!()
    }
}

/// A readable report.
impl std::fmt::Display for Explanation {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        todo!()
    }
}

impl Formula {
    /// Computes Z, and returns the solution that answers all other queries.
    pub fn solve(&self, options: &Options) -> Result<Solution> {
        todo!()
    }
    /// Describes the model's structure without solving it.
    pub fn explain(&self, options: &Options) -> Result<Explanation> {
        todo!()
    }
}

impl Solution {
    /// The weighted model integral.
    pub fn z(&self) -> &Number {
        todo!()
    }
    /// What the user should know about this solution, such as an equality of measure zero.
    pub fn warnings(&self) -> &[String] {
        todo!()
    }
    /// The variables at the time of the solve, in the order of samples and points.
    pub fn variables(&self) -> Vec<Term> {
        todo!()
    }
    /// The parameters at the time of the solve, in the order of the gradient.
    pub fn parameters(&self) -> Vec<Term> {
        todo!()
    }
    /// The probability of any Boolean term.
    pub fn probability(&self, formula: Term) -> Result<Number> {
        todo!()
    }
    /// The probability of each Boolean term, computed in parallel.
    pub fn probabilities(&self, formulas: &[Term]) -> Result<Vec<Number>> {
        todo!()
    }
    /// The expectation of any real term; a Boolean term counts as 0 or 1, here and below.
    pub fn expectation(&self, term: Term) -> Result<Number> {
        todo!()
    }
    /// `E[term^order]`.
    pub fn moment(&self, term: Term, order: u32) -> Result<Number> {
        todo!()
    }
    /// `E[(term - mean)^order]`.
    pub fn central_moment(&self, term: Term, order: u32) -> Result<Number> {
        todo!()
    }
    /// The mean.
    pub fn mean(&self, term: Term) -> Result<Number> {
        todo!()
    }
    /// The variance.
    pub fn variance(&self, term: Term) -> Result<Number> {
        todo!()
    }
    /// The mean and variance of each variable, computed in parallel.
    pub fn marginals(&self, variables: &[Term]) -> Result<Vec<Marginal>> {
        todo!()
    }
    /// The covariance of two terms.
    pub fn covariance(&self, a: Term, b: Term) -> Result<Number> {
        todo!()
    }
    /// The normalised density at a point: one value for each variable, with Booleans as 0 and 1.
    pub fn density(&self, point: &[f64]) -> Result<Number> {
        todo!()
    }
    /// The belief of a real variable. Fails with `Unsupported` if it has no density (observed, or defined by cases).
    pub fn belief(&self, variable: Term) -> Result<Belief> {
        todo!()
    }
    /// The solution in which a Boolean term holds as well.
    pub fn given(&self, evidence: Term) -> Result<Solution> {
        todo!()
    }
    /// The solution in which a variable has a value: 0 or 1 for a Boolean. For a real, Z becomes a density.
    pub fn observe(&self, variable: Term, value: f64) -> Result<Solution> {
        todo!()
    }
    /// Like [`Self::observe`], with a decimal, a fraction, `true` or `false` in text.
    pub fn observe_text(&self, variable: Term, value: &str) -> Result<Solution> {
        todo!()
    }
    /// Fills `rows` with independent samples, each one value for each variable. Row `i` is sample `first + i` of the
    /// seed's sequence. On failure `rows` is unchanged.
    pub fn sample(&self, seed: u64, first: u64, rows: &mut [f64]) -> Result<()> {
        todo!()
    }
    /// The derivative of log |Z| by each parameter.
    pub fn gradient(&self) -> Result<Vec<Number>> {
        todo!()
    }
}

impl Belief {
    /// How many pieces there are. A gap in the support is a piece without coefficients.
    pub fn piece_count(&self) -> usize {
        todo!()
    }
    /// Breakpoint `index`, from 0 to `piece_count()`. Piece `i` lies between breakpoints `i` and `i + 1`.
    pub fn breakpoint(&self, index: usize) -> Result<Number> {
        todo!()
    }
    /// The coefficients of a piece, in rising powers of `x - breakpoint(piece)`.
    pub fn coefficients(&self, piece: usize) -> Result<Vec<Number>> {
        todo!()
    }
    /// The normalised density at `x`.
    pub fn density(&self, x: f64) -> Result<Number> {
        todo!()
    }
    /// The normalised density at each point.
    pub fn densities(&self, points: &[f64]) -> Result<Vec<f64>> {
        todo!()
    }
    /// The probability of a value of at most `x`.
    pub fn cdf(&self, x: f64) -> Result<Number> {
        todo!()
    }
    /// The least value at which the CDF reaches `probability`.
    pub fn quantile(&self, probability: f64) -> Result<f64> {
        todo!()
    }
    /// The least and the greatest possible value.
    pub fn support(&self) -> (Number, Number) {
        todo!()
    }
    /// A value at which the density is highest.
    pub fn mode(&self) -> Result<f64> {
        todo!()
    }
}
