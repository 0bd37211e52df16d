//! Finds the way about a plan's tree, with the cliques that have been grafted onto it.
//!
//! Grafted cliques are numbered after the tree's own, so a parent still comes before its children. Only the tree's own
//! subtrees are ranges of numbers.

use std::sync::Arc;

use smallvec::SmallVec;

use super::{Clique, Edge, Plan, Scope, Window};
use crate::arithmetic::Rational;
use crate::geometry::Interval;
use crate::model::{Trie, Var};

/// Where the grafted cliques hang. The cliques themselves are among the plan's changed ones.
#[derive(Clone, Default)]
pub struct Grafts {
    pub(super) parents: Trie<u32>,
    pub(super) children: Trie<SmallVec<[u32; 2]>>,
    /// The variables that only grafted cliques hold.
    pub(super) variables: Trie<Arc<Place>>,
    /// For a variable, the last grafted clique that holds it.
    pub(super) latest: Trie<u32>,
    pub(super) windows: Trie<Arc<Window>>,
}

impl Grafts {
    /// Notes a variable's place, with the bounds and the window that it has in another plan.
    pub(super) fn place(&mut self, variable: Var, home: u32, component: u32, fitted: &Plan) {
        self.variables.insert(variable.0, Arc::new(Place { home, component, bounds: fitted.bounds(variable).clone() }));
        if let Some(window) = fitted.window(variable) {
            self.windows.insert(variable.0, Arc::new(window.clone()));
        }
    }
}

pub(super) struct Place {
    pub home: u32,
    pub component: u32,
    pub bounds: Interval<Rational>,
}

impl Plan {
    pub fn clique_count(&self) -> u32 {
        (self.tree.cliques.len() + self.grafts.parents.len()) as u32
    }

    pub fn is_grafted(&self, clique: u32) -> bool {
        clique as usize >= self.tree.cliques.len()
    }

    pub fn clique(&self, index: u32) -> &Clique {
        self.changed.get(index).map_or_else(|| &self.tree.cliques[index as usize], Arc::as_ref)
    }

    pub fn parent(&self, clique: u32) -> u32 {
        self.grafts.parents.get(clique).copied().unwrap_or_else(|| self.tree.parent(clique))
    }

    pub fn children(&self, clique: u32) -> impl Iterator<Item = u32> {
        let own = (!self.is_grafted(clique)).then(|| self.tree.children(clique));
        own.into_iter().flatten().chain(self.grafts.children.get(clique).into_iter().flatten().copied())
    }

    pub fn source(&self, edge: Edge) -> u32 {
        if edge.is_upward() { edge.child() } else { self.parent(edge.child()) }
    }

    pub fn edges_into(&self, clique: u32) -> impl Iterator<Item = Edge> {
        self.children(clique).map(Edge::upward).chain((clique > 0).then(|| Edge::downward(clique)))
    }

    /// The edges whose messages make up the one along `edge`.
    pub fn edges_behind(&self, edge: Edge) -> impl Iterator<Item = Edge> {
        self.edges_into(self.source(edge)).filter(move |&other| other != edge.reversed())
    }

    /// The variables that the cliques on both sides of an edge share.
    pub fn separator(&self, edge: Edge) -> Scope {
        self.clique(edge.child()).scope.shared_with(&self.clique(self.parent(edge.child())).scope)
    }

    /// The first clique that holds a variable.
    pub fn home(&self, variable: Var) -> u32 {
        self.grafts.variables.get(variable.0).map_or_else(|| self.tree.home(variable), |place| place.home)
    }

    /// The clique nearest to the root that holds all these variables, if any does.
    pub fn home_of(&self, variables: &[Var]) -> Option<u32> {
        if variables.iter().any(|&variable| self.has_eliminated(variable)) {
            return None;
        }
        let deepest = variables.iter().map(|&variable| self.home(variable)).max().unwrap_or(0);
        variables.iter().all(|&variable| self.clique(deepest).scope.contains(variable)).then_some(deepest)
    }

    /// An interval outside which the model is 0.
    pub fn bounds(&self, real: Var) -> &Interval<Rational> {
        self.known_bounds(real).expect("the plan has its bounds")
    }

    /// The bounds of a real, if they have been found yet.
    pub(super) fn known_bounds(&self, real: Var) -> Option<&Interval<Rational>> {
        self.grafts.variables.get(real.0).map(|place| &place.bounds).or_else(|| self.tree.known_bounds(real))
    }

    /// The topmost clique of the independent part that holds a variable.
    pub fn component(&self, variable: Var) -> u32 {
        if let Some(place) = self.grafts.variables.get(variable.0) {
            return place.component;
        }
        let (home, mut top) = (self.tree.home(variable), 0);
        while self.tree.cliques[top as usize].scope.variables().next().is_none() {
            top = self.tree.children(top).find(|&child| self.tree.subtree(child).contains(&home)).expect("lies below");
        }
        top
    }

    /// Whether the changes alter the message along an edge. A clique that bears a graft counts as changed.
    pub fn alters(&self, edge: Edge) -> bool {
        if self.changed.is_empty() || self.is_grafted(edge.child()) {
            return !self.changed.is_empty();
        }
        let below = self.tree.subtree(edge.child());
        if edge.is_upward() {
            self.changed.has_any(below)
        } else {
            self.changed.has_any(0..below.start) || self.changed.has_any(below.end..self.tree.cliques.len() as u32)
        }
    }
}
