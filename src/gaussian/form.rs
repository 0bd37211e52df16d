//! Linear forms in 106 bits.

use crate::arithmetic::Double;
use crate::error::Result;
use crate::model::{Id, Terms, Var};

/// A sum that is below this share of its summands is taken to be 0. It is a thousand roundings.
const CANCELLED: f64 = 1e-28;

#[derive(Clone, Default, PartialEq)]
pub struct Form {
    pub constant: Double,
    /// In the order of the reals, and none is 0.
    pub slopes: Vec<(Var, Double)>,
}

/// The sum, or 0 if nothing but rounding is left of it.
pub fn sum(a: Double, b: Double) -> Double {
    Some(a + b).filter(|sum| sum.high.abs() > CANCELLED * a.high.abs()).unwrap_or(Double::ZERO)
}

impl Form {
    pub fn slope(&self, real: Var) -> Option<Double> {
        self.slopes.binary_search_by_key(&real, |slope| slope.0).ok().map(|place| self.slopes[place].1)
    }

    pub fn reals(&self) -> impl Iterator<Item = Var> + Clone {
        self.slopes.iter().map(|slope| slope.0)
    }

    pub fn scaled(&self, factor: Double) -> Self {
        Self::default().plus(factor, self)
    }

    /// This form plus a multiple of another.
    pub fn plus(&self, factor: Double, other: &Self) -> Self {
        let mut slopes = Vec::with_capacity(self.slopes.len().max(other.slopes.len()));
        let mut own = self.slopes.iter().copied().peekable();
        for &(real, slope) in &other.slopes {
            slopes.extend(std::iter::from_fn(|| own.next_if(|next| next.0 < real)));
            let slope = own.next_if(|next| next.0 == real).map_or(factor * slope, |same| sum(same.1, factor * slope));
            slopes.extend((slope.high != 0.0).then_some((real, slope)));
        }
        slopes.extend(own);
        Self { constant: sum(self.constant, factor * other.constant), slopes }
    }

    pub fn to_term(&self, terms: &mut Terms) -> Result<Id> {
        let slopes = self.slopes.iter().map(|&(real, slope)| Ok((real, slope.to_rational()?)));
        terms.linear(&self.constant.to_rational()?, slopes.collect::<Result<Vec<_>>>()?)
    }
}
