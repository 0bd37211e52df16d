//! Writes the weights on a block as polynomials in a few affine forms.
//!
//! An affine factor is a form of its own, so `(x + 2y + 4z)^10` is one monomial, and `(x - y)^2` stays accurate in a
//! thin band. The other factors are expanded about a point near the block, with one form for each axis.

use super::algebra::{axes_of, origin, powers_of, shifted_axis, substitute};
use super::monomials::Monomials;
use crate::arithmetic::Rational;
use crate::error::Result;
use crate::factor::{Monomial, Polynomial, Power, Weight};
use crate::geometry::polytope::{Block, Row};
use crate::piecewise::RationalPiece;
use crate::runtime::Control;

/// Polynomials on a block, or on any part of it.
pub struct Integrands {
    pub forms: Vec<Form>,
    pub monomials: Monomials,
    pub polynomials: Vec<Vec<Summand>>,
}

/// The affine function `scale * row`.
pub struct Form {
    pub row: Row,
    pub scale: Rational,
}

pub struct Summand {
    pub coefficient: Rational,
    /// The exponent of each form.
    pub monomial: Monomial,
    /// The monomial's number in [`Integrands::monomials`].
    pub number: usize,
}

/// Weights whose axes stand for forms.
pub struct Factored {
    pub forms: Vec<Form>,
    /// The product of a weight and some axes' pieces, and then each further factor.
    pub products: Vec<Weight>,
}

impl Factored {
    /// `keeps_affine` tells whether a weight's affine factors are to be forms of their own.
    pub fn new(
        block: &Block,
        weight: &Weight,
        pieces: &[(usize, &RationalPiece)],
        factors: &[Weight],
        keeps_affine: fn(&Weight) -> bool,
        control: &Control,
    ) -> Result<Self> {
        let mut forms = Forms { block, pieces, list: Vec::new() };
        let mut products = vec![forms.express(weight, keeps_affine(weight), control)?];
        for &(axis, piece) in pieces {
            let form = if piece.coefficients.len() > 1 { forms.local(axis).0 } else { 0 };
            products[0] = products[0].times(&in_powers_of(form, piece));
        }
        for factor in factors {
            products.push(forms.express(factor, keeps_affine(factor), control)?);
        }
        Ok(Self {
            forms: forms.list.iter().map(|form| Form::new(block, form, control)).collect::<Result<_>>()?,
            products,
        })
    }
}

impl Integrands {
    /// Multiplies out the first weight times each of the others.
    pub fn new(Factored { forms, products }: Factored, control: &Control) -> Result<Self> {
        let shared = products[0].expand(control)?;
        let product = |factor: &Weight| shared.times(&factor.expand(control)?, control);
        let products = products[1..].iter().map(product).collect::<Result<Vec<_>>>()?;
        let wanted: Vec<_> = products.iter().flat_map(Polynomial::terms).map(|term| &term.0).collect();
        let (monomials, numbers) = Monomials::dividing(&[&wanted[..], &[&Monomial::default()]].concat(), control)?;
        let mut numbers = numbers.into_iter();
        let term = |((monomial, coefficient), number)| Summand { coefficient, monomial, number };
        let integrand = |product: &Polynomial| product.terms().iter().cloned().zip(&mut numbers).map(term).collect();
        Ok(Self { forms, monomials, polynomials: products.iter().map(integrand).collect() })
    }
}

impl Form {
    fn new(block: &Block, affine: &Polynomial, control: &Control) -> Result<Self> {
        let coefficient = |monomial: Monomial| {
            affine.terms().iter().find(|term| term.0 == monomial).map_or(&Rational::ZERO, |term| &term.1)
        };
        let monomials = block.axes().iter().map(|&axis| Monomial::axis(axis)).chain([Monomial::default()]);
        let (row, scale) = Row::scaled_from(&monomials.map(coefficient).collect::<Vec<_>>(), control)?;
        Ok(Self { row, scale })
    }
}

