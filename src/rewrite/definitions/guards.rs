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
pub struct Skeleton(Vec<(Id, Connective)>);

/// What a Boolean term says about one variable.
#[derive(Clone, Copy)]
pub struct Cases {
    /// The value, where a guard holds.
    pub value: Id,
    /// Where some guard holds.
    guard: Id,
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
        Ok(Self(order.into_iter().filter_map(|id| connectives.remove_entry(&id)).collect()))
    }

    /// The variables that its equalities may define, with repeats.
    pub fn targets(&self, terms: &Terms) -> impl Iterator<Item = Var> {
        self.0.iter().filter_map(|(id, _)| Some(as_definition(terms, *id)?.0))
    }

    pub fn needs(&self, terms: &Terms, variable: Var) -> Needs {
        let (mut certain, mut possible) = (Vec::new(), Vec::new());
        let mut defining = Set::default();
        for (id, connective) in &self.0 {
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
                    Connective::Or(_) | Connective::Leaf => certain.extend(siblings),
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
        for (id, connective) in &self.0 {
            control.tick()?;
            let (inner, mut siblings) = divide(&known, connective.parts());
            let cases = match connective {
                _ if inner.is_empty() => match as_definition(terms, *id) {
                    Some((target, value)) if target == variable => Cases::plain(value),
                    _ => continue,
                },
                Connective::Or(_) => {
                    let excuse = terms.or(&siblings)?;
                    Cases::join(terms, &inner, false, control)?.unless(terms, excuse)?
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

    /// The roots, with true in place of each equality whose variable is `settled`.
    pub fn without(
        &self,
        terms: &mut Terms,
        roots: &[Id],
        settled: impl Fn(Var) -> bool,
        control: &Control,
    ) -> Result<Vec<Id>> {
        let mut changed = Map::<Id, Id>::default();
        for (id, connective) in &self.0 {
            control.tick()?;
            let parts: Ids = connective.parts().iter().map(|part| *changed.get(part).unwrap_or(part)).collect();
            let image = match connective {
                _ if as_definition(terms, *id).is_some_and(|(variable, _)| settled(variable)) => Id::TRUE,
                _ if parts[..] == *connective.parts() => continue,
                Connective::Ite(condition, _) => terms.ite(*condition, parts[0], parts[1])?,
                Connective::Or(_) => terms.or(&parts)?,
                Connective::And(_) | Connective::Leaf => terms.and(&parts)?,
            };
            changed.insert(*id, image);
        }
        Ok(roots.iter().map(|root| *changed.get(root).unwrap_or(root)).collect())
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
