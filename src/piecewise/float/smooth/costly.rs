//! Searches for a function whose values are costly, through a fit to its logarithm.
//!
//! A piece holds only a limited range of values, so a Gaussian takes dozens. Its logarithm is one polynomial. So sixteen
//! values first go to fit that, and the pieces are then made from the fit at next to no cost.
//! Far from 0 the fit is also one in the logarithm of the position, in which a tail that falls as a power is a line.

use std::f64::consts::LN_2;

use super::{Searched, Span};
use crate::arithmetic::Wide;
use crate::error::Result;
use crate::piecewise::Scalar;
use crate::piecewise::float::fit::Standard;
use crate::piecewise::float::lanes::{LANES, Lanes};
use crate::piecewise::float::nodal::{NodalValues, Ramp, UNIT};
use crate::piecewise::float::{Estimate, Point, chebyshev};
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
const VAST: f64 = 1024.0;
/// A fit is never taken to be worse than this, even below the floor. It then still bounds the function.
const WORST_FIT: f64 = 0.01;

/// A function that is evaluated at one point at a time.
pub trait Pointwise {
    /// A bound on the logarithm of the magnitude on a span, or `None` outside the support.
    fn height(&mut self, span: &Span) -> Result<Option<f64>>;

    /// Gets ready for values on a span.
    fn begin(&mut self, span: &Span) -> Result<()>;

    /// The value at a share of the span's width from one of its ends, if it can be found. It need not be accurate below
    /// the logarithm `least`.
    fn value(&mut self, span: &Span, from: usize, share: f64, least: f64) -> Result<Option<Estimate>>;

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
    coefficients: Lanes,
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
                let logarithms = chebyshev::evaluate(&self.coefficients, LANES, z);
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
}

/// A span's values, divided by the zeros at its ends.
struct Values {
    at_nodes: [Estimate; LANES],
    orders: [u32; 2],
    geometric: Option<(usize, f64)>,
}

impl<P: Pointwise> Costly<P> {
    pub fn new(function: P, unit: f64, control: &Control) -> Self {
        Self { function, unit, standard: Standard::of(control), fits: Vec::new() }
    }

    fn is_vast(&self, span: &Span) -> bool {
        span.width() > VAST * self.unit
    }

    /// How many fits start before a span's middle, and the one that holds the span.
    fn find(&self, span: &Span) -> (usize, Option<&LogFit>) {
        let before = self.fits.partition_point(|fit| fit.ends[0].is_below_middle(span.ends.each_ref()));
        let holds = |fit: &&LogFit| !span.ends[0].is_below(&fit.ends[0]) && !fit.ends[1].is_below(&span.ends[1]);
        (before, self.fits[..before].last().filter(holds))
    }

