//! Conditioning on formulas and on observed values.

use std::sync::Arc;

use super::formula::Term;
use super::solution::{Origin, Solution};
use crate::arithmetic::{BigRational, Rational};
use crate::error::{ErrorKind, Result, fail};
use crate::model::{Id, Linearity, Relation, Sort, Terms, Trie, Var};
use crate::plan::{Cause, Derived, Draft, Evidence, Plan, Role, may_be_mended, measure_zero_warnings};
use crate::rewrite;
use crate::runtime::Control;
use crate::solve::precision::Engines;

/// Evidence on a model with more constraints than this gets no cause for a Z of 0, which would cost far more than Z.
const MOST_DIAGNOSED: usize = 1 << 14;

impl Origin {
    /// The terms whose product is the model under some evidence.
    pub(super) fn factors(&self, evidence: &Trie<Evidence>) -> Vec<Id> {
        let (model, evidence) = (self.model(), evidence.values().map(|evidence| &evidence.written));
        model
            .support
            .iter()
            .chain(evidence)
            .chain(&model.weights)
            .copied()
            .chain(self.lowered.added.factors())
            .collect()
    }

    /// The draft of the model with a plan's parameters and some evidence. `terms` extends the plan's own.
    pub(super) fn draft(
        &self,
        plan: &Plan,
        terms: Terms,
        evidence: &Trie<Evidence>,
        control: &Control,
    ) -> Result<Draft> {
        let mut model = self.lowered.model_in(terms, control)?;
        model.parameters = plan.parameters.to_vec();
        Draft::with_evidence(&model, evidence, control)
    }

    /// Why a plan of the model under some evidence has a Z of 0, if that can be told within the limits.
    pub(super) fn cause_of_zero(
        &self,
        plan: &Plan,
        evidence: &Trie<Evidence>,
        control: &Control,
    ) -> Result<Option<Cause>> {
        if !evidence.is_empty() && self.model().support.len() > MOST_DIAGNOSED {
            return Ok(None);
        }
        // The cause is told in the words of the written model, as far as the search knows those.
        let mut factors = self.factors(evidence);
        factors.retain(|&factor| !plan.terms.traits(factor).has_function);
        match plan.cause_of_zero(&factors, &control.aside()) {
            Err(error) if matches!(error.kind(), ErrorKind::Invalid | ErrorKind::Limit | ErrorKind::MemoryLimit) => {
                Ok(None)
            }
            cause => cause,
        }
    }
}

/// A Boolean term that holds, or a term that has a value.
pub(super) struct Fact {
    pub term: Id,
    pub value: Option<Rational>,
}

/// A model under evidence, which has a plan but no Z yet.
#[derive(Clone)]
pub(super) struct Condition {
    pub origin: Arc<Origin>,
    pub plan: Arc<Plan>,
    /// The last plan with a tree of its own, if there has been one since the solution from which this starts.
    pub root: Option<Arc<Plan>>,
    /// The cliques that have been changed since either.
    pub touched: Vec<u32>,
    /// In the model's variables, and the plan's arena.
    pub evidence: Trie<Evidence>,
    pub warnings: Vec<String>,
}

impl Condition {
    pub fn of(solution: &Solution) -> Self {
        Self {
            origin: solution.0.origin.clone(),
            plan: solution.0.engines.exact.plan.clone(),
            root: None,
            touched: Vec::new(),
            evidence: solution.0.evidence.clone(),
            warnings: solution.model_warnings().to_vec(),
        }
    }

    pub fn then(mut self, Derived { plan, touched }: Derived) -> Self {
        match touched {
            Some(touched) => self.touched.extend(touched),
            None => (self.root, self.touched) = (Some(plan.clone()), Vec::new()),
        }
        Self { plan, ..self }
    }

    /// Computes Z, with the messages of the solution from which this starts unless it has a root.
    pub fn solve(self, start: Option<&Solution>, control: &Control) -> Result<Solution> {
        let is_root = self.root.as_ref().is_some_and(|root| Arc::ptr_eq(root, &self.plan));
        let derived = Derived { plan: self.plan, touched: Some(self.touched) };
        let derive = |start: &Engines| start.derive(derived.lasting(start.plan()));
        let engines = match self.root.map(Engines::new) {
            Some(engines) if is_root => engines,
            Some(engines) => derive(&engines),
            None => derive(&start.expect("a plan without a root has a start").0.engines),
        };
        let plan = engines.exact.plan.clone();
        let solution = |engines| {
            Solution::new(self.origin.clone(), engines, self.evidence.clone(), self.warnings.clone(), control)
        };
        let first = solution(engines);
        let has_failed = first.as_ref().map_or_else(may_be_mended, |own| own.z().error() > control.options().tolerance);
        match has_failed.then(|| plan.stood_in_for(control)).transpose()?.flatten() {
            Some(plan) => solution(Engines::new(plan.into())),
            None => first,
        }
    }

