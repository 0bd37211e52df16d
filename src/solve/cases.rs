//! Adds up a wide clique from its narrow cases, each of which has a plan and an engine of its own.

use std::collections::BTreeMap;

use super::cutset::Loop;
use super::{Engine, Message, Mode, Outcome, Potential};
use crate::arithmetic::Rational;
use crate::error::Result;
use crate::factor::bits;
use crate::kernel::Centre;
use crate::piecewise::Scalar;
use crate::plan::{Cases, Edge, Scope};
use crate::runtime::{Control, Mechanism, threads};

/// A potential that is ready to be solved in any of its cases.
pub struct Split<'a, F: Mode> {
    joint: &'a Loop,
    scope: &'a Scope,
    cases: Cases,
    inputs: (Vec<Scope>, Vec<Message<F>>),
}

impl<F: Mode> Potential<F> {
    /// The cases of its loop, if that is wide and has any.
    pub(super) fn split<'a>(&'a self, joint: &'a Loop, control: &Control) -> Result<Outcome<Split<'a, F>>> {
        let Some(cases) = joint.plan.cases(joint.clique, false, control)? else {
            return Ok(Outcome::declined("the clique is no sum of a few narrow cases"));
        };
        control.engage(Mechanism::Cases);
        Ok(Outcome::Done(Split { joint, scope: &self.scope, cases, inputs: self.as_inputs(None).unzip() }))
    }
}

impl<F: Mode> Split<'_, F> {
    /// What a task gives for the engine of each case, under an assignment of the bits in `kept`.
    pub fn map<T: Send>(
        &self,
        [kept, assignment]: [u64; 2],
        control: &Control,
        task: impl Fn(Engine<F>, &Control) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        threads::map(&Vec::from_iter(0..self.cases.factors.len()), control, |&case| {
            let (control, truths) = (&control.aside(), bits::members(&self.scope.booleans, kept, assignment));
            let Loop { plan, clique } = self.joint;
            let plan = plan.of_case(*clique, (&self.cases, case), truths, self.inputs.0.clone(), control)?;
            task(Engine::new(plan.into(), self.inputs.1.clone()), control)
        })
    }

    /// What [`Potential::onto_axis`] gives.
    pub fn functions(&self, kept: u64, receiver: usize, control: &Control) -> Result<Vec<F>> {
        let sum = |assignment| {
            let beliefs = self.map([kept, assignment], control, |engine, control| {
                Ok(engine.belief(self.scope.reals[receiver], control)?.functions[0][0].at(0).clone())
            })?;
            beliefs.iter().try_fold(F::zero(), |sum, belief| sum.plus(belief, control))
        };
        bits::assignments(kept).map(sum).collect()
    }

    /// What [`Potential::moments`] gives.
    pub fn moments(&self, kept: u64, centres: &[Centre], control: &Control) -> Result<Vec<F::Scalar>> {
        let (zero, mut all) = (F::Scalar::from_rational(&Rational::ZERO), Vec::new());
        for assignment in bits::assignments(kept) {
            let rows = self.map([kept, assignment], control, |engine, control| self.row(&engine, centres, control))?;
            let sum = |place: usize| rows.iter().flat_map(|row| row.get(place)).fold(zero.clone(), |a, b| a.plus(b));
            all.extend((0..1 + 2 * centres.len()).map(sum));
        }
        Ok(all)
    }

    /// The mass of one case, and unless that is 0 two moments about each centre.
    fn row(&self, engine: &Engine<F>, centres: &[Centre], control: &Control) -> Result<Vec<F::Scalar>> {
        let (plan, mass) = (&engine.plan, engine.z(control)?);
        if mass.is_zero() {
            return Ok(Vec::new());
        }
        let (mut row, mut homes) = (vec![mass.clone(); 1 + 2 * centres.len()], BTreeMap::<u32, Vec<usize>>::new());
        for (place, centre) in centres.iter().enumerate() {
            homes.entry(plan.home(self.scope.reals[centre.0])).or_default().push(place);
        }
        for (home, places) in homes {
            let (marginal, edges) = (engine.marginal(home, control)?, Vec::<Edge>::from_iter(plan.edges_into(home)));
            let axis = |place: usize| marginal.scope.reals.binary_search(&self.scope.reals[centres[place].0]);
            let own = places.iter().map(|&place| (axis(place).expect("holds the real"), centres[place].1.clone()));
            let own: Vec<Centre> = own.collect();
            let moments = marginal.clone().moments(0, &own, control)?;
            for ((place, (axis, centre)), moments) in places.iter().zip(&own).zip(moments[1..].chunks(2)) {
                let side = &marginal.sides[*axis];
                let reach = (&side.high - centre).to_wide().abs().max((&side.low - centre).to_wide().abs());
                for (order, magnitude) in [reach, reach * reach].into_iter().enumerate() {
                    row[1 + 2 * place + order] =
                        engine.with_propagated_error(moments[order].clone(), &edges, magnitude, control)?;
                }
            }
        }
        Ok(row)
    }
}
