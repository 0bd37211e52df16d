//! Bounds a program over a box, and tells whether it is tame there.

use super::{AXES, Operation, Program, Register};
use crate::arithmetic::{Curve, Double};
use crate::error::Result;
use crate::factor::undefined;
use crate::piecewise::float::nodal::UNIT;

/// The argument of a logarithm or a reciprocal may change by this factor. That keeps even the poles of `1 / (1 + t^2)`
/// so far away that sixteen Gauss nodes are ten thousand times more accurate than their last coefficients.
const MOST_RATIO: f64 = 4.0;
/// A logarithm may change by this much. A Gaussian then spans at most 13 deviations, about one for each node.
pub(super) const MOST_CHANGE: f64 = 20.0;
/// A summand that is this many powers of e below another is lost in its rounding.
pub(super) const LOST: f64 = 40.0;
/// The exponential of anything less is taken as 0.
pub(super) const UNDERFLOW: f64 = -700.0;
/// Logarithms stop here, well within the exponents of `Wide`.
pub(super) const MOST_LOGARITHM: f64 = 1e13;

/// A box, by its lowest corner and its widths.
#[derive(Clone, Copy)]
pub struct Region {
    pub origin: [Double; AXES],
    pub widths: [f64; AXES],
}

impl Region {
    pub const ORIGIN: Self = Self { origin: [Double::ZERO; AXES], widths: [0.0; AXES] };

    /// The same box with another side along one axis.
    #[inline(always)]
    pub fn with_side(mut self, axis: usize, low: Double, width: f64) -> Self {
        self.origin[axis] = low;
        self.widths[axis] = width;
        self
    }
}

#[derive(Clone, Copy)]
pub struct Enclosure {
    /// A bound on the logarithm of the magnitude. It is infinite if the box may hold a pole.
    pub height: f64,
    pub is_tame: bool,
    /// Whether the whole box is a pole.
    pub is_singular: bool,
}

/// A bound on what rounding has taken from a number of 106 bits. Only the low part is rounded, so 1 - 1e-200 is exact.
#[inline(always)]
fn lost(value: Double) -> f64 {
    4.0 * UNIT * value.low.abs()
}

/// The same for a product, whose cross terms are rounded too.
#[inline(always)]
fn lost_in_product(a: Double, b: Double, product: Double) -> f64 {
    lost(product) + a.high.abs() * lost(b) + b.high.abs() * lost(a)
}

/// The product in which 0 wins over infinity.
#[inline(always)]
pub(super) fn times(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 { 0.0 } else { a * b }
}

/// `ln(e^a + e^b)`.
fn log_add(a: f64, b: f64) -> f64 {
    let (low, high) = (a.min(b), a.max(b));
    if high.is_finite() && low > high - LOST { high + libm::log1p(libm::exp(low - high)) } else { high }
}

/// `ln |e^a - 1|`.
pub(super) fn log_expm1(a: f64) -> f64 {
    let rest = if a.abs() < 1.0 { libm::log(-libm::expm1(-a.abs())) } else { libm::log1p(-libm::exp(-a.abs())) };
    a.max(0.0) + rest
}

impl Register {
    pub(super) fn number(value: Double) -> Self {
        let noise = lost(value);
        Self { low: value.high, high: value.high, sign: 1, is_tame: true, centre: value, reach: 0.0, noise }
    }

    /// The result of a function. Its centre is its value nearest to 0, so that its difference from a number that is
    /// close to it has a small centre and small offsets, and the square of that does not cancel.
    #[inline(always)]
    fn of_function(low: f64, high: f64, is_tame: bool, noise: f64) -> Self {
        // What has overflowed is only known to be large.
        let (low, high) = (low.min(f64::MAX), high.max(f64::MIN));
        let most = low.abs().max(high.abs());
        let is_tame = is_tame && most < 1e300;
        let centre = if is_tame { low.max(0.0) + high.min(0.0) } else { 0.0 };
        let reach = most - centre.abs() + 2.0 * UNIT * most;
        Self { low, high, sign: 1, is_tame, centre: centre.into(), reach, noise: noise + UNIT * (2.0 * most + reach) }
    }

    /// The result of a sum or a product, within both the bounds that intervals give and its reach from its centre.
    #[inline(always)]
    fn centred(self) -> Self {
        let noise = self.noise + 2.0 * UNIT * self.reach;
        let margin = self.reach + noise;
        let low = self.low.max(self.centre.high - margin).min(f64::MAX);
        let high = self.high.min(self.centre.high + margin).max(f64::MIN);
        Self { low, high, noise, is_tame: self.is_tame && self.centre.high.abs() + margin < 1e300, ..self }
    }

