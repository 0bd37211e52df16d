//! The values of a program at sixteen nodes, in a box where it is tame.

use super::enclose::{LOST, MOST_LOGARITHM, UNDERFLOW, log_expm1};
use super::steep::MOST_NOISE;
use super::{AXES, Operation, Program};
use crate::arithmetic::{Double, Wide};
use crate::piecewise::float::lanes::Lanes;
use crate::piecewise::float::nodal::{NodalValues, UNIT};

#[inline(always)]
pub(super) fn exp(logarithm: Double) -> Wide {
    Wide::exp(logarithm.high.clamp(-MOST_LOGARITHM, MOST_LOGARITHM))
        * (1.0 + logarithm.low * (1.0 + logarithm.low / 2.0))
}

impl Program {
    /// The values at these distances from the origin of the box that was enclosed last, which has width along `axis` only.
    #[inline(always)]
    pub fn nodal(&mut self, axis: usize, distances: Lanes) -> NodalValues {
        self.evaluate(
            #[inline(always)]
            |slopes| distances * slopes[axis].high,
            || std::array::from_fn(|own| if own == axis { distances } else { Lanes::ZERO }),
        )
    }

    /// The same in a box that has width along any axis.
    #[inline(always)]
    pub fn nodal_in_box(&mut self, distances: &[Lanes; AXES]) -> NodalValues {
        self.evaluate(
            #[inline(always)]
            |slopes| {
                let mut sum = Lanes::ZERO;
                for axis in 0..AXES {
                    if slopes[axis].high != 0.0 {
                        sum = sum + distances[axis] * slopes[axis].high;
                    }
                }
                sum
            },
            || *distances,
        )
    }

    /// The values, given the changes of a form with some slopes, and the distances along each axis.
    #[inline(always)]
    fn evaluate(
        &mut self,
        form: impl Fn(&[Double; AXES]) -> Lanes,
        distances: impl Fn() -> [Lanes; AXES],
    ) -> NodalValues {
        for index in 0..self.operations.len() {
            if !matches!(self.operations[index], Operation::Known) && self.registers[index].is_tame {
                self.offsets[index] = self.offsets_of(index, &form);
            }
        }
        let (mut values, mut scale, mut error) = (Lanes::splat(1.0), self.scale, self.scale_error);
        if let Some(place) = self.logarithm {
            let (register, offsets) = (&self.registers[place as usize], self.offsets[place as usize]);
            let top = offsets.max();
            let (mut top, mut below, mut noise) = (register.centre + top.into(), offsets - top, register.noise);
            if self.is_steep && noise > MOST_NOISE {
                let precise = self.precise_logarithm(place as usize, &distances());
                if precise.2 < noise {
                    (top, below, noise) = precise;
                }
            }
            values = below.exp();
            scale = scale * exp(top) * f64::from(register.sign);
            error += noise + 6.0 * UNIT;
        }
        values = values * scale.mantissa();
        let mut noise = values.abs() * error;
        if let Some(place) = self.factor {
            let (register, factor) = (&self.registers[place as usize], self.plain(place));
            noise = (noise + values.abs() * UNIT) * factor.abs() + values.abs() * register.noise;
            values = values * factor;
        }
        NodalValues { values, noise, exponent: scale.exponent(), orders: [0, 0] }
    }

    #[inline(always)]
    fn plain(&self, place: u32) -> Lanes {
        let centre = self.registers[place as usize].centre;
        (self.offsets[place as usize] + centre.high) + centre.low
    }

    #[inline(always)]
    pub(super) fn offsets_of(&self, index: usize, form: &impl Fn(&[Double; AXES]) -> Lanes) -> Lanes {
        let offsets = |place: u32| self.offsets[place as usize];
        let register = |place: u32| &self.registers[place as usize];
        let centre = |place: u32| register(place).centre.high;
        let own = self.registers[index].centre.high;
        match self.operations[index] {
            Operation::Known => Lanes::ZERO,
            Operation::Form(_, ref slopes) => form(slopes),
            Operation::Add(a, b) => offsets(a) + offsets(b),
            Operation::Multiply(a, b) => offsets(a) * (offsets(b) + centre(b)) + offsets(b) * centre(a),
            Operation::Square(a) => offsets(a) * (offsets(a) + 2.0 * centre(a)),
            Operation::Scale(a, factor, _) => offsets(a) * factor.high,
            Operation::NotNegative(a, _) => offsets(a),
            Operation::Reciprocal(a) => self.plain(a).map(|value| 1.0 / value) - own,
            Operation::Abs(a) => self.plain(a).abs() - own,
            Operation::Exp(a) if register(a).high < UNDERFLOW || !register(a).is_tame => Lanes::ZERO,
            Operation::Exp(a) => self.plain(a).exp() * f64::from(register(a).sign) - own,
            Operation::Log(a) => self.plain(a).ln_abs() - own,
            Operation::Curve(_, a, _) if !register(a).is_tame => Lanes::ZERO,
            Operation::Curve(curve, a, _) => self.plain(a).map(|value| curve.at(value)) - own,
            Operation::LogExpm1(_, logarithm) if register(logarithm).high < -LOST => offsets(logarithm),
            Operation::LogExpm1(a, _) if register(a).high < UNDERFLOW => Lanes::ZERO,
            Operation::LogExpm1(a, _) => self.plain(a).map(log_expm1) - own,
            Operation::Share(a, total) if register(a).high < register(total).low - LOST => Lanes::ZERO,
            Operation::Share(a, total) => {
                let gap = (offsets(a) - offsets(total)) + (register(a).centre - register(total).centre).high;
                gap.exp() * f64::from(register(a).sign) - own
            }
            Operation::LogAdd(a, b) => {
                let (large, small) = if register(a).low >= register(b).low { (a, b) } else { (b, a) };
                if register(small).high < register(large).low - LOST {
                    return offsets(large);
                }
                let gap = (offsets(small) - offsets(large)) + (register(small).centre - register(large).centre).high;
                offsets(large) + (gap.exp() * f64::from(register(a).sign * register(b).sign) + 1.0).ln_abs()
            }
        }
    }
}
