//! Turns a clique of treewidth two into grids, one for each assignment of the Booleans that cannot be summed out.

use std::sync::Arc;

use smallvec::SmallVec;

use super::cutset::Loop;
use super::{Engine, Message, Mode, Outcome, Potential};
use crate::arithmetic::{Rational, Wide};
use crate::error::{ErrorKind, Result};
use crate::factor::{Cell, Circuit, bits};
use crate::geometry::{Interval, Polytope};
use crate::kernel::Centre;
use crate::kernel::grid::{Axis, Goal, Grid, Network, Tie};
use crate::model::{Id, Map, Terms, Var};
use crate::piecewise::float::{Estimate, Function};
use crate::piecewise::{Piecewise, Scalar};
use crate::plan::{self, Edge, Layout, Plan, Route, Scope};
use crate::runtime::Control;

/// The grid for one assignment of the outer Booleans, and a number to multiply it by.
#[derive(Clone)]
pub struct Case {
    pub truths: Vec<(Var, bool)>,
    pub factor: Estimate,
    pub grid: Arc<Grid>,
}

#[derive(Clone)]
pub struct Grids {
    /// The real of each axis.
    pub reals: Arc<[Var]>,
    axes: Arc<Map<Var, usize>>,
    pub cases: Vec<Case>,
}

/// A real's side. The ends of a window move out to round numbers, so that like reals share their blocks.
fn side(plan: &Plan, real: Var, is_fixed: bool) -> (Interval<Rational>, Vec<Interval<Rational>>) {
    let (mut side, mut rims) = (plan.bounds(real).clone(), Vec::new());
    let unit = Wide::new(0.25, (&side.high - &side.low).to_wide().exponent()).to_rational();
    let down = |end: &Rational| if is_fixed { end.clone() } else { &(end / &unit).floor() * &unit };
    if let Some([lower, upper]) = plan.window(real).map(|window| &window.ends) {
        if let Some(end) = lower {
            side.low = down(&side.low);
            rims.push(Interval { low: side.low.clone(), high: end.rim.high.clone() });
        }
        if let Some(end) = upper {
            side.high = -&down(&-&side.high);
            rims.push(Interval { low: end.rim.low.clone(), high: side.high.clone() });
        }
    }
    (side, rims)
}

impl<F: Mode> Potential<F> {
    /// The case for an assignment of the layout's outer Booleans, unless a number makes it 0.
    fn case(&self, plan: &Plan, layout: &Layout, outer: u64, goal: Goal, control: &Control) -> Result<Option<Case>> {
        let truths: Vec<(Var, bool)> =
            layout.outer.iter().enumerate().map(|(bit, &own)| (own, outer >> bit & 1 == 1)).collect();
        let holding = Vec::from_iter(truths.iter().filter(|truth| truth.1).map(|truth| truth.0));
        let (assignment, mut terms) = (bits::mask(&self.scope.booleans, &holding), layout.terms.clone());
        let numbers = self.scalars.iter().filter_map(|table| F::estimate(table.at(assignment)));
        let mut factor = numbers.fold(Estimate::from_rational(&Rational::ONE), |all, own| all.times(&own));

        let mut axes = Vec::new();
        for &real in &layout.reals {
            let mut message: Option<Function> = None;
            let place = self.scope.reals.binary_search(&real).expect("holds the real");
            for own in self.functions[place].iter().filter_map(|table| table.at(assignment).as_float()) {
                message = Some(message.map_or(Ok(own.clone()), |all| all.times(own, control))?);
            }
            let (side, rims) = side(plan, real, message.is_some());
            let anchor = plan.window(real).map(|_| plan.origin(real).clone());
            let cells = vec![Cell::cuboid(std::slice::from_ref(&side))];
            axes.push(Axis { side, anchor, rims, cells, message });
        }
        let (mut ties, mut kinds) = (Vec::new(), Map::<Vec<Id>, usize>::default());
        for (held, factors) in &layout.groups {
            // In the clique's first reals, factors that are the same function are the same terms.
            let names = &self.scope.reals[..held.len()];
            let mut images: Map<Var, Id> = truths.iter().map(|&(own, holds)| (own, Terms::truth(holds))).collect();
            images.extend(held.iter().zip(names).map(|(&axis, &name)| (layout.reals[axis], terms.of(name))));
            let factors = terms.substitute(factors, |variable| images.get(&variable).copied(), control)?;
            let circuit = Circuit::<Rational>::new(&factors, plan.context(&terms, names, &[]), control)?;
            let sides: SmallVec<[_; 3]> = held.iter().map(|&axis| axes[axis].side.clone()).collect();
            match held[..] {
                [] => factor = factor.times(&Estimate::from_weight(&circuit.constant(0, control)?)?),
                [axis] => axes[axis].cells = circuit.cells(&axes[axis].cells, 0, control)?,
                _ => {
                    let cells = circuit.cells(&[Cell::<Polytope>::cuboid(&sides)], 0, control)?;
                    let (ridge, count) = (plan::ridge(&terms, &factors, names), kinds.len());
                    let kind = *kinds.entry(factors).or_insert(count);
                    ties.push(Tie::new((held.clone(), kind), &cells, &sides, ridge, control)?);
                }
            }
        }
        if factor.is_zero() {
            return Ok(None);
        }
        let network = Network::new(axes, ties, layout.separators.clone(), control)?;
        Ok(Some(Case { truths, factor, grid: Grid::new(network, goal, control)?.into() }))
    }

