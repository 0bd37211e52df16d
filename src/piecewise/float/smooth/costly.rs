//! Searches for a function whose values are costly, through a fit to its logarithm.
//!
//! A piece holds only a limited range of values, so a Gaussian takes dozens. Its logarithm is one polynomial. So the
//! values first go to fit that, and the pieces are then made from the fit at next to no cost.
//! Far from 0 the fit is also one in the logarithm of the position, in which a tail that falls as a power is a line.

use std::f64::consts::LN_2;

use super::search::{LEVEL_BITS, ceiling};
use super::series::{MOST_DEGREE, Series, node};
use super::{Searched, Span};
use crate::arithmetic::Wide;
use crate::error::{Result, fail};
use crate::piecewise::Scalar;
use crate::piecewise::float::fit::{PRECISE, Standard};
use crate::piecewise::float::lanes::{LANES, Lanes};
use crate::piecewise::float::nodal::{NodalValues, Ramp, UNIT};
use crate::piecewise::float::{Estimate, Point};
use crate::runtime::Control;

/// Values are asked to be accurate down to this many powers of e below the floor, so that a fit can reach across it.
const BELOW_FLOOR: f64 = 45.0;
/// A fit may have an absolute error of this many powers of e above the floor.
const ABOVE_FLOOR: f64 = 8.0;
/// The order of a zero is read off the values at this share of a span, and at twice that. The square is a rounding.
const ZERO_INSET: f64 = 1.0 / (1u64 << 26) as f64;
/// Where an end of a span has no value, that is taken this share of the span inside.
const POLE_INSET: f64 = 1.0 / (1u64 << 46) as f64;
/// The share of an operation's allowed error that the last coefficients of a fit may take.
const FIT_SHARE: f64 = 0.25;
/// A span that is this many times as wide as the function's features is split by orders of magnitude.
const VAST: f64 = 8.0;
/// A span that is wider than this many features is never fitted loosely.
const MOST_LOOSE: f64 = 1000.0;
/// A fit is never taken to be worse than this, even below the floor. It then still bounds the function.
const WORST_FIT: f64 = 0.01;

/// Values that differ by this share of the floor's depth have a kink between them, where the lower meet an older floor.
const MOST_DEPTH: f64 = 0.85;
/// Where a fit may be loose, its values may have this share of its error, and at most the next.
const VALUE_SHARE: f64 = 1.0 / 64.0;
const WORST_VALUE: f64 = 1e-5;

/// How well a value must be known.
#[derive(Clone, Copy)]
pub struct Need {
    /// It need not be accurate below this logarithm.
    pub least: f64,
    /// A relative error that it may have, if that is more than usual.
    pub slack: f64,
}

impl Need {
    const FULL: Self = Self { least: f64::NEG_INFINITY, slack: 0.0 };
}

/// A function that is evaluated at one point at a time.
pub trait Pointwise {
    /// A bound on the logarithm of the magnitude on a span, or `None` outside the support.
    fn height(&mut self, span: &Span) -> Result<Option<f64>>;

    /// Gets ready for values on a span.
    fn begin(&mut self, span: &Span) -> Result<()>;

    /// The value at a share of the span's width from one of its ends, if it can be found.
    fn value(&mut self, span: &Span, from: usize, share: f64, need: Need) -> Result<Option<Estimate>>;

    /// The shares of the span at which the values so far may have missed something above the logarithm `least`.
    fn unseen(&mut self, span: &Span, least: f64) -> Result<Vec<f64>>;
}

/// For a span that lies on one side of 0 and reaches four times as far as it starts: the end nearer to 0, and the
/// logarithm of that ratio.
fn geometric(ends: &[Point; 2]) -> Option<(usize, f64)> {
    let near = usize::from(ends[1].to_f64() <= 0.0);
    let ratio = ends[1 - near].to_f64() / ends[near].to_f64();
    (ratio >= 4.0 && ratio.is_finite()).then(|| (near, libm::log(ratio)))
}

/// The function `2^exponent t^orders[0] (1 - t)^orders[1] exp(polynomial)` on a span.
struct LogFit {
    ends: [Point; 2],
    /// As [`geometric`] gives it, if the polynomial is one in the logarithm of the position.
    geometric: Option<(usize, f64)>,
    series: Series,
    exponent: i64,
    orders: [u32; 2],
    /// The relative error, and a further one that does not fall with the values.
    error: f64,
    absolute: Wide,
}

