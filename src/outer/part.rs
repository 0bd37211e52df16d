//! A connected part of a model that the outer rule integrates, and the questions that it answers.

use std::sync::{Arc, OnceLock};

use super::inner::Moments;
use super::integral::{Case, Integral};
use super::layout::{Layout, MOST_SHARED, layouts};
use super::moments::{Functions, Spread};
use super::sample::Sampler;
use super::weight::Problem;
use crate::arithmetic::Wide;
use crate::error::{Error, ErrorKind, Result, fail};
use crate::model::{Id, Set, Sort, Terms, Var};
use crate::piecewise::Scalar;
use crate::piecewise::float::{Estimate, Marks};
use crate::rewrite;
use crate::runtime::Control;
use crate::tape::{Expr, Unary};

pub struct Part {
    pub problem: Problem,
    /// The ways to integrate it, in the order in which they are tried, and the outcomes of those that have been.
    layouts: Vec<Layout>,
    integrals: Vec<OnceLock<Result<Arc<Integral>>>>,
    marginals: OnceLock<Vec<Spread>>,
    sampler: OnceLock<Sampler>,
}

/// What a part's first layout looks like.
#[derive(Clone)]
pub struct Shape {
    pub shared: Vec<Var>,
    pub gaussian: usize,
    pub booleans: usize,
    pub locals: usize,
    /// Whether some of those are tied to each other.
    pub has_chains: bool,
    pub cases: usize,
}

/// Whether an error says no more than that one way has failed.
fn is_declined(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::Inaccurate | ErrorKind::Limit)
}

impl Part {
    /// The part with its layouts; `None` if it has too many shared reals.
    pub fn new(problem: Problem, control: &Control) -> Result<Option<Self>> {
        let layouts = layouts(&problem, control)?;
        // Where there is a choice, each is first tried in a hurry.
        let integrals = (0..layouts.len() * layouts.len().min(2)).map(|_| OnceLock::new()).collect();
        Ok((!layouts.is_empty()).then(|| Self {
            problem,
            layouts,
            integrals,
            marginals: OnceLock::new(),
            sampler: OnceLock::new(),
        }))
    }

    /// The part of a changed problem, which must have one.
    pub(super) fn of(problem: Problem, control: &Control) -> Result<Self> {
        Self::new(problem, control)?.ok_or_else(|| {
            let message = format!("the query ties more than {MOST_SHARED} reals together; ask about fewer at a time");
            Error::new(ErrorKind::Limit, message)
        })
    }

    pub fn shape(&self) -> Shape {
        let cases = &self.layouts[0];
        let Some((weight, roles)) = cases.iter().max_by_key(|case| case.1.shared.len()) else {
            return Shape { shared: Vec::new(), gaussian: 0, booleans: 0, locals: 0, has_chains: false, cases: 0 };
        };
        Shape {
            shared: roles.shared.iter().map(|real| weight.names[real]).collect(),
            gaussian: roles.gaussian.len(),
            booleans: roles.booleans.len(),
            locals: roles.locals.len(),
            has_chains: Set::from_iter(roles.locals.iter().map(|real| roles.groups[real])).len() < roles.locals.len(),
            cases: cases.len(),
        }
    }

