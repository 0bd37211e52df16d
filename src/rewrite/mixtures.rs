//! Turns a mixture of long products into a choice between them.
//!
//! `a + b` is `ite(s, a, b)` summed over a new Boolean `s`, and that comes apart into one factor for each real. The
//! summands may differ in sign, which costs accuracy and rules out sampling, so this is kept for sums that would be
//! too long to multiply out.

use super::factorise::split;
use super::walk::reals;
use crate::control::Control;
use crate::error::Result;
use crate::model::{Id, Node, Sort, Terms, Var};

/// A product of this many binomials in different reals is too long to multiply out.
const LONG: usize = 10;

/// A term whose sum over the returned new Booleans is `weight`, if that is a sum with a long product.
pub fn select_summand(terms: &mut Terms, weight: Id, control: &Control) -> Result<Option<(Id, Vec<Var>)>> {
    let Node::Sum(summands) = terms.node(weight) else { return Ok(None) };
    let (mut choices, mut is_long) = (summands.to_vec(), false);
    for &summand in &choices {
        let mut factors = split(terms, &[summand], control)?;
        factors.retain(|&factor| !is_monomial(terms, factor));
        is_long |= factors.len() >= LONG && reals(terms, &factors).len() >= LONG;
    }
    if !is_long {
        return Ok(None);
    }
    // Each Boolean is one bit of the summand's number.
    let mut selectors = Vec::new();
    while choices.len() > 1 {
        let selector = terms.declare(None, Sort::Bool)?;
        let choose = |pair: &[Id]| terms.ite(terms.of(selector), pair[0], *pair.get(1).unwrap_or(&Id::ZERO));
        choices = choices.chunks(2).map(choose).collect::<Result<_>>()?;
        selectors.push(selector);
    }
    Ok(Some((choices[0], selectors)))
}

fn is_monomial(terms: &Terms, factor: Id) -> bool {
    let base = if let Node::Power(base, _) = terms.node(factor) { base } else { factor };
    matches!(terms.node(base), Node::Linear(form) if form.width() + usize::from(!form.constant().is_zero()) <= 1)
}
