//! Prints a report as tables for people to read.

use std::io::{self, Write};

use mpmi::Number;
use unicode_width::UnicodeWidthStr;

use crate::report::{Query, Report, Variable};
use crate::text::{or_undefined, printable, rounded, significant, to_scale};

/// The significant digits of Z, and of all other values.
const Z_DIGITS: usize = 10;
const DIGITS: usize = 7;
/// A longer cell sticks out instead of widening its column, so that one long name does not pad a million rows.
const WIDEST_COLUMN: usize = 40;

pub fn write(report: &Report, out: &mut impl Write) -> io::Result<()> {
    let decimal = significant(&report.z, Z_DIGITS);
    match report.exact.then(|| report.z.to_string()) {
        Some(fraction) if fraction == decimal => writeln!(out, "Z = {fraction}")?,
        Some(fraction) => writeln!(out, "Z = {fraction}  (about {decimal})")?,
        None if report.z.error() == 0.0 => writeln!(out, "Z = {decimal}")?,
        None => writeln!(
            out,
            "Z = {decimal}  (relative error about {}, {})",
            rounded(report.z.error(), 1),
            report.guarantee
        )?,
    }
    let queries = report.queries.iter().map(query_row);
    table(["query", "probability", "exact"], queries, out)?;
    let variables = report.variables.iter().map(variable_row);
    table(["variable", "mean", "variance", "from", "density", "to", "exact mean", "exact variance"], variables, out)?;
    report.warnings.iter().try_for_each(|warning| writeln!(out, "\nwarning: {}", printable(warning)))
}

fn query_row(query: &Query) -> [String; 3] {
    let label = query.text.as_ref().map_or_else(|| query.name.clone(), |text| format!("{} {text}", query.name));
    let probability = query.probability.as_ref();
    let decimal = or_undefined(probability, DIGITS);
    [printable(&label).into(), decimal, probability.map(fraction).unwrap_or_default()]
}

fn variable_row(variable: &Variable) -> [String; 8] {
    let (first, second) = (variable.moments.mean.as_ref(), variable.moments.variance.as_ref());
    let mean = match (first, second, &variable.sketch) {
        (Some(first), Some(second), _) => mean(first, second),
        // Without a variance, the sketch's width tells a mean from a trace of rounding.
        (Some(first), None, Some(sketch)) if first.to_f64().abs() < first.error() * (sketch.high - sketch.low) => {
            "0".into()
        }
        _ => or_undefined(first, DIGITS),
    };
    let variance = or_undefined(second, DIGITS);
    let [mean, variance] =
        if variable.moments.inaccuracy.is_some() { ["inaccurate"; 2].map(Into::into) } else { [mean, variance] };
    let [exact_mean, exact_variance] = [first, second].map(|moment| moment.map(fraction).unwrap_or_default());
    let [from, density, to] = variable.sketch.as_ref().map_or_else(Default::default, |sketch| {
        let end = |end| to_scale(end, sketch.high - sketch.low, 3);
        [end(sketch.low), sketch.blocks.clone(), end(sketch.high)]
    });
    [printable(&variable.name).into(), mean, variance, from, density, to, exact_mean, exact_variance]
}

/// A mean is accurate relative to the standard deviation, so it has more digits if it lies far from 0.
fn mean(mean: &Number, variance: &Number) -> String {
    let (value, deviation) = (mean.to_f64(), variance.to_f64().abs().sqrt());
    match value.abs() / deviation {
        1.0.. if value.is_normal() => to_scale(value, deviation, DIGITS),
        // Rounding may leave a trace of a mean that cancels. A Boolean's small mean is about its variance, and is real.
        ratio if ratio < mean.error().min(1e-9) && (value / variance.to_f64() - 1.0).abs() > 1e-6 => "0".into(),
        _ => significant(mean, DIGITS),
    }
}

fn fraction(number: &Number) -> String {
    if number.is_exact() { number.to_string() } else { String::new() }
}

/// Prints rows under a header, after a blank line. Columns that are empty throughout are left out.
fn table<const N: usize>(
    header: [&str; N],
    rows: impl Iterator<Item = [String; N]>,
    out: &mut impl Write,
) -> io::Result<()> {
    // Cells are printable, so one string holds them all with a line end after each.
    let (mut cells, mut widths) = (header.join("\n") + "\n", [None; N]);
    for (column, cell) in rows.flat_map(|row| row.into_iter().enumerate()) {
        if !cell.is_empty() {
            let width = Some(cell.width()).filter(|&width| width <= WIDEST_COLUMN);
            widths[column] = widths[column].max(width).max(Some(header[column].len()));
        }
        cells.extend([&cell, "\n"]);
    }
    if widths == [None; N] {
        return Ok(());
    }
    let mut line = String::new();
    writeln!(out)?;
    for (cell, column) in cells.lines().zip((0..N).cycle()) {
        if let Some(width) = widths[column] {
            line.push_str(cell);
            line.extend(std::iter::repeat_n(' ', width.saturating_sub(cell.width()) + 2));
        }
        if column == N - 1 {
            writeln!(out, "{}", line.trim_end())?;
            line.clear();
        }
    }
    Ok(())
}
