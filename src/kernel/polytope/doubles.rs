//! The pass over a block's faces, in doubles.
//!
//! Heights and the forms' values are computed exactly and rounded once. Each table is divided by its face's volume and
//! each form by its largest value, so no entry depends on the block's size. If a form takes both signs, a second pass
//! with magnitudes bounds the rounding error; otherwise nothing is ever subtracted.

use super::algebra::powers_of;
use super::integrands::{Form, Integrands, Summand};
use crate::arithmetic::{Rational, Wide};
use crate::error::Result;
use crate::factor::Monomial;
use crate::geometry::polytope::{Block, Pyramid, Pyramids};
use crate::kernel::cubature::Summed;
use crate::runtime::Control;

/// More than underflow can take from an integral whose volume and forms are scaled to 1.
const UNDERFLOW: f64 = 1e-250;

/// The values of some forms at a block's vertices, each divided by its unit.
pub struct FormValues {
    values: Vec<f64>,
    /// Each form's value of largest magnitude.
    units: Vec<Wide>,
    /// The binary exponent of the least value that is not 0.
    least: i64,
}

impl FormValues {
    pub fn new(block: &Block, forms: &[Form], control: &Control) -> Result<Self> {
        control.fits(8 * forms.len() * block.vertex_count())?;
        let (mut values, mut units, mut least) = (vec![0.0; forms.len() * block.vertex_count()], Vec::new(), 0);
        for (index, form) in forms.iter().enumerate() {
            control.check()?;
            let own: Vec<_> = (0..block.vertex_count()).map(|vertex| block.at(&form.row, vertex).to_wide()).collect();
            let unit = own.iter().fold(Wide::ZERO, |most, &value| if value.abs() > most.abs() { value } else { most });
            let exponents = own.iter().filter(|value| !value.is_zero()).map(|value| value.exponent());
            least = exponents.fold(least, |least, exponent| least.min(exponent - unit.exponent() - 1));
            let places = values[index..].iter_mut().step_by(forms.len());
            places.zip(own).for_each(|(value, own)| *value = (own / unit).to_f64());
            units.push(unit * form.scale.to_wide());
        }
        Ok(Self { values, units, least })
    }

    pub fn at(&self, vertex: usize) -> &[f64] {
        &self.values[vertex * self.units.len()..][..self.units.len()]
    }

    /// A monomial's coefficient when the forms are in their units.
    pub fn in_units(&self, coefficient: &Rational, monomial: &Monomial) -> Wide {
        let units = powers_of(monomial).map(|(form, exponent)| self.units[form].pow(exponent.into()));
        units.fold(coefficient.to_wide(), |product, unit| product * unit)
    }
}

pub struct Pass {
    pub integrands: Integrands,
    pub forms: FormValues,
    heights: Vec<Wide>,
    /// The volume of each face, times a factorial: that of the empty face, and then level by level.
    volumes: Vec<Vec<Wide>>,
    factorials: Vec<Wide>,
    may_underflow: bool,
    /// A bound on the error of a result, as a share of its size.
    pub rounding: f64,
}

impl Pass {
    pub fn new(block: &Block, pyramids: &Pyramids, integrands: Integrands, control: &Control) -> Result<Self> {
        let (degree, dimension) = (integrands.monomials.degree(), block.dimension());
        control.fits(16 * (pyramids.heights.len() + pyramids.count()))?;
        let forms = FormValues::new(block, &integrands.forms, control)?;
        // The binary exponent of a bound on the least simplex.
        let mut least_volume = 0;
        let heights: Vec<_> = pyramids.heights.iter().map(|height| height.to_wide()).collect();
        let (mut volumes, mut most_bases) = (vec![vec![Wide::ONE]], 0);
        for (index, level) in pyramids.levels.iter().enumerate() {
            control.check()?;
            let volume = |p: &Pyramid| heights[p.height as usize] * volumes[index][p.base as usize];
            volumes.push(
                level.iter().map(|face| pyramids.of(face).iter().map(volume).fold(Wide::ZERO, |a, b| a + b)).collect(),
            );
            let exponents =
                level.iter().flat_map(|face| pyramids.of(face)).map(|p| heights[p.height as usize].exponent());
            least_volume += exponents.min().unwrap_or(0);
            most_bases += level.iter().map(|face| pyramids.of(face).len()).max().unwrap_or(0);
        }
        let mut factorials = vec![Wide::ONE];
        (1..=degree + dimension).for_each(|n| factorials.push(factorials[n - 1] * n as f64));
        let terms = || integrands.polynomials.iter();
        let width = terms().flatten().map(|term| powers_of(&term.monomial).count()).max().unwrap_or(0);
        // The roundings on the way of one summand: at each level, for each degree, and in the last sum.
        let roundings = (dimension + 1) * (9 + width) + most_bases + degree * (11 + width) + 4 * width + 8;
        let rounding = (roundings + terms().map(Vec::len).max().unwrap_or(0)) as f64 * f64::EPSILON / 2.0;
        let may_underflow = least_volume - volumes[dimension + 1][0].exponent() + degree as i64 * forms.least < -1000;
        Ok(Self { integrands, forms, heights, volumes, factorials, may_underflow, rounding })
    }

