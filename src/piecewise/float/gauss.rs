//! Gauss-Legendre rules on [0, 1]. Their weights are positive, so they keep relative accuracy.

use std::borrow::Cow;
use std::f64::consts::PI;
use std::sync::{LazyLock, Mutex, OnceLock, PoisonError};

use smallvec::SmallVec;

use super::lanes::{LANES, Lanes, Simd};
use super::nodal::{Grid, UNIT};
use super::piece::Piece;
use crate::error::{Result, fail};
use crate::model::Map;
use crate::runtime::Control;

/// Rules of up to this many nodes are kept, in static memory so that unloading the library leaks nothing.
const KEPT: usize = 32;
const MOST_NODES: usize = 1 << 15;

/// The last coefficients of a rule are taken to fall on as they have so far, but by no more than this. A small rough
/// part may hide under a large smooth one.
const FASTEST_FALL: f64 = 1e-7;

/// What gives the last two Legendre coefficients from the masses at the nodes, and the two that are four degrees lower.
pub static LAST_COEFFICIENTS: LazyLock<[Lanes; 4]> = LazyLock::new(|| {
    let grid = Nodes::sixteen(Simd::new(false)).grid;
    let z = grid.t - grid.rest;
    let mut basis = [Lanes::splat(1.0); LANES];
    basis[1] = z;
    for degree in 1..LANES - 1 {
        let k = degree as f64;
        basis[degree + 1] = (z * basis[degree] * (2.0 * k + 1.0) - basis[degree - 1] * k) * (1.0 / (k + 1.0));
    }
    [LANES - 2, LANES - 1, LANES - 6, LANES - 5].map(|degree| basis[degree] * (2 * degree + 1) as f64)
});

/// What a rule misses, given the last coefficients of its masses and the sum of their magnitudes.
#[inline(always)]
pub fn missed(tail: f64, size: f64) -> f64 {
    if tail > 0.0 { tail * (tail / size).clamp(FASTEST_FALL, 1.0) } else { 0.0 }
}

#[derive(Clone, Copy, Default)]
pub struct Abscissa {
    pub t: f64,
    /// `1 - t`, with its own relative accuracy.
    pub rest: f64,
    pub weight: f64,
}

/// How many nodes integrate a polynomial of `degree` times a product of `steepness` linear factors, to rounding.
///
/// A product of n linear factors has features no narrower than a bell of width `1 / sqrt(n)`.
pub fn nodes_needed(degree: usize, linear_factors: usize, steepness: f64) -> usize {
    let exact = (degree + linear_factors) / 2 + 1;
    if linear_factors <= 8 { exact } else { exact.min(degree / 2 + 6 + (5.0 * steepness.sqrt()) as usize) }
}

/// For a rule of `n` nodes, bounds on the error in the mean of each Chebyshev polynomial over a span of length 1.
///
/// That error is `n!^4 / ((2n + 1) (2n)!^3)` times a value of derivative `2n`, which is largest at the ends.
static REMAINDERS: [Lanes; LANES / 2] = {
    let (mut remainders, mut n) = ([Lanes::splat(1.0); LANES / 2], 1);
    while n < LANES / 2 {
        let (m, mut k) = (n as f64, 0);
        let step = 2.0 * m * (2.0 * m - 1.0);
        let scale = m * m * m * m * (2.0 * m - 1.0) / ((2.0 * m + 1.0) * step * step * step);
        while k < LANES {
            let (square, i) = ((k * k) as f64, 2.0 * m - 2.0);
            let derivatives = (square - i * i) / (2.0 * i + 1.0) * (square - (i + 1.0) * (i + 1.0)) / (2.0 * i + 3.0);
            remainders[n].0[k] = (remainders[n - 1].0[k] * scale * derivatives).abs();
            k += 1;
        }
        n += 1;
    }
    remainders
};

/// How many nodes give the mean of a piece's polynomial over a share of its width, and a bound on what they leave.
#[inline(always)]
pub fn nodes_for_part(piece: &Piece, share: f64) -> (usize, f64) {
    let (exact, sizes, square) =
        (piece.polynomial().len().div_ceil(2).max(1), piece.coefficients.abs(), 4.0 * share * share);
    let mut power = square * square;
    // Fewer than three hardly ever suffice.
    for (count, remainders) in REMAINDERS.iter().enumerate().take(exact).skip(3) {
        power *= square;
        let remainder = (sizes * *remainders).sum() * power;
        if remainder <= UNIT / 4.0 {
            return (count, remainder);
        }
    }
    (exact, 0.0)
}

/// The large rules that a call has used, by their sizes. They are costly to compute.
type LargeRules = Mutex<Map<usize, Vec<Abscissa>>>;

/// A rule with at least `count` nodes. Above 32 nodes, their number is a multiple of 16.
pub fn rule(count: usize, control: &Control) -> Result<Cow<'static, [Abscissa]>> {
    tight_rule(if count <= KEPT { count } else { count.next_multiple_of(LANES.max(1 << (count.ilog2() - 2))) }, control)
}