    /// The model under some more facts. `terms` extends the plan's own.
    ///
    /// Facts change cliques for as long as they fit. The rest then share one new plan.
    pub fn with(mut self, mut terms: Terms, facts: &[Fact], control: &Control) -> Result<Self> {
        let (mut has_replanned, mut may_share) = (false, true);
        for (place, fact) in facts.iter().enumerate() {
            control.tick()?;
            if may_share && place + 1 < facts.len() && (has_replanned || self.plan.is_fitted()) {
                match self.clone().with_all(terms.clone(), &facts[place..], control) {
                    // A term may take separate values only once the earlier facts hold.
                    Err(error) if error.kind() == ErrorKind::Unsupported => may_share = false,
                    outcome => return outcome,
                }
            }
            terms.freeze();
            let name = terms.as_variable(fact.term).map(|variable| format!("`{}`", terms.name(variable)));
            let evidence = self.evidence_of(&mut terms, fact, control)?;
            self.evidence.push(evidence);
            let derived = match evidence.observed {
                None => self.given(terms, evidence.term, control),
                Some((_, value)) => self.observed(terms, evidence.term, value, control).map_err(|error| match name {
                    Some(name) => error.at(name),
                    None => error,
                }),
            }?;
            has_replanned |= derived.touched.is_none();
            self = self.then(derived);
            terms = self.plan.terms.clone();
        }
        Ok(self)
    }

    fn with_all(mut self, mut terms: Terms, facts: &[Fact], control: &Control) -> Result<Self> {
        for fact in facts {
            control.tick()?;
            let evidence = self.evidence_of(&mut terms, fact, control)?;
            self.evidence.push(evidence);
        }
        let derived = self.replanned(terms, control)?;
        Ok(self.then(derived))
    }

    /// Checks and lowers a fact.
    fn evidence_of(&self, terms: &mut Terms, &Fact { term, ref value }: &Fact, control: &Control) -> Result<Evidence> {
        let lower = |terms: &mut Terms, term| self.origin.lowered.term(terms, term, control);
        let written = match value {
            None => terms.expect(term, Sort::Bool).map(|()| term)?,
            Some(value) if terms.sort(term) == Sort::Bool => {
                if !value.is_zero() && !value.is_one() {
                    fail!(
                        Invalid,
                        "`{}` is a Boolean, so its value is 0 or 1, not {}",
                        name(terms, term),
                        value.to_f64()
                    );
                }
                if value.is_one() { term } else { terms.not(term)? }
            }
            Some(value) => {
                if terms.as_variable(term).is_some_and(|variable| terms.is_integer(variable)) && !value.is_whole() {
                    fail!(
                        Invalid,
                        "`{}` is an integer, so its value is whole, not {}",
                        name(terms, term),
                        value.to_f64()
                    );
                }
                if terms.traits(term).linearity == Linearity::Nonlinear {
                    fail!(Invalid, "`{}` is not linear, so it cannot be observed", terms.show(term));
                }
                let value = terms.constant(value)?;
                let (written, lowered) = (terms.compare(term, Relation::Eq, value)?, lower(terms, term)?);
                let resolved = self.plan.resolve(terms, lowered, control)?;
                // A term that takes separate values has no density, and observing it selects the mass of one.
                if terms.traits(resolved).linearity != Linearity::Constant {
                    return Ok(Evidence { written, term: lowered, observed: Some((term, value)) });
                }
                written
            }
        };
        Ok(Evidence { written, term: lower(terms, written)?, observed: None })
    }

    fn given(&mut self, mut terms: Terms, evidence: Id, control: &Control) -> Result<Derived> {
        let plan = &self.plan;
        let resolved = plan.resolve(&mut terms, evidence, control)?;
        if terms.traits(resolved).has_equality {
            let (scope, terms) = (terms.scope(&[resolved]), &mut terms.clone());
            let factors = rewrite::factorise(terms, &[resolved], control)?;
            let context = [factors.clone(), plan.bounds_of(terms, &scope, false, control)?].concat();
            self.warnings.extend(measure_zero_warnings(terms, &factors, &context, Role::Evidence, control)?);
        }
        plan.given(terms, resolved, control)
    }

