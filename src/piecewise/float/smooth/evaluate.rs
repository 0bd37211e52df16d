//! The values of a program at sixteen nodes, in a box where it is tame.

use super::enclose::{LOST, MOST_LOGARITHM};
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
        )
    }

    /// The values, given the changes of a form with some slopes.
    #[inline(always)]
    fn evaluate(&mut self, form: impl Fn(&[Double; AXES]) -> Lanes) -> NodalValues {
        for index in 0..self.operations.len() {
            if !matches!(self.operations[index], Operation::Known) && self.registers[index].is_tame {
                self.offsets[index] = self.offsets_of(index, &form);
            }
        }
        let (mut values, mut scale, mut error) = (Lanes::splat(1.0), self.scale, self.scale_error);
        if let Some(place) = self.logarithm {
            let (register, offsets) = (&self.registers[place as usize], self.offsets[place as usize]);
            let top = offsets.max();
            values = (offsets - top).exp();
            scale = scale * exp(register.centre + top.into()) * f64::from(register.sign);
            error += register.noise + 6.0 * UNIT;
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
            Operation::Exp(a) if register(a).high < -700.0 || !register(a).is_tame => Lanes::ZERO,
            Operation::Exp(a) => self.plain(a).exp() * f64::from(register(a).sign) - own,
            Operation::Log(a) => self.plain(a).ln_abs() - own,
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
