//! Builds a function from its nodal values, halving intervals until each fits a piece.

use super::Function;
use super::fit::{Fit, Standard};
use super::lanes::Lanes;
use super::nodal::NodalValues;
use super::piece::{Piece, SMOOTH};
use super::point::Point;
use super::scalar::Accuracy;
use crate::arithmetic::Wide;
use crate::error::{Result, fail};
use crate::runtime::Control;

/// The most that the mean of a truncation error over a piece comes to, as a share of its peak. The Chebyshev polynomial
/// of degree `k` has a mean of at most `1 / (k^2 - 1)`, and the first four are always kept.
const MEAN_SHARE: f64 = 1.0 / 16.0;
/// A tail is cut by its height, and by its width too if that exceeds the peak's by more bits than these. One that falls
/// as a power is low, but very long.
const WIDTH_BITS: i64 = 20;
/// Joining dropped parts may overstate their mass by this factor.
const MOST_JOINED: f64 = 16.0;
/// Beyond this, an interval that started near 1 would soon underflow.
pub const MOST_HALVINGS: u32 = 900;

/// A place at which a function that is yet to be built may break.
#[derive(Clone, Copy)]
pub struct Breakpoint {
    pub point: Point,
    /// The lowest derivative that may jump.
    pub smoothness: u8,
    /// Whether the support may start or end here.
    pub is_end: bool,
    /// The width of the finest feature that it may be part of.
    pub scale: f64,
}

impl Breakpoint {
    /// A breakpoint of which nothing more is known.
    pub fn new(point: Point, smoothness: u8) -> Self {
        Self { point, smoothness, is_end: true, scale: 0.0 }
    }
}

/// Sorts breakpoints and joins equal ones. Fails if two are blurred.
pub fn sort_breakpoints(breakpoints: &mut Vec<Breakpoint>) -> Result<()> {
    join_breakpoints(breakpoints).first().map_or(Ok(()), Point::too_close)
}

/// Sorts breakpoints and joins equal and blurred ones. Returns the blurred ones, for [`Function::without_slivers`].
pub fn join_breakpoints(breakpoints: &mut Vec<Breakpoint>) -> Vec<Point> {
    breakpoints.sort_by(|a, b| a.point.rounded_order(&b.point));
    let mut blurred = Vec::new();
    breakpoints.dedup_by(|breakpoint, kept| {
        let (order, is_blurred) = kept.point.roughly(&breakpoint.point);
        blurred.extend(is_blurred.then_some(breakpoint.point));
        if order.is_ge() {
            let point = if breakpoint.point.error() < kept.point.error() { breakpoint.point } else { kept.point };
            *kept = Breakpoint {
                point,
                smoothness: breakpoint.smoothness.min(kept.smoothness),
                is_end: breakpoint.is_end | kept.is_end,
                scale: breakpoint.scale.min(kept.scale),
            };
        }
        order.is_ge()
    });
    blurred
}

impl Function {
    /// The function, if each blurred point touches its support, against which the sliver there is negligible.
    pub fn without_slivers(self, blurred: &[Point]) -> Result<Self> {
        for point in blurred {
            let (below, on_breakpoint, _) = self.locate_roughly(point);
            let mut beside = [below.checked_sub(1), on_breakpoint.then_some(below)].into_iter().flatten();
            if !beside.any(|index| self.pieces.get(index).is_some_and(|piece| !piece.is_gap)) {
                return point.too_close();
            }
        }
        Ok(self)
    }
}

/// Collects pieces from left to right, with the largest errors among them.
pub struct Builder {
    function: Function,
    truncation: f64,
    rounding: f64,
    bias: f64,
    /// A bound on the mass of the latest dropped parts.
    dropped: Wide,
}

impl Builder {
    pub fn new(start: Point, capacity: usize, accuracy: Accuracy) -> Self {
        let mut function =
            Function { breakpoints: Vec::with_capacity(capacity + 1), pieces: Vec::with_capacity(capacity), accuracy };
        function.breakpoints.push(start);
        Self { function, truncation: 0.0, rounding: 0.0, bias: 0.0, dropped: Wide::ZERO }
    }

