//! Builds a function by branch and bound: the interval that may hold the most mass is fitted or halved first.
//!
//! So the peak is known before any tail is followed, however wide the range and however narrow the peak.

use super::enclose::MOST_LOGARITHM;
use crate::arithmetic::Priority;
use crate::geometry::Coordinate;
use crate::piecewise::float::lanes::LANES;
use std::collections::BinaryHeap;
use std::f64::consts::LN_2;

use crate::arithmetic::Wide;
use crate::error::{Result, fail};
use crate::piecewise::float::build::{Builder, MOST_HALVINGS};
use crate::piecewise::float::fit::{Fit, Standard};
use crate::piecewise::float::lanes::Lanes;
use crate::piecewise::float::nodal::{Grid, NodalValues, Ramp};
use crate::piecewise::float::piece::{Piece, SMOOTH};
use crate::piecewise::float::{Accuracy, Breakpoint, Estimate, Function, Point};
use crate::runtime::{Control, limits};

/// An interval that has been halved this often lies at a pole, a kink or a fractional zero. Such slivers lose mass
/// slowly, so they are followed for a third of the bits of a tail, and at least to rounding.
pub const SLIVER: u32 = 40;
const SLIVER_BITS: f64 = 56.0;
/// The mass of `x^p` on `[0, w]` is below this many times `w (w / 4)^p`, unless `p` is within 1/64 of -1. Then the
/// slivers never become negligible, and show in the error.
pub const POLE_ALLOWANCE: f64 = 64.0;

/// A span that is narrower than the peak has a higher floor, but by no more bits than these.
const NARROW_BITS: f64 = 20.0;
/// Values within this share of each other are level, and may then lie so many bits above the floor.
const LEVEL: f64 = 1e-4;
pub(super) const LEVEL_BITS: f64 = 20.0;
/// A Gaussian that falls by 200 bits to both ends of a span exceeds its values at sixteen nodes by less than this.
const BETWEEN_NODES: f64 = 8.0;
/// Only a tail that falls as a power is above the floor this many widths of the peak away.
const REMOTE: f64 = 1e4;
/// Such a tail is followed for so many bits more than a sliver. What is dropped of it stays level to the window's rim,
/// where it counts against Z once for each real.
const REMOTE_BITS: f64 = 12.0;
/// A span is split into at most this many parts at once.
const MOST_PARTS: f64 = 5.0;

/// A part of the interval between breakpoints `index` and `index + 1`.
#[derive(Clone, Copy)]
pub struct Span {
    pub index: usize,
    pub ends: [Point; 2],
    /// Whether each end is that of the whole interval.
    pub is_outer: [bool; 2],
}

impl Span {
    pub fn width(&self) -> f64 {
        self.ends[1].beyond(&self.ends[0]).0
    }

    /// The span in equal parts, unless it is too narrow for them to have quarters, which bound one that holds a pole.
    fn parts(&self, count: usize) -> Option<Vec<Self>> {
        let [low, high] = self.ends;
        let blur = low.error() + high.error();
        if self.width() <= 1e5 * count as f64 * blur || count > 2 && self.width() < 1e-20 * low.to_f64().abs() {
            return if count > 2 { self.parts(2) } else { None };
        } else if count == 2 {
            return self.halves().map(Vec::from);
        }
        // A double has no error, which all later halvings would inherit. In a vast window that would blur the peak.
        let inner = (1..count).map(|place| match self.width() * place as f64 / count as f64 {
            step if step > 1e-9 * low.to_f64().abs() => Point::from_f64(low.to_f64() + step),
            step => low.plus(&Point::from_f64(step)),
        });
        let points: Vec<Point> = [low].into_iter().chain(inner).chain([high]).collect();
        let part = |place: usize| {
            let is_outer = [place == 0 && self.is_outer[0], place + 1 == count && self.is_outer[1]];
            Self { ends: [points[place], points[place + 1]], is_outer, ..*self }
        };
        Some((0..count).map(part).collect())
    }

    fn halves(&self) -> Option<[Self; 2]> {
        self.ends[0].middle(&self.ends[1]).map(|middle| self.split(middle))
    }

