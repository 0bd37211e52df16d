//! The values of a function at sixteen nodes of an interval: what float mode computes with.
//!
//! Zeros at the interval's ends are kept as factors `t^p (1 - t)^q`. Products add these orders, sums take
//! the least, and a length that shrinks to 0 brings one. So values stay relatively accurate right up to the end of a
//! support, and `x^100000` is one piece.

use super::chebyshev::TABLES;
use super::lanes::{Lanes, Simd};
use super::point::Point;
use crate::arithmetic::Wide;

/// The relative error of one rounding.
pub const UNIT: f64 = f64::EPSILON / 2.0;
/// Values that are all below this may have lost some of their number to underflow.
const UNDERFLOW: f64 = 1e-270;
/// Up to this exponent, a power of values near 1 stays within a double's range.
const LOW_POWER: u32 = 16;
/// Up to this exponent, repeated squaring is accurate enough.
const SQUARING_LIMIT: u32 = 128;

/// Where in [0, 1] nodal values are taken.
#[derive(Clone, Copy)]
pub struct Grid {
    pub t: Lanes,
    /// `1 - t`, with its own relative accuracy.
    pub rest: Lanes,
    pub simd: Simd,
}

impl Grid {
    /// The nodes from which pieces are interpolated.
    pub fn interpolation(simd: Simd) -> Self {
        Self { t: TABLES.nodes, rest: TABLES.rests, simd }
    }
}

/// A linear function of `t`, by its values at 0 and 1. A value is 0 only if it is truly so.
#[derive(Clone, Copy, Debug)]
pub struct Ramp {
    pub start: f64,
    pub end: f64,
    /// A bound on the error that the values have beyond rounding.
    pub error: f64,
}

impl Ramp {
    pub const ZERO: Self = Self::level(0.0);

    pub const fn level(value: f64) -> Self {
        Self { start: value, end: value, error: 0.0 }
    }

    /// The function that goes from `to[0] - from[0]` to `to[1] - from[1]`.
    #[inline(always)]
    pub fn between(from: [&Point; 2], to: [&Point; 2]) -> Self {
        let ((start, start_error), (end, end_error)) = (to[0].beyond(from[0]), to[1].beyond(from[1]));
        Self { start, end, error: start_error.max(end_error) }
    }

    pub fn is_zero(self) -> bool {
        self.start == 0.0 && self.end == 0.0
    }

    #[inline]
    pub fn over(self, divisor: f64) -> Self {
        Self { start: self.start / divisor, end: self.end / divisor, error: self.error * (1.0 / divisor) }
    }

    #[inline]
    pub fn times(self, factor: f64) -> Self {
        Self { start: self.start * factor, end: self.end * factor, error: self.error * factor }
    }

    #[inline]
    pub fn plus(self, other: Self) -> Self {
        Self { start: self.start + other.start, end: self.end + other.end, error: self.error + other.error }
    }

    #[inline(always)]
    pub fn at(self, grid: &Grid) -> Lanes {
        // A level ramp comes out exactly, since only a constant piece does not feel the errors of positions.
        let [level, start, end] =
            if self.start == self.end { [self.start, 0.0, 0.0] } else { [0.0, self.start, self.end] };
        grid.rest * start + grid.t * end + level
    }

    /// The orders of its zeros, and the ramp that is left when they are divided out.
    #[inline(always)]
    fn factored(self) -> ([u32; 2], Self) {
        match (self.start, self.end) {
            (0.0, end) => ([1, 0], Self { start: end, ..self }),
            (start, 0.0) => ([0, 1], Self { end: start, ..self }),
            _ => ([0, 0], self),
        }
    }

    /// The same, with a power of two divided out too.
    #[inline(always)]
    fn normalised(self) -> ([u32; 2], i64, Self) {
        let (orders, ramp) = self.factored();
        let exponent = exponent_of(ramp.start).max(exponent_of(ramp.end)).max(-1000);
        (orders, exponent, ramp.times(Wide::two_to(-exponent)))
    }

    #[inline(always)]
    pub fn nodal(self, grid: &Grid) -> NodalValues {
        if self.is_zero() {
            return NodalValues::constant(Wide::ZERO, self.error.into());
        }
        let (orders, exponent, ramp) = self.normalised();
        let size = Self { start: ramp.start.abs(), end: ramp.end.abs(), ..ramp }.at(grid);
        NodalValues { values: ramp.at(grid), noise: size * UNIT + ramp.error, exponent, orders }
    }

    /// The power of a ramp within [0, 1]. `complement` is one minus it, which keeps high powers accurate near 1.
    #[cold]
    fn power(self, complement: Self, exponent: u32, grid: &Grid) -> NodalValues {
        if exponent <= SQUARING_LIMIT || self.is_zero() {
            return self.nodal(grid).pow(exponent, grid);
        }
        let (orders, ramp) = self.factored();
        let complement = match orders {
            [1, _] => Self::level(complement.end),
            [_, 1] => Self::level(complement.start),
            _ => complement,
        };
        let mut nodal = high_power(ramp.at(grid), complement.at(grid), exponent, ramp.error, grid.simd);
        nodal.orders = orders.map(|order| order * exponent);
        nodal
    }
}

