//! Cutset conditioning. Each value of one real of a loop, its cut, leaves a tree. That tree is planned once, and the
//! messages that do not depend on the cut are shared by all its values.

use crate::kernel::Centre;

use super::{Engine, Joint, Message, Mode, Outcome, Potential, Table};
use crate::arithmetic::Rational;
use crate::error::{Result, fail};
use crate::factor::bits;
use crate::geometry::levels::Projection;
use crate::kernel::cutset::Prediction;
use crate::model::Terms;
use crate::piecewise::Scalar;
use crate::plan::{Factor, Opened, Plan, Route, Scope};
use crate::runtime::Control;

/// A clique's factors, still as terms.
pub struct Loop {
    pub(super) plan: Plan,
    pub(super) clique: u32,
}

impl Loop {
    /// The clique without its terms.
    pub fn blank(plan: &Plan, clique: u32) -> Self {
        let inputs = plan.clique(clique).factors.iter().copied().filter(|factor| factor.term().is_none());
        Self { plan: plan.with_factors(&plan.terms, clique, inputs), clique }
    }

    pub fn route(&self) -> Route {
        self.plan.clique(self.clique).route
    }

    pub fn times(&self, terms: &Terms, factors: &[Factor]) -> Self {
        let more = factors.iter().filter(|factor| factor.term().is_some());
        let all = self.plan.clique(self.clique).factors.iter().chain(more).copied();
        Self { plan: self.plan.with_factors(terms, self.clique, all), clique: self.clique }
    }
}

/// A potential that is ready to be solved at any value of its cut.
pub struct Held<F: Mode> {
    pub axis: usize,
    scope: Scope,
    opened: Opened,
    /// The engine without the factors of the cut.
    engine: Engine<F>,
    /// The functions of the cut, whose values are the engine's first inputs.
    own: Vec<Table<F>>,
}

/// The same, with what is known of its result as a function of the cut.
pub struct Conditioned<F: Mode> {
    pub held: Held<F>,
    prediction: Prediction,
}

impl<F: Mode> Potential<F> {
    /// The same potential with cells in place of a loop.
    pub fn unlooped(self, control: &Control) -> Result<Self> {
        let Joint::Loop(joint) = &self.joint else { return Ok(self) };
        let (plan, local) = (&joint.plan, joint.plan.enumerated(joint.clique, control)?);
        let mut cells = Self::unit(plan, local.scope).times_factors(plan, &local.terms, &local.factors, control)?;
        cells.scalars.extend(self.scalars);
        cells.functions.iter_mut().zip(self.functions).for_each(|(own, more)| own.extend(more));
        Ok(cells)
    }

    /// Its loop, cut at an axis or at the best one, if that pays.
    pub fn conditioned(&self, joint: &Loop, axis: Option<usize>, control: &Control) -> Result<Outcome<Conditioned<F>>> {
        let Loop { plan, clique } = joint;
        let Some(forest) = plan.forest(*clique, axis) else {
            return Ok(Outcome::declined("a cut at one real leaves a loop"));
        };
        let too_many = || Ok(Outcome::declined("a loop of reals has too many breakpoints"));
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
            return too_many();
        }
        let most_ends = F::most_ends(self.sides.len());
        let Some(mut levels) = projection.levels(most_ends, control)? else { return too_many() };
        if most_ends.is_some() {
            levels.mark_peaks(degree, axis_degree + plan.axis_degree(*clique))?;
        }
        let prediction = Prediction { levels, degree, cost: self.sides.len() };
        if !F::can_afford(&prediction, control) {
            return too_many();
        }
        Ok(Outcome::Done(Conditioned { held: self.held(joint, axis, control)?, prediction }))
    }

    /// Its numbers and functions as messages, but for those of one axis.
    pub(super) fn as_inputs(&self, except: Option<usize>) -> impl Iterator<Item = (Scope, Message<F>)> {
        let scalars =
            self.scalars.iter().map(|table| (self.part(table.mask, None), Message::Scalars(table.entries.clone())));
        let axes = self.functions.iter().enumerate().filter(move |(axis, _)| Some(*axis) != except);
        let tables = axes.flat_map(|(axis, tables)| tables.iter().map(move |table| (axis, table)));
        scalars.chain(
            tables.map(|(axis, table)| {
                (self.part(table.mask, Some(axis)), Message::Functions(table.entries.clone(), None))
            }),
        )
    }

    fn part(&self, mask: u64, axis: Option<usize>) -> Scope {
        Scope {
            reals: axis.into_iter().map(|axis| self.scope.reals[axis]).collect(),
            booleans: bits::members(&self.scope.booleans, mask, 0).map(|member| member.0).collect(),
        }
    }

    /// Its loop, cut at any axis.
    pub fn held(&self, Loop { plan, clique }: &Loop, axis: usize, control: &Control) -> Result<Held<F>> {
        let own = self.functions[axis].to_vec();
        let presence = |function: &F| F::Scalar::from_rational(&i64::from(!function.is_zero()).into());
        let first = own
            .iter()
            .map(|table| (self.part(table.mask, None), Message::Scalars(table.entries.iter().map(presence).collect())));
        let (scopes, inputs) = first.chain(self.as_inputs(Some(axis))).unzip();
        let opened = Opened::new(plan, *clique, self.scope.reals[axis], scopes, own.len(), control)?;
        let engine = Engine::new(opened.plan.clone(), inputs);
        Ok(Held { axis, scope: self.scope.clone(), opened, engine, own })
    }
}

