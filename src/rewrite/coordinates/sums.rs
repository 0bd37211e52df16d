//! Turns long sums of independent reals into chains of partial sums.
//!
//! `x + y + z + w < 1` becomes `s3 < 1` with `y = s1 - x`, `z = s2 - s1` and `w = s3 - s2`, so that no factor holds
//! more than two reals.
//!
//! Reals can be merged into one sum if every form holds them in the same proportions. So each real follows a path in
//! a trie: one step for each form that holds it, widest first, labelled with its coefficient relative to the first.
//! The reals that end at one node are chained, and the chain starts from a sum further down, so that bounds on every
//! prefix of a sum give a single chain too. A real that shares a factor with others outside a sum may only start a chain.

use std::cmp::Reverse;

use crate::arithmetic::Rational;
use crate::error::Result;
use crate::model::{Id, Map, Node, Set, Sort, Terms, Var};
use crate::rewrite::walk::{flattened, form_width};
use crate::rewrite::{Rewritten, Substitution, pivot};
use crate::runtime::Control;

/// The fewest reals in a long sum. Three are a polytope that has a kernel of its own.
const LONG: usize = 4;
/// The most reals in a sum that is left to the closed form for boxes, which then adds up 2^14 terms for each.
const MOST_WHOLE: usize = 26;

/// A real, times its coefficient in the widest form that holds it.
type Summand = (Var, Rational);

/// The model in partial sums; `None` if it has no long sum of independent reals. `pinned` reals are not eliminated.
pub fn chain_sums(
    terms: &mut Terms,
    factors: &[Id],
    pinned: &dyn Fn(Var) -> bool,
    control: &Control,
) -> Result<Option<Rewritten>> {
    if !has_long_form(terms, factors) {
        return Ok(None);
    }
    let factors = flattened(terms, factors, control)?;
    let mut trie = trie(terms, &factors, control)?;
    let (linked, boxed) = linked_reals(terms, &factors, control)?;

    let mut change = Substitution::default();
    while let Some(Branch { parent, width, ends, below }) = trie.pop() {
        let Some(parent) = parent else { continue };
        if ends.len() == width && cuts_boxes(&ends, &linked, &boxed, pinned) {
            continue;
        }
        let (starts, leaves): (Vec<_>, Vec<_>) =
            ends.into_iter().partition(|(real, _)| linked.contains(real) || pinned(*real));
        let mut summands = below.or(starts.into_iter().next()).into_iter().chain(leaves);
        let Some(mut sum) = summands.next() else { continue };
        for (real, coefficient) in summands {
            control.tick()?;
            let next = change.declare(terms, Sort::Real)?;
            let form = terms.linear(&Rational::ZERO, [sum, (real, coefficient)])?;
            change.eliminate(pivot(terms, form, real, terms.of(next))?);
            sum = (next, Rational::ONE);
        }
        trie[parent].below = Some(sum);
    }
    (!change.added.is_empty()).then(|| change.apply(terms, &factors, control)).transpose()
}

/// Whether a sum is better left whole, as one plane through the boxes of a wide factor such as a density tree.
fn cuts_boxes(sum: &[Summand], linked: &Set<Var>, boxed: &Set<Var>, pinned: &dyn Fn(Var) -> bool) -> bool {
    let reals = || sum.iter().map(|summand| summand.0);
    sum.len() <= MOST_WHOLE
        && reals().filter(|real| boxed.contains(real)).count() >= LONG
        && reals().all(|real| !pinned(real) && linked.contains(&real) == boxed.contains(&real))
}

/// False only if no factor holds a long form. A scan of the arena is much faster than a walk of the same length, so
/// it goes first unless the factors are a small part of the arena.
fn has_long_form(terms: &Terms, factors: &[Id]) -> bool {
    let is_long = |id| form_width(terms, id) >= LONG;
    (terms.count() > 64 * factors.len() || (0..terms.count() as u32).map(Id).any(is_long))
        && terms.reachable(factors, |_| true).into_iter().any(is_long)
}

/// A node of the trie.
#[derive(Default)]
struct Branch {
    parent: Option<usize>,
    /// The width of the widest form that holds its reals.
    width: usize,
    ends: Vec<Summand>,
    /// The sum of one branch below.
    below: Option<Summand>,
}

/// The trie of the reals in long forms, parents first.
fn trie(terms: &Terms, factors: &[Id], control: &Control) -> Result<Vec<Branch>> {
    let mut forms = terms.reachable(factors, |_| true);
    forms.retain(|id| form_width(terms, *id) > 1);
    forms.sort_by_key(|&id| Reverse(form_width(terms, id)));
    control.fits(forms.iter().map(|&id| 2 * size_of::<Branch>() * form_width(terms, id)).sum())?;
    let mut trie = vec![Branch::default()];
    // For each real, the node that it has reached and its first coefficient.
    let mut places = Map::<Var, (usize, Rational)>::default();
    for id in forms {
        let Node::Linear(form) = terms.node(id) else { continue };
        let mut steps = Map::default();
        for (real, coefficient) in form.coefficients() {
            control.tick()?;
            if form.width() >= LONG {
                places.entry(real).or_insert_with(|| (0, coefficient.clone()));
            }
            if let Some((place, first)) = places.get_mut(&real) {
                *place = *steps.entry((*place, coefficient / first)).or_insert_with(|| {
                    trie.push(Branch {
                        parent: Some(*place),
                        width: trie[*place].width.max(form.width()),
                        ..Branch::default()
                    });
                    trie.len() - 1
                });
            }
        }
    }
    let mut places: Vec<_> = places.into_iter().collect();
    places.sort_unstable_by_key(|pair| pair.0);
    places.into_iter().for_each(|(real, (place, first))| trie[place].ends.push((real, first)));
    Ok(trie)
}

/// The reals that stand alone in a factor with other reals, and those among them whose factor has many such and no sum.
fn linked_reals(terms: &Terms, factors: &[Id], control: &Control) -> Result<(Set<Var>, Set<Var>)> {
    let mut linked = Set::default();
    let mut boxed = Set::default();
    for &factor in factors {
        control.tick()?;
        let mut forms = terms.reachable(&[factor], |_| true);
        let has_sum = forms.iter().any(|&id| form_width(terms, id) > 1);
        forms.retain(|id| form_width(terms, *id) == 1);
        let alone = terms.reals(&forms);
        if !has_sum && alone.len() >= LONG {
            boxed.extend(alone.iter().copied());
        }
        if has_sum || alone.len() > 1 {
            linked.extend(alone);
        }
    }
    Ok((linked, boxed))
}