impl LogFit {
    fn at(&self, s: Ramp, rest: Ramp, standard: &Standard) -> NodalValues {
        let grid = &standard.grid;
        grid.simd.run(
            #[inline(always)]
            || {
                let z = match self.geometric {
                    None => s.at(grid) - rest.at(grid),
                    Some((near, length)) => {
                        let growth = self.ends[1].beyond(&self.ends[0]).0 / self.ends[near].to_f64().abs();
                        ([s, rest][near].at(grid) * growth + 1.0).ln_abs() * (2.0 / length) - 1.0
                    }
                };
                let logarithms = self.series.at(z);
                let top = logarithms.max();
                let scale = Wide::exp(top);
                let values = (logarithms - top).exp() * scale.mantissa();
                let exponent = self.exponent + scale.exponent();
                let noise = values * self.error + (self.absolute * Wide::new(1.0, -exponent)).to_f64().min(1e300);
                let mut nodal = NodalValues { values, noise, exponent, orders: [0, 0] };
                for (order, own, other) in [(self.orders[0], s, rest), (self.orders[1], rest, s)] {
                    if order > 0 {
                        nodal = nodal.times_power(own, other, order, grid);
                    }
                }
                nodal
            },
        )
    }

    fn on(&self, span: &Span, standard: &Standard) -> NodalValues {
        let (part, width) = (span.ends.each_ref(), self.ends[1].beyond(&self.ends[0]).0);
        let [s, rest] = [Ramp::between([&self.ends[0]; 2], part), Ramp::between(part, [&self.ends[1]; 2])];
        self.at(s.over(width), rest.over(width), standard)
    }
}

pub struct Costly<P> {
    pub function: P,
    /// About the width of its broadest feature.
    unit: f64,
    standard: Standard,
    /// In order.
    fits: Vec<LogFit>,
    /// The probes of the latest span whose values were taken.
    probed: Vec<(f64, Estimate)>,
    /// The slack that those values have.
    slack: f64,
}

/// A span's values, divided by the zeros at its ends.
struct Values {
    at_nodes: Vec<Estimate>,
    orders: [u32; 2],
    geometric: Option<(usize, f64)>,
    /// The logarithm of the greatest value so far, times the share of the span that it stands for.
    top: f64,
}

impl Values {
    /// The values as those of a piece. There must be sixteen.
    fn nodal(&self) -> NodalValues {
        let exponents = self.at_nodes.iter().map(|value| value.value.exponent().max(value.error.exponent()));
        let exponent = exponents.max().expect("sixteen");
        if exponent == Wide::ZERO.exponent() {
            return NodalValues::ZERO;
        }
        let lanes = |part: fn(&Estimate) -> Wide| {
            Lanes::from_fn(|lane| (part(&self.at_nodes[lane]) * Wide::new(1.0, -exponent)).to_f64())
        };
        NodalValues {
            values: lanes(|value| value.value),
            noise: lanes(|value| value.error),
            exponent,
            orders: self.orders,
        }
    }
}

enum Outcome {
    Fitted(LogFit),
    /// A higher degree should fit.
    Promising,
    Failed,
}

impl<P: Pointwise> Costly<P> {
    pub fn new(function: P, unit: f64, control: &Control) -> Self {
        Self { function, unit, standard: Standard::of(control), fits: Vec::new(), probed: Vec::new(), slack: 0.0 }
    }

    fn is_vast(&self, span: &Span) -> bool {
        span.width() > VAST * self.unit
    }

    /// A loose fit leaves steps at its ends. Where they lie so far apart that the next weight cannot smooth them, each
    /// would breed more in every message.
    fn may_be_loose(&self, span: &Span) -> bool {
        span.width() <= MOST_LOOSE * self.unit
    }

    /// How many fits start before a span's middle, and the one that holds the span.
    fn find(&self, span: &Span) -> (usize, Option<&LogFit>) {
        let before = self.fits.partition_point(|fit| fit.ends[0].is_below_middle(span.ends.each_ref()));
        let holds = |fit: &&LogFit| !span.ends[0].is_below(&fit.ends[0]) && !fit.ends[1].is_below(&span.ends[1]);
        (before, self.fits[..before].last().filter(holds))
    }

    /// The order of the zero at one end of a span, and the value there of what is left when it is divided out.
    fn zero_at(&mut self, span: &Span, end: usize) -> Result<Option<(u32, Estimate)>> {
        let Some(near) = self.function.value(span, end, ZERO_INSET, Need::FULL)? else { return Ok(None) };
        let Some(far) = self.function.value(span, end, 2.0 * ZERO_INSET, Need::FULL)? else { return Ok(None) };
        let growth = (far.value / near.value).ln_abs() / LN_2;
        if !((growth - growth.round()).abs() < 1e-3 && growth > 0.5 && growth < 1e6) {
            return Ok(None);
        }
        let order = growth.round() as u32;
        let [near, far] = [(near, 1.0), (far, 2.0)]
            .map(|(value, times)| divided(value, Wide::from(times * ZERO_INSET).pow(order.into())));
        // The logarithm is nearly linear so close to the end.
        Ok(Some((order, near.times(&near.over(&far)))))
    }

