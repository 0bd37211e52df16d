//! Takes terms apart into their smallest factors.
//!
//! Conjunctions and products always come apart. A product under a guard, such as `ite(c, a * b, d)`, comes apart
//! only if it has three reals or more and each part has fewer, since the guard is then repeated in every part.

use crate::arithmetic::Rational;
use crate::model::Function;
use smallvec::{SmallVec, smallvec};

use super::walk::{Ids, negated_arguments};
use crate::error::{Result, fail};
use crate::model::{FOLDED_BITS, Id, Map, Node, Seen, Sort, Terms};
use crate::runtime::{Control, Mechanism, limits};

/// The parts of a guarded product may together be this many times as large as the whole. Each repeats its guards, so
/// a deep decision list would otherwise grow with the square of its depth.
const GROWTH: usize = 64;

/// The smallest factors of the product of `roots`, in their order. None is true or 1.
pub fn factorise(terms: &mut Terms, roots: &[Id], control: &Control) -> Result<Vec<Id>> {
    let whole = take_apart(terms, roots, control)?;
    let mut factors = Vec::with_capacity(whole.len());
    for factor in whole {
        control.tick()?;
        match narrower_parts(terms, factor, control)? {
            Some(parts) if control.engage(Mechanism::GuardedProducts) => factors.extend(parts),
            _ => factors.push(factor),
        }
    }
    Ok(factors)
}

/// Takes conjunctions and products apart. A real factor that occurs several times becomes a power.
pub fn take_apart(terms: &mut Terms, roots: &[Id], control: &Control) -> Result<Vec<Id>> {
    let (mut factors, mut products) = (Vec::new(), Vec::new());
    let mut seen = Seen::new(terms.count());
    let mut repeats = false;
    let mut pending: Vec<Id> = roots.iter().rev().copied().collect();
    while let Some(id) = pending.pop() {
        control.tick()?;
        let is_real = terms.sort(id) == Sort::Real;
        if id == Id::TRUE || id == Id::ONE {
            continue;
        }
        if !seen.insert(id) {
            repeats |= is_real;
            continue;
        }
        let Some((parts, exponent)) = parts(terms, id)? else {
            factors.push(id);
            continue;
        };
        repeats |= exponent > 1;
        pending.extend(parts.iter().rev());
        products.extend(is_real.then_some(id));
    }
    if repeats { with_powers(terms, roots, products, &factors, control) } else { Ok(factors) }
}

/// The terms whose product, raised to an exponent, is `id`.
fn parts(terms: &mut Terms, id: Id) -> Result<Option<(Ids, u32)>> {
    Ok(match terms.node(id) {
        Node::And(parts) | Node::Product(parts) => Some((parts.into(), 1)),
        Node::Power(base, exponent) => Some((smallvec![base], exponent)),
        Node::Apply(Function::Exp, argument) => exponentials(terms, argument)?.map(|parts| (parts, 1)),
        // An equality in a weight must not come to look like an asserted one, which may be a definition.
        Node::Ite(condition, ..) if terms.traits(condition).has_equality => None,
        Node::Ite(condition, weight, Id::ZERO) => Some((smallvec![condition, weight], 1)),
        Node::Ite(condition, Id::ZERO, weight) => Some((smallvec![terms.not(condition)?, weight], 1)),
        Node::Not(inner) if matches!(terms.node(inner), Node::Or(_)) => Some((negated_arguments(terms, inner)?, 1)),
        _ => None,
    })
}

