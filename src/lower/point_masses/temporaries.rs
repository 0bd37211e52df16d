//! Lets a temporary count as 1: a real that only equalities mention, in the cases in which none that holds does.
//!
//! There it runs over [0, 1], and so equals nothing. Most temporaries of a program are used only where they are
//! defined. Such a one leaves the factors, so that its interval is in no clique with other reals.

use super::{Solved, in_unit_interval, operands};
use crate::error::Result;
use crate::factor::is_possible;
use crate::lower::paths::paths;
use crate::lower::{Factors, rebuild};
use crate::model::{Id, Map, Node, Set, Sort, Terms, Var};
use crate::rewrite::Split;
use crate::runtime::Control;

/// The reals that equalities mention, and nothing else does.
pub fn candidates(terms: &Terms, factors: &Factors) -> Vec<Var> {
    let mut sides = Vec::new();
    let mut others: Vec<Id> = factors.weights.clone();
    for id in terms.reachable(&factors.all(), |_| true) {
        match terms.node(id) {
            Node::Equal(left, right) => sides.extend([left, right]),
            Node::Compare(_, gap) => others.push(gap),
            _ => {}
        }
    }
    let excluded = operands(terms, &others);
    operands(terms, &sides).into_iter().filter(|real| excluded.binary_search(real).is_err()).collect()
}

/// Bounds the candidates where they are not used. Gives those that have left the factors, with their values.
pub fn settle(terms: &mut Terms, solved: &mut Solved, candidates: &[Var], control: &Control) -> Result<Vec<(Var, Id)>> {
    let defined: Set<Var> = solved.values.iter().map(|pair| pair.0).collect();
    let splits: Map<Var, Split> = solved.splits.iter().map(|split| (split.real, *split)).collect();
    let uses = uses(terms, &solved.values, &splits, control)?;
    let mut idle = Vec::new();
    for &real in candidates {
        control.tick()?;
        let line: Vec<Var> = std::iter::successors(Some(real), |real| Some(splits.get(real)?.rest)).collect();
        let last = line[line.len() - 1];
        if defined.contains(&last) {
            continue;
        }
        let ways: Vec<Id> = line.iter().filter_map(|real| uses.get(real)).flatten().copied().collect();
        let mut is_used = terms.or(&ways)?;
        if let [_, _] = line[..] {
            let undefined = terms.not(splits[&real].guard)?;
            if !is_possible(terms, &[is_used, undefined], |_| false, control)? {
                idle.push(splits[&real]);
                is_used = Id::FALSE;
            }
        }
        let counts_as_one = in_unit_interval(terms, last)?;
        solved.tests.push(terms.or(&[is_used, counts_as_one])?);
    }
    take_out(terms, solved, idle, control)
}

/// For each real, the conditions under which the value of another holds it.
fn uses(
    terms: &mut Terms,
    values: &[(Var, Id)],
    splits: &Map<Var, Split>,
    control: &Control,
) -> Result<Map<Var, Vec<Id>>> {
    let mut uses = Map::<Var, Vec<Id>>::default();
    for &(defined, value) in values {
        let rest = splits.get(&defined).map(|split| split.rest);
        for (id, path) in paths(terms, &[value], |terms, id| terms.sort(id) == Sort::Real, control)? {
            let Node::Linear(form) = terms.node(id) else { continue };
            for (real, _) in form.coefficients().filter(|pair| Some(pair.0) != rest) {
                uses.entry(real).or_default().push(path);
            }
        }
    }
    Ok(uses)
}

/// Puts a new real, which has the temporary's value in every case, in its place. A test of it fails outside its guard.
fn take_out(terms: &mut Terms, solved: &mut Solved, mut idle: Vec<Split>, control: &Control) -> Result<Vec<(Var, Id)>> {
    let Solved { values, splits, support, tests, weights } = solved;
    let guards: Vec<Id> = splits.iter().map(|split| split.guard).collect();
    // A temporary stays if a guard tests it, or if an equality tests it in only some cases.
    let mut staying = terms.reals(&guards).into_vec();
    let all: Vec<Id> = values.iter().map(|pair| pair.1).chain([&support[..], tests, weights].concat()).collect();
    for id in terms.reachable(&all, |id| terms.traits(id).has_equality) {
        if matches!(terms.node(id), Node::Equal(..)) && terms.traits(id).has_ite {
            staying.extend(terms.reals(&[id]));
        }
    }
    staying.sort_unstable();
    idle.retain(|split| staying.binary_search(&split.real).is_err());

    let mut stand_ins = Map::default();
    let mut replaced = Vec::new();
    for split in idle {
        let stand_in = terms.declare(None, Sort::Real)?;
        replaced.push((split.real, terms.ite(split.guard, terms.of(stand_in), terms.of(split.rest))?));
        stand_ins.insert(split.real, (stand_in, split));
    }
    splits.retain(|split| !stand_ins.contains_key(&split.real));
    for pair in values.iter_mut() {
        *pair = stand_ins.get(&pair.0).map_or(*pair, |(stand_in, split)| (*stand_in, split.value));
    }
    let guarded = |terms: &mut Terms, id| {
        let tested = if let Node::Equal(..) = terms.node(id) { terms.reals(&[id]) } else { return Ok(id) };
        let guards = tested.iter().filter_map(|real| Some(stand_ins.get(real)?.1.guard));
        terms.and(&guards.chain([id]).collect::<Vec<Id>>())
    };
    let places = values.iter_mut().map(|pair| &mut pair.1).chain(support).chain(tests).chain(weights);
    let places: Vec<&mut Id> = places.collect();
    let roots: Vec<Id> = places.iter().map(|place| **place).collect();
    let roots = rebuild(terms, &roots, |terms, id| terms.traits(id).has_equality, guarded, control)?;
    let images: Map<Var, Id> = stand_ins.iter().map(|(real, (stand_in, _))| (*real, terms.of(*stand_in))).collect();
    let roots = terms.substitute(&roots, |real| images.get(&real).copied(), control)?;
    places.into_iter().zip(roots).for_each(|(place, root)| *place = root);
    Ok(replaced)
}
