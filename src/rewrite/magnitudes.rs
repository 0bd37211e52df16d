//! Takes the signs out of weights.
//!
//! A factor may be negative where other factors exclude it, or together with another. If Z stays the same without the
//! signs, then the weight as a whole is nowhere negative, and the model is a distribution that can be sampled.

use crate::control::Control;
use crate::error::Result;
use crate::model::{Id, Map, Node, Relation, Sort, Terms};

/// The factors with each number and linear form that they multiply replaced by its magnitude.
///
/// A sum that is not linear keeps its sign. Parameters must have been replaced by their values.
pub fn magnitudes(terms: &mut Terms, factors: &[Id], control: &Control) -> Result<Vec<Id>> {
    let multiplies = |terms: &Terms, id: Id| {
        terms.sort(id) == Sort::Real && matches!(terms.node(id), Node::Product(_) | Node::Power(_, _) | Node::Ite(..))
    };
    let mut images = Map::default();
    for id in terms.reachable(factors, |id| multiplies(terms, id)) {
        control.tick()?;
        let image = match terms.node(id) {
            Node::Power(_, exponent) if exponent % 2 == 0 => id,
            _ if multiplies(terms, id) => {
                let arguments: Vec<Id> = terms.arguments(id).iter().map(|argument| images[argument]).collect();
                terms.with_arguments(id, &arguments)?
            }
            Node::Linear(_) | Node::Sum(_) if terms.traits(id).degree <= 1 => {
                let (is_negative, negative) = (terms.compare(id, Relation::Lt, Id::ZERO)?, terms.negative(id)?);
                terms.ite(is_negative, negative, id)?
            }
            _ => id,
        };
        images.insert(id, image);
    }
    Ok(factors.iter().map(|factor| images[factor]).collect())
}
