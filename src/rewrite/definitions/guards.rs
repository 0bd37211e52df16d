//! Reads the cases of a definition off the Boolean structure around its equalities.
//!
//! Negations are pushed inwards on the way, so an implication, an `ite` and a disjunction of conjunctions all look
//! alike. An equality's guard is what must hold on the path to it: its siblings under an `and`, and the negations of
//! its siblings under an `or`.

use smallvec::SmallVec;

use crate::error::Result;
use crate::model::{Id, Linearity, Map, Node, Relation, Set, Terms, Var};
use crate::rewrite::walk::{Ids, Vars, negated_arguments, post_order};
use crate::runtime::Control;

/// The variable and the value of an equality that has the form of a definition.
pub fn as_definition(terms: &Terms, id: Id) -> Option<(Var, Id)> {
    let Node::Equal(left, right) = terms.node(id) else { return None };
    terms.as_variable(left).map(|variable| (variable, right)).or_else(|| Some((terms.as_variable(right)?, left)))
}

/// Whether a term is an equality of more than piecewise constants, unlike `ite(c, 1, 0) = 1`.
pub fn has_plane(terms: &Terms, id: Id) -> bool {
    let varies = |side| terms.traits(side).linearity != Linearity::Constant;
    matches!(terms.node(id), Node::Equal(left, right) if varies(left) || varies(right))
}

/// The top of a Boolean term, with any negation pushed below it. A term without equalities is a leaf.
enum Connective {
    Leaf,
    And(Ids),
    Or(Ids),
    Ite(Id, [Id; 2]),
}

impl Connective {
    fn of(terms: &mut Terms, id: Id) -> Result<Self> {
        Ok(match terms.node(id) {
            _ if !terms.traits(id).has_equality => Self::Leaf,
            Node::And(parts) => Self::And(parts.into()),
            Node::Or(parts) => Self::Or(parts.into()),
            Node::Ite(condition, then, otherwise) => Self::Ite(condition, [then, otherwise]),
            Node::Not(inner) => match terms.node(inner) {
                Node::And(_) => Self::Or(negated_arguments(terms, inner)?),
                Node::Or(_) => Self::And(negated_arguments(terms, inner)?),
                Node::Ite(condition, then, otherwise) => {
                    Self::Ite(condition, [terms.not(then)?, terms.not(otherwise)?])
                }
                _ => Self::Leaf,
            },
            _ => Self::Leaf,
        })
    }

    fn parts(&self) -> &[Id] {
        match self {
            Self::Leaf => &[],
            Self::And(parts) | Self::Or(parts) => parts,
            Self::Ite(_, branches) => branches,
        }
    }
}

/// The terms that some Boolean factors assert under guards, each after its parts.
pub struct Skeleton {
    order: Vec<(Id, Connective)>,
    /// With point masses, each term that asserts an equality, and what it says beside its equalities.
    relaxed: Option<Map<Id, Id>>,
}

/// What a Boolean term says about one variable.
#[derive(Clone, Copy)]
pub struct Cases {
    /// The value, where a guard holds.
    pub value: Id,
    /// Where some guard holds.
    pub guard: Id,
    /// Where the term may hold without any equality.
    pub uncovered: Id,
    /// Where it allows a choice between different values.
    pub ambiguous: Id,
    /// Where it demands different values at once.
    pub contradictory: Id,
}

/// The variables on which a variable's cases depend.
pub struct Needs {
    /// Those of the values, and of the conditions that no guard can do without.
    pub certain: Vars,
    /// Those of conjuncts, which may be guards or further constraints.
    pub possible: Vars,
}

impl Skeleton {
    pub fn new(terms: &mut Terms, roots: &[Id], control: &Control) -> Result<Self> {
        let mut connectives = Map::default();
        let parts = |id| {
            let connective = Connective::of(terms, id)?;
            Ok(Ids::from_slice(connectives.entry(id).or_insert(connective).parts()))
        };
        let order = post_order(roots, parts, control)?;
        let order = order.into_iter().filter_map(|id| connectives.remove_entry(&id)).collect();
        Ok(Self { order, relaxed: None })
    }

    /// Makes it so that no asserted equality counts as a guard that merely happens to hold.
    pub fn with_point_masses(self, terms: &mut Terms, control: &Control) -> Result<Self> {
        Ok(Self { relaxed: Some(self.images(terms, |_, _| Ok(Id::TRUE), control)?), ..self })
    }

