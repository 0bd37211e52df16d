//! Exact mode's piecewise polynomials.

mod calculus;
mod combine;
mod edges;
mod fraction;
mod function;
mod integral;
mod polynomial;
mod send;
mod steps;
#[cfg(test)]
mod tests;

pub use fraction::Fraction;
pub use function::Function;
use function::{Breakpoint, Change};
use polynomial::Polynomial;

use super::{Piecewise, RationalPiece, Scalar};
use crate::arithmetic::Rational;
use crate::control::Control;
use crate::error::Result;
use crate::factor::{Cell, Weight};
use crate::geometry::{Interval, Polygon};

/// A weight in one real, multiplied out.
fn expand(weight: &Weight, control: &Control) -> Result<Polynomial> {
    let coefficient = Polynomial::constant(&Fraction::from_rational(weight.coefficient()));
    weight.powers().iter().try_fold(coefficient, |product, (base, exponent)| {
        let base =
            Polynomial::from_terms(base.terms().iter().map(|term| (term.0.exponent(0) as usize, &term.1)), control)?;
        product.times(&base.pow(*exponent, control)?, control)
    })
}

/// The function that is each item's polynomial on its span. The spans are in order.
fn on_spans<T: Sync>(
    items: &[T],
    span: impl Fn(&T) -> &Interval<Rational>,
    polynomial: impl Fn(&T) -> Result<Polynomial> + Sync,
    control: &Control,
) -> Result<Function> {
    let mut starts = Vec::with_capacity(2 * items.len());
    for item in items {
        let Interval { low, high } = span(item);
        starts.pop_if(|last: &mut (&Rational, _)| last.0 == low);
        starts.extend([(low, Some(item)), (high, None)]);
    }
    Function::build(starts.len(), control, |index| {
        let (position, item) = starts[index];
        Ok(Breakpoint::new(
            position,
            Change::Whole { left: None, right: item.map_or(Ok(Polynomial::ZERO), &polynomial)? },
        ))
    })
}

impl Piecewise for Function {
    type Coordinate = Rational;
    type Scalar = Fraction;

    fn zero() -> Self {
        Self::default()
    }

    fn is_zero(&self) -> bool {
        self.breakpoints().is_empty()
    }

    fn from_cells(cells: &[Cell<Interval<Rational>>], control: &Control) -> Result<Self> {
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

    fn from_pieces(pieces: &[RationalPiece], control: &Control) -> Result<Self> {
        let polynomial = |piece: &RationalPiece| {
            let local = Polynomial::from_terms(piece.coefficients.iter().enumerate(), control)?;
            local.shifted(&-&piece.span.low, control)?.reduced(control)
        };
        on_spans(pieces, |piece| &piece.span, polynomial, control)
    }

    fn to_pieces(&self, control: &Control) -> Result<Vec<RationalPiece>> {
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
            let coefficient = |power| control.tick().map(|()| local.coefficient(power).to_rational());
            let coefficients = (0..local.len()).map(coefficient).collect::<Result<_>>()?;
            pieces.push(RationalPiece { span: Interval { low, high }, coefficients });
        }
        Ok(pieces)
    }

    fn plus(&self, other: &Self, control: &Control) -> Result<Self> {
        combine::sum(self, other, control)
    }

    fn times(&self, other: &Self, control: &Control) -> Result<Self> {
        combine::product(self, other, control)
    }

    fn scaled(&self, factor: &Fraction, control: &Control) -> Result<Self> {
        let factor = Polynomial::constant(factor);
        let scaled = |polynomial: &Polynomial| polynomial.times(&factor, control);
        Self::build(self.breakpoints().len(), control, |index| {
            let Breakpoint { position, change, .. } = &self.breakpoints()[index];
            let change = match change {
                Change::Whole { left, right } => {
                    Change::Whole { left: left.as_ref().map(scaled).transpose()?, right: scaled(right)? }
                }
                Change::Jump(jump) => Change::Jump(scaled(jump)?),
            };
            Ok(Breakpoint::new(position, change))
        })
    }

    fn send(&self, cells: &[Cell<Polygon<Rational>>], sender: usize, control: &Control) -> Result<Self> {
        send::send(self, &edges::edges(cells, sender, control)?, control)
    }

    fn moments(
        f: &Self,
        g: Option<&Self>,
        centre: &Rational,
        orders: &[u32],
        control: &Control,
    ) -> Result<Vec<Fraction>> {
        let about_zero = |orders| match g {
            Some(g) => integral::of_product(f, g, orders, control),
            None => integral::of_function(f, orders, control),
        };
        if centre.is_zero() {
            let mut moments = Vec::with_capacity(orders.len());
            for run in orders.chunk_by(|a, b| a + 1 == *b) {
                let integrals = about_zero(run[0] as usize..run[0] as usize + run.len())?;
                moments.extend((0..run.len()).map(|index| integrals.coefficient(index)));
            }
            return Ok(moments);
        }
        let integrals = about_zero(0..orders.iter().max().map_or(0, |&most| most as usize) + 1)?;
        let distance = Polynomial::linear(&-centre);
        let moment =
            |&order: &u32| Ok(distance.pow(order, control)?.correlation(&integrals, 1, control)?.coefficient(0));
        orders.iter().map(moment).collect()
    }

    /// Sends the smaller function, since the other is then only integrated.
    fn pair(f: &Self, g: &Self, cells: &[Cell<Polygon<Rational>>], control: &Control) -> Result<Fraction> {
        let (sent, sender, kept) = if f.bytes() <= g.bytes() { (f, 0, g) } else { (g, 1, f) };
        Ok(integral::of_product(&sent.send(cells, sender, control)?, kept, 0..1, control)?.coefficient(0))
    }

    fn compacted(self, _: &Control) -> Result<Self> {
        Ok(self)
    }

    /// Twice what is stored, to allow for what sends and queries will keep.
    fn bytes(&self) -> usize {
        2 * self.breakpoints().iter().map(Breakpoint::bytes).sum::<usize>()
    }
}
