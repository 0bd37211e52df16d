//! The terms that a walk has come to.

use smallvec::SmallVec;

use super::{Id, Map};

/// A set of terms, as bits. Neighbouring terms share a word, which keeps a set of millions in the cache.
pub struct Seen {
    /// The words that are not 0, while they are few against those of the whole arena.
    sparse: Map<u32, u64>,
    dense: Vec<u64>,
    words: usize,
}

impl Seen {
    /// An empty set in an arena of about this many terms.
    pub fn new(count: usize) -> Self {
        Self { sparse: Map::default(), dense: Vec::new(), words: count.div_ceil(64) }
    }

    /// Whether the term is new.
    #[inline]
    pub fn insert(&mut self, id: Id) -> bool {
        /// Clearing and scanning so many words costs about as much as one entry of a map.
        const WORDS_PER_ENTRY: usize = 32;
        if self.dense.is_empty() && self.sparse.len() * WORDS_PER_ENTRY > self.words {
            self.spread();
        }
        let (index, bit) = (id.0 / 64, 1 << (id.0 % 64));
        let word = match self.dense.get_mut(index as usize) {
            Some(word) => word,
            None => self.sparse.entry(index).or_default(),
        };
        std::mem::replace(word, *word | bit) & bit == 0
    }

    #[cold]
    fn spread(&mut self) {
        self.dense.resize(self.words, 0);
        self.sparse.retain(|&index, word| self.dense.get_mut(index as usize).map(|own| *own = *word).is_none());
    }

    /// Puts the list of all its terms in order.
    pub fn sort<const N: usize>(&self, all: &mut SmallVec<[Id; N]>) {
        if self.dense.is_empty() || !self.sparse.is_empty() {
            return all.sort_unstable();
        }
        all.clear();
        for (index, mut word) in (0..).zip(self.dense.iter().copied()) {
            while word != 0 {
                all.push(Id(64 * index + word.trailing_zeros()));
                word &= word - 1;
            }
        }
    }
}
