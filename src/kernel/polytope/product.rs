//! Writes the integral over a cell as a sum of products of integrals over its blocks.
//!
//! A factor within one block stays with it. Factors that span several are multiplied out about a point near the
//! cell, unless it is cheaper to join their blocks. Cells that share a block and its weight share its integrals.

use std::sync::Arc;

use smallvec::smallvec;

use super::algebra::{Sum, axes_of, origin, powers_of, shifted_axis, substitute_weight};
use super::integrands::{expanded_size, is_dense};
use super::{PolytopeArithmetic, band, block};
use crate::arithmetic::Rational;
use crate::error::Result;
use crate::factor::{Cell, Power, Weight};
use crate::geometry::polytope::Block;
use crate::geometry::{Affine, Polytope, Shape};
use crate::model::Map;
use crate::piecewise::Scalar;
use crate::runtime::Control;

pub fn integrate<F: PolytopeArithmetic>(
    cells: &[Cell<Polytope>],
    functions: &[Option<&F>],
    integrands: &[Weight],
    control: &Control,
) -> Result<Vec<F::Scalar>> {
    if cells.iter().all(|cell| cell.shape.band().is_none()) {
        return integrate_blocks(cells, functions, integrands, control);
    }
    let closed =
        crate::runtime::threads::map(cells, control, |cell| band::integrate(cell, functions, integrands, control))?;
    let open: Vec<_> = cells.iter().zip(&closed).filter(|pair| pair.1.is_none()).map(|pair| pair.0.clone()).collect();
    let mut sums: Vec<_> = integrands.iter().map(|_| Sum::default()).collect();
    for integrals in closed.into_iter().flatten().chain([integrate_blocks(&open, functions, integrands, control)?]) {
        sums.iter_mut().zip(integrals).try_for_each(|(sum, integral)| sum.add(integral, control))?;
    }
    sums.into_iter().map(|sum| sum.total(control)).collect()
}

pub fn integrate_blocks<F: PolytopeArithmetic>(
    cells: &[Cell<Polytope>],
    functions: &[Option<&F>],
    integrands: &[Weight],
    control: &Control,
) -> Result<Vec<F::Scalar>> {
    let mut sums: Vec<_> = integrands.iter().map(|_| Sum::default()).collect();
    for batch in cells.chunks((BATCH / (integrands.len() + functions.len())).max(1)) {
        let (mut jobs, mut products) = (Jobs::default(), Vec::new());
        for cell in batch {
            let shape = join_for_powers(cell.shape.explicit(control)?.clone(), &cell.weight, functions, control)?;
            products.push(jobs.add(&shape, &cell.weight, integrands, control)?);
        }
        let integrals = crate::runtime::threads::map(&jobs.list, control, |job| job.integrate(functions, control))?;
        for product in &products {
            let blocks = Blocks::new(product.jobs.iter().map(|&job| &integrals[job][..]).collect());
            for (sum, terms) in sums.iter_mut().zip(&product.expansions) {
                terms.iter().try_for_each(|term| sum.add(blocks.value(&term.coefficient, &term.factors), control))?;
            }
        }
    }
    sums.into_iter().map(|sum| sum.total(control)).collect()
}

pub fn project<F: PolytopeArithmetic>(
    cells: &[Cell<Polytope>],
    functions: &[Option<&F>],
    receiver: usize,
    control: &Control,
) -> Result<F> {
    let mut functions = functions.to_vec();
    let own = functions[receiver].take();
    let mut sum = Sum::default();
    for batch in cells.chunks(BATCH.isqrt()) {
        let densities =
            crate::runtime::threads::map(batch, control, |cell| project_cell(cell, &functions, receiver, control))?;
        densities.into_iter().try_for_each(|density| sum.add_function(density, control))?;
    }
    let density = sum.function(control)?;
    own.map_or(Ok(density.clone()), |own| density.times(own, control))
}

/// About how many integrals over blocks are planned at a time.
const BATCH: usize = 1 << 14;
/// The most vertices that blocks may have together to be joined for Gauss rules.
const MOST_JOINED: f64 = 64.0;

