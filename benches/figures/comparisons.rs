//! The solver beside two others: the paper's competitor SMI, and message passing on a fixed grid.

use std::f64::consts::FRAC_2_PI;

use mpmi::Formula;

use crate::families::{Clauses, Shape, Track};
use crate::measure::{clock, duration, fastest, header, ratio, row, timed};
use crate::plot::{Figure, Panel};
use crate::{Outcome, grid, one_thread, parse, smi};

const QUERIES: usize = 100;
/// The seconds after which SMI starts no further query on a model.
const SMI_LIMIT: f64 = 10.0;

/// The seconds from the start until each query is answered, and the answers.
fn answer_queries(formula: &Formula, exact: bool) -> Outcome<(Vec<f64>, Vec<String>)> {
    let queries = formula.queries();
    let run = || {
        let start = clock();
        let solution = formula.solve(one_thread().set_exact(exact))?;
        let (mut times, mut answers) = (Vec::new(), Vec::new());
        for query in &queries {
            answers.push(solution.probability(query.1)?);
            times.push(clock() - start);
        }
        Ok((times[QUERIES - 1], (times, answers.iter().map(ToString::to_string).collect())))
    };
    Ok(fastest(0.5, run)?.1)
}

/// The same times for SMI, whose answers must be exact mode's.
fn search_queries(model: &Clauses, expected: &[String]) -> Vec<f64> {
    let start = clock();
    let z = smi::volume(model, None);
    let in_time = model.queries.iter().zip(expected).take_while(|_| clock() - start < SMI_LIMIT);
    let answer = |(query, expected): (_, &String)| {
        assert_eq!((smi::volume(model, Some(query)) / &z).to_string(), *expected);
        clock() - start
    };
    in_time.map(answer).collect()
}

pub fn smi() -> Outcome {
    header(&["Model", "SMI", "Exact", "Gain", "Float", "Gain"]);
    let mut panels = Vec::new();
    for shape in Shape::ALL {
        for size in [10, 20, 30] {
            let (model, title) = (Clauses::gap(shape, size, QUERIES), format!("gap-{} {size}", shape.name()));
            let formula = parse(&model.to_smtlib())?;
            let (exact, answers) = answer_queries(&formula, true)?;
            let (float, search) = (answer_queries(&formula, false)?.0, search_queries(&model, &answers));
            let last = search.len().checked_sub(1).ok_or("SMI answered no query in time")?;
            let note = if search.len() < QUERIES {
                format!(", out of time after {} queries", last + 1)
            } else {
                String::new()
            };
            let [exact_gain, float_gain] = [&exact, &float].map(|times| ratio(search[last], times[last]));
            let [search_time, exact_time, float_time] = [&search, &exact, &float].map(|times| duration(times[last]));
            row(&[format!("{title}{note}"), search_time, exact_time, exact_gain, float_time, float_gain]);
            let curve =
                |times: Vec<f64>| times.into_iter().zip(1..).map(|(time, count)| [f64::from(count), time]).collect();
            panels.push(Panel { title, curves: [float, exact, search].map(curve).into() });
        }
    }
    let legend = &["Float mode", "Exact mode", "SMI"];
    Ok(Figure { labels: ["Queries", "Cumulative seconds"], legend, columns: 3, panels }.save("smi.svg")?)
}

pub fn grid() -> Outcome {
    const GAP: usize = 100;
    const TRACK: usize = 16;
    header(&["Model", "Method", "Time", "Error of Z"]);
    // The volume is twice the share of alternating permutations, which this formula gives to within 3^-GAP.
    let gap_log_z = (4.0 * FRAC_2_PI.powi(GAP as i32 + 1)).ln();
    let gap_formula = parse(&Clauses::gap(Shape::Path, GAP, 0).to_smtlib())?;
    let track = Track::new(Shape::Path, TRACK);
    let track_formula = parse(&track.to_smtlib())?;
    let track_log_z = track_formula.solve(one_thread().set_exact(true))?.z().log_abs();
    let panels = vec![
        error_against_time(format!("gap-path {GAP}"), &gap_formula, gap_log_z, |cells| grid::gap(GAP, cells))?,
        error_against_time(format!("track-path {TRACK}"), &track_formula, track_log_z, |cells| {
            grid::track(&track, cells)
        })?,
    ];
    let legend = &["Float mode", "Fixed grid"];
    Ok(Figure { labels: ["Seconds", "Relative error of Z"], legend, columns: 2, panels }.save("grid.svg")?)
}

fn error_against_time(title: String, formula: &Formula, log_z: f64, on_grid: impl Fn(usize) -> f64) -> Outcome<Panel> {
    let point = |method: String, solve: &dyn Fn() -> mpmi::Result<f64>| -> Outcome<[f64; 2]> {
        let (seconds, result) = fastest(0.3, || timed(solve))?;
        // A difference of logarithms cannot show less than their own rounding.
        let error = (result - log_z).exp_m1().abs().max(f64::EPSILON * log_z.abs());
        row(&[title.clone(), method, duration(seconds), format!("{error:.1e}")]);
        Ok([seconds, error])
    };
    let float = [1e-3, 1e-6, 1e-9, 1e-12].into_iter().map(|tolerance| {
        let options = one_thread().set_tolerance(tolerance)?.clone();
        point(format!("tolerance {tolerance:e}"), &|| Ok(formula.solve(&options)?.z().log_abs()))
    });
    let grid = [1 << 6, 1 << 10, 1 << 12, 1 << 14, 1 << 18]
        .into_iter()
        .map(|cells| point(format!("{cells} cells"), &|| Ok(on_grid(cells))));
    let curves = vec![float.collect::<Outcome<_>>()?, grid.collect::<Outcome<_>>()?];
    Ok(Panel { title, curves })
}
