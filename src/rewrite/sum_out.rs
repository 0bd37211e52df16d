//! Sums a product of factors over Booleans, symbolically.
//!
//! As in a model counter, the product falls into components that share no Boolean; a component is split on one
//! Boolean; and each is solved once. Splitting in the reverse of a minimum-degree order bounds the number of
//! components by the width of the structure. A single wide factor is followed along its own structure instead: down
//! a decision tree, or summand by summand. The search works with means, so a Boolean that drops out needs no count.

use std::collections::BTreeSet;

use super::factorise::split;
use super::walk::{Ids, Vars, post_order};
use crate::arithmetic::Rational;
use crate::control::Control;
use crate::error::Result;
use crate::model::{Id, Map, Node, Set, Sort, Terms, Var};

/// A factor with more Booleans than this is wide.
const WIDE: usize = 4;

/// A real term that equals the product of the factors, summed over all values of the Booleans.
pub fn sum_out(terms: &mut Terms, factors: &[Id], booleans: &[Var], control: &Control) -> Result<Id> {
    let ranks = booleans.iter().map(|&boolean| (boolean, 0)).collect();
    let mut search =
        Search { terms, control, ranks, scopes: Map::default(), numbers: Map::default(), parts: Vec::new() };
    let factors = split(search.terms, factors, control)?;
    search.rank(&factors)?;
    let root = search.divide(&factors)?;
    let mut steps = Map::default();
    let expand = |component| {
        let step = search.step(component)?;
        let inner: Vec<usize> = step.branches.iter().flat_map(|branch| branch.components.clone()).collect();
        steps.insert(component, step);
        Ok(inner)
    };
    let (order, count) = (post_order(&root.components, expand, control)?, search.ranks.len());

    let mut means = Map::default();
    for component in order {
        control.tick()?;
        let Step { rule, branches } = &steps[&component];
        let values = branches.iter().map(|branch| branch.mean(terms, &means)).collect::<Result<Ids>>()?;
        let mean = match *rule {
            Rule::Mean => {
                let half = Rational::from(2).reciprocal();
                if values[0] == values[1] {
                    values[0]
                } else {
                    terms.combination(&[(half.clone(), values[0]), (half, values[1])])?
                }
            }
            Rule::Sum => terms.sum(&values)?,
            Rule::Choice(condition) => terms.ite(condition, values[0], values[1])?,
        };
        means.insert(component, mean);
    }
    let (mean, two) = (root.mean(terms, &means)?, terms.constant(&Rational::from(2))?);
    let assignments = terms.power(two, count as u64)?;
    terms.product(&[assignments, mean])
}

/// A product of factors that hold none of the Booleans, and of components.
struct Product {
    free: Vec<Id>,
    components: Vec<usize>,
}

impl Product {
    fn mean(&self, terms: &mut Terms, means: &Map<usize, Id>) -> Result<Id> {
        let (conditions, mut weights): (Vec<Id>, Vec<Id>) =
            self.free.iter().partition(|&&id| terms.sort(id) == Sort::Bool);
        weights.extend(self.components.iter().map(|component| means[component]));
        let (condition, weight) = (terms.and(&conditions)?, terms.product(&weights)?);
        terms.ite(condition, weight, Id::ZERO)
    }
}

/// How the mean of a component follows from those of its branches.
enum Rule {
    Mean,
    Sum,
    /// By a condition that holds none of the Booleans.
    Choice(Id),
}

struct Step {
    rule: Rule,
    branches: Vec<Product>,
}

struct Search<'a> {
    terms: &'a mut Terms,
    control: &'a Control,
    /// The Booleans to sum over. The one of the highest rank is split on first.
    ranks: Map<Var, usize>,
    scopes: Map<Id, Vars>,
    numbers: Map<Vec<Id>, usize>,
    /// The factors of each component.
    parts: Vec<Vec<Id>>,
}

