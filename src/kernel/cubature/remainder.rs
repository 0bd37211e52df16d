//! Bounds the error of a product of Gauss rules on a patch, from the integrand's factors alone.
//!
//! Along one dimension, let a polynomial stay below `M` on the ellipse whose foci are the ends, and whose half axes are
//! `cosh u` and `sinh u` half lengths. Then a rule of `n` nodes misses its mean by at most
//! `32/15 M exp(-2 n u) / (1 - exp(-2 u))` (Trefethen, "Is Gauss quadrature better than Clenshaw-Curtis?"). The errors of
//! the dimensions add up. So this file bounds the product on the patch, and how much it grows towards each ellipse.
//!
//! On the ellipse, `|t| + |1 - t|` is `cosh u`. So a form that keeps its sign, and whose range is the share `r` of its
//! size, exceeds its value at some real point by at most the factor `1 + r (cosh u - 1)`, and that point is the same for
//! all forms. Around a sharp peak the forms change little and their slopes cancel, which a second bound uses.

use super::lattice::Patch;
use super::products::{Polynomials, Powers};
use crate::arithmetic::Wide;

/// The climb to a summit ends after so many steps, or once the logarithm can rise by no more than `NEAR`. Either only
/// makes the bound looser.
const MOST_STEPS: usize = 64;
const NEAR: f64 = 1.0;

/// A base of a product, on a patch.
struct Base {
    exponent: f64,
    /// Its number among the forms, if it is one that keeps its sign.
    form: Option<usize>,
    /// Bounds on its magnitude.
    least: f64,
    most: f64,
    degree: f64,
    /// The share `r` by which each of its linear factors grows.
    share: f64,
}

impl Base {
    fn new(patch: &Patch, polynomials: &Polynomials, (number, exponent): (usize, u32)) -> Self {
        let exponent = f64::from(exponent);
        let Some(polynomial) = number.checked_sub(patch.corners[0].len()).map(|index| &polynomials[index]) else {
            let (low, high) = patch.extremes(|corner| corner[number]);
            let most = high.max(-low).max(f64::MIN_POSITIVE);
            let form = ((low >= 0.0) != (high <= 0.0)).then_some(number);
            let share = (high - low) / most / if form.is_some() { 1.0 } else { 2.0 };
            return Self { exponent, form, least: low.max(-high).max(0.0), most, degree: 1.0, share };
        };
        let mut base = Self { exponent, form: None, least: 0.0, most: f64::MIN_POSITIVE, degree: 1.0, share: 0.0 };
        for (coefficient, monomial) in polynomial {
            let mut size = coefficient.abs();
            for (form, &power) in monomial.exponents().iter().enumerate().filter(|(_, power)| **power > 0) {
                let (low, high) = patch.extremes(|corner| corner[form]);
                size *= high.max(-low).powi(power as i32);
                base.share = base.share.max((high - low) / 2.0 / high.max(-low));
            }
            base.most += size;
            base.degree = base.degree.max(monomial.degree().into());
        }
        base
    }

    /// Its number among the forms, if it is one that changes by less than half.
    fn level_form(&self) -> Option<usize> {
        self.form.filter(|_| self.share < 0.5)
    }
}

/// The highest point of a product on a patch, as far as it has been found.
pub struct Summit {
    bases: Vec<Base>,
    /// The forms' values there.
    point: Vec<f64>,
    /// A bound on the logarithm of the product's magnitude, on the whole patch.
    pub bound: f64,
}

impl Summit {
    /// Climbs by Frank and Wolfe's method. The logarithm of the forms that keep their signs is concave, so its tangent
    /// plane at any point bounds it. The other bases count with their largest magnitudes.
    pub fn new(patch: &Patch, polynomials: &Polynomials, powers: &Powers) -> Self {
        let bases: Vec<Base> = powers.iter().map(|&power| Base::new(patch, polynomials, power)).collect();
        let forms = || bases.iter().filter_map(|base| Some((base.form?, base.exponent)));
        let mut point = patch.middle();
        let mut best = (f64::INFINITY, point.clone());
        for _ in 0..MOST_STEPS {
            let rise = |corner: &[f64]| forms().map(|(form, n)| n * (corner[form] / point[form] - 1.0)).sum::<f64>();
            let rises = patch.corners.iter().map(|corner| (rise(corner), corner));
            let (rise, corner) = rises.max_by(|a, b| a.0.total_cmp(&b.0)).expect("a patch has corners");
            let logarithm =
                |base: &Base| base.exponent * libm::log(base.form.map_or(base.most, |form| point[form].abs()));
            let bound = bases.iter().map(logarithm).sum::<f64>() + rise;
            if bound < best.0 {
                best = (bound, point.clone());
            }
            if rise <= NEAR {
                break;
            }
            // Newton's step, damped so that no form reaches 0.
            let changes = || forms().map(|(form, n)| (n, corner[form] / point[form] - 1.0));
            let bend: f64 = changes().map(|(n, change)| n * change * change).sum();
            let steepest = changes().map(|(_, change)| change.abs()).fold(0.0, f64::max);
            let step = (rise / (bend + rise * steepest)).min(1.0);
            point.iter_mut().zip(corner).for_each(|(value, target)| *value += step * (target - *value));
        }
        Self { bases, point: best.1, bound: best.0 }
    }
}

