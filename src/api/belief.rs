//! The belief of a real: its pieces, density, CDF, quantiles, support and mode.

use std::sync::{Arc, OnceLock};

use super::Solution;
use super::formula::Term;
use crate::arithmetic::{Rational, Wide};
use crate::error::{Result, fail};
use crate::model::{Relation, Sort, Terms, Var};
use crate::number::Number;
use crate::piecewise::{RationalPiece, Scalar, exact, float};
use crate::query::Resolved;
use crate::runtime::Control;
use crate::solve::precision::{EXACT, Judged, in_both};
use crate::solve::{Engine, Table};

/// A real variable's unnormalised marginal, as a piecewise polynomial that integrates to Z.
///
/// In float mode, a tail that lies more than 48 orders of magnitude below its peak may be a constant that lies above it.
#[derive(Clone)]
pub struct Belief {
    solution: Solution,
    real: Var,
    /// The pieces from the first to the last value that is possible, gaps included.
    pieces: Arc<OnceLock<Vec<RationalPiece>>>,
}

impl std::fmt::Debug for Belief {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Belief").finish_non_exhaustive()
    }
}

impl Solution {
    /// The belief of a real variable. Fails with `Unsupported` if it has no density: if it is observed, constant or
    /// defined by cases.
    pub fn belief(&self, variable: Term) -> Result<Belief> {
        let (control, named) = (self.control(), self.variable(variable)?);
        let Resolved { terms, term } = self.resolve(variable, &control)?;
        terms.expect(term, Sort::Real)?;
        self.require_mass()?;
        let (solution, real) = match terms.as_variable(term) {
            Some(real) => (self.clone(), real),
            None => {
                let (derived, real) =
                    self.plan().with_coordinate(terms, term, &control).map_err(|error| self.about(named, error))?;
                (self.derive(derived, self.0.evidence.clone(), Vec::new(), &control)?, real)
            }
        };
        Ok(Belief { solution, real, pieces: Arc::default() })
    }
}

impl Belief {
    fn pieces(&self) -> Result<&[RationalPiece]> {
        if let Some(pieces) = self.pieces.get() {
            return Ok(pieces);
        }
        let pieces = self
            .solution
            .ask(&self.solution.control(), &in_both!(|engine, control| engine.belief_pieces(self.real, control)))?;
        Ok(self.pieces.get_or_init(|| pieces))
    }

    /// The belief in floating point and Z, for the answers that are doubles in both modes.
    fn float(&self, control: &Control) -> Result<(Table<float::Function>, Wide)> {
        self.solution.ask_for_doubles(control, &in_both!(|engine, control| engine.float_belief(self.real, control)))
    }

    fn number(&self, value: Rational, error: f64) -> Number {
        if self.solution.z().is_exact() {
            Number::exact(value)
        } else {
            Number::float(value.to_wide(), error + f64::EPSILON)
        }
    }

    /// How many pieces there are. A gap in the support is a piece without coefficients.
    pub fn piece_count(&self) -> Result<usize> {
        Ok(self.pieces()?.len())
    }

    /// Breakpoint `index`, from 0 to the number of pieces. Piece `i` lies between breakpoints `i` and `i + 1`.
    pub fn breakpoint(&self, index: usize) -> Result<Number> {
        let pieces = self.pieces()?;
        match index.checked_sub(1).map_or(pieces.first().map(|first| &first.span.low), |before| {
            pieces.get(before).map(|piece| &piece.span.high)
        }) {
            Some(breakpoint) => Ok(self.number(breakpoint.clone(), 0.0)),
            None => fail!(Invalid, "there is no breakpoint {index}; the last is {}", pieces.len()),
        }
    }

    /// The coefficients of a piece, in rising powers of `x - breakpoint(piece)`.
    ///
    /// In float mode their errors are those of the piece's values, not of each coefficient alone.
    pub fn coefficients(&self, piece: usize) -> Result<Vec<Number>> {
        let pieces = self.pieces()?;
        match pieces.get(piece) {
            Some(piece) => Ok(piece
                .coefficients
                .iter()
                .map(|value| self.number(value.clone(), self.solution.z().error()))
                .collect()),
            None => fail!(Invalid, "there is no piece {piece}; the belief has {} pieces", pieces.len()),
        }
    }

    /// The least and the greatest value that is possible.
    pub fn support(&self) -> Result<(Number, Number)> {
        let control = self.solution.control();
        if self.solution.0.precision != EXACT
            && let Some([low, high]) = self.float(&control)?.0.at(0).hull()
        {
            return Ok((
                Number::float(low.to_f64().into(), f64::EPSILON),
                Number::float(high.to_f64().into(), f64::EPSILON),
            ));
        }
        Ok((self.breakpoint(0)?, self.breakpoint(self.piece_count()?)?))
    }

    /// The normalised density at `x`. At a jump it is the value on the right, but at the end of the support on the left.
    pub fn density(&self, x: f64) -> Result<Number> {
        let (control, point) = (self.solution.control(), Rational::from_f64(x)?);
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
                self.pieces()?
            } else {
                own = engine.belief_pieces(self.real, control)?.value;
                &own
            };
            let value = Scalar::from_rational(&value_of(pieces, &point, control)?);
            Judged::of::<exact::Function>(&Scalar::over(&value, engine.z(control)?), control)
        };
        self.solution.ask(&control, &(in_float, exactly))
    }

    /// The normalised density at each point, as doubles whose errors are relative to the density's peak.
    pub fn densities(&self, points: &[f64]) -> Result<Vec<f64>> {
        let control = self.solution.control();
        let (function, z) = self.float(&control)?;
        let density = |&x: &f64| {
            control.tick()?;
            if x.is_nan() {
                fail!(Invalid, "a point is NaN");
            }
            Ok((function.at(0).value_at(x)?.value / z).to_f64())
        };
        points.iter().map(density).collect()
    }

    /// The probability of a value of at most `x`.
    pub fn cdf(&self, x: f64) -> Result<Number> {
        let (control, mut terms) = (self.solution.control(), self.solution.plan().terms.clone());
        let term = if x.is_infinite() {
            Terms::truth(x > 0.0)
        } else {
            let bound = terms.constant(&Rational::from_f64(x)?)?;
            terms.compare(terms.of(self.real), Relation::Le, bound)?
        };
        let formula = Resolved { terms, term };
        self.solution.ask(&control, &in_both!(|engine, control| engine.probability(&formula, control)))
    }

    /// The least value at which the CDF reaches `probability`. It is undefined if the belief is negative in places.
    pub fn quantile(&self, probability: f64) -> Result<f64> {
        if !(0.0..=1.0).contains(&probability) {
            fail!(Invalid, "a probability lies between 0 and 1, and {probability} does not");
        }
        let tail = Wide::from(probability.min(1.0 - probability));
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
        self.solution.ask_for_doubles(&self.solution.control(), &(in_float, exactly))
    }

    /// A value at which the density is highest.
    pub fn mode(&self) -> Result<f64> {
        let control = self.solution.control();
        let (function, z) = self.float(&control)?;
        function.at(0).mode(z.mantissa().signum(), &control)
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
