//! How much more than within the windows a model's peaked factors may give beyond them.
//!
//! A component of a mixture can be negligible in all the windows, so that no rim shows it, and yet peak further out,
//! where a term that is not linear vanishes. Windows that are deeper by what it gains there either hold that peak, or
//! the other factors take more from it than it gains.

use super::envelope::FARTHEST;
use crate::arithmetic::{Rational, Wide};
use crate::error::Result;
use crate::model::{Function, Id, Node, Range};
use crate::plan::Plan;
use crate::plan::support::Span;
use crate::plan::tree::slot;
use crate::runtime::Control;

/// A gain of up to this many powers of e lies within the margin that the depth of a window has.
const SLIGHT: f64 = 8.0;
/// No integral is resolved further down than this.
const MOST: f64 = 1e12;

/// The logarithm of the gain of those exponentials in some factors that are bounded over the reals' true `spans`.
pub fn beyond_windows(plan: &Plan, factors: &[Id], spans: &[Span], control: &Control) -> Result<f64> {
    let mut total = 0.0;
    for id in plan.terms.reachable(factors, |_| true) {
        control.tick()?;
        let Node::Apply(Function::Exp, exponent) = plan.terms.node(id) else { continue };
        let mut ranger = plan.ranger(&plan.terms, exponent);
        let [most, nearer] = [FARTHEST, FARTHEST / 2].map(|bits| {
            let end = |bound: &Option<Rational>, sign: f64| {
                bound.as_ref().map_or(Wide::new(sign, bits.into()), Rational::to_wide)
            };
            let side = |span: &Span| Range { low: end(&span.low, -1.0), high: end(&span.high, 1.0) };
            ranger.range(|real| side(&spans[slot(&plan.tree.variables, real)])).high
        });
        let window = |real| Range { low: plan.bounds(real).low.to_wide(), high: plan.bounds(real).high.to_wide() };
        let gain = (most - ranger.range(window).high).to_f64();
        if (most - nearer).to_f64() < SLIGHT && gain > SLIGHT {
            total += gain;
        }
    }
    Ok(total.min(MOST))
}
