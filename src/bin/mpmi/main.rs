//! The `mpmi` command. It uses only the library's public API.
//!
//! Each subcommand computes before it prints, so that a refusal leaves standard output empty. Models and results are
//! never dropped: the process is about to end, and freeing a million messages takes time.
#![cfg_attr(not(test), warn(clippy::disallowed_methods))]

mod arguments;
mod failure;
mod generate;
mod histogram;
mod job;
mod json;
mod moments;
mod outline;
mod plot;
mod progress;
mod report;
mod sample;
mod svg;
mod table;
mod text;

use std::io::{self, BufWriter, Write};
use std::mem::ManuallyDrop;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches};

use arguments::Command;
use failure::Failure;
use job::Job;
use report::Report;

fn main() -> ExitCode {
    let matches = Command::command().subcommand(generate::subcommand()).get_matches();
    if let Some(folder) = generate::folder(&matches) {
        let Err(error) = generate::run(folder) else { return ExitCode::SUCCESS };
        text::tell(&format!("{}: {error}", folder.display()));
        return ExitCode::FAILURE;
    }
    let command = Command::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
    match failure::catching(|| run(&command, &mut out)).and_then(|()| Ok(out.flush()?)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(Failure::Output(error)) if error.kind() == io::ErrorKind::BrokenPipe => ExitCode::SUCCESS,
        Err(failure) => {
            text::tell(&failure.message(command.input()));
            ExitCode::FAILURE
        }
    }
}

fn run(command: &Command, out: &mut impl Write) -> Result<(), Failure> {
    let job = Job::start(command.input(), command.inference())?;
    if !matches!(command, Command::Solve(_)) {
        job.warn_of_input();
    }
    match command {
        Command::Solve(solve) => {
            // The report holds the warnings. Without one they may still explain the failure.
            let report = ManuallyDrop::new(Report::new(&job, solve).inspect_err(|_| job.warn_of_input())?);
            job.progress.hide();
            if solve.json { json::write(&report, out) } else { table::write(&report, out) }?;
        }
        Command::Explain { dot, .. } => {
            let explanation = ManuallyDrop::new(job.formula.explain(&job.options)?);
            job.progress.hide();
            let description = if *dot { explanation.to_dot() } else { explanation.to_string() };
            writeln!(out, "{}", description.trim_end())?;
        }
        Command::Sample(arguments) => sample::run(&job, arguments, out)?,
        Command::Plot(arguments) => plot::run(&job, arguments, out)?,
        Command::Reduce { .. } => {
            let script = ManuallyDrop::new(job.formula.reduce(&job.options)?).to_smtlib(&job.options)?;
            job.progress.hide();
            out.write_all(script.as_bytes())?;
        }
    }
    Ok(())
}
