//! Weights whose logarithm is a small difference of large functions, as `k ln p + (n - k) ln(1 - p)` is for large counts.
//!
//! Interval arithmetic adds up the changes of the summands, although they cancel, and doubles leave the sum an error
//! of `n` roundings. So such a logarithm is bounded by the mean value theorem too, and its values are taken in 106 bits.

use super::enclose::{LOST, MOST_CHANGE, times};
use super::{AXES, Operation, Program, Region, Register};
use crate::arithmetic::{Curve, Double, precise};
use crate::piecewise::float::lanes::{LANES, Lanes};

/// A program is steep if it holds a function and a multiplier above this. Below, doubles keep twelve digits.
const STEEP: f64 = 1000.0;
/// A logarithm with more noise than this is computed in 106 bits.
pub(super) const MOST_NOISE: f64 = 1e-12;

/// A value and a bound on its error.
#[derive(Clone, Copy, Default)]
pub(super) struct Precise {
    pub value: Double,
    pub error: f64,
}

impl Precise {
    /// The result of arithmetic on numbers of this size, with the error that they had.
    fn rounded(value: Double, size: f64, error: f64) -> Self {
        Self { value, error: error + Double::ROUNDING * size.abs() }
    }

    fn plus(self, other: Self) -> Self {
        Self::rounded(
            self.value + other.value,
            self.value.high.abs() + other.value.high.abs(),
            self.error + other.error,
        )
    }

    fn times(self, other: Self) -> Self {
        let (product, sizes) = (self.value * other.value, [self, other].map(|factor| factor.value.high.abs()));
        Self::rounded(product, product.high, self.error * (sizes[1] + other.error) + other.error * sizes[0])
    }

    fn signed(self, sign: f64) -> Self {
        Self { value: if sign < 0.0 { -self.value } else { self.value }, ..self }
    }

    fn exp(self) -> Self {
        let value = precise::exp(self.value);
        let rounding = if self.value.high.abs() < 600.0 { precise::error(self.value.high) } else { 1e-12 };
        Self { value, error: value.high * (self.error + rounding) + 1e-300 }
    }

    fn ln(self) -> Self {
        let value = precise::ln(self.value);
        let rounding = if value.high.abs() < 600.0 { precise::error(value.high) } else { 1e-12 };
        Self { value, error: self.error / self.value.high.abs() + rounding }
    }

    /// The logarithm of the magnitude of `e^self + sign e^other`.
    fn log_add(self, other: Self, sign: f64) -> Self {
        let (large, small) = if self.value.high >= other.value.high { (self, other) } else { (other, self) };
        if small.value.high < large.value.high - 2.0 * LOST {
            return large;
        }
        large.plus(small.plus(large.signed(-1.0)).exp().signed(sign).plus(Double::ONE.into()).ln())
    }
}

impl From<Double> for Precise {
    fn from(value: Double) -> Self {
        Self::rounded(value, value.high, 0.0)
    }
}

/// The least and the greatest value.
type Interval = [f64; 2];

fn sum(a: Interval, b: Interval) -> Interval {
    [a[0] + b[0], a[1] + b[1]]
}

fn product(a: Interval, b: Interval) -> Interval {
    let corners = [times(a[0], b[0]), times(a[0], b[1]), times(a[1], b[0]), times(a[1], b[1])];
    [f64::min, f64::max].map(|pick| pick(pick(corners[0], corners[1]), pick(corners[2], corners[3])))
}

impl Program {
    pub(super) fn may_cancel(&self) -> bool {
        let is_function = |operation: &Operation| {
            use Operation::*;
            matches!(operation, Reciprocal(_) | Exp(_) | Log(_) | LogAdd(..) | LogExpm1(..) | Curve(..))
        };
        let is_large = |operation: &Operation| match operation {
            Operation::Form(_, slopes) => slopes.iter().any(|slope| slope.high.abs() > STEEP),
            Operation::Scale(_, factor, _) => factor.high.abs() > STEEP,
            Operation::Multiply(a, _) => self.registers[*a as usize].centre.high.abs() > STEEP,
            Operation::Curve(curve, ..) => matches!(curve, Curve::LogGamma | Curve::LogRising(_) | Curve::LogCdf),
            _ => false,
        };
        self.operations.iter().any(is_function) && self.operations.iter().any(is_large)
    }

    /// Narrows the bounds of the logarithm to its value at the box's origin plus what its derivatives allow.
    pub(super) fn tighten(&mut self, place: usize, region: &Region) {
        let Register { low, high, is_tame, .. } = self.registers[place];
        if !is_tame || high - low <= MOST_CHANGE {
            return;
        }
        let mut change = [0.0; 2];
        for axis in (0..AXES).filter(|&axis| region.widths[axis] > 0.0) {
            let Some([least, most]) = self.change_along(place, axis, region.widths[axis]) else { return };
            change = sum(change, [least.min(0.0), most.max(0.0)]);
        }
        if change[1] - change[0] > (high - low) / 2.0 {
            return;
        }
        let Precise { value, error } = self.precisely(place, &region.origin);
        let margin = error + 1e-14 * (high - low) + f64::EPSILON * value.high.abs();
        if margin.is_finite() {
            self.registers[place].low = low.max(value.high + change[0] - margin);
            self.registers[place].high = high.min(value.high + change[1] + margin);
        }
    }

