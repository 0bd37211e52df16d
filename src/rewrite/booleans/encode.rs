//! Makes one variable of a group of conditions that exclude each other: the number of the one that holds, in binary.
//!
//! The narrow factors of a group are multiplied together and *tabulated*: they become a decision tree over the bits,
//! with their value in each state at its leaves. So a table of K by K entries costs K squared, whether it was written
//! as nested lists, as a sum, or as one factor for each entry.

use std::collections::BTreeMap;

use crate::error::Result;
use crate::model::{Id, Map, Node, Scope, Sort, Terms};
use crate::rewrite::Rewritten;
use crate::rewrite::walk::{Ids, replace};
use crate::runtime::Control;

/// A factor is tabulated if its groups have at most this many bits, which two of the largest have.
const MOST_BITS: usize = 18;
/// Nor may it have more than these other variables, since a copy for each state would hide its structure from names.
const MOST_REALS: usize = 2;
const MOST_BOOLEANS: usize = 4;

/// Boolean terms of which at most one holds. State `i` is that in which member `i` does.
pub struct Group {
    pub members: Vec<Id>,
    /// Whether there is one more state, in which none holds.
    pub may_be_empty: bool,
}

/// The value of a term in each state of a group.
#[derive(Clone)]
struct Table {
    /// Its value where no member holds.
    usual: Id,
    /// The states with another value, in order.
    others: Vec<(u32, Id)>,
}

impl Table {
    fn at(&self, state: u32) -> Id {
        self.others.binary_search_by_key(&state, |entry| entry.0).map_or(self.usual, |index| self.others[index].1)
    }

    /// The decision tree over some bits, of which the lowest comes first.
    fn tree(&self, terms: &mut Terms, bits: &[Id]) -> Result<Id> {
        let mut level = self.others.clone();
        for &bit in bits {
            let choice = |pair: &[(u32, Id)]| {
                let branch = |value| pair.iter().find(|entry| entry.0 & 1 == value).map_or(self.usual, |entry| entry.1);
                Ok((pair[0].0 / 2, terms.ite(bit, branch(1), branch(0))?))
            };
            level = level.chunk_by(|a, b| a.0 / 2 == b.0 / 2).map(choice).collect::<Result<_>>()?;
        }
        Ok(level.first().map_or(self.usual, |root| root.1))
    }
}

/// A condition that is a member, or whose negation is.
struct Member {
    group: usize,
    table: Table,
    /// The condition in terms of the group's bits.
    value: Id,
}

/// The model with bits for each group. A member that is a Boolean is eliminated, and any other is tied to its state.
pub fn encode(terms: &mut Terms, factors: &[Id], groups: &[Group], control: &Control) -> Result<Rewritten> {
    let mut new = Rewritten::default();
    let mut members = Map::default();
    let mut bits = Vec::<Ids>::new();
    for (index, group) in groups.iter().enumerate() {
        control.check()?;
        let count = group.members.len() as u32 + u32::from(group.may_be_empty);
        // The bits are digits of one variable, and are shown with the name of the first member.
        let owner = terms.scope(&group.members[..1])[0];
        let digits =
            (0..count.next_power_of_two().ilog2()).map(|_| terms.declare_digit(owner)).collect::<Result<Vec<_>>>()?;
        bits.push(digits.iter().map(|&digit| terms.of(digit)).collect());
        new.change.added.extend(digits);
        let is_state = Table { usual: Id::FALSE, others: (0..count).map(|state| (state, Id::TRUE)).collect() };
        new.factors.push(is_state.tree(terms, &bits[index])?);
        for (&member, state) in group.members.iter().zip(0..) {
            let (condition, holds) =
                if let Node::Not(inner) = terms.node(member) { (inner, false) } else { (member, true) };
            let table = Table { usual: Terms::truth(!holds), others: vec![(state, Terms::truth(holds))] };
            let value = table.tree(terms, &bits[index])?;
            match terms.as_variable(condition) {
                Some(boolean) => new.change.eliminated.push((boolean, value)),
                None => new.factors.push(terms.iff(value, condition)?),
            }
            members.insert(condition, Member { group: index, table, value });
        }
    }
    // The factors to tabulate, by whether they are weights, their groups and their other variables.
    let mut bundles = BTreeMap::<(bool, Vec<usize>, Scope), Vec<Id>>::new();
    let mut others = Vec::new();
    for &factor in factors {
        control.tick()?;
        let mut leaves = terms.reachable(&[factor], |id| !members.contains_key(&id));
        let mut own: Vec<usize> = leaves.iter().filter_map(|id| Some(members.get(id)?.group)).collect();
        own.sort_unstable();
        own.dedup();
        leaves.retain(|id| terms.arguments(*id).is_empty() && !members.contains_key(id));
        let scope = Scope::of(terms, &leaves);
        let is_narrow = scope.reals.len() <= MOST_REALS && scope.booleans.len() <= MOST_BOOLEANS;
        if is_narrow && (1..=MOST_BITS).contains(&own.iter().map(|&group| bits[group].len()).sum()) {
            bundles.entry((terms.sort(factor) == Sort::Real, own, scope)).or_default().push(factor);
        } else {
            others.push(factor);
        }
    }
    for ((is_weight, own, _), bundle) in bundles {
        let mut term = if is_weight { terms.product(&bundle)? } else { terms.and(&bundle)? };
        for group in own {
            term = tabulate(terms, term, group, &members, control)?.tree(terms, &bits[group])?;
        }
        new.factors.push(term);
    }
    let is_member = |_: &Terms, id| members.contains_key(&id);
    new.factors.extend(replace(terms, &others, is_member, |_, id| Ok(members[&id].value), control)?);
    Ok(new)
}