    #[inline(always)]
    fn most(&self) -> f64 {
        self.low.abs().max(self.high.abs())
    }

    #[inline(always)]
    fn least(&self) -> f64 {
        self.low.max(-self.high).max(0.0)
    }

    /// The error once the centre has been added in.
    #[inline(always)]
    fn rounded_noise(&self) -> f64 {
        self.noise + UNIT * (self.centre.high.abs() + self.reach)
    }

    #[inline(always)]
    fn is_far_from_zero(&self) -> bool {
        self.is_tame && self.most() <= MOST_RATIO * self.least() && self.least() > 1e-300
    }

    #[inline(always)]
    fn changes_little(&self) -> bool {
        self.is_tame && self.sign != 0 && self.high - self.low <= MOST_CHANGE
    }

    #[inline(always)]
    fn times(&self, other: &Self, [low, high]: [f64; 2]) -> Self {
        let sizes = [self.centre.high.abs(), other.centre.high.abs()];
        let noise = self.most() * other.noise + (other.most() + other.noise) * self.noise;
        let centre = self.centre * other.centre;
        let product = Self {
            low,
            high,
            sign: 1,
            is_tame: self.is_tame && other.is_tame,
            centre,
            reach: sizes[0] * other.reach + (sizes[1] + other.reach) * self.reach,
            noise: noise + lost_in_product(self.centre, other.centre, centre),
        };
        product.centred()
    }

    fn log_add(&self, other: &Self) -> Self {
        let high = log_add(self.high, other.high);
        let (large, small) = if self.low >= other.low { (self, other) } else { (other, self) };
        if small.high < large.low - LOST {
            return *large;
        }
        let (low, sign) = match self.sign * other.sign {
            1 => (log_add(self.low, other.low), self.sign),
            _ if small.high < large.low => (large.low + libm::log1p(-libm::exp(small.high - large.low)), large.sign),
            _ => (f64::NEG_INFINITY, 0),
        };
        // Where summands cancel, their errors grow against the sum.
        let growth = if self.sign == other.sign {
            1.0
        } else {
            libm::exp(log_add(0.0, small.high - large.low) + large.low - low)
        };
        let is_tame = self.changes_little() && other.changes_little() && sign != 0;
        let reach = large.reach + (high - large.low).abs().max((low - large.high).abs());
        let noise = (self.noise + other.noise + UNIT * (4.0 * reach + 8.0)) * growth;
        Self { low, high, sign, is_tame, centre: large.centre, reach, noise }
    }

    /// `ln |e^a - 1|` of this value, which is the value's own logarithm where it is tiny.
    fn log_expm1(&self, logarithm: &Self) -> Self {
        if logarithm.high < -LOST {
            return *logarithm;
        }
        let ends = [self.low, self.high].map(log_expm1);
        let low = if self.least() > 0.0 { ends[0].min(ends[1]) } else { f64::NEG_INFINITY };
        let high = ends[0].max(ends[1]);
        if self.high < UNDERFLOW {
            return Self { sign: -1, ..Self::of_function(low, high, true, 1e-300) };
        }
        let slope = 1.0 / libm::expm1(self.least()) + f64::from(self.high > 0.0);
        let noise = self.rounded_noise() * slope + 4.0 * UNIT * low.abs().max(high.abs()) + UNIT * slope.min(4.0);
        let sign = if self.low >= 0.0 { 1 } else { -i8::from(self.high <= 0.0) };
        Self { sign, ..Self::of_function(low, high, self.is_far_from_zero(), noise) }
    }

    /// The value of this logarithm over that of a total which holds its magnitude.
    fn share_of(&self, total: &Self) -> Self {
        let (least, most) = (libm::exp(self.low - total.high).min(1.0), libm::exp(self.high - total.low).min(1.0));
        if self.high < total.low - LOST {
            return Self::of_function(-most, most, true, most);
        }
        let (low, high) = match self.sign {
            0 => (-most, most),
            1.. => (least, most),
            _ => (-most, -least),
        };
        let size = (self.centre - total.centre).high.abs() + self.reach + total.reach;
        let noise = most * (self.noise + total.noise + 2.0 * UNIT * size);
        Self::of_function(low, high, self.changes_little() && total.changes_little(), noise)
    }

