//! The state of message passing on one plan in one arithmetic: the messages and the answers that are kept.
//!
//! An engine for a plan with evidence shares the messages that the evidence does not alter with the engine that it came
//! from.

use crate::arithmetic::Double;
use std::ops::Range;
use std::sync::atomic::AtomicUsize;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use super::cache::Cache;
use super::propagate::Reckoning;
use super::{Grids, Message, Mode, Potential};
use crate::arithmetic::Wide;
use crate::error::Result;
use crate::model::{Set, Trie, Var};
use crate::piecewise::float::profile::Profile;
use crate::plan::{Derived, Edge, Multiples, Plan, Route};
use crate::runtime::{Control, Refinement};

/// A plan of up to this many cliques keeps each one's cells. A larger one would spend more on memory than it saves.
const KEPT_CLIQUES: usize = 512;

/// A message that is kept, with its excess once that has been carried there.
pub(super) struct Kept<F: Mode> {
    pub message: Message<F>,
    pub excess: OnceLock<Option<Message<F>>>,
}

type Slot<F> = Mutex<Option<Arc<Kept<F>>>>;

/// The belief of a real with many leaves, ready for their moments.
pub struct Hub {
    pub profile: Profile,
    pub relative_error: f64,
    /// The share of its mass that absolute errors may come to.
    pub absolute_share: f64,
}

/// For some reals, whether they are hubs.
type Hubs = Cache<Var, Option<Arc<Hub>>>;

/// For some cliques, the grids of their masses and those of their moments.
type KeptGrids = Cache<(u32, bool), Option<Grids>>;

/// What the engines of one clique tree share.
pub(super) struct Base<F: Mode> {
    pub plan: Arc<Plan>,
    inputs: Arc<[Message<F>]>,
    pub(super) messages: OnceLock<Vec<Slot<F>>>,
    /// The memory that those take.
    pub(super) bytes: AtomicUsize,
    hubs: Hubs,
    pub(super) grids: KeptGrids,
    locals: Cache<u32, Potential<F>>,
    /// A bound on the mass outside the windows.
    pub outside: OnceLock<Wide>,
    pub propagated: Cache<(Edge, Reckoning), Wide>,
}

/// The engine of a part of a plan, and the edges whose messages are its inputs.
pub struct Excerpt<F: Mode> {
    pub engine: Engine<F>,
    pub edges: Vec<Edge>,
}

pub struct Engine<F: Mode> {
    pub plan: Arc<Plan>,
    pub(super) base: Arc<Base<F>>,
    /// The messages from outside the plan.
    pub(super) inputs: Arc<[Message<F>]>,
    /// The messages that the plan's changes alter, by their edges. With each, all such behind it are here too.
    own: Mutex<Trie<Arc<Kept<F>>>>,
    /// The cliques whose downward messages this engine keeps to itself, and drops when it is done.
    pub(super) scratch: Range<u32>,
    /// The clique at which Z is computed.
    pub(super) anchor: u32,
    pub(super) z: OnceLock<F::Scalar>,
    pub(super) outside: OnceLock<Wide>,
    pub(super) propagated: Cache<(Edge, Reckoning), Wide>,
    pub(super) marginals: Cache<u32, Potential<F>>,
    pub(super) beliefs: Cache<Var, Potential<F>>,
    /// For a clique, the mass of each assignment that has cells of its own.
    pub masses: Cache<(u32, u64), Arc<[F::Scalar]>>,
    /// For a real, a centre and its mean about that.
    pub centres: Cache<Var, (Double, F::Scalar)>,
    /// For two reals, the mean of their product about their centres.
    pub products: Cache<[Var; 2], F::Scalar>,
    /// For some linear forms across cliques, the excerpt that takes their thresholds, if there is one.
    pub excerpts: Cache<Multiples, Option<Arc<Excerpt<F>>>>,
    hubs: Hubs,
    pub(super) grids: KeptGrids,
    unraised: OnceLock<Box<Self>>,
}

impl<F: Mode> Engine<F> {
    /// The engine of a plan without changes, given the messages that are its inputs.
    pub fn new(plan: Arc<Plan>, inputs: Vec<Message<F>>) -> Self {
        let base = Base {
            plan: plan.clone(),
            inputs: inputs.into(),
            messages: OnceLock::new(),
            bytes: AtomicUsize::new(0),
            hubs: Cache::default(),
            grids: Cache::default(),
            locals: Cache::default(),
            outside: OnceLock::new(),
            propagated: Cache::default(),
        };
        Self::over(Arc::new(base), plan, 0)
    }

