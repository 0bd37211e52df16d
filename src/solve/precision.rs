//! Answers a question at the cheapest precision that reaches the tolerance.
//!
//! Float mode first follows tails further and further, and then turns to exact arithmetic if the model is small enough
//! for that. Each precision has messages of its own, so an answer does not depend on what was asked before.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};

use crate::arithmetic::Wide;
use crate::error::{Error, ErrorKind, Result};
use crate::number::Number;
use crate::options::Options;
use crate::piecewise::{Scalar, exact, float};
use crate::plan::{Derived, Plan};
use crate::runtime::{Control, Mechanism, Refinement};
use crate::solve::{Engine, Mode};

pub const FLOAT_PRECISIONS: usize = 5;
/// The precision of exact arithmetic.
pub const EXACT: usize = FLOAT_PRECISIONS;
/// How many times Z's error a query may have, since it is a ratio of integrals with errors like Z's.
pub const QUERY_ERROR: f64 = 8.0;
/// The memory that exact arithmetic may take when it only stands in for float mode.
const STAND_IN_BYTES: usize = 24 << 20;

/// How far the tails of smooth densities are followed at first. They never end, so each bit costs. This leaves 50 bits
/// beyond the tolerance and a million messages, enough for a reading that lies eight deviations out.
const SMOOTH_FLOOR_BITS: u32 = 100;

/// An answer with the relative error that is held against the tolerance.
pub struct Judged<T> {
    pub value: T,
    pub error: f64,
}

/// The error of a value against a scale; 0 if the value is exact.
pub fn error_against<F: Mode>(value: &F::Scalar, scale: Wide) -> f64 {
    match F::estimate(value) {
        Some(estimate) if !value.is_zero() => Some((estimate.error / scale).to_f64())
            .filter(|error| *error >= 0.0 && !scale.is_zero())
            .unwrap_or(f64::INFINITY),
        _ => 0.0,
    }
}

/// The magnitude of a float value. An exact one needs no scale.
pub fn size<F: Mode>(value: &F::Scalar) -> Wide {
    F::estimate(value).map_or(Wide::ONE, |estimate| estimate.value.abs())
}

impl Judged<Number> {
    /// A value that is judged against a scale.
    pub fn against<F: Mode>(value: &F::Scalar, scale: Wide, control: &Control) -> Result<Self> {
        let error = error_against::<F>(value, scale);
        Ok(Self { value: F::number(value, error, control)?, error })
    }

    /// A value that is judged against itself.
    pub fn of<F: Mode>(value: &F::Scalar, control: &Control) -> Result<Self> {
        Self::against::<F>(value, size::<F>(value), control)
    }
}

pub struct Engines {
    /// With windows, each precision has a plan of its own, which is made when it is first needed.
    float: [OnceLock<Engine<float::Function>>; FLOAT_PRECISIONS],
    pub exact: Engine<exact::Function>,
    /// Whether Z has proved too costly for exact arithmetic as a stand-in.
    exact_is_hopeless: AtomicBool,
}

/// Asks the same question, a function of an engine and a control, in each arithmetic.
macro_rules! in_both {
    (|$engine:ident, $control:ident| $body:expr) => {
        (
            |$engine: &$crate::solve::Engine<$crate::piecewise::float::Function>,
             $control: &$crate::runtime::Control| $body,
            |$engine: &$crate::solve::Engine<$crate::piecewise::exact::Function>,
             $control: &$crate::runtime::Control| $body,
        )
    };
}
pub(crate) use in_both;

/// A question in both arithmetics, as [`in_both`] makes it.
pub trait Question<T> {
    fn in_float(&self, engine: &Engine<float::Function>, control: &Control) -> Result<Judged<T>>;
    fn exactly(&self, engine: &Engine<exact::Function>, control: &Control) -> Result<Judged<T>>;
}

impl<T, A, B> Question<T> for (A, B)
where
    A: Fn(&Engine<float::Function>, &Control) -> Result<Judged<T>>,
    B: Fn(&Engine<exact::Function>, &Control) -> Result<Judged<T>>,
{
    fn in_float(&self, engine: &Engine<float::Function>, control: &Control) -> Result<Judged<T>> {
        self.0(engine, control)
    }

    fn exactly(&self, engine: &Engine<exact::Function>, control: &Control) -> Result<Judged<T>> {
        self.1(engine, control)
    }
}

impl Engines {
    pub fn new(plan: Arc<Plan>) -> Self {
        let float = std::array::from_fn(|precision| {
            if precision > 0 && plan.has_windows() {
                OnceLock::new()
            } else {
                Engine::new(plan.clone(), Vec::new()).into()
            }
        });
        Self { float, exact: Engine::new(plan, Vec::new()), exact_is_hopeless: AtomicBool::new(false) }
    }

    pub fn plan(&self) -> &Plan {
        &self.exact.plan
    }