    /// The share that a pyramid has of the volume of a face of some level.
    #[inline]
    pub fn share(&self, level: usize, face: usize, pyramid: &Pyramid) -> f64 {
        let volume = self.heights[pyramid.height as usize] * self.volumes[level][pyramid.base as usize];
        (volume / self.volumes[level + 1][face]).to_f64()
    }

    fn coefficient(&self, term: &Summand) -> Wide {
        self.forms.in_units(&term.coefficient, &term.monomial)
    }

    /// What turns a term's entry in the block's table into its integral.
    pub fn multiplier(&self, term: &Summand) -> Wide {
        let dimension = self.volumes.len() - 2;
        let factorials = powers_of(&term.monomial).map(|(_, exponent)| self.factorials[exponent as usize]);
        let product = factorials.fold(self.coefficient(term), |product, factorial| product * factorial);
        product * self.volumes[dimension + 1][0] / self.factorials[dimension + term.monomial.degree() as usize]
    }

    /// The table of the empty face.
    pub fn first_table(&self, lanes: usize) -> Vec<f64> {
        (0..self.integrands.monomials.len() * lanes).map(|index| f64::from(index == 0)).collect()
    }

    /// Fills in the tables of one level from those of the level below, with `map` applied to the forms' values.
    pub fn fill_level(
        &self,
        pyramids: &Pyramids,
        level: usize,
        (below, tables): (&[f64], &mut Vec<f64>),
        is_upper: Option<&[bool]>,
        map: fn(f64) -> f64,
        control: &Control,
    ) -> Result<()> {
        let (faces, monomials) = (&pyramids.levels[level], &self.integrands.monomials);
        let length = below.len() / self.volumes[level].len();
        let (lanes, mut apex) = (length / monomials.len(), Vec::new());
        control.fits(8usize.saturating_mul(length).saturating_mul(faces.len()).saturating_add(8 * below.len()))?;
        tables.clear();
        tables.reserve_exact(length * faces.len());
        for (index, face) in faces.iter().enumerate() {
            if length > 1 << 16 { control.check() } else { control.tick() }?;
            tables.resize((index + 1) * length, 0.0);
            let (table, mark) = (&mut tables[index * length..], usize::from(is_upper.is_some_and(|is| is[face.apex])));
            for pyramid in pyramids.of(face) {
                let (share, base) = (self.share(level, index, pyramid), &below[pyramid.base as usize * length..]);
                table[mark..].iter_mut().zip(base).for_each(|(entry, summand)| *entry += share * summand);
            }
            apex.clear();
            apex.extend(self.forms.at(face.apex).iter().map(|&value| map(value)));
            if lanes == 1 {
                for step in &monomials.steps {
                    table[step.target as usize] += apex[step.form as usize] * table[step.source as usize];
                }
                continue;
            }
            for step in &monomials.steps {
                let (earlier, later) = table.split_at_mut(step.target as usize * lanes);
                let pairs = later[mark..lanes].iter_mut().zip(&earlier[step.source as usize * lanes..]);
                pairs.for_each(|(entry, source)| *entry += apex[step.form as usize] * source);
            }
        }
        Ok(())
    }

    /// The block's table, and that of the forms' magnitudes.
    fn tables(&self, pyramids: &Pyramids, is_upper: Option<&[bool]>, control: &Control) -> Result<[Vec<f64>; 2]> {
        let lanes = is_upper.map_or(1, |_| self.factorials.len() + 1);
        control.fits(self.integrands.monomials.len().saturating_mul(8 * lanes))?;
        let table = |map: fn(f64) -> f64| {
            let (mut below, mut tables) = (self.first_table(lanes), Vec::new());
            for level in 0..pyramids.levels.len() {
                self.fill_level(pyramids, level, (&below, &mut tables), is_upper, map, control)?;
                std::mem::swap(&mut below, &mut tables);
            }
            Ok(below)
        };
        let sizes = table(f64::abs)?;
        Ok([if self.has_both_signs() { table(|value| value)? } else { sizes.clone() }, sizes])
    }

    fn has_both_signs(&self) -> bool {
        self.forms.values.iter().any(|&value| value < 0.0)
    }

