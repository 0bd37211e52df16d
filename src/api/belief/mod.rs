//! The belief of a real term: its pieces, density, CDF, quantiles, support and mode.

mod mixture;
mod quantile;
mod real;

use std::sync::{Arc, OnceLock};

use self::mixture::Mixture;
use self::real::RealBelief;
use super::Solution;
use super::formula::Term;
use crate::arithmetic::{Rational, Wide};
use crate::error::{ErrorKind, Result, fail};
use crate::model::{Linearity, Relation, Sort, Terms, Var};
use crate::number::Number;
use crate::piecewise::{RationalPiece, float};
use crate::query::Resolved;
use crate::runtime::Control;
use crate::solve::precision::{Judged, in_both};
use crate::solve::{Engine, Mode, Table};

/// Below this mass, a tail's quantile comes from probabilities and not from pieces.
const FAR_TAIL: f64 = 1e-7;

/// The unnormalised marginal of a real variable or term: a piecewise polynomial and point masses, which add up to Z.
///
/// In float mode, a tail that lies more than 48 orders of magnitude below its peak may be a constant that lies above it.
/// A density that is no polynomial is fitted by pieces, which cover all but a negligible part of its mass.
#[derive(Clone)]
pub struct Belief {
    solution: Solution,
    /// The term in the variables of the solution's cliques.
    term: Arc<Resolved>,
    form: Arc<Form>,
}

enum Form {
    Real(RealBelief),
    /// The CDF and quantiles need only probabilities, so the cases are solved when something else asks for them.
    ByCases {
        lowered: Box<Resolved>,
        mixture: OnceLock<Mixture>,
        pieces: OnceLock<Vec<RationalPiece>>,
    },
}

/// A belief's cases, once they are solved.
enum Solved<'a> {
    Real(&'a RealBelief),
    Mixture(&'a Mixture),
}

impl std::fmt::Debug for Belief {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Belief").finish_non_exhaustive()
    }
}

impl Solution {
    /// The belief of a real variable, or of any term that may be compared, such as a sum or a maximum.
    ///
    /// Fails with `Unsupported` if the term, or the variable's definition, is not linear in each of its cases.
    pub fn belief(&self, variable: Term) -> Result<Belief> {
        let control = self.control();
        let mut terms = self.plan().terms.clone();
        let written = self.import(&mut terms, variable)?;
        terms.expect(written, Sort::Real)?;
        let lowered = self.0.origin.lowered.term(&mut terms, written, &control)?;
        let term = self.plan().resolve(&mut terms, lowered, &control)?;
        self.require_mass()?;
        if terms.traits(term).linearity == Linearity::Nonlinear {
            fail!(Unsupported, "`{}` is not linear, so it has no belief; use its moments", terms.show(written));
        }
        if let Some(real) = terms
            .as_variable(term)
            .filter(|&real| self.plan().part_of(real).is_some() || !self.plan().has_eliminated(real))
        {
            return Ok(Belief::of_real(self.clone(), real));
        }
        if terms.as_variable(written).is_some() || self.plan().is_fitted() {
            let derived = self.plan().with_coordinate(terms.clone(), term, &control);
            match derived.and_then(|(derived, real)| Ok((self.derive(derived, &control)?, real))) {
                Err(error) if matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::Limit) => {}
                outcome => return outcome.map(|(solution, real)| Belief::of_real(solution, real)),
            }
        }
        let lowered = Box::new(Resolved { terms: terms.clone(), term: lowered });
        let form = Form::ByCases { lowered, mixture: OnceLock::new(), pieces: OnceLock::new() };
        Ok(Belief { solution: self.clone(), term: Arc::new(Resolved { terms, term }), form: Arc::new(form) })
    }
}

/// A value as a result of a solution's mode.
fn number(solution: &Solution, value: Rational, error: f64) -> Number {
    if solution.z().is_exact() { Number::exact(value) } else { Number::float(value.to_wide(), error + f64::EPSILON) }
}

