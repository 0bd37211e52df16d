//! Runs a task at many places of the tree, without keeping all the messages that those need.
//!
//! Most cliques of a bushy tree lie near its leaves, and the messages down to them are the largest, since each holds
//! the kinks of the whole model. So small subtrees are visited one at a time, and drop their messages. A long tree is
//! visited in waves, each of which leaves only its checkpoints behind.

use smallvec::SmallVec;

use super::{Engine, Mode};
use crate::error::Result;
use crate::plan::Edge;
use crate::runtime::{Control, threads};

/// The most cliques in a subtree whose downward messages are dropped.
const PART: usize = 64;
/// A tree of up to this many cliques keeps all its messages.
const SMALL_TREE: usize = 1024;
/// How many parts a wave takes from each side of the root.
const WAVE: usize = 512;

/// Some items that share an engine.
struct Part<'a, T> {
    items: &'a [T],
    /// The clique of the first item, or the top of a subtree that drops its messages.
    top: u32,
    is_subtree: bool,
    needed: SmallVec<[Edge; 3]>,
}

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
        let parts = self.parts(items, drops, place, control)?;
        let run = |part: &&Part<T>| {
            control.advance(part.items.len());
            if !part.is_subtree {
                return part.items.iter().map(|item| task(self, item)).collect();
            }
            let mut engine = Self::over(self.base.clone(), self.plan.clone(), 0);
            engine.scratch = part.top + 1..tree.subtree(part.top).end;
            part.items.iter().map(|item| task(&engine, item)).collect::<Result<SmallVec<[R; 1]>>>()
        };
        let needed = |parts: &[&Part<T>]| parts.iter().flat_map(|part| &part.needed).copied().collect::<Vec<Edge>>();
        if !drops || parts.len() <= 2 * WAVE {
            let parts = Vec::from_iter(&parts);
            self.ensure(needed(&parts), control)?;
            control.begin_stage(items.len());
            return Ok(threads::map(&parts, control, run)?.into_iter().flatten().collect());
        }
        // The messages flow down both sides of the root, which gives two threads a path each.
        let last_branch = self.plan.children(0).last().unwrap_or(0);
        let (left, right) = parts.split_at(parts.partition_point(|part| part.top < last_branch));
        let (mut waves, mut results) = ([left.chunks(WAVE), right.chunks(WAVE)], [Vec::new(), Vec::new()]);
        control.begin_stage(items.len());
        while let [left, right] = waves.each_mut().map(|waves| waves.next().unwrap_or_default())
            && left.len() + right.len() > 0
        {
            let wave = Vec::from_iter(left.iter().chain(right));
            let computed = self.compute(needed(&wave), false, control)?;
            let mut done = threads::map(&wave, control, run)?.into_iter();
            results[0].extend(done.by_ref().take(left.len()).flatten());
            results[1].extend(done.flatten());
            computed.into_iter().for_each(|edge| self.release(edge, control));
        }
        Ok(results.into_iter().flatten().collect())
    }

    fn parts<'a, T>(
        &self,
        mut rest: &'a [T],
        drops: bool,
        place: impl Fn(&T) -> (u32, SmallVec<[Edge; 3]>),
        control: &Control,
    ) -> Result<Vec<Part<'a, T>>> {
        let (tree, mut parts) = (&self.plan.tree, Vec::new());
        while let Some(first) = rest.first() {
            control.tick()?;
            let ((mut top, mut needed), mut count) = (place(first), 1);
            let is_subtree = drops && !needed.is_empty() && tree.subtree(top).len() <= PART;
            if is_subtree {
                while tree.subtree(tree.parent(top)).len() <= PART {
                    top = tree.parent(top);
                }
                count = rest.iter().take_while(|item| place(item).0 < tree.subtree(top).end).count();
                needed = [Edge::upward(top), Edge::downward(top)].into_iter().collect();
            }
            parts.push(Part { items: rest.split_off(..count).expect("has that many"), top, is_subtree, needed });
        }
        Ok(parts)
    }
}