/// The binary exponent of a normal double.
#[inline(always)]
fn exponent_of(value: f64) -> i64 {
    (value.to_bits() >> 52 & 0x7ff) as i64 - 1023
}

fn high_power(base: Lanes, complement: Lanes, exponent: u32, error: f64, simd: Simd) -> NodalValues {
    simd.run(
        #[inline(always)]
        || {
            let base = base.map(|x| if x > 1e-300 { x } else { 1e-300 });
            let logarithms = base.ln(complement) * f64::from(exponent);
            let top = logarithms.max();
            let scale = Wide::exp(top);
            let values = (logarithms - top).exp() * scale.mantissa();
            let relative = logarithms
                .zip(base, |logarithm, x| 3.0 * UNIT * (1.0 - logarithm) + (f64::from(exponent) * error / x).min(1.0));
            NodalValues { values, noise: values * relative, exponent: scale.exponent(), orders: [0, 0] }
        },
    )
}

/// The function `2^exponent t^orders[0] (1 - t)^orders[1] g(t)`, by the values of `g` and bounds on their errors.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(64))]
pub struct NodalValues {
    pub values: Lanes,
    pub noise: Lanes,
    pub exponent: i64,
    pub orders: [u32; 2],
}

impl NodalValues {
    pub const ZERO: Self = Self { values: Lanes::ZERO, noise: Lanes::ZERO, exponent: i64::MIN / 4, orders: [0, 0] };

    #[inline(always)]
    pub fn constant(value: Wide, error: Wide) -> Self {
        let exponent = value.exponent().max(error.exponent());
        let lanes = |x: Wide| Lanes::splat(x.mantissa() * Wide::two_to(x.exponent() - exponent));
        Self { values: lanes(value), noise: lanes(error), exponent, orders: [0, 0] }
    }

    /// Whether this is [`Self::ZERO`], or a product with it.
    #[inline(always)]
    pub fn is_zero(&self) -> bool {
        self.exponent < i64::MIN / 8
    }

    /// Whether some value is negative beyond its noise.
    #[inline(always)]
    pub fn is_negative_somewhere(&self) -> bool {
        self.values.is_below_somewhere(self.noise * -4.0)
    }

    /// Whether its values were lost, as in a product of factors that each vanish where the other does not.
    #[inline(always)]
    pub fn has_underflowed(&self) -> bool {
        !self.is_zero() && !Lanes::splat(UNDERFLOW).is_below_somewhere(self.values.abs() + self.noise)
    }

    /// The same function with its largest value or noise between 1 and 2, unless it is 0 or has underflowed.
    #[inline(always)]
    pub fn normalised(&self) -> Self {
        let size = (self.values.abs() + self.noise).max();
        if size <= UNDERFLOW {
            return *self;
        }
        let shift = exponent_of(size).min(1000);
        let scale = Wide::two_to(-shift);
        Self {
            values: self.values * scale,
            noise: self.noise * scale,
            exponent: self.exponent + shift,
            orders: self.orders,
        }
    }

    #[inline(always)]
    pub fn scaled(&self, factor: Wide) -> Self {
        let (values, noise) =
            (self.values * factor.mantissa(), (self.noise + self.values.abs() * UNIT) * factor.mantissa().abs());
        Self {
            values,
            noise,
            exponent: (self.exponent + factor.exponent()).max(Self::ZERO.exponent),
            orders: self.orders,
        }
    }

    #[inline(always)]
    pub fn times(&self, other: &Self) -> Self {
        Self {
            values: self.values * other.values,
            noise: self.values.abs() * other.noise + (other.values.abs() + other.noise) * self.noise,
            exponent: (self.exponent + other.exponent).max(Self::ZERO.exponent),
            orders: [self.orders[0] + other.orders[0], self.orders[1] + other.orders[1]],
        }
    }

    /// The product with a power of a ramp within [0, 1], given one minus that ramp too.
    #[inline(always)]
    pub fn times_power(mut self, ramp: Ramp, complement: Ramp, power: u32, grid: &Grid) -> Self {
        self.multiply_by_power(ramp, complement, power, grid);
        self
    }

    #[inline(never)]
    pub(super) fn multiply_by_power(&mut self, ramp: Ramp, complement: Ramp, power: u32, grid: &Grid) {
        if power > LOW_POWER || ramp.is_zero() {
            *self = self.times(&ramp.power(complement, power, grid));
            return;
        }
        grid.simd.run(
            #[inline(always)]
            || *self = self.times_low_power(ramp, power, grid),
        );
    }

