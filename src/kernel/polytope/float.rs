//! Float mode's integrals over a part of a block, with their errors, and where it turns to exact arithmetic.

use super::algebra::in_bernstein_form;
use super::costs::Costs;
use super::density::by_slices;
use super::doubles::{Pass, raise_degree};
use super::integrands::Integrands;
use super::sign::is_false_alarm;
use super::walls::Bound;
use super::{Part, PolytopeArithmetic, Slab, convolve, cubature, exact, layers};
use crate::arithmetic::{Rational, Wide};
use crate::error::Result;
use crate::factor::{Cell, Weight};
use crate::geometry::Polytope;
use crate::geometry::polytope::{Block, Pyramids, Row};
use crate::kernel::cubature::Summed;
use crate::piecewise::RationalPiece;
use crate::piecewise::float::{Accuracy, BernsteinPiece, Estimate, Function, UncertainPiece, allowed_error};
use crate::runtime::{Control, Mechanism};

impl PolytopeArithmetic for Function {
    type Piece = UncertainPiece;

    const HAS_CUBATURE: bool = true;

    fn pieces(&self, block: &Block, position: usize, control: &Control) -> Result<Vec<UncertainPiece>> {
        let coordinate = Row::coordinate(block.dimension(), position);
        let level = |vertex| control.tick().map(|()| block.at(&coordinate, vertex).to_rational());
        let levels = (0..block.vertex_count()).map(level).collect::<Result<Vec<_>>>()?;
        self.uncertain_pieces(block.range(position), &levels, control)
    }

    fn integrate_part(part: &Part<UncertainPiece>, factors: &[Weight], control: &Control) -> Result<Vec<Estimate>> {
        let (pyramids, mut accuracy) = (Pyramids::new(part.block, control)?, part.accuracy());
        let (mut found, is_negative) = integrals(part, &pyramids, factors, control)?;
        accuracy.marks.negative |= is_negative;
        for (integral, factor) in found.iter_mut().zip(factors).filter(|_| !part.pieces.is_empty()) {
            // The pieces' relative error applies to the integral of the magnitude.
            let is_signed = accuracy.marks.negative || may_vanish(factor);
            let magnitude = if is_signed { integral.size } else { integral.value.abs() };
            integral.error = integral.error + magnitude * accuracy.total();
        }
        if let Some(absolute_error) = part.absolute_error() {
            let bare = integrals(&Part { pieces: &[], ..*part }, &pyramids, factors, control)?.0;
            found
                .iter_mut()
                .zip(bare)
                .for_each(|(integral, bare)| integral.error = integral.error + bare.size * absolute_error);
        }
        Ok(found.iter().map(|&Summed { value, error, .. }| Estimate { value, error, marks: accuracy.marks }).collect())
    }

    fn project_part(part: &Part<UncertainPiece>, slabs: &[Slab], receiver: usize, control: &Control) -> Result<Self> {
        let costs = Costs::of_density(part, &Pyramids::new(part.block, control)?, slabs.len());
        let may_slice =
            part.absolute_error().is_none() && costs.favour_nodes_over_exact() && control.engage(Mechanism::Cubature);
        if may_slice && costs.favour_nodes() {
            return by_slices(part, slabs, receiver, control);
        }
        let densities = crate::runtime::threads::map(slabs, control, |slab| density(part, slab, !may_slice, control))?;
        let Some(densities) = densities.into_iter().collect::<Option<Vec<_>>>() else {
            return by_slices(part, slabs, receiver, control);
        };
        let own = densities.iter().fold(Accuracy::default(), |most, density| most.of_sum(density.1));
        let pieces: Vec<_> = densities.into_iter().map(|density| density.0).collect();
        Self::from_bernstein(&pieces, own.of_product(part.accuracy()), control)
    }

    fn multiplied(&self, factor: &Estimate, control: &Control) -> Result<Self> {
        self.multiple(factor, 16.0 * allowed_error(control), control)
    }

