//! Means and variances, which for a variable come straight from the two messages that meet at it.

use super::Resolved;
use super::moments::Spread;
use crate::arithmetic::{Rational, Wide};
use crate::error::{ErrorKind, Result};
use crate::factor::bits;
use crate::model::{Sort, Var};
use crate::number::Marginal;
use crate::piecewise::Scalar;
use crate::plan::Scope;
use crate::runtime::Control;
use crate::solve::precision::{Judged, error_against, size};
use crate::solve::{Engine, Mode};

impl<F: Mode> Spread<F> {
    /// The marginal, where slack may add `doubt` of the mass anywhere within `reach` of the centre.
    fn marginal(&self, doubt: Wide, reach: Wide, control: &Control) -> Result<Judged<Marginal>> {
        let variance = Judged::of::<F>(&F::settled(self.variance(), doubt * reach * reach), control)?;
        let first = F::settled(self.first.clone(), doubt * reach);
        let (mean, deviation) = (self.centre.plus(&first), variance.value.rounded().abs().sqrt());
        let scale = if deviation.is_zero() { size::<F>(&mean) } else { deviation };
        // Rounding the mean itself to a double is no fault of the arithmetic, and no other can mend it.
        let error = error_against::<F>(&first, scale).max(variance.error);
        Ok(Judged {
            value: Marginal { mean: Judged::against::<F>(&mean, scale, control)?.value, variance: variance.value },
            error,
        })
    }
}

impl<F: Mode> Engine<F> {
    pub fn of_moments(
        &self,
        real: Var,
        centre: F::Scalar,
        moments: [F::Scalar; 3],
        reach: Wide,
        control: &Control,
    ) -> Result<Judged<Marginal>> {
        let [mass, first, second] = moments;
        let doubt = self.doubt(&mass, &self.edges_for(real), Wide::ONE, control)? / size::<F>(&mass);
        Spread::<F> { centre, first: first.over(&mass), second: second.over(&mass) }.marginal(doubt, reach, control)
    }

    fn real_marginal(&self, real: Var, control: &Control) -> Result<Judged<Marginal>> {
        let mut around = self.around(real, control)?;
        if around.is_lopsided(real) {
            return self.clique_marginal(around, real, control);
        } else if around.sides.len() == 2 {
            around = self.belief(real, control)?;
        }
        let own;
        let products: Vec<(&F, Option<&F>)> = match &around.functions[..] {
            [tables]
                if tables.len() == 2
                    && around.scalars.is_empty()
                    && tables[0].mask & tables[1].mask == bits::all(around.scope.booleans.len()) =>
            {
                tables[0].entries.iter().zip(tables[1].entries.iter().map(Some)).collect()
            }
            _ => {
                let axis = around.axis(&Scope::new(&self.plan.terms, [real])).expect("holds the real");
                own = around.onto_axis(0, axis, control)?;
                vec![(&own[0], None)]
            }
        };
        let (centre, moments) = F::spread(&products, control)?;
        let hulls = products.iter().filter_map(|product| product.0.as_float()?.hull()).flatten();
        let centre = F::scalar_at(&centre);
        let place = F::estimate(&centre).map_or(0.0, |centre| centre.value.to_f64());
        let reach = hulls.map(|end| (end.to_f64() - place).abs()).fold(0.0, f64::max);
        self.of_moments(real, centre, moments, reach.into(), control)
    }

    fn of_odds(odds: [F::Scalar; 2], control: &Control) -> Result<Judged<Marginal>> {
        let total = odds[0].plus(&odds[1]);
        let [no, yes] = if odds[0].is_zero() {
            [&Rational::ZERO, &Rational::ONE].map(Scalar::from_rational)
        } else {
            odds.map(|mass| mass.over(&total))
        };
        let (mean, variance) = (Judged::of::<F>(&yes, control)?, Judged::of::<F>(&yes.times(&no), control)?);
        Ok(Judged {
            value: Marginal { mean: mean.value, variance: variance.value },
            error: mean.error.max(variance.error),
        })
    }

    pub fn term_marginal(&self, term: &Resolved, control: &Control) -> Result<Judged<Marginal>> {
        let Resolved { mut terms, term } = term.clone();
        if terms.sort(term) == Sort::Real {
            return self.centred(&mut terms, term, control)?.1.marginal(Wide::ZERO, Wide::ZERO, control);
        }
        let negation = terms.not(term)?;
        Self::of_odds(
            [self.expectation(&mut terms, negation, control)?, self.expectation(&mut terms, term, control)?],
            control,
        )
    }

    /// The marginals of one variable, or of several reals that only one large clique holds.
    pub fn variable_marginals(&self, group: &[Subject], control: &Control) -> Result<Judged<Vec<Marginal>>> {
        let (plan, Subject { home, variable, in_polytope, .. }) = (&self.plan, group[0]);
        if in_polytope {
            let potential = self.marginal(home, control)?;
            let variables: Vec<Var> = group.iter().map(|subject| subject.variable).collect();
            return self.polytope_marginals(&potential, &variables, control).map_err(|error| plan.blame(home, error));
        }
        let direct = if plan.terms.is_real(variable) {
            Some(self.real_marginal(variable, control)?)
        } else {
            self.boolean_marginal(variable, control)?
        };
        // The integrals of terms cost more, but weigh absolute errors where they lie.
        let suffices = |judged: &Judged<Marginal>| {
            judged.error <= control.options().tolerance || !control.refinement().is_refined()
        };
        let single = match direct.filter(suffices) {
            Some(judged) => judged,
            None => {
                self.term_marginal(&Resolved { terms: plan.terms.clone(), term: plan.terms.of(variable) }, control)?
            }
        };
        Ok(Judged { value: vec![single.value], error: single.error })
    }

    /// A Boolean's marginal, unless it is summed out of its clique's terms.
    fn boolean_marginal(&self, boolean: Var, control: &Control) -> Result<Option<Judged<Marginal>>> {
        let around = self.around(boolean, control)?;
        let bit = bits::mask(&around.scope.booleans, &[boolean]);
        if bit == 0 {
            return Ok(None);
        }
        let odds = self.odds(boolean, around, bit, control)?;
        let edges = self.edges_for(boolean);
        let [no, yes] = [0, 1].map(|value| self.settle(odds[value].clone(), &edges, Wide::ONE, control));
        Self::of_odds([no?, yes?], control).map(Some)
    }

    /// The marginals of those groups for which this engine is accurate enough.
    pub fn first_try(
        &self,
        groups: &[&[Subject]],
        allowed: f64,
        control: &Control,
    ) -> Result<Vec<Option<Vec<Marginal>>>> {
        let place = |group: &&[Subject]| (group[0].home, self.edges_for(group[0].variable));
        let answers = self.batch(groups, control, place, |engine, group| {
            engine.variable_marginals(group, control).map(|judged| (judged.error <= allowed).then_some(judged.value))
        });
        answers.or_else(
            |error| if error.kind() == ErrorKind::Inaccurate { Ok(vec![None; groups.len()]) } else { Err(error) },
        )
    }

    pub fn is_in_polytope(&self, variable: Var) -> bool {
        let reals = &self.plan.clique(self.plan.tree.home(variable)).scope.reals;
        reals.len() > 2 && self.plan.terms.is_real(variable) && self.edge_of(variable).is_none()
    }
}

/// A variable whose marginal is asked for.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Subject {
    pub home: u32,
    /// Whether it is a real that only one large clique holds.
    pub in_polytope: bool,
    pub variable: Var,
    /// Its place in the request.
    pub place: usize,
}
