//! What the support proves about the weight: which conditions are settled, and which sign a length has.
//!
//! Bounds answer most questions. The rest go to an exact search among the constraints near the term in question.

use super::Factors;
use crate::error::Result;
use crate::factor::is_possible;
use crate::model::{Id, Map, Relation, Sort, Terms};
use crate::rewrite::{Bounds, Constraints, Signs, is_within, replace};
use crate::runtime::Control;

/// How many of a variable's constraints a search considers, and the most variables in one. There is a search for each
/// condition of the weight, so each must be small.
const CONTEXT: usize = 16;

pub struct Facts<'a> {
    control: &'a Control,
    bounds: Bounds,
    constraints: Constraints,
    /// Whether a hyperplane is sure to have measure zero. With equalities, it may not be.
    has_density: bool,
    signs: Map<Id, Signs>,
}

impl<'a> Facts<'a> {
    pub fn new(terms: &mut Terms, factors: &Factors, control: &'a Control) -> Result<Self> {
        let constraints = Constraints::new(terms, &factors.constraints, CONTEXT, control)?;
        let has_density = !factors.constraints.iter().any(|&constraint| terms.traits(constraint).has_equality);
        let bounds = Bounds::new(terms, &factors.constraints, control)?;
        Ok(Self { control, bounds, constraints, has_density, signs: Map::default() })
    }

    /// The weights without the `ite`s whose condition always holds or always fails.
    pub fn without_settled_conditions(&self, terms: &mut Terms, weights: &[Id]) -> Result<Vec<Id>> {
        let settled = |terms: &mut Terms, condition| Ok(self.settle(terms, condition)?.map_or(condition, Terms::truth));
        replace(terms, weights, |terms, id| terms.sort(id) == Sort::Bool, settled, self.control)
    }

    /// Replaces lengths by their magnitudes, and says whether their product was negative; `None` if that varies.
    pub fn make_positive(&mut self, terms: &mut Terms, lengths: &mut [Id]) -> Result<Option<bool>> {
        let mut is_negative = false;
        let mut varying = Vec::new();
        lengths.sort_unstable();
        for run in lengths.chunk_by_mut(|a, b| a == b) {
            let length = run[0];
            let is_odd = run.len() % 2 == 1;
            let sign = match Signs::of(terms, length, &self.bounds, &mut self.signs, self.control)? {
                Signs { negative: false, .. } => Some(false),
                Signs { positive: false, .. } => Some(true),
                _ => self.sign_of_product(terms, &[length])?,
            };
            is_negative ^= is_odd && sign == Some(true);
            varying.extend((is_odd && sign.is_none()).then_some(length));
            run.fill(match sign {
                Some(false) => length,
                Some(true) => terms.negative(length)?,
                None => terms.abs(length)?,
            });
        }
        let rest = if varying.is_empty() { Some(false) } else { self.sign_of_product(terms, &varying)? };
        Ok(rest.map(|rest| rest != is_negative))
    }

    /// `Some(false)` if a product of lengths is never negative, and else `Some(true)` if it is never positive.
    fn sign_of_product(&self, terms: &mut Terms, lengths: &[Id]) -> Result<Option<bool>> {
        // Where the product so far has each sign.
        let (mut positive, mut negative) = (Id::TRUE, Id::FALSE);
        for &length in lengths {
            self.control.tick()?;
            let above = terms.compare(length, Relation::Gt, Id::ZERO)?;
            let below = terms.compare(length, Relation::Lt, Id::ZERO)?;
            let flipped = [terms.and(&[below, negative])?, terms.and(&[below, positive])?];
            (positive, negative) = (terms.ite(above, positive, flipped[0])?, terms.ite(above, negative, flipped[1])?);
        }
        for (opposite, is_negative) in [(negative, false), (positive, true)] {
            if !self.may_hold(terms, opposite, true)? {
                return Ok(Some(is_negative));
            }
        }
        Ok(None)
    }

    /// The value of a condition, if it has only one.
    fn settle(&self, terms: &mut Terms, condition: Id) -> Result<Option<bool>> {
        for (opposite, value) in [(terms.not(condition)?, true), (condition, false)] {
            if !self.may_hold(terms, opposite, false)? {
                return Ok(Some(value));
            }
        }
        Ok(None)
    }

    /// False only if a condition has measure zero within the support.
    fn may_hold(&self, terms: &mut Terms, condition: Id, with_neighbours: bool) -> Result<bool> {
        let scope = terms.scope(&[condition]);
        let near = self.constraints.near(&scope, if with_neighbours { CONTEXT } else { scope.len().min(CONTEXT) });
        let near = near.filter(|&constraint| with_neighbours || is_within(&terms.scope(&[constraint]), &scope));
        let mut roots: Vec<Id> = [condition].into_iter().chain(near).collect();
        for variable in terms.scope(&roots) {
            for (upper, relation) in [(false, Relation::Ge), (true, Relation::Le)] {
                if let Some(bound) = self.bounds.end(variable, upper) {
                    let bound = terms.constant(bound)?;
                    roots.push(terms.compare(terms.of(variable), relation, bound)?);
                }
            }
        }
        is_possible(terms, &roots, |_| self.has_density, self.control)
    }
}
