//! Solves a definition `y = value` for a *leg*: one of the value's reals, to be eliminated in place of `y`.

use super::linear_cases;
use super::walk::{Vars, form_width, reals, sorted};
use crate::arithmetic::Rational;
use crate::control::Control;
use crate::error::Result;
use crate::model::{Id, Node, Sort, Terms, Var};

/// A change of variables.
pub struct Change {
    pub eliminated: Vec<(Var, Id)>,
    pub added: Vars,
    pub jacobian: Id,
}

/// Picks the best leg among some reals, or none if none will do.
pub type Pick<'a> = &'a dyn Fn(&[Var]) -> Option<Var>;

/// A change after which `variable` is a coordinate, or a function of one, if there is such a change.
pub fn invert(terms: &mut Terms, variable: Var, value: Id, pick: Pick, control: &Control) -> Result<Option<Change>> {
    let target = terms.of(variable);
    // A leg of the linear part alone needs no cases.
    let summands = if matches!(terms.node(value), Node::Sum(_)) { terms.arguments(value) } else { &[value] };
    let (forms, others): (Vec<Id>, Vec<Id>) = summands.iter().partition(|&&id| form_width(terms, id) > 0);
    if let [form] = forms[..]
        && let Some(leg) = pick(&reals(terms, &[value]))
        && !reals(terms, &others).contains(&leg)
    {
        let rest = terms.sum(&others).and_then(|others| terms.difference(target, others))?;
        let (solution, jacobian) = solve(terms, form, leg, rest)?;
        return Ok(Some(Change { eliminated: vec![(leg, solution)], added: Vars::new(), jacobian }));
    }
    if let Some(cases) = linear_cases(terms, value, control)?
        && let Some(change) = by_cases(terms, target, &cases, pick, control)?
    {
        return Ok(Some(change));
    }
    through_inner_form(terms, variable, value, pick, control)
}

/// The value of `leg` at which the linear `form` equals `target`, and the Jacobian.
pub fn solve(terms: &mut Terms, form: Id, leg: Var, target: Id) -> Result<(Id, Id)> {
    let Node::Linear(form) = terms.node(form) else { unreachable!("the caller passes a form") };
    let scale = form.coefficients().find(|pair| pair.0 == leg).expect("the leg is in the form").1.reciprocal();
    let rest = form.coefficients().filter(|pair| pair.0 != leg).map(|(other, c)| (other, -&(c * &scale)));
    let (rest, constant): (Vec<_>, _) = (rest.collect(), -&(form.constant() * &scale));
    let parts = [(Rational::ONE, terms.linear(&constant, rest)?), (scale.clone(), target)];
    let solution = terms.combination(&parts).and_then(|solution| terms.flatten(solution))?;
    Ok((solution, terms.constant(&scale.abs())?))
}

/// Solves each case for a leg that no guard holds. Where the cases have different legs, the first is eliminated
/// outright, and each other gets a new coordinate: its own value where it is idle, and the first leg's elsewhere.
fn by_cases(
    terms: &mut Terms,
    target: Id,
    cases: &[(Id, Id)],
    pick: Pick,
    control: &Control,
) -> Result<Option<Change>> {
    let guards: Vec<Id> = cases.iter().map(|case| case.0).collect();
    let in_guards = reals(terms, &guards);
    let scopes: Vec<Vars> = cases.iter().map(|case| reals(terms, &[case.1])).collect();
    let pick_from = |scope: &Vars| pick(&sorted(scope.iter().copied().filter(|real| !in_guards.contains(real))));
    let Some(legs) = scopes.iter().map(pick_from).collect::<Option<Vec<Var>>>() else { return Ok(None) };
    let distinct = sorted(legs.iter().copied());
    let is_shared = |leg: &Var| scopes.iter().zip(&legs).any(|(scope, own)| own != leg && scope.contains(leg));
    if distinct.iter().any(is_shared) {
        return Ok(None);
    }
    let added = distinct[1..].iter().map(|_| terms.declare(None, Sort::Real)).collect::<Result<Vars>>()?;
    // One row for each case: the values of the legs, and then the Jacobian.
    let mut merged = Vec::new();
    for (&(guard, form), &leg) in cases.iter().zip(&legs).rev() {
        control.tick()?;
        let (solution, jacobian) = solve(terms, form, leg, target)?;
        let idle = added.iter().map(|&coordinate| terms.of(coordinate));
        let mut row: Vec<Id> = [solution].into_iter().chain(idle).chain([jacobian]).collect();
        row.swap(0, distinct.binary_search(&leg).expect("a leg of some case"));
        for (own, otherwise) in row.iter_mut().zip(merged) {
            *own = terms.ite(guard, *own, otherwise)?;
        }
        merged = row;
    }
    let jacobian = merged[distinct.len()];
    Ok(Some(Change { eliminated: distinct.into_iter().zip(merged).collect(), added, jacobian }))
}

/// Makes a form within the value a new coordinate, if the value then has fewer reals. So `max(0, now + leg)`
/// becomes `max(0, s)`, although its point mass keeps it from being a coordinate itself.
fn through_inner_form(
    terms: &mut Terms,
    variable: Var,
    value: Id,
    pick: Pick,
    control: &Control,
) -> Result<Option<Change>> {
    let scope = reals(terms, &[value]);
    let Some(leg) = pick(&scope) else { return Ok(None) };
    let mut forms = terms.reachable(&[value], |_| true);
    forms.retain(|id| form_width(terms, *id) > 0 && reals(terms, &[*id]).contains(&leg));
    let Some(&form) = forms.iter().max_by_key(|&&id| form_width(terms, id)) else { return Ok(None) };
    let attempt = |terms: &mut Terms, coordinate: Var| -> Result<[Id; 3]> {
        let (solution, jacobian) = solve(terms, form, leg, terms.of(coordinate))?;
        let value = terms.substitute(&[value], |real| (real == leg).then_some(solution), control)?[0];
        Ok([solution, value, jacobian])
    };
    // The defined variable stands in for the new coordinate, so that a failure declares nothing.
    let [_, trial, _] = attempt(terms, variable)?;
    if reals(terms, &[trial]).len() >= scope.len() {
        return Ok(None);
    }
    let coordinate = terms.declare(None, Sort::Real)?;
    let [solution, value, jacobian] = attempt(terms, coordinate)?;
    Ok(Some(Change { eliminated: vec![(leg, solution), (variable, value)], added: sorted([coordinate]), jacobian }))
}
