//! A persistent map from numbers: a clone shares everything, and a change copies only the path to its key.

use std::ops::Range;
use std::sync::Arc;

const BITS: u32 = 4;
const WIDTH: usize = 1 << BITS;

#[derive(Clone)]
enum Node<T> {
    Leaf([Option<T>; WIDTH]),
    Branch([Option<Arc<Node<T>>>; WIDTH]),
}

/// A radix tree of at most eight levels.
#[derive(Clone)]
pub struct Trie<T> {
    root: Option<Arc<Node<T>>>,
    /// The bits of a key below those that the root tells apart.
    shift: u32,
    count: usize,
}

impl<T> Default for Trie<T> {
    fn default() -> Self {
        Self { root: None, shift: 0, count: 0 }
    }
}

fn digit(key: u32, shift: u32) -> usize {
    (key >> shift) as usize % WIDTH
}

impl<T> Node<T> {
    fn empty(shift: u32) -> Self {
        if shift == 0 { Self::Leaf(Default::default()) } else { Self::Branch(Default::default()) }
    }

    fn first_from(&self, key: u32, shift: u32) -> Option<(u32, &T)> {
        let own = digit(key, shift);
        (own..WIDTH).find_map(|place| {
            let key = if place == own { key } else { ((key >> shift) + (place - own) as u32) << shift };
            match self {
                Self::Leaf(values) => Some((key, values[place].as_ref()?)),
                Self::Branch(children) => children[place].as_ref()?.first_from(key, shift - BITS),
            }
        })
    }
}

impl<T: Clone> Trie<T> {
    pub fn len(&self) -> usize {
        self.count
    }

    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    fn reaches(&self, key: u32) -> bool {
        key >> self.shift < WIDTH as u32
    }

    #[inline]
    pub fn get(&self, key: u32) -> Option<&T> {
        let (mut node, mut shift) = (self.root.as_deref().filter(|_| self.reaches(key))?, self.shift);
        loop {
            match node {
                Node::Leaf(values) => return values[digit(key, 0)].as_ref(),
                Node::Branch(children) => (node, shift) = (children[digit(key, shift)].as_deref()?, shift - BITS),
            }
        }
    }

    /// The place of a key, which no clone shares.
    fn place(&mut self, key: u32) -> &mut Option<T> {
        while !self.reaches(key) {
            self.shift += BITS;
            self.root = self
                .root
                .take()
                .map(|root| Arc::new(Node::Branch(std::array::from_fn(|place| (place == 0).then(|| root.clone())))));
        }
        let (mut link, mut shift) = (&mut self.root, self.shift);
        loop {
            match Arc::make_mut(link.get_or_insert_with(|| Arc::new(Node::empty(shift)))) {
                Node::Leaf(values) => return &mut values[digit(key, 0)],
                Node::Branch(children) => (link, shift) = (&mut children[digit(key, shift)], shift - BITS),
            }
        }
    }

    pub fn insert(&mut self, key: u32, value: T) {
        self.count += usize::from(self.place(key).replace(value).is_none());
    }

    /// Adds a value to a trie that is a list, whose keys are the places.
    pub fn push(&mut self, value: T) {
        self.insert(self.count as u32, value);
    }

    pub fn get_or_insert_with(&mut self, key: u32, make: impl FnOnce() -> T) -> &mut T {
        self.count += usize::from(self.get(key).is_none());
        self.place(key).get_or_insert_with(make)
    }

    pub fn remove(&mut self, key: u32) -> Option<T> {
        self.get(key)?;
        self.count -= 1;
        self.place(key).take()
    }

    fn first_from(&self, key: u32) -> Option<(u32, &T)> {
        self.root.as_ref().filter(|_| self.reaches(key))?.first_from(key, self.shift)
    }

    pub fn has_any(&self, keys: Range<u32>) -> bool {
        self.first_from(keys.start).is_some_and(|(first, _)| first < keys.end)
    }

    /// The entries in the order of their keys.
    pub fn iter(&self) -> impl Iterator<Item = (u32, &T)> {
        std::iter::successors(self.first_from(0), |(key, _)| self.first_from(key.checked_add(1)?))
    }

    pub fn values(&self) -> impl Iterator<Item = &T> {
        self.iter().map(|entry| entry.1)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use rand_chacha::ChaCha8Rng;
    use rand_chacha::rand_core::{Rng, SeedableRng};

    use super::Trie;

    #[test]
    fn each_version_agrees_with_an_ordered_map() {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        let mut below = |count: u32| random.next_u32() % count;
        let mut versions = vec![(Trie::default(), BTreeMap::new())];
        for step in 0..600 {
            let (mut trie, mut map) = versions[versions.len().saturating_sub(1 + below(3) as usize)].clone();
            let key = if step % 50 == 49 { u32::MAX >> below(20) } else { below(step + 1) };
            if below(4) == 0 {
                assert_eq!(trie.remove(key), map.remove(&key));
            } else {
                *trie.get_or_insert_with(key, || 0) += step;
                *map.entry(key).or_default() += step;
            }
            versions.push((trie, map));
        }
        for (trie, map) in &versions {
            assert!(trie.iter().eq(map.iter().map(|(key, value)| (*key, value))) && trie.len() == map.len());
            let start = below(600);
            assert_eq!(trie.get(start), map.get(&start));
            assert_eq!(trie.has_any(start..start + 9), map.range(start..start + 9).next().is_some());
        }
    }
}
