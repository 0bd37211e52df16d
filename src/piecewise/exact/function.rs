//! A function whose last send and last product are carried out only if its pieces are needed.
//!
//! Most beliefs are only integrated. The large message in one is then never multiplied, and all queries share the
//! integrals that it keeps. A leaf's belief is not even sent: the little that it is integrated against goes the other way.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::combine::product;
use super::integral;
use super::pieces::Pieces;
use super::polynomial::Polynomial;
use crate::arithmetic::{Fraction, Rational};
use crate::error::Result;
use crate::runtime::Control;

/// Each order takes a send of its own the other way, so beyond this many one send forwards is cheaper.
const MOST_ORDERS_SENT_BACK: usize = 3;

/// A piecewise polynomial with exact coefficients.
#[derive(Clone, Default)]
pub struct Function(Arc<Recipe>);

/// `base`, sent across `clique` if there is one, times `factor` if there is one.
#[derive(Default)]
struct Recipe {
    base: Pieces,
    clique: Option<Arc<dyn DeferredSend>>,
    factor: Option<Pieces>,
    result: OnceLock<Pieces>,
}

/// A send that has not been carried out.
pub trait DeferredSend: Send + Sync {
    fn send(&self, f: &Pieces, control: &Control) -> Result<Pieces>;

    /// The integrals of `y^order` times `g` and what `f` is sent to, as the coefficients of a polynomial.
    fn integrals(&self, f: &Pieces, g: Option<&Pieces>, orders: Range<usize>, control: &Control) -> Result<Polynomial>;
}

impl From<Pieces> for Function {
    fn from(base: Pieces) -> Self {
        Self::new(base, None, None)
    }
}

fn product_of_some(f: Option<&Pieces>, g: Option<&Pieces>, control: &Control) -> Result<Option<Pieces>> {
    f.zip(g).map_or_else(|| Ok(f.or(g).cloned()), |(f, g)| product(f, g, control).map(Some))
}

impl Function {
    fn new(base: Pieces, clique: Option<Arc<dyn DeferredSend>>, factor: Option<Pieces>) -> Self {
        Self(Arc::new(Recipe { base, clique, factor, result: OnceLock::new() }))
    }

    /// The pieces that the function is made from.
    pub fn ingredients(&self) -> impl Iterator<Item = &Pieces> {
        [&self.0.base].into_iter().chain(&self.0.factor)
    }

    /// Two functions, the one with the larger base first.
    pub fn by_size<'a>(f: &'a Self, g: &'a Self) -> [&'a Self; 2] {
        if f.0.base.bytes() >= g.0.base.bytes() { [f, g] } else { [g, f] }
    }

    pub fn pieces(&self, control: &Control) -> Result<&Pieces> {
        let Recipe { base, clique, factor, result } = &*self.0;
        if let Some(pieces) = result.get() {
            return Ok(pieces);
        }
        let mut pieces = match clique {
            Some(clique) => clique.send(base, control)?,
            None => base.clone(),
        };
        if let Some(factor) = factor {
            pieces = product(&pieces, factor, control)?;
        }
        Ok(result.get_or_init(|| pieces))
    }

    /// The value at a point, or just right of it.
    pub fn value_at(&self, point: &Rational, control: &Control) -> Result<Fraction> {
        let pieces = self.pieces(control)?;
        Ok(pieces.piece(pieces.piece_after(point), control)?.along(&Rational::ZERO, point, control)?.coefficient(0))
    }

    pub fn sent(&self, clique: Arc<dyn DeferredSend>, control: &Control) -> Result<Self> {
        Ok(Self::new(self.pieces(control)?.clone(), Some(clique), None))
    }

    pub fn with_factor(&self, other: &Pieces, control: &Control) -> Result<Self> {
        let factor = product_of_some(self.0.factor.as_ref(), Some(other), control)?;
        Ok(Self::new(self.0.base.clone(), self.0.clique.clone(), factor))
    }

    /// The integrals of `x^order` times this function and another, as the coefficients of a polynomial.
    pub fn integrals(&self, other: Option<&Pieces>, orders: Range<usize>, control: &Control) -> Result<Polynomial> {
        let Recipe { base, clique, factor, .. } = &*self.0;
        let rest = || product_of_some(factor.as_ref(), other, control);
        let rest_bytes: usize = factor.iter().chain(other).map(Pieces::bytes).sum();
        match clique {
            None => integral::of_product(base, rest()?.as_ref(), orders, control),
            Some(clique) if orders.len() <= MOST_ORDERS_SENT_BACK && orders.len() * rest_bytes < base.bytes() => {
                clique.integrals(base, rest()?.as_ref(), orders, control)
            }
            Some(_) => integral::of_product(self.pieces(control)?, other, orders, control),
        }
    }
}
