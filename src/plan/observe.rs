//! Observations at which the plan cannot be trusted, and the plan that is made from the model in their place.
//!
//! A plan holds almost everywhere: its bounds are inferred from open cells, and so are some rewrites. An observation
//! selects a plane, which has measure zero. The plan still holds on it if the model there is the limit of the model on
//! one side, and that is so unless the plane is also that of comparisons which count it to different sides.

use super::{Draft, Factor, Plan};
use crate::error::Result;
use crate::model::{Id, Map, Model, Node, Relation, Set, Terms, Trie, Var};
use crate::rewrite::{self, Substitution};
use crate::runtime::Control;

/// What a solution is conditioned on, in the model's variables.
#[derive(Clone, Copy)]
pub struct Evidence {
    /// The Boolean term that holds, as it was written.
    pub written: Id,
    /// That term as it is lowered, or else the observed one.
    pub term: Id,
    /// For an observation, the real term as it was written and its value.
    pub observed: Option<(Id, Id)>,
}

impl Plan {
    /// Whether the model, where a real has the `value` of a linear form, is the limit of the model on one side.
    pub(super) fn is_limit_at(&self, terms: &mut Terms, real: Var, value: Id, control: &Control) -> Result<bool> {
        let cliques = self.holders(real).into_iter().flat_map(|clique| &self.clique(clique).factors);
        let factors: Vec<Id> = cliques.filter_map(Factor::term).collect();
        // Whether the comparisons in the plane agree with the side on which the real is greater.
        let mut side = None;
        for id in terms.reachable(&factors, |_| true) {
            control.tick()?;
            let (relation, gap) = match terms.node(id) {
                Node::Compare(relation, gap) => (relation, gap),
                Node::Equal(left, right) => (Relation::Eq, terms.difference(left, right)?),
                _ => continue,
            };
            if !terms.scope(&[gap]).contains(&real) {
                continue;
            }
            let Some(cases) = rewrite::linear_cases(terms, gap, control)? else { return Ok(false) };
            for (_, case) in cases {
                let Node::Linear(form) = terms.node(case) else { return Ok(false) };
                let Some(slope) = form.coefficients().find(|pair| pair.0 == real).map(|pair| pair.1.sign()) else {
                    continue;
                };
                let image = terms.fix(&[case], real, value, control)?[0];
                let is_greater = slope.is_gt() == (relation == Relation::Lt);
                if terms.flatten(image)? == Id::ZERO
                    && (relation == Relation::Eq || *side.get_or_insert(is_greater) != is_greater)
                {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    /// The cliques that hold a variable, from its home down.
    pub fn holders(&self, variable: Var) -> Vec<u32> {
        let mut holders = Vec::from_iter((!self.has_eliminated(variable)).then(|| self.home(variable)));
        let mut next = 0;
        while let Some(&clique) = holders.get(next) {
            holders.extend(self.children(clique).filter(|&child| self.clique(child).scope.contains(variable)));
            next += 1;
        }
        holders
    }
}

impl Draft {
    /// The draft of a model in which all evidence is put in before anything is inferred. Its arena holds both.
    pub fn with_evidence(model: &Model, evidence: &Trie<Evidence>, control: &Control) -> Result<Self> {
        let mut draft = Self::of(model, control)?;
        // Observations wait here, so that a long run of them costs one pass over the factors.
        let mut waiting = Substitution::default();
        let mut values = Map::<Var, Id>::default();
        let mut within_values = Set::default();
        for &Evidence { term: mut resolved, observed, .. } in evidence.values() {
            for layer in draft.definitions.iter().map(|layer| &*layer.values).chain([&values]) {
                resolved = draft.terms.substitute(&[resolved], |variable| layer.get(&variable).copied(), control)?[0];
            }
            let Some((_, value)) = observed else {
                draft.factors.push(resolved);
                continue;
            };
            let resolved = draft.terms.flatten(resolved)?;
            let Node::Linear(form) = draft.terms.node(resolved) else { return Err(super::condition::no_density()) };
            let Some((real, _)) = form.coefficients().last() else {
                draft.factors.push(Terms::truth(resolved == value));
                continue;
            };
            let pivot = rewrite::pivot(&mut draft.terms, resolved, real, value)?;
            if within_values.contains(&real) {
                values.clear();
                within_values.clear();
                draft.substitute(std::mem::take(&mut waiting), control)?;
            }
            within_values.extend(draft.terms.reals(&[pivot.value]));
            values.insert(real, pivot.value);
            waiting.eliminate(pivot);
        }
        draft.substitute(waiting, control).map(|()| draft)
    }
}