    #[inline(always)]
    fn times_low_power(&self, ramp: Ramp, power: u32, grid: &Grid) -> Self {
        let (orders, exponent, ramp) = ramp.normalised();
        let (base, times) = (ramp.at(grid), f64::from(power));
        let all_but_one = base.low_power(power - 1);
        let values = all_but_one * base;
        self.times(&Self {
            values,
            noise: (values * UNIT + all_but_one * ramp.error).abs() * times,
            exponent: exponent * i64::from(power),
            orders: [orders[0] * power, orders[1] * power],
        })
    }

    /// The power to an exponent of at least 1.
    #[inline(always)]
    pub fn pow(self, exponent: u32, grid: &Grid) -> Self {
        match exponent {
            1 => self,
            2 => self.times(&self).normalised(),
            _ => self.by_squaring(exponent, grid.simd),
        }
    }

    fn by_squaring(self, exponent: u32, simd: Simd) -> Self {
        simd.run(
            #[inline(always)]
            || {
                // Values below 2 stay in range for eight squarings, and the largest does not fall.
                let base = if exponent > 4 { self.normalised() } else { self };
                let mut power = base;
                for bit in (0..exponent.ilog2()).rev() {
                    power = power.times(&power);
                    if exponent >> bit & 1 == 1 {
                        power = power.times(&base);
                    }
                    if bit % 8 == 0 {
                        power = power.normalised();
                    }
                }
                power
            },
        )
    }

    /// The same function with lower orders, and the difference multiplied into the values.
    #[inline(always)]
    pub fn with_orders(mut self, orders: [u32; 2], grid: &Grid) -> Self {
        if self.orders != orders {
            self.lower_orders(orders, grid);
        }
        self
    }

    #[inline(never)]
    fn lower_orders(&mut self, orders: [u32; 2], grid: &Grid) {
        let excess = [self.orders[0] - orders[0], self.orders[1] - orders[1]];
        self.orders = orders;
        if excess[0] + excess[1] > LOW_POWER {
            *self = self.times_high_zeros(excess, grid);
            return;
        }
        grid.simd.run(
            #[inline(always)]
            || {
                let zeros = grid.t.low_power(excess[0]) * grid.rest.low_power(excess[1]);
                self.values = self.values * zeros;
                self.noise = self.noise * zeros + self.values.abs() * (UNIT * f64::from(excess[0] + excess[1]));
            },
        );
    }

    #[cold]
    fn times_high_zeros(self, [p, q]: [u32; 2], grid: &Grid) -> Self {
        let zeros = [(p, grid.t, grid.rest), (q, grid.rest, grid.t)].into_iter().filter(|zero| zero.0 > 0);
        zeros.fold(self, |nodal, (order, base, complement)| {
            if order > LOW_POWER {
                return nodal.times(&high_power(base, complement, order, 0.0, grid.simd));
            }
            let values = base.low_power(order);
            nodal.times(&Self { values, noise: values * (UNIT * f64::from(order)), exponent: 0, orders: [0, 0] })
        })
    }

    #[inline(never)]
    pub fn add(&mut self, other: &Self, grid: &Grid) {
        if self.is_zero() {
            *self = *other;
        } else if !other.is_zero() {
            let orders = [self.orders[0].min(other.orders[0]), self.orders[1].min(other.orders[1])];
            if self.orders != orders {
                self.lower_orders(orders, grid);
            }
            let other = if other.orders == orders { other } else { &other.with_orders(orders, grid) };
            grid.simd.run(
                #[inline(always)]
                || self.add_aligned(other),
            );
        }
    }

    /// Adds a ramp that is not 0 times `2^exponent` times some values, to a function without zeros.
    #[inline(always)]
    pub fn add_product(&mut self, ramp: Ramp, values: &Lanes, noise: f64, exponent: i64, grid: &Grid) {
        let shift = exponent_of(ramp.start).max(exponent_of(ramp.end)).max(-1000);
        let ramp = ramp.times(Wide::two_to(-shift));
        let error = |end: f64| if end == 0.0 { 0.0 } else { ramp.error };
        let line = |start: f64, end: f64| grid.rest * start + grid.t * end;
        let sizes = line(ramp.start.abs(), ramp.end.abs());
        let errors = sizes * UNIT + line(error(ramp.start), error(ramp.end));
        self.add_aligned(&Self {
            values: *values * ramp.at(grid),
            noise: values.abs() * errors + (sizes + errors) * noise,
            exponent: exponent + shift,
            orders: [0, 0],
        });
    }

    #[inline(always)]
    fn add_aligned(&mut self, other: &Self) {
        let exponent = self.exponent.max(other.exponent);
        let (own, theirs) = (Wide::two_to(self.exponent - exponent), Wide::two_to(other.exponent - exponent));
        self.values = self.values * own + other.values * theirs;
        self.noise = self.noise * own + other.noise * theirs;
        self.exponent = exponent;
    }
}
