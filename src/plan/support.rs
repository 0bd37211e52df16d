//! Finds the bounds that neighbours and weights impose, by passing supports along the tree in place of functions.
//!
//! Cells are bounded, so a clique is cut out of a box that lies far beyond any vertex that its planes can form. A
//! projection that reaches past those vertices goes on for ever.

use super::tree::slot;
use super::{Edge, Factor, Plan, Reach, Scope};
use crate::arithmetic::{Rational, Wide};
use crate::error::Result;
use crate::factor::{Cell, Circuit, Context, bits};
use crate::geometry::{Affine, Interval, Polygon, Polytope, Shape};
use crate::model::{Id, Node, Terms, Var};
use crate::rewrite::shortened;
use crate::runtime::Control;

/// An open interval, whose ends may be infinite.
#[derive(Clone, Default)]
pub struct Span {
    pub low: Option<Rational>,
    pub high: Option<Rational>,
}

impl Span {
    pub fn is_bounded(&self) -> bool {
        self.low.is_some() && self.high.is_some()
    }

    pub fn intersection(&self, other: &Self) -> Option<Self> {
        let low = self.low.iter().chain(&other.low).max().cloned();
        let high = self.high.iter().chain(&other.high).min().cloned();
        low.as_ref().zip(high.as_ref()).is_none_or(|(low, high)| low < high).then_some(Self { low, high })
    }

    /// The interval of a span that is bounded, or else that of a Boolean.
    pub fn or_unit(self) -> Interval<Rational> {
        Interval { low: self.low.unwrap_or(Rational::ZERO), high: self.high.unwrap_or(Rational::ONE) }
    }

    /// Some bounded part of a span that is not bounded.
    pub fn any_part(&self) -> Self {
        let low =
            self.low.clone().unwrap_or_else(|| self.high.as_ref().map_or(Rational::ZERO, |high| high - &Rational::ONE));
        Self { high: Some(&low + &Rational::ONE), low: Some(low) }
    }
}

/// For each assignment of a separator's Booleans, the spans of its real. Without a real, one span stands for "possible".
type Support = Vec<Vec<Span>>;

/// Joins spans that touch, or all of them.
fn unite(spans: &mut Vec<Span>, only_hull: bool) {
    spans.sort_by(|a, b| a.low.cmp(&b.low));
    spans.dedup_by(|later, kept| {
        let touches = only_hull || later.low.as_ref().zip(kept.high.as_ref()).is_none_or(|(low, high)| low <= high);
        if touches {
            kept.high = kept.high.take().zip(later.high.take()).map(|(a, b)| a.max(b));
        }
        touches
    });
}

struct Pass<'a> {
    plan: &'a Plan,
    parameters: &'a [(Var, Rational)],
    only_hulls: bool,
    spans: &'a [Span],
    messages: Vec<Support>,
    control: &'a Control,
}

/// Narrows the spans of the plan's variables to the model's support.
pub fn narrow(
    plan: &Plan,
    parameters: &[(Var, Rational)],
    only_hulls: bool,
    spans: &mut [Span],
    control: &Control,
) -> Result<()> {
    let count = plan.tree.cliques.len() as u32;
    let mut pass =
        Pass { plan, parameters, only_hulls, spans, messages: vec![Vec::new(); 2 * count as usize], control };
    control.begin_stage(2 * count as usize);
    for edge in (1..count).rev().map(Edge::upward) {
        pass.messages[edge.index()] =
            pass.project(edge.child(), &[plan.separator(edge)], Some(edge.reversed()))?.remove(0);
    }
    let mut narrowed = Vec::new();
    for clique in 0..count {
        let children: Vec<Edge> = plan.children(clique).map(Edge::downward).collect();
        let is_open = |real: &Var| plan.home(*real) == clique && !spans[slot(&plan.tree.variables, *real)].is_bounded();
        let open: Vec<Var> = plan.clique(clique).scope.reals.iter().copied().filter(is_open).collect();
        let reals = open.iter().map(|&real| Scope::new(&plan.terms, [real]));
        let targets: Vec<Scope> = children.iter().map(|&edge| plan.separator(edge)).chain(reals).collect();
        // A child's own message need not be left out, since a support times itself is itself.
        let mut supports = pass.project(clique, &targets, None)?.into_iter();
        children.iter().zip(&mut supports).for_each(|(edge, support)| pass.messages[edge.index()] = support);
        for (real, mut support) in open.into_iter().zip(supports) {
            unite(&mut support[0], true);
            narrowed.push((slot(&plan.tree.variables, real), support[0].pop()));
        }
    }
    for (place, span) in narrowed {
        // Where the model is empty, any bounds will do.
        spans[place] =
            span.and_then(|span| span.intersection(&spans[place])).unwrap_or_else(|| spans[place].any_part());
    }
    Ok(())
}

