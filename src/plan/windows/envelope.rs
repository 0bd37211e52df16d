//! How far a bound on a function of one real lets its mass reach.

use std::collections::BinaryHeap;

use crate::arithmetic::{Priority, Wide};
use crate::error::Result;
use crate::runtime::Control;

/// No window reaches further than 2 to this power, whose square is still a double.
pub const FARTHEST: u32 = 480;
/// The most intervals that are tried in the search for the peak, and for each end. Geometric halving finds the scale in
/// ten, and the place in fifty.
const MOST_TRIES: usize = 400;
/// The peak is known well enough once no interval may exceed it by more powers of e.
const NEAR_PEAK: f64 = 2.0;
/// A tail that has fallen by this many powers of e at the farthest end is slow, but it falls.
const SLOW_FALL: f64 = 16.0;
/// An end is known well enough within this share of its distance from the centre.
const NEAR_END: f64 = 1.0 / 256.0;
/// An end may lie deeper than asked for by this factor.
const OVERSHOOT: f64 = 1.1;

#[derive(Clone)]
pub struct Envelope {
    /// About where the mass is greatest.
    pub centre: f64,
    pub ends: [f64; 2],
    /// How far from the centre the nearer open end lies.
    pub spread: f64,
    /// Whether the bound fails to fall far enough towards each end.
    pub is_unconfined: [bool; 2],
}

/// A point that halves an interval, by orders of magnitude of its distance from `anchor` where it spans many.
fn middle([low, high]: [f64; 2], anchor: f64) -> Option<f64> {
    let (direction, near, far) =
        if low >= anchor { (1.0, low - anchor, high - anchor) } else { (-1.0, anchor - high, anchor - low) };
    let unit = (anchor.abs() * 1e-9).max(1.0);
    let distance = match near {
        ..0.0 => 0.0,
        0.0 if far > 2.0 * unit => unit,
        0.0 => (far * (far / unit).min(1.0 / 16.0)).max(anchor.abs() * 1e-15),
        _ if far > 4.0 * near => near.sqrt() * far.sqrt(),
        _ => near / 2.0 + far / 2.0,
    };
    let middle = anchor + direction * distance;
    [middle, low / 2.0 + high / 2.0].into_iter().find(|&middle| low < middle && middle < high && high - low > 1e-280)
}

impl Envelope {
    /// The envelope of a function whose logarithm `height` bounds on intervals, down to `depth` below its peak.
    pub fn new(
        mut height: impl FnMut([f64; 2]) -> f64,
        closed: [Option<f64>; 2],
        anchor: f64,
        depth: f64,
        control: &Control,
    ) -> Result<Self> {
        let farthest = Wide::two_to(FARTHEST.into());
        let whole = [closed[0].unwrap_or(-farthest), closed[1].unwrap_or(farthest)];
        let anchor = anchor.max(whole[0]).min(whole[1]);
        let (centre, width, peak) = summit(&mut height, whole, anchor, control)?;
        let mut envelope = Self { centre, ends: whole, spread: f64::INFINITY, is_unconfined: [false; 2] };
        for end in (0..2).filter(|&end| closed[end].is_none()) {
            let reach = reach(&mut height, centre, whole[end], peak, depth, control)?;
            envelope.is_unconfined[end] =
                reach == whole[end] && height([reach; 2]) + libm::log(farthest) > peak - SLOW_FALL;
            envelope.ends[end] =
                if (reach - centre).abs() < width { centre + width.copysign(whole[end]) } else { reach };
            envelope.spread = envelope.spread.min((envelope.ends[end] - centre).abs());
        }
        // A mass that is greatest so far out is one that grows.
        if (centre - anchor).abs() > farthest.sqrt() {
            envelope.centre = anchor;
            envelope.is_unconfined = [0, 1].map(|end| closed[end].is_none());
        }
        Ok(envelope)
    }

    /// Puts the ends that are not confined at a distance from the centre.
    pub fn stretch(&mut self, distance: f64) {
        let distance = distance.min(Wide::two_to(FARTHEST.into()));
        for end in (0..2).filter(|&end| self.is_unconfined[end]) {
            self.ends[end] = self.centre + [-distance, distance][end];
            self.spread = self.spread.min(distance);
        }
    }
}

/// The middle and the width of an interval that holds about the most mass, and the logarithm of that mass.
fn summit(
    height: &mut impl FnMut([f64; 2]) -> f64,
    whole: [f64; 2],
    anchor: f64,
    control: &Control,
) -> Result<(f64, f64, f64)> {
    let mut best = (anchor, 1.0, f64::NEG_INFINITY);
    let mut heap = BinaryHeap::from([(Priority(f64::INFINITY), whole.map(Priority))]);
    for _ in 0..MOST_TRIES {
        control.tick()?;
        let Some((_, ends)) = heap.pop().filter(|top| top.0.0 > best.2 + NEAR_PEAK) else { break };
        let [low, high] = ends.map(|end| end.0);
        let Some(middle) = middle([low, high], anchor) else { continue };
        for [low, high] in [[low, middle], [middle, high]] {
            let log_width = libm::log(high - low);
            let bound = height([low, high]) + log_width;
            if bound > best.2 {
                // The lower of two inner values tells the mass from below, which only widens the window.
                let inner = [0.25, 0.75].map(|share| height([low + share * (high - low); 2]));
                let mass = inner[0].min(inner[1]) + log_width;
                best = if mass > best.2 { (low / 2.0 + high / 2.0, high - low, mass) } else { best };
                // A pole would draw all tries to itself, so a sliver at one is given up.
                if bound < mass + 1e5 || high - low > 1e-9 * best.1 {
                    heap.push((Priority(bound), [low, high].map(Priority)));
                }
            }
        }
    }
    Ok(best)
}

/// The outermost place between `centre` and `end` around which the mass may come within `depth` of the peak.
fn reach(
    height: &mut impl FnMut([f64; 2]) -> f64,
    centre: f64,
    end: f64,
    peak: f64,
    depth: f64,
    control: &Control,
) -> Result<f64> {
    let ordered = |a: f64, b: f64| [a.min(b), a.max(b)];
    let mut pending = vec![(centre, end)];
    for tries in 0.. {
        control.tick()?;
        let Some((inner, outer)) = pending.pop() else { break };
        let log_distance = libm::log((outer - centre).abs());
        let bound = height(ordered(inner, outer)) + log_distance;
        if bound < peak - depth || bound == f64::NEG_INFINITY {
            continue;
        }
        let is_shallow = height([outer; 2]) + log_distance >= peak - depth * if outer == end { 1.0 } else { OVERSHOOT };
        // At a jump no place is shallow, and a little too far out is as good.
        let is_near = (outer - inner).abs() <= NEAR_END * (outer - centre).abs();
        match middle(ordered(inner, outer), centre).filter(|_| !is_shallow && !is_near && tries < MOST_TRIES) {
            Some(middle) => pending.extend([(inner, middle), (middle, outer)]),
            None => return Ok(outer),
        }
    }
    Ok(centre)
}
