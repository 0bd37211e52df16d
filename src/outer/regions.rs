//! Splits the space of the shared reals at their comparisons, so that the weight is smooth within each region.
//!
//! In a region each real lies between two limits that are linear in the earlier reals. So no jump or kink ever falls
//! between nodes. This is a cylindrical decomposition, found by Fourier-Motzkin elimination in exact arithmetic.

use super::weight::is_constraint;
use crate::arithmetic::Rational;
use crate::error::{Result, fail};
use crate::geometry::simplex::{Simplex, Verdict};
use crate::model::Map;
use crate::runtime::Control;
use crate::tape::{Expr, Form, Graph, Node};

const MOST_REGIONS: usize = 1024;

/// Each real, in the order in which they are placed, with its lower and upper limit.
pub type Limits = Vec<(Expr, [Option<Form>; 2])>;

pub struct Region {
    /// The value of each comparison.
    pub truths: Vec<(Expr, Expr)>,
    pub limits: Limits,
}

/// A convex part on which some comparisons are decided.
#[derive(Clone)]
struct Part {
    truths: Vec<(Expr, Expr)>,
    /// Forms that are all negative.
    sides: Vec<Form>,
    /// The comparisons that may still cut it, the next one last.
    open: Vec<Expr>,
}

/// Whether forms can all be negative.
fn has_room<'a>(sides: impl IntoIterator<Item = &'a Form>, control: &Control) -> Result<bool> {
    let (mut simplex, mut axes) = (Simplex::default(), Map::<Expr, usize>::default());
    for side in sides {
        let mut axis = |real: Expr| {
            let next = axes.len();
            *axes.entry(real).or_insert(next)
        };
        let multiples = Vec::from_iter(side.slopes.iter().map(|(real, slope)| (axis(*real), slope.clone())));
        match multiples.is_empty() {
            true if side.constant.sign().is_ge() => return Ok(false),
            true => {}
            false => simplex.add(&multiples, &side.constant, true),
        }
    }
    Ok(!matches!(simplex.check(&mut { usize::MAX }, control)?, Verdict::Conflict(_)))
}

fn opposite(form: &Form) -> Form {
    form.scaled(&(-1).into())
}

/// The sides that the others do not imply.
fn needed(mut sides: Vec<Form>, control: &Control) -> Result<Vec<Form>> {
    for place in (0..sides.len()).rev() {
        let side = sides.remove(place);
        if has_room(sides.iter().chain([&opposite(&side)]), control)? {
            sides.insert(place, side);
        }
    }
    Ok(sides)
}

/// The regions of some reals with their bounds, in which a sum of logarithms is not that of 0 for certain.
pub fn regions(
    graph: &mut Graph,
    reals: &[(Expr, [Option<Rational>; 2])],
    logs: &[Expr],
    control: &Control,
) -> Result<Vec<Region>> {
    let mut sides = Vec::new();
    for (real, [low, high]) in reals {
        sides.extend(low.iter().map(|low| Form::number(low.clone()).minus(&Form::of(*real))));
        sides.extend(high.iter().map(|high| Form::of(*real).minus(&Form::number(high.clone()))));
    }
    let comparisons = |graph: &Graph, roots: &[Expr]| {
        let mut all = if graph.planes().next().is_some() { graph.reachable(roots, |_| true) } else { Vec::new() };
        all.retain(|&expr| matches!(graph.node(expr), Node::Below(..)));
        all
    };
    let constrains = |&log: &Expr| matches!(*graph.node(log), Node::Select(_, a, b) if is_constraint(a, b));
    let constraints = Vec::from_iter(logs.iter().copied().filter(constrains));
    let support = graph.total(&constraints);
    let (mut pending, mut regions) =
        (vec![Part { truths: Vec::new(), sides, open: comparisons(graph, logs) }], Vec::new());
    while let Some(mut part) = pending.pop() {
        control.check()?;
        let mut images = part.truths.iter().copied().collect();
        let left = graph.substitute(support, &mut images, |_, _| true, control)?;
        if left == Expr::NEVER {
            continue;
        }
        // The constraints go first, since they drop parts.
        let urgent =
            comparisons(graph, &[left]).first().and_then(|own| part.open.iter().position(|other| other == own));
        let Some(place) = urgent.or((!part.open.is_empty()).then_some(part.open.len() / 2)) else {
            let reals = Vec::from_iter(reals.iter().map(|real| real.0));
            let found = limits(&reals, part.sides, control)?.into_iter();
            regions.extend(found.map(|limits| Region { truths: part.truths.clone(), limits }));
            continue;
        };
        let comparison = part.open.remove(place);
        for holds in [false, true] {
            pending.extend(part.narrowed(graph, comparison, holds, control)?);
        }
        if regions.len() + pending.len() > MOST_REGIONS {
            fail!(Limit, "comparisons and kinks cut the shared reals into more than {MOST_REGIONS} regions");
        }
    }
    Ok(regions)
}

