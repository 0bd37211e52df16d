//! The values of real terms within the cell that a search has reached.

use std::collections::BTreeMap;

use super::{Goal, Search};
use crate::arithmetic::Rational;
use crate::error::Result;
use crate::model::{Id, Map, Node, Sort, Var};
use crate::runtime::limits;

/// A constant, and multiples of the reals by their indices.
pub type Form = (Rational, BTreeMap<usize, Rational>);

/// The value of a real term under the conditions that are decided.
pub enum Evaluation {
    Form(Form),
    Awaits(Id),
    TooLong,
}

impl Search<'_> {
    /// The gap of a comparison. For a real term, its value at a point that is nothing special: a polynomial that is not
    /// 0 there is not 0 on any open set.
    pub(super) fn evaluate(&mut self, goal: Goal) -> Result<Evaluation> {
        let terms = self.terms;
        let is_probe = terms.sort(goal.term) == Sort::Real;
        let mut forms = Map::<Id, Form>::default();
        let mut stack = vec![goal.term];
        while let Some(&id) = stack.last() {
            self.control.tick()?;
            let parts = match terms.node(id) {
                _ if forms.contains_key(&id) => {
                    stack.pop();
                    continue;
                }
                Node::Ite(condition, ..) => match self.truths.get(&self.key(condition, goal.is_open)) {
                    Some(&holds) => &terms.arguments(id)[2 - usize::from(holds)..][..1],
                    None => return Ok(Evaluation::Awaits(condition)),
                },
                _ => terms.arguments(id),
            };
            self.spend(1 + parts.len());
            let Some(parts) = parts.iter().map(|part| forms.get(part)).collect::<Option<Vec<&Form>>>() else {
                stack.extend(parts.iter().rev());
                continue;
            };
            let Some(form) = self.combine(terms.node(id), &parts, is_probe) else { return Ok(Evaluation::TooLong) };
            self.spend(form.1.len());
            forms.insert(id, form);
        }
        Ok(Evaluation::Form(forms.remove(&goal.term).expect("the root has been evaluated")))
    }

    /// The form of a node from those of its parts, unless its numbers would be too long.
    fn combine(&self, node: Node, parts: &[&Form], is_probe: bool) -> Option<Form> {
        let fits = |power: u32| {
            let bits: usize = parts.iter().map(|part| part.0.bits()).sum();
            bits.saturating_mul(power as usize) <= limits::CONSTANT_BITS
        };
        let number = |value: Rational| (value, BTreeMap::new());
        Some(match node {
            Node::Linear(form) if is_probe => {
                let multiples = form.coefficients().map(|(real, multiple)| multiple * &arbitrary(real));
                number(multiples.fold(form.constant().clone(), |sum, summand| &sum + &summand))
            }
            Node::Linear(form) => {
                (form.constant().clone(), form.coefficients().map(|(real, c)| (real.index(), c.clone())).collect())
            }
            Node::Parameter(parameter) => {
                number(self.parameters[self.parameters.partition_point(|entry| entry.0 < parameter)].1.clone())
            }
            Node::Sum(_) | Node::Ite(..) | Node::Compare(..) => {
                combination(parts.iter().map(|&part| (Rational::ONE, part)))
            }
            Node::Equal(..) => combination([1, -1].map(Rational::from).into_iter().zip(parts.iter().copied())),
            // A comparison is linear, so at most one factor is not a number.
            Node::Product(_) => fits(1).then(|| {
                parts.iter().fold(number(Rational::ONE), |product, &part| {
                    let (scale, form) = if part.1.is_empty() { (&part.0, &product) } else { (&product.0, part) };
                    combination([(scale.clone(), form)])
                })
            })?,
            Node::Power(_, exponent) => fits(exponent).then(|| number(parts[0].0.pow(exponent)))?,
            Node::Truth(_) | Node::Bool(_) | Node::Not(_) | Node::And(_) | Node::Or(_) | Node::Apply(..) => {
                return None;
            }
        })
    }
}

fn combination<'a>(summands: impl IntoIterator<Item = (Rational, &'a Form)>) -> Form {
    let (mut constant, mut multiples) = (Rational::ZERO, BTreeMap::new());
    for (scale, form) in summands {
        constant = &constant + &(&scale * &form.0);
        for (&axis, multiple) in &form.1 {
            let sum = multiples.entry(axis).or_insert(Rational::ZERO);
            *sum = &*sum + &(&scale * multiple);
        }
    }
    multiples.retain(|_, multiple| !multiple.is_zero());
    (constant, multiples)
}

/// A value for a real that has no simple relation to those of the others: the top bits of a multiplicative hash.
fn arbitrary(real: Var) -> Rational {
    Rational::from(((u64::from(real.0) + 1).wrapping_pow(3).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40) as i64)
}