    /// Appends a piece that reaches to `end`. Neighbouring gaps are joined, and so are dropped parts.
    #[inline]
    pub fn push(&mut self, piece: &Piece, end: Point) {
        let Function { breakpoints, pieces, .. } = &mut self.function;
        let last_end = breakpoints.len() - 1;
        if piece.length == 0 {
            let bound = |piece: &Piece| Wide::new(piece.absolute_error.into(), piece.exponent);
            let mass = bound(piece) * end.beyond(&breakpoints[last_end]).0;
            let mut is_joined = piece.is_gap && pieces.is_empty();
            if let Some(last) = pieces.last_mut().filter(|last| last.length == 0 && last.is_gap == piece.is_gap) {
                let (most, width) = (bound(last).max(bound(piece)), end.beyond(&breakpoints[last_end - 1]).0);
                is_joined = most * width <= (self.dropped + mass) * MOST_JOINED;
                if is_joined {
                    *last = Piece {
                        smoothness: last.smoothness,
                        ..if bound(last) < bound(piece) { *piece } else { *last }
                    };
                }
            }
            self.dropped = if is_joined { self.dropped + mass } else { mass };
            if is_joined {
                breakpoints[last_end] = end;
                return;
            }
        }
        pieces.push(*piece);
        breakpoints.push(end);
    }

    #[inline]
    pub fn push_fit(&mut self, fit: &Fit, smoothness: u8, end: Point) {
        self.truncation = self.truncation.max(fit.truncation);
        self.rounding = self.rounding.max(fit.rounding);
        self.bias = self.bias.max(fit.bias);
        if fit.piece.length == 0 {
            return self.push(&Piece { smoothness, ..fit.piece }, end);
        }
        self.function.pieces.push(Piece { smoothness, ..fit.piece });
        self.function.breakpoints.push(end);
    }

    pub fn finish(self) -> Function {
        let Self { mut function, truncation, rounding, bias, .. } = self;
        if function.pieces.pop_if(|last| last.is_gap).is_some() {
            function.breakpoints.pop();
        }
        if rounding > 0.0 {
            function.accuracy.bias += bias + MEAN_SHARE * truncation;
            function.accuracy.squares += (truncation + rounding).powi(2);
        }
        function
    }
}

enum Attempt {
    Gap,
    Fitted(Fit),
    /// The interval must be halved, unless it lies in a tail that can be dropped.
    Failed {
        height: f64,
        is_monotone: bool,
    },
}

impl Attempt {
    fn height(&self) -> f64 {
        match self {
            Self::Gap => f64::NEG_INFINITY,
            Self::Fitted(fit) => fit.piece.height(),
            Self::Failed { height, .. } => *height,
        }
    }

    fn of(nodal: &NodalValues, standard: &Standard, halvings: u32) -> Result<Self> {
        standard.grid.simd.run(
            #[inline(always)]
            || Self::new(nodal, standard, halvings),
        )
    }

    #[inline(always)]
    fn new(nodal: &NodalValues, standard: &Standard, halvings: u32) -> Result<Self> {
        if !(nodal.values.abs() + nodal.noise.abs()).max().is_finite() {
            fail!(Inaccurate, "a value lies outside the range of floating point");
        }
        let nodal = if nodal.is_zero() { NodalValues::ZERO } else { nodal.normalised() };
        if nodal.has_underflowed() {
            return Ok(Self::Failed { height: f64::NEG_INFINITY, is_monotone: false });
        }
        if !Lanes::ZERO.is_below_somewhere(nodal.values.abs()) {
            return Ok(Self::of_noise(nodal, standard, halvings));
        }
        Ok(match standard.fit(&nodal, halvings) {
            Some(fit) => Self::Fitted(fit),
            None => Self::failed(nodal, standard),
        })
    }

    /// Values that are only noise are dropped. Without their zeros of high order, the bound would be far too large.
    #[cold]
    fn of_noise(nodal: NodalValues, standard: &Standard, halvings: u32) -> Self {
        let bound = if nodal.orders[0] + nodal.orders[1] <= 8 || halvings > 16 {
            Wide::new(nodal.noise.max(), nodal.exponent)
        } else {
            match Self::failed(NodalValues { values: nodal.noise, ..nodal }, standard) {
                Self::Failed { height, is_monotone: true } => Wide::new(2.0, height as i64),
                unresolved => return unresolved,
            }
        };
        Self::Fitted(Fit::of(Piece::dropped(bound)))
    }

    fn failed(nodal: NodalValues, standard: &Standard) -> Self {
        // The values may be largest where a zero suppresses them most, so only their product tells the height.
        let whole = nodal.with_orders([0, 0], &standard.grid).normalised();
        let values = whole.values.abs().0;
        let is_monotone = values.is_sorted() || values.iter().rev().is_sorted();
        let is_lost = whole.has_underflowed();
        Self::Failed {
            height: if is_lost { f64::NEG_INFINITY } else { whole.exponent as f64 },
            is_monotone: is_monotone && !is_lost,
        }
    }
}

