//! Draws points from a polynomial over a block, by walking down its faces.
//!
//! Over a simplex, a monomial in positive forms is a mixture of Dirichlet distributions, and each summand of the
//! pass over the faces is one of them. Choosing among the summands, from the block down to the empty face, thus
//! draws from the monomial exactly. With signs dropped from coefficients and forms this gives an envelope, which
//! rejection corrects; where nothing is negative, nothing is rejected.

use crate::kernel::cubature::Summed;
use std::sync::Arc;

use super::choice::{Choice, negative_weight};
use crate::arithmetic::Wide;
use crate::error::Result;
use crate::factor::Weight;
use crate::geometry::polytope::{Block, Pyramids};
use crate::kernel::polytope::block::for_each_part;
use crate::kernel::polytope::costs::Costs;
use crate::kernel::polytope::doubles::Pass;
use crate::piecewise::float::Function;
use crate::runtime::Control;

/// The most that the envelope's mass may exceed the polynomial's.
const MOST_EXCESS: f64 = 1000.0;
/// A value below 0 by more than this share of the envelope is no rounding error of a message.
const NOISE: f64 = 1e-6;

pub struct Envelope {
    parts: Vec<Mixture>,
    choice: Choice,
}

/// The envelope on a part of the block where every function is one piece.
struct Mixture {
    block: Arc<Block>,
    pyramids: Pyramids,
    pass: Pass,
    /// The table of the empty face, and then those of each level.
    tables: Vec<Vec<f64>>,
    terms: Choice,
}

impl Envelope {
    /// The envelope of `weight` times the functions of the block's axes, unless it is too large or would reject too often.
    pub fn new(
        block: &Arc<Block>,
        weight: &Weight,
        functions: &[Option<&Function>],
        control: &Control,
    ) -> Result<Option<Self>> {
        let (mut parts, mut sizes, mut total, mut bytes) = (Vec::new(), Vec::new(), Summed::ZERO, 0);
        let mut is_costly = false;
        for_each_part(block, weight, functions, control, |part| {
            if is_costly {
                return Ok(());
            }
            let pyramids = Pyramids::new(part.block, control)?;
            is_costly = !Costs::of_integrals(part, &pyramids, &[Weight::one()]).allow_envelope();
            if is_costly {
                return Ok(());
            }
            let pass = Pass::new(part.block, &pyramids, part.integrands(&[Weight::one()], control)?, control)?;
            let integral = pass.integrals(&pyramids, control)?[0];
            total = total.plus(integral);
            if integral.size.is_zero() || !integral.size.mantissa().is_finite() {
                return Ok(());
            }
            let mut tables = vec![pass.first_table(1)];
            for level in 0..pyramids.levels.len() {
                let mut own = Vec::new();
                pass.fill_level(&pyramids, level, (&tables[level], &mut own), None, f64::abs, control)?;
                bytes += 8 * own.len();
                control.fits(bytes)?;
                tables.push(own);
            }
            let (top, terms) = (&tables[tables.len() - 1], &pass.integrands.polynomials[0]);
            if let Ok(terms) = Choice::new(terms.iter().map(|term| pass.multiplier(term).abs() * top[term.number])) {
                parts.push(Mixture { block: part.block.clone(), pyramids, pass, tables, terms });
                sizes.push(integral.size);
            }
            Ok(())
        })?;
        let is_tight = !is_costly && total.size.mantissa().is_finite() && total.value * MOST_EXCESS > total.size;
        is_tight.then(|| Ok(Self { parts, choice: Choice::new(sizes)? })).transpose()
    }

    /// A point by the block's axes, or `None` if the drawn one rounds to doubles outside the block.
    pub fn draw(&self, uniform: &mut impl FnMut() -> f64, control: &Control) -> Result<Option<Vec<f64>>> {
        loop {
            control.tick()?;
            let part = &self.parts[self.choice.pick(uniform())];
            let corners = part.draw_corners(uniform);
            let forms = |map: fn(f64) -> f64| blend(&corners, |vertex| part.pass.forms.at(vertex), map);
            let Summed { value, size, .. } = part.pass.evaluate(&forms(|value| value), &forms(f64::abs));
            if value + size * NOISE < Wide::ZERO {
                return negative_weight();
            }
            if size * uniform() < value {
                // Offsets from one corner keep their accuracy far from the origin.
                let origin = part.block.coordinates(corners[0].0);
                let coordinate = |axis: usize| {
                    let offsets =
                        corners.iter().map(|&(v, share)| share * (part.block.coordinates(v)[axis] - origin[axis]));
                    origin[axis] + offsets.sum::<f64>()
                };
                let point: Vec<f64> = (0..origin.len()).map(coordinate).collect();
                return Ok(part.block.surrounds(&point, control)?.then_some(point));
            }
        }
    }
}

/// The sum of each corner's values, mapped, times its share.
fn blend<'a>(corners: &[(usize, f64)], values: impl Fn(usize) -> &'a [f64], map: fn(f64) -> f64) -> Vec<f64> {
    let blended = |form: usize| corners.iter().map(|&(vertex, share)| share * map(values(vertex)[form])).sum();
    (0..values(corners[0].0).len()).map(blended).collect()
}

impl Mixture {
    /// A point from the envelope, as the vertices of a simplex with their shares.
    fn draw_corners(&self, uniform: &mut impl FnMut() -> f64) -> Vec<(usize, f64)> {
        let (integrands, mut corners, mut index) = (&self.pass.integrands, Vec::new(), 0);
        let (steps, length) = (&integrands.monomials.steps, integrands.monomials.len());
        let mut monomial = integrands.polynomials[0][self.terms.pick(uniform())].number;
        for (level, faces) in self.pyramids.levels.iter().enumerate().rev() {
            let (face, table) = (&faces[index], &self.tables[level + 1][index * length..]);
            // The apex's share is a gamma variable, with one exponential summand more than it takes factors.
            let mut share = 0.0;
            index = loop {
                share -= libm::log1p(-uniform());
                let own = &steps[steps.partition_point(|step| (step.target as usize) < monomial)..];
                let factors = own.iter().take_while(|step| step.target as usize == monomial).map(|step| {
                    let value = self.pass.forms.at(face.apex)[step.form as usize].abs();
                    (Move::Factor(step.source as usize), value * table[step.source as usize])
                });
                let bases = self.pyramids.of(face).iter().map(|pyramid| {
                    let entry = self.tables[level][pyramid.base as usize * length + monomial];
                    (Move::Base(pyramid.base as usize), self.pass.share(level, index, pyramid) * entry)
                });
                let (mut left, mut chosen) = (table[monomial] * uniform(), None);
                for (next, mass) in factors.chain(bases).filter(|option| option.1 > 0.0) {
                    if left >= 0.0 {
                        (left, chosen) = (left - mass, Some(next));
                    }
                }
                match chosen.expect("a positive entry has a positive summand") {
                    Move::Factor(rest) => monomial = rest,
                    Move::Base(base) => break base,
                }
            };
            corners.push((face.apex, share));
        }
        let total: f64 = corners.iter().map(|corner| corner.1).sum();
        corners.iter().map(|&(vertex, share)| (vertex, share / total)).collect()
    }
}

/// A summand of an entry in a face's table.
enum Move {
    /// The apex takes one factor, which leaves this monomial.
    Factor(usize),
    /// This base takes the whole monomial.
    Base(usize),
}