impl Pass<'_> {
    /// The support of a clique and its messages, but for one, on each target scope.
    fn project(&self, clique: u32, targets: &[Scope], without: Option<Edge>) -> Result<Vec<Support>> {
        self.control.advance(1);
        match self.plan.clique(clique).scope.reals.len() {
            _ if targets.is_empty() => Ok(Vec::new()),
            0 | 1 => self.project_cells::<Interval<Rational>>(clique, targets, without),
            2 => self.project_cells::<Polygon<Rational>>(clique, targets, without),
            _ => {
                self.project_cells::<Polytope>(clique, targets, without).map_err(|error| self.plan.blame(clique, error))
            }
        }
    }

    fn project_cells<S: Shape<Coordinate = Rational>>(
        &self,
        clique: u32,
        targets: &[Scope],
        without: Option<Edge>,
    ) -> Result<Vec<Support>> {
        let (plan, control) = (self.plan, self.control);
        let (reals, mut local) = (&plan.clique(clique).scope.reals[..], plan.enumerated(clique, control)?);
        plan.clique(clique).delta().map_or(Ok(()), |guard| local.widen_delta(guard, control))?;
        let factors = local.factors.iter().filter(|factor| !matches!(factor, Factor::Term(_, Reach::Bound)));
        let factors: Vec<Id> = factors.filter_map(Factor::term).collect();
        let context =
            Context { terms: &local.terms, reals, booleans: &local.scope.booleans, parameters: self.parameters };
        let circuit = Circuit::<Rational>::new(&factors, context, control)?;
        let placed = |scope: &Scope| {
            (
                bits::mask(&local.scope.booleans, &scope.booleans),
                scope.reals.first().and_then(|real| reals.binary_search(real).ok()),
            )
        };
        let edges = plan.edges_into(clique).filter(|&edge| Some(edge) != without);
        let incoming: Vec<_> =
            edges.map(|edge| (placed(&plan.separator(edge)), &self.messages[edge.index()])).collect();

        let own = || reals.iter().map(|&real| &self.spans[slot(&plan.tree.variables, real)]);
        let ends = own()
            .chain(incoming.iter().flat_map(|(_, support)| support.iter().flatten()))
            .flat_map(|span| span.low.iter().chain(&span.high));
        let row_bits = ends.map(Rational::bits).fold(plane_bits(&local.terms, &factors), usize::max);
        let vertex_bits = (reals.len() * (row_bits + reals.len())) as i64;
        let [horizon, wall] = [vertex_bits, 2 * vertex_bits + 2].map(|bits| Wide::new(1.0, bits).to_rational());
        let side = |span: &Span| Interval {
            low: span.low.clone().unwrap_or_else(|| -&wall),
            high: span.high.clone().unwrap_or_else(|| wall.clone()),
        };
        let sides: Vec<_> = if reals.is_empty() { vec![side(&Span::default())] } else { own().map(side).collect() };
        let end = |value: Rational, is_upper: bool| (value.abs() <= horizon).then(|| shortened(value, is_upper));

        control.fits(targets.iter().map(|scope| 128 << scope.booleans.len()).sum())?;
        let mut supports: Vec<Support> =
            targets.iter().map(|scope| vec![Vec::new(); 1 << scope.booleans.len()]).collect();
        for shared in bits::assignments(circuit.mask) {
            let cells = circuit.cells(&[Cell::<S>::cuboid(&sides)], shared, control)?;
            for assignment in
                bits::assignments(bits::all(local.scope.booleans.len()) & !circuit.mask).map(|rest| rest | shared)
            {
                control.tick()?;
                let mut shapes: Vec<S> = cells.iter().map(|cell| cell.shape.clone()).collect();
                for ((mask, axis), support) in &incoming {
                    let spans = &support[bits::index(assignment, *mask)];
                    control.fits(shapes.iter().map(S::bytes).sum::<usize>().saturating_mul(spans.len()))?;
                    let parts = shapes.iter().flat_map(|shape| {
                        spans.iter().map(|span| clip(shape.clone(), reals.len(), *axis, span, control))
                    });
                    shapes = parts.filter_map(Result::transpose).collect::<Result<_>>()?;
                }
                for (scope, support) in targets.iter().zip(&mut supports) {
                    let (mask, axis) = placed(scope);
                    let spans = &mut support[bits::index(assignment, mask)];
                    for shape in &shapes {
                        let range = axis.map(|axis| shape.range(axis)).transpose()?;
                        spans.push(range.map_or_else(Span::default, |range| Span {
                            low: end(range.low, false),
                            high: end(range.high, true),
                        }));
                    }
                    unite(spans, self.only_hulls);
                }
            }
        }
        Ok(supports)
    }
}

/// The part of a shape in which one axis lies within a span.
fn clip<S: Shape<Coordinate = Rational>>(
    mut shape: S,
    dimension: usize,
    axis: Option<usize>,
    span: &Span,
    control: &Control,
) -> Result<Option<S>> {
    control.tick()?;
    for (bound, is_upper) in [(&span.low, false), (&span.high, true)] {
        let Some((axis, bound)) = axis.zip(bound.as_ref()) else { continue };
        let plane = Affine::axis(dimension, axis, bound);
        match shape.side(&plane, control)? {
            Some(sign) if sign.is_lt() == is_upper => {}
            Some(_) => return Ok(None),
            None => shape = shape.split(&plane, control).map(|(below, above)| if is_upper { below } else { above })?,
        }
    }
    Ok(Some(shape))
}

/// A bound on the bits of any plane in some terms, once its denominators are cleared.
fn plane_bits(terms: &Terms, factors: &[Id]) -> usize {
    let of_form = |id: Id| match terms.node(id) {
        Node::Linear(form) => form.coefficients().map(|pair| pair.1.bits()).sum::<usize>() + form.constant().bits(),
        _ => 1,
    };
    let of_comparison = |&id: &Id| match terms.node(id) {
        Node::Compare(_, gap) if terms.traits(gap).has_ite => {
            4 * terms.reachable(&[gap], |_| true).into_iter().map(of_form).sum::<usize>()
        }
        Node::Compare(_, gap) => of_form(gap),
        _ => 1,
    };
    terms.reachable(factors, |_| true).iter().map(of_comparison).max().unwrap_or(1)
}
