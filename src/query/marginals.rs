//! Means and variances, which for a variable come straight from the two messages that meet at it.

use super::Resolved;
use super::spread::{Spread, recentred};
use crate::arithmetic::{Rational, Wide};
use crate::error::{ErrorKind, Result};
use crate::factor::bits;
use crate::kernel::Centre;
use crate::model::{Sort, Var};
use crate::number::Marginal;
use crate::piecewise::Scalar;
use crate::plan::{Route, Scope};
use crate::runtime::{Control, Mechanism};
use crate::solve::precision::{Judged, size};
use crate::solve::{Engine, Mode, Potential};

impl<F: Mode> Engine<F> {
    /// A real's spread from the moments of its belief, whose absolute errors may lie anywhere within `reach`.
    fn spread_of(
        &self,
        real: Var,
        centre: F::Scalar,
        [mass, first, second]: [&F::Scalar; 3],
        reach: Wide,
        control: &Control,
    ) -> Result<Spread<F>> {
        let share = self.propagated_error(mass, &self.edges_for(real), Wide::ONE, control)? / size::<F>(mass);
        let first = F::with_error(first.over(mass), share * reach);
        Ok(Spread { centre, first, second: F::with_error(second.over(mass), share * reach * reach) })
    }

    /// The marginals of some reals from one batch of integrals over their clique, where beliefs would cost more.
    fn clique_marginals(
        &self,
        potential: &Potential<F>,
        reals: &[Var],
        control: &Control,
    ) -> Result<Judged<Vec<Marginal>>> {
        let axis = |real| potential.scope.reals.binary_search(real).expect("holds the real");
        let axes: Vec<usize> = reals.iter().map(axis).collect();
        let grids = self.grids(self.plan.home(reals[0]), true, control)?;
        let about = |centres: &[Rational]| {
            let named = Vec::from_iter(reals.iter().copied().zip(centres.iter().cloned()));
            let centres: Vec<Centre> = axes.iter().copied().zip(centres.iter().cloned()).collect();
            let moments = match &grids {
                Some(grids) => grids.proportional_moments(&named).into_iter().map(F::from_estimate).collect(),
                None => potential.clone().moments_without_grids(0, &centres, control)?,
            };
            let spread = |((&real, (axis, centre)), own): ((&Var, &Centre), &[F::Scalar])| {
                let mut reach = (&potential.sides[*axis].high - &potential.sides[*axis].low).to_wide();
                // A grid has weighed the real's own rims. Those of others lie within ten deviations of its mean.
                if grids.is_some()
                    && self.plan.edges_into(self.plan.home(real)).all(|edge| self.plan.separator(edge).reals.is_empty())
                {
                    reach = reach.min((size::<F>(&own[1]) / size::<F>(&moments[0])).sqrt() * 10.0);
                }
                self.spread_of(real, Scalar::from_rational(centre), [&moments[0], &own[0], &own[1]], reach, control)
            };
            reals.iter().zip(&centres).zip(moments[1..].chunks(2)).map(spread).collect()
        };
        // About its lower bound, no moment of a real changes sign.
        let mut centres: Vec<Rational> = reals.iter().map(|&real| self.plan.origin(real).clone()).collect();
        let spreads = recentred(&mut centres, about, |spread| spread.is_within_tolerance(control))?;
        let judged = spreads.iter().map(|spread| spread.marginal(control)).collect::<Result<Vec<_>>>()?;
        let error = judged.iter().map(|judged| judged.error).fold(0.0, f64::max);
        Ok(Judged { value: judged.into_iter().map(|judged| judged.value).collect(), error })
    }

    fn real_marginal(&self, real: Var, control: &Control) -> Result<Judged<Marginal>> {
        match self.hub_of(real, control)?.map(|hub| self.leaf_marginal(real, &hub, control)) {
            Some(Ok(judged)) if judged.error <= control.options().tolerance && control.engage(Mechanism::Hubs) => {
                return Ok(judged);
            }
            Some(Err(error)) if error.kind() != ErrorKind::Inaccurate => return Err(error),
            _ => {}
        }
        let mut marginal = self.least_marginal(real, control)?;
        if marginal.is_lopsided(real, control) {
            let Judged { mut value, error } = self.clique_marginals(&marginal, &[real], control)?;
            return Ok(Judged { value: value.remove(0), error });
        } else if marginal.sides.len() == 2 {
            marginal = self.belief(real, control)?;
        }
        let own;
        let products: Vec<(&F, Option<&F>)> = match &marginal.functions[..] {
            [tables]
                if tables.len() == 2
                    && marginal.scalars.is_empty()
                    && tables[0].mask & tables[1].mask == bits::all(marginal.scope.booleans.len()) =>
            {
                tables[0].entries.iter().zip(tables[1].entries.iter().map(Some)).collect()
            }
            _ => {
                let axis = marginal.axis(&Scope::new(&self.plan.terms, [real])).expect("holds the real");
                own = marginal.onto_axis(0, axis, control)?;
                vec![(&own[0], None)]
            }
        };
        let (centre, moments) = F::spread(&products, control)?;
        let hulls = products.iter().filter_map(|product| product.0.as_float()?.hull()).flatten();
        let centre = F::scalar_at(&centre);
        let place = F::estimate(&centre).map_or(0.0, |centre| centre.value.to_f64());
        let reach = hulls.map(|end| (end.to_f64() - place).abs()).fold(0.0, f64::max);
        self.spread_of(real, centre, moments.each_ref(), reach.into(), control)?.marginal(control)
    }