/// For each interval, the height of the peak that is reached from it without going down.
///
/// Tails are dropped against their own peak, so that a second mode is kept however low it is.
fn peaks(attempts: &[Attempt]) -> Vec<f64> {
    let mut peaks: Vec<(f64, f64)> = attempts.iter().map(|attempt| (attempt.height(), f64::NEG_INFINITY)).collect();
    let climb = |(last, reached): (f64, f64), (height, peak): &mut (f64, f64)| {
        let reached = if last + 1.0 >= *height && reached > *height { reached } else { *height };
        *peak = if reached > *peak { reached } else { *peak };
        (*height, reached)
    };
    peaks.iter_mut().fold((f64::NEG_INFINITY, f64::NEG_INFINITY), climb);
    peaks.iter_mut().rfold((f64::NEG_INFINITY, f64::NEG_INFINITY), climb);
    peaks.into_iter().map(|(_, peak)| peak).collect()
}

/// The function that is smooth between neighbouring `breakpoints`.
///
/// `nodal(index, low, high)` evaluates it on a part of interval `index`, or gives `None` outside the support.
pub fn build(
    breakpoints: &[Breakpoint],
    accuracy: Accuracy,
    standard: &Standard,
    control: &Control,
    mut nodal: impl FnMut(usize, &Point, &Point) -> Result<Option<NodalValues>>,
) -> Result<Function> {
    let Some(first) = breakpoints.first() else { return Ok(Function::default()) };
    control.fits(breakpoints.len() * 3 * size_of::<Attempt>())?;
    let mut attempt = |index: usize, low: &Point, high: &Point, halvings: u32| {
        control.tick()?;
        match &nodal(index, low, high) {
            Ok(Some(nodal)) => Attempt::of(nodal, standard, halvings),
            Ok(None) => Ok(Attempt::Gap),
            Err(error) => Err(error.clone()),
        }
    };
    let mut attempts = Vec::with_capacity(breakpoints.len());
    for (index, pair) in breakpoints.windows(2).enumerate() {
        attempts.push(attempt(index, &pair[0].point, &pair[1].point, 0)?);
    }
    let mut builder = Builder::new(first.point, breakpoints.len() + 4, accuracy);
    let mut pending = Vec::new();
    // The floors of earlier messages leave peaks of their own, whose tails must not be followed in turn.
    let heights = attempts.iter().filter(|_| accuracy.marks.absolute).map(Attempt::height);
    let highest = heights.fold(f64::NEG_INFINITY, f64::max);
    let summit = std::cell::LazyCell::new(|| {
        let index = (0..attempts.len()).max_by(|&a, &b| attempts[a].height().total_cmp(&attempts[b].height()));
        index.map_or(1.0, |index| breakpoints[index + 1].point.beyond(&breakpoints[index].point).0)
    });
    for (index, (outcome, peak)) in attempts.iter().zip(peaks(&attempts)).enumerate() {
        let (mut low, mut smoothness) = (breakpoints[index].point, breakpoints[index].smoothness);
        let (mut outcome, mut high, mut peak, mut halvings) = (outcome, breakpoints[index + 1].point, peak, 0);
        let mut current;
        loop {
            // An interval that no piece fits is known to be low only if the function falls to it from a peak.
            let reference = if matches!(outcome, Attempt::Fitted(_)) { peak.max(highest) } else { peak };
            let depth = reference - standard.floor - outcome.height();
            let length = || Wide::from(high.beyond(&low).0).exponent() - Wide::from(*summit).exponent() - WIDTH_BITS;
            let is_negligible = !matches!(outcome, Attempt::Gap) && depth > 0.0 && depth > length() as f64;
            let bound = || Wide::new(2.0, outcome.height().ceil() as i64);
            match outcome {
                Attempt::Gap => builder.push(&Piece::GAP, high),
                Attempt::Fitted(fit) if !is_negligible || fit.piece.length == 0 => {
                    builder.push_fit(fit, smoothness, high)
                }
                Attempt::Fitted(_) => builder.push(&Piece::dropped(bound()), high),
                Attempt::Failed { is_monotone, .. } => {
                    match low.middle(&high).filter(|_| !(is_negligible && *is_monotone) && halvings < MOST_HALVINGS) {
                        None if outcome.height().is_infinite() => {
                            fail!(Inaccurate, "a function is too steep for floating point")
                        }
                        None => builder.push(&Piece::dropped(bound()), high),
                        Some(middle) => {
                            control.fits(builder.function.pieces.len() * 2 * size_of::<Piece>())?;
                            halvings += 1;
                            let right = attempt(index, &middle, &high, halvings)?;
                            current = attempt(index, &low, &middle, halvings)?;
                            peak = peak.max(right.height()).max(current.height());
                            pending.push((right, high, peak, halvings));
                            (outcome, high) = (&current, middle);
                            continue;
                        }
                    }
                }
            }
            let Some(next) = pending.pop() else { break };
            (low, smoothness) = (high, SMOOTH);
            (current, high, peak, halvings) = next;
            outcome = &current;
        }
    }
    Ok(builder.finish())
}
