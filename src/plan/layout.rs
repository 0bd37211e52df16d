//! Lays out a clique of treewidth two for a grid: the order of its reals, and its factors by the reals that they hold.

use std::collections::BTreeMap;

use smallvec::SmallVec;

use super::{Factor, Plan};
use crate::error::Result;
use crate::graph::narrow_order;
use crate::model::{Id, Map, Node, Terms, Var};
use crate::rewrite;
use crate::runtime::Control;

/// The most Booleans that a grid is solved for each assignment of.
const MOST_OUTER: usize = 5;
/// The most Booleans that are summed out of the factors of the same reals together.
const MOST_INNER: usize = 8;

type Axes = SmallVec<[usize; 3]>;

pub struct Layout {
    pub terms: Terms,
    /// The reals in the order in which they are eliminated, which numbers the axes.
    pub reals: Vec<Var>,
    pub separators: Vec<[Option<usize>; 2]>,
    /// The Booleans that are left in the factors.
    pub outer: Vec<Var>,
    /// The factors by their axes, which are in order.
    pub groups: BTreeMap<Axes, Vec<Id>>,
}

/// The factors that Booleans join, with those Booleans. Those in `apart` join none.
fn joined(terms: &Terms, factors: &[Id], apart: &[Var]) -> Vec<(Vec<Id>, Vec<Var>)> {
    let booleans = |factor: Id| {
        terms.scope(&[factor]).into_iter().filter(|variable| !terms.is_real(*variable) && !apart.contains(variable))
    };
    let mut holders = Map::<Var, Vec<usize>>::default();
    for (place, &factor) in factors.iter().enumerate() {
        booleans(factor).for_each(|boolean| holders.entry(boolean).or_default().push(place));
    }
    let (mut is_seen, mut groups) = (vec![false; factors.len()], Vec::new());
    for first in 0..factors.len() {
        let (mut pending, mut group) = (vec![first], (Vec::new(), Vec::new()));
        while let Some(place) = pending.pop() {
            if !std::mem::replace(&mut is_seen[place], true) {
                group.0.push(factors[place]);
                for (boolean, others) in booleans(factors[place]).filter_map(|own| holders.remove_entry(&own)) {
                    group.1.push(boolean);
                    pending.extend(others);
                }
            }
        }
        group.1.sort_unstable();
        groups.extend((!group.0.is_empty()).then_some(group));
    }
    groups
}

impl Plan {
    /// The layout of a clique, if it has one. The Booleans in `outer` stay, and others are summed out if they can be.
    pub(super) fn layout(&self, index: u32, mut outer: Vec<Var>, control: &Control) -> Result<Option<Layout>> {
        let (clique, mut terms) = (self.clique(index), self.terms.clone());
        let (all, mut factors) = (Vec::from_iter(clique.factors.iter().filter_map(Factor::term)), Vec::new());
        if clique.delta().is_some() || all.iter().any(|&factor| terms.reals(&[factor]).len() > 3) {
            return Ok(None);
        }
        let mut unused: Vec<Var> = clique.scope.booleans.iter().copied().filter(|own| !outer.contains(own)).collect();
        let held = terms.scope(&all);
        unused.retain(|boolean| held.binary_search(boolean).is_err());
        factors.push(terms.constant(&crate::arithmetic::Rational::from(2).pow(unused.len() as u32))?);
        // A factor of three reals would make the kinks of a polynomial model dearer.
        let most = if self.tree.is_smooth { 3 } else { 2 };
        for (group, booleans) in joined(&terms, &all, &outer) {
            control.tick()?;
            let widest = group.iter().map(|&factor| terms.reals(&[factor]).len()).max().unwrap_or(0);
            if booleans.is_empty() || booleans.len() > MOST_INNER || terms.reals(&group).len() > widest.max(most) {
                outer.extend(booleans);
                factors.extend(group);
            } else {
                factors.push(rewrite::sum_out(&mut terms, &group, &booleans, control)?);
            }
        }
        let reals = &clique.scope.reals;
        let place = |real: &Var| reals.binary_search(real).expect("a clique holds the reals of its factors");
        let scopes: Vec<Axes> = factors.iter().map(|&own| terms.reals(&[own]).iter().map(place).collect()).collect();
        let order = narrow_order(reals.len(), scopes.iter().map(|scope| &scope[..]));
        let Some(order) = order.filter(|_| outer.len() <= MOST_OUTER) else { return Ok(None) };
        let mut axes = vec![0; reals.len()];
        order.iter().enumerate().for_each(|(axis, (place, _))| axes[*place] = axis);
        let sorted = |places: &[usize]| {
            let mut own: Axes = places.iter().map(|&place| axes[place]).collect();
            own.sort_unstable();
            own
        };
        let mut groups = BTreeMap::<Axes, Vec<Id>>::new();
        factors.iter().zip(&scopes).for_each(|(&factor, scope)| groups.entry(sorted(scope)).or_default().push(factor));
        let separators = order.iter().map(|own| sorted(&own.1)).map(|own| [0, 1].map(|side| own.get(side).copied()));
        outer.sort_unstable();
        let reals = order.iter().map(|own| reals[own.0]).collect();
        let mut layout = Layout { terms, reals, separators: separators.collect(), outer, groups };
        layout.join_projections();
        Ok(Some(layout))
    }
}

impl Layout {
    /// Moves factors of two reals in with those of three, where both may jump. Projected apart, they would blur.
    fn join_projections(&mut self) {
        let compares = |terms: &Terms, factors: &[Id]| {
            terms.reachable(factors, |_| true).iter().any(|&id| matches!(terms.node(id), Node::Compare(..)))
        };
        for axes in Vec::from_iter(self.groups.keys().filter(|axes| axes.len() == 3).cloned()) {
            let jumps = compares(&self.terms, &self.groups[&axes]);
            for pair in [[0, 1], [0, 2], [1, 2]].map(|pair| pair.map(|side| axes[side])) {
                if jumps && self.groups.get(&pair[..]).is_some_and(|factors| compares(&self.terms, factors)) {
                    let factors = self.groups.remove(&pair[..]).unwrap_or_default();
                    self.groups.entry(axes.clone()).or_default().extend(factors);
                }
            }
        }
    }
}
