//! Computes what `solve` prints. A value that is undefined is `None`.

use std::collections::HashSet;

use mpmi::{ErrorKind, Guarantee, Number, Term};

use crate::arguments::Solve;
use crate::failure::Failure;
use crate::job::Job;
use crate::moments::{Moments, defined};
use crate::outline::Sketch;

pub struct Report {
    pub z: Number,
    pub exact: bool,
    pub guarantee: Guarantee,
    pub queries: Vec<Query>,
    pub variables: Vec<Variable>,
    pub warnings: Vec<String>,
}

pub struct Query {
    pub name: String,
    /// The formula, if it was on the command line.
    pub text: Option<String>,
    pub probability: Option<Number>,
}

pub struct Variable {
    pub name: String,
    pub moments: Moments,
    pub sketch: Option<Sketch>,
}

impl Report {
    pub fn new(job: &Job, arguments: &Solve) -> Result<Self, Failure> {
        let (mut queries, formulas) = queries(job, &arguments.query)?;
        let solution = job.solve(&arguments.inference)?;

        let terms = if arguments.no_marginals { Vec::new() } else { solution.variables() };
        job.progress.begin("marginals")?;
        let all_moments = Moments::of_all(&solution, &terms)?;
        job.progress.begin("queries")?;
        for (query, probability) in
            queries.iter_mut().zip(defined(solution.probabilities(&formulas))?.unwrap_or_default())
        {
            query.probability = Some(probability);
        }

        // A sketch needs two digits, and rounding an exact belief can take far longer than a solve in float mode.
        let sketched = match (arguments.json || terms.is_empty() || solution.z().sign() == 0, arguments.inference.exact)
        {
            (true, _) => None,
            (false, true) => job.solve_in_float(&arguments.inference),
            (false, false) => Some(solution.clone()),
        };
        let mut warnings = solution.warnings().to_vec();
        let mut variables = Vec::with_capacity(terms.len());
        for (&term, moments) in terms.iter().zip(all_moments) {
            let (name, mut sketch) = (job.formula.name(term)?, None);
            if let Some(error) = &moments.inaccuracy {
                warnings.push(format!("the mean and the variance of `{name}` are left out: {error}"));
            } else if let Some(solution) = &sketched {
                job.progress.step("densities", variables.len() as u64, terms.len() as u64)?;
                sketch = match Sketch::new(&job.formula, solution, term, &moments) {
                    Err(error) if error.kind() == ErrorKind::Inaccurate => None,
                    sketch => sketch?,
                };
            }
            variables.push(Variable { name, moments, sketch });
        }
        let z = solution.z().clone();
        Ok(Self { z, exact: arguments.inference.exact, guarantee: solution.guarantee(), queries, variables, warnings })
    }
}

/// The model's queries, and then those of the command line, which continue their numbering.
fn queries(job: &Job, texts: &[String]) -> Result<(Vec<Query>, Vec<Term>), Failure> {
    let own = job.formula.queries();
    let taken: HashSet<&String> = own.iter().map(|query| &query.0).collect();
    let free = (own.len() + 1..).map(|number| format!("query_{number}")).filter(|name| !taken.contains(name));
    let own = own.iter().map(|(name, term)| Ok((name.clone(), None, *term)));
    let added =
        texts.iter().zip(free).map(|(text, name)| Ok((name, Some(text.clone()), job.condition("--query", text)?)));
    own.chain(added)
        .map(|query| query.map(|(name, text, term)| (Query { name, text, probability: None }, term)))
        .collect()
}
