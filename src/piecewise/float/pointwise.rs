//! Sums and products of float functions.

use super::Function;
use super::build::{Breakpoint, build};
use super::fit::Standard;

use super::nodal::{Grid, NodalValues, Ramp, UNIT};
use super::point::Point;
use super::scalar::{Accuracy, Estimate};
use crate::arithmetic::Wide;
use crate::error::{Result, fail};
use crate::piecewise::Scalar;
use crate::runtime::Control;

/// The breakpoints of two functions together.
pub struct Overlay {
    pub breakpoints: Vec<Breakpoint>,
    /// For each interval between breakpoints, each function's piece there; `None` outside its support.
    pub pieces: Vec<[Option<u32>; 2]>,
}

impl Overlay {
    pub fn new(f: &Function, g: &Function) -> Result<Self> {
        let capacity = f.breakpoints.len() + g.breakpoints.len();
        let mut overlay = Self { breakpoints: Vec::with_capacity(capacity), pieces: Vec::with_capacity(capacity) };
        let (mut i, mut j) = (0, 0);
        let smoothness =
            |function: &Function, index: usize| function.pieces.get(index).map_or(0, |piece| piece.smoothness);
        let piece_before = |function: &Function, next: usize| {
            next.checked_sub(1)
                .filter(|&index| function.pieces.get(index).is_some_and(|piece| !piece.is_gap))
                .map(|index| index as u32)
        };
        loop {
            let order = match (f.breakpoints.get(i), g.breakpoints.get(j)) {
                (Some(a), Some(b)) => match a.roughly(b) {
                    // If one function ends where the other starts, their product may be all in the sliver.
                    (_, true)
                        if [0, 1]
                            .iter()
                            .all(|side| piece_before(f, i + side).and(piece_before(g, j + side)).is_none()) =>
                    {
                        return a.too_close();
                    }
                    (order, _) => order,
                },
                (None, None) => return Ok(overlay),
                (a, b) => a.is_none().cmp(&b.is_none()),
            };
            let from_f = order.is_lt() || order.is_eq() && f.breakpoints[i].error() <= g.breakpoints[j].error();
            let point = if from_f { f.breakpoints[i] } else { g.breakpoints[j] };
            let own = if order.is_le() { smoothness(f, i) } else { u8::MAX };
            overlay
                .breakpoints
                .push(Breakpoint::new(point, own.min(if order.is_ge() { smoothness(g, j) } else { u8::MAX })));
            (i, j) = (i + usize::from(order.is_le()), j + usize::from(order.is_ge()));
            overlay.pieces.push([piece_before(f, i), piece_before(g, j)]);
        }
    }
}

impl Function {
    /// The values of piece `index` on a part of it.
    #[inline(always)]
    pub fn nodal(&self, index: usize, part: [&Point; 2], grid: &Grid) -> NodalValues {
        let (ends, width) = (&self.breakpoints[index..index + 2], self.width(index));
        let (s, rest) = (Ramp::between([&ends[0]; 2], part), Ramp::between(part, [&ends[1]; 2]));
        self.pieces[index].along(s.over(width), rest.over(width), grid)
    }

    pub fn product(&self, other: &Self, control: &Control) -> Result<Self> {
        for (function, mask) in [(self, other), (other, self)] {
            if let Some(product) = function.masked(mask) {
                return Ok(product);
            }
        }
        let (overlay, standard) = (Overlay::new(self, other)?, Standard::of(control));
        let grid = &standard.grid;
        let product = build(
            &overlay.breakpoints,
            self.accuracy.of_product(other.accuracy),
            &standard,
            control,
            |index, low, high| {
                let [Some(i), Some(j)] = overlay.pieces[index] else { return Ok(None) };
                Ok(grid.simd.run(
                    #[inline(always)]
                    || {
                        Some(self.nodal(i as usize, [low, high], grid).times(&other.nodal(
                            j as usize,
                            [low, high],
                            grid,
                        )))
                    },
                ))
            },
        )?;
        if product.pieces.iter().any(|piece| piece.order() > 1 << 30) {
            fail!(Limit, "a polynomial's degree exceeds the limit of float mode");
        }
        Ok(product)
    }

    /// This function itself, if `mask` is 1 on all of its support.
    fn masked(&self, mask: &Self) -> Option<Self> {
        let ([piece], [low, .., high]) = (&mask.pieces[..], &self.breakpoints[..]) else { return None };
        let is_one =
            piece.polynomial() == [1.0] && piece.exponent == 0 && piece.orders == [0, 0] && piece.absolute_error == 0.0;
        let covers =
            is_one && mask.breakpoints[0].roughly(low).0.is_le() && mask.breakpoints[1].roughly(high).0.is_ge();
        covers.then(|| Self { accuracy: self.accuracy.of_product(mask.accuracy), ..self.clone() })
    }

    pub fn sum(&self, other: &Self, control: &Control) -> Result<Self> {
        let (overlay, standard) = (Overlay::new(self, other)?, Standard::of(control));
        let grid = &standard.grid;
        let accuracy = self.accuracy.of_sum(other.accuracy);
        // Where summands cancel, the errors that they came with are no longer small against the sum.
        let inherited = if accuracy.marks.negative { standard.bias() } else { 0.0 };
        build(&overlay.breakpoints, accuracy, &standard, control, |index, low, high| {
            Ok(grid.simd.run(
                #[inline(always)]
                || {
                    let mut sum = NodalValues::ZERO;
                    for (function, piece) in [self, other].into_iter().zip(overlay.pieces[index]) {
                        if let Some(piece) = piece {
                            let mut summand = function.nodal(piece as usize, [low, high], grid);
                            summand.noise = summand.noise + summand.values.abs() * inherited;
                            sum.add(&summand, grid);
                        }
                    }
                    (overlay.pieces[index] != [None, None]).then_some(sum)
                },
            ))
        })
    }

    /// The function times a number. If that has a relative error beyond `most_error`, that error becomes absolute.
    pub fn multiple(&self, factor: &Estimate, most_error: f64, control: &Control) -> Result<Self> {
        if factor.is_zero() {
            return Ok(Self::default());
        }
        let accuracy = Accuracy { marks: self.accuracy.marks.join(factor.marks), ..self.accuracy };
        if factor.error >= factor.value.abs() * most_error {
            let smoothness = self.pieces.iter().map(|piece| piece.smoothness).chain([0]);
            let breakpoints: Vec<Breakpoint> = self
                .breakpoints
                .iter()
                .zip(smoothness)
                .map(|(&point, smoothness)| Breakpoint::new(point, smoothness))
                .collect();
            let standard = Standard::of(control);
            let factor = NodalValues::constant(factor.value, factor.error);
            return build(&breakpoints, accuracy, &standard, control, |index, low, high| {
                Ok((!self.pieces[index].is_gap).then(|| self.nodal(index, [low, high], &standard.grid).times(&factor)))
            });
        }
        let mut multiple = Self { accuracy, ..self.clone() };
        multiple.accuracy.bias += (factor.error / factor.value.abs()).to_f64() + UNIT;
        for piece in multiple.pieces.iter_mut().filter(|piece| piece.length > 0 || piece.absolute_error > 0.0) {
            let mantissa = factor.value.mantissa();
            let shift = i64::from((piece.coefficients.abs().sum() * mantissa).abs() >= 2.0);
            piece.coefficients = piece.coefficients * (mantissa * Wide::two_to(-shift));
            piece.absolute_error *= (mantissa.abs() * Wide::two_to(-shift)) as f32;
            piece.exponent += factor.value.exponent() + shift;
        }
        Ok(multiple)
    }
}
