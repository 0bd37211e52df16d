//! Sums and integrates a potential down to a separator.
//!
//! Booleans are summed as early as they can be: first those that only numbers depend on, then those of the sender's
//! function. So a switching model integrates once for each mode, not once for each pair of modes.

use std::borrow::Cow;

use super::{Joint, Message, Mode, Potential};
use crate::arithmetic::Rational;
use crate::error::Result;
use crate::factor::{Polynomial, Weight, bits};
use crate::geometry::Affine;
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

    /// An axis's function, after [`Self::collapsed`].
    pub fn function(&self, axis: usize, assignment: u64, control: &Control) -> Result<Cow<'_, F>> {
        Ok(match self.functions[axis].first() {
            Some(table) => Cow::Borrowed(table.at(assignment)),
            None => Cow::Owned(self.indicator(axis, control)?),
        })
    }

    /// An axis's function times the numbers, summed over the bits outside `fixed`.
    fn summed_function(&self, axis: usize, assignment: u64, fixed: u64, control: &Control) -> Result<Cow<'_, F>> {
        let own = self.functions[axis].first().map_or(0, |table| table.mask) & !fixed;
        let mut sum = None;
        for assignment in bits::assignments(own).map(|rest| rest | assignment) {
            let function = self.function(axis, assignment, control)?;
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
    pub fn axis_functions(&self, assignment: u64) -> Vec<Option<&F>> {
        self.functions.iter().map(|tables| tables.first().map(|table| table.at(assignment))).collect()
    }

    /// For each assignment of the bits in `kept`, the function of one axis that is left when all else is summed out.
    pub fn onto_axis(self, kept: u64, receiver: usize, control: &Control) -> Result<Vec<F>> {
        if let Some(cut) = self.cut(Some(receiver), control)? {
            return cut.functions(kept, control);
        }
        let this = self.unlooped(control)?.collapsed(1, control)?;
        let summed = match this.joint {
            Joint::None => Some(0),
            Joint::Polygons(_) => Some(1 - receiver),
            Joint::Polytopes(_) | Joint::Loop(_) => None,
        };
        let fixed = kept | this.joint_mask() | this.function_mask(summed);
        control.fits((2 * size_of::<F>()) << kept.count_ones())?;
        let mut sums: Vec<Option<F>> = vec![None; 1 << kept.count_ones()];
        for assignment in bits::assignments(fixed) {
            control.tick()?;
            let summand = match &this.joint {
                Joint::Loop(_) => unreachable!("a loop has been cut or split"),
                Joint::None => this.summed_function(0, assignment, fixed, control)?.into_owned(),
                Joint::Polygons(table) if table.at(assignment).is_empty() && this.diagonal_at(assignment).is_none() => {
                    continue;
                }
                Joint::Polygons(table) => {
                    let sender = this.summed_function(1 - receiver, assignment, fixed, control)?;
                    let sent = match this.diagonal_at(assignment) {
                        Some(diagonal) => sender.times(diagonal, control)?,
                        None => sender.send(table.at(assignment), 1 - receiver, control)?,
                    };
                    match this.functions[receiver].first() {
                        Some(own) => sent.times(own.at(assignment), control)?,
                        None => sent,
                    }
                }
                Joint::Polytopes(table) => {
                    let coefficient = this.coefficient(assignment, fixed, control)?;
                    if coefficient.as_ref().is_some_and(Scalar::is_zero) {
                        continue;
                    }
                    let sent = F::project_polytopes(
                        table.at(assignment),
                        &this.axis_functions(assignment),
                        receiver,
                        control,
                    )?;
                    if let Some(coefficient) = coefficient { sent.scaled(&coefficient, control)? } else { sent }
                }
            };
            add(&mut sums[bits::index(assignment, kept)], summand, control)?;
        }
        Ok(sums.into_iter().map(|sum| sum.unwrap_or_else(F::zero)).collect())
    }

    /// For each assignment of the bits in `kept`, the integral of all else.
    pub fn onto_booleans(self, kept: u64, control: &Control) -> Result<Vec<F::Scalar>> {
        if let Some(cut) = self.cut(None, control)? {
            return cut.integrals(kept, control);
        }
        let most = if matches!(self.joint, Joint::None) { 2 } else { 1 };
        let this = self.unlooped(control)?.collapsed(most, control)?;
        let summed = matches!(this.joint, Joint::Polygons(_)).then_some(0);
        let fixed = kept | this.joint_mask() | this.function_mask(summed);
        control.fits((2 * size_of::<F::Scalar>()) << kept.count_ones())?;
        let mut sums = vec![F::Scalar::from_rational(&Rational::ZERO); 1 << kept.count_ones()];
        for assignment in bits::assignments(fixed) {
            control.tick()?;
            let coefficient = if summed.is_some() { None } else { this.coefficient(assignment, fixed, control)? };
            let integral = match &this.joint {
                _ if coefficient.as_ref().is_some_and(Scalar::is_zero) => continue,
                Joint::Loop(_) => unreachable!("a loop has been cut or split"),
                Joint::None if this.sides.is_empty() => None,
                Joint::None => {
                    let second = this.functions[0].get(1).map(|table| table.at(assignment));
                    F::moments(&*this.function(0, assignment, control)?, second, &Rational::ZERO, &[0], control)?.pop()
                }
                Joint::Polygons(table) if table.at(assignment).is_empty() && this.diagonal_at(assignment).is_none() => {
                    continue;
                }
                Joint::Polygons(table) => {
                    let (f, g) =
                        (this.summed_function(0, assignment, fixed, control)?, this.function(1, assignment, control)?);
                    match this.diagonal_at(assignment) {
                        Some(diagonal) => {
                            F::moments(&f.times(diagonal, control)?, Some(&g), &Rational::ZERO, &[0], control)?.pop()
                        }
                        None => Some(F::pair(&f, &g, table.at(assignment), control)?),
                    }
                }
                Joint::Polytopes(table) => F::integrate_polytopes(
                    table.at(assignment),
                    &this.axis_functions(assignment),
                    &[Weight::one()],
                    control,
                )?
                .pop(),
            };
            let summand = coefficient.into_iter().chain(integral).reduce(|a, b| a.times(&b));
            let sum = &mut sums[bits::index(assignment, kept)];
            *sum = sum.plus(&summand.unwrap_or_else(|| Scalar::from_rational(&Rational::ONE)));
        }
        Ok(sums)
    }

    /// The integral of the whole.
    pub fn total(self, control: &Control) -> Result<F::Scalar> {
        Ok(self.onto_booleans(0, control)?.remove(0))
    }

    /// The integral of a large clique, and then the first and second moment of each of some axes about its centre.
    pub fn moments(self, centres: &[(usize, Rational)], control: &Control) -> Result<Vec<F::Scalar>> {
        if let Some(cut) = self.cut(None, control)? {
            return cut.moments(centres, control);
        }
        let (this, mut integrands) = (self.unlooped(control)?.collapsed(1, control)?, vec![Weight::one()]);
        for (axis, centre) in centres {
            let offset =
                Weight::from_polynomial(Polynomial::from_affine(&Affine::axis(this.sides.len(), *axis, centre)));
            integrands.extend([offset.clone(), offset.pow(2)?]);
        }
        let Joint::Polytopes(table) = &this.joint else { unreachable!("only polytopes take a batch of integrands") };
        let fixed = table.mask | this.function_mask(None);
        let mut sums = vec![F::Scalar::from_rational(&Rational::ZERO); integrands.len()];
        for assignment in bits::assignments(fixed) {
            let coefficient =
                this.coefficient(assignment, fixed, control)?.unwrap_or_else(|| Scalar::from_rational(&Rational::ONE));
            if !coefficient.is_zero() {
                let integrals = F::integrate_polytopes(
                    table.at(assignment),
                    &this.axis_functions(assignment),
                    &integrands,
                    control,
                )?;
                sums.iter_mut()
                    .zip(integrals)
                    .for_each(|(sum, integral)| *sum = sum.plus(&integral.times(&coefficient)));
            }
        }
        Ok(sums)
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
