//! Integrates a loop by conditioning on its cut: each value of that real leaves a tree, with an engine of its own.

use std::sync::Arc;

use super::{Engine, Joint, Message, Mode, Potential, Table};
use crate::arithmetic::Rational;
use crate::error::{Result, fail};
use crate::factor::bits;
use crate::geometry::levels::Projection;
use crate::model::{Terms, Var};
use crate::piecewise::Scalar;
use crate::piecewise::nodes::Outline;
use crate::plan::{Factor, Opened, Plan, Scope};
use crate::runtime::Control;

/// A clique's factors, still as terms.
pub struct Loop {
    plan: Plan,
    clique: u32,
}

impl Loop {
    /// The clique without its terms.
    pub fn blank(plan: &Plan, clique: u32) -> Self {
        let inputs = plan.clique(clique).factors.iter().copied().filter(|factor| factor.term().is_none());
        Self { plan: plan.with_factors(&plan.terms, clique, inputs), clique }
    }

    pub fn times(&self, terms: &Terms, factors: &[Factor]) -> Self {
        let more = factors.iter().filter(|factor| factor.term().is_some());
        let all = self.plan.clique(self.clique).factors.iter().chain(more).copied();
        Self { plan: self.plan.with_factors(terms, self.clique, all), clique: self.clique }
    }
}

/// A potential that is ready to be solved at any value of its cut.
pub struct Cut<F: Mode> {
    pub axis: usize,
    scope: Scope,
    opened: Opened,
    outline: Outline,
    /// The functions of the cut, which become the first inputs, and the other inputs.
    own: Vec<Table<F>>,
    inputs: Vec<Message<F>>,
}

impl<F: Mode> Potential<F> {
    /// The same potential with cells in place of a loop.
    pub fn unlooped(self, control: &Control) -> Result<Self> {
        let Joint::Loop(joint) = &self.joint else { return Ok(self) };
        let (plan, local) = (&joint.plan, joint.plan.enumerated(joint.clique, control)?);
        let mut cells =
            Self::unit(plan, local.scope, false).times_factors(plan, &local.terms, &local.factors, control)?;
        cells.scalars.extend(self.scalars);
        cells.functions.iter_mut().zip(self.functions).for_each(|(own, more)| own.extend(more));
        Ok(cells)
    }

    /// A loop, cut at an axis or at the best one; `None` for any other potential, or if that cut does not pay.
    pub fn cut(&self, axis: Option<usize>, control: &Control) -> Result<Option<Cut<F>>> {
        let Joint::Loop(joint) = &self.joint else { return Ok(None) };
        let Loop { plan, clique } = &**joint;
        let Some(forest) = plan.forest(*clique, axis) else { return Ok(None) };
        // The degree leaves room for a second moment.
        let (axis, mut projection, mut degree) =
            (forest.cut, Projection::new(&forest, &self.sides), plan.degree(*clique) + 2);
        let mut axis_degree = 0;
        for (own, tables) in self.functions.iter().enumerate() {
            let before = degree;
            for table in tables {
                let mut most = 0;
                for function in table.entries.iter() {
                    let (breaks, degree) = function.breaks(control)?;
                    breaks.iter().for_each(|(level, kind)| projection.add(&[(own, Rational::ONE)], &-level, *kind));
                    most = degree.max(most);
                }
                degree += most;
            }
            axis_degree = axis_degree.max(degree - before);
        }
        if !plan.add_planes(*clique, &mut projection, control)? {
            return Ok(None);
        }
        let most_ends = F::most_ends(self.sides.len());
        let Some(mut levels) = projection.levels(most_ends, control)? else { return Ok(None) };
        if most_ends.is_some() {
            levels.mark_peaks(degree, axis_degree + plan.axis_degree(*clique))?;
        }
        let outline = Outline { levels, degree, cost: self.sides.len() };
        if !F::can_afford(&outline, control) {
            return Ok(None);
        }
        let scope = |mask: u64, real: Option<Var>| Scope {
            reals: real.into_iter().collect(),
            booleans: bits::members(&self.scope.booleans, mask, 0).map(|member| member.0).collect(),
        };
        let own = self.functions[axis].to_vec();
        let (mut scopes, mut inputs): (Vec<_>, _) =
            (own.iter().map(|table| scope(table.mask, None)).collect(), Vec::new());
        for table in &self.scalars {
            scopes.push(scope(table.mask, None));
            inputs.push(Message::Scalars(table.entries.clone()));
        }
        for (other, tables) in self.functions.iter().enumerate().filter(|(other, _)| *other != axis) {
            scopes.extend(tables.iter().map(|table| scope(table.mask, Some(self.scope.reals[other]))));
            inputs.extend(tables.iter().map(|table| Message::Functions(table.entries.clone(), None)));
        }
        let opened = Opened::new(plan, *clique, self.scope.reals[axis], scopes, control)?;
        Ok(Some(Cut { axis, scope: self.scope.clone(), opened, outline, own, inputs }))
    }
}

