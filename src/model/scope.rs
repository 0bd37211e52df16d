//! Sets of variables.

use smallvec::SmallVec;

use super::{Id, Terms, Var};

/// Some variables, by sort and in order.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Scope {
    pub reals: SmallVec<[Var; 4]>,
    pub booleans: SmallVec<[Var; 4]>,
}

impl Scope {
    /// The scope of variables that are in order.
    pub fn new(terms: &Terms, variables: impl IntoIterator<Item = Var>) -> Self {
        let (reals, booleans) = variables.into_iter().partition(|&variable| terms.is_real(variable));
        Self { reals, booleans }
    }

    /// The scope of some terms.
    pub fn of(terms: &Terms, roots: &[Id]) -> Self {
        Self::new(terms, terms.scope(roots))
    }

    pub fn union(&self, other: &Self) -> Self {
        let both = |own: &[Var], theirs: &[Var]| {
            let mut all: SmallVec<_> = own.iter().chain(theirs).copied().collect();
            all.sort_unstable();
            all.dedup();
            all
        };
        Self { reals: both(&self.reals, &other.reals), booleans: both(&self.booleans, &other.booleans) }
    }

    pub fn variables(&self) -> impl Iterator<Item = Var> {
        self.reals.iter().chain(&self.booleans).copied()
    }

    /// How many Booleans there are, if the digits of an integer count as one.
    pub fn choices(&self, terms: &Terms) -> usize {
        self.booleans.chunk_by(|&a, &b| terms.owner(a) == terms.owner(b)).count()
    }

    pub fn contains(&self, variable: Var) -> bool {
        self.reals.binary_search(&variable).is_ok() || self.booleans.binary_search(&variable).is_ok()
    }

    pub fn shared_with(&self, other: &Self) -> Self {
        let shared = |own: &[Var], theirs: &[Var]| {
            own.iter().copied().filter(|variable| theirs.binary_search(variable).is_ok()).collect()
        };
        Self { reals: shared(&self.reals, &other.reals), booleans: shared(&self.booleans, &other.booleans) }
    }
}
