//! The values of terms at a point.
#![deny(clippy::wildcard_enum_match_arm)]

use super::{Function, Range};
use std::cmp::Ordering;

use super::{Id, Node, Terms, Var};
use crate::arithmetic::{Rational, Wide};
use crate::error::Result;
use crate::runtime::Control;
use crate::runtime::limits::check_bits;

impl Terms {
    /// The value of each root, exact but for smooth functions, with truth values as 0 and 1.
    ///
    /// An equality holds if its sides agree to a double's precision, since the point's values were rounded.
    pub fn evaluate(&self, roots: &[Id], value: impl Fn(Var) -> Rational, control: &Control) -> Result<Vec<Rational>> {
        let ids = self.reachable(roots, |_| true);
        let place = |id: &Id| ids.binary_search(id).expect("reachable");
        // Each value, with the size of the numbers that were added up to it.
        let mut values: Vec<(Rational, f64)> = Vec::with_capacity(ids.len());
        for &id in &ids {
            control.tick()?;
            let arguments = || self.arguments(id).iter().map(|argument| &values[place(argument)]);
            let argument = |index: usize| &values[place(&self.arguments(id)[index])];
            let truth = |holds: bool| (Rational::from(i64::from(holds)), 0.0);
            let sized = |value: Rational| (value.clone(), value.to_f64().abs());
            let add = |sum: (Rational, f64), summand: &(Rational, f64)| (&sum.0 + &summand.0, sum.1 + summand.1);
            let next = match self.node(id) {
                Node::Truth(holds) => truth(holds),
                Node::Bool(variable) | Node::Parameter(variable) => sized(value(variable)),
                Node::Not(_) => truth(argument(0).0.is_zero()),
                Node::And(_) => truth(arguments().all(|argument| argument.0.is_one())),
                Node::Or(_) => truth(arguments().any(|argument| argument.0.is_one())),
                Node::Compare(relation, _) => truth(relation.holds(argument(0).0.sign())),
                Node::Equal(..) => {
                    let (left, right) = (argument(0), argument(1));
                    truth((&left.0 - &right.0).to_wide().abs() <= Wide::from(f64::EPSILON * (left.1 + right.1)))
                }
                Node::Ite(..) => argument(if argument(0).0.sign() == Ordering::Equal { 2 } else { 1 }).clone(),
                Node::Linear(form) => {
                    let multiples =
                        form.coefficients().map(|(variable, coefficient)| sized(coefficient * &value(variable)));
                    multiples.fold(sized(form.constant().clone()), |sum, multiple| add(sum, &multiple))
                }
                Node::Sum(_) => arguments().fold(truth(false), add),
                Node::Product(_) => {
                    check_bits(arguments().map(|argument| argument.0.bits()).sum())?;
                    arguments()
                        .fold((Rational::ONE, 1.0), |product, factor| (&product.0 * &factor.0, product.1 * factor.1))
                }
                Node::Power(_, exponent) => {
                    check_bits(argument(0).0.bits().saturating_sub(2).saturating_mul(exponent as usize))?;
                    sized(argument(0).0.pow(exponent))
                }
                // What is undefined counts nowhere, so any value will do.
                Node::Apply(function, _) => {
                    let (at, of) = (&argument(0).0, |id: &Id| &values[place(id)].0);
                    let power =
                        self.as_power(id).map(|(logarithm, exponent)| (of(&self.arguments(logarithm)[0]), exponent));
                    sized(match power {
                        Some((base, exponent)) if base.sign().is_le() => without_logarithm(
                            base,
                            &exponent.iter().fold(Rational::ONE, |product, id| &product * of(id)),
                        )?,
                        _ => function.at(at).map_or_else(|| rounded(function, at), Ok)?,
                    })
                }
            };
            values.push(next);
        }
        Ok(roots.iter().map(|root| values[place(root)].0.clone()).collect())
    }
}

/// The power of a base that is not positive, and so has no logarithm.
fn without_logarithm(base: &Rational, exponent: &Rational) -> Result<Rational> {
    match exponent.as_small() {
        Some((0, _)) => Ok(Rational::ONE),
        Some((whole, 1)) if !base.is_zero() => {
            check_bits(base.bits().saturating_sub(2).saturating_mul(whole.unsigned_abs() as usize))?;
            // Only -1 passes that check with an exponent beyond 32 bits, and the lowest of them settles its power.
            let power = base.pow(whole.unsigned_abs() as u32);
            Ok(if whole < 0 { power.reciprocal() } else { power })
        }
        _ => Ok(Rational::ZERO),
    }
}

/// The value of a function where that is no fraction, to a double's precision.
fn rounded(function: Function, at: &Rational) -> Result<Rational> {
    let value = Range::point(at.to_wide()).apply(function).high;
    let needs_positive =
        matches!(function, Function::Reciprocal | Function::Log | Function::LogGamma | Function::Digamma);
    if function == Function::Missing || needs_positive && at.sign().is_le() {
        return Ok(Rational::ZERO);
    }
    check_bits(value.exponent().max(0) as usize)?;
    Ok(if value.to_f64() == 0.0 { Rational::ZERO } else { value.to_rational() })
}