    fn integrate_prism(
        weight: &Weight,
        piece: &RationalPiece,
        bounds: [&Bound; 2],
        control: &Control,
    ) -> Result<Vec<Weight>> {
        layers::by_quadrature(weight, piece, bounds, control)
    }

    fn with_error_of(self, third: Option<&Self>) -> Self {
        let quadrature = Accuracy { bias: 4.0 * f64::EPSILON, ..Accuracy::default() };
        let accuracy =
            self.accuracy().of_product(quadrature).of_product(third.map(Self::accuracy_of_pieces).unwrap_or_default());
        self.with_accuracy(accuracy)
    }

    fn review_integral(
        integral: &mut Estimate,
        cells: &[Cell<Polytope>],
        functions: &[Option<&Self>],
        control: &Control,
    ) -> Result<()> {
        integral.marks.negative = integral.marks.negative && !is_false_alarm(cells, functions, control)?;
        Ok(())
    }

    fn review_density(self, cells: &[Cell<Polytope>], functions: &[Option<&Self>], control: &Control) -> Result<Self> {
        let mut accuracy = self.accuracy();
        accuracy.marks.negative = accuracy.marks.negative && !is_false_alarm(cells, functions, control)?;
        Ok(self.with_accuracy(accuracy))
    }

    fn is_short(&self, block: &Block, position: usize) -> bool {
        self.is_short_on(block.range(position))
    }

    fn project_three(
        block: &Block,
        weight: &Weight,
        functions: &[Option<&Self>],
        receiver: usize,
        control: &Control,
    ) -> Result<Self> {
        convolve::project(block, weight, functions, receiver, control)
    }
}

impl Summed {
    fn rounded(exact: &Rational) -> Self {
        Self::new(exact.to_wide(), exact.to_wide().abs())
    }
}

impl Part<'_, UncertainPiece> {
    pub fn accuracy(&self) -> Accuracy {
        self.pieces.iter().fold(Accuracy::default(), |product, piece| product.of_product(piece.1.accuracy))
    }

    /// A bound on what the pieces' absolute errors do to their product, if they have any.
    fn absolute_error(&self) -> Option<Wide> {
        let (mut bound, mut absolute_error) = (Wide::ONE, Wide::ZERO);
        for (_, piece) in self.pieces {
            (bound, absolute_error) = (
                bound * piece.bound,
                absolute_error * (piece.bound + piece.absolute_error) + bound * piece.absolute_error,
            );
        }
        (!absolute_error.is_zero()).then_some(absolute_error)
    }
}

/// Whether an error is too large against `scale`, given what exact arithmetic would cost. If it is left, the solver
/// still sees it, and can tell whether it matters.
fn calls_for_exact(
    error: Wide,
    scale: Wide,
    block: &Block,
    pyramids: &Pyramids,
    integrands: &Integrands,
    control: &Control,
) -> bool {
    const CHEAP_WORK: usize = 100_000;
    const FEW_VERTICES: usize = 256;
    let share = match pyramids.count().saturating_mul(integrands.monomials.len()) {
        ..=CHEAP_WORK if block.vertex_count() <= FEW_VERTICES / 4 => 1.0 / 256.0,
        _ if block.vertex_count() <= FEW_VERTICES => 0.25,
        _ => return !error.mantissa().is_finite(),
    };
    !error.mantissa().is_finite() || error > scale * (control.options().tolerance * share)
}

/// Whether a factor may change sign, so that an integral near 0 is no sign of inaccuracy.
fn may_vanish(factor: &Weight) -> bool {
    factor.odd_bases().next().is_some()
}

