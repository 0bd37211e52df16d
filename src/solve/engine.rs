//! Computes messages on demand, once.
//!
//! Z needs only the messages towards the root, and a query only those towards its clique. An engine for a plan with
//! evidence shares the messages that the evidence does not alter with the engine that it came from.

use std::ops::Range;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::AcqRel;
use std::sync::{Arc, OnceLock};

use smallvec::SmallVec;

use super::cache::Cache;
use super::doubt::Reckoning;
use super::{Message, Mode, Potential};
use crate::arithmetic::{Rational, Wide};
use crate::error::Result;
use crate::factor::bits;
use crate::model::{Map, Var};
use crate::piecewise::Scalar;
use crate::plan::{Derived, Edge, Plan, Scope};
use crate::runtime::{Control, Refinement, threads};

/// A plan of up to this many cliques keeps each one's cells. A larger one would spend more on memory than it saves.
const KEPT_CLIQUES: usize = 512;

/// What the engines of one clique tree share.
pub(super) struct Base<F: Mode> {
    pub plan: Arc<Plan>,
    inputs: Vec<Message<F>>,
    messages: OnceLock<Vec<OnceLock<Message<F>>>>,
    locals: Cache<u32, Potential<F>>,
    pub doubts: Cache<(Edge, Reckoning), Wide>,
}

pub struct Engine<F: Mode> {
    pub plan: Arc<Plan>,
    pub(super) base: Arc<Base<F>>,
    /// The messages that the plan's changes alter.
    own: Cache<Edge, Message<F>>,
    /// The cliques whose downward messages this engine keeps to itself, and drops when it is done.
    pub(super) scratch: Range<u32>,
    /// The clique at which Z is computed.
    anchor: u32,
    z: OnceLock<F::Scalar>,
    pub(super) doubts: Cache<(Edge, Reckoning), Wide>,
    marginals: Cache<u32, Potential<F>>,
    beliefs: Cache<Var, Potential<F>>,
    /// For a clique, the mass of each assignment that has cells of its own.
    masses: Cache<u32, Arc<[F::Scalar]>>,
    unraised: OnceLock<Box<Self>>,
}

impl<F: Mode> Engine<F> {
    /// The engine of a plan without changes, given the messages that are its inputs.
    pub fn new(plan: Arc<Plan>, inputs: Vec<Message<F>>) -> Self {
        let base = Base {
            plan: plan.clone(),
            inputs,
            messages: OnceLock::new(),
            locals: Cache::default(),
            doubts: Cache::default(),
        };
        Self::over(Arc::new(base), plan, 0)
    }

    pub(super) fn over(base: Arc<Base<F>>, plan: Arc<Plan>, anchor: u32) -> Self {
        Self {
            plan,
            base,
            own: Cache::default(),
            scratch: 0..0,
            anchor,
            z: OnceLock::new(),
            doubts: Cache::default(),
            marginals: Cache::default(),
            beliefs: Cache::default(),
            masses: Cache::default(),
            unraised: OnceLock::new(),
        }
    }

    /// The engine of a derived plan, which shares the messages that are the same in both.
    pub fn derive(&self, Derived { plan, touched }: Derived) -> Self {
        let Some(touched) = touched else { return Self::new(plan, Vec::new()) };
        let mut sorted = touched.to_vec();
        sorted.sort_unstable();
        let is_untouched = |edge: &Edge| {
            let below = plan.tree.subtree(edge.child());
            let inside = sorted.partition_point(|&clique| clique < below.end)
                - sorted.partition_point(|&clique| clique < below.start);
            inside == if edge.is_upward() { 0 } else { sorted.len() }
        };
        let kept = self
            .own
            .lock()
            .iter()
            .filter(|(edge, _)| is_untouched(edge))
            .map(|(edge, message)| (*edge, message.clone()))
            .collect();
        let derived = Self::over(self.base.clone(), plan.clone(), touched.first().copied().unwrap_or(self.anchor));
        *derived.own.lock() = kept;
        derived
    }

    /// The engine whose messages leave out the tails that this one's raise, and the control that it needs.
    ///
    /// The truth lies between the two. That bounds what slack does to a value which is no integral of a bounded term.
    pub fn unraised(&self, control: &Control) -> (&Self, Control) {
        let engine = self.unraised.get_or_init(|| Self::new(self.plan.clone(), self.base.inputs.clone()).into());
        (engine, control.refined(Refinement { raises: false, ..control.refinement() }))
    }

