//! Prints joint samples as CSV, a batch at a time so that memory does not grow with their number.

use std::io::{self, IsTerminal, Write};

use mpmi::Sort;

use crate::arguments::Sample;
use crate::failure::Failure;
use crate::job::Job;
use crate::text::printable;

const VALUES_PER_BATCH: usize = 1 << 18;
/// Even a model with very many variables gets a few rows at once, for the threads to share.
const LEAST_ROWS: usize = 8;

pub fn run(job: &Job, arguments: &Sample, out: &mut impl Write) -> Result<(), Failure> {
    let solution = job.solve_and_warn(&arguments.inference)?;
    let variables = solution.variables();
    if variables.is_empty() {
        return Err(Failure::Placed(format!("{}: the model has no variables to sample", arguments.input.name())));
    }
    let sorts: Vec<Sort> = variables.iter().map(|&variable| job.formula.sort(variable)).collect::<Result<_, _>>()?;
    let on_terminal = io::stdout().is_terminal();
    let name = |&variable| job.formula.name(variable).map(|name| field(&name, on_terminal));
    let mut header = Some(variables.iter().map(name).collect::<Result<Vec<_>, _>>()?.join(","));

    let (batch, mut values, mut done) = (LEAST_ROWS.max(VALUES_PER_BATCH / sorts.len()) as u64, Vec::new(), 0);
    while header.is_some() || done < arguments.count {
        job.progress.step("sampling", done, arguments.count)?;
        let rows = batch.min(arguments.count - done);
        values.resize(rows as usize * sorts.len(), 0.0);
        solution.sample(arguments.seed, done, &mut values)?;
        done += rows;
        if on_terminal {
            job.progress.hide();
        }
        // The header waits for the first batch, which is where a model that cannot be sampled is refused.
        header.take().map(|header| writeln!(out, "{header}")).transpose()?;
        values.chunks(sorts.len()).try_for_each(|row| write_row(row, &sorts, out))?;
    }
    Ok(())
}

fn write_row(row: &[f64], sorts: &[Sort], out: &mut impl Write) -> io::Result<()> {
    let mut buffer = zmij::Buffer::new();
    for (column, (&value, &sort)) in row.iter().zip(sorts).enumerate() {
        let text = match (sort, value) {
            (Sort::Bool, 0.0) => "0",
            (Sort::Bool, _) => "1",
            (Sort::Int, _) => &format!("{value:.0}"),
            _ => buffer.format(value),
        };
        out.write_all(text.as_bytes())?;
        out.write_all(if column + 1 < row.len() { b"," } else { b"\n" })?;
    }
    Ok(())
}

/// A name as a field of RFC 4180. One that a spreadsheet would run as a formula gets an apostrophe in front.
fn field(name: &str, on_terminal: bool) -> String {
    let name = if on_terminal { printable(name) } else { name.into() };
    let guard = if name.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    if name.contains(|c: char| matches!(c, ',' | ';' | '"') || c.is_whitespace()) {
        format!("\"{guard}{}\"", name.replace('"', "\"\""))
    } else {
        format!("{guard}{name}")
    }
}
