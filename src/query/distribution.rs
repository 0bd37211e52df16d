//! The quantiles and the mode of a float function.

use crate::arithmetic::Wide;
use crate::error::{Result, fail};
use crate::kernel::plane::float::band::Source;
use crate::piecewise::float::fit::Standard;
use crate::piecewise::float::lanes::{LANES, Lanes, Simd};
use crate::piecewise::float::nodal::{Grid, Ramp};
use crate::piecewise::float::piece::Piece;
use crate::piecewise::float::point::Point;
use crate::piecewise::float::{Function, chebyshev};
use crate::runtime::Control;

impl Function {
    /// Whether the function falls below 0 by more than rounding would take it.
    fn is_negative_somewhere(&self, grid: &Grid) -> bool {
        let highest = self.pieces.iter().map(|piece| piece.exponent).max().unwrap_or(0);
        let lowest = |piece: &Piece| {
            let least = piece.values(grid.t - grid.rest, grid.simd).min() + 4.0 * piece.noise();
            least * Wide::two_to(piece.exponent - highest)
        };
        self.accuracy.marks.negative && self.pieces.iter().any(|piece| lowest(piece) < -1e-9)
    }

    /// The least value below which this share of the mass lies.
    pub fn quantile(&self, share: f64, control: &Control) -> Result<f64> {
        let source = Source::new(self, &Standard::of(control), control);
        let Some(ends) = self.hull().filter(|_| !self.is_negative_somewhere(&source.grid)) else {
            fail!(Undefined, "quantiles are undefined, since the density is negative in places");
        };
        if share == 0.0 || share == 1.0 {
            return Ok(ends[share as usize].to_f64());
        }
        let masses =
            (0..self.pieces.len()).map(|index| Ok(source.piece_mass(index)?[0])).collect::<Result<Vec<Wide>>>()?;
        // An upper tail is summed from the right, so that it keeps its relative accuracy.
        let from_right = share > 0.5;
        let mut left = masses.iter().fold(Wide::ZERO, |sum, mass| sum + *mass) * share.min(1.0 - share);
        let rounding = left * if from_right { -1e-14 } else { 1e-14 };
        let mut index = 0;
        for next in (0..masses.len())
            .map(|step| if from_right { masses.len() - 1 - step } else { step })
            .filter(|&next| !masses[next].is_zero())
        {
            index = next;
            if masses[index] + rounding >= left {
                break;
            }
            left = left - masses[index];
        }
        let (start, end) = (&self.breakpoints[index], &self.breakpoints[index + 1]);
        let (mut low, mut high) = (start.to_f64(), end.to_f64());
        loop {
            control.tick()?;
            let middle = low + (high - low) / 2.0;
            if middle <= low || middle >= high {
                return Ok(high);
            }
            let point = Point::from_f64(middle);
            let part = if from_right {
                source.part(index, [&point; 2], [end; 2], None)
            } else {
                source.part(index, [start; 2], [&point; 2], None)
            }?;
            let mass = Wide::new(part.values.0[0], part.exponent);
            *if if from_right { mass <= left } else { mass >= left } { &mut high } else { &mut low } = middle;
        }
    }

    /// A value at which `sign` times the function is highest.
    pub fn mode(&self, sign: f64, control: &Control) -> Result<f64> {
        let grid = Standard::of(control).grid;
        let mut best: Option<(Wide, f64)> = None;
        for (index, piece) in self.pieces.iter().enumerate().filter(|(_, piece)| piece.length > 0) {
            control.tick()?;
            for s in turning_points(piece, grid.simd) {
                let (at, rest) = (Ramp::level(s), Ramp::level(1.0 - s));
                let nodal = piece.along(at, rest, &grid);
                let value = if nodal.orders == [0, 0] {
                    Wide::new(sign * nodal.values.0[0], nodal.exponent)
                } else {
                    Wide::ZERO
                };
                if best.is_none_or(|(highest, _)| value > highest) {
                    let [low, high] = [index, index + 1].map(|end| self.breakpoints[end].to_f64());
                    best = Some((value, if s == 1.0 { high } else { low + s * self.width(index) }));
                }
            }
        }
        Ok(best.map_or(f64::NAN, |(_, place)| place))
    }
}

/// The ends of a piece, and the places where its slope changes sign.
fn turning_points(piece: &Piece, simd: Simd) -> Vec<f64> {
    const STEPS: usize = 8 * LANES;
    let ([p, q], dilated) = (piece.orders.map(f64::from), chebyshev::dilated(piece.coefficients));
    // The slope of s^p (1 - s)^q g, divided by s^(p - 1) (1 - s)^(q - 1).
    let slope = |s: f64| {
        let [g, s_slope] = [piece.coefficients, dilated]
            .map(|c| chebyshev::evaluate(&c, LANES, &Lanes::splat(2.0 * s - 1.0), simd).0[0]);
        (p * (1.0 - s) - q * s) * g + (1.0 - s) * s_slope
    };
    let mut points = vec![0.0, 1.0];
    for step in 0..STEPS {
        let [mut low, mut high] = [step, step + 1].map(|step| (step as f64 / STEPS as f64).clamp(1e-9, 1.0 - 1e-9));
        let rises = slope(low) > 0.0;
        if rises != (slope(high) > 0.0) {
            for _ in 0..60 {
                let middle = (low + high) / 2.0;
                *if (slope(middle) > 0.0) == rises { &mut low } else { &mut high } = middle;
            }
            points.push(low);
        }
    }
    points
}
