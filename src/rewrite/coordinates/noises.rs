//! Makes the noise of a noisy sum a coordinate.
//!
//! A real that occurs only in multiples of one form, as `x` does in `|x - y - z| < 1`, can give its place to that form.
//! This frees the form's other reals, which may then go in turn. So a tree of noisy sums, or an autoregression, comes
//! apart into independent noises.

use crate::arithmetic::Rational;
use crate::error::Result;
use crate::model::{Id, Map, Node, Sort, Terms, Var};
use crate::rewrite::walk::{Ids, flattened, form_width, multiples};
use crate::rewrite::{Rewritten, Substitution, pivot};
use crate::runtime::Control;

/// The most bits in the coefficients of all eliminated reals' values together: 2 MiB. In an autoregression they grow
/// with the cube of its length.
const MOST_BITS: usize = 1 << 24;

/// The model in its noises; `None` if it has none, or the reals' values would be too long. `pinned` reals stay.
pub fn free_noises(
    terms: &mut Terms,
    factors: &[Id],
    pinned: &dyn Fn(Var) -> bool,
    control: &Control,
) -> Result<Option<Rewritten>> {
    let factors = flattened(terms, factors, control)?;
    // The forms of each direction, which is a form without a constant and with a first coefficient of 1.
    let mut forms = Map::<Id, Ids>::default();
    // For each real, the number of directions that hold it and the exclusive or of their ids: the id, if there is one.
    let mut holders = Map::<Var, (usize, u32)>::default();
    for form in terms.reachable(&factors, |_| true) {
        control.tick()?;
        if form_width(terms, form) == 0 {
            continue;
        }
        let direction = in_units_of(terms, form, terms.reals(&[form])[0])?;
        let alike = forms.entry(direction).or_default();
        alike.push(form);
        if alike.len() == 1 {
            for real in terms.reals(&[direction]) {
                let (count, all) = holders.entry(real).or_default();
                *count += 1;
                *all ^= direction.0;
            }
        }
    }
    let mut change = Substitution::default();
    let mut pending = Vec::from_iter(holders.keys().copied());
    pending.sort_unstable();
    while let Some(real) = pending.pop() {
        control.tick()?;
        let (count, all) = holders[&real];
        let direction = Id(all);
        if count != 1 || pinned(real) || form_width(terms, direction) < 2 {
            continue;
        }
        for other in terms.reals(&[direction]) {
            let (count, all) = holders.entry(other).or_default();
            *count -= 1;
            *all ^= direction.0;
            pending.push(other);
        }
        let noise = change.declare(terms, Sort::Real).map(|noise| terms.of(noise))?;
        let unit = in_units_of(terms, direction, real)?;
        change.eliminate(pivot(terms, unit, real, noise)?);
        for &id in &forms[&direction] {
            let Node::Linear(form) = terms.node(id) else { continue };
            let parts = [(form.coefficient(real).clone(), noise), (form.constant().clone(), Id::ONE)];
            change.aliases.insert(id, terms.combination(&parts)?);
        }
    }
    if change.added.is_empty() || !change.resolve(terms, MOST_BITS, control)? {
        return Ok(None);
    }
    change.apply(terms, &factors, control).map(Some)
}

/// A form without its constant, and scaled so that one of its reals has a coefficient of 1.
fn in_units_of(terms: &mut Terms, form: Id, real: Var) -> Result<Id> {
    let multiples = multiples(terms, form);
    let unit = &multiples[multiples.partition_point(|pair| pair.0 < real)].1;
    terms.linear(&Rational::ZERO, multiples.iter().map(|(other, coefficient)| (*other, coefficient / unit)))
}
