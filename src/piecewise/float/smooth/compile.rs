//! Turns a weight into a program. Each step is computed as a value, as a logarithm or both, as its users need it.

use super::enclose::{MOST_LOGARITHM, Region};
use super::steep::Precise;
use super::{AXES, Operation, Program, Register};
use crate::arithmetic::{Double, Rational, Wide, precise};
use crate::error::{Result, fail};
use crate::factor::{Joiner, Polynomial, Step, Weight};
use crate::piecewise::float::lanes::Lanes;
use crate::piecewise::float::nodal::UNIT;
use crate::piecewise::float::scalar::{Estimate, Marks};

/// Factors that may change sign are multiplied as values up to this degree, so that their zeros need no care.
const LOW_DEGREE: i64 = 16;

const OUT_OF_RANGE: &str = "a number in a weight is undefined, or lies outside the range of floating point";

const VALUE: usize = 0;
const LOGARITHM: usize = 1;

/// The exponent, if it is whole and low.
fn low_whole(exponent: &Rational) -> Option<i64> {
    exponent.as_small().filter(|&(top, bottom)| bottom == 1 && top.abs() <= LOW_DEGREE).map(|fraction| fraction.0)
}

struct Compiler<'a> {
    steps: &'a [Step],
    /// For each step, whether its value may lie beyond the range of doubles.
    is_wide: Vec<bool>,
    /// For each step, the registers of its value and its logarithm.
    places: Vec<[u32; 2]>,
    program: Program,
}

impl Program {
    pub fn new(weight: &Weight) -> Result<Self> {
        let mut joiner = Joiner::default();
        let (polynomials, smooth) = weight.parts();
        let mut powers: Vec<(u32, Rational)> = polynomials
            .iter()
            .map(|power| (joiner.push(Step::Polynomial(power.0.clone())), i64::from(power.1).into()))
            .collect();
        powers.extend(smooth.iter().map(|(base, exponent)| (joiner.add(base), exponent.clone())));

        let mut compiler = Compiler::new(joiner.steps(), weight.coefficient().to_wide());
        let mut degree = 0;
        let (mut values, mut logarithms): (Vec<_>, Vec<_>) = powers.into_iter().partition(|(place, exponent)| {
            let own = low_whole(exponent).filter(|&own| own > 0 && degree + own <= LOW_DEGREE);
            let is_value = !compiler.is_wide[*place as usize] || compiler.as_difference(*place).is_some();
            own.filter(|_| is_value).inspect(|own| degree += own).is_some()
        });
        let differences: Vec<_> = values.extract_if(.., |power| compiler.is_wide[power.0 as usize]).collect();
        let summands: Vec<&[u32]> = differences.iter().filter_map(|power| compiler.as_difference(power.0)).collect();
        let as_logarithms = logarithms.iter().map(|power| power.0).chain(summands.concat());
        compiler.emit_all(
            values.iter().map(|power| (power.0, VALUE)).chain(as_logarithms.map(|place| (place, LOGARITHM))),
        )?;
        let parts = summands.iter().map(|summands| compiler.difference(summands)).collect::<Result<Vec<_>>>()?;
        for (power, parts) in differences.into_iter().zip(parts) {
            compiler.places[power.0 as usize] = parts;
            values.push(power.clone());
            logarithms.push(power);
        }
        compiler.finish(&values, &logarithms)
    }
}

impl Estimate {
    /// The value of a weight without axes.
    pub fn of_weight(weight: &Weight) -> Result<Self> {
        let program = Program::new(weight)?;
        let marks = Marks { negative: program.scale.mantissa() < 0.0, ..Marks::default() };
        Ok(Self { value: program.scale, error: program.scale.abs() * program.scale_error, marks })
    }
}

impl<'a> Compiler<'a> {
    fn new(steps: &'a [Step], scale: Wide) -> Self {
        let mut is_wide: Vec<bool> = Vec::with_capacity(steps.len());
        for step in steps {
            let own = match step {
                Step::Number(number) => number.to_wide().exponent().abs() > 500,
                Step::Exp(_) | Step::Expm1(_) => true,
                Step::Product(powers) => powers.iter().any(|power| low_whole(&power.1).is_none()),
                _ => false,
            };
            let inherits = !matches!(step, Step::Log(_) | Step::Curve(..))
                && step.arguments().iter().any(|&place| is_wide[place as usize]);
            is_wide.push(own || inherits);
        }
        let program = Program {
            operations: Vec::new(),
            registers: Vec::new(),
            offsets: Vec::new(),
            scale,
            log_scale: 0.0,
            scale_error: UNIT,
            logarithm: None,
            factor: None,
            is_steep: false,
            origin: Region::ORIGIN.origin,
        };
        Self { steps, is_wide, places: vec![[u32::MAX; 2]; steps.len()], program }
    }