/// What bounds the error of a rule of any order, for one product on one patch.
pub struct Remainder {
    summit: f64,
    /// Some values of `u`, each with the logarithm of all else that the bound holds, but for the order.
    ellipses: Vec<(f64, f64)>,
    /// The order from which the rule is exact.
    exact: usize,
}

impl Remainder {
    pub fn new(patch: &Patch, polynomials: &Polynomials, powers: &Powers) -> Self {
        let Summit { bases, point, bound } = Summit::new(patch, polynomials, powers);
        let degree: f64 = bases.iter().map(|base| base.exponent * base.degree).sum();
        // The greatest sums along any dimension: of all shares, of those of the bases that are not level, and of the
        // slopes and bends of the level ones.
        let mut sums = [0.0f64; 4];
        for [from, to] in patch.edges().map(|edge| edge.map(|corner| &patch.corners[corner])) {
            let [mut all, mut steep, mut slope, mut bend] = [0.0; 4];
            for base in &bases {
                // A line through a box is parallel to an edge, but one through a simplex may have any direction.
                let change = base.form.filter(|_| patch.is_box).map(|form| (to[form] - from[form]).abs());
                let share = change.map_or(base.share, |change| change / (base.least + change).max(f64::MIN_POSITIVE));
                all += base.exponent * base.degree * share;
                match base.level_form() {
                    Some(form) => {
                        slope += base.exponent * (to[form] - from[form]) / 2.0 / point[form];
                        bend += base.exponent * ((to[form] - from[form]) / 2.0 / base.least).powi(2);
                    }
                    None => steep += base.exponent * base.degree * share,
                }
            }
            sums.iter_mut().zip([all, steep, f64::abs(slope), bend]).for_each(|(most, sum)| *most = most.max(sum));
        }
        let [all, steep, slope, bend] = sums;
        let dimension = patch.dimension() as f64;
        let ellipse = |step: i32| {
            let u = 8.0 * 0.8f64.powi(step);
            let excess = 2.0 * libm::sinh(u / 2.0).powi(2);
            // By Jensen's inequality, the factors grow most if all have the mean share.
            let growth = |shares: f64| degree * libm::log1p(excess * shares / degree.max(1.0));
            let level = slope * libm::sinh(u) * libm::tanh(u)
                + bend / 2.0 * (libm::sinh(u) / (1.0 - excess / 2.0).max(0.0)).powi(2);
            let jacobian =
                if patch.is_box { 0.0 } else { libm::log(dimension) + (dimension - 1.0) * libm::log1p(excess / 2.0) };
            let constant = libm::log(32.0 / 15.0 * dimension / -libm::expm1(-2.0 * u));
            (u, growth(all).min(growth(steep) + level) + jacobian + constant)
        };
        Self { summit: bound, ellipses: (0..40).map(ellipse).collect(), exact: patch.exact_order(degree as usize) }
    }

    /// A bound on the magnitude of the product.
    pub fn summit(&self) -> Wide {
        Wide::exp(self.summit)
    }

    /// A bound on the error of the mean by a rule of this order.
    pub fn error(&self, order: usize) -> Wide {
        let logarithms = self.ellipses.iter().map(|(u, rest)| rest - 2.0 * order as f64 * u);
        if order >= self.exact { Wide::ZERO } else { Wide::exp(self.summit + logarithms.fold(f64::INFINITY, f64::min)) }
    }

    /// The least order whose error is within a bound.
    pub fn order(&self, error: Wide) -> usize {
        let orders = self.ellipses.iter().map(|(u, rest)| (self.summit + rest - error.ln_abs()) / (2.0 * u));
        orders.fold(self.exact as f64, f64::min).ceil() as usize
    }
}
