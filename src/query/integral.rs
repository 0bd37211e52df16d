//! The expectation of any term, from the fewest new messages.
//!
//! A term within one clique needs none. A product of such terms needs those on the paths between their cliques.
//! Any other term gets a clique tree of its own over the least subtree that holds it (`excerpt`).

use crate::error::{Error, ErrorKind};
use crate::plan::{Edge, Gaussian, Route, may_be_mended};
use std::sync::Arc;

use crate::arithmetic::{Rational, Wide};
use crate::error::Result;
use crate::factor::bits;
use crate::model::{Id, Node, Scope, Terms, Var};
use crate::outer::{MOST_SHARED, Part};
use crate::piecewise::Scalar;
use crate::piecewise::float::Estimate;
use crate::plan::Factor;
use crate::rewrite;
use crate::runtime::Control;
use crate::solve::precision::{QUERY_ERROR, error_against, size};
use crate::solve::{Engine, Message, Mode, Potential};

/// A power of a sum across cliques is multiplied out if that gives at most this many products.
const MOST_PRODUCTS: usize = 300;
/// An integral that cancels is vague once its error is this many times what rounding alone would give it.
const SWAMPED: f64 = 64.0;

impl<F: Mode> Engine<F> {
    /// The expectation of a resolved term.
    pub fn expectation(&self, terms: &mut Terms, term: Id, control: &Control) -> Result<F::Scalar> {
        if let Some(value) = terms.as_constant(term) {
            return Ok(Scalar::from_rational(value));
        }
        if let Some(parts) = self.plan.parts_of(terms, term) {
            return Part::expectation(&parts, terms, term, control).map(F::from_estimate);
        } else if self.plan.outer.is_some() && terms.scope(&[term]).iter().any(|&own| self.plan.part_of(own).is_some())
        {
            let factors = rewrite::factorise(terms, &[term], control)?;
            return Ok(self.integral_with(terms, &factors, control)?.over(self.z(control)?));
        }
        let is_eliminated =
            |gaussian: &&Arc<Gaussian>| terms.reals(&[term]).iter().any(|&real| gaussian.conditionals.holds(real));
        if let Some(gaussian) = self.plan.gaussian.as_ref().filter(is_eliminated) {
            if let Some(expectation) = self.quadratic_expectation(gaussian, terms, term, control)? {
                return Ok(expectation);
            }
            let factors = rewrite::factorise(terms, &[term], control)?;
            return Ok(self.integral_with(terms, &factors, control)?.over(self.z(control)?));
        }
        if let Some(moment) = self.independent_moment(terms, term, control)? {
            return Ok(moment);
        }
        let (mut sum, mut pending) = (F::Scalar::from_rational(&Rational::ZERO), vec![term]);
        while let Some(term) = pending.pop() {
            control.tick()?;
            let factors = rewrite::factorise(terms, &[term], control)?;
            match self.distribute(terms, &factors)? {
                Some(products) => pending.extend(products),
                None => sum = sum.plus(&self.integral(terms, &factors, control)?),
            }
        }
        Ok(sum.over(self.z(control)?))
    }