    /// The first answer within the tolerance that a layout gives, or else the best.
    fn ask<T>(&self, control: &Control, question: impl Fn(&Arc<Integral>) -> Result<(T, f64)>) -> Result<T> {
        let (mut best, mut failure) = (None::<(T, f64)>, None);
        for (place, (layout, known)) in self.layouts.iter().cycle().zip(&self.integrals).enumerate() {
            let is_lifted = layout.iter().any(|case| !case.0.lifted.is_empty());
            // Patience does not help where no lattice has run out of nodes.
            let hurried = place.checked_sub(self.layouts.len()).and_then(|first| self.integrals[first].get());
            if hurried.is_some_and(|own| is_lifted || own.as_ref().is_err_and(|error| error.kind() == ErrorKind::Limit))
            {
                continue;
            }
            if known.get().is_none() {
                match Integral::new(
                    &self.problem,
                    layout,
                    place + self.layouts.len() < self.integrals.len(),
                    &control.aside(),
                ) {
                    Err(error) if is_lifted && error.kind() == ErrorKind::Unbounded => {
                        _ = known.set(Err(Error::new(
                            ErrorKind::Limit,
                            "only their bounds keep some reals finite; give them proper priors",
                        )));
                    }
                    Err(error) if !is_declined(&error) => return Err(error),
                    outcome => _ = known.set(outcome.map(Arc::new)),
                }
            }
            match known.get().expect("has been set").clone().and_then(|integral| question(&integral)) {
                Ok((answer, error)) if error <= control.options().tolerance => return Ok(answer),
                Ok(answer) => best = Some(best.filter(|best| best.1 <= answer.1).unwrap_or(answer)),
                Err(error) if is_declined(&error) => {
                    failure = failure.filter(|own: &(Error, bool)| !own.1).or(Some((error, is_lifted)))
                }
                Err(error) => return Err(error),
            }
        }
        best.map(|best| best.0).ok_or_else(|| failure.expect("there is a layout").0)
    }

    pub(super) fn integral(&self, control: &Control) -> Result<Arc<Integral>> {
        self.ask(control, |integral| Ok((integral.clone(), integral.error)))
    }

    pub fn z(&self, control: &Control) -> Result<Estimate> {
        Ok(self.integral(control)?.z)
    }

    /// Whether there is known to be no mode but those that were found.
    pub fn is_log_concave(&self) -> bool {
        self.integrals.iter().find_map(|known| known.get()?.as_ref().ok()).is_some_and(|own| own.is_log_concave)
    }

    fn moments(
        &self,
        functions: impl Functions + Copy,
        has_variances: bool,
        control: &Control,
    ) -> Result<Option<Vec<Spread>>> {
        self.ask(control, |integral| {
            let spreads = integral.moments(functions, has_variances, control)?;
            if integral.has_lifted_bounds() && spreads.iter().flatten().any(|own| own.is_missing) {
                fail!(
                    Inaccurate,
                    "a moment exists only thanks to bounds that lie far out; give the reals proper priors"
                );
            }
            let errors = spreads.iter().flatten().filter(|own| !own.is_missing).map(|own| own.error);
            let error = errors.fold(0.0, f64::max);
            Ok((spreads, error))
        })
    }

    /// The moments of a variable. Those of all variables are found together, and kept.
    pub fn marginal(&self, variable: Var, control: &Control) -> Result<Spread> {
        if self.marginals.get().is_none() {
            let roots = Vec::from_iter(self.problem.variables.iter().map(|&own| self.problem.terms.of(own)));
            let Some(all) = self.spreads(&self.problem.terms, &roots, control)? else {
                fail!(Limit, "a real depends on too many Booleans for its moments");
            };
            self.marginals.get_or_init(|| all);
        }
        let place = self.problem.variables.binary_search(&variable).expect("holds the variable");
        Ok(self.marginals.get().expect("has been set")[place])
    }

    /// The moments of some terms, if the inner model gives them at each node.
    pub fn spreads(&self, terms: &Terms, roots: &[Id], control: &Control) -> Result<Option<Vec<Spread>>> {
        let functions = |case: &Case, moments: &mut Moments| {
            converted(case, moments, terms, roots, control)?.into_iter().map(|own| moments.centred(own)).collect()
        };
        self.moments(functions, true, control)
    }