    fn relaxed(&self, id: Id) -> Option<Id> {
        self.relaxed.as_ref()?.get(&id).copied()
    }

    /// The equalities between reals that are asserted somewhere, in the order of their first use.
    pub fn equalities(&self, terms: &Terms) -> Vec<Id> {
        self.order.iter().map(|entry| entry.0).filter(|&id| has_plane(terms, id)).collect()
    }

    /// The variables that its equalities may define, with repeats.
    pub fn targets(&self, terms: &Terms) -> impl Iterator<Item = Var> {
        self.order.iter().filter_map(|(id, _)| Some(as_definition(terms, *id)?.0))
    }

    pub fn needs(&self, terms: &Terms, variable: Var) -> Needs {
        let (mut certain, mut possible) = (Vec::new(), Vec::new());
        let mut defining = Set::default();
        for (id, connective) in &self.order {
            if let Some((_, value)) = as_definition(terms, *id).filter(|(target, _)| *target == variable) {
                certain.push(value);
            } else if connective.parts().iter().any(|part| defining.contains(part)) {
                let siblings = connective.parts().iter().filter(|part| !defining.contains(*part));
                match connective {
                    Connective::And(_) => possible.extend(siblings),
                    Connective::Ite(condition, _) => {
                        certain.push(*condition);
                        possible.extend(siblings);
                    }
                    Connective::Or(_) | Connective::Leaf => siblings.for_each(|id| match self.relaxed(*id) {
                        Some(relaxed) => possible.push(relaxed),
                        None => certain.push(*id),
                    }),
                }
            } else {
                continue;
            }
            defining.insert(*id);
        }
        Needs { certain: terms.reals(&certain), possible: terms.reals(&possible) }
    }

    /// The cases of `variable` in the conjunction of the roots. Conjuncts that are not `usable` join no guard.
    pub fn cases(
        &self,
        terms: &mut Terms,
        roots: &[Id],
        variable: Var,
        usable: impl Fn(&Terms, Id) -> bool,
        control: &Control,
    ) -> Result<Cases> {
        let mut known = Map::<Id, Cases>::default();
        let divide = |known: &Map<Id, Cases>, parts: &[Id]| -> (SmallVec<[Cases; 2]>, Ids) {
            let cases = parts.iter().filter_map(|part| known.get(part).copied()).collect();
            (cases, parts.iter().copied().filter(|part| !known.contains_key(part)).collect())
        };
        for (id, connective) in &self.order {
            control.tick()?;
            let (inner, mut siblings) = divide(&known, connective.parts());
            let cases = match connective {
                _ if inner.is_empty() => match as_definition(terms, *id) {
                    Some((target, value)) if target == variable => Cases::plain(value),
                    _ => continue,
                },
                Connective::Or(_) => {
                    let mut cases = Cases::join(terms, &inner, false, control)?;
                    for relaxed in siblings.iter().filter_map(|&sibling| self.relaxed(sibling)) {
                        let alternative = if usable(terms, relaxed) { relaxed } else { Id::TRUE };
                        cases.uncovered = terms.or(&[cases.uncovered, alternative])?;
                    }
                    if self.relaxed.is_some() {
                        // A guard must force its equality, which it does not where another disjunct may hold.
                        let is_optional = terms.and(&[cases.guard, cases.uncovered])?;
                        cases.ambiguous = terms.or(&[cases.ambiguous, is_optional])?;
                    }
                    siblings.retain(|sibling| self.relaxed(*sibling).is_none());
                    let excuse = terms.or(&siblings)?;
                    cases.unless(terms, excuse)?
                }
                Connective::Ite(condition, branches) => {
                    let otherwise = siblings.pop().filter(|&branch| usable(terms, branch)).unwrap_or(Id::TRUE);
                    let absent = Cases { guard: Id::FALSE, uncovered: otherwise, ..Cases::plain(inner[0].value) };
                    Cases::choose(terms, *condition, branches.map(|branch| *known.get(&branch).unwrap_or(&absent)))?
                }
                Connective::And(_) | Connective::Leaf => {
                    siblings.retain(|sibling| usable(terms, *sibling));
                    let condition = terms.and(&siblings)?;
                    Cases::join(terms, &inner, true, control)?.within(terms, condition)?
                }
            };
            known.insert(*id, cases);
        }
        Cases::join(terms, &divide(&known, roots).0, true, control)
    }

