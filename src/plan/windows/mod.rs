//! Windows: finite stand-ins for the ends of reals that have no bounds, so that geometry never meets infinity.
//!
//! A window is no constraint. It holds all that the factors let rise above a depth that grows with the precision
//! (`envelope`), and all the places that the model's linear terms single out (`features`). It is deeper by what the
//! factors may gain outside (`gain`). Beyond it lies a *rim*. The solver integrates the rim too, and takes its mass as the
//! measure of what lies outside.

mod envelope;
mod features;
mod gain;

use super::bounds;
use std::collections::VecDeque;
use std::sync::Arc;

use super::support::Span;
use super::tree::slot;
use super::{Factor, Plan, Tree};
use crate::arithmetic::{Rational, Wide};
use crate::error::{Result, fail};
use crate::geometry::Interval;
use crate::model::{Id, Range, Ranger, Var};
use crate::runtime::Control;
use envelope::{Envelope, FARTHEST};
use features::Hull;

/// The width of a rim, as a share of its distance from the window's centre.
const RIM: f64 = 1.0 / 7.0;

/// A real that lacks a bound.
#[derive(Clone)]
pub struct Window {
    pub real: Var,
    /// About where the mass lies.
    pub centre: Rational,
    /// The lower and the upper end, where it is open.
    pub ends: [Option<OpenEnd>; 2],
    /// What the real hands on to its neighbours, also to those of a later graft: the range in which they take it to lie,
    /// its features, and the depth of the fit.
    side: [f64; 2],
    hull: Hull,
    depth: f64,
}

#[derive(Clone)]
pub struct OpenEnd {
    pub rim: Interval<Rational>,
    /// The binary logarithm of how far the end was moved out, if no factor is known to fall towards it.
    pub stretch: Option<u32>,
}

/// How many powers of e below their peak the factors have fallen at the start of a rim, at the first precision. That
/// leaves 1e-15 of Z in the bound on what lies outside. Each precision goes four times as deep.
const DEPTH: f64 = 40.0;
/// How far ends are stretched at each precision, in bits.
const STRETCHES: [u32; 4] = [6, 14, 48, FARTHEST];

fn stretch(control: &Control) -> u32 {
    STRETCHES[control.refinement().precision.min(STRETCHES.len() - 1)]
}

/// A number that is short in binary, and within a millionth of `scale` from `value`.
fn short(value: f64, scale: f64) -> Result<Rational> {
    let unit = Wide::two_to(Wide::from(scale).exponent().max(-900) - 20);
    Rational::from_f64((value / unit).round() * unit)
}

impl Plan {
    pub fn has_windows(&self) -> bool {
        !self.tree.windows.is_empty() || !self.grafts.windows.is_empty()
    }

    pub fn windows(&self) -> impl Iterator<Item = &Window> {
        self.tree.windows.iter().chain(self.grafts.windows.values().map(Arc::as_ref))
    }

    pub fn window(&self, real: Var) -> Option<&Window> {
        let place = self.tree.windows.binary_search_by_key(&real, |window| window.real);
        place.ok().map(|place| &self.tree.windows[place]).or_else(|| self.grafts.windows.get(real.0).map(Arc::as_ref))
    }

    /// A value that is not far from a real's mass, and below all of it if it can be.
    pub fn origin(&self, real: Var) -> &Rational {
        let window = self.window(real).filter(|window| window.ends[0].is_some());
        window.map_or(&self.bounds(real).low, |window| &window.centre)
    }

    /// The same plan with windows for the precision of `control`.
    pub fn with_windows(&self, control: &Control) -> Result<Self> {
        let grafted = || self.grafts.variables.iter().map(|(variable, _)| Var(variable));
        let variables: Vec<Var> = self.tree.variables.iter().copied().chain(grafted()).collect();
        let span = |&variable: &Var| {
            let closed = |end: usize, bound: &Rational| {
                self.window(variable).is_none_or(|window| window.ends[end].is_none()).then(|| bound.clone())
            };
            Span { low: closed(0, &self.bounds(variable).low), high: closed(1, &self.bounds(variable).high) }
        };
        let spans = variables.iter().map(span).collect();
        // The grafts are fitted as a part of the tree.
        let cliques = (0..self.clique_count()).map(|clique| self.clique(clique).clone()).collect();
        let tree = Arc::new(Tree { cliques, variables, ..Tree::default() });
        let mut whole = Self { tree, grafts: Default::default(), ..self.clone() };
        control.hold(whole.tree.bytes())?;
        fit(&mut whole, spans, control)?;

        let mut plan = self.clone();
        let tree = Arc::make_mut(&mut plan.tree);
        tree.bounds = whole.tree.bounds[..tree.bounds.len()].to_vec();
        tree.windows = whole.tree.windows[..tree.windows.len()].to_vec();
        for variable in grafted() {
            let place = self.grafts.variables.get(variable.0).expect("is grafted");
            plan.grafts.place(variable, place.home, place.component, &whole);
        }
        Ok(plan)
    }
}

