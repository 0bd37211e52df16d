//! The clique tree. Cliques are numbered in preorder, so a subtree is a range of numbers and the root is 0.

use super::attempts::Attempts;
use super::{Route, Window};
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use smallvec::SmallVec;

use crate::arithmetic::Rational;
use crate::geometry::Interval;
use crate::model::{Id, Map, Scope, Terms, Var};

/// Which reals a factor holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reach {
    None,
    One(Var),
    /// The factor says no more than the bounds do.
    Bound,
    Several,
}

#[derive(Clone, Copy, Debug)]
pub enum Factor {
    Term(Id, Reach),
    /// A message from outside the plan, by its number among the tree's inputs.
    Input(u32),
    /// The guard under which the clique's two reals are one.
    Delta(Id),
}

impl Factor {
    pub fn of(terms: &Terms, term: Id) -> Self {
        Self::with_scope(terms, term, &terms.scope(&[term]))
    }

    pub fn with_scope(terms: &Terms, term: Id, scope: &[Var]) -> Self {
        let mut reals = scope.iter().copied().filter(|&variable| terms.is_real(variable));
        let reach = match (reals.next(), reals.next()) {
            (None, _) => Reach::None,
            (Some(real), None) => Reach::One(real),
            _ => Reach::Several,
        };
        Self::Term(term, reach)
    }

    pub fn has_parameter(&self, terms: &Terms) -> bool {
        self.term().is_some_and(|term| terms.traits(term).has_parameter)
    }

    pub fn delta(&self) -> Option<Id> {
        if let Self::Delta(guard) = self { Some(*guard) } else { None }
    }

    pub fn term(&self) -> Option<Id> {
        match self {
            Self::Term(term, _) => Some(*term),
            Self::Input(_) | Self::Delta(_) => None,
        }
    }
}

#[derive(Clone)]
pub struct Clique {
    pub scope: Scope,
    pub factors: SmallVec<[Factor; 4]>,
    pub route: Route,
    /// What is tried, if the route keeps the factors as terms.
    pub(super) attempts: Option<Arc<Attempts>>,
}

impl Clique {
    pub fn delta(&self) -> Option<Id> {
        self.factors.iter().find_map(Factor::delta)
    }

    pub fn inputs(&self) -> impl Iterator<Item = usize> {
        self.factors
            .iter()
            .filter_map(|factor| if let Factor::Input(input) = factor { Some(*input as usize) } else { None })
    }
}

/// An edge of the tree with a direction: from a clique to its parent, or back.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Edge(u32);

impl Edge {
    pub fn upward(child: u32) -> Self {
        Self(2 * child)
    }

    pub fn downward(child: u32) -> Self {
        Self(2 * child + 1)
    }

    pub fn child(self) -> u32 {
        self.0 / 2
    }

    pub fn is_upward(self) -> bool {
        self.0.is_multiple_of(2)
    }

    pub fn reversed(self) -> Self {
        Self(self.0 ^ 1)
    }

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Default)]
pub struct Tree {
    pub cliques: Vec<Clique>,
    pub(super) parents: Vec<u32>,
    /// For each clique, the number after its subtree.
    pub(super) ends: Vec<u32>,
    /// The variables in the cliques, in order.
    pub variables: Vec<Var>,
    /// For each variable, the first clique that holds it.
    pub(super) homes: Vec<u32>,
    /// For each variable that is real, an interval outside which the model is 0.
    pub(super) bounds: Vec<Interval<Rational>>,
    /// The reals whose bounds are not all true ones, in order.
    pub windows: Vec<Window>,
    /// Whether a factor is no polynomial.
    pub is_smooth: bool,
    /// The scopes of the messages that come from outside.
    pub inputs: Vec<Scope>,
    pub(super) has_deltas: bool,
    /// Whether no Booleans are summed out of the terms.
    pub(super) enumerates_all: bool,
    /// For each parameter, the cliques that hold it. They are listed when one first changes.
    pub(super) parameter_holders: OnceLock<Map<Var, Vec<u32>>>,
}

/// The place of a variable in a sorted list, which mostly holds all variables.
pub(super) fn slot(variables: &[Var], variable: Var) -> usize {
    match variables.get(variable.index()) {
        Some(&found) if found == variable => variable.index(),
        _ => variables.binary_search(&variable).expect("the plan holds the variable"),
    }
}

impl Tree {
    pub fn parent(&self, clique: u32) -> u32 {
        self.parents[clique as usize]
    }

    pub fn subtree(&self, clique: u32) -> Range<u32> {
        clique..self.ends[clique as usize]
    }

    pub(super) fn children(&self, clique: u32) -> impl Iterator<Item = u32> {
        let within = move |child: u32| (child < self.subtree(clique).end).then_some(child);
        std::iter::successors(within(clique + 1), move |&child| within(self.subtree(child).end))
    }

    pub(super) fn home(&self, variable: Var) -> u32 {
        self.homes[slot(&self.variables, variable)]
    }

    /// The bounds of a real, if they have been found yet.
    pub(super) fn known_bounds(&self, real: Var) -> Option<&Interval<Rational>> {
        self.bounds.get(slot(&self.variables, real))
    }

    /// About how much memory the tree takes.
    pub fn bytes(&self) -> usize {
        self.cliques.len() * (size_of::<Clique>() + 64) + self.variables.len() * 64
    }
}
