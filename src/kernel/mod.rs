//! Integrates over the reals of one clique, under one assignment of its Booleans.
//!
//! [`Kernel`] is the one way in. Its cells lie on a line, in the plane (`plane`), or in more reals (`polytope`, with
//! `cubature` for high degrees and nested sums). `cutset` integrates along one real from values that the solver computes for it, and
//! `grid` takes a whole clique of treewidth two.

pub mod cubature;
pub mod cutset;
pub mod grid;
pub mod plane;
pub mod polytope;

use std::borrow::Cow;

use smallvec::SmallVec;

use crate::arithmetic::Rational;
use crate::error::Result;
use crate::factor::{Cell, Polynomial, Weight};
use crate::geometry::{Affine, Interval, Polygon, Polytope};
use crate::piecewise::Scalar;
use crate::runtime::Control;
use polytope::PolytopeKernel;

/// An axis, and the centre about which its first and second moments are wanted.
pub type Centre = (usize, Rational);

/// Where a clique's mass lies.
pub enum Cells<'a, F: PolytopeKernel> {
    /// All axes have one value, since there is at most one or a delta holds. This may be a further function of it.
    Line(Option<&'a F>),
    Plane(&'a [Cell<Polygon<F::Coordinate>>]),
    Polytopes(&'a [Cell<Polytope>]),
}

/// The product of some cells' weights and a function of each axis.
pub struct Kernel<'a, F: PolytopeKernel> {
    pub cells: Cells<'a, F>,
    pub sides: &'a [Interval<Rational>],
    /// A missing function is 1 on its side.
    pub functions: SmallVec<[Option<&'a F>; 4]>,
}

impl<F: PolytopeKernel> Kernel<'_, F> {
    /// The integral over all axes but one, as a function of that.
    pub fn project(&self, receiver: usize, control: &Control) -> Result<F> {
        match self.cells {
            Cells::Line(further) => {
                let (product, last) = self.on_line(further, control)?;
                last.map_or_else(|| Ok(product.as_ref().clone()), |last| product.times(last, control))
            }
            Cells::Plane(cells) => {
                let sent = self.function(1 - receiver, control)?.send(cells, 1 - receiver, control)?;
                match self.functions[receiver] {
                    Some(own) => sent.times(own, control),
                    None => Ok(sent),
                }
            }
            Cells::Polytopes(cells) => F::project_polytopes(cells, &self.functions, receiver, control),
        }
    }

    /// The integral, and then the first and second moment about each centre.
    pub fn moments(&self, centres: &[Centre], control: &Control) -> Result<Vec<F::Scalar>> {
        let moments = || centres.iter().flat_map(|(axis, centre)| [1, 2].map(|order| (*axis, centre, order)));
        match self.cells {
            Cells::Line(_) if self.sides.is_empty() => Ok(vec![Scalar::from_rational(&Rational::ONE)]),
            Cells::Line(further) => {
                let (product, last) = self.on_line(further, control)?;
                let mut integrals = F::moments(&product, last, &Rational::ZERO, &[0], control)?;
                for (_, centre) in centres {
                    integrals.extend(F::moments(&product, last, centre, &[1, 2], control)?);
                }
                Ok(integrals)
            }
            Cells::Plane(cells) => {
                let plain = [self.function(0, control)?, self.function(1, control)?];
                let mut integrals = vec![F::integrate_across(&plain[0], &plain[1], cells, control)?];
                for (axis, centre, order) in moments() {
                    let power = Cell { weight: power(1, 0, centre, order)?, ..Cell::cuboid(&self.sides[axis..=axis]) };
                    let product = plain[axis].times(&F::from_cells(&[power], control)?, control)?;
                    let [f, g] = [0, 1].map(|own| if own == axis { &product } else { &*plain[own] });
                    integrals.push(F::integrate_across(f, g, cells, control)?);
                }
                Ok(integrals)
            }
            Cells::Polytopes(cells) => {
                let powers = moments().map(|(axis, centre, order)| power(self.sides.len(), axis, centre, order));
                let integrands = [Ok(Weight::one())].into_iter().chain(powers).collect::<Result<Vec<_>>>()?;
                F::integrate_polytopes(cells, &self.functions, &integrands, control)
            }
        }
    }

    fn function(&self, axis: usize, control: &Control) -> Result<Cow<'_, F>> {
        match self.functions[axis] {
            Some(function) => Ok(Cow::Borrowed(function)),
            None => F::indicator(&self.sides[axis], control).map(Cow::Owned),
        }
    }

    /// All the functions of a line as a product and a last one, which an integral need not multiply in.
    fn on_line<'a>(&'a self, further: Option<&'a F>, control: &Control) -> Result<(Cow<'a, F>, Option<&'a F>)> {
        let mut product = self.function(0, control)?;
        let mut last = further;
        for &function in self.functions[1..].iter().flatten() {
            if let Some(earlier) = last.replace(function) {
                product = Cow::Owned(product.times(earlier, control)?);
            }
        }
        Ok((product, last))
    }
}

/// The weight `(x[axis] - centre)^order`.
fn power(dimension: usize, axis: usize, centre: &Rational, order: u32) -> Result<Weight> {
    Weight::from_polynomial(Polynomial::from_affine(&Affine::axis(dimension, axis, centre))).pow(order)
}
