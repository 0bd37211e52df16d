//! The same integral under normal and exponential weights, where bounds cost next to nothing and plain doubles hold the sum.

use super::{PANEL_SHARE, Quadrature, Start};
use crate::arithmetic::{Double, Wide};
use crate::piecewise::float::Estimate;
use crate::piecewise::float::gauss::{LAST_COEFFICIENTS, missed};
use crate::piecewise::float::lanes::{LANES, Lanes};
use crate::piecewise::float::nodal::UNIT;
use crate::piecewise::float::smooth::{Bell, Need};
use smallvec::SmallVec;

/// A panel is tried once it is at most six deviations wide, or eighteen times the mean of an exponential.
const WIDEST: f64 = 18.0;
/// Across so few pieces, each of which a polynomial has resolved, no rough part can hide. The coefficients of a product
/// with a bell then fall ever faster, so their last rate is carried on for the sixteen degrees that the rule is exact for.
const FEW_PIECES: usize = 8;
/// Further out than this fall, values would underflow.
const MOST_FALL: f64 = 600.0;
/// With more visits than this, a pole or a needle of the function calls for the search that takes the best panel first.
const MOST_VISITS: usize = 400;

impl Quadrature<'_> {
    /// What [`Self::integrate`] gives, or `None` where that must be asked.
    pub fn integrate_bells(&mut self, starts: &[Start], bells: &[Bell], at: Double, need: Need) -> Option<Estimate> {
        let mut placed = SmallVec::<[_; 4]>::new();
        for bell in bells {
            placed.push((bell, bell.peak(at)?));
        }
        let simd = self.nodes.grid.simd;
        simd.run(
            #[inline(always)]
            || self.descend(starts, &placed, need.least, self.allowed.max(need.slack * PANEL_SHARE)),
        )
    }

    /// How far a panel starts beyond the peak.
    #[inline(always)]
    fn start_of(&self, panel: usize, peak: Double) -> f64 {
        let low = self.panels[panel].ends[0].to_double();
        (low.high - peak.high) + (low.low - peak.low)
    }

    /// A bound on the logarithm of a panel's integral, the panel, and its weight.
    #[inline(always)]
    fn bounded(&self, panel: usize, weight: usize, bells: &[(&Bell, Double)]) -> (f64, usize, usize) {
        let (own, (bell, peak)) = (&self.panels[panel], bells[weight]);
        (own.log_mass + bell.log_scale - bell.fall(self.start_of(panel, peak), own.width), panel, weight)
    }

    /// Goes depth first, into the half that may hold more. So the first panel tells about how large the integral is.
    #[inline(always)]
    fn descend(&mut self, starts: &[Start], bells: &[(&Bell, Double)], floor: f64, allowed: f64) -> Option<Estimate> {
        use std::f64::consts::{LN_2, LOG2_E};
        self.stack.clear();
        let mut best = (f64::NEG_INFINITY, 0);
        for start in starts.iter().filter(|start| start.bound > f64::NEG_INFINITY) {
            let entry = self.bounded(start.panel, start.weight, bells);
            best = if entry.0 > best.0 { (entry.0, self.stack.len()) } else { best };
            self.stack.push(entry);
        }
        if !(-1e9..1e9).contains(&best.0) {
            return None;
        }
        let last = self.stack.len() - 1;
        self.stack.swap(best.1, last);
        // Sums are in units of 2^exponent, and `power` is a power of two above a logarithm.
        let exponent = (best.0 * LOG2_E) as i64;
        let power = |logarithm: f64| Wide::two_to(((logarithm * LOG2_E).max(-1e15) as i64 + 1 - exponent).max(-1000));
        let (mut values, mut noise, mut size, mut error) = (Lanes::ZERO, Lanes::ZERO, 0.0, 0.0);
        let (mut negligible, lost) = (floor, power(floor) / allowed);
        let (mut visits, mut is_negative, coefficients) = (0, false, &*LAST_COEFFICIENTS);
        while let Some((bound, panel, weight)) = self.stack.pop() {
            if bound <= negligible {
                error += power(bound);
                continue;
            }
            let (bell, peak) = bells[weight];
            let (start, width) = (self.start_of(panel, peak), self.panels[panel].width);
            visits += 1;
            let most = power(bound);
            if (bell.steepness * width + bell.rate.abs()) * width <= WIDEST
                && self.panels[panel].may_do((size + lost) / most, allowed)
            {
                if bell.fall(start, width).abs() > MOST_FALL {
                    return None;
                }
                let distances = self.nodes.grid.t * width + start;
                let exponents = distances * (distances * -bell.steepness - bell.rate);
                let masses = self.masses(panel);
                let weights = exponents.exp()
                    * (bell.scale.mantissa() * Wide::two_to(masses.exponent + bell.scale.exponent() - exponent));
                let (product, own_noise) = (masses.values * weights, masses.noise * weights);
                let (clear, quiet) = (product.abs().sum(), own_noise.sum());
                let tail = (product * coefficients[0]).sum().abs() + (product * coefficients[1]).sum().abs();
                let (mut missed, own_size) = (missed(tail, clear), clear + quiet);
                if missed > own_size * allowed / 64.0 && self.panels[panel].pieces <= FEW_PIECES {
                    let earlier = (product * coefficients[2]).sum().abs() + (product * coefficients[3]).sum().abs();
                    missed = missed.min(tail * (tail / earlier).min(1.0).powi(4));
                }
                let missed = missed.max(self.panels[panel].roughness * clear);
                self.panels[panel].missed = if missed > quiet { [missed / own_size, missed / most] } else { [0.0; 2] };
                let is_resolved = tail <= clear / 4.0 + quiet || self.runs.order(self.panels[panel].run) <= LANES;
                if is_resolved && (missed <= (own_size + size + lost) * allowed || missed <= quiet) {
                    values = values + product;
                    noise = noise
                        + own_noise
                        + product.abs() * (exponents.abs() * bell.noise + (bell.scale_error + 4.0 * UNIT));
                    is_negative |= product.is_below_somewhere(own_noise * -4.0);
                    error += missed;
                    size += own_size;
                    negligible = floor.max((Wide::from(size * allowed / 4.0).exponent() + exponent) as f64 * LN_2);
                    continue;
                }
            }
            let [low, high] = self.halves(panel).filter(|_| visits < MOST_VISITS)?;
            let [low, high] = [self.bounded(low, weight, bells), self.bounded(high, weight, bells)];
            let (worse, better) = if low.0 < high.0 { (low, high) } else { (high, low) };
            self.stack.push(worse);
            self.stack.push(better);
        }
        error += noise.sum();
        // A sum far below its bound may have lost its digits to underflow.
        if !(error.is_finite() && size + error > 1e-200) {
            return None;
        }
        let [value, error] = [values.sum(), error].map(|sum| Wide::new(sum, exponent));
        let mut sum = Estimate { value, error, ..Estimate::ZERO };
        sum.marks.negative = is_negative;
        Some(sum)
    }
}
