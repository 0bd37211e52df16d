//! Means and variances of a solution.

use std::collections::BTreeMap;

use super::Solution;
use super::formula::Term;
use crate::error::{ErrorKind, Result};
use crate::model::Var;
use crate::number::{Marginal, Number};
use crate::query::{Resolved, Subject};
use crate::runtime::threads;
use crate::solve::precision::{EXACT, in_both};

impl Solution {
    /// The mean and variance of each term, computed in parallel. It is fastest for variables.
    pub fn marginals(&self, terms: &[Term]) -> Result<Vec<Marginal>> {
        let (control, engine) = (self.control(), &self.0.engines.exact);
        let (mut variables, mut others) = (Vec::with_capacity(terms.len()), Vec::new());
        // The terms of each part of the outer rule, by its first variable.
        let mut shared = BTreeMap::<Var, (Vec<usize>, Vec<Resolved>)>::new();
        for (place, &term) in terms.iter().enumerate() {
            control.tick()?;
            let resolved = self.resolve(term, &control)?;
            if let Some(&[part]) = self.plan().parts_of(&resolved.terms, resolved.term).as_deref() {
                let (places, batch) = shared.entry(part.problem.variables[0]).or_default();
                places.push(place);
                batch.push(resolved);
                continue;
            }
            match resolved.terms.as_variable(resolved.term).filter(|&variable| !self.plan().has_eliminated(variable)) {
                Some(variable) => variables.push(Subject {
                    home: self.plan().home(variable),
                    in_polytope: engine.is_in_polytope(variable),
                    variable,
                    place,
                }),
                None => others.push((std::cmp::Reverse(resolved.terms.scope(&[resolved.term]).len()), place)),
            }
        }
        self.require_mass()?;
        variables.sort_unstable();
        let groups: Vec<&[Subject]> =
            variables.chunk_by(|a, b| a.home == b.home && a.in_polytope && b.in_polytope).collect();
        let first_try = match self.0.precision {
            EXACT => engine.first_try(&groups, self.aim(), &control),
            precision => self.0.engines.float(precision, &control)?.first_try(
                &groups,
                self.aim(),
                &self.0.engines.at(precision, &control),
            ),
        }?;
        let mut marginals = vec![None; terms.len()];
        for (group, answers) in groups.iter().zip(first_try) {
            let again = || self.ask(&control, &in_both!(|engine, control| engine.variable_marginals(group, control)));
            group
                .iter()
                .zip(answers.map_or_else(again, Ok)?)
                .for_each(|(subject, answer)| marginals[subject.place] = Some(answer));
        }
        for (first, (places, batch)) in shared {
            let part = self.plan().part_of(first).expect("is a part's variable");
            for (place, answer) in places.into_iter().zip(self.plan().part_marginals(part, &batch, &control)?) {
                others.extend(answer.is_none().then_some((std::cmp::Reverse(0), place)));
                marginals[place] = answer.map(|answer| self.accepted(answer)).transpose()?;
            }
        }
        // The widest terms go first, so that one that is too hard is refused before time is spent on the rest.
        others.sort_unstable();
        let answers = threads::map(&others, &control, |&(_, place)| {
            let term = self.resolve(terms[place], &control)?;
            self.ask(&control, &in_both!(|engine, control| engine.term_marginal(&term, control)))
        })?;
        others.iter().zip(answers).for_each(|(&(_, place), answer)| marginals[place] = Some(answer));
        Ok(marginals.into_iter().flatten().collect())
    }

    /// The mean of a term. Its error is relative to the standard deviation.
    pub fn mean(&self, term: Term) -> Result<Number> {
        match self.marginals(&[term]) {
            Ok(mut marginals) => Ok(marginals.remove(0).mean),
            // The mean may exist although the variance does not.
            Err(error) if error.kind() == ErrorKind::Undefined => self.expectation(term),
            Err(error) => Err(error),
        }
    }

    /// The variance of a term.
    pub fn variance(&self, term: Term) -> Result<Number> {
        Ok(self.marginals(&[term])?.remove(0).variance)
    }
}