    fn observed(&mut self, mut terms: Terms, term: Id, value: Id, control: &Control) -> Result<Derived> {
        let resolved = self.plan.resolve(&mut terms, term, control)?;
        self.plan.observe(terms.clone(), resolved, value, control)?.map_or_else(|| self.replanned(terms, control), Ok)
    }

    /// A plan that is made from the model and all the evidence.
    fn replanned(&mut self, terms: Terms, control: &Control) -> Result<Derived> {
        let draft = self.origin.draft(&self.plan, terms, &self.evidence, control)?;
        // An observation may be just what an equality asked for, so the warnings start afresh too.
        self.warnings = self.origin.warnings(&draft, Role::Evidence, control)?;
        Derived::afresh(draft, control)
    }
}

fn name(terms: &Terms, term: Id) -> String {
    terms.as_variable(term).map_or_else(|| terms.show(term), |variable| terms.name(variable).into())
}

impl Solution {
    /// The solution in which a Boolean term holds as well. This one stays valid.
    pub fn given(&self, evidence: Term) -> Result<Self> {
        self.conditioned([Ok((evidence, None))])
    }

    /// The solution in which a variable has a value: 0 or 1 for a Boolean. For a real, Z becomes a density.
    pub fn observe(&self, variable: Term, value: f64) -> Result<Self> {
        self.variable(variable).and_then(|_| self.observe_all(&[(variable, value)]))
    }

    /// Like [`Self::observe`], with a decimal or a fraction in text, or `true` or `false`.
    pub fn observe_text(&self, variable: Term, value: &str) -> Result<Self> {
        self.observe_texts(&[(variable, value)])
    }

    /// Like [`Self::observe`], with a fraction.
    pub fn observe_rational(&self, variable: Term, value: &BigRational) -> Result<Self> {
        self.variable(variable)?;
        self.conditioned([Ok((variable, Some(Rational::from_big(value)?)))])
    }

    /// The solution in which each of some variables or linear terms has a value. It costs one solve at most.
    ///
    /// Z becomes the joint density of those that are real.
    pub fn observe_all(&self, observations: &[(Term, f64)]) -> Result<Self> {
        self.conditioned(observations.iter().map(|&(term, value)| Ok((term, Some(Rational::from_f64(value)?)))))
    }

    /// Like [`Self::observe_text`], for several variables at once. Only the command asks, and this may change.
    #[doc(hidden)]
    pub fn observe_texts(&self, observations: &[(Term, &str)]) -> Result<Self> {
        self.conditioned(observations.iter().map(|&(variable, text)| {
            let is_boolean = !self.plan().terms.is_real(self.variable(variable)?);
            let truth = ["false", "true"].iter().position(|word| is_boolean && word.eq_ignore_ascii_case(text.trim()));
            Ok((variable, Some(truth.map_or_else(|| Rational::parse(text), |truth| Ok((truth as i64).into()))?)))
        }))
    }

    /// The variable that a term is.
    fn variable(&self, term: Term) -> Result<Var> {
        let mut terms = self.plan().terms.clone();
        let term = self.import(&mut terms, term)?;
        match terms.as_variable(term) {
            Some(variable) => Ok(variable),
            None => fail!(Invalid, "`{}` is not a variable", terms.show(term)),
        }
    }

    fn conditioned(&self, facts: impl IntoIterator<Item = Result<(Term, Option<Rational>)>>) -> Result<Self> {
        let (control, mut terms) = (self.control(), self.plan().terms.clone());
        let import = |fact: Result<(Term, Option<Rational>)>| {
            let (term, value) = control.tick().and(fact)?;
            Ok(Fact { term: self.import(&mut terms, term)?, value })
        };
        let facts = facts.into_iter().map(import).collect::<Result<Vec<_>>>()?;
        if facts.is_empty() {
            return Ok(self.clone());
        }
        Condition::of(self).with(terms, &facts, &control)?.solve(Some(self), &control)
    }

    /// The solution of another plan of the same model and evidence, for a belief.
    pub(super) fn derive(&self, derived: Derived, control: &Control) -> Result<Self> {
        Condition { warnings: Vec::new(), ..Condition::of(self) }.then(derived).solve(Some(self), control)
    }
}