    fn slot(&self, edge: Edge) -> &OnceLock<Message<F>> {
        &self.base.messages.get_or_init(|| (0..2 * self.plan.tree.cliques.len()).map(|_| OnceLock::new()).collect())
            [edge.index()]
    }

    fn owns(&self, edge: Edge) -> bool {
        self.plan.alters(edge) || !edge.is_upward() && self.scratch.contains(&edge.child())
    }

    fn known(&self, edge: Edge) -> Option<Message<F>> {
        if self.owns(edge) { self.own.get(&edge) } else { self.slot(edge).get().cloned() }
    }

    /// Computes the messages along these edges, and those that they need, on all threads.
    pub fn ensure(&self, edges: impl IntoIterator<Item = Edge>, control: &Control) -> Result<()> {
        let (mut tasks, mut numbers) = (Vec::new(), Map::default());
        let mut number = |edge: Edge, tasks: &mut Vec<(Edge, SmallVec<[u32; 2]>, AtomicU32)>| {
            let is_missing =
                if self.owns(edge) { !self.own.lock().contains_key(&edge) } else { self.slot(edge).get().is_none() };
            is_missing.then(|| {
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
            for behind in self.plan.tree.edges_behind(tasks[next].0) {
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
            self.compute(*edge, control)?;
            released.extend(
                consumers
                    .iter()
                    .map(|&consumer| consumer as usize)
                    .filter(|&consumer| tasks[consumer].2.fetch_sub(1, AcqRel) == 1),
            );
            Ok(())
        })
    }

    fn compute(&self, edge: Edge, control: &Control) -> Result<()> {
        control.check()?;
        let source = self.plan.tree.source(edge);
        let potential = self.gathered(source, Some(edge.reversed()), control)?;
        let message =
            potential.message(&self.plan.separator(edge), control).map_err(|error| self.plan.blame(source, error))?;
        if self.scratch.is_empty() {
            control.hold(message.bytes() + 64)?;
            control.advance(1);
        }
        if self.owns(edge) {
            self.own.lock().insert(edge, message);
        } else {
            self.slot(edge).get_or_init(|| message);
        }
        Ok(())
    }

    pub fn message(&self, edge: Edge, control: &Control) -> Result<Message<F>> {
        if let Some(message) = self.known(edge) {
            return Ok(message);
        }
        self.ensure([edge], control)?;
        Ok(self.known(edge).expect("just computed"))
    }

    fn local(&self, clique: u32, control: &Control) -> Result<Potential<F>> {
        let compute =
            || Potential::of_clique(&self.plan, clique, control).map_err(|error| self.plan.blame(clique, error));
        let is_kept = self.plan.tree.cliques.len() <= KEPT_CLIQUES || self.plan.clique(clique).scope.reals.len() > 2;
        if is_kept && !self.plan.changed.contains_key(&clique) {
            self.base.locals.get_or_try(clique, compute)
        } else {
            compute()
        }
    }

    /// A clique's factors times the messages into it, but for one.
    pub fn gathered(&self, clique: u32, without: Option<Edge>, control: &Control) -> Result<Potential<F>> {
        self.with_messages(self.local(clique, control)?, clique, without, control)
    }

    /// A potential over a clique times the messages into that, but for one.
    pub fn with_messages(
        &self,
        mut potential: Potential<F>,
        clique: u32,
        without: Option<Edge>,
        control: &Control,
    ) -> Result<Potential<F>> {
        for edge in self.plan.tree.edges_into(clique).filter(|&edge| Some(edge) != without) {
            potential.absorb(&self.plan.separator(edge), self.message(edge, control)?);
        }
        for input in self.plan.clique(clique).inputs() {
            potential.absorb(&self.plan.tree.inputs[input], self.base.inputs[input].clone());
        }
        Ok(potential)
    }

    /// The unnormalised marginal of a clique, kept for further queries.
    pub fn marginal(&self, clique: u32, control: &Control) -> Result<Potential<F>> {
        self.marginals.get_or_try(clique, || {
            self.ensure(self.plan.tree.edges_into(clique), control)?;
            self.gathered(clique, None, control)?.collapsed(1, control)
        })
    }

    /// An edge whose separator holds a variable, if there is one.
    pub fn edge_of(&self, variable: Var) -> Option<Edge> {
        self.plan
            .tree
            .children(self.plan.tree.home(variable))
            .find(|&child| self.plan.clique(child).scope.contains(variable))
            .map(Edge::upward)
    }

    /// The edges whose messages make up a variable's marginal.
    pub fn edges_for(&self, variable: Var) -> SmallVec<[Edge; 3]> {
        match self.edge_of(variable) {
            Some(edge) => smallvec::smallvec![edge, edge.reversed()],
            None => self.plan.tree.edges_into(self.plan.tree.home(variable)).collect(),
        }
    }

    /// The unnormalised marginal of the least scope at hand that holds a variable: a separator, or its clique.
    pub fn around(&self, variable: Var, control: &Control) -> Result<Potential<F>> {
        self.ensure(self.edges_for(variable), control)?;
        let Some(edge) = self.edge_of(variable) else {
            let home = self.plan.tree.home(variable);
            let is_sent_to = self.plan.terms.is_real(variable) && self.plan.clique(home).scope.reals.len() == 2;
            return if is_sent_to { self.marginal(home, control) } else { self.gathered(home, None, control) };
        };
        let separator = self.plan.separator(edge);
        let mut potential = Potential::unit(&self.plan, separator.clone(), false);
        for edge in [edge, edge.reversed()] {
            potential.absorb(&separator, self.message(edge, control)?);
        }
        Ok(potential)
    }

    /// The masses of a Boolean's two values, given the potential [`Self::around`] it and its bit there.
    pub fn odds(&self, boolean: Var, around: Potential<F>, bit: u64, control: &Control) -> Result<Vec<F::Scalar>> {
        let mask = around.joint_mask();
        if mask & bit == 0 || mask == bit {
            return around.onto_booleans(bit, control);
        }
        // Each assignment's cells are integrated once, for all the Booleans that they depend on.
        let home = self.plan.tree.home(boolean);
        let masses = self.masses.get_or_try(home, || Ok(around.onto_booleans(mask, control)?.into()))?;
        let mut odds = vec![F::Scalar::from_rational(&Rational::ZERO); 2];
        for assignment in bits::assignments(mask) {
            control.tick()?;
            let sum = &mut odds[usize::from(assignment & bit != 0)];
            *sum = sum.plus(&masses[bits::index(assignment, mask)]);
        }
        Ok(odds)
    }

    /// The belief of a real, as a potential of one function, kept for further queries.
    pub fn belief(&self, real: Var, control: &Control) -> Result<Potential<F>> {
        self.beliefs.get_or_try(real, || {
            let (around, scope) = (self.around(real, control)?, Scope::new(&self.plan.terms, [real]));
            let axis = around.axis(&scope).expect("holds the real");
            let function = around
                .onto_axis(0, axis, control)
                .map_err(|error| self.plan.blame(self.plan.tree.home(real), error))?;
            let mut belief = Potential::unit(&self.plan, scope.clone(), false);
            belief.absorb(&scope, Message::Functions(function.into(), None));
            Ok(belief)
        })
    }

    /// Whether following tails further could help: not if Z is known and misses the tolerance without any doubt.
    pub fn may_refine(&self, tolerance: f64) -> bool {
        self.z.get().and_then(F::estimate).is_none_or(|z| z.marks.slack || z.error <= z.value.abs() * tolerance)
    }

    /// Whether computing Z has met a negative weight.
    pub fn has_negative_weight(&self) -> bool {
        self.z.get().and_then(F::estimate).is_some_and(|z| z.marks.negative)
    }

    /// Z, with its whole error.
    pub fn z(&self, control: &Control) -> Result<&F::Scalar> {
        if let Some(z) = self.z.get() {
            return Ok(z);
        }
        let z = self.z_at(self.anchor, control)?;
        Ok(self.z.get_or_init(|| z))
    }

    /// Z from the messages towards one clique. Its error shows how good those are.
    pub fn z_at(&self, clique: u32, control: &Control) -> Result<F::Scalar> {
        let edges: Vec<Edge> = self.plan.tree.edges_into(clique).collect();
        self.ensure(edges.iter().copied(), control)?;
        let z = self.gathered(clique, None, control)?.total(control).map_err(|error| self.plan.blame(clique, error))?;
        self.settle(z, &edges, Wide::ONE, control)
    }
}
