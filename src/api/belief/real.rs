//! The belief of a real that the cliques hold.

use std::sync::OnceLock;

use super::{get_or_try, number};
use crate::api::Solution;
use crate::arithmetic::{Rational, Wide};
use crate::error::Result;
use crate::model::Var;
use crate::number::Number;
use crate::outer::Density;
use crate::piecewise::float::Estimate;
use crate::piecewise::{Piecewise, RationalPiece, Scalar, exact, float};
use crate::query::pieces_with_gaps;
use crate::runtime::Control;
use crate::solve::precision::{EXACT, Judged, in_both};
use crate::solve::{Engine, Table};

/// What windows leave out is below 1e-15 of Z, and so within the tolerance of a density this many bits below its peak.
const BODY_BITS: f64 = 16.0;

pub struct RealBelief {
    pub solution: Solution,
    real: Var,
    pieces: OnceLock<Vec<RationalPiece>>,
    /// If the outer rule holds the real, its density.
    density: OnceLock<Density>,
}

impl RealBelief {
    pub fn new(solution: Solution, real: Var) -> Self {
        Self { solution, real, pieces: OnceLock::new(), density: OnceLock::new() }
    }

    /// The density with the whole of Z as its mass, if the outer rule holds the real.
    fn outer_density(&self, control: &Control) -> Result<Option<&Density>> {
        let Some(part) = self.solution.plan().part_of(self.real) else { return Ok(None) };
        let control = &self.solution.0.engines.at(0, control);
        let rest = || {
            Ok::<_, crate::Error>(Estimate {
                value: self.solution.z().rounded() / part.z(control)?.value,
                ..Estimate::ZERO
            })
        };
        let density = || {
            let Density { function, support } = part.density(self.real, control)?;
            Ok(Density { function: function.scaled(&rest()?, control)?, support })
        };
        get_or_try(&self.density, density).map(Some)
    }

    /// The pieces from the first to the last value that is possible, gaps included.
    pub fn pieces(&self, control: &Control) -> Result<&[RationalPiece]> {
        if let Some(pieces) = self.pieces.get() {
            return Ok(pieces);
        }
        let pieces = match self.outer_density(control)? {
            Some(density) => pieces_with_gaps(&density.function, control)?,
            None => {
                self.solution.ask(control, &in_both!(|engine, control| engine.belief_pieces(self.real, control)))?
            }
        };
        Ok(self.pieces.get_or_init(|| pieces))
    }

    /// The belief in floating point and Z, for the answers that are doubles in both modes.
    pub fn float(&self, control: &Control) -> Result<(Table<float::Function>, Wide)> {
        if let Some(density) = self.outer_density(control)? {
            return Ok((Table { mask: 0, entries: [density.function.clone()].into() }, self.solution.z().rounded()));
        }
        self.solution.ask_for_doubles(control, &in_both!(|engine, control| engine.float_belief(self.real, control)))
    }

    /// The least and the greatest value that is possible.
    pub fn support(&self, control: &Control) -> Result<(Number, Number)> {
        if self.solution.0.precision != EXACT
            && let Some([low, high]) = self.float(control)?.0.at(0).hull()
        {
            let known = self.outer_density(control)?.map_or(&[None, None], |density| &density.support);
            let end =
                |side: usize, fitted: float::Point| known[side].as_ref().map_or(fitted.to_f64(), Rational::to_f64);
            return Ok([end(0, low), end(1, high)].map(|end| Number::float(end.into(), f64::EPSILON)).into());
        }
        let pieces = self.pieces(control)?;
        let (first, last) = pieces.first().zip(pieces.last()).expect("a belief with mass has a piece");
        Ok((number(&self.solution, first.span.low.clone(), 0.0), number(&self.solution, last.span.high.clone(), 0.0)))
    }

    /// Whether the belief reaches each end of a window.
    pub fn open_ends(&self, control: &Control) -> Result<[bool; 2]> {
        if let Some(density) = self.outer_density(control)? {
            return Ok(density.support.each_ref().map(Option::is_none));
        }
        let Some(window) = self.solution.plan().window(self.real) else { return Ok([false; 2]) };
        let hull = self.float(control)?.0.at(0).hull().map_or([0.0; 2], |hull| hull.map(float::Point::to_f64));
        let reaches = |end: usize| {
            window.ends[end].as_ref().is_some_and(|open| {
                if end == 0 { hull[0] < open.rim.high.to_f64() } else { hull[1] > open.rim.low.to_f64() }
            })
        };
        Ok([0, 1].map(reaches))
    }

