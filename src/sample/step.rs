//! Draws the variables of one clique, given those that it shares with its parent.
//!
//! The clique's factors times its children's messages are the conditional distribution, so nothing is rejected but
//! proposals within one piece. Booleans come first, by the mass of each assignment, and then the reals.

use crate::piecewise::Scalar;
use crate::piecewise::float::Estimate;
use crate::plan::Route;
use std::sync::Arc;

use smallvec::SmallVec;

use super::choice::Choice;
use super::conditional::{Conditional, Sections};
use super::nested::Nested;
use super::polytope::PolytopeSampler;
use super::rejection::Proposals;
use super::section::Section;
use crate::arithmetic::{Rational, Wide};
use crate::error::{Error, ErrorKind, Result};
use crate::factor::{Circuit, bits};
use crate::model::{Id, Terms, Var};
use crate::piecewise::Piecewise;
use crate::piecewise::float::{Function, Point};
use crate::plan::{Edge, Factor, Scope};
use crate::rewrite;
use crate::runtime::Control;
use crate::solve::{Engine, Joint, Message, Potential, Table};

/// The values of variables by their numbers, with Booleans as 0 and 1.
pub type Values = [f64];

pub fn no_mass() -> Error {
    Error::new(
        ErrorKind::Inaccurate,
        "a sample was rounded to a point outside the support; shift or scale the variables",
    )
}

/// How to draw the variables of one clique.
pub struct Step {
    clique: u32,
    /// The variables that are drawn before.
    known: Scope,
    /// The Booleans that are summed out of the potential, and drawn last.
    summed: Vec<Var>,
    method: Method,
}

enum Method {
    /// At most two reals.
    Planar(Box<Planar>),
    Polytopes(Polytopes),
    /// Polytopes that are cut anew for each value of the known real.
    Sliced,
    Nested(Box<Nested>),
}

struct Planar {
    potential: Potential<Function>,
    /// The axis that is drawn last, if any is.
    last: Option<usize>,
    sections: Option<Table<Sections>>,
    /// For each assignment, the marginal of the other axis, if that is drawn too.
    first: Vec<Function>,
}

struct Polytopes {
    scope: Scope,
    /// For each assignment that has any, its mass and its sampler.
    choices: Vec<Option<(Wide, PolytopeSampler)>>,
}

pub fn assignment_of(booleans: &[Var], values: &Values) -> u64 {
    booleans.iter().enumerate().fold(0, |bits, (bit, boolean)| bits | u64::from(values[boolean.index()] == 1.0) << bit)
}

fn assign(booleans: &[Var], assignment: u64, values: &mut Values) {
    booleans.iter().enumerate().for_each(|(bit, boolean)| values[boolean.index()] = (assignment >> bit & 1) as f64);
}

/// The assignments of some Booleans that agree with the values of the known ones.
fn options(booleans: &[Var], known: &Scope, values: &Values) -> impl Iterator<Item = u64> + use<> {
    let fixed = bits::mask(booleans, &known.booleans);
    let given = assignment_of(booleans, values) & fixed;
    bits::assignments(bits::all(booleans.len()) & !fixed).map(move |free| free | given)
}

/// Draws a scope's unknown Booleans by the mass of each assignment, and returns that with what came with its mass.
fn choose_assignment<T>(
    booleans: &[Var],
    known: &Scope,
    values: &mut Values,
    share: f64,
    mut mass: impl FnMut(u64, &Values) -> Result<(Wide, T)>,
) -> Result<(u64, T)> {
    let options = options(booleans, known, values).map(|assignment| Ok((assignment, mass(assignment, values)?)));
    let mut options: SmallVec<[_; 1]> = options.collect::<Result<_>>()?;
    let (assignment, (_, extra)) =
        options.swap_remove(Choice::once(options.iter().map(|option| option.1.0), share).ok_or_else(no_mass)?);
    assign(booleans, assignment, values);
    Ok((assignment, extra))
}

