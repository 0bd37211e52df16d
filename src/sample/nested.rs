//! Draws the variables of a clique that is planned further as it is solved.

use super::choice::Choice;
use super::grid::GridSampler;
use super::section::Section;
use super::step::{Step, Values, assignment_of, no_mass};
use crate::arithmetic::{Rational, Wide};
use crate::error::Result;
use crate::factor::bits;
use crate::model::Var;
use crate::piecewise::float::Function;
use crate::plan::{Route, Scope};
use crate::runtime::Control;
use crate::solve::{Engine, Held, Joint, Outcome, Potential, Prepared, Purpose};

/// A plan within the clique, ready to be drawn from.
struct Inner {
    engine: Engine<Function>,
    steps: Vec<Step>,
}

enum Method {
    /// The cut is drawn first, from its marginal for each assignment of the known Booleans, unless it is the known real.
    Cut(Box<Held<Function>>, Vec<Function>),
    Grid(GridSampler),
    /// For each assignment of the known Booleans, the cases that have mass.
    Cases(Vec<Vec<(Wide, Inner)>>),
}

pub struct Nested {
    scope: Scope,
    method: Method,
}

impl Inner {
    fn new(engine: Engine<Function>, control: &Control) -> Result<Self> {
        let steps = (0..engine.plan.clique_count()).map(|clique| Step::new(&engine, clique, control));
        Ok(Self { steps: steps.filter_map(Result::transpose).collect::<Result<_>>()?, engine })
    }

    fn draw(&self, values: &mut Values, uniform: &mut impl FnMut() -> f64, control: &Control) -> Result<()> {
        self.steps.iter().try_for_each(|step| step.draw(&self.engine, values, uniform, control))
    }
}

impl Nested {
    /// `None` if polytopes are the better way.
    pub fn new(potential: &Potential<Function>, known: &Scope, control: &Control) -> Result<Option<Self>> {
        let Joint::Loop(joint) = &potential.joint else { return Ok(None) };
        let kept = bits::mask(&potential.scope.booleans, &known.booleans);
        let case = |engine: Engine<Function>, control: &Control| match engine.z_at(0, control)?.value {
            mass if mass > Wide::ZERO => Ok(Some((mass, Inner::new(engine, control)?))),
            _ => Ok(None),
        };
        let method = if let Some(axis) = potential.axis(known) {
            if joint.route() == Route::Cutset
                && let Outcome::Declined(_) = potential.conditioned(joint, Some(axis), control)?
            {
                return Ok(None);
            }
            Method::Cut(potential.held(joint, axis, control)?.into(), Vec::new())
        } else {
            match potential.prepared(kept, Purpose::Samples, control)? {
                Prepared::Grids(grids) => Method::Grid(GridSampler::new(grids, control)?),
                Prepared::Cut(conditioned) => {
                    let first = conditioned.functions(kept, control)?;
                    Method::Cut(conditioned.held.into(), first)
                }
                Prepared::Cases(split) => {
                    let cases =
                        |assignment| Ok(split.map([kept, assignment], control, case)?.into_iter().flatten().collect());
                    Method::Cases(bits::assignments(kept).map(cases).collect::<Result<_>>()?)
                }
                Prepared::Nested(_) | Prepared::Cells => return Ok(None),
            }
        };
        Ok(Some(Self { scope: potential.scope.clone(), method }))
    }

    /// Whether it draws a Boolean of the clique, or is given it.
    pub fn holds(&self, boolean: Var) -> bool {
        if let Method::Grid(sampler) = &self.method { sampler.holds(boolean) } else { true }
    }

    pub fn draw(
        &self,
        known: &Scope,
        values: &mut Values,
        uniform: &mut impl FnMut() -> f64,
        control: &Control,
    ) -> Result<()> {
        let kept = bits::mask(&self.scope.booleans, &known.booleans);
        let (given, control) = (assignment_of(&self.scope.booleans, values), &control.aside());
        match &self.method {
            Method::Cut(held, first) => {
                let place = self.scope.reals[held.axis].index();
                if let Some(first) = first.get(bits::index(given, kept)) {
                    values[place] = Section::new(first, None, control)?.draw(uniform)?;
                }
                let engine = held.engine(&Rational::from_f64(values[place])?, kept, given, control)?;
                Inner::new(engine, control)?.draw(values, uniform, control)
            }
            Method::Grid(sampler) => sampler.draw(known, values, uniform, control),
            Method::Cases(cases) => {
                let cases = &cases[bits::index(given, kept)];
                let case = Choice::once(cases.iter().map(|case| case.0), uniform()).ok_or_else(no_mass)?;
                cases[case].1.draw(values, uniform, control)
            }
        }
    }
}
