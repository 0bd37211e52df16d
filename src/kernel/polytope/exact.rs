//! The pass over a block's faces, in integers.
//!
//! Each face has denominators of its own, made of its own vertices only. So the many small faces work with small
//! numbers, and no entry of a table is ever reduced.

use super::algebra::powers_of;
use super::integrands::{Integrands, Summand};
use super::walls::Bound;
use super::{Part, PolytopeArithmetic, Slab, layers, prisms};
use crate::arithmetic::{BitTest, Fraction, Int, Nat, Rational, UnsignedAbs, lcm, make_primitive};
use crate::error::Result;
use crate::factor::Weight;
use crate::geometry::polytope::{Block, Face, Pyramids};
use crate::piecewise::exact::Function;
use crate::piecewise::{Piecewise, RationalPiece, Scalar};
use crate::runtime::Control;

impl PolytopeArithmetic for Function {
    type Piece = RationalPiece;

    const HAS_CUBATURE: bool = false;

    fn pieces(&self, _: &Block, _: usize, control: &Control) -> Result<Vec<RationalPiece>> {
        self.to_pieces(control)
    }

    fn integrate_part(part: &Part<RationalPiece>, factors: &[Weight], control: &Control) -> Result<Vec<Fraction>> {
        let (pyramids, integrands) = (Pyramids::new(part.block, control)?, part.integrands(factors, control)?);
        Ok(integrals(part.block, &pyramids, &integrands, control)?.iter().map(Fraction::from_rational).collect())
    }

    fn project_part(part: &Part<RationalPiece>, slabs: &[Slab], _: usize, control: &Control) -> Result<Self> {
        let integrand = part.integrands(&[Weight::one()], control)?;
        let piece = |slab: &Slab| {
            let mut coefficients = density(slab, &Pyramids::new(&slab.block, control)?, &integrand, control)?;
            let (width, mut scale) = (&slab.span.high - &slab.span.low, Rational::ONE);
            for coefficient in &mut coefficients {
                scale = &scale / &width;
                *coefficient = &*coefficient * &scale;
            }
            Ok(RationalPiece { span: slab.span.clone(), coefficients })
        };
        Self::from_pieces(&crate::runtime::threads::map(slabs, control, piece)?, control)
    }

    fn project_three(
        block: &Block,
        weight: &Weight,
        functions: &[Option<&Self>],
        receiver: usize,
        control: &Control,
    ) -> Result<Self> {
        prisms::project(block, weight, functions, receiver, control)
    }

    fn integrate_prism(
        weight: &Weight,
        piece: &RationalPiece,
        bounds: [&Bound; 2],
        control: &Control,
    ) -> Result<Vec<Weight>> {
        Ok(vec![layers::by_antiderivative(weight, piece, bounds, control)?])
    }
}

/// The integral of each polynomial over a block.
pub fn integrals(
    block: &Block,
    pyramids: &Pyramids,
    integrands: &Integrands,
    control: &Control,
) -> Result<Vec<Rational>> {
    let table = Pass::new(block, pyramids, integrands, None, control).run()?;
    let integral = |terms: &Vec<Summand>| {
        let sums = Sums::new(&table, integrands, terms, control)?;
        let mut total = Int::ZERO;
        // By Horner's rule, each degree gains what its denominator lacks of the highest one's.
        for (degree, lanes) in sums.by_degree.iter().enumerate() {
            control.check()?;
            total = total * &table.scale * (block.dimension() + degree) + &lanes[0];
        }
        let denominator = sums.denominator * factorial(block.dimension() + sums.by_degree.len() - 1, control)?;
        Rational::from_long_parts(total, denominator, control)
    };
    integrands.polynomials.iter().map(integral).collect()
}

/// The density of one polynomial in a variable that runs from 0 to 1 across a slab, by powers of that variable.
pub fn density(slab: &Slab, pyramids: &Pyramids, integrand: &Integrands, control: &Control) -> Result<Vec<Rational>> {
    let table = Pass::new(&slab.block, pyramids, integrand, Some(&slab.is_upper), control).run()?;
    let sums = Sums::new(&table, integrand, &integrand.polynomials[0], control)?;
    let mut totals = Vec::<Int>::new();
    for (degree, lanes) in sums.by_degree.iter().enumerate() {
        let order = slab.block.dimension() + degree - 1;
        totals.iter_mut().for_each(|total| *total *= &table.scale * order);
        totals.resize(order + 1, Int::ZERO);
        // The power basis has the forward differences of the Bernstein coefficients, times binomials.
        let (mut differences, mut binomial) = (lanes[1..order + 2].to_vec(), Nat::ONE);
        for (power, total) in totals.iter_mut().enumerate() {
            control.check()?;
            *total += &differences[0] * &binomial;
            differences = differences.windows(2).map(|pair| &pair[1] - &pair[0]).collect();
            binomial = binomial * (order - power) / (power + 1);
        }
    }
    let denominator = sums.denominator * factorial(totals.len() - 1, control)?;
    totals
        .into_iter()
        .map(|total| control.check().and_then(|()| Rational::from_long_parts(total, denominator.clone(), control)))
        .collect()
}

fn factorial(n: usize, control: &Control) -> Result<Nat> {
    (2..=n).try_fold(Nat::ONE, |product, factor| control.tick().map(|()| product * factor))
}

/// A face's table. An entry of degree `n` stands for `entry / (denominator * scale^n)`.
struct Table {
    /// The lanes of each monomial.
    entries: Vec<Int>,
    scale: Nat,
    denominator: Nat,
}

/// The entries of a table, combined by one polynomial's coefficients and its exponents' factorials.
struct Sums {
    /// The lanes of the terms of each degree.
    by_degree: Vec<Vec<Int>>,
    /// That of the highest degree. A lower degree has fewer factors of the table's scale.
    denominator: Nat,
}

