//! Sets of a block's facets, which stay in one word up to 64 facets.

use std::hash::{Hash, Hasher};

/// A set of small indices.
#[derive(Clone, Debug, Default, Eq)]
pub struct FacetSet {
    first: u64,
    /// The words after the first, without trailing zeros.
    rest: Vec<u64>,
}

impl FacetSet {
    /// The members below 64, as bits.
    #[inline]
    pub fn first_word(&self) -> u64 {
        self.first
    }

    #[inline]
    fn word(&self, index: usize) -> u64 {
        if index == 0 { self.first } else { self.rest.get(index - 1).copied().unwrap_or(0) }
    }

    #[inline]
    pub fn contains(&self, facet: usize) -> bool {
        self.word(facet / 64) >> (facet % 64) & 1 == 1
    }

    #[inline]
    pub fn with(mut self, facet: usize) -> Self {
        if facet < 64 {
            self.first |= 1 << facet;
        } else {
            self.rest.resize(self.rest.len().max(facet / 64), 0);
            self.rest[facet / 64 - 1] |= 1 << (facet % 64);
        }
        self
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.rest.iter().fold(self.first.count_ones(), |count, word| count + word.count_ones()) as usize
    }

    #[inline]
    fn combine(&self, other: &Self, operation: impl Fn(u64, u64) -> u64) -> Self {
        let mut rest = Vec::new();
        if !(self.rest.is_empty() && other.rest.is_empty()) {
            rest.extend((1..=self.rest.len().max(other.rest.len())).map(|i| operation(self.word(i), other.word(i))));
            rest.truncate(rest.iter().rposition(|&word| word != 0).map_or(0, |last| last + 1));
        }
        Self { first: operation(self.first, other.first), rest }
    }

    #[inline]
    pub fn intersection(&self, other: &Self) -> Self {
        self.combine(other, |a, b| a & b)
    }

    #[inline]
    pub fn union(&self, other: &Self) -> Self {
        self.combine(other, |a, b| a | b)
    }

    #[inline]
    pub fn difference(&self, other: &Self) -> Self {
        self.combine(other, |a, b| a & !b)
    }

    #[inline]
    pub fn is_subset(&self, other: &Self) -> bool {
        (0..=self.rest.len()).all(|i| self.word(i) & !other.word(i) == 0)
    }

    /// The members in increasing order.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = usize> {
        let (mut index, mut word) = (0, self.first);
        std::iter::from_fn(move || {
            while word == 0 {
                word = *self.rest.get(index)?;
                index += 1;
            }
            let facet = 64 * index + word.trailing_zeros() as usize;
            word &= word - 1;
            Some(facet)
        })
    }
}

/// Derived, this would call `memcmp` on the usually empty rest, which is slow on a dangling pointer.
impl PartialEq for FacetSet {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.first == other.first && self.rest.iter().eq(&other.rest)
    }
}

impl Hash for FacetSet {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.first);
        self.rest.iter().for_each(|&word| state.write_u64(word));
    }
}

impl FromIterator<usize> for FacetSet {
    fn from_iter<I: IntoIterator<Item = usize>>(facets: I) -> Self {
        facets.into_iter().fold(Self::default(), Self::with)
    }
}
