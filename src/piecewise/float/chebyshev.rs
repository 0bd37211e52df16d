//! Polynomials on [0, 1] as sixteen coefficients of `T_k(2t - 1)`.

use std::f64::consts::PI;
use std::sync::LazyLock;

use super::lanes::{LANES, Lanes, Simd};

const DEGREE: usize = LANES - 1;

/// A linear map of lanes, by columns.
type Matrix = [Lanes; LANES];

#[repr(C, align(64))]
pub struct Tables {
    /// The interpolation nodes, from 0 to 1 with both ends.
    pub nodes: Lanes,
    /// One minus each node.
    pub rests: Lanes,
    /// The integral of each basis polynomial.
    pub integrals: Lanes,
    interpolation: Matrix,
    /// [`running_mean`] of order 0, from each end.
    means: [Matrix; 2],
}

pub static TABLES: LazyLock<Tables> = LazyLock::new(|| {
    let node = |j: usize| if j == DEGREE { 1.0 } else { libm::sin(PI * j as f64 / (2 * DEGREE) as f64).powi(2) };
    let halved_at_ends = |i: usize| if i == 0 || i == DEGREE { 0.5 } else { 1.0 };
    let interpolation = std::array::from_fn(|j| {
        Lanes::from_fn(|k| {
            let turn = k * (DEGREE - j) % (2 * DEGREE);
            let cosine =
                libm::sin(PI * (DEGREE as f64 - 2.0 * turn.min(2 * DEGREE - turn) as f64) / (2 * DEGREE) as f64);
            cosine * halved_at_ends(j) * halved_at_ends(k) * 2.0 / DEGREE as f64
        })
    });
    let mean: Matrix = std::array::from_fn(|k| solve_dilation(Lanes::from_fn(|i| f64::from(i == k)), LANES, 0));
    Tables {
        nodes: Lanes::from_fn(node),
        rests: Lanes::from_fn(|j| node(DEGREE - j)),
        integrals: Lanes::from_fn(|k| if k % 2 == 0 { 1.0 / (1.0 - (k * k) as f64) } else { 0.0 }),
        means: [mean, std::array::from_fn(|k| mirrored(mean[k]) * if k % 2 == 0 { 1.0 } else { -1.0 })],
        interpolation,
    }
});

/// The product with a vector that is 0 beyond so many pairs of lanes.
#[inline(always)]
fn apply<const PAIRS: usize>(matrix: &Matrix, vector: &Lanes) -> Lanes {
    let (mut even, mut odd) = (Lanes::ZERO, Lanes::ZERO);
    for pair in (0..PAIRS).rev() {
        even = even + matrix[2 * pair] * vector.0[2 * pair];
        odd = odd + matrix[2 * pair + 1] * vector.0[2 * pair + 1];
    }
    even + odd
}

/// The coefficients of the polynomial with these values at the nodes. A constant comes out exactly.
#[inline(always)]
pub fn interpolate(values: Lanes) -> Lanes {
    let level = values.stored().0[LANES / 2];
    let first = const { Lanes::only_first(1.0) }.stored();
    apply::<8>(&TABLES.interpolation, &(values - level).stored()) + first * level
}

/// The values at `z = 2t - 1` of a polynomial whose coefficients are 0 from `length` on.
#[inline(never)]
pub fn evaluate(coefficients: &Lanes, length: usize, z: &Lanes, simd: Simd) -> Lanes {
    let c = &coefficients.0;
    simd.run(
        #[inline(always)]
        move || match length.div_ceil(2) {
            0 | 1 => *z * c[1] + c[0],
            2 => clenshaw::<2>(c, z),
            3 => clenshaw::<3>(c, z),
            4 => clenshaw::<4>(c, z),
            5 => clenshaw::<5>(c, z),
            6 => clenshaw::<6>(c, z),
            7 => clenshaw::<7>(c, z),
            _ => clenshaw::<8>(c, z),
        },
    )
}

/// Sums the even and the odd terms side by side, which halves the chain of dependent operations.
#[inline(always)]
fn clenshaw<const PAIRS: usize>(c: &[f64; LANES], z: &Lanes) -> Lanes {
    z.map(
        #[inline(always)]
        |z| {
            let step = z * z * 4.0 - 2.0;
            let (mut even, mut odd) = ([c[2 * PAIRS - 2], 0.0], [c[2 * PAIRS - 1], 0.0]);
            for pair in (1..PAIRS - 1).rev() {
                even = [step * even[0] + (c[2 * pair] - even[1]), even[0]];
                odd = [step * odd[0] + (c[2 * pair + 1] - odd[1]), odd[0]];
            }
            (step * 0.5 * even[0] - even[1]) + z * (((step - 1.0) * odd[0] - odd[1]) + c[1]) + c[0]
        },
    )
}

/// The coefficients of `g(1 - t)`.
#[inline(always)]
pub fn mirrored(coefficients: Lanes) -> Lanes {
    coefficients * Lanes::from_fn(|k| if k % 2 == 0 { 1.0 } else { -1.0 })
}

/// The coefficients of `t g'(t)`.
///
/// With `z = 2t - 1`, `t d/dt` is `(1 + z) d/dz`, and `(1 + z) T_k' = k (T_0 + 2 T_1 + ... + 2 T_(k-1) + T_k)`.
pub fn dilated(g: Lanes) -> Lanes {
    let above = |k: usize| (k + 1..LANES).map(|i| i as f64 * g.0[i]).sum::<f64>();
    Lanes::from_fn(|k| k as f64 * g.0[k] + if k == 0 { above(k) } else { 2.0 * above(k) })
}

/// The polynomial `h` with `d^(order + 1) h` equal to the integral of `d^order g` from the end `from` (0 or 1), where
/// `d` is the distance from that end.
#[inline(never)]
pub fn running_mean(g: &Lanes, length: usize, from: usize, order: u32, simd: Simd) -> Lanes {
    if order == 0 {
        let matrix = &TABLES.means[from];
        return simd.run(
            #[inline(always)]
            move || match length {
                0..=4 => apply::<2>(matrix, g),
                5..=8 => apply::<4>(matrix, g),
                9..=12 => apply::<6>(matrix, g),
                _ => apply::<8>(matrix, g),
            },
        );
    }
    let flip = |coefficients| if from == 0 { coefficients } else { mirrored(coefficients) };
    flip(solve_dilation(flip(*g), length, order))
}

/// Solves `(order + 1) h + t h' = g`.
fn solve_dilation(g: Lanes, length: usize, order: u32) -> Lanes {
    let (mut h, mut above) = (Lanes::ZERO, 0.0);
    for k in (0..length.min(LANES)).rev() {
        let inverse = 1.0 / (f64::from(order) + 1.0 + k as f64);
        h.0[k] = (g.0[k] - if k == 0 { above } else { 2.0 * above }) * inverse;
        above += k as f64 * h.0[k];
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