fn project_cell<F: PolytopeArithmetic>(
    cell: &Cell<Polytope>,
    functions: &[Option<&F>],
    receiver: usize,
    control: &Control,
) -> Result<F> {
    let shape = join_for_powers(cell.shape.explicit(control)?.clone(), &cell.weight, functions, control)?
        .joined(&Affine::axis(functions.len(), receiver, &Rational::ZERO), control)?;
    // Job `i` is that of block `i`, and the last block is the one that is projected.
    let mut jobs = Jobs::default();
    let terms = jobs.add(&shape, &cell.weight, &[Weight::one()], control)?.expansions.remove(0);
    let (last, others) = jobs.list.split_last().expect("a polytope has a block");
    let integrals = others.iter().map(|job| job.integrate(functions, control)).collect::<Result<Vec<_>>>()?;
    let blocks = Blocks::new(integrals.iter().map(Vec::as_slice).collect());
    let mut multipliers: Vec<_> = last.factors.iter().map(|_| Sum::default()).collect();
    for mut term in terms {
        let own = term.factors.pop_if(|factor| factor.0 == others.len()).map_or(0, |factor| factor.1);
        multipliers[own].add(blocks.value(&term.coefficient, &term.factors), control)?;
    }
    let mut sum = Sum::default();
    for (factor, multiplier) in last.factors.iter().zip(multipliers) {
        let multiplier = multiplier.total(control)?;
        if !multiplier.is_zero() {
            let density = block::project(&last.block, &last.weight.times(factor), functions, receiver, control)?;
            sum.add_function(density.multiplied(&multiplier, control)?, control)?;
        }
    }
    sum.function(control)
}

/// Joins the blocks of each affine factor whose power has more terms than they have vertices together, and those of
/// all factors across blocks if their product is dense and Gauss rules can take it.
fn join_for_powers<F: PolytopeArithmetic>(
    mut shape: Polytope,
    weight: &Weight,
    functions: &[Option<&F>],
    control: &Control,
) -> Result<Polytope> {
    for Power(base, exponent) in weight.multiplicands().iter().filter(|Power(_, exponent)| *exponent > 1) {
        let Some(affine) = base.to_affine(functions.len()) else { continue };
        let touched = || shape.blocks().iter().filter(|block| block.touches(&affine));
        let vertices: f64 = touched().map(|block| block.vertex_count() as f64).product();
        let is_plain = touched().flat_map(|block| block.axes()).all(|&axis| functions[axis].is_none());
        if is_plain
            && vertices
                <= expanded_size([(&**base, *exponent)].into_iter()).min(crate::runtime::limits::VERTICES as f64)
        {
            shape = shape.joined(&affine, control)?;
        }
    }
    if F::HAS_CUBATURE && is_dense(weight) {
        let across = separate(weight, &block_of(&shape)).1;
        let mut tied = Affine { coefficients: smallvec![Rational::ZERO; functions.len()], constant: Rational::ZERO };
        for axis in across.multiplicands().iter().flat_map(|Power(base, _)| axes_of(base)) {
            tied.coefficients[axis] = Rational::ONE;
        }
        let touched = shape.blocks().iter().filter(|block| block.touches(&tied));
        if is_dense(&across) && touched.map(|block| block.vertex_count() as f64).product::<f64>() <= MOST_JOINED {
            shape = shape.joined(&tied, control)?;
        }
    }
    Ok(shape)
}

/// The index of each axis's block.
fn block_of(shape: &Polytope) -> Vec<usize> {
    let mut block_of = vec![0; shape.dimension()];
    for (index, block) in shape.blocks().iter().enumerate() {
        block.axes().iter().for_each(|&axis| block_of[axis] = index);
    }
    block_of
}

/// The integrals wanted over one block: those of `weight` times each of `factors`, of which the first is 1.
struct Job {
    block: Arc<Block>,
    weight: Weight,
    factors: Vec<Weight>,
}

impl Job {
    fn integrate<F: PolytopeArithmetic>(&self, functions: &[Option<&F>], control: &Control) -> Result<Vec<F::Scalar>> {
        block::integrate(&self.block, &self.weight, functions, &self.factors, control)
    }
}

#[derive(Default)]
struct Jobs {
    list: Vec<Job>,
    /// The job of a block, told by its address, and a weight.
    by_block: Map<(usize, Weight), usize>,
    /// The index of a factor within a job.
    by_factor: Map<(usize, Weight), usize>,
}

/// A cell's integrals in terms of those over its blocks.
struct Product {
    /// The job of each block.
    jobs: Vec<usize>,
    /// The terms of each integrand.
    expansions: Vec<Vec<BlockProduct>>,
}

/// A multiple of the product of one integral over each block.
struct BlockProduct {
    coefficient: Rational,
    /// The blocks whose factor is not 1, in order, each with the index of that factor in its job.
    factors: Vec<(usize, usize)>,
}

