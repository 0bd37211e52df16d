//! Between pieces and the forms in which the solver gives and takes them.

use super::pieces::{Breakpoint, Change, Pieces};
use super::polynomial::Polynomial;
use crate::arithmetic::{Fraction, Rational};
use crate::error::Result;
use crate::factor::{Cell, Power, Weight};
use crate::geometry::Interval;
use crate::piecewise::{RationalPiece, Scalar};
use crate::runtime::Control;

/// A weight in one real, multiplied out.
fn expand(weight: &Weight, control: &Control) -> Result<Polynomial> {
    let coefficient = Polynomial::constant(&Fraction::from_rational(weight.coefficient()));
    weight.multiplicands().iter().try_fold(coefficient, |product, Power(base, exponent)| {
        let base =
            Polynomial::from_terms(base.terms().iter().map(|term| (term.0.exponent(0) as usize, &term.1)), control)?;
        product.times(&base.pow(*exponent, control)?, control)
    })
}

/// The function that is each item's polynomial on its span. The spans are in order.
pub fn on_spans<T: Sync>(
    items: &[T],
    span: impl Fn(&T) -> &Interval<Rational>,
    polynomial: impl Fn(&T) -> Result<Polynomial> + Sync,
    control: &Control,
) -> Result<Pieces> {
    let mut starts = Vec::with_capacity(2 * items.len());
    for item in items {
        let Interval { low, high } = span(item);
        starts.pop_if(|last: &mut (&Rational, _)| last.0 == low);
        starts.extend([(low, Some(item)), (high, None)]);
    }
    Pieces::build(starts.len(), control, |index| {
        let (position, item) = starts[index];
        Ok(Breakpoint::new(
            position,
            Change::Whole { left: None, right: item.map_or(Ok(Polynomial::ZERO), &polynomial)? },
        ))
    })
}

impl Pieces {
    pub fn from_cells(cells: &[Cell<Interval<Rational>>], control: &Control) -> Result<Self> {
        let mut cells: Vec<_> = cells.iter().map(|cell| (cell.shape.clone(), &cell.weight)).collect();
        cells.sort_by(|a, b| a.0.low.cmp(&b.0.low));
        cells.dedup_by(|later, kept| {
            let continues = kept.0.high == later.0.low && kept.1 == later.1;
            if continues {
                kept.0.high = later.0.high.clone();
            }
            continues
        });
        on_spans(&cells, |cell| &cell.0, |cell| expand(cell.1, control), control)
    }

    pub fn from_pieces(pieces: &[RationalPiece], control: &Control) -> Result<Self> {
        let polynomial = |piece: &RationalPiece| {
            let local = Polynomial::from_terms(piece.coefficients.iter().enumerate(), control)?;
            local.shifted(&-&piece.span.low, control)?.reduced(control)
        };
        on_spans(pieces, |piece| &piece.span, polynomial, control)
    }

    pub fn to_pieces(&self, control: &Control) -> Result<Vec<RationalPiece>> {
        let (mut pieces, mut bytes) = (Vec::<RationalPiece>::new(), 0);
        for (index, ends) in self.breakpoints().windows(2).enumerate() {
            let (low, high) = (ends[0].position.clone(), ends[1].position.clone());
            let polynomial = self.piece(index + 1, control)?;
            if polynomial.is_zero() {
                continue;
            }
            if ends[0].stored_jump().is_none() && self.difference(index, control)?.is_zero() {
                pieces.last_mut().expect("the piece before is equal, so not 0").span.high = high;
                continue;
            }
            let local = polynomial.shifted(&low, control)?;
            bytes += 3 * local.bytes();
            control.fits(bytes)?;
            let coefficient = |power| control.tick().and_then(|()| local.coefficient(power).reduced(control));
            let coefficients = (0..local.len()).map(coefficient).collect::<Result<_>>()?;
            pieces.push(RationalPiece { span: Interval { low, high }, coefficients });
        }
        Ok(pieces)
    }
}