    /// The grids of its loop, for the belief of an axis or else for the mass.
    pub(super) fn on_grids(
        &self,
        Loop { plan, .. }: &Loop,
        layout: &Layout,
        receiver: Option<usize>,
        control: &Control,
    ) -> Result<Outcome<Grids>> {
        let axes: Map<Var, usize> = layout.reals.iter().copied().zip(0..).collect();
        let goal = receiver.map_or(Goal::Mass, |receiver| Goal::Belief(axes[&self.scope.reals[receiver]]));
        let cases = (0..1 << layout.outer.len()).map(|outer| self.case(plan, layout, outer, goal, control));
        let cases = match cases.filter_map(Result::transpose).collect::<Result<Vec<Case>>>() {
            Err(error) if error.kind() == ErrorKind::Limit => return Ok(Outcome::Declined(error)),
            cases => cases?,
        };
        let misses = cases.iter().any(|case| case.grid.relative_error() > control.options().tolerance);
        let grids = Grids { reals: layout.reals[..].into(), axes: axes.into(), cases };
        Ok(if misses { Outcome::Rough(grids) } else { Outcome::Done(grids) })
    }

    /// The place of a case among the assignments of the bits in `kept`.
    fn place(&self, case: &Case, kept: u64) -> usize {
        let holding = Vec::from_iter(case.truths.iter().filter(|truth| truth.1).map(|truth| truth.0));
        bits::index(bits::mask(&self.scope.booleans, &holding), kept)
    }

    /// What [`Self::moments`] gives, from grids.
    pub(super) fn grid_moments(
        &self,
        mut grids: Grids,
        kept: u64,
        centres: &[Centre],
        control: &Control,
    ) -> Result<Vec<F::Scalar>> {
        if !centres.is_empty() {
            grids = grids.refined(control)?;
        }
        let centres = Vec::from_iter(centres.iter().map(|(axis, centre)| (self.scope.reals[*axis], centre.clone())));
        let row = |place: usize| grids.moments(&centres, |case| self.place(case, kept) == place);
        Ok((0..1 << kept.count_ones()).flat_map(row).map(F::from_estimate).collect())
    }

    /// What [`Self::onto_axis`] gives, from grids.
    pub(super) fn grid_functions(
        &self,
        grids: &Grids,
        kept: u64,
        receiver: usize,
        control: &Control,
    ) -> Result<Vec<F>> {
        let mut sums = vec![Function::zero(); 1 << kept.count_ones()];
        for case in &grids.cases {
            let own = case.grid.belief(grids.axes[&self.scope.reals[receiver]], control)?;
            let sum = &mut sums[self.place(case, kept)];
            *sum = sum.plus(&own.scaled(&case.factor, control)?, control)?;
        }
        Ok(sums.into_iter().map(F::from_float).collect())
    }
}

impl Grids {
    /// The same grids, refined for the moments of all reals.
    fn refined(mut self, control: &Control) -> Result<Self> {
        let refined = |case: Case| {
            Ok(Case { grid: Arc::unwrap_or_clone(case.grid).refined(Goal::Moments, control)?.into(), ..case })
        };
        self.cases = self.cases.into_iter().map(refined).collect::<Result<_>>()?;
        Ok(self)
    }