    /// Bounds on a register's derivative along an axis of the latest box, times the box's width.
    fn change_along(&self, place: usize, axis: usize, width: f64) -> Option<Interval> {
        let mut changes: Vec<Interval> = Vec::with_capacity(place + 1);
        for (operation, own) in self.operations.iter().zip(&self.registers).take(place + 1) {
            let register = |place: &u32| &self.registers[*place as usize];
            let range = |place: &u32| [register(place).low, register(place).high];
            let of = |place: &u32| changes[*place as usize];
            let inverse = |place: &u32| [1.0 / register(place).high, 1.0 / register(place).low];
            let change = match operation {
                // What is not tame within a tame logarithm is lost in the rounding of something else.
                _ if !own.is_tame => [0.0; 2],
                Operation::Known => [0.0; 2],
                Operation::Form(_, slopes) => [slopes[axis].high * width; 2],
                Operation::Add(a, b) => sum(of(a), of(b)),
                Operation::Multiply(a, b) => sum(product(of(a), range(b)), product(range(a), of(b))),
                Operation::Square(a) => product(of(a), range(a)).map(|end| 2.0 * end),
                Operation::Scale(a, factor, _) => product(of(a), [factor.high; 2]),
                Operation::NotNegative(a, _) => of(a),
                Operation::Reciprocal(a) => product(product(of(a), inverse(a)), inverse(a).map(|end| -end)),
                Operation::Abs(a) => product(of(a), [if register(a).low < 0.0 { -1.0 } else { 1.0 }; 2]),
                Operation::Exp(a) => product(of(a), [own.low, own.high]),
                Operation::Log(a) => product(of(a), inverse(a)),
                Operation::LogAdd(a, b) if register(a).sign == register(b).sign => {
                    let share = |a: &u32, b: &u32| {
                        let gaps = [register(b).high - register(a).low, register(b).low - register(a).high];
                        product(of(a), gaps.map(|gap| 1.0 / (1.0 + libm::exp(gap))))
                    };
                    sum(share(a, b), share(b, a))
                }
                Operation::LogExpm1(_, logarithm) if register(logarithm).high < -LOST => of(logarithm),
                Operation::LogExpm1(a, _) => product(of(a), range(a).map(|end| -1.0 / libm::expm1(-end))),
                Operation::Curve(curve, a, _) => product(of(a), curve.slopes(register(a).low, register(a).high)),
                // Only the factor beside the logarithm holds shares.
                Operation::Share(..) => [0.0; 2],
                Operation::LogAdd(..) => return None,
            };
            change.iter().all(|end| end.is_finite()).then(|| changes.push(change))?;
        }
        changes.pop()
    }

    /// The logarithm at some distances from the origin of the latest box: its greatest value, the differences from
    /// that, and a bound on their error.
    pub(super) fn precise_logarithm(&self, place: usize, distances: &[Lanes; AXES]) -> (Double, Lanes, f64) {
        let found: [Precise; LANES] = std::array::from_fn(|lane| {
            self.precisely(place, &std::array::from_fn(|axis| self.origin[axis] + distances[axis].0[lane].into()))
        });
        let top = found.iter().map(|own| own.value).fold(found[0].value, |a, b| if b.high > a.high { b } else { a });
        let below = Lanes::from_fn(|lane| (found[lane].value - top).high);
        // A sum, unlike a maximum, keeps a NaN. A node's place is rounded, which the whole change magnifies.
        let mean = found.iter().map(|own| own.error).sum::<f64>() / LANES as f64;
        let error = found.iter().fold(0.0, |most: f64, own| most.max(own.error)) + mean;
        (top, below, error + 2.0 * f64::EPSILON * below.abs().max())
    }

    /// A register's value at a point of the latest box.
    fn precisely(&self, place: usize, point: &[Double; AXES]) -> Precise {
        let mut values = Vec::with_capacity(place + 1);
        for index in 0..=place {
            values.push(self.precise_step(index, point, |place| values[place as usize]));
        }
        values[place]
    }

    /// An operation's value, given those of its arguments. Their signs are those of the latest box.
    pub(super) fn precise_step(&self, index: usize, point: &[Double; AXES], of: impl Fn(u32) -> Precise) -> Precise {
        let sign = |place: u32| f64::from(self.registers[place as usize].sign);
        match self.operations[index] {
            Operation::Known => Precise { value: self.registers[index].centre, error: self.registers[index].noise },
            Operation::Form(constant, slopes) => (slopes.iter().zip(point))
                .filter(|(slope, _)| slope.high != 0.0)
                .fold(constant.into(), |sum: Precise, (&slope, &at)| sum.plus(Precise::from(slope).times(at.into()))),
            Operation::Add(a, b) => of(a).plus(of(b)),
            Operation::Multiply(a, b) => of(a).times(of(b)),
            Operation::Square(a) => of(a).times(of(a)),
            Operation::Scale(a, factor, _) => of(a).times(factor.into()),
            Operation::NotNegative(a, _) => of(a),
            Operation::Reciprocal(a) => {
                let value = Double::ONE / of(a).value;
                Precise::rounded(value, value.high, of(a).error * value.high * value.high)
            }
            Operation::Abs(a) => of(a).signed(of(a).value.high),
            Operation::Exp(a) => of(a).exp().signed(sign(a)),
            Operation::Log(a) => of(a).ln(),
            Operation::LogAdd(a, b) => of(a).log_add(of(b), sign(a) * sign(b)),
            Operation::LogExpm1(a, logarithm) if of(logarithm).value.high < -LOST => {
                of(logarithm).plus(of(a).times(Double::from(0.5).into()))
            }
            Operation::LogExpm1(a, _) => of(a).log_add(Precise::default(), -1.0),
            Operation::Share(a, total) => of(a).plus(of(total).signed(-1.0)).exp().signed(sign(a)),
            Operation::Curve(curve, a, _) => {
                let Precise { value: at, error } = of(a);
                let ((value, own), [least, most]) =
                    (curve.precisely_at(at), curve.slopes(at.high - error, at.high + error));
                Precise { value, error: own + error * least.abs().max(most.abs()) }
            }
        }
    }
}
