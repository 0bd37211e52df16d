//! Integrates out, in closed form, the reals that only Gaussian factors hold.
//!
//! Each such factor is a product of *rows* `exp(-weight * form^2 / 2)`. Eliminating a real leaves its conditional
//! normal distribution given the others, and new rows on those. This is sparse QR by Givens rotations without square
//! roots (Gentleman, 1973), in 106 bits. Weights are only added and multiplied, so scales may differ by any factor.

mod eliminate;
mod form;
mod quadratic;
mod rows;

use std::collections::BTreeMap;

use crate::arithmetic::Double;
use crate::model::{Map, Var};
pub use eliminate::{eliminable, eliminate};
pub use form::Form;
pub use quadratic::{Quadratic, Reader};
pub use rows::{Row, Rows};

/// A real is `mean` plus an independent normal noise of the variance `1 / weight`.
pub struct Conditional {
    pub real: Var,
    /// A form in the reals that are kept, or eliminated later.
    pub mean: Form,
    pub weight: Double,
}

/// The eliminated reals, in the order of their elimination.
#[derive(Default)]
pub struct Conditionals {
    pub list: Vec<Conditional>,
    places: Map<Var, usize>,
}

/// A form as one in the kept reals, plus multiples of the noises, by their places.
pub struct Expanded {
    pub kept: Form,
    noises: Vec<(usize, Double)>,
}

impl Conditionals {
    pub fn holds(&self, real: Var) -> bool {
        self.places.contains_key(&real)
    }

    /// Replaces each eliminated real of a form by its mean and its noise. The order of elimination keeps the paths short.
    pub fn expand(&self, form: &Form) -> Expanded {
        let mut pending = BTreeMap::<usize, Double>::new();
        let mut kept = BTreeMap::<Var, Double>::new();
        let (mut constant, mut noises) = (Double::ZERO, Vec::new());
        let mut next = Some((form, Double::ONE));
        while let Some((form, scale)) = next {
            constant = constant + scale * form.constant;
            for &(real, slope) in &form.slopes {
                let sum = match self.places.get(&real) {
                    Some(&place) => pending.entry(place).or_default(),
                    None => kept.entry(real).or_default(),
                };
                *sum = *sum + scale * slope;
            }
            next = pending.pop_first().map(|(place, scale)| {
                noises.push((place, scale));
                (&self.list[place].mean, scale)
            });
        }
        Expanded { kept: Form { constant, slopes: kept.into_iter().collect() }, noises }
    }

    /// The covariance of two forms while the kept reals are fixed.
    pub fn covariance(&self, first: &Expanded, second: &Expanded) -> Double {
        let shared = first.noises.iter().filter_map(|&(place, own)| {
            let other = second.noises.binary_search_by_key(&place, |noise| noise.0).ok()?;
            Some(own * second.noises[other].1 / self.list[place].weight)
        });
        shared.fold(Double::ZERO, |sum, summand| sum + summand)
    }
}