    /// The mass of some cases, and two moments about each centre.
    pub fn moments(&self, centres: &[(Var, Rational)], takes: impl Fn(&Case) -> bool) -> Vec<Estimate> {
        let centres: Vec<Centre> = centres.iter().map(|(real, centre)| (self.axes[real], centre.clone())).collect();
        let mut sums = vec![Estimate::ZERO; 1 + 2 * centres.len()];
        for case in self.cases.iter().filter(|case| takes(case)) {
            let mass = case.grid.mass().times(&case.factor);
            let moments = (!mass.is_zero()).then(|| case.grid.moments(&centres)).into_iter().flatten();
            let own = [mass].into_iter().chain(moments.map(|share| share.times(&mass)));
            sums.iter_mut().zip(own).for_each(|(sum, own)| *sum = sum.plus(&own));
        }
        sums
    }

    /// The same for all cases, but for a common factor. The error of a lone case's mass then cancels.
    pub fn proportional_moments(&self, centres: &[(Var, Rational)]) -> Vec<Estimate> {
        let [Case { grid, factor, .. }] = &self.cases[..] else { return self.moments(centres, |_| true) };
        let mass = Estimate { error: Wide::ZERO, ..grid.mass().times(factor) };
        let centres: Vec<Centre> = centres.iter().map(|(real, centre)| (self.axes[real], centre.clone())).collect();
        [mass].into_iter().chain(grid.moments(&centres).iter().map(|share| share.times(&mass))).collect()
    }

    /// The magnitude of the mass with which a real lies in an interval.
    pub fn mass_within(&self, real: Var, Interval { low, high }: &Interval<Rational>) -> Wide {
        let own = |case: &Case| case.grid.mass_within(self.axes[&real], [low, high]) * case.factor.value.abs();
        self.cases.iter().map(own).fold(Wide::ZERO, |sum, own| sum + own)
    }
}

impl<F: Mode> Engine<F> {
    /// The edge from a clique's parent, if it carries only a number.
    fn loose_edge(&self, clique: u32) -> Option<Edge> {
        Some(Edge::downward(clique)).filter(|&edge| clique > 0 && self.plan.separator(edge) == Scope::default())
    }

    /// The grids of a clique and the messages into it, but for such a number. They are kept for further queries.
    fn own_grids(&self, clique: u32, for_moments: bool, control: &Control) -> Result<Option<Grids>> {
        let compute = || match for_moments {
            false => self.gathered(clique, self.loose_edge(clique), control)?.grids(control),
            true => self.own_grids(clique, false, control)?.map(|grids| grids.refined(control)).transpose(),
        };
        let known = if self.plan.changed.is_empty() { &self.base.grids } else { &self.grids };
        known.get_or_try((clique, for_moments), compute)
    }

    /// The message along an edge, if it is the mass of the grids of a whole component.
    pub(super) fn grid_message(&self, edge: Edge, control: &Control) -> Result<Option<Message<F>>> {
        let source = self.plan.source(edge);
        if self.plan.clique(source).route != Route::Grid || self.loose_edge(source) != Some(edge.reversed()) {
            return Ok(None);
        }
        let grids = self.own_grids(source, false, control).map_err(|error| self.plan.blame(source, error))?;
        Ok(grids.map(|grids| Message::Scalars([F::from_estimate(grids.moments(&[], |_| true)[0])].into())))
    }

    /// The grids of a clique's marginal, if it takes that route.
    pub fn grids(&self, clique: u32, for_moments: bool, control: &Control) -> Result<Option<Grids>> {
        if self.plan.clique(clique).route != Route::Grid {
            return Ok(None);
        }
        self.collect(clique, control)?;
        let mut grids = self.own_grids(clique, for_moments, control).map_err(|error| self.plan.blame(clique, error))?;
        if let Some(edge) = self.loose_edge(clique)
            && let Message::Scalars(rest) = self.message(edge, control)?
            && let Some(rest) = F::estimate(&rest[0])
        {
            grids.iter_mut().flat_map(|grids| &mut grids.cases).for_each(|case| case.factor = case.factor.times(&rest));
        }
        Ok(grids)
    }
}
