//! Writes the weights on a block as polynomials in a few affine forms.
//!
//! An affine factor is a form of its own, so `(x + 2y + 4z)^10` is one monomial, and `(x - y)^2` stays accurate in a
//! thin band. The other factors are expanded about a point near the block, with one form for each axis.

use super::algebra::{axes_of, origin, shifted_axis, substitute};
use super::monomials::Monomials;
use crate::arithmetic::Rational;
use crate::control::Control;
use crate::error::Result;
use crate::factor::{Monomial, Polynomial, Weight};
use crate::geometry::polytope::{Block, Row};
use crate::piecewise::RationalPiece;

/// Polynomials on a block, or on any part of it.
pub struct Integrands {
    pub forms: Vec<Form>,
    pub monomials: Monomials,
    pub polynomials: Vec<Integrand>,
}

/// The affine function `scale * row`.
pub struct Form {
    pub row: Row,
    pub scale: Rational,
}

pub struct Integrand {
    pub terms: Vec<Term>,
    /// Whether the integrand's own factor may change sign, so that an integral near 0 is no sign of inaccuracy.
    pub may_vanish: bool,
}

pub struct Term {
    pub coefficient: Rational,
    /// The exponent of each form.
    pub monomial: Monomial,
    /// The monomial's number in [`Integrands::monomials`].
    pub number: usize,
}

impl Integrands {
    /// The products of `weight`, of some axes' pieces and of each of `factors`.
    pub fn new(
        block: &Block,
        weight: &Weight,
        pieces: &[(usize, &RationalPiece)],
        factors: &[Weight],
        control: &Control,
    ) -> Result<Self> {
        let mut forms = Forms { block, pieces, list: Vec::new() };
        let mut shared = forms.express(weight, control)?;
        for &(axis, piece) in pieces {
            let form = if piece.coefficients.len() > 1 { forms.local(axis).0 } else { 0 };
            let terms = (0..).zip(&piece.coefficients).map(|(exponent, c)| (power(form, exponent), c.clone()));
            shared = shared.times(&Polynomial::new(terms), control)?;
        }
        let product = |factor| shared.times(&forms.express(factor, control)?, control);
        let products = factors.iter().map(product).collect::<Result<Vec<_>>>()?;
        let wanted: Vec<_> = products.iter().flat_map(Polynomial::terms).map(|term| &term.0).collect();
        let (monomials, numbers) = Monomials::dividing(&[&wanted[..], &[&Monomial::default()]].concat(), control)?;
        let mut numbers = numbers.into_iter();
        let integrand = |(product, factor): (&Polynomial, &Weight)| {
            let terms = product.terms().iter().cloned().zip(&mut numbers);
            Integrand {
                terms: terms.map(|((monomial, coefficient), number)| Term { coefficient, monomial, number }).collect(),
                may_vanish: factor.powers().iter().any(|power| power.1 % 2 == 1),
            }
        };
        let polynomials = products.iter().zip(factors).map(integrand).collect();
        Ok(Self { forms: forms.list.iter().map(|form| Form::new(block, form)).collect(), monomials, polynomials })
    }
}

impl Form {
    fn new(block: &Block, affine: &Polynomial) -> Self {
        let coefficient = |monomial: Monomial| {
            affine.terms().iter().find(|term| term.0 == monomial).map_or(&Rational::ZERO, |term| &term.1)
        };
        let monomials = block.axes().iter().map(|&axis| Monomial::axis(axis)).chain([Monomial::default()]);
        let (row, scale) = Row::scaled_from(&monomials.map(coefficient).collect::<Vec<_>>());
        Self { row, scale }
    }
}

fn power(form: usize, exponent: u32) -> Monomial {
    Monomial::new((0..=form).map(|index| if index == form { exponent } else { 0 }))
}

/// The forms met so far, as polynomials in the clique's axes.
struct Forms<'a> {
    block: &'a Block,
    pieces: &'a [(usize, &'a RationalPiece)],
    list: Vec<Polynomial>,
}

impl Forms<'_> {
    fn index(&mut self, form: &Polynomial) -> usize {
        self.list.iter().position(|known| known == form).unwrap_or_else(|| {
            self.list.push(form.clone());
            self.list.len() - 1
        })
    }

    /// The form that measures an axis from its origin, and that origin.
    fn local(&mut self, axis: usize) -> (usize, Rational) {
        let origin = match self.pieces.iter().find(|piece| piece.0 == axis && piece.1.coefficients.len() > 1) {
            Some((_, piece)) => piece.span.low.clone(),
            None => origin(self.block.range(self.block.position(axis).expect("an axis of the block"))),
        };
        (self.index(&shifted_axis(axis, &-&origin)), origin)
    }

    fn express(&mut self, weight: &Weight, control: &Control) -> Result<Polynomial> {
        let keeps_affine = keeps_affine_factors(weight);
        let mut product = Polynomial::constant(weight.coefficient().clone());
        for (base, exponent) in weight.powers() {
            let base = if keeps_affine && base.degree() == 1 {
                shifted_axis(self.index(base), &Rational::ZERO)
            } else {
                let axes = axes_of(base);
                let locals: Vec<_> = axes.iter().map(|&axis| self.local(axis)).collect();
                let image = |axis| {
                    let (form, origin) = &locals[axes.partition_point(|&other| other < axis)];
                    shifted_axis(*form, origin)
                };
                substitute(base, &image, control)?
            };
            product = product.times(&base.pow(*exponent, control)?, control)?;
        }
        Ok(product)
    }
}

/// Whether affine factors as forms of their own, which is more accurate, need not many more monomials than expansion.
fn keeps_affine_factors(weight: &Weight) -> bool {
    const FEW: f64 = 512.0;
    let powers = || weight.powers().iter().map(|(base, exponent)| (&**base, *exponent));
    let affine: f64 = powers().filter(|power| power.0.degree() == 1).map(|power| f64::from(power.1) + 1.0).product();
    let kept = affine * expanded_size(powers().filter(|power| power.0.degree() > 1));
    kept <= FEW || kept <= 8.0 * expanded_size(powers())
}

/// A bound on the number of monomials in a product of powers, multiplied out about any point.
pub fn expanded_size<'a>(powers: impl Iterator<Item = (&'a Polynomial, u32)>) -> f64 {
    let (mut degrees, mut degree) = (std::collections::BTreeMap::<usize, f64>::new(), 0.0);
    for (base, exponent) in powers {
        degree += f64::from(base.degree()) * f64::from(exponent);
        for axis in axes_of(base) {
            *degrees.entry(axis).or_default() += f64::from(base.degree_in(axis)) * f64::from(exponent);
        }
    }
    let in_simplex: f64 = (1..=degrees.len()).map(|i| (degree + i as f64) / i as f64).product();
    degrees.values().map(|degree| degree + 1.0).product::<f64>().min(in_simplex)
}