impl<F: Mode> Held<F> {
    /// The engine at a value of the cut, and an assignment of the bits in `kept`.
    pub fn engine(&self, level: &Rational, kept: u64, assignment: u64, control: &Control) -> Result<Engine<F>> {
        let derived = self.opened.at(Some(level), bits::members(&self.scope.booleans, kept, assignment), control)?;
        let values = self.own.iter().map(|table| {
            table
                .entries
                .iter()
                .map(|function| function.at_node(level, control))
                .collect::<Result<_>>()
                .map(Message::Scalars)
        });
        Ok(self.engine.derive(derived).with_first_inputs(values.collect::<Result<_>>()?))
    }
}

impl<F: Mode> Conditioned<F> {
    /// For each assignment of the bits in `kept`, the function of the cut that is left when all else is summed out.
    pub fn functions(&self, kept: u64, control: &Control) -> Result<Vec<F>> {
        let function = |assignment| {
            let mass = |level: &Rational| Ok(self.moments_at(level, kept, assignment, &[], control)?.remove(0));
            F::from_nodes(&self.prediction, mass, control)
        };
        let functions = bits::assignments(kept).map(function).collect::<Result<Vec<F>>>()?;
        self.prove_zeros(functions.iter().map(F::is_zero), kept, control).map(|()| functions)
    }

    /// For each assignment of the bits in `kept`, the integral of all else and then two moments about each centre.
    pub fn moments(&self, kept: u64, centres: &[Centre], control: &Control) -> Result<Vec<F::Scalar>> {
        let moments = |level: &Rational| {
            let rows =
                bits::assignments(kept).map(|assignment| self.moments_at(level, kept, assignment, centres, control));
            Ok(rows.collect::<Result<Vec<_>>>()?.concat())
        };
        let integrals = F::integrals_from_nodes(&self.prediction, moments, control)?;
        let zeros = integrals.iter().step_by(1 + 2 * centres.len()).map(Scalar::is_zero);
        self.prove_zeros(zeros, kept, control).map(|()| integrals)
    }

    /// The same at one value of the cut, and for one assignment.
    fn moments_at(
        &self,
        level: &Rational,
        kept: u64,
        assignment: u64,
        centres: &[Centre],
        control: &Control,
    ) -> Result<Vec<F::Scalar>> {
        let control = &control.aside();
        let engine = self.held.engine(level, kept, assignment, control)?;
        let mass = engine.z(control)?;
        let mut values = vec![mass.clone()];
        for (axis, centre) in centres {
            if *axis == self.held.axis || mass.is_zero() {
                let distance = F::Scalar::from_rational(&(level - centre));
                values.extend([mass.times(&distance), mass.times(&distance).times(&distance)]);
                continue;
            }
            let real = self.held.scope.reals[*axis];
            let side = engine.plan.bounds(real);
            let reach = (&side.high - centre).to_wide().abs().max((&side.low - centre).to_wide().abs());
            let moments =
                F::moments(engine.belief(real, control)?.functions[0][0].at(0), None, centre, &[1, 2], control)?;
            for (moment, magnitude) in moments.into_iter().zip([reach, reach * reach]) {
                values.push(engine.with_propagated_error(moment, &engine.edges_for(real), magnitude, control)?);
            }
        }
        Ok(values)
    }

    /// Fails if the result for an assignment is 0 at all nodes, although a cell may lie between them.
    ///
    /// None can if each end of a cell has nodes beside it, or if the model is empty even without the factors of the cut.
    fn prove_zeros(&self, zeros: impl Iterator<Item = bool>, kept: u64, control: &Control) -> Result<()> {
        let unproved =
            bits::assignments(kept).zip(zeros).filter(|&(_, is_zero)| is_zero && !self.prediction.levels.has_all_ends);
        for (assignment, _) in unproved {
            let derived =
                self.held.opened.at(None, bits::members(&self.held.scope.booleans, kept, assignment), control)?;
            if !self.held.engine.derive(derived).z(control)?.is_zero() {
                fail!(Inaccurate, "the integral around a loop of reals is 0, or too narrow to find");
            }
        }
        Ok(())
    }
}