/// A rule with `count` nodes. Above 32 nodes, their number is even.
pub fn tight_rule(count: usize, control: &Control) -> Result<Cow<'static, [Abscissa]>> {
    static SMALL: [OnceLock<[Abscissa; KEPT]>; KEPT] = [const { OnceLock::new() }; KEPT];
    if count <= KEPT {
        let rule = || std::array::from_fn(|i| if i < count { abscissa(count, i) } else { Abscissa::default() });
        return Ok(Cow::Borrowed(&SMALL[count - 1].get_or_init(rule)[..count]));
    }
    if count > MOST_NODES {
        fail!(Limit, "a polynomial's degree exceeds the limit of float mode");
    }
    let count = count.next_multiple_of(2);
    let known = || control.memo::<LargeRules>().lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(rule) = known().get(&count) {
        return Ok(Cow::Owned(rule.clone()));
    }
    let half = (0..count / 2).map(|i| control.tick().map(|()| abscissa(count, i))).collect::<Result<Vec<_>>>()?;
    let mirrored = half.iter().rev().map(|node| Abscissa { t: node.rest, rest: node.t, weight: node.weight });
    let rule: Vec<Abscissa> = half.iter().copied().chain(mirrored).collect();
    known().insert(count, rule.clone());
    Ok(Cow::Owned(rule))
}

/// Sixteen nodes of a rule.
#[derive(Clone, Copy)]
pub struct Nodes {
    pub grid: Grid,
    pub weights: Lanes,
}

impl Nodes {
    fn new(node: impl Fn(usize) -> Abscissa, simd: Simd) -> Self {
        let nodes: [Abscissa; LANES] = std::array::from_fn(node);
        let grid = Grid { t: Lanes::from_fn(|i| nodes[i].t), rest: Lanes::from_fn(|i| nodes[i].rest), simd };
        Self { grid, weights: Lanes::from_fn(|i| nodes[i].weight) }
    }

    /// A rule with at least `count` nodes, sixteen at a time.
    pub fn of_rule(count: usize, simd: Simd, control: &Control) -> Result<SmallVec<[Self; 1]>> {
        if count <= LANES {
            return Ok([Self::sixteen(simd)].into());
        }
        let rule = rule(count.next_multiple_of(LANES), control)?;
        Ok(rule.chunks_exact(LANES).map(|nodes| Self::new(|lane| nodes[lane], simd)).collect())
    }

    /// The whole rule of sixteen nodes.
    #[inline]
    pub fn sixteen(simd: Simd) -> Self {
        static RULE: OnceLock<Nodes> = OnceLock::new();
        let rule = RULE.get_or_init(|| Self::new(|lane| abscissa(LANES, lane), simd));
        Self { grid: Grid { simd, ..rule.grid }, ..*rule }
    }
}

/// Node `index` of `count`, by Newton's method in a recurrence on differences that stays accurate near the ends.
fn abscissa(count: usize, index: usize) -> Abscissa {
    let (n, near) = (count as f64, index.min(count - 1 - index));
    let angle = PI * (near as f64 + 0.75) / (n + 0.5);
    let mut t = libm::sin((angle + 0.125 / (n + 0.5).powi(2) / libm::tan(angle)) / 2.0).powi(2);
    let mut converged = false;
    loop {
        let (mut value, mut step) = (1.0, 0.0);
        for k in (0..count).map(|k| k as f64) {
            let inverse = 1.0 / (k + 1.0);
            step = k * inverse * step - (4.0 * k + 2.0) * inverse * t * value;
            value += step;
        }
        let slope = n * (step - 2.0 * t * value) / (2.0 * t * (1.0 - t));
        if converged {
            let weight = 1.0 / (t * (1.0 - t) * slope * slope);
            return if near == index {
                Abscissa { t, rest: 1.0 - t, weight }
            } else {
                Abscissa { t: 1.0 - t, rest: t, weight }
            };
        }
        converged = (value / slope).abs() * n < 1e-8 * t;
        t -= value / slope;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Options;

    #[test]
    fn a_remainder_is_the_error_for_the_first_power_that_a_rule_misses() {
        // `T_k` starts with `2^(k - 1) z^k`, and the mean of `z^k` over [0, 1] is `1 / (k + 1)`.
        let control = Control::new(&Options::new());
        for (count, remainders) in REMAINDERS.iter().enumerate().skip(1) {
            let degree = 2 * count as i32;
            let mean: f64 = rule(count, &control).unwrap().iter().map(|node| node.weight * node.t.powi(degree)).sum();
            let error = (1.0 / f64::from(degree + 1) - mean) * 2f64.powi(degree - 1);
            assert!((remainders.0[2 * count] / error - 1.0).abs() < 1e-6 && remainders.0[2 * count - 1] == 0.0);
        }
    }

    #[test]
    fn rules_integrate_powers_to_rounding() {
        let control = Control::new(&Options::new());
        for power in [0, 1, 7, 31, 63, 200, 5000, 100_000] {
            let rule = rule(nodes_needed(0, power, power as f64), &control).unwrap();
            let integral: f64 = rule.iter().map(|node| node.weight * (power as f64 * (-node.t).ln_1p()).exp()).sum();
            assert!((integral * (power + 1) as f64 - 1.0).abs() < 1e-14, "{power}: {integral}");
        }
    }
}
