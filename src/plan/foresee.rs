//! Foresees that the polytope of a wide clique would pass the limit on vertices, which takes seconds to find out.
//!
//! The asserted comparisons join real after real, and each multiplies the vertices by about as much as those before.

use super::bounds::asserted_form;
use super::{Plan, Scope};
use crate::arithmetic::Rational;
use crate::error::{Result, fail};
use crate::geometry::{Affine, Polytope, Shape};
use crate::model::{Id, Terms};
use crate::runtime::{Control, limits};

/// Fewer reals are hardly ever refused for their vertices.
const FEWEST_REALS: usize = 13;
/// The growth is judged between these numbers of vertices, which take milliseconds to list.
const JUDGED: [usize; 2] = [1 << 12, 1 << 14];
/// Growth by less than this factor for each real is more likely that of a power.
const LEAST_GROWTH: f64 = 1.5;

impl Plan {
    /// Fails if the comparisons among some factors make a hopeless polytope.
    pub fn foresee_vertices(&self, terms: &Terms, factors: &[Id], scope: &Scope, control: &Control) -> Result<()> {
        if scope.reals.len() < FEWEST_REALS {
            return Ok(());
        }
        let axis = |real| scope.reals.binary_search(&real).expect("a clique holds the reals of its factors");
        let sides = self.sides(&scope.reals);
        // The comparisons that cut the box, and for each axis the least that they join it to.
        let (mut cuts, mut groups) = (Vec::new(), Vec::from_iter(0..sides.len()));
        for (form, is_below) in factors.iter().filter_map(|&factor| asserted_form(terms, factor)) {
            control.tick()?;
            let highest = form.coefficients().fold(form.constant().clone(), |sum, (real, slope)| {
                let side = &sides[axis(real)];
                &sum + &(slope * if slope.sign().is_gt() == is_below { &side.high } else { &side.low })
            });
            if !highest.is_zero() && highest.sign().is_gt() == is_below {
                let joined = Vec::from_iter(form.coefficients().map(|(real, _)| groups[axis(real)]));
                groups.iter_mut().filter(|group| joined.contains(group)).for_each(|group| *group = joined[0]);
                cuts.push((form, is_below));
            }
        }
        // A partial order has only as many vertices as upper sets, and a lone cut through a box needs none.
        if cuts.len() < 3 || cuts.iter().all(|(form, _)| form.width() == 2 && form.constant().is_zero()) {
            return Ok(());
        }
        let mut shape = Polytope::cuboid(&sides);
        for (form, is_below) in cuts {
            let sign = Rational::from(if is_below { -1 } else { 1 });
            let mut plane = Affine {
                coefficients: sides.iter().map(|_| Rational::ZERO).collect(),
                constant: form.constant() * &sign,
            };
            form.coefficients().for_each(|(real, slope)| plane.coefficients[axis(real)] = slope * &sign);
            let touched = shape.blocks().iter().filter(|block| block.touches(&plane));
            if touched.map(|block| block.vertex_count() as f64).product::<f64>() > JUDGED[1] as f64 {
                break;
            }
            let Some(clipped) = shape.clipped(&plane, control)? else { break };
            shape = clipped.explicit(control)?.clone();
            for block in shape.blocks().iter().filter(|block| block.vertex_count() >= JUDGED[0]) {
                let reals = groups.iter().filter(|&&group| group == groups[block.axes()[0]]).count();
                let growth = libm::log(block.vertex_count() as f64) / block.dimension() as f64;
                if growth >= libm::log(LEAST_GROWTH) && growth * reals as f64 > libm::log(limits::VERTICES as f64) {
                    fail!(
                        Limit,
                        "comparisons tie {reals} reals into a polytope that would exceed the limit of {} vertices; {}",
                        limits::VERTICES,
                        limits::NARROWER
                    );
                }
            }
        }
        Ok(())
    }
}
