//! Gives each real an interval outside which the model is 0, so that all cells and messages are bounded.

use super::windows;
use std::sync::Arc;

use super::support::{self, Span};
use super::tree::slot;
use super::{Clique, Factor, Plan, Reach, rays};
use crate::arithmetic::Rational;
use crate::error::{Result, fail};
use crate::model::{Form, Id, Map, Node, Set, Terms, Var};
use crate::rewrite::Bounds;
use crate::runtime::Control;

/// The form that a constraint compares with 0, and whether it wants the form below.
pub fn asserted_form(terms: &Terms, term: Id) -> Option<(Form<'_>, bool)> {
    let (atom, holds) = if let Node::Not(inner) = terms.node(term) { (inner, false) } else { (term, true) };
    let Node::Compare(_, gap) = terms.node(atom) else { return None };
    let Node::Linear(form) = terms.node(gap) else { return None };
    Some((form, holds))
}

/// The same for a form in one variable.
pub fn bounding_form(terms: &Terms, term: Id) -> Option<(Form<'_>, bool)> {
    asserted_form(terms, term).filter(|(form, _)| form.width() == 1)
}

/// The variable of a term that is a bound, and the values that it allows.
pub fn as_bound(terms: &Terms, term: Id) -> Option<(Var, Span)> {
    let (form, holds) = bounding_form(terms, term)?;
    let (variable, coefficient) = form.coefficients().next()?;
    let bound = Some(-&(form.constant() / coefficient));
    Some((
        variable,
        if coefficient.sign().is_gt() == holds {
            Span { low: None, high: bound }
        } else {
            Span { low: bound, high: None }
        },
    ))
}

/// A span outside which a factor of one real is 0, from the bounds that it joins by `and` and `or`.
fn hull(terms: &Terms, factor: Id) -> Span {
    let mut spans = Map::<Id, Span>::default();
    let is_junction = |id| matches!(terms.node(id), Node::And(_) | Node::Or(_));
    for id in terms.reachable(&[factor], is_junction) {
        let parts = || terms.arguments(id).iter().map(|part| spans[part].clone());
        let span = match terms.node(id) {
            Node::And(_) => parts().reduce(|a, b| a.intersection(&b).unwrap_or(a)),
            Node::Or(_) => {
                parts().reduce(|a, b| Span { low: a.low.min(b.low), high: a.high.zip(b.high).map(|(a, b)| a.max(b)) })
            }
            _ => as_bound(terms, id).map(|bound| bound.1),
        };
        spans.insert(id, span.unwrap_or_default());
    }
    spans.remove(&factor).unwrap_or_default()
}

/// Fills in the tree's bounds, or fails if Z is infinite.
pub fn find(plan: &mut Plan, control: &Control) -> Result<()> {
    let tree = Arc::get_mut(&mut plan.tree).expect("a new plan is not shared");
    let mut spans = vec![Span::default(); tree.variables.len()];
    // An input reaches beyond any new bound, so there the bound must stay a factor too.
    let with_input: Set<Var> = tree.inputs.iter().flat_map(|scope| scope.reals.iter().copied()).collect();
    for factor in tree.cliques.iter_mut().flat_map(|clique| &mut clique.factors) {
        control.tick()?;
        // A bound that would leave nothing stays a factor like any other, which makes the model 0.
        if let Factor::Term(term, Reach::One(_)) = *factor
            && let Some((variable, own)) = as_bound(&plan.terms, term)
            && let Some(span) = spans[slot(&tree.variables, variable)].intersection(&own)
        {
            spans[slot(&tree.variables, variable)] = span;
            if !with_input.contains(&variable) {
                *factor = Factor::Term(term, Reach::Bound);
            }
        }
    }
    if plan.tree.is_smooth {
        close_ends(plan, &mut spans, true, control)?;
        for factor in plan.tree.cliques.iter().flat_map(|clique| &clique.factors) {
            control.tick()?;
            if let Factor::Term(term, Reach::One(real)) = *factor
                && let span = &mut spans[slot(&plan.tree.variables, real)]
                && !span.is_bounded()
                && let Some(narrower) = span.intersection(&hull(&plan.terms, term))
            {
                *span = narrower;
            }
        }
        return windows::fit(plan, spans, control);
    }
    let is_large = |clique: &Clique| clique.scope.reals.len() >= super::MANY_REALS;
    if unbounded(plan, &spans).next().is_some() && plan.tree.cliques.iter().any(is_large) {
        close_ends(plan, &mut spans, false, control)?;
        let ends = open_ends(plan, &spans);
        if !ends.is_empty()
            && let Some(end) = rays::endless(plan, &ends, control)?
        {
            return refuse(plan, end);
        }
    }
    // Hulls are cheap and mostly enough. Parameters first stand in for any value, so that the bounds hold for gradients.
    let generic = |(parameter, index): (&(Var, Rational), i64)| {
        (parameter.0, &Rational::from(index + 1009) / &Rational::from(7 * index + 2003))
    };

    for only_hulls in [true, false] {
        if unbounded(plan, &spans).next().is_some() {
            let parameters = if only_hulls {
                plan.parameters.iter().zip(0..).map(generic).collect()
            } else {
                plan.parameters.clone()
            };
            support::narrow(plan, &parameters, only_hulls, &mut spans, control)?;
            plan.is_tuned |= !only_hulls;
        }
    }
    if let Some(&end) = open_ends(plan, &spans).first() {
        return refuse(plan, end);
    }
    Arc::get_mut(&mut plan.tree).expect("a new plan is not shared").bounds =
        spans.into_iter().map(Span::or_unit).collect();
    Ok(())
}

