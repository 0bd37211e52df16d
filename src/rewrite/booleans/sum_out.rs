//! Sums a product of factors over Booleans, symbolically.
//!
//! As in a model counter, the product falls into components that share no Boolean; a component branches on one
//! Boolean; and each is solved once. Branching in the reverse of a minimum-degree order bounds the number of
//! components by the width of the structure. A single wide factor is followed along its own structure instead: down
//! a decision tree, or summand by summand. The search works with means, so a Boolean that drops out needs no count.

use crate::arithmetic::Rational;
use crate::error::Result;
use crate::graph::{Slots, eliminate};
use crate::model::{Id, Map, Node, Sort, Terms, Var};
use crate::rewrite::factorise::take_apart;
use crate::rewrite::walk::{Ids, Vars, post_order};
use crate::runtime::Control;

/// A factor with more Booleans than this is wide. The factors that define names have at most four.
const WIDE: usize = 4;

/// A real term that equals the product of the factors, summed over all values of the Booleans, in order.
pub fn sum_out(terms: &mut Terms, factors: &[Id], booleans: &[Var], control: &Control) -> Result<Id> {
    let ranks = booleans.iter().map(|&boolean| (boolean, 0)).collect();
    let mut search =
        Search { terms, control, ranks, scopes: Map::default(), numbers: Map::default(), parts: Vec::new() };
    let factors = take_apart(search.terms, factors, control)?;
    search.rank(&factors, booleans)?;
    let root = search.divide(&factors)?;
    let mut steps = Map::default();
    let expand = |component| {
        let step = search.step(component)?;
        let inner: Vec<usize> = step.branches.iter().flat_map(|branch| branch.components.clone()).collect();
        steps.insert(component, step);
        Ok(inner)
    };
    let order = post_order(&root.components, expand, control)?;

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
    let mean = root.mean(terms, &means)?;
    let two = terms.constant(&Rational::from(2))?;
    let assignments = terms.power(two, booleans.len() as u64)?;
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
        let condition = terms.and(&conditions)?;
        let weight = terms.product(&weights)?;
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
    /// The Booleans to sum over. The search branches first on the one of the highest rank.
    ranks: Map<Var, usize>,
    scopes: Map<Id, Vars>,
    /// The number of each component, by its factors.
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

    /// Ranks the Booleans, which are in order, by their elimination from the graph of the narrow factors.
    fn rank(&mut self, factors: &[Id], booleans: &[Var]) -> Result<()> {
        let place = |boolean: &Var| booleans.partition_point(|other| other < boolean) as u32;
        let mut scopes = Vec::<Slots>::new();
        for &factor in factors {
            self.control.tick()?;
            scopes.extend(
                Some(self.scope(factor).iter().map(place).collect::<Slots>()).filter(|scope| scope.len() <= WIDE),
            );
        }
        let order = eliminate(&vec![false; booleans.len()], &scopes, self.control)?.order;
        self.ranks.extend(order.into_iter().map(|place| booleans[place as usize]).zip(0..));
        Ok(())
    }

    /// Groups factors into components.
    fn divide(&mut self, factors: &[Id]) -> Result<Product> {
        let factors = take_apart(self.terms, factors, self.control)?;
        if factors.iter().any(|&factor| factor == Id::FALSE || factor == Id::ZERO) {
            return Ok(Product { free: vec![Id::ZERO], components: Vec::new() });
        }
        let mut product = Product { free: Vec::new(), components: Vec::new() };
        let mut holders = Map::<Var, Vec<usize>>::default();
        for (index, &factor) in factors.iter().enumerate() {
            self.control.tick()?;
            let scope = self.scope(factor);
            scope.iter().for_each(|&boolean| holders.entry(boolean).or_default().push(index));
            product.free.extend(scope.is_empty().then_some(factor));
        }
        let mut is_taken = vec![false; factors.len()];
        for start in 0..factors.len() {
            let mut members = Vec::new();
            let mut pending = vec![start];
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
        } else if let Some((rule, alternatives)) = self.alternatives(factors[widest])? {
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
            let images = self.terms.fix(&holders, boolean, value, self.control)?;
            self.divide(&[&others[..], &images].concat())
        };
        Ok(Step { rule: Rule::Mean, branches: [Id::TRUE, Id::FALSE].into_iter().map(branch).collect::<Result<_>>()? })
    }

    /// The alternatives of a factor that comes apart without branching on a Boolean.
    fn alternatives(&mut self, factor: Id) -> Result<Option<(Rule, Ids)>> {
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