    /// The roots, with its image in place of each equality that is asserted.
    pub fn map(
        &self,
        terms: &mut Terms,
        roots: &[Id],
        image: impl FnMut(&mut Terms, Id) -> Result<Id>,
        control: &Control,
    ) -> Result<Vec<Id>> {
        let changed = self.images(terms, image, control)?;
        Ok(roots.iter().map(|root| *changed.get(root).unwrap_or(root)).collect())
    }

    /// The terms that change when the equalities do, with their images.
    fn images(
        &self,
        terms: &mut Terms,
        mut image: impl FnMut(&mut Terms, Id) -> Result<Id>,
        control: &Control,
    ) -> Result<Map<Id, Id>> {
        let mut changed = Map::<Id, Id>::default();
        for (id, connective) in &self.order {
            control.tick()?;
            let parts: Ids = connective.parts().iter().map(|part| *changed.get(part).unwrap_or(part)).collect();
            let new = match connective {
                _ if has_plane(terms, *id) => image(terms, *id)?,
                _ if parts[..] == *connective.parts() => continue,
                Connective::Ite(condition, _) => terms.ite(*condition, parts[0], parts[1])?,
                Connective::Or(_) => terms.or(&parts)?,
                Connective::And(_) | Connective::Leaf => terms.and(&parts)?,
            };
            changed.extend((new != *id).then_some((*id, new)));
        }
        Ok(changed)
    }
}

impl Cases {
    fn plain(value: Id) -> Self {
        Self { value, guard: Id::TRUE, uncovered: Id::FALSE, ambiguous: Id::FALSE, contradictory: Id::FALSE }
    }

    /// The conjunction or the disjunction of one or more terms. The first whose guard holds gives the value.
    fn join(terms: &mut Terms, parts: &[Self], is_conjunction: bool, control: &Control) -> Result<Self> {
        let (last, others) = parts.split_last().expect("at least one part has an equality");
        let Self { mut value, mut guard, .. } = *last;
        let mut clashes = Ids::new();
        for part in others.iter().rev() {
            control.tick()?;
            let overlap = terms.and(&[part.guard, guard])?;
            if overlap != Id::FALSE {
                let is_curved =
                    [part.value, value].iter().any(|&id| terms.traits(id).linearity == Linearity::Nonlinear);
                let differs = match is_curved {
                    true => Terms::truth(part.value != value),
                    false => terms.compare(part.value, Relation::Ne, value)?,
                };
                clashes.push(terms.and(&[overlap, differs])?);
            }
            value = terms.ite(part.guard, part.value, value)?;
            guard = terms.or(&[part.guard, guard])?;
        }
        let field = |get: fn(&Self) -> Id| parts.iter().map(get).collect::<Ids>();
        let (mut ambiguous, mut contradictory) = (field(|part| part.ambiguous), field(|part| part.contradictory));
        if is_conjunction { &mut contradictory } else { &mut ambiguous }.extend(clashes);
        let uncovered = field(|part| part.uncovered);
        let uncovered = if is_conjunction { terms.and(&uncovered)? } else { terms.or(&uncovered)? };
        Ok(Self { value, guard, uncovered, ambiguous: terms.or(&ambiguous)?, contradictory: terms.or(&contradictory)? })
    }

    fn choose(terms: &mut Terms, condition: Id, [then, otherwise]: [Self; 2]) -> Result<Self> {
        let mut field = |get: fn(&Self) -> Id| terms.ite(condition, get(&then), get(&otherwise));
        Ok(Self {
            value: field(|cases| cases.value)?,
            guard: field(|cases| cases.guard)?,
            uncovered: field(|cases| cases.uncovered)?,
            ambiguous: field(|cases| cases.ambiguous)?,
            contradictory: field(|cases| cases.contradictory)?,
        })
    }

    /// The cases of `(and condition term)`.
    fn within(self, terms: &mut Terms, condition: Id) -> Result<Self> {
        Self::choose(terms, condition, [self, Self { guard: Id::FALSE, ..Self::plain(self.value) }])
    }

    /// The cases of `(or excuse term)`.
    fn unless(self, terms: &mut Terms, excuse: Id) -> Result<Self> {
        Self::choose(terms, excuse, [Self { guard: Id::FALSE, uncovered: Id::TRUE, ..Self::plain(self.value) }, self])
    }
}
