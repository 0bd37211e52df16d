//! Takes sums apart, however they are nested, ordered and scaled.

use std::collections::BTreeMap;

use crate::arithmetic::Rational;
use crate::error::Result;
use crate::model::{Id, Node, Terms};
use crate::runtime::{Control, limits};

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
