//! How much more than within the windows a model's peaked factors may give beyond them.
//!
//! A component of a mixture can be negligible in all the windows, so that no rim shows it, and yet peak further out,
//! where a term that is not linear vanishes. Windows that are deeper by what it gains there either hold that peak, or
//! the other factors take more from it than it gains.

use super::envelope::FARTHEST;
use super::{Window, features};
use crate::arithmetic::{Rational, Wide};
use crate::error::Result;
use crate::model::{Function, Id, Node, Range, Var};
use crate::plan::Plan;
use crate::plan::support::Span;
use crate::plan::tree::slot;
use crate::runtime::Control;

/// A gain of up to this many powers of e lies within the margin that the depth of a window has.
const SLIGHT: f64 = 8.0;
/// No integral is resolved further down than this.
const MOST: f64 = 1e12;
/// What a graft may gain beyond the range of the real that it hangs on: a normal step of 5.6 deviations.
const PULL: f64 = 16.0;

/// A span whose open ends lie at a power of two.
fn within(span: &Span, bits: u32) -> Range {
    let end =
        |bound: &Option<Rational>, sign: f64| bound.as_ref().map_or(Wide::new(sign, bits.into()), Rational::to_wide);
    Range { low: end(&span.low, -1.0), high: end(&span.high, 1.0) }
}

fn window(plan: &Plan, real: Var) -> Range {
    Range { low: plan.bounds(real).low.to_wide(), high: plan.bounds(real).high.to_wide() }
}

/// The logarithm of the gain of those exponentials in some factors that are bounded over the reals' true `spans`.
pub fn beyond_windows(plan: &Plan, factors: &[Id], spans: &[Span], control: &Control) -> Result<f64> {
    let mut total = 0.0;
    for id in plan.terms.reachable(factors, |_| true) {
        control.tick()?;
        let Node::Apply(Function::Exp, exponent) = plan.terms.node(id) else { continue };
        let mut ranger = plan.ranger(&plan.terms, exponent);
        let [most, nearer] = [FARTHEST, FARTHEST / 2]
            .map(|bits| ranger.range(|real| within(&spans[slot(&plan.tree.variables, real)], bits)).high);
        let gain = (most - ranger.range(|real| window(plan, real)).high).to_f64();
        if (most - nearer).to_f64() < SLIGHT && gain > SLIGHT {
            total += gain;
        }
    }
    Ok(total.min(MOST))
}

/// Whether the factors of a graft, or an exponential in them, gain much where the real that it hangs on leaves the range
/// that its window was fitted to. The new reals are taken anywhere, and each in turn at and beyond its outermost features.
pub fn pulls_out(plan: &Plan, factors: &[Id], spans: &[Span], old: &Window, control: &Control) -> Result<bool> {
    let (terms, variables) = (&plan.terms, &plan.tree.variables);
    let hulls = features::hulls(plan, spans, Some(old.real), control)?;
    let anywhere = within(&spans[slot(variables, old.real)], FARTHEST);
    let fitted = Range { low: old.side[0].min(old.hull.0[0]).into(), high: old.side[1].max(old.hull.0[1]).into() };
    let is_exponential = |&id: &Id| matches!(terms.node(id), Node::Apply(Function::Exp, _));
    for id in terms.reachable(factors, |_| true).into_iter().filter(is_exponential).chain(factors.iter().copied()) {
        control.tick()?;
        let (reals, mut ranger) = (terms.reals(&[id]), plan.ranger(terms, id));
        let beyond = |&real: &Var| {
            let ([least, greatest], Range { low, high }) = (hulls[slot(variables, real)].0, window(plan, real));
            let inside = |feature: f64| Wide::from(feature.max(low.to_f64()).min(high.to_f64()));
            [(real, Range { low, high: inside(least) }), (real, Range { low: inside(greatest), high })]
        };
        for (held, range) in reals.iter().filter(|_| reals.contains(&old.real)).flat_map(beyond) {
            let [far, near] = [anywhere, fitted].map(|side| {
                let others = |real| if real == held { range } else { window(plan, real) };
                ranger.range(|real| if real == old.real { side } else { others(real) }).magnitude().ln_abs()
            });
            if far > near + PULL {
                return Ok(true);
            }
        }
    }
    Ok(false)
}
