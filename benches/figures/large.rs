//! Float mode on large models: how its cost grows, what the hardware adds, and what a query costs beside a solve.

use std::path::Path;

use mpmi::{Formula, Options, Relation, Solution};

use crate::families::{Clauses, Shape, Track};
use crate::measure::{self, duration, fastest, header, ratio, rounded, row, timed};
use crate::plot::{Figure, Panel};
use crate::{Outcome, one_thread, parse};

const LARGE: usize = 100_000;
const MEDIUM: usize = 10_000;
const SIZES: [usize; 3] = [1000, MEDIUM, LARGE];
/// Runs that are compared take this many turns each, so that a slow spell of the machine favours none.
const TURNS: usize = 3;

/// A family's name, and its model of a given size as SMT-LIB.
type Family = (&'static str, fn(usize) -> String);

const TRACK_PATH: Family = ("track-path", |size| Track::new(Shape::Path, size).to_smtlib());
const TRACK_SNOW: Family = ("track-snow", |size| Track::new(Shape::Snow, size).to_smtlib());
const GAP_STAR: Family = ("gap-star", |size| Clauses::gap(Shape::Star, size, 0).to_smtlib());

/// Solves for Z and every mean and variance, and gives those too.
fn solve_fully(formula: &Formula, options: &Options) -> mpmi::Result<(Solution, Vec<f64>)> {
    let solution = formula.solve(options)?;
    let marginals = solution.marginals(&solution.variables())?;
    let moments = marginals.iter().flat_map(|marginal| [marginal.mean.to_f64(), marginal.variance.to_f64()]);
    let results = moments.chain([solution.z().log_abs()]).collect();
    Ok((solution, results))
}

pub fn scaling() -> Outcome {
    header(&["Model", "Variables", "Time", "Growth", "Memory", "Growth"]);
    let file = Path::new(env!("CARGO_TARGET_TMPDIR")).join("scaling.smt2");
    let command = [env!("CARGO_BIN_EXE_mpmi").as_ref(), "solve".as_ref(), file.as_os_str(), "--json".as_ref()];
    let families = [TRACK_PATH, TRACK_SNOW, GAP_STAR];
    let mut panels = ["Seconds", "Peak memory in GiB"].map(|title| Panel { title: title.into(), curves: Vec::new() });
    for (name, model) in families {
        let mut best = [(f64::INFINITY, 0.0); 3];
        let models = SIZES.map(model);
        for _ in 0..TURNS {
            for (best, model) in best.iter_mut().zip(&models) {
                std::fs::write(&file, model)?;
                let (seconds, mebibytes) = measure::process(&command)?;
                *best = (seconds.min(best.0), mebibytes);
            }
        }
        let mut runs: Vec<(f64, [f64; 2])> = Vec::new();
        for (size, (seconds, mebibytes)) in SIZES.into_iter().zip(best) {
            let costs = [seconds, mebibytes / 1024.0];
            let growth = |i: usize| runs.last().map_or(String::new(), |last| ratio(costs[i], last.1[i]));
            row(&[name.into(), size.to_string(), duration(seconds), growth(0), rounded(mebibytes) + " MiB", growth(1)]);
            runs.push((size as f64, costs));
        }
        for (i, panel) in panels.iter_mut().enumerate() {
            panel.curves.push(runs.iter().map(|run| [run.0, run.1[i]]).collect());
        }
    }
    std::fs::remove_file(&file)?;
    let legend = families.map(|family| family.0);
    Ok(Figure { labels: ["Variables", "Cost"], legend: &legend, columns: 2, panels: panels.into() }
        .save("scaling.svg")?)
}

/// Times full solves under two sets of options, and compares their results.
fn side_by_side(labels: [&str; 2], options: [&Options; 2], size: usize) -> Outcome {
    header(&["Model", labels[0], labels[1], "Gain", "Results"]);
    for (name, model) in [TRACK_PATH, TRACK_SNOW] {
        let formula = parse(&model(size))?;
        let run = |options| timed(|| solve_fully(&formula, options)).map(|(seconds, solved)| (seconds, solved.1));
        let (mut slow, mut fast) = (run(options[0])?, run(options[1])?);
        for _ in 1..TURNS {
            (slow.0, fast.0) = (slow.0.min(run(options[0])?.0), fast.0.min(run(options[1])?.0));
        }
        let differences = slow.1.iter().zip(&fast.1).map(|(a, b)| ((a - b) / a).abs());
        let difference = differences.fold(0.0, f64::max);
        let results = if slow.1 == fast.1 { "identical".into() } else { format!("within {difference:.1e}") };
        row(&[format!("{name} {size}"), duration(slow.0), duration(fast.0), ratio(slow.0, fast.0), results]);
    }
    Ok(())
}

pub fn threads() -> Outcome {
    side_by_side(["1 thread", "2 threads"], [&one_thread(), Options::new().set_threads(2)], LARGE)
}

pub fn simd() -> Outcome {
    side_by_side(["Portable", "SIMD"], [one_thread().set_simd(false), &one_thread()], MEDIUM)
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
    let formula = parse(&TRACK_SNOW.1(LARGE))?;
    let (solves, solution) = solves(&formula)?;
    report(format!("One observation and one query, track-snow {LARGE}"), observation(&formula, &solution)?, solves);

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
