//! Integrates two functions over one polygon, by a Gauss rule on each strip between their breakpoints.
//!
//! This is a message's product with the receiver's function, but nothing is fitted and gaps cost next to nothing.

use smallvec::SmallVec;

use super::band::Source;
use crate::error::Result;
use crate::factor::Cell;
use crate::geometry::{Interval, Polygon, Trapezoid};
use crate::piecewise::float::Function;
use crate::piecewise::float::build::{Breakpoint, sort_breakpoints};
use crate::piecewise::float::fit::Standard;
use crate::piecewise::float::gauss::{Nodes, nodes_needed};
use crate::piecewise::float::integrand::Integrand;
use crate::piecewise::float::lanes::LANES;
use crate::piecewise::float::masses::Total;
use crate::piecewise::float::nodal::NodalValues;
use crate::piecewise::float::piece::Piece;
use crate::piecewise::float::point::Point;
use crate::piecewise::float::scalar::{Accuracy, Estimate};
use crate::runtime::Control;

impl Function {
    /// The integral of a cell's weight times `f` of axis 0 and `g` of axis 1, apart from their relative errors.
    pub fn integrate_polygon(f: &Self, g: &Self, cell: &Cell<Polygon<Point>>, control: &Control) -> Result<Estimate> {
        let integrand = Integrand::of_cell(cell, control)?;
        let mut source = Source::new(f, &Standard::of(control), control);
        let ([(linear_x, curved_x), (linear_y, curved_y)], simd) = (integrand.degrees, source.grid.simd);
        let (mut rule, mut breakpoints) = (SmallVec::new(), Vec::new());
        let degrees = |piece: &Piece| (piece.degree(), piece.order());
        let (mut total, mut is_inside) = (Total::ZERO, false);
        for mut trapezoid in cell.shape.trapezoids(0)? {
            let span = trapezoid.span.clone();
            for index in g.pieces_between(&span.low, &span.high)?.filter(|&index| !g.pieces[index].is_gap) {
                let ends = [&g.breakpoints[index], &g.breakpoints[index + 1]];
                let low = if ends[0].beyond(&span.low).0 > 0.0 { *ends[0] } else { span.low };
                let high = if ends[1].beyond(&span.high).0 < 0.0 { *ends[1] } else { span.high };
                trapezoid.span = Interval { low, high };
                let touched = f.pieces_under(&trapezoid)?.iter().filter(|piece| !piece.is_gap);
                let Some((degree, order)) = touched.map(degrees).reduce(|a, b| (a.0.max(b.0), a.1.max(b.1))) else {
                    continue;
                };
                let (own_degree, own_order) = degrees(&g.pieces[index]);
                let linear = order + own_order + linear_x + linear_y;
                let needed = nodes_needed(degree + own_degree + curved_x + curved_y + 1, linear, linear as f64);
                if !(needed..2 * needed.next_multiple_of(LANES)).contains(&(rule.len() * LANES)) {
                    rule = Nodes::of_rule(needed, simd, control)?;
                }
                breakpoints.clear();
                breakpoints.extend([low, high].map(|point| Breakpoint::new(point, 0)));
                let mut blurred = Vec::new();
                f.add_crossings(&trapezoid.lower, &trapezoid, &mut breakpoints, &mut blurred)?;
                f.add_crossings(&trapezoid.upper, &trapezoid, &mut breakpoints, &mut blurred)?;
                blurred.first().map_or(Ok(()), Point::too_close)?;
                sort_breakpoints(&mut breakpoints)?;
                for (pair, nodes) in breakpoints.windows(2).flat_map(|pair| rule.iter().map(move |nodes| (pair, nodes)))
                {
                    control.tick()?;
                    let strip = [&pair[0].point, &pair[1].point];
                    let [lower, upper] =
                        [&trapezoid.lower, &trapezoid.upper].map(|line| [line.at(strip[0]), line.at(strip[1])]);
                    simd.run(
                        #[inline(always)]
                        || {
                            total.add(&nodes.masses(
                                strip,
                                #[inline(always)]
                                |grid| {
                                    source.grid = *grid;
                                    let mut band = NodalValues::ZERO;
                                    is_inside |= source.add_across(
                                        [lower.each_ref(), upper.each_ref()],
                                        &integrand,
                                        0,
                                        strip,
                                        &mut band,
                                    )?;
                                    Ok(band.times(&g.nodal(index, strip, grid)))
                                },
                            )?);
                            Result::Ok(())
                        },
                    )?;
                }
            }
        }
        let mut marks = f.accuracy.marks.join(g.accuracy.marks);
        marks.negative |= source.met_negative.get();
        Ok(if is_inside { total.estimate(Accuracy { marks, ..Accuracy::default() }) } else { Estimate::ZERO })
    }

    /// The pieces between a trapezoid's lines.
    fn pieces_under(&self, trapezoid: &Trapezoid<Point>) -> Result<&[Piece]> {
        let Trapezoid { span, lower, upper } = trapezoid;
        let least = lower.at(if lower.slope.to_f64() > 0.0 { &span.low } else { &span.high });
        let most = upper.at(if upper.slope.to_f64() > 0.0 { &span.high } else { &span.low });
        Ok(&self.pieces[self.pieces_between(&least, &most)?])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Options;
    use crate::arithmetic::Rational;
    use crate::factor::{Polynomial, Weight};
    use crate::geometry::{Affine, Shape};
    use crate::piecewise::Piecewise;

    #[test]
    fn opposing_high_powers_keep_their_mass() {
        let control = Control::new(&Options::new());
        let side = Interval { low: Rational::ZERO, high: Rational::ONE };
        let power = |zero: i64, exponent| {
            let base = Weight::from_polynomial(Polynomial::from_affine(&Affine::axis(1, 0, &zero.into())));
            let cell = Cell { weight: base.pow(exponent).unwrap(), ..Cell::cuboid(std::slice::from_ref(&side)) };
            Function::from_cells(&[cell], &control).unwrap()
        };
        let diagonal = Affine { coefficients: [1, -1].map(Rational::from).into(), constant: Rational::ZERO };
        let square = Polygon::<Point>::cuboid(&[side.clone(), side.clone()]);
        let shape = square.split(&Affine::from_rational(&diagonal), &control).unwrap().0;
        let cell = Cell { shape, weight: Weight::one() };
        let integral = Function::integrate_polygon(&power(0, 40_000), &power(1, 60_000), &cell, &control).unwrap();
        // Over x < y it is 40000! 60000! / 100002!, here from Python's whole numbers.
        assert!((integral.value.ln_abs() + 67318.23073612858).abs() < 1e-9, "{}", integral.value.ln_abs());
    }
}
