//! Decides when and on which thread each message is computed, and how long it is kept.
//!
//! A message is computed when it is first needed, after those behind it. Once a tree's messages take much memory, a
//! pass over it leaves only those at checkpoints, from which the others are computed again. That gives the same bits.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{AcqRel, Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use smallvec::SmallVec;

use super::engine::Kept;
use super::{Engine, Message, Mode};
use crate::error::Result;
use crate::model::Map;
use crate::plan::Edge;
use crate::runtime::{Control, Mechanism, threads};

/// A tree keeps all its messages until they take this much, or a quarter of a memory limit that is set.
const KEPT_BYTES: usize = 64 << 20;
/// A message that has been dropped costs at most about this many to compute again.
const STRIDE: usize = 64;

/// A message that is to be computed.
struct Task {
    edge: Edge,
    /// Whether the caller has asked for it, and not only for one that it is behind.
    is_wanted: bool,
    consumers: SmallVec<[u32; 2]>,
    /// How many of the messages behind it are missing.
    missing: AtomicU32,
}

fn bytes<F: Mode>(message: &Message<F>) -> usize {
    message.bytes() + 128
}

impl<F: Mode> Engine<F> {
    fn slot(&self, edge: Edge) -> MutexGuard<'_, Option<Arc<Kept<F>>>> {
        let slots = self
            .base
            .messages
            .get_or_init(|| (0..2 * self.plan.tree.cliques.len()).map(|_| Mutex::default()).collect());
        slots[edge.index()].lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn owns(&self, edge: Edge) -> bool {
        self.plan.alters(edge) || !edge.is_upward() && self.scratch.contains(&edge.child())
    }

    fn known(&self, edge: Edge) -> Option<Arc<Kept<F>>> {
        if self.owns(edge) { self.own().get(edge.index() as u32).cloned() } else { self.slot(edge).clone() }
    }

    /// Computes the messages along these edges, and those that they need, on all threads.
    pub fn ensure(&self, edges: impl IntoIterator<Item = Edge>, control: &Control) -> Result<()> {
        self.compute(edges, self.scratch.is_empty(), control).map(drop)
    }

    /// The same, perhaps as a stage of the call's progress. Returns the edges whose messages were missing.
    pub(super) fn compute(
        &self,
        edges: impl IntoIterator<Item = Edge>,
        is_stage: bool,
        control: &Control,
    ) -> Result<Vec<Edge>> {
        let (mut tasks, mut numbers) = (Vec::new(), Map::default());
        let mut number = |edge: Edge, is_wanted: bool, tasks: &mut Vec<Task>| {
            self.known(edge).is_none().then(|| {
                *numbers.entry(edge).or_insert_with(|| {
                    tasks.push(Task { edge, is_wanted, consumers: SmallVec::new(), missing: AtomicU32::new(0) });
                    tasks.len() - 1
                })
            })
        };
        for edge in edges {
            control.tick()?;
            number(edge, true, &mut tasks);
        }
        let mut next = 0;
        while next < tasks.len() {
            control.tick()?;
            for behind in self.plan.edges_behind(tasks[next].edge) {
                if let Some(needed) = number(behind, false, &mut tasks) {
                    tasks[needed].consumers.push(next as u32);
                    *tasks[next].missing.get_mut() += 1;
                }
            }
            next += 1;
        }
        if tasks.is_empty() {
            return Ok(Vec::new());
        }
        if is_stage {
            control.begin_stage(tasks.len());
        }
        // A short pass mostly makes up for dropped messages, whose neighbours will be asked for next.
        let is_long = tasks.len() > 4 * STRIDE;
        let ready = (0..tasks.len()).filter(|&index| tasks[index].missing.load(Relaxed) == 0).collect();
        threads::run(tasks.len(), ready, control, |index, released| {
            let Task { edge, consumers, .. } = &tasks[index];
            self.keep(*edge, self.send(*edge, control)?, control)?;
            control.advance(is_stage.into());
            let behind = self.plan.edges_behind(*edge).filter_map(|behind| Some(&tasks[*numbers.get(&behind)?]));
            behind
                .filter(|task| is_long && !task.is_wanted && task.consumers.len() == 1)
                .for_each(|task| self.release(task.edge, control));
            let consumers = consumers.iter().map(|&consumer| consumer as usize);
            released.extend(consumers.filter(|&consumer| tasks[consumer].missing.fetch_sub(1, AcqRel) == 1));
            Ok(())
        })?;
        Ok(tasks.into_iter().map(|task| task.edge).collect())
    }

    fn keep(&self, edge: Edge, message: Message<F>, control: &Control) -> Result<()> {
        let (bytes, owns) = (bytes(&message), self.owns(edge));
        if self.scratch.is_empty() || !owns {
            control.hold(bytes)?;
        }
        let kept = || Arc::new(Kept { message, excess: OnceLock::new() });
        if owns {
            self.own().get_or_insert_with(edge.index() as u32, kept);
        } else {
            self.slot(edge).get_or_insert_with(|| {
                self.base.bytes.fetch_add(bytes, Relaxed);
                kept()
            });
        }
        Ok(())
    }

    /// Drops a message that this call has computed, if memory is worth more than the time to compute it again.
    pub(super) fn release(&self, edge: Edge, control: &Control) {
        let most = control.options().memory_limit.map_or(KEPT_BYTES, |limit| KEPT_BYTES.min(limit / 4));
        if F::IS_EXACT || self.base.bytes.load(Relaxed) <= most || self.owns(edge) || self.is_checkpoint(edge) {
            return;
        }
        // Each answer weighs the errors of the marked ones.
        let is_spare = |kept: &mut Arc<Kept<F>>| !kept.message.marks().any() && control.engage(Mechanism::Checkpoints);
        if let Some(kept) = self.slot(edge).take_if(is_spare) {
            self.base.bytes.fetch_sub(bytes(&kept.message), Relaxed);
            control.free(bytes(&kept.message));
        }
    }

    /// Whether an edge lies above a further stride of cliques, or beside a costly one.
    fn is_checkpoint(&self, edge: Edge) -> bool {
        let (plan, child) = (&self.plan, edge.child());
        let strides = |clique: u32| plan.tree.subtree(clique).len() / STRIDE;
        plan.clique(plan.source(edge)).scope.reals.len() > 2
            || strides(child)
                > plan.children(child).filter(|&below| !plan.is_grafted(below)).map(strides).max().unwrap_or(0)
    }

    /// The message along an edge, which is computed if it is not known.
    pub fn message(&self, edge: Edge, control: &Control) -> Result<Message<F>> {
        Ok(self.kept(edge, control)?.message.clone())
    }

    pub(super) fn kept(&self, edge: Edge, control: &Control) -> Result<Arc<Kept<F>>> {
        // Another call may drop it again.
        loop {
            match self.known(edge) {
                Some(kept) => return Ok(kept),
                None => self.compute([edge], false, control)?,
            };
        }
    }
}
