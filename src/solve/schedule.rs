//! Decides when and on which thread each message is computed, and how long it is kept.
//!
//! A message is computed when it is first needed, after those behind it, and once.
//!
//! Most cliques of a bushy tree lie near its leaves, and the messages down to them are the largest, since each holds
//! the kinks of the whole model. A batch therefore visits small subtrees one at a time, and drops their messages.

use super::Message;
use crate::model::Map;
use smallvec::SmallVec;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::AcqRel;
use std::sync::{Arc, OnceLock};

use super::engine::Kept;
use super::{Engine, Mode};
use crate::error::Result;
use crate::plan::Edge;
use crate::runtime::{Control, threads};

/// The most cliques in a subtree whose downward messages are dropped.
const PART: usize = 64;
/// A tree of up to this many cliques keeps all its messages.
const SMALL_TREE: usize = 1024;

impl<F: Mode> Engine<F> {
    fn slot(&self, edge: Edge) -> &OnceLock<Arc<Kept<F>>> {
        &self.base.messages.get_or_init(|| (0..2 * self.plan.tree.cliques.len()).map(|_| OnceLock::new()).collect())
            [edge.index()]
    }

    fn owns(&self, edge: Edge) -> bool {
        self.plan.alters(edge) || !edge.is_upward() && self.scratch.contains(&edge.child())
    }

    fn known(&self, edge: Edge) -> Option<Arc<Kept<F>>> {
        if self.owns(edge) { self.own().get(edge.index() as u32).cloned() } else { self.slot(edge).get().cloned() }
    }

    /// Computes the messages along these edges, and those that they need, on all threads.
    pub fn ensure(&self, edges: impl IntoIterator<Item = Edge>, control: &Control) -> Result<()> {
        let (mut tasks, mut numbers) = (Vec::new(), Map::default());
        let mut number = |edge: Edge, tasks: &mut Vec<(Edge, SmallVec<[u32; 2]>, AtomicU32)>| {
            self.known(edge).is_none().then(|| {
                *numbers.entry(edge).or_insert_with(|| {
                    tasks.push((edge, SmallVec::new(), AtomicU32::new(0)));
                    tasks.len() - 1
                })
            })
        };
        for edge in edges {
            control.tick()?;
            number(edge, &mut tasks);
        }
        let mut next = 0;
        while next < tasks.len() {
            control.tick()?;
            for behind in self.plan.edges_behind(tasks[next].0) {
                if let Some(needed) = number(behind, &mut tasks) {
                    tasks[needed].1.push(next as u32);
                    *tasks[next].2.get_mut() += 1;
                }
            }
            next += 1;
        }
        if tasks.is_empty() {
            return Ok(());
        }
        if self.scratch.is_empty() {
            control.begin_stage(tasks.len());
        }
        let ready = tasks
            .iter_mut()
            .enumerate()
            .filter_map(|(index, task)| (*task.2.get_mut() == 0).then_some(index))
            .collect();
        threads::run(tasks.len(), ready, control, |index, released| {
            let (edge, consumers, _) = &tasks[index];
            self.keep(*edge, self.send(*edge, control)?, control)?;
            released.extend(
                consumers
                    .iter()
                    .map(|&consumer| consumer as usize)
                    .filter(|&consumer| tasks[consumer].2.fetch_sub(1, AcqRel) == 1),
            );
            Ok(())
        })
    }

    fn keep(&self, edge: Edge, message: Message<F>, control: &Control) -> Result<()> {
        if self.scratch.is_empty() {
            control.hold(message.bytes() + 128)?;
            control.advance(1);
        }
        let kept = || Arc::new(Kept { message, excess: OnceLock::new() });
        if self.owns(edge) {
            self.own().get_or_insert_with(edge.index() as u32, kept);
        } else {
            self.slot(edge).get_or_init(kept);
        }
        Ok(())
    }

    /// The message along an edge, which is computed if it is not known yet.
    pub fn message(&self, edge: Edge, control: &Control) -> Result<Message<F>> {
        Ok(self.kept(edge, control)?.message.clone())
    }

    pub(super) fn kept(&self, edge: Edge, control: &Control) -> Result<Arc<Kept<F>>> {
        if let Some(kept) = self.known(edge) {
            return Ok(kept);
        }
        self.ensure([edge], control)?;
        Ok(self.known(edge).expect("just computed"))
    }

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
