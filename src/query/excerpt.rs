//! Integrals of factors across cliques, over the least subtree that holds them.
//!
//! A CDF, a quantile or a host's loop compares one linear form with many numbers. Those share one plan, and all its
//! messages that the comparison does not alter. That plan depends only on the form, so the order of queries is no matter.

use std::sync::Arc;

use crate::error::{ErrorKind, Result};
use crate::model::{Id, Terms};
use crate::piecewise::Piecewise;
use crate::piecewise::float::Estimate;
use crate::plan::{Edge, Plan, Threshold};
use crate::runtime::{Control, Mechanism};
use crate::solve::{Engine, Excerpt, Mode};

/// An engine keeps the excerpts of at most this many forms.
const MOST_KEPT: usize = 8;

/// An integral, and the excerpt that gave it.
type Integral<F> = (<F as Piecewise>::Scalar, Arc<Excerpt<F>>);

impl<F: Mode> Engine<F> {
    /// The integral of the model times some factors, without the errors of its excerpt's inputs.
    pub(super) fn excerpt_integral(&self, terms: &Terms, factors: &[Id], control: &Control) -> Result<Integral<F>> {
        let threshold = Threshold::of(terms, factors).filter(|_| control.allows(Mechanism::OpenExcerpts));
        match threshold.map_or(Ok(None), |threshold| self.threshold_integral(&threshold, &control.aside())) {
            Ok(Some(found)) if control.engage(Mechanism::OpenExcerpts) => return Ok(found),
            Err(error) if matches!(error.kind(), ErrorKind::TimeLimit | ErrorKind::Cancelled) => return Err(error),
            // A plan for this threshold alone has narrower bounds, so it costs less and reaches further into a tail.
            _ => {}
        }
        let excerpt = self.started(self.plan.excerpt(terms.clone(), factors, control)?, control)?;
        Ok((excerpt.engine.z(control)?.clone(), excerpt))
    }

    fn threshold_integral(&self, threshold: &Threshold, control: &Control) -> Result<Option<Integral<F>>> {
        let excerpt = self.excerpts.get_or_try(threshold.form.clone(), || {
            let mut kept = self.excerpts.lock();
            if kept.len() >= MOST_KEPT {
                kept.clear();
            }
            drop(kept);
            // An exact partial sum has the more pieces, the further it ranges.
            let pays = |(plan, _): &(Plan, _)| !F::IS_EXACT || plan.definitions.is_empty();
            self.plan
                .open_excerpt(&threshold.form, control)?
                .filter(pays)
                .map(|open| self.started(open, control))
                .transpose()
        })?;
        let Some(excerpt) = excerpt else { return Ok(None) };
        let Some(derived) = excerpt.engine.plan.with_threshold(threshold, control)? else { return Ok(None) };
        let total = excerpt.engine.derive(derived).z(control)?.clone();
        let is_accurate = |total: Estimate| total.error <= total.value.abs() * (control.options().tolerance / 2.0);
        Ok(F::estimate(&total).is_none_or(is_accurate).then_some((total, excerpt)))
    }

    fn started(&self, (plan, edges): (Plan, Vec<Edge>), control: &Control) -> Result<Arc<Excerpt<F>>> {
        self.ensure(edges.iter().copied(), control)?;
        let inputs = edges.iter().map(|&edge| self.message(edge, control)).collect::<Result<_>>()?;
        Ok(Arc::new(Excerpt { engine: Self::new(Arc::new(plan), inputs), edges }))
    }
}
