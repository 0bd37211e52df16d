//! Integrates a weight of high degree over a block of few axes, by Gauss rules on a box or on simplices.
//!
//! A table of monomials grows with the product of all exponents, and multiplied out they cancel. A product of `n`
//! linear factors is no narrower than a bell of width `1 / sqrt(n)`, so the nodes along each dimension grow only
//! like `sqrt(n)`. Each patch takes more of them until its rules agree, or one is exact.

use super::Part;
use super::algebra::powers_of;
use super::doubles::FormValues;
use super::integrands::Factored;
use crate::arithmetic::Wide;
use crate::control::Control;
use crate::error::Result;
use crate::factor::{Polynomial, Power, Weight};
use crate::geometry::polytope::{Block, Pyramids};
use crate::piecewise::float::{Means, Patch, Powers, Products, Rough, UncertainPiece, allowed_error, around_peak};

/// How many times its own size a mean may be off until two rules agree on a digit.
const UNRESOLVED: f64 = 1000.0;

/// The integral with each of `factors` as a further factor, and whether the rest is negative somewhere.
pub fn integrals(
    part: &Part<UncertainPiece>,
    pyramids: &Pyramids,
    factors: &[Weight],
    control: &Control,
) -> Result<(Vec<Rough>, bool)> {
    let cubature = Cubature::new(part, factors, control)?;
    let (mut patches, mut dropped) = (patches(part.block, pyramids, &cubature.values, control)?, Wide::ZERO);
    if cubature.products.polynomials.is_empty() {
        (patches, dropped) = around_peak(patches, &cubature.products.shared, control)?;
    }
    control.fits(patches.len() * (patches[0].bytes() + 256 * factors.len()))?;
    let mut states = crate::threads::map(&patches, control, |patch| cubature.refine(patch, None, control))?;
    loop {
        let total = |factor: usize| {
            let parts = states.iter().zip(&patches).map(|(state, patch)| state.mean(factor).times(patch.volume));
            parts.fold(Rough { error: dropped, ..Rough::ZERO }, Rough::plus)
        };
        let totals: Vec<Rough> = (0..factors.len()).map(total).collect();
        // Of the products whose doubts together are too large, each patch may keep an equal share.
        let share = |(factor, total): (usize, &Rough)| {
            let doubts = states.iter().zip(&patches).map(|(state, patch)| state.doubts[factor] * patch.volume);
            let allowed = total.size * allowed_error(control);
            (doubts.fold(Wide::ZERO, |a, b| a + b) > allowed)
                .then(|| (factor, allowed * (patches.len() as f64).recip()))
        };
        let shares: Vec<_> = totals.iter().enumerate().filter_map(share).collect();
        let is_open = |&index: &usize| {
            shares.iter().any(|&(factor, share)| states[index].doubts[factor] * patches[index].volume > share)
        };
        let open: Vec<usize> = (0..patches.len()).filter(is_open).collect();
        if open.is_empty() {
            let wrong_sign = usize::from(cubature.scales[0] < Wide::ZERO);
            let scaled =
                totals.iter().zip(&cubature.scales[1..]).map(|(total, &own)| total.times(cubature.scales[0] * own));
            return Ok((scaled.collect(), states.iter().any(|state| state.found.signs[wrong_sign])));
        }
        let refine = |&index: &usize| cubature.refine(&patches[index], Some(&states[index]), control);
        let refined = crate::threads::map(&open, control, refine)?;
        open.into_iter().zip(refined).for_each(|(index, state)| states[index] = state);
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
    /// The degree of each base.
    degrees: Vec<u32>,
}

/// What is known of one patch.
struct State {
    found: Means,
    /// How far it is from the rule before, as a share of the size, for each product.
    changes: Vec<f64>,
    /// How far the rule may be off, for each product.
    doubts: Vec<Wide>,
}

impl State {
    fn mean(&self, product: usize) -> Rough {
        let mean = self.found.means[product];
        Rough { error: mean.error + self.doubts[product], ..mean }
    }
}

impl Cubature {
    fn new(part: &Part<UncertainPiece>, factors: &[Weight], control: &Control) -> Result<Self> {
        let Factored { forms, products } = part.factored(factors, |_| true, control)?;
        let values = FormValues::new(part.block, &forms, control)?;
        let (mut polynomials, mut degrees, mut scales, mut all) =
            (Vec::new(), vec![1; forms.len()], Vec::new(), Vec::new());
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
                        degrees.push(base.degree());
                        (degrees.len() - 1, unit)
                    }
                };
                powers.push((number, *exponent));
                scale = scale * unit.pow((*exponent).into());
            }
            scales.push(scale);
            all.push(powers);
        }
        Ok(Self { values, products: Products { polynomials, shared: all.remove(0), own: all }, scales, degrees })
    }

    /// The highest degree of a product, where each base has the given one.
    fn highest(&self, degree: &dyn Fn(usize) -> f64) -> f64 {
        let of = |powers: &Powers| powers.iter().map(|&(base, exponent)| degree(base) * f64::from(exponent)).sum();
        self.products.own.iter().map(of).fold(0.0, f64::max) + of(&self.products.shared)
    }

    /// How much a product's logarithm bends and slopes on a patch. Features are no narrower than one over its root.
    fn steepness(&self, patch: &Patch) -> f64 {
        let forms = patch.corners[0].len();
        // Each form's range, and its value of largest magnitude.
        let ranges = (0..forms).map(|form| patch.extremes(|corner| corner[form]));
        let ranges: Vec<_> = ranges.map(|(low, high)| (high - low, if high > -low { high } else { low })).collect();
        let shared = || self.products.shared.iter().filter(|power| power.0 < forms);
        let (low, high) =
            patch.extremes(|corner| shared().map(|&(form, n)| f64::from(n) * corner[form] / ranges[form].1).sum());
        let bend =
            |base: usize| ranges.get(base).map_or(self.degrees[base].into(), |range| (range.0 / range.1).powi(2));
        (self.highest(&bend) + (high - low)).min(2.0 * self.highest(&|base| self.degrees[base].into()))
    }

    /// The state of a patch by its first rule, or by the one after `earlier`.
    fn refine(&self, patch: &Patch, earlier: Option<&State>, control: &Control) -> Result<State> {
        let exact = patch.exact_order(self.highest(&|base| self.degrees[base].into()) as usize);
        let order = match earlier {
            Some(State { found, .. }) => found.order + (found.order / 6).max(2),
            None => 3 + self.steepness(patch).sqrt() as usize,
        };
        let found = self.products.means(patch, order.min(exact), control)?;
        let (mut changes, mut doubts) = (Vec::new(), Vec::new());
        for (product, mean) in found.means.iter().enumerate() {
            let gap = earlier.map(|earlier| (mean.value - earlier.found.means[product].value).abs());
            let change =
                gap.map_or(1.0, |gap| if gap <= mean.error { 0.0 } else { (gap / mean.size).to_f64().min(1.0) });
            // Two rules may agree by chance, so they are trusted only as far as the change before them foretold.
            let foretold = earlier.map_or(1.0, |earlier| earlier.changes[product].powf(1.5));
            let doubt = if change > 0.1 { UNRESOLVED } else { change.max(foretold) };
            changes.push(change);
            doubts.push(if found.order >= exact { Wide::ZERO } else { mean.size * doubt });
        }
        Ok(State { found, changes, doubts })
    }
}

/// The form of which a polynomial is a multiple.
fn as_form(base: &Polynomial) -> Option<usize> {
    let [(monomial, _)] = base.terms() else { return None };
    powers_of(monomial).next().filter(|_| monomial.degree() == 1).map(|power| power.0)
}