    fn split(&self, middle: Point) -> [Self; 2] {
        let [low, high] = self.ends;
        let left = Self { ends: [low, middle], is_outer: [self.is_outer[0], false], ..*self };
        [left, Self { ends: [middle, high], is_outer: [false, self.is_outer[1]], ..*self }]
    }
}

/// A bound on a smooth function from its values, and whether that is negligible at the height `floor`.
///
/// A dropped part comes back as a level floor in the next message. With a margin it would grow each time, and once it is
/// kept, its steps would have to be followed. So only a peak between nodes gets a margin, and what is level at its top is
/// dropped from higher up.
pub(super) fn ceiling(nodal: &NodalValues, floor: f64) -> (Wide, bool) {
    let sizes = (nodal.values.abs() + nodal.noise).stored();
    let most = sizes.max();
    let lane = sizes.0.iter().position(|&size| size == most).unwrap_or(0);
    let beside = [lane.wrapping_sub(1), lane + 1].map(|lane| sizes.0.get(lane).map_or(0.0, |size| size / most));
    let near_top = sizes.0.iter().filter(|&&size| size > most * (1.0 - LEVEL)).count();
    let is_level = near_top > if (1..LANES - 1).contains(&lane) { 2 } else { 1 };
    let is_peak = !is_level && (1..LANES - 1).contains(&lane);
    let margin = if is_peak { (1.0 / beside[0].min(beside[1])).min(BETWEEN_NODES) } else { 1.0 };
    let bound = Wide::new(most * margin, nodal.exponent);
    (bound, nodal.is_zero() || bound.ln_abs() < floor + if is_level { LEVEL_BITS * LN_2 } else { 0.0 })
}

/// A function that can be bounded and evaluated. Heights are natural logarithms of magnitudes.
pub trait Searched {
    /// A bound on the height, or `None` outside the support.
    fn height(&mut self, span: &Span) -> Result<Option<f64>>;

    /// The values, unless the span must be halved first. Those below the height `floor` need not be accurate.
    fn nodal(&mut self, span: &Span, floor: f64) -> Result<Option<NodalValues>>;

    /// The values at places where the latest nodes may have missed something above a height, by their share of the span.
    fn probes(&mut self, _span: &Span, _least: f64) -> Result<Vec<(f64, Estimate)>> {
        Ok(Vec::new())
    }

    /// Where to split a span, if not in its middle.
    fn middle(&self, _span: &Span) -> Option<f64> {
        None
    }

    /// Whether values on a span cost so little that the number of pieces matters more than that of attempts.
    fn is_cheap(&self, _span: &Span) -> bool {
        true
    }
}

struct Search<'a, S> {
    function: &'a mut S,
    standard: Standard,
    /// The spans to come, by the logarithm of the mass that they may hold, with their places in `spans`.
    heap: BinaryHeap<(Priority, usize)>,
    /// Each with a bound on its height, and how often it was halved.
    spans: Vec<(Span, f64, u32)>,
    done: Vec<(Span, Fit)>,
    /// The logarithm of the greatest mass of a piece so far.
    peak: f64,
    summit: Option<Span>,
    /// The greatest height of a piece so far.
    top: f64,
}

/// The function that is smooth between neighbouring `breakpoints`.
pub fn search(
    breakpoints: &[Breakpoint],
    accuracy: Accuracy,
    function: &mut impl Searched,
    control: &Control,
) -> Result<Function> {
    let Some(first) = breakpoints.first() else { return Ok(Function::default()) };
    let standard = Standard::of(control);
    let mut search = Search {
        function,
        standard,
        heap: BinaryHeap::new(),
        spans: Vec::new(),
        done: Vec::new(),
        peak: f64::NEG_INFINITY,
        summit: None,
        top: f64::NEG_INFINITY,
    };
    for (index, pair) in breakpoints.windows(2).enumerate() {
        control.tick()?;
        search.add(Span { index, ends: [pair[0].point, pair[1].point], is_outer: [true; 2] }, 0)?;
    }
    while let Some((_, next)) = search.heap.pop() {
        control.check()?;
        control.fits(search.spans.len() * 4 * size_of::<Fit>())?;
        if search.spans.len() > limits::SPANS + 4 * breakpoints.len() {
            fail!(Inaccurate, "a function of the weight needs more than {} pieces", limits::SPANS / 2);
        }
        let (span, height, halvings) = search.spans[next];
        search.visit(span, height, halvings)?;
    }
    search.done.sort_by(|a, b| a.0.ends[0].rounded_order(&b.0.ends[0]));
    let mut builder = Builder::new(first.point, search.done.len(), accuracy);
    for (span, fit) in &search.done {
        builder.push_fit(fit, if span.is_outer[0] { breakpoints[span.index].smoothness } else { SMOOTH }, span.ends[1]);
    }
    Ok(builder.finish())
}

