//! The belief of a real, as pieces and in floating point.

use crate::arithmetic::{Rational, Wide};
use crate::error::Result;
use crate::geometry::Interval;
use crate::model::Var;
use crate::piecewise::{Piecewise, RationalPiece, float};
use crate::runtime::Control;
use crate::solve::precision::{Judged, error_against, size};
use crate::solve::{Engine, Mode, Table};

impl<F: Mode> Engine<F> {
    pub fn belief_function(&self, real: Var, control: &Control) -> Result<Table<F>> {
        Ok(self.belief(real, control)?.functions[0][0].clone())
    }

    /// A value that is read off a real's belief, with the relative error of that belief's integral.
    pub fn as_good_as<T>(&self, real: Var, value: T, control: &Control) -> Result<Judged<T>> {
        let belief = self.belief(real, control)?;
        if belief.functions[0][0].at(0).as_float().is_none() {
            return Ok(Judged { value, error: 0.0 });
        }
        let total = self.with_propagated_error(belief.total(control)?, &self.edges_for(real), Wide::ONE, control)?;
        Ok(Judged { value, error: error_against::<F>(&total, size::<F>(&total)) })
    }

    pub fn belief_pieces(&self, real: Var, control: &Control) -> Result<Judged<Vec<RationalPiece>>> {
        let function = self.belief_function(real, control)?;
        self.as_good_as(real, pieces_with_gaps(function.at(0), control)?, control)
    }

    /// The belief in floating point, and Z.
    pub fn float_belief(&self, real: Var, control: &Control) -> Result<Judged<(Table<float::Function>, Wide)>> {
        let (function, z) = (self.belief_function(real, control)?, self.z(control)?);
        let float = match function.at(0).as_float() {
            Some(float) => float.clone(),
            None => float::Function::from_pieces(&function.at(0).to_pieces(control)?, control)?,
        };
        self.as_good_as(
            real,
            (Table { mask: 0, entries: [float].into() }, F::number(z, 0.0, control)?.rounded()),
            control,
        )
    }
}

/// The pieces of a function from the first to the last value that is possible, gaps included.
pub fn pieces_with_gaps<F: Mode>(function: &F, control: &Control) -> Result<Vec<RationalPiece>> {
    let mut spans: Vec<RationalPiece> = function.to_pieces(control)?;
    if let Some(ends) = function.as_float().and_then(float::Function::hull) {
        let point =
            |end: Rational| RationalPiece { span: Interval { low: end.clone(), high: end }, coefficients: Vec::new() };
        spans.insert(0, point(ends[0].to_rational()?));
        spans.push(point(ends[1].to_rational()?));
    }
    let (mut pieces, mut reached) = (Vec::with_capacity(spans.len()), None);
    for piece in spans {
        if let Some(low) = reached.replace(piece.span.high.clone()).filter(|reached| *reached < piece.span.low) {
            pieces
                .push(RationalPiece { span: Interval { low, high: piece.span.low.clone() }, coefficients: Vec::new() });
        }
        pieces.extend((piece.span.low < piece.span.high).then_some(piece));
    }
    Ok(pieces)
}