fn get_or_try<T>(cell: &OnceLock<T>, compute: impl FnOnce() -> Result<T>) -> Result<&T> {
    match cell.get() {
        Some(known) => Ok(known),
        None => compute().map(|value| cell.get_or_init(|| value)),
    }
}

impl Belief {
    fn of_real(solution: Solution, real: Var) -> Self {
        let terms = solution.plan().terms.clone();
        let term = Arc::new(Resolved { term: terms.of(real), terms });
        Self { solution: solution.clone(), term, form: Arc::new(Form::Real(RealBelief::new(solution, real))) }
    }

    /// Whether all but the CDF and quantiles cost a solve for each case. Only the command asks, and this may change.
    #[doc(hidden)]
    pub fn is_by_cases(&self) -> bool {
        matches!(*self.form, Form::ByCases { .. })
    }

    fn solved(&self, control: &Control) -> Result<Solved<'_>> {
        match &*self.form {
            Form::Real(real) => Ok(Solved::Real(real)),
            Form::ByCases { lowered, mixture, .. } => {
                get_or_try(mixture, || Mixture::new(&self.solution, lowered, &self.term, control)).map(Solved::Mixture)
            }
        }
    }

    fn pieces(&self) -> Result<&[RationalPiece]> {
        let control = &self.solution.control();
        match &*self.form {
            Form::Real(real) => real.pieces(control),
            Form::ByCases { pieces, .. } => {
                let Solved::Mixture(mixture) = self.solved(control)? else { unreachable!("the belief has cases") };
                get_or_try(pieces, || mixture.pieces(self.solution.z(), control)).map(Vec::as_slice)
            }
        }
    }

    /// The density in floating point and Z, for the answers that are doubles in both modes.
    fn float(&self, control: &Control) -> Result<(Table<float::Function>, Wide)> {
        match self.solved(control)? {
            Solved::Real(real) => real.float(control),
            Solved::Mixture(mixture) => {
                Ok((Table { mask: 0, entries: [mixture.float(control)?].into() }, self.solution.z().rounded()))
            }
        }
    }

    /// The formula that compares the term with a number.
    fn compared(&self, relation: Relation, value: &Rational) -> Result<Resolved> {
        let Resolved { mut terms, term } = (*self.term).clone();
        let value = terms.constant(value)?;
        Ok(Resolved { term: terms.compare(term, relation, value)?, terms })
    }

    /// How many pieces there are. A gap in the support is a piece without coefficients. A point mass is one between
    /// equal breakpoints, whose only coefficient is its mass.
    pub fn piece_count(&self) -> Result<usize> {
        Ok(self.pieces()?.len())
    }

    /// Breakpoint `index`, from 0 to the number of pieces. Piece `i` lies between breakpoints `i` and `i + 1`.
    pub fn breakpoint(&self, index: usize) -> Result<Number> {
        let pieces = self.pieces()?;
        match index.checked_sub(1).map_or(pieces.first().map(|first| &first.span.low), |before| {
            pieces.get(before).map(|piece| &piece.span.high)
        }) {
            Some(breakpoint) => Ok(number(&self.solution, breakpoint.clone(), 0.0)),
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
                .map(|value| number(&self.solution, value.clone(), self.solution.z().error()))
                .collect()),
            None => fail!(Invalid, "there is no piece {piece}; the belief has {} pieces", pieces.len()),
        }
    }

    /// The values that have a point mass, in order, each with its probability. For an integer this is its mass function.
    pub fn masses(&self) -> Result<Vec<(Number, Number)>> {
        let Solved::Mixture(mixture) = self.solved(&self.solution.control())? else { return Ok(Vec::new()) };
        Ok(mixture
            .points
            .iter()
            .map(|(value, share)| (number(&self.solution, value.clone(), 0.0), share.clone()))
            .collect())
    }

    /// The least and the greatest value that is possible. An end that has no bound is infinite.
    pub fn support(&self) -> Result<(Number, Number)> {
        let control = &self.solution.control();
        let (mut ends, is_open): ([Number; 2], _) = match self.solved(control)? {
            Solved::Real(real) => (real.support(control)?.into(), real.open_ends(control)?),
            Solved::Mixture(Mixture { support, is_open, .. }) => {
                ([&support.low, &support.high].map(|end| number(&self.solution, end.clone(), 0.0)), *is_open)
            }
        };
        for end in (0..2).filter(|&end| is_open[end]) {
            ends[end] = Number::float([f64::NEG_INFINITY, f64::INFINITY][end].into(), 0.0);
        }
        Ok(ends.into())
    }

    /// The normalised density at `x`, without point masses. At a jump it is the value on the right, but at the end of
    /// the support on the left.
    pub fn density(&self, x: f64) -> Result<Number> {
        let control = &self.solution.control();
        match self.solved(control)? {
            Solved::Real(real) => real.density(x, control),
            Solved::Mixture(mixture) => mixture.density(&self.solution, x, control),
        }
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
        let formula = if x.is_infinite() {
            Resolved { terms: self.term.terms.clone(), term: Terms::truth(x > 0.0) }
        } else {
            self.compared(Relation::Le, &Rational::from_f64(x)?)?
        };
        self.solution.ask(&self.solution.control(), &in_both!(|engine, control| engine.probability(&formula, control)))
    }

    /// The least value at which the CDF reaches `probability`. It is undefined if the belief is negative in places.
    pub fn quantile(&self, probability: f64) -> Result<f64> {
        if !(0.0..=1.0).contains(&probability) {
            fail!(Invalid, "a probability lies between 0 and 1, and {probability} does not");
        }
        let (solution, control) = (&self.solution, &self.solution.control());
        // The pieces of the outer rule end where the tails are faint.
        let is_far = (f64::MIN_POSITIVE..FAR_TAIL).contains(&probability.min(1.0 - probability));
        if let Form::Real(real) = &*self.form
            && !(is_far && solution.plan().parts_of(&self.term.terms, self.term.term).is_some())
        {
            let quantile = real.quantile(probability, control)?;
            let end = [0.0, 1.0].iter().position(|&end| probability == end);
            let is_open = end.map(|end| Ok(real.open_ends(control)?[end])).transpose()? == Some(true);
            return Ok(if is_open { f64::INFINITY.copysign(probability - 0.5) } else { quantile });
        }
        if solution.ask_for_doubles(control, &in_both!(|engine, control| may_be_negative(engine, control)))?
            && let Solved::Mixture(mixture) = self.solved(control)?
        {
            mixture.refuse_negative(control)?;
        }
        if probability == 0.0 || probability == 1.0 {
            return self.support().map(|(low, high)| if probability == 0.0 { low } else { high }.to_f64());
        }
        let reach = match &*self.form {
            Form::Real(real) => {
                real.float(control)?.0.at(0).hull().iter().flatten().map(|end| 1e3 * end.to_f64().abs()).sum()
            }
            Form::ByCases { .. } => solution.plan().magnitude(&self.term.terms, self.term.term).to_f64(),
        };
        quantile::search(probability, reach, |relation, value| {
            let formula = self.compared(relation, value)?;
            let question = in_both!(|engine, control| engine.probability(&formula, control));
            Ok(solution.ask_for_doubles(control, &question)?.rounded())
        })
    }

    /// The value with the largest point mass, or failing that one at which the density is highest.
    pub fn mode(&self) -> Result<f64> {
        let control = &self.solution.control();
        if let Solved::Mixture(mixture) = self.solved(control)?
            && let Some(mode) = mixture.heaviest_point()
        {
            return Ok(mode.to_f64());
        }
        let (function, z) = self.float(control)?;
        function.at(0).mode(z.mantissa().signum(), control)
    }
}

/// False only if no weight is negative.
fn may_be_negative<F: Mode>(engine: &Engine<F>, control: &Control) -> Result<Judged<bool>> {
    Ok(Judged { value: F::estimate(engine.z(control)?).is_none_or(|z| z.marks.negative), error: 0.0 })
}