impl<F: Mode> Cut<F> {
    /// The engine at a value of the cut, and an assignment of the bits in `kept`.
    pub fn engine(&self, level: &Rational, kept: u64, assignment: u64, control: &Control) -> Result<Engine<F>> {
        let plan = self.opened.at(Some(level), bits::members(&self.scope.booleans, kept, assignment), control)?;
        let values = self.own.iter().map(|table| {
            table
                .entries
                .iter()
                .map(|function| function.at_node(level, control))
                .collect::<Result<_>>()
                .map(Message::Scalars)
        });
        Ok(Engine::new(Arc::new(plan), values.chain(self.inputs.iter().cloned().map(Ok)).collect::<Result<_>>()?))
    }

    fn mass(&self, level: &Rational, kept: u64, assignment: u64, control: &Control) -> Result<F::Scalar> {
        let control = &control.aside();
        self.engine(level, kept, assignment, control)?.z(control).cloned()
    }

    /// For each assignment of the bits in `kept`, the function of the cut that is left when all else is summed out.
    pub fn functions(&self, kept: u64, control: &Control) -> Result<Vec<F>> {
        let function =
            |assignment| F::from_nodes(&self.outline, |level| self.mass(level, kept, assignment, control), control);
        let functions = bits::assignments(kept).map(function).collect::<Result<Vec<F>>>()?;
        self.prove_zeros(functions.iter().map(F::is_zero), kept, control).map(|()| functions)
    }

    /// For each assignment of the bits in `kept`, the integral of all else.
    pub fn integrals(&self, kept: u64, control: &Control) -> Result<Vec<F::Scalar>> {
        let masses = |level: &Rational| {
            bits::assignments(kept).map(|assignment| self.mass(level, kept, assignment, control)).collect()
        };
        let integrals = F::integrals_from_nodes(&self.outline, masses, control)?;
        self.prove_zeros(integrals.iter().map(Scalar::is_zero), kept, control).map(|()| integrals)
    }

    /// The integral of the whole, and then the first and second moment of each of some axes about its centre.
    pub fn moments(&self, centres: &[(usize, Rational)], control: &Control) -> Result<Vec<F::Scalar>> {
        let moments = |level: &Rational| {
            let control = &control.aside();
            let engine = self.engine(level, 0, 0, control)?;
            let mut values = vec![engine.z(control)?.clone()];
            for (axis, centre) in centres {
                if *axis == self.axis || values[0].is_zero() {
                    let distance = F::Scalar::from_rational(&(level - centre));
                    values.extend([values[0].times(&distance), values[0].times(&distance).times(&distance)]);
                    continue;
                }
                let real = self.scope.reals[*axis];
                let (belief, side) = (engine.belief(real, control)?, engine.plan.tree.bounds(real));
                let reach = (&side.high - centre).to_wide().abs().max((&side.low - centre).to_wide().abs());
                let moments = F::moments(belief.functions[0][0].at(0), None, centre, &[1, 2], control)?;
                for (moment, magnitude) in moments.into_iter().zip([reach, reach * reach]) {
                    values.push(engine.settle(moment, &engine.edges_for(real), magnitude, control)?);
                }
            }
            Ok(values)
        };
        let integrals = F::integrals_from_nodes(&self.outline, moments, control)?;
        self.prove_zeros([integrals[0].is_zero()].into_iter(), 0, control).map(|()| integrals)
    }

    /// Fails if the result for an assignment is 0 at all nodes, although a cell may lie between them.
    ///
    /// None can if each end of a cell has nodes beside it, or if the model is empty even without the factors of the cut.
    fn prove_zeros(&self, zeros: impl Iterator<Item = bool>, kept: u64, control: &Control) -> Result<()> {
        let unproved =
            bits::assignments(kept).zip(zeros).filter(|&(_, is_zero)| is_zero && !self.outline.levels.has_all_ends);
        for (assignment, _) in unproved {
            let plan = self.opened.at(None, bits::members(&self.scope.booleans, kept, assignment), control)?;
            let presence = |function: &F| F::Scalar::from_rational(&i64::from(!function.is_zero()).into());
            let own = self.own.iter().map(|table| Message::Scalars(table.entries.iter().map(presence).collect()));
            if !Engine::new(Arc::new(plan), own.chain(self.inputs.iter().cloned()).collect()).z(control)?.is_zero() {
                fail!(Inaccurate, "the integral around a loop of reals is 0, or too narrow to find");
            }
        }
        Ok(())
    }
}
