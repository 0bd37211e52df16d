//! Integrates short functions against a long one, in time that grows with the logarithm of its length.
//!
//! Each node of a binary tree over the long function's pieces holds its first sixteen Chebyshev moments there. Those
//! give the integral against anything that one polynomial fits on the node's span.

use std::ops::Range;

use super::fit::Standard;
use super::gauss::{Nodes, nodes_needed};
use super::lanes::{LANES, Lanes};
use super::measure::Measure;
use super::nodal::{NodalValues, Ramp, UNIT};
use super::{Function, Point, chebyshev};
use crate::arithmetic::Wide;
use crate::error::Result;
use crate::runtime::Control;

/// A span with less than this share of the mass only adds to the error.
const NEGLIGIBLE: f64 = 1e-22;
/// A part of a piece is halved until it fits, or until one integral has taken this many halvings.
const MOST_HALVINGS: usize = 256;

/// What a span holds of the function, as shares of about its whole mass.
#[derive(Clone, Copy)]
struct Moments {
    chebyshev: Lanes,
    /// Bounds on the mass, and on its error.
    size: f64,
    noise: f64,
}

/// A function that is not negative, with the moments of its spans.
pub struct Profile {
    function: Function,
    /// The binary exponent of its mass.
    exponent: i64,
    /// Piece `i` is at `2 i`, and a longer span lies between its halves.
    nodes: Vec<Moments>,
}

/// The integrals of the function, and of its products with two ratios, over some spans.
#[derive(Default)]
struct Sums {
    mass: f64,
    values: [f64; 2],
    errors: [f64; 2],
    /// Bounds on the error of the mass, and on the mass that is left out.
    noise: f64,
    lost: f64,
    halvings: usize,
}

fn middle(pieces: &Range<usize>) -> usize {
    (pieces.start + pieces.end) / 2
}

fn place(pieces: &Range<usize>) -> usize {
    2 * middle(pieces) - usize::from(pieces.len() > 1)
}

fn halves(pieces: Range<usize>) -> [Range<usize>; 2] {
    [pieces.start..middle(&pieces), middle(&pieces)..pieces.end]
}

impl Profile {
    pub fn new(function: Function, control: &Control) -> Result<Self> {
        let (count, exponent) =
            (function.pieces.len(), Measure::new(&[(&function, None)], 0, control)?.size().exponent());
        control.hold(2 * count * size_of::<Moments>())?;
        let nodes = vec![Moments { chebyshev: Lanes::ZERO, size: 0.0, noise: 0.0 }; 2 * count];
        let (mut profile, mut pending) =
            (Self { function, exponent, nodes }, Vec::from_iter((count > 0).then_some(0..count)));
        while let Some(pieces) = pending.pop() {
            profile.nodes[place(&pieces)] = profile.moments(profile.span(&pieces), control)?;
            pending.extend((pieces.len() > 1).then(|| halves(pieces)).into_iter().flatten());
        }
        Ok(profile)
    }

    fn span(&self, pieces: &Range<usize>) -> [Point; 2] {
        [pieces.start, pieces.end].map(|index| self.function.breakpoints[index])
    }

    fn moments(&self, span: [Point; 2], control: &Control) -> Result<Moments> {
        let (simd, scale) = (Standard::of(control).grid.simd, 2.0 / span[1].beyond(&span[0]).0);
        let (mut sums, mut size, mut noise, mut count) = ([Lanes::ZERO; LANES], Lanes::ZERO, Lanes::ZERO, 0.0f64);
        for (index, ends) in self.function.overlaps(span) {
            control.tick()?;
            let (piece, ends) = (&self.function.pieces[index], ends.each_ref());
            let needed = nodes_needed(piece.degree() + LANES - 1, piece.order(), piece.order() as f64);
            for nodes in Nodes::of_rule(needed, simd, control)? {
                let masses = nodes.masses(ends, |grid| Ok(self.function.nodal(index, ends, grid)))?;
                let shift = Wide::two_to(masses.exponent - self.exponent);
                let z = Ramp::between([&span[0]; 2], ends).times(scale).at(&nodes.grid) - 1.0;
                let (mut current, mut previous) = (masses.values * shift, masses.values * shift * z);
                (size, noise, count) = (size + current.abs(), noise + masses.noise * shift, count + 1.0);
                for sum in &mut sums {
                    *sum = *sum + current;
                    (current, previous) = ((z + z) * current - previous, current);
                }
            }
        }
        let noise = noise.sum() + size.sum() * UNIT * (4.0 + count.sqrt());
        Ok(Moments { chebyshev: Lanes::from_fn(|k| sums[k].sum()), size: size.sum() + noise, noise })
    }

