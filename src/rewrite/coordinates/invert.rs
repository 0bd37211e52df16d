//! Solves a definition `y = value` for a *leg*: one of the value's reals, to be eliminated in place of `y`.

use crate::error::Result;
use crate::model::{Id, Node, Sort, Terms, Var};
use crate::rewrite::walk::{Vars, form_width, sorted};
use crate::rewrite::{Pivot, Substitution, linear_cases, pivot};
use crate::runtime::Control;

/// Picks the best leg among some reals, or none if none will do.
pub type Pick<'a> = &'a dyn Fn(&[Var]) -> Option<Var>;

/// A change after which `variable` is a coordinate, or a function of one, if there is such a change.
pub fn invert(
    terms: &mut Terms,
    variable: Var,
    value: Id,
    pick: Pick,
    control: &Control,
) -> Result<Option<Substitution>> {
    let target = terms.of(variable);
    // A leg of the linear part alone needs no cases.
    let summands = if matches!(terms.node(value), Node::Sum(_)) { terms.arguments(value) } else { &[value] };
    let (forms, others): (Vec<Id>, Vec<Id>) = summands.iter().partition(|&&id| form_width(terms, id) > 0);
    if let [form] = forms[..]
        && let Some(leg) = pick(&terms.reals(&[value]))
        && !terms.reals(&others).contains(&leg)
    {
        let rest = terms.sum(&others).and_then(|others| terms.difference(target, others))?;
        return Ok(Some(pivot(terms, form, leg, rest)?.into()));
    }
    if let Some(cases) = linear_cases(terms, value, control)?
        && let Some(change) = by_cases(terms, target, &cases, pick, control)?
    {
        return Ok(Some(change));
    }
    through_inner_form(terms, variable, value, pick, control)
}

/// Solves each case for a leg that no guard holds.
///
/// Where the cases have different legs, a new coordinate takes the leg that a case leaves idle. With one called `u`,
/// `y = ite(b, x + p, x + q)` gives `p = ite(b, y - x, u)` and `q = ite(b, u, y - x)`.
fn by_cases(
    terms: &mut Terms,
    target: Id,
    cases: &[(Id, Id)],
    pick: Pick,
    control: &Control,
) -> Result<Option<Substitution>> {
    let guards: Vec<Id> = cases.iter().map(|case| case.0).collect();
    let in_guards = terms.reals(&guards);
    let scopes: Vec<Vars> = cases.iter().map(|case| terms.reals(&[case.1])).collect();
    let pick_from = |scope: &Vars| pick(&sorted(scope.iter().copied().filter(|real| !in_guards.contains(real))));
    let Some(legs) = scopes.iter().map(pick_from).collect::<Option<Vec<Var>>>() else { return Ok(None) };
    let distinct = sorted(legs.iter().copied());
    let is_shared = |leg: &Var| scopes.iter().zip(&legs).any(|(scope, own)| own != leg && scope.contains(leg));
    if distinct.iter().any(is_shared) {
        return Ok(None);
    }
    let mut change = Substitution::default();
    let mut idle = Vec::new();
    for _ in 1..distinct.len() {
        idle.push(change.declare(terms, Sort::Real).map(|coordinate| terms.of(coordinate))?);
    }
    // One row for each case: the values of the legs, and then the Jacobian.
    let mut merged = Vec::new();
    for (&(guard, form), &leg) in cases.iter().zip(&legs).rev() {
        control.tick()?;
        let solved = pivot(terms, form, leg, target)?;
        let mut row = [&[solved.value], &idle[..], &[solved.jacobian]].concat();
        row.swap(0, distinct.binary_search(&leg).expect("a leg of some case"));
        for (own, otherwise) in row.iter_mut().zip(merged) {
            *own = terms.ite(guard, *own, otherwise)?;
        }
        merged = row;
    }
    change.jacobian.extend(merged.pop());
    change.eliminated.extend(distinct.into_iter().zip(merged));
    Ok(Some(change))
}

/// Makes a form within the value a new coordinate, if the value then has fewer reals. So `max(0, now + leg)`
/// becomes `max(0, s)`, although its point mass keeps it from being a coordinate itself.
fn through_inner_form(
    terms: &mut Terms,
    variable: Var,
    value: Id,
    pick: Pick,
    control: &Control,
) -> Result<Option<Substitution>> {
    let scope = terms.reals(&[value]);
    let Some(leg) = pick(&scope) else { return Ok(None) };
    let mut forms = terms.reachable(&[value], |_| true);
    forms.retain(|id| form_width(terms, *id) > 0 && terms.reals(&[*id]).contains(&leg));
    let Some(&form) = forms.iter().max_by_key(|&&id| form_width(terms, id)) else { return Ok(None) };
    let attempt = |terms: &mut Terms, coordinate: Var| -> Result<(Pivot, Id)> {
        let solved = pivot(terms, form, leg, terms.of(coordinate))?;
        Ok((solved, terms.fix(&[value], leg, solved.value, control)?[0]))
    };
    // The defined variable stands in for the new coordinate, so that a failure declares nothing.
    let (_, trial) = attempt(terms, variable)?;
    if terms.reals(&[trial]).len() >= scope.len() {
        return Ok(None);
    }
    let mut change = Substitution::default();
    let coordinate = change.declare(terms, Sort::Real)?;
    let (solved, value) = attempt(terms, coordinate)?;
    change.eliminate(solved);
    change.eliminated.push((variable, value));
    Ok(Some(change))
}
