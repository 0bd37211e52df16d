//! A solved model, and how its queries reach the engines.

use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

use super::Explanation;
use super::evidence::Condition;
use super::formula::{Formula, Shared, Term};
use crate::error::{ErrorKind, Result, fail};
use crate::lower::Lowered;
use crate::model::{Id, Model, Terms, Trie};
use crate::number::Number;
use crate::options::Options;
use crate::plan::{Cause, CauseKind, Derived, Draft, Edge, Evidence, Plan, Role, Ways, measure_zero_warnings};
use crate::query::Resolved;
use crate::runtime::Control;
use crate::sample::Sampler;
use crate::solve::precision::{EXACT, Engines, Judged, QUERY_ERROR, Question, in_both};
use crate::solve::{Engine, Mode};

/// A Z that misses the tolerance comes with a warning up to this error, and is refused beyond it.
const WORST_ERROR: f64 = 1e-4;
/// Beyond this many cliques the first precision already works to the strictest standard.
const FEW_CLIQUES: usize = 1000;

/// The model as it was solved, which a solution shares with those conditioned on it.
pub(super) struct Origin {
    pub shared: Arc<Shared>,
    pub lowered: Lowered,
    pub options: Options,
    /// Whether no addition can change what the model means, or what it is warned of.
    pub may_grow: bool,
    /// How many updates in a row have added variables to closed forms.
    pub growths: u32,
}

impl Origin {
    /// The model as it was written when it was last planned as a whole.
    pub fn model(&self) -> &Model {
        &self.lowered.written
    }

    /// Copies terms of the formula into an extension of a plan's arena.
    pub fn import(&self, terms: &mut Terms, live: &Terms, roots: &[Id]) -> Result<Vec<Id>> {
        terms.import_by_names(live, roots, self.model().terms.count())
    }

    /// The warnings about the model's files, and about the parts of a draft of it that have measure zero.
    pub fn warnings(&self, draft: &Draft, role: Role, control: &Control) -> Result<Vec<String>> {
        let mut terms = draft.terms.clone();
        let mut factors = Cow::from(&draft.factors);
        // With point masses nothing is lost from the support, and the draft's other equalities are the solver's own.
        if self.model().point_masses {
            let weights = self.model().weights.iter().filter(|&&weight| draft.terms.traits(weight).has_equality);
            let mut weights =
                weights.map(|&id| self.lowered.term(&mut terms, id, control)).collect::<Result<Vec<_>>>()?;
            for layer in &draft.definitions {
                weights = terms.substitute(&weights, |variable| layer.values.get(&variable).copied(), control)?;
            }
            factors = weights.into();
        }
        Ok([self.model().warnings(), measure_zero_warnings(&mut terms, &factors, &draft.factors, role, control)?]
            .concat())
    }
}

pub(super) struct Solved {
    pub origin: Arc<Origin>,
    pub engines: Engines,
    /// What the solution is conditioned on, as terms of the plan's arena in the model's variables.
    pub evidence: Trie<Evidence>,
    /// The lowest precision that gives Z.
    pub precision: usize,
    z: Number,
    /// The warnings about the model, and then those about this Z.
    warnings: Vec<String>,
    model_warning_count: usize,
    /// Why Z is 0, if it is and that is known.
    cause: Option<Cause>,
    pub sampler: OnceLock<Sampler>,
}

/// A solved model. It is immutable and cheap to clone, and many threads may query it at once.
///
/// It outlives changes to its formula, and takes terms that were built after the solve.
#[derive(Clone)]
pub struct Solution(pub(super) Arc<Solved>);

impl std::fmt::Debug for Solution {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Solution").field("z", &self.0.z.to_decimal()).finish_non_exhaustive()
    }
}

fn judged_z<F: Mode>(engine: &Engine<F>, control: &Control) -> Result<Judged<Number>> {
    Judged::of::<F>(engine.z(control)?, control)
}

impl Formula {
    /// Computes Z, and returns the solution that answers all other queries.
    pub fn solve(&self, options: &Options) -> Result<Solution> {
        let control = Control::new(options);
        self.planned_as(|draft, _| Ok(draft), 0, &control)?.solve(None, &control)
    }

