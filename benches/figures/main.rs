//! Measures the figures of docs/performance.md, prints its tables and redraws its plots.
//!
//! `cargo bench` runs every section, and `cargo bench -- NAME...` the named ones.

mod chains;
mod comparisons;
mod families;
mod grid;
mod integers;
mod large;
mod loops;
mod measure;
mod plot;
mod smi;

use mpmi::{Formula, Options};

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;
type Section = (&'static str, fn() -> Outcome);

const SECTIONS: [Section; 11] = [
    ("scaling", large::scaling),
    ("million", large::million),
    ("chains", large::chains),
    ("tolerance", large::tolerance),
    ("threads", large::threads),
    ("simd", large::simd),
    ("queries", large::queries),
    ("loops", loops::compare),
    ("smi", comparisons::smi),
    ("grid", comparisons::grid),
    ("integers", integers::compare),
];

fn parse(smtlib: &str) -> mpmi::Result<Formula> {
    Formula::parse(smtlib.as_bytes(), &Options::new())
}

fn one_thread() -> Options {
    Options::new().set_threads(1).clone()
}

fn main() -> Outcome {
    let mut arguments: Vec<String> = std::env::args().skip(1).collect();
    if arguments.first().is_some_and(|first| first == measure::LAUNCH) {
        return measure::launch(&arguments[1..]);
    }
    // `cargo test --all-targets` runs an unoptimised build without this flag, and must not redraw the plots.
    if arguments.extract_if(.., |argument| argument == "--bench").count() == 0 {
        return Ok(());
    }
    let names = SECTIONS.map(|section| section.0);
    if let Some(unknown) = arguments.iter().find(|argument| !names.contains(&argument.as_str())) {
        return Err(format!("there is no section `{unknown}`; choose from {}", names.join(", ")).into());
    }
    for (name, section) in SECTIONS {
        if arguments.is_empty() || arguments.iter().any(|argument| argument == name) {
            println!("\n## {name}\n");
            section()?;
        }
    }
    Ok(())
}