impl<S: Searched> Search<'_, S> {
    fn add(&mut self, span: Span, halvings: u32) -> Result<()> {
        let Some(mut height) = self.function.height(&span)? else {
            self.done.push((span, Fit::of(Piece::GAP)));
            return Ok(());
        };
        // In a vast range, a span that has been halved that often may still hold all the mass between its quarters and 0.
        if height == f64::INFINITY && halvings >= SLIVER && span.width() <= 1.0 {
            height = self.height_at_pole(&span)?;
        }
        self.heap.push((Priority(height + libm::log(span.width())), self.spans.len()));
        self.spans.push((span, height, halvings));
        Ok(())
    }

    /// Until there is a first piece, and so a floor, the highest of the latest spans goes first. Bounds on masses are
    /// loosest for wide spans, which would else all be followed to the end.
    fn dive(&mut self, first: usize) {
        let highest = (first..self.spans.len()).max_by(|&a, &b| self.spans[a].1.total_cmp(&self.spans[b].1));
        if let Some(highest) = highest.filter(|&highest| self.summit.is_none() && self.spans[highest].1.is_finite()) {
            self.heap.retain(|entry| entry.1 != highest);
            self.heap.push((Priority(f64::MAX), highest));
        }
    }

    /// A height that bounds the mass of a sliver with a pole, from those quarters of it that have none.
    fn height_at_pole(&mut self, span: &Span) -> Result<f64> {
        let mut heights = Vec::new();
        for quarter in span.halves().into_iter().flatten().flat_map(|half| half.halves()).flatten() {
            heights.extend(self.function.height(&quarter)?.filter(|height| height.is_finite()));
        }
        Ok(heights.into_iter().reduce(f64::max).map_or(f64::INFINITY, |height| height + libm::log(POLE_ALLOWANCE)))
    }

    /// Whether a span lies far out in a tail that loses its mass as slowly as a sliver does.
    fn is_remote(&self, span: &Span) -> bool {
        self.summit.is_some_and(|summit| {
            let gap = span.ends[0].beyond(&summit.ends[1]).0.max(summit.ends[0].beyond(&span.ends[1]).0);
            gap > REMOTE * summit.width()
        })
    }

    fn visit(&mut self, span: Span, height: f64, halvings: u32) -> Result<()> {
        let slow = (self.standard.floor / 3.0).max(SLIVER_BITS);
        let bits = match (halvings >= SLIVER, self.is_remote(&span)) {
            (true, _) => slow,
            (_, true) => slow + REMOTE_BITS,
            _ => self.standard.floor,
        };
        let log_width = libm::log(span.width());
        // A message may be level over a vast window. A narrow part then has no share of its mass, and yet may be all that counts.
        let level = if halvings < SLIVER { self.top + NARROW_BITS * LN_2 } else { f64::INFINITY };
        let floor = level.min(self.peak - log_width) - bits * LN_2;
        let dropped = |height: f64| Fit::of(Piece::below(Wide::exp(height)));
        // Where bounds stop falling, as for `exp(-exp(x))`, no halving would find a piece.
        let outcome = if height < floor.max(-MOST_LOGARITHM / 2.0) {
            Ok(dropped(height))
        } else {
            self.attempt(&span, floor, halvings)?
        };
        let parts = |count| match self.function.middle(&span) {
            Some(middle) => Some(span.split(Point::from_f64(middle)).into()),
            None => span.parts(count).filter(|_| halvings < MOST_HALVINGS),
        };
        match outcome.map_err(parts) {
            Ok(fit) => {
                let mass = fit.piece.height() * LN_2 + log_width;
                self.top = if fit.piece.length > 0 { self.top.max(mass - log_width) } else { self.top };
                if fit.piece.length > 0 && mass > self.peak {
                    self.peak = mass;
                    self.summit = Some(span);
                }
                self.done.push((span, fit));
            }
            Err(Some(parts)) => {
                let first = self.spans.len();
                parts.into_iter().try_for_each(|part| self.add(part, halvings + 1))?;
                self.dive(first);
            }
            Err(None) => {
                let height = if height.is_finite() { height } else { self.height_at_pole(&span)? };
                if !height.is_finite() {
                    fail!(Inaccurate, "a function of the weight is too steep for floating point");
                }
                self.done.push((span, dropped(height)));
            }
        }
        Ok(())
    }

    /// The piece on a span, or else the number of parts to split that into.
    fn attempt(&mut self, span: &Span, floor: f64, halvings: u32) -> Result<std::result::Result<Fit, usize>> {
        let Some(nodal) = self.function.nodal(span, floor)?.map(|nodal| nodal.normalised()) else { return Ok(Err(2)) };
        if !(nodal.values.abs() + nodal.noise).max().is_finite() {
            return Ok(Err(2));
        }
        let standard = &self.standard;
        let (mut most, is_negligible) = ceiling(&nodal, floor);
        let has_values = !nodal.is_zero() && Lanes::ZERO.is_below_somewhere(nodal.values.abs()) && !is_negligible;
        // A narrow peak takes many halvings too, so less is asked only of a sliver.
        let patience = if halvings < SLIVER { 0 } else { halvings };
        let fit = has_values.then(|| {
            standard.grid.simd.run(
                #[inline(always)]
                || standard.fit(&nodal, patience),
            )
        });
        if let Some(fit) = fit.flatten().filter(|fit| fit.piece.length > 0) {
            let probes = self.function.probes(span, Wide::new(fit.allowance, nodal.exponent).ln_abs())?;
            let is_confirmed = probes.iter().all(|(share, value)| agrees(&fit, *share, value, &standard.grid));
            return Ok(if is_confirmed { Ok(fit) } else { Err(2) });
        }
        // Values that are far below the floor, or only noise, bound the span once nothing else is found in it.
        if has_values {
            return Ok(Err(if self.function.is_cheap(span) { parts_for_range(&nodal, standard) } else { 2 }));
        }
        let allowed = (most.ln_abs() + LN_2).max(floor);
        for (_, probe) in self.function.probes(span, most.ln_abs())? {
            most = most.max(probe.value.abs() + probe.error);
        }
        Ok(if most.ln_abs() <= allowed { Ok(Fit::of(Piece::below(most))) } else { Err(2) })
    }
}

/// Into how many equal parts a span must go for its steepest to be within the range of a piece. Where those are many,
/// it is halved first, since a half may be less steep or below the floor.
fn parts_for_range(nodal: &NodalValues, standard: &Standard) -> usize {
    let (values, t) = (&nodal.values.0, &standard.grid.t.0);
    let slope = |from: usize, to: usize| libm::log(values[to] / values[from]).abs() / (t[to] - t[from]);
    let count = (slope(0, 3).max(slope(LANES - 4, LANES - 1)) / libm::log(standard.range)).ceil();
    if (3.0..=MOST_PARTS).contains(&count) { count as usize } else { 2 }
}

/// Whether a piece has a value at some share of its width.
fn agrees(fit: &Fit, share: f64, value: &Estimate, grid: &Grid) -> bool {
    let own = fit.piece.along(Ramp::level(share), Ramp::level(1.0 - share), grid);
    let allowed =
        Wide::new(4.0 * fit.allowance, fit.piece.exponent) + Wide::new(own.noise.0[0], own.exponent) + value.error;
    let own = if own.orders == [0, 0] { Wide::new(own.values.0[0], own.exponent) } else { Wide::ZERO };
    (own - value.value).abs() <= allowed * 4.0
}