    /// The plan of what `change` makes of the model's draft.
    pub(super) fn planned_as(
        &self,
        change: fn(Draft, &Control) -> Result<Draft>,
        growths: u32,
        control: &Control,
    ) -> Result<Condition> {
        let lowered = Lowered::new(self.shared.snapshot(), control)?;
        let draft = Draft::of(lowered.model(), control)?;
        let mut origin = Origin {
            shared: self.shared.clone(),
            lowered,
            options: control.options().clone(),
            may_grow: false,
            growths,
        };
        let warnings = origin.warnings(&draft, Role::Model, control)?;
        // With more constraints, an equality that defines nothing yet may come to.
        origin.may_grow = !origin.model().point_masses
            && warnings.len() == origin.model().doubts.remarks.len()
            && !draft.factors.iter().any(|&factor| draft.terms.traits(factor).has_equality);
        let plan = Derived::afresh(change(draft, control)?, control)?.plan;
        Ok(Condition {
            origin: origin.into(),
            root: Some(plan.clone()),
            plan,
            touched: Vec::new(),
            evidence: Trie::default(),
            warnings,
        })
    }

    /// Describes the model's structure without solving it.
    pub fn explain(&self, options: &Options) -> Result<Explanation> {
        let control = Control::new(options);
        let lowered = Lowered::new(self.shared.snapshot(), &control)?;
        let draft = Draft::of(lowered.model(), &control)?;
        let Ways { outer, tree } = draft.ways(&control)?;
        let shapes = outer.map(|outer| outer.shapes()).unwrap_or_default();
        tree.map_or_else(|| draft.cheapest_plan(&control), Ok)?.explain(shapes, &control)
    }
}

impl Solution {
    pub(super) fn new(
        origin: Arc<Origin>,
        engines: Engines,
        evidence: Trie<Evidence>,
        mut warnings: Vec<String>,
        control: &Control,
    ) -> Result<Self> {
        let tolerance = control.options().tolerance;
        let question = in_both!(|engine, control| judged_z(engine, control));
        let (Judged { value: z, .. }, precision) =
            engines.answer(if control.options().exact { EXACT } else { 0 }, tolerance, control, &question)?;
        let error = z.error();
        if error > WORST_ERROR.max(tolerance) {
            return Err(engines.inaccurate(format!("the relative error of Z may be as large as {error:.1e}")));
        }
        let model_warning_count = warnings.len();
        let cause = if z.sign() == 0 { origin.cause_of_zero(engines.plan(), &evidence, control)? } else { None };
        let is_news = |cause: &&Cause| match cause.kind {
            CauseKind::Meeting => warnings.iter().all(|known| known.split(';').next() != cause.text.split(';').next()),
            CauseKind::Equality => warnings.len() <= origin.model().warnings().len(),
            CauseKind::Contradiction => false,
        };
        let news = cause.as_ref().filter(is_news).map(|cause| format!("Z is 0: {}", cause.text));
        warnings.extend(news);
        if error > tolerance {
            warnings.push(format!(
                "the relative error of Z may be as large as {error:.1e}, which exceeds the tolerance of {tolerance:e}"
            ));
        }
        Ok(Self(Arc::new(Solved {
            origin,
            engines,
            evidence,
            precision,
            z,
            warnings,
            model_warning_count,
            cause,
            sampler: OnceLock::new(),
        })))
    }

    /// The weighted model integral.
    pub fn z(&self) -> &Number {
        &self.0.z
    }

    /// The precision of float mode that gave Z, from 0 for the coarsest; `None` for exact arithmetic.
    #[cfg(feature = "testing")]
    pub fn float_precision(&self) -> Option<usize> {
        (self.0.precision != EXACT).then_some(self.0.precision)
    }

    /// What the user should know about this solution, such as an equality of measure zero.
    pub fn warnings(&self) -> &[String] {
        &self.0.warnings
    }

    /// The variables at the time of the solve, in the order of samples and points.
    pub fn variables(&self) -> Vec<Term> {
        let (Origin { shared, lowered, .. }, live) = (&*self.0.origin, self.0.origin.shared.lock());
        live.variables[..lowered.variable_count()]
            .iter()
            .map(|&variable| shared.term(live.terms.of(variable)))
            .collect()
    }

    /// The parameters at the time of the solve, in the order of the gradient.
    pub fn parameters(&self) -> Vec<Term> {
        let (shared, live) = (&self.0.origin.shared, self.0.origin.shared.lock());
        live.parameters[..self.plan().parameters.len()]
            .iter()
            .map(|entry| shared.term(live.terms.of(entry.0)))
            .collect()
    }

