//! Sums and integrates a potential down to a separator.
//!
//! Booleans are summed as early as they can be: first those that only numbers depend on, then those of the sender's
//! function. So a switching model integrates once for each mode, not once for each pair of modes.

use crate::kernel::{Cells, Centre, Kernel};
use smallvec::SmallVec;
use std::borrow::Cow;

use super::{Joint, Message, Mode, Potential, Prepared, Purpose};
use crate::arithmetic::Rational;
use crate::error::Result;
use crate::factor::bits;
use crate::piecewise::Scalar;
use crate::plan::Scope;
use crate::runtime::Control;

fn add<F: Mode>(sum: &mut Option<F>, summand: F, control: &Control) -> Result<()> {
    *sum = match sum.take() {
        earlier if summand.is_zero() => earlier,
        Some(earlier) => Some(earlier.plus(&summand, control)?),
        None => Some(summand),
    };
    Ok(())
}

impl<F: Mode> Potential<F> {
    /// The bits that the cells depend on.
    pub fn joint_mask(&self) -> u64 {
        match &self.joint {
            Joint::None | Joint::Loop(_) => 0,
            Joint::Polygons(table) => table.mask | self.diagonal.as_ref().map_or(0, |diagonal| diagonal.mask),
            Joint::Polytopes(table) => table.mask,
        }
    }

    /// The bits that the functions of the axes other than `except` depend on.
    fn function_mask(&self, except: Option<usize>) -> u64 {
        let axes = self.functions.iter().enumerate().filter(|(axis, _)| Some(*axis) != except);
        axes.flat_map(|(_, tables)| tables).fold(0, |mask, table| mask | table.mask)
    }

    /// The product of the numbers, summed over the bits outside `fixed`. `None` stands for 1.
    pub fn coefficient(&self, assignment: u64, fixed: u64, control: &Control) -> Result<Option<F::Scalar>> {
        let free = bits::all(self.scope.booleans.len()) & !fixed;
        let used = self.scalars.iter().fold(0, |mask, table| mask | table.mask);
        let mut sum: Option<F::Scalar> = None;
        for assignment in bits::assignments(free & used).map(|rest| rest | assignment) {
            control.tick()?;
            let Some((first, others)) = self.scalars.split_first() else { break };
            let product =
                others.iter().fold(first.at(assignment).clone(), |product, table| product.times(table.at(assignment)));
            sum = Some(sum.map_or_else(|| product.clone(), |sum| sum.plus(&product)));
        }
        let copies =
            ((free & !used) != 0).then(|| F::Scalar::from_rational(&Rational::from(1 << (free & !used).count_ones())));
        Ok(sum.into_iter().chain(copies).reduce(|a, b| a.times(&b)))
    }