impl Sums {
    fn new(table: &Table, integrands: &Integrands, terms: &[Summand], control: &Control) -> Result<Self> {
        let multiplier = |term: &Summand| {
            powers_of(&term.monomial).try_fold(term.coefficient.clone(), |product, (form, exponent)| {
                let factorial = Rational::from_parts(factorial(exponent as usize, control)?.into(), Nat::ONE);
                Ok(&(&product * &factorial) * &integrands.forms[form].scale.pow(exponent))
            })
        };
        let multipliers = terms.iter().map(multiplier).collect::<Result<Vec<_>>>()?;
        let shared = lcm(multipliers.iter().map(Rational::denominator), control)?;
        let degree = terms.iter().map(|term| term.monomial.degree() as usize).max().unwrap_or(0);
        let lanes = table.entries.len() / integrands.monomials.len();
        let mut by_degree = vec![vec![Int::ZERO; lanes]; degree + 1];
        for (term, multiplier) in terms.iter().zip(&multipliers) {
            control.tick()?;
            let multiplier = multiplier.numerator() * (&shared / multiplier.denominator());
            let sums = by_degree[term.monomial.degree() as usize].iter_mut();
            sums.zip(&table.entries[term.number * lanes..]).for_each(|(sum, entry)| *sum += entry * &multiplier);
        }
        Ok(Self { by_degree, denominator: shared * &table.denominator * table.scale.pow(degree) })
    }
}

struct Pass<'a> {
    block: &'a Block,
    pyramids: &'a Pyramids,
    integrands: &'a Integrands,
    is_upper: Option<&'a [bool]>,
    lanes: usize,
    heights: Vec<Rational>,
    control: &'a Control,
}

impl<'a> Pass<'a> {
    fn new(
        block: &'a Block,
        pyramids: &'a Pyramids,
        integrands: &'a Integrands,
        is_upper: Option<&'a [bool]>,
        control: &'a Control,
    ) -> Self {
        let lanes = is_upper.map_or(1, |_| integrands.monomials.degree() + block.dimension() + 2);
        Self { block, pyramids, integrands, is_upper, lanes, heights: Vec::new(), control }
    }

    /// The table of the whole block.
    fn run(mut self) -> Result<Table> {
        let reduced = self.pyramids.heights.iter().map(|height| self.control.tick().map(|()| height.to_rational()));
        self.heights = reduced.collect::<Result<_>>()?;
        let mut below = vec![Table { entries: vec![Int::ONE], scale: Nat::ONE, denominator: Nat::ONE }];
        let mut bytes_below = 0;
        for level in &self.pyramids.levels {
            let mut bytes = bytes_below;
            below = level.iter().map(|face| self.table(face, &below, &mut bytes)).collect::<Result<_>>()?;
            bytes_below = bytes - bytes_below;
        }
        Ok(below.remove(0))
    }

    /// A face's table, whose size is added to `bytes`.
    fn table(&self, face: &Face, below: &[Table], bytes: &mut usize) -> Result<Table> {
        let (monomials, lanes) = (&self.integrands.monomials, self.lanes);
        let mut apex: Vec<_> =
            self.integrands.forms.iter().map(|form| self.block.at(&form.row, face.apex).into_parts().0).collect();
        apex.push(self.block.denominator(face.apex).clone());
        make_primitive(&mut apex);
        let apex_scale = apex.pop().expect("the denominator").unsigned_abs();
        let bases = self.pyramids.of(face).iter().map(|pyramid| {
            let (base, height) = (&below[pyramid.base as usize], &self.heights[pyramid.height as usize]);
            (base, height.numerator(), height.denominator() * &base.denominator)
        });
        let bases: Vec<_> = bases.collect();
        let scale = lcm([&apex_scale].into_iter().chain(bases.iter().map(|base| &base.0.scale)), self.control)?;
        let denominator = lcm(bases.iter().map(|base| &base.2), self.control)?;
        apex.iter_mut().for_each(|value| *value *= &scale / &apex_scale);

        let step_bits = apex.iter().fold(scale.bit_len(), |bits, value| bits.max(value.bit_len())) + 2;
        let entry_bytes = size_of::<Int>() + (denominator.bit_len() + monomials.degree() * step_bits) / 8;
        *bytes = bytes.saturating_add(entry_bytes.saturating_mul(monomials.len() * lanes));
        self.control.fits(*bytes)?;
        let pause = || if entry_bytes * lanes > 4096 { self.control.check() } else { self.control.tick() };

        let mark = usize::from(self.is_upper.is_some_and(|is_upper| is_upper[face.apex]));
        let mut entries = vec![Int::ZERO; monomials.len() * lanes];
        for (base, height, own_denominator) in bases {
            let (mut multiplier, ratio) = (height * (&denominator / own_denominator), &scale / &base.scale);
            let mut pairs = entries[mark..].iter_mut().zip(&base.entries);
            for count in &monomials.counts {
                for (entry, summand) in pairs.by_ref().take(count * lanes).filter(|pair| !pair.1.is_zero()) {
                    pause()?;
                    *entry += summand * &multiplier;
                }
                multiplier *= &ratio;
            }
        }
        for step in monomials.steps.iter().filter(|step| !apex[step.form as usize].is_zero()) {
            pause()?;
            let (earlier, later) = entries.split_at_mut(step.target as usize * lanes);
            let pairs = later[mark..lanes].iter_mut().zip(&earlier[step.source as usize * lanes..]);
            pairs
                .filter(|pair| !pair.1.is_zero())
                .for_each(|(entry, source)| *entry += source * &apex[step.form as usize]);
        }
        Ok(Table { entries, scale, denominator })
    }
}