    /// The masses of a Boolean's two values, given its [`Self::least_marginal`] and its bit there.
    fn odds(&self, boolean: Var, marginal: Potential<F>, bit: u64, control: &Control) -> Result<Vec<F::Scalar>> {
        let mask = marginal.joint_mask();
        if mask & bit == 0 || mask == bit {
            return marginal.onto_booleans(bit, control);
        }
        // Each assignment's cells are integrated once, for all the Booleans that they depend on.
        let home = self.plan.home(boolean);
        let masses = self.masses.get_or_try((home, mask), || Ok(marginal.onto_booleans(mask, control)?.into()))?;
        let mut odds = vec![F::Scalar::from_rational(&Rational::ZERO); 2];
        for assignment in bits::assignments(mask) {
            control.tick()?;
            let sum = &mut odds[usize::from(assignment & bit != 0)];
            *sum = sum.plus(&masses[bits::index(assignment, mask)]);
        }
        Ok(odds)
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
            return self.centred(&mut terms, term, control)?.1.marginal(control);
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
            return self.clique_marginals(&potential, &variables, control).map_err(|error| plan.blame(home, error));
        }
        let direct = if plan.terms.is_real(variable) {
            Some(self.real_marginal(variable, control)?)
        } else {
            self.boolean_marginal(variable, control)?
        };
        // The integrals of terms cost more, but weigh absolute errors where they lie.
        let single = match direct {
            Some(judged) if !(self.may_replan(control) && self.is_avoidable(judged.error, control)?) => judged,
            _ => self.term_marginal(&Resolved { terms: plan.terms.clone(), term: plan.terms.of(variable) }, control)?,
        };
        Ok(Judged { value: vec![single.value], error: single.error })
    }

    /// A Boolean's marginal, unless it is summed out of its clique's terms.
    fn boolean_marginal(&self, boolean: Var, control: &Control) -> Result<Option<Judged<Marginal>>> {
        let marginal = self.least_marginal(boolean, control)?;
        let bit = bits::mask(&marginal.scope.booleans, &[boolean]);
        if bit == 0 {
            return Ok(None);
        }
        let odds = self.odds(boolean, marginal, bit, control)?;
        let edges = self.edges_for(boolean);
        let [no, yes] = [0, 1].map(|value| self.with_propagated_error(odds[value].clone(), &edges, Wide::ONE, control));
        Self::of_odds([no?, yes?], control).map(Some)
    }

    /// The marginals of those groups for which this engine is accurate enough.
    pub fn first_try(
        &self,
        groups: &[&[Subject]],
        allowed: f64,
        control: &Control,
    ) -> Result<Vec<Option<Vec<Marginal>>>> {
        let place = |group: &&[Subject]| match self.hub_of(group[0].variable, control) {
            Ok(None) if group[0].in_polytope => (group[0].home, self.plan.edges_into(group[0].home).collect()),
            Ok(None) => (group[0].home, self.edges_for(group[0].variable)),
            // An error comes up again in the task.
            _ => (group[0].home, Default::default()),
        };
        let answers = self.batch(groups, control, place, |engine, group| {
            engine.variable_marginals(group, control).map(|judged| (judged.error <= allowed).then_some(judged.value))
        });
        answers.or_else(
            |error| if error.kind() == ErrorKind::Inaccurate { Ok(vec![None; groups.len()]) } else { Err(error) },
        )
    }

    pub fn is_in_polytope(&self, variable: Var) -> bool {
        let reals = &self.plan.clique(self.plan.home(variable)).scope.reals;
        let has_grids = self.plan.clique(self.plan.home(variable)).route == Route::Grid;
        reals.len() > 2 && self.plan.terms.is_real(variable) && (has_grids || self.edge_of(variable).is_none())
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