/// Closes what open ends interval arithmetic can. Its bounds are loose, but cost no polytopes.
/// With `narrows_all` it tightens closed ends too, which keeps a function from where it is undefined and does not count.
fn close_ends(plan: &Plan, spans: &mut [Span], narrows_all: bool, control: &Control) -> Result<()> {
    let factors = plan.tree.cliques.iter().flat_map(|clique| &clique.factors).filter_map(Factor::term);
    let bounds = Bounds::new(&mut plan.terms.clone(), &factors.collect::<Vec<_>>(), control)?;
    for (&variable, span) in plan.tree.variables.iter().zip(spans).filter(|(_, span)| narrows_all || !span.is_bounded())
    {
        let [low, high] = [false, true].map(|upper| bounds.end(variable, upper).cloned());
        // Where the model is empty, any bounds will do.
        *span = span
            .intersection(&Span { low, high })
            .unwrap_or_else(|| if span.is_bounded() { span.clone() } else { span.any_part() });
    }
    Ok(())
}

fn unbounded<'a>(plan: &'a Plan, spans: &'a [Span]) -> impl Iterator<Item = (Var, &'a Span)> {
    plan.tree
        .variables
        .iter()
        .copied()
        .zip(spans)
        .filter(|(variable, span)| !span.is_bounded() && plan.terms.is_real(*variable))
}

/// The reals that lack a bound, each with whether that is the upper one. Those that the solver made up come last.
fn open_ends(plan: &Plan, spans: &[Span]) -> Vec<(Var, bool)> {
    let ends = unbounded(plan, spans).flat_map(|(real, span)| [(real, true, &span.high), (real, false, &span.low)]);
    ends.filter(|end| end.2.is_none()).map(|(real, is_upper, _)| (real, is_upper)).collect()
}

impl Plan {
    /// The name of a real, or of one that it is made of, and whether it is its own.
    pub fn name_behind(&self, real: Var) -> (String, bool) {
        let is_named = !self.terms.name(real).is_empty();
        let values = self.layers().into_iter().flatten();
        let holders = values.filter(|(_, value)| !is_named && self.terms.scope(&[*value]).contains(&real));
        (self.terms.show_variable(holders.map(|(variable, _)| variable).min().unwrap_or(real)), is_named)
    }
}

fn refuse(plan: &Plan, (real, is_upper): (Var, bool)) -> Result<()> {
    let (name, is_own) = plan.name_behind(real);
    let side = if !is_own {
        ""
    } else if is_upper {
        " above"
    } else {
        " below"
    };
    fail!(
        Unbounded,
        "Z is infinite: `{name}` is unbounded{side}; give it a bound, or a weight that is 0 beyond some value"
    )
}
