//! Walks over terms. None recurses, and each visits a shared term once.

use smallvec::SmallVec;

use super::{Id, Map, Node, Relation, Set, Terms, Var};
use crate::arithmetic::Rational;
use crate::control::Control;
use crate::error::Result;

/// Up to this many terms, a search through a list is faster than a hash set.
const FEW: usize = 24;

impl Terms {
    /// The roots and all terms within them, arguments first. Terms for which `enter` is false count as leaves.
    pub fn reachable(&self, roots: &[Id], mut enter: impl FnMut(Id) -> bool) -> SmallVec<[Id; FEW]> {
        let (mut found, mut seen) = (SmallVec::<[Id; FEW]>::new(), Set::default());
        let mut add = |found: &mut SmallVec<[Id; FEW]>, id: Id| {
            if found.len() == FEW && seen.is_empty() {
                seen.extend(found.iter().copied());
            }
            if if found.len() < FEW { !found.contains(&id) } else { seen.insert(id) } {
                found.push(id);
            }
        };
        roots.iter().for_each(|&root| add(&mut found, root));
        let mut next = 0;
        while let Some(&id) = found.get(next) {
            if enter(id) {
                self.arguments(id).iter().for_each(|&argument| add(&mut found, argument));
            }
            next += 1;
        }
        found.sort_unstable();
        found
    }

    /// The real and Boolean variables in some terms, in order. Parameters do not count.
    pub fn scope(&self, roots: &[Id]) -> SmallVec<[Var; 4]> {
        let mut scope = SmallVec::<[Var; 4]>::new();
        for id in self.reachable(roots, |_| true) {
            match self.node(id) {
                Node::Bool(variable) => scope.push(variable),
                Node::Linear(form) => scope.extend(form.coefficients().map(|pair| pair.0)),
                _ => {}
            }
        }
        scope.sort_unstable();
        scope.dedup();
        scope
    }

    /// Replaces variables and parameters in `roots`, all at once, by the terms that `replacement` gives.
    pub fn substitute(
        &mut self,
        roots: &[Id],
        replacement: impl Fn(Var) -> Option<Id>,
        control: &Control,
    ) -> Result<Vec<Id>> {
        let (outer, mut images) = (self.watcher.replace(control.clone()), Map::default());
        let outcome = self.reachable(roots, |_| true).into_iter().try_for_each(|id| {
            control.tick()?;
            let image = self.recipe(id, &images, |variable| Ok(replacement(variable).unwrap_or(self.of(variable))))?;
            let changed = !image.is_that_of(self, id);
            images.insert(id, if changed { self.make(image)? } else { id });
            Ok(())
        });
        self.watcher = outer;
        outcome.map(|()| roots.iter().map(|root| images[root]).collect())
    }

    /// Copies a term of another arena into this one. `image` gives the term here for each variable and parameter there.
    pub fn import(&mut self, source: &Terms, root: Id, image: impl Fn(Var) -> Result<Id>) -> Result<Id> {
        let mut images = Map::default();
        for id in source.reachable(&[root], |_| true) {
            let recipe = source.recipe(id, &images, &image)?;
            images.insert(id, self.make(recipe)?);
        }
        Ok(images[&root])
    }

    /// The term with the operator of `id` and other arguments.
    pub fn with_arguments(&mut self, id: Id, arguments: &[Id]) -> Result<Id> {
        if arguments == self.arguments(id) {
            return Ok(id);
        }
        self.make(Recipe::Apply(Operator::of(self.node(id)), arguments.into()))
    }

    fn recipe(&self, id: Id, images: &Map<Id, Id>, image: impl Fn(Var) -> Result<Id>) -> Result<Recipe> {
        Ok(match self.node(id) {
            Node::Truth(_) => Recipe::Ready(id),
            Node::Bool(variable) | Node::Parameter(variable) => Recipe::Ready(image(variable)?),
            Node::Linear(form) => {
                let parts =
                    form.coefficients().map(|(variable, coefficient)| Ok((coefficient.clone(), image(variable)?)));
                Recipe::Combination(parts.chain([Ok((form.constant().clone(), Id::ONE))]).collect::<Result<_>>()?)
            }
            node => {
                Recipe::Apply(Operator::of(node), self.arguments(id).iter().map(|argument| images[argument]).collect())
            }
        })
    }

    fn make(&mut self, recipe: Recipe) -> Result<Id> {
        match recipe {
            Recipe::Ready(id) => Ok(id),
            Recipe::Combination(parts) => self.combination(&parts),
            Recipe::Apply(operator, arguments) => match operator {
                Operator::Not => self.not(arguments[0]),
                Operator::And => self.and(&arguments),
                Operator::Or => self.or(&arguments),
                Operator::Compare(relation) => {
                    self.compare(arguments[0], relation, *arguments.get(1).unwrap_or(&Id::ZERO))
                }
                Operator::Ite => self.ite(arguments[0], arguments[1], arguments[2]),
                Operator::Sum => self.sum(&arguments),
                Operator::Product => self.product(&arguments),
                Operator::Power(exponent) => self.power(arguments[0], exponent.into()),
            },
        }
    }
}

/// How to build a term, without a borrow of the arena that it came from.
enum Recipe {
    Ready(Id),
    Combination(SmallVec<[(Rational, Id); 4]>),
    Apply(Operator, SmallVec<[Id; 4]>),
}

impl Recipe {
    /// Whether the recipe of `id` would only build `id` again.
    fn is_that_of(&self, terms: &Terms, id: Id) -> bool {
        match (self, terms.node(id)) {
            (Self::Combination(parts), Node::Linear(form)) => {
                form.coefficients().zip(parts).all(|((variable, _), part)| terms.of(variable) == part.1)
            }
            (Self::Apply(_, arguments), _) => arguments[..] == *terms.arguments(id),
            _ => false,
        }
    }
}

enum Operator {
    Not,
    And,
    Or,
    Compare(Relation),
    Ite,
    Sum,
    Product,
    Power(u32),
}

impl Operator {
    fn of(node: Node) -> Self {
        match node {
            Node::Not(_) => Self::Not,
            Node::And(_) => Self::And,
            Node::Or(_) => Self::Or,
            Node::Compare(relation, _) => Self::Compare(relation),
            Node::Equal(..) => Self::Compare(Relation::Eq),
            Node::Ite(..) => Self::Ite,
            Node::Sum(_) => Self::Sum,
            Node::Product(_) => Self::Product,
            Node::Power(_, exponent) => Self::Power(exponent),
            Node::Truth(_) | Node::Bool(_) | Node::Linear(_) | Node::Parameter(_) => {
                unreachable!("a leaf has no arguments")
            }
        }
    }
}