/// The reals, and the factors that hold each.
struct Fitter<'a> {
    plan: &'a Plan,
    /// Each with the places of its reals.
    factors: Vec<(Ranger, Vec<usize>)>,
    terms: Vec<Id>,
    holders: Vec<Vec<usize>>,
    /// For each variable, the range in which its neighbours take it to lie, once it has one.
    sides: Vec<Option<[f64; 2]>>,
    depth: f64,
}

impl<'a> Fitter<'a> {
    fn new(plan: &'a Plan, spans: &[Span], terms: &[Id], depth: f64, control: &Control) -> Result<Self> {
        let variables = &plan.tree.variables;
        let side = |(&real, span): (&Var, &Span)| match plan.window(real) {
            Some(given) => Some(given.side),
            None => Some([span.low.as_ref()?.to_f64(), span.high.as_ref()?.to_f64()]),
        };
        let mut this = Self {
            plan,
            factors: Vec::new(),
            terms: Vec::new(),
            holders: vec![Vec::new(); variables.len()],
            sides: variables.iter().zip(spans).map(side).collect(),
            depth,
        };
        for &term in terms {
            control.tick()?;
            let places: Vec<usize> = plan.terms.reals(&[term]).iter().map(|&real| slot(variables, real)).collect();
            if places.iter().any(|&place| this.sides[place].is_none()) {
                places.iter().for_each(|&place| this.holders[place].push(this.factors.len()));
                this.terms.push(term);
                this.factors.push((plan.ranger(&plan.terms, term), places));
            }
        }
        Ok(this)
    }

    /// Whether no neighbour of a real has a side yet.
    fn stands_alone(&self, place: usize) -> bool {
        let mut reals = self.holders[place].iter().flat_map(|&factor| &self.factors[factor].1);
        reals.all(|&other| other == place || self.sides[other].is_none())
    }

    /// The envelope of the product of those factors of a real whose other reals have sides.
    fn envelope(&mut self, place: usize, span: &Span, anchor: f64, control: &Control) -> Result<Envelope> {
        let is_ready =
            |&factor: &usize| self.factors[factor].1.iter().all(|&other| other == place || self.sides[other].is_some());
        let ready: Vec<usize> = self.holders[place].iter().copied().filter(is_ready).collect();
        let variables = &self.plan.tree.variables;
        // A constraint between this real and another narrows the other, which matters where a factor grows beyond it.
        let limit = |&factor: &usize| {
            let (form, holds) =
                bounds::asserted_form(&self.plan.terms, self.terms[factor]).filter(|pair| pair.0.width() == 2)?;
            let (other, own) = form.coefficients().find(|pair| pair.0 != variables[place])?;
            let [slope, offset] =
                [form.coefficient(variables[place]), form.constant()].map(|number| -(number / own).to_f64());
            Some((other, slope, offset, own.sign().is_gt() == holds))
        };
        let limits: Vec<(Var, f64, f64, bool)> = ready.iter().filter_map(limit).collect();
        let height = |own: [f64; 2]| {
            let side = |real: Var| {
                let other = slot(variables, real);
                let [mut low, mut high] = self.sides[other].filter(|_| other != place).unwrap_or(own);
                for &(_, slope, offset, is_upper) in limits.iter().filter(|limit| limit.0 == real) {
                    let [a, b] = own.map(|end| slope * end + offset);
                    if is_upper { high = high.min(a.max(b)).max(low) } else { low = low.max(a.min(b)).min(high) }
                }
                Range { low: low.into(), high: high.into() }
            };
            ready.iter().map(|&factor| self.factors[factor].0.range(side).magnitude().ln_abs()).sum()
        };
        let closed = [&span.low, &span.high].map(|end| end.as_ref().map(Rational::to_f64));
        Envelope::new(height, closed, anchor, self.depth, control)
    }
}

/// Fills in the bounds of a new tree, with a window for each real whose span is open.
///
/// A graft comes with the window of the real that it hangs on, and fails if that would have to grow.
pub(super) fn fit(plan: &mut Plan, spans: Vec<Span>, control: &Control) -> Result<()> {
    let terms: Vec<Id> = plan.tree.cliques.iter().flat_map(|clique| &clique.factors).filter_map(Factor::term).collect();
    let given = plan.tree.windows.first().cloned();
    let usual = DEPTH * f64::from(1 << (2 * control.refinement().precision));
    let depth = given.as_ref().map_or(usual, |given| given.depth);
    fit_to(depth, plan, &terms, spans.clone(), control)?;
    let gain = if plan.has_windows() { gain::beyond_windows(plan, &terms, &spans, control)? } else { 0.0 };
    match given {
        Some(given) if gain > 0.0 || gain::pulls_out(plan, &terms, &spans, &given, control)? => {
            fail!(Inaccurate, "the additions reach beyond a window")
        }
        None if gain > 0.0 => {
            Arc::get_mut(&mut plan.tree).expect("a new plan is not shared").windows.clear();
            fit_to(depth + gain, plan, &terms, spans, control)
        }
        _ => Ok(()),
    }
}