    pub(super) fn over(base: Arc<Base<F>>, plan: Arc<Plan>, anchor: u32) -> Self {
        Self {
            plan,
            inputs: base.inputs.clone(),
            base,
            own: Mutex::default(),
            scratch: 0..0,
            anchor,
            z: OnceLock::new(),
            outside: OnceLock::new(),
            propagated: Cache::default(),
            marginals: Cache::default(),
            beliefs: Cache::default(),
            masses: Cache::default(),
            centres: Cache::default(),
            products: Cache::default(),
            excerpts: Cache::default(),
            hubs: Cache::default(),
            grids: Cache::default(),
            unraised: OnceLock::new(),
        }
    }

    /// The engine of a derived plan, which shares the messages that are the same in both.
    pub fn derive(&self, Derived { plan, touched }: Derived) -> Self {
        let Some(touched) = touched else { return Self::new(plan, Vec::new()) };
        let derived = Self::over(self.base.clone(), plan, touched.first().copied().unwrap_or(self.anchor));
        let mut derived = Self { own: self.untouched(&touched).into(), ..derived };
        derived.inputs = self.inputs.clone();
        derived
    }

    pub fn hubs(&self) -> &Hubs {
        if self.plan.changed.is_empty() { &self.base.hubs } else { &self.hubs }
    }

    pub(super) fn own(&self) -> MutexGuard<'_, Trie<Arc<Kept<F>>>> {
        self.own.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// This engine's own messages, but for those that flow away from some cliques.
    fn untouched(&self, cliques: &[u32]) -> Trie<Arc<Kept<F>>> {
        let (plan, mut own, mut passed) = (&self.plan, self.own().clone(), Set::default());
        let cliques = cliques.iter().filter(|&&clique| !own.is_empty() && clique < plan.clique_count());
        let mut pending: Vec<Edge> = cliques.flat_map(|&clique| plan.edges_into(clique)).map(Edge::reversed).collect();
        while let Some(edge) = pending.pop() {
            // An edge that is not altered leads towards the earlier changes.
            if if plan.alters(edge) { own.remove(edge.index() as u32).is_some() } else { passed.insert(edge) } {
                pending.extend(plan.edges_behind(edge.reversed()).map(Edge::reversed));
            }
        }
        own
    }

    /// The engine with other first inputs, which only cliques that its plan has changed may take.
    pub(super) fn with_first_inputs(mut self, first: Vec<Message<F>>) -> Self {
        self.inputs = first.iter().chain(&self.inputs[first.len()..]).cloned().collect();
        self
    }

    /// The engine whose messages leave out the tails that this one's raise, and the control that it needs.
    ///
    /// The truth lies between the two. That bounds absolute errors in a value which is no integral of a bounded term.
    pub fn unraised(&self, control: &Control) -> (&Self, Control) {
        let engine = self.unraised.get_or_init(|| Self::new(self.plan.clone(), self.inputs.to_vec()).into());
        (engine, control.refined(Refinement { raises: false, ..control.refinement() }))
    }

    pub(super) fn local(&self, clique: u32, control: &Control) -> Result<Potential<F>> {
        let compute =
            || Potential::of_clique(&self.plan, clique, control).map_err(|error| self.plan.blame(clique, error));
        let is_kept = match self.plan.clique(clique).route {
            Route::Line | Route::Plane => self.plan.tree.cliques.len() <= KEPT_CLIQUES,
            Route::Polytopes => true,
            // A loop has no cells, and holds on to its plan.
            Route::Cutset | Route::Grid | Route::Cases | Route::Nested => false,
        };
        if is_kept && self.plan.changed.get(clique).is_none() {
            self.base.locals.get_or_try(clique, compute)
        } else {
            compute()
        }
    }

    /// Whether following tails further could help: not if Z is known and misses the tolerance by relative errors alone.
    pub fn may_refine(&self, tolerance: f64) -> bool {
        self.z
            .get()
            .and_then(F::estimate)
            .is_none_or(|z| z.marks.absolute || self.plan.tree.is_smooth || z.error <= z.value.abs() * tolerance)
    }

    /// Whether computing Z has met a negative weight.
    pub fn has_negative_weight(&self) -> bool {
        self.z.get().and_then(F::estimate).is_some_and(|z| z.marks.negative)
    }
}