    /// The products that add up to that of some factors, if one of those is a short sum across cliques.
    fn distribute(&self, terms: &mut Terms, factors: &[Id]) -> Result<Option<Vec<Id>>> {
        let is_sum = |term: Id| matches!(terms.node(term), Node::Linear(_) | Node::Sum(_));
        let split = |&factor: &Id| {
            if let Node::Power(base, exponent) = terms.node(factor) { (base, exponent) } else { (factor, 1) }
        };
        // A sum would widen a grid.
        let has_room = |base: Id| {
            let home = self.plan.home_of(&terms.scope(&[base]));
            home.is_some_and(|home| self.plan.clique(home).route != Route::Grid || terms.reals(&[base]).len() < 2)
        };
        let spans_cliques = |(_, (base, _)): &(usize, (Id, u32))| is_sum(*base) && !has_room(*base);
        let sums: Vec<_> = factors.iter().map(split).enumerate().filter(spans_cliques).collect();
        let width = |base: Id| {
            if let Node::Linear(form) = terms.node(base) { form.width() + 1 } else { terms.arguments(base).len() }
        };
        let products = sums
            .iter()
            .fold(1usize, |count, (_, (base, exponent))| count.saturating_mul(width(*base).saturating_pow(*exponent)));
        let Some(&(place, (base, exponent))) = sums.first() else { return Ok(None) };
        if products > MOST_PRODUCTS && (sums.len() > 1 || exponent > 1) {
            return Ok(None);
        }
        let mut summands = terms.arguments(base).to_vec();
        if let Node::Linear(form) = terms.node(base) {
            // Each variable is taken from near its mass, so that the summands do not cancel far from 0.
            let (mut rest, parts): (_, Vec<_>) =
                (form.constant().clone(), form.coefficients().map(|(real, c)| (real, c.clone())).collect());
            for (real, coefficient) in parts {
                let offset = &coefficient * self.plan.origin(real);
                summands.push(terms.linear(&-&offset, [(real, coefficient)])?);
                rest = &rest + &offset;
            }
            summands.push(terms.constant(&rest)?);
        }
        let mut others = factors.to_vec();
        others[place] = terms.power(base, (exponent - 1).into())?;
        let others = others.into_iter().map(|factor| terms.as_real(factor)).collect::<Result<Vec<_>>>()?;
        summands
            .into_iter()
            .map(|summand| terms.product(&[&others[..], &[summand]].concat()))
            .collect::<Result<_>>()
            .map(Some)
    }

    /// The integral of the model times some factors, with its whole error.
    ///
    /// The model's own messages serve first. They weigh each absolute error as if the factors were at their largest
    /// there, which says nothing about a rare event. Where following tails further has not mended that, the factors
    /// become part of the model.
    fn integral(&self, terms: &Terms, factors: &[Id], control: &Control) -> Result<F::Scalar> {
        // In a small smooth model, a query that ties four reals together may suit the outer rule.
        let is_small = self.plan.tree.is_smooth
            && self.plan.tree.variables.len() <= MOST_SHARED
            && self.plan.tree.inputs.is_empty();
        if is_small && terms.reals(factors).len() > 3 {
            return self.integral_with(terms, factors, control);
        }
        let (total, own_error) = self.integral_of_messages(terms, factors, control)?;
        let Some(Estimate { value, error, marks }) = F::estimate(&total).filter(|_| self.may_replan(control)) else {
            return Ok(total);
        };
        // A window may hold none of an event.
        let is_vague = self.plan.has_windows() && (value.is_zero() || error >= value.abs() && !marks.negative)
            || error > own_error * SWAMPED && self.is_avoidable(2.0 * (error / value.abs()).to_f64(), control)?;
        if is_vague { self.integral_with(terms, factors, control) } else { Ok(total) }
    }

    /// Whether an answer misses the tolerance by more than Z's error explains, which a new plan would have too.
    pub fn is_avoidable(&self, error: f64, control: &Control) -> Result<bool> {
        if error <= control.options().tolerance {
            return Ok(false);
        }
        let z = self.z(control)?;
        Ok(!(0.0..=QUERY_ERROR * error_against::<F>(z, size::<F>(z))).contains(&error))
    }

    /// The Z of the model with some more factors.
    fn integral_with(&self, terms: &Terms, factors: &[Id], control: &Control) -> Result<F::Scalar> {
        let z = self.plan.times(terms.clone(), factors, control).and_then(|derived| {
            let plan = derived.plan.clone();
            match self.derive(derived).z(control).cloned() {
                Err(error) if may_be_mended(&error) => {
                    Self::new(plan.stood_in_for(control)?.ok_or(error)?.into(), Vec::new()).z(control).cloned()
                }
                z => z,
            }
        });
        z.map_err(|error| {
            if error.kind() != ErrorKind::Unbounded {
                return error;
            }
            let shown: Vec<String> = factors.iter().map(|&factor| terms.show(factor)).collect();
            Error::new(ErrorKind::Undefined, format!("the expectation of {} does not exist", shown.join(" * ")))
        })
    }