/// The table of a term over one group.
fn tabulate(terms: &mut Terms, root: Id, group: usize, members: &Map<Id, Member>, control: &Control) -> Result<Table> {
    let mut tables = Map::<Id, Table>::default();
    let mut bytes = 0;
    for id in terms.reachable(&[root], |id| !members.contains_key(&id)) {
        control.tick()?;
        let table = match members.get(&id) {
            Some(member) if member.group == group => member.table.clone(),
            None if terms.arguments(id).iter().any(|argument| tables.contains_key(argument)) => {
                combine(terms, id, &tables, control)?
            }
            _ => continue,
        };
        bytes += size_of::<Table>() + size_of_val(&table.others[..]);
        control.fits(bytes)?;
        tables.insert(id, table);
    }
    Ok(tables.remove(&root).unwrap_or(Table { usual: root, others: Vec::new() }))
}

/// The table of a term, from those of its arguments. The work grows with their entries, not with the states.
fn combine(terms: &mut Terms, id: Id, tables: &Map<Id, Table>, control: &Control) -> Result<Table> {
    let arguments = Ids::from_slice(terms.arguments(id));
    let usual = |argument: &Id| tables.get(argument).map_or(*argument, |table| table.usual);
    let at = |argument: &Id, state| tables.get(argument).map_or(*argument, |table| table.at(state));
    let others = |argument: &Id| tables.get(argument).map_or(&[][..], |table| &table.others);
    if let Node::Ite(condition, then, otherwise) = terms.node(id)
        && usual(&condition) == Id::FALSE
    {
        // A link of a list changes the table of its tail only where its condition may hold.
        let mut table = Table { usual: usual(&otherwise), others: others(&otherwise).to_vec() };
        for &(state, holds) in others(&condition) {
            let value = terms.ite(holds, at(&then, state), at(&otherwise, state))?;
            match table.others.binary_search_by_key(&state, |entry| entry.0) {
                Ok(index) => table.others[index].1 = value,
                Err(index) => table.others.insert(index, (state, value)),
            }
        }
        return Ok(table);
    }
    let neutral = match terms.node(id) {
        Node::And(_) => Some(Id::TRUE),
        Node::Or(_) => Some(Id::FALSE),
        Node::Sum(_) => Some(Id::ZERO),
        Node::Product(_) => Some(Id::ONE),
        _ => None,
    };
    let kept: Ids = arguments.iter().copied().filter(|argument| Some(usual(argument)) != neutral).collect();
    // For each state that some argument tells apart, the values that are neutral elsewhere.
    let mut extras = BTreeMap::<u32, Ids>::new();
    for argument in &arguments {
        for &(state, value) in others(argument) {
            control.tick()?;
            extras.entry(state).or_default().extend((Some(usual(argument)) == neutral).then_some(value));
        }
    }
    let mut table =
        Table { usual: terms.with_arguments(id, &kept.iter().map(usual).collect::<Ids>())?, others: Vec::new() };
    for (state, extra) in extras {
        control.check()?;
        let values: Ids = kept.iter().map(|argument| at(argument, state)).chain(extra).collect();
        table.others.extend(Some((state, terms.with_arguments(id, &values)?)).filter(|entry| entry.1 != table.usual));
    }
    Ok(table)
}
