//! Integrates a weight times one piece along the third axis of a prism, to a weight in the first two.
//!
//! Exact mode takes the antiderivative. Multiplied out in floating point, that would cancel in a thin, slanting
//! prism. So float mode takes a Gauss rule and the piece's Bernstein form, whose terms are products of linear factors.

use smallvec::smallvec;

use super::algebra::{in_bernstein_form, plus, shifted_axis, split_weight, substitute_weight};
use super::walls::Bound;
use crate::arithmetic::Rational;
use crate::error::Result;
use crate::factor::{Monomial, Polynomial, Power, Weight};
use crate::geometry::Affine;
use crate::piecewise::RationalPiece;
use crate::piecewise::float::exact_gauss_rule;
use crate::runtime::Control;

/// The integral from the first bound to the second.
pub fn by_antiderivative(
    weight: &Weight,
    piece: &RationalPiece,
    bounds: [&Bound; 2],
    control: &Control,
) -> Result<Weight> {
    let [outer, inner] = split_weight(weight, |base| base.degree_in(2) == 0);
    // The third axis is measured from the piece's start.
    let local = |axis| shifted_axis(axis, if axis == 2 { &piece.span.low } else { &Rational::ZERO });
    let own = (0..).zip(&piece.coefficients).map(|(power, c)| (Monomial::new([0, 0, power]), c.clone()));
    let integrand =
        substitute_weight(&inner, &local, control)?.expand(control)?.times(&Polynomial::new(own), control)?;
    let mut antiderivative = vec![Vec::new(); integrand.degree_in(2) as usize + 1];
    for (monomial, coefficient) in integrand.terms() {
        let (power, rest) = (monomial.exponent(2), Monomial::new([monomial.exponent(0), monomial.exponent(1)]));
        antiderivative[power as usize].push((rest, coefficient / &Rational::from(i64::from(power) + 1)));
    }
    let [low, high] = bounds.map(|bound| Affine { constant: &bound.constant - &piece.span.low, ..bound.clone() });
    let [low, high] = [low, high].map(|bound| Polynomial::from_affine(&bound));
    // Horner's rule at one bound divides by the distance from it, and evaluates the quotient at the other.
    let (mut quotient, mut mean) = (Polynomial::default(), Polynomial::default());
    for terms in antiderivative.into_iter().rev() {
        quotient = plus(&quotient.times(&low, control)?, &Polynomial::new(terms));
        mean = plus(&mean.times(&high, control)?, &quotient);
    }
    Ok(outer.times(&linear(&bounds[1].minus(bounds[0]))).times(&Weight::from_polynomial(mean)))
}

/// Weights that add up to the integral from the first bound to the second, within rounding.
pub fn by_quadrature(
    weight: &Weight,
    piece: &RationalPiece,
    bounds: [&Bound; 2],
    control: &Control,
) -> Result<Vec<Weight>> {
    let (terms, distance) = (bernstein_terms(piece, control)?, bounds[1].minus(bounds[0]));
    let degree: usize =
        weight.multiplicands().iter().map(|Power(base, exponent)| (base.degree_in(2) * exponent) as usize).sum();
    let mut weights = Vec::new();
    for [share, mass] in exact_gauss_rule(degree + piece.coefficients.len().saturating_sub(1), control)? {
        let between = |low: &Rational, distance: &Rational| low + &(&share * distance);
        let coefficients =
            bounds[0].coefficients.iter().zip(&distance.coefficients).map(|(a, b)| between(a, b)).collect();
        let node = Polynomial::from_affine(&Affine {
            coefficients,
            constant: between(&bounds[0].constant, &distance.constant),
        });
        let image = |axis| if axis == 2 { node.clone() } else { shifted_axis(axis, &Rational::ZERO) };
        let shared =
            substitute_weight(weight, &image, control)?.times(&linear(&distance)).times(&Weight::constant(mass));
        for term in &terms {
            weights.push(shared.times(&substitute_weight(term, &image, control)?));
        }
    }
    Ok(weights)
}

fn linear(function: &Affine<Rational>) -> Weight {
    Weight::from_polynomial(Polynomial::from_affine(function))
}

/// A piece of the third axis as a sum of products of linear factors.
fn bernstein_terms(piece: &RationalPiece, control: &Control) -> Result<Vec<Weight>> {
    let (low, high) = (&piece.span.low, &piece.span.high);
    let line = |slope: &Rational, offset: Rational| {
        linear(&Affine { coefficients: smallvec![Rational::ZERO, Rational::ZERO, slope.clone()], constant: offset })
    };
    if let [start, slope] = &piece.coefficients[..] {
        return Ok(vec![line(slope, start - &(slope * low))]);
    }
    let (width, degree) = (high - low, piece.coefficients.len().saturating_sub(1) as u32);
    let (rising, falling) = (line(&Rational::ONE, -low), line(&(-1).into(), high.clone()));
    let scaled: Vec<_> = (0..).zip(&piece.coefficients).map(|(power, c)| c / &width.pow(degree - power)).collect();
    let terms = (0..).zip(in_bernstein_form(&scaled, control)?).filter(|term| !term.1.is_zero());
    terms
        .map(|(power, c)| Ok(Weight::constant(c).times(&rising.pow(power)?).times(&falling.pow(degree - power)?)))
        .collect()
}