impl Planar {
    fn new(potential: Potential<Function>, known: &Scope, control: &Control) -> Result<Self> {
        let mut potential = potential.collapsed(1, control)?;
        let (count, fixed) = (potential.sides.len(), potential.axis(known));
        let last = (0..count).find(|&axis| Some(axis) != fixed);
        if let Some(axis) = last.filter(|&axis| potential.functions[axis].is_empty()) {
            let indicator = Table { mask: 0, entries: [Function::indicator(&potential.sides[axis], control)?].into() };
            potential.functions[axis].push(indicator);
        }
        let sections = match (&potential.joint, last) {
            (Joint::Polygons(cells), Some(sender)) => Some(Table::new(cells.mask, control, |assignment| {
                Sections::new(cells.at(assignment), sender, control)
            })?),
            _ => None,
        };
        let all = bits::all(potential.scope.booleans.len());
        let first =
            if count == 2 && fixed.is_none() { potential.clone().onto_axis(all, 1, control)? } else { Vec::new() };
        Ok(Self { potential, last, sections, first })
    }

    fn section<'a>(
        &'a self,
        axis: usize,
        assignment: u64,
        values: &Values,
        control: &'a Control,
    ) -> Result<Conditional<'a>> {
        let function = self.potential.functions[axis][0].at(assignment);
        match &self.sections {
            Some(sections) => {
                sections.at(assignment).at(function, values[self.potential.scope.reals[1 - axis].index()], control)
            }
            None => Section::new(function, None, control).map(Conditional::Section),
        }
    }

    /// The factors that the last real does not enter.
    fn coefficient(&self, known: &Scope, assignment: u64, values: &Values) -> Result<Wide> {
        let Potential { functions, scalars, .. } = &self.potential;
        let mut mass = scalars.iter().fold(Wide::ONE, |mass, table| mass * table.at(assignment).value);
        // A function of the known real matters only if it differs between assignments.
        for table in
            self.potential.axis(known).iter().flat_map(|&axis| &functions[axis]).filter(|table| table.mask != 0)
        {
            mass = mass * table.at(assignment).value_at(values[known.reals[0].index()])?.value;
        }
        Ok(mass)
    }

    /// Proposals for the Booleans and the last real, if the other real is known and the weights are polynomials.
    fn proposals(&self, known: &Scope, values: &Values, control: &Control) -> Result<Option<Proposals<'_>>> {
        let (Some(sections), Some(last), [real], None) =
            (&self.sections, self.last, &known.reals[..], &self.potential.diagonal)
        else {
            return Ok(None);
        };
        let (mut proposals, at) = (Proposals::default(), Point::from_f64(values[real.index()]));
        for assignment in options(&self.potential.scope.booleans, known, values) {
            control.tick()?;
            let Sections::Polynomial(trapezoids) = sections.at(assignment) else { return Ok(None) };
            let (scale, function) =
                (self.coefficient(known, assignment, values)?, self.potential.functions[last][0].at(assignment));
            if scale > Wide::ZERO && !proposals.add((assignment, scale), function, trapezoids, &at, control)? {
                return Ok(None);
            }
        }
        Ok(Some(proposals))
    }

    fn draw(
        &self,
        known: &Scope,
        values: &mut Values,
        uniform: &mut impl FnMut() -> f64,
        control: &Control,
    ) -> Result<()> {
        let Potential { scope, functions, .. } = &self.potential;
        if let Some((last, proposals)) = self.last.zip(self.proposals(known, values, control)?)
            && let Some((assignment, value)) = proposals.draw(uniform)
        {
            assign(&scope.booleans, assignment, values);
            values[scope.reals[last].index()] = value;
            return Ok(());
        }
        let (assignment, mut section) =
            choose_assignment(&scope.booleans, known, values, uniform(), |assignment, values| {
                control.tick()?;
                if let Some(first) = self.first.get(assignment as usize) {
                    return Section::new(first, None, control)
                        .map(|section| (section.mass(), Some(Conditional::Section(section))));
                }
                let mass = self.coefficient(known, assignment, values)?;
                if let (Some(diagonal), Some(last)) = (self.potential.diagonal_at(assignment), self.last) {
                    let at = |function: &Function| Ok(function.value_at(values[known.reals[0].index()])?.value);
                    return Ok((mass * at(diagonal)? * at(functions[last][0].at(assignment))?, None));
                }
                let section = self
                    .last
                    .filter(|_| !mass.is_zero())
                    .map(|axis| self.section(axis, assignment, values, control))
                    .transpose()?;
                Ok((section.as_ref().map_or(mass, |section| mass * section.mass()), section))
            })?;
        let Some(last) = self.last else { return Ok(()) };
        if let Some(first) = section.as_mut().filter(|_| !self.first.is_empty()) {
            values[scope.reals[1].index()] = first.draw(uniform)?;
            section = None;
        }
        values[scope.reals[last].index()] = match section {
            _ if self.potential.diagonal_at(assignment).is_some() => values[scope.reals[1 - last].index()],
            Some(section) => section.draw(uniform)?,
            None => self.section(last, assignment, values, control)?.draw(uniform)?,
        };
        Ok(())
    }
}

