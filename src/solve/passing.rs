//! MP-MI: weighted model integration by message passing.
//!
//! The method is that of Zeng, Yan, Morettin, Vergari and Van den Broeck, "Hybrid Probabilistic Inference with Logical
//! Constraints: Tractability and Message Passing" (2019). With `f(i)` the product of the constraints and weights of
//! clique `i`:
//!
//! ```text
//! message(i -> j) = integral of f(i) * product of message(k -> i) over the neighbours k of i but j,
//!                   over the variables of i that j does not hold
//! marginal(i)     = f(i) * product of message(k -> i) over all neighbours k of i
//! Z               = integral of marginal(i), for any i
//! belief(x)       = message(i -> j) * message(j -> i), for an edge that carries x
//! ```
//!
//! An integral over a Boolean is a sum. The paper's upward pass is [`Engine::collect`] at the root, and gives Z. Its
//! downward pass is `collect` at every other clique, which finds the upward messages ready.
//!
//! Departures from the paper:
//!
//! - Messages pass on a tree of cliques, as in the Shafer-Shenoy scheme, and not on a tree of variables. So a model may
//!   have loops, Booleans and wide factors, as long as an edge carries at most one real.
//! - The downward pass runs only towards the cliques that a query needs.
//! - No message is divided by another, which may be 0. The many neighbours of one variable hang from a balanced tree of
//!   products instead.
//! - A belief includes its variable's own constraints, so it is the unnormalised marginal.
//! - Weights are integrated directly, and not reduced to volumes.
//! - Breakpoints and the limits of integration are read off polygons (`kernel::plane`), with no SMT solver.
//! - In float mode a message drops the breakpoints that no longer show, which keeps it short at any depth.

use smallvec::{SmallVec, smallvec};

use super::{Engine, Message, Mode, Potential};
use crate::arithmetic::Wide;
use crate::error::Result;
use crate::model::Var;
use crate::piecewise::Scalar;
use crate::plan::{Edge, Route, Scope};
use crate::runtime::Control;

impl<F: Mode> Engine<F> {
    /// The recurrence: computes the message along an edge from those behind it.
    pub(super) fn send(&self, edge: Edge, control: &Control) -> Result<Message<F>> {
        control.check()?;
        let source = self.plan.source(edge);
        // A small tree has a large share of the tolerance for each operation, but there is no end to its grafts.
        let strict = self.plan.is_grafted(source).then(|| control.refined(control.refinement().strict()));
        let control = strict.as_ref().unwrap_or(control);
        if let Some(message) = self.grid_message(edge, control)? {
            return Ok(message);
        }
        let product = self.gathered(source, Some(edge.reversed()), control)?;
        product.message(&self.plan.separator(edge), control).map_err(|error| self.plan.blame(source, error))
    }

    /// One pass: computes all the messages that flow towards a clique, from the leaves on.
    pub fn collect(&self, clique: u32, control: &Control) -> Result<()> {
        self.ensure(self.plan.edges_into(clique), control)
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
        for edge in self.plan.edges_into(clique).filter(|&edge| Some(edge) != without) {
            potential.absorb(&self.plan.separator(edge), self.message(edge, control)?);
        }
        for input in self.plan.clique(clique).inputs() {
            potential.absorb(&self.plan.tree.inputs[input], self.inputs[input].clone());
        }
        Ok(potential)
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
        self.collect(clique, control)?;
        let z = match self.grids(clique, false, control)? {
            Some(grids) => F::from_estimate(grids.moments(&[], |_| true)[0]),
            None => {
                let total = self.gathered(clique, None, control)?.moments_without_grids(0, &[], control);
                total.map_err(|error| self.plan.blame(clique, error))?.remove(0)
            }
        };
        let z = self.with_propagated_error(z, &Vec::from_iter(self.plan.edges_into(clique)), Wide::ONE, control)?;
        self.refuse_infinite(&z, control)?;
        let z = self
            .plan
            .parts()
            .iter()
            .try_fold(z, |z, part| part.z(control).map(|own| z.times(&F::from_estimate(own))))?;
        let closed_form = self.plan.gaussian.as_ref().zip(F::estimate(&z));
        Ok(F::with_error(z, closed_form.map_or(Wide::ZERO, |(gaussian, z)| z.value.abs() * gaussian.error)))
    }

    /// The unnormalised marginal of a clique, kept for further queries.
    pub fn marginal(&self, clique: u32, control: &Control) -> Result<Potential<F>> {
        self.marginals.get_or_try(clique, || {
            self.collect(clique, control)?;
            self.gathered(clique, None, control)?.collapsed(1, control)
        })
    }

    /// The belief of a real, as a potential of one function, kept for further queries.
    pub fn belief(&self, real: Var, control: &Control) -> Result<Potential<F>> {
        self.beliefs.get_or_try(real, || {
            let marginal = self.least_marginal(real, control)?;
            let scope = Scope::new(&self.plan.terms, [real]);
            let axis = marginal.axis(&scope).expect("holds the real");
            let blame = |error| self.plan.blame(self.plan.home(real), error);
            let function = marginal.onto_axis(0, axis, control).map_err(blame)?;
            let mut belief = Potential::unit(&self.plan, scope.clone());
            belief.absorb(&scope, Message::Functions(function.into(), None));
            Ok(belief)
        })
    }

    /// The unnormalised marginal of the least scope at hand that holds a variable: a separator, or its clique.
    pub fn least_marginal(&self, variable: Var, control: &Control) -> Result<Potential<F>> {
        self.ensure(self.edges_for(variable), control)?;
        let Some(edge) = self.edge_of(variable) else {
            let home = self.plan.home(variable);
            let is_sent_to = self.plan.terms.is_real(variable) && self.plan.clique(home).route == Route::Plane;
            return if is_sent_to { self.marginal(home, control) } else { self.gathered(home, None, control) };
        };
        let separator = self.plan.separator(edge);
        let mut potential = Potential::unit(&self.plan, separator.clone());
        for edge in [edge, edge.reversed()] {
            potential.absorb(&separator, self.message(edge, control)?);
        }
        Ok(potential)
    }

    /// An edge that carries a variable, if there is one.
    pub fn edge_of(&self, variable: Var) -> Option<Edge> {
        let mut children = self.plan.children(self.plan.home(variable));
        children.find(|&child| self.plan.clique(child).scope.contains(variable)).map(Edge::upward)
    }

    /// The edges whose messages make up a variable's marginal.
    pub fn edges_for(&self, variable: Var) -> SmallVec<[Edge; 3]> {
        match self.edge_of(variable) {
            Some(edge) => smallvec![edge, edge.reversed()],
            None => self.plan.edges_into(self.plan.home(variable)).collect(),
        }
    }
}
