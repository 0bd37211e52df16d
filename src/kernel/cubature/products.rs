//! The means of products of powers over a simplex or a box, by a Gauss rule along each of its dimensions.
//!
//! The rule's weights are positive and no power is multiplied out, so nothing cancels but what the integrand itself does.

use super::lattice::{Batch, Patch};
use crate::arithmetic::Wide;
use crate::error::Result;
use crate::factor::Monomial;
use crate::piecewise::float::gauss;
use crate::piecewise::float::lanes::{Lanes, Simd};
use crate::piecewise::float::nodal::UNIT;
use crate::runtime::Control;

/// A product whose values are all below this is computed again with an exponent of its own.
const SMALL: f64 = 1e-100;
/// More than underflow can take from one value, against a product that is not small.
const UNDERFLOW: f64 = 1e-300;

/// Numbers of bases, each with its exponent.
pub type Powers = Vec<(usize, u32)>;

/// Polynomials in the forms. Their numbers go on from those of the forms, which are bases too.
pub type Polynomials = Vec<Vec<(f64, Monomial)>>;

/// Products that share most of their factors. Forms and bases lie within [-1, 1].
pub struct Products {
    pub polynomials: Polynomials,
    pub shared: Powers,
    /// The further factors of each product.
    pub own: Vec<Powers>,
}

/// An integral, that of the magnitude, and a bound on the error of the first.
#[derive(Clone, Copy, Debug)]
pub struct Summed {
    pub value: Wide,
    pub size: Wide,
    pub error: Wide,
}

impl Summed {
    pub const ZERO: Self = Self { value: Wide::ZERO, size: Wide::ZERO, error: Wide::ZERO };

    pub fn new(value: Wide, size: Wide) -> Self {
        Self { value, size, error: Wide::ZERO }
    }

    pub fn plus(self, other: Self) -> Self {
        Self { value: self.value + other.value, size: self.size + other.size, error: self.error + other.error }
    }

    pub fn times(self, factor: Wide) -> Self {
        Self { value: self.value * factor, size: self.size * factor.abs(), error: self.error * factor.abs() }
    }
}

/// What one rule finds on one patch.
pub struct Means {
    /// The number of nodes along each dimension.
    pub order: usize,
    /// One for each product, with the error of rounding alone.
    pub means: Vec<Summed>,
    /// Whether the shared factors were negative at some node, and whether they were positive.
    pub signs: [bool; 2],
}

/// A base's values, with their relative errors.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct Base {
    values: Lanes,
    errors: Lanes,
}

impl Base {
    /// A value within its error of 0 is taken at the size of that error, so that the error stays in a product.
    #[inline(always)]
    fn with_noise(values: Lanes, noise: Lanes) -> Self {
        let values = values.zip(noise + UNDERFLOW, |value, noise| if value.abs() > noise { value } else { noise });
        Self { values, errors: noise.zip(values, |noise, value| noise / value.abs()) }
    }
}

/// Sums over nodes, in units of `2^exponent`.
struct Sums {
    /// Values, sizes and errors for each product.
    lanes: Vec<[Lanes; 3]>,
    exponent: i64,
    signs: [bool; 2],
}

impl Products {
    /// The means by a rule of at least `order` nodes.
    pub fn means(&self, patch: &Patch, order: usize, control: &Control) -> Result<Means> {
        let rule = gauss::tight_rule(order, control)?;
        control.fits(rule.len().pow(2) * 5 * size_of::<f64>())?;
        let (batches, simd) = (patch.batches(&rule), Simd::new(control.options().simd));
        let (forms, rounding) =
            (patch.corners[0].len(), (patch.dimension() + 6 + patch.halvings.isqrt() as usize) as f64 * UNIT);
        // A form that changes sign has an absolute error.
        let noise_of = |form: usize| {
            let (low, high) = patch.extremes(|corner| corner[form]);
            (low < 0.0 && high > 0.0).then(|| rounding * high.max(-low))
        };
        let noise: Vec<_> = (0..forms).map(noise_of).collect();
        let plain = Base { values: Lanes::ZERO, errors: Lanes::splat(rounding) };
        let (mut bases, mut at_corners) = (vec![plain; forms + self.polynomials.len()], vec![[0.0; 4]; forms]);
        let mut sums =
            Sums { lanes: vec![[Lanes::ZERO; 3]; self.own.len()], exponent: i64::MIN / 4, signs: [false; 2] };
        let (slices, by_bits) = (rule.len().pow(patch.dimension() as u32 - 2), self.by_bits());
        for slice in 0..slices {
            let weight = patch.slice(&rule, slice, &mut at_corners);
            for batches in batches.chunks(256) {
                control.tick()?;
                simd.run(
                    #[inline(always)]
                    || {
                        for Batch { shares, weights } in batches {
                            for ((base, at), noise) in bases.iter_mut().zip(&at_corners).zip(&noise) {
                                base.values =
                                    (shares[0] * at[0] + shares[1] * at[1]) + (shares[2] * at[2] + shares[3] * at[3]);
                                if let Some(noise) = *noise {
                                    *base = Base::with_noise(base.values, Lanes::splat(noise));
                                }
                            }
                            self.evaluate_polynomials(&mut bases);
                            self.add(&bases, &by_bits, *weights * weight, &mut sums);
                        }
                    },
                );
            }
        }
        let summation = UNIT * (8.0 + ((slices * batches.len()) as f64).sqrt());
        let mean = |lanes: &[Lanes; 3]| {
            let [value, size, error] = lanes.map(|lanes| Wide::new(lanes.sum(), sums.exponent));
            Summed { value, size, error: error + size * summation + Wide::new(UNDERFLOW, sums.exponent) }
        };
        Ok(Means { order: rule.len(), means: sums.lanes.iter().map(mean).collect(), signs: sums.signs })
    }

