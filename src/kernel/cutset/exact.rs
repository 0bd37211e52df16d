//! Exact mode interpolates each piece at one node more than its degree.

use super::{FromNodes, Prediction};
use crate::arithmetic::{Fraction, Int, Nat, Rational, lcm};
use crate::error::Result;
use crate::geometry::Interval;
use crate::geometry::levels::Break;
use crate::piecewise::exact::Function;
use crate::piecewise::{Piecewise, RationalPiece, Scalar};
use crate::runtime::{Control, threads};

/// The most steps on long integers that the evaluations may take: some minutes' worth.
const MOST_WORK: f64 = 4e9;
/// The share of that for exact arithmetic that only stands in for float mode.
const STAND_IN_SHARE: f64 = 1e-2;

impl FromNodes for Function {
    fn most_ends(_: usize) -> Option<usize> {
        None
    }

    fn breaks(&self, control: &Control) -> Result<(Vec<(Rational, Break)>, usize)> {
        let pieces = self.to_pieces(control)?;
        let length = pieces.iter().map(|piece| piece.coefficients.len()).max().unwrap_or(0);
        let ends = pieces.into_iter().flat_map(|piece| [piece.span.low, piece.span.high]);
        Ok((ends.map(|end| (end, Break::JUMP)).collect(), length.saturating_sub(1)))
    }

    fn at_node(&self, point: &Rational, control: &Control) -> Result<Fraction> {
        self.value_at(point, control)
    }

    fn can_afford(prediction: &Prediction, control: &Control) -> bool {
        // A message has about as many pieces as the function, and takes the square of the degree for each.
        let (pieces, length) = (prediction.levels.inner.len() as f64 + 1.0, prediction.degree as f64 + 1.0);
        let work = pieces * length * prediction.cost as f64 * pieces * length * length;
        work <= MOST_WORK * if control.options().exact { 1.0 } else { STAND_IN_SHARE }
    }

    fn integrals_from_nodes(
        prediction: &Prediction,
        values: impl Fn(&Rational) -> Result<Vec<Fraction>> + Sync,
        control: &Control,
    ) -> Result<Vec<Fraction>> {
        let integral = |function: &Self| Ok(Self::moments(function, None, &Rational::ZERO, &[0], control)?.remove(0));
        functions(prediction, values, control)?.iter().map(integral).collect()
    }

    fn from_nodes(
        prediction: &Prediction,
        value: impl Fn(&Rational) -> Result<Fraction> + Sync,
        control: &Control,
    ) -> Result<Self> {
        Ok(functions(prediction, |point| Ok(vec![value(point)?]), control)?.remove(0))
    }
}

fn functions(
    prediction: &Prediction,
    values: impl Fn(&Rational) -> Result<Vec<Fraction>> + Sync,
    control: &Control,
) -> Result<Vec<Function>> {
    let (mut pieces, count) = (Vec::<Vec<RationalPiece>>::new(), prediction.degree as i64 + 1);
    for (low, high) in prediction.levels.all().zip(prediction.levels.all().skip(1)) {
        let (step, span) = (&(high - low) / &(count + 1).into(), Interval { low: low.clone(), high: high.clone() });
        let nodes: Vec<Rational> = (1..=count).map(|node| low + &(&step * &node.into())).collect();
        let reduced = |node: &Rational| Ok(values(node)?.iter().map(Scalar::to_rational).collect::<Vec<_>>());
        let rows = threads::map(&nodes, control, reduced)?;
        pieces.resize(rows[0].len(), Vec::new());
        for (index, pieces) in pieces.iter_mut().enumerate() {
            let coefficients = interpolate(&rows.iter().map(|row| &row[index]).collect::<Vec<_>>(), &step, control)?;
            pieces.push(RationalPiece { span: span.clone(), coefficients });
        }
    }
    pieces.iter().map(|pieces| Function::from_pieces(pieces, control)).collect()
}

/// The coefficients of the polynomial with these values at `step`, `2 step` and so on, by Newton's formula.
fn interpolate(values: &[&Rational], step: &Rational, control: &Control) -> Result<Vec<Rational>> {
    let denominator = lcm(values.iter().map(|value| value.denominator()), control)?;
    let mut differences: Vec<Int> =
        values.iter().map(|value| value.numerator() * (&denominator / value.denominator())).collect();
    for order in 1..values.len() {
        control.check()?;
        for index in (order..values.len()).rev() {
            differences[index] = &differences[index] - &differences[index - 1];
        }
    }
    let (mut numerators, mut factorial) = (Vec::<Int>::new(), Nat::ONE);
    for (order, difference) in differences.iter().enumerate().rev() {
        control.check()?;
        numerators.insert(0, difference * &factorial);
        for power in 1..numerators.len() {
            numerators[power - 1] = &numerators[power - 1] - &numerators[power] * (order + 1);
        }
        factorial *= order.max(1);
    }
    let (denominator, scale) = (denominator * factorial, step.reciprocal());
    let coefficient = |(power, numerator)| {
        control.check().map(|()| &Rational::from_parts(numerator, denominator.clone()) * &scale.pow(power))
    };
    (0..).zip(numerators).map(coefficient).collect()
}