    /// Takes the values at the nodes of the next degree. It gives up once they show that the span must be split.
    fn take(&mut self, span: &Span, values: &mut Values, floor: f64) -> Result<bool> {
        let known = std::mem::take(&mut values.at_nodes);
        let degree = if known.is_empty() { LANES - 1 } else { 2 * (known.len() - 1) };
        values.at_nodes = (0..=degree).map(|index| *known.get(index / 2).unwrap_or(&Estimate::ZERO)).collect();
        let wanted: Vec<usize> = match known.is_empty() {
            true => [0, degree, LANES / 2].into_iter().chain((1..degree).filter(|&index| index != LANES / 2)).collect(),
            false => (1..degree).step_by(2).collect(),
        };
        let (mut highest, mut lowest) = (f64::NEG_INFINITY, f64::INFINITY);
        let mut is_lost = false;
        for (count, index) in wanted.into_iter().enumerate() {
            let [t, rest] = node(index, degree);
            let (end, share) = match values.geometric {
                Some((near, _)) if index == degree => (1 - near, 0.0),
                Some((near, length)) => (near, libm::expm1(t * length) / libm::expm1(length)),
                None if t < rest => (0, t),
                None => (1, rest),
            };
            if (count == 3 || count == 0 && !known.is_empty()) && self.may_be_loose(span) {
                self.slack = (libm::exp(floor - values.top) * VALUE_SHARE).min(WORST_VALUE);
            }
            let need = if values.orders == [0, 0] {
                Need { least: floor - BELOW_FLOOR, slack: self.slack }
            } else {
                Need::FULL
            };
            let mut value = self.function.value(span, end, share, need)?;
            if value.is_none() && share == 0.0 {
                value = self.function.value(span, end, POLE_INSET, need)?;
            }
            let Some(mut value) = value else { return Ok(false) };
            if share == 0.0 && span.is_outer[end] && values.geometric.is_none() && value.is_zero() {
                (values.orders[end], value) = self.zero_at(span, end)?.unwrap_or((0, value));
            } else if values.orders != [0, 0] && share > 0.0 {
                let [p, q] = values.orders.map(u64::from);
                value = divided(value, Wide::from(t).pow(p) * Wide::from(rest).pow(q));
            }
            values.at_nodes[index] = value;
            let height = (value.value.abs() + value.error).ln_abs();
            let length = values.geometric.map_or(0.0, |(_, length)| libm::log(length) - rest * length);
            values.top = values.top.max(height + length);
            highest = highest.max(height);
            lowest = lowest.min(if value.value > value.error { height } else { lowest });
            // No fit joins a value that was given up to one above the floor.
            is_lost |= value.value.is_zero() && !value.marks.negative && height < floor;
            let is_deep = values.geometric.is_none() && highest - lowest > MOST_DEPTH * self.standard.floor * LN_2;
            if (is_lost || is_deep) && highest > floor + LEVEL_BITS * LN_2 {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The fit to the logarithms of some values, if they are positive and it is accurate.
    fn fit(&mut self, span: &Span, values: &Values, floor: f64) -> Result<Outcome> {
        let Values { at_nodes, orders, geometric, top, .. } = values;
        if !at_nodes.iter().all(|value| value.value > value.error) {
            return Ok(Outcome::Failed);
        }
        let exponents = || at_nodes.iter().map(|value| value.value.exponent());
        let (lowest, highest) = (exponents().min().expect("sixteen"), exponents().max().expect("sixteen"));
        let exponent = lowest.midpoint(highest);
        let logarithms = at_nodes.iter().map(|value| (value.value * Wide::new(1.0, -exponent)).ln_abs());
        let series = Series::through(&Vec::from_iter(logarithms));
        let noises = at_nodes.iter().map(|value| (value.error / value.value).to_f64());
        let (quietest, noisiest) = noises.fold((1.0, 0.0), |(low, high), noise| (noise.min(low), noise.max(high)));
        let (tail, rounding) = (series.tail(), UNIT * (highest - lowest) as f64 / 2.0);
        let close = self.standard.error * FIT_SHARE;
        // What is below the floor may be lost, so near it a fit need not be close.
        let floor = floor.max(top - self.standard.floor * LN_2);
        let worst = if self.may_be_loose(span) { WORST_FIT } else { 0.0 };
        let allowed = close.max(libm::exp(floor - top).min(worst));
        // Errors that do not fall with the values come from the floors of what the function is made of.
        let relative = noisiest.min((4.0 * quietest).max(allowed));
        let absolute = at_nodes.iter().fold(Wide::ZERO, |most, value| most.max(value.error - value.value * relative));
        if rounding > allowed || absolute.ln_abs() > floor + ABOVE_FLOOR {
            return Ok(Outcome::Failed);
        } else if tail > allowed + quietest {
            return Ok(if series.last_tail() <= allowed { Outcome::Promising } else { Outcome::Failed });
        }
        // The error of a fit that is close changes sign, as that of a piece does. A loose one is bounded in full.
        let error = relative + rounding + if tail > close { 4.0 * tail } else { tail / 4.0 };
        // Near the floor it should count as absolute, since the worst relative error counts for the whole function.
        let error =
            if allowed > close && error > close { error.max(2.0 * PRECISE * self.standard.error) } else { error };
        let fit = LogFit {
            ends: span.ends,
            geometric: *geometric,
            series,
            exponent,
            orders: *orders,
            error,
            absolute: absolute * 2.0,
        };
        let least = lowest as f64 * LN_2 + libm::log(allowed);
        for (share, probe) in self.probes(span, least.max(floor))? {
            let own = fit.at(Ramp::level(share), Ramp::level(1.0 - share), &self.standard);
            let own = Wide::new(own.values.0[0], own.exponent);
            if (own - probe.value).abs() > (own * (allowed + error) + probe.error) * 4.0 {
                return Ok(Outcome::Failed);
            }
        }
        Ok(Outcome::Fitted(fit))
    }
}

fn divided(value: Estimate, divisor: Wide) -> Estimate {
    Estimate { value: value.value / divisor, error: value.error / divisor, ..value }
}

impl<P: Pointwise> Searched for Costly<P> {
    fn height(&mut self, span: &Span) -> Result<Option<f64>> {
        let Some(fit) = self.find(span).1 else { return self.function.height(span) };
        Ok(Some(ceiling(&fit.on(span, &self.standard), f64::NEG_INFINITY).0.ln_abs()))
    }

    fn nodal(&mut self, span: &Span, floor: f64) -> Result<Option<NodalValues>> {
        let (place, known) = self.find(span);
        if let Some(fit) = known {
            return Ok(Some(fit.on(span, &self.standard)));
        }
        self.function.begin(span)?;
        self.probed.clear();
        self.slack = 0.0;
        let geometric = geometric(&span.ends).filter(|_| self.is_vast(span));
        let mut values = Values { at_nodes: Vec::new(), orders: [0; 2], geometric, top: f64::NEG_INFINITY };
        if !self.take(span, &mut values, floor)? {
            return Ok(None);
        }
        let nodal = values.nodal();
        let fits_as_it_is = |standard: &Standard| geometric.is_none() && standard.fit(&nodal.normalised(), 0).is_some();
        if ceiling(&nodal, floor).1 {
            // Geometric nodes are not those of a piece, but they bound the span as well.
            return Ok(Some(nodal));
        }
        loop {
            match self.fit(span, &values, floor)? {
                Outcome::Fitted(fit) => {
                    self.fits.insert(place, fit);
                    return Ok(Some(self.fits[place].on(span, &self.standard)));
                }
                Outcome::Promising
                    if values.at_nodes.len() <= MOST_DEGREE
                        && !fits_as_it_is(&self.standard)
                        && self.take(span, &mut values, floor)? => {}
                Outcome::Promising | Outcome::Failed => break,
            }
        }
        // Further nodes count as having seen what they have met, which the sixteen of a piece have not.
        Ok((values.at_nodes.len() == LANES && geometric.is_none()).then_some(nodal))
    }

    fn probes(&mut self, span: &Span, least: f64) -> Result<Vec<(f64, Estimate)>> {
        if self.find(span).1.is_some() {
            return Ok(Vec::new());
        }
        // What a probe has found is unseen no more, so the earlier ones still count.
        for share in self.function.unseen(span, least)? {
            let Some(value) =
                self.function.value(span, 0, share, Need { least: least - BELOW_FLOOR, slack: self.slack })?
            else {
                fail!(Inaccurate, "a ridge of the weight is too narrow for floating point");
            };
            self.probed.push((share, value));
        }
        Ok(self.probed.clone())
    }

    fn middle(&self, span: &Span) -> Option<f64> {
        let [low, high] = span.ends.map(Point::to_f64);
        let direction = if high > -low { 1.0 } else { -1.0 };
        let near = if low < 0.0 && high > 0.0 { 0.0 } else { low.abs().min(high.abs()) };
        let far = low.abs().max(high.abs());
        (self.is_vast(span) && far > 16.0 * near).then(|| direction * near.max(self.unit).sqrt() * far.sqrt())
    }

    fn is_cheap(&self, span: &Span) -> bool {
        self.find(span).1.is_some()
    }
}