/// The exponentials of a term's summands as they are written, if each has fewer reals than the whole.
///
/// A square is not multiplied out, since that would give factors that grow without bound.
fn exponentials(terms: &mut Terms, argument: Id) -> Result<Option<Ids>> {
    let mut summands = Ids::new();
    let has_variable = |terms: &Terms, id| {
        let traits = terms.traits(id);
        terms.as_constant(id).is_none()
            && (traits.degree > 0 && !traits.has_parameter || !terms.scope(&[id]).is_empty())
    };
    let mut pending: SmallVec<[(Id, Id); 4]> = smallvec![(Id::ONE, argument)];
    while let Some((scale, id)) = pending.pop() {
        let factors = if let Node::Product(factors) = terms.node(id) { factors } else { &[] };
        let (varying, fixed): (Ids, Ids) = factors.iter().copied().partition(|&part| has_variable(terms, part));
        match terms.node(id) {
            _ if summands.len() + pending.len() > terms.count() => return Ok(None),
            Node::Sum(parts) => pending.extend(parts.iter().rev().map(|&part| (scale, part))),
            Node::Product(_) if varying.len() == 1 => {
                pending.push((terms.product(&[&fixed[..], &[scale]].concat())?, varying[0]))
            }
            Node::Linear(form) if form.width() > 2 => {
                let constant = form.constant().clone();
                let multiples: Vec<_> = form.coefficients().map(|(real, slope)| (real, slope.clone())).collect();
                pending.push((scale, terms.constant(&constant)?));
                for multiple in multiples {
                    pending.push((scale, terms.linear(&Rational::ZERO, [multiple])?));
                }
            }
            _ if summands.is_empty() && pending.is_empty() => return Ok(None),
            _ => summands.push(terms.product(&[scale, id])?),
        }
    }
    let width = terms.reals(&[argument]).len();
    if summands.len() < 2 || summands.iter().any(|&summand| terms.reals(&[summand]).len() >= width) {
        return Ok(None);
    }
    summands.into_iter().map(|summand| terms.apply(Function::Exp, summand)).collect::<Result<_>>().map(Some)
}

/// Raises each real factor to the number of paths that lead to it from the roots, through `products`.
fn with_powers(
    terms: &mut Terms,
    roots: &[Id],
    mut products: Vec<Id>,
    factors: &[Id],
    control: &Control,
) -> Result<Vec<Id>> {
    let mut counts = Map::<Id, u64>::default();
    for &root in roots.iter().filter(|&&root| terms.sort(root) == Sort::Real) {
        control.tick()?;
        *counts.entry(root).or_default() += 1;
    }
    products.sort_unstable();
    for &product in products.iter().rev() {
        let (parts, exponent) = parts(terms, product)?.expect("it came apart before");
        let count = counts[&product].saturating_mul(exponent.into());
        for part in parts {
            control.tick()?;
            let total = counts.entry(part).or_default();
            *total = total.saturating_add(count);
        }
    }
    let mut powers = Vec::with_capacity(factors.len());
    for &factor in factors {
        control.tick()?;
        if terms.sort(factor) == Sort::Bool || counts[&factor] == 1 {
            powers.push(factor);
            continue;
        }
        let count = counts[&factor];
        if count > u64::from(limits::DEGREE) {
            fail!(Limit, "the power of {} in the weight exceeds the limit of {}", terms.show(factor), limits::DEGREE);
        }
        let folded = terms.as_constant(factor).map(|value| (FOLDED_BITS / value.bits()).max(1) as u64);
        let step = folded.unwrap_or(limits::EXPONENT.into()).min(count);
        control.hold((count / step) as usize * size_of::<Id>())?;
        powers.extend(std::iter::repeat_n(terms.power(factor, step)?, (count / step) as usize));
        powers.push(terms.power(factor, count % step)?);
    }
    powers.retain(|&power| power != Id::ONE);
    Ok(powers)
}

fn is_product(terms: &Terms, id: Id) -> bool {
    match terms.node(id) {
        Node::And(_) | Node::Product(_) | Node::Ite(_, _, Id::ZERO) | Node::Ite(_, Id::ZERO, _) => true,
        Node::Power(base, _) => matches!(terms.node(base), Node::Product(_)),
        Node::Not(inner) => matches!(terms.node(inner), Node::Or(_)),
        _ => false,
    }
}