impl Polytopes {
    fn new(potential: Potential<Function>, control: &Control) -> Result<Self> {
        let (count, potential) = (potential.scope.booleans.len(), potential.collapsed(1, control)?);
        let Joint::Polytopes(cells) = &potential.joint else { unreachable!("a large clique has polytopes") };
        let masses = match count {
            0 => vec![Wide::ONE],
            _ => potential.clone().onto_booleans(bits::all(count), control)?.iter().map(|mass| mass.value).collect(),
        };
        let choice = |(mass, assignment): (Wide, u64)| {
            let is_possible = mass > Wide::ZERO && !cells.at(assignment).is_empty();
            is_possible
                .then(|| {
                    Ok((
                        mass,
                        PolytopeSampler::new(cells.at(assignment), &potential.axis_functions(assignment), control)?,
                    ))
                })
                .transpose()
        };
        Ok(Self { choices: masses.into_iter().zip(0..).map(choice).collect::<Result<_>>()?, scope: potential.scope })
    }

    fn draw(
        &self,
        known: &Scope,
        values: &mut Values,
        uniform: &mut impl FnMut() -> f64,
        control: &Control,
    ) -> Result<()> {
        let (_, sampler) = choose_assignment(&self.scope.booleans, known, values, uniform(), |assignment, _| {
            Ok(self.choices[assignment as usize]
                .as_ref()
                .map_or((Wide::ZERO, None), |(mass, sampler)| (*mass, Some(sampler))))
        })?;
        let point = sampler.ok_or_else(no_mass)?.draw(uniform, control)?;
        self.scope.reals.iter().zip(point).for_each(|(real, value)| values[real.index()] = value);
        Ok(())
    }
}

/// Some factors with the drawn values of some variables put in.
fn with_values(
    terms: &mut Terms,
    factors: &[Id],
    drawn: impl Iterator<Item = Var>,
    values: &Values,
    control: &Control,
) -> Result<Vec<Id>> {
    let mut images = Vec::new();
    for variable in drawn {
        let value = values[variable.index()];
        images.push((
            variable,
            if terms.is_real(variable) {
                terms.constant(&Rational::from_f64(value)?)?
            } else {
                Terms::truth(value == 1.0)
            },
        ));
    }
    terms.substitute(factors, |variable| images.iter().find(|image| image.0 == variable).map(|image| image.1), control)
}

impl Step {
    /// The step for a clique, unless its parent holds all its variables.
    pub fn new(engine: &Engine<Function>, clique: u32, control: &Control) -> Result<Option<Self>> {
        let (plan, scope) = (&engine.plan, &engine.plan.clique(clique).scope);
        let known = if clique == 0 { Scope::default() } else { plan.separator(Edge::upward(clique)) };
        if known == *scope {
            return Ok(None);
        }
        let potential = || engine.gathered(clique, Some(Edge::downward(clique)), control);
        if plan.clique(clique).route.keeps_terms()
            && let Some(method) = Nested::new(&potential()?, &known, control)?
        {
            let summed = scope.booleans.iter().copied().filter(|&boolean| !method.holds(boolean)).collect();
            return Ok(Some(Self { clique, known, summed, method: Method::Nested(method.into()) }));
        }
        let method = match scope.reals.len() {
            0..=2 => Method::Planar(Box::new(Planar::new(potential()?, &known, control)?)),
            _ if known.reals.is_empty() => Method::Polytopes(Polytopes::new(potential()?.unlooped(control)?, control)?),
            _ => Method::Sliced,
        };
        Ok(Some(Self { clique, known, summed: plan.summed_booleans(clique), method }))
    }