    /// An axis's function times the numbers, summed over the bits outside `fixed`.
    fn summed_function(&self, axis: usize, assignment: u64, fixed: u64, control: &Control) -> Result<Cow<'_, F>> {
        let own = self.functions[axis].first().map_or(0, |table| table.mask) & !fixed;
        let mut sum = None;
        for assignment in bits::assignments(own).map(|rest| rest | assignment) {
            let function = match self.functions[axis].first() {
                Some(table) => Cow::Borrowed(table.at(assignment)),
                None => Cow::Owned(F::indicator(&self.sides[axis], control)?),
            };
            match self.coefficient(assignment, fixed | own, control)? {
                None if own == 0 => return Ok(function),
                None => add(&mut sum, function.into_owned(), control)?,
                Some(coefficient) if coefficient.is_zero() => {}
                Some(coefficient) => add(&mut sum, function.scaled(&coefficient, control)?, control)?,
            }
        }
        Ok(Cow::Owned(sum.unwrap_or_else(F::zero)))
    }

    /// Each axis's function, if it has one, after [`Self::collapsed`].
    pub fn axis_functions(&self, assignment: u64) -> SmallVec<[Option<&F>; 4]> {
        self.functions.iter().map(|tables| tables.first().map(|table| table.at(assignment))).collect()
    }

    /// The cells of an assignment, unless it has none.
    fn cells(&self, assignment: u64) -> Option<Cells<'_, F>> {
        match &self.joint {
            Joint::None => {
                let second = self.functions.first().and_then(|tables| tables.get(1));
                Some(Cells::Line(second.map(|table| table.at(assignment))))
            }
            Joint::Polygons(table) => match self.diagonal_at(assignment) {
                Some(diagonal) => Some(Cells::Line(Some(diagonal))),
                None => (!table.at(assignment).is_empty()).then(|| Cells::Plane(table.at(assignment))),
            },
            Joint::Polytopes(table) => Some(Cells::Polytopes(table.at(assignment))),
            Joint::Loop(_) => unreachable!("a loop is conditioned, or split into polytopes"),
        }
    }

    /// Visits the kernels that add up to the potential, each with its place among the assignments of `kept`, and a
    /// number to multiply it by. Booleans that only the function of the axis `summed` depends on are summed first.
    fn for_each_kernel(
        &self,
        kept: u64,
        summed: Option<usize>,
        control: &Control,
        mut visit: impl FnMut(usize, Kernel<F>, Option<F::Scalar>) -> Result<()>,
    ) -> Result<()> {
        let fixed = kept | self.joint_mask() | self.function_mask(summed);
        for assignment in bits::assignments(fixed) {
            control.tick()?;
            let Some(cells) = self.cells(assignment) else { continue };
            let sum;
            let mut functions = self.axis_functions(assignment);
            let coefficient = if let Some(axis) = summed {
                sum = self.summed_function(axis, assignment, fixed, control)?;
                functions[axis] = Some(&sum);
                None
            } else {
                self.coefficient(assignment, fixed, control)?
            };
            if !coefficient.as_ref().is_some_and(Scalar::is_zero) {
                visit(bits::index(assignment, kept), Kernel { cells, sides: &self.sides, functions }, coefficient)?;
            }
        }
        Ok(())
    }

    /// For each assignment of the bits in `kept`, the function of one axis that is left when all else is summed out.
    pub fn onto_axis(self, kept: u64, receiver: usize, control: &Control) -> Result<Vec<F>> {
        match self.prepared(kept, Purpose::Belief(receiver), control)? {
            Prepared::Grids(grids) => return self.grid_functions(&grids, kept, receiver, control),
            Prepared::Cut(conditioned) => return conditioned.functions(kept, control),
            Prepared::Cases(split) => return split.functions(kept, receiver, control),
            Prepared::Nested(_) | Prepared::Cells => {}
        }
        let this = self.unlooped(control)?.collapsed(1, control)?;
        let summed = match this.joint {
            Joint::None => Some(0),
            Joint::Polygons(_) => Some(1 - receiver),
            Joint::Polytopes(_) | Joint::Loop(_) => None,
        };
        control.fits((2 * size_of::<F>()) << kept.count_ones())?;
        let mut sums: Vec<Option<F>> = vec![None; 1 << kept.count_ones()];
        this.for_each_kernel(kept, summed, control, |place, kernel, coefficient| {
            let mut function = kernel.project(receiver, control)?;
            if let Some(coefficient) = coefficient {
                function = function.scaled(&coefficient, control)?;
            }
            add(&mut sums[place], function, control)
        })?;
        Ok(sums.into_iter().map(|sum| sum.unwrap_or_else(F::zero)).collect())
    }

    /// For each assignment of the bits in `kept`, the integral of all else and then two moments about each centre.
    pub fn moments(self, kept: u64, centres: &[Centre], control: &Control) -> Result<Vec<F::Scalar>> {
        self.moments_by(kept, centres, true, control)
    }

    /// The same where [`Engine::grids`](super::Engine::grids) has given none, so that they are not tried again.
    pub fn moments_without_grids(self, kept: u64, centres: &[Centre], control: &Control) -> Result<Vec<F::Scalar>> {
        self.moments_by(kept, centres, false, control)
    }

    fn moments_by(self, kept: u64, centres: &[Centre], grids: bool, control: &Control) -> Result<Vec<F::Scalar>> {
        match self.first_to_take(grids.then_some(kept), Purpose::Moments, control)? {
            Prepared::Nested(joint) => return self.nested_moments(joint, kept, centres, control),
            Prepared::Grids(grids) => return self.grid_moments(grids, kept, centres, control),
            Prepared::Cut(conditioned) => return conditioned.moments(kept, centres, control),
            Prepared::Cases(split) => return split.moments(kept, centres, control),
            Prepared::Cells => {}
        }
        let most = if matches!(self.joint, Joint::None) { 2 } else { 1 };
        let this = self.unlooped(control)?.collapsed(most, control)?;
        let summed = matches!(this.joint, Joint::Polygons(_)).then_some(0);
        let count = 1 + 2 * centres.len();
        control.fits((2 * count * size_of::<F::Scalar>()) << kept.count_ones())?;
        let mut sums = vec![F::Scalar::from_rational(&Rational::ZERO); count << kept.count_ones()];
        this.for_each_kernel(kept, summed, control, |place, kernel, coefficient| {
            for (sum, integral) in sums[place * count..].iter_mut().zip(kernel.moments(centres, control)?) {
                *sum = match &coefficient {
                    Some(coefficient) => sum.plus(&coefficient.times(&integral)),
                    None => sum.plus(&integral),
                };
            }
            Ok(())
        })?;
        Ok(sums)
    }

    /// For each assignment of the bits in `kept`, the integral of all else.
    pub fn onto_booleans(self, kept: u64, control: &Control) -> Result<Vec<F::Scalar>> {
        self.moments(kept, &[], control)
    }

    /// The integral of the whole.
    pub fn total(self, control: &Control) -> Result<F::Scalar> {
        Ok(self.onto_booleans(0, control)?.remove(0))
    }

    /// The message to a separator.
    pub fn message(self, separator: &Scope, control: &Control) -> Result<Message<F>> {
        let kept = bits::mask(&self.scope.booleans, &separator.booleans);
        match self.axis(separator) {
            Some(receiver) => Message::stored(self.onto_axis(kept, receiver, control)?, control),
            None => Ok(Message::Scalars(self.onto_booleans(kept, control)?.into())),
        }
    }
}