    /// A special function of this value, where that is in its domain.
    fn under(&self, curve: Curve) -> Self {
        // An argument that has underflowed is not known to be 0.
        let blur = if self.most() < 1e-290 && curve.least_argument() < 0.0 { 1e-300 } else { 0.0 };
        let [from, to] = [self.low - blur, self.high + blur].map(|end| end.max(curve.least_argument()));
        let ([low, high], slopes) = (curve.range(from, to), curve.slopes(from, to));
        if !self.is_tame && low == high {
            // The function has reached its limit, so it does not matter what the argument does.
            return Self::of_function(low, high, true, 1e-300);
        }
        let slope = slopes[0].abs().max(slopes[1].abs());
        let noise =
            times(self.rounded_noise() + blur, slope) + curve.error(self.most(), slope, low.abs().max(high.abs()));
        Self::of_function(low, high, self.is_tame && curve.is_tame(from, to, self.is_far_from_zero()), noise)
    }
}

impl Program {
    /// Bounds the weight over a box, and leaves what [`Self::nodal`] needs in the registers.
    pub fn enclose(&mut self, region: &Region) -> Result<Enclosure> {
        let mut is_singular = false;
        for index in 0..self.operations.len() {
            if !matches!(self.operations[index], Operation::Known) {
                self.registers[index] = self.enclose_step(index, region)?;
                is_singular |= matches!(self.operations[index], Operation::Reciprocal(a) if self.registers[a as usize].most() == 0.0);
            }
        }
        if let Some(place) = self.logarithm.filter(|_| self.is_steep) {
            self.origin = region.origin;
            self.tighten(place as usize, region);
        }
        let mut enclosure = Enclosure { height: self.log_scale, is_tame: true, is_singular };
        if let Some(logarithm) = self.logarithm.map(|place| &self.registers[place as usize]) {
            enclosure.height += logarithm.high.max(-MOST_LOGARITHM);
            enclosure.is_tame = logarithm.changes_little() && logarithm.most() < MOST_LOGARITHM;
            enclosure.is_singular |= logarithm.low >= f64::MAX;
        }
        if let Some(factor) = self.factor.map(|place| &self.registers[place as usize]) {
            enclosure.height += libm::log(factor.most()).max(-MOST_LOGARITHM);
            enclosure.is_tame &= factor.is_tame;
        }
        Ok(enclosure)
    }

    /// How far the bounds on the height lie apart over the latest box, whether it is tame or not.
    pub(super) fn spread(&self) -> f64 {
        let of = |place: Option<u32>| place.map(|place| &self.registers[place as usize]);
        let ratio = of(self.factor).map_or(0.0, |own| libm::log(own.most() / own.least()));
        (ratio + of(self.logarithm).map_or(0.0, |own| own.high - own.low)).min(f64::MAX)
    }

    /// How much the logarithm may change over the latest box. It is infinite unless all parts are tame.
    pub fn change(&self) -> f64 {
        let [logarithm, factor] =
            [self.logarithm, self.factor].map(|place| place.map(|place| &self.registers[place as usize]));
        let is_tame = factor.is_none_or(|factor| factor.is_tame)
            && logarithm.is_none_or(|own| own.is_tame && own.sign != 0 && own.most() < MOST_LOGARITHM);
        if is_tame { logarithm.map_or(0.0, |own| own.high - own.low) } else { f64::INFINITY }
    }