    /// The summands of a sum of which some are taken away.
    fn as_difference(&self, place: u32) -> Option<&'a [u32]> {
        let step = |place: u32| &self.steps[place as usize];
        let is_negative = |place: u32| matches!(step(place), Step::Number(number) if number.sign().is_lt());
        let is_taken_away = |&summand: &u32| match step(summand) {
            Step::Product(powers) => is_negative(powers[0].0),
            _ => is_negative(summand),
        };
        let Step::Sum(summands) = &self.steps[place as usize] else { return None };
        summands.iter().any(is_taken_away).then_some(summands)
    }

    /// A sum that may change sign as a value within [-1, 1], times the sum of the magnitudes as a logarithm. Its own
    /// logarithm would have a pole at each root.
    fn difference(&mut self, summands: &[u32]) -> Result<[u32; 2]> {
        let logarithms: Vec<u32> = summands.iter().map(|&summand| self.places[summand as usize][LOGARITHM]).collect();
        let magnitudes = logarithms.iter().map(|&own| self.push(Operation::Scale(own, Double::ONE, true)));
        let magnitudes = magnitudes.collect::<Result<Vec<u32>>>()?;
        let total = self.fold(&magnitudes, Operation::LogAdd)?;
        let shares = logarithms.iter().map(|&own| self.push(Operation::Share(own, total)));
        let shares = shares.collect::<Result<Vec<u32>>>()?;
        Ok([self.fold(&shares, Operation::Add)?, total])
    }

    /// The form in which a step is computed from its arguments when `wanted` is asked for.
    fn native(&self, place: usize, wanted: usize) -> usize {
        match &self.steps[place] {
            Step::Number(_) => wanted,
            Step::Pi | Step::Curve(..) | Step::Polynomial(_) | Step::Log(_) => VALUE,
            Step::Sum(_) if self.is_wide[place] => wanted,
            Step::Sum(_) => VALUE,
            Step::Product(powers) if powers.iter().all(|power| low_whole(&power.1).is_some()) => wanted,
            Step::Product(_) | Step::NotNegative(..) | Step::Exp(_) | Step::Expm1(_) => LOGARITHM,
            Step::Abs(_) => wanted,
        }
    }

    /// Emits the wanted forms of some steps, and all that they need.
    fn emit_all(&mut self, roots: impl Iterator<Item = (u32, usize)>) -> Result<()> {
        let mut wanted = vec![[false; 2]; self.steps.len()];
        roots.for_each(|(place, form)| wanted[place as usize][form] = true);
        for (place, step) in self.steps.iter().enumerate().rev() {
            for form in [VALUE, LOGARITHM] {
                if wanted[place][form] {
                    let native = self.native(place, form);
                    wanted[place][native] = true;
                    let needed = match step {
                        Step::Exp(_) => VALUE,
                        Step::Expm1(argument) => {
                            wanted[*argument as usize][VALUE] = true;
                            LOGARITHM
                        }
                        Step::Log(_) => LOGARITHM,
                        _ => native,
                    };
                    step.arguments().iter().for_each(|&argument| wanted[argument as usize][needed] = true);
                }
            }
        }
        for (place, wanted) in wanted.into_iter().enumerate() {
            for is_native in [true, false] {
                for form in [VALUE, LOGARITHM] {
                    if wanted[form] && (self.native(place, form) == form) == is_native {
                        let other = self.places[place][1 - form];
                        self.places[place][form] = match (is_native, form) {
                            (true, _) => self.emit(place, form)?,
                            (false, VALUE) => self.push(Operation::Exp(other))?,
                            (false, _) => self.push(Operation::Log(other))?,
                        };
                    }
                }
            }
        }
        Ok(())
    }

    fn emit(&mut self, place: usize, form: usize) -> Result<u32> {
        let of = |this: &Self, argument: &u32, form: usize| this.places[*argument as usize][form];
        match &self.steps[place] {
            Step::Number(number) if form == VALUE => Ok(self.known(Register::number(number.into()))),
            Step::Number(number) => {
                let rough = number.to_wide().ln_abs();
                let (logarithm, noise) = match rough.abs() < 600.0 {
                    true => (precise::ln(number.into()), precise::error(rough)),
                    false => (rough.into(), UNIT * (1.0 + 2.0 * rough.abs())),
                };
                Ok(self.known(Register { sign: number.sign() as i8, noise, ..Register::number(logarithm) }))
            }
            Step::Curve(curve, argument, term) => {
                self.push(Operation::Curve(*curve, of(self, argument, VALUE), term.clone()))
            }
            Step::Expm1(argument) => {
                self.push(Operation::LogExpm1(of(self, argument, VALUE), of(self, argument, LOGARITHM)))
            }
            Step::Pi => Ok(self.known(Register::number(Double::PI))),
            Step::Polynomial(polynomial) => self.polynomial(polynomial),
            Step::Sum(summands) => {
                let summands: Vec<u32> = summands.iter().map(|summand| of(self, summand, form)).collect();
                self.fold(&summands, if form == VALUE { Operation::Add } else { Operation::LogAdd })
            }
            Step::Product(powers) => {
                let powers = powers.iter().map(|(base, exponent)| self.power(*base, exponent, form));
                let powers = powers.collect::<Result<Vec<u32>>>()?;
                self.fold(&powers, if form == VALUE { Operation::Multiply } else { Operation::Add })
            }
            Step::NotNegative(argument, term) => {
                self.push(Operation::NotNegative(of(self, argument, form), term.clone()))
            }
            Step::Exp(argument) => Ok(of(self, argument, VALUE)),
            Step::Log(argument) => Ok(of(self, argument, LOGARITHM)),
            Step::Abs(argument) if form == VALUE => self.push(Operation::Abs(of(self, argument, form))),
            Step::Abs(argument) => self.push(Operation::Scale(of(self, argument, form), 1.0.into(), true)),
        }
    }

    fn power(&mut self, base: u32, exponent: &Rational, form: usize) -> Result<u32> {
        let base = self.places[base as usize][form];
        if exponent.is_one() {
            return Ok(base);
        } else if form == LOGARITHM {
            return self.push(Operation::Scale(base, exponent.into(), (exponent / &2.into()).is_whole()));
        }
        let whole = low_whole(exponent).expect("other powers are logarithms");
        let power = self.whole_power(base, whole.unsigned_abs() as u32)?;
        if whole < 0 { self.push(Operation::Reciprocal(power)) } else { Ok(power) }
    }

    fn whole_power(&mut self, base: u32, exponent: u32) -> Result<u32> {
        (0..exponent.ilog2()).rev().try_fold(base, |power, bit| {
            let square = self.push(Operation::Square(power))?;
            if exponent >> bit & 1 == 1 { self.push(Operation::Multiply(square, base)) } else { Ok(square) }
        })
    }

    fn polynomial(&mut self, polynomial: &Polynomial) -> Result<u32> {
        if let Some(affine) = polynomial.to_affine(AXES) {
            let slopes = std::array::from_fn(|axis| (&affine.coefficients[axis]).into());
            return self.push(Operation::Form((&affine.constant).into(), slopes));
        }
        let mut summands = Vec::new();
        for (monomial, coefficient) in polynomial.terms() {
            let mut factors = vec![self.known(Register::number(coefficient.into()))];
            for axis in (0..AXES).filter(|&axis| monomial.exponent(axis) > 0) {
                let slopes = std::array::from_fn(|own| f64::from(own == axis).into());
                let variable = self.push(Operation::Form(Double::ZERO, slopes))?;
                factors.push(self.whole_power(variable, monomial.exponent(axis))?);
            }
            summands.push(self.fold(&factors, Operation::Multiply)?);
        }
        self.fold(&summands, Operation::Add)
    }

    /// Joins registers by an operation, numbers first.
    fn fold(&mut self, registers: &[u32], operation: fn(u32, u32) -> Operation) -> Result<u32> {
        let mut registers = registers.to_vec();
        registers.sort_by_key(|&register| !self.is_known(register));
        registers[1..].iter().try_fold(registers[0], |joined, &next| self.push(operation(joined, next)))
    }

    fn is_known(&self, register: u32) -> bool {
        matches!(self.program.operations[register as usize], Operation::Known)
    }

    fn known(&mut self, register: Register) -> u32 {
        self.program.operations.push(Operation::Known);
        self.program.registers.push(register);
        self.program.offsets.push(Lanes::ZERO);
        self.program.operations.len() as u32 - 1
    }

    /// Adds an operation, or its result if that is a number.
    fn push(&mut self, mut operation: Operation) -> Result<u32> {
        if let Operation::Multiply(a, b) = operation
            && let Register { centre, noise, .. } = self.program.registers[a as usize]
            && self.is_known(a)
            && noise <= 64.0 * Double::ROUNDING * centre.high.abs()
        {
            operation = Operation::Scale(b, centre, false);
        }
        let is_known = match operation {
            Operation::Known => true,
            Operation::Form(..) => false,
            Operation::Add(a, b)
            | Operation::Multiply(a, b)
            | Operation::LogAdd(a, b)
            | Operation::LogExpm1(a, b)
            | Operation::Share(a, b) => self.is_known(a) && self.is_known(b),
            Operation::Square(a)
            | Operation::Scale(a, ..)
            | Operation::NotNegative(a, _)
            | Operation::Reciprocal(a)
            | Operation::Abs(a)
            | Operation::Curve(_, a, _)
            | Operation::Exp(a)
            | Operation::Log(a) => self.is_known(a),
        };
        let place = self.known(Register::number(Double::ZERO));
        let (program, index) = (&mut self.program, place as usize);
        program.operations[index] = operation;
        if is_known {
            let register = program.enclose_step(index, &Region::ORIGIN)?;
            program.registers[index] = register;
            let number = |place: u32| program.precise_step(place as usize, &program.origin, |_| Precise::default());
            let (centre, noise) = match program.precise_step(index, &program.origin, number) {
                Precise { value, error } if error < register.noise => (value, error),
                _ => (register.centre + program.offsets_of(index, &|_| Lanes::ZERO).0[0].into(), register.noise),
            };
            if !(centre.high.is_finite() && noise.is_finite()) {
                fail!(Inaccurate, "{OUT_OF_RANGE}");
            }
            program.registers[index] = Register { sign: register.sign, noise, ..Register::number(centre) };
            program.operations[index] = Operation::Known;
        }
        Ok(place)
    }

    /// The program of the product of some powers as values and some as logarithms, with the numbers in its scale.
    fn finish(mut self, values: &[(u32, Rational)], logarithms: &[(u32, Rational)]) -> Result<Program> {
        let mut results = [None; 2];
        for (form, powers) in [(VALUE, values), (LOGARITHM, logarithms)] {
            let mut varying = Vec::new();
            for (base, exponent) in powers {
                let power = self.power(*base, exponent, form)?;
                let Register { centre, sign, noise, .. } = self.program.registers[power as usize];
                if !self.is_known(power) {
                    varying.push(power);
                } else if form == VALUE && centre.high == 0.0 && noise > 0.0 {
                    // Rounding does not prove a 0, so the error stands in for the value.
                    self.program.scale = self.program.scale * Wide::from(noise);
                    self.program.scale_error += 2.0;
                } else if form == VALUE {
                    self.program.scale = self.program.scale * Wide::from(centre.high);
                    self.program.scale_error += noise / centre.high.abs().max(f64::MIN_POSITIVE) + 2.0 * UNIT;
                } else {
                    self.program.scale = self.program.scale * super::evaluate::exp(centre) * f64::from(sign);
                    self.program.scale_error += match centre.high {
                        logarithm if logarithm > MOST_LOGARITHM => fail!(Inaccurate, "{OUT_OF_RANGE}"),
                        // What is too small is only bounded, which is harmless beside anything else.
                        logarithm if logarithm < -MOST_LOGARITHM => 1.0,
                        _ => noise + 4.0 * UNIT,
                    };
                }
            }
            let join = if form == VALUE { Operation::Multiply } else { Operation::Add };
            results[form] = (!varying.is_empty()).then(|| self.fold(&varying, join)).transpose()?;
        }
        let log_scale = self.program.scale.ln_abs();
        let is_steep = self.program.may_cancel();
        Ok(Program { log_scale, is_steep, factor: results[VALUE], logarithm: results[LOGARITHM], ..self.program })
    }
}