/// Whether `cases` may find something, told without a walk through the term.
fn may_have_cases(terms: &Terms, id: Id) -> bool {
    let is_disjunction = |id| matches!(terms.node(id), Node::Or(_));
    match terms.node(id) {
        Node::Ite(_, then, otherwise) => {
            let is_compound = |id| is_product(terms, id) || matches!(terms.node(id), Node::Ite(..));
            let varies = |id| terms.as_constant(id).is_none();
            is_compound(then) || is_compound(otherwise) || varies(then) && varies(otherwise)
        }
        Node::Or(members) => members.iter().any(|&member| is_product(terms, member)),
        Node::Not(inner) => matches!(terms.node(inner), Node::And(parts) if parts.iter().any(|&p| is_disjunction(p))),
        _ => false,
    }
}

/// Guards and bodies such that `id` is the product of each body where its guard holds. There are none if that
/// would not help: a decision tree on reals is cheaper in one piece.
fn cases(terms: &mut Terms, id: Id, control: &Control) -> Result<Vec<(Id, Id)>> {
    let members = match terms.node(id) {
        _ if !may_have_cases(terms, id) => return Ok(Vec::new()),
        Node::Ite(condition, then, otherwise) => {
            if !is_product(terms, then) && !is_product(terms, otherwise) && !terms.reals(&[condition]).is_empty() {
                return Ok(Vec::new());
            }
            return Ok(vec![(condition, then), (terms.not(condition)?, otherwise)]);
        }
        Node::Not(inner) => negated_arguments(terms, inner)?,
        _ => Ids::from_slice(terms.arguments(id)),
    };
    if let [first, second] = members[..] {
        // `(or (and c a) (and (not c) b))` is an `ite`.
        let mut opposites = take_apart(terms, &[second], control)?;
        opposites.sort_unstable();
        for guard in take_apart(terms, &[first], control)? {
            let opposite = terms.not(guard)?;
            if opposites.binary_search(&opposite).is_ok() {
                return Ok(vec![(guard, first), (opposite, second)]);
            }
        }
    }
    let (products, others): (Vec<Id>, Vec<Id>) = members.iter().partition(|&&member| is_product(terms, member));
    let [body] = products[..] else { return Ok(Vec::new()) };
    let excuse = terms.or(&others)?;
    Ok(vec![(terms.not(excuse)?, body)])
}

/// The parts of a guarded product, if each has fewer reals than the whole.
fn narrower_parts(terms: &mut Terms, factor: Id, control: &Control) -> Result<Option<Vec<Id>>> {
    let width = if may_have_cases(terms, factor) { terms.reals(&[factor]).len() } else { 0 };
    if width < 3 {
        return Ok(None);
    }
    let size = |terms: &Terms, id| terms.reachable(&[id], |_| true).len();
    let mut budget = GROWTH * size(terms, factor);
    let mut parts = Vec::new();
    let mut pending = vec![(Id::TRUE, factor)];
    while let Some((guard, body)) = pending.pop() {
        control.check()?;
        let inner = cases(terms, body, control)?;
        let mut cost = size(terms, guard);
        if inner.is_empty() {
            let part = terms.guarded(guard, body)?;
            if terms.reals(&[part]).len() == width {
                return Ok(None);
            }
            cost += size(terms, body);
            parts.extend((part != Id::TRUE).then_some(part));
        }
        for (condition, branch) in inner.into_iter().rev() {
            let guard = terms.and(&[guard, condition])?;
            let bodies = take_apart(terms, &[branch], control)?;
            cost += bodies.len();
            pending.extend(bodies.into_iter().rev().map(|body| (guard, body)));
        }
        let Some(left) = budget.checked_sub(cost) else { return Ok(None) };
        budget = left;
    }
    parts.retain(|&part| part != Id::ONE);
    Ok(Some(parts))
}