    #[inline(always)]
    pub(super) fn enclose_step(&self, index: usize, region: &Region) -> Result<Register> {
        let at = |place: &u32| &self.registers[*place as usize];
        Ok(match &self.operations[index] {
            Operation::Known => self.registers[index],
            Operation::Form(constant, slopes) => {
                let (mut centre, mut size) = (*constant, constant.low.abs());
                let (mut below, mut above) = (0.0, 0.0);
                for (axis, slope) in slopes.iter().enumerate().filter(|(_, slope)| slope.high != 0.0) {
                    let multiple = if slope.high == 1.0 && slope.low == 0.0 {
                        region.origin[axis]
                    } else {
                        *slope * region.origin[axis]
                    };
                    centre = centre + multiple;
                    size += multiple.low.abs()
                        + centre.low.abs()
                        + (slope.high * region.origin[axis].low).abs()
                        + (slope.low * region.origin[axis].high).abs();
                    let change = slope.high * region.widths[axis];
                    below += change.min(0.0);
                    above += change.max(0.0);
                }
                // Only the low parts are rounded.
                let noise = 4.0 * UNIT * size;
                // A box that ends on the form's root must not seem to reach across it.
                let end = |change: f64| {
                    Some(centre.high + change)
                        .filter(|end| end.abs() > noise + 4.0 * UNIT * change.abs())
                        .unwrap_or(0.0)
                };
                let reach = above - below;
                Register {
                    low: end(below),
                    high: end(above),
                    sign: 1,
                    is_tame: true,
                    centre,
                    reach,
                    noise: noise + 2.0 * UNIT * reach,
                }
            }
            Operation::Add(a, b) => {
                let (a, b) = (at(a), at(b));
                let widened = |x: f64, y: f64, side: f64| {
                    let sum = x + y + if x * y < 0.0 { side * 8.0 * UNIT * x.abs().min(y.abs()) } else { 0.0 };
                    if sum.is_nan() { side * f64::INFINITY } else { sum }
                };
                let centre = a.centre + b.centre;
                let sum = Register {
                    low: widened(a.low, b.low, -1.0),
                    high: widened(a.high, b.high, 1.0),
                    sign: a.sign * b.sign,
                    is_tame: a.is_tame && b.is_tame,
                    centre,
                    reach: a.reach + b.reach,
                    noise: a.noise + b.noise + lost(a.centre) + lost(b.centre) + lost(centre),
                };
                sum.centred()
            }
            Operation::Multiply(a, b) => {
                let (a, b) = (at(a), at(b));
                let corners = [times(a.low, b.low), times(a.low, b.high), times(a.high, b.low), times(a.high, b.high)];
                a.times(
                    b,
                    [f64::min, f64::max].map(|pick| pick(pick(corners[0], corners[1]), pick(corners[2], corners[3]))),
                )
            }
            Operation::Square(a) => at(a).times(at(a), [at(a).least() * at(a).least(), at(a).most() * at(a).most()]),
            Operation::Scale(a, factor, drops_sign) => {
                let (a, size) = (at(a), factor.high.abs());
                let ends = [a.low * factor.high, a.high * factor.high];
                let centre = a.centre * *factor;
                let multiple = Register {
                    low: ends[0].min(ends[1]),
                    high: ends[0].max(ends[1]),
                    sign: if *drops_sign { 1 } else { a.sign },
                    is_tame: a.is_tame,
                    centre,
                    reach: a.reach * size,
                    noise: a.noise * size + lost_in_product(a.centre, *factor, centre),
                };
                multiple.centred()
            }
            Operation::NotNegative(a, term) if at(a).sign < 0 => return Err(undefined(term)),
            Operation::NotNegative(a, _) => Register { sign: 1, ..*at(a) },
            Operation::Reciprocal(a) => {
                let a = at(a);
                let (near, far) = (1.0 / a.least(), 1.0 / a.most());
                let (low, high) = match (a.low >= 0.0, a.high <= 0.0) {
                    (true, _) => (far, near),
                    (_, true) => (-near, -far),
                    _ => (-near, near),
                };
                Register::of_function(low, high, a.is_far_from_zero(), a.rounded_noise() * near * near)
            }
            Operation::Abs(a) => {
                let a = at(a);
                Register::of_function(a.least(), a.most(), a.is_tame && a.low * a.high >= 0.0, a.rounded_noise())
            }
            Operation::Exp(a) => {
                let a = at(a);
                let (least, most) = (libm::exp(a.low), libm::exp(a.high));
                let (low, high) = match a.sign {
                    0 => (-most, most),
                    1.. => (least, most),
                    _ => (-most, -least),
                };
                // Below 1e-300 the values are taken as 0.
                let is_lost = most < 1e-300;
                let noise = if is_lost { 0.0 } else { most * a.rounded_noise() };
                Register::of_function(low, high, a.changes_little() || is_lost, noise + 1e-300)
            }
            Operation::Log(a) => {
                let a = at(a);
                let sign = if a.low >= 0.0 { 1 } else { -i8::from(a.high <= 0.0) };
                let noise = a.rounded_noise() / a.least();
                Register {
                    sign,
                    ..Register::of_function(libm::log(a.least()), libm::log(a.most()), a.is_far_from_zero(), noise)
                }
            }
            Operation::LogAdd(a, b) => at(a).log_add(at(b)),
            Operation::LogExpm1(a, logarithm) => at(a).log_expm1(at(logarithm)),
            Operation::Share(a, total) => at(a).share_of(at(total)),
            Operation::Curve(curve, a, Some(term))
                if at(a).low < curve.least_argument() && at(a).high <= curve.least_argument() =>
            {
                return Err(undefined(term));
            }
            Operation::Curve(curve, a, _) => at(a).under(*curve),
        })
    }
}
