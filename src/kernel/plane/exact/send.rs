//! Sends a message across a clique of two reals.
//!
//! With `F_k` the running integral of `x^k f(x)`, the message is the sum over the clique's edges of
//! `drop_k(y) F_k(line(y))`. Where an edge starts or ends, the piece is computed whole. In between, the message
//! breaks only where a line meets a breakpoint of `f`, and its jump there follows from `f`'s jump alone.

use super::edges::Edge;
use crate::arithmetic::Rational;
use crate::error::Result;
use crate::piecewise::exact::pieces::{Breakpoint, Change, Pieces};
use crate::piecewise::exact::polynomial::Polynomial;
use crate::runtime::Control;

/// An edge with a piece or a breakpoint of `f`.
type Contact<'a> = (&'a Edge, usize);

/// What one breakpoint of the message is made of.
enum Recipe<'a> {
    /// The edges on each side with the pieces that they are in; on the left only after a jump.
    Whole { left: Option<Vec<Contact<'a>>>, right: Vec<Contact<'a>> },
    /// The edges that cross a breakpoint here.
    Jump(Vec<Contact<'a>>),
}

pub fn send(f: &Pieces, edges: &[Edge], control: &Control) -> Result<Pieces> {
    let recipes = recipes(f, edges, control)?;
    let running = Running::new(f, &recipes, control)?;
    Pieces::build(recipes.len(), control, |index| {
        let (position, recipe) = &recipes[index];
        let change = match recipe {
            Recipe::Whole { left, right } => Change::Whole {
                left: left.as_ref().map(|left| running.piece(left, control)).transpose()?,
                right: running.piece(right, control)?,
            },
            Recipe::Jump(crossings) => {
                let jumps = crossings.iter().map(|&crossing| jump(f, crossing, position, control));
                Change::Jump(Polynomial::sum(jumps, control)?.reduced(control)?)
            }
        };
        Ok(Breakpoint::new(position, change))
    })
}

/// The breakpoints of the message, in order.
fn recipes<'a>(f: &Pieces, edges: &'a [Edge], control: &Control) -> Result<Vec<(Rational, Recipe<'a>)>> {
    let mut levels: Vec<_> = edges.iter().flat_map(|edge| [&edge.span.low, &edge.span.high]).collect();
    levels.sort();
    levels.dedup();
    let (mut recipes, mut contacts, mut last_pieces) = (Vec::new(), 0, None);
    let mut waiting: Vec<&Edge> = edges.iter().collect();
    waiting.sort_by(|a, b| b.span.low.cmp(&a.span.low));
    let mut active: Vec<&Edge> = Vec::new();
    for (index, &level) in levels.iter().enumerate() {
        active.retain(|edge| edge.span.high > *level);
        active.extend(std::iter::from_fn(|| waiting.pop_if(|edge| edge.span.low == *level)));
        let (mut firsts, mut lasts, mut crossings) = (Vec::new(), Vec::new(), Vec::new());
        for &edge in &active {
            control.tick()?;
            let (start, end) = (edge.line.at(level), edge.line.at(levels[index + 1]));
            let low = f.piece_after((&start).min(&end));
            let high = f.piece_before((&start).max(&end)).max(low);
            let (first, last) = if start <= end { (low, high) } else { (high, low) };
            firsts.push((edge, first));
            lasts.push((edge, last));
            contacts += 2 + high - low;
            control.fits(contacts * size_of::<Breakpoint>())?;
            for crossed in low..high {
                control.tick()?;
                let position = &(&f.breakpoints()[crossed].position - &edge.line.offset) / &edge.line.slope;
                crossings.push((position, (edge, crossed)));
            }
        }
        let left = std::mem::replace(&mut last_pieces, (!crossings.is_empty()).then_some(lasts));
        recipes.push((level.clone(), Recipe::Whole { left, right: firsts }));
        crossings.sort_by(|a, b| a.0.cmp(&b.0));
        for together in crossings.chunk_by(|a, b| a.0 == b.0) {
            recipes.push((together[0].0.clone(), Recipe::Jump(together.iter().map(|crossing| crossing.1).collect())));
        }
    }
    Ok(recipes)
}

/// The message's jump where an edge crosses a breakpoint of `f`. Both jumps are in powers of the distance, so the
/// line only stretches.
fn jump(f: &Pieces, (edge, crossed): Contact, position: &Rational, control: &Control) -> Result<Polynomial> {
    let (jump, x) = (f.jump(crossed, control)?, Polynomial::linear(&f.breakpoints()[crossed].position));
    let terms = edge.drop.iter().map(|(order, row)| {
        let running = jump.times(&x.pow(*order as u32, control)?, control)?.antiderivative(0, control)?;
        running.stretched(&edge.line.slope, control)?.times(&row.shifted(position, control)?, control)
    });
    let sum = Polynomial::sum(terms, control)?;
    Ok(if edge.line.slope.sign().is_lt() { sum.negated() } else { sum })
}

/// The running integrals `F_k`. On a piece each is the antiderivative that is 0 at 0, less the steps so far.
///
/// They start at the first piece that an edge is in: the drops at one `y` add up to 0, so a constant is free.
struct Running<'a> {
    f: &'a Pieces,
    least_order: usize,
    /// The pieces that are needed, each with the sum of the steps before it.
    totals: Vec<(usize, Polynomial)>,
}

impl<'a> Running<'a> {
    fn new(f: &'a Pieces, recipes: &[(Rational, Recipe)], control: &Control) -> Result<Self> {
        let (mut pieces, mut least_order, mut end_order) = (Vec::new(), usize::MAX, 0);
        for (_, recipe) in recipes {
            let Recipe::Whole { left, right } = recipe else { continue };
            for (edge, piece) in left.iter().flatten().chain(right) {
                pieces.push(*piece);
                for (order, _) in edge.drop.iter() {
                    (least_order, end_order) = (least_order.min(*order), end_order.max(order + 1));
                }
            }
        }
        pieces.sort_unstable();
        pieces.dedup();
        let (mut totals, mut bytes) = (Vec::<(usize, Polynomial)>::with_capacity(pieces.len()), 0);
        for piece in pieces {
            let total = match totals.last() {
                Some((start, total)) => {
                    total.plus(&f.steps(*start..piece, least_order..end_order, control)?, control)?
                }
                None => Polynomial::ZERO,
            };
            bytes += total.bytes();
            control.fits(bytes)?;
            totals.push((piece, total));
        }
        Ok(Self { f, least_order, totals })
    }

    /// A piece of the message. The constants have the long denominators and a low degree, so they are added last.
    fn piece(&self, contacts: &[Contact], control: &Control) -> Result<Polynomial> {
        let rows =
            || contacts.iter().flat_map(|&(edge, piece)| edge.drop.iter().map(move |row| (&edge.line, piece, row)));
        let varying = rows().map(|(line, piece, (order, row))| {
            let antiderivative = self.f.piece(piece, control)?.antiderivative(*order, control)?;
            antiderivative.along(&line.slope, &line.offset, control)?.times(row, control)
        });
        let constant = rows().map(|(_, piece, (order, row))| {
            let total = &self.totals[self.totals.partition_point(|total| total.0 < piece)].1;
            Polynomial::constant(&total.coefficient(order - self.least_order)).times(row, control)
        });
        Polynomial::sum(varying, control)?.minus(&Polynomial::sum(constant, control)?, control)?.reduced(control)
    }
}
