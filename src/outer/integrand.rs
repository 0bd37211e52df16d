//! What the outer rule integrates in one region: a function of free coordinates, and how it is evaluated.

use std::sync::Arc;

use crate::arithmetic::Double;
use crate::error::Result;
use crate::runtime::Control;
use crate::tape::{Expr, Graph, Machine, Real, Tape, WIDTH, lanes};

pub type Block = [f64; WIDTH];

/// How many points a machine takes at once in 106 bits.
pub const PRECISE_WIDTH: usize = 2;
/// A logarithm whose rounding may be larger than this says nothing, unless it is far larger still.
const MEANINGLESS: f64 = 0.1;

pub struct Integrand {
    pub dimension: usize,
    /// It gives the logarithm of the magnitude but for `constant`, and then the sign.
    pub tape: Tape,
    pub constant: Double,
    /// How many lines and trees of local reals there are, whose errors add up.
    pub locals: usize,
}

/// A batch of points. They are kept as offsets from a centre, so that in 106 bits they lose nothing to its size.
#[derive(Clone, Copy)]
pub struct Points<'a> {
    pub centre: &'a [f64],
    pub offsets: &'a [Block],
}

/// The integrand at some points.
pub struct Values {
    /// NaN where it is not known.
    pub logs: Block,
    pub signs: Block,
    /// The relative error that the local reals leave, and the size of a rounding.
    pub errors: Block,
    pub noises: Block,
}

/// The machines of one thread.
pub struct Runner<'a> {
    fast: Machine<f64, WIDTH>,
    precise: Machine<Double, PRECISE_WIDTH>,
    inputs: Vec<Block>,
    pub control: &'a Control,
}

impl Integrand {
    pub fn new(
        graph: &mut Graph,
        free: &[Expr],
        [log, sign]: [Expr; 2],
        locals: usize,
        control: &Control,
    ) -> Result<Self> {
        let log = graph.with_fewer_softpluses(log);
        let (constant, terms) = graph.summands(log);
        let varying = graph.sum(Double::ZERO, &terms);
        Ok(Self { dimension: free.len(), tape: Tape::new(graph, free, &[varying, sign], control)?, constant, locals })
    }
}

/// Points as blocks, one for each coordinate. The last point fills the lanes that are left.
pub fn blocks(points: &[Vec<f64>]) -> Vec<Block> {
    (0..points[0].len()).map(|axis| lanes(|lane| points[lane.min(points.len() - 1)][axis])).collect()
}

impl<'a> Runner<'a> {
    pub fn new(control: &'a Control) -> Self {
        Self { fast: Machine::new(control), precise: Machine::new(control), inputs: Vec::new(), control }
    }

    /// Sets the relative error that all local reals together may leave.
    pub fn allow(&mut self, error: f64, integrand: &Integrand) {
        self.allow_each(&[error; WIDTH], false, integrand);
    }

    /// Lets local reals give up early, as they may while a mode is sought or a ray is followed.
    pub fn allow_rough(&mut self, integrand: &Integrand) {
        self.allow_each(&[1e-5; WIDTH], true, integrand);
    }

    /// Sets that error for each lane, and whether they may give up early.
    #[inline(always)]
    pub fn allow_each(&mut self, errors: &Block, is_rough: bool, integrand: &Integrand) {
        let share = 1.0 / integrand.locals.max(1) as f64;
        self.fast.tolerance = lanes(|lane| (errors[lane] * share).clamp(1e-17, 1e-3));
        (self.fast.is_rough, self.precise.is_rough) = (is_rough, is_rough);
    }

    /// Sets the inputs after the coordinates.
    pub fn set(&mut self, settings: &Arc<[f64]>) {
        (self.fast.settings, self.precise.settings) = (settings.clone(), settings.clone());
    }

    /// All outputs at a few points from the `first` on, in 106 bits.
    pub fn precisely(&mut self, tape: &Tape, points: Points, first: usize) -> Result<Vec<[Double; PRECISE_WIDTH]>> {
        let input =
            |(&centre, offsets): (&f64, &Block)| lanes(|lane| Double::from(centre).plus(offsets[first + lane].into()));
        let (inputs, mut outputs) = (Vec::from_iter(points.centre.iter().zip(points.offsets).map(input)), Vec::new());
        self.precise.tolerance = lanes(|lane| self.fast.tolerance[first + lane]);
        self.precise.run(tape, &inputs, self.control, &mut |_, values| outputs.push(*values))?;
        Ok(outputs)
    }

    /// Hands each output to `sink`, the first less a reference. It returns the errors of lines, and the size of a rounding.
    pub fn run(
        &mut self,
        tape: &Tape,
        points: Points,
        reference: Double,
        is_precise: bool,
        mut sink: impl FnMut(usize, &Block),
    ) -> Result<[Block; 2]> {
        if !is_precise {
            self.inputs.clear();
            for (centre, offsets) in points.centre.iter().zip(points.offsets) {
                self.inputs.push(lanes(|lane| centre + offsets[lane]));
            }
            self.fast.run(tape, &self.inputs, self.control, &mut |output, values| match output == 0
                && reference != Double::ZERO
            {
                true => sink(output, &lanes(|lane| (values[lane] - reference.high) - reference.low)),
                false => sink(output, values),
            })?;
            return Ok([self.fast.line_error, lanes(|lane| self.fast.size[lane] * f64::ROUNDING)]);
        }
        let (mut outputs, mut errors) = (Vec::new(), [[0.0; WIDTH]; 2]);
        for first in (0..WIDTH).step_by(PRECISE_WIDTH) {
            let own = self.precisely(tape, points, first)?;
            outputs.resize(own.len(), [0.0; WIDTH]);
            for lane in 0..PRECISE_WIDTH {
                for (place, (output, values)) in outputs.iter_mut().zip(&own).enumerate() {
                    output[first + lane] = values[lane].minus(if place == 0 { reference } else { Double::ZERO }).high;
                }
                errors[0][first + lane] = self.precise.line_error[lane];
                errors[1][first + lane] = self.precise.size[lane] * Double::ROUNDING;
            }
        }
        outputs.iter().enumerate().for_each(|(output, values)| sink(output, values));
        Ok(errors)
    }

    /// The integrand, with its logarithm taken from a reference.
    #[inline(always)]
    pub fn values(
        &mut self,
        integrand: &Integrand,
        points: Points,
        reference: Double,
        is_precise: bool,
    ) -> Result<Values> {
        let mut outputs = [[0.0; WIDTH]; 2];
        let keep = |output: usize, values: &Block| outputs[output] = *values;
        let [errors, noises] = self.run(&integrand.tape, points, reference, is_precise, keep)?;
        let [logs, signs] = outputs;
        let is_known = |lane: usize| (noises[lane] < MEANINGLESS) | (logs[lane].abs() >= 1e3 * noises[lane]);
        let logs = lanes(|lane| if is_known(lane) { logs[lane] } else { f64::NAN });
        Ok(Values { logs, signs, errors: lanes(|lane| errors[lane] * integrand.locals as f64), noises })
    }
}
