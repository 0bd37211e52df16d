//! What the support proves about the weight: which conditions are settled, and which sign a length has.
//!
//! Bounds answer most questions. The rest go to an exact search among the constraints near the term in question.

use smallvec::SmallVec;

use super::Factors;
use crate::control::Control;
use crate::error::Result;
use crate::model::{Id, Map, Node, Relation, Sort, Terms, Var};
use crate::rewrite::{Bounds, is_possible};

/// How many of a variable's constraints a search considers.
const CONTEXT: usize = 16;

type Scope = SmallVec<[Var; 4]>;

/// The signs that a term may take.
#[derive(Clone, Copy, Default)]
struct Signs {
    negative: bool,
    positive: bool,
}

impl Signs {
    const POSITIVE: Self = Self { negative: false, positive: true };

    fn union(self, other: Self) -> Self {
        Self { negative: self.negative || other.negative, positive: self.positive || other.positive }
    }

    fn times(self, other: Self) -> Self {
        Self {
            negative: self.negative && other.positive || self.positive && other.negative,
            positive: self.positive && other.positive || self.negative && other.negative,
        }
    }
}

pub struct Facts<'a> {
    control: &'a Control,
    bounds: Bounds,
    /// Each variable's constraints with their scopes, narrowest first.
    constraints: Map<Var, Vec<(Id, Scope)>>,
    /// Whether a hyperplane is sure to have measure zero. With equalities, it may not be.
    has_density: bool,
    signs: Map<Id, Signs>,
}

impl<'a> Facts<'a> {
    pub fn new(terms: &mut Terms, factors: &Factors, control: &'a Control) -> Result<Self> {
        let mut constraints = Map::<Var, Vec<(Id, Scope)>>::default();
        for &constraint in &factors.constraints {
            control.tick()?;
            let scope = terms.scope(&[constraint]);
            control.hold(scope.len().min(CONTEXT) * 96)?;
            for &variable in scope.iter().filter(|_| scope.len() <= CONTEXT) {
                let list = constraints.entry(variable).or_default();
                list.insert(list.partition_point(|entry| entry.1.len() <= scope.len()), (constraint, scope.clone()));
                list.truncate(CONTEXT);
            }
        }
        let has_density = !factors.constraints.iter().any(|&constraint| terms.traits(constraint).has_equality);
        let bounds = Bounds::new(terms, &factors.constraints, control)?;
        Ok(Self { control, bounds, constraints, has_density, signs: Map::default() })
    }

    /// The weights without the `ite`s whose condition always holds or always fails.
    pub fn without_settled_conditions(&self, terms: &mut Terms, weights: &[Id]) -> Result<Vec<Id>> {
        let mut images = Map::<Id, Id>::default();
        for id in terms.reachable(weights, |id| terms.sort(id) == Sort::Real) {
            self.control.tick()?;
            let image = if terms.sort(id) == Sort::Real {
                let arguments: SmallVec<[Id; 4]> = terms.arguments(id).iter().map(|part| images[part]).collect();
                terms.with_arguments(id, &arguments)?
            } else {
                self.settle(terms, id)?.map_or(id, Terms::truth)
            };
            images.insert(id, image);
        }
        Ok(weights.iter().map(|weight| images[weight]).collect())
    }

    /// Replaces lengths by their magnitudes, and says whether their product was negative; `None` if that varies.
    pub fn make_positive(&mut self, terms: &mut Terms, lengths: &mut [Id]) -> Result<Option<bool>> {
        let (mut is_negative, mut varying) = (false, Vec::new());
        lengths.sort_unstable();
        for run in lengths.chunk_by_mut(|a, b| a == b) {
            let (length, is_odd) = (run[0], run.len() % 2 == 1);
            let (opposite, below) = (terms.negative(length)?, terms.compare(length, Relation::Lt, Id::ZERO)?);
            let sign = match self.signs(terms, length)? {
                Signs { negative: false, .. } => Some(false),
                Signs { positive: false, .. } => Some(true),
                _ => self.sign_of_product(terms, &[length])?,
            };
            is_negative ^= is_odd && sign == Some(true);
            varying.extend((is_odd && sign.is_none()).then_some(length));
            run.fill(terms.ite(sign.map_or(below, Terms::truth), opposite, length)?);
        }
        let rest = if varying.is_empty() { Some(false) } else { self.sign_of_product(terms, &varying)? };
        Ok(rest.map(|rest| rest != is_negative))
    }

    /// The signs that the bounds allow a length.
    fn signs(&mut self, terms: &Terms, length: Id) -> Result<Signs> {
        let is_open = |signs: &Map<Id, Signs>, id| terms.sort(id) == Sort::Real && !signs.contains_key(&id);
        for id in terms.reachable(&[length], |id| is_open(&self.signs, id)) {
            self.control.tick()?;
            if !is_open(&self.signs, id) {
                continue;
            }
            let parts = terms.arguments(id).iter().filter_map(|part| self.signs.get(part).copied());
            let signs = match terms.node(id) {
                Node::Linear(form) => {
                    let extreme = |upper| self.bounds.extreme(form.constant(), form.coefficients(), upper);
                    let negative = extreme(false).is_none_or(|least| least.sign().is_lt());
                    Signs { negative, positive: extreme(true).is_none_or(|most| most.sign().is_gt()) }
                }
                Node::Power(_, exponent) if exponent % 2 == 0 => Signs::POSITIVE,
                Node::Product(_) => parts.fold(Signs::POSITIVE, Signs::times),
                _ => parts.fold(Signs::default(), Signs::union),
            };
            self.signs.insert(id, signs);
        }
        Ok(self.signs[&length])
    }

    /// `Some(false)` if a product of lengths is never negative, and else `Some(true)` if it is never positive.
    fn sign_of_product(&self, terms: &mut Terms, lengths: &[Id]) -> Result<Option<bool>> {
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
        let near = scope.iter().filter_map(|variable| self.constraints.get(variable)).flatten();
        let near = near.filter(|(_, own)| with_neighbours || own.iter().all(|v| scope.binary_search(v).is_ok()));
        let mut roots: Vec<Id> = [condition].into_iter().chain(near.map(|entry| entry.0)).collect();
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