/// Factors by the index of their block.
type ByBlock = std::collections::BTreeMap<usize, Weight>;

fn multiply(factors: &mut ByBlock, block: usize, factor: &Weight) {
    factors.entry(block).and_modify(|product| *product = product.times(factor)).or_insert_with(|| factor.clone());
}

/// Sorts a weight's factors into those within one block each, and the rest.
fn separate(weight: &Weight, block_of: &[usize]) -> (ByBlock, Weight) {
    let (mut within, mut across) = (ByBlock::new(), Weight::constant(weight.coefficient().clone()));
    for Power(base, exponent) in weight.multiplicands() {
        let (axes, factor) = (axes_of(base), Weight::power(base.clone(), *exponent));
        if axes.iter().all(|&axis| block_of[axis] == block_of[axes[0]]) {
            multiply(&mut within, block_of[axes[0]], &factor);
        } else {
            across = across.times(&factor);
        }
    }
    (within, across)
}

impl Jobs {
    fn add(&mut self, shape: &Polytope, weight: &Weight, integrands: &[Weight], control: &Control) -> Result<Product> {
        let block_of = block_of(shape);
        let (mut within, across) = separate(weight, &block_of);
        let job = |(index, block)| self.job(block, within.remove(&index).unwrap_or_else(Weight::one));
        let jobs: Vec<usize> = shape.blocks().iter().enumerate().map(job).collect();
        let origin_of = |axis| origin(&shape.range(axis).expect("a polytope is exact"));
        let local = |weight: &Weight| {
            substitute_weight(weight, &|axis| shifted_axis(axis, &origin_of(axis)), control)?.expand(control)
        };
        let (shared, mut expansions, mut count) = (local(&across)?, Vec::new(), 0);
        for integrand in integrands {
            let (own_within, own_across) = separate(integrand, &block_of);
            let expansion = shared.times(&local(&own_across)?, control)?;
            count += expansion.terms().len();
            control.fits(256 * (count + self.by_factor.len()))?;
            let term = |(monomial, coefficient): &(_, Rational)| {
                control.tick()?;
                let mut factors = own_within.clone();
                for (axis, exponent) in powers_of(monomial) {
                    let power = Weight::from_polynomial(shifted_axis(axis, &-&origin_of(axis))).pow(exponent)?;
                    multiply(&mut factors, block_of[axis], &power);
                }
                let factors = factors.into_iter().map(|(block, factor)| (block, self.factor(jobs[block], factor)));
                Ok(BlockProduct { coefficient: coefficient.clone(), factors: factors.collect() })
            };
            expansions.push(expansion.terms().iter().map(term).collect::<Result<_>>()?);
        }
        Ok(Product { jobs, expansions })
    }

    fn job(&mut self, block: &Arc<Block>, weight: Weight) -> usize {
        *self.by_block.entry((Arc::as_ptr(block).addr(), weight)).or_insert_with_key(|(_, weight)| {
            self.list.push(Job { block: block.clone(), weight: weight.clone(), factors: vec![Weight::one()] });
            self.list.len() - 1
        })
    }

    fn factor(&mut self, job: usize, factor: Weight) -> usize {
        *self.by_factor.entry((job, factor)).or_insert_with_key(|(_, factor)| {
            self.list[job].factors.push(factor.clone());
            self.list[job].factors.len() - 1
        })
    }
}

/// The integrals over a cell's blocks, with the products of the plain ones before and after each block.
struct Blocks<'a, S> {
    integrals: Vec<&'a [S]>,
    before: Vec<S>,
    from: Vec<S>,
}

impl<'a, S: Scalar> Blocks<'a, S> {
    fn new(integrals: Vec<&'a [S]>) -> Self {
        let [mut before, mut from] = [(); 2].map(|()| vec![S::from_rational(&Rational::ONE)]);
        for (index, (first, last)) in integrals.iter().zip(integrals.iter().rev()).enumerate() {
            before.push(before[index].times(&first[0]));
            from.push(from[index].times(&last[0]));
        }
        from.reverse();
        Self { integrals, before, from }
    }

    fn value(&self, coefficient: &Rational, factors: &[(usize, usize)]) -> S {
        let mut next = factors.first().map_or(0, |factor| factor.0);
        let mut product = S::from_rational(coefficient).times(&self.before[next]);
        for &(block, factor) in factors {
            product = self.integrals[next..block].iter().fold(product, |product, plain| product.times(&plain[0]));
            (product, next) = (product.times(&self.integrals[block][factor]), block + 1);
        }
        product.times(&self.from[next])
    }
}
