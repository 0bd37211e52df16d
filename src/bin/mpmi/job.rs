//! What the subcommands share: reading the model, solving it, and applying the evidence.

use std::io::{self, Read};
use std::mem::ManuallyDrop;
use std::sync::Arc;

use mpmi::{ErrorKind, Formula, Options, Solution, Sort, Term};

use crate::arguments::{Inference, Input};
use crate::failure::Failure;
use crate::progress::Progress;

/// Standard input is cut off beyond the library's limit on input, so that what was cut is refused.
const MOST_INPUT: usize = 2 << 30;
/// How many bytes of standard input are read between two looks at the limits.
const BLOCK: usize = 1 << 20;

pub struct Job {
    pub formula: ManuallyDrop<Formula>,
    pub options: Options,
    pub progress: Arc<Progress>,
}

impl Drop for Job {
    fn drop(&mut self) {
        self.progress.hide();
    }
}

impl Job {
    /// Reads the model.
    pub fn start(input: &Input, inference: Option<&Inference>) -> Result<Self, Failure> {
        let mut options = Options::new();
        options.set_memory_limit(input.memory_limit);
        if let Some(inference) = inference {
            options.set_exact(inference.exact).set_threads(inference.threads);
            inference.tolerance.map(|tolerance| options.set_tolerance(tolerance)).transpose()?;
        }
        let progress = Progress::start(input.time_limit, &mut options);
        let formula = read(input, &options, &progress).inspect_err(|_| progress.hide())?;
        if input.point_masses {
            formula.set_point_masses(true);
        }
        let job = Self { formula: ManuallyDrop::new(formula), options, progress };
        job.progress.begin("working")?;
        Ok(job)
    }

    /// Prints the warnings about the model's files on standard error.
    pub fn warn_of_input(&self) {
        self.formula.warnings().iter().for_each(|warning| self.progress.warn(warning));
    }

    /// The variable that the argument of `flag` names.
    pub fn variable(&self, flag: &str, name: &str) -> Result<Term, Failure> {
        let variable = self.formula.find(name).or_else(|| self.formula.find(name.trim()));
        variable.ok_or_else(|| Failure::Placed(format!("{flag}: the model has no variable `{name}`")))
    }

    /// The Boolean term that is the argument of `flag`.
    pub fn condition(&self, flag: &str, text: &str) -> Result<Term, Failure> {
        let place = format!("{flag} '{text:.60}'");
        let term = self.formula.parse_term(text).map_err(|error| Failure::at(&place, error))?;
        if self.formula.sort(term)? != Sort::Bool {
            return Err(Failure::Placed(format!("{place}: expected a Bool term, such as (< x 1)")));
        }
        Ok(term)
    }

    /// Solves the model, and conditions it on the evidence. Mistakes in the evidence are found before the work starts.
    pub fn solve(&self, inference: &Inference) -> Result<ManuallyDrop<Solution>, Failure> {
        self.solve_with(&self.options, inference)
    }

    /// Like [`Self::solve`], in float mode whatever the arguments say; `None` if that mode refuses the model.
    pub fn solve_in_float(&self, inference: &Inference) -> Option<ManuallyDrop<Solution>> {
        self.solve_with(self.options.clone().set_exact(false), inference).ok()
    }

    fn solve_with(&self, options: &Options, inference: &Inference) -> Result<ManuallyDrop<Solution>, Failure> {
        let observed = inference.observe.iter().map(|(name, _)| self.variable("--observe", name));
        let observed: Vec<Term> = observed.collect::<Result<_, _>>()?;
        let given = inference.given.iter().map(|text| self.condition("--given", text));
        let given: Vec<Term> = given.collect::<Result<_, _>>()?;

        self.progress.begin("solving")?;
        let mut solution = self.formula.solve(options)?;
        if !observed.is_empty() {
            self.progress.begin("observing")?;
            solution = observe(&solution, &observed, &inference.observe)?;
        }
        for evidence in given {
            self.progress.begin("observing")?;
            solution = solution.given(evidence)?;
        }
        Ok(ManuallyDrop::new(solution))
    }

    /// Like [`Self::solve`], for output that has no place for warnings: the new ones go to standard error.
    pub fn solve_and_warn(&self, inference: &Inference) -> Result<ManuallyDrop<Solution>, Failure> {
        let solution = self.solve(inference)?;
        solution.warnings().iter().skip(self.formula.warnings().len()).for_each(|warning| self.progress.warn(warning));
        Ok(solution)
    }
}

/// Observes variables, each of which comes with its name and its value.
fn observe(solution: &Solution, variables: &[Term], texts: &[(String, String)]) -> Result<Solution, Failure> {
    let all: Vec<(Term, &str)> = variables.iter().zip(texts).map(|(&variable, text)| (variable, &*text.1)).collect();
    solution.observe_texts(&all).map_err(|error| {
        // A mistake lies in the last observation of the shortest run that fails in the same way.
        let is_mistake = matches!(error.kind(), ErrorKind::Invalid | ErrorKind::Unsupported);
        if !is_mistake && all.len() > 1 {
            return Failure::at("--observe", error);
        }
        let is_sound = |&count: &usize| {
            !solution.observe_texts(&all[..count]).is_err_and(|own| own.to_string() == error.to_string())
        };
        let (name, value) = &texts[Vec::from_iter(1..all.len()).partition_point(is_sound)];
        Failure::at(&format!("--observe {name}={value}"), error)
    })
}

fn read(input: &Input, options: &Options, progress: &Progress) -> Result<Formula, Failure> {
    if !input.is_standard_input() {
        return Formula::read(&input.model, options).map_err(|error| Failure::at("", error));
    }
    let (mut bytes, failure) = (Vec::new(), |cause: String| Failure::Placed(format!("{}: {cause}", input.name())));
    while bytes.len() <= MOST_INPUT {
        bytes.try_reserve(BLOCK).map_err(|_| failure("there is not enough memory for this input".into()))?;
        let count =
            io::stdin().take(BLOCK as u64).read_to_end(&mut bytes).map_err(|error| failure(error.to_string()))?;
        if input.memory_limit.is_some_and(|limit| bytes.len() > limit) {
            return Err(failure("the memory limit is too low for this input".into()));
        }
        progress.begin("reading")?;
        if count < BLOCK {
            break;
        }
    }
    Formula::parse(&bytes, options).map_err(|error| Failure::at(&input.name(), error))
}