    /// The expectation of a term in the variables of some parts.
    pub fn expectation(parts: &[&Self], terms: &Terms, term: Id, control: &Control) -> Result<Estimate> {
        let missing =
            || Error::new(ErrorKind::Undefined, format!("the expectation of {} does not exist", terms.show(term)));
        let functions = |case: &Case, moments: &mut Moments| {
            let expr = converted(case, moments, terms, &[term], control)?[0];
            // The deviation is a scale for a mean that cancels at every node.
            let is_linear =
                terms.traits(term).degree <= 1 && !terms.traits(term).is_smooth && !terms.traits(term).has_ite;
            let both = if is_linear && terms.sort(term) == Sort::Real { moments.both(expr)? } else { None };
            let Some(mean) = both.map_or_else(|| moments.mean(expr), |both| Ok(Some(both[0])))? else {
                return Ok(None);
            };
            let parts =
                [moments.graph.apply(Unary::Abs, mean), both.map_or(Expr::ZERO, |both| moments.graph.sqrt(both[1]))];
            Ok(Some(vec![[mean, moments.graph.total(&parts)]]))
        };
        if let [only] = parts
            && let Some(&[Spread { mean, variance, error, is_missing }]) =
                only.moments(functions, false, control)?.as_deref()
        {
            let marks = Marks { absolute: false, negative: mean.high * mean.high < 0.99 * variance };
            if is_missing {
                return Err(missing());
            } else if error <= control.options().tolerance && variance > 1e-200 {
                let error = error * variance.sqrt() + f64::EPSILON * mean.high.abs();
                return Ok(Estimate { value: mean.high.into(), error: error.into(), marks });
            }
        }
        // Any other term becomes a factor, with modes and limits of its own.
        let mut problem = Problem {
            terms: terms.clone(),
            variables: Vec::new(),
            factors: Vec::new(),
            is_query: true,
            ..parts[0].problem.clone()
        };
        let mut whole = Estimate { value: Wide::ONE, ..Estimate::ZERO };
        for part in parts {
            problem.variables.extend(&part.problem.variables);
            problem.factors.extend(&part.problem.factors);
            whole = whole.times(&part.z(control)?);
        }
        problem.variables.sort_unstable();
        match terms.sort(term) {
            Sort::Bool => problem.factors.extend(rewrite::take_apart(&mut problem.terms, &[term], control)?),
            Sort::Real => problem.factors.push(term),
        }
        match Self::of(problem, control)?.z(control) {
            Err(error) if error.kind() == ErrorKind::Unbounded => Err(missing()),
            outcome => Ok(outcome?.over(&whole)),
        }
    }

    /// The derivative of log Z by each parameter, with an error against the mean size of its terms.
    pub fn gradient(&self, control: &Control) -> Result<Vec<Spread>> {
        let functions = |case: &Case, moments: &mut Moments| {
            let inputs = Vec::from_iter(case.weight.parameters.iter().map(|parameter| parameter.0));
            let total = moments.graph.total(&case.inner.logs);
            let slopes = moments.graph.derivatives(total, &inputs, control)?;
            Ok(Some(slopes.into_iter().map(|slope| [slope, moments.graph.apply(Unary::Abs, slope)]).collect()))
        };
        let varying = Self::of(Problem { varies: true, ..self.problem.clone() }, control)?;
        Ok(varying.moments(functions, false, control)?.expect("the regions decide all comparisons"))
    }

    /// For each source of uniform numbers, the values of the part's variables.
    pub fn draw(&self, uniforms: &mut [impl FnMut() -> f64], control: &Control) -> Result<Vec<Vec<f64>>> {
        self.sampler(control)?.draw(&*self.integral(control)?, uniforms, control)
    }

    pub fn prepare_samples(&self, control: &Control) -> Result<()> {
        self.sampler(control).map(drop)
    }

    fn sampler(&self, control: &Control) -> Result<&Sampler> {
        if let Some(sampler) = self.sampler.get() {
            return Ok(sampler);
        }
        let sampler = Sampler::new(&*self.integral(control)?, &self.problem, control)?;
        Ok(self.sampler.get_or_init(|| sampler))
    }
}

/// The expressions of some terms in a case.
fn converted(case: &Case, moments: &mut Moments, terms: &Terms, roots: &[Id], control: &Control) -> Result<Vec<Expr>> {
    let exprs = case.weight.converter.afresh().convert(moments.graph, terms, roots, control)?;
    let mut images = case.weight.truths.iter().copied().collect();
    exprs.into_iter().map(|expr| moments.graph.substitute(expr, &mut images, |_, _| true, control)).collect()
}