/// The integrals in the cheapest way that is accurate, and whether the part's weight is negative somewhere.
fn integrals(
    part: &Part<UncertainPiece>,
    pyramids: &Pyramids,
    factors: &[Weight],
    control: &Control,
) -> Result<(Vec<Summed>, bool)> {
    let (block, costs) = (part.block, Costs::of_integrals(part, pyramids, factors));
    let is_poor = |integrals: &[Summed], is_too_large: &dyn Fn(Wide, Wide) -> bool| {
        integrals.iter().zip(factors).any(|(integral, factor)| {
            is_too_large(integral.error, if may_vanish(factor) { integral.size } else { integral.value.abs() })
        })
    };
    let by_nodes = || -> Result<_> {
        if !control.engage(Mechanism::Cubature) {
            return Ok(None);
        }
        let found = cubature::integrals(part, pyramids, factors, control)?;
        let misses = is_poor(&found.0, &|error, scale| error > scale * (control.options().tolerance / 4.0));
        Ok((!(misses && costs.allow_exact())).then_some(found))
    };
    if costs.favour_nodes()
        && let Some(found) = by_nodes()?
    {
        return Ok(found);
    }
    let pass = Pass::new(block, pyramids, part.integrands(factors, control)?, control)?;
    let summed = |sum: Summed| Summed { error: sum.size * pass.rounding, ..sum };
    let mut integrals: Vec<Summed> = pass.integrals(pyramids, control)?.into_iter().map(summed).collect();
    if is_poor(&integrals, &|error, scale| calls_for_exact(error, scale, block, pyramids, &pass.integrands, control)) {
        if !costs.favour_nodes()
            && costs.favour_nodes_over_exact()
            && let Some(found) = by_nodes()?
        {
            return Ok(found);
        }
        for (integral, exact) in integrals.iter_mut().zip(exact::integrals(block, pyramids, &pass.integrands, control)?)
        {
            let value = exact.to_wide();
            (integral.value, integral.error) = (value, value.abs() * (f64::EPSILON / 2.0));
        }
    }
    Ok((integrals, pass.is_negative_somewhere(control)?))
}

/// The density across one slab, and what its own computation adds to its error. `None` if it needs exact arithmetic
/// and may not use it.
fn density(
    part: &Part<UncertainPiece>,
    slab: &Slab,
    may_be_exact: bool,
    control: &Control,
) -> Result<Option<(BernsteinPiece, Accuracy)>> {
    let (block, pyramids, one) = (&*slab.block, Pyramids::new(&slab.block, control)?, [Weight::one()]);
    let part = Part { block: &slab.block, ..*part };
    let pass = Pass::new(block, &pyramids, part.integrands(&one, control)?, control)?;
    let (mut coefficients, mut rounding) = (pass.density(&pyramids, &slab.is_upper, control)?, 2.0 * pass.rounding);
    let is_poor =
        |c: &Summed| calls_for_exact(c.size * rounding, c.value.abs(), block, &pyramids, &pass.integrands, control);
    if coefficients.iter().any(is_poor) {
        if !may_be_exact {
            return Ok(None);
        }
        let exact = in_bernstein_form(&exact::density(slab, &pyramids, &pass.integrands, control)?, control)?;
        (coefficients, rounding) = (exact.iter().map(Summed::rounded).collect(), f64::EPSILON / 2.0);
    }
    // An error in proportion to a coefficient is a bias, and only what cancellation adds to it is noise.
    coefficients.iter_mut().for_each(|c| c.size = (c.size - c.value.abs()).abs() * rounding);
    if let Some(absolute_error) = part.absolute_error() {
        let bare = Pass::new(block, &pyramids, Part { pieces: &[], ..part }.integrands(&one, control)?, control)?;
        let mut bare = bare.density(&pyramids, &slab.is_upper, control)?;
        let degree = bare.len().max(coefficients.len()) - 1;
        raise_degree(&mut bare, degree);
        raise_degree(&mut coefficients, degree);
        coefficients.iter_mut().zip(bare).for_each(|(c, bare)| c.size = c.size + bare.size * absolute_error);
    }
    let width = (&slab.span.high - &slab.span.low).to_wide();
    let coefficients = coefficients.iter().map(|c| [c.value / width, c.size / width]).collect();
    let mut accuracy = Accuracy { bias: rounding + f64::EPSILON, ..Accuracy::default() };
    accuracy.marks.negative = pass.is_negative_somewhere(control)?;
    Ok(Some((BernsteinPiece { span: slab.span.clone(), coefficients }, accuracy)))
}
