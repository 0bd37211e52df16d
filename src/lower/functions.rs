//! Lowers rounding and division.

use super::ranges::Ranges;
use super::rebuild;
use crate::arithmetic::Rational;
use crate::error::{Result, fail};
use crate::model::{Function, Id, Linearity, Node, Relation, Terms};
use crate::rewrite::linear_cases;
use crate::runtime::Control;

fn needs_lowering(terms: &Terms, id: Id) -> bool {
    terms.traits(id).needs_lowering
}

/// Replaces each rounded term by a balanced tree of comparisons over its range.
pub fn without_floors<'a>(
    terms: &mut Terms,
    roots: &[Id],
    ranges: impl Fn() -> Result<&'a Ranges>,
    control: &Control,
) -> Result<Vec<Id>> {
    let change = |terms: &mut Terms, id| {
        let Node::Apply(Function::Floor, argument) = terms.node(id) else { return Ok(id) };
        let subject = format!("the rounded term {}", terms.show(argument));
        let (low, count) = ranges()?.of_rounded(terms, argument, control)?.whole_numbers(&subject)?;
        let value = |terms: &mut Terms, place: usize| terms.constant(&(&low + &Rational::from(place as i64)));
        let mut level = Vec::new();
        for place in 0..count as usize {
            control.fits(terms.bytes()).and_then(|()| control.tick())?;
            level.push(value(terms, place)?);
        }
        let mut width = 1;
        while level.len() > 1 {
            let join = |(number, pair): (usize, &[Id])| {
                control.fits(terms.bytes()).and_then(|()| control.tick())?;
                let middle = value(terms, (2 * number + 1) * width)?;
                let is_below = terms.compare(argument, Relation::Lt, middle)?;
                terms.ite(is_below, pair[0], pair[pair.len() - 1])
            };
            level = level.chunks(2).enumerate().map(join).collect::<Result<_>>()?;
            width *= 2;
        }
        Ok(level[0])
    };
    rebuild(terms, roots, needs_lowering, change, control)
}

/// Divides case by case where a divisor is a number in each, and multiplies comparisons by their other divisors.
///
/// What is undefined has been shown not to count, and becomes 0.
pub fn without_divisions(terms: &mut Terms, roots: &[Id], control: &Control) -> Result<Vec<Id>> {
    let change = |terms: &mut Terms, id| match terms.node(id) {
        _ if !needs_lowering(terms, id) => Ok(id),
        Node::Apply(Function::Missing, _) => Ok(Id::ZERO),
        Node::Apply(Function::Reciprocal, divisor) if terms.traits(id).linearity == Linearity::Constant => {
            reciprocal_by_cases(terms, divisor, control)
        }
        Node::Compare(relation, gap) => {
            let Some([top, bottom]) = terms.without_divisors(gap, Id::ZERO)? else { return Err(terms.not_linear(gap)) };
            let is_positive = terms.compare(bottom, Relation::Gt, Id::ZERO)?;
            let cases = [terms.compare(top, relation, Id::ZERO)?, terms.compare(Id::ZERO, relation, top)?];
            terms.ite(is_positive, cases[0], cases[1])
        }
        Node::Equal(left, right) if !terms.may_define(left, right) => match terms.without_divisors(left, right)? {
            Some([top, _]) => terms.compare(top, Relation::Eq, Id::ZERO),
            None => Ok(id),
        },
        _ => Ok(id),
    };
    rebuild(terms, roots, needs_lowering, change, control)
}

fn reciprocal_by_cases(terms: &mut Terms, divisor: Id, control: &Control) -> Result<Id> {
    let Some(cases) = linear_cases(terms, divisor, control)? else {
        fail!(Limit, "the divisor {} has too many cases; divide within each of them", terms.show(divisor));
    };
    let mut quotient = None;
    for (guard, number) in cases {
        let reciprocal = terms.as_constant(number).and_then(|number| Function::Reciprocal.at(number));
        let reciprocal = terms.constant(&reciprocal.unwrap_or(Rational::ZERO))?;
        quotient = Some(terms.ite(guard, reciprocal, quotient.unwrap_or(reciprocal))?);
    }
    Ok(quotient.unwrap_or(Id::ZERO))
}

/// Fails if lowered terms still hold something that the solver does not know.
pub fn refuse_any(terms: &Terms, roots: &[Id]) -> Result<()> {
    for id in terms.reachable(roots, |id| needs_lowering(terms, id)).into_iter().rev() {
        match terms.node(id) {
            Node::Equal(left, right) if needs_lowering(terms, id) => {
                let side = if terms.traits(left).linearity == Linearity::Nonlinear { left } else { right };
                return Err(terms.not_linear(side).at(format_args!("{} defines no variable", terms.show(id))));
            }
            _ => {}
        }
    }
    Ok(())
}
