//! Switches for tests. A rewrite or a route only saves time, so a model must give the same answers without it.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

/// Something that the solver can do without.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mechanism {
    /// Exact arithmetic, where float mode misses the tolerance.
    ExactStandIn,
    /// Integrating out in closed form the reals that only Gaussian factors hold.
    Gaussians,
    /// Closed bounds and shared moments for a smooth weight of one linear form, in place of interval arithmetic alone.
    Ridges,
    /// One factor for all normal readings of a non-linear mean.
    Readings,
    /// Gauss rules for smooth or deeply nested weights of three or four reals, in place of conditioning.
    Patches,
    /// The outer rule for a few shared reals, in place of messages.
    Outer,
    /// Conditioning on one real of a loop, in place of polytopes.
    Cutset,
    /// Grids for a clique of treewidth two, in place of a cut or polytopes.
    Grids,
    /// Narrow cases of a wide clique, in place of polytopes.
    Cases,
    /// Polytopes for a clique of treewidth two, where they are cheap or its grids miss the tolerance.
    PolytopesFirst,
    /// Gauss rules over polytopes, in place of tables of monomials.
    Cubature,
    /// The kernel for two reals, for a block of three that carries messages.
    Prisms,
    /// Moments of a leaf from integrals over its clique, in place of its belief.
    LeafMoments,
    /// Moments of a sum from those of its independent parts.
    IndependentSums,
    /// Taking apart a product that stands under a guard.
    GuardedProducts,
    /// Eliminating a real of a definition's value, in place of the defined one.
    Legs,
    /// Partial sums in place of the reals of a long sum.
    PartialSums,
    /// Noises in place of the reals of noisy sums.
    Noises,
    /// States in place of the reals of a sum or maximum by cases.
    States,
    /// Constants in place of the Booleans that unit propagation fixes.
    FixedBooleans,
    /// Conditions in place of the Booleans that they define.
    DefinedBooleans,
    /// Bits in place of conditions of which at most one holds.
    Groups,
    /// Binary counters for the discrete summands of a long sum.
    Counters,
    /// Gathering the summands of a long sum by their reals.
    SumOrder,
    /// The closed form for a box that one oblique comparison cuts.
    Bands,
    /// Dropping the parts of a large clique that have no volume.
    Pruning,
    /// Taking apart a comparison with a maximum or a minimum.
    Extremes,
    /// New Booleans in wide factors.
    Names,
    /// New Booleans that choose among the summands of a mixture.
    Mixtures,
    /// Summing the Booleans that only one large clique holds out of its terms, in place of enumerating them.
    SumOut,
    /// Grafting the additions to a model onto its clique tree, in place of a new plan.
    Grafts,
    /// One plan for all comparisons of a linear form across cliques, in place of one for each.
    OpenExcerpts,
    /// Moments of the many leaves of one real from its belief, in place of the messages to them.
    Hubs,
    /// Dropping the messages between the checkpoints of a large tree.
    Checkpoints,
}

/// Which mechanisms are off, and which have been used. Clones share the record of use.
#[derive(Clone, Default)]
pub struct Switches {
    off: u64,
    used: Arc<AtomicU64>,
}

impl Switches {
    /// Whether a mechanism is on, for an attempt that may come to nothing.
    pub(crate) fn allows(&self, mechanism: Mechanism) -> bool {
        self.off & 1 << mechanism as u32 == 0
    }

    /// Whether a mechanism is on. Ask only where it would be used, since this records its use.
    pub(crate) fn engage(&self, mechanism: Mechanism) -> bool {
        let is_on = self.allows(mechanism);
        if is_on && cfg!(feature = "testing") {
            self.used.fetch_or(1 << mechanism as u32, Relaxed);
        }
        is_on
    }
}

#[cfg(feature = "testing")]
impl crate::Options {
    /// Calls the progress callback at every check of the limits.
    pub fn report_at_every_check(&mut self) -> &mut Self {
        self.progress_interval = std::time::Duration::ZERO;
        self
    }

    /// Switches a mechanism off.
    pub fn switch_off(&mut self, mechanism: Mechanism) -> &mut Self {
        self.switches.off |= 1 << mechanism as u32;
        self
    }

    /// Whether a call with these options, or with a clone of them, has used a mechanism.
    pub fn has_used(&self, mechanism: Mechanism) -> bool {
        self.switches.used.load(Relaxed) & 1 << mechanism as u32 != 0
    }
}
