//! Finds two inequalities of one conjunction that meet, such as `5 <= c <= 5`, and makes an equality of them.

use crate::arithmetic::Rational;
use crate::error::Result;
use crate::model::{Id, Linearity, Map, Node, Relation, Sort, Terms};
use crate::rewrite::walk::Ids;
use crate::rewrite::{Summands, take_apart};
use crate::runtime::Control;

/// Terms that are equivalent to some others.
#[derive(Default)]
pub struct Meetings {
    pub roots: Vec<Id>,
    /// Each new equality, with the inequalities that it stands for.
    pub pairs: Map<Id, [Id; 2]>,
    /// The conjunctions that have been looked at, with their images.
    known: Map<Id, Id>,
}

/// Joins the inequalities that meet in each conjunction within some Boolean terms.
pub fn join_meetings(terms: &mut Terms, roots: &[Id], control: &Control) -> Result<Meetings> {
    let is_connective = |terms: &Terms, id| {
        terms.sort(id) == Sort::Bool
            && terms.arguments(id).first().is_some_and(|&first| terms.sort(first) == Sort::Bool)
    };
    let mut meetings = Meetings::default();
    let mut images = Map::<Id, Id>::default();
    let connectives: Vec<Id> = roots.iter().copied().filter(|&root| is_connective(terms, root)).collect();
    for id in terms.reachable(&connectives, |id| is_connective(terms, id)) {
        control.tick()?;
        if !is_connective(terms, id) {
            continue;
        }
        let mut arguments: Ids = terms.arguments(id).iter().map(|part| *images.get(part).unwrap_or(part)).collect();
        // A conjunction is looked at once, from the term that holds it, however deeply its own parts nest.
        // A disjunction is the negation of a conjunction, and counts as that under a negation further out.
        let takes_conjunctions = matches!(terms.node(id), Node::And(_));
        let takes_disjunctions = matches!(terms.node(id), Node::Or(_) | Node::Not(_));
        for argument in &mut arguments {
            if matches!(terms.node(*argument), Node::Or(_)) && !takes_disjunctions {
                let opposite = terms.not(*argument)?;
                *argument = meetings.joined(terms, opposite, control).and_then(|image| terms.not(image))?;
            } else if !takes_conjunctions {
                *argument = meetings.joined(terms, *argument, control)?;
            }
        }
        let image = terms.with_arguments(id, &arguments)?;
        images.extend((image != id).then_some((id, image)));
    }
    for root in roots {
        let image = meetings.joined(terms, *images.get(root).unwrap_or(root), control)?;
        meetings.roots.push(image);
    }
    Ok(meetings)
}

impl Meetings {
    fn joined(&mut self, terms: &mut Terms, id: Id, control: &Control) -> Result<Id> {
        let is_conjunction = match terms.node(id) {
            Node::Not(inner) => matches!(terms.node(inner), Node::Or(_)),
            node => matches!(node, Node::And(_)),
        };
        if !is_conjunction {
            return Ok(id);
        }
        if let Some(&image) = self.known.get(&id) {
            return Ok(image);
        }
        let mut conjuncts = take_apart(terms, &[id], control)?;
        // The place of each inequality and whether it is a lower bound, by its plane.
        let mut planes = Map::default();
        let mut is_changed = false;
        for place in 0..conjuncts.len() {
            let Some((gap, is_negated)) = closed_side(terms, conjuncts[place]) else { continue };
            let Summands { constant, parts } = Summands::of(terms, gap, control)?;
            let Some((scale, _)) = parts.first() else { continue };
            let plane: Vec<(Rational, Id)> = parts.iter().map(|part| (&part.0 / scale, part.1)).collect();
            let is_lower = scale.sign().is_lt() != is_negated;
            let (first, is_first_lower) = *planes.entry((&constant / scale, plane)).or_insert((place, is_lower));
            if is_first_lower != is_lower {
                let equality = terms.compare(gap, Relation::Eq, Id::ZERO)?;
                self.pairs.insert(equality, [conjuncts[first], conjuncts[place]]);
                (conjuncts[place], is_changed) = (equality, true);
            }
        }
        let image = if is_changed { terms.and(&conjuncts)? } else { id };
        self.known.insert(id, image);
        Ok(image)
    }
}

/// The term that an inequality between reals keeps at most 0, or at least 0 if it is negated, unless it is strict.
fn closed_side(terms: &Terms, id: Id) -> Option<(Id, bool)> {
    let (atom, is_negated) = if let Node::Not(inner) = terms.node(id) { (inner, true) } else { (id, false) };
    let Node::Compare(relation, gap) = terms.node(atom) else { return None };
    let is_closed = (relation == Relation::Lt) == is_negated;
    (is_closed && terms.traits(gap).linearity == Linearity::Linear).then_some((gap, is_negated))
}
