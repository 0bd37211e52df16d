//! Integrates a weight of high degree over a block of few axes, by Gauss rules on a box or on simplices.
//!
//! A table of monomials grows with the product of all exponents, and multiplied out they cancel. A product of `n`
//! linear factors is no narrower than a bell of width `1 / sqrt(n)`, so the nodes along each dimension grow only
//! like `sqrt(n)`. A coarse rule tells the size of the integral, and each patch then takes as many nodes as a bound
//! on its error asks for.

use super::Part;
use super::algebra::powers_of;
use super::doubles::FormValues;
use super::integrands::Factored;
use crate::arithmetic::Wide;
use crate::error::Result;
use crate::factor::{Polynomial, Power, Weight};
use crate::geometry::polytope::{Block, Pyramids};
use crate::kernel::cubature::{Means, Patch, Powers, Products, Remainder, Summed, around_peak};
use crate::piecewise::float::{UncertainPiece, allowed_error};
use crate::runtime::Control;

/// The error of a patch's first rule, as a share of the highest value there. It only has to tell the integral's size.
const COARSE: f64 = 0.1;

/// The integral with each of `factors` as a further factor, and whether the rest is negative somewhere.
pub fn integrals(
    part: &Part<UncertainPiece>,
    pyramids: &Pyramids,
    factors: &[Weight],
    control: &Control,
) -> Result<(Vec<Summed>, bool)> {
    let cubature = Cubature::new(part, factors, control)?;
    let (mut patches, mut dropped) = (patches(part.block, pyramids, &cubature.values, control)?, Wide::ZERO);
    if cubature.products.polynomials.is_empty() {
        (patches, dropped) = around_peak(patches, &cubature.products.shared, control)?;
    }
    control.fits(patches.len() * (patches[0].bytes() + 1024 * factors.len()))?;
    let mut states =
        crate::runtime::threads::map(&patches, control, |patch| State::new(&cubature.products, patch, control))?;
    loop {
        let total = |factor: usize| {
            let parts = states.iter().zip(&patches).map(|(state, patch)| state.mean(factor).times(patch.volume));
            parts.fold(Summed { error: dropped, ..Summed::ZERO }, Summed::plus)
        };
        let totals: Vec<Summed> = (0..factors.len()).map(total).collect();
        // Each patch may keep an equal share of the error that is allowed.
        let share = allowed_error(control) / patches.len() as f64;
        let order = |index: usize| {
            let remainders = states[index].remainders.iter().zip(&totals);
            let orders =
                remainders.map(|(remainder, total)| remainder.order(total.size * share / patches[index].volume));
            orders.max().filter(|&order| order > states[index].found.order).map(|order| (index, order))
        };
        let open: Vec<(usize, usize)> = (0..patches.len()).filter_map(order).collect();
        if open.is_empty() {
            let wrong_sign = usize::from(cubature.scales[0] < Wide::ZERO);
            let scaled =
                totals.iter().zip(&cubature.scales[1..]).map(|(total, &own)| total.times(cubature.scales[0] * own));
            return Ok((scaled.collect(), states.iter().any(|state| state.found.signs[wrong_sign])));
        }
        let refine = |&(index, order): &(usize, usize)| cubature.products.means(&patches[index], order, control);
        let refined = crate::runtime::threads::map(&open, control, refine)?;
        open.into_iter().zip(refined).for_each(|((index, _), found)| states[index].found = found);
    }
}

/// The block itself if it is a box, and otherwise its simplices.
fn patches(block: &Block, pyramids: &Pyramids, values: &FormValues, control: &Control) -> Result<Vec<Patch>> {
    let patch = |vertices: &[usize], volume: Wide, is_box: bool| Patch {
        corners: vertices.iter().map(|&vertex| values.at(vertex).into()).collect(),
        is_box,
        volume,
        halvings: 0,
    };
    if let Some(corners) = block.box_corners() {
        let widths = (0..block.dimension()).map(|axis| &block.range(axis).high - &block.range(axis).low);
        return Ok(vec![patch(&corners, widths.fold(Wide::ONE, |volume, width| volume * width.to_wide()), true)]);
    }
    let bytes = patch(&vec![0; block.dimension() + 1], Wide::ONE, false).bytes();
    control.fits((pyramids.simplex_count() as usize).saturating_mul(2 * bytes))?;
    Ok(pyramids.simplices(control)?.iter().map(|(vertices, volume)| patch(vertices, *volume, false)).collect())
}

struct Cubature {
    values: FormValues,
    products: Products,
    /// What the shared factors are to be multiplied by, and then each product's own.
    scales: Vec<Wide>,
}

/// What is known of one patch.
struct State {
    found: Means,
    /// One for each product.
    remainders: Vec<Remainder>,
}

impl State {
    fn new(products: &Products, patch: &Patch, control: &Control) -> Result<Self> {
        let remainder =
            |own: &Powers| Remainder::new(patch, &products.polynomials, &[&products.shared[..], own].concat());
        let remainders: Vec<Remainder> = products.own.iter().map(remainder).collect();
        let orders = remainders.iter().map(|remainder| remainder.order(remainder.summit() * COARSE));
        Ok(Self { found: products.means(patch, orders.fold(patch.dimension(), usize::max), control)?, remainders })
    }

    fn mean(&self, product: usize) -> Summed {
        let mean = self.found.means[product];
        Summed { error: mean.error + self.remainders[product].error(self.found.order), ..mean }
    }
}

impl Cubature {
    fn new(part: &Part<UncertainPiece>, factors: &[Weight], control: &Control) -> Result<Self> {
        let Factored { forms, products } = part.factored(factors, |_| true, control)?;
        let values = FormValues::new(part.block, &forms, control)?;
        let (mut polynomials, mut scales, mut all) = (Vec::new(), Vec::new(), Vec::new());
        for weight in &products {
            let (mut scale, mut powers) = (weight.coefficient().to_wide(), Powers::new());
            for Power(base, exponent) in weight.multiplicands() {
                let terms = base.terms().iter().map(|(monomial, c)| (values.in_units(c, monomial), monomial));
                let terms: Vec<_> = terms.collect();
                let (number, unit) = match as_form(base) {
                    Some(form) => (form, terms[0].0),
                    None => {
                        let unit = terms.iter().fold(Wide::ZERO, |sum, term| sum + term.0.abs());
                        polynomials.push(terms.iter().map(|term| ((term.0 / unit).to_f64(), term.1.clone())).collect());
                        (forms.len() + polynomials.len() - 1, unit)
                    }
                };
                powers.push((number, *exponent));
                scale = scale * unit.pow((*exponent).into());
            }
            scales.push(scale);
            all.push(powers);
        }
        Ok(Self { values, products: Products { polynomials, shared: all.remove(0), own: all }, scales })
    }
}

/// The form of which a polynomial is a multiple.
fn as_form(base: &Polynomial) -> Option<usize> {
    let [(monomial, _)] = base.terms() else { return None };
    powers_of(monomial).next().filter(|_| monomial.degree() == 1).map(|power| power.0)
}