    /// Whether a query may become a factor of the model. Without windows, the next precision is tried before that.
    pub fn may_replan(&self, control: &Control) -> bool {
        self.plan.has_windows() || control.refinement().is_refined()
    }

    /// The integral from this engine's messages, and the part of its error that is relative to its integrand.
    fn integral_of_messages(&self, terms: &Terms, factors: &[Id], control: &Control) -> Result<(F::Scalar, Wide)> {
        let (plan, scope) = (&self.plan, terms.scope(factors));
        let magnitude = || factors.iter().map(|&factor| plan.magnitude(terms, factor)).fold(Wide::ONE, |a, b| a * b);
        let is_enumerated = |&home: &u32| plan.summed_booleans(home).iter().all(|boolean| !scope.contains(boolean));
        let complete = |total: F::Scalar, edges: &[Edge], is_marked: bool| {
            let own = F::estimate(&total).filter(|total| total.marks.negative).map_or(Wide::ZERO, |total| total.error);
            let is_marked = is_marked || plan.has_windows();
            Ok((if is_marked { self.with_propagated_error(total, edges, magnitude(), control)? } else { total }, own))
        };
        if let Some(home) = plan.home_of(&scope).filter(is_enumerated) {
            let is_table = scope.len() > 1 && scope.iter().all(|&variable| !terms.is_real(variable));
            let is_separator = is_table
                && self
                    .edge_of(scope[0])
                    .is_some_and(|edge| plan.separator(edge).variables().eq(scope.iter().copied()));
            let (mut potential, edges) = match scope[..] {
                [first, ..] if is_separator => (self.least_marginal(first, control)?, self.edges_for(first)),
                [real] if self.integrates_belief(real, control)? => (self.belief(real, control)?, self.edges_for(real)),
                _ => (self.marginal(home, control)?, plan.edges_into(home).collect()),
            };
            if is_table && !is_separator && potential.sides.len() <= 2 {
                // The members of a group share one table over its bits.
                let mask = bits::mask(&potential.scope.booleans, &scope);
                let masses =
                    self.masses.get_or_try((home, mask), || Ok(potential.onto_booleans(mask, control)?.into()))?;
                let scope = Scope::new(terms, scope.iter().copied());
                potential = Potential::unit(plan, scope.clone());
                potential.absorb(&scope, Message::Scalars(masses));
            }
            let factors: Vec<Factor> = factors.iter().map(|&factor| Factor::of(terms, factor)).collect();
            let total =
                potential.times_factors(plan, terms, &factors, control).and_then(|product| product.total(control));
            let total = total.map_err(|error| plan.blame(home, error))?;
            let is_marked = F::estimate(&total).is_some_and(|estimate| estimate.marks.any());
            return complete(total, &edges, is_marked);
        }
        if let Some(derived) = plan.with_local(terms, factors, control)? {
            return Ok((self.derive_within(derived, magnitude(), control)?.z(control)?.clone(), Wide::ZERO));
        }
        let (total, excerpt) = self.excerpt_integral(terms, factors, control)?;
        let marks = excerpt.edges.iter().map(|&edge| Ok(self.message(edge, control)?.marks().any()));
        complete(total, &excerpt.edges, marks.collect::<Result<Vec<bool>>>()?.contains(&true))
    }

    /// Whether terms of one variable are best integrated against its belief.
    fn integrates_belief(&self, variable: Var, control: &Control) -> Result<bool> {
        let reals = &self.plan.clique(self.plan.home(variable)).scope.reals;
        let is_planar = reals.contains(&variable) && reals.len() <= 2;
        Ok(is_planar
            && (self.edge_of(variable).is_some()
                || !self.least_marginal(variable, control)?.is_lopsided(variable, control)))
    }
}