    /// The control with which a precision of float mode works.
    ///
    /// Each follows tails four times as far as the one before, less the bits that a looser tolerance than the default
    /// spares. At the first, the operations of a small model take a larger share of the tolerance, since fewer of them
    /// add up: the ratio of sizes to a power between that for biases and that for squares. From a thousand cliques on the
    /// share is fixed, so that cost stays linear.
    pub fn at(&self, precision: usize, control: &Control) -> Control {
        let Refinement { floor_bits, share, raises, .. } = Refinement::default();
        let floor_bits = if self.plan().tree.is_smooth { SMOOTH_FLOOR_BITS } else { floor_bits };
        let spared = libm::log2(control.options().tolerance / Options::new().tolerance) as u32;
        let smallness = if precision == 0 { (1000.0 / self.plan().tree.cliques.len() as f64).max(1.0) } else { 1.0 };
        // A smooth message takes several times as many operations, and their errors are mostly biases.
        let leeway = match self.plan().tree.is_smooth {
            true => smallness.min(14.0),
            false => smallness.min(20.0) * smallness.min(20.0).sqrt(),
        };
        control.refined(Refinement {
            precision,
            floor_bits: (floor_bits << (2 * precision)) - spared,
            share: share * leeway,
            raises,
        })
    }

    /// The engine of a precision of float mode.
    pub fn float(&self, precision: usize, control: &Control) -> Result<&Engine<float::Function>> {
        if let Some(engine) = self.float[precision].get() {
            return Ok(engine);
        }
        let plan = self.plan().with_windows(&self.at(precision, control))?;
        Ok(self.float[precision].get_or_init(|| Engine::new(plan.into(), Vec::new())))
    }

    fn is_strict(&self, precision: usize, control: &Control) -> bool {
        self.at(precision, control).refinement().share == Refinement::default().share
    }

    pub fn derive(&self, derived: Derived) -> Self {
        if derived.touched.is_none() {
            return Self::new(derived.plan);
        }
        let float = std::array::from_fn(|precision| match self.float[precision].get() {
            Some(engine) if precision == 0 || !derived.plan.has_windows() => engine.derive(derived.clone()).into(),
            _ => OnceLock::new(),
        });
        Self { float, exact: self.exact.derive(derived), exact_is_hopeless: AtomicBool::new(false) }
    }

    /// The first answer from precision `first` on that is within `allowed`, or else the best; and its precision.
    pub fn answer<T>(
        &self,
        first: usize,
        allowed: f64,
        control: &Control,
        question: &impl Question<T>,
    ) -> Result<(Judged<T>, usize)> {
        if control.options().exact && first == EXACT {
            return Ok((question.exactly(&self.exact, control)?, EXACT));
        }
        let (mut best, mut failure): (Option<(Judged<T>, usize)>, Option<Error>) = (None, None);
        for precision in first..FLOAT_PRECISIONS {
            let engine = self.float(precision, control)?;
            match question.in_float(engine, &self.at(precision, control)) {
                Ok(answer) if answer.error <= allowed => return Ok((answer, precision)),
                // Tails were not the cause, if following them further did not help.
                Ok(answer)
                    if best.as_ref().is_some_and(|(best, _)| best.error < 0.1 && answer.error > best.error / 4.0) =>
                {
                    break;
                }
                Ok(answer) => best = Some((answer, precision)),
                Err(error) if error.kind() == ErrorKind::Inaccurate => failure = Some(error),
                Err(error) if error.kind() == ErrorKind::MemoryLimit && best.is_some() => break,
                Err(error) => return Err(error),
            }
            // The outer rule refines by itself.
            if self.plan().outer.is_some() && self.plan().tree.variables.is_empty() {
                break;
            }
            // Where weights change sign the cause is mostly cancellation, which only exact arithmetic mends.
            if precision == first
                && engine.has_negative_weight()
                && let Some(answer) = self.stand_in(control, question)?
            {
                return Ok((answer, EXACT));
            }
            if (self.is_strict(precision, control) || self.plan().has_grids())
                && best.as_ref().is_some_and(|(best, _)| best.error < 0.1)
                && !engine.may_refine(allowed)
            {
                break;
            }
        }
        match (self.stand_in(control, question)?, best) {
            (Some(answer), _) => Ok((answer, EXACT)),
            (None, Some(best)) => Ok(best),
            (None, None) => Err(self.inaccurate(
                failure.map_or_else(|| "doubles do not reach the tolerance".into(), |error| error.to_string()),
            )),
        }
    }

    /// The exact answer, unless it is too costly.
    fn stand_in<T>(&self, control: &Control, question: &impl Question<T>) -> Result<Option<Judged<T>>> {
        if self.plan().tree.is_smooth
            || self.exact_is_hopeless.load(Relaxed)
            || !control.engage(Mechanism::ExactStandIn)
        {
            return Ok(None);
        }
        let is_too_costly =
            |error: &Error| matches!(error.kind(), ErrorKind::MemoryLimit | ErrorKind::Limit | ErrorKind::Unsupported);
        if let Err(error) = self.exact.z(&control.within(STAND_IN_BYTES)) {
            self.exact_is_hopeless.fetch_or(is_too_costly(&error), Relaxed);
            return if is_too_costly(&error) { Ok(None) } else { Err(error) };
        }
        match question.exactly(&self.exact, &control.within(8 * STAND_IN_BYTES)) {
            Err(error) if is_too_costly(&error) => Ok(None),
            answer => answer.map(Some),
        }
    }
}

impl Engines {
    /// The error for a result that no precision gives well enough.
    pub fn inaccurate(&self, cause: String) -> Error {
        let advice = if self.plan().tree.is_smooth {
            "; raise the tolerance"
        } else {
            ", and the model is too large to turn to exact arithmetic; raise the tolerance, or ask for exact mode"
        };
        Error::new(ErrorKind::Inaccurate, cause + advice)
    }
}