    /// The warnings that also hold for a solution that is conditioned on this one.
    pub(super) fn model_warnings(&self) -> &[String] {
        &self.0.warnings[..self.0.model_warning_count]
    }

    pub(super) fn plan(&self) -> &Plan {
        self.0.engines.plan()
    }

    pub(super) fn control(&self) -> Control {
        Control::new(&self.0.origin.options)
    }

    /// Copies a term of the formula into an extension of the plan's arena.
    pub(super) fn import(&self, terms: &mut Terms, term: Term) -> Result<Id> {
        let (origin, live) = (&self.0.origin, self.0.origin.shared.lock());
        let id = origin.shared.id(&live.terms, term)?;
        Ok(if (id.0 as usize) < origin.model().terms.count() {
            id
        } else {
            origin.import(terms, &live.terms, &[id])?[0]
        })
    }

    pub(super) fn resolve(&self, term: Term, control: &Control) -> Result<Resolved> {
        let mut terms = self.plan().terms.clone();
        let term = self.import(&mut terms, term)?;
        Ok(Resolved { term: self.resolve_imported(&mut terms, term, control)?, terms })
    }

    /// A term of the written model, in the variables that the cliques hold.
    pub(super) fn resolve_imported(&self, terms: &mut Terms, term: Id, control: &Control) -> Result<Id> {
        let term = self.0.origin.lowered.term(terms, term, control)?;
        self.plan().resolve(terms, term, control)
    }

    /// Fails if there is no distribution to ask about.
    pub(super) fn require_mass(&self) -> Result<()> {
        if self.0.z.sign() == 0 {
            let cause = self.0.cause.as_ref().map(|cause| format!(": {}", cause.text)).unwrap_or_default();
            fail!(Undefined, "Z is 0, so probabilities, moments, beliefs and samples are undefined{cause}");
        }
        Ok(())
    }

    /// Computes messages at the precision that will be asked first, so that a batch finds them ready.
    pub(super) fn prepare(&self, edges: impl IntoIterator<Item = Edge>, control: &Control) -> Result<()> {
        let outcome = match self.0.precision {
            EXACT => self.0.engines.exact.ensure(edges, control),
            precision => {
                self.0.engines.float(precision, control)?.ensure(edges, &self.0.engines.at(precision, control))
            }
        };
        outcome.or_else(|error| if error.kind() == ErrorKind::Inaccurate { Ok(()) } else { Err(error) })
    }

    /// The error that an answer may have: the tolerance, or as near to it as Z is.
    pub(super) fn allowed_error(&self) -> f64 {
        self.0.origin.options.tolerance.max(QUERY_ERROR * self.0.z.error())
    }

    /// The error that an answer is refined for. Where Z has reached the tolerance and solving again is cheap, it is that.
    pub(super) fn aim(&self) -> f64 {
        let tolerance = self.0.origin.options.tolerance;
        let is_small = self.plan().tree.cliques.len() <= FEW_CLIQUES;
        if is_small && self.0.z.error() <= tolerance { tolerance } else { self.allowed_error() }
    }

    /// The answer to a question about the distribution.
    pub(super) fn ask<T>(&self, control: &Control, question: &impl Question<T>) -> Result<T> {
        self.ask_from(self.0.precision, control, question)
    }

    /// The answer to a question whose answer is doubles in both modes.
    pub(super) fn ask_for_doubles<T>(&self, control: &Control, question: &impl Question<T>) -> Result<T> {
        self.ask_from(if control.options().exact { 0 } else { self.0.precision }, control, question)
    }

    fn ask_from<T>(&self, precision: usize, control: &Control, question: &impl Question<T>) -> Result<T> {
        self.require_mass()?;
        self.accepted(self.0.engines.answer(precision, self.aim(), control, question)?.0)
    }

    /// An answer, unless its error is too large.
    pub(super) fn accepted<T>(&self, answer: Judged<T>) -> Result<T> {
        if answer.error > self.allowed_error() {
            return Err(self
                .0
                .engines
                .inaccurate(format!("the result's relative error may be as large as {:.1e}", answer.error)));
        }
        Ok(answer.value)
    }
}
