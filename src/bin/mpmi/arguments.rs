//! The command line. The comments on the items are the help text.

use std::borrow::Cow;
use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Parser};
use mpmi::Options;

/// Weighted model integration: probabilities, marginals and samples of models over reals, integers and Booleans
#[derive(Parser)]
#[command(name = "mpmi", version)]
pub enum Command {
    /// Print Z, the probability of each query, and the mean and variance of each variable
    Solve(Solve),
    /// Show the structure that decides how long a model takes to solve
    Explain {
        #[command(flatten)]
        input: Input,
        /// Print the graph of variables and factors for Graphviz
        #[arg(long)]
        dot: bool,
    },
    /// Print independent joint samples as CSV
    Sample(Sample),
    /// Draw marginal densities and mass functions as SVG
    Plot(Plot),
    /// Print a model with the same Z that has no weight and no Booleans, as SMT-LIB
    Reduce {
        #[command(flatten)]
        input: Input,
    },
}

#[derive(Args)]
pub struct Solve {
    #[command(flatten)]
    pub input: Input,
    /// Print JSON instead of a table
    #[arg(long)]
    pub json: bool,
    /// Leave out the variables' means and variances
    #[arg(long)]
    pub no_marginals: bool,
    /// Also print the probability of this SMT-LIB formula (repeatable)
    #[arg(long, value_name = "FORMULA")]
    pub query: Vec<String>,
    #[command(flatten)]
    pub inference: Inference,
}

#[derive(Args)]
pub struct Sample {
    #[command(flatten)]
    pub input: Input,
    /// How many samples to draw
    #[arg(short = 'n', value_name = "N", default_value_t = 1000)]
    pub count: u64,
    /// The same seed gives the same samples
    #[arg(long, value_name = "S", default_value_t = 0)]
    pub seed: u64,
    #[command(flatten)]
    pub inference: Inference,
}

#[derive(Args)]
pub struct Plot {
    #[command(flatten)]
    pub input: Input,
    /// Draw this variable instead of all (repeatable)
    #[arg(long = "var", value_name = "NAME")]
    pub variables: Vec<String>,
    /// The file to write, or - for standard output
    #[arg(short, long, value_name = "FILE.svg")]
    pub output: PathBuf,
    #[command(flatten)]
    pub inference: Inference,
}

// What every subcommand takes.
#[derive(Args)]
pub struct Input {
    /// An SMT-LIB file, a density JSON file, a density folder, or - for standard input
    pub model: PathBuf,
    /// Count each equality that the model asserts, with the measure of the variables that it leaves
    #[arg(long)]
    pub point_masses: bool,
    /// Give up after this many seconds
    #[arg(long, value_name = "SECONDS", value_parser = seconds, help_heading = "Limits")]
    pub time_limit: Option<Duration>,
    /// Give up beyond this much memory, such as 500M or 4G [default: half of what there is, up to 8G]
    #[arg(long, value_name = "SIZE", value_parser = bytes, help_heading = "Limits")]
    pub memory_limit: Option<usize>,
}

// What every subcommand that solves takes.
#[derive(Args)]
pub struct Inference {
    /// Compute with fractions instead of floating point
    #[arg(long)]
    pub exact: bool,
    /// The relative error that floating point must stay within [default: 1e-9]
    #[arg(long, value_name = "T", value_parser = tolerance)]
    pub tolerance: Option<f64>,
    /// The most threads to use; 0 is one for each core
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub threads: usize,
    /// Condition on a variable's value: a decimal, a fraction, true or false (repeatable)
    #[arg(long, value_name = "NAME=VALUE", value_parser = observation, help_heading = "Evidence")]
    pub observe: Vec<(String, String)>,
    /// Condition on an SMT-LIB formula (repeatable)
    #[arg(long, value_name = "FORMULA", help_heading = "Evidence")]
    pub given: Vec<String>,
}

impl Command {
    pub fn input(&self) -> &Input {
        match self {
            Self::Solve(Solve { input, .. })
            | Self::Sample(Sample { input, .. })
            | Self::Plot(Plot { input, .. })
            | Self::Explain { input, .. }
            | Self::Reduce { input } => input,
        }
    }

    pub fn inference(&self) -> Option<&Inference> {
        match self {
            Self::Solve(Solve { inference, .. })
            | Self::Sample(Sample { inference, .. })
            | Self::Plot(Plot { inference, .. }) => Some(inference),
            Self::Explain { .. } | Self::Reduce { .. } => None,
        }
    }
}

impl Input {
    pub fn is_standard_input(&self) -> bool {
        self.model.as_os_str() == "-"
    }

    /// What messages call the model.
    pub fn name(&self) -> Cow<'_, str> {
        if self.is_standard_input() { "<stdin>".into() } else { self.model.to_string_lossy() }
    }
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let duration = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.filter(|duration| !duration.is_zero()).ok_or("write a positive number of seconds, such as 2.5")
}

fn bytes(text: &str) -> Result<usize, &'static str> {
    const HINT: &str = "write a positive number with the unit K, M, G or T, such as 500M";
    let text = text.to_ascii_uppercase();
    let text = text.strip_suffix("IB").or(text.strip_suffix('B')).unwrap_or(&text);
    let with_unit = |(unit, power)| Some(text.strip_suffix(unit)?.trim().parse::<f64>().ok()? * 1024f64.powi(power));
    let size = "KMGT".chars().zip(1..).find_map(with_unit);
    size.filter(|&size| size >= 1.0).map(|size| size as usize).ok_or(HINT)
}

fn tolerance(text: &str) -> Result<f64, Box<dyn std::error::Error + Send + Sync>> {
    let tolerance = text.parse()?;
    Options::new().set_tolerance(tolerance)?;
    Ok(tolerance)
}

/// Splits at the last `=`, since a name may hold one and a value cannot.
fn observation(text: &str) -> Result<(String, String), &'static str> {
    let parts = text.rsplit_once('=').filter(|(name, value)| !name.is_empty() && !value.trim().is_empty());
    parts.map(|(name, value)| (name.into(), value.trim().into())).ok_or("write NAME=VALUE, such as speed=0.5")
}
