//! Plans for queries across cliques: the least subtree that holds a query, with the messages into it as inputs.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::{Derived, Draft, Edge, Plan, bounds};
use crate::arithmetic::Rational;
use crate::error::Result;
use crate::model::{Id, Relation, Terms, Var};
use crate::runtime::Control;

/// The multiples of reals that a linear form adds up.
pub type Multiples = Vec<(Var, Rational)>;

/// A comparison of a linear form with a number.
pub struct Threshold {
    pub form: Multiples,
    constant: Rational,
    is_below: bool,
}

impl Threshold {
    /// The threshold that some factors are, if they are one.
    pub fn of(terms: &Terms, factors: &[Id]) -> Option<Self> {
        let [factor] = factors else { return None };
        let (form, is_below) = bounds::asserted_form(terms, *factor)?;
        let multiples = form.coefficients().map(|(real, slope)| (real, slope.clone())).collect();
        Some(Self { form: multiples, constant: form.constant().clone(), is_below })
    }

    fn term(&self, terms: &mut Terms) -> Result<Id> {
        let gap = terms.linear(&self.constant, self.form.iter().cloned())?;
        terms.compare(gap, if self.is_below { Relation::Lt } else { Relation::Gt }, Id::ZERO)
    }
}

impl Plan {
    /// The plan of the least subtree that holds some more factors, and the edges whose messages are its inputs.
    pub fn excerpt(&self, terms: Terms, factors: &[Id], control: &Control) -> Result<(Self, Vec<Edge>)> {
        let (draft, edges) = self.draft_around(terms, factors, control)?;
        Ok((draft.finish(control)?, edges))
    }

    /// An excerpt with room for any threshold of a form; `None` if it takes a rewrite that may rest on the threshold.
    pub fn open_excerpt(&self, form: &[(Var, Rational)], control: &Control) -> Result<Option<(Self, Vec<Edge>)>> {
        // The plan is made for a threshold in the middle of the form's range, which is then taken out.
        let ends = form.iter().map(|(real, slope)| slope * &(&self.bounds(*real).low + &self.bounds(*real).high));
        let constant = &ends.fold(Rational::ZERO, |sum, ends| &sum + &ends) / &Rational::from(-2);
        let mut terms = self.terms.clone();
        let middle = Threshold { form: form.into(), constant, is_below: true }.term(&mut terms)?;
        let (mut draft, edges) = self.draft_around(terms, &[middle], control)?;
        draft.chain_sums(control)?;
        let (middle, layers) = (draft.resolve(middle, control)?, draft.definitions.len());
        if draft.factors.iter().filter(|&&factor| factor == middle).count() != 1 {
            return Ok(None);
        }
        let mut plan = draft.cheapest_plan(control)?;
        if plan.definitions.len() > layers || plan.is_pruned || plan.is_fitted() {
            return Ok(None);
        }
        for clique in &mut Arc::get_mut(&mut plan.tree).expect("a new plan is not shared").cliques {
            clique.factors.retain(|factor| factor.term() != Some(middle));
        }
        plan.terms.freeze();
        Ok(Some((plan.bounded(control)?, edges)).filter(|(plan, _)| !plan.is_fitted()))
    }

    /// An open excerpt with a threshold of its form.
    pub fn with_threshold(&self, threshold: &Threshold, control: &Control) -> Result<Option<Derived>> {
        let mut terms = self.terms.clone();
        let factor = threshold.term(&mut terms)?;
        let factors = self.resolve_all(&mut terms, &[factor], control)?;
        self.with_local(&terms, &factors, control)
    }

    fn draft_around(&self, terms: Terms, factors: &[Id], control: &Control) -> Result<(Draft, Vec<Edge>)> {
        let mut frontier: BTreeSet<u32> = terms.scope(factors).iter().map(|&variable| self.home(variable)).collect();
        let mut cliques = BTreeSet::new();
        while let Some(deepest) = frontier.pop_last() {
            cliques.insert(deepest);
            if !frontier.is_empty() {
                frontier.insert(self.parent(deepest));
            }
        }
        let edges = cliques.iter().flat_map(|&clique| self.edges_into(clique));
        let edges: Vec<Edge> = edges.filter(|&edge| !cliques.contains(&self.source(edge))).collect();
        let mut draft = self.draft_of(terms, cliques.into_iter(), true, control)?;
        draft.factors.extend(factors);
        draft.inputs = edges.iter().map(|&edge| self.separator(edge)).collect();
        draft.pinned.extend(draft.inputs.iter().flat_map(|scope| scope.variables()));
        Ok((draft, edges))
    }
}
