//! The marginals of the many leaves of one real, their *hub*.
//!
//! The message down to a leaf holds the kinks of all the others, so those messages together would take quadratic time.
//! But a leaf's moment given the hub is a short function: the ratio of two messages from the leaf, with a power of its
//! real and without. The moment itself is the mean of that function under the hub's belief, which all leaves share.

use std::sync::Arc;

use super::spread::{Spread, recentred};
use crate::arithmetic::{Rational, Wide};
use crate::error::{Result, fail};
use crate::model::Var;
use crate::number::Marginal;
use crate::piecewise::Scalar;
use crate::piecewise::float::profile::Profile;
use crate::plan::{Edge, Factor, Route};
use crate::runtime::{Control, Mechanism};
use crate::solve::precision::{Judged, size};
use crate::solve::{Engine, Hub, Mode};

/// With fewer cliques on a hub, or fewer pieces in its belief, the messages to the leaves cost no more.
const LEAST_HOLDERS: usize = 32;
const LEAST_PIECES: usize = 64;

impl<F: Mode> Engine<F> {
    /// The hub of which a real is a leaf, if it has one.
    pub(super) fn hub_of(&self, leaf: Var, control: &Control) -> Result<Option<Arc<Hub>>> {
        let (plan, home) = (&self.plan, self.plan.home(leaf));
        let (own, above) = (plan.clique(home), &plan.clique(plan.parent(home)).scope);
        let ([real], []) = (&above.reals[..], &above.booleans[..]) else { return Ok(None) };
        let is_leaf = own.route == Route::Plane
            && plan.terms.is_real(leaf)
            && own.scope.contains(*real)
            && self.edge_of(leaf).is_none();
        if F::IS_EXACT || plan.tree.is_smooth || !is_leaf || !control.allows(Mechanism::Hubs) {
            return Ok(None);
        }
        self.hubs().get_or_try(*real, || {
            if plan.holders(*real).len() < LEAST_HOLDERS {
                return Ok(None);
            }
            let (belief, function) = (self.belief(*real, control)?, self.belief_function(*real, control)?);
            let function = function.at(0).as_float().expect("the mode is float");
            if function.pieces.len() < LEAST_PIECES || function.marks().negative {
                return Ok(None);
            }
            let mass = belief.total(control)?;
            let propagated = self.propagated_error(&mass, &self.edges_for(*real), Wide::ONE, control)?;
            let (relative_error, absolute_share) =
                (function.accuracy.total(), (propagated / size::<F>(&mass)).to_f64());
            Ok(Some(Arc::new(Hub {
                profile: Profile::new(function.clone(), control)?,
                relative_error,
                absolute_share,
            })))
        })
    }

    /// The marginal of a hub's leaf.
    pub(super) fn leaf_marginal(&self, leaf: Var, hub: &Hub, control: &Control) -> Result<Judged<Marginal>> {
        let (plan, home) = (&self.plan, self.plan.home(leaf));
        let potential = self.gathered(home, Some(Edge::downward(home)), control)?;
        let receiver = usize::from(potential.scope.reals[0] == leaf);
        let (plain, side) = (potential.clone().onto_axis(0, receiver, control)?.remove(0), plan.bounds(leaf));
        let about = |centres: &[Rational]| {
            let (centre, mut terms) = (&centres[0], plan.terms.clone());
            let distance = terms.linear(&-centre, [(leaf, Rational::ONE)])?;
            let mut message = |order| {
                let power = terms.power(distance, order)?;
                let product = potential.clone().times_factors(plan, &terms, &[Factor::of(&terms, power)], control)?;
                Ok(product.onto_axis(0, receiver, control)?.remove(0))
            };
            let [first, second]: [Result<F>; 2] = [message(1), message(2)];
            let (first, second) = (first?, second?);
            let [plain, first, second] =
                [&plain, &first, &second].map(|own| own.as_float().expect("the mode is float"));
            let reach = (&side.high - centre).to_f64().abs().max((&side.low - centre).to_f64().abs());
            let bounds = [reach, reach * reach];
            let means = hub.profile.mean_ratios(plain, [first, second], bounds, control)?;
            if plain.marks().negative || !means.iter().all(|(mean, error)| (mean + error).is_finite()) {
                fail!(Inaccurate, "a leaf's moments are lost in floating point");
            }
            // A relative error counts against the mean magnitude, which is at most the root mean square.
            let (shared, sizes) =
                (2.0 * hub.relative_error + plain.accuracy.total(), [means[1].0.abs().sqrt(), means[1].0.abs()]);
            let moment = |k: usize, own: f64| {
                let error = means[k].1 + (shared + own) * sizes[k] + 2.0 * hub.absolute_share * bounds[k];
                Rational::from_f64(means[k].0).map(|mean| F::with_error(Scalar::from_rational(&mean), error.into()))
            };
            let (first, second) = (moment(0, first.accuracy.total())?, moment(1, second.accuracy.total())?);
            Ok(vec![Spread { centre: Scalar::from_rational(centre), first, second }])
        };
        let suffices = |spread: &Spread<F>| spread.is_within_tolerance(control);
        recentred(&mut [side.low.clone()], about, suffices)?[0].marginal(control)
    }
}