impl Part {
    /// The part on one side of a comparison, with all others decided that do not cut it.
    fn narrowed(&self, graph: &Graph, comparison: Expr, holds: bool, control: &Control) -> Result<Option<Self>> {
        let side = |comparison: Expr, holds: bool| {
            let &Node::Below(plane, _) = graph.node(comparison) else { unreachable!("it is a comparison") };
            if holds { Form::clone(graph.plane(plane)) } else { opposite(graph.plane(plane)) }
        };
        let sides = [&self.sides[..], &[side(comparison, holds)]].concat();
        if !has_room(&sides, control)? {
            return Ok(None);
        }
        let mut part = Self { truths: self.truths.clone(), sides: needed(sides, control)?, open: Vec::new() };
        part.truths.push((comparison, [Expr::ZERO, Expr::ONE][usize::from(holds)]));
        for &other in &self.open {
            let may = |holds: bool| has_room(part.sides.iter().chain([&side(other, holds)]), control);
            match (may(false)?, may(true)?) {
                (true, true) => part.open.push(other),
                (_, holds) => part.truths.push((other, [Expr::ZERO, Expr::ONE][usize::from(holds)])),
            }
        }
        Ok(Some(part))
    }
}

/// The limits that together make up a convex part. It recurses once for each shared real.
fn limits(reals: &[Expr], sides: Vec<Form>, control: &Control) -> Result<Vec<Limits>> {
    let sides = needed(sides, control)?;
    // The limits of a real on one side, or none.
    let ends = |real: Expr, is_upper: bool| {
        let own = sides.iter().filter(|side| side.slope(real).is_some_and(|slope| slope.sign().is_gt() == is_upper));
        let ends = Vec::from_iter(own.map(|side| side.root(real)));
        if ends.is_empty() { vec![None] } else { ends }
    };
    // The last real is one that needs few cases, and few limits at all.
    let cost = |&real: &Expr| {
        let [lows, highs] = [false, true].map(|is_upper| ends(real, is_upper));
        (lows.len() * highs.len(), lows.iter().chain(&highs).flatten().count())
    };
    let Some(last) = reals.iter().rev().copied().min_by_key(cost) else { return Ok(vec![Vec::new()]) };
    let (lows, highs) = (ends(last, false), ends(last, true));
    let (others, mut all) = (Vec::from_iter(reals.iter().copied().filter(|&real| real != last)), Vec::new());
    for (low, high) in lows.iter().flat_map(|low| highs.iter().map(move |high| (low, high))) {
        let mut left = Vec::from_iter(sides.iter().filter(|side| side.slope(last).is_none()).cloned());
        let before = |first: &Option<Form>, second: &Option<Form>| Some(first.as_ref()?.minus(second.as_ref()?));
        left.extend(lows.iter().filter(|&other| other != low).filter_map(|other| before(other, low)));
        left.extend(highs.iter().filter(|&other| other != high).filter_map(|other| before(high, other)));
        left.extend(before(low, high));
        if has_room(&left, control)? {
            for mut earlier in limits(&others, left, control)? {
                earlier.push((last, [low.clone(), high.clone()]));
                all.push(earlier);
            }
        }
        if all.len() > MOST_REGIONS {
            fail!(Limit, "comparisons cut the shared reals into more than {MOST_REGIONS} regions");
        }
    }
    Ok(all)
}

/// The values of a real at the corners of some planes: all at which its marginal may start, end, jump or have a kink.
pub fn corners(real: Expr, mut planes: Vec<Form>, control: &Control) -> Result<Vec<Rational>> {
    let mut levels = Vec::new();
    loop {
        control.check()?;
        let mut seen = crate::model::Set::default();
        planes
            .retain(|plane| plane.slopes.first().is_some_and(|first| seen.insert(plane.scaled(&first.1.reciprocal()))));
        let tied = planes.iter().filter(|plane| plane.slope(real).is_some()).flat_map(|plane| &plane.slopes);
        let Some(other) = tied.map(|slope| slope.0).find(|&other| other != real) else { break };
        let (held, rest): (Vec<Form>, Vec<Form>) = planes.into_iter().partition(|plane| plane.slope(other).is_some());
        if held.len() * held.len() > 2 * MOST_REGIONS * MOST_REGIONS {
            fail!(Limit, "comparisons give the belief too many kinks");
        }
        let roots = Vec::from_iter(held.iter().filter_map(|plane| plane.root(other)));
        planes = rest;
        planes.extend(roots.iter().enumerate().flat_map(|(place, a)| roots[..place].iter().map(|b| a.minus(b))));
    }
    levels.extend(planes.iter().filter_map(|plane| Some(plane.root(real)?.constant)));
    levels.sort();
    Ok(levels)
}
