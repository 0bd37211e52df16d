//! Runs many small tasks over a tree without keeping all the downward messages.
//!
//! Most cliques of a bushy tree lie near its leaves, and the messages down to them are the largest, since each holds
//! the kinks of the whole model. A batch therefore visits small subtrees one at a time, and drops their messages.

use smallvec::SmallVec;

use super::{Engine, Mode};
use crate::error::Result;
use crate::plan::Edge;
use crate::runtime::{Control, threads};

/// The most cliques in a subtree whose downward messages are dropped.
const PART: usize = 64;
/// A tree of up to this many cliques keeps all its messages.
const SMALL_TREE: usize = 1024;

impl<F: Mode> Engine<F> {
    /// Applies `task` to each item on all threads, and returns the results in order.
    ///
    /// `place` gives an item's clique, which must not fall from item to item, and the edges that it needs.
    pub fn batch<T: Sync, R: Send>(
        &self,
        items: &[T],
        control: &Control,
        place: impl Fn(&T) -> (u32, SmallVec<[Edge; 3]>) + Sync,
        task: impl Fn(&Self, &T) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        let tree = &self.plan.tree;
        let drops = tree.cliques.len() > SMALL_TREE && self.plan.changed.is_empty();
        let (mut parts, mut needed, mut rest) = (Vec::new(), Vec::new(), items);
        while let Some(first) = rest.first() {
            control.tick()?;
            let (mut top, edges) = place(first);
            if !drops || tree.subtree(top).len() > PART {
                needed.extend(edges);
                parts.push((0..0, rest.split_off(..1).expect("has a first")));
                continue;
            }
            while tree.subtree(tree.parent(top)).len() <= PART {
                top = tree.parent(top);
            }
            let count = rest.iter().take_while(|item| place(item).0 < tree.subtree(top).end).count();
            needed.extend([Edge::upward(top), Edge::downward(top)]);
            parts.push((top + 1..tree.subtree(top).end, rest.split_off(..count).expect("has that many")));
        }
        self.ensure(needed, control)?;
        control.begin_stage(items.len());
        let results = threads::map(&parts, control, |(scratch, items)| {
            control.advance(items.len());
            if scratch.is_empty() {
                return items.iter().map(|item| task(self, item)).collect();
            }
            let mut engine = Self::over(self.base.clone(), self.plan.clone(), 0);
            engine.scratch = scratch.clone();
            items.iter().map(|item| task(&engine, item)).collect::<Result<SmallVec<[R; 1]>>>()
        })?;
        Ok(results.into_iter().flatten().collect())
    }
}
