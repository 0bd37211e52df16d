//! Closes in on the peak of a product of high powers of affine forms, by halving patches and dropping the far ones.

use super::lattice::Patch;
use super::products::Powers;
use super::remainder::Summit;
use crate::arithmetic::Wide;
use crate::error::Result;
use crate::piecewise::float::allowed_error;
use crate::runtime::Control;

/// A patch is halved until it spans about the square root of this many standard deviations.
const MOST_STEEPNESS: f64 = 400.0;
const MOST_PATCHES: usize = 1 << 14;

/// What the product's logarithm does on a patch.
struct Outlook {
    at_middle: f64,
    bound: f64,
    /// The two corners between which it bends and slopes most, and by how much.
    edge: [usize; 2],
    steepness: f64,
}

impl Outlook {
    fn new(patch: &Patch, powers: &Powers) -> Self {
        let (corners, middles) = (&patch.corners, patch.middle());
        let mut at_middle = 0.0;
        let (mut rises, mut sizes) = (vec![0.0; corners.len()], Vec::with_capacity(powers.len()));
        for &(form, exponent) in powers {
            let (values, exponent) = (|| corners.iter().map(|corner| corner[form]), f64::from(exponent));
            let (low, high) = patch.extremes(|corner| corner[form]);
            let middle = middles[form];
            at_middle += exponent * libm::log(middle.abs());
            if values().all(|value| value * middle >= 0.0) && middle != 0.0 {
                rises.iter_mut().zip(values()).for_each(|(rise, value)| *rise += exponent * (value / middle - 1.0));
            }
            sizes.push(high.max(-low));
        }
        let bend = |[a, b]: [usize; 2]| {
            let of_form = |(&(form, exponent), size): (&(usize, u32), &f64)| {
                f64::from(exponent) * ((corners[a][form] - corners[b][form]) / size).powi(2)
            };
            ([a, b], powers.iter().zip(&sizes).map(of_form).sum::<f64>() + 2.0 * f64::abs(rises[a] - rises[b]))
        };
        let (edge, steepness) = patch.edges().map(bend).max_by(|a, b| a.1.total_cmp(&b.1)).expect("a patch has edges");
        Self { at_middle, bound: Summit::new(patch, &Vec::new(), powers).bound, edge, steepness }
    }
}

/// The parts of some patches that hold the integral of a product of forms, and a bound on what the rest adds.
pub fn around_peak(mut waiting: Vec<Patch>, powers: &Powers, control: &Control) -> Result<(Vec<Patch>, Wide)> {
    let degree: f64 = powers.iter().map(|power| f64::from(power.1)).sum();
    if degree <= MOST_STEEPNESS {
        return Ok((waiting, Wide::ZERO));
    }
    // A peak is at least 1 / degree wide, and a variance needs two more such factors.
    let depth = libm::log(allowed_error(control)) - (waiting[0].dimension() + 2) as f64 * libm::log(degree);
    let (mut kept, mut dropped, mut peak) = (Vec::new(), Wide::ZERO, f64::NEG_INFINITY);
    while !waiting.is_empty() {
        let outlook = |patch| control.tick().map(|()| Outlook::new(patch, powers));
        let outlooks = waiting.iter().map(outlook).collect::<Result<Vec<_>>>()?;
        peak = outlooks.iter().fold(peak, |peak, outlook| peak.max(outlook.at_middle));
        let may_halve = kept.len() + waiting.len() < MOST_PATCHES;
        control.fits(2 * (kept.len() + waiting.len()) * waiting[0].bytes())?;
        for (patch, outlook) in std::mem::take(&mut waiting).into_iter().zip(outlooks) {
            if outlook.bound < peak + depth {
                dropped = dropped + patch.volume * Wide::exp(outlook.bound);
            } else if may_halve && outlook.steepness > MOST_STEEPNESS {
                waiting.extend(patch.halves(outlook.edge));
            } else {
                kept.push(patch);
            }
        }
    }
    Ok((kept, dropped))
}