fn fit_to(depth: f64, plan: &mut Plan, terms: &[Id], spans: Vec<Span>, control: &Control) -> Result<()> {
    let variables = &plan.tree.variables;
    let hulls = features::hulls(plan, &spans, None, control)?;
    let mut fitter = Fitter::new(plan, &spans, terms, depth, control)?;
    let open: Vec<usize> = (0..variables.len())
        .filter(|&place| plan.terms.is_real(variables[place]) && fitter.sides[place].is_none())
        .collect();

    // Programs declare a real after those that it depends on. One that no factor confines yet waits for its neighbours.
    let mut envelopes: Vec<Option<Envelope>> = vec![None; variables.len()];
    let (mut pending, mut is_pending) = (VecDeque::from(open.clone()), vec![true; variables.len()]);
    let mut unconfined = open.iter().copied();
    loop {
        let (place, must) = match pending.pop_front() {
            Some(place) => (place, false),
            None => match unconfined.find(|&place| envelopes[place].is_none()) {
                Some(place) => (place, true),
                None => break,
            },
        };
        is_pending[place] = false;
        let mut envelope = fitter.envelope(place, &spans[place], hulls[place].middle(), control)?;
        if must {
            envelope.stretch(hulls[place].size().max(1.0) * Wide::two_to(stretch(control).into()));
        } else if envelope.is_unconfined.contains(&true) {
            continue;
        }
        // A real's own factors may hold only a part of a density, such as the scale of another. So where they alone have
        // placed it, its neighbours must reckon with its features too.
        let mut side = envelope.ends;
        if fitter.stands_alone(place) {
            let Envelope { spread, .. } = envelope;
            side[0] = if spans[place].low.is_none() { side[0].min(hulls[place].0[0] - spread) } else { side[0] };
            side[1] = if spans[place].high.is_none() { side[1].max(hulls[place].0[1] + spread) } else { side[1] };
        }
        fitter.sides[place] = Some(side);
        envelopes[place] = Some(envelope);
        for &other in fitter.holders[place].iter().flat_map(|&factor| &fitter.factors[factor].1) {
            if fitter.sides[other].is_none() && !std::mem::replace(&mut is_pending[other], true) {
                pending.push_back(other);
            }
        }
    }

    let (mut windows, mut spans) = (plan.tree.windows.clone(), spans);
    for Window { real, ends: [low, high], .. } in &windows {
        let span = &mut spans[slot(variables, *real)];
        span.low = span.low.take().or(low.as_ref().map(|end| end.rim.low.clone()));
        span.high = span.high.take().or(high.as_ref().map(|end| end.rim.high.clone()));
    }
    for place in open {
        control.tick()?;
        let Envelope { centre, ends, spread, is_unconfined } = envelopes[place].clone().expect("each has been fitted");
        let span = &mut spans[place];
        let mut open_end = |end: usize| {
            let bound = if end == 0 { &mut span.low } else { &mut span.high };
            if bound.is_some() {
                return Ok(None);
            }
            let direction = [-1.0, 1.0][end];
            let feature = direction * (hulls[place].0[end] - centre) + spread;
            let distance = (direction * (ends[end] - centre))
                .max(feature)
                .clamp(1e-13 * centre.abs() + 1e-280, Wide::two_to(FARTHEST.into()));
            let [inner, outer] = [1.0, 1.0 + RIM].map(|times| short(centre + direction * distance * times, distance));
            let (inner, outer) = (inner?, outer?);
            *bound = Some(outer.clone());
            let rim =
                if end == 0 { Interval { low: outer, high: inner } } else { Interval { low: inner, high: outer } };
            Ok(Some(OpenEnd { rim, stretch: is_unconfined[end].then(|| stretch(control)) }))
        };
        let ends = [open_end(0)?, open_end(1)?];
        let (side, hull) = (fitter.sides[place].expect("each has been fitted"), hulls[place]);
        windows.push(Window { real: variables[place], centre: short(centre, spread)?, ends, side, hull, depth });
    }
    let tree = Arc::get_mut(&mut plan.tree).expect("a new plan is not shared");
    tree.bounds = spans.into_iter().map(Span::or_unit).collect();
    tree.windows = windows;
    Ok(())
}