    fn underflow(&self, term: &Summand) -> Summed {
        if !self.may_underflow {
            return Summed::ZERO;
        }
        let size = self.coefficient(term).abs() * self.volumes[self.volumes.len() - 1][0] * UNDERFLOW;
        Summed::new(Wide::ZERO, size * self.rounding.recip())
    }

    /// The integral of each polynomial.
    pub fn integrals(&self, pyramids: &Pyramids, control: &Control) -> Result<Vec<Summed>> {
        let [values, sizes] = self.tables(pyramids, None, control)?;
        let integral = |term: &Summand| {
            let entry = Summed::new(values[term.number].into(), sizes[term.number].into());
            entry.times(self.multiplier(term)).plus(self.underflow(term))
        };
        let sum = |terms: &Vec<Summand>| terms.iter().map(integral).fold(Summed::ZERO, Summed::plus);
        Ok(self.integrands.polynomials.iter().map(sum).collect())
    }

    /// The first polynomial's density in a variable `s` that runs from 0 to 1 across a slab, as the coefficients of
    /// `s^j (1 - s)^(n - j)`.
    pub fn density(&self, pyramids: &Pyramids, is_upper: &[bool], control: &Control) -> Result<Vec<Summed>> {
        let [values, sizes] = self.tables(pyramids, Some(is_upper), control)?;
        let (lanes, dimension) = (self.factorials.len() + 1, self.volumes.len() - 2);
        let mut terms: Vec<_> = self.integrands.polynomials[0].iter().collect();
        terms.sort_by_key(|term| term.number);
        let mut sum = Vec::new();
        for term in terms {
            control.tick()?;
            let order = dimension + term.monomial.degree() as usize - 1;
            raise_degree(&mut sum, order);
            let (multiplier, underflow) = (self.multiplier(term) * self.factorials[order + 1], self.underflow(term));
            for (j, coefficient) in sum.iter_mut().enumerate() {
                let (lane, beta) = (term.number * lanes + j + 1, self.factorials[j] * self.factorials[order - j]);
                let entry = Summed::new(values[lane].into(), sizes[lane].into());
                let lost = underflow.times(self.factorials[order + 1] / beta);
                *coefficient = coefficient.plus(entry.times(multiplier / beta)).plus(lost);
            }
        }
        Ok(sum)
    }

    /// The first polynomial where the forms have `values`; its size is taken where they have `sizes`.
    pub fn evaluate(&self, values: &[f64], sizes: &[f64]) -> Summed {
        let monomial = |term: &Summand, at: &[f64]| {
            powers_of(&term.monomial).fold(Wide::ONE, |product, (form, n)| product * Wide::from(at[form]).pow(n.into()))
        };
        let term = |term| Summed::new(monomial(term, values), monomial(term, sizes)).times(self.coefficient(term));
        self.integrands.polynomials[0].iter().map(term).fold(Summed::ZERO, Summed::plus)
    }

    /// Whether the first polynomial is negative at one of a few points between the block's vertices and its middle.
    pub fn is_negative_somewhere(&self, control: &Control) -> Result<bool> {
        const PROBES: usize = 32;
        let (forms, both_signs) = (self.forms.units.len(), self.has_both_signs());
        let is_positive = |term: &Summand| {
            self.coefficient(term) > Wide::ZERO
                && (!both_signs || powers_of(&term.monomial).all(|power| power.1 % 2 == 0))
        };
        if self.integrands.polynomials[0].iter().all(is_positive) {
            return Ok(false);
        }
        let vertices = self.forms.values.len().checked_div(forms).unwrap_or(1);
        let middle = |form: usize| self.forms.values[form..].iter().step_by(forms).sum::<f64>() / vertices as f64;
        let middle: Vec<f64> = (0..forms).map(middle).collect();
        for vertex in (0..vertices).step_by(vertices.div_ceil(PROBES)) {
            for share in [0.05, 0.6] {
                control.tick()?;
                let probe: Vec<_> =
                    self.forms.at(vertex).iter().zip(&middle).map(|(v, m)| v + share * (m - v)).collect();
                let at = self.evaluate(&probe, &probe.iter().map(|value| value.abs()).collect::<Vec<_>>());
                if at.value + at.size * self.rounding < Wide::ZERO {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }
}

/// Rewrites coefficients of `s^j (1 - s)^(n - j)` for a higher `n`, by multiplying with `s + (1 - s)`.
pub fn raise_degree(coefficients: &mut Vec<Summed>, degree: usize) {
    if coefficients.is_empty() {
        coefficients.resize(degree + 1, Summed::ZERO);
    }
    while coefficients.len() <= degree {
        coefficients.push(Summed::ZERO);
        (1..coefficients.len()).rev().for_each(|j| coefficients[j] = coefficients[j].plus(coefficients[j - 1]));
    }
}
