//! Polynomials on [0, 1] as sixteen coefficients of `T_k(2t - 1)`.

use std::f64::consts::PI;
use std::sync::LazyLock;

use super::lanes::{LANES, Lanes};

const DEGREE: usize = LANES - 1;

/// A linear map of lanes, by columns.
type Matrix = [Lanes; LANES];

pub struct Tables {
    /// The interpolation nodes, from 0 to 1 with both ends.
    pub nodes: Lanes,
    /// One minus each node.
    pub rests: Lanes,
    /// The integral of each basis polynomial.
    pub integrals: Lanes,
    interpolation: Matrix,
    /// The map from `g` to `t g'`, which is triangular with `k` on the diagonal.
    dilation: Matrix,
    /// [`running_mean`] of order 0.
    mean: Matrix,
}

pub static TABLES: LazyLock<Tables> = LazyLock::new(|| {
    let node = |j: usize| if j == DEGREE { 1.0 } else { (PI * j as f64 / (2 * DEGREE) as f64).sin().powi(2) };
    let halved_at_ends = |i: usize| if i == 0 || i == DEGREE { 0.5 } else { 1.0 };
    let interpolation = std::array::from_fn(|j| {
        Lanes::from_fn(|k| {
            let turn = k * (DEGREE - j) % (2 * DEGREE);
            let cosine = (PI * (DEGREE as f64 - 2.0 * turn.min(2 * DEGREE - turn) as f64) / (2 * DEGREE) as f64).sin();
            cosine * halved_at_ends(j) * halved_at_ends(k) * 2.0 / DEGREE as f64
        })
    });
    // With z = 2t - 1, t d/dt is (1 + z) d/dz, and (1 + z) T_k' = k (T_0 + 2 T_1 + ... + 2 T_(k-1) + T_k).
    let entry = |k: usize, i: usize| {
        if i > k {
            0
        } else if i == 0 || i == k {
            k
        } else {
            2 * k
        }
    };
    let dilation = std::array::from_fn(|k| Lanes::from_fn(|i| entry(k, i) as f64));
    Tables {
        nodes: Lanes::from_fn(node),
        rests: Lanes::from_fn(|j| node(DEGREE - j)),
        integrals: Lanes::from_fn(|k| if k % 2 == 0 { 1.0 / (1.0 - (k * k) as f64) } else { 0.0 }),
        mean: std::array::from_fn(|k| solve_dilation(&dilation, Lanes::from_fn(|i| f64::from(i == k)), 0)),
        interpolation,
        dilation,
    }
});

#[inline(always)]
fn apply(matrix: &Matrix, vector: Lanes) -> Lanes {
    let (mut even, mut odd) = (Lanes::ZERO, Lanes::ZERO);
    for pair in (0..LANES / 2).rev() {
        even = even + matrix[2 * pair] * vector.0[2 * pair];
        odd = odd + matrix[2 * pair + 1] * vector.0[2 * pair + 1];
    }
    even + odd
}

/// The coefficients of the polynomial with these values at the nodes. A constant comes out exactly.
#[inline(always)]
pub fn interpolate(values: Lanes) -> Lanes {
    let level = values.0[LANES / 2];
    let mut coefficients = apply(&TABLES.interpolation, values - level);
    coefficients.0[0] += level;
    coefficients
}

/// The values at `z = 2t - 1`.
#[inline(always)]
pub fn evaluate(coefficients: &[f64], z: Lanes) -> Lanes {
    let Some((first, rest)) = coefficients.split_first() else { return Lanes::ZERO };
    let (twice, mut next, mut after) = (z + z, Lanes::ZERO, Lanes::ZERO);
    for &coefficient in rest.iter().rev() {
        (next, after) = (twice * next + (Lanes::splat(coefficient) - after), next);
    }
    (z * next - after) + *first
}

/// The coefficients of `g(1 - t)`.
#[inline(always)]
pub fn mirrored(coefficients: Lanes) -> Lanes {
    coefficients * Lanes::from_fn(|k| if k % 2 == 0 { 1.0 } else { -1.0 })
}

/// The coefficients of `t g'(t)`.
pub fn dilated(g: Lanes) -> Lanes {
    apply(&TABLES.dilation, g)
}

/// The polynomial `h` with `t^(order + 1) h(t)` equal to the integral of `s^order g(s)` from 0 to `t`.
#[inline(always)]
pub fn running_mean(g: Lanes, order: u32) -> Lanes {
    if order == 0 { apply(&TABLES.mean, g) } else { solve_dilation(&TABLES.dilation, g, order) }
}

/// Solves `(order + 1) h + t h' = g`.
#[inline(always)]
fn solve_dilation(dilation: &Matrix, mut g: Lanes, order: u32) -> Lanes {
    let mut h = Lanes::ZERO;
    for k in (0..LANES).rev() {
        h.0[k] = g.0[k] / (f64::from(order) + 1.0 + k as f64);
        g = g - dilation[k] * h.0[k];
    }
    h
}

/// The coefficients of each basis polynomial in powers of `t`.
pub fn in_powers() -> [[i64; LANES]; LANES] {
    let mut rows = [[0; LANES]; LANES];
    (rows[0][0], rows[1][0], rows[1][1]) = (1, -1, 2);
    for k in 2..LANES {
        rows[k] = std::array::from_fn(
            |i| if i > 0 { 4 * rows[k - 1][i - 1] } else { 0 } - 2 * rows[k - 1][i] - rows[k - 2][i],
        );
    }
    rows
}