    /// About how much memory the step takes.
    pub fn bytes(&self) -> usize {
        let Method::Planar(planar) = &self.method else { return size_of::<Self>() };
        let functions =
            planar.potential.functions.iter().flatten().flat_map(|table| table.entries.iter()).chain(&planar.first);
        4 * size_of::<Planar>() + functions.map(Function::bytes).sum::<usize>()
    }

    pub fn draw(
        &self,
        engine: &Engine<Function>,
        values: &mut Values,
        uniform: &mut impl FnMut() -> f64,
        control: &Control,
    ) -> Result<()> {
        match &self.method {
            Method::Planar(planar) => planar.draw(&self.known, values, uniform, control)?,
            Method::Polytopes(polytopes) => polytopes.draw(&self.known, values, uniform, control)?,
            Method::Nested(method) => method.draw(&self.known, values, uniform, control)?,
            Method::Sliced => Polytopes::new(self.slice(engine, values, control)?, control)?.draw(
                &self.known,
                values,
                uniform,
                control,
            )?,
        }
        self.draw_summed(engine, values, uniform, control)
    }

    /// The clique's potential at the value of the known real.
    fn slice(&self, engine: &Engine<Function>, values: &Values, control: &Control) -> Result<Potential<Function>> {
        let (plan, real) = (&engine.plan, self.known.reals[0]);
        let local = plan.enumerated(self.clique, control)?;
        let (mut terms, factors) =
            (local.terms.into_owned(), local.factors.iter().filter_map(Factor::term).collect::<Vec<_>>());
        let factors = with_values(&mut terms, &factors, [real].into_iter(), values, control)?;
        let factors: Vec<Factor> = factors.into_iter().map(|factor| Factor::of(&terms, factor)).collect();
        let mut scope = local.scope;
        scope.reals.retain(|other| *other != real);
        let mut potential =
            Potential::routed(plan, Route::Polytopes, scope).times_factors(plan, &terms, &factors, control)?;
        for edge in plan.children(self.clique).map(Edge::upward) {
            let separator = plan.separator(edge);
            let message = match engine.message(edge, control)? {
                Message::Functions(functions, _) if separator.contains(real) => Message::Scalars(
                    functions
                        .iter()
                        .map(|function| function.value_at(values[real.index()]))
                        .collect::<Result<Arc<[_]>>>()?,
                ),
                message => message,
            };
            potential.absorb(&separator, message);
        }
        Ok(potential)
    }

    /// Draws the summed Booleans one by one, each with the later ones summed out.
    fn draw_summed(
        &self,
        engine: &Engine<Function>,
        values: &mut Values,
        uniform: &mut impl FnMut() -> f64,
        control: &Control,
    ) -> Result<()> {
        if self.summed.is_empty() {
            return Ok(());
        }
        let (plan, clique, mut terms) = (&engine.plan, engine.plan.clique(self.clique), engine.plan.terms.clone());
        let factors: Vec<Id> = clique.factors.iter().filter_map(Factor::term).collect();
        let drawn = clique.scope.variables().filter(|variable| !self.summed.contains(variable));
        let mut factors = with_values(&mut terms, &factors, drawn, values, control)?;
        for (place, &boolean) in self.summed.iter().enumerate() {
            let (rest, booleans) =
                (rewrite::sum_out(&mut terms, &factors, &self.summed[place + 1..], control)?, [boolean]);
            let circuit = Circuit::<Rational>::new(&[rest], plan.context(&terms, &[], &booleans), control)?;
            choose_assignment(&booleans, &Scope::default(), values, uniform(), |assignment, _| {
                Ok((Estimate::from_weight(&circuit.constant(assignment, control)?)?.value, ()))
            })?;
            factors = with_values(&mut terms, &factors, booleans.into_iter(), values, control)?;
        }
        Ok(())
    }
}
