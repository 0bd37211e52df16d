//! Decides exactly whether some Boolean terms can hold together.
//!
//! The search evaluates the terms as far as the choices so far allow, and branches on the first atom that stands in
//! the way: on a Boolean's value, or on the sign of a linear form. The simplex method prunes empty regions.
//! Unlike a cell, a region may be unbounded or flat. The search is meant for the few atoms of a definition's guards,
//! and gives up on hard questions.

use std::cmp::Ordering;

use super::circuit::Operation;
use super::evaluate::{Evaluator, Region};
use super::{Circuit, Context, Weight};
use crate::arithmetic::Rational;
use crate::error::{ErrorKind, Result};
use crate::geometry::Affine;
use crate::geometry::simplex::{Multiples, Simplex, Verdict};
use crate::model::{Id, Map, Relation, Scope, Terms, Var};
use crate::runtime::Control;

/// The search gives up after this many regions, which lets it try every assignment of 13 atoms.
const MOST_REGIONS: usize = 20_000;
/// It allows this many more for each gate, so that a list of cases of any length is decided.
const REGIONS_PER_GATE: usize = 8;
/// The words of arithmetic after which a region is taken to have points: enough for dozens of dense inequalities.
const SIMPLEX_WORK: usize = 1 << 16;

/// Whether the `roots` can all hold; true if that is too hard to tell. They are tried in their order.
///
/// A hyperplane is ignored if one of its variables `has_density`, since it then has measure zero.
pub fn is_possible(terms: &Terms, roots: &[Id], has_density: impl Fn(Var) -> bool, control: &Control) -> Result<bool> {
    if roots.contains(&Id::FALSE) {
        return Ok(false);
    }
    if roots.iter().any(|&root| terms.traits(root).has_function) {
        return Ok(true);
    }
    let Scope { reals, booleans } = Scope::of(terms, roots);
    let context = Context { terms, reals: &reals, booleans: &booleans, parameters: &[] };
    let circuit = Circuit::new(roots, context, control);
    match circuit.and_then(|circuit| search(&circuit, |axis| has_density(reals[axis]), control)) {
        Err(error) if error.kind() == ErrorKind::Limit => Ok(true),
        outcome => outcome,
    }
}

fn search(circuit: &Circuit<Rational>, has_density: impl Fn(usize) -> bool, control: &Control) -> Result<bool> {
    let mut evaluator = Evaluator::new(circuit, control);
    let mut pending = vec![(Choices::default(), circuit.roots.clone())];
    for _ in 0..MOST_REGIONS + REGIONS_PER_GATE * circuit.gates.len() {
        let Some((choices, mut factors)) = pending.pop() else { return Ok(false) };
        let mut weight = Weight::one();
        let Some(gate) = evaluator.evaluate(&mut factors, &mut weight, &choices)? else {
            if weight.is_zero() {
                continue;
            }
            return Ok(true);
        };
        if let Operation::Boolean(bit) = circuit.gates[gate as usize].operation {
            pending.extend([false, true].map(|value| (choices.with_truth(bit, value), factors.clone())));
            continue;
        }
        let (direction, level, _) = normalised(evaluator.plane(gate));
        let is_null = direction.iter().any(|&(axis, _)| has_density(axis));
        let sides = [Ordering::Greater, Ordering::Less, Ordering::Equal];
        for &side in &sides[..if is_null { 2 } else { 3 }] {
            let part = choices.with_side(&direction, &level, side);
            if part.has_points(control)? {
                pending.push((part, factors.clone()));
            }
        }
    }
    Ok(true)
}

/// The direction and the level at which a function is 0, and whether it falls along that direction.
fn normalised(plane: &Affine<Rational>) -> (Multiples, Rational, bool) {
    let mut multiples = plane.coefficients.iter().enumerate().filter(|(_, c)| !c.is_zero()).peekable();
    let leading = multiples.peek().expect("the function is not constant").1;
    (multiples.map(|(axis, c)| (axis, c / leading)).collect(), -&(&plane.constant / leading), leading.sign().is_lt())
}

/// The region that the choices so far leave.
#[derive(Clone, Default)]
struct Choices {
    truths: Map<usize, bool>,
    /// For each direction, whose first multiple is 1, an open interval, or a point if its ends are equal.
    ranges: Map<Multiples, [Option<Rational>; 2]>,
}

impl Region<Rational> for Choices {
    fn truth(&self, bit: usize) -> Option<bool> {
        self.truths.get(&bit).copied()
    }

    fn holds(&self, plane: &Affine<Rational>, relation: Relation, _: &Control) -> Result<Option<bool>> {
        let (direction, level, falls) = normalised(plane);
        let side = match self.ranges.get(&direction) {
            Some([Some(low), Some(high)]) if low == high => low.cmp(&level),
            Some([Some(low), _]) if *low >= level => Ordering::Greater,
            Some([_, Some(high)]) if *high <= level => Ordering::Less,
            _ => return Ok(None),
        };
        Ok(Some(relation.holds(if falls { side.reverse() } else { side })))
    }
}

impl Choices {
    fn with_truth(&self, bit: usize, value: bool) -> Self {
        let mut part = self.clone();
        part.truths.insert(bit, value);
        part
    }

    fn with_side(&self, direction: &Multiples, level: &Rational, side: Ordering) -> Self {
        let mut part = self.clone();
        let range = part.ranges.entry(direction.clone()).or_default();
        for (end, moves) in range.iter_mut().zip([side.is_ge(), side.is_le()]) {
            if moves {
                *end = Some(level.clone());
            }
        }
        part
    }

    /// False only if the region is empty.
    fn has_points(&self, control: &Control) -> Result<bool> {
        if self.ranges.len() < 2 {
            return Ok(true);
        }
        let mut simplex = Simplex::default();
        for (direction, ends) in &self.ranges {
            for (end, sign) in ends.iter().zip([-1, 1].map(Rational::from)) {
                let Some(level) = end else { continue };
                let multiples: Multiples = direction.iter().map(|(axis, c)| (*axis, c * &sign)).collect();
                simplex.add(&multiples, &-&(level * &sign), ends[0] != ends[1]);
            }
        }
        let mut work = SIMPLEX_WORK;
        Ok(!matches!(simplex.check(&mut work, control)?, Verdict::Conflict(_)))
    }
}