/// A piece's polynomial, with an axis in place of the distance from its start.
pub fn in_powers_of(axis: usize, piece: &RationalPiece) -> Weight {
    let power = |exponent: u32| Monomial::new((0..=axis).map(|index| if index == axis { exponent } else { 0 }));
    Weight::from_polynomial(Polynomial::new((0..).zip(&piece.coefficients).map(|(n, c)| (power(n), c.clone()))))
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

    fn express(&mut self, weight: &Weight, keeps_affine: bool, control: &Control) -> Result<Weight> {
        let mut product = Weight::constant(weight.coefficient().clone());
        for Power(base, exponent) in weight.multiplicands() {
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
            product.multiply(&Weight::from_polynomial(base).pow(*exponent)?)?;
        }
        Ok(product)
    }
}

/// The number of monomials that divide a weight's, with its affine factors as forms of their own, and without.
fn sizes(weight: &Weight) -> [f64; 2] {
    let powers = || weight.multiplicands().iter().map(|Power(base, exponent)| (&**base, *exponent));
    let affine: f64 = powers().filter(|power| power.0.degree() == 1).map(|power| f64::from(power.1) + 1.0).product();
    [affine * expanded_size(powers().filter(|power| power.0.degree() > 1)), expanded_size(powers())]
}

/// Whether affine factors as forms of their own, which is more accurate, need not many more monomials than expansion.
pub fn keeps_affine_factors(weight: &Weight) -> bool {
    const FEW: f64 = 512.0;
    let [kept, expanded] = sizes(weight);
    kept <= FEW || kept <= 8.0 * expanded
}

/// About how many monomials a weight puts into a table.
pub fn table_size(weight: &Weight) -> f64 {
    sizes(weight)[usize::from(!keeps_affine_factors(weight))]
}

/// About how many operations on words it takes to multiply out those of a weight's factors that are not forms.
pub fn expansion_work(weight: &Weight) -> f64 {
    let least_degree = if keeps_affine_factors(weight) { 2 } else { 1 };
    let powers = || weight.multiplicands().iter().filter(|Power(base, _)| base.degree() >= least_degree);
    let steps: f64 = powers().map(|Power(_, exponent)| f64::from(*exponent)).sum();
    expanded_size(powers().map(|Power(base, exponent)| (&**base, *exponent))) * steps * (100.0 + steps / 4.0)
}

/// Whether multiplying a weight out is a last resort.
pub fn is_dense(weight: &Weight) -> bool {
    sizes(weight)[1] > 1000.0
}

/// A bound on the number of monomials in a product of powers, multiplied out about any point.
pub fn expanded_size<'a>(powers: impl Iterator<Item = (&'a Polynomial, u32)>) -> f64 {
    // The number of monomials of at most some degree in so many variables.
    let choices = |degree: f64, variables: f64| {
        let (few, many) = (degree.min(variables), degree.max(variables));
        (1..=few.min(1024.0) as u32).map(|i| (many + f64::from(i)) / f64::from(i)).product::<f64>()
    };
    let (mut degrees, mut degree, mut sparse) = (std::collections::BTreeMap::<usize, f64>::new(), 0.0, 1.0);
    for (base, exponent) in powers {
        degree += f64::from(base.degree()) * f64::from(exponent);
        for axis in axes_of(base) {
            *degrees.entry(axis).or_default() += f64::from(base.degree_in(axis)) * f64::from(exponent);
        }
        let divisors = |term: &(Monomial, _)| powers_of(&term.0).map(|power| f64::from(power.1) + 1.0).product::<f64>();
        sparse *= choices(exponent.into(), base.terms().iter().map(|term| divisors(term) - 1.0).sum());
    }
    let in_box: f64 = degrees.values().map(|degree| degree + 1.0).product();
    in_box.min(choices(degree, degrees.len() as f64)).min(sparse)
}