impl Search<'_> {
    /// The Booleans to sum over that a term holds.
    fn scope(&mut self, id: Id) -> &Vars {
        let scope = || self.terms.scope(&[id]).into_iter().filter(|boolean| self.ranks.contains_key(boolean)).collect();
        self.scopes.entry(id).or_insert_with(scope)
    }

    /// Ranks the Booleans by a minimum-degree elimination of the narrow factors' graph.
    fn rank(&mut self, factors: &[Id]) -> Result<()> {
        let mut neighbours = Map::<Var, Set<Var>>::default();
        for &factor in factors {
            self.control.tick()?;
            let scope = self.scope(factor);
            for &boolean in if scope.len() > WIDE { &[][..] } else { scope } {
                neighbours.entry(boolean).or_default().extend(scope.iter().filter(|&&other| other != boolean));
            }
        }
        let mut queue: BTreeSet<_> = neighbours.iter().map(|(&boolean, others)| (others.len(), boolean)).collect();
        for rank in 1.. {
            let Some((_, boolean)) = queue.pop_first() else { break };
            self.ranks.insert(boolean, rank);
            let clique = neighbours.remove(&boolean).unwrap_or_default();
            for &member in &clique {
                self.control.tick()?;
                let others = neighbours.entry(member).or_default();
                queue.remove(&(others.len(), member));
                others.remove(&boolean);
                others.extend(clique.iter().filter(|&&other| other != member));
                queue.insert((others.len(), member));
            }
        }
        Ok(())
    }

    /// Groups factors into components.
    fn divide(&mut self, factors: &[Id]) -> Result<Product> {
        let factors = split(self.terms, factors, self.control)?;
        if factors.iter().any(|&factor| factor == Id::FALSE || factor == Id::ZERO) {
            return Ok(Product { free: vec![Id::ZERO], components: Vec::new() });
        }
        let (mut product, mut holders) =
            (Product { free: Vec::new(), components: Vec::new() }, Map::<Var, Vec<usize>>::default());
        for (index, &factor) in factors.iter().enumerate() {
            self.control.tick()?;
            let scope = self.scope(factor);
            scope.iter().for_each(|&boolean| holders.entry(boolean).or_default().push(index));
            product.free.extend(scope.is_empty().then_some(factor));
        }
        let mut is_taken = vec![false; factors.len()];
        for start in 0..factors.len() {
            let (mut members, mut pending) = (Vec::new(), vec![start]);
            while let Some(index) = pending.pop() {
                let scope = &self.scopes[&factors[index]];
                if !scope.is_empty() && !std::mem::replace(&mut is_taken[index], true) {
                    members.push(factors[index]);
                    pending.extend(scope.iter().filter_map(|boolean| holders.remove(boolean)).flatten());
                }
            }
            if !members.is_empty() {
                product.components.push(self.number(members)?);
            }
        }
        Ok(product)
    }

    fn number(&mut self, mut members: Vec<Id>) -> Result<usize> {
        members.sort_unstable();
        if !self.numbers.contains_key(&members) {
            self.control.hold(512 + 2 * size_of_val(&members[..]))?;
            self.numbers.insert(members.clone(), self.parts.len());
            self.parts.push(members.clone());
        }
        Ok(self.numbers[&members])
    }

    fn step(&mut self, component: usize) -> Result<Step> {
        let mut factors = std::mem::take(&mut self.parts[component]);
        let width = |index: &usize| self.scopes[&factors[*index]].len();
        let widest = (0..factors.len()).max_by_key(width).expect("a component has factors");
        let boolean = if width(&widest) <= WIDE {
            let booleans = factors.iter().flat_map(|factor| &self.scopes[factor]);
            *booleans.max_by_key(|&boolean| (self.ranks[boolean], boolean)).expect("a component has Booleans")
        } else if let Some((rule, alternatives)) = self.take_apart(factors[widest])? {
            let branch = |alternative| {
                factors[widest] = alternative;
                self.divide(&factors)
            };
            return Ok(Step { rule, branches: alternatives.into_iter().map(branch).collect::<Result<_>>()? });
        } else {
            self.first_boolean(factors[widest])
        };
        let (holders, others): (Vec<Id>, Vec<Id>) =
            factors.iter().partition(|factor| self.scopes[factor].contains(&boolean));
        let branch = |value| {
            let images = self.terms.substitute(&holders, |other| (other == boolean).then_some(value), self.control)?;
            self.divide(&[&others[..], &images].concat())
        };
        Ok(Step { rule: Rule::Mean, branches: [Id::TRUE, Id::FALSE].into_iter().map(branch).collect::<Result<_>>()? })
    }

    /// The alternatives of a factor that comes apart without a split on a Boolean.
    fn take_apart(&mut self, factor: Id) -> Result<Option<(Rule, Ids)>> {
        let arguments = Ids::from_slice(self.terms.arguments(factor));
        let (free, bound): (Vec<Id>, Vec<Id>) = arguments.iter().partition(|&&part| self.scope(part).is_empty());
        Ok(match self.terms.node(factor) {
            Node::Sum(_) => Some((Rule::Sum, arguments)),
            Node::Ite(condition, ..) if free.contains(&condition) => {
                Some((Rule::Choice(condition), arguments[1..].into()))
            }
            Node::Or(_) if !free.is_empty() => {
                Some((Rule::Choice(self.terms.or(&free)?), [Id::TRUE, self.terms.or(&bound)?][..].into()))
            }
            _ => None,
        })
    }

    /// The Boolean that an evaluation of the term meets first.
    fn first_boolean(&mut self, mut id: Id) -> Var {
        loop {
            if let [only] = self.scope(id)[..] {
                return only;
            }
            let mut arguments = Ids::from_slice(self.terms.arguments(id)).into_iter();
            id = arguments.find(|&part| !self.scope(part).is_empty()).expect("some part holds the Booleans");
        }
    }
}
