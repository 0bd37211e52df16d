//! Float mode on large models: how its cost grows, what the hardware adds, and what a query costs beside a solve.

use std::path::Path;
use std::time::Instant;

use mpmi::{Formula, Options, Relation, Solution};

use crate::families::{Clauses, Shape, Track};
use crate::measure::{self, duration, fastest, header, ratio, rounded, row, timed};
use crate::{Outcome, chains, one_thread, parse};

const MEDIUM: usize = 10_000;
/// Runs that are compared take this many turns each, so that a slow spell of the machine favours none.
const TURNS: usize = 3;
/// A command that takes more seconds than this runs only once.
const LONG: f64 = 10.0;

/// A family's name, and its model of a given size as SMT-LIB.
type Family = (&'static str, fn(usize) -> String);

const TRACK_PATH: Family = ("track-path", |size| Track::new(Shape::Path, size).to_smtlib());
const TRACK_SNOW: Family = ("track-snow", |size| Track::new(Shape::Snow, size).to_smtlib());
const TRACK_STAR: Family = ("track-star", |size| Track::new(Shape::Star, size).to_smtlib());
const VOLATILITY: Family = ("volatility", chains::volatility);
const GAP_STAR: Family = ("gap-star", |size| Clauses::gap(Shape::Star, size, 0).to_smtlib());

/// Solves for Z and every mean and variance, and gives those too.
fn solve_fully(formula: &Formula, options: &Options) -> mpmi::Result<(Solution, Vec<f64>)> {
    let solution = formula.solve(options)?;
    let marginals = solution.marginals(&solution.variables())?;
    let moments = marginals.iter().flat_map(|marginal| [marginal.mean.to_f64(), marginal.variance.to_f64()]);
    let results = moments.chain([solution.z().log_abs()]).collect();
    Ok((solution, results))
}

/// The seconds and the peak mebibytes of the command on each model, with its flags.
fn in_turns(runs: &[(String, &[&str])]) -> Outcome<Vec<[f64; 2]>> {
    let file = Path::new(env!("CARGO_TARGET_TMPDIR")).join("model.smt2");
    let mut best: Vec<Option<[f64; 2]>> = vec![None; runs.len()];
    for _ in 0..TURNS {
        for (best, (model, flags)) in
            best.iter_mut().zip(runs).filter(|(best, _)| best.is_none_or(|best| best[0] < LONG))
        {
            std::fs::write(&file, model)?;
            let command = [env!("CARGO_BIN_EXE_mpmi"), "solve", "--json", "--threads", "1"];
            let command = command.iter().chain(*flags).map(AsRef::as_ref).chain([file.as_os_str()]);
            let (seconds, mebibytes) = measure::process(&Vec::from_iter(command))?;
            *best = Some([best.map_or(seconds, |best| best[0].min(seconds)), mebibytes]);
        }
    }
    std::fs::remove_file(&file)?;
    Ok(best.into_iter().flatten().collect())
}

/// Prints a family's costs at some sizes.
fn growth((name, model): Family, sizes: &[usize]) -> Outcome {
    let costs = in_turns(&Vec::from_iter(sizes.iter().map(|&size| (model(size), &[][..]))))?;
    for (index, (size, &[seconds, mebibytes])) in sizes.iter().zip(&costs).enumerate() {
        let growth =
            |i: usize| index.checked_sub(1).map_or(String::new(), |last| ratio(costs[index][i], costs[last][i]));
        row(&[name.into(), size.to_string(), duration(seconds), growth(0), rounded(mebibytes) + " MiB", growth(1)]);
    }
    Ok(())
}

const GROWTH: [&str; 6] = ["Model", "Size", "Time", "Growth", "Memory", "Growth"];

pub fn scaling() -> Outcome {
    header(&GROWTH);
    growth(TRACK_STAR, &[300, 3000])?;
    [TRACK_PATH, TRACK_SNOW, GAP_STAR].into_iter().try_for_each(|family| growth(family, &[1000, MEDIUM, 100_000]))
}

pub fn million() -> Outcome {
    header(&GROWTH);
    growth(TRACK_PATH, &[1_000_000])
}

pub fn chains() -> Outcome {
    header(&GROWTH);
    let series: [Family; 4] =
        [("level", chains::level), ("signs", chains::signs), ("corridor", chains::corridor), VOLATILITY];
    for family in [TRACK_PATH].into_iter().chain(series) {
        growth(family, &[500, 5000])?;
    }
    growth(("walk", chains::walk), &[1000, MEDIUM])?;
    growth(("one-hot", chains::one_hot), &[100, 1000])
}

pub fn tolerance() -> Outcome {
    header(&["Model", "1e-9", "1e-6", "Share", "1e-3", "Share"]);
    let flags = ["1e-9", "1e-6", "1e-3"].map(|tolerance| ["--tolerance", tolerance]);
    for ((name, model), size) in [(TRACK_PATH, 1000), (("walk", chains::walk), 1000), (VOLATILITY, 500)] {
        let costs = in_turns(&flags.each_ref().map(|flags| (model(size), &flags[..])))?;
        let looser = costs[1..].iter().flat_map(|own| [duration(own[0]), ratio(own[0], costs[0][0])]);
        row(&Vec::from_iter([format!("{name} {size}"), duration(costs[0][0])].into_iter().chain(looser)));
    }
    Ok(())
}

/// Times full solves by a clock under two sets of options, and compares their results.
fn side_by_side(labels: [&str; 2], options: [&Options; 2], clock: impl Fn() -> f64) -> Outcome {
    header(&["Model", labels[0], labels[1], "Gain", "Results"]);
    for (name, model) in [TRACK_PATH, TRACK_SNOW] {
        let formula = parse(&model(MEDIUM))?;
        let run = |options| {
            let start = clock();
            solve_fully(&formula, options).map(|solved| (clock() - start, solved.1))
        };
        let (mut slow, mut fast) = (run(options[0])?, run(options[1])?);
        for _ in 1..TURNS {
            (slow.0, fast.0) = (slow.0.min(run(options[0])?.0), fast.0.min(run(options[1])?.0));
        }
        let differences = slow.1.iter().zip(&fast.1).map(|(a, b)| ((a - b) / a).abs());
        let difference = differences.fold(0.0, f64::max);
        let results = if slow.1 == fast.1 { "identical".into() } else { format!("within {difference:.1e}") };
        row(&[format!("{name} {MEDIUM}"), duration(slow.0), duration(fast.0), ratio(slow.0, fast.0), results]);
    }
    Ok(())
}

pub fn threads() -> Outcome {
    let start = Instant::now();
    side_by_side(["1 thread", "2 threads"], [&one_thread(), Options::new().set_threads(2)], || {
        start.elapsed().as_secs_f64()
    })
}

pub fn simd() -> Outcome {
    side_by_side(["Portable", "SIMD"], [one_thread().set_simd(false), &one_thread()], measure::clock)
}

pub fn queries() -> Outcome {
    header(&["Operation", "Time", "Z alone", "Ratio", "Full solve", "Ratio"]);
    let report = |operation: String, seconds: f64, [alone, full]: [f64; 2]| {
        row(&[
            operation,
            duration(seconds),
            duration(alone),
            ratio(seconds, alone),
            duration(full),
            ratio(seconds, full),
        ]);
    };
    let formula = parse(&TRACK_SNOW.1(MEDIUM))?;
    let (solves, solution) = solves(&formula)?;
    report(format!("One observation and one query, track-snow {MEDIUM}"), observation(&formula, &solution)?, solves);

    for (name, model) in [TRACK_PATH, TRACK_SNOW] {
        const SAMPLES: usize = 100;
        let formula = parse(&model(MEDIUM))?;
        let (solves, solution) = self::solves(&formula)?;
        let mut rows = vec![0.0; SAMPLES * MEDIUM];
        let first = timed(|| solution.sample(1, 0, &mut rows[..MEDIUM]))?.0;
        report(format!("The first sample, {name} {MEDIUM}"), first, solves);
        let further = timed(|| solution.sample(1, 1, &mut rows))?.0 / SAMPLES as f64;
        report(format!("Each of {SAMPLES} more samples, {name} {MEDIUM}"), further, solves);

        for (index, variable) in formula.variables().into_iter().enumerate() {
            let slope = formula.mul(formula.parameter(&format!("p{index}"), 0.5)?, variable)?;
            formula.add_weight(formula.add(formula.constant(1.0)?, slope)?)?;
        }
        let gradient = fastest(2.0, || {
            let solution = formula.solve(&one_thread())?;
            timed(|| solution.gradient())
        })?;
        report(format!("The gradient by {MEDIUM} parameters, {name} {MEDIUM}"), gradient.0, self::solves(&formula)?.0);
    }
    Ok(())
}

/// The seconds for Z alone and for a full solve, and a solution that has computed only Z.
fn solves(formula: &Formula) -> Outcome<([f64; 2], Solution)> {
    let full = fastest(1.0, || Ok((timed(|| solve_fully(formula, &one_thread()))?.0, ())))?.0;
    let (alone, solution) = fastest(1.0, || timed(|| formula.solve(&one_thread())))?;
    Ok(([alone, full], solution))
}

/// The mean seconds to observe a leaf and ask about a leaf far from it.
fn observation(formula: &Formula, solution: &Solution) -> Outcome<f64> {
    const PAIRS: usize = 10;
    let variables = formula.variables();
    let leaves = &variables[variables.len() / 3 + 1..];
    let mut seconds = 0.0;
    for pair in 0..PAIRS {
        let [observed, asked] = [pair, pair + PAIRS].map(|index| leaves[index * leaves.len() / (2 * PAIRS)]);
        let value = solution.belief(observed)?.quantile(0.5)?;
        let query = formula.literal(&[(1.0, asked)], Relation::Lt, 0.5)?;
        seconds += timed(|| solution.observe(observed, value)?.probability(query))?.0;
    }
    Ok(seconds / PAIRS as f64)
}
