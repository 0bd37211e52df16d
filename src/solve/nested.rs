//! The moments of a clique of three reals whose polynomial weight stays as it is written.

use super::cutset::Loop;
use super::{Mode, Potential};
use crate::arithmetic::Rational;
use crate::error::Result;
use crate::factor::{Cell, Circuit, bits};
use crate::kernel::Centre;
use crate::kernel::cubature::nested_moments;
use crate::piecewise::Scalar;
use crate::plan::Factor;
use crate::runtime::Control;

impl<F: Mode> Potential<F> {
    /// What [`Self::moments`] gives, if no axis has a function.
    pub(super) fn nested_moments(
        &self,
        Loop { plan, clique }: &Loop,
        kept: u64,
        centres: &[Centre],
        control: &Control,
    ) -> Result<Vec<F::Scalar>> {
        let local = plan.enumerated(*clique, control)?;
        let factors = Vec::from_iter(local.factors.iter().filter_map(Factor::term));
        let context = plan.context(&local.terms, &self.scope.reals, &self.scope.booleans);
        let circuit = Circuit::<Rational>::with_sums(&factors, context, true, control)?;
        let (fixed, count) = (kept | circuit.mask, 1 + 2 * centres.len());
        control.fits((2 * count * size_of::<F::Scalar>()) << kept.count_ones())?;
        let mut sums = vec![F::Scalar::from_rational(&Rational::ZERO); count << kept.count_ones()];
        for assignment in bits::assignments(fixed) {
            let coefficient = self.coefficient(assignment, fixed, control)?;
            if coefficient.as_ref().is_some_and(Scalar::is_zero) {
                continue;
            }
            let cells = circuit.cells(&[Cell::cuboid(&self.sides)], assignment, control)?;
            let row = &mut sums[bits::index(assignment, kept) * count..];
            for (sum, integral) in row.iter_mut().zip(nested_moments(&cells, centres, control)?) {
                let integral = F::from_estimate(integral);
                *sum = sum.plus(&coefficient.iter().fold(integral, |product, own| product.times(own)));
            }
        }
        Ok(sums)
    }
}