    /// The order of the zero at one end of a span, and the value there of what is left when it is divided out.
    fn zero_at(&mut self, span: &Span, end: usize) -> Result<Option<(u32, Estimate)>> {
        let Some(near) = self.function.value(span, end, ZERO_INSET, f64::NEG_INFINITY)? else { return Ok(None) };
        let Some(far) = self.function.value(span, end, 2.0 * ZERO_INSET, f64::NEG_INFINITY)? else { return Ok(None) };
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

    /// The values at the nodes, unless the first few show that the span must be split.
    fn values(&mut self, span: &Span, floor: f64) -> Result<Option<Values>> {
        self.function.begin(span)?;
        let (grid, mut least) = (self.standard.grid, floor - BELOW_FLOOR);
        let mut values = Values {
            at_nodes: [Estimate::ZERO; LANES],
            orders: [0; 2],
            geometric: geometric(&span.ends).filter(|_| self.is_vast(span)),
        };
        let (mut highest, mut is_lost) = (Wide::ZERO, false);
        for lane in [0, LANES - 1, LANES / 2].into_iter().chain((1..LANES - 1).filter(|&lane| lane != LANES / 2)) {
            let (end, share) = match values.geometric {
                Some((near, _)) if lane == LANES - 1 => (1 - near, 0.0),
                Some((near, length)) => (near, libm::expm1(grid.t.0[lane] * length) / libm::expm1(length)),
                None if lane < LANES / 2 => (0, grid.t.0[lane]),
                None => (1, grid.rest.0[lane]),
            };
            let mut value = self.function.value(span, end, share, least)?;
            if value.is_none() && share == 0.0 {
                value = self.function.value(span, end, POLE_INSET, least)?;
            }
            let Some(mut value) = value else { return Ok(None) };
            if share == 0.0 && span.is_outer[end] && values.geometric.is_none() && value.is_zero() {
                (values.orders[end], value) = self.zero_at(span, end)?.unwrap_or((0, value));
                least = f64::NEG_INFINITY;
            } else if values.orders != [0, 0] && share > 0.0 {
                let [p, q] = values.orders.map(u64::from);
                value = divided(value, Wide::from(grid.t.0[lane]).pow(p) * Wide::from(grid.rest.0[lane]).pow(q));
            }
            values.at_nodes[lane] = value;
            // No fit joins a value that was given up to one above the floor.
            highest = highest.max(value.value);
            is_lost |= value.value.is_zero() && !value.marks.negative && value.error.ln_abs() < floor;
            if is_lost && highest.ln_abs() > floor {
                return Ok(None);
            }
        }
        Ok(Some(values))
    }

    /// The fit to the logarithms of some values, if they are positive and it is accurate.
    fn fit(&mut self, span: &Span, values: &Values, floor: f64) -> Result<Option<LogFit>> {
        let Values { at_nodes, orders, geometric } = values;
        if !at_nodes.iter().all(|value| value.value > value.error) {
            return Ok(None);
        }
        let exponents = || at_nodes.iter().map(|value| value.value.exponent());
        let (lowest, highest) = (exponents().min().expect("sixteen"), exponents().max().expect("sixteen"));
        let exponent = lowest.midpoint(highest);
        let logarithms = Lanes::from_fn(|lane| (at_nodes[lane].value * Wide::new(1.0, -exponent)).ln_abs());
        let noise = Lanes::from_fn(|lane| (at_nodes[lane].error / at_nodes[lane].value).to_f64());
        let coefficients = chebyshev::interpolate(logarithms);
        let tail = coefficients.0[LANES - 2].abs() + coefficients.0[LANES - 1].abs();
        let rounding = UNIT * (highest - lowest) as f64 / 2.0;
        let close = self.standard.error * FIT_SHARE;
        // What is below the floor may be lost, so near it a fit need not be close.
        let top = (highest + 1) as f64 * LN_2;
        let floor = floor.max(top - self.standard.floor * LN_2);
        let allowed = close.max(libm::exp(floor - top).min(WORST_FIT));
        // Errors that do not fall with the values come from the floors of what the function is made of.
        let relative = noise.max().min((4.0 * noise.min()).max(allowed));
        let absolute = at_nodes.iter().fold(Wide::ZERO, |most, value| most.max(value.error - value.value * relative));
        if tail > allowed + noise.min() || rounding > allowed || absolute.ln_abs() > floor + ABOVE_FLOOR {
            return Ok(None);
        }
        // The error of a fit that is close changes sign, as that of a piece does. A loose one is bounded in full.
        let error = relative + rounding + if tail > close { 4.0 * tail } else { tail / 4.0 };
        let fit = LogFit {
            ends: span.ends,
            geometric: *geometric,
            coefficients,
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
                return Ok(None);
            }
        }
        Ok(Some(fit))
    }
}

fn divided(value: Estimate, divisor: Wide) -> Estimate {
    Estimate { value: value.value / divisor, error: value.error / divisor, ..value }
}

impl<P: Pointwise> Searched for Costly<P> {
    fn height(&mut self, span: &Span) -> Result<Option<f64>> {
        let Some(fit) = self.find(span).1 else { return self.function.height(span) };
        // The nodes of a part show a polynomial that the nodes of the whole have resolved.
        let nodal = fit.on(span, &self.standard);
        Ok(Some(Wide::new(2.0 * (nodal.values + nodal.noise).max(), nodal.exponent).ln_abs()))
    }

    fn nodal(&mut self, span: &Span, floor: f64) -> Result<Option<NodalValues>> {
        let (place, known) = self.find(span);
        if let Some(fit) = known {
            return Ok(Some(fit.on(span, &self.standard)));
        }
        let Some(values) = self.values(span, floor)? else { return Ok(None) };
        if let Some(fit) = self.fit(span, &values, floor)? {
            self.fits.insert(place, fit);
            return Ok(Some(self.fits[place].on(span, &self.standard)));
        }
        let Values { at_nodes, orders, geometric } = values;
        if geometric.is_some() {
            // These are not the nodes of a piece, so they can only show that the span is negligible.
            let most = at_nodes.iter().fold(Wide::ZERO, |most, value| most.max(value.value.abs() + value.error));
            return Ok((most.ln_abs() < floor).then(|| NodalValues::constant(Wide::ZERO, most)));
        }
        let exponent =
            at_nodes.iter().map(|value| value.value.exponent().max(value.error.exponent())).max().expect("sixteen");
        if exponent == Wide::ZERO.exponent() {
            return Ok(Some(NodalValues::ZERO));
        }
        let lanes = |part: fn(&Estimate) -> Wide| {
            Lanes::from_fn(|lane| (part(&at_nodes[lane]) * Wide::new(1.0, -exponent)).to_f64())
        };
        Ok(Some(NodalValues {
            values: lanes(|value| value.value),
            noise: lanes(|value| value.error),
            exponent,
            orders,
        }))
    }

    fn probes(&mut self, span: &Span, least: f64) -> Result<Vec<(f64, Estimate)>> {
        let mut probes = Vec::new();
        if self.find(span).1.is_none() {
            for share in self.function.unseen(span, least)? {
                probes.extend(self.function.value(span, 0, share, least - BELOW_FLOOR)?.map(|value| (share, value)));
            }
        }
        Ok(probes)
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