    /// The means under this function of two others over a `divisor`, each with a bound on its error.
    ///
    /// The ratios must not exceed `bounds`. The relative errors of the four functions are left to the caller.
    pub fn mean_ratios(
        &self,
        divisor: &Function,
        dividends: [&Function; 2],
        bounds: [f64; 2],
        control: &Control,
    ) -> Result<[(f64, f64); 2]> {
        let mut sums = Sums::default();
        for (below, span) in self.function.hull().into_iter().flat_map(|hull| divisor.overlaps(hull)) {
            for (first, span) in dividends[0].overlaps(span) {
                for (second, span) in dividends[1].overlaps(span) {
                    let pieces = [(divisor, below), (dividends[0], first), (dividends[1], second)];
                    self.add_span(span, pieces, &mut sums, control)?;
                }
            }
        }
        let mean = |k: usize| {
            let mean = sums.values[k] / sums.mass;
            (mean, (sums.errors[k] + sums.noise * mean.abs() + 2.0 * sums.lost * bounds[k]) / sums.mass.abs())
        };
        Ok([0, 1].map(mean))
    }

    /// Adds the integrals over a span on which the divisor and the dividends are one piece each.
    fn add_span(
        &self,
        [low, high]: [Point; 2],
        ratios: [(&Function, usize); 3],
        sums: &mut Sums,
        control: &Control,
    ) -> Result<()> {
        let standard = Standard::of(control);
        let (mut pending, mut parts) = (vec![0..self.function.pieces.len(); 1], Vec::new());
        while let Some(pieces) = pending.pop() {
            control.tick()?;
            let ([start, end], moments) = (self.span(&pieces), &self.nodes[place(&pieces)]);
            if end.beyond(&low).0 <= 0.0 || high.beyond(&start).0 <= 0.0 {
                continue;
            }
            let is_within = start.beyond(&low).0 >= 0.0 && high.beyond(&end).0 >= 0.0;
            if moments.size <= NEGLIGIBLE {
                sums.lost += moments.size;
            } else if !(is_within && sums.add([start, end], moments, ratios, &standard)) {
                match pieces.len() {
                    1 => parts.extend(self.function.overlap_with(pieces.start, [low, high])),
                    _ => pending.extend(halves(pieces)),
                }
            }
        }
        while let Some(span) = parts.pop() {
            let moments = self.moments(span, control)?;
            if moments.size > NEGLIGIBLE && sums.add(span, &moments, ratios, &standard) {
                continue;
            }
            match span[0].middle(&span[1]).filter(|_| moments.size > NEGLIGIBLE && sums.halvings < MOST_HALVINGS) {
                Some(middle) => {
                    parts.extend([[span[0], middle], [middle, span[1]]]);
                    sums.halvings += 1;
                }
                None => sums.lost += moments.size,
            }
        }
        Ok(())
    }
}

impl Sums {
    /// Adds a span, unless no polynomial fits a ratio there.
    fn add(
        &mut self,
        span: [Point; 2],
        moments: &Moments,
        ratios: [(&Function, usize); 3],
        standard: &Standard,
    ) -> bool {
        let [divisor, first, second] =
            ratios.map(|(function, piece)| function.nodal(piece, span.each_ref(), &standard.grid));
        let (Some(first), Some(second)) = (fitted(first, &divisor, standard), fitted(second, &divisor, standard))
        else {
            return false;
        };
        for (k, (coefficients, error)) in [first, second].into_iter().enumerate() {
            self.values[k] += (coefficients * moments.chebyshev).sum();
            self.errors[k] += error * moments.size + coefficients.abs().sum() * moments.noise;
        }
        self.noise += moments.noise;
        self.mass += moments.chebyshev.0[0];
        true
    }
}

/// The Chebyshev coefficients of a ratio and a bound on their error, if they converge.
fn fitted(dividend: NodalValues, divisor: &NodalValues, standard: &Standard) -> Option<(Lanes, f64)> {
    let has_pole = (0..2).any(|end| dividend.orders[end] < divisor.orders[end]);
    if has_pole || !(divisor.values - divisor.noise * 2.0).0.iter().all(|&margin| margin > 0.0) {
        return None;
    }
    let dividend = dividend.with_orders(divisor.orders, &standard.grid);
    let inverse = divisor.values.map(|value| Wide::two_to(dividend.exponent - divisor.exponent) / value);
    let values = dividend.values * inverse;
    let noise = (dividend.noise * inverse
        + values.abs() * divisor.noise.zip(divisor.values, |noise, value| noise / value))
    .max();
    let coefficients = chebyshev::interpolate(values);
    let tail = coefficients.0[LANES - 2].abs() + coefficients.0[LANES - 1].abs();
    // Interpolation about doubles the noise, and the moment of degree k magnifies a rounding of its argument by k^2.
    let rounding = UNIT * (coefficients.abs() * Lanes::from_fn(|k| (8 + k * k) as f64)).sum();
    (tail <= standard.error * values.abs().max() + noise)
        .then_some((coefficients, 2.0 * (tail + 2.0 * noise) + rounding))
}
