//! Recognises densities with an unknown scale, such as `normal(x, mean, scale)`.

use crate::model::{Function, Id, Node, Terms};

/// The real or other term of which a term is a power, but for a constant factor.
fn base_of(terms: &Terms, mut id: Id) -> Id {
    loop {
        id = match terms.node(id) {
            Node::Apply(Function::Exp, _) => match terms.as_real_power(id) {
                Some((base, _)) => base,
                None => return id,
            },
            Node::Apply(Function::Reciprocal, base) | Node::Power(base, _) => base,
            Node::Linear(form) if form.width() == 1 && form.constant().is_zero() => {
                return terms.of(terms.reals(&[id])[0]);
            }
            Node::Product(parts) => {
                let mut varying = parts.iter().filter(|&&part| !terms.scope(&[part]).is_empty());
                match varying.next() {
                    Some(&base) if varying.all(|&part| part == base) => base,
                    _ => return id,
                }
            }
            _ => return id,
        };
    }
}

/// Whether a factor divides by a power of a real, or divides by any term of reals within an exponent.
pub(super) fn has_scale(terms: &Terms, factor: Id) -> bool {
    let divides = |id: Id| matches!(terms.node(id), Node::Apply(Function::Reciprocal, _));
    let is_exponential = |id: Id| matches!(terms.node(id), Node::Apply(Function::Exp, _));
    let within = |id: Id| terms.reachable(&[id], |id| terms.traits(id).is_smooth);
    let is_scale = |id: Id| divides(id) && terms.as_variable(base_of(terms, id)).is_some();
    let all = within(factor);
    let varies = |id: Id| divides(id) && !terms.reals(&[id]).is_empty();
    all.iter().any(|&id| is_scale(id))
        || all.iter().rfind(|&&id| is_exponential(id)).is_some_and(|&id| within(id).into_iter().any(varies))
}
