//! A hash table of indices into a list that holds the keys.

use std::hash::{BuildHasher, Hash};

use hashbrown::HashTable;

/// Maps a hash to indices. Each keeps its hash, so that growing and missing never touch the list.
#[derive(Clone, Default)]
pub struct Table(HashTable<(u32, u32)>);

impl Table {
    pub fn hash(key: impl Hash) -> u32 {
        foldhash::fast::FixedState::default().hash_one(key) as u32
    }

    fn spread(hash: u32) -> u64 {
        u64::from(hash) << 32 | u64::from(hash)
    }

    pub fn find(&self, hash: u32, matches: impl Fn(u32) -> bool) -> Option<u32> {
        self.0.find(Self::spread(hash), |&(own, index)| own == hash && matches(index)).map(|entry| entry.1)
    }

    pub fn insert(&mut self, hash: u32, index: u32) {
        self.0.insert_unique(Self::spread(hash), (hash, index), |entry| Self::spread(entry.0));
    }

    pub fn absorb(&mut self, other: Self) {
        other.0.into_iter().for_each(|(hash, index)| self.insert(hash, index));
    }
}
