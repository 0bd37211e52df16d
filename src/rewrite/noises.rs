//! Makes the noise of a noisy sum a coordinate.
//!
//! A real that occurs only in multiples of one form, as `x` does in `|x - y - z| < 1`, can give its place to that form.
//! This frees the form's other reals, which may then go in turn. So a tree of noisy sums, or an autoregression, comes
//! apart into independent noises.

use super::walk::{flattened, form_width, multiples, replace};
use super::{Rewritten, factorise};
use crate::arithmetic::Rational;
use crate::control::Control;
use crate::error::Result;
use crate::model::{Id, Map, Node, Sort, Terms, Var};

/// The most bits in the coefficients of all eliminated reals' values together.
const MOST_BITS: usize = 1 << 24;

/// The model in its noises; `None` if it has none, or the reals' values would be too long. `pinned` reals stay.
pub fn free_noises(
    terms: &mut Terms,
    factors: &[Id],
    pinned: &dyn Fn(Var) -> bool,
    control: &Control,
) -> Result<Option<Rewritten>> {
    let factors = flattened(terms, factors, control)?;
    // For each form its direction, and for each real the number of its directions and their exclusive or.
    let (mut directions, mut holders) = (Map::default(), Map::<Var, (usize, u32)>::default());
    let mut noises = Map::<Id, Option<Id>>::default();
    for form in terms.reachable(&factors, |_| true) {
        control.tick()?;
        let multiples = multiples(terms, form);
        let Some((_, first)) = multiples.first() else { continue };
        let direction = terms.linear(&Rational::ZERO, multiples.iter().map(|(real, c)| (*real, c / first)))?;
        directions.insert(form, direction);
        if noises.insert(direction, None).is_none() {
            for (real, _) in multiples {
                let (count, all) = holders.entry(real).or_default();
                (*count, *all) = (*count + 1, *all ^ direction.0);
            }
        }
    }
    let (mut pending, mut steps, mut added) = (Vec::from_iter(holders.keys().copied()), Vec::new(), Vec::new());
    pending.sort_unstable();
    while let Some(real) = pending.pop() {
        control.tick()?;
        let (count, direction) = (holders[&real].0, Id(holders[&real].1));
        if count != 1 || pinned(real) || form_width(terms, direction) < 2 {
            continue;
        }
        let (noise, mut others) = (terms.declare(None, Sort::Real)?, multiples(terms, direction));
        for (other, _) in &others {
            holders.entry(*other).and_modify(|(count, all)| (*count, *all) = (*count - 1, *all ^ direction.0));
            pending.push(*other);
        }
        // The noise is the direction in units of the real, so there is no Jacobian.
        let (_, unit) = others.remove(others.partition_point(|pair| pair.0 < real));
        noises.insert(direction, Some(terms.linear(&Rational::ZERO, [(noise, unit.clone())])?));
        let rest = others.iter().map(|(other, c)| (*other, -&(c / &unit)));
        steps.push((real, terms.linear(&Rational::ZERO, rest.chain([(noise, Rational::ONE)]))?));
        added.push(noise);
    }
    let (mut values, mut bits) = (Map::default(), 0);
    for &(real, value) in steps.iter().rev() {
        let value = terms.substitute(&[value], |other| values.get(&other).copied(), control)?[0];
        let value = terms.flatten(value)?;
        bits += multiples(terms, value).iter().map(|pair| 64 + pair.1.bits()).sum::<usize>();
        if bits > MOST_BITS {
            return Ok(None);
        }
        values.insert(real, value);
    }
    if added.is_empty() {
        return Ok(None);
    }
    let noise_of = |form: Id| noises[directions.get(&form)?];
    let image = |terms: &mut Terms, id: Id| {
        let (Node::Linear(form), Some(noise)) = (terms.node(id), noise_of(id)) else { return Ok(id) };
        terms.combination(&[(multiples(terms, id).remove(0).1, noise), (form.constant().clone(), Id::ONE)])
    };
    let factors = replace(terms, &factors, |_, id| noise_of(id).is_some(), image, control)?;
    let (factors, definitions) = (factorise(terms, &factors, control)?, values.into_iter().collect());
    Ok(Some(Rewritten { factors, definitions, added, ..Rewritten::default() }))
}
