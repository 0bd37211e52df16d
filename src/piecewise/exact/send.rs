//! Sends a message across a clique of two reals.
//!
//! With `F_k` the running integral of `x^k f(x)`, the message is the sum over the clique's edges of
//! `drop_k(y) F_k(line(y))`. Where an edge starts or ends, the piece is computed whole. In between, the message
//! breaks only where a line meets a breakpoint of `f`, and its jump there follows from `f`'s jump alone.

use std::ops::Range;

use super::edges::Edge;
use super::function::{Breakpoint, Form, Function};
use super::polynomial::Polynomial;
use crate::arithmetic::Rational;
use crate::control::Control;
use crate::error::Result;

/// An edge's part in one breakpoint of the message.
struct Part<'a> {
    position: Rational,
    edge: Option<&'a Edge>,
    form: Form,
    /// The piece of `f` that the edge is in, or the breakpoint that it crosses.
    index: usize,
}

pub fn send(f: &Function, edges: &[Edge], control: &Control) -> Result<Function> {
    let parts = parts(f, edges, control)?;
    let powers = || edges.iter().flat_map(|edge| edge.drop.iter().map(|row| row.0));
    let (Some(least), Some(most)) = (powers().min(), powers().max()) else { return Ok(Function::default()) };
    let running = Running::new(f, least..most + 1, &parts, control)?;
    let jobs: Vec<_> = parts.chunk_by(|a, b| a.position == b.position).collect();
    Function::build(&jobs, control, |parts| {
        let sum = Polynomial::sum(parts.iter().map(|part| running.contribution(part, control)), control)?;
        Ok(Breakpoint::new(parts[0].position.clone(), parts[0].form, sum.reduced(control)?))
    })
}

/// The parts of all breakpoints, in order. Those at one position have one form.
fn parts<'a>(f: &Function, edges: &'a [Edge], control: &Control) -> Result<Vec<Part<'a>>> {
    let mut levels: Vec<_> = edges.iter().flat_map(|edge| [&edge.span.low, &edge.span.high]).collect();
    levels.sort();
    levels.dedup();
    let gap = |level: &&Rational| Part { position: (*level).clone(), edge: None, form: Form::Whole, index: 0 };
    let mut parts: Vec<Part> = levels.iter().map(gap).collect();
    for edge in edges {
        let (line, span) = (&edge.line, &edge.span);
        let (first, last) = (line.at(&span.low), line.at(&span.high));
        let falls = last < first;
        for &level in
            levels[levels.partition_point(|&level| *level < span.low)..].iter().take_while(|&&level| *level < span.high)
        {
            control.tick()?;
            let index = if falls { f.piece_before(&line.at(level)) } else { f.piece_after(&line.at(level)) };
            parts.push(Part { position: level.clone(), edge: Some(edge), form: Form::Whole, index });
        }
        let (low, high) = if falls { (&last, &first) } else { (&first, &last) };
        for index in f.piece_after(low)..f.piece_before(high) {
            control.tick()?;
            let position = &(&f.breakpoints()[index].position - &line.offset) / &line.slope;
            if levels.binary_search(&&position).is_err() {
                parts.push(Part { position, edge: Some(edge), form: Form::Jump, index });
            }
        }
        control.fits(parts.len() * 4 * size_of::<Part>())?;
    }
    parts.sort_by(|a, b| a.position.cmp(&b.position));
    Ok(parts)
}

/// The running integrals `F_k`. On a piece each is the antiderivative that is 0 at 0, less the steps so far.
///
/// They start at the first piece that an edge touches: the drops at one `y` add up to 0, so a constant is free.
struct Running<'a> {
    f: &'a Function,
    least_order: usize,
    first: usize,
    /// The step at each breakpoint from `first` on.
    steps: Vec<Polynomial>,
    /// The pieces on which an edge is needed whole, each with the sum of the steps before it.
    totals: Vec<(usize, Polynomial)>,
}

impl<'a> Running<'a> {
    fn new(f: &'a Function, orders: Range<usize>, parts: &[Part], control: &Control) -> Result<Self> {
        let used = || parts.iter().filter(|part| part.edge.is_some());
        let first = used().map(|part| part.index).min().unwrap_or(0);
        let end = used().map(|part| part.index + usize::from(part.form == Form::Jump)).max().unwrap_or(0);
        let steps = (first..end).map(|index| f.step(index, orders.clone(), control)).collect::<Result<Vec<_>>>()?;
        let mut pieces: Vec<_> = used().filter(|part| part.form == Form::Whole).map(|part| part.index).collect();
        pieces.sort_unstable();
        pieces.dedup();
        let mut totals: Vec<(usize, Polynomial)> = Vec::with_capacity(pieces.len());
        for piece in pieces {
            let start = totals.last().map_or(first, |total| total.0);
            let since = Polynomial::sum(steps[start - first..piece - first].iter().cloned().map(Ok), control)?;
            let total = if let Some((_, earlier)) = totals.last() { earlier.plus(&since, control)? } else { since };
            totals.push((piece, total));
        }
        Ok(Self { f, least_order: orders.start, first, steps, totals })
    }

    fn contribution(&self, part: &Part, control: &Control) -> Result<Polynomial> {
        let Some(Edge { line, drop, .. }) = part.edge else { return Ok(Polynomial::ZERO) };
        let (polynomial, constants) = match part.form {
            Form::Whole => {
                let total = &self.totals[self.totals.partition_point(|total| total.0 < part.index)].1;
                (self.f.piece(part.index, control)?, total)
            }
            Form::Jump => (self.f.jump(part.index, control)?, &self.steps[part.index - self.first]),
        };
        let varying = drop.iter().map(|(order, row)| {
            polynomial.antiderivative(*order, control)?.along(&line.slope, &line.offset, control)?.times(row, control)
        });
        let constant = drop.iter().map(|(order, row)| {
            Polynomial::constant(constants.coefficient(order - self.least_order)).times(row, control)
        });
        let sum = Polynomial::sum(varying, control)?.minus(&Polynomial::sum(constant, control)?, control)?;
        Ok(if part.form == Form::Jump && line.slope.sign().is_lt() { sum.negated() } else { sum })
    }
}
