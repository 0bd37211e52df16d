//! Differentiates a weight by its parameters, in reverse mode: all the derivatives together are about as large as it.
#![deny(clippy::wildcard_enum_match_arm)]

use super::walk::Ids;
use crate::arithmetic::Rational;
use crate::error::Result;
use crate::model::{Density, Function, Id, Map, Node, Terms, Var, conditions};
use crate::runtime::Control;

/// The derivative of a real factor by each parameter in it, in the parameters' order.
pub fn derivatives(terms: &mut Terms, factor: Id, control: &Control) -> Result<Vec<(Var, Id)>> {
    let varies = |terms: &Terms, id| terms.traits(id).has_parameter;
    // For each term, the summands of the factor's derivative by that term.
    let mut summands = Map::<Id, Ids>::from_iter([(factor, [Id::ONE][..].into())]);
    let mut found = Vec::new();
    for id in terms.reachable(&[factor], |id| varies(terms, id)).into_iter().rev() {
        control.tick()?;
        let Some(own) = summands.remove(&id).filter(|_| varies(terms, id)) else { continue };
        let outer = terms.sum(&own)?;
        if let Some((base, slope)) = slope_of_power(terms, id)? {
            summands.entry(base).or_default().push(terms.product(&[slope, outer])?);
            continue;
        }
        let arguments = Ids::from_slice(terms.arguments(id));
        let shares: Ids = match terms.node(id) {
            Node::Parameter(parameter) => {
                found.push((parameter, outer));
                continue;
            }
            Node::Ite(condition, ..) => {
                [Id::ZERO, terms.ite(condition, outer, Id::ZERO)?, terms.ite(condition, Id::ZERO, outer)?][..].into()
            }
            Node::Power(base, exponent) => {
                let times = terms.constant(&Rational::from(i64::from(exponent)))?;
                let lower = terms.power(base, u64::from(exponent) - 1)?;
                [terms.product(&[times, outer, lower])?][..].into()
            }
            Node::Product(_) => cofactors(terms, outer, &arguments, control)?,
            Node::Sum(_) => Ids::from_elem(outer, arguments.len()),
            Node::Apply(function, argument) => {
                let slope = slope(terms, id, function, argument)?;
                [terms.product(&[outer, slope])?][..].into()
            }
            Node::Linear(_) | conditions!() => unreachable!("forms and conditions hold no parameter"),
        };
        for (argument, share) in arguments.into_iter().zip(shares) {
            summands.entry(argument).or_default().push(share);
        }
    }
    found.sort_unstable();
    Ok(found)
}

/// The base of a power whose exponent holds no parameter, and the derivative by it. By way of the logarithm that would
/// be 0 / 0 where the base is 0, as a chance or a rate may be.
fn slope_of_power(terms: &mut Terms, id: Id) -> Result<Option<(Id, Id)>> {
    if let Node::Power(root, 2) = terms.node(id)
        && let Some((base, exponent)) = terms.as_real_power(root)
        && (exponent + exponent).is_one()
    {
        return Ok(Some((base, Id::ONE)));
    }
    let Some((logarithm, factors)) = terms.as_power(id) else { return Ok(None) };
    if factors.iter().any(|&factor| terms.traits(factor).has_parameter) {
        return Ok(None);
    }
    let exponent = terms.product(&Ids::from_slice(factors))?;
    let scaled = terms.difference(exponent, Id::ONE).and_then(|lower| terms.product(&[lower, logarithm]))?;
    let power = terms.apply(Function::Exp, scaled)?;
    Ok(Some((terms.arguments(logarithm)[0], terms.product(&[exponent, power])?)))
}

/// For each factor, `scale` times all the others, from the products of prefixes and suffixes.
fn cofactors(terms: &mut Terms, scale: Id, factors: &[Id], control: &Control) -> Result<Ids> {
    let mut cofactors = Ids::from_slice(&[scale]);
    for (index, &factor) in factors[..factors.len() - 1].iter().enumerate() {
        control.tick()?;
        cofactors.push(terms.product(&[cofactors[index], factor])?);
    }
    let mut suffix = Id::ONE;
    for (cofactor, &factor) in cofactors.iter_mut().zip(factors).rev() {
        control.tick()?;
        *cofactor = terms.product(&[*cofactor, suffix])?;
        suffix = terms.product(&[factor, suffix])?;
    }
    Ok(cofactors)
}

/// The derivative of the term `id`, which applies a function, by its argument.
fn slope(terms: &mut Terms, id: Id, function: Function, argument: Id) -> Result<Id> {
    match function {
        Function::Exp => Ok(id),
        Function::Log => terms.quotient(Id::ONE, argument),
        Function::Reciprocal => terms.power(id, 2).and_then(|square| terms.negative(square)),
        Function::Abs => terms.quotient(argument, id),
        Function::TimesPi => terms.pi(),
        Function::LogGamma => terms.apply(Function::Digamma, argument),
        Function::Digamma => unreachable!("no derivative is differentiated again"),
        Function::Sin => terms.apply(Function::Cos, argument),
        Function::Cos => terms.apply(Function::Sin, argument).and_then(|sine| terms.negative(sine)),
        Function::NormalCdf => terms.density(Density::Normal, &[argument, Id::ZERO, Id::ONE]),
        Function::Erf => {
            let exponent = terms.power(argument, 2).and_then(|square| terms.negative(square))?;
            let bell = terms.apply(Function::Exp, exponent)?;
            let root = terms.pi().and_then(|pi| terms.sqrt(pi))?;
            terms.combination(&[(2.into(), bell)]).and_then(|twice| terms.quotient(twice, root))
        }
        Function::Floor | Function::Missing => Ok(Id::ZERO),
    }
}
