//! The monomials whose integrals one pass over a block's faces carries along.
//!
//! Let `v(i)` hold the values of some affine forms at vertex `i` of a simplex in `d` dimensions. The mean of the
//! monomial with exponents `a` in those forms is `d! a! / (|a| + d)!` times the coefficient of `t^a` in the product
//! of the series `1 / (1 - t . v(i))`. A face's *table* holds these coefficients, summed over the face's simplices
//! by volume. It follows from the tables of the face's bases by one division by `1 - t . v(apex)`, which needs only
//! the monomials that divide a wanted one, and which never subtracts while the forms are positive.
//!
//! For a density across a slab, each factor of a vertex on the upper side is also marked. The marks count the
//! parameter of a beta distribution, so a table with one *lane* for each count holds Bernstein coefficients.

use super::algebra::powers_of;
use crate::error::Result;
use crate::factor::Monomial;
use crate::model::Map;
use crate::runtime::Control;

/// All divisors of some wanted monomials, numbered in order of degree.
pub struct Monomials {
    /// The division by `1 - t . v`, in order: each adds `v[form]` times entry `source` to entry `target`.
    pub steps: Vec<Step>,
    /// The number of monomials of each degree.
    pub counts: Vec<usize>,
    len: usize,
}

pub struct Step {
    pub target: u32,
    pub source: u32,
    pub form: u32,
}

impl Monomials {
    /// Also returns the number of each wanted monomial.
    pub fn dividing(wanted: &[&Monomial], control: &Control) -> Result<(Self, Vec<usize>)> {
        let mut waiting: Vec<(u32, usize)> = wanted.iter().map(|monomial| monomial.degree()).zip(0..).collect();
        waiting.sort_unstable();
        let (mut steps, mut counts, mut numbers) = (Vec::new(), Vec::new(), vec![0; wanted.len()]);
        // Monomials are found from the highest degree down, and numbered the other way round at the end.
        let mut level = Level::default();
        for degree in (0..=waiting.last().map_or(0, |last| last.0)).rev() {
            while let Some((_, index)) = waiting.pop_if(|last| last.0 == degree) {
                numbers[index] = level.number(wanted[index].clone()) as usize;
            }
            let mut lower = Level { first: level.end(), ..Level::default() };
            for (target, monomial) in (level.first..).zip(&level.monomials) {
                control.tick()?;
                control.fits(2 * steps.len() * size_of::<Step>() + 256 * lower.monomials.len())?;
                for (form, _) in powers_of(monomial) {
                    let exponents = monomial.exponents().iter().enumerate().map(|(i, e)| e - u32::from(i == form));
                    steps.push(Step { target, source: lower.number(Monomial::new(exponents)), form: form as u32 });
                }
            }
            counts.push(level.monomials.len());
            level = lower;
        }
        let last = level.first.saturating_sub(1);
        steps.iter_mut().for_each(|step| (step.target, step.source) = (last - step.target, last - step.source));
        numbers.iter_mut().for_each(|number| *number = last as usize - *number);
        steps.reverse();
        counts.reverse();
        Ok((Self { steps, counts, len: level.first as usize }, numbers))
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn degree(&self) -> usize {
        self.counts.len() - 1
    }
}

/// The monomials of one degree.
#[derive(Default)]
struct Level {
    first: u32,
    monomials: Vec<Monomial>,
    numbers: Map<Monomial, u32>,
}

impl Level {
    fn end(&self) -> u32 {
        self.first + self.monomials.len() as u32
    }

    fn number(&mut self, monomial: Monomial) -> u32 {
        let next = self.end();
        *self.numbers.entry(monomial).or_insert_with_key(|monomial| {
            self.monomials.push(monomial.clone());
            next
        })
    }
}
