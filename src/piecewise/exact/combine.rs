//! Sums and products of two functions. Where only one of them jumps, so does the result, by that jump alone or
//! times the other's piece.

use std::cmp::Ordering;

use super::pieces::{Breakpoint, Change, Pieces};
use super::polynomial::Polynomial;
use crate::arithmetic::Rational;
use crate::error::Result;
use crate::runtime::Control;

/// A breakpoint of either of two functions.
struct Meeting<'a> {
    position: &'a Rational,
    /// Each function's piece on the right.
    pieces: [usize; 2],
    /// Each function's breakpoint here, if it has one.
    breakpoints: [Option<&'a Breakpoint>; 2],
}

fn meetings<'a>(f: &'a Pieces, g: &'a Pieces, control: &Control) -> Result<Vec<Meeting<'a>>> {
    let (f, g) = (f.breakpoints(), g.breakpoints());
    control.fits((f.len() + g.len()) * size_of::<Meeting>())?;
    let (mut meetings, mut i, mut j) = (Vec::with_capacity(f.len() + g.len()), 0, 0);
    loop {
        control.tick()?;
        let (position, order) = match (f.get(i), g.get(j)) {
            (Some(a), Some(b)) => {
                let order = a.position.cmp(&b.position);
                (if order.is_le() { &a.position } else { &b.position }, order)
            }
            (Some(a), None) => (&a.position, Ordering::Less),
            (None, Some(b)) => (&b.position, Ordering::Greater),
            (None, None) => return Ok(meetings),
        };
        let breakpoints = [f.get(i).filter(|_| order.is_le()), g.get(j).filter(|_| order.is_ge())];
        (i, j) = (i + usize::from(order.is_le()), j + usize::from(order.is_ge()));
        meetings.push(Meeting { position, pieces: [i, j], breakpoints });
    }
}

/// Makes a jump at each meeting that allows one, and whole pieces from the two functions' pieces at the others.
fn combine(
    meetings: &[Meeting],
    is_jump: impl Fn(&Meeting) -> bool + Sync,
    jump: impl Fn(&Meeting) -> Result<Polynomial> + Sync,
    whole: impl Fn([usize; 2]) -> Result<Polynomial> + Sync,
    control: &Control,
) -> Result<Pieces> {
    Pieces::build(meetings.len(), control, |index| {
        let meeting = &meetings[index];
        if is_jump(meeting) {
            return Ok(Breakpoint::new(meeting.position, Change::Jump(jump(meeting)?)));
        }
        let left = meetings[..index].last().filter(|last| is_jump(last)).map(|last| whole(last.pieces)).transpose()?;
        Ok(Breakpoint::new(meeting.position, Change::Whole { left, right: whole(meeting.pieces)? }))
    })
}

pub fn sum(f: &Pieces, g: &Pieces, control: &Control) -> Result<Pieces> {
    let is_jump = |meeting: &Meeting| meeting.breakpoints.iter().flatten().all(|at| at.stored_jump().is_some());
    let jump = |meeting: &Meeting| {
        Polynomial::sum(
            meeting.breakpoints.iter().flatten().filter_map(|at| at.stored_jump().cloned()).map(Ok),
            control,
        )
    };
    let whole = |[i, j]: [usize; 2]| f.piece(i, control)?.plus(g.piece(j, control)?, control);
    combine(&meetings(f, g, control)?, is_jump, jump, whole, control)
}

pub fn product(f: &Pieces, g: &Pieces, control: &Control) -> Result<Pieces> {
    let in_gap = |[i, j]: [usize; 2]| {
        [&f.breakpoints()[..i], &g.breakpoints()[..j]]
            .iter()
            .any(|before| before.last().is_none_or(Breakpoint::starts_gap))
    };
    let is_jump = |meeting: &Meeting| match meeting.breakpoints {
        [Some(only), None] | [None, Some(only)] => only.stored_jump().is_some() && !in_gap(meeting.pieces),
        _ => false,
    };
    let jump = |&Meeting { position, pieces: [i, j], breakpoints }: &Meeting| {
        let (jump, piece) = match breakpoints[0] {
            Some(_) => (f.jump(i - 1, control)?, g.piece(j, control)?),
            None => (g.jump(j - 1, control)?, f.piece(i, control)?),
        };
        jump.times(&piece.shifted(position, control)?, control)
    };
    let whole = |[i, j]: [usize; 2]| {
        if in_gap([i, j]) { Ok(Polynomial::ZERO) } else { f.piece(i, control)?.times(g.piece(j, control)?, control) }
    };
    combine(&meetings(f, g, control)?, is_jump, jump, whole, control)
}

pub fn multiple(f: &Pieces, factor: &Polynomial, control: &Control) -> Result<Pieces> {
    let scaled = |polynomial: &Polynomial| polynomial.times(factor, control);
    Pieces::build(f.breakpoints().len(), control, |index| {
        let Breakpoint { position, change, .. } = &f.breakpoints()[index];
        let change = match change {
            Change::Whole { left, right } => {
                Change::Whole { left: left.as_ref().map(scaled).transpose()?, right: scaled(right)? }
            }
            Change::Jump(jump) => Change::Jump(scaled(jump)?),
        };
        Ok(Breakpoint::new(position, change))
    })
}
