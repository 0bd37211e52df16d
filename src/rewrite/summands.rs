//! Takes sums apart, however they are nested, ordered and scaled.

use std::collections::BTreeMap;

use smallvec::smallvec;

use super::walk::Ids;
use crate::arithmetic::Rational;
use crate::error::Result;
use crate::model::{Id, Linearity, Map, Node, Terms};
use crate::runtime::{Control, limits};

/// Whole multiples stay below this, so that millions of them add up within a word.
const MOST_MULTIPLE: i64 = 1 << 32;

/// A constant plus multiples of terms that are no sums: bare reals, `ite`s, products and powers.
pub struct Summands {
    pub constant: Rational,
    /// In the order of the terms, and with no coefficient of 0.
    pub parts: Vec<(Rational, Id)>,
}

/// Whether a term is a sum, or a multiple of one other term.
pub fn is_combination(terms: &Terms, id: Id) -> bool {
    let varying = || terms.arguments(id).iter().filter(|&&factor| terms.as_constant(factor).is_none()).count();
    matches!(terms.node(id), Node::Sum(_)) || matches!(terms.node(id), Node::Product(_)) && varying() == 1
}

impl Summands {
    /// The summands of a real term. Those of a comparison are those of its left side less its right.
    pub fn of(terms: &Terms, root: Id, control: &Control) -> Result<Self> {
        // Each term hands its multiplier down to its arguments, the latest term first.
        let mut pending = match terms.node(root) {
            Node::Compare(_, gap) => BTreeMap::from([(gap, Rational::ONE)]),
            Node::Equal(left, right) => BTreeMap::from([(left, Rational::ONE), (right, Rational::from(-1))]),
            _ => BTreeMap::from([(root, Rational::ONE)]),
        };
        let mut constant = Rational::ZERO;
        let mut parts = BTreeMap::new();
        let add = |list: &mut BTreeMap<Id, Rational>, id: Id, scale: &Rational| {
            let total = list.entry(id).or_insert(Rational::ZERO);
            *total = &*total + scale;
            limits::check_bits(total.bits()).and_then(|()| control.tick())
        };
        while let Some((id, mut scale)) = pending.pop_last() {
            match terms.node(id) {
                Node::Linear(form) => {
                    constant = &constant + &(&scale * form.constant());
                    form.coefficients().try_for_each(|(real, c)| add(&mut parts, terms.of(real), &(&scale * c)))?;
                }
                Node::Sum(summands) => summands.iter().try_for_each(|&summand| add(&mut pending, summand, &scale))?,
                Node::Product(factors) if is_combination(terms, id) => {
                    let mut inner = id;
                    for &factor in factors {
                        control.tick()?;
                        match terms.as_constant(factor) {
                            Some(value) => scale = &scale * value,
                            None => inner = factor,
                        }
                    }
                    add(&mut pending, inner, &scale)?;
                }
                _ => add(&mut parts, id, &scale)?,
            }
        }
        let parts = parts.into_iter().filter(|part| !part.1.is_zero()).map(|(id, scale)| (scale, id)).collect();
        Ok(Self { constant, parts })
    }
}

/// The greatest positive unit of which all values are whole multiples, and those multiples; `None` if they are huge.
pub fn whole_multiples(values: &[Rational]) -> Option<(Rational, Vec<i64>)> {
    let mut unit = values.iter().find(|value| !value.is_zero()).map_or(Rational::ONE, Rational::abs);
    for value in values {
        unit = &unit / &Rational::from((value / &unit).as_small()?.1);
    }
    let multiple = |value: &Rational| Some((value / &unit).as_small()?.0).filter(|n| n.abs() < MOST_MULTIPLE);
    let multiples = values.iter().map(multiple).collect::<Option<_>>()?;
    Some((unit, multiples))
}

/// The factors with `n + ite(c, 1, 0)` in place of `ite(c, n + 1, n)`, which is how a program counts.
pub fn with_totals_hoisted(terms: &mut Terms, factors: &[Id], control: &Control) -> Result<Vec<Id>> {
    let mut images = Map::<Id, Id>::default();
    for id in terms.reachable(factors, |id| terms.traits(id).has_ite) {
        control.tick()?;
        let image = |argument: &Id| *images.get(argument).unwrap_or(argument);
        let arguments: Ids = terms.arguments(id).iter().map(image).collect();
        let mut new = terms.with_arguments(id, &arguments)?;
        if let Node::Ite(condition, then, otherwise) = terms.node(new) {
            let summands =
                |id| if let Node::Sum(summands) = terms.node(id) { Ids::from_slice(summands) } else { smallvec![id] };
            let holds = |branch, total| branch == total || summands(branch).contains(&total);
            // The total is looked for among the first few summands of a branch, which keeps the work linear.
            let mut totals = [then].into_iter().chain(summands(then).into_iter().take(4));
            if let Some(total) = totals.find(|&total| terms.traits(total).has_ite && holds(otherwise, total)) {
                let rests = [then, otherwise].map(|branch| {
                    let mut rest = if branch == total { smallvec![total] } else { summands(branch) };
                    rest.remove(rest.iter().position(|&summand| summand == total).expect("both branches hold it"));
                    rest
                });
                let [then, otherwise] = [terms.sum(&rests[0])?, terms.sum(&rests[1])?];
                let step = terms.ite(condition, then, otherwise)?;
                // Any other step may be a maximum, which must stay recognisable.
                if terms.traits(step).linearity == Linearity::Constant {
                    new = terms.sum(&[total, step])?;
                }
            }
        }
        if new != id {
            images.insert(id, new);
        }
    }
    Ok(factors.iter().map(|factor| *images.get(factor).unwrap_or(factor)).collect())
}
