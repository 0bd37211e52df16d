//! The Rust API. A removed item, a changed signature or a lost trait stops this file from compiling.
#![allow(clippy::type_complexity)]

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::path::Path;
use std::time::Duration;

use mpmi::{
    Belief, BigRational, Error, ErrorKind, Explanation, Formula, Marginal, Number, Options, Relation, Result, Solution,
    Sort, Term,
};

/// Holds each method of a type against the signature before it.
macro_rules! methods {
    ($owner:ident { $($signature:ty = $($method:ident),+;)+ }) => {
        $($(const _: $signature = $owner::$method;)+)+
    };
}

/// Holds each type against the bounds in front.
macro_rules! traits {
    ($([$($bounds:tt)+] $($owner:ty),+;)+) => {
        $(const _: () = {
            const fn check<T: $($bounds)+>() {}
            $(check::<$owner>();)+
        };)+
    };
}

traits! {
    [Send + Sync + Unpin + Debug + 'static] Belief, Error, Explanation, Formula, Marginal, Number, Options, Solution;
    [Send + Sync + Copy + Debug + Eq + Hash] ErrorKind, Relation, Sort, Term;
    [Clone] Belief, Error, Explanation, Marginal, Number, Options, Solution;
    [Default] Formula, Options;
    [Display] Explanation, Number;
    [std::error::Error] Error;
}

methods!(Formula {
    fn() -> Formula = new;
    fn(&Formula) -> Formula = copy;
    fn(&'static Path, &Options) -> Result<Formula> = read;
    fn(&[u8], &Options) -> Result<Formula> = parse;
    fn(&Formula, &str, f64, f64) -> Result<Term> = real;
    fn(&Formula, &str, i64, i64) -> Result<Term> = int;
    fn(&Formula, bool) = set_point_masses;
    fn(&Formula, Term, &[Term]) -> Result<Term> = select;
    fn(&Formula, &str) -> Result<Term> = boolean, constant_text, parse_term;
    fn(&Formula, &str, f64) -> Result<Term> = parameter;
    fn(&Formula, Term, f64) -> Result<()> = set_parameter;
    fn(&Formula, Term, &str) -> Result<()> = set_parameter_text;
    fn(&Formula, Term, &BigRational) -> Result<()> = set_parameter_rational;
    fn(&Formula, f64) -> Result<Term> = constant;
    fn(&Formula, &BigRational) -> Result<Term> = constant_rational;
    fn(&Formula, i64, i64) -> Result<Term> = fraction;
    fn(&Formula, bool) -> Term = truth;
    fn(&Formula, &[Term]) -> Result<Term> = sum, product, and, or, min, max;
    fn(&Formula, Term) -> Result<Term> = neg, not, abs, floor;
    fn(&Formula, Term, Term) -> Result<Term> = add, sub, mul, div, implies, iff, xor;
    fn(&Formula, Term, u32) -> Result<Term> = pow;
    fn(&Formula, Term, Term, Term) -> Result<Term> = ite;
    fn(&Formula, Term, Relation, Term) -> Result<Term> = compare;
    fn(&Formula, &[(f64, Term)], Relation, f64) -> Result<Term> = literal;
    fn(&Formula, Term) -> Result<()> = add_constraint, add_weight;
    fn(&Formula, &[Term]) -> Result<()> = add_clause;
    fn(&Formula, Term, Term) -> Result<()> = add_literal_weight;
    fn(&Formula, &str, Term) -> Result<()> = add_query;
    fn(&Formula) -> Vec<Term> = variables, parameters;
    fn(&Formula) -> Vec<String> = warnings;
    fn(&Formula) -> Vec<(String, Term)> = queries;
    fn(&Formula, &str) -> Option<Term> = find, find_query;
    fn(&Formula, Term) -> Result<String> = name;
    fn(&Formula, Term) -> Result<Sort> = sort;
    fn(&Formula, &Options) -> Result<Solution> = solve;
    fn(&Formula, &Options) -> Result<Explanation> = explain;
    fn(&Formula, &Options) -> Result<Formula> = reduce;
    fn(&Formula, &Options) -> Result<String> = to_smtlib;
});

methods!(Options {
    fn() -> Options = new;
    fn(&mut Options, bool) -> &mut Options = set_exact, set_simd;
    fn(&mut Options, f64) -> Result<&mut Options> = set_tolerance;
    fn(&mut Options, usize) -> &mut Options = set_threads;
    fn(&mut Options, Option<Duration>) -> &mut Options = set_time_limit;
    fn(&mut Options, Option<usize>) -> &mut Options = set_memory_limit;
    fn(&mut Options, Box<dyn Fn(f64) -> bool + Send + Sync>) -> &mut Options = set_progress;
    fn(&mut Options) -> &mut Options = clear_progress;
});

methods!(Solution {
    fn(&Solution) -> &Number = z;
    fn(&Solution) -> &[String] = warnings;
    fn(&Solution) -> Vec<Term> = variables, parameters;
    fn(&Solution, Term) -> Result<Number> = probability, expectation, mean, variance;
    fn(&Solution, &[Term]) -> Result<Vec<Number>> = probabilities;
    fn(&Solution, Term, u32) -> Result<Number> = moment, central_moment;
    fn(&Solution, Term, Term) -> Result<Number> = covariance;
    fn(&Solution, &[Term]) -> Result<Vec<Marginal>> = marginals;
    fn(&Solution, &[f64]) -> Result<Number> = density;
    fn(&Solution) -> Result<Vec<Number>> = gradient;
    fn(&Solution, u64, u64, &mut [f64]) -> Result<()> = sample;
    fn(&Solution, Term) -> Result<Belief> = belief;
    fn(&Solution, Term) -> Result<Solution> = given;
    fn(&Solution, Term, f64) -> Result<Solution> = observe;
    fn(&Solution, Term, &str) -> Result<Solution> = observe_text;
    fn(&Solution, &[(Term, f64)]) -> Result<Solution> = observe_all;
    fn(&Solution, &Formula) -> Result<Solution> = update;
    fn(&Solution, Term, &BigRational) -> Result<Solution> = observe_rational;
});

methods!(Belief {
    fn(&Belief) -> Result<usize> = piece_count;
    fn(&Belief, usize) -> Result<Number> = breakpoint;
    fn(&Belief, usize) -> Result<Vec<Number>> = coefficients;
    fn(&Belief) -> Result<(Number, Number)> = support;
    fn(&Belief) -> Result<Vec<(Number, Number)>> = masses;
    fn(&Belief, f64) -> Result<Number> = density, cdf;
    fn(&Belief, &[f64]) -> Result<Vec<f64>> = densities;
    fn(&Belief, f64) -> Result<f64> = quantile;
    fn(&Belief) -> Result<f64> = mode;
});

methods!(Number {
    fn(&Number) -> f64 = to_f64, log_abs, error;
    fn(&Number) -> i32 = sign;
    fn(&Number) -> bool = is_exact;
    fn(&Number) -> String = to_decimal;
    fn(&Number) -> Option<num_rational::BigRational> = to_rational;
});

methods!(Explanation { fn(&Explanation) -> String = to_dot; });
methods!(Error { fn(&Error) -> ErrorKind = kind; });

const _: fn(Marginal) -> [Number; 2] = |m| [m.mean, m.variance];
const _: fn(&Explanation) -> [usize; 4] = |e| [e.components, e.cliques, e.width, e.depth];
const _: fn(Explanation) -> [Vec<String>; 3] = |e| [e.reals, e.booleans, e.causes];
const _: [Sort; 3] = [Sort::Real, Sort::Bool, Sort::Int];
const _: [Relation; 6] = [Relation::Lt, Relation::Le, Relation::Eq, Relation::Ne, Relation::Ge, Relation::Gt];
const _: [ErrorKind; 10] = {
    use ErrorKind::*;
    [Invalid, Io, Unsupported, Unbounded, Undefined, Inaccurate, Limit, MemoryLimit, TimeLimit, Cancelled]
};
