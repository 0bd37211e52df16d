//! Walks over terms. None recurses, and each visits a shared term once.

use smallvec::SmallVec;

use super::terms::Kind;
use super::{Function, Id, Map, Node, Relation, Seen, Terms, Var};
use crate::arithmetic::Rational;
use crate::error::{Result, fail};
use crate::runtime::Control;

/// Up to this many terms, a search through a list is faster than a hash set.
const FEW: usize = 24;

impl Terms {
    /// The roots and all terms within them, arguments first. Terms for which `enter` is false count as leaves.
    pub fn reachable(&self, roots: &[Id], mut enter: impl FnMut(Id) -> bool) -> SmallVec<[Id; FEW]> {
        let mut found = SmallVec::<[Id; FEW]>::new();
        let mut seen: Option<Seen> = None;
        let mut add = |found: &mut SmallVec<[Id; FEW]>, id: Id| {
            if found.len() == FEW && seen.is_none() {
                let seen = seen.insert(Seen::new(self.count()));
                found.iter().for_each(|&id| _ = seen.insert(id));
            }
            if seen.as_mut().map_or_else(|| !found.contains(&id), |seen| seen.insert(id)) {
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
        match seen {
            Some(seen) => seen.sort(&mut found),
            None => found.sort_unstable(),
        }
        found
    }

    /// The real and Boolean variables in some terms, in order. Parameters do not count.
    #[deny(clippy::wildcard_enum_match_arm)]
    pub fn scope(&self, roots: &[Id]) -> SmallVec<[Var; 4]> {
        let mut scope = SmallVec::<[Var; 4]>::new();
        for id in self.reachable(roots, |_| true) {
            match self.node(id) {
                Node::Bool(variable) => scope.push(variable),
                Node::Linear(form) => scope.extend(form.coefficients().map(|pair| pair.0)),
                Node::Truth(_) | Node::Not(_) | Node::And(_) | Node::Or(_) | Node::Compare(..) | Node::Equal(..) => {}
                Node::Ite(..) | Node::Parameter(_) | Node::Sum(_) | Node::Product(_) | Node::Power(..) => {}
                Node::Apply(..) => {}
            }
        }
        scope.sort_unstable();
        scope.dedup();
        scope
    }

    /// The real variables in some terms, in order.
    pub fn reals(&self, roots: &[Id]) -> SmallVec<[Var; 4]> {
        let mut scope = self.scope(roots);
        scope.retain(|variable| self.is_real(*variable));
        scope
    }

    /// Replaces variables and parameters in `roots`, all at once, by the terms that `replacement` gives.
    pub fn substitute(
        &mut self,
        roots: &[Id],
        replacement: impl Fn(Var) -> Option<Id>,
        control: &Control,
    ) -> Result<Vec<Id>> {
        let outer = self.watcher.replace(control.clone());
        let mut images = Map::default();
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

    /// The roots with one variable fixed at a value, which may be any term of its sort.
    pub fn fix(&mut self, roots: &[Id], variable: Var, value: Id, control: &Control) -> Result<Vec<Id>> {
        self.substitute(roots, |other| (other == variable).then_some(value), control)
    }

    /// The roots with each parameter fixed at its value.
    pub fn fix_parameters(&mut self, roots: &[Id], values: &[(Var, Rational)], control: &Control) -> Result<Vec<Id>> {
        let values = values.iter().map(|(parameter, value)| Ok((*parameter, self.constant(value)?)));
        let values = values.collect::<Result<Map<Var, Id>>>()?;
        self.substitute(roots, |parameter| values.get(&parameter).copied(), control)
    }

    /// Copies a term of another arena into this one. `image` gives the term here for each variable and parameter there.
    pub fn import(&mut self, source: &Terms, root: Id, image: impl Fn(Var) -> Result<Id>) -> Result<Id> {
        Ok(self.copy(source, &[root], 0, |_, variable| image(variable))?[0])
    }

    /// Copies terms of another arena, with which this one shares the first `shared`, and the names of its variables.
    pub fn import_by_names(&mut self, source: &Terms, roots: &[Id], shared: usize) -> Result<Vec<Id>> {
        self.copy(source, roots, shared, |terms, variable| match terms.find(source.name(variable)) {
            Some(own) => Ok(terms.of(own)),
            None => fail!(Invalid, "`{}` was declared after the solve; solve again to use it", source.name(variable)),
        })
    }

    fn copy(
        &mut self,
        source: &Terms,
        roots: &[Id],
        shared: usize,
        image: impl Fn(&Self, Var) -> Result<Id>,
    ) -> Result<Vec<Id>> {
        let (mut images, is_foreign) = (Map::default(), |id: Id| id.0 as usize >= shared);
        for id in source.reachable(roots, is_foreign) {
            let recipe = match is_foreign(id) {
                true => source.recipe(id, &images, |variable| image(self, variable))?,
                false => Recipe::Ready(id),
            };
            images.insert(id, self.make(recipe)?);
        }
        Ok(roots.iter().map(|root| images[root]).collect())
    }

    /// The term with the operator of `id` and other arguments.
    pub fn with_arguments(&mut self, id: Id, arguments: &[Id]) -> Result<Id> {
        if arguments == self.arguments(id) {
            return Ok(id);
        }
        self.make(self.application(id, arguments.iter().copied()))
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
            _ => self.application(id, self.arguments(id).iter().map(|argument| images[argument])),
        })
    }

    fn application(&self, id: Id, arguments: impl Iterator<Item = Id>) -> Recipe {
        let (kind, rest) = self.operator(id);
        Recipe::Apply(kind, arguments.chain(rest.iter().copied()).collect())
    }

    #[deny(clippy::wildcard_enum_match_arm)]
    fn make(&mut self, recipe: Recipe) -> Result<Id> {
        match recipe {
            Recipe::Ready(id) => Ok(id),
            Recipe::Combination(parts) => self.combination(&parts),
            Recipe::Apply(kind, words) => match kind {
                Kind::Not => self.not(words[0]),
                Kind::And => self.and(&words),
                Kind::Or => self.or(&words),
                Kind::Less => self.compare(words[0], Relation::Lt, Id::ZERO),
                Kind::LessOrEqual => self.compare(words[0], Relation::Le, Id::ZERO),
                Kind::Equal => self.compare(words[0], Relation::Eq, words[1]),
                Kind::Ite => self.ite(words[0], words[1], words[2]),
                Kind::Sum => self.sum(&words),
                Kind::Product => self.product(&words),
                Kind::Power => self.power(words[0], words[1].0.into()),
                Kind::Apply => self.apply(Function::of(words[1]), words[0]),
                Kind::Truth | Kind::Bool | Kind::Linear | Kind::Parameter => unreachable!("a leaf has no arguments"),
            },
        }
    }
}

/// How to build a term, without a borrow of the arena that it came from.
enum Recipe {
    Ready(Id),
    Combination(SmallVec<[(Rational, Id); 4]>),
    Apply(Kind, SmallVec<[Id; 4]>),
}

impl Recipe {
    /// Whether the recipe of `id` would only build `id` again.
    fn is_that_of(&self, terms: &Terms, id: Id) -> bool {
        match (self, terms.node(id)) {
            (Self::Combination(parts), Node::Linear(form)) => {
                form.coefficients().zip(parts).all(|((variable, _), part)| terms.of(variable) == part.1)
            }
            (Self::Apply(kind, words), _) => kind.arguments(words) == terms.arguments(id),
            _ => false,
        }
    }
}
