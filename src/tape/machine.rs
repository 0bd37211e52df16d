//! Runs a tape on a batch of points, one in each lane. No lane's result depends on another lane.

use std::sync::Arc;

use super::compile::{Instruction, Step};
use super::real::lanes;
use super::{Binary, Real, Tape, line, tree};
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
    /// The values of the inputs after those that a run is given. They are the same in all lanes.
    pub settings: Arc<[f64]>,
    /// The relative error that each line may have.
    pub tolerance: [f64; W],
    /// Whether lines and trees give up early, where that is hard to reach.
    pub is_rough: bool,
    /// After a run, the largest relative error of a line's mass.
    pub line_error: [f64; W],
    /// After a run, the largest of the terms that the first output adds up. Rounding is relative to that.
    pub size: [f64; W],
}

impl<T: Real, const W: usize> Machine<T, W> {
    pub fn new(control: &Control) -> Self {
        let simd = Simd::new(control.options().simd);
        Self {
            simd,
            registers: Vec::new(),
            inner: None,
            settings: Arc::default(),
            tolerance: [1e-10; W],
            is_rough: false,
            line_error: [0.0; W],
            size: [0.0; W],
        }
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
        let registers = &mut self.registers;
        // Each arm stores its own result, which then goes from the vector registers straight to its place.
        let result = results.first().map_or(0, |&register| register as usize);
        let operand = |place: usize| operands[place] as usize;
        match step.instruction {
            Instruction::Input(number) => match inputs.get(number as usize) {
                Some(values) => registers[result] = *values,
                None => registers[result] = [self.settings[number as usize - inputs.len()].into(); W],
            },
            Instruction::Sum(place, is_sized) => {
                let numbers = &tape.numbers[place as usize..][..=operands.len()];
                let mut sum = [T::of(numbers[0]); W];
                for place in 0..operands.len() {
                    let (values, scale) = (&registers[operand(place)], T::of(numbers[place + 1]));
                    sum = lanes(|lane| sum[lane].plus(values[lane].times(scale)));
                }
                let mut size = self.size;
                for place in 0..if is_sized { operands.len() } else { 0 } {
                    let (values, scale) = (&registers[operand(place)], numbers[place + 1].high);
                    let own: [f64; W] = lanes(|lane| (values[lane].rounded() * scale).abs());
                    size = lanes(|lane| if own[lane] > size[lane] { own[lane] } else { size[lane] });
                }
                if is_sized {
                    self.size = size;
                }
                registers[result] = sum;
            }
            Instruction::Binary(Binary::Times) => {
                let (a, b) = (&registers[operand(0)], &registers[operand(1)]);
                registers[result] = lanes(|lane| a[lane].times(b[lane]));
            }
            Instruction::Unary(function) => registers[result] = T::unary(function, &registers[operand(0)]),
            Instruction::Binary(operation) => {
                registers[result] = T::binary(operation, &registers[operand(0)], &registers[operand(1)]);
            }
            Instruction::Select => {
                let (condition, then, otherwise) =
                    (&registers[operand(0)], &registers[operand(1)], &registers[operand(2)]);
                registers[result] =
                    lanes(|lane| if condition[lane].rounded() == 0.0 { otherwise[lane] } else { then[lane] });
            }
            Instruction::Below => {
                let gap = &registers[operand(0)];
                registers[result] = lanes(|lane| if gap[lane].rounded() < 0.0 { 1.0 } else { 0.0 }.into());
            }
            Instruction::Line(number) => self.line(tape, number, operands, results, control)?,
            Instruction::Tree(number) => self.tree(&tape.trees[number as usize], operands, results, control)?,
            Instruction::Output(number) => sink(number as usize, &registers[operand(0)]),
        }
        Ok(())
    }

    /// Solves a tree for one lane after another, in doubles.
    #[inline(never)]
    fn tree(&mut self, program: &tree::Program, operands: &[u32], results: &[u32], control: &Control) -> Result<()> {
        let settings =
            |lane: usize| Arc::from_iter(operands.iter().map(|&own| self.registers[own as usize][lane].rounded()));
        let (all, mut solver) =
            (Vec::from_iter((0..W).map(settings)), tree::Solver::new(program, self.is_rough, control));
        let mut solved = (Vec::new(), 0.0);
        for (lane, settings) in all.iter().enumerate() {
            if lane == 0 || *settings != all[lane - 1] || self.tolerance[lane] != self.tolerance[lane - 1] {
                solved = solver.solve(settings.clone(), self.tolerance[lane])?;
            }
            self.line_error[lane] = self.line_error[lane].max(solved.1);
            results
                .iter()
                .zip(&solved.0)
                .for_each(|(&register, &value)| self.registers[register as usize][lane] = value.into());
        }
        Ok(())
    }

    #[inline(never)]
    fn line(&mut self, tape: &Tape, number: u32, operands: &[u32], results: &[u32], control: &Control) -> Result<()> {
        let inner = self.inner.get_or_insert_with(|| Self::new(control).into());
        inner.is_rough = self.is_rough;
        let fixed = operands.iter().map(|&register| self.registers[register as usize]);
        let inputs = [[0.0.into(); W]].into_iter().chain(fixed).collect();
        let (values, error) = line::statistics(&tape.lines[number as usize], inner, inputs, self.tolerance, control)?;
        self.line_error = lanes(|lane| self.line_error[lane].max(error[lane]));
        results.iter().zip(values).for_each(|(&register, value)| self.registers[register as usize] = value);
        Ok(())
    }
}