    /// For each bit of the shared exponents, from the highest down, the bases that have it.
    fn by_bits(&self) -> Vec<Vec<usize>> {
        let bits = self.shared.iter().map(|power| u32::BITS - power.1.leading_zeros()).max().unwrap_or(0);
        let having = |bit: u32| self.shared.iter().filter(|power| power.1 >> bit & 1 == 1).map(|p| p.0).collect();
        (0..bits).rev().map(having).collect()
    }

    #[inline(always)]
    fn evaluate_polynomials(&self, bases: &mut [Base]) {
        let (forms, rest) = bases.split_at_mut(bases.len() - self.polynomials.len());
        for (base, terms) in rest.iter_mut().zip(&self.polynomials) {
            let (mut sum, mut noise) = (Lanes::ZERO, Lanes::ZERO);
            for (coefficient, monomial) in terms {
                let (mut term, mut error) = (Lanes::splat(*coefficient), Lanes::splat(4.0 * UNIT));
                for (form, &exponent) in forms.iter().zip(monomial.exponents()) {
                    if exponent > 0 {
                        term = term.times_power(form.values, exponent);
                        error = error + form.errors * f64::from(exponent);
                    }
                }
                (sum, noise) = (sum + term, noise + term.abs() * error);
            }
            *base = Base::with_noise(sum, noise);
        }
    }

    /// Adds each product's values times the weights.
    #[inline(always)]
    fn add(&self, bases: &[Base], by_bits: &[Vec<usize>], weights: Lanes, sums: &mut Sums) {
        let (mut values, mut exponent) = product(bases, by_bits, false);
        if !Lanes::splat(SMALL).is_below_somewhere(values.abs()) {
            (values, exponent) = product(bases, by_bits, true);
        }
        if exponent > sums.exponent {
            let scale = Wide::two_to(std::mem::replace(&mut sums.exponent, exponent) - exponent);
            sums.lanes.iter_mut().flatten().for_each(|lanes| *lanes = *lanes * scale);
        }
        let mut errors = Lanes::splat(4.0 * UNIT);
        for &(base, exponent) in &self.shared {
            errors = errors + bases[base].errors * f64::from(exponent);
        }
        let margins = values.abs() * errors * 4.0;
        sums.signs[0] |= (values + margins).is_below_somewhere(Lanes::ZERO);
        sums.signs[1] |= margins.is_below_somewhere(values);
        let masses = values * weights * Wide::two_to(exponent - sums.exponent);
        for (sum, powers) in sums.lanes.iter_mut().zip(&self.own) {
            let (mut masses, mut errors) = (masses, errors);
            for &(base, exponent) in powers {
                masses = masses.times_power(bases[base].values, exponent);
                errors = errors + bases[base].errors * f64::from(exponent);
            }
            *sum = [sum[0] + masses, sum[1] + masses.abs(), sum[2] + masses.abs() * errors];
        }
    }
}

/// The product of all powers by one chain of squarings, and the power of two that `rescales` has taken out of it.
#[inline(always)]
fn product(bases: &[Base], by_bits: &[Vec<usize>], rescales: bool) -> (Lanes, i64) {
    let (mut values, mut exponent) = (Lanes::splat(1.0), 0);
    for having in by_bits {
        (values, exponent) = (values * values, 2 * exponent);
        for start in (0..having.len().max(1)).step_by(8) {
            for &base in having[start..].iter().take(8) {
                values = values * bases[base].values;
            }
            if rescales {
                let shift = Wide::from(values.abs().max().max(UNDERFLOW)).exponent();
                (values, exponent) = (values * Wide::two_to(-shift), exponent + shift);
            }
        }
    }
    (values, exponent)
}