    /// The density far out in a tail, from a solution whose windows are fitted to that place.
    fn density_in_tail(&self, x: f64, control: &Control) -> Result<Option<Number>> {
        let (solution, plan) = (&self.solution, self.solution.plan());
        if !plan.has_windows() {
            return Ok(None);
        }
        let function = self.float(control)?.0;
        let peak = function.at(0).heights().fold(f64::NEG_INFINITY, f64::max);
        if function.at(0).value_at(x)?.value.exponent() as f64 > peak - BODY_BITS {
            return Ok(None);
        }
        let mut terms = plan.terms.clone();
        let (real, value) = (terms.of(self.real), terms.constant(&Rational::from_f64(x)?)?);
        let Some(derived) = plan.observe(terms, real, value, control)? else { return Ok(None) };
        let observed = solution.derive(derived, control)?;
        let (mass, z) = (observed.z(), solution.z());
        Ok(Some(Number::float(mass.rounded() / z.rounded(), mass.error() + z.error() + f64::EPSILON)))
    }

    /// The normalised density at `x`. At a jump it is the value on the right, but at the end of the support on the left.
    pub fn density(&self, x: f64, control: &Control) -> Result<Number> {
        let point = Rational::from_f64(x)?;
        if let Some(part) = self.solution.plan().part_of(self.real) {
            let density = part.density_at(self.real, point, control)?.over(&part.z(control)?);
            return Ok(Number::float(density.value, density.relative_error()));
        }
        if let Some(density) = self.density_in_tail(x, control)? {
            return Ok(density);
        }
        let in_float = |engine: &Engine<float::Function>, control: &Control| {
            let (function, z) = (engine.belief_function(self.real, control)?, engine.z(control)?);
            let mut value = function.at(0).value_at(x)?;
            if value.marks.absolute {
                let (engine, control) = engine.unraised(control);
                let unraised = engine.belief_function(self.real, &control)?.at(0).value_at(x)?;
                value.error = value.error + (value.value - unraised.value).abs();
            }
            if value.marks.negative {
                let width = function.at(0).hull().map_or(1.0, |[low, high]| high.beyond(&low).0);
                value =
                    engine.with_propagated_error(value, &engine.edges_for(self.real), (1.0 / width).into(), control)?;
            }
            Judged::of::<float::Function>(&value.over(z), control)
        };
        let exactly = |engine: &Engine<exact::Function>, control: &Control| {
            let own;
            let pieces = if self.solution.0.precision == EXACT {
                self.pieces(control)?
            } else {
                own = engine.belief_pieces(self.real, control)?.value;
                &own
            };
            let value = Scalar::from_rational(&value_of(pieces, &point, control)?);
            Judged::of::<exact::Function>(&Scalar::over(&value, engine.z(control)?), control)
        };
        self.solution.ask(control, &(in_float, exactly))
    }

    pub fn quantile(&self, probability: f64, control: &Control) -> Result<f64> {
        let tail = Wide::from(probability.min(1.0 - probability));
        if let Some(density) = self.outer_density(control)? {
            let (low, high) = self.support(control)?;
            return match probability {
                0.0 => Ok(low.to_f64()),
                1.0 => Ok(high.to_f64()),
                _ => density.function.quantile(probability, control),
            };
        }
        let in_float = |engine: &Engine<float::Function>, control: &Control| {
            let (function, z) = (engine.belief_function(self.real, control)?, engine.z(control)?);
            let propagated =
                engine.propagated_error(z, &engine.edges_for(self.real), Wide::ONE, control)? / z.value.abs();
            let error = if tail.is_zero() { 0.0 } else { (propagated / tail).to_f64() };
            let judged = engine.as_good_as(self.real, function.at(0).quantile(probability, control)?, control)?;
            Ok(Judged { error: judged.error.max(error), ..judged })
        };
        let exactly = |engine: &Engine<exact::Function>, control: &Control| {
            let control = self.solution.0.engines.at(2, control);
            Ok(Judged {
                value: engine.float_belief(self.real, &control)?.value.0.at(0).quantile(probability, &control)?,
                error: 0.0,
            })
        };
        self.solution.ask_for_doubles(control, &(in_float, exactly))
    }
}

/// The value of pieces at a point.
fn value_of(pieces: &[RationalPiece], point: &Rational, control: &Control) -> Result<Rational> {
    let holds = |piece: &&RationalPiece| {
        !piece.coefficients.is_empty() && piece.span.low <= *point && *point <= piece.span.high
    };
    let Some(piece) = pieces.iter().rfind(holds) else { return Ok(Rational::ZERO) };
    let offset = point - &piece.span.low;
    piece
        .coefficients
        .iter()
        .rev()
        .try_fold(Rational::ZERO, |value, coefficient| control.check().map(|()| &(&value * &offset) + coefficient))
}
