//! Runs a tape on a batch of points, one in each lane. No lane's result depends on another lane.

use super::compile::{Instruction, Step};
use super::real::lanes;
use super::{Real, Tape, line};
use crate::error::Result;
use crate::piecewise::float::lanes::Simd;
use crate::runtime::Control;

/// The limits are checked once in so many instructions, which take about a millisecond.
const STEPS_PER_CHECK: usize = 1 << 14;

/// Takes the number of an output, and its values.
pub type Sink<'a, T, const W: usize> = &'a mut dyn FnMut(usize, &[T; W]);

pub struct Machine<T, const W: usize> {
    pub(super) simd: Simd,
    registers: Vec<[T; W]>,
    /// The machine for the bodies of lines.
    inner: Option<Box<Self>>,
    /// The relative error that each line may have.
    pub tolerance: f64,
    /// After a run, the largest relative error of a line's mass.
    pub line_error: [f64; W],
    /// After a run, the largest of the terms that the first output adds up. Rounding is relative to that.
    pub size: [f64; W],
}

impl<T: Real, const W: usize> Machine<T, W> {
    pub fn new(control: &Control) -> Self {
        let simd = Simd::new(control.options().simd);
        Self { simd, registers: Vec::new(), inner: None, tolerance: 1e-10, line_error: [0.0; W], size: [0.0; W] }
    }

    pub fn run(&mut self, tape: &Tape, inputs: &[[T; W]], control: &Control, sink: Sink<T, W>) -> Result<()> {
        self.registers.resize(self.registers.len().max(tape.register_count), [0.0.into(); W]);
        (self.line_error, self.size) = ([0.0; W], [0.0; W]);
        tape.steps.chunks(STEPS_PER_CHECK).try_for_each(|steps| {
            control.tick()?;
            self.simd.run(
                #[inline(always)]
                || {
                    for step in steps {
                        self.step(tape, step, inputs, control, sink)?;
                    }
                    Ok(())
                },
            )
        })
    }

    /// The first output.
    pub fn value(&mut self, tape: &Tape, inputs: &[[T; W]], control: &Control) -> Result<[T; W]> {
        let mut first = [0.0.into(); W];
        self.run(tape, inputs, control, &mut |_, values| first = *values).map(|()| first)
    }

    #[inline(always)]
    fn step(&mut self, tape: &Tape, step: &Step, inputs: &[[T; W]], control: &Control, sink: Sink<T, W>) -> Result<()> {
        let places = &tape.registers[step.operands.start as usize..step.end as usize];
        let (operands, results) = places.split_at(step.operands.len());
        let operand = |place: usize| &self.registers[operands[place] as usize];
        let value = match step.instruction {
            Instruction::Input(number) => inputs[number as usize],
            Instruction::Sum(place, is_sized) => {
                let numbers = &tape.numbers[place as usize..];
                let mut sum = [T::of(numbers[0]); W];
                for (&register, &scale) in operands.iter().zip(&numbers[1..]) {
                    let (values, scale) = (&self.registers[register as usize], T::of(scale));
                    let term: [T; W] = lanes(|lane| values[lane].times(scale));
                    sum = lanes(|lane| sum[lane].plus(term[lane]));
                    if is_sized {
                        let (own, size): ([f64; W], _) = (lanes(|lane| term[lane].rounded().abs()), &self.size);
                        self.size = lanes(|lane| if own[lane] > size[lane] { own[lane] } else { size[lane] });
                    }
                }
                sum
            }
            Instruction::Unary(function) => T::unary(function, operand(0)),
            Instruction::Binary(operation) => T::binary(operation, operand(0), operand(1)),
            Instruction::Select => {
                let (condition, then, otherwise) = (operand(0), operand(1), operand(2));
                lanes(|lane| if condition[lane].rounded() == 0.0 { otherwise[lane] } else { then[lane] })
            }
            Instruction::Below => {
                let gap = operand(0);
                lanes(|lane| if gap[lane].rounded() < 0.0 { 1.0 } else { 0.0 }.into())
            }
            Instruction::Line(number) => return self.line(tape, number, operands, results, control),
            Instruction::Output(number) => {
                sink(number as usize, operand(0));
                return Ok(());
            }
        };
        self.registers[results[0] as usize] = value;
        Ok(())
    }

    #[inline(never)]
    fn line(&mut self, tape: &Tape, number: u32, operands: &[u32], results: &[u32], control: &Control) -> Result<()> {
        let inner = self.inner.get_or_insert_with(|| Self::new(control).into());
        let fixed = operands.iter().map(|&register| self.registers[register as usize]);
        let inputs = [[0.0.into(); W]].into_iter().chain(fixed).collect();
        let (values, error) = line::statistics(&tape.lines[number as usize], inner, inputs, self.tolerance, control)?;
        self.line_error = lanes(|lane| self.line_error[lane].max(error[lane]));
        results.iter().zip(values).for_each(|(&register, value)| self.registers[register as usize] = value);
        Ok(())
    }
}
